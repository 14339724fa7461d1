//! The absolute error of a program over its inputs' ranges, as it is reported.

use super::box_search::{BoxAnalysis, Worst};
use super::stated::{ABSOLUTE, NO_BOUND, UNTIL_OVERFLOW, VALUES, WHERE_DEFINED};
use crate::exact::Interval;
use serde_json::{Value, json};

/// The significant digits that a bound is rounded outward to.
const DIGITS: usize = 4;

/// How far a program's result can be from the true one, for any inputs in their ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AbsoluteError {
    /// The bound on |result - true|, through cancellation, zero and underflow. With one, and no `proviso`,
    /// no run is invalid, and none overflows but by saturating at a kernel's output, which the bound counts.
    pub bound: Option<f64>,
    /// The flagged operations that the bound leaves out, if there may be any.
    pub proviso: Option<Proviso>,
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
    /// Whether every input was tried, so that the bound is the worst error itself. It is then for this
    /// design's own tables, and not for any others of the same accuracy.
    pub is_exhaustive: bool,
}

/// Which operations an absolute bound is not for. Each has the text of a step.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(tag = "kind", content = "step", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proviso {
    /// Those in which this step has no true value. They raise the invalid flag.
    WhereDefined(String),
    /// All from the first that overflows, as this step of an exact loop may, until a reset.
    UntilOverflow(String),
}

/// The clause that follows the bound in a report.
impl std::fmt::Display for Proviso {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&match self {
            Self::WhereDefined(step) => WHERE_DEFINED.fill([step]),
            Self::UntilOverflow(step) => UNTIL_OVERFLOW.fill([step]),
        })
    }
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

fn rounded_outward((low, high): (f64, f64)) -> (f64, f64) {
    (0.0 - rounded_up(-low), rounded_up(high))
}

impl AbsoluteError {
    pub(super) fn of_bound(bound: f64, values: Interval, shares: Vec<f64>) -> Self {
        let values = Some(rounded_outward((values.low, values.high)));
        Self {
            bound: Some(rounded_up(bound)),
            obstacle: None,
            values,
            shares,
            ..Self::none(String::new(), 0)
        }
    }

    /// What follows from two analyses of one result. A bound with no proviso goes before any with one.
    pub(super) fn meet(self, other: Self) -> Self {
        let rank = |own: &Self| (own.bound.is_none(), own.proviso.is_some(), own.bound);
        let (best, rest) = if rank(&other) < rank(&self) { (other, self) } else { (self, other) };
        let more = rest.values.filter(|_| rest.proviso.is_none());
        let values =
            best.values.into_iter().chain(more).reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)));
        Self { values, ..best }
    }
    pub(super) fn new(ranged: &BoxAnalysis) -> Self {
        let whole = Self::over_box(ranged);
        let Some(defined) = whole.bound.is_none().then(|| ranged.defined_parts()).flatten() else {
            return whole;
        };
        let parts = Vec::from_iter(defined.parts.iter().map(Self::over_box));
        match Self::covering(&Vec::from_iter(&parts)) {
            Self { bound: None, .. } => whole,
            all => Self { proviso: Some(Proviso::WhereDefined(defined.step)), ..all },
        }
    }

    /// One that holds for each of `parts`. Its place and shares are those of the worst.
    pub(super) fn covering(parts: &[&Self]) -> Self {
        let size = |own: &&&Self| own.bound.unwrap_or(f64::INFINITY);
        let worst =
            parts.iter().rev().max_by(|a, b| size(a).total_cmp(&size(b))).expect("there is one");
        let values = parts.iter().map(|own| own.values);
        let provisos = parts.iter().filter_map(|own| own.proviso.clone());
        // The one that lasts until a reset leaves out the most.
        let proviso = provisos.min_by_key(|own| !matches!(own, Proviso::UntilOverflow(_)));
        Self {
            values: values.reduce(|a, b| Some((a?.0.min(b?.0), a?.1.max(b?.1)))).flatten(),
            is_cut_short: parts.iter().any(|own| own.is_cut_short),
            is_exhaustive: parts.iter().any(|own| own.is_exhaustive),
            proviso: proviso.filter(|_| worst.bound.is_some()),
            ..(*worst).clone()
        }
    }

    fn over_box(ranged: &BoxAnalysis) -> Self {
        let Worst { bound, place, shares, is_cut_short } = ranged.absolute();
        Self {
            bound: bound.as_ref().ok().copied().map(rounded_up),
            proviso: None,
            obstacle: bound.err(),
            values: ranged.true_values().map(rounded_outward),
            place,
            shares,
            is_cut_short,
            is_exhaustive: false,
        }
    }

    pub(super) fn none(obstacle: String, steps: usize) -> Self {
        Self {
            bound: None,
            proviso: None,
            obstacle: Some(obstacle),
            values: None,
            place: Vec::new(),
            shares: vec![0.0; steps],
            is_cut_short: false,
            is_exhaustive: false,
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
            Some(bound) => {
                ABSOLUTE.fill([&shown(bound)])
                    + &self
                        .proviso
                        .as_ref()
                        .map(|proviso| format!(", {proviso}"))
                        .unwrap_or_default()
            }
            None => NO_BOUND.fill([&self.obstacle_in_words().unwrap_or_default()]),
        };
        let values =
            self.values.map(|(low, high)| ("values", VALUES.fill([&shown(low), &shown(high)])));
        [("absolute", absolute)].into_iter().chain(values).collect()
    }

    pub(super) fn add_fields(&self, report: &mut Value) {
        let (low, high) = self.values.unzip();
        report["absolute"] = json!(self.bound);
        report["proviso"] = json!(self.proviso);
        report["value_low"] = json!(low);
        report["value_high"] = json!(high);
        report["obstacle"] = json!(self.obstacle);
        report["worst_near"] = self.place.iter().cloned().collect();
        report["cut_short"] = self.is_cut_short.into();
        report["exhaustive"] = self.is_exhaustive.into();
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
