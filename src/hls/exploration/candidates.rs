//! The plans for one clock period and one interval, and the choice among them.

use super::{Explorer, Obstacles, QUICKEST};
use crate::hls::circuit::{self, Plan};
use crate::hls::interface::Circuit;
use crate::hls::limits::{MAX_INTERVAL, MAX_OPERATORS};
use crate::hls::planner::{Planner, Request};
use crate::hls::schedule::{Heuristic, MAX_SMALL_STEPS, Priority};
use crate::netlist::PipeliningPolicy;

/// With fewer steps, the order of the operations makes little difference.
const MIN_REORDERED_STEPS: usize = 48;
/// A plan is not built if its operators are this much larger than another's.
const MAX_EXCESS: f64 = 1.5;
/// More plain delays than this are never smaller than rings.
const MAX_PLAIN_TAPS: usize = 256;
/// The longer intervals that are looked at for a warning, in eighths of the present one.
const LONGER_EIGHTHS: [u32; 4] = [9, 10, 12, 16];
/// One of those is worth a warning if it brings both the size, and the operators' size times the
/// interval, down to this share.
const FAR_SMALLER: f64 = 2.0 / 3.0;

pub(super) struct Candidate<'a> {
    planner: &'a Planner<'a>,
    heuristic: Heuristic,
    plan: Plan,
    /// The size of its operators, and how many taps its rings have.
    size: f64,
    taps: usize,
}

impl Candidate<'_> {
    /// Whether it need not be built, once `other` has been.
    fn is_beaten_by(&self, other: &Self) -> bool {
        self.taps == other.taps && self.size > MAX_EXCESS * other.size
            || other.taps > self.taps + MAX_PLAIN_TAPS
    }
}

impl Explorer<'_> {
    fn heuristics(&self, interval: u32) -> Vec<Heuristic> {
        let Request { model, kernel, .. } = self.request;
        let (is_small, is_reordered) =
            (self.steps <= MAX_SMALL_STEPS, self.steps >= MIN_REORDERED_STEPS && interval > 1);
        let needs_height = is_small
            || !is_reordered
            || kernel.graph.has_feedback()
            || model.design().latency().is_some();
        let with =
            |priority, shortens_lifetimes| Heuristic { priority, trims: true, shortens_lifetimes };
        let all = [
            (with(Priority::Height, is_small || interval == 1), needs_height),
            (QUICKEST, is_small && model.design().latency().is_some()),
            (with(Priority::DepthFirst, true), is_reordered && is_small),
            (with(Priority::DepthFirst, false), is_reordered),
            (with(Priority::Written, false), is_reordered),
        ];
        all.into_iter().filter(|(_, applies)| *applies).map(|(heuristic, _)| heuristic).collect()
    }

    /// Each plan that has few enough operators, the likeliest to be smallest first.
    pub(super) fn candidates(
        &self,
        policy: PipeliningPolicy,
        interval: u32,
        obstacles: &mut Obstacles,
    ) -> Vec<Candidate<'_>> {
        let (costs, mut all) = (&self.request.model.design().technology().costs, Vec::new());
        for (index, planner) in self.planners.iter().enumerate() {
            let taps = planner.operations.rings.iter().map(|ring| ring.taps.len()).sum();
            for heuristic in self.heuristics(interval) {
                match planner.plan(policy, interval, heuristic) {
                    Ok(plan) if plan.instances <= MAX_OPERATORS || self.steps <= MAX_OPERATORS => {
                        all.push(Candidate {
                            planner,
                            heuristic,
                            size: plan.size.total(costs),
                            plan,
                            taps,
                        })
                    }
                    Ok(Plan { instances, .. }) => {
                        obstacles.operators =
                            obstacles.operators.into_iter().chain([instances]).min()
                    }
                    Err(found) => obstacles.recurrence = (found, index),
                }
            }
        }
        all.sort_by(|a, b| b.taps.cmp(&a.taps).then(a.size.total_cmp(&b.size)));
        all
    }

    pub(super) fn smallest(
        &self,
        policy: PipeliningPolicy,
        interval: u32,
        obstacles: &mut Obstacles,
    ) -> Option<Circuit> {
        let Request { model, kernel, .. } = self.request;
        let total = |circuit: &Circuit| circuit.size.total(&model.design().technology().costs);
        let mut best: Option<(Circuit, Candidate)> = None;
        for candidate in self.candidates(policy, interval, obstacles) {
            if best.as_ref().is_some_and(|(_, other)| candidate.is_beaten_by(other)) {
                continue;
            }
            let Candidate { planner, plan, .. } = &candidate;
            match circuit::build(model, kernel, &planner.operations, plan, self.interface) {
                Ok(circuit)
                    if best.as_ref().is_none_or(|(other, _)| total(&circuit) < total(other)) =>
                {
                    best = Some((circuit, candidate))
                }
                Ok(_) => {}
                Err(refusal) => obstacles.latencies.push(refusal),
            }
        }
        let (mut circuit, candidate) = best?;
        if policy == self.usual() {
            circuit.warnings.extend(self.cliff(&candidate, total(&circuit)));
        }
        Some(circuit)
    }

    /// Says so if a slightly longer interval would be far smaller than a candidate whose circuit takes `whole`.
    fn cliff(
        &self,
        Candidate { planner, heuristic, plan, size, .. }: &Candidate,
        whole: f64,
    ) -> Option<String> {
        let (costs, interval) =
            (&self.request.model.design().technology().costs, plan.schedule.interval);
        if plan.instances == plan.operators.len() {
            return None;
        }
        let heuristic = Heuristic { shortens_lifetimes: false, ..*heuristic };
        let longer =
            LONGER_EIGHTHS.map(|eighths| (interval * eighths).div_ceil(8).min(MAX_INTERVAL));
        let is_far_smaller = |other: &Plan| {
            let slowing = f64::from(other.schedule.interval) / f64::from(interval);
            let own = other.size.total(costs);
            whole - size + own <= FAR_SMALLER * whole && own * slowing <= FAR_SMALLER * size
        };
        let mut plans =
            longer.into_iter().filter_map(|at| planner.plan(self.usual(), at, heuristic).ok());
        let other = plans.find(is_far_smaller)?;
        Some(format!(
            "an interval of {interval} takes {} operators, and --interval {} would take {}",
            plan.instances, other.schedule.interval, other.instances
        ))
    }
}
