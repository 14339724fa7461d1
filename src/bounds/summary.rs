//! An analysis in words: the labelled lines of a report or a header, and the warnings.

use super::analysis::Cause;
use super::stated::{
    ANY_SIGNS, ASSUMED_POSITIVE, FREE_SIGNS, GROWTH, MAY_BE_UNDEFINED, MAY_LEAVE_RANGE, NO_BOUND,
    RANGE_AS_NEEDED, RANGE_NEEDS_RANGES, RANGE_NOT_CHECKED, RELATIVE, SIGNS_OF_RANGES, SINCE_RESET,
    TOLERANCE, UNDER_SIGNS,
};
use super::{AbsoluteError, Analysis, CertainFlag, RangeCheck};
use crate::lang::Sign;
use crate::model::Flag;

impl Analysis {
    /// The findings as labelled sentences. Those about a kernel's output start with its name.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let of = |(prefix, own): (String, &Self)| {
            own.own_summary()
                .into_iter()
                .map(move |(label, text)| (label, format!("{prefix}{text}")))
        };
        self.each_output().into_iter().flat_map(of).collect()
    }

    /// The certified bounds.
    pub(crate) fn bounds_in_words(&self) -> Vec<String> {
        let is_bound = |line: &(&str, String)| {
            ["tolerance", "absolute"].contains(&line.0) && NO_BOUND.read(&line.1).is_none()
        };
        let of = |(prefix, own): (String, &Self)| {
            own.own_summary()
                .into_iter()
                .filter(is_bound)
                .map(move |(label, text)| format!("{prefix}{label} {text}"))
        };
        self.each_output().into_iter().flat_map(of).collect()
    }

    pub(super) fn own_summary(&self) -> Vec<(&'static str, String)> {
        let mut lines = Vec::new();
        lines.extend(self.certain_flag_in_words().map(|text| ("unusable", text)));
        lines.extend(self.absolute.iter().flat_map(AbsoluteError::summary));
        let signs = if self.rests_on_signs { UNDER_SIGNS } else { "" };
        if let Some(tolerance) = self.tolerance {
            let (low, high) = tolerance.shown_ends();
            let since = if self.cause == Cause::State { SINCE_RESET } else { "" };
            lines.push(("tolerance", TOLERANCE.fill([&low, &high]) + since + signs));
        } else if let Some(growth) = self.growth {
            let (low, high) = growth.start.shown_ends();
            lines.push(("tolerance", GROWTH.fill([&low, &high, &growth.per_operation])));
        } else if let Some(step) = &self.cancellation {
            let fix = match self.cause {
                _ if self.absolute_bound().is_some() => "the absolute bound holds all the same",
                Cause::LogNearOne => {
                    "give --range values that keep its operand away from 1, or use --absolute"
                }
                Cause::Condition | Cause::Quantisation | Cause::State => "use --absolute",
                Cause::Cancellation => {
                    "give a base, and --range values that keep its operands apart, or use --absolute"
                }
            };
            let cause = match self.cause {
                Cause::Cancellation | Cause::LogNearOne => {
                    format!("cancellation cannot be ruled out in `{step}`")
                }
                Cause::Condition | Cause::Quantisation | Cause::State => self.cause_in_words(step),
            };
            lines.push(("tolerance", NO_BOUND.fill([&format!("{cause}: {fix}")])));
        }
        if let Some((low, high)) = self.relative_error {
            let (low, high) = (percent_outward(low, f64::floor), percent_outward(high, f64::ceil));
            lines.push(("relative", RELATIVE.fill([&low, &high])));
        }
        lines.push((
            "range",
            match &self.range {
                _ if self.certain_flag.is_some() => "no run is free of flags".into(),
                RangeCheck::NotChecked
                    if self.cause == Cause::State && self.tolerance.is_none() =>
                {
                    RANGE_AS_NEEDED.into()
                }
                RangeCheck::NotChecked if self.has_base => RANGE_NEEDS_RANGES.into(),
                RangeCheck::NotChecked => RANGE_NOT_CHECKED.into(),
                RangeCheck::Inside => "no step leaves the format's range".into(),
                RangeCheck::MayBeUndefined(step) => MAY_BE_UNDEFINED.fill([step]),
                RangeCheck::MayLeave(step) => MAY_LEAVE_RANGE.fill([step]),
            },
        ));
        lines.push(("signs", self.signs_in_words()));
        lines
    }

    pub(super) fn cause_in_words(&self, step: &str) -> String {
        match self.cause {
            Cause::Cancellation | Cause::LogNearOne => format!("`{step}` may cancel"),
            Cause::State => format!("`{step}` comes from an earlier operation"),
            Cause::Condition => format!("rounding may flip `{step}`"),
            Cause::Quantisation => format!("`{step}` may be as small as its last place"),
        }
    }

    /// What one who builds this program as hardware needs to be told.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let of = |(prefix, own): (String, &Self)| {
            own.own_warnings().into_iter().map(move |text| format!("{prefix}{text}"))
        };
        self.each_output()
            .into_iter()
            .flat_map(of)
            .chain(self.format_warnings.iter().cloned())
            .chain(self.is_hurried.then(|| {
                "with this many outputs, the search for their error bounds was cut short: `lns tol \
                 --absolute` takes longer, and may find narrower ones"
                    .into()
            }))
            .collect()
    }

    fn own_warnings(&self) -> Vec<String> {
        let assumes_signs = self.rests_on_signs && !self.assumed_positive.is_empty();
        let signs = self.tolerance.filter(|_| assumes_signs).map(|tolerance| {
            let otherwise = match self.with_any_signs {
                Some(Some(wider)) => format!("with negative ones it is {wider} ulp"),
                Some(None) => "negative ones can cancel to any error".into(),
                None => "with negative ones it is too wide to state".into(),
            };
            format!(
                "the bound of {tolerance} ulp holds only for positive inputs, and {otherwise}: give a \
                 --range to {}",
                listed(&self.assumed_positive)
            )
        });
        let cancellation = self
            .cancellation
            .as_ref()
            .filter(|_| self.absolute_bound().is_none() && self.growth.is_none())
            .map(|step| {
                format!(
                    "no error bound is certified, as {}: give a --range to each input, \
                 and see `lns tol`",
                    self.cause_in_words(step)
                )
            });
        let obstacle = self.absolute.as_ref().and_then(AbsoluteError::obstacle_in_words);
        let has_relative_bound = self.tolerance.is_some() && self.range.is_inside();
        let obstacle = obstacle.filter(|_| self.certain_flag.is_none() && !has_relative_bound);
        let obstacle =
            obstacle.map(|obstacle| format!("no absolute bound is certified, as {obstacle}"));
        let proviso = self.absolute.as_ref().and_then(|error| error.proviso.as_ref());
        let proviso =
            proviso.map(|proviso| format!("the absolute bound holds for all inputs, {proviso}"));
        [self.certain_flag_in_words(), signs, obstacle.or(cancellation), proviso]
            .into_iter()
            .flatten()
            .collect()
    }

    fn signs_in_words(&self) -> String {
        let stated = [&self.stated_signs[..], &self.typed_signs].concat();
        match self.holds_for_any_sign {
            true if stated.is_empty() => ANY_SIGNS.into(),
            true => format!("{}; {FREE_SIGNS}", signs_listed(&[], &stated)),
            false => signs_listed(&self.assumed_positive, &stated),
        }
    }

    fn certain_flag_in_words(&self) -> Option<String> {
        let CertainFlag { flag, step } = self.certain_flag.as_ref()?;
        Some(match flag {
            Flag::Invalid => format!("every run raises the invalid flag, as `{step}` has no value"),
            Flag::Overflow | Flag::Underflow => format!(
                "every run with nonzero inputs raises the {flag} flag, as `{step}` is always outside \
                 the format's range: rescale it, or use a larger --width"
            ),
        })
    }
}

/// The text of a `signs` line.
pub(super) fn signs_listed(assumed_positive: &[String], stated: &[(String, Sign)]) -> String {
    let assumed = Some(assumed_positive).filter(|names| !names.is_empty());
    let stated = [Sign::Positive, Sign::Negative, Sign::Any].into_iter().filter_map(|sign| {
        let with_sign = stated.iter().filter(|stated| stated.1 == sign);
        let names = Vec::from_iter(with_sign.map(|stated| stated.0.clone()));
        (!names.is_empty()).then(|| format!("{sign}: {}", listed(&names)))
    });
    let parts = assumed.map(|names| ASSUMED_POSITIVE.fill([&listed(names)])).into_iter();
    parts.chain(stated).reduce(|a, b| format!("{a}; {b}")).unwrap_or(SIGNS_OF_RANGES.into())
}

fn listed(names: &[String]) -> String {
    match names {
        [first, rest @ ..] if names.len() > 8 => format!("{first} and {} more", rest.len()),
        _ => names.join(", "),
    }
}

/// Three significant digits, rounded by `outward`.
fn percent_outward(fraction: f64, outward: fn(f64) -> f64) -> String {
    if fraction == 0.0 || !fraction.is_finite() {
        return fraction.abs().to_string();
    }
    let decimals = 2 - libm::log10((100.0 * fraction).abs()).floor() as i32;
    let scale = libm::exp10(decimals.into());
    format!(
        "{:+.*}",
        decimals.max(0) as usize,
        (outward(100.0 * fraction * scale) / scale).max(-100.0)
    )
}
