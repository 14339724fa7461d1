//! What an operator may take for granted of its operands and its result.

use crate::design::{Design, Type};
use crate::graph::{Operation, Operator};
use crate::model::{Flag, ValueRange};
use crate::tables::Extent;

/// What is known of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct OperandFacts {
    /// Whether it is negative, if all but zero have one sign.
    pub negative: Option<bool>,
    pub may_be_zero: bool,
    pub may_be_invalid: bool,
    /// These hold its log, and leave their least value for zero.
    pub log_bits: u32,
}

impl OperandFacts {
    pub fn nothing(design: &Design) -> Self {
        Self {
            negative: None,
            may_be_zero: true,
            may_be_invalid: true,
            log_bits: design.log_bits(),
        }
    }

    pub fn of(design: &Design, range: &ValueRange) -> Self {
        let signs: Vec<bool> = range.finite_parts().map(|part| part.0).collect();
        let bits = |(_, (low, high)): (bool, (i64, i64))| Extent::of(low.min(0) - 1, high).bits;
        let log_bits = range.finite_parts().map(bits).fold(3, u32::max).min(design.log_bits());
        let is_signal = range.may_be_invalid() && !design.is_signed();
        Self {
            negative: (signs.len() < 2).then(|| signs.contains(&true)),
            may_be_zero: range.may_be_zero(),
            may_be_invalid: range.may_be_invalid(),
            log_bits: if is_signal { design.log_bits() } else { log_bits },
        }
    }

    fn in_words(self, design: &Design) -> Vec<String> {
        let sign = self.negative.map(|negative| if negative { "positive" } else { "negative" });
        let never = [
            sign.filter(|_| design.is_signed()),
            (!self.may_be_zero && design.is_signed()).then_some("zero"),
            (!self.may_be_invalid && design.has_invalid_word()).then_some("invalid"),
        ];
        let never: Vec<&str> = never.into_iter().flatten().collect();
        let never = (!never.is_empty()).then(|| format!("is never {}", never.join(" or ")));
        let bits = self.log_bits;
        never
            .into_iter()
            .chain((bits < design.log_bits()).then(|| format!("has a {bits}-bit log")))
            .collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Preconditions {
    pub x: OperandFacts,
    /// `None` if x is the only operand, or serves as both.
    pub y: Option<OperandFacts>,
    pub may_overflow: bool,
    pub may_underflow: bool,
    /// Whether a selection's condition may be.
    pub may_be_unordered: bool,
}

impl Preconditions {
    pub fn nothing(design: &Design) -> Self {
        let x = OperandFacts::nothing(design);
        Self { x, y: Some(x), may_overflow: true, may_underflow: true, may_be_unordered: true }
    }

    /// The preconditions of any operator, given the ranges of its operands.
    pub fn of(
        design: &Design,
        operator: &Operator,
        operands: &[&ValueRange],
        result: &ValueRange,
    ) -> Self {
        let every =
            Self { may_be_unordered: operands[0].may_be_invalid(), ..Self::nothing(design) };
        let of_words = |x, y| Self::of_words(design, x, y, result);
        match (&operator.operation, operator.operands[0], operator.ty) {
            (Operation::Select, _, Type::Word) => {
                let may_be_invalid = operands[1..].iter().any(|arm| arm.may_be_invalid());
                Self { x: OperandFacts { may_be_invalid, ..every.x }, ..every }
            }
            (Operation::Select, ..) => every,
            (Operation::Convert, Type::Word, Type::Fixed(fixed)) => {
                // The least count takes the same path as an overflow.
                let given = of_words(operands[0], None);
                let reaches_limit = fixed.is_signed
                    && result.raw_range().is_some_and(|counts| counts.0 == fixed.range().0);
                Self { may_overflow: given.may_overflow || reaches_limit, ..given }
            }
            (_, Type::Word, _) => of_words(operands[0], operands.get(1).copied()),
            _ => Self { x: every.x, y: None, ..of_words(operands[0], None) },
        }
    }

    fn of_words(
        design: &Design,
        x: &ValueRange,
        y: Option<&ValueRange>,
        result: &ValueRange,
    ) -> Self {
        let [mut x, mut y] =
            [Some(x), y].map(|range| range.map(|range| OperandFacts::of(design, range)));
        // The adder that they share has one width.
        let log_bits = x.iter().chain(&y).map(|known| known.log_bits).max().unwrap_or(0);
        x.iter_mut().chain(&mut y).for_each(|known| known.log_bits = log_bits);
        Self {
            x: x.expect("x was given"),
            y,
            may_overflow: result.may_raise(Flag::Overflow),
            may_underflow: result.may_raise(Flag::Underflow),
            may_be_unordered: false,
        }
    }

    /// The comment on the operator that does `job`.
    pub fn in_words(self, design: &Design, job: &str) -> String {
        let checks = match (self.may_overflow, self.may_underflow) {
            (true, true) => "with its range check",
            (true, false) => "which cannot underflow",
            (false, true) => "which cannot overflow",
            (false, false) => "which cannot leave the range",
        };
        let operand = |(name, known): (&str, Option<OperandFacts>)| {
            let facts = known?.in_words(design);
            (!facts.is_empty()).then(|| format!(" Here {name} {}.", facts.join(", and ")))
        };
        let operands: String =
            [("x", Some(self.x)), ("y", self.y)].into_iter().filter_map(operand).collect();
        format!("One {job}, {checks}.{operands}")
    }
}
