//! The worst-case peak gains of a linear loop: the ℓ1 norms of its impulse responses.
//!
//! A response is simulated in doubles until it has died away. Its roundings, and the state that is
//! left at the end, are residuals that the exact loop would have had as further inputs. Each node has a
//! weight, which is its greatest gain, since the sections of a cascade may differ in scale by any factor.
//! If the weighted residuals of every impulse add up to less than its own weight, the loop is stable, and
//! they bound what each gain errs by. So the tail is bounded, and not guessed.

use crate::exact::Interval;
use rayon::prelude::*;
use std::collections::VecDeque;

/// Steps times nodes, over all impulses.
const MAX_WORK: usize = 2_000_000_000;
const MAX_TIME: usize = 100_000_000;
/// A response that has not begun to fall after twice this many operations is given up on.
const PATIENCE: usize = 1 << 19;
const MAX_RESIDUAL: f64 = 0.01;
/// This covers the roundings of a row's products, and of their sum.
const ROUNDING: f64 = 1e-15;
/// A smaller value is dropped, as one more residual.
const NEGLIGIBLE: f64 = 1e-200;
/// Allows for the roundings of the sums over time.
const PADDING: f64 = 1.0 + 1e-7;

/// A node of the system. Unless it is a delay, it reads only earlier ones.
pub(super) struct Row {
    terms: Vec<Coefficient>,
    delay: usize,
}

struct Coefficient {
    from: usize,
    factor: f64,
    /// The residual that it leaves, as a fraction of its operand.
    residual: f64,
}

impl Row {
    /// It may have up to four terms. A delay has one, whose coefficient is 1.
    pub fn new(terms: impl Iterator<Item = (usize, Interval)>, delay: usize) -> Self {
        let coefficient = |(from, factor): (usize, Interval)| Coefficient {
            from,
            factor: factor.middle(),
            residual: factor.radius() + ROUNDING * factor.size(),
        };
        let terms = terms.filter(|term| term.1 != Interval::ZERO).map(coefficient).collect();
        Self { terms, delay }
    }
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

impl Gain {
    /// The range of the response to an input that is zero at first, and then stays in `range`.
    pub fn response_to(self, range: Interval) -> Interval {
        let range = range.hull(Interval::ZERO);
        let spread = self.total * range.radius() + self.uncertainty * range.size();
        Interval::point(self.steady) * Interval::point(range.middle())
            + Interval::within(spread * (1.0 + 1e-9))
    }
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
    let (mut gains, residuals): (Vec<Vec<Gain>>, Vec<Vec<f64>>) =
        responses.into_iter().collect::<Result<_, _>>()?;
    let weight = |from: &Vec<Gain>| from.iter().map(|gain| gain.total).fold(0.0, f64::max);
    let weights = Vec::from_iter(gains.iter().map(weight));
    let weighted =
        |own: &Vec<f64>| own.iter().zip(&weights).map(|(a, b)| a * b).sum::<f64>() * PADDING;
    let residuals = Vec::from_iter(residuals.iter().map(weighted));
    let worst = residuals.iter().zip(&weights).map(|(a, b)| a / b).fold(0.0, f64::max) * PADDING;
    if worst > MAX_RESIDUAL {
        return Err(Failure::Persists);
    }
    for node in 0..rows.len() {
        let each = gains.iter().zip(&weights).map(|(from, weight)| from[node].total / weight);
        // No true gain to this node is more than this many times its source's weight.
        let greatest = each.fold(0.0, f64::max) * PADDING / (1.0 - worst);
        for (from, residual) in gains.iter_mut().zip(&residuals) {
            let (gain, tail) = (&mut from[node], residual * greatest * PADDING);
            gain.uncertainty = tail + gain.total * (PADDING - 1.0);
            (gain.total, gain.peak) = (gain.total + gain.uncertainty, gain.peak + tail);
        }
    }
    Ok(gains)
}

/// The nodes that an impulse at `start` can reach, in order.
fn reached_from(rows: &[Row], start: usize) -> Vec<usize> {
    let mut is_reached = vec![false; rows.len()];
    is_reached[start] = true;
    loop {
        let mut has_grown = false;
        for (node, row) in rows.iter().enumerate() {
            if !is_reached[node] && row.terms.iter().any(|term| is_reached[term.from]) {
                (is_reached[node], has_grown) = (true, true);
            }
        }
        if !has_grown {
            return (0..rows.len()).filter(|&node| is_reached[node]).collect();
        }
    }
}

/// The gains of one impulse response, and the sum of its residuals at each node.
fn response(rows: &[Row], start: usize) -> Result<(Vec<Gain>, Vec<f64>), Failure> {
    let reached = reached_from(rows, start);
    let delays = Vec::from_iter(reached.iter().copied().filter(|&node| rows[node].delay > 0));
    let mut lines = vec![VecDeque::new(); rows.len()];
    delays.iter().for_each(|&node| lines[node].resize(rows[node].delay, 0f64));
    let (mut values, mut gains) = (vec![0f64; rows.len()], vec![Gain::default(); rows.len()]);
    let lap = delays.iter().map(|&node| rows[node].delay).max().unwrap_or(0).max(16);
    // The most that has been left in this stretch of time, and in the one before, which was half as long.
    let (mut most, mut most_before, mut stretch_end) = (0f64, f64::INFINITY, PATIENCE);
    for time in 0.. {
        for &node in &reached {
            let mut value = f64::from(u8::from(time == 0 && node == start));
            if rows[node].delay > 0 {
                value += lines[node].pop_front().expect("the line is full");
            } else {
                for term in &rows[node].terms {
                    value += term.factor * values[term.from];
                }
            }
            // Subnormal doubles are slow, and a section that has died away would be full of them.
            values[node] = if value.abs() < NEGLIGIBLE { 0.0 } else { value };
            let gain = &mut gains[node];
            (gain.total, gain.peak, gain.steady) =
                (gain.total + value.abs(), gain.peak.max(value.abs()), gain.steady + value);
        }

        delays.iter().for_each(|&node| lines[node].push_back(values[rows[node].terms[0].from]));
        if (time + 1) % lap == 0 {
            let left_in = |node: usize| lines[node].iter().map(|value| value.abs()).sum::<f64>();
            let left: f64 = delays.iter().map(|&node| left_in(node)).sum();
            if left.is_nan() || left > 1e100 {
                return Err(Failure::Grows);
            }
            most = most.max(left);
            if time >= stretch_end {
                if most > 0.9999 * most_before {
                    return Err(Failure::Persists);
                }
                (most, most_before, stretch_end) = (0.0, most, 2 * time);
            }
            let has_died_away =
                delays.iter().all(|&node| left_in(node) <= 1e-14 * gains[node].total);
            if has_died_away || time >= (MAX_WORK / rows.len().pow(2)).min(MAX_TIME) {
                let mut residuals = vec![0.0; rows.len()];
                for &node in &reached {
                    let terms = rows[node].terms.iter().filter(|_| rows[node].delay == 0);
                    let rounded: f64 =
                        terms.map(|term| term.residual * gains[term.from].total).sum();
                    residuals[node] =
                        rounded + left_in(node) + 2.0 * NEGLIGIBLE * (time + 1) as f64;
                }
                return Ok((gains, residuals));
            }
        }
    }
    unreachable!("the work is capped")
}
