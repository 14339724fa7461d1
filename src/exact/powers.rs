//! Powers of the base to about 90 bits, in machine integers. They settle nearly every conversion
//! between words and decimals or floats, and say so when they cannot.

use super::Base;
use super::real::{Direction, Real};

/// Mantissas have this many fraction bits, and so stay below 16.
const POINT: u32 = 124;
const ONE: u128 = 1 << POINT;
/// Each table takes eight bits of an exponent's fraction.
const TABLES: usize = 4;
/// The relative error is below 2^-92: 2^-95 from the exponent, and as much from the series.
const TRUSTED_BITS: u32 = 88;
/// No word's log is this large, in half steps.
const MAX_HALVES: u64 = 1 << 33;

/// `digits` × radix^`exponent`, or a little more if digits were cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled {
    pub digits: u64,
    pub is_cut: bool,
    pub exponent: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Powers {
    radix: u32,
    ln_base: f64,
    /// log_radix b^(1/2), as a fraction of 128 bits.
    half_step: u128,
    ln_radix: u128,
    /// Entry i of table t is radix^(i / 256^(t + 1)).
    tables: Vec<[u128; 256]>,
}

impl Powers {
    /// `radix` is 2 or 10.
    pub fn new(base: Base, radix: u32) -> Self {
        let ln_radix = Real::ln_ratio(&radix.into(), &1.into(), 256);
        let step = base.enclose_ln(256).over(&ln_radix).expect("the radix is above 1");
        let table = |level: usize| {
            let factor = ln_radix.halved(8 * (level as u32 + 1)).exp().to_fixed(POINT);
            let mut powers = std::iter::successors(Some(ONE), |&power| times(power, factor, POINT));
            std::array::from_fn(|_| powers.next().expect("they stay below the radix"))
        };
        Self {
            radix,
            ln_base: base.ln(),
            half_step: step.to_fixed(127),
            ln_radix: ln_radix.to_fixed(POINT),
            tables: (0..TABLES).map(table).collect(),
        }
    }

    /// b^(`halves` / 2) as a mantissa from 1 to the radix, and an exponent.
    fn power(&self, halves: i64) -> (u128, i64) {
        let as_fraction = |value: u128| (value >> 64) as u64 as f64 / 2f64.powi(64);
        let fraction = self.half_step.wrapping_mul(halves as u128);
        let whole =
            halves as f64 * (self.half_step as f64 / 2f64.powi(128)) - as_fraction(fraction);
        let product = |a, b| times(a, b, POINT).expect("mantissas stay below 16");
        let rest = product(fraction << (8 * TABLES) >> (8 * TABLES + 4), self.ln_radix);
        let series = ONE + rest + product(rest, rest) / 2;
        let factors = self.tables.iter().zip(fraction.to_be_bytes());
        let mantissa =
            factors.fold(series, |value, (table, byte)| product(value, table[usize::from(byte)]));
        (mantissa, whole.round() as i64)
    }

    /// Bounds on `mantissa` × radix^`places`, with 64 fraction bits.
    fn shifted(&self, mantissa: u128, places: i64) -> Option<(u128, u128)> {
        let scale = u128::from(self.radix).checked_pow(u32::try_from(places + 1).ok()?)?;
        let value = times(mantissa / u128::from(self.radix), scale, POINT - 64)?;
        let margin = (value >> TRUSTED_BITS) + 2;
        Some((value - margin, value.checked_add(margin)?))
    }

    /// b^`log` as `digits` digits and the exponent of the last, unless it is too close to call.
    pub fn digits(&self, log: i64, digits: u32, direction: Direction) -> Option<(u64, i64)> {
        let (mantissa, exponent) = self.power(2 * log);
        let (low, high) = self.shifted(mantissa, i64::from(digits) - 1)?;
        let least = u128::from(self.radix).pow(digits - 1) << 64;
        let nudge = match direction {
            Direction::Down => 0,
            Direction::Nearest => 1 << 63,
            Direction::Up => u128::from(u64::MAX),
        };
        let units = (low + nudge) >> 64;
        let is_clear =
            units == (high + nudge) >> 64 && low >= least && high < least * u128::from(self.radix);
        is_clear.then_some((units as u64, exponent + 1 - i64::from(digits)))
    }

    /// log_b of a positive value, rounded down or to nearest, unless it is too close to call. A log
    /// that no word can hold may be off by one, or more where it saturates.
    pub fn log(&self, value: Scaled, direction: Direction) -> Option<i64> {
        let ln_radix =
            if self.radix == 2 { std::f64::consts::LN_2 } else { std::f64::consts::LN_10 };
        let ln_digits = libm::log(value.digits as f64);
        let ln_scale = value.exponent as f64 * ln_radix;
        let is_nearest = direction == Direction::Nearest;
        let estimate = (ln_digits + ln_scale) / self.ln_base + if is_nearest { 0.5 } else { 0.0 };
        let slack = 8.0 * f64::EPSILON * (1.0 + ln_digits + ln_scale.abs()) / self.ln_base;
        let (floor, boundary) = (libm::floor(estimate), libm::round(estimate));
        if (estimate - boundary).abs() > slack || boundary.abs() >= (MAX_HALVES / 2) as f64 {
            return Some(floor as i64);
        }
        let boundary = boundary as i64;
        let (mantissa, exponent) = self.power(2 * boundary - i64::from(is_nearest));
        let (low, high) = self.shifted(mantissa, exponent - value.exponent)?;
        let least = u128::from(value.digits) << 64;
        let greatest = least + if value.is_cut { u128::from(u64::MAX) } else { 0 };
        (least > high || greatest < low).then(|| boundary - i64::from(greatest < low))
    }
}

/// ⌊a × b / 2^`places`⌋, if it fits. `places` is from 1 to 127.
fn times(a: u128, b: u128, places: u32) -> Option<u128> {
    let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
    let ((a_high, a_low), (b_high, b_low)) = (halves(a), halves(b));
    let (carry, lowest) = halves(a_low * b_low);
    let (first_carry, first) = halves(a_high * b_low + carry);
    let (second_carry, second) = halves(a_low * b_high + first);
    let (high, low) = (a_high * b_high + first_carry + second_carry, second << 64 | lowest);
    (high >> places == 0).then(|| high << (128 - places) | low >> places)
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_bigint::BigInt;

    #[test]
    fn powers_are_four_bits_better_than_they_are_trusted_to_be() {
        let mut random = fastrand::Rng::with_seed(1);
        let bases = [Base::root_of_two(1), Base::root_of_two(23), Base::rational(199, 100)];
        for base in bases.map(Result::unwrap) {
            for (radix, digits) in [(2, 120), (10, 36)] {
                let powers = Powers::new(base, radix);
                for _ in 0..200 {
                    let log = random.i64(-1 << 32..1 << 32) >> random.u32(..24);
                    let (mantissa, exponent) = powers.power(2 * log);
                    let exact =
                        base.power_in_units(log, radix, exponent - digits, Direction::Nearest);
                    let found =
                        (BigInt::from(mantissa) * BigInt::from(radix).pow(digits as u32)) >> POINT;
                    let error: BigInt = (found - &exact) << (TRUSTED_BITS + 4);
                    assert!(error.magnitude() < exact.magnitude(), "{base}^{log}");
                }
            }
        }
    }
}
