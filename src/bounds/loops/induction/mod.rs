//! Any loop that is exact or that contracts, by induction over its operations.
//!
//! It finds ranges for the state that one more operation keeps, in the hardware and in truth. Then it
//! finds bounds on the state's errors that one more operation keeps too.

mod body;
mod errors;
mod form;
mod modes;
mod values;

use super::Bounded;
use super::cuts::Cuts;
use crate::bounds::envelope::Envelope;
use crate::bounds::invariant::InvariantSearch;
use crate::exact::Interval;
use crate::graph::NodeId;
use crate::model::Flag;
use body::{Body, Kind};
use errors::{Case, ErrorPass};
use modes::Mode;
use values::{Fault, Run, Values};

/// The steps that are worked out in one round, over all its modes, and in one search.
const MAX_ROUND_WORK: usize = 8000;
const MAX_SEARCH_WORK: usize = 1_500_000;
const MAX_ROUNDS: usize = 1500;
/// The most constants that are tried as an end of the state's range.
const MAX_THRESHOLDS: usize = 6;

pub(super) struct Induction {
    /// For each node of the loop. One that may fail while the loop does not use it has none.
    pub envelopes: Vec<Option<Envelope>>,
    /// Set if they hold only until this step overflows.
    pub until_overflow: Option<NodeId>,
}

pub(super) fn envelopes(cuts: &Cuts, nodes: &[NodeId]) -> Bounded<Induction> {
    let name = cuts.graph.loop_in_words(nodes);
    let body = Body::new(cuts, nodes, &name)?;
    let modes = body.combinations(body.max_modes(), |kind| kind.zones().to_vec());
    let unbounded =
        || format!("{name} is not shown to stay in any range (let it decay, or clamp it)");
    let held = body.invariant(Run::Hardware, &modes).ok_or_else(unbounded)?;
    let each =
        Vec::from_iter(modes.iter().filter_map(|mode| body.values(Run::Hardware, &held, mode)));
    let of_state =
        || each.iter().flat_map(|own| body.states.iter().map(move |state| (own, state.source)));
    if let Some(fault) = of_state().find_map(|(own, source)| own.faults[source]) {
        return Err(body.in_words(fault, &name));
    }
    let saturating = of_state().find_map(|(own, source)| own.saturations[source]);
    let overflow = |place| body.in_words(Fault { place, flag: Flag::Overflow }, &name);
    let results = body.hull_of(&each);
    let (truth, errors) = if body.is_exact() {
        (results.clone(), vec![0.0; results.len()])
    } else {
        // Saturation is one more error, but only at an output is it no fault.
        let is_inner = |&place: &usize| body.steps[place].id != cuts.graph.result();
        let may_saturate = |&place: &usize| each.iter().any(|own| own.excesses[place].is_some());
        if let Some(place) = saturating.and((0..results.len()).filter(is_inner).find(may_saturate))
        {
            return Err(overflow(place));
        }
        body.truths_and_errors(&held, &modes).ok_or_else(|| match saturating {
            Some(place) => overflow(place),
            None => format!(
                "{name} is not shown to contract, so its roundings may add up without limit (let it \
                 decay faster, use a larger --f, or keep it exact in fixed point)"
            ),
        })?
    };
    let envelope = |&id: &NodeId| {
        let place =
            body.steps.binary_search_by_key(&id, |step| step.id).expect("it is in the body");
        let is_clean = |own: &Values| {
            own.faults[place].is_none()
                && (saturating.is_some() || own.saturations[place].is_none())
        };
        let envelope = Envelope::new(truth[place], results[place], errors[place]);
        let is_finite = (envelope.truth.size() + envelope.error).is_finite();
        (each.iter().all(is_clean) && is_finite).then_some(envelope)
    };
    Ok(Induction {
        envelopes: nodes.iter().map(envelope).collect(),
        until_overflow: saturating.filter(|_| body.is_exact()).map(|place| body.steps[place].id),
    })
}

/// An invariant is a list of upper bounds, so a range is its high end and the negative of its low one.
fn ends_of(ranges: impl Iterator<Item = Interval>) -> Vec<f64> {
    ranges.flat_map(|range| [range.high, -range.low]).collect()
}

fn ranges_of(ends: &[f64]) -> Vec<Interval> {
    ends.chunks(2).map(|ends| Interval::new(0.0 - ends[1], ends[0])).collect()
}

impl Body<'_> {
    /// Each step's range over all the modes.
    fn hull_of(&self, each: &[Values]) -> Vec<Interval> {
        let hull = |place| each.iter().map(|own| own.ranges[place]).reduce(Interval::hull);
        (0..self.steps.len()).map(|place| hull(place).unwrap_or(Interval::ALL)).collect()
    }

    fn max_modes(&self) -> usize {
        MAX_ROUND_WORK / self.steps.len()
    }

    fn max_rounds(&self, modes: usize) -> usize {
        (MAX_SEARCH_WORK / (modes * self.steps.len()).max(1)).min(MAX_ROUNDS)
    }

    /// A range for each state that holds in every operation of this kind of run.
    fn invariant(&self, run: Run, modes: &[Mode]) -> Option<Vec<Interval>> {
        let initial = || self.states.iter().map(|state| run.range_in(&state.initial));
        let step = |ends: &[f64]| {
            let each = modes.iter().filter_map(|mode| self.values(run, &ranges_of(ends), mode));
            let ranges = self.hull_of(&Vec::from_iter(each));
            ends_of(self.states.iter().map(|state| ranges[state.source]))
        };
        let search = InvariantSearch::new(ends_of(initial()), &step, self.max_rounds(modes.len()));
        let guesses = if run == Run::Hardware { self.guesses() } else { Vec::new() };
        search.run(guesses).map(|ends| ranges_of(&ends))
    }

    /// Ranges that a search may step over. A counter that restarts when it equals 99 keeps only 0..99.
    fn guesses(&self) -> Vec<Vec<f64>> {
        let formats = self.states.iter().map(|state| state.ty.fixed());
        let Some(formats) = formats.collect::<Option<Vec<_>>>() else { return Vec::new() };
        let around = |end: &dyn Fn(usize) -> Interval| {
            ends_of(
                self.states
                    .iter()
                    .enumerate()
                    .map(|(index, state)| state.initial.results.hull(end(index))),
            )
        };
        let of_type = |index: usize| {
            let ends = <[i128; 2]>::from(formats[index].range());
            let [low, high] = ends.map(|end| Interval::of_ratio(&formats[index].value(end)));
            low.hull(high)
        };
        let compared = self.steps.iter().filter(|step| matches!(step.kind, Kind::Compare(_)));
        let thresholds =
            compared.flat_map(|step| &step.operands).filter_map(|&x| match self.steps[x].kind {
                Kind::Outside(envelope) => Some(envelope.results),
                _ => None,
            });
        let mut guesses = vec![around(&of_type)];
        for threshold in thresholds.take(MAX_THRESHOLDS) {
            for units in [-1.0, 0.0, 1.0] {
                guesses.push(around(&|index| {
                    threshold + Interval::point(units * formats[index].unit())
                }));
            }
        }
        guesses
    }

    /// For each step: its true values, and the bound on its error. `held` is the hardware's invariant.
    fn truths_and_errors(
        &self,
        held: &[Interval],
        modes: &[Mode],
    ) -> Option<(Vec<Interval>, Vec<f64>)> {
        let states = self.invariant(Run::True, modes)?;
        let with_values = |cases: Vec<Option<Case>>| {
            let (own, true_mode) = Case::modes(&cases);
            let hardware = self.values(Run::Hardware, held, &own)?;
            Some((cases, hardware, self.values(Run::True, &states, &true_mode)?))
        };
        let cases = self.combinations(self.max_modes(), Case::all);
        let cases = Vec::from_iter(cases.into_iter().filter_map(with_values));
        let errors = |states: &[f64]| {
            let each = (cases.iter()).filter_map(|(cases, held, truth)| {
                ErrorPass::run(self, (held, truth), cases, states)
            });
            let worse = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
            each.reduce(worse).unwrap_or_else(|| vec![f64::INFINITY; self.steps.len()])
        };
        let step = |states: &[f64]| {
            let errors = errors(states);
            self.states.iter().map(|state| errors[state.source]).collect()
        };
        let initial = self.states.iter().map(|state| state.initial.error).collect();
        let found = InvariantSearch::new(initial, &step, self.max_rounds(cases.len())).run([])?;
        // A loop that does not contract still errs by no more than its ranges are wide, which says nothing.
        let is_vacuous = |((&error, &held), &truth): ((&f64, &Interval), &Interval)| {
            error > 0.0 && error >= (held - truth).size() && held.radius() > 0.0
        };
        if found.iter().zip(held).zip(&states).all(is_vacuous) {
            return None;
        }
        let each = modes.iter().filter_map(|mode| self.values(Run::True, &states, mode));
        Some((self.hull_of(&Vec::from_iter(each)), errors(&found)))
    }

    fn in_words(&self, Fault { place, flag }: Fault, name: &str) -> String {
        let (step, text) = (&self.steps[place], self.cuts.graph.text(self.steps[place].id));
        match (flag, &step.kind) {
            (Flag::Overflow, _) => format!("`{text}` may overflow, in {name} (give it more bits)"),
            (Flag::Underflow, _) => {
                format!("`{text}` may be zero or underflow, in {name} (use --format signed)")
            }
            (_, Kind::Table(_)) => {
                format!("the index of `{text}` may be outside its table, in {name} (clamp it)")
            }
            (_, Kind::Quotient) => {
                format!("the divisor of `{text}` may be zero, in {name} (keep it away from zero)")
            }
            _ => format!("the operand of `{text}` may be outside its domain, in {name} (clamp it)"),
        }
    }
}
