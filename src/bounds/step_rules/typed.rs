//! The rules for conversions, exact steps, conditions and sums.

use super::functions::holding;
use super::{Bound, Bounds, Signs};
use crate::bounds::Tolerance;
use crate::bounds::magnitude::Magnitude;
use crate::bounds::roundings::ConversionError;
use crate::design::Type;
use crate::graph::{ConditionOp, ExactOp, Operator};
use crate::model::nearest_count;
use crate::support::error::Result;
use num_rational::BigRational;
use std::f64::consts::LN_2;

fn are_exact(operands: &[&Bound]) -> bool {
    operands.iter().all(|operand| operand.tolerance == Some(Tolerance::EXACT))
}

impl Bound {
    /// A value that is one of two, and the same one in the hardware as in truth.
    pub(super) fn either(a: &Self, b: &Self) -> Self {
        let errors = a.tolerance.zip(b.tolerance);
        let sizes = [a, b].into_iter().filter(|arm| !arm.signs.is_zero()).map(|arm| arm.magnitude);
        let mut magnitude = sizes.reduce(Magnitude::hull).unwrap_or(a.magnitude);
        if a.signs.is_zero() || b.signs.is_zero() {
            magnitude.least = f64::NEG_INFINITY;
        }
        Self {
            tolerance: errors.map(|(a, b)| a.hull(b)),
            magnitude,
            signs: a.signs.or(b.signs),
            is_undefined: a.is_undefined && b.is_undefined,
            own: Tolerance::EXACT,
            y_weights: errors.map_or([0.5; 2], |(a, b)| Bounds::weights_of_wider(a, b)),
            ..a.clone()
        }
    }
}

impl Bounds<'_> {
    pub(super) fn fixed_constant(&self, value: &BigRational, ty: Type) -> Bound {
        let exact = self.input(Some((value, value)), Tolerance::EXACT, None);
        let rounding = ty.fixed().filter(|fixed| !fixed.in_units(value).is_integer());
        let bound =
            self.rounded(&exact, rounding.map(ConversionError::of_rounding_to).unwrap_or_default());
        let is_held = |fixed| nearest_count(fixed, value).flag.is_none();
        Bound { may_signal: !ty.fixed().is_some_and(is_held), ..bound }
    }

    pub(super) fn exact(&self, op: ExactOp, operands: &[&Bound]) -> Result<Bound> {
        let bound =
            self.arithmetic(op.on_words(), false, operands[0], operands[operands.len() - 1])?;
        Ok(match are_exact(operands) {
            true => Bound { tolerance: Some(Tolerance::EXACT), own: Tolerance::EXACT, ..bound },
            false => bound,
        })
    }

    pub(super) fn scaled(x: &Bound, exponent: i32) -> Bound {
        let factor = f64::from(exponent) * LN_2;
        let magnitude = x.magnitude.times(Magnitude::padded(factor, factor, 0.0));
        Bound { magnitude, own: Tolerance::EXACT, ..x.clone() }
    }

    /// A condition has a tolerance only if no rounding can flip it.
    pub(super) fn condition(op: ConditionOp, operands: &[&Bound]) -> Bound {
        // A word with a tolerance has the sign of its true value.
        let tests_sign = matches!(op, ConditionOp::Compare(_))
            && operands.iter().any(|operand| operand.signs.is_zero())
            && operands.iter().all(|operand| operand.tolerance.is_some());
        let tolerance = (tests_sign || are_exact(operands)).then_some(Tolerance::EXACT);
        Bound { tolerance, own: Tolerance::EXACT, ..operands[0].clone() }
    }

    pub(super) fn selected(condition: &Bound, a: &Bound, b: &Bound) -> Bound {
        let either = Bound::either(a, b);
        match condition.tolerance {
            Some(_) => either,
            None => Bound { tolerance: None, y_weights: [0.5; 2], ..either },
        }
    }

    /// A number, as a table or a delay of this type holds it.
    pub(super) fn number(&self, number: &BigRational, ty: Type) -> Bound {
        match ty {
            Type::Word => self.constant(number),
            Type::Fixed(_) => self.fixed_constant(number, ty),
            Type::Float(_) => self.converted(&self.fixed_constant(number, ty), Type::Word, ty),
            narrow => self.converted(&self.constant(number), Type::Word, narrow),
        }
    }

    /// A value of which nothing is known.
    pub(super) fn unbounded(&self) -> Bound {
        Bound { tolerance: None, signs: Signs::ANY, ..self.input(None, Tolerance::EXACT, None) }
    }

    /// A table is a selection among constants, whose condition is sure only if the index is exact.
    pub(super) fn table(
        &self,
        numbers: &[Option<BigRational>],
        node: &Operator,
        index: &Bound,
    ) -> Bound {
        let is_sure =
            Bound { tolerance: index.tolerance.filter(|_| are_exact(&[index])), ..index.clone() };
        let entry = |number: &BigRational| self.number(number, node.ty);
        let mut entries = numbers.iter().flatten().map(entry);
        let Some(first) = entries.next() else {
            // Every run raises a flag, and so any tolerance holds.
            return Bound {
                is_undefined: true,
                may_signal: true,
                ..entry(&BigRational::default())
            };
        };
        let all = entries.fold(first, |all, entry| Bound {
            may_signal: all.may_signal || entry.may_signal,
            ..Self::selected(&is_sure, &all, &entry)
        });
        // Whether the index keeps out of the gaps is left to the search over the ranges.
        let addresses = 1 << node.operands[0].fixed().map_or(0, |fixed| fixed.bits);
        let has_gaps = numbers.iter().flatten().count() < addresses;
        let tolerance = is_sure.tolerance.and(all.tolerance);
        let own = tolerance.unwrap_or(Tolerance::EXACT);
        Bound { tolerance, own, may_signal: all.may_signal || has_gaps, ..all }
    }

    pub(super) fn total(&self, term: &Bound) -> Bound {
        let terms = Magnitude::padded(0.0, libm::log(self.assumptions.term_limit() as f64), 0.0);
        let (mut magnitude, may_cancel) = (term.magnitude.times(terms), term.signs == Signs::ANY);
        if may_cancel {
            magnitude.least = f64::NEG_INFINITY;
        }
        let tolerance = term.tolerance.filter(|_| are_exact(&[term]) || !may_cancel);
        Bound { tolerance, magnitude, may_signal: true, own: Tolerance::EXACT, ..term.clone() }
    }

    pub(super) fn converted(&self, x: &Bound, from: Type, to: Type) -> Bound {
        let bound = self.rounded(x, self.assumptions.conversion_error(from, to));
        // Whether another type holds the value is left to the search over the ranges.
        let is_negative_word = self.assumptions.is_level2() && x.signs.negative;
        Bound { may_signal: to != Type::Word || is_negative_word, ..bound }
    }

    /// An absolute error is a relative one only as far as `x` keeps away from zero.
    fn rounded(&self, x: &Bound, rounding: ConversionError) -> Bound {
        let ConversionError { ulps, relative, absolute, .. } = rounding;
        let own = if absolute == 0.0 {
            Some(rounding.of_table())
        } else if x.signs.is_zero() {
            Some(Tolerance::EXACT)
        } else {
            x.tolerance.zip(self.assumptions.design.as_ref()).and_then(|(error, design)| {
                let ln_base = design.base().ln();
                let least = x.magnitude.least - (error.fine().1 + ulps) * ln_base;
                let relative = relative + libm::exp(libm::log(absolute) - least);
                let size = ulps - libm::log1p(-relative * (1.0 + 1e-9)) / ln_base;
                (relative < 0.5).then(|| holding([-size, size]))
            })
        };
        Bound {
            tolerance: x.tolerance.zip(own).map(|(error, own)| error.product(own)),
            own: own.unwrap_or(Tolerance::EXACT),
            ..x.clone()
        }
    }
}
