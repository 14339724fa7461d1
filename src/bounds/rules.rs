//! The paper's rules for tolerances.

use crate::design::Rounding;
use crate::model::Level1;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// Tolerances are kept in millionths of an ulp, so that the rules add without rounding.
const PARTS: i128 = 1_000_000;
/// The widest tolerance that an analysis reports, in ulps.
pub(super) const MAX_ULPS: i64 = 1_000_000_000_000;

/// The paper's (T_L, T_H): a result with log Z stands for a true magnitude between b^(Z + T_L) and
/// b^(Z + T_H).
///
/// ```
/// use lns_alu::Tolerance;
///
/// let x = Tolerance::new(0, 1);
/// let half_square = x.product(x).quotient(Tolerance::new(0, 1));
/// assert_eq!(half_square.sum(x.sum(Tolerance::EXACT)), Tolerance::new(-1, 3));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tolerance {
    low: i128,
    high: i128,
}

impl Tolerance {
    /// No error at all.
    pub const EXACT: Self = Self { low: 0, high: 0 };

    /// A tolerance from `low` to `high` whole ulps.
    pub fn new(low: i64, high: i64) -> Self {
        Self { low: i128::from(low) * PARTS, high: i128::from(high) * PARTS }
    }

    /// The least tolerance that holds both numbers. `None` if they are not finite or not in order.
    pub(crate) fn around(low: f64, high: f64) -> Option<Self> {
        let parts = |ulps: f64| ulps * PARTS as f64;
        let is_usable = low <= high && low.abs().max(high.abs()) <= MAX_ULPS as f64;
        is_usable
            .then(|| Self { low: parts(low).floor() as i128, high: parts(high).ceil() as i128 })
    }

    /// What one rounding of at most `error` ulps adds.
    pub(super) fn of_rounding(rounding: Rounding, error: f64) -> Self {
        let low = if rounding == Rounding::Truncate { 0.0 } else { -error };
        Self::around(low, error).expect("roundings are small")
    }

    /// T_L, rounded down to whole ulps.
    pub fn low(self) -> i64 {
        saturate(self.low.div_euclid(PARTS))
    }

    /// T_H, rounded up to whole ulps.
    pub fn high(self) -> i64 {
        saturate(-(-self.high).div_euclid(PARTS))
    }

    /// T_L and T_H with their fractions, which ranges and roundings other than `truncate` give.
    pub fn fine(self) -> (f64, f64) {
        (self.low as f64 / PARTS as f64, self.high as f64 / PARTS as f64)
    }

    /// The rule for x × y: tolerances add.
    pub fn product(self, y: Self) -> Self {
        Self { low: self.low.saturating_add(y.low), high: self.high.saturating_add(y.high) }
    }

    /// The rule for 1 / x: the ends swap and change sign.
    pub fn reciprocal(self) -> Self {
        Self { low: self.high.saturating_neg(), high: self.low.saturating_neg() }
    }

    /// The rule for x / y.
    pub fn quotient(self, y: Self) -> Self {
        self.product(y.reciprocal())
    }

    /// The simple rule for a truncated x + y: the lesser low, and the greater high plus one.
    pub fn sum(self, y: Self) -> Self {
        self.hull(y).product(Self::new(0, 1))
    }

    /// The tight rule for a truncated x + y, through S, where the operands' logs are known.
    pub fn sum_of_known(self, x_log: i64, y: Self, y_log: i64, level1: &Level1) -> Self {
        let gap = BigInt::from(y_log) - x_log;
        let end = |x: i64, y: i64| {
            let moved = x + level1.s(&(&gap + y - x)) - level1.s(&gap);
            moved.to_i64().expect("it lies between x and y")
        };
        Self::new(end(self.low(), y.low()), end(self.high(), y.high()).saturating_add(1))
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// What is left when both hold.
    pub(super) fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// With each end moved outward by so many ulps.
    pub(super) fn widened(self, ulps: f64) -> Self {
        self.product(Self::around(-ulps, ulps).unwrap_or(Self::new(i64::MIN, i64::MAX)))
    }

    /// The further end's distance from zero, in ulps.
    pub(super) fn size(self) -> f64 {
        let (low, high) = self.fine();
        high.max(-low)
    }

    /// T_H and -T_L, as upper bounds that a search can raise. They are in whole parts, and so exact.
    pub(super) fn reaches(self) -> [f64; 2] {
        [self.high, -self.low]
            .map(|end| if end.abs() < 1 << 53 { end as f64 } else { f64::INFINITY })
    }

    pub(super) fn of_reaches(above: f64, below: f64) -> Option<Self> {
        (above.abs().max(below.abs()) < 1e18)
            .then(|| Self { low: -(below.ceil() as i128), high: above.ceil() as i128 })
    }

    pub(super) fn halved(self) -> Self {
        Self { low: self.low.div_euclid(2), high: -(-self.high).div_euclid(2) }
    }

    pub(super) fn scaled(self, factor: &BigRational) -> Self {
        let [a, b] = [self.low, self.high].map(|end| factor * BigInt::from(end));
        let parts = |end: BigRational| end.to_i128().expect("tolerances and exponents have limits");
        Self { low: parts((&a).min(&b).floor()), high: parts(a.max(b).ceil()) }
    }

    pub(super) fn width(self) -> i128 {
        self.high - self.low
    }

    pub(super) fn is_reportable(self) -> bool {
        -MAX_ULPS <= self.low() && self.high() <= MAX_ULPS
    }
}

fn saturate(ulps: i128) -> i64 {
    ulps.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

impl Tolerance {
    /// Rounded outward to three decimals.
    pub(super) fn shown_ends(self) -> (f64, f64) {
        let (low, high) = (self.low.div_euclid(1000), -(-self.high).div_euclid(1000));
        (low as f64 / 1000.0, high as f64 / 1000.0)
    }
}

/// `(low, high)`, rounded outward to three decimals.
impl std::fmt::Display for Tolerance {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (low, high) = self.shown_ends();
        out.pad(&format!("({low}, {high})"))
    }
}
