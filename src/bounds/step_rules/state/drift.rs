//! Errors that grow with the length of a run.
//!
//! A value's error has two parts: what one operation adds to the hardware's own state, and what the
//! state's error does to the true result. The second is its drift. A product adds its factors' drifts, and
//! a sum of like signs has no more than its worse term.

use crate::bounds::Tolerance;
use crate::bounds::step_rules::Bound;
use crate::exact::Interval;
use crate::graph::function::Method;
use crate::graph::{Node, NodeMap, Operation, WordOp};

/// A tolerance that widens with each operation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Growth {
    /// The tolerance before any widening.
    pub start: Tolerance,
    /// The ulps that each end moves outward for each operation since a reset, the present one included.
    pub per_operation: f64,
}

impl Growth {
    /// The tolerance of the result of operation number `count` after a reset, from 1.
    pub fn after(self, count: u64) -> Tolerance {
        self.start
            .widened((Interval::point(self.per_operation) * Interval::near(count as f64)).high)
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        let per_operation = self.per_operation.max(other.per_operation);
        Self { start: self.start.hull(other.start), per_operation }
    }
}

/// In ulps, either way.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Drift {
    pub start: f64,
    pub per_operation: f64,
}

impl Drift {
    pub const NONE: Self = Self { start: 0.0, per_operation: 0.0 };

    fn joined(self, other: Self, join: impl Fn(Interval, Interval) -> Interval) -> Self {
        let of = |a: f64, b: f64| join(Interval::point(a), Interval::point(b)).high;
        Self {
            start: of(self.start, other.start),
            per_operation: of(self.per_operation, other.per_operation),
        }
    }

    fn times(self, factor: Interval) -> Self {
        self.joined(self, |own, _| own * factor.abs())
    }

    /// With the error of one operation in it, as a later one sees it.
    pub fn after(self, own: Tolerance) -> Self {
        self.joined(Self { start: own.size(), ..Self::NONE }, |a, b| a + b)
    }
}

/// The drift of a step, from those of its operands.
pub(super) fn through(
    node: &Node,
    bounds: &NodeMap<Bound>,
    drifts: &NodeMap<Option<Drift>>,
) -> Option<Drift> {
    let x: Vec<Drift> = drifts.of(&node.operands).iter().copied().collect::<Option<_>>()?;
    if x.iter().all(|&drift| drift == Drift::NONE) {
        return Some(Drift::NONE);
    }
    let signs = |position: usize| bounds[node.operands[position]].signs;
    let worse = |a: Drift, b: Drift| Some(a.joined(b, Interval::max));
    match (&node.operation, node.operation.arithmetic()) {
        (Operation::Convert | Operation::Scale(_), _) => Some(x[0]),
        (Operation::Select, _) if x[0] == Drift::NONE => worse(x[1], x[2]),
        (_, Some(op)) => match op {
            WordOp::Negate | WordOp::Abs => Some(x[0]),
            WordOp::Add if signs(0).or(signs(1)).is_one_sided() => worse(x[0], x[1]),
            WordOp::Subtract if signs(0).or(signs(1).flipped()).is_one_sided() => worse(x[0], x[1]),
            WordOp::Min | WordOp::Max => worse(x[0], x[1]),
            WordOp::Multiply | WordOp::Divide => Some(x[0].joined(x[1], |a, b| a + b)),
            WordOp::Sqrt => Some(x[0].times(Interval::point(0.5))),
            WordOp::Call(function) => match function.description().method {
                Method::Scale(exponent) => Some(x[0].times(Interval::of_ratio(exponent))),
                _ => None,
            },
            _ => None,
        },
        _ => None,
    }
}

/// A value that drifts has a growth in place of a tolerance.
pub(super) fn with_growth(bound: &Bound, drift: Option<Drift>) -> Bound {
    if drift == Some(Drift::NONE) {
        return bound.clone();
    }
    let growth = |(drift, own): (Drift, Tolerance)| Growth {
        start: own.widened(drift.start),
        // It is reported to three decimals.
        per_operation: (drift.per_operation * 1e3).ceil() / 1e3,
    };
    let growth = drift.zip(bound.tolerance).map(growth).filter(|own| own.start.is_reportable());
    Bound { tolerance: None, growth: growth.map(Box::new), may_signal: true, ..bound.clone() }
}
