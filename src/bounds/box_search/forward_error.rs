//! Interval analysis over one box: the flags that can be raised, and what underflow can cost. It also
//! gives a crude bound on the whole error, which holds where a slope does not, as at the root of zero.

use super::limits::Limits;
use super::tape::{Form, Tape};
use crate::bounds::saturation::Saturation;
use crate::exact::Interval;
use crate::graph::function::Calculus;
use crate::graph::{ConditionOp, NodeId, NodeMap, Relation};
use crate::model::Flag;
use std::cmp::Ordering;

/// A flag that an entry of the tape may raise.
#[derive(Clone, Copy, Debug)]
pub(super) struct PossibleException {
    pub entry: NodeId,
    pub flag: Flag,
}

/// What is known of an entry in the true run, in the hardware's, and in any between. A condition
/// is 0 or 1, and has moved if the runs may differ on it.
#[derive(Clone, Copy)]
pub(super) struct ForwardError {
    pub range: Interval,
    /// No word other than zero is smaller in magnitude.
    smallest: f64,
    /// How far underflows and flipped conditions alone have moved it.
    pub by_jumps: f64,
    /// How far it is from the true value.
    pub in_all: f64,
}

/// Which way a box's conditions go.
pub(super) struct Branches {
    pub is_used: NodeMap<bool>,
    /// The value of each condition is 1 if it holds, 0 if not, or both.
    pub conditions: NodeMap<Interval>,
}

/// A node's operands, without an arm that no run takes.
fn used(form: Form, errors: &NodeMap<ForwardError>) -> impl Iterator<Item = NodeId> + use<> {
    let unused = match form {
        Form::Select(condition, ..) if errors[condition].range == Interval::ONE => Some(2),
        Form::Select(condition, ..) if errors[condition].range == Interval::ZERO => Some(1),
        _ => None,
    };
    (0..)
        .zip(form.operands())
        .filter(move |operand| Some(operand.0) != unused)
        .map(|operand| operand.1)
}

impl Tape<'_> {
    /// For every run whose inputs pass through `sides` on their way from true values to words. It
    /// gives the first exception that `matters`. Past an overflow, it takes no word to be clipped.
    pub fn forward_error(
        &self,
        sides: &[Interval],
        matters: impl Fn(PossibleException) -> bool,
    ) -> Result<ForwardError, PossibleException> {
        let mut errors = NodeMap::<ForwardError>::with_capacity(self.entries.len());
        let mut exceptions = NodeMap::<Option<PossibleException>>::default();
        for (id, entry) in self.entries.iter() {
            let (error, own) = self.clipped(id, sides, &errors, &matters);
            errors.push(error);
            match own {
                Some(exception) if !self.has_branches => return Err(exception),
                _ if self.has_branches => {
                    let earlier = used(entry.form, &errors)
                        .filter_map(|operand| exceptions[operand])
                        .min_by_key(|exception| exception.entry);
                    exceptions.push(earlier.or(own));
                }
                _ => {}
            }
        }
        self.has_branches
            .then(|| exceptions[self.result])
            .flatten()
            .map_or(Ok(errors[self.result]), Err)
    }

    /// Every entry, whatever its flags.
    fn forward_errors(&self, sides: &[Interval]) -> NodeMap<ForwardError> {
        let mut errors = NodeMap::<ForwardError>::default();
        for (id, _) in self.entries.iter() {
            errors.push(self.clipped(id, sides, &errors, &|_| false).0);
        }
        errors
    }

    /// Whether every such run needs `entry`, and has exactly zero where that has a pole.
    pub fn is_surely_undefined(&self, sides: &[Interval], entry: NodeId) -> bool {
        let errors = self.forward_errors(sides);
        let mut is_needed =
            NodeMap::from_iter(self.entries.iter().map(|(id, _)| id == self.result));
        for (id, own) in self.entries.iter().rev() {
            let operands = Vec::from_iter(used(own.form, &errors));
            // With both arms left, neither is sure to be taken.
            let sure = if operands.len() == 3 { &operands[..1] } else { &operands };
            sure.iter().for_each(|&operand| is_needed[operand] |= is_needed[id]);
        }
        let Form::Call(function, x) = self.entries[entry].form else { return false };
        is_needed[entry]
            && errors[x].range == Interval::ZERO
            && !function.is_defined_on(Interval::ZERO)
    }

    /// Which entries any such run uses, and the values that its conditions may have.
    pub fn branches(&self, sides: &[Interval]) -> Option<Branches> {
        let errors = self.has_branches.then(|| self.forward_errors(sides))?;
        let mut is_used = NodeMap::from_iter(self.entries.values().map(|_| false));
        is_used[self.result] = true;
        for (id, entry) in self.entries.iter().rev() {
            // No slope passes through a condition.
            for operand in
                used(entry.form, &errors).skip(usize::from(matches!(entry.form, Form::Select(..))))
            {
                is_used[operand] |= is_used[id];
            }
        }
        Some(Branches { is_used, conditions: errors.values().map(|error| error.range).collect() })
    }

    fn clipped(
        &self,
        id: NodeId,
        sides: &[Interval],
        errors: &NodeMap<ForwardError>,
        matters: &impl Fn(PossibleException) -> bool,
    ) -> (ForwardError, Option<PossibleException>) {
        let (entry, limits, mut first) = (&self.entries[id], &self.limits, None);
        let mut check = |is_possible: bool, flag| {
            first = first.or(Some(PossibleException { entry: id, flag })
                .filter(|&exception| is_possible && matters(exception)));
            is_possible
        };
        if let Form::Call(function, x) = entry.form {
            check(!function.is_defined_on(errors[x].range), Flag::Invalid);
        }
        if let Form::Table(table, index) = entry.form {
            let (range, length) = (errors[index].range, self.tables[table].len() as f64);
            let has_gap = self.reached_entries(table, range).contains(&None);
            check(range.low < -0.5 || range.high >= length - 0.5 || has_gap, Flag::Invalid);
        }
        let mut error = self.unclipped(id, sides, errors, limits);
        error.smallest = error.smallest.max(error.range.abs().low).max(entry.quantum);
        if let Some(Saturation { safe, .. }) = entry.limits {
            check(error.range.hull(safe) != safe, Flag::Overflow);
        }
        if entry.is_clipped {
            let is_signed = self.design.is_signed();
            check(!is_signed && error.range.low < 0.0, Flag::Invalid);
            check(error.range.size() > limits.ceiling, Flag::Overflow);
            let is_small = error.smallest < limits.floor && error.range != Interval::ZERO;
            if check(is_small || !is_signed && error.range.has_zero(), Flag::Underflow) {
                let lost = limits.floor.min(error.range.size());
                error = ForwardError {
                    range: error.range.hull(Interval::ZERO),
                    smallest: limits.least,
                    by_jumps: sum(error.by_jumps, lost),
                    in_all: sum(error.in_all, lost),
                };
            }
        }
        (error, first)
    }

    fn unclipped(
        &self,
        id: NodeId,
        sides: &[Interval],
        errors: &NodeMap<ForwardError>,
        limits: &Limits,
    ) -> ForwardError {
        let entry = &self.entries[id];
        let moved = |range, smallest, of: &dyn Fn(fn(&ForwardError) -> f64) -> f64| ForwardError {
            range,
            smallest,
            by_jumps: of(|error| error.by_jumps),
            in_all: of(|error| error.in_all),
        };
        let unrounded = match entry.form {
            Form::Input(side) => {
                let reach = self.inputs[side].1.reach;
                let on_the_way = entry.factor.hull(entry.factor.reciprocal());
                moved((sides[side] * on_the_way).meet(reach), 0.0, &|_| 0.0)
            }
            Form::Constant(leaf) => moved(leaf.reach, 0.0, &|_| 0.0),
            Form::Negate(x) => ForwardError { range: -errors[x].range, ..errors[x] },
            Form::Abs(x) => ForwardError { range: errors[x].range.abs(), ..errors[x] },
            Form::Add(x, y) => {
                let (x, y) = (&errors[x], &errors[y]);
                let is_like = (x.range * y.range).low >= 0.0;
                let smallest = x.smallest.min(y.smallest) * if is_like { 1.0 } else { limits.gap };
                moved(x.range + y.range, smallest, &|of| sum(of(x), of(y)))
            }
            Form::Multiply(a, b) => {
                let (x, y) = (&errors[a], &errors[b]);
                let range = if a == b { x.range.squared() } else { x.range * y.range };
                let error = |of: fn(&ForwardError) -> f64| {
                    sum(product(of(x), y.range.size()), product(of(y), x.range.size()))
                };
                moved(range, x.smallest * y.smallest, &error)
            }
            Form::Max(x, y) => {
                let (x, y) = (&errors[x], &errors[y]);
                moved(x.range.max(y.range), x.smallest.min(y.smallest), &|of| of(x).max(of(y)))
            }
            Form::Call(function, x) => {
                let x = &errors[x];
                let smallest = match function {
                    Calculus::Power(exponent) if exponent.low > 0.0 => {
                        function.of(Interval::point(x.smallest)).low
                    }
                    Calculus::Log(scale) => limits.gap * scale.low.min(1.0),
                    Calculus::Tanh | Calculus::Atan => function.of(Interval::point(x.smallest)).low,
                    // A phase has few digits, so a sine is zero or far from it, unless its operand is small.
                    Calculus::Sin => x.smallest.min(limits.gap / 16.0) / 2.0,
                    Calculus::Cos => limits.gap / 32.0,
                    _ => 0.0,
                };
                let error = |of: fn(&ForwardError) -> f64| through(function, x.range, of(x));
                moved(function.of(x.range), smallest, &error)
            }
            Form::Atan2(y, x) => angle(&errors[y], &errors[x], self.entries[y].keeps_sign),
            Form::Condition(ConditionOp::Compare(relation), x, y) => {
                let (x, y) = (&errors[x], &errors[y]);
                return condition(truth(relation, x.range, y.range), x.in_all + y.in_all > 0.0);
            }
            Form::Condition(join, x, y) => {
                let (x, y) = (&errors[x], &errors[y]);
                let holds =
                    if join == ConditionOp::Or { x.range.max(y.range) } else { x.range * y.range };
                return condition(holds, x.in_all + y.in_all > 0.0);
            }
            Form::Table(table, index) => {
                // An index that has moved may pick another entry, as a flipped condition does.
                let range = self.table_values(table, errors[index].range);
                let jump = if errors[index].in_all > 0.0 { (range + -range).size() } else { 0.0 };
                let entries = self.reached_entries(table, errors[index].range).iter().flatten();
                let sizes = entries.filter(|&&entry| entry != Interval::ZERO).map(|x| x.abs().low);
                moved(range, sizes.reduce(f64::min).unwrap_or(0.0), &|_| jump)
            }
            Form::Select(holds, a, b) => {
                let (holds, a, b) = (&errors[holds], &errors[a], &errors[b]);
                if holds.range.low == holds.range.high {
                    return if holds.range == Interval::ONE { *a } else { *b };
                }
                let jump = if holds.in_all > 0.0 { (a.range - b.range).size() } else { 0.0 };
                moved(a.range.hull(b.range), a.smallest.min(b.smallest), &|of| {
                    sum(of(a).max(of(b)), jump)
                })
            }
        };
        let (factor, range) = (entry.factor, unrounded.range);
        ForwardError {
            range: if self.is_leaf(id) { range } else { range * factor },
            smallest: unrounded.smallest * factor.low * (1.0 - 4.0 * f64::EPSILON),
            by_jumps: product(unrounded.by_jumps, factor.high),
            in_all: sum(unrounded.in_all, product(range.size(), (factor - Interval::ONE).size())),
        }
    }
}

/// 1 if the relation holds for all members, 0 if for none, and else both.
fn truth(relation: Relation, x: Interval, y: Interval) -> Interval {
    let overlap = (x.low <= y.high && y.low <= x.high).then_some(Ordering::Equal);
    let orders = [x.low.partial_cmp(&y.high), x.high.partial_cmp(&y.low), overlap];
    let each = orders
        .into_iter()
        .flatten()
        .map(|order| Interval::point(u8::from(relation.holds(order)).into()));
    each.reduce(Interval::hull).unwrap_or(Interval::new(0.0, 1.0))
}

fn condition(holds: Interval, has_moved: bool) -> ForwardError {
    let moved = f64::from(u8::from(has_moved && holds.low != holds.high));
    ForwardError { range: holds, smallest: 0.0, by_jumps: moved, in_all: moved }
}

/// Before its own rounding. Across the negative x axis it jumps by a whole turn.
fn angle(y: &ForwardError, x: &ForwardError, keeps_sign: bool) -> ForwardError {
    let range = y.range.atan2(x.range);
    let may_cross = y.range.has_zero() && x.range.low <= 0.0 && (y.by_jumps > 0.0 || !keeps_sign);
    let slope = (y.range.squared() + x.range.squared()).sqrt().reciprocal().size();
    let error = |of: fn(&ForwardError) -> f64| {
        let span = (Interval::point(range.high) - Interval::point(range.low)).high;
        if may_cross { span } else { product(sum(of(y), of(x)), slope).min(span) }
    };
    let smallest = (Interval::point(y.smallest) * Interval::point(x.range.size()).reciprocal())
        .atan()
        .low
        .min(1.0);
    ForwardError {
        range,
        smallest: smallest.max(0.0),
        by_jumps: error(|error| error.by_jumps),
        in_all: error(|error| error.in_all),
    }
}

/// How far apart `function` puts two members of `range` that are `distance` apart.
fn through(function: Calculus, range: Interval, distance: f64) -> f64 {
    let by_slope = product(distance, function.derivative(range).size());
    match function {
        Calculus::Power(exponent) if exponent.low > 0.0 && exponent.high <= 1.0 => {
            by_slope.min(function.of(Interval::point(distance)).high)
        }
        _ => by_slope,
    }
}

/// Rounded up, for terms that are not negative.
pub(super) fn sum(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { a + b } else { (a + b).next_up() }
}

/// Rounded up, for factors that are not negative.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { (a * b).next_up() }
}
