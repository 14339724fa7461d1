//! The rules for conversions, exact steps, conditions and sums.

use super::functions::holding;
use super::{Bound, Bounds, Signs};
use crate::bounds::Tolerance;
use crate::bounds::magnitude::Magnitude;
use crate::design::Type;
use crate::graph::{Operation, Operator};
use crate::support::error::Result;
use std::f64::consts::LN_2;

impl Bounds<'_> {
    pub(super) fn of_typed(&self, node: &Operator, operands: &[&Bound]) -> Result<Bound> {
        let (x, y) = (|| operands[0], || operands[operands.len() - 1]);
        let is_exact = operands.iter().all(|operand| operand.tolerance == Some(Tolerance::EXACT));
        let exact_if = |is_exact: bool| Bound {
            tolerance: is_exact.then_some(Tolerance::EXACT),
            own: Tolerance::EXACT,
            ..x().clone()
        };
        let unrounded = |bound: Bound| Bound { own: Tolerance::EXACT, ..bound };
        let mut bound = match &node.operation {
            Operation::Constant(value) => {
                let exact = self.input(Some((value, value)), Tolerance::EXACT, None);
                let is_on_grid =
                    node.ty.fixed().is_some_and(|fixed| fixed.in_units(value).is_integer());
                let bound = if is_on_grid { exact } else { self.quantised(&exact, node.ty, 0.0) };
                return Ok(Bound { may_signal: true, ..bound });
            }
            Operation::Convert => self.converted(x(), node.operands[0], node.ty),
            &Operation::Scale(exponent) => {
                let factor = f64::from(exponent) * LN_2;
                unrounded(Bound {
                    magnitude: x().magnitude.times(Magnitude::padded(factor, factor, 0.0)),
                    ..x().clone()
                })
            }
            // A word with a tolerance has the sign of its true value.
            Operation::Compare(_) => {
                let has_zero = operands.iter().any(|operand| operand.signs.is_zero());
                exact_if(
                    is_exact
                        || has_zero && operands.iter().all(|operand| operand.tolerance.is_some()),
                )
            }
            Operation::And | Operation::Or => exact_if(is_exact),
            Operation::Select => {
                let (a, b) = (operands[1], operands[2]);
                let errors = x().tolerance.and(a.tolerance.zip(b.tolerance));
                let sizes =
                    [a, b].into_iter().filter(|arm| !arm.signs.is_zero()).map(|arm| arm.magnitude);
                let may_be_zero = a.signs.is_zero() || b.signs.is_zero();
                let magnitude = sizes.reduce(Magnitude::hull).unwrap_or(a.magnitude);
                Bound {
                    tolerance: errors.map(|(a, b)| a.hull(b)),
                    magnitude: if may_be_zero {
                        Magnitude { least: f64::NEG_INFINITY, ..magnitude }
                    } else {
                        magnitude
                    },
                    signs: Signs {
                        positive: a.signs.positive || b.signs.positive,
                        negative: a.signs.negative || b.signs.negative,
                    },
                    is_undefined: a.is_undefined && b.is_undefined,
                    own: Tolerance::EXACT,
                    y_weights: errors.map_or([0.5; 2], |(a, b)| Self::weights_of_wider(a, b)),
                    ..a.clone()
                }
            }
            Operation::Accumulate => {
                let terms =
                    Magnitude::padded(0.0, libm::log(self.assumptions.term_limit() as f64), 0.0);
                let magnitude = x().magnitude.times(terms);
                let may_cancel = x().signs == Signs::ANY;
                unrounded(Bound {
                    tolerance: x().tolerance.filter(|_| is_exact || !may_cancel),
                    magnitude: if may_cancel {
                        Magnitude { least: f64::NEG_INFINITY, ..magnitude }
                    } else {
                        magnitude
                    },
                    may_signal: true,
                    ..x().clone()
                })
            }
            Operation::Negate => unrounded(x().flipped()),
            Operation::Abs => unrounded(Bound {
                signs: Signs { positive: !x().signs.is_zero(), negative: false },
                ..x().clone()
            }),
            Operation::Max => Self::greater(x(), y()),
            Operation::Min => Self::greater(&x().flipped(), &y().flipped()).flipped(),
            // The rule for words allows for a rounding that these do not have.
            Operation::Add | Operation::Subtract => {
                let sum = self.sum(
                    x(),
                    y(),
                    if node.operation == Operation::Add { y().signs } else { y().signs.flipped() },
                );
                if is_exact {
                    unrounded(Bound { tolerance: Some(Tolerance::EXACT), ..sum })
                } else {
                    sum
                }
            }
            operation => unreachable!("{operation:?} works on words"),
        };
        let strict = if node.operation == Operation::Select { &operands[..1] } else { operands };
        bound.is_undefined |= strict.iter().any(|operand| operand.is_undefined);
        bound.may_signal |= operands.iter().any(|operand| operand.may_signal);
        bound.word = None;
        if node.ty == Type::Word { self.finished(bound) } else { Ok(bound) }
    }

    fn converted(&self, x: &Bound, from: Type, to: Type) -> Bound {
        let rounded = |own: Tolerance| Bound {
            tolerance: x.tolerance.map(|error| error.product(own)),
            own,
            ..x.clone()
        };
        let bound = match (from, to) {
            (Type::NarrowWord(_), _) | (_, Type::NarrowWord(_)) => rounded(Tolerance::EXACT),
            (_, Type::Word) => rounded(Tolerance::new(-1, 1)),
            (Type::Fixed(from), Type::Fixed(to)) if from.fraction_bits <= to.fraction_bits => {
                rounded(Tolerance::EXACT)
            }
            (Type::Word, Type::Fixed(_)) => self.quantised(x, to, 0.5),
            _ => self.quantised(x, to, 0.0),
        };
        // Whether another type holds the value is left to the search over the ranges.
        let is_negative_word = self.assumptions.is_level2() && x.signs.negative;
        Bound { may_signal: to != Type::Word || is_negative_word, ..bound }
    }

    /// `x` in fixed point or as a float, after a table that errs by so many `ulps`.
    fn quantised(&self, x: &Bound, ty: Type, ulps: f64) -> Bound {
        if x.signs.is_zero() {
            return Bound { own: Tolerance::EXACT, ..x.clone() };
        }
        let ln_base =
            self.assumptions.design.as_ref().map_or(f64::NAN, |design| design.base().ln());
        let own = x.tolerance.and_then(|error| {
            let least = x.magnitude.least - (error.fine().1 + ulps) * ln_base;
            let part = |exponent: i64| libm::exp(exponent as f64 * LN_2 - least);
            let relative = match ty {
                Type::Float(float) => {
                    let places = i64::from(float.fraction_bits());
                    libm::exp2(-places as f64) + part(1 - float.bias() - places)
                }
                _ => part(ty.fixed()?.lsb() - 1),
            };
            let size = ulps - libm::log1p(-relative * (1.0 + 1e-9)) / ln_base;
            (relative < 0.5).then(|| holding([-size, size]))
        });
        Bound {
            tolerance: x.tolerance.zip(own).map(|(error, own)| error.product(own)),
            own: own.unwrap_or(Tolerance::EXACT),
            ..x.clone()
        }
    }
}
