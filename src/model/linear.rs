//! Between words and plain binary numbers, given the values of a table.

use super::{Model, Value};
use crate::design::Fixed;
use crate::exact::Curve;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

impl Model {
    /// The value of `count` × 2^`lsb`. `shortfall` takes the `kept` bits after its leading one, and
    /// gives how far their log lies below the next octave.
    pub(crate) fn count_to_value(
        &self,
        count: &BigInt,
        lsb: i64,
        kept: u32,
        shortfall: impl Fn(u64) -> i64,
    ) -> Value {
        // Only the leading bits matter.
        let dropped = count.bits().saturating_sub(126);
        let leading = (count.magnitude() >> dropped).to_i128().expect("it has few bits");
        let leading = if count.is_negative() { -leading } else { leading };
        self.short_count_to_value(leading, lsb + dropped as i64, kept, shortfall)
    }

    /// Converts a count that is short enough to need no bignum.
    pub(crate) fn short_count_to_value(
        &self,
        count: i128,
        lsb: i64,
        kept: u32,
        shortfall: impl Fn(u64) -> i64,
    ) -> Value {
        let Some(top) = count.unsigned_abs().checked_ilog2() else { return Value::Zero };
        let significand = ((count.unsigned_abs() << (127 - top)) >> (127 - kept)) as u64;
        let next_octave = (lsb + i64::from(top) + 1) << self.design.base().precision();
        Value::Finite {
            negative: count < 0,
            log: next_octave - shortfall(significand - (1 << kept)),
        }
    }

    /// b^`log` as a count, or `i128::MAX` if that is past the format. `fraction` gives the values of
    /// `curve`. A half goes up.
    pub(super) fn fixed_magnitude(
        &self,
        fixed: Fixed,
        log: i64,
        curve: Curve,
        fraction: impl Fn(u64) -> i64,
    ) -> i128 {
        let (f, kept) = (self.design.base().precision(), i64::from(curve.significand_bits()));
        let log = log - (fixed.lsb() << f);
        let significand = || i128::from((1 << kept) + fraction((!log & ((1 << f) - 1)) as u64));
        match log >> f {
            ..-1 => 0,
            place if place < fixed.magnitude_bits().into() => {
                (((significand() << (place + 1)) >> kept) + 1) >> 1
            }
            _ if log == i64::from(fixed.magnitude_bits()) << f => 1 << fixed.magnitude_bits(),
            _ => i128::MAX,
        }
    }
}
