//! Interval arithmetic on bignum fixed point. Every operation rounds outward, so the true value is
//! always inside, and [`decide`] narrows the intervals until an answer is certain.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// Which way a log or a power goes to an integer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Down,
    Nearest,
    Up,
}

/// A real number between `low / 2^bits` and `high / 2^bits`.
#[derive(Clone, Debug)]
pub(super) struct Real {
    low: BigInt,
    high: BigInt,
    bits: u64,
}

/// Doubles the precision until `attempt` is sure. The caller rules out exact ties first.
pub(super) fn decide<T>(mut attempt: impl FnMut(u64) -> Option<T>) -> T {
    let mut bits = 128;
    loop {
        if let Some(answer) = attempt(bits) {
            return answer;
        }
        bits *= 2;
    }
}

impl Real {
    pub fn integer(value: impl Into<BigInt>, bits: u64) -> Self {
        let scaled: BigInt = value.into() << bits;
        Self { low: scaled.clone(), high: scaled, bits }
    }

    pub fn ratio(value: &BigRational, bits: u64) -> Self {
        let low = (value.numer() << bits).div_floor(value.denom());
        Self { high: &low + 1, low, bits }
    }

    /// ln(numerator / denominator), both positive.
    pub fn ln_ratio(numerator: &BigInt, denominator: &BigInt, bits: u64) -> Self {
        let octaves = numerator.bits() as i64 - denominator.bits() as i64;
        let top = numerator << (-octaves).max(0);
        let bottom = denominator << octaves.max(0);
        let rest = Self::twice_atanh(&(&top - &bottom).abs(), &(&top + &bottom), bits);
        let whole = Self::ln_two(bits).times(octaves);
        if top >= bottom { whole.plus(&rest) } else { whole.minus(&rest) }
    }

    pub fn ln_two(bits: u64) -> Self {
        Self::twice_atanh(&1.into(), &3.into(), bits)
    }

    /// For a ratio from 0 to 1/3, where each floored term is less than 3 units short.
    fn twice_atanh(numerator: &BigInt, denominator: &BigInt, bits: u64) -> Self {
        let mut power = (numerator << bits) / denominator;
        let square = (&power * &power) >> bits;
        let mut sum = BigInt::zero();
        let mut terms = 0u64;
        while !power.is_zero() {
            sum += &power / (2 * terms + 1);
            power = (power * &square) >> bits;
            terms += 1;
        }
        Self { high: (&sum + 3 * (terms + 2)) * 2, low: sum * 2, bits }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { low: &self.low + &other.low, high: &self.high + &other.high, bits: self.bits }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.times(-1))
    }

    pub fn times(&self, factor: i64) -> Self {
        let (a, b) = (&self.low * factor, &self.high * factor);
        let (low, high) = if factor < 0 { (b, a) } else { (a, b) };
        Self { low, high, bits: self.bits }
    }

    pub fn product(&self, other: &Self) -> Self {
        let with = |end: &BigInt| [&other.low, &other.high].map(|by| (end * by) >> self.bits);
        let mut corners = [with(&self.low), with(&self.high)].concat();
        corners.sort();
        Self { high: &corners[3] + 1, low: corners.swap_remove(0), bits: self.bits }
    }

    /// This number, with anything up to the size of `rest` added or taken away.
    fn give_or_take(&self, rest: &Self) -> Self {
        let size = rest.low.abs().max(rest.high.abs());
        Self { low: &self.low - &size, high: &self.high + size, bits: self.bits }
    }

    fn ratio_times(&self, top: i64, bottom: i64) -> Self {
        let Self { low, high, bits } = self.times(top);
        Self { low: low.div_floor(&bottom.into()), high: high.div_floor(&bottom.into()) + 1, bits }
    }

    pub fn pi(bits: u64) -> Self {
        Self::integer(1, bits).atan().expect("1 is positive").times(4)
    }

    /// The arctangent of a number that is not negative, by Euler's series.
    pub fn atan(&self) -> Option<Self> {
        let one = Self::integer(1, self.bits);
        if self.low > one.low {
            return Some(Self::pi(self.bits).halved(1).minus(&one.over(self)?.atan()?));
        }
        let square = self.product(self);
        let ratio = square.over(&one.plus(&square))?;
        let (mut term, mut sum) = (self.over(&one.plus(&square))?, Self::integer(0, self.bits));
        for index in 1..=self.bits as i64 {
            sum = sum.plus(&term);
            term = term.product(&ratio).ratio_times(2 * index, 2 * index + 1);
        }
        // Each term is about half the one before, or less.
        Some(sum.give_or_take(&term.times(3)))
    }

    /// The sine by Taylor's series, for a number from -4 to 4.
    pub fn sin(&self) -> Self {
        let (square, mut term, mut sum) =
            (self.product(self), self.clone(), Self::integer(0, self.bits));
        for index in 1..=self.bits as i64 / 4 {
            sum = sum.plus(&term);
            term = term.product(&square).ratio_times(-1, 2 * index * (2 * index + 1));
        }
        // The terms alternate and fall.
        sum.give_or_take(&term)
    }

    pub fn halved(&self, times: u32) -> Self {
        Self { low: &self.low >> times, high: (&self.high >> times) + 1, bits: self.bits }
    }

    /// `None` until the divisor is certainly positive.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        if !divisor.low.is_positive() {
            return None;
        }
        let quotients =
            |end: &BigInt| [&divisor.low, &divisor.high].map(|by| (end << self.bits).div_floor(by));
        let ([a, b], [c, d]) = (quotients(&self.low), quotients(&self.high));
        Some(Self { low: a.min(b), high: c.max(d) + 1, bits: self.bits })
    }

    /// `None` until the argument is certainly positive.
    pub fn ln(&self) -> Option<Self> {
        let one = BigInt::one() << self.bits;
        self.low.is_positive().then(|| Self {
            low: Self::ln_ratio(&self.low, &one, self.bits).low,
            high: Self::ln_ratio(&self.high, &one, self.bits).high,
            bits: self.bits,
        })
    }

    pub fn exp(&self) -> Self {
        Self {
            low: Self::exp_point(&self.low, self.bits).low,
            high: Self::exp_point(&self.high, self.bits).high,
            bits: self.bits,
        }
    }

    fn exp_point(scaled: &BigInt, bits: u64) -> Self {
        if scaled.is_negative() {
            let inverse = Self::exp_point(&-scaled, bits);
            return Self::integer(1, bits).over(&inverse).expect("e^x is at least 1 for x > 0");
        }
        // Below 1/16, each floored Taylor term is less than 2 units short.
        let halvings = (scaled.bits() + 4).saturating_sub(bits);
        let mut term = BigInt::one() << bits;
        let mut low = BigInt::zero();
        let mut terms = 0u64;
        while !term.is_zero() {
            low += &term;
            terms += 1;
            term = ((term * scaled) >> (bits + halvings)) / terms;
        }
        let mut high = &low + 2 * (terms + 2);
        for _ in 0..halvings {
            low = (&low * &low) >> bits;
            high = ((&high * &high) >> bits) + 1;
        }
        Self { low, high, bits }
    }

    /// The floor, once both ends agree on it.
    pub fn floor(&self) -> Option<BigInt> {
        let floor = &self.low >> self.bits;
        (floor == &self.high >> self.bits).then_some(floor)
    }

    /// The value, which must not be an integer or a tie, once both ends round alike.
    pub fn rounded(&self, direction: Direction) -> Option<BigInt> {
        match direction {
            Direction::Down => self.floor(),
            Direction::Nearest => self.plus(&Self::integer(1, self.bits).halved(1)).floor(),
            Direction::Up => Some(self.floor()? + 1),
        }
    }

    /// The lower end with `places` fraction bits, which must fit.
    pub fn to_fixed(&self, places: u32) -> u128 {
        (&self.low >> (self.bits - u64::from(places))).to_u128().expect("the value fits")
    }

    /// Its lower end.
    pub fn to_ratio(&self) -> BigRational {
        BigRational::new(self.low.clone(), BigInt::one() << self.bits)
    }

    pub fn to_f64(&self) -> f64 {
        let value = BigRational::new_raw(self.low.clone(), BigInt::one() << self.bits);
        value.to_f64().expect("the denominator is not zero")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_constants_come_out_to_eighteen_digits() {
        let digits = |value: Real| value.times(10i64.pow(18)).floor().unwrap().to_string();
        assert_eq!(digits(Real::ln_two(128)), "693147180559945309");
        assert_eq!(digits(Real::integer(1, 128).exp()), "2718281828459045235");
        assert_eq!(digits(Real::integer(-1, 128).exp()), "367879441171442321");
        assert_eq!(digits(Real::integer(10, 128).ln().unwrap()), "2302585092994045684");
    }

    #[test]
    fn coarse_intervals_hold_fine_ones() {
        for numerator in 1..200 {
            let value = BigRational::new(numerator.into(), 17.into());
            let functions: [fn(Real) -> Real; 3] =
                [|x| x.exp(), |x| x.times(-1).exp(), |x| x.ln().unwrap()];
            for function in functions {
                let coarse = function(Real::ratio(&value, 24));
                let fine = function(Real::ratio(&value, 224));
                assert!(coarse.low << 200 <= fine.low && fine.high <= coarse.high << 200);
            }
        }
    }
}
