//! A lane, against the first three rules of the dot unit's arithmetic.

use crate::check::prove::engine::{Logic, Roms, Word, constant, extended};
use crate::check::prove::findings::Findings;
use crate::check::prove::prover::{ProofResult, Prover, failed, free_running, operation, ports};
use crate::check::prove::submodule::{Submodule, cuts};
use crate::check::prove::table::Table;
use crate::design::DotShape;
use crate::model::Value;

/// Gives the lanes' modules.
pub(super) fn prove<'a>(
    prover: &'a Prover,
    shape: &DotShape,
    findings: &mut Findings,
) -> ProofResult<Vec<Submodule<'a>>> {
    let (mut lanes, mut swept, width) = (Vec::new(), Vec::new(), prover.design().width());
    for module in prover.netlist.children_with(&prover.pipeline, "term") {
        let mut outputs = ports([
            ("term", shape.window_bits() + 1),
            ("is_nan", 1),
            ("is_large", 1),
            ("carry", 1),
        ]);
        outputs.truncate(3 + usize::from(prover.netlist.has_port(module, "carry")));
        let lane = Submodule::new(prover, module, ports([("x", width), ("y", width)]), outputs)?;
        lane.require_function()?;
        let table = Table::inside(prover, module, shape.mantissa_curve())?;
        let name = table.part.as_ref().map(|part| part.module);
        if !swept.contains(&name) {
            table.prove(findings)?;
            swept.push(name);
        }
        prove_lane(&lane, shape, &table)?;
        lanes.push(lane);
    }
    findings.claims.push(
        "For every pair of words, a lane gives the product's term, cut toward zero, and tells \
         of a NaN or a term that is too large (SAT)."
            .into(),
    );
    Ok(lanes)
}

fn prove_lane(lane: &Submodule, shape: &DotShape, table: &Table) -> ProofResult<()> {
    let (g, prover) = (&Logic::new(), lane.prover);
    let circuit = prover.circuit(lane.module, &cuts(&table.part))?;
    let mut run = free_running(g, &circuit, Roms::Real);
    let words = ["x", "y"].map(|port| run.read(port, 0));
    let [is_nan, is_large] = ["is_nan", "is_large"].map(|port| run.read(port, lane.latency)[0]);
    let term_bits = shape.window_bits() as usize + 2;
    let carry = circuit.named("carry").filter(|_| lane.outputs.len() > 3);
    let carry = extended(&run.read_nets(carry.unwrap_or_default(), lane.latency), term_bits, false);
    let term = g.add(&extended(&run.read("term", lane.latency), term_bits, true), &carry);

    let [x, y] = words.each_ref().map(|word| prover.spec.decode(g, word));
    let has_term = g.and(x.is_finite(g), y.is_finite(g));
    let negative = g.xor(x.negative, y.negative);
    let log = extended(&g.add(&x.log, &y.log), 64 + shape.f as usize, true);
    let (fraction, exponent) = log.split_at(shape.f as usize);
    let index: Word = fraction.iter().map(|&bit| !bit).collect();
    let point = shape.product_bits as usize;
    let (entries, facts) = table.entries(g, &index, &run.calls, point + 2);

    let is_given = |entry: &Word| {
        let mantissa = g.add(entry, &constant(1 << point, point + 2));
        let leading_place = g.add(exponent, &extended(&mantissa[point + 1..], 64, false));
        let is_too_large = g.and(has_term, !g.less(&leading_place, &constant(shape.msb, 64), true));
        // A mantissa is at most 2, so no lower exponent leaves anything in the window.
        let shift = g.subtract(exponent, &constant(shape.lsb - 1, 64));
        let placed = g.shift_left(&extended(&mantissa, term_bits + point + 1, false), &shift);
        let (cut, magnitude) = placed.split_at(point + 1);
        let expected =
            g.choose(has_term, &g.negated_if(negative, magnitude), &constant(0, term_bits));
        let is_right =
            g.and(!g.xor(is_large, is_too_large), g.or(is_too_large, g.equal(&term, &expected)));
        // The model sets the default window by the mantissas' low zeros, which an unknown table lacks.
        let is_cut = g.and(has_term, g.or(shift[63], !g.is_zero(cut)));
        g.or(is_right, g.and(is_cut, (!shape.cuts_terms && table.part.is_some()).into()))
    };
    let claim = g.and(!g.xor(is_nan, g.or(x.bad, y.bad)), g.any(entries.iter().map(is_given)));
    let Some(witness) = prover.refute_given(g, facts, claim)? else { return Ok(()) };

    let pair = words.map(|word| witness.value(&word));
    let (lanes, zero) = (shape.lanes as usize, prover.core.model().clip(Value::Zero).word);
    let alone_in = |lane: usize| {
        let mut beat = [vec![1], vec![zero; 2 * lanes]].concat();
        (beat[1 + lane], beat[1 + lanes + lane]) = (pair[0], pair[1]);
        operation(&beat)
    };
    let (first, last) = (alone_in(0), alone_in(lanes - 1));
    let candidates = first.beats().chain(last.beats()).collect();
    failed(format!("`{}` is wrong for {}", lane.module, lane.in_words(&pair)), candidates)
}
