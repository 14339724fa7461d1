//! A loop that is linear, with constant coefficients.
//!
//! Each rounding is an input to the loop as built, with its coefficients as rounded. A word's rounding
//! scales with its value, so magnitudes and errors bound one another through the peak gains. By the
//! small-gain theorem, any bounds that those equations map below themselves hold for ever.

use super::peak_gain::{Failure, Gain, Row, gains};
use super::{Bounded, Cuts, Envelope};
use crate::bounds::roundings::ConversionError;
use crate::design::{Design, Rounding, Type};
use crate::exact::Interval;
use crate::graph::{NodeId, Operation, WordOp};
use crate::model::{Interpreter, Model, State};
use std::collections::BTreeMap;

const MAX_NODES: usize = 400;
const MAX_ITERATIONS: usize = 2000;
/// Allows for the roundings of one pass through the equations.
const PADDING: f64 = 1.0 + 1e-9;

/// An operand, its coefficient as rounded, and how far that is from the true one.
struct Term {
    node: NodeId,
    factor: f64,
    uncertainty: f64,
}

#[derive(Default)]
struct LinearStep {
    terms: Vec<Term>,
    /// Its rounding errs by at most `relative` times its magnitude, plus `absolute`.
    relative: f64,
    absolute: f64,
}

/// The range of what the hardware may give at a node, and the bound on its error.
#[derive(Clone, Copy)]
struct Results {
    range: Interval,
    error: f64,
}

/// Bounds that are assumed of a node's magnitude and error.
#[derive(Clone, Copy)]
struct Limits {
    size: f64,
    error: f64,
}

impl LinearStep {
    /// What its terms from outside the loop add up to. Before the first operation that is zero.
    fn entering(&self, inputs: &BTreeMap<NodeId, Envelope>) -> Results {
        let (mut range, mut error) = (Interval::ZERO, 0.0);
        for (term, input) in
            self.terms.iter().filter_map(|term| Some((term, inputs.get(&term.node)?)))
        {
            range = range + Interval::near(term.factor) * input.results();
            error += term.factor.abs() * input.error + term.uncertainty * input.truth.size();
        }
        Results { range: range.hull(Interval::ZERO), error }
    }
}

struct Loop<'a> {
    cuts: &'a Cuts<'a>,
    design: &'a Design,
    nodes: &'a [NodeId],
}

/// One for each of `nodes`.
pub(super) fn envelopes(cuts: &Cuts, design: &Design, nodes: &[NodeId]) -> Bounded<Vec<Envelope>> {
    let (graph, name, the_loop) =
        (cuts.graph, cuts.graph.loop_in_words(nodes), Loop { cuts, design, nodes });
    if nodes.len() > MAX_NODES {
        return Err(format!("{name} has over {MAX_NODES} steps"));
    }
    if !design.is_signed() && nodes.iter().any(|&id| graph[id].ty == Type::Word) {
        return Err(format!(
            "{name} is in level2, where an underflow signals and a difference has no sign (use --format signed)"
        ));
    }
    let step = |&id: &NodeId| {
        the_loop.step(id)?.ok_or_else(|| {
            format!("{name} is not linear with constant coefficients, at `{}`", graph.text(id))
        })
    };
    let steps: Vec<LinearStep> = nodes.iter().map(step).collect::<Bounded<_>>()?;
    let row = |(step, &id): (&LinearStep, &NodeId)| Row {
        terms: step
            .terms
            .iter()
            .filter_map(|term| Some((the_loop.place(term.node)?, term.factor)))
            .collect(),
        delay: graph.delay_of(id).map_or(0, |delay| delay.depth as usize),
    };
    let gains = gains(&Vec::from_iter(steps.iter().zip(nodes).map(row))).map_err(|failure| match failure {
        Failure::Grows => format!("{name} is unstable with its coefficients as rounded"),
        Failure::Persists => format!("{name} is unstable with its coefficients as rounded, or dies away too slowly to tell"),
    })?;
    let outside = steps
        .iter()
        .flat_map(|step| &step.terms)
        .filter(|term| the_loop.place(term.node).is_none());
    let inputs =
        outside.map(|term| Ok((term.node, cuts.envelope(term.node)?))).collect::<Bounded<_>>()?;
    let too_coarse =
        || format!("{name} may amplify its own roundings without limit at this precision");
    let results = the_loop.settled(&steps, &gains, &inputs).ok_or_else(too_coarse)?;
    let values = Vec::from_iter(results.iter().map(|results| results.range));
    if let Some(index) =
        (0..nodes.len()).find(|&index| !the_loop.fits(index, &steps, &values, &inputs))
    {
        return Err(format!("`{}` may overflow, in {name}", graph.text(nodes[index])));
    }
    let envelope =
        |Results { range, error }| Envelope { truth: range + Interval::within(error), error };
    Ok(results.into_iter().map(envelope).collect())
}

impl Envelope {
    /// What the hardware may give.
    fn results(self) -> Interval {
        self.truth + Interval::within(self.error)
    }
}

impl Loop<'_> {
    fn place(&self, node: NodeId) -> Option<usize> {
        self.nodes.binary_search(&node).ok()
    }

    /// A node as a weighted sum of its predecessors, or `None` if it is not linear.
    fn step(&self, id: NodeId) -> Bounded<Option<LinearStep>> {
        let (graph, base) = (self.cuts.graph, self.design.base());
        let (node, x) = (&graph[id], graph.predecessors(id));
        let weighted = |factors: &[f64]| {
            let term = |(&node, &factor)| Term { node, factor, uncertainty: 0.0 };
            Vec::from_iter(x.iter().zip(factors).map(term))
        };
        let terms = match (&node.operation, node.operation.arithmetic()) {
            (Operation::Previous(_), _) => {
                return Ok(Some(LinearStep { terms: weighted(&[1.0]), ..LinearStep::default() }));
            }
            (Operation::Convert, _) => weighted(&[1.0]),
            (&Operation::Scale(exponent), _) => weighted(&[libm::scalbn(1.0, exponent)]),
            (_, Some(WordOp::Negate)) => weighted(&[-1.0]),
            (_, Some(WordOp::Add)) => weighted(&[1.0, 1.0]),
            (_, Some(WordOp::Subtract)) => weighted(&[1.0, -1.0]),
            (_, Some(op @ (WordOp::Multiply | WordOp::Divide))) => {
                let Some(term) = self.scaled(x[0], x[1], *op == WordOp::Divide)? else {
                    return Ok(None);
                };
                vec![term]
            }
            _ => return Ok(None),
        };
        let error = match &node.operation {
            Operation::Convert => self.cuts.assumptions.conversion_error(graph[x[0]].ty, node.ty),
            Operation::Word(op) => {
                let (low, high) = self.cuts.assumptions.result_error(op).fine();
                ConversionError { ulps: high.max(-low), ..ConversionError::default() }
            }
            _ => ConversionError::default(),
        };
        // The loop's equations have each error in terms of the result, and not of the operand.
        let relative = (libm::expm1(error.ulps * base.ln())
            + error.relative / (1.0 - error.relative))
            * PADDING;
        // A word that underflows is zero.
        let least_word = Interval::power_of(base, self.design.min() as f64).high;
        let flushed = if node.ty == Type::Word { least_word } else { error.flushed };
        Ok(Some(LinearStep {
            terms,
            relative,
            absolute: error.absolute * (1.0 + relative) + flushed,
        }))
    }

    /// The term for x × y or x / y, if the factor from outside the loop is a constant.
    fn scaled(&self, x: NodeId, y: NodeId, is_quotient: bool) -> Bounded<Option<Term>> {
        let (node, other) = if is_quotient || self.place(x).is_some() { (x, y) } else { (y, x) };
        let Some((held, truth)) = self.constant(other)? else { return Ok(None) };
        let (factor, truth) =
            if is_quotient { (1.0 / held, truth.reciprocal()) } else { (held, truth) };
        let uncertainty = (Interval::near(factor) - truth).size() + 1e-15 * factor.abs();
        Ok(Some(Term { node, factor, uncertainty }))
    }

    /// Its word's value and its true value, if no input reaches it.
    fn constant(&self, node: NodeId) -> Bounded<Option<(f64, Interval)>> {
        let cone = self.cuts.graph.cone(node);
        if !cone.inputs.is_empty() || cone.has_state() {
            return Ok(None);
        }
        let is_fitted = self.design.rounding() == Rounding::Faithful
            && cone.nodes().any(|(_, node)| node.alu_op().is_some_and(|op| op.is_sum()));
        let model = if is_fitted {
            Model::new(self.design)
        } else {
            Ok(Model::without_fitted_sums(self.design))
        };
        let interpreter = model
            .and_then(|model| Interpreter::new(&model, &cone))
            .map_err(|error| error.to_string())?;
        let truth = self.cuts.envelope(node)?.truth;
        let (bits, _) = interpreter.step(&mut State::default(), &[], true).expect("it is the last");
        Ok(Some((interpreter.model().value_of(Type::Word, bits[0]), truth)))
    }

    /// What each node would have if no step in the loop rounded: the range of its results, and the
    /// error that it inherits from the loop's inputs and initial values.
    fn driven(
        &self,
        steps: &[LinearStep],
        gains: &[Vec<Gain>],
        inputs: &BTreeMap<NodeId, Envelope>,
    ) -> Vec<Results> {
        let mut driven = vec![Results { range: Interval::ZERO, error: 0.0 }; steps.len()];
        for (from, step) in steps.iter().enumerate() {
            let Results { range, error } = step.entering(inputs);
            let delay = self.cuts.graph.delay_of(self.nodes[from]);
            let initial =
                delay.map(|delay| (self.cuts.initial(self.design, delay), f64::from(delay.depth)));
            for (to, gain) in driven.iter_mut().zip(&gains[from]) {
                let mut spread = gain.total * range.radius() + gain.uncertainty * range.size();
                to.error += gain.total * error;
                if let Some((initial, depth)) = initial {
                    let gain = gain.total.min(depth * gain.peak);
                    spread += gain * initial.results().size();
                    to.error += gain * initial.error;
                }
                to.range = to.range
                    + Interval::near(gain.steady * range.middle())
                    + Interval::within(spread * PADDING);
            }
        }
        driven
    }

    /// One pass through the equations: the results that follow if no node passes these sizes and errors.
    fn bounded_by(
        &self,
        steps: &[LinearStep],
        gains: &[Vec<Gain>],
        driven: &[Results],
        limits: &[Limits],
    ) -> Vec<Results> {
        let rounding =
            |(step, limits): (&LinearStep, &Limits)| step.relative * limits.size + step.absolute;
        let roundings = Vec::from_iter(steps.iter().zip(limits).map(rounding));
        // A rounded coefficient adds an error in proportion to its operand.
        let skew = |term: &Term| {
            self.place(term.node)
                .map_or(0.0, |from| term.uncertainty * (limits[from].size + limits[from].error))
        };
        let fault = |(step, rounding): (&LinearStep, &f64)| {
            rounding + step.terms.iter().map(skew).sum::<f64>()
        };
        let faults = Vec::from_iter(steps.iter().zip(&roundings).map(fault));
        let through = |sources: &[f64], to: usize| {
            gains.iter().zip(sources).map(|(from, source)| from[to].total * source).sum::<f64>()
                * PADDING
        };
        let results = |(to, driven): (usize, &Results)| Results {
            range: driven.range + Interval::within(through(&roundings, to)),
            error: driven.error * PADDING + through(&faults, to),
        };
        driven.iter().enumerate().map(results).collect()
    }

    /// Each node's results, by fixed-point iteration from zero with a little to spare.
    fn settled(
        &self,
        steps: &[LinearStep],
        gains: &[Vec<Gain>],
        inputs: &BTreeMap<NodeId, Envelope>,
    ) -> Option<Vec<Results>> {
        let driven = self.driven(steps, gains, inputs);
        let mut limits = vec![Limits { size: 0.0, error: 0.0 }; steps.len()];
        for _ in 0..MAX_ITERATIONS {
            let results = self.bounded_by(steps, gains, &driven, &limits);
            let is_below = |(results, limits): (&Results, &Limits)| {
                results.range.size() < limits.size && results.error < limits.error
            };
            if results.iter().zip(&limits).all(is_below) {
                return Some(results);
            }
            let spared = |bound: f64| bound * (1.0 + 1e-5) + 1e-300;
            limits = results
                .iter()
                .map(|of| Limits { size: spared(of.range.size()), error: spared(of.error) })
                .collect();
            if !limits.iter().all(|limits| limits.size < 1e200 && limits.error < 1e200) {
                break;
            }
        }
        None
    }

    /// Whether a step never leaves its type, given that no earlier step or operation has.
    fn fits(
        &self,
        index: usize,
        steps: &[LinearStep],
        values: &[Interval],
        inputs: &BTreeMap<NodeId, Envelope>,
    ) -> bool {
        let graph = self.cuts.graph;
        let node = &graph[self.nodes[index]];
        let ends = |ty: Type| {
            ty.fixed().map(|fixed| {
                <[i128; 2]>::from(fixed.range()).map(|end| Interval::of_ratio(&fixed.value(end)))
            })
        };
        let (Some([least, greatest]), Some(fixed)) = (ends(node.ty), node.ty.fixed()) else {
            let greatest = match node.ty {
                Type::Float(float) => float.value(float.infinity() - 1).into(),
                Type::NarrowWord(width) => {
                    Interval::power_of(self.design.base(), self.design.narrowed(width).max() as f64)
                        .low
                }
                _ => Interval::power_of(self.design.base(), self.design.max() as f64).low,
            };
            return values[index].size() <= greatest;
        };
        if node.operation != Operation::Convert {
            return true;
        }
        // The peak gains know nothing of grids. One pass through the exact steps shows, for one, that
        // a mean of unsigned values is never negative.
        let mut form = BTreeMap::from([(node.operands[0], Interval::ONE)]);
        let mut once = Interval::ZERO;
        while let Some((id, weight)) = form.pop_last() {
            let place = self.place(id);
            let is_leaf =
                matches!(graph[id].operation, Operation::Convert | Operation::Previous(_));
            match (place, ends(graph[id].ty)) {
                (_, None) => once = Interval::ALL,
                (Some(place), _) if !is_leaf => {
                    for term in &steps[place].terms {
                        let sum = form.entry(term.node).or_insert(Interval::ZERO);
                        *sum = *sum + weight * Interval::point(term.factor);
                    }
                }
                (_, Some([low, high])) => {
                    let reach = place.map_or_else(|| inputs[&id].results(), |place| values[place]);
                    once = once + weight * reach.meet(low.hull(high));
                }
            }
        }
        let slack = Interval::point(libm::scalbn(0.49, -fixed.fraction_bits));
        values[index].low.max(once.low) >= (least - slack).high
            && values[index].high.min(once.high) <= (greatest + slack).low
    }
}
