//! A mode is one way that a loop's comparisons, and its `min`, `max` and `abs`, may all go. Within one,
//! a piecewise linear loop is linear.

use super::body::{Body, Kind};
use crate::exact::Interval;
use crate::graph::Relation;

/// Where the difference of a step's operands lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Zone {
    Below,
    AtMost,
    Equal,
    AtLeast,
    Above,
}

/// The zone of each step. One with none may go either way.
pub(super) type Mode = Vec<Option<Zone>>;

impl Zone {
    /// The differences in it, if none but zero is smaller than `unit`.
    pub fn differences(self, unit: f64) -> Interval {
        match self {
            Self::Below => Interval::new(f64::NEG_INFINITY, -unit),
            Self::AtMost => -Interval::NOT_NEGATIVE,
            Self::Equal => Interval::ZERO,
            Self::AtLeast => Interval::NOT_NEGATIVE,
            Self::Above => Interval::new(unit, f64::INFINITY),
        }
    }

    /// It must be one of the zones of `relation`.
    pub fn meets(self, relation: Relation) -> bool {
        relation.holds(match self {
            Self::Below | Self::AtMost => std::cmp::Ordering::Less,
            Self::Equal => std::cmp::Ordering::Equal,
            Self::AtLeast | Self::Above => std::cmp::Ordering::Greater,
        })
    }
}

impl Kind {
    /// The zones that tell its outcomes apart.
    pub fn zones(&self) -> &'static [Zone] {
        match self {
            Self::Compare(Relation::Less) => &[Zone::Below, Zone::AtLeast],
            Self::Compare(Relation::AtMost) => &[Zone::AtMost, Zone::Above],
            Self::Compare(_) => &[Zone::Below, Zone::Equal, Zone::Above],
            Self::Extreme(_) => &[Zone::AtMost, Zone::AtLeast],
            _ => &[],
        }
    }
}

impl Body<'_> {
    /// Every way to give each step one of its `choices`. To keep them to `limit`, some steps get none:
    /// comparisons come first, since they may jump.
    pub fn combinations<T: Clone>(
        &self,
        limit: usize,
        choices: impl Fn(&Kind) -> Vec<T>,
    ) -> Vec<Vec<Option<T>>> {
        let mut places = Vec::from_iter(0..self.steps.len());
        places.sort_by_key(|&place| !matches!(self.steps[place].kind, Kind::Compare(_)));
        let mut all = vec![vec![None; self.steps.len()]];
        for place in places {
            let choices = choices(&self.steps[place].kind);
            if choices.is_empty() || all.len() * choices.len() > limit {
                continue;
            }
            let with = |rest: &Vec<Option<T>>, choice: &T| {
                let mut own = rest.clone();
                own[place] = Some(choice.clone());
                own
            };
            all = all.iter().flat_map(|rest| choices.iter().map(|own| with(rest, own))).collect();
        }
        all
    }
}
