//! Holds the bounds that a stored header states to an analysis.

use super::Analysis;
use super::analysis::Cause;
use super::stated::*;
use super::summary::signs_listed;
use crate::support::template::Template;

/// The interval that a line puts something in.
fn interval(label: &str, line: &str) -> Option<[f64; 2]> {
    match label {
        "tolerance" => TOLERANCE.numbers(line),
        "relative" => RELATIVE.numbers(line),
        "values" => VALUES.numbers(line),
        "absolute" => ABSOLUTE.numbers(line).map(|[bound]| [0.0, bound]),
        _ => None,
    }
}

/// A bound's own wording, and the conditions after it, apart from those of the `signs` line.
fn split_at_conditions(line: &str) -> (&str, &str) {
    let line = line.strip_suffix(UNDER_SIGNS).unwrap_or(line);
    let start = |template: Template<1>| line.find(&format!(", {}", template.0.split("{}").next()?));
    let since_reset = line.strip_suffix(SINCE_RESET).map(str::len);
    line.split_at(
        start(WHERE_DEFINED).or(start(UNTIL_OVERFLOW)).or(since_reset).unwrap_or(line.len()),
    )
}

impl Analysis {
    /// Whether a line claims no more than this analysis does. An earlier release's may claim less.
    /// `None` for a line that is in no wording here.
    pub(crate) fn is_comment_true(
        &self,
        label: &str,
        line: &str,
        signs_lines: &[&str],
    ) -> Option<bool> {
        let (prefix, own) =
            self.each_output().into_iter().find(|(prefix, _)| line.starts_with(prefix))?;
        own.upholds_own(
            label,
            &line[prefix.len()..],
            signs_lines.iter().any(|line| {
                let is_void = own.cause == Cause::State && line.ends_with(SIGNS_OF_RANGES);
                line.starts_with(&prefix) && !is_void
            }),
        )
    }

    fn upholds_own(&self, label: &str, line: &str, has_signs_line: bool) -> Option<bool> {
        let own = self.own_summary().into_iter().find(|own| own.0 == label).map(|own| own.1);
        let (stated, conditions) = split_at_conditions(line);
        if let Some([low, high]) = interval(label, stated) {
            let own = own.as_deref().map(split_at_conditions);
            let own = own.filter(|own| own.1.is_empty() || own.1 == conditions);
            let certified = own.and_then(|own| interval(label, own.0));
            let is_looser = certified.is_some_and(|[least, most]| low <= least && most <= high);

            return Some(is_looser && (has_signs_line || !self.rests_on_signs));
        }
        if let Some([low, high, per_operation]) =
            GROWTH.numbers(line).filter(|_| label == "tolerance")
        {
            let is_looser = self.growth_or_tolerance().is_some_and(|own| {
                let (least, most) = own.start.shown_ends();
                low <= least && most <= high && own.per_operation <= per_operation
            });
            return Some(is_looser && (has_signs_line || self.assumed_positive.is_empty()));
        }
        let claims_nothing = match label {
            "tolerance" | "absolute" => NO_BOUND.read(line).is_some(),
            "range" => {
                [RANGE_NOT_CHECKED, RANGE_NEEDS_RANGES, RANGE_AS_NEEDED].contains(&line)
                    || MAY_LEAVE_RANGE.read(line).is_some()
                    || MAY_BE_UNDEFINED.read(line).is_some() && self.range.is_inside()
            }
            // 0.2.0 left out the signs of typed inputs, which the command gives as ranges.
            "signs" if line == signs_listed(&self.assumed_positive, &self.stated_signs) => true,
            // Before 0.2.3 a loop had no tolerance, and this line whatever its inputs were.
            "signs" if self.cause == Cause::State && line == SIGNS_OF_RANGES => true,
            "signs" if self.cause == Cause::State && self.growth_or_tolerance().is_none() => true,
            "signs" if self.rests_on_signs => {
                let count = self.assumed_positive.len() as f64;
                self.stated_signs.is_empty() && COUNTED_POSITIVE.numbers(line) == Some([count])
            }
            "signs" => {
                [SIGNS_OF_RANGES, ANY_SIGNS].contains(&line)
                    || ASSUMED_POSITIVE.read(line).or(COUNTED_POSITIVE.read(line)).is_some()
            }
            _ => false,
        };
        claims_nothing.then_some(true)
    }
}
