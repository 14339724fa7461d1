//! Linear forms with interval coefficients. They keep what two values have in common, so that
//! `y + k*(x - y)` is seen to shrink y.

use crate::exact::Interval;
use std::collections::BTreeMap;

/// A value that is `constant` + Σ coefficient × symbol, for some member of each interval. A symbol is the
/// place of a step in the loop's body.
#[derive(Clone, Debug)]
pub(super) struct LinearForm {
    pub constant: Interval,
    terms: BTreeMap<usize, Interval>,
}

/// That a form's value lies in a range.
#[derive(Clone)]
pub(super) struct Constraint {
    pub form: LinearForm,
    pub range: Interval,
}

/// A constraint is used to eliminate each of its first so many symbols in turn.
const MAX_PIVOTS: usize = 4;

impl LinearForm {
    pub const ZERO: Self = Self::constant(Interval::ZERO);

    pub const fn constant(constant: Interval) -> Self {
        Self { constant, terms: BTreeMap::new() }
    }

    pub fn symbol(symbol: usize) -> Self {
        Self { constant: Interval::ZERO, terms: BTreeMap::from([(symbol, Interval::ONE)]) }
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    /// This plus `other` times `factor`.
    pub fn plus(mut self, factor: Interval, other: &Self) -> Self {
        self.constant = self.constant + factor * other.constant;
        for (&symbol, &coefficient) in &other.terms {
            let sum = self.terms.remove(&symbol).unwrap_or(Interval::ZERO) + factor * coefficient;
            if sum != Interval::ZERO {
                self.terms.insert(symbol, sum);
            }
        }
        self
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.clone().plus(-Interval::ONE, other)
    }

    pub fn times(&self, factor: Interval) -> Self {
        Self::ZERO.plus(factor, self)
    }

    /// Its values, if each symbol keeps to its range.
    pub fn range(&self, ranges: &[Interval]) -> Interval {
        let term = |(&symbol, &coefficient): (&usize, &Interval)| coefficient * ranges[symbol];
        self.terms.iter().map(term).fold(self.constant, |sum, term| sum + term)
    }

    /// The multiples of `other` that each cancel one symbol of this.
    pub fn multiples_of<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Interval> + 'a {
        let ratio = |(symbol, theirs): (&usize, &Interval)| {
            Some(self.terms.get(symbol)?.middle() / theirs.middle()).filter(|r| r.is_finite())
        };
        other.terms.iter().filter_map(ratio).take(MAX_PIVOTS).map(Interval::point)
    }

    /// Its values where the constraints hold. The range runs backward if there are none.
    pub fn range_under(&self, constraints: &[Constraint], ranges: &[Interval]) -> Interval {
        let mut range = self.range(ranges);
        for constraint in constraints {
            for multiple in self.multiples_of(&constraint.form) {
                let rest = self.clone().plus(-multiple, &constraint.form);
                range = range.meet(rest.range(ranges) + multiple * constraint.range);
            }
        }
        range
    }
}
