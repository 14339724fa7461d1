//! FPCore's numbers.

use crate::exact::Number;
use crate::support::error::{Result, quoted, refuse};
use num_bigint::BigInt;
use num_rational::BigRational;

/// With these, a number still has few enough digits to be written in a program.
const MAX_BITS: u64 = 1600;
const MAX_HEX_DIGITS: usize = 64;

/// The irrational constants, to 30 places.
const NAMED: [(&str, &str); 13] = [
    ("E", "2.718281828459045235360287471353"),
    ("LOG2E", "1.442695040888963407359924681002"),
    ("LOG10E", "0.434294481903251827651128918917"),
    ("LN2", "0.693147180559945309417232121458"),
    ("LN10", "2.302585092994045684017991454684"),
    ("PI", crate::lang::PI),
    ("PI_2", "1.570796326794896619231321691640"),
    ("PI_4", "0.785398163397448309615660845820"),
    ("M_1_PI", "0.318309886183790671537767526745"),
    ("M_2_PI", "0.636619772367581343075535053490"),
    ("M_2_SQRTPI", "1.128379167095512573896158903122"),
    ("SQRT2", "1.414213562373095048801688724210"),
    ("SQRT1_2", "0.707106781186547524400844362105"),
];

pub(super) fn named(word: &str) -> Option<BigRational> {
    number(NAMED.iter().find(|constant| constant.0 == word)?.1)?.ok()
}

/// A decimal, a fraction or a hex float. `None` if the word is a symbol.
pub(super) fn number(word: &str) -> Option<Result<BigRational>> {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
    if !unsigned.strip_prefix('.').unwrap_or(unsigned).starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let size = match unsigned.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => hex(digits, word),
        None => unsigned.parse().map(|number| match number {
            Number::Finite(value) => value,
            _ => unreachable!("digits are finite"),
        }),
    };
    Some(size.map(|size| if word.starts_with('-') { -size } else { size }))
}

fn hex(text: &str, word: &str) -> Result<BigRational> {
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let digits = format!("{whole}{fraction}");
    let is_hex = digits.len() <= MAX_HEX_DIGITS && digits.bytes().all(|c| c.is_ascii_hexdigit());
    let significand = is_hex.then(|| BigInt::parse_bytes(digits.as_bytes(), 16)).flatten();
    let Some((significand, exponent)) = significand.zip(exponent.parse::<i32>().ok()) else {
        refuse!(
            "{} is not a number: write it like 0x1.8p-3, with up to {MAX_HEX_DIGITS} digits",
            quoted(word)
        );
    };
    scaled(significand, i64::from(exponent) - 4 * fraction.len() as i64, 2.into())
}

/// `significand` × `radix`^`exponent`.
pub(super) fn scaled(significand: BigInt, exponent: i64, radix: BigInt) -> Result<BigRational> {
    if radix < 2.into() || exponent.unsigned_abs().saturating_mul(radix.bits() - 1) > MAX_BITS {
        refuse!(
            "this number is out of range: use a base of 2 or more, and stay within 2^±{MAX_BITS}"
        );
    }
    Ok(BigRational::from_integer(radix).pow(exponent as i32) * significand)
}
