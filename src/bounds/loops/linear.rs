//! A linear system with constant coefficients: one loop, or several with all the linear steps around them.
//!
//! The error has three parts. The inputs' errors and each step's rounding pass through the system as
//! built. The true inputs pass through the difference between that and the true system. A word's
//! rounding scales with its value, so magnitudes and roundings bound one another through the peak gains.
//! By the small-gain theorem, any bounds that those equations map below themselves hold for ever.

use super::Bounded;
use super::cuts::Cuts;
use super::linear_step::LinearStep;
use super::peak_gain::{Failure, Gain, Row, gains};
use crate::bounds::envelope::Envelope;
use crate::bounds::saturation::Saturation;
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::{NodeId, Operation};
use std::collections::{BTreeMap, BTreeSet};

pub(super) const MAX_STEPS: usize = 1000;
const MAX_ITERATIONS: usize = 2000;
/// Allows for the roundings of one pass through the equations.
const PADDING: f64 = 1.0 + 1e-9;

pub(super) struct LinearSystem {
    /// Its steps and its inputs, in order.
    nodes: Vec<NodeId>,
    /// `None` for an input.
    steps: Vec<Option<LinearStep>>,
    /// With a row for each node of the true system, and then one for the difference at that node.
    gains: Vec<Vec<Gain>>,
    /// Whether the hardware has the true coefficients. There is then only the one row.
    is_exact: bool,
    /// Set for the nodes that have been solved, and for the inputs that those read.
    solved: Vec<Option<Solved>>,
}

#[derive(Clone, Copy)]
struct Solved {
    envelope: Envelope,
    /// The most that its own rounding costs.
    rounding: f64,
}

/// The peak gains from one node to another.
struct Gains {
    truth: Gain,
    held: Gain,
    difference: Gain,
}

impl LinearSystem {
    /// `steps` must be linear, and `name` is what a message calls them.
    pub fn new(cuts: &Cuts, steps: &[NodeId], name: &str) -> Bounded<Self> {
        if steps.len() > MAX_STEPS {
            return Err(format!("{name} has over {MAX_STEPS} steps (split it into sections)"));
        }
        let steps = steps.iter().map(|&id| Ok((id, cuts.linear_step(id)?)));
        let mut steps: BTreeMap<NodeId, LinearStep> = steps.collect::<Bounded<_>>()?;
        let terms = || steps.values().flat_map(|step| &step.terms);
        let is_exact = terms().all(|term| term.held == term.truth && term.held.radius() == 0.0);
        let nodes = BTreeSet::from_iter(terms().map(|term| term.node).chain(steps.keys().copied()));
        let mut system = Self {
            steps: nodes.iter().map(|id| steps.remove(id)).collect(),
            solved: vec![None; nodes.len()],
            nodes: nodes.into_iter().collect(),
            gains: Vec::new(),
            is_exact,
        };
        let fix = "move its poles inward, or use a larger --f";
        system.gains = gains(&system.rows(cuts)).map_err(|failure| {
            let doubt = match failure {
                Failure::Grows => "",
                Failure::Persists => ", or dies away too slowly to tell",
            };
            format!("{name} is unstable with its coefficients as rounded{doubt} ({fix})")
        })?;
        Ok(system)
    }

    fn place(&self, node: NodeId) -> usize {
        self.nodes.binary_search(&node).expect("it is a step or an input")
    }

    pub fn has_step(&self, node: NodeId) -> bool {
        self.nodes.binary_search(&node).is_ok_and(|place| self.steps[place].is_some())
    }

    /// The difference d between the systems follows d = held × d + (held - true) × the true value.
    fn rows(&self, cuts: &Cuts) -> Vec<Row> {
        let mut rows = Vec::new();
        for (step, &id) in self.steps.iter().zip(&self.nodes) {
            let delay = cuts.graph.delay_of(id).filter(|_| step.is_some());
            let delay = delay.map_or(0, |delay| delay.depth as usize);
            let terms = || step.iter().flat_map(|step| &step.terms);
            let row_of = |node| self.place(node) * if self.is_exact { 1 } else { 2 };
            rows.push(Row::new(terms().map(|term| (row_of(term.node), term.truth)), delay));
            if !self.is_exact {
                let own = terms().map(|term| (row_of(term.node) + 1, term.held));
                let skew = terms().map(|term| (row_of(term.node), term.held - term.truth));
                rows.push(Row::new(own.chain(skew), delay));
            }
        }
        rows
    }

    fn between(&self, from: usize, to: usize) -> Gains {
        if self.is_exact {
            let gain = self.gains[from][to];
            return Gains { truth: gain, held: gain, difference: Gain::default() };
        }
        let (from, to) = (2 * from, 2 * to);
        Gains {
            truth: self.gains[from][to],
            held: self.gains[from + 1][to + 1],
            difference: self.gains[from][to + 1],
        }
    }

    /// The envelope of each node of a loop, or of one step on none. The steps before them must have
    /// been solved.
    pub fn solve(&mut self, cuts: &Cuts, component: &[NodeId]) -> Bounded<Vec<Envelope>> {
        let (graph, places) =
            (cuts.graph, Vec::from_iter(component.iter().map(|&id| self.place(id))));
        let name = || graph.loop_in_words(component);
        let steps = places.iter().flat_map(|&place| &self.steps[place]);
        let operands = Vec::from_iter(steps.flat_map(|step| &step.terms).map(|term| term.node));
        for operand in operands.into_iter().filter(|operand| !component.contains(operand)) {
            let place = self.place(operand);
            if self.steps[place].is_none() {
                let envelope = cuts.envelope(operand)?;
                self.solved[place] = Some(Solved { envelope, rounding: 0.0 });
            } else if self.solved[place].is_none() {
                return Err(format!("`{}` may overflow", graph.text(operand)));
            }
        }
        let solved = self.settled(cuts, &places).ok_or_else(|| {
            format!("{} may amplify its own roundings without limit (use a larger --f)", name())
        })?;
        places.iter().zip(&solved).for_each(|(&place, &own)| self.solved[place] = Some(own));
        if let Some(&place) = places.iter().find(|&&place| !self.fits(cuts, place)) {
            places.iter().for_each(|&place| self.solved[place] = None);
            let step = graph.text(self.nodes[place]);
            return Err(format!("`{step}` may overflow, in {} (give it more bits)", name()));
        }
        Ok(solved.iter().map(|solved| solved.envelope).collect())
    }

    /// What a node would have if none of the steps at `places` rounded.
    fn driven(&self, cuts: &Cuts, places: &[usize], to: usize) -> Envelope {
        let (mut truth, mut results, mut error) = (Interval::ZERO, Interval::ZERO, 0.0);
        let is_upstream = |from: &usize| self.solved[*from].is_some() || places.contains(from);
        for from in (0..self.nodes.len()).filter(is_upstream) {
            let gains = self.between(from, to);
            if let (None, Some(Solved { envelope: input, .. })) =
                (&self.steps[from], self.solved[from])
            {
                truth = truth + gains.truth.response_to(input.truth);
                results = results + gains.held.response_to(input.results);
                error += gains.held.total * input.error
                    + gains.difference.response_to(input.truth).size();
                continue;
            }
            let rounding = gains.held.total * self.solved[from].map_or(0.0, |own| own.rounding);
            (results, error) = (results + Interval::within(rounding * PADDING), error + rounding);
            if let Some(delay) = cuts.graph.delay_of(self.nodes[from]) {
                // The initial value is an input that lasts as long as the delay.
                let initial = cuts.initial(delay);
                let gain =
                    |gain: Gain| gain.total.min(f64::from(delay.depth) * gain.peak) * PADDING;
                truth = truth + Interval::within(gain(gains.truth) * initial.truth.size());
                results = results + Interval::within(gain(gains.held) * initial.results.size());
                error += gain(gains.held) * initial.error
                    + gain(gains.difference) * initial.truth.size();
            }
        }
        Envelope::new(truth, results, error * PADDING)
    }

    /// Fixed-point iteration on the roundings at `places`, from zero and with a little to spare.
    fn settled(&self, cuts: &Cuts, places: &[usize]) -> Option<Vec<Solved>> {
        let driven = Vec::from_iter(places.iter().map(|&to| self.driven(cuts, places, to)));
        let mut limits = vec![0.0; places.len()];
        for _ in 0..MAX_ITERATIONS {
            let solve = |(&to, driven): (&usize, &Envelope)| {
                let each = places.iter().zip(&limits);
                let noise = each.map(|(&from, limit)| self.between(from, to).held.total * limit);
                let noise = noise.sum::<f64>() * PADDING;
                let results = driven.results + Interval::within(noise);
                let own = self.steps[to].as_ref().expect("it is a step").rounding;
                Solved {
                    envelope: Envelope::new(
                        driven.truth,
                        results,
                        (driven.error + noise) * PADDING,
                    ),
                    rounding: own.at(results.size()),
                }
            };
            let solved = Vec::from_iter(places.iter().zip(&driven).map(solve));
            let is_below =
                |(own, &limit): (&Solved, &f64)| own.rounding < limit || own.rounding == 0.0;
            if !solved.iter().all(|own| own.envelope.results.size() < 1e200) {
                break;
            } else if solved.iter().zip(&limits).all(is_below) {
                return Some(solved);
            }
            limits = solved.iter().map(|own| own.rounding * (1.0 + 1e-6)).collect();
        }
        None
    }

    /// Whether a step never leaves its type, given that no earlier step or operation has.
    fn fits(&self, cuts: &Cuts, place: usize) -> bool {
        let (graph, node) = (cuts.graph, &cuts.graph[self.nodes[place]]);
        let results = |place: usize| self.solved[place].expect("it is solved").envelope.results;
        let ends = |ty: Type| {
            let fixed = ty.fixed()?;
            Some(<[i128; 2]>::from(fixed.range()).map(|end| Interval::of_ratio(&fixed.value(end))))
        };
        let (Some([least, greatest]), Some(fixed)) = (ends(node.ty), node.ty.fixed()) else {
            let safe = Saturation::of(cuts.design, node.ty, 0.0).safe;
            return results(place).hull(safe) == safe;
        };
        if node.operation != Operation::Convert {
            return true;
        }
        // The peak gains know nothing of grids. One pass through the exact steps shows, for one, that
        // a mean of unsigned values is never negative.
        let mut form = BTreeMap::from([(node.operands[0], Interval::ONE)]);
        let mut once = Interval::ZERO;
        while let Some((id, weight)) = form.pop_last() {
            let is_leaf =
                matches!(graph[id].operation, Operation::Convert | Operation::Previous(_));
            match (&self.steps[self.place(id)], ends(graph[id].ty)) {
                (_, None) => once = Interval::ALL,
                (Some(step), _) if !is_leaf => {
                    for term in &step.terms {
                        let sum = form.entry(term.node).or_insert(Interval::ZERO);
                        *sum = *sum + weight * term.held;
                    }
                }
                (_, Some([low, high])) => {
                    once = once + weight * results(self.place(id)).meet(low.hull(high));
                }
            }
        }
        let slack = Interval::point(libm::scalbn(0.49, -fixed.fraction_bits));
        results(place).low.max(once.low) >= (least - slack).high
            && results(place).high.min(once.high) <= (greatest + slack).low
    }
}
