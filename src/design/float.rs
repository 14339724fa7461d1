//! The float formats of the converters.

use super::choices;
use std::cmp::Ordering;

choices! {
    /// An IEEE 754 style format that the converters read or write.
    Float {
        Binary16 = "binary16": "Half precision",
        Bfloat16 = "bfloat16": "Eight exponent bits and seven fraction bits",
        Binary32 = "binary32": "Single precision",
    }
}

impl Float {
    pub(crate) fn exponent_bits(self) -> u32 {
        match self {
            Self::Binary16 => 5,
            Self::Bfloat16 | Self::Binary32 => 8,
        }
    }

    pub(crate) fn fraction_bits(self) -> u32 {
        match self {
            Self::Binary16 => 10,
            Self::Bfloat16 => 7,
            Self::Binary32 => 23,
        }
    }

    pub(crate) fn width(self) -> u32 {
        1 + self.exponent_bits() + self.fraction_bits()
    }

    pub(crate) fn bias(self) -> i64 {
        (1 << (self.exponent_bits() - 1)) - 1
    }

    pub(crate) fn infinity(self) -> u32 {
        ((1 << self.exponent_bits()) - 1) << self.fraction_bits()
    }

    /// A single holds each of the formats exactly.
    pub(crate) fn value(self, bits: u32) -> f32 {
        let sign = 1 << (self.width() - 1);
        let (magnitude, fraction_bits) = (bits & (sign - 1), self.fraction_bits());
        let field = (magnitude >> fraction_bits).max(1);
        let significand = magnitude - ((field - 1) << fraction_bits);
        let exponent = field as i32 - self.bias() as i32 - fraction_bits as i32;
        let value = match magnitude.cmp(&self.infinity()) {
            Ordering::Less => libm::scalbn(significand.into(), exponent) as f32,
            Ordering::Equal => f32::INFINITY,
            Ordering::Greater => f32::NAN,
        };
        if bits & sign == 0 { value } else { -value }
    }

    pub(crate) fn quiet_nan(self) -> u32 {
        self.infinity() | 1 << (self.fraction_bits() - 1)
    }
}
