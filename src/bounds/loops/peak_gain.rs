//! The worst-case peak gains of a linear loop: the ℓ1 norms of its impulse responses.
//!
//! A response is simulated in doubles until it has died away. Its roundings, and the state that is
//! left at the end, are residuals that the exact loop would have had as further inputs. If they add
//! up to ρ < 1 for every impulse, the loop is stable, and each gain errs by at most ρ / (1 - ρ) times
//! the greatest gain to that node. So the tail is bounded, and not guessed.

use rayon::prelude::*;
use std::collections::VecDeque;

/// Steps times nodes, over all impulses.
const MAX_WORK: usize = 400_000_000;
const MAX_RESIDUAL: f64 = 0.01;
/// This covers the rounding of a coefficient to a double, of its product, and of a sum of two.
const ROUNDING: f64 = 1e-15;
/// Allows for the roundings of the sums over time.
const PADDING: f64 = 1.0 + 1e-7;

/// A node of the loop. Unless it is a delay, it reads only earlier ones.
pub(super) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub delay: usize,
}

/// The norms of the response at one node to an impulse at another.
#[derive(Clone, Copy, Default)]
pub(super) struct Gain {
    /// Bounds on the sum of its magnitudes, and on the greatest.
    pub total: f64,
    pub peak: f64,
    /// Its sum, to within `uncertainty`.
    pub steady: f64,
    pub uncertainty: f64,
}

pub(super) enum Failure {
    Grows,
    /// It may be stable, and too slow to show that.
    Persists,
}

/// The gains are indexed by the node of the impulse, and then by that of the response.
pub(super) fn gains(rows: &[Row]) -> Result<Vec<Vec<Gain>>, Failure> {
    let responses: Vec<_> =
        (0..rows.len()).into_par_iter().map(|start| response(rows, start)).collect();
    let (mut gains, residuals): (Vec<Vec<Gain>>, Vec<f64>) =
        responses.into_iter().collect::<Result<_, _>>()?;
    let residual = residuals.into_iter().fold(0.0, f64::max) * PADDING;
    if residual > MAX_RESIDUAL {
        return Err(Failure::Persists);
    }
    for node in 0..rows.len() {
        let greatest = gains.iter().map(|from| from[node].total).fold(0.0, f64::max) * PADDING;
        let tail = greatest * residual / (1.0 - residual) * PADDING;
        for gain in gains.iter_mut().map(|from| &mut from[node]) {
            gain.uncertainty = tail + gain.total * (PADDING - 1.0);
            (gain.total, gain.peak) = (gain.total + gain.uncertainty, gain.peak + tail);
        }
    }
    Ok(gains)
}

/// The gains of one impulse response, and the sum of its residuals.
fn response(rows: &[Row], start: usize) -> Result<(Vec<Gain>, f64), Failure> {
    let mut lines = Vec::from_iter(rows.iter().map(|row| VecDeque::from(vec![0f64; row.delay])));
    let (mut values, mut gains, mut residual) =
        (vec![0.0; rows.len()], vec![Gain::default(); rows.len()], 0.0);
    let lap = rows.iter().map(|row| row.delay).sum::<usize>().max(16);
    for time in 0.. {
        for (node, row) in rows.iter().enumerate() {
            let impulse = f64::from(u8::from(time == 0 && node == start));
            let (value, size) = match lines[node].pop_front() {
                Some(held) => (impulse + held, impulse + held.abs()),
                None => row
                    .terms
                    .iter()
                    .map(|&(from, factor)| factor * values[from])
                    .fold((impulse, impulse), |(sum, size), term: f64| {
                        (sum + term, size + term.abs())
                    }),
            };
            let gain = &mut gains[node];
            (gain.total, gain.peak, gain.steady) =
                (gain.total + value.abs(), gain.peak.max(value.abs()), gain.steady + value);
            (values[node], residual) = (value, residual + ROUNDING * size + f64::MIN_POSITIVE);
        }
        for (line, row) in lines.iter_mut().zip(rows).filter(|pair| pair.1.delay > 0) {
            line.push_back(values[row.terms[0].0]);
        }
        if (time + 1) % lap == 0 {
            let left: f64 = lines.iter().flatten().map(|value| value.abs()).sum();
            if left.is_nan() || left > 1e100 {
                return Err(Failure::Grows);
            }
            if left < 1e-13 || time >= MAX_WORK / rows.len().pow(2) {
                return Ok((gains, residual + left));
            }
        }
    }
    unreachable!("the work is capped")
}
