//! The formats of fixed-point samples.

use crate::support::error::{Error, Result, quoted, refuse};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;

/// The limits on a type that is written out. A kernel's exact steps may grow past both.
const MAX_BITS: u32 = 64;
const MAX_FRACTION_BITS: i32 = 64;

/// An integer that counts 2^-fraction. As text, `s16/15` is signed with 16 bits, 15 of them
/// fraction, and `u8/0` is an unsigned byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fixed {
    pub(crate) is_signed: bool,
    pub(crate) bits: u32,
    /// Negative if the last place is above the units.
    pub(crate) fraction_bits: i32,
}

impl Fixed {
    pub(crate) fn magnitude_bits(self) -> u32 {
        self.bits - u32::from(self.is_signed)
    }

    /// The bits after the leading one of the largest count, for numbers up to this octave.
    pub(crate) fn fraction_bits_up_to(self, octave: i64) -> u32 {
        (octave - self.lsb()).clamp(0, (self.magnitude_bits() - 1).into()) as u32
    }

    /// The least and greatest count.
    pub(crate) fn range(self) -> (i128, i128) {
        let limit = 1 << self.magnitude_bits();
        (if self.is_signed { -limit } else { 0 }, limit - 1)
    }

    /// The exponent of its last place.
    pub(crate) fn lsb(self) -> i64 {
        -i64::from(self.fraction_bits)
    }

    /// The value of its last place.
    pub(crate) fn unit(self) -> f64 {
        libm::scalbn(1.0, -self.fraction_bits)
    }

    /// The narrowest format for the counts from `least` to `greatest`.
    pub(crate) fn holding(least: &BigInt, greatest: &BigInt, fraction_bits: i32) -> Self {
        let bits = |end: &BigInt| if end.is_negative() { (!end).bits() } else { end.bits() } as u32;
        let is_signed = least.is_negative();
        Self {
            is_signed,
            bits: bits(least).max(bits(greatest)).max(1) + u32::from(is_signed),
            fraction_bits,
        }
    }

    /// What a count is worth.
    pub(crate) fn value(self, count: i128) -> BigRational {
        BigRational::from_integer(2.into()).pow(-self.fraction_bits) * BigInt::from(count)
    }

    /// The count of a number, not yet rounded.
    pub(crate) fn in_units(self, value: &BigRational) -> BigRational {
        BigRational::from_integer(2.into()).pow(self.fraction_bits) * value
    }

    /// The integer that `bits` stand for.
    pub(crate) fn count(self, bits: u128) -> i128 {
        let unused = 128 - self.bits;
        if self.is_signed { ((bits << unused) as i128) >> unused } else { bits as i128 }
    }

    pub(crate) fn bits_of(self, count: i128) -> u128 {
        count as u128 & (u128::MAX >> (128 - self.bits))
    }
}

impl std::str::FromStr for Fixed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let read = || {
            let (bits, fraction) = text.strip_prefix(['s', 'u'])?.split_once('/')?;
            Some(Self {
                is_signed: text.starts_with('s'),
                bits: bits.parse().ok()?,
                fraction_bits: fraction.parse().ok()?,
            })
        };
        match read() {
            None => refuse!(
                "{} is not a fixed-point format: write s or u, the bits, and the fraction bits, as in s16/15",
                quoted(text)
            ),
            Some(fixed)
                if (1..=MAX_BITS).contains(&fixed.bits)
                    && fixed.magnitude_bits() > 0
                    && (0..=MAX_FRACTION_BITS).contains(&fixed.fraction_bits) =>
            {
                Ok(fixed)
            }
            Some(_) => refuse!(
                "use up to {MAX_BITS} bits, with one at least besides a sign, and 0 to {MAX_FRACTION_BITS} fraction bits"
            ),
        }
    }
}

impl std::fmt::Display for Fixed {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{}{}/{}",
            if self.is_signed { 's' } else { 'u' },
            self.bits,
            self.fraction_bits
        )
    }
}
