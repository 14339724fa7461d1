//! An expression's or kernel's wiring and timing, with its operators as uninterpreted functions.
//!
//! Each step of the program is matched to an instance that gets that step's operands, and whose
//! module does that step's job. The outputs and flags must then be those of the steps.

mod angle;
mod constant_sums;
mod lookup;
mod operator;
mod running;
mod state;
mod typed;
mod wiring;

use super::engine::{Bit, Call, Logic, Roms, Run, Word, constant};
use super::findings::Findings;
use super::prover::{
    ANSWER, FailedObligation, ProofError, ProofResult, Prover, failed, free_running,
};
use super::submodule::cuts;
use crate::graph::NodeMap;
use crate::hardware::Origin;
use crate::lang::Program;
use crate::model::{Flag, Interpreter, ValueRange};
use constant_sums::ConstantSums;
use operator::Operators;
use state::DelayInstance;
use typed::TypedSpec;
use wiring::{Step, Wiring, either, highest};

pub(super) fn prove(
    prover: &Prover,
    program: &Program,
    admitted: &[Option<ValueRange>],
    findings: &mut Findings,
) -> ProofResult<()> {
    let mut constant_sums = ConstantSums::default();
    let outcome = attempt(prover, program, admitted, findings, &mut constant_sums);
    if prover.core.origin == Origin::Fresh || !matches!(outcome, Err(ProofError::Failed(_))) {
        return outcome;
    }
    while constant_sums.choose_again() {
        match attempt(prover, program, admitted, findings, &mut constant_sums) {
            Err(ProofError::Failed(_)) => {}
            settled => return settled,
        }
    }
    outcome
}

fn attempt(
    prover: &Prover,
    program: &Program,
    admitted: &[Option<ValueRange>],
    findings: &mut Findings,
    constant_sums: &mut ConstantSums,
) -> ProofResult<()> {
    let (g, graph, model, latency) =
        (&Logic::new(), &program.graph, prover.core.model(), prover.core.latency());
    let (operators, spec) = (Operators::new(prover)?, TypedSpec { prover, g });
    let mut running = running::modules(prover, "total")?;
    running.extend(running::modules(prover, "held")?);
    let mut circuit =
        prover.phased(&operators.cuts().into_iter().chain(cuts(&running)).collect())?;
    operators.equate_lookups(&mut circuit);
    let delays = DelayInstance::all(prover, &circuit, graph)?;
    let mut run = free_running(g, &circuit, Roms::Real);
    run.set("in_valid", 0, vec![Bit::ONE]);
    // With an interval, the outputs hold still until a last beat.
    let has_outputs =
        |run: &mut Run| if graph.has_accumulators() { run.read("in_last", 0)[0] } else { Bit::ONE };
    let previous = delays.iter().map(|delay| delay.previous(prover, g, &mut run)).collect();
    let written =
        Word::from_iter(delays.iter().flat_map(|delay| run.read_nets(delay.x(), delay.write)));
    let inputs = prover.operands(&mut run, 0).split_off(graph.has_accumulators().into());
    let actual = run.read_all(&prover.answer(), latency);

    let ranges = Vec::from_iter(
        admitted
            .iter()
            .zip(&graph.inputs)
            .map(|(range, input)| range.clone().unwrap_or_else(|| model.every_value(input.ty))),
    );
    let each = graph.inputs.iter().zip(&inputs).zip(&ranges);
    let is_admitted = g.all(each.map(|((input, value), range)| spec.is_in(input.ty, value, range)));
    let (matched, controls) = Default::default();
    let (interpreter, calls) = (Interpreter::new(model, graph)?, run.calls.clone());
    let mut wiring = Wiring {
        spec,
        graph,
        interpreter,
        lookups: operators.lookups(&calls),
        constant_sums,
        operators,
        running,
        calls,
        inputs,
        previous,
        ranges,
        matched,
        controls,
        facts: is_admitted,
    };
    let mut steps = NodeMap::<Step>::default();
    for (id, node) in graph.nodes() {
        match wiring.step(id, &Vec::from_iter(steps.of(&node.operands).iter())) {
            Err(ProofError::Failed(FailedObligation { reason, candidates })) => {
                return failed(format!("in `{}`, {reason}", graph.text(id)), candidates);
            }
            step => steps.push(step?),
        };
    }

    let is_a_step = |call: &Call| steps.values().any(|step| step.value == call.ports[ANSWER[0]]);
    if let Some((call, _)) = wiring.lookups.iter().find(|lookup| !is_a_step(&lookup.0)) {
        return failed(
            format!("`{}` does not hold the model's results of any step", call.module),
            Default::default(),
        );
    }
    let raised_by = |nodes: &mut dyn Iterator<Item = _>| {
        nodes.fold(constant(0, 3), |all, node| either(g, &all, &steps[node].raised))
    };
    let held = raised_by(&mut graph.terms().chain(graph.next_state()));
    let held = if graph.has_accumulators() { wiring.sticky_flags(&held)? } else { held };
    let next =
        Word::from_iter(graph.delays.iter().flat_map(|delay| steps[delay.source].value.clone()));
    if prover.refute_given(g, wiring.facts, g.equal(&written, &next))?.is_some() {
        return failed("the next state may not be that of the steps", Default::default());
    }
    let raised =
        either(g, &held, &raised_by(&mut graph.output_nodes().chain(graph.accumulators())));
    let values = graph.output_nodes().flat_map(|node| steps[node].value.clone());
    let is_right = g.equal(&actual, &Word::from_iter(values.chain(highest(prover, g, &raised))));
    let refusal = graph
        .output_nodes()
        .flat_map(|node| super::spec::result_of(&wiring.spec.invalid(graph[node].ty)).to_vec());
    let is_refused = g.equal(
        &actual,
        &Word::from_iter(refusal.chain(constant(Flag::bits(Some(Flag::Invalid)).into(), 3))),
    );
    let witness =
        match prover.refute_given(g, g.and(wiring.facts, has_outputs(&mut run)), is_right)? {
            None => prover.refute(g, g.or(is_admitted, is_refused))?,
            found => found,
        };
    if let Some(witness) = witness {
        return failed(
            "the result or the flags may not be those of the steps",
            prover.vectors(&mut run, &witness, latency),
        );
    }

    let Wiring { controls, operators, lookups, .. } = wiring;
    controls.iter().try_for_each(|controls| controls.prove(prover, &circuit))?;
    prover.require_known_answer(&circuit, |g, run| {
        delays.iter().for_each(|delay| drop(delay.previous(prover, g, run)));
        g.and(has_outputs(run), g.all(controls.iter().map(|controls| controls.is_known(run, 0))))
    })?;
    let is_state_known = g.all(delays.iter().map(|delay| run.are_known(delay.x(), delay.write)));
    prover.require_known(g, Bit::ONE, is_state_known, "the next state")?;
    prover.require_known(
        g,
        Bit::ONE,
        g.all(controls.iter().map(|controls| controls.is_term_known(&mut run))),
        "a term",
    )?;
    findings.claims.push(
        "Each step of the expression has an operator that gets that step's operands on the \
         right cycle, and result and flags are those of the steps (SAT, with the operators as \
         uninterpreted functions)."
            .into(),
    );
    findings.claims.extend(graph.has_accumulators().then(|| {
        "A sum starts from zero after a reset or in_last, each operation adds its term exactly, \
         a bubble changes nothing, and flags are kept to the end. By induction, that holds for \
         sums of any length (SAT)."
            .into()
    }));
    findings.claims.extend((!delays.is_empty()).then(|| {
        "Each prev starts at its initial value after a reset, takes its step's value once in \
         each operation and on no other cycle, and gives it that many operations later. By \
         induction, that holds for runs of any length (SAT)."
            .into()
    }));
    findings.claims.extend((!lookups.is_empty()).then(|| {
        "Each lookup holds the results and flags of its steps at every address (against the \
         model)."
            .into()
    }));
    operators.finish(findings)
}
