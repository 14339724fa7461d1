//! Numbers into words and back, correctly rounded.

use super::{Model, Outcome, Value};
use crate::design::Rounding;
use crate::exact::{Number, format_decimal};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

impl Model {
    /// The word for an `f32`, an `f64`, a rational or parsed text.
    ///
    /// The log is floored under `truncate` and rounded to nearest otherwise, and then clipped. An
    /// infinity overflows, and a NaN is invalid. In `level2` zero underflows and a negative number
    /// is invalid.
    pub fn encode(&self, number: impl Into<Number>) -> Outcome {
        self.clip(match number.into() {
            Number::Nan => Value::Invalid,
            Number::Infinity => Value::Finite { negative: false, log: i64::MAX },
            Number::NegativeInfinity => Value::Finite { negative: true, log: i64::MAX },
            Number::Finite(value) if value.is_zero() => Value::Zero,
            Number::Finite(value) => {
                let (base, magnitude) = (self.design.base(), value.abs());
                let log = match self.design.rounding() {
                    Rounding::Truncate => base.floor_log(&magnitude),
                    Rounding::Nearest | Rounding::Faithful => base.nearest_log(&magnitude),
                };
                Value::Finite {
                    negative: value.is_negative(),
                    log: log.expect("the magnitude is positive"),
                }
            }
        })
    }

    /// The nearest double, ties to even. An invalid word gives NaN.
    pub fn to_f64(&self, word: u32) -> f64 {
        self.to_binary(word, f64::MANTISSA_DIGITS, f64::MIN_EXP, f64::MAX_EXP)
    }

    /// The nearest single, ties to even. An invalid word gives NaN.
    pub fn to_f32(&self, word: u32) -> f32 {
        self.to_binary(word, f32::MANTISSA_DIGITS, f32::MIN_EXP, f32::MAX_EXP) as f32
    }

    /// The value rounded to `bits` significant bits, from 1 to 65,536. It is `None` if the word is
    /// invalid or its value is beyond 2^±1,000,000.
    pub fn to_rational(&self, word: u32, bits: u32) -> Option<BigRational> {
        let Value::Finite { negative, log } = self.decode(word) else {
            return (self.decode(word) == Value::Zero).then(BigRational::zero);
        };
        let base = self.design.base();
        let exponent =
            Some(base.power_exponent(log, 2)).filter(|exponent| exponent.abs() <= 1_000_000)?;
        let unit = exponent + 1 - i64::from(bits.clamp(1, 1 << 16));
        let magnitude = BigRational::from_integer(2.into()).pow(unit as i32)
            * base.power_in_units(log, 2, unit);
        Some(if negative { -magnitude } else { magnitude })
    }

    /// The value rounded to `digits` significant digits, from 1 to 1,000. An invalid word gives `nan`.
    pub fn to_decimal(&self, word: u32, digits: u32) -> String {
        match self.decode(word) {
            Value::Invalid => "nan".into(),
            Value::Zero => "0".into(),
            Value::Finite { negative, log } => {
                let base = self.design.base();
                let unit = base.power_exponent(log, 10) + 1 - i64::from(digits.clamp(1, 1000));
                format_decimal(negative, &base.power_in_units(log, 10, unit), unit)
            }
        }
    }

    /// As [`Self::to_decimal`], but one unit up in the last digit where `truncate` would otherwise
    /// read it back as the word below.
    pub(crate) fn to_round_trip_decimal(&self, word: u32, digits: u32) -> String {
        let Value::Finite { negative, log } = self.decode(word) else {
            return self.to_decimal(word, digits);
        };
        let base = self.design.base();
        let unit = base.power_exponent(log, 10) + 1 - i64::from(digits);
        let mut units = base.power_in_units(log, 10, unit);
        // Past the exponents that text may have, nothing is read back.
        if self.design.rounding() == Rounding::Truncate && unit.abs() < 11_000 {
            let printed = BigRational::from_integer(10.into()).pow(unit as i32) * &units;
            units += u32::from(base.compare(&printed, log).is_lt());
        }
        format_decimal(negative, &units, unit)
    }

    /// The exponents are counted as `f64::MIN_EXP` and `f64::MAX_EXP` are.
    fn to_binary(&self, word: u32, digits: u32, least_exponent: i32, most_exponent: i32) -> f64 {
        let Value::Finite { negative, log } = self.decode(word) else {
            return if self.decode(word) == Value::Zero { 0.0 } else { f64::NAN };
        };
        let base = self.design.base();
        let exponent = base.power_exponent(log, 2) + 1;
        let unit = exponent.max(least_exponent.into()) - i64::from(digits);
        let magnitude = if exponent > most_exponent.into() {
            f64::INFINITY
        } else if exponent < unit {
            0.0
        } else {
            let units = base.power_in_units(log, 2, unit).to_f64().expect("53 bits fit a double");
            libm::scalbn(units, unit as i32)
        };
        if negative { -magnitude } else { magnitude }
    }
}
