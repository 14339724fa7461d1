//! Absolute bounds through `prev`, for runs of any length.
//!
//! Each loop is bounded in up to three ways, and all that are found hold at once: as a linear system of its
//! own, as part of the whole linear system around it, and by induction.

mod cuts;
mod induction;
mod linear;
mod linear_step;
mod peak_gain;
mod signs;

use super::absolute::Proviso;
use super::box_search::BoxAnalysis;
use super::envelope::Envelope;
use super::{AbsoluteError, Assumptions};
use crate::design::Design;
use crate::graph::{Graph, NodeId, NodeMap};
use cuts::{Cuts, Opened};
use linear::LinearSystem;

/// The error says why there is none.
type Bounded<T = Envelope> = Result<T, String>;

/// What follows from two tries at one value. If both fail, the second says why.
fn narrower(a: Bounded, b: Bounded) -> Bounded {
    match (a, b) {
        (Ok(a), Ok(b)) => Ok(a.meet(b)),
        (Ok(a), Err(_)) => Ok(a),
        (Err(_), b) => b,
    }
}

/// The absolute error of a `cone` with delays, in which each input has a range.
pub(super) fn absolute(assumptions: &Assumptions, design: &Design, cone: &Graph) -> AbsoluteError {
    let mut cuts = Cuts::new(assumptions, design, cone);
    let until_overflow = match cuts.cut_all().or_else(|why| cuts.cut_by_channel().ok_or(why)) {
        Ok(until_overflow) => until_overflow,
        Err(why) => return AbsoluteError::none(why, cone.steps().count()),
    };
    let each = cuts.each_opening(cone.result()).into_iter().map(|open| of_opened(cone, &open));
    let error = each.reduce(AbsoluteError::meet).expect("there is one");
    let error =
        AbsoluteError { is_cut_short: error.is_cut_short || cuts.is_cut_short.get(), ..error };
    match (until_overflow.map(|step| cone.text(step)), error.bound, &error.proviso) {
        (Some(step), Some(_), None) => {
            AbsoluteError { proviso: Some(Proviso::UntilOverflow(step)), ..error }
        }
        (Some(step), ..) => {
            let why =
                error.obstacle_in_words().unwrap_or(format!("`{step}` may overflow (let it wrap)"));
            AbsoluteError::none(why, error.shares.len())
        }
        (None, ..) => error,
    }
}

/// It has a share for each step of `cone`. That of a cut is for all the steps before it.
fn of_opened(cone: &Graph, open: &Opened) -> AbsoluteError {
    let ranged = BoxAnalysis::new(&open.assumptions, &open.graph).expect("each input has a range");
    let (error, mut shares) = (AbsoluteError::new(&ranged), cone.map_to(0.0));
    for (step, share) in open.graph.steps().zip(&error.shares) {
        shares[cone.step_of(open.origins[step])] += share;
    }
    AbsoluteError { shares: cone.steps().map(|step| shares[step]).collect(), ..error }
}

impl Cuts<'_> {
    /// Finds the envelope of each delay and loop. They may hold only until the step that it gives overflows.
    fn cut_all(&mut self) -> Bounded<Option<NodeId>> {
        let (graph, mut until_overflow) = (self.graph, None);
        let components = graph.components();
        let mut whole = self.whole_linear_system(&components);
        for component in &components {
            let system = whole.as_mut().filter(|system| system.has_step(component[0]));
            let in_whole = system.map(|system| system.solve(self, component));
            if graph.is_loop(component) {
                until_overflow = until_overflow.or(self.cut_loop(component, in_whole)?);
                continue;
            }
            let (id, in_whole) = (component[0], in_whole.map(|found| Ok(found?[0])));
            let follows_cut = |&x: &NodeId| self.envelopes[x].or(self.further[x]).is_some();
            if let Some(delay) = graph.delay_of(id) {
                self.envelopes[id] =
                    Some(in_whole.into_iter().rfold(self.delayed(delay), |a, b| narrower(b, a))?);
            } else if graph[id].operands.iter().any(follows_cut) {
                self.further[id] = in_whole.and_then(Result::ok);
            }
        }
        Ok(until_overflow)
    }

    fn cut_loop(
        &mut self,
        nodes: &[NodeId],
        in_whole: Option<Bounded<Vec<Envelope>>>,
    ) -> Bounded<Option<NodeId>> {
        let alone =
            || LinearSystem::new(self, nodes, &self.graph.loop_in_words(nodes))?.solve(self, nodes);
        let alone = nodes.iter().all(|&id| self.is_linear(id)).then(alone);
        let linear = Vec::from_iter(in_whole.into_iter().chain(alone));
        let has_linear = linear.iter().any(Result::is_ok);
        let induction = match induction::envelopes(self, nodes) {
            Ok(found) => Some(found).filter(|found| !has_linear || found.until_overflow.is_none()),
            Err(_) if has_linear => None,
            Err(why) => return Err(linear.into_iter().find_map(Result::err).unwrap_or(why)),
        };
        for (index, &id) in nodes.iter().enumerate() {
            let each = linear.iter().flatten().map(|envelopes| envelopes[index]);
            let by_induction = induction.as_ref().and_then(|found| found.envelopes[index]);
            self.envelopes[id] = each.chain(by_induction).reduce(Envelope::meet);
            if self.envelopes[id].is_none() && self.graph.delay_of(id).is_some() {
                return Err(format!("`{}` has no bounded value", self.graph.text(id)));
            }
        }
        Ok(induction.and_then(|found| found.until_overflow))
    }

    /// The linear loops, with the linear steps that follow them and all that lead into those. `None` if
    /// there are none, or they are too many or unstable.
    fn whole_linear_system(&self, components: &[Vec<NodeId>]) -> Option<LinearSystem> {
        let graph = self.graph;
        let linear = components.iter().filter(|nodes| nodes.iter().all(|&id| self.is_linear(id)));
        let mut is_part: NodeMap<bool> = graph.map_to(false);
        for nodes in linear.clone() {
            let follows = graph.predecessors(nodes[0]).iter().any(|&x| is_part[x]);
            nodes.iter().for_each(|&id| is_part[id] = follows || graph.is_loop(nodes));
        }
        let mut is_read = graph.map_to(false);
        for nodes in linear.rev() {
            for &id in nodes {
                is_part[id] |= is_read[id];
                graph.predecessors(id).iter().for_each(|&x| is_read[x] |= is_part[id]);
            }
        }
        let steps = Vec::from_iter(is_part.iter().filter(|own| *own.1).map(|own| own.0));
        self.is_cut_short.update(|was| was || steps.len() > linear::MAX_STEPS);
        LinearSystem::new(self, &steps, "").ok().filter(|_| !steps.is_empty())
    }

    /// Cuts the graph for each channel in turn, since a coefficient that depends on the channel is a
    /// constant there. `None` if it has no channels, or too many, or one has no bound.
    fn cut_by_channel(&mut self) -> Option<Option<NodeId>> {
        const MAX_CHANNELS: usize = 64;
        let graphs = self.graph.each_channel(MAX_CHANNELS)?;
        let mut until_overflow = None;
        for (index, graph) in graphs.iter().enumerate() {
            let mut own = Cuts::new(self.assumptions, self.design, graph);
            until_overflow = until_overflow.or(own.cut_all().ok()?);
            self.is_cut_short.update(|was| was || own.is_cut_short.get());
            for (all, own) in
                [(&mut self.envelopes, own.envelopes), (&mut self.further, own.further)]
            {
                for (all, &own) in all.values_mut().zip(own.values()) {
                    *all = if index == 0 { own } else { all.zip(own).map(|(a, b)| a.hull(b)) };
                }
            }
        }
        Some(until_overflow)
    }
}
