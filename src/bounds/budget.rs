//! Whether a program keeps within an error budget, decided with as little work as will do.

use super::absolute::{rounded_up, rounded_within, shown};
use super::analysis::relative_error;
use super::box_search::BoxAnalysis;
use super::exhaustive::Exhaustion;
use super::step_rules::Bounds;
use super::{Analysis, Assumptions, RangeCheck};
use crate::graph::{NodeId, Output};
use crate::lang::Program;
use crate::support::error::Result;
use std::cell::OnceCell;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Absolute(f64),
    Relative(f64),
    /// In decibels. It is measured, and its error is the noise over the signal.
    Snr(f64),
}

impl Budget {
    pub fn name(self) -> &'static str {
        match self {
            Self::Absolute(_) => "absolute",
            Self::Relative(_) => "relative",
            Self::Snr(_) => "snr",
        }
    }

    pub fn limit(self) -> f64 {
        match self {
            Self::Absolute(limit) | Self::Relative(limit) => limit,
            Self::Snr(decibels) => libm::exp10(-decibels / 20.0),
        }
    }

    /// An error in the unit that the budget was given in.
    pub fn shown(self, error: f64) -> f64 {
        if let Self::Snr(_) = self { -20.0 * libm::log10(error) } else { error }
    }

    /// The certified error of this kind. A relative one is over whichever value is less.
    pub fn error_in(self, analysis: &Analysis) -> Option<f64> {
        if let Self::Absolute(_) = self {
            return analysis.absolute_bound();
        }
        analysis.relative_error.filter(|_| analysis.range.is_inside()).map(over_either_value)
    }
}

/// From bounds on (true - result) / result, one on the difference over whichever value is less.
fn over_either_value((low, high): (f64, f64)) -> f64 {
    rounded_up(high.max(-low / (1.0 + low).max(0.0) * (1.0 + 1e-12)))
}

impl Assumptions {
    /// Whether the rules for single steps show an error within a relative `budget`. That takes no search,
    /// and the whole analysis can only narrow it.
    pub(crate) fn meets_by_rules(&self, program: &Program, budget: Budget) -> bool {
        let (graph, Budget::Relative(limit), Some(design)) = (&program.graph, budget, &self.design)
        else {
            return false;
        };
        let bounds = program.check_format(design).and_then(|()| Bounds::new(self, graph).all());
        let Some(bounds) = bounds.ok().filter(|_| !graph.has_memory()) else { return false };
        let is_within = |id: NodeId| {
            let tolerance = bounds[id].tolerance.filter(|_| !bounds[id].is_undefined);
            tolerance.is_some_and(|own| over_either_value(relative_error((own, design))) <= limit)
        };
        graph.output_nodes().all(is_within)
            && RangeCheck::new(self, graph, &bounds, None).is_inside()
    }

    /// Whether the whole analysis would give an error within `budget`.
    pub(crate) fn meets(&self, program: &Program, budget: Budget) -> bool {
        let exhaustion = OnceCell::new();
        let is_likely = |output: &Output| {
            let (cone, own) =
                (program.graph.cone_of_one_channel(output.node), self.for_output(output));
            if !cone.delays.is_empty() {
                let analysis = own.analyse_with_state(&cone, matches!(budget, Budget::Absolute(_)));
                return analysis
                    .ok()
                    .and_then(|analysis| budget.error_in(&analysis))
                    .is_some_and(|error| error <= budget.limit());
            }
            BoxAnalysis::new(&own, &cone).is_some_and(|ranged| match budget {
                Budget::Absolute(limit) => {
                    let (goal, exhaustion) = (rounded_within(limit), || {
                        exhaustion.get_or_init(|| Exhaustion::new(self, program))
                    });
                    ranged.is_within(goal)
                        || exhaustion().as_ref().is_some_and(|own| own.is_within(&cone, goal))
                }
                Budget::Snr(_) => unreachable!("it is measured"),
                Budget::Relative(limit) => {
                    ranged.may_be_relatively_within(limit)
                        && ranged.first_to_leave(NodeId::FIRST).is_none()
                }
            })
        };
        let error = || budget.error_in(&self.analyse_outputs(program, false, None).ok()?);
        self.design.as_ref().is_some_and(|design| program.check_format(design).is_ok())
            && program.graph.outputs.iter().all(is_likely)
            && (matches!(budget, Budget::Absolute(_))
                || error().is_some_and(|error| error <= budget.limit()))
    }

    /// Why these assumptions, which are of the finest design, do not meet `budget`.
    pub(crate) fn shortfall(&self, program: &Program, budget: Budget) -> Result<String> {
        let analysis = self.analyse_in_full(program)?;
        let f = self.design.as_ref().map_or(0, |design| design.base().precision());
        let obstacle = analysis.absolute.as_ref().and_then(|error| error.obstacle_in_words());
        Ok(match (budget.error_in(&analysis), obstacle, &analysis.cancellation, &analysis.range) {
            (Some(error), ..) => {
                format!(
                    "even at F = {f} the bound is {}: allow that much, or narrow the ranges",
                    shown(error)
                )
            }
            (_, Some(obstacle), ..) => {
                format!("even at F = {f} and 32 bits, {obstacle}: narrow the ranges")
            }
            (_, _, Some(step), _) => {
                format!(
                    "{}, which leaves no relative bound: use --absolute",
                    analysis.cause_in_words(step)
                )
            }
            (.., RangeCheck::MayLeave(step)) => {
                format!(
                    "`{step}` may underflow, which leaves no relative bound: keep it away from zero, or use --absolute"
                )
            }
            _ => "the bound is too wide to state: narrow the ranges".into(),
        })
    }
}
