//! What a table must hold.

use super::{Storage, bits_for};
use crate::design::technology::Technology;
use crate::design::{Design, DotShape};
use crate::exact::{Accuracy, Curve};

/// Each curve is a lane.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub curves: Vec<Curve>,
    pub input_bits: u32,
    pub accuracy: Accuracy,
    /// What the search prices its candidates for.
    pub technology: &'static Technology,
    /// Set if only the table's size matters. It is then quick to make, and may hold wrong values.
    pub is_sketch: bool,
    /// Whether neighbouring blocks may share a slope. That gives other values, and those of the
    /// converter and dot units are the same in every release.
    pub may_share_slopes: bool,
}

impl Request {
    /// The design's Gaussian logs.
    pub fn gaussians(design: &Design) -> Self {
        Self {
            curves: design.gaussians(),
            input_bits: design.difference_bits(),
            accuracy: design.accuracy(),
            technology: design.technology(),
            is_sketch: false,
            may_share_slopes: false,
        }
    }

    /// A dot unit's mantissas and, if it gives a word, the logs of its sums.
    pub fn for_dot(design: &Design, shape: &DotShape, has_word: bool) -> Vec<Self> {
        let curves =
            [shape.mantissa_curve()].into_iter().chain(has_word.then(|| shape.sum_curve()));
        curves.map(|(curve, accuracy)| Self::of_curve(curve, accuracy, design)).collect()
    }

    /// For a curve between logs and significands. A fitted table decides the unit's bits, which must
    /// be the same on every chip.
    pub fn of_curve(curve: Curve, accuracy: Accuracy, design: &Design) -> Self {
        let technology = if accuracy.is_exact() { design.technology() } else { &Technology::ICE40 };
        Self {
            curves: vec![curve],
            input_bits: curve.input_bits(),
            accuracy,
            technology,
            is_sketch: false,
            may_share_slopes: false,
        }
    }

    /// A function's table, which is rounded to nearest.
    pub fn of_function(curves: Vec<Curve>, design: &Design) -> Self {
        let first = Self::of_curve(curves[0], Accuracy::Nearest, design);
        Self { curves, ..first }
    }

    pub fn is_for_same_values(&self, other: &Self) -> bool {
        (&self.curves, self.accuracy, self.may_share_slopes)
            == (&other.curves, other.accuracy, other.may_share_slopes)
    }

    /// For each lane, the input past which zero will do.
    pub fn lasts(&self) -> Vec<u64> {
        self.curves
            .iter()
            .map(|curve| curve.last_nonzero(self.accuracy, 1 << self.input_bits))
            .collect()
    }

    pub fn output_bits(&self) -> u32 {
        let greatest = self.curves.iter().map(|curve| curve.admissible(0, self.accuracy).1).max();
        bits_for(greatest.unwrap_or(0) as u64).max(1)
    }

    /// Stored values cost the same whatever their error, so they may as well be the nearest.
    pub fn lossless(&self) -> Self {
        let accuracy =
            if self.accuracy == Accuracy::Floor { Accuracy::Floor } else { Accuracy::Nearest };
        Self { accuracy, ..self.clone() }
    }

    /// The first `count(lane)` values of each lane.
    pub(super) fn values(&self, count: impl Fn(usize) -> u64) -> Vec<Vec<u64>> {
        let lane = |(lane, curve): (usize, &Curve)| {
            let mut pairs = Vec::new();
            curve.extend_admissible(0, count(lane) - 1, self.accuracy, &mut pairs);
            pairs.into_iter().map(|(value, _)| value as u64).collect()
        };
        self.curves.iter().enumerate().map(lane).collect()
    }

    /// The words and width of each lane's plain ROM.
    pub(super) fn direct_sizes(&self) -> Vec<(u64, u32)> {
        let width = |curve: &Curve| bits_for(curve.rounded(0, self.accuracy) as u64).max(1);
        self.lasts()
            .into_iter()
            .zip(&self.curves)
            .map(|(last, curve)| (last + 1, width(curve)))
            .collect()
    }

    pub(super) fn direct(&self) -> Storage {
        let lasts = self.lasts();
        Storage::Direct(self.values(|lane| lasts[lane] + 1))
    }
}
