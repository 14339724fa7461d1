//! The grammar of a bound in a report or a header. It has every released wording, so that a stored
//! header can be read back and held to an analysis.

use super::Tolerance;
use crate::support::template::Template;

pub(super) const TOLERANCE: Template<2> = Template("({}, {}) ulp, in any run that raises no flag");
/// After a tolerance that rests on the `signs` line. 0.1.0 left it out.
pub(super) const UNDER_SIGNS: &str = " and has the signs below";
pub(super) const RELATIVE: Template<2> =
    Template("the true value is from {}% to {}% off the result");
pub(super) const VALUES: Template<2> = Template("the true result is from {} to {}");
pub(super) const ABSOLUTE: Template<1> =
    Template("{} at most between the result and the true value, for any inputs in their ranges");
/// Each of these two may follow an absolute bound, after a comma.
pub(super) const WHERE_DEFINED: Template<1> =
    Template("except those for which `{}` has no value, which raise the invalid flag");
pub(super) const UNTIL_OVERFLOW: Template<1> =
    Template("from a reset until the first overflow flag, which `{}` may raise");
/// In place of a tolerance's own wording, for a loop that does not contract.
pub(super) const GROWTH: Template<3> = Template(
    "none for a run of any length, but ({}, {}) ulp and {} more either way for each operation, from a reset \
     until the first flag",
);
/// After a tolerance that passes through `prev`.
pub(super) const SINCE_RESET: &str = " from a reset on";
pub(super) const RANGE_AS_NEEDED: &str = "checked only as far as the absolute bound needs";
pub(super) const NO_BOUND: Template<1> = Template("none, as {}");
pub(super) const RANGE_NOT_CHECKED: &str =
    "not checked: that needs a base, and a --range for each variable";
pub(super) const RANGE_NEEDS_RANGES: &str = "not checked: that needs a --range for each variable";
pub(super) const MAY_LEAVE_RANGE: Template<1> =
    Template("`{}` may leave the format's range, and raise a flag");
pub(super) const MAY_BE_UNDEFINED: Template<1> =
    Template("no step leaves the format's range, but `{}` is invalid where it has no true value");
pub(super) const SIGNS_OF_RANGES: &str = "as the ranges give them";
pub(super) const ANY_SIGNS: &str = "any, for the inputs with no --range";
/// After stated signs, where there would else be [`ANY_SIGNS`].
pub(super) const FREE_SIGNS: &str = "the tolerance holds for either sign of a word with no range";
pub(super) const ASSUMED_POSITIVE: Template<1> = Template("assumed positive: {}");
/// This is how 0.1.0 put it for more than eight inputs.
pub(super) const COUNTED_POSITIVE: Template<1> =
    Template("{} variables with no --range are assumed positive");

/// The tolerance that a line starts with, if it states one. The outer `None` is for text that cannot
/// be read.
pub(crate) fn tolerance_in(line: &str) -> Option<Option<Tolerance>> {
    let Some(ends) = line.strip_prefix('(') else {
        return line.starts_with("none").then_some(None);
    };
    let (low, high) = ends.split_once(')')?.0.split_once(", ")?;
    Tolerance::around(low.parse().ok()?, high.parse().ok()?).map(Some)
}

/// The absolute bound that a header's line states, if the line can be read.
pub(crate) fn absolute_in(line: &str) -> Option<Option<f64>> {
    if line.starts_with("none") {
        return Some(None);
    }
    line.split(' ').next()?.parse().ok().filter(|bound| (0.0..f64::MAX).contains(bound)).map(Some)
}
