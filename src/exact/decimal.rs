//! A decimal as it is written, whose exponent may be far too large to multiply out.

use super::Base;
use super::powers::Scaled;
use super::real::Direction;
use super::real::{Real, decide};
use crate::support::error::{Result, quoted, refuse};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

pub(super) const MAX_CHARACTERS: usize = 2000;
/// The most that is multiplied out.
pub(super) const MAX_EXACT_EXPONENT: u32 = 9999;
/// No word's value is beyond 10^±647,000,000.
const MAX_EXPONENT: u32 = 999_999_999;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Decimal<'a> {
    pub negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i64,
}

impl<'a> Decimal<'a> {
    /// `None` unless `text` is like `-1.5e3`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
        let digits =
            |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let (whole, rest) = digits(unsigned);
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), digits);
        let exponent = match rest.strip_prefix(['e', 'E']) {
            Some(exponent) => {
                let (size, rest) =
                    digits(exponent.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(exponent));
                let size = (!size.is_empty() && rest.is_empty())
                    .then(|| size.parse().unwrap_or(u32::MAX))?;
                if exponent.starts_with(['-', '\u{2212}']) { -i64::from(size) } else { size.into() }
            }
            None => rest.is_empty().then_some(0)?,
        };
        let negative = text.starts_with(['-', '\u{2212}']);
        let is_usable = whole.len() + fraction.len() > 0 && text.len() <= MAX_CHARACTERS;
        is_usable.then_some(Self { negative, whole, fraction, exponent })
    }

    /// Refuses an exponent beyond `most`. `text` is what the message shows.
    pub(super) fn check_exponent(&self, most: u32, text: &str) -> Result<()> {
        if self.exponent.abs() > most.into() {
            refuse!("the exponent of {} is too large: keep it within ±{most}", quoted(text));
        }
        Ok(())
    }

    /// Refuses an exponent that is beyond every word's value by far.
    pub fn check_size(&self, text: &str) -> Result<()> {
        self.check_exponent(MAX_EXPONENT, text)
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0')
    }

    /// The exponent of the last digit.
    fn unit(&self) -> i64 {
        self.exponent - self.fraction.len() as i64
    }

    /// The magnitude's first 19 digits. They are zero only for zero.
    pub fn leading_digits(&self) -> Scaled {
        let mut scaled = Scaled { digits: 0, is_cut: false, exponent: self.unit() };
        for digit in self.digits() {
            if scaled.digits < 10u64.pow(18) {
                scaled.digits = 10 * scaled.digits + u64::from(digit);
            } else {
                scaled.is_cut |= digit != 0;
                scaled.exponent += 1;
            }
        }
        scaled
    }

    fn significand(&self) -> BigInt {
        let digits: Vec<u8> = self.digits().collect();
        BigInt::from_radix_be(num_bigint::Sign::Plus, &digits, 10).expect("they are digits")
    }

    /// The exponent must be small enough to multiply out.
    pub(super) fn magnitude(&self) -> BigRational {
        let power = BigInt::from(10).pow(self.unit().unsigned_abs() as u32);
        let digits = self.significand();
        if self.unit() < 0 { BigRational::new(digits, power) } else { (digits * power).into() }
    }

    /// log_b of the magnitude, which must not be zero, rounded down or to nearest.
    pub fn log(&self, base: Base, direction: Direction) -> i64 {
        if self.exponent.abs() <= MAX_EXACT_EXPONENT.into() {
            return base.rounded_log(&self.magnitude(), direction);
        }
        // A power of the base, or its root, that is this far from 1 has more digits than text may.
        let log = decide(|bits| {
            let ln = |value: BigInt| Real::ln_ratio(&value, &1.into(), bits);
            let log = ln(self.significand())
                .plus(&ln(10.into()).times(self.unit()))
                .over(&base.enclose_ln(bits))?;
            log.rounded(direction)
        });
        log.to_i64().expect("the exponent is limited")
    }
}
