//! The analysis of a kernel, from those of its outputs.

use super::{Analysis, RangeCheck};

impl Analysis {
    /// Its own fields hold for every output. Its steps are those of the worst.
    pub(super) fn of_outputs(outputs: Vec<(String, Self)>) -> Self {
        let each = || outputs.iter().map(|output| &output.1);
        let badness = |analysis: &&Self| {
            let width =
                analysis.tolerance.map_or(f64::INFINITY, |tolerance| tolerance.width() as f64);
            (analysis.absolute_bound().unwrap_or(f64::INFINITY), width)
        };
        let worst = each()
            .rev()
            .max_by(|a, b| badness(a).partial_cmp(&badness(b)).expect("no bound is NaN"));
        let ranges = || each().map(|analysis| &analysis.range);
        let range = ranges().find(|range| matches!(range, RangeCheck::MayLeave(_)));
        let mut assumed_positive =
            Vec::from_iter(each().flat_map(|analysis| analysis.assumed_positive.clone()));
        let mut format_warnings =
            Vec::from_iter(each().flat_map(|analysis| analysis.format_warnings.clone()));
        for list in [&mut assumed_positive, &mut format_warnings] {
            list.sort();
            list.dedup();
        }
        let relative_errors = each().map(|analysis| analysis.relative_error);
        Self {
            tolerance: each()
                .map(|analysis| analysis.tolerance)
                .reduce(|a, b| Some(a?.hull(b?)))
                .flatten(),
            relative_error: relative_errors
                .reduce(|a, b| Some((a?.0.min(b?.0), a?.1.max(b?.1))))
                .flatten(),
            cancellation: each().find_map(|analysis| analysis.cancellation.clone()),
            range: range
                .or(ranges().find(|range| **range == RangeCheck::NotChecked))
                .cloned()
                .unwrap_or(RangeCheck::Inside),
            certain_flag: each().find_map(|analysis| analysis.certain_flag.clone()),
            is_cut_short: each().any(|analysis| analysis.is_cut_short),
            holds_for_any_sign: each().all(|analysis| analysis.holds_for_any_sign),
            assumed_positive,
            format_warnings,
            outputs: outputs.clone(),
            ..worst.expect("a kernel has an output").clone()
        }
    }

    /// Each output's analysis, and what a line about it starts with.
    pub(crate) fn each_output(&self) -> Vec<(String, &Self)> {
        match &self.outputs[..] {
            [] => vec![(String::new(), self)],
            outputs => {
                outputs.iter().map(|(name, analysis)| (format!("{name}: "), analysis)).collect()
            }
        }
    }
}
