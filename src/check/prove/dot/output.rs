//! From any total to the dot unit's result and flags.

use super::sum::AccumulatorProbe;
use crate::check::Vectors;
use crate::check::prove::engine::{Bit, Logic, Word, constant, extended};
use crate::check::prove::findings::Findings;
use crate::check::prove::prover::{ANSWER, ProofResult, failed};
use crate::check::prove::spec::{Number, result_of};
use crate::check::prove::table::Table;
use crate::model::{Flag, Value};

/// `logs` is the table for a result that is a word.
pub(super) fn prove(
    probe: &AccumulatorProbe,
    logs: Option<&Table>,
    findings: &mut Findings,
) -> ProofResult<()> {
    let (g, prover, shape) = (&Logic::new(), probe.prover, probe.shape);
    let mut run = probe.run(g, &[0]);
    let total = probe.total(g, &mut run, 0);
    let actual = run.read_all(&ANSWER, prover.core.latency());
    let (sum, negative) = (&total.sum, total.sum[total.sum.len() - 1]);

    let (answers, facts) = match logs {
        None => (vec![[&sum[..], &constant(0, 3)].concat()], Bit::ONE),
        Some(table) => {
            let (logs, facts) = table.logs_of(
                g,
                &g.negated_if(negative, sum),
                &constant(shape.lsb, 64),
                &run.calls,
            );
            let word = |log| {
                prover.spec.clip(g, &Number { bad: Bit::ZERO, zero: g.is_zero(sum), negative, log })
            };
            (logs.into_iter().map(word).collect(), facts)
        }
    };
    let invalid_word = logs.map_or(0, |_| prover.core.model().clip(Value::Invalid).word);
    let [invalid, overflow] =
        [Flag::Invalid, Flag::Overflow].map(|flag| constant(Flag::bits(Some(flag)).into(), 3));
    let failure = [
        extended(&constant(invalid_word.into(), 32), result_of(&actual).len(), false),
        g.choose(total.has_nan, &invalid, &overflow),
    ];
    let is_converted = g.any(answers.iter().map(|answer| g.equal(&actual, answer)));
    let claim = g.pick(total.has_failed, g.equal(&actual, &failure.concat()), is_converted);

    // The solver takes one place of the leading digit at a time.
    let mut is_all_sign = Bit::ONE;
    let case = |&bit: &Bit| {
        is_all_sign = g.and(is_all_sign, !g.xor(bit, negative));
        g.or(is_all_sign, claim)
    };
    let cases = Word::from_iter(sum.iter().rev().map(case).chain([claim]));
    if prover
        .solver
        .refute(g, g.and(facts, total.is_consistent(g)), &cases, &total.bits())?
        .is_some()
    {
        return failed("the result or the flags may not be those of the sum", Vectors::default());
    }
    let is_known = run.is_known(&ANSWER, prover.core.latency());
    prover.require_known(g, probe.is_known(g, &mut run, 0), is_known, "the result")?;
    let result = if logs.is_some() { "its log, rounded and clipped" } else { "that count" };
    findings.claims.push(format!(
        "For every sum, the result is {result}, or the failure with its flag (SAT). So the \
         header's error bound holds of this Verilog."
    ));
    Ok(())
}
