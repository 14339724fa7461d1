//! Bounds through `prev`, for runs of any length.
//!
//! The graph is cut at each delay and around each loop. What comes through a cut is then an input
//! with a range and an absolute error, which follow from the parts before it.

mod linear;
mod peak_gain;

use super::analysis::Cause;
use super::box_search::BoxAnalysis;
use super::inputs::Envelope;
use super::step_rules::Bounds;
use super::{AbsoluteError, Analysis, Assumptions, RangeCheck};
use crate::design::Design;
use crate::exact::Interval;
use crate::graph::{Delay, Graph, Input, Label, Node, NodeId, NodeMap, Operation, Output};
use crate::model::Model;
use crate::support::error::Result;
use num_rational::BigRational;
use std::cell::Cell;

/// The error says why there is none.
type Bounded<T = Envelope> = std::result::Result<T, String>;

struct Cuts<'a> {
    assumptions: &'a Assumptions,
    graph: &'a Graph,
    /// Set for each node that is cut.
    envelopes: NodeMap<Option<Envelope>>,
    /// Whether the work ran out in the search for any of those.
    is_cut_short: Cell<bool>,
}

/// Stands in for an envelope that cannot be had, where only the steps are wanted.
const UNKNOWN: Envelope = Envelope { truth: Interval::new(1.0, 2.0), error: 0.0 };

impl Assumptions {
    /// Analyses a `cone` with delays, which has an absolute bound at most.
    pub(super) fn analyse_with_state(&self, cone: &Graph, is_absolute: bool) -> Result<Analysis> {
        let (envelopes, is_cut_short) = (cone.map_to(None), Cell::new(false));
        let mut cuts = Cuts { assumptions: self, graph: cone, envelopes, is_cut_short };
        let design = self
            .design
            .as_ref()
            .filter(|_| is_absolute && self.require_ranges_of(cone, "").is_ok());
        let mut obstacle = None;
        for component in cone.components() {
            let delay = cone.delay_of(component[0]);
            let found =
                match (design.filter(|_| obstacle.is_none()), cone.is_loop(&component), delay) {
                    (_, false, None) => continue,
                    (None, ..) => Ok(Vec::new()),
                    (Some(design), true, _) => linear::envelopes(&cuts, design, &component),
                    (Some(design), false, Some(delay)) => {
                        cuts.delayed(design, delay).map(|envelope| vec![envelope])
                    }
                };
            let mut found =
                found.map_err(|why| obstacle = Some(why)).unwrap_or_default().into_iter();
            component.iter().for_each(|&id| cuts.envelopes[id] = found.next().or(Some(UNKNOWN)));
        }
        let (open, assumptions) = cuts.opened(cone.result());
        let mut analysis =
            Analysis::new(&assumptions, &open, &Bounds::new(&assumptions, &open).all()?, None);
        analysis.steps.iter_mut().for_each(|step| (step.tolerance, step.share) = (None, 0.0));
        let absolute = match obstacle {
            Some(why) => Some(AbsoluteError::none(why, analysis.steps.len())),
            None => design
                .and(BoxAnalysis::new(&assumptions, &open))
                .map(|ranged| AbsoluteError::new(&ranged)),
        };
        let absolute = absolute.map(|error| AbsoluteError {
            is_cut_short: error.is_cut_short || cuts.is_cut_short.get(),
            ..error
        });
        let analysis = Analysis {
            tolerance: None,
            relative_error: None,
            absolute,
            cancellation: Some(cone.text(cone.delays[0].node)),
            cause: Cause::State,
            range: RangeCheck::NotChecked,
            certain_flag: None,
            assumed_positive: Vec::new(),
            stated_signs: Vec::new(),
            holds_for_any_sign: false,
            rests_on_signs: false,
            ..analysis
        };
        Ok(analysis.with_grouped_steps(&open))
    }
}

impl Cuts<'_> {
    /// What `node` depends on in one operation, with each cut as an input.
    fn opened(&self, node: NodeId) -> (Graph, Assumptions) {
        let (mut open, mut assumptions) = (self.graph.clone(), self.assumptions.clone());
        (open.outputs, open.delays) = (vec![Output::result(node)], Vec::new());
        let open = open.rewritten(|open, id, node, label| {
            let Some(envelope) = self.envelopes[id] else {
                // A delay that is yet to be cut comes after the wanted node, which cannot need it.
                let is_delay = matches!(node.operation, Operation::Previous(_));
                return (!is_delay).then(|| open.push(node, label));
            };
            let mut name = self.graph.name(id).map_or_else(|| self.graph.text(id), String::from);
            while assumptions.states.contains_key(&name)
                || self.graph.inputs.iter().any(|input| input.name == name)
            {
                name += &format!("'{}", id.index());
            }
            let [low, high] = [envelope.truth.low, envelope.truth.high]
                .map(|end| BigRational::from_float(end).unwrap_or_default());
            // Only the envelope counts. The range says that there is one.
            let range = node.ty.fixed().is_none().then_some((low, high));
            assumptions.states.insert(name.clone(), envelope);
            open.inputs.push(Input { name, ty: node.ty, range, array: None });
            Some(open.push(
                Node::new(Operation::Input(open.inputs.len() - 1), &[], node.ty),
                Label { power: None, is_inner: false, ..label },
            ))
        });
        (open.cone(open.result()), assumptions)
    }

    fn envelope(&self, node: NodeId) -> Bounded {
        if let Some(envelope) = self.envelopes[node] {
            return Ok(envelope);
        }
        let (open, assumptions) = self.opened(node);
        let (truth, worst) = BoxAnalysis::new(&assumptions, &open)
            .expect("each input has a range")
            .without_saturation();
        self.is_cut_short.update(|was| was || worst.is_cut_short);
        let error = worst.bound?;
        Some(Envelope { truth, error })
            .filter(|_| truth.size().is_finite())
            .ok_or_else(|| format!("`{}` has no bounded value", self.graph.text(node)))
    }

    fn initial(&self, design: &Design, delay: &Delay) -> Envelope {
        let (model, ty) = (Model::without_fitted_sums(design), self.graph[delay.node].ty);
        let truth = Interval::of_ratio(&delay.initial);
        let held = model.encode_as(ty, delay.initial.clone().into()).bits;
        let error = match model.number_of(ty, held) {
            crate::exact::Number::Finite(value) if ty.fixed().is_some() => {
                Interval::of_ratio(&(value - &delay.initial)).size()
            }
            _ if truth == Interval::ZERO => 0.0,
            _ => (Interval::near(model.value_of(ty, held)) - truth).size(),
        };
        Envelope { truth, error }
    }

    /// The envelope of a delay that is on no loop.
    fn delayed(&self, design: &Design, delay: &Delay) -> Bounded {
        let (source, initial) = (self.envelope(delay.source)?, self.initial(design, delay));
        Ok(Envelope {
            truth: source.truth.hull(initial.truth),
            error: source.error.max(initial.error),
        })
    }
}
