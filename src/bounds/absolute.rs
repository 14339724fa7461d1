//! The absolute error of a program over its inputs' ranges, as it is reported.

use super::box_search::{BoxAnalysis, Worst};
use super::stated::{ABSOLUTE, NO_BOUND, VALUES};
use serde_json::{Value, json};

/// The significant digits that a bound is rounded outward to.
const DIGITS: usize = 4;

/// How far a program's result can be from the true one, for any inputs in their ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AbsoluteError {
    /// The bound on |result - true|, through cancellation, zero and underflow. With one, no run
    /// is invalid, and none overflows but by saturating at a kernel's output, which the bound counts.
    pub bound: Option<f64>,
    /// Why there is no bound.
    pub obstacle: Option<String>,
    /// Bounds on the true result, if it always has a value.
    pub values: Option<(f64, f64)>,
    /// The inputs near which the bound is greatest, or the obstacle is.
    pub place: Vec<(String, f64)>,
    /// For each of [`Analysis::steps`](super::Analysis::steps), its rounding's part in the bound there.
    pub shares: Vec<f64>,
    /// Whether the work ran out, so that a narrower bound may hold.
    pub is_cut_short: bool,
}

/// The least number of [`DIGITS`] digits that is at least `value`.
pub(super) fn rounded_up(value: f64) -> f64 {
    let nearest = |value: f64| format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(value);
    // A decimal that is not a double may lie just below the double that stands for it.
    let is_enough = |short: f64| short > value || short == value && (value * 1024.0).fract() == 0.0;
    let raised = (0..).map(|turn| nearest(value + value.abs() * 5e-5 * f64::from(turn)));
    raised.take(64).find(|&short| is_enough(short)).unwrap_or(value) + 0.0
}

/// The greatest number that [`rounded_up`] keeps at `limit` or below.
pub(super) fn rounded_within(limit: f64) -> f64 {
    let short = if rounded_up(limit.next_down()) <= limit { limit } else { -rounded_up(-limit) };
    short.next_down()
}

/// Writes a bound, with an exponent only where plain digits would be long.
pub(super) fn shown(value: f64) -> String {
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

impl AbsoluteError {
    pub(super) fn new(ranged: &BoxAnalysis) -> Self {
        let Worst { bound, place, shares, is_cut_short } = ranged.absolute();
        Self {
            bound: bound.as_ref().ok().copied().map(rounded_up),
            obstacle: bound.err(),
            values: ranged
                .true_values()
                .map(|(low, high)| (0.0 - rounded_up(-low), rounded_up(high))),
            place,
            shares,
            is_cut_short,
        }
    }

    pub(super) fn none(obstacle: String, steps: usize) -> Self {
        Self {
            bound: None,
            obstacle: Some(obstacle),
            values: None,
            place: Vec::new(),
            shares: vec![0.0; steps],
            is_cut_short: false,
        }
    }

    /// The obstacle, and where it is.
    pub(super) fn obstacle_in_words(&self) -> Option<String> {
        let doubt = if self.is_cut_short { ", which the search could not rule out" } else { "" };
        Some(format!("{}{}{doubt}", self.obstacle.as_ref()?, self.place_in_words()))
    }

    /// The place, as ", near x = 1, y = 2".
    fn place_in_words(&self) -> String {
        const MAX_NAMED: usize = 9;
        let named = self.place.iter().take(MAX_NAMED).map(|(name, value)| {
            format!("{name} = {}", shown(format!("{value:.5e}").parse().unwrap_or(*value)))
        });
        let rest = (self.place.len() > MAX_NAMED).then(|| "...".into());
        match named.chain(rest).collect::<Vec<_>>().join(", ") {
            text if text.is_empty() => text,
            text => format!(", near {text}"),
        }
    }

    pub(super) fn summary(&self) -> Vec<(&'static str, String)> {
        let absolute = match self.bound {
            Some(bound) => ABSOLUTE.fill([&shown(bound)]),
            None => NO_BOUND.fill([&self.obstacle_in_words().unwrap_or_default()]),
        };
        let values =
            self.values.map(|(low, high)| ("values", VALUES.fill([&shown(low), &shown(high)])));
        [("absolute", absolute)].into_iter().chain(values).collect()
    }

    pub(super) fn add_fields(&self, report: &mut Value) {
        let (low, high) = self.values.unzip();
        report["absolute"] = json!(self.bound);
        report["value_low"] = json!(low);
        report["value_high"] = json!(high);
        report["obstacle"] = json!(self.obstacle);
        report["worst_near"] = self.place.iter().cloned().collect();
        report["cut_short"] = self.is_cut_short.into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_rounded_outward_to_four_digits() {
        for (value, short) in [
            (0.0, 0.0),
            (1.5, 1.5),
            (0.1, 0.1001),
            (1.00001e-7, 1.001e-7),
            (-2.34567, -2.345),
            (99991.0, 1e5),
        ] {
            assert_eq!(rounded_up(value), short);
        }
        for limit in [1e-3, 0.12345, 7.0, 9.9999e-9] {
            let within = rounded_within(limit);
            assert!(rounded_up(within) <= limit && within > 0.999 * limit, "{limit}");
        }
    }
}
