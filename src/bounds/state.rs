//! The analysis of an output that depends on earlier operations.

use super::analysis::Cause;
use super::step_rules::{Bound, Bounds};
use super::{AbsoluteError, Analysis, Assumptions, RangeCheck, loops};
use crate::design::{Design, Type};
use crate::exact::Interval;
use crate::graph::Graph;
use crate::support::error::Result;

impl Assumptions {
    pub(super) fn analyse_with_state(&self, cone: &Graph, is_absolute: bool) -> Result<Analysis> {
        let bounds = Bounds::new(self, cone).all()?;
        let result = &bounds[cone.result()].clone();
        let own = Analysis::new(self, cone, bounds, None);
        let mut analysis = Analysis { cause: Cause::State, certain_flag: None, ..own };
        if analysis.tolerance.is_none() {
            analysis.cancellation = Some(cone.text(cone.delays[0].node));
            analysis.range = RangeCheck::NotChecked;
        }
        if analysis.tolerance.is_none() && analysis.growth.is_none() {
            (analysis.assumed_positive, analysis.stated_signs) = Default::default();
        }
        let has_ranges = is_absolute && self.require_ranges_of(cone, "").is_ok();
        analysis.absolute = self.design.as_ref().filter(|_| has_ranges).map(|design| {
            let by_loops = loops::absolute(self, design, cone);
            match (by_tolerance(design, result, &analysis), &analysis.range) {
                (Some(other), RangeCheck::Inside) => by_loops.meet(other),
                (Some(_), RangeCheck::MayLeave(step)) if by_loops.bound.is_none() => {
                    let why =
                        format!("`{step}` may leave the format's range (use a larger --width)");
                    AbsoluteError::none(why, by_loops.shares.len())
                }
                _ => by_loops,
            }
        });
        // In fixed point alone, no error means no saturation, and nothing can underflow.
        let is_fixed =
            cone.nodes().all(|(_, node)| matches!(node.ty, Type::Fixed(_) | Type::Boolean));
        let is_exact = |error: &AbsoluteError| error.bound == Some(0.0) && error.proviso.is_none();
        if is_fixed
            && analysis.tolerance.is_some()
            && analysis.absolute.as_ref().is_some_and(is_exact)
        {
            analysis.range = RangeCheck::Inside;
        }
        Ok(analysis.with_grouped_steps(cone))
    }
}

/// A relative bound on a value of limited size is an absolute one too.
fn by_tolerance(design: &Design, result: &Bound, analysis: &Analysis) -> Option<AbsoluteError> {
    let ((low, high), values) = (result.tolerance?.fine(), result.true_values());
    let logs = Interval::near(low).hull(Interval::near(high)) * Interval::near(design.base().ln());
    let bound = (((-logs).exp() - Interval::ONE) * values).size();
    let shares = analysis.steps.iter().map(|step| step.share).collect();
    bound.is_finite().then(|| AbsoluteError::of_bound(bound, values, shares))
}
