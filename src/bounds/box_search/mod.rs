//! Error analysis over the box of the inputs' ranges: affine arithmetic and adjoints, under branch
//! and bound. Unlike the paper's rules, it knows which steps share an input or a rounding.

mod adjoints;
mod affine;
mod defined;
mod forward_error;
mod limits;
mod search;
mod tape;
mod typed;

use super::step_rules::Bounds;
use super::{Assumptions, Tolerance};
use crate::exact::Interval;
use crate::graph::function::Calculus;
use crate::graph::{Graph, NodeId, NodeMap};
use crate::model::Flag;
use adjoints::Measure;
use affine::AffineForm;
use forward_error::PossibleException;
use search::{Estimate, Found, Search};
use std::cell::Cell;
use tape::{Form, Tape, Terms};

/// Boxes times entries of the tape: for the absolute error, and for each other question.
const MAIN_WORK: usize = 4_000_000;
const SIDE_WORK: usize = 400_000;

#[derive(Clone)]
pub(super) struct BoxAnalysis<'a> {
    tape: Tape<'a>,
    /// Each search gets one part in this many of its usual work.
    work_share: usize,
    /// What the rules for single steps say of the true result. Affine forms cannot see that a share is at most 1.
    truth: Interval,
    graph: &'a Graph,
    /// For each sum: the steps that its term depends on, and the search for that term's error.
    terms: Vec<(NodeId, Vec<NodeId>, Worst)>,
    /// Whether the work ran out in a search of [`Self::tolerance`].
    pub is_tolerance_cut_short: Cell<bool>,
}

/// The outcome of the search for the absolute error.
#[derive(Clone)]
pub(super) struct Worst {
    /// A bound, or why there is none.
    pub bound: Result<f64, String>,
    /// Each input with more than one value, where the error is greatest or has no bound.
    pub place: Vec<(String, f64)>,
    /// Each step's part in the error there.
    pub shares: Vec<f64>,
    pub is_cut_short: bool,
}

impl<'a> BoxAnalysis<'a> {
    /// `None` unless there is a base, and a range for each variable.
    pub fn new(assumptions: &'a Assumptions, graph: &'a Graph) -> Option<Self> {
        let (mut terms, mut summaries) = (Vec::new(), Terms::new());
        for (sum, term) in graph.accumulators().zip(graph.terms()) {
            let (cone, is_needed) = (graph.cone(term), graph.needed_by([term]));
            let (values, worst) = BoxAnalysis::new(assumptions, &cone)?.without_saturation();
            summaries.insert(sum, (values, worst.bound.clone().unwrap_or(f64::INFINITY)));
            terms.push((sum, graph.steps().filter(|&step| is_needed[step]).collect(), worst));
        }
        let tape = Tape::new(assumptions, graph, summaries)?;
        // The rules would take the type of a state for the range of its true value.
        let is_small =
            assumptions.states.is_empty() && Bounds::new(assumptions, graph).is_result_within_one();
        Some(Self {
            tape,
            truth: if is_small { Interval::within(1.0) } else { Interval::ALL },
            work_share: assumptions.elements,
            graph,
            terms,
            is_tolerance_cut_short: false.into(),
        })
    }

    /// The true values and the error of a term or a state, for which to saturate is to overflow.
    pub fn without_saturation(mut self) -> (Interval, Worst) {
        let result = self.tape.result;
        self.tape.entries[result].limits.iter_mut().for_each(|limits| limits.ends = None);
        (
            self.true_values().map_or(Interval::ALL, |(low, high)| Interval::new(low, high)),
            self.absolute(),
        )
    }

    /// What the result may be in any run, true or not, by plain interval arithmetic.
    pub fn reach_of_result(&self) -> Interval {
        let error = self.tape.forward_error(&self.reach(), |_| false);
        error.map_or(Interval::ALL, |error| error.range)
    }

    /// The search, with each side of fixed point cut down to the values that it has.
    fn greatest(
        &self,
        search: Search,
        whole: Vec<Interval>,
        estimate: impl Fn(&[Interval]) -> Estimate,
    ) -> Found {
        if self.tape.grids.iter().all(Option::is_none) {
            return search.greatest(whole, estimate);
        }
        let snapped = |sides: &[Interval]| {
            Vec::from_iter(
                sides.iter().zip(&self.tape.grids).map(|(&side, &grid)| on_grid(side, grid)),
            )
        };
        let found = search.greatest(whole, |sides| estimate(&snapped(sides)));
        Found { place: snapped(&found.place), ..found }
    }

    /// How far the true result may be past the ends of a type that saturates.
    fn excess(&self, sides: &[Interval], range: Interval) -> f64 {
        let Some(ends) = self.saturated_ends().filter(|&ends| range.hull(ends) != ends) else {
            return 0.0;
        };
        let truth =
            self.tape.values(sides, false).map_or(range, |values| values[self.tape.result].range);
        let truth = Interval::new(truth.low.max(self.truth.low), truth.high.min(self.truth.high));
        (truth - Interval::point(ends.high)).high.max((Interval::point(ends.low) - truth).high)
    }

    fn saturated_ends(&self) -> Option<Interval> {
        self.tape.entries[self.tape.result].limits?.ends
    }

    fn search(&self, work: usize) -> Search {
        Search::of(work / self.work_share / self.tape.entries.len())
    }

    fn reach(&self) -> Vec<Interval> {
        self.tape.inputs.iter().map(|(_, leaf)| leaf.reach).collect()
    }

    /// The greatest rate in each direction of `signs`.
    fn rate(&self, sides: &[Interval], measure: Measure, signs: &[f64]) -> Estimate {
        let Some(rate) = self.tape.rate(sides, measure) else {
            return Estimate::flat(f64::INFINITY);
        };
        let toward = |&sign: &f64| rate.bias.scaled(Interval::point(sign)).plus(&rate.spread);
        let worst = signs.iter().map(toward).max_by(|a, b| a.range.high.total_cmp(&b.range.high));
        let AffineForm { range, slopes, .. } = worst.expect("there is a direction");
        Estimate { bound: range.high, slopes, variation: rate.variation }
    }

    /// The greatest rate of the result's log, with the jump of any condition that may flip.
    fn relative_rate(&self, sides: &[Interval], signs: &[f64]) -> Estimate {
        let rate = self.rate(sides, Measure::Logarithmic, signs);
        let has_jumps = self.tape.has_branches
            || self
                .tape
                .entries
                .values()
                .any(|entry| matches!(entry.form, Form::Atan2(..) | Form::Table(..)));
        match has_jumps.then(|| self.tape.forward_error(sides, |_| false)) {
            Some(Ok(error)) if error.by_jumps > 0.0 => {
                let jump = (Interval::ONE
                    + Interval::point(error.by_jumps) * error.range.abs().reciprocal())
                .ln();
                Estimate { bound: forward_error::sum(rate.bound.max(0.0), jump.high), ..rate }
            }
            _ => rate,
        }
    }

    /// Whether it leaves the result with no meaning. A `level2` underflow gives the signal.
    fn is_fatal(&self, exception: PossibleException) -> bool {
        let saturates = exception.entry == self.tape.result && self.saturated_ends().is_some();
        !saturates && (exception.flag != Flag::Underflow || !self.tape.design.is_signed())
    }

    /// With a `goal`, it stops as soon as the whole search would surely meet that, or miss it.
    fn absolute_search(&self, goal: Option<f64>) -> Found {
        // A run's inputs cross some boxes on their way to words. Each box's forward error covers the whole
        // run, so the one with the greatest rate bounds it, and so does any one's crude bound.
        let estimate = |sides: &[Interval]| {
            let Ok(error) = self.tape.forward_error(sides, |exception| self.is_fatal(exception))
            else {
                return Estimate::flat(f64::INFINITY);
            };
            let rate = self.rate(sides, Measure::Absolute, &[1.0, -1.0]);
            let bound = forward_error::sum(rate.bound.max(0.0), error.by_jumps).min(error.in_all);
            // Saturation moves a result toward any true value that the type holds.
            let bound = bound.max(self.excess(sides, error.range));
            Estimate { bound, ..rate }
        };
        let search = self.search(MAIN_WORK);
        let settled = goal.map_or(search.settled, |goal| (goal, goal));
        self.greatest(Search { settled, ..search }, self.reach(), estimate)
    }

    pub fn is_within(&self, goal: f64) -> bool {
        let is_met = |part: &Self| part.absolute_search(Some(goal)).bound <= goal;
        is_met(self) || self.defined_parts().is_some_and(|defined| defined.parts.iter().all(is_met))
    }

    /// False if a short search finds a point whose relative error cannot be shown to be within `goal`.
    pub fn may_be_relatively_within(&self, goal: f64) -> bool {
        let search = Search { settled: (goal, 2.0 * goal), ..Search::of(64) };
        let rate = |sides: &[Interval]| self.relative_rate(sides, &[1.0, -1.0]);
        let found = self.greatest(search, self.reach(), rate);
        found.is_cut_short || found.bound <= goal || rate(&found.place).bound <= 2.0 * goal
    }

    pub fn absolute(&self) -> Worst {
        if let Some((.., worst)) = self.terms.iter().find(|term| term.2.bound.is_err()) {
            return Worst { shares: self.graph.steps().map(|_| 0.0).collect(), ..worst.clone() };
        }
        let Found { bound, mut place, mut is_cut_short } = self.absolute_search(None);
        let mut shares = self.graph.map_to(0.0);
        let bound = if bound.is_finite() {
            shares = self.shares(&place, Measure::Absolute);
            Ok(bound)
        } else {
            // An overflow beside a divisor's zero is not the cause.
            let invalid = self.exception(SIDE_WORK, |exception| exception.flag == Flag::Invalid);
            if let Some((_, found)) = invalid.filter(|(_, found)| !found.is_cut_short) {
                (place, is_cut_short) = (found.place, false);
            }
            let first = |matters: &dyn Fn(PossibleException) -> bool| {
                self.tape.forward_error(&place, matters).err()
            };
            let exception = first(&|exception| exception.flag == Flag::Invalid)
                .or_else(|| first(&|exception| self.is_fatal(exception)));
            Err(self.in_words(exception))
        };
        let coordinate = |((name, leaf), side): (&(String, tape::Leaf), Interval)| {
            (name.clone(), side.middle().max(leaf.truth.low).min(leaf.truth.high))
        };
        let place = self.tape.inputs.iter().zip(place).map(coordinate).collect();
        is_cut_short |= bound.is_ok() && self.terms.iter().any(|term| term.2.is_cut_short);
        Worst {
            bound,
            place,
            shares: self.graph.steps().map(|step| shares[step]).collect(),
            is_cut_short,
        }
    }

    fn in_words(&self, exception: Option<PossibleException>) -> String {
        let Some(PossibleException { entry, flag }) = exception else {
            return "the error is beyond the doubles that the analysis works in".into();
        };
        let entry = &self.tape.entries[entry];
        let step = self.graph.text(entry.step);
        match (flag, entry.form) {
            (Flag::Overflow, _)
                if entry.limits.is_none() && self.tape.limits.is_beyond_doubles() =>
            {
                format!("`{step}` may pass 10^308, which is as far as the analysis goes")
            }
            (Flag::Overflow, _) => format!("`{step}` may overflow"),
            (Flag::Underflow, _) => {
                format!("`{step}` may be zero or underflow, which level2 signals")
            }
            (_, Form::Table(..)) => format!(
                "the index of `{step}` may be outside its table, or where that has no value"
            ),
            (_, Form::Call(Calculus::Reciprocal, _)) => {
                format!("the divisor of `{step}` may be zero, or round to it")
            }
            (_, Form::Call(Calculus::Power(exponent), _)) if exponent.low > 0.0 => {
                format!("the operand of `{step}` may be negative, or round to it")
            }
            (_, Form::Call(..)) if self.tape.design.is_signed() => {
                format!("the operand of `{step}` may be zero or negative, or round to it")
            }
            _ => format!("`{step}` may be negative, which level2 cannot hold"),
        }
    }

    fn shares(&self, place: &[Interval], measure: Measure) -> NodeMap<f64> {
        let mut parts = self.graph.map_to(0.0);
        let weights = self.tape.weights(place, measure).unwrap_or_default();
        for (entry, weight) in self.tape.entries.values().zip(weights.values()) {
            let part = weight.range * Interval::point(entry.error.radius());
            parts[entry.step] += part.size().min(1e300);
        }
        // The error of a total is that of its terms.
        for (sum, steps, worst) in &self.terms {
            let part = std::mem::take(&mut parts[*sum]);
            steps.iter().zip(&worst.shares).for_each(|(&step, share)| parts[step] += part * share);
        }
        parts.normalised()
    }

    /// An exception that `matters` and could not be ruled out, and where it is.
    fn exception(
        &self,
        work: usize,
        matters: impl Fn(PossibleException) -> bool,
    ) -> Option<(PossibleException, Found)> {
        let first = |sides: &[Interval]| self.tape.forward_error(sides, &matters).err();
        let estimate =
            |sides: &[Interval]| Estimate::flat(first(sides).map_or(0.0, |_| f64::INFINITY));
        let search = Search { settled: (0.0, 0.0), ..self.search(work) };
        let found = self.greatest(search, self.reach(), estimate);
        Some((first(&found.place).filter(|_| found.bound > 0.0)?, found))
    }

    /// The first step that may raise a flag, given that none before `earliest` does.
    pub fn first_to_leave(&self, earliest: NodeId) -> Option<NodeId> {
        const ROUNDS: usize = 4;
        // What a term may raise has not been searched for.
        if !self.terms.is_empty() {
            return Some(earliest);
        }
        let step = |exception: PossibleException| self.tape.entries[exception.entry].step;
        let before = |limit: usize| {
            let found =
                self.exception(SIDE_WORK / ROUNDS, |exception| step(exception).index() < limit);
            found.map(|(exception, _)| step(exception))
        };
        if before(earliest.index() + 1).is_some() {
            return Some(earliest);
        }
        std::iter::successors(before(usize::MAX), |found| before(found.index())).take(ROUNDS).last()
    }

    /// A tolerance narrower than `known`, if one is found, and each step's share in it.
    pub fn tolerance(&self, known: Option<Tolerance>) -> Option<(Tolerance, NodeMap<f64>)> {
        let ln_base = self.tape.design.base().ln();
        let (low, high) = known.map_or((f64::MIN, f64::MAX), Tolerance::fine);
        // A word that is too large has a negative tolerance.
        let end = |sign: f64, known: f64| {
            let settled = (f64::NEG_INFINITY, known * ln_base);
            let search = Search { settled, scale: ln_base, ..self.search(SIDE_WORK) };
            let found =
                self.greatest(search, self.reach(), |sides| self.relative_rate(sides, &[sign]));
            self.is_tolerance_cut_short.update(|was| was || found.is_cut_short);
            let ulps = Interval::point(found.bound) * Interval::near(ln_base).reciprocal();
            Some((ulps.high.next_up().min(known), found.place)).filter(|_| found.bound.is_finite())
        };
        let (known_high, (high, place)) = (high, end(-1.0, high)?);
        let is_even = self.tape.entries.values().all(|entry| entry.error.middle() == 0.0);
        // The search's own bound then serves both ends. One that was known before does not.
        let low = if is_even && high < known_high { -high } else { -end(1.0, -low)?.0 };
        let found = Tolerance::around(low, high)?;
        let tolerance = known.map_or(found, |known| known.meet(found));
        (Some(tolerance) != known).then(|| (tolerance, self.shares(&place, Measure::Logarithmic)))
    }

    /// The first of these `level2` differences that may be negative before its sign is dropped.
    pub fn first_negative(&self, steps: &[NodeId]) -> Option<NodeId> {
        let truths = || Vec::from_iter(self.tape.inputs.iter().map(|(_, leaf)| leaf.truth));
        let may_be_negative = |(entry, x): (NodeId, NodeId)| {
            // The intervals are padded, so a difference that only touches zero dips below it.
            let values = self.tape.values(&truths(), false);
            let slack = values.map_or(0.0, |values| 1e-12 * values[x].range.size());
            let depth = |sides: &[Interval]| match self.tape.values(sides, false) {
                None => Estimate::flat(f64::INFINITY),
                Some(values) => {
                    let AffineForm { range, slopes, .. } = values[entry].negated();
                    Estimate { bound: range.high, slopes, variation: values[entry].variation() }
                }
            };
            let search = Search { settled: (slack, slack), ..self.search(SIDE_WORK / steps.len()) };
            search.greatest(truths(), depth).bound > slack
        };
        let mut differences = self.tape.entries.iter().filter_map(|(id, entry)| match entry.form {
            Form::Add(x, _) if steps.binary_search(&entry.step).is_ok() => {
                Some((entry.step, (id, x)))
            }
            _ => None,
        });
        // Each search takes a pass over the tape, so the rest of a long list count as negative.
        let budget = MAIN_WORK / self.tape.entries.len();
        let found = differences.by_ref().take(budget).find(|found| may_be_negative(found.1));
        found.or_else(|| differences.next()).map(|(step, _)| step)
    }

    /// Bounds on the true result.
    pub fn true_values(&self) -> Option<(f64, f64)> {
        let truths = || self.tape.inputs.iter().map(|(_, leaf)| leaf.truth).collect::<Vec<_>>();
        let result = |sides: &[Interval]| Some(self.tape.values(sides, false)?[self.tape.result]);
        let greatest = |sign: f64, scale: f64| {
            let estimate = |sides: &[Interval]| match result(sides) {
                None => Estimate::flat(f64::INFINITY),
                Some(form) => {
                    let AffineForm { range, slopes, .. } = form.scaled(Interval::point(sign));
                    Estimate { bound: range.high, slopes, variation: form.variation() }
                }
            };
            self.greatest(Search { scale, ..self.search(2 * SIDE_WORK) }, truths(), estimate).bound
        };
        let middle: Vec<_> =
            truths().into_iter().map(|side| Interval::point(side.middle())).collect();
        let scale = result(&middle)?.range.size() / 100.0;
        let values = (-greatest(-1.0, scale), greatest(1.0, scale));
        (values.0.is_finite() && values.1.is_finite())
            .then(|| (values.0.max(self.truth.low), values.1.min(self.truth.high)))
    }
}

/// The multiples of `grid` that lie in a side. With none, the nearest one stands in.
fn on_grid(side: Interval, grid: Option<f64>) -> Interval {
    let Some(grid) = grid else { return side };
    let (low, high) = ((side.low / grid).ceil() * grid, (side.high / grid).floor() * grid);
    if low <= high {
        Interval::new(low + 0.0, high + 0.0)
    } else {
        Interval::point((side.middle() / grid).round() * grid + 0.0)
    }
}
