//! Numbers as people write them, read exactly.

use super::base::{divide_to_even, ln_ratio};
use super::decimal::{Decimal, MAX_CHARACTERS, MAX_EXACT_EXPONENT};
use crate::support::error::{Error, Result, quoted, refuse};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// A number to convert: a fraction, or one of the values that only floats have.
///
/// Text such as `3`, `-1/3`, `0.1`, `1e-9`, `inf` and `nan` parses exactly. It may have up to 2,000
/// characters and a decimal exponent up to ±9,999.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Number {
    /// A rational number. -0 is 0.
    Finite(BigRational),
    /// +∞.
    Infinity,
    /// -∞.
    NegativeInfinity,
    /// Any NaN, whatever its sign and payload.
    Nan,
}

impl Number {
    /// The nearest double.
    pub(crate) fn to_f64(&self) -> f64 {
        match self {
            Self::Finite(value) => num_traits::ToPrimitive::to_f64(value).unwrap_or(f64::NAN),
            Self::Infinity => f64::INFINITY,
            Self::NegativeInfinity => f64::NEG_INFINITY,
            Self::Nan => f64::NAN,
        }
    }
}

impl From<BigRational> for Number {
    fn from(value: BigRational) -> Self {
        Self::Finite(value)
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        match BigRational::from_float(value) {
            Some(finite) => Self::Finite(finite),
            None if value.is_nan() => Self::Nan,
            None if value > 0.0 => Self::Infinity,
            None => Self::NegativeInfinity,
        }
    }
}

impl From<f32> for Number {
    fn from(value: f32) -> Self {
        f64::from(value).into()
    }
}

impl std::str::FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().replace('\u{2212}', "-").to_ascii_lowercase();
        if plain.len() > MAX_CHARACTERS {
            refuse!(
                "{} is too long: a number has at most {MAX_CHARACTERS} characters",
                quoted(text)
            );
        }
        let negative = plain.starts_with('-');
        let unsigned = plain.strip_prefix(['-', '+']).unwrap_or(&plain);
        let magnitude = match (unsigned, unsigned.split_once('/')) {
            ("nan", _) => return Ok(Self::Nan),
            ("inf" | "infinity", _) if negative => return Ok(Self::NegativeInfinity),
            ("inf" | "infinity", _) => return Ok(Self::Infinity),
            (_, None) => decimal(unsigned, text)?,
            (_, Some((top, bottom))) => {
                let (top, bottom) = (decimal(top.trim(), text)?, decimal(bottom.trim(), text)?);
                if bottom.is_zero() {
                    refuse!("{} divides by zero: give a denominator other than 0", quoted(text));
                }
                top / bottom
            }
        };
        Ok(Self::Finite(if negative { -magnitude } else { magnitude }))
    }
}

fn decimal(text: &str, whole_text: &str) -> Result<BigRational> {
    let Some(decimal) = Decimal::parse(text).filter(|_| !text.starts_with(['-', '+'])) else {
        refuse!("{} is not a number: write it like 3, -1/3, 0.1 or 1e-9", quoted(whole_text));
    };
    decimal.check_exponent(MAX_EXACT_EXPONENT, whole_text)?;
    Ok(decimal.magnitude())
}

/// A fraction in decimal, correctly rounded to `digits` significant digits.
pub(crate) fn ratio_to_decimal(value: &BigRational, digits: u32) -> String {
    if value.is_zero() {
        return "0".into();
    }
    let magnitude = value.abs();
    let scale = |exponent: i64| BigInt::from(10).pow(exponent.max(0) as u32);
    let in_units = |unit: i64| (magnitude.numer() * scale(-unit), magnitude.denom() * scale(unit));
    let guess = (ln_ratio(&magnitude) / std::f64::consts::LN_10).round() as i64;
    let (top, bottom) = in_units(guess);
    let unit = guess - i64::from(top < bottom) + 1 - i64::from(digits);
    let (top, bottom) = in_units(unit);
    format_decimal(value.is_negative(), &divide_to_even(&top, &bottom), unit)
}

/// ±`significand` × 10^`unit`, with an exponent only where plain digits would be long.
pub(crate) fn format_decimal(negative: bool, significand: &impl ToString, unit: i64) -> String {
    let all_digits = significand.to_string();
    let exponent = unit + all_digits.len() as i64 - 1;
    let digits = all_digits.trim_end_matches('0');
    let with_point = |at: usize| match digits.split_at_checked(at) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<at$}"),
    };
    let text = match exponent {
        0..=15 => with_point(exponent as usize + 1),
        -5..=-1 => format!("0.{}{digits}", "0".repeat((-exponent - 1) as usize)),
        _ => format!("{}e{exponent}", with_point(1)),
    };
    if negative { format!("-{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ratio(top: i64, bottom: i64) -> BigRational {
        BigRational::new(top.into(), bottom.into())
    }

    #[test]
    fn text_is_read_exactly() {
        for (text, top, bottom) in [
            ("3", 3, 1),
            ("1/3", 1, 3),
            ("0.1", 1, 10),
            ("1e-9", 1, 1_000_000_000),
            ("-.5E+1", -5, 1),
            (" +2. ", 2, 1),
            ("-0", 0, 1),
            ("\u{2212}1.5 / 2", -3, 4),
        ] {
            assert_eq!(text.parse::<Number>().unwrap(), ratio(top, bottom).into(), "{text}");
        }
    }

    #[test]
    fn malformed_text_is_refused() {
        for text in [
            "",
            ".",
            "1e",
            "e5",
            "1/0",
            "1/2/3",
            "--1",
            "1_0",
            "0x10",
            "1e10000",
            "1,5",
            "1e-2147483648",
        ] {
            assert!(text.parse::<Number>().is_err(), "{text}");
        }
    }

    #[test]
    fn decimals_are_rounded_and_short() {
        for (top, bottom, text) in [
            (2, 3, "0.6667"),
            (1000, 1, "1000"),
            (99999, 10000, "10"),
            (-1, 8000, "-0.000125"),
            (1, 3_000_000, "3.333e-7"),
            (12345, 1, "12340"),
            (9999, 10, "999.9"),
        ] {
            assert_eq!(ratio_to_decimal(&ratio(top, bottom), 4), text);
        }
    }
}
