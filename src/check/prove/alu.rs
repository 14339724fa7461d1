//! The ALU: all but its Gaussian unit against the specification, and then that unit.

use super::engine::{Bit, Cuts, Logic, Roms, Run, Word, extended};
use super::findings::Findings;
use super::gauss::Gauss;
use super::prover::{ANSWER, ProofResult, Prover, failed, free_running, operation};
use super::refusal;
use super::spec::Specified;
use super::submodule::cuts;
use crate::check::Vectors;
use crate::design::Op;
use crate::hardware::Core;
use crate::model::Value;
use crate::support::error::Result;
use crate::tables::Gaussians;

pub(super) fn prove(prover: &Prover, findings: &mut Findings) -> ProofResult<()> {
    let gauss = gauss_of(prover)?;
    if let Some(candidates) = refute(prover, gauss.as_ref(), 0)? {
        return failed(
            "the logic around the Gaussian unit breaks the specification from some starting state",
            candidates,
        );
    }
    let cuts = cuts(gauss.as_ref().map(|gauss| &gauss.part));
    prover.require_known_answer(&prover.circuit(&prover.pipeline, &cuts)?, |_, _| Bit::ONE)?;
    findings.claims.push(
        "For every op code and pair of operands, result and flags meet the specification, with \
         the Gaussian unit as an uninterpreted function (SAT)."
            .into(),
    );
    let candidates = |difference, subtract| operation_at(prover.core, difference, subtract);
    gauss.map_or(Ok(()), |gauss| gauss.prove(&candidates, findings))
}

fn gauss_of<'a>(prover: &'a Prover) -> Result<Option<Gauss<'a>>> {
    let Some(needed) = Gaussians::of(prover.design()) else { return Ok(None) };
    match Gauss::inside(prover, &prover.pipeline)? {
        Some(gauss) => Ok(Some(Gauss { lanes: [needed.sums, needed.differences], ..gauss })),
        None => Err(refusal(format!(
            "`{}` has no Gaussian unit with a port `correction`",
            prover.pipeline
        ))),
    }
}

/// Offers an operation on cycle `start`: from any state if that is 0, and else after a reset.
fn offer<'a>(mut run: Run<'a>, start: u32) -> Run<'a> {
    run.set("in_valid", start, vec![Bit::ONE]);
    run.set("rst", 0, vec![(start > 0).into()]);
    if start > 0 { run.cleared() } else { run }
}

fn specify(prover: &Prover, g: &Logic, operands: &[Word], correction: &[Bit]) -> Specified {
    let built = prover.design().ops().iter().map(|op| 1 << op.code()).sum();
    let operands = [&operands[0][..], &operands[1], &operands[2]];
    prover.spec.operation(g, built, operands, &extended(correction, 32, false))
}

/// Cycles in which the operation of cycle `start` breaks the specification, if there are any.
fn refute(prover: &Prover, gauss: Option<&Gauss>, start: u32) -> Result<Option<Vectors>> {
    let (g, end) = (&Logic::new(), start + prover.core.latency());
    let circuit = prover.circuit(&prover.pipeline, &cuts(gauss.map(|gauss| &gauss.part)))?;
    let mut run = offer(free_running(g, &circuit, Roms::Real), start);
    let correction = g.free(gauss.map_or(32, Gauss::correction_bits));
    let specified = specify(prover, g, &prover.operands(&mut run, start), &correction);
    let is_right = g.equal(&run.read_all(&ANSWER, end), &specified.answer);
    let facts = gauss.map_or(Bit::ONE, |gauss| gauss.facts(g, &run.calls, &specified, &correction));
    Ok(prover
        .refute_given(g, facts, is_right)?
        .map(|witness| prover.vectors(&mut run, &witness, end)))
}

/// Looks for a fault with the real Gaussian unit, against a copy that is only ever asked one thing.
fn refute_whole(prover: &Prover, gauss: &Gauss, start: u32) -> Result<Option<Vectors>> {
    let (g, end) = (&Logic::new(), start + prover.core.latency());
    let circuit = prover.circuit(&prover.pipeline, &Cuts::new())?;
    let mut run = offer(free_running(g, &circuit, Roms::Real), start);
    let operands = prover.operands(&mut run, start);
    let asked = specify(prover, g, &operands, &[]);
    let mut copy = free_running(g, &gauss.part.circuit, Roms::Real).cleared();
    copy.hold("difference", asked.difference);
    copy.hold("subtract", vec![asked.subtract]);
    copy.hold("bypass", vec![Bit::ZERO]);
    let specified = specify(prover, g, &operands, &copy.read("correction", end));
    let is_right = g.equal(&run.read_all(&ANSWER, end), &specified.answer);
    Ok(prover.refute(g, is_right)?.map(|witness| prover.vectors(&mut run, &witness, end)))
}

/// Seeks faults that need earlier operations, until `shows` takes some cycles as showing one.
pub(super) fn search<T>(
    prover: &Prover,
    shows: impl Fn(Vectors) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let gauss = gauss_of(prover)?;
    let has_memory = gauss.as_ref().is_some_and(|gauss| gauss.part.require_function().is_err());
    // A reset and one earlier operation is the usual history, and quick to search.
    for start in [2, prover.core.latency() + 4] {
        let candidates = refute(prover, gauss.as_ref(), start)?;
        // The real unit's ROMs slow the solver, so they come in only if they can matter.
        let whole = gauss.as_ref().filter(|_| has_memory || candidates.is_some());
        let mut found = shows(candidates.unwrap_or_default())?;
        if let (None, Some(gauss)) = (&found, whole) {
            found = shows(refute_whole(prover, gauss, start)?.unwrap_or_default())?;
        }
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

/// It is placed so that clipping is least likely to hide the Gaussian unit's answer.
fn operation_at(core: &Core, difference: u64, subtract: bool) -> Vectors {
    let design = core.design();
    let larger = if subtract { design.max() } else { design.min() + difference as i64 };
    let word = |negative, log| core.model().clip(Value::Finite { negative, log }).word;
    let natural = if subtract { Op::Sub } else { Op::Add };
    let op = [natural, Op::Add, Op::Sub].into_iter().find(|&op| design.has(op)).unwrap_or(natural);
    operation(&[
        op.code().into(),
        word(false, larger),
        word(op != natural, larger - difference as i64),
    ])
}
