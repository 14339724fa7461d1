//! Numbers into words and back, correctly rounded.

use super::{Model, Outcome, Value};
use crate::design::Rounding;
use crate::exact::{Decimal, Direction, Number, Powers, Scaled, format_decimal};
use crate::support::error::Result;
use num_rational::BigRational;
use num_traits::{Float, Signed, ToPrimitive, Zero};

impl Model {
    /// The word for an `f32`, an `f64`, a rational or parsed text.
    ///
    /// The log is floored under `truncate` and rounded to nearest otherwise, and then clipped. An
    /// infinity overflows, and a NaN is invalid. In `level2` zero underflows and a negative number
    /// is invalid.
    pub fn encode(&self, number: impl Into<Number>) -> Outcome {
        self.clip(self.unclipped_number(number.into()))
    }

    fn unclipped_number(&self, number: Number) -> Value {
        match number {
            Number::Nan => Value::Invalid,
            Number::Infinity => Value::Finite { negative: false, log: i64::MAX },
            Number::NegativeInfinity => Value::Finite { negative: true, log: i64::MAX },
            Number::Finite(value) if value.is_zero() => Value::Zero,
            Number::Finite(value) => {
                let log = self.design.base().rounded_log(&value.abs(), self.log_direction());
                Value::Finite { negative: value.is_negative(), log }
            }
        }
    }

    /// As [`Self::encode`] for parsed text, but quicker, and for exponents up to ±999,999,999.
    pub(crate) fn encode_text(&self, text: &str) -> Result<Outcome> {
        let Some(decimal) = Decimal::parse(text) else {
            return Ok(self.encode(text.parse::<Number>()?));
        };
        decimal.check_size(text)?;
        let (scaled, direction) = (decimal.leading_digits(), self.log_direction());
        if scaled.digits == 0 {
            return Ok(self.clip(Value::Zero));
        }
        let log = self.decimal_powers().log(scaled, direction);
        let log = log.unwrap_or_else(|| decimal.log(self.design.base(), direction));
        Ok(self.clip(Value::Finite { negative: decimal.negative, log }))
    }

    /// Gives what [`Self::encode`] does, but sooner.
    pub(crate) fn encode_float(&self, value: f64) -> Outcome {
        self.clip(self.unclipped_float(value))
    }

    pub(super) fn unclipped_float(&self, value: f64) -> Value {
        let (digits, exponent, sign) = Float::integer_decode(value);
        let (base, negative) = (self.design.base(), sign < 0);
        let log = match digits.is_power_of_two() && base.ratio().is_none() {
            _ if value == 0.0 => return Value::Zero,
            _ if !value.is_finite() => None,
            true => Some((i64::from(exponent) + i64::from(digits.ilog2())) << base.precision()),
            false => {
                let scaled = Scaled { digits, is_cut: false, exponent: exponent.into() };
                self.binary_powers().log(scaled, self.log_direction())
            }
        };
        log.map_or_else(
            || self.unclipped_number(value.into()),
            |log| Value::Finite { negative, log },
        )
    }

    /// The word of this design for a word of another, rounded once as by [`Self::encode`]. A log
    /// halfway between two goes to the even one.
    pub fn convert(&self, source: &Model, word: u32) -> Outcome {
        self.clip(match source.decode(word) {
            Value::Finite { negative, log } => {
                let (from, direction) = (source.design.base(), self.log_direction());
                Value::Finite {
                    negative,
                    log: self.design.base().log_of_power(from, log, direction),
                }
            }
            other => other,
        })
    }

    pub(crate) fn log_direction(&self) -> Direction {
        match self.design.rounding() {
            Rounding::Truncate => Direction::Down,
            Rounding::Nearest | Rounding::Faithful => Direction::Nearest,
        }
    }

    fn binary_powers(&self) -> &Powers {
        self.caches.powers[0].get_or_init(|| Powers::new(self.design.base(), 2))
    }

    fn decimal_powers(&self) -> &Powers {
        self.caches.powers[1].get_or_init(|| Powers::new(self.design.base(), 10))
    }

    /// The nearest double, ties to even. An invalid word gives NaN.
    pub fn to_f64(&self, word: u32) -> f64 {
        self.value_to_f64(self.decode(word))
    }

    pub(super) fn value_to_f64(&self, value: Value) -> f64 {
        self.to_binary(value, f64::MANTISSA_DIGITS, f64::MIN_EXP, f64::MAX_EXP)
    }

    /// The nearest single, ties to even. An invalid word gives NaN.
    pub fn to_f32(&self, word: u32) -> f32 {
        self.to_binary(self.decode(word), f32::MANTISSA_DIGITS, f32::MIN_EXP, f32::MAX_EXP) as f32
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
            * base.power_in_units(log, 2, unit, Direction::Nearest);
        Some(if negative { -magnitude } else { magnitude })
    }

    /// The value rounded to `digits` significant digits, from 1 to 1,000. An invalid word gives `nan`.
    pub fn to_decimal(&self, word: u32, digits: u32) -> String {
        self.rounded_decimal(word, digits.clamp(1, 1000), Direction::Nearest)
    }

    /// A decimal that converts back to `word`. Under `truncate` its magnitude is rounded up.
    pub(crate) fn to_round_trip_decimal(&self, word: u32) -> String {
        // Far more than F = 23 resolves.
        const DIGITS: u32 = 17;
        let is_cut = self.log_direction() == Direction::Down;
        self.rounded_decimal(word, DIGITS, if is_cut { Direction::Up } else { Direction::Nearest })
    }

    fn rounded_decimal(&self, word: u32, digits: u32, direction: Direction) -> String {
        const MAX_QUICK_DIGITS: u32 = 18;
        let (negative, log) = match self.decode(word) {
            Value::Invalid => return "nan".into(),
            Value::Zero => return "0".into(),
            Value::Finite { negative, log: 0 } => return format_decimal(negative, &1, 0),
            Value::Finite { negative, log } => (negative, log),
        };
        let quick = Some(digits).filter(|&digits| digits <= MAX_QUICK_DIGITS);
        if let Some((units, unit)) =
            quick.and_then(|digits| self.decimal_powers().digits(log, digits, direction))
        {
            return format_decimal(negative, &units, unit);
        }
        let base = self.design.base();
        let unit = base.power_exponent(log, 10) + 1 - i64::from(digits);
        format_decimal(negative, &base.power_in_units(log, 10, unit, direction), unit)
    }

    /// The exponents are counted as `f64::MIN_EXP` and `f64::MAX_EXP` are.
    fn to_binary(&self, value: Value, digits: u32, least_exponent: i32, max_exponent: i32) -> f64 {
        let Value::Finite { negative, log } = value else {
            return if value == Value::Zero { 0.0 } else { f64::NAN };
        };
        let base = self.design.base();
        let exponent = base.power_exponent(log, 2) + 1;
        let unit = exponent.max(least_exponent.into()) - i64::from(digits);
        let magnitude = if exponent > max_exponent.into() {
            f64::INFINITY
        } else if exponent < unit {
            0.0
        } else {
            let quick = self.binary_powers().digits(
                log,
                (exponent - unit).max(1) as u32,
                Direction::Nearest,
            );
            let units = match quick {
                Some((units, quick_unit)) if quick_unit == unit => units as f64,
                _ => base
                    .power_in_units(log, 2, unit, Direction::Nearest)
                    .to_f64()
                    .expect("53 bits fit"),
            };
            libm::scalbn(units, unit as i32)
        };
        if negative { -magnitude } else { magnitude }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::{Design, Format};
    use crate::exact::Base;

    #[test]
    fn the_quick_ways_agree_with_fractions_next_to_every_kind_of_boundary() {
        let mut random = fastrand::Rng::with_seed(1);
        let bases = [Base::root_of_two(2), Base::root_of_two(23), Base::rational(25, 16)];
        for base in bases.map(Result::unwrap) {
            for rounding in [Rounding::Truncate, Rounding::Nearest] {
                let design =
                    Design::builder(base).format(Format::Signed).width(32).rounding(rounding);
                let model = Model::new(&design.build().unwrap()).unwrap();
                for _ in 0..400 {
                    let log = random.i64(-100 << base.precision()..100 << base.precision())
                        >> random.u32(..8);
                    let word = |log| model.clip(Value::Finite { negative: false, log }).word;
                    let (power, next) = (model.to_f64(word(log)), model.to_f64(word(log + 1)));
                    for value in [power, (power * next).sqrt()]
                        .map(|v| [v.next_down(), v, -v.next_up()])
                        .concat()
                    {
                        assert_eq!(model.encode_float(value), model.encode(value), "{value}");
                        let text = format!("{value:.*e}", random.usize(14..25));
                        let exact = model.encode(text.parse::<Number>().unwrap());
                        assert_eq!(model.encode_text(&text).unwrap(), exact, "{text}");
                    }
                    let digits = random.u32(1..=18);
                    let fine = model.to_rational(word(log), 200).unwrap();
                    if base.exact_power(log).is_none() {
                        assert_eq!(
                            model.to_decimal(word(log), digits),
                            crate::exact::ratio_to_decimal(&fine, digits)
                        );
                    }
                }
            }
        }
    }
}
