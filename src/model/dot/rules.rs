//! The dot unit's arithmetic as it is specified, in bignums.

use crate::design::DotShape;
use crate::model::{Flag, Model, Outcome, Value};
use crate::tables::Table;
use num_bigint::BigInt;
use num_traits::Zero;

/// A word of x and one of y.
pub(crate) type Pair = (u32, u32);

#[derive(Clone, Copy)]
pub(crate) struct DotRules<'a> {
    pub model: &'a Model,
    pub shape: &'a DotShape,
    /// The hardware's, which are read only under `faithful`.
    pub tables: &'a [Table],
}

/// The sum of the terms in units of 2^LSB, and what went wrong on the way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Total {
    pub sum: BigInt,
    pub has_nan: bool,
    pub has_large_term: bool,
    pub left_accumulator: bool,
}

impl Total {
    pub fn failure(&self) -> Option<Flag> {
        let overflow = (self.has_large_term || self.left_accumulator).then_some(Flag::Overflow);
        if self.has_nan { Some(Flag::Invalid) } else { overflow }
    }

    pub fn fixed(self) -> BigInt {
        if self.failure().is_some() { BigInt::zero() } else { self.sum }
    }
}

impl DotRules<'_> {
    /// The sign and log of a product, unless an operand is zero or NaN.
    pub fn product(&self, (x, y): Pair) -> Option<(bool, i64)> {
        match (self.model.decode(x), self.model.decode(y)) {
            (Value::Finite { negative: a, log: x }, Value::Finite { negative: b, log: y }) => {
                Some((a ^ b, x + y))
            }
            _ => None,
        }
    }

    pub fn is_nan(&self, (x, y): Pair) -> bool {
        [x, y].map(|word| self.model.decode(word)).contains(&Value::Invalid)
    }

    pub fn mantissa(&self, log: i64) -> u64 {
        match self.shape.is_faithful {
            true => {
                (1 << self.shape.product_bits)
                    + self.tables[0].value(0, self.shape.mantissa_input(log)) as u64
            }
            false => self.shape.mantissas(log)[0],
        }
    }

    /// A term's magnitude in units of 2^LSB, unless it is too large for the window.
    pub fn magnitude(&self, log: i64, mantissa: u64) -> Option<BigInt> {
        let (place, mantissa) = (self.shape.last_place(log), BigInt::from(mantissa));
        let shift = place - self.shape.lsb;
        (place + mantissa.bits() as i64 <= self.shape.msb)
            .then(|| if shift >= 0 { mantissa << shift } else { mantissa >> -shift })
    }

    pub fn total(&self, pairs: &[Pair]) -> Total {
        self.total_with(pairs, |_, log| self.mantissa(log))
    }

    /// Adds up the products, with the mantissa that `mantissa` gives for each sign and log.
    pub fn total_with(&self, pairs: &[Pair], mantissa: impl Fn(bool, i64) -> u64) -> Total {
        let mut total =
            Total { has_nan: pairs.iter().any(|&pair| self.is_nan(pair)), ..Total::default() };
        let limit = BigInt::from(1) << (self.shape.accumulator_bits() - 1);
        let accumulator = -&limit..limit;
        for beat in pairs.chunks(self.shape.lanes as usize) {
            for (negative, log) in beat.iter().filter_map(|&pair| self.product(pair)) {
                match self.magnitude(log, mantissa(negative, log)) {
                    Some(term) if negative => total.sum -= term,
                    Some(term) => total.sum += term,
                    None => total.has_large_term = true,
                }
            }
            total.left_accumulator |= !accumulator.contains(&total.sum);
        }
        total
    }

    /// How far the log of a sum's leading bits lies below the next octave.
    pub fn shortfall(&self, fraction: u64) -> i64 {
        let (curve, accuracy) = self.shape.sum_curve();
        match self.shape.is_faithful {
            true => self.tables[1].value(0, fraction),
            false => curve.rounded(fraction, accuracy),
        }
    }

    pub fn word(&self, total: &Total) -> Outcome {
        match total.failure() {
            None => self.word_with(&total.sum, |fraction| self.shortfall(fraction)),
            flag => Outcome { flag, ..self.model.clip(Value::Invalid) },
        }
    }

    /// Converts a sum to a word, with `shortfall` as the table of logs.
    pub fn word_with(&self, sum: &BigInt, shortfall: impl Fn(u64) -> i64) -> Outcome {
        let kept = self.shape.sum_curve().0.input_bits();
        self.model.clip(self.model.count_to_value(sum, self.shape.lsb, kept, shortfall))
    }
}
