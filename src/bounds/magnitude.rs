//! Ranges of true magnitudes, as natural logs, and what they say of a sum's error. The arithmetic is
//! in doubles, padded outward by far more than it can lose.

use super::Tolerance;
use crate::exact::ln_ratio;
use num_rational::BigRational;
use num_traits::Zero;

const PADDING: f64 = 1e-14;

/// ln of a magnitude lies from `least` to `greatest`. Zero is -∞.
#[derive(Clone, Copy, Debug)]
pub(super) struct Magnitude {
    pub least: f64,
    pub greatest: f64,
}

impl Magnitude {
    pub const ANY: Self = Self { least: f64::NEG_INFINITY, greatest: f64::INFINITY };

    /// `size` bounds the numbers that the ends were computed from.
    pub fn padded(least: f64, greatest: f64, size: f64) -> Self {
        let pad = |end: f64| PADDING * (1.0 + size + end.abs());
        // `max` and `min` turn the NaN of ∞ - ∞ into no bound.
        Self {
            least: (least - pad(least)).max(f64::NEG_INFINITY),
            greatest: (greatest + pad(greatest)).min(f64::INFINITY),
        }
    }

    /// Both ends are at least zero.
    pub fn between(least: &BigRational, greatest: &BigRational) -> Self {
        let ln =
            |value: &BigRational| if value.is_zero() { f64::NEG_INFINITY } else { ln_ratio(value) };
        let size = |value: &BigRational| (value.numer().bits() + value.denom().bits()) as f64;
        Self::padded(ln(least), ln(greatest), size(least) + size(greatest))
    }

    fn size(self) -> f64 {
        [self.least, self.greatest].into_iter().filter(|end| end.is_finite()).map(f64::abs).sum()
    }

    pub fn times(self, other: Self) -> Self {
        Self::padded(self.least + other.least, self.greatest + other.greatest, 0.0)
    }

    pub fn over(self, other: Self) -> Self {
        self.times(Self { least: -other.greatest, greatest: -other.least })
    }

    pub fn root(self) -> Self {
        Self { least: self.least / 2.0, greatest: self.greatest / 2.0 }
    }

    pub fn hull(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// What is left when both hold.
    pub fn meet(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), greatest: self.greatest.min(other.greatest) }
    }

    pub fn plus(self, other: Self) -> Self {
        let sum = |a: f64, b: f64| a.max(b) + libm::log1p(libm::exp(-(a - b).abs())).max(0.0);
        Self::padded(
            sum(self.least, other.least),
            sum(self.greatest, other.greatest),
            self.size() + other.size(),
        )
    }

    /// `other` must certainly be below `self`.
    pub fn minus(self, other: Self) -> Self {
        let gap = self.over(other);
        let shrink = |gap: f64| libm::log(-libm::expm1(-gap));
        Self::padded(
            self.least + shrink(gap.least),
            self.greatest + shrink(gap.greatest),
            self.size(),
        )
    }

    pub fn is_above(self, other: Self) -> bool {
        self.over(other).least > 0.0
    }
}

/// The tolerance of an unrounded sum or difference, and y's weight in its low and high ends.
///
/// With y's share w = ±|y| / |result| and errors ex and ey, the result's error is
/// ex - log_b(1 + w (b^(ex - ey) - 1)). That is monotone in each of the three, so its extremes are at
/// the corners. For a difference, x must be above y. `None` if the errors could cancel the result.
pub(super) fn combined_error(
    (x, x_error): (Magnitude, Tolerance),
    (y, y_error): (Magnitude, Tolerance),
    subtract: bool,
    ln_base: f64,
) -> Option<(Tolerance, [f64; 2])> {
    let gap = x.over(y);
    let share =
        |gap: f64| if subtract { -1.0 / libm::expm1(gap) } else { 1.0 / (1.0 + libm::exp(gap)) };
    let end = |ex: f64, ey: f64, outward: f64| {
        let corner = |w: f64| {
            let spread = (ex - ey) * ln_base;
            let term = w * libm::expm1(spread);
            let term = term - outward * term.abs() * PADDING * (4.0 + spread.abs());
            let shift = libm::log1p(term) / ln_base;
            (ex - shift + outward * PADDING * (ex.abs() + shift.abs()) * f64::from(shift != 0.0), w)
        };
        let [a, b] = [gap.least, gap.greatest].map(|gap| corner(share(gap)));
        (a.0.is_finite() && b.0.is_finite()).then_some(if (a.0 - b.0) * outward > 0.0 {
            a
        } else {
            b
        })
    };
    let (x_low, x_high) = x_error.fine();
    let (y_for_low, y_for_high) =
        if subtract { (y_error.fine().1, y_error.fine().0) } else { y_error.fine() };
    let (low, high) = (end(x_low, y_for_low, -1.0)?, end(x_high, y_for_high, 1.0)?);
    Some((Tolerance::around(low.0, high.0)?, [low.1, high.1]))
}
