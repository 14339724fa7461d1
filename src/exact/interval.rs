//! Intervals of doubles, for work that bignums are too slow for. Every operation rounds outward.
//! Zeros and powers of two stay exact, so that `1 - x*x` is not negative for x up to 1.

use super::Base;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::ops::{Add, Mul, Neg, Sub};

/// The reals from `low` to `high`. An infinite end stands for no limit, and no end is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

fn is_power_of_two(value: f64) -> bool {
    value.to_bits() << 12 == 0
}

/// Rounds a sum down by Knuth's two-sum, which gives what the rounding lost.
fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let back = sum - a;
    if (a - (sum - back)) + (b - back) >= 0.0 { sum } else { sum.next_down() }
}

fn product_down(a: f64, b: f64) -> f64 {
    let product = a * b;
    match product.is_normal() {
        true if is_power_of_two(a) || is_power_of_two(b) => product,
        false if a == 0.0 || b == 0.0 || product.to_bits() == 0 => 0.0,
        _ => product.next_down(),
    }
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NOT_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The interval from `-size` to `size`.
    pub fn within(size: f64) -> Self {
        Self::new(-size, size)
    }

    /// Around a value that is less than two units in its last place off, as `libm`'s are.
    pub fn near(value: f64) -> Self {
        Self::new(value.next_down().next_down(), value.next_up().next_up())
    }

    pub fn of_ratio(value: &BigRational) -> Self {
        let rounded = value.to_f64().expect("the denominator is not zero");
        if BigRational::from_float(rounded).as_ref() == Some(value) {
            return Self::point(rounded);
        }
        let side =
            if *value > BigRational::default() { Self::NOT_NEGATIVE } else { -Self::NOT_NEGATIVE };
        Self::near(rounded).meet(side)
    }

    /// b^`exponent`.
    pub fn power_of(base: Base, exponent: f64) -> Self {
        let octaves = libm::scalbn(exponent, -(base.precision() as i32));
        if base.ratio().is_none() && octaves.fract() == 0.0 && octaves.abs() < 1000.0 {
            return Self::point(libm::scalbn(1.0, octaves as i32));
        }
        (Self::near(base.ln()) * Self::point(exponent)).exp()
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// What is left of two intervals that hold the same value.
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn has_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    /// The greatest magnitude.
    pub fn size(self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn middle(self) -> f64 {
        self.low.midpoint(self.high)
    }

    /// The furthest that a member is from the middle.
    pub fn radius(self) -> f64 {
        (self - Self::point(self.middle())).size()
    }

    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.size())
    }

    pub fn max(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.max(other.high))
    }

    pub fn squared(self) -> Self {
        self.abs() * self.abs()
    }

    /// The reciprocals of the members other than zero.
    pub fn reciprocal(self) -> Self {
        let of = |end: f64| match 1.0 / end.abs() {
            inverse if inverse.is_normal() && is_power_of_two(end) => Self::point(inverse),
            inverse => Self::near(inverse).meet(Self::NOT_NEGATIVE),
        };
        match (self.low >= 0.0, self.high <= 0.0) {
            (true, false) => Self::new(of(self.high).low, of(self.low).high),
            (false, true) => -(-self).reciprocal(),
            _ => Self::ALL,
        }
    }

    /// `rising` at both ends, which is exact at the first of `fixed` and gives the second.
    fn through(self, rising: fn(f64) -> f64, fixed: (f64, f64)) -> Self {
        let at = |x: f64| if x == fixed.0 { Self::point(fixed.1) } else { Self::near(rising(x)) };
        Self::new(at(self.low).low, at(self.high).high)
    }

    pub fn exp(self) -> Self {
        self.through(libm::exp, (0.0, 1.0)).meet(Self::NOT_NEGATIVE)
    }

    pub fn tanh(self) -> Self {
        // libm's tanh may be a little over two units off.
        (self.through(libm::tanh, (0.0, 0.0)) * Self::near(1.0)).meet(Self::within(1.0))
    }

    pub fn atan(self) -> Self {
        self.through(libm::atan, (0.0, 0.0))
    }

    /// The angles of the points with these y and those x. That of the origin is 0.
    pub fn atan2(self, x: Self) -> Self {
        let all = Self::within(std::f64::consts::PI.next_up());
        if x.low < 0.0 && self.low < 0.0 && self.high >= 0.0 {
            return all;
        }
        let corners =
            [self.low, self.high].map(|y| [x.low, x.high].map(|x| libm::atan2(y + 0.0, x + 0.0)));
        let each = corners.into_iter().flatten().map(|angle| {
            if angle == 0.0 && self.has_zero() { Self::ZERO } else { Self::near(angle) }
        });
        each.reduce(Self::hull).unwrap_or(all).meet(all)
    }

    pub fn sigmoid(self) -> Self {
        (Self::ONE + (-self).exp()).reciprocal().meet(Self::new(0.0, 1.0))
    }

    pub fn sin(self) -> Self {
        self.wave(libm::sin, libm::cos)
    }

    pub fn cos(self) -> Self {
        self.wave(libm::cos, |x| -libm::sin(x))
    }

    /// The values at the ends, and any peak or trough that a change in the slope's sign shows.
    fn wave(self, value: fn(f64) -> f64, slope: fn(f64) -> f64) -> Self {
        let (all, span) = (Self::within(1.0), self.high - self.low);
        if !span.is_finite() || span > 3.0 {
            return all;
        }
        let at = |x: f64| if x == 0.0 { Self::point(value(x)) } else { Self::near(value(x)) };
        let ends = at(self.low).hull(at(self.high));
        match (slope(self.low) > 0.0, slope(self.high) > 0.0) {
            (true, false) => ends.hull(Self::ONE),
            (false, true) if slope(self.low) < 0.0 => ends.hull(-Self::ONE),
            _ => ends,
        }
        .meet(all)
    }

    /// The logs of the positive members.
    pub fn ln(self) -> Self {
        self.max(Self::ZERO).through(libm::log, (1.0, 0.0))
    }

    /// Negative members are left out.
    pub fn sqrt(self) -> Self {
        let at = |x: f64| match x.max(0.0).sqrt() {
            root if root.is_finite() && is_power_of_two(root) && root * root == x => {
                Self::point(root)
            }
            root => Self::near(root),
        };
        Self::new(at(self.low).low.max(0.0), at(self.high).high)
    }

    /// Negative members are left out.
    pub fn pow(self, exponent: Self) -> Self {
        if exponent == Self::point(0.5) { self.sqrt() } else { (self.ln() * exponent).exp() }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(sum_down(self.low, other.low), -sum_down(-self.high, -other.high)).meet(Self::ALL)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let least = |a: Self, b: Self| match (a.low >= 0.0, a.high <= 0.0) {
            (true, _) => product_down(if b.low >= 0.0 { a.low } else { a.high }, b.low),
            (_, true) => product_down(if b.high >= 0.0 { a.low } else { a.high }, b.high),
            _ => product_down(a.low, b.high).min(product_down(a.high, b.low)),
        };
        Self::new(least(self, other), -least(-self, other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::elementary;
    use num_traits::{Signed, Zero};

    fn holds(interval: Interval, value: &BigRational) -> bool {
        let end = BigRational::from_float;
        (interval.low == f64::NEG_INFINITY || end(interval.low).is_some_and(|low| low <= *value))
            && (interval.high == f64::INFINITY
                || end(interval.high).is_some_and(|high| *value <= high))
    }

    #[test]
    fn each_operation_holds_the_exact_results_of_its_ends() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let size = [0.0, 1.0, random.f64(), random.f64()][random.usize(..4)];
            let octaves = [random.i32(-3..3), random.i32(-1074..1023)][random.usize(..4) / 3];
            libm::scalbn(if random.bool() { size } else { -size }, octaves)
        };
        for round in 0..3000 {
            let [x, y] = [(); 2].map(|()| Interval::point(draw()).hull(Interval::point(draw())));
            let ends =
                |of: Interval| [of.low, of.high].map(|end| BigRational::from_float(end).unwrap());
            for a in ends(x) {
                for b in ends(y) {
                    assert!(holds(x + y, &(&a + &b)) && holds(x - y, &(&a - &b)), "{x:?} {y:?}");
                    assert!(holds(x * y, &(&a * &b)), "{x:?} {y:?}");
                    assert!(b.is_zero() || holds(y.reciprocal(), &b.recip()), "{y:?}");
                    assert!(b.is_zero() || holds(Interval::of_ratio(&(&a / &b)), &(&a / &b)));
                }
                assert!(a.is_negative() || holds(x.sqrt().squared(), &a), "{x:?}");
                if round < 100 && x.size() < 100.0 {
                    assert!(holds(x.exp(), &elementary::exp(&a, true).unwrap().0), "{x:?}");
                    assert!(!a.is_positive() || holds(x.ln(), &elementary::log(&a, true).0));
                }
            }
        }
    }
}
