//! Near-minimax polynomials for one block of a curve.

use super::horner::{Coefficients, Horner, MAX_DEGREE};
use crate::exact::Curve;
use std::f64::consts::PI;

/// The monic Chebyshev polynomials on [0, 1], without their leading 1.
const MONIC: [&[f64]; MAX_DEGREE + 1] =
    [&[], &[-0.5], &[0.125, -1.0], &[-0.03125, 0.5625, -1.5], &[0.0078125, -0.25, 1.25, -2.0]];

/// The 2^`size_log` inputs that end at `end`. Its variable u runs from 0 at `end` toward 1.
#[derive(Clone, Copy)]
pub(super) struct CurveSegment {
    pub curve: Curve,
    pub end: u64,
    pub size_log: u32,
}

impl CurveSegment {
    fn size(&self) -> f64 {
        (1u64 << self.size_log) as f64
    }

    fn at(&self, u: f64) -> f64 {
        self.curve.estimate(self.end as f64 - u * self.size())
    }

    /// The point at `angle` on the half circle over the block's inputs.
    fn node(&self, angle: f64) -> f64 {
        (1.0 - libm::cos(angle)) / 2.0 * (1.0 - 1.0 / self.size())
    }

    /// Interpolates at the Chebyshev nodes, by Newton's divided differences.
    fn interpolate(&self, degree: usize) -> [f64; MAX_DEGREE + 1] {
        let degree = if self.size_log == 0 { 0 } else { degree };
        let nodes: Vec<f64> =
            (0..=degree).map(|i| self.node(PI * (i as f64 + 0.5) / (degree + 1) as f64)).collect();
        let mut terms = [0.0; MAX_DEGREE + 1];
        for (term, &node) in terms.iter_mut().zip(&nodes) {
            *term = self.at(node);
        }
        for order in 1..=degree {
            for i in (order..=degree).rev() {
                terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
            }
        }
        for order in (0..degree).rev() {
            for i in order..degree {
                terms[i] -= nodes[order] * terms[i + 1];
            }
        }
        terms
    }

    /// The distance between the highest and lowest error of an unrounded polynomial.
    pub fn error_spread(&self, degree: usize) -> f64 {
        let terms = self.interpolate(degree);
        let errors = (0..=degree + 1).map(|i| {
            let u = self.node(PI * i as f64 / (degree + 1) as f64);
            terms.iter().rfold(0.0, |sum, term| sum * u + term) - self.at(u)
        });
        let (least, greatest) =
            errors.fold((0f64, 0f64), |(a, b), error| (a.min(error), b.max(error)));
        greatest - least
    }

    /// Rounds from the top power down, and lets the lower powers absorb each rounding.
    pub fn coefficients(&self, horner: &Horner) -> Coefficients {
        let mut terms =
            self.interpolate(horner.degree).map(|term| term * (1u64 << horner.guard_bits) as f64);
        let exact = terms;
        let mut rounded = Coefficients::default();
        for power in (0..=horner.degree).rev() {
            let dropped = horner.dropped_bits(power);
            let nearest = ((terms[power] / (1u64 << dropped) as f64).round() as i64) << dropped;
            // A stray negative coefficient would cost a sign bit in the whole column.
            rounded[power] = if exact[power] > -1.0 { nearest.max(0) } else { nearest };
            let lost = terms[power] - rounded[power] as f64;
            for (term, share) in terms.iter_mut().zip(MONIC[power]) {
                *term -= lost * share;
            }
            // What hardware multiplies this coefficient by: the product of u less each origin.
            let mut product = [0.0; MAX_DEGREE + 1];
            product[0] = rounded[power] as f64;
            for origin in (1..=power).map(|power| horner.origin(power, self.size_log)) {
                product = std::array::from_fn(|at| {
                    at.checked_sub(1).map_or(0.0, |at| product[at]) - origin * product[at]
                });
            }
            terms.iter_mut().zip(product).for_each(|(term, part)| *term -= part);
        }
        rounded
    }
}
