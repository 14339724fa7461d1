//! What each step's own rounding may add to the error. The step rules, the box search and the loop
//! analysis all read this one list, and each only expresses it in its own terms.

use super::{Assumptions, Tolerance};
use crate::design::{Fixed, Rounding, Type};
use crate::exact::Interval;
use crate::graph::function::Method;
use crate::graph::{Operation, Operator, WordOp};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// How far a conversion's result may be from its operand, while it stays in its type's range.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ConversionError {
    /// A table first moves the value by up to so many ulps, either way.
    pub ulps: f64,
    /// Rounding to the type then moves it by up to this fraction of itself, plus `absolute`.
    pub relative: f64,
    pub absolute: f64,
    /// The most that is lost if a narrower word underflows, which raises a flag.
    pub flushed: f64,
}

impl ConversionError {
    /// Rounding to nearest loses up to half a unit.
    pub fn of_rounding_to(fixed: Fixed) -> Self {
        Self { absolute: libm::scalbn(0.5, -fixed.fraction_bits), ..Self::default() }
    }

    /// Its `ulps` as a tolerance.
    pub fn of_table(self) -> Tolerance {
        Tolerance::of_rounding(Rounding::Nearest, self.ulps)
    }
}

impl Assumptions {
    /// What rounding a number to a word adds.
    pub(super) fn encoding_error(&self) -> Tolerance {
        self.half_step(1.0)
    }

    /// A constant that is a power of the base is held exactly.
    pub(super) fn constant_error(&self, value: &BigRational) -> Tolerance {
        let size = value.abs();
        let is_exact = size.is_zero()
            || size.is_one()
            || self.design.iter().any(|design| design.base().exact_log(&size).is_some());
        if is_exact { Tolerance::EXACT } else { self.encoding_error() }
    }

    /// What the sum of two magnitudes adds or, with `is_difference`, their difference.
    pub(super) fn sum_error(&self, is_difference: bool) -> Tolerance {
        let error = Tolerance::of_rounding(self.rounding, self.max_error);
        // Truncation cuts a negative correction upward.
        if is_difference { error.reciprocal() } else { error }
    }

    /// What an operation adds to its result, whatever the signs of its operands.
    pub(super) fn result_error(&self, op: &WordOp) -> Tolerance {
        match op {
            WordOp::Negate
            | WordOp::Abs
            | WordOp::Multiply
            | WordOp::Divide
            | WordOp::Min
            | WordOp::Max => Tolerance::EXACT,
            WordOp::Add | WordOp::Subtract => self.sum_error(false).hull(self.sum_error(true)),
            WordOp::Sqrt => self.half_step(0.5),
            WordOp::Atan2 => Tolerance::of_rounding(Rounding::Nearest, 0.5),
            WordOp::Call(function) => {
                Tolerance::of_rounding(Rounding::Nearest, function.description().max_error)
            }
        }
    }

    /// What a conversion or an operation on words adds to its result. No other step with operands rounds.
    pub(super) fn own_error(&self, step: &Operator) -> ConversionError {
        match &step.operation {
            Operation::Convert => self.conversion_error(step.operands[0], step.ty),
            Operation::Word(op) => {
                let (low, high) = self.result_error(op).fine();
                ConversionError { ulps: high.max(-low), ..ConversionError::default() }
            }
            _ => ConversionError::default(),
        }
    }

    /// What a function's method adds to its operand, before it computes the function of that.
    pub(super) fn operand_error(method: Method) -> Option<Tolerance> {
        matches!(method, Method::Sine { .. }).then(|| Tolerance::new(-1, 1))
    }

    pub(super) fn conversion_error(&self, from: Type, to: Type) -> ConversionError {
        let none = ConversionError::default();
        match (from, to) {
            (Type::NarrowWord(_), _) | (_, Type::Boolean) => none,
            (_, Type::Word) => ConversionError { ulps: 1.0, ..none },
            (Type::Fixed(from), Type::Fixed(to)) if from.fraction_bits <= to.fraction_bits => none,
            (Type::Fixed(_), Type::Fixed(to)) => ConversionError::of_rounding_to(to),
            (_, Type::Fixed(to)) => {
                ConversionError { ulps: 0.5, ..ConversionError::of_rounding_to(to) }
            }
            // A float is within one unit, and its least subnormal is the least such unit.
            (_, Type::Float(float)) => ConversionError {
                relative: libm::scalbn(1.0, -(float.fraction_bits() as i32)),
                absolute: float.value(1).into(),
                ..none
            },
            (_, Type::NarrowWord(width)) => {
                let narrow = self.design.as_ref().expect("types need a base").narrowed(width);
                let flushed = Interval::power_of(narrow.base(), narrow.min() as f64 - 1.0).high;
                ConversionError { flushed, ..none }
            }
        }
    }

    /// Half an ulp either way, or up to `truncated` ulps one way under `truncate`.
    fn half_step(&self, truncated: f64) -> Tolerance {
        let error = if self.rounding == Rounding::Truncate { truncated } else { 0.5 };
        Tolerance::of_rounding(self.rounding, error)
    }
}
