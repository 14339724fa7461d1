//! Conversions between the types of ports and values.

use super::{Flag, Model, Outcome, Value};
use crate::design::{Design, Fixed, Type};
use crate::exact::{Accuracy, Curve};
use crate::graph::{Operation, Operator};
use crate::tables::Request;

/// The bits of a value of any type, and the flag that making it raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flagged {
    pub bits: u128,
    pub flag: Option<Flag>,
}

impl From<Outcome> for Flagged {
    fn from(outcome: Outcome) -> Self {
        Self { bits: outcome.word.into(), flag: outcome.flag }
    }
}

/// Its table is fitted, and is part of its definition, under every `--round`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    pub from: Type,
    pub to: Type,
    /// Set between a word and a plain binary number.
    pub table: Option<(Curve, Accuracy)>,
}

impl Conversion {
    pub fn new(design: &Design, from: Type, to: Type) -> Self {
        let (f, faithful) = (design.base().precision(), Accuracy::Within(1.0));
        let table = match (from, to) {
            (Type::Fixed(fixed), Type::Word) => {
                Some(Curve::log_of_leading_bits(f, Some((fixed.magnitude_bits() - 1).max(1)), true))
            }
            // One unit of this significand is less than half an ulp, however wide the type is.
            (Type::Word, Type::Fixed(_)) => Some((Curve::Exp { f, fraction: f + 2 }, faithful)),
            (Type::Float(float), Type::Word) => {
                Some((Curve::Log { f, fraction: float.fraction_bits() }, faithful))
            }
            (Type::Word, Type::Float(float)) => {
                Some((Curve::Exp { f, fraction: float.fraction_bits() }, faithful))
            }
            _ => None,
        };
        Self { from, to, table }
    }

    /// That of a node which converts.
    pub fn of(design: &Design, operator: &Operator) -> Option<Self> {
        (operator.operation == Operation::Convert)
            .then(|| Self::new(design, operator.operands[0], operator.ty))
    }

    /// From a word to within one unit of `fixed`, which takes a significand as long as the count.
    pub fn within_one_unit(design: &Design, fixed: Fixed) -> Self {
        let f = design.base().precision();
        let curve = Curve::Exp { f, fraction: fixed.fraction_bits_up_to(design.max() >> f) };
        Self {
            from: Type::Word,
            to: Type::Fixed(fixed),
            table: Some((curve, Accuracy::Within(1.0))),
        }
    }

    /// The request for its table in a kernel.
    pub fn request(&self, design: &Design) -> Option<Request> {
        let (curve, accuracy) = self.table?;
        Some(Request { may_share_slopes: true, ..Request::of_curve(curve, accuracy, design) })
    }

    /// `entry` gives the values of its table.
    pub fn apply(&self, model: &Model, bits: u128, entry: impl Fn(u64) -> i64) -> Flagged {
        let (word, curve) = (bits as u32, || self.table.expect("it has a table").0);
        match (self.from, self.to) {
            (Type::Fixed(fixed), Type::Word) => {
                let (count, kept) = (fixed.count(bits), curve().input_bits());
                model.clip(model.short_count_to_value(count, fixed.lsb(), kept, entry)).into()
            }
            (Type::Word, Type::Fixed(fixed)) => match model.decode(word) {
                Value::Invalid => Flagged { bits: 0, flag: Some(Flag::Invalid) },
                Value::Zero => saturated(fixed, 0),
                Value::Finite { negative, log } => {
                    let magnitude = model.fixed_magnitude(fixed, log, curve(), entry);
                    saturated(fixed, if negative { -magnitude } else { magnitude })
                }
            },
            (Type::Float(float), Type::Word) => model.float_to_word(float, word, entry).into(),
            (Type::Word, Type::Float(float)) => model.word_to_float(float, word, entry).into(),
            (Type::Fixed(from), Type::Fixed(to)) => {
                saturated(to, rescaled(from.count(bits), from, to))
            }
            (Type::NarrowWord(width), Type::Word) => {
                model.clip(model.narrowed(width).decode(word)).into()
            }
            (Type::Word, Type::NarrowWord(width)) => {
                model.narrowed(width).clip(model.decode(word)).into()
            }
            (from, to) => unreachable!("nothing converts {from} to {to} in one step"),
        }
    }

    /// The results with the least and the greatest entry that its table may hold. This reads no table.
    pub fn admissible(&self, model: &Model, bits: u128) -> [Flagged; 2] {
        let ends = |index| {
            self.table.map_or((0, 0), |(curve, accuracy)| curve.admissible(index, accuracy))
        };
        [
            self.apply(model, bits, |index| ends(index).0),
            self.apply(model, bits, |index| ends(index).1),
        ]
    }
}

/// A count of one format as a count of another: to nearest with ties up, and clamped to an `i128`.
pub(super) fn rescaled(count: i128, from: Fixed, to: Fixed) -> i128 {
    match to.fraction_bits - from.fraction_bits {
        gained @ 0.. => count.saturating_mul(1 << gained.min(126)),
        lost => ((count >> (-lost - 1).min(127)) + 1) >> 1,
    }
}

pub(super) fn saturated(fixed: Fixed, count: i128) -> Flagged {
    let (least, greatest) = fixed.range();
    let flag = (!(least..=greatest).contains(&count)).then_some(Flag::Overflow);
    Flagged { bits: fixed.bits_of(count.clamp(least, greatest)), flag }
}
