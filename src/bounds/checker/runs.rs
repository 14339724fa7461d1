//! Holds a kernel with `prev` to its bounds, over a whole run from a reset.
//!
//! The true values are in doubles. Intervals would widen without limit in any loop that rings, whereas
//! the doubles' own errors die away in a loop that has a bound.

use super::{BoundChecker, Claims, Observed, is_in_tolerance};
use crate::bounds::absolute::shown;
use crate::exact::Interval;
use crate::graph::{Graph, Operation};
use crate::model::{Flag, Model};
use crate::truth::{Doubles, Evaluator, TrueLog};
use fastrand::Rng;

/// What the doubles may be off by: as a part of the largest value so far, and of each value for each operation.
const ABSOLUTE_SLACK: f64 = 1e-11;
const RELATIVE_SLACK: f64 = 1e-13;
/// A product of two values outside this range may lose its digits.
const SAFE_SIZES: std::ops::Range<f64> = 1e-140..1e140;

/// What a checker remembers of the operations since a reset.
pub(crate) struct Run {
    /// `None` once an input has left its range, as no claim holds after that.
    evaluator: Option<Evaluator<Doubles>>,
    random: Rng,
    operations: u64,
    has_overflowed: bool,
    /// A flag ends a tolerance, and so does a value that doubles cannot follow.
    has_tolerance: bool,
    largest: f64,
}

impl Run {
    pub fn new(graph: &Graph, model: &Model) -> Self {
        // Doubles may take another arm than the true run, if they cannot hold what is compared.
        let is_too_wide =
            |&id: &_| graph[id].ty.fixed().is_some_and(|fixed| fixed.bits > f64::MANTISSA_DIGITS);
        let mut conditions =
            graph.nodes().filter(|(_, node)| matches!(node.operation, Operation::Condition(_)));
        let can_follow = !conditions.any(|(_, node)| node.operands.iter().any(is_too_wide));
        Self {
            evaluator: can_follow
                .then(|| Evaluator::new(Doubles, graph, model.design().is_signed())),
            random: Rng::with_seed(0),
            operations: 0,
            has_overflowed: false,
            has_tolerance: true,
            largest: 0.0,
        }
    }
}

impl BoundChecker {
    /// As [`Self::check`], for the next operation of a `run`.
    pub fn check_next(
        &self,
        (model, graph): (&Model, &Graph),
        run: &mut Run,
        beats: &[Vec<u128>],
        outputs: &[u128],
        flag: Option<Flag>,
    ) -> Option<Result<(), String>> {
        let mut evaluator = run.evaluator.take()?;
        for (index, beat) in beats.iter().enumerate() {
            let truth = |(input, &bits): (&super::Input, &u128)| {
                Some(input.truth(model, bits, run.random.bool())?.1.middle())
            };
            let inputs: Vec<f64> =
                self.inputs.iter().zip(beat).map(truth).collect::<Option<_>>()?;
            evaluator.step(graph, |input| inputs[input], index + 1 == beats.len());
            run.operations += 1;
            for size in
                graph.nodes().map(|(id, _)| evaluator.value(id).abs()).filter(|&size| size > 0.0)
            {
                run.has_tolerance &= SAFE_SIZES.contains(&size);
                run.largest = run.largest.max(size);
            }
        }
        run.has_tolerance &= flag.is_none();
        run.has_overflowed |= flag == Some(Flag::Overflow);
        let truths = Vec::from_iter(graph.output_nodes().map(|node| *evaluator.value(node)));
        run.evaluator = Some(evaluator);
        let each = self.claims.iter().zip(graph.output_nodes()).zip(outputs).zip(truths);
        let verdicts = each.flat_map(|(((claims, node), &bits), truth)| {
            let result = Observed::of(model, graph[node].ty, bits);
            [run.relative(model, claims, result, truth), run.absolute(claims, result, truth, flag)]
        });
        verdicts.flatten().reduce(Result::and).filter(|_| beats.len() as u64 <= self.max_terms)
    }
}

impl Run {
    fn absolute(
        &self,
        claims: &Claims,
        result: Option<Observed>,
        truth: f64,
        flag: Option<Flag>,
    ) -> Option<Result<(), String>> {
        let is_excused = claims.has_proviso && (self.has_overflowed || flag == Some(Flag::Invalid));
        let bound = claims.absolute.filter(|_| !is_excused && truth.is_finite())?;
        let error =
            result.map_or(f64::INFINITY, |own| (own.value - Interval::point(truth)).abs().low);
        let is_kept = error <= bound + ABSOLUTE_SLACK * self.largest;
        Some(if is_kept { Ok(()) } else { Err(format!("absolute bound of {}", shown(bound))) })
    }

    fn relative(
        &self,
        model: &Model,
        claims: &Claims,
        result: Option<Observed>,
        truth: f64,
    ) -> Option<Result<(), String>> {
        let grown = claims.growth.map(|growth| growth.after(self.operations));
        let tolerance =
            claims.tolerance.or(grown).filter(|_| self.has_tolerance && truth.is_finite())?;
        let slack = Interval::within(RELATIVE_SLACK * (self.operations + 100) as f64);
        let truth = Interval::point(truth) * (Interval::ONE + slack);
        let truth = TrueLog::around(truth, model.design().base().ln());
        let is_kept = result.is_some_and(|result| is_in_tolerance(truth, result.log, tolerance));
        Some(if is_kept { Ok(()) } else { Err(format!("{tolerance} ulp")) })
    }
}
