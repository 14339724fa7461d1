//! How much each rounding weighs in the result over one box, from the adjoints of the nodes.
//!
//! Let every rounding grow together from nothing to its real size, so that the true run turns
//! into the hardware's, underflow apart. On the way the result moves at the rate Σ error × weight,
//! where a step's weight is its value times the result's slope in it. So the greatest rate, for
//! values anywhere on the way, bounds the whole error, terms of higher order included.
//!
//! A product hands its weight to its factors unchanged, which is why they add nothing. An input's
//! own error only moves it about in the box, and so does not blur what is known there.

use super::affine::{AffineForm, Variation};
use super::forward_error::Branches;
use super::tape::{Form, Tape};
use crate::exact::Interval;
use crate::graph::function::Calculus;
use crate::graph::{NodeId, NodeMap};

const SHARE: Interval = Interval::new(0.0, 1.0);

/// What the error is measured in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Absolute,
    /// The natural log of the result's magnitude.
    Logarithmic,
}

/// The rate at which the result moves lies within `spread` of `bias`.
pub(super) struct Rate {
    pub bias: AffineForm,
    pub spread: AffineForm,
    /// How much the terms vary, before they cancel.
    pub variation: Variation,
}

impl Tape<'_> {
    /// Each entry's values, with any part of every rounding or with none. `None` if one may have
    /// no value.
    pub fn values(&self, sides: &[Interval], is_rounded: bool) -> Option<NodeMap<AffineForm>> {
        self.values_along(sides, is_rounded, self.branches(sides).as_ref())
    }

    fn values_along(
        &self,
        sides: &[Interval],
        is_rounded: bool,
        branches: Option<&Branches>,
    ) -> Option<NodeMap<AffineForm>> {
        let mut values = NodeMap::<AffineForm>::with_capacity(self.entries.len());
        for (id, entry) in self.entries.iter() {
            let value = match entry.form {
                _ if branches.is_some_and(|branches| !branches.is_used[id]) => AffineForm::ZERO,
                Form::Select(condition, a, b) => match branches?.conditions[condition] {
                    Interval::ONE => values[a],
                    Interval::ZERO => values[b],
                    _ => AffineForm::anywhere_in(values[a].range.hull(values[b].range)),
                },
                Form::Atan2(y, x) => {
                    AffineForm::anywhere_in(values[y].range.atan2(values[x].range))
                }
                Form::Table(table, index) => {
                    AffineForm::anywhere_in(self.table_values(table, values[index].range))
                }
                Form::Input(side) => AffineForm::input(side, sides[side]),
                Form::Constant(leaf) => {
                    AffineForm::anywhere_in(if is_rounded { leaf.reach } else { leaf.truth })
                }
                Form::Negate(x) => values[x].negated(),
                Form::Abs(x) => values[x].abs(),
                Form::Add(x, y) => values[x].plus(&values[y]),
                Form::Multiply(x, y) if x == y => {
                    values[x].times(&values[x]).inside(values[x].range.squared())
                }
                Form::Multiply(x, y) => values[x].times(&values[y]),
                Form::Max(x, y) => values[x].max(&values[y]),
                Form::Call(function, x) if function.is_defined_on(values[x].range) => {
                    values[x].through(function)
                }
                Form::Call(..) => return None,
                // No value and no slope passes through a condition.
                Form::Condition(..) => AffineForm::ZERO,
            };
            values.push(if is_rounded && !self.is_leaf(id) {
                value.scaled(self.entries[id].factor)
            } else {
                value
            });
        }
        Some(values)
    }

    /// Each entry's weight, by reverse-mode differentiation. `slopes` are the adjoints.
    pub fn weights(&self, sides: &[Interval], measure: Measure) -> Option<NodeMap<AffineForm>> {
        let branches = self.branches(sides);
        let values = self.values_along(sides, true, branches.as_ref())?;
        let (last, one) = (self.result, AffineForm::anywhere_in(Interval::ONE));
        let mut weights = NodeMap::from_iter(self.entries.values().map(|_| AffineForm::ZERO));
        let mut slopes = weights.clone();
        (weights[last], slopes[last]) = match measure {
            Measure::Absolute => (values[last], one),
            Measure::Logarithmic if values[last].range.has_zero() => {
                (one, AffineForm::anywhere_in(values[last].range.reciprocal()))
            }
            Measure::Logarithmic => (one, values[last].through(Calculus::Reciprocal)),
        };
        for (id, entry) in self.entries.iter().rev() {
            let (weight, slope) = (weights[id], slopes[id].scaled(self.entries[id].factor));
            let mut pass = |operand: NodeId, weight: AffineForm, slope: &dyn Fn() -> AffineForm| {
                weights[operand] = weights[operand].plus(&weight);
                if !self.is_leaf(operand) {
                    slopes[operand] = slopes[operand].plus(&slope());
                }
            };
            match entry.form {
                Form::Input(_) | Form::Constant(_) | Form::Condition(..) | Form::Table(..) => {}
                _ if branches.as_ref().is_some_and(|branches| !branches.is_used[id]) => {}
                // Each run on the way takes the hardware's arms. What that costs is part of the forward error.
                Form::Select(condition, a, b) => {
                    let holds = branches.as_ref()?.conditions[condition];
                    for (arm, share) in [(a, holds), (b, Interval::ONE - holds)] {
                        // The arm's own weight is closer than a share of one that may be the other arm's.
                        let own = slope.times(&values[arm]).scaled(share);
                        pass(arm, if share == Interval::ONE { weight } else { own }, &|| {
                            slope.scaled(share)
                        });
                    }
                }
                Form::Atan2(y, x) => {
                    let (rise, run) = (values[y].range, values[x].range);
                    let scale = (rise.squared() + run.squared()).reciprocal();
                    let weight = slope.scaled((rise * run * scale).meet(Interval::within(0.5)));
                    pass(y, weight, &|| slope.scaled(run * scale));
                    pass(x, weight.negated(), &|| slope.scaled(-rise * scale));
                }
                Form::Negate(x) => pass(x, weight, &|| slope.negated()),
                Form::Abs(x) => pass(x, weight, &|| slope.scaled(sign(values[x].range))),
                Form::Add(x, y) => {
                    let is_like = (values[x].range * values[y].range).low >= 0.0;
                    let limit = if is_like { weight.range * SHARE } else { Interval::ALL };
                    for term in [x, y] {
                        pass(term, slope.times(&values[term]).inside(limit), &|| slope);
                    }
                }
                Form::Multiply(x, y) => {
                    pass(x, weight, &|| slope.times(&values[y]));
                    pass(y, weight, &|| slope.times(&values[x]));
                }
                Form::Max(x, y) => {
                    let lead = values[x].plus(&values[y].negated()).range;
                    let chosen = sign(lead).max(Interval::ZERO);
                    for (side, share) in [(x, chosen), (y, Interval::ONE - chosen)] {
                        pass(side, weight.scaled(share), &|| slope.scaled(share));
                    }
                }
                Form::Call(function, x) => match function {
                    Calculus::Reciprocal => {
                        pass(x, weight.negated(), &|| weight.times(&values[id]).negated());
                    }
                    Calculus::Power(exponent) => {
                        let lower = Calculus::Power(exponent - Interval::ONE);
                        let slope = || slope.times(&values[x].through(lower)).scaled(exponent);
                        pass(x, weight.scaled(exponent), &slope);
                    }
                    Calculus::Exp(scale) => {
                        let slope = weight.scaled(scale);
                        pass(x, slope.times(&values[x]), &|| slope);
                    }
                    Calculus::Tanh
                    | Calculus::Sigmoid
                    | Calculus::Atan
                    | Calculus::Sin
                    | Calculus::Cos => {
                        let slope = slope.scaled(function.derivative(values[x].range));
                        pass(x, slope.times(&values[x]), &|| slope);
                    }
                    Calculus::Log(scale) => {
                        let weight = slope.scaled(scale);
                        pass(x, weight, &|| weight.times(&values[x].through(Calculus::Reciprocal)));
                    }
                },
            }
        }
        Some(weights)
    }

    pub fn rate(&self, sides: &[Interval], measure: Measure) -> Option<Rate> {
        let mut rate = Rate {
            bias: AffineForm::ZERO,
            spread: AffineForm::ZERO,
            variation: Variation::default(),
        };
        let weights = self.weights(sides, measure)?;
        let rounded = self.entries.values().zip(weights.values());
        for (entry, weight) in rounded.filter(|(entry, _)| entry.error != Interval::ZERO) {
            let (middle, radius) = (entry.error.middle(), entry.error.radius());
            if middle != 0.0 {
                rate.bias = rate.bias.plus(&weight.scaled(Interval::point(middle)));
            }
            rate.spread = rate.spread.plus(&weight.abs().scaled(Interval::point(radius)));
            rate.variation.add(weight.variation(), radius);
        }
        Some(rate)
    }
}

/// The slopes of |x|.
fn sign(x: Interval) -> Interval {
    match (x.low >= 0.0, x.high <= 0.0) {
        (true, false) => Interval::ONE,
        (false, true) => -Interval::ONE,
        _ => Interval::within(1.0),
    }
}
