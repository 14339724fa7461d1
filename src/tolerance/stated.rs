//! Reads the lines of a summary back from a stored heading, and holds them to an analysis.

use super::{Analysis, Tolerance};

/// The words before, between and after a line's two ends, for each label that has ends.
const FRAMES: [(&str, [&str; 3]); 5] = [
    ("tolerance", ["(", ", ", ") ulp, in any run that raises no flag"]),
    ("tolerance", ["(", ", ", ") ulp, in any run that raises no flag and has the signs below"]),
    ("relative", ["the true value is from ", "% to ", "% off the result"]),
    ("values", ["the true result is from ", " to ", ""]),
    (
        "absolute",
        ["", "", " at most between the result and the true value, for any inputs in their ranges"],
    ),
];

/// The tolerance in a line, if it states one. The outer `None` is for text that cannot be read.
pub(crate) fn tolerance_in(line: &str) -> Option<Option<Tolerance>> {
    let Some(ends) = line.strip_prefix('(') else {
        return line.starts_with("none").then_some(None);
    };
    let (low, high) = ends.split_once(')')?.0.split_once(", ")?;
    Tolerance::around(low.parse().ok()?, high.parse().ok()?).map(Some)
}

/// The same for an absolute bound.
pub(crate) fn absolute_in(line: &str) -> Option<Option<f64>> {
    if line.starts_with("none") {
        return Some(None);
    }
    line.split(' ').next()?.parse().ok().filter(|bound| (0.0..f64::MAX).contains(bound)).map(Some)
}

/// The interval that a line puts something in, if it is worded as a summary words it.
fn ends(label: &str, line: &str) -> Option<(f64, f64)> {
    FRAMES.iter().filter(|frame| frame.0 == label).find_map(|(_, [before, between, after])| {
        let numbers = line.strip_prefix(before)?.strip_suffix(after)?;
        let (low, high) =
            if between.is_empty() { ("0", numbers) } else { numbers.split_once(between)? };
        low.parse().ok().zip(high.parse().ok())
    })
}

impl Analysis {
    /// Whether a line claims no more than this analysis does. An earlier release's may claim less.
    /// `None` if that cannot be told.
    pub(crate) fn upholds(&self, label: &str, line: &str) -> Option<bool> {
        let own = self.summary().into_iter().find(|own| own.0 == label).map(|own| own.1);
        if own.as_deref() == Some(line) {
            return Some(true);
        }
        if let Some((low, high)) = ends(label, line) {
            let certified = own.and_then(|own| ends(label, &own));
            return Some(certified.is_some_and(|(least, most)| low <= least && most <= high));
        }
        let starts = |openings: &[&str]| openings.iter().any(|opening| line.starts_with(opening));
        match label {
            "tolerance" | "absolute" if starts(&["none"]) => Some(true),
            // Other words may claim anything, but a figure that is too tight is wrong in any.
            "tolerance" => {
                let stated = tolerance_in(line)??;
                self.tolerance.is_none_or(|own| stated.hull(own) != stated).then_some(false)
            }
            "absolute" => {
                let stated = absolute_in(line)??;
                self.absolute_bound().is_none_or(|own| stated < own).then_some(false)
            }
            "range" if starts(&["not checked", "`"]) => Some(true),
            "range" if starts(&["no step leaves"]) => Some(false),
            "signs" if starts(&["any", "as the ranges", "assumed positive"]) => {
                Some(!self.rests_on_signs)
            }
            _ => None,
        }
    }
}
