//! The base b, and exact logarithms and powers of it.

use super::Direction;
use super::real::{Real, decide};
use crate::support::error::{Error, Result, quoted, refuse};
use num_bigint::BigInt;
use num_integer::{Integer, Roots};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};
use std::cmp::Ordering;
use std::fmt;

pub(crate) const MAX_PRECISION: u32 = 23;
/// Powers up to this size are worked out as fractions. Larger ones cannot be rounding ties.
const MAX_EXACT_BITS: u64 = 1 << 16;

/// The base of the logarithms: 2^(1/2^F), or a fraction P/Q between 1 and 2.
///
/// ```
/// use lns_alu::{Base, BigRational};
///
/// let base: Base = "12500001/12500000".parse()?;
/// assert_eq!(base.precision(), 23);
/// assert_eq!(base.floor_log(&BigRational::from_integer(2.into()))?, 8_664_340);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Base {
    /// P and Q in lowest terms, or `None` for the root of two.
    ratio: Option<(u64, u64)>,
    precision: u32,
    ln: f64,
}

impl Base {
    /// The irrational base 2^(1/2^F), for F from 1 to 23.
    pub fn root_of_two(f: u32) -> Result<Self> {
        if !(1..=MAX_PRECISION).contains(&f) {
            refuse!("F = {f} is out of range: give --f a value from 1 to {MAX_PRECISION}");
        }
        Ok(Self { ratio: None, precision: f, ln: std::f64::consts::LN_2 / f64::from(1 << f) })
    }

    /// The base P/Q, which must meet axiom 1 (1 < Q < P < 2Q) and have a precision up to 23.
    pub fn rational(p: u64, q: u64) -> Result<Self> {
        if !(1 < q && q < p && p - q < q) {
            refuse!("base {p}/{q} breaks axiom 1: choose P/Q with 1 < Q < P < 2Q, such as 3/2");
        }
        let common = p.gcd(&q);
        let ln = Real::ln_ratio(&p.into(), &q.into(), 256).to_f64();
        let mut base = Self { ratio: Some((p / common, q / common)), precision: 0, ln };
        let two = BigRational::from_integer(2.into());
        base.precision = base.enclosed_floor_log(&two).bits() as u32 - 1;
        if base.precision > MAX_PRECISION {
            refuse!(
                "base {p}/{q} has precision {}, and the maximum is {MAX_PRECISION}: choose a base \
                 further from 1, such as 12500001/12500000",
                base.precision
            );
        }
        Ok(base)
    }

    /// The paper's F: ⌊log2(log_b 2)⌋.
    pub fn precision(&self) -> u32 {
        self.precision
    }

    /// P and Q in lowest terms, if the base is rational.
    pub fn ratio(&self) -> Option<(u64, u64)> {
        self.ratio
    }

    /// ln b, to the nearest double.
    pub(crate) fn ln(&self) -> f64 {
        self.ln
    }

    pub(super) fn enclose_ln(&self, bits: u64) -> Real {
        match self.ratio {
            None => Real::ln_two(bits).halved(self.precision),
            Some((p, q)) => Real::ln_ratio(&p.into(), &q.into(), bits),
        }
    }

    /// FLOOR_LOG: the greatest k with b^k ≤ `value`, which must be positive.
    pub fn floor_log(&self, value: &BigRational) -> Result<i64> {
        if !value.is_positive() {
            refuse!("{value} has no logarithm: give a positive number");
        }
        Ok(self.locate(value).0)
    }

    /// CEILING_LOG: the least k with `value` ≤ b^k. The value must be positive.
    pub fn ceiling_log(&self, value: &BigRational) -> Result<i64> {
        Ok(self.floor_log(value)? + i64::from(self.exact_log(value).is_none()))
    }

    /// The integer nearest to log_b `value`, ties to even. The value must be positive.
    pub fn nearest_log(&self, value: &BigRational) -> Result<i64> {
        let floor = self.floor_log(value)?;
        Ok(match self.compare(&value.pow(2), 2 * floor + 1) {
            Ordering::Less => floor,
            Ordering::Equal => floor + (floor & 1),
            Ordering::Greater => floor + 1,
        })
    }

    /// log_b of a positive value as an integer.
    pub(crate) fn rounded_log(&self, value: &BigRational, direction: Direction) -> i64 {
        let log = match direction {
            Direction::Down => self.floor_log(value),
            Direction::Nearest => self.nearest_log(value),
            Direction::Up => self.ceiling_log(value),
        };
        log.expect("the value is positive")
    }

    /// log_b of `other`^`k`, rounded down or to nearest, ties to even.
    pub(crate) fn log_of_power(&self, other: Base, k: i64, direction: Direction) -> i64 {
        let Some((top, bottom)) = self.exact_log_of(other) else {
            let estimate = k as f64 * other.ln / self.ln
                + if direction == Direction::Nearest { 0.5 } else { 0.0 };
            if k == 0
                || (estimate - estimate.round()).abs() > 8.0 * f64::EPSILON * (1.0 + estimate.abs())
            {
                return estimate.floor() as i64;
            }
            let log = |bits| other.enclose_ln(bits).times(k).over(&self.enclose_ln(bits));
            return decide(|bits| log(bits)?.rounded(direction))
                .to_i64()
                .expect("logs have 56 bits");
        };
        let (floor, rest) = (k * top).div_mod_floor(&bottom);
        let is_nearer_above = 2 * rest + (floor & 1) > bottom;
        floor + i64::from(direction == Direction::Nearest && is_nearer_above)
    }

    /// log_b `other` as a fraction, if it is one. Two ratios are then powers of one ratio.
    fn exact_log_of(&self, other: Base) -> Option<(i64, i64)> {
        match (self.ratio, other.ratio) {
            (None, None) => Some((1 << self.precision, 1 << other.precision)),
            (Some(own), Some(other)) => {
                let (root, power) = least_root(own);
                let (other_root, other_power) = least_root(other);
                (root == other_root).then_some((other_power.into(), power.into()))
            }
            _ => None,
        }
    }

    /// How `value` compares with b^`exponent`.
    pub fn compare(&self, value: &BigRational, exponent: i64) -> Ordering {
        if !value.is_positive() {
            return Ordering::Less;
        }
        let (floor, exact) = self.locate(value);
        floor.cmp(&exponent).then(if exact { Ordering::Equal } else { Ordering::Greater })
    }

    /// The k with b^k = `value`, if there is one.
    pub fn exact_log(&self, value: &BigRational) -> Option<i64> {
        if !value.is_positive() {
            return None;
        }
        let (top, bottom) = (value.numer(), value.denom());
        let (larger, smaller, sign) =
            if top >= bottom { (top, bottom, 1) } else { (bottom, top, -1) };
        let steps = match self.ratio {
            None => {
                let octaves = larger.trailing_zeros()?;
                (smaller.is_one() && larger.bits() == octaves + 1)
                    .then_some((octaves as i64) << self.precision)?
            }
            Some((p, q)) => {
                let steps = (ln_integer(larger) / libm::log(p as f64)).round() as u32;
                (BigInt::from(p).pow(steps) == *larger && BigInt::from(q).pow(steps) == *smaller)
                    .then_some(i64::from(steps))?
            }
        };
        Some(sign * steps)
    }

    /// log_b of a positive value, good to about 15 digits.
    pub(crate) fn estimate_log(&self, value: &BigRational) -> f64 {
        ln_ratio(value) / self.ln
    }

    /// The floor log of a positive value, and whether it is exact.
    fn locate(&self, value: &BigRational) -> (i64, bool) {
        let estimate = self.estimate_log(value);
        let size = (value.numer().bits() + value.denom().bits()) as f64;
        let slack = size * 32.0 * f64::EPSILON / self.ln;
        if (estimate - estimate.round()).abs() > slack {
            return (estimate.floor() as i64, false);
        }
        match self.exact_log(value) {
            Some(log) => (log, true),
            None => {
                (self.enclosed_floor_log(value).to_i64().expect("the value fits memory"), false)
            }
        }
    }

    fn enclosed_floor_log(&self, value: &BigRational) -> BigInt {
        decide(|bits| {
            Real::ln_ratio(value.numer(), value.denom(), bits).over(&self.enclose_ln(bits))?.floor()
        })
    }

    /// b^k as a fraction, if it is one, of at most 65,536 bits.
    pub fn exact_power(&self, k: i64) -> Option<BigRational> {
        let (p, q, exponent) = match self.ratio {
            Some((p, q)) => (p, q, k),
            None if k.trailing_zeros() >= self.precision => (2, 1, k >> self.precision),
            None => return None,
        };
        (exponent.unsigned_abs() <= MAX_EXACT_BITS / u64::from(p.ilog2() + 1))
            .then(|| BigRational::new_raw(p.into(), q.into()).pow(exponent as i32))
    }

    /// ⌊log_radix b^k⌋.
    pub(crate) fn power_exponent(&self, k: i64, radix: u32) -> i64 {
        if k == 0 || (radix == 2 && self.ratio.is_none()) {
            return k >> self.precision;
        }
        let estimate = k as f64 * self.ln / libm::log(radix.into());
        if (estimate - estimate.round()).abs() > 16.0 * f64::EPSILON * estimate.abs() {
            return estimate.floor() as i64;
        }
        let floor = decide(|bits| {
            self.enclose_ln(bits).times(k).over(&Real::integer(radix, bits).ln()?)?.floor()
        });
        floor.to_i64().expect("the radix is above the base")
    }

    /// b^k / radix^`unit`, as an integer. A tie goes to even.
    pub(crate) fn power_in_units(
        &self,
        k: i64,
        radix: u32,
        unit: i64,
        direction: Direction,
    ) -> BigInt {
        if let Some(power) = self.exact_power(k) {
            let scale = |exponent: i64| BigInt::from(radix).pow(exponent.max(0) as u32);
            let (top, bottom) = (power.numer() * scale(-unit), power.denom() * scale(unit));
            return match direction {
                Direction::Down => top / bottom,
                Direction::Nearest => divide_to_even(&top, &bottom),
                Direction::Up => Integer::div_ceil(&top, &bottom),
            };
        }
        decide(|bits| {
            let ln_unit = Real::integer(radix, bits).ln()?.times(unit);
            self.enclose_ln(bits).times(k).minus(&ln_unit).exp().rounded(direction)
        })
    }
}

/// The least ratio of which P/Q is a power, and the exponent.
fn least_root((p, q): (u64, u64)) -> ((u64, u64), u32) {
    let root = |power: u32| {
        let root = (p.nth_root(power), q.nth_root(power));
        ((root.0.pow(power), root.1.pow(power)) == (p, q)).then_some((root, power))
    };
    (2..=q.ilog2()).rev().find_map(root).unwrap_or(((p, q), 1))
}

/// The quotient of positive integers, to nearest, ties to even.
pub(super) fn divide_to_even(numerator: &BigInt, denominator: &BigInt) -> BigInt {
    let (quotient, remainder) = numerator.div_rem(denominator);
    match (remainder * 2u32).cmp(denominator) {
        Ordering::Less => quotient,
        Ordering::Equal if quotient.is_even() => quotient,
        _ => quotient + 1,
    }
}

/// ln of a positive fraction of any size.
pub(crate) fn ln_ratio(value: &BigRational) -> f64 {
    ln_integer(value.numer()) - ln_integer(value.denom())
}

fn ln_integer(value: &BigInt) -> f64 {
    let dropped = value.bits().saturating_sub(64);
    let top = (value >> dropped).to_f64().expect("64 bits fit a double");
    libm::log(top) + dropped as f64 * std::f64::consts::LN_2
}

impl std::str::FromStr for Base {
    type Err = Error;

    /// Reads `P/Q`.
    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split_once('/').map(|(p, q)| (p.trim().parse(), q.trim().parse()));
        let Some((Ok(p), Ok(q))) = parts else {
            refuse!(
                "{} is not a base: write P/Q with whole numbers below 2^64, such as 3/2",
                quoted(text)
            );
        };
        Self::rational(p, q)
    }
}

impl fmt::Display for Base {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ratio {
            None => write!(out, "2^(1/{})", 1u32 << self.precision),
            Some((p, q)) => write!(out, "{p}/{q}"),
        }
    }
}
