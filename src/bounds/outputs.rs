//! The analysis of a kernel, from those of its outputs and their elements.

use super::analysis::Cause;
use super::{AbsoluteError, Analysis, Growth, RangeCheck, StepShare};
use crate::graph::{Graph, NodeId, Shown};
use std::collections::HashSet;
use std::hash::Hash;

/// Each once, in the order in which they first come.
pub(super) fn distinct<T: Clone + Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}

impl Analysis {
    /// Makes one step of each array statement in `cone`, which is the graph that was analysed.
    pub(super) fn with_grouped_steps(mut self, cone: &Graph) -> Self {
        if cone.steps().all(|id| cone.shown(id) == Shown::Step(id)) {
            return self;
        }
        let (mut places, mut is_inner) = (cone.map_to(0), cone.map_to(false));
        for (place, id) in cone.steps().enumerate() {
            places[id] = place;
            for &operand in cone.written_operands(id) {
                is_inner[operand] |= cone.shown(operand) == cone.shown(id);
            }
        }
        let groups = cone.grouped(cone.steps());
        let step = |(shown, members): &(Shown, Vec<NodeId>)| {
            let results = members.iter().filter(|&&id| !is_inner[id]);
            let tolerances = results.map(|&id| self.steps[places[id]].tolerance);
            StepShare {
                text: cone.shown_text(*shown),
                tolerance: tolerances.reduce(|a, b| Some(a?.hull(b?))).flatten(),
                share: members.iter().map(|&id| self.steps[places[id]].share).sum(),
            }
        };
        self.steps = groups.iter().map(step).collect();
        if let Some(AbsoluteError { shares, .. }) = &mut self.absolute {
            let share = |members: &[NodeId]| members.iter().map(|&id| shares[places[id]]).sum();
            *shares = groups.iter().map(|(_, members)| share(members)).collect();
        }
        self
    }

    /// One that holds for every element.
    pub(super) fn of_array(mut elements: Vec<Self>) -> Self {
        if elements.len() == 1 {
            return elements.remove(0);
        }
        let (mut all, each) = (Self::covering(Vec::from_iter(&elements)), || elements.iter());
        let errors: Option<Vec<&AbsoluteError>> = each().map(|own| own.absolute.as_ref()).collect();
        all.absolute = all.absolute.zip(errors).map(|(worst, errors)| {
            let AbsoluteError { values, is_cut_short, .. } = AbsoluteError::covering(&errors);
            AbsoluteError { values, is_cut_short, ..worst }
        });
        let for_any_signs = |own: &Self| match own.rests_on_signs {
            true => own.with_any_signs,
            false => Some(own.tolerance),
        };
        let hull = |a: Option<Option<_>>, b: Option<Option<_>>| {
            Some(a?.zip(b?).map(|(a, b): (super::Tolerance, _)| a.hull(b)))
        };
        Self {
            cause: (each().find(|own| own.cancellation.is_some()))
                .or(each().find(|own| own.cause == Cause::State))
                .map_or(all.cause, |own| own.cause),
            rests_on_signs: each().any(|own| own.rests_on_signs),
            with_any_signs: each().map(for_any_signs).reduce(hull).flatten(),
            stated_signs: distinct(each().flat_map(|own| own.stated_signs.clone())),
            typed_signs: distinct(each().flat_map(|own| own.typed_signs.clone())),
            ..all
        }
    }

    pub(super) fn of_outputs(outputs: Vec<(String, Self)>) -> Self {
        let all = Self::covering(outputs.iter().map(|output| &output.1).collect());
        Self { outputs, ..all }
    }

    /// Its own fields hold for each of `parts`. Its steps are those of the worst.
    fn covering(parts: Vec<&Self>) -> Self {
        let each = || parts.iter().copied();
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
            growth: (each().map(Self::growth_or_tolerance))
                .reduce(|a, b| Some(a?.hull(b?)))
                .flatten()
                .filter(|_| each().any(|own| own.growth.is_some())),
            absolute: worst.and_then(|worst| worst.absolute.clone()).map(|error| {
                let errors = Vec::from_iter(each().filter_map(|own| own.absolute.as_ref()));
                let AbsoluteError { proviso, is_exhaustive, .. } = AbsoluteError::covering(&errors);
                AbsoluteError { proviso, is_exhaustive, ..error }
            }),
            relative_error: relative_errors
                .reduce(|a, b| Some((a?.0.min(b?.0), a?.1.max(b?.1))))
                .flatten(),
            cancellation: each().find_map(|analysis| analysis.cancellation.clone()),
            range: range
                .or(ranges().find(|range| **range == RangeCheck::NotChecked))
                .or(ranges().find(|range| matches!(range, RangeCheck::MayBeUndefined(_))))
                .cloned()
                .unwrap_or(RangeCheck::Inside),
            certain_flag: each().find_map(|analysis| analysis.certain_flag.clone()),
            is_cut_short: each().any(|analysis| analysis.is_cut_short),
            holds_for_any_sign: each().all(|analysis| analysis.holds_for_any_sign),
            assumed_positive,
            format_warnings,

            ..worst.expect("a kernel has an output").clone()
        }
    }

    pub(super) fn growth_or_tolerance(&self) -> Option<Growth> {
        self.growth.or(self.tolerance.map(|start| Growth { start, per_operation: 0.0 }))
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
