//! Branch and bound: halves the box with the greatest bound until that is nearly reached at a
//! point, or the work runs out. The bound is true at every moment, and only ever falls.

use super::affine::{Slopes, TRACKED, Variation};
use crate::exact::Interval;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// The search ends when its bound is within this fraction of a value that is reached.
const PRECISION: f64 = 1e-3;
/// While it is further off than this fraction, each side is tried before one is halved.
const FAR_OFF: f64 = 0.125;
/// A trial counts if it leaves less than this of the excess. The cut that is needed often gains
/// nothing at first, and must not lose to small gains.
const WORTHWHILE: f64 = 0.8;
/// After a trial that finds nothing, a box is halved this often with none.
const TRIAL_PAUSE: u32 = 8;

/// What is known of the quantity over one box.
pub(super) struct Estimate {
    pub bound: f64,
    /// How it rises along each side.
    pub slopes: Slopes,
    pub variation: Variation,
}

impl Estimate {
    pub fn flat(bound: f64) -> Self {
        Self { bound, slopes: [0.0; TRACKED], variation: Variation::default() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Search {
    pub max_boxes: usize,
    /// It ends once the bound is no more than the first, or a point's is more than the second.
    pub settled: (f64, f64),
    /// The precision is of this size, if the bound is smaller.
    pub scale: f64,
}

pub(super) struct Found {
    pub bound: f64,
    /// The worst point that was seen or, with no finite bound, a place that has none.
    pub place: Vec<Interval>,
    pub is_cut_short: bool,
}

struct Part {
    bound: f64,
    sides: Vec<Interval>,
    /// How often each side has been halved.
    halvings: Vec<u16>,
    /// Among equal bounds the deepest goes first, which gets to the bottom of an infinite one.
    depth: u32,
    /// The depth from which sides may be tried again.
    next_trial: u32,
    estimate: Estimate,
}

impl Search {
    pub fn of(max_boxes: usize) -> Self {
        Self { max_boxes, settled: (f64::NEG_INFINITY, f64::MAX), scale: 0.0 }
    }

    pub fn greatest(
        self,
        whole: Vec<Interval>,
        estimate: impl Fn(&[Interval]) -> Estimate,
    ) -> Found {
        let (mut reached, mut place) = (f64::NEG_INFINITY, whole.clone());
        let (first, halvings) = (estimate(&whole), vec![0; whole.len()]);
        let first = Part {
            bound: first.bound,
            sides: whole,
            halvings,
            depth: 0,
            next_trial: 0,
            estimate: first,
        };
        let (mut parts, mut boxes) = (BinaryHeap::from([first]), 1);
        for round in 0.. {
            let part = parts.pop().expect("each part that is taken leaves two");
            if round < 64 || round % 8 == 0 {
                let point = part.likely_point(round);
                let value = estimate(&point).bound.min(part.bound);
                if value > reached {
                    (reached, place) = (value, point);
                }
            }
            let is_settled = part.bound <= self.settled.0
                || reached > self.settled.1
                || part.bound.is_finite()
                    && part.bound - reached <= PRECISION * part.bound.abs().max(self.scale);
            let is_cut_short = !is_settled && boxes >= self.max_boxes;
            let is_far_off =
                part.bound.is_finite() && part.bound - reached > FAR_OFF * reached.abs();
            let mut cuts = if is_settled || is_cut_short { Vec::new() } else { part.cuts() };
            cuts.truncate(if is_far_off && part.depth >= part.next_trial { TRACKED } else { 1 });
            let is_trial = cuts.len() > 1;
            boxes += 2 * cuts.len();
            let tried = cuts.into_iter().map(|side| part.halves(side, &estimate));
            let no_gain = WORTHWHILE * (part.bound - reached);
            let excess = |halves: &[Part; 2]| {
                (halves[0].bound.midpoint(halves[1].bound) - reached).min(no_gain)
            };
            let Some(mut halves) = tried.min_by(|a, b| excess(a).total_cmp(&excess(b))) else {
                let is_unplaced = part.bound.is_infinite() && reached.is_finite();
                let place = if is_unplaced { part.sides } else { place };
                return Found { bound: part.bound, place, is_cut_short };
            };
            if is_trial && excess(&halves) >= no_gain {
                halves.iter_mut().for_each(|half| half.next_trial = part.depth + TRIAL_PAUSE);
            }
            parts.extend(halves);
        }
        unreachable!("the work runs out")
    }
}

/// Zero if it is inside, so that signs are known. Else the middle, by ratio if the ends are far apart.
fn cut_of(side: Interval) -> f64 {
    let sizes = side.abs();
    if side.low < 0.0 && side.high > 0.0 {
        0.0
    } else if sizes.low > 0.0 && sizes.high > 16.0 * sizes.low {
        (sizes.low.sqrt() * sizes.high.sqrt()).copysign(side.high)
    } else {
        side.middle()
    }
}

impl Part {
    /// The sides that can be halved, with the one along which the terms vary most first.
    fn cuts(&self) -> Vec<usize> {
        let can_cut = |&side: &usize| {
            let cut = cut_of(self.sides[side]);
            self.sides[side].low < cut && cut < self.sides[side].high
        };
        let mut sides: Vec<usize> = (0..self.sides.len()).filter(can_cut).collect();
        let fewest = sides.iter().map(|&side| self.halvings[side]).min().unwrap_or(0);
        let Variation { along, rest } = self.estimate.variation;
        let is_known = (f64::MIN_POSITIVE..f64::MAX).contains(&(along.iter().sum::<f64>() + rest));
        // What no slope accounts for is laid to the sides that have been halved least.
        let merit = |side: usize| {
            let length = libm::scalbn(1.0, -i32::from(self.halvings[side] - fewest));
            if is_known { along.get(side).unwrap_or(&0.0) + rest * length } else { length }
        };
        sides.sort_by(|&a, &b| merit(b).total_cmp(&merit(a)));
        sides
    }

    fn halves(&self, side: usize, estimate: impl Fn(&[Interval]) -> Estimate) -> [Self; 2] {
        let (Interval { low, high }, cut) = (self.sides[side], cut_of(self.sides[side]));
        [Interval::new(low, cut), Interval::new(cut, high)].map(|half| {
            let (mut sides, mut halvings) = (self.sides.clone(), self.halvings.clone());
            (sides[side], halvings[side]) = (half, halvings[side] + 1);
            let estimate = estimate(&sides);
            let bound = estimate.bound.min(self.bound);
            Self {
                bound,
                sides,
                halvings,
                depth: self.depth + 1,
                next_trial: self.next_trial,
                estimate,
            }
        })
    }

    /// The corner toward which the quantity rises. Now and then, the opposite one or the middle.
    fn likely_point(&self, round: usize) -> Vec<Interval> {
        let coordinate = |(index, side): (usize, &Interval)| {
            let slope = self.estimate.slopes.get(index).copied().filter(|&slope| slope != 0.0);
            let rises = slope.unwrap_or(side.middle()) >= 0.0;
            let point = match round % 5 {
                3 => side.middle(),
                turn if rises == (turn == 1) => side.low,
                _ => side.high,
            };
            if point.is_finite() { Interval::point(point) } else { *side }
        };
        self.sides.iter().enumerate().map(coordinate).collect()
    }
}

impl Ord for Part {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Part {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Part {}
