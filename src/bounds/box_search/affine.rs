//! Affine arithmetic, with one noise symbol for each side of a box and one remainder. Shared inputs
//! cancel in an affine form, and its excess falls with the square of the box's size.

use crate::exact::Interval;
use crate::graph::function::Calculus;

/// Inputs past this many are carried in the remainder.
pub(super) const TRACKED: usize = 10;
pub(super) type Slopes = [f64; TRACKED];

/// More than the roundings of one operation here lose, relatively and absolutely. The second is
/// no smaller so that products of it are never subnormal, which is slow.
const PADDING: f64 = 64.0 * f64::EPSILON;
const MIN_REST: f64 = 1e-150;

/// The quantity is within `rest` of `centre` + Σ slope × u, where u runs from -1 to 1 along each
/// side of the box. That part says nothing unless it is finite. The quantity is in `range` too.
#[derive(Clone, Copy, Debug)]
pub(super) struct AffineForm {
    pub range: Interval,
    centre: f64,
    pub slopes: Slopes,
    rest: f64,
    /// The furthest that the linear part gets from `centre`, remainder included.
    spread: f64,
}

/// How much some forms vary over the box, which tells the search where to cut it.
#[derive(Clone, Copy, Default)]
pub(super) struct Variation {
    pub along: Slopes,
    pub rest: f64,
}

impl Variation {
    pub fn add(&mut self, other: Self, scale: f64) {
        self.along.iter_mut().zip(other.along).for_each(|(own, other)| *own += scale * other);
        self.rest += scale * other.rest;
    }
}

impl AffineForm {
    pub const ZERO: Self =
        Self { range: Interval::ZERO, centre: 0.0, slopes: [0.0; TRACKED], rest: 0.0, spread: 0.0 };

    /// Anything in `range`.
    pub fn anywhere_in(range: Interval) -> Self {
        let rest = range.radius();
        Self { range, centre: range.middle(), rest, spread: rest, ..Self::ZERO }
    }

    /// The input on side number `side` of the box.
    pub fn input(side: usize, range: Interval) -> Self {
        let mut form = Self::anywhere_in(range);
        if let Some(slope) = form.slopes.get_mut(side) {
            *slope = std::mem::take(&mut form.rest);
        }
        form
    }

    pub fn variation(&self) -> Variation {
        Variation { along: self.slopes.map(f64::abs), rest: self.rest }
    }

    fn size(&self) -> f64 {
        self.centre.abs() + self.spread
    }

    /// `size` bounds the numbers that the parts were computed from.
    fn new(range: Interval, centre: f64, slopes: Slopes, rest: f64, size: f64) -> Self {
        if range == Interval::ZERO {
            return Self::ZERO;
        }
        let rest = rest + PADDING * (rest + size) + MIN_REST;
        let spread = (slopes.iter().map(|slope| slope.abs()).sum::<f64>() + rest) * (1.0 + PADDING);
        let linear = Interval::new((centre - spread).next_down(), (centre + spread).next_up());
        let range = if (centre + spread).is_finite() { range.meet(linear) } else { range };
        Self { range, centre, slopes, rest, spread }
    }

    pub fn inside(self, range: Interval) -> Self {
        Self { range: self.range.meet(range), ..self }
    }

    pub fn negated(&self) -> Self {
        let slopes = self.slopes.map(|slope| -slope);
        Self { range: -self.range, centre: -self.centre, slopes, ..*self }
    }

    pub fn plus(&self, other: &Self) -> Self {
        if self.range == Interval::ZERO {
            return *other;
        }
        let slopes = std::array::from_fn(|side| self.slopes[side] + other.slopes[side]);
        let (centre, rest) = (self.centre + other.centre, self.rest + other.rest);
        Self::new(self.range + other.range, centre, slopes, rest, self.size() + other.size())
    }

    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = (self.centre, other.centre);
        let slopes = std::array::from_fn(|side| a * other.slopes[side] + b * self.slopes[side]);
        let rest = a.abs() * other.rest + b.abs() * self.rest + self.spread * other.spread;
        Self::new(self.range * other.range, a * b, slopes, rest, self.size() * other.size())
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        if factor == Interval::ONE {
            return *self;
        }
        let (middle, radius) = (factor.middle(), factor.radius());
        let slopes = self.slopes.map(|slope| slope * middle);
        let rest = middle.abs() * self.rest + radius * self.size();
        Self::new(
            self.range * factor,
            self.centre * middle,
            slopes,
            rest,
            self.size() * middle.abs(),
        )
    }

    fn shifted(&self, offset: Interval) -> Self {
        self.plus(&Self::anywhere_in(offset))
    }

    /// Where the sign is not known: between the chord over the range, and its parallel through zero.
    pub fn abs(&self) -> Self {
        let Interval { low, high } = self.range;
        if low >= 0.0 || high <= 0.0 {
            return if low >= 0.0 { *self } else { self.negated() };
        }
        let slope = (high + low) / (high - low);
        if !(-1.0..=1.0).contains(&slope) {
            return Self::anywhere_in(self.range.abs());
        }
        let above_line =
            |end: f64| Interval::point(end.abs()) - Interval::point(end) * Interval::point(slope);
        let gap = above_line(low).hull(above_line(high)).hull(Interval::ZERO);
        let line = self.scaled(Interval::point(slope));
        line.shifted(gap).inside(self.range.abs())
    }

    pub fn max(&self, other: &Self) -> Self {
        let lead = self.plus(&other.negated());
        let greater = match (lead.range.low >= 0.0, lead.range.high <= 0.0) {
            (true, _) => *self,
            (_, true) => *other,
            _ => self.plus(other).plus(&lead.abs()).scaled(Interval::point(0.5)),
        };
        greater.inside(self.range.max(other.range))
    }

    /// Applies a function by Taylor's theorem, about a point of the range.
    pub fn through(&self, function: Calculus) -> Self {
        let range = function.of(self.range);
        if !(self.size().is_finite() && self.range.size().is_finite()) {
            return Self::anywhere_in(range);
        }
        let point = Interval::point(self.centre.max(self.range.low).min(self.range.high));
        let bend = function.second_derivative(self.range) * (self.range - point).squared();
        let offset = function.of(point) + bend * Interval::point(0.5);
        self.shifted(-point).scaled(function.derivative(point)).shifted(offset).inside(range)
    }
}
