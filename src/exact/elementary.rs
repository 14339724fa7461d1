//! Logs, exponentials and roots of fractions: exact where they are fractions, and else to about a
//! thousand bits. Each result says which.

use super::real::Real;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

const BITS: u64 = 1088;
/// Past 2^± this, an exponential is not worked out.
const MAX_OCTAVES: u32 = 100_000;

/// The value must be positive.
pub(crate) fn log(value: &BigRational, is_natural: bool) -> (BigRational, bool) {
    let (top, bottom) = (value.numer(), value.denom());
    if value.is_one()
        || !is_natural && [top, bottom].iter().all(|part| part.magnitude().count_ones() == 1)
    {
        return (BigRational::from_integer(BigInt::from(top.bits()) - bottom.bits()), true);
    }
    // Near 1 the log has as many leading zeros as the difference.
    let bits = BITS + bottom.bits().saturating_sub((top - bottom).bits());
    let ln = Real::ln_ratio(top, bottom, bits).to_ratio();
    (if is_natural { ln } else { ln / Real::ln_two(BITS).to_ratio() }, false)
}

pub(crate) fn exp(value: &BigRational, is_natural: bool) -> Option<(BigRational, bool)> {
    let ln_two = Real::ln_two(BITS).to_ratio();
    let octaves = if is_natural { value / &ln_two } else { value.clone() };
    let whole = octaves.floor().to_i32().filter(|whole| whole.unsigned_abs() <= MAX_OCTAVES)?;
    let power = BigRational::from_integer(2.into()).pow(whole);
    let rest = &octaves - octaves.floor();
    Some(if rest.is_zero() {
        (power, !is_natural || whole == 0)
    } else {
        (power * Real::ratio(&(rest * ln_two), BITS).exp().to_ratio(), false)
    })
}

/// The value must be positive.
pub(crate) fn power(value: &BigRational, exponent: &BigRational) -> Option<(BigRational, bool)> {
    let (rough, _) = exp(&(log(value, false).0 * exponent), false)?;
    let exact = || {
        let (degree, times) = (exponent.denom().to_u32()?, exponent.numer().to_i32()?);
        let root =
            |part: &BigInt| Some(part.nth_root(degree)).filter(|root| root.pow(degree) == *part);
        Some(BigRational::new(root(value.numer())?, root(value.denom())?).pow(times))
    };
    Some(exact().map_or((rough, false), |exact| (exact, true)))
}

/// The bits that keep a small value's leading ones.
fn bits_for_size_of(value: &BigRational) -> u64 {
    BITS + value.denom().bits().saturating_sub(value.numer().bits())
}

pub(crate) fn pi() -> BigRational {
    Real::pi(BITS).to_ratio()
}

pub(crate) fn atan(value: &BigRational) -> BigRational {
    if bits_for_size_of(value) > 2 * BITS {
        return value.clone();
    }
    let angle = Real::ratio(&value.abs(), bits_for_size_of(value))
        .atan()
        .expect("its divisors are 1 or more");
    angle.to_ratio() * value.signum()
}

/// The sine of `value` plus so many quarter turns, to about a thousand places. `None` past 2^1000.
pub(crate) fn sin(value: &BigRational, quarter_turns: u32) -> Option<BigRational> {
    let whole_bits = Some(value.to_integer().bits()).filter(|&bits| bits <= 1000)?;
    if quarter_turns == 0 && bits_for_size_of(value) > 2 * BITS {
        return Some(value.clone());
    }
    let bits = bits_for_size_of(value).min(2 * BITS);
    let turn = Real::pi(bits + whole_bits).times(2).to_ratio();
    let angle = value + &turn * BigRational::new(quarter_turns.into(), 4.into());
    Some(Real::ratio(&(&angle - (&angle / &turn).round() * turn), bits).sin().to_ratio())
}
