//! A loop that multiplies its state by a positive matrix and normalises it, as the forward filter of a
//! hidden Markov model does.
//!
//! Hilbert's projective metric is the spread of the states' relative errors. A common divisor does not
//! change it, whatever its own rounding, and nor does a true factor for each state. A positive matrix
//! contracts it by Birkhoff's coefficient, tanh(Δ/4), where Δ is the log of its greatest cross ratio. So
//! if one operation's roundings have the spread ε, that of the state stays within ε / (1 - tanh(Δ/4)).
//! A quotient of two positive sums of the states errs by no more than that.

use super::drift::Drift;
use super::{Loop, Pass};
use crate::bounds::Tolerance;
use crate::bounds::magnitude::Magnitude;
use crate::bounds::step_rules::Bound;
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::{NodeId, Operation, WordOp};
use std::collections::{BTreeMap, HashMap};

/// `scale` × Σ ratio × state, over the divisor if `is_divided`. With no ratios, the sum is 1.
#[derive(Clone)]
struct Shape {
    ratios: Vec<Interval>,
    scale: Interval,
    is_divided: bool,
}

/// Each step of a loop in those terms.
struct Shapes {
    of_step: BTreeMap<NodeId, Shape>,
    divisor: NodeId,
}

impl Pass<'_> {
    /// `None` unless the loop has that form.
    fn shapes(&self, the_loop: &Loop) -> Option<Shapes> {
        let graph = self.rules.graph;
        let mut uses = HashMap::<NodeId, usize>::new();
        for &operand in the_loop.nodes.iter().flat_map(|&id| graph.predecessors(id)) {
            *uses.entry(operand).or_default() += 1;
        }
        let (mut of_step, mut divisor) = (BTreeMap::<NodeId, Shape>::new(), None);
        let mut divisions = 0;
        for (index, delay) in the_loop.delays.iter().enumerate() {
            let mut ratios = vec![Interval::ZERO; the_loop.delays.len()];
            ratios[index] = Interval::ONE;
            of_step.insert(delay.node, Shape { ratios, scale: Interval::ONE, is_divided: false });
        }
        for &id in the_loop.nodes.iter().filter(|&&id| graph.delay_of(id).is_none()) {
            let node = &graph[id];
            let factor = |x: NodeId| {
                let (ratios, scale) = (Vec::new(), self.bounds[x].true_values());
                (scale.low >= 0.0).then_some(Shape { ratios, scale, is_divided: false })
            };
            let shape_of = |&x: &NodeId| of_step.get(&x).cloned().or_else(|| factor(x));
            let x: Vec<Shape> = node.operands.iter().map(shape_of).collect::<Option<_>>()?;
            // A factor on a state's only path may as well be part of that state.
            let is_column = |&x: &NodeId| graph.delay_of(x).is_some() && uses[&x] == 1;
            let shape = match (&node.operation, &x[..]) {
                (Operation::Convert, [x])
                    if matches!(node.ty, Type::Word | Type::NarrowWord(_)) =>
                {
                    x.clone()
                }
                (Operation::Word(WordOp::Add), [x, y]) => x.plus(y)?,
                (Operation::Word(WordOp::Multiply), [x, y]) => {
                    let product = x.times(y)?;
                    let is_own =
                        node.operands.iter().any(|x| is_column(x) && of_step.contains_key(x));
                    if is_own && !product.is_divided {
                        Shape { scale: Interval::ONE, ..product }
                    } else {
                        product
                    }
                }
                (Operation::Word(WordOp::Divide), [x, y]) if !y.is_divided => {
                    let is_divided = !y.ratios.is_empty();
                    if is_divided {
                        divisions += 1;
                        (*divisor.get_or_insert(node.operands[1]) == node.operands[1])
                            .then_some(())?;
                    }
                    let scale = if is_divided { Interval::ONE } else { y.scale.reciprocal() };
                    x.times(&Shape { ratios: Vec::new(), scale, is_divided })?
                }
                _ => return None,
            };
            of_step.insert(id, shape);
        }
        // Its rounding is common to all the states only if nothing else is made of it.
        let divisor = divisor.filter(|divisor| uses[divisor] == divisions)?;
        let is_normalised = |source: NodeId| of_step[&source].is_quotient();
        let depth = the_loop.delays[0].depth;
        (the_loop.delays.iter().all(|delay| delay.depth == depth && is_normalised(delay.source)))
            .then_some(Shapes { of_step, divisor })
    }

    /// Whether the loop has that form. `states` are exact, and of any size.
    pub(super) fn close_projectively(&mut self, the_loop: &Loop, states: &[Bound]) -> bool {
        let is_positive = states.iter().all(|state| !state.signs.negative);
        let Some(shapes) = self.shapes(the_loop).filter(|_| is_positive) else { return false };
        let spread = |bounds: &mut dyn Iterator<Item = &Bound>| {
            let hull = bounds.map(|bound| bound.tolerance).reduce(|a, b| Some(a?.hull(b?)))??;
            Some((hull.fine().1 - hull.fine().0) * (1.0 + 1e-12))
        };
        self.round(the_loop, states, |pass, id| {
            if id == shapes.divisor {
                pass.bounds[id] = pass.bounds[id].as_held();
            }
        });
        let added = spread(&mut the_loop.delays.iter().map(|delay| &self.bounds[delay.source]));
        let Some((added, initial)) = added.zip(spread(&mut the_loop.initial.iter())) else {
            return false;
        };
        let rows = Vec::from_iter(
            the_loop.delays.iter().map(|delay| &shapes.of_step[&delay.source].ratios[..]),
        );
        // 1 / (1 - tanh(Δ/4)) is (1 + e^(Δ/2)) / 2.
        let memory = (Interval::ONE + greatest_cross_ratio(&rows).sqrt()) * Interval::point(0.5);
        let (limit, drift) = match (memory * Interval::point(added)).high.max(initial) {
            limit if limit < 1e9 => (limit, Drift::NONE),
            _ => (0.0, Drift { start: initial, per_operation: added }),
        };

        self.plain_round(the_loop, states);
        let quotients = shapes.of_step.iter().filter(|(_, shape)| shape.is_quotient());
        let narrowed = |(&id, shape): (&NodeId, &Shape)| {
            let own = &self.bounds[id];
            let magnitude = own.magnitude.meet(shape.over(&shapes.of_step[&shapes.divisor]));
            (id, (own.tolerance.map(|own| own.widened(limit)), magnitude))
        };
        let known: HashMap<NodeId, (Option<Tolerance>, Magnitude)> =
            quotients.map(narrowed).collect();
        let narrow = |pass: &mut Self, id: NodeId| {
            if let Some(&(tolerance, magnitude)) = known.get(&id) {
                let bound = Bound { tolerance, magnitude, ..pass.bounds[id].clone() };
                pass.bounds[id] = pass.rules.rechecked(id, bound, &pass.bounds);
                pass.drifts[id] = Some(drift);
            }
        };
        self.round(the_loop, states, narrow);
        for (delay, initial) in the_loop.delays.iter().zip(&the_loop.initial) {
            self.delay(delay, initial);
        }
        let states =
            Vec::from_iter(the_loop.delays.iter().map(|delay| self.bounds[delay.node].clone()));
        self.round(the_loop, &states, narrow);
        true
    }
}

impl Shape {
    /// Whether it is a sum of the states over the divisor, and so has the same value at any scale of theirs.
    fn is_quotient(&self) -> bool {
        self.is_divided && !self.ratios.is_empty()
    }

    fn plus(&self, other: &Self) -> Option<Self> {
        let sum = |(&a, &b): (&Interval, &Interval)| a * self.scale + b * other.scale;
        let is_like = self.is_divided == other.is_divided
            && !self.ratios.is_empty()
            && !other.ratios.is_empty();
        let ratios = self.ratios.iter().zip(&other.ratios).map(sum).collect();
        is_like.then_some(Self { ratios, scale: Interval::ONE, is_divided: self.is_divided })
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let is_linear = self.ratios.is_empty() || other.ratios.is_empty();
        (is_linear && !(self.is_divided && other.is_divided)).then(|| Self {
            ratios: [&self.ratios[..], &other.ratios].concat(),
            scale: self.scale * other.scale,
            is_divided: self.is_divided || other.is_divided,
        })
    }

    /// A quotient of two positive sums lies between the quotients of their terms.
    fn over(&self, divisor: &Self) -> Magnitude {
        let scale = self.scale * divisor.scale.reciprocal();
        let logs = (quotients(&self.ratios, &divisor.ratios) * scale).ln();
        Magnitude::padded(logs.low, logs.high, 0.0)
    }
}

/// The hull of the quotients of two rows, in the columns where either has a term.
fn quotients(top: &[Interval], bottom: &[Interval]) -> Interval {
    let quotient = |(&top, &bottom): (&Interval, &Interval)| match (top, bottom) {
        (Interval::ZERO, Interval::ZERO) => None,
        (_, Interval::ZERO) => Some(Interval::NOT_NEGATIVE),
        _ => Some(top * bottom.reciprocal()),
    };
    let each = top.iter().zip(bottom).filter_map(quotient);
    each.reduce(Interval::hull).unwrap_or(Interval::NOT_NEGATIVE).meet(Interval::NOT_NEGATIVE)
}

/// e^Δ, as its upper end.
fn greatest_cross_ratio(rows: &[&[Interval]]) -> Interval {
    let pairs = (0..rows.len()).flat_map(|i| (0..i).map(move |k| (i, k)));
    let cross = |(i, k): (usize, usize)| match quotients(rows[i], rows[k]) {
        range if range.low > 0.0 => range * range.reciprocal(),
        _ => Interval::NOT_NEGATIVE,
    };
    pairs.map(cross).fold(Interval::ONE, Interval::max)
}
