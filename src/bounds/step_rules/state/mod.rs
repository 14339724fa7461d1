//! Tolerances through `prev`. They hold in any run that has raised no flag since a reset.
//!
//! The rules for single steps go round each loop, in search of tolerances for its state that one more
//! operation keeps. A loop that normalises its state is bounded in Hilbert's projective metric instead.
//! Where neither contracts, the tolerance may still grow no faster than the run.

mod drift;
mod projective;

use super::{Bound, Bounds, Signs};
use crate::bounds::Tolerance;
use crate::bounds::invariant::InvariantSearch;
use crate::bounds::magnitude::Magnitude;
use crate::graph::{Delay, NodeId, NodeMap};
use crate::support::error::Result;
use drift::Drift;
pub use drift::Growth;

/// The steps that one search works out, and the rounds that it may take however large the loop is.
const MAX_WORK: usize = 200_000;
const MIN_ROUNDS: usize = 8;

/// The rules, as they go through a graph with delays.
struct Pass<'a> {
    rules: &'a Bounds<'a>,
    /// Where a value drifts, its tolerance is that of one operation from the hardware's own state.
    bounds: NodeMap<Bound>,
    /// `None` if it is not known how fast a value drifts.
    drifts: NodeMap<Option<Drift>>,
}

/// A strongly connected component.
struct Loop<'a> {
    nodes: &'a [NodeId],
    delays: Vec<&'a Delay>,
    /// The bound of each delay's initial value.
    initial: Vec<Bound>,
}

impl Bounds<'_> {
    pub(super) fn all_with_state(&self) -> Result<NodeMap<Bound>> {
        let graph = self.graph;
        let (bounds, drifts) = (graph.map_to(self.unbounded()), graph.map_to(Some(Drift::NONE)));
        let (mut pass, is_direct) =
            (Pass { rules: self, bounds, drifts }, graph.needed_by([graph.result()]));
        for nodes in graph.components() {
            let delays = Vec::from_iter(nodes.iter().filter_map(|&id| graph.delay_of(id)));
            let initial = |delay: &&Delay| self.number(&delay.initial, graph[delay.node].ty);
            let initial = Vec::from_iter(delays.iter().map(initial));
            match (graph.is_loop(&nodes), delays.first()) {
                (true, _) => pass.close(&Loop { nodes: &nodes, delays, initial }),
                (false, Some(delay)) => pass.delay(delay, &initial[0]),
                // What the rules refuse before a delay only leaves that with no tolerance.
                (false, None) => pass.step(nodes[0]).or_else(|why| match is_direct[nodes[0]] {
                    true => Err(why),
                    false => Ok(()),
                })?,
            }
        }
        let each = pass.bounds.values().zip(pass.drifts.values());
        Ok(each.map(|(bound, &drift)| drift::with_growth(bound, drift)).collect())
    }
}

impl Pass<'_> {
    fn step(&mut self, id: NodeId) -> Result<()> {
        let bound = self.rules.of_node(id, &self.bounds);
        self.drifts[id] = drift::through(&self.rules.graph[id], &self.bounds, &self.drifts);
        self.bounds[id] = bound.as_ref().map_or_else(|_| self.rules.unbounded(), Bound::clone);
        bound.map(drop)
    }

    /// A delay on no loop.
    fn delay(&mut self, delay: &Delay, initial: &Bound) {
        let held = self.bounds[delay.source].delayed(initial);
        (self.bounds[delay.node], self.drifts[delay.node]) = match self.drifts[delay.source] {
            Some(Drift::NONE) => (held, Some(Drift::NONE)),
            drift => {
                (held.as_held(), drift.zip(held.tolerance).map(|(drift, own)| drift.after(own)))
            }
        };
    }

    /// One operation from these `states`. `adjust` may narrow each step's bound. Gives the next states.
    fn round(
        &mut self,
        the_loop: &Loop,
        states: &[Bound],
        adjust: impl Fn(&mut Self, NodeId),
    ) -> Vec<Bound> {
        for (delay, state) in the_loop.delays.iter().zip(states) {
            self.bounds[delay.node] = state.clone();
        }
        for &id in the_loop.nodes {
            // A step that the rules refuse is left with no tolerance.
            if self.rules.graph.delay_of(id).is_none() && self.step(id).is_ok() {
                adjust(self, id);
            }
        }
        let next = |(delay, initial): (&&Delay, _)| self.bounds[delay.source].delayed(initial);
        the_loop.delays.iter().zip(&the_loop.initial).map(next).collect()
    }

    fn plain_round(&mut self, the_loop: &Loop, states: &[Bound]) -> Vec<Bound> {
        self.round(the_loop, states, |_, _| ())
    }

    fn close(&mut self, the_loop: &Loop) {
        let is_bounded = self.signed_states(the_loop).is_some_and(|states| {
            self.close_projectively(the_loop, &states)
                || self.close_by_contraction(the_loop, &states)
                || self.close_with_drift(the_loop, &states)
        });
        if !is_bounded {
            the_loop.delays.iter().for_each(|delay| self.drifts[delay.node] = Some(Drift::NONE));
            self.plain_round(the_loop, &vec![self.rules.unbounded(); the_loop.delays.len()]);
        }
    }

    /// Exact states of any size, with the signs that they can have. `None` if even those may cancel, or
    /// the loop is fed by a value that drifts.
    fn signed_states(&mut self, the_loop: &Loop) -> Option<Vec<Bound>> {
        let mut states = Vec::from_iter(the_loop.initial.iter().map(Bound::as_held));
        // A sign may take a round to pass each delay.
        for _ in 0..=2 * states.len() {
            let next = self.plain_round(the_loop, &states);
            let is_steady = the_loop.nodes.iter().all(|&id| self.drifts[id] == Some(Drift::NONE));
            if !is_steady || next.iter().any(|state| state.tolerance.is_none()) {
                return None;
            }
            let signs = Vec::from_iter(states.iter().zip(&next).map(|(a, b)| a.signs.or(b.signs)));
            if signs.iter().eq(states.iter().map(|state| &state.signs)) {
                return Some(states);
            }
            states.iter_mut().zip(signs).for_each(|(state, signs)| state.signs = signs);
        }
        None
    }

    /// An invariant of two upper bounds for each state, which `read` takes from a bound and `write` puts in.
    fn invariant(
        &mut self,
        the_loop: &Loop,
        states: &[Bound],
        read: impl Fn(&Bound) -> [f64; 2],
        write: impl Fn(&Bound, &[f64]) -> Bound,
    ) -> Option<Vec<Bound>> {
        let written = |ends: &[f64]| {
            Vec::from_iter(
                states.iter().zip(ends.chunks(2)).map(|(state, ends)| write(state, ends)),
            )
        };
        let pass = std::cell::RefCell::new(self);
        let step = |ends: &[f64]| {
            pass.borrow_mut().plain_round(the_loop, &written(ends)).iter().flat_map(&read).collect()
        };
        let start = the_loop.initial.iter().flat_map(&read).collect();
        let rounds = (MAX_WORK / the_loop.nodes.len()).clamp(MIN_ROUNDS, 1500);
        InvariantSearch::new(start, &step, rounds).run([]).map(|ends| written(&ends))
    }

    fn close_by_contraction(&mut self, the_loop: &Loop, states: &[Bound]) -> bool {
        // The magnitudes say how much of a sum the state can be. One end may be all that there is.
        let sized = [[true, true], [true, false], [false, true]].into_iter().find_map(|has_end| {
            let read = |state: &Bound| {
                let ends = [state.magnitude.greatest, -state.magnitude.least];
                [0, 1].map(|end| if has_end[end] { ends[end] } else { f64::INFINITY })
            };
            let write = |state: &Bound, ends: &[f64]| Bound {
                magnitude: Magnitude { least: -ends[1], greatest: ends[0] },
                ..state.clone()
            };
            self.invariant(the_loop, states, read, write)
        });
        let read = |state: &Bound| state.tolerance.map_or([f64::INFINITY; 2], Tolerance::reaches);
        let write = |state: &Bound, reaches: &[f64]| Bound {
            tolerance: Tolerance::of_reaches(reaches[0], reaches[1]),
            ..state.clone()
        };
        let found = self.invariant(the_loop, sized.as_deref().unwrap_or(states), read, write);
        let found = found.filter(|states| states.iter().all(|state| state.tolerance.is_some()));
        found.map(|states| self.plain_round(the_loop, &states)).is_some()
    }

    /// If no error of the state is amplified, each operation adds no more than its own roundings.
    fn close_with_drift(&mut self, the_loop: &Loop, states: &[Bound]) -> bool {
        let mut with_drift = |drift: Drift| {
            the_loop.delays.iter().for_each(|delay| self.drifts[delay.node] = Some(drift));
            self.plain_round(the_loop, states);
            let of_source =
                |delay: &&Delay| self.drifts[delay.source].zip(self.bounds[delay.source].tolerance);
            the_loop.delays.iter().map(of_source).collect::<Option<Vec<_>>>()
        };
        let Some(sources) = with_drift(Drift { start: 1.0, per_operation: 0.0 }) else {
            return false;
        };
        let initial = the_loop.initial.iter().map(|initial| initial.tolerance);
        let Some(initial) = initial.reduce(|a, b| Some(a?.hull(b?))).flatten() else {
            return false;
        };
        let per_operation = sources.iter().map(|source| source.1.size()).fold(0.0, f64::max);
        sources.iter().all(|source| source.0.start <= 1.0)
            && with_drift(Drift { start: initial.size(), per_operation }).is_some()
    }
}

impl Bound {
    /// What a delay of this value gives, if it starts at `initial`.
    fn delayed(&self, initial: &Self) -> Self {
        Self { word: None, may_signal: false, is_undefined: false, ..Self::either(self, initial) }
    }

    /// As the state that one operation starts from: exact, and of any size.
    fn as_held(&self) -> Self {
        let (tolerance, own) = (Some(Tolerance::EXACT), Tolerance::EXACT);
        Self { tolerance, own, magnitude: Magnitude::ANY, ..self.delayed(self) }
    }
}

impl Signs {
    fn is_one_sided(self) -> bool {
        self != Self::ANY
    }
}
