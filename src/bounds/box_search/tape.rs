//! A graph in the normal form that the passes work on, with each node's rounding beside it.
//!
//! The normal form has no subtraction, division, square root or `min`. They become negation, powers
//! and `max`, so that each pass has few rules. Every type is a real number there. A conversion is a
//! product with 1, which may round, and a sum with noise as large as its last place.

use super::limits::Limits;
use crate::bounds::{Assumptions, Tolerance};
use crate::design::{Design, Rounding, Type};
use crate::exact::{Direction, Interval};
use crate::graph::function::{Calculus, Function, Method};
use crate::graph::{Graph, Input, Label, Node, NodeId, NodeMap, Operation};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use std::collections::BTreeMap;

/// An input or a constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub truth: Interval,
    /// Its true values, its words before they are clipped, and all between.
    pub reach: Interval,
}

/// What the passes need of a node besides its operation.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// Set for a constant.
    pub leaf: Option<Leaf>,
    /// Set for a call.
    pub calculus: Option<Calculus>,
    /// Rounding multiplies the value by e to some member of this.
    pub error: Interval,
    /// Those factors, 1, and all between.
    pub factor: Interval,
    /// Whether hardware checks its range.
    pub is_clipped: bool,
    /// Set where a type that is not a word ends the range.
    pub limits: Option<Saturation>,
    /// In the hardware's run it is a multiple of this, if that is not zero.
    pub quantum: f64,
    /// Whether its true value is such a multiple too, and is the hardware's.
    pub is_on_grid: bool,
    /// Whether the hardware's value has the true sign, underflow apart.
    pub keeps_sign: bool,
    /// The step of the program that it is part of.
    pub step: NodeId,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Saturation {
    /// The values that raise no overflow.
    pub safe: Interval,
    /// The least and greatest value of the type, if an overflow gives the nearer of them.
    pub ends: Option<Interval>,
}

pub(super) struct Tape<'a> {
    pub design: &'a Design,
    pub limits: Limits,
    /// Its inputs are numbered as the sides of a box.
    pub graph: Graph,
    pub entries: NodeMap<Entry>,
    pub result: NodeId,
    /// The variables that have more than one value.
    pub inputs: Vec<(String, Leaf)>,
    /// For each of those that is fixed point, its last place.
    pub grids: Vec<Option<f64>>,
    pub has_branches: bool,
    /// What is known of the terms of each sum, by its step.
    pub terms: Terms,
    pub(super) assumptions: &'a Assumptions,
    pub(super) step: NodeId,
}

/// Ends a pass's match over the operations.
pub(super) fn not_in_normal_form(node: &Node) -> ! {
    unreachable!("the normal form has no {}", node.operation.name())
}

/// For each sum: the true values of a term, and the bound on its error.
pub(super) type Terms = BTreeMap<NodeId, (Interval, f64)>;

impl<'a> Tape<'a> {
    /// `None` unless there is a base, and a range for each variable.
    pub fn new(assumptions: &'a Assumptions, source: &Graph, terms: Terms) -> Option<Self> {
        let design = assumptions.design.as_ref()?;
        source.inputs.iter().try_for_each(|input| assumptions.range_of(input).map(drop))?;
        let (graph, entries, inputs, grids) = Default::default();
        let (result, step) = (source.result(), source.result());
        let has_branches = source.nodes().any(|(_, node)| node.operation == Operation::Select);
        let mut tape = Self {
            design,
            limits: Limits::of(design),
            graph,
            entries,
            result,
            inputs,
            grids,
            has_branches,
            terms,
            assumptions,
            step,
        };
        let is_needed = source.needed_outside_sums(result);
        let mut copies = source.map_to(result);
        for id in source.nodes().map(|(id, _)| id).filter(|&id| is_needed[id]) {
            copies[id] = tape.translate_in(source, id, &copies);
        }
        Some(Self { result: copies[result], ..tape })
    }

    /// Whether a node is an input or a constant, whose reach has its rounding in it already.
    pub fn is_leaf(&self, id: NodeId) -> bool {
        self.graph[id].operands.is_empty()
    }

    pub fn leaf(&self, id: NodeId) -> Leaf {
        self.entries[id].leaf.expect("it is a constant")
    }

    pub fn calculus(&self, id: NodeId) -> Calculus {
        self.entries[id].calculus.expect("it is a call")
    }

    /// ln(word / true value), for a word with this tolerance.
    fn error_of(&self, tolerance: Tolerance) -> Interval {
        let (low, high) = tolerance.fine();
        let end = |ulps: f64| if ulps == 0.0 { Interval::ZERO } else { Interval::near(ulps) };
        -end(low).hull(end(high)) * Interval::near(self.design.base().ln())
    }

    pub fn push(
        &mut self,
        operation: Operation,
        operands: &[NodeId],
        rounding: Option<Tolerance>,
    ) -> NodeId {
        let error = self.error_of(rounding.unwrap_or(Tolerance::EXACT));
        self.entries.push(Entry {
            leaf: if let Operation::Constant(value) = &operation {
                Some(self.converted(value, value))
            } else {
                None
            },
            calculus: if let Operation::Call(function) = &operation {
                Some(function.calculus())
            } else {
                None
            },
            error,
            factor: error.hull(Interval::ZERO).exp(),
            is_clipped: rounding.is_some(),
            limits: None,
            quantum: 0.0,
            is_on_grid: false,
            keeps_sign: match operation {
                Operation::Add | Operation::Select | Operation::Call(_) | Operation::Atan2 => false,
                _ => operands.iter().all(|&operand| self.entries[operand].keeps_sign),
            },
            step: self.step,
        });
        self.graph.push(Node::word(operation, operands), Label::default())
    }

    /// Conversion keeps the order of numbers, so the ends' words hold all others between them.
    fn converted(&self, low: &BigRational, high: &BigRational) -> Leaf {
        let is_cut = self.design.rounding() == Rounding::Truncate;
        let direction = if is_cut { Direction::Down } else { Direction::Nearest };
        let word = |value: &BigRational| {
            if value.is_zero() {
                return Interval::ZERO;
            }
            let base = self.design.base();
            let size = Interval::power_of(base, base.rounded_log(&value.abs(), direction) as f64);
            if value.is_negative() { -size } else { size }
        };
        let truth = Interval::of_ratio(low).hull(Interval::of_ratio(high));
        Leaf { truth, reach: truth.hull(word(low)).hull(word(high)) }
    }

    /// `x` with a relative error, and no range check.
    pub fn rounded(&mut self, x: NodeId, error: Tolerance) -> NodeId {
        let one = self.constant(&BigRational::one());
        let product = self.push(Operation::Multiply, &[x, one], Some(error));
        [one, product].into_iter().for_each(|id| self.entries[id].is_clipped = false);
        product
    }

    pub fn lesser(&mut self, operands: [NodeId; 2]) -> NodeId {
        let negated = operands.map(|side| self.push(Operation::Negate, &[side], None));
        let greater = self.push(Operation::Max, &negated, None);
        self.push(Operation::Negate, &[greater], None)
    }

    fn is_zero(&self, id: NodeId) -> bool {
        self.entries[id].leaf.is_some_and(|leaf| leaf.truth == Interval::ZERO)
    }

    fn sum(&mut self, x: NodeId, y: NodeId, is_difference: bool) -> NodeId {
        let Assumptions { rounding, max_error, .. } = *self.assumptions;
        let like = Tolerance::of_rounding(rounding, max_error);
        // Truncation cuts a negative correction upward.
        let own = match (self.design.is_signed(), is_difference) {
            _ if self.is_zero(x) || self.is_zero(y) => Tolerance::EXACT,
            (true, _) => like.hull(like.reciprocal()),
            (false, true) => like.reciprocal(),
            (false, false) => like,
        };
        let y = if is_difference { self.push(Operation::Negate, &[y], None) } else { y };
        if self.design.is_signed() || !is_difference {
            return self.push(Operation::Add, &[x, y], Some(own));
        }
        let difference = self.push(Operation::Add, &[x, y], None);
        self.push(Operation::Abs, &[difference], Some(own))
    }

    pub fn constant(&mut self, value: &BigRational) -> NodeId {
        let is_exact = value.is_zero() || self.design.base().exact_log(&value.abs()).is_some();
        let own = if is_exact { Tolerance::EXACT } else { self.assumptions.half_step(1.0) };
        self.push(Operation::Constant(value.clone()), &[], Some(own))
    }

    fn variable(&mut self, input: &Input) -> NodeId {
        if let Some(&envelope) = self.assumptions.states.get(&input.name) {
            return self.state(&input.name, envelope, input.ty.fixed());
        }
        let (name, (low, high)) =
            (&input.name, &self.assumptions.range_of(input).expect("each input has a range"));
        if input.ty != Type::Word {
            return self.exact_input(
                name,
                Interval::of_ratio(low).hull(Interval::of_ratio(high)),
                input.ty.fixed(),
            );
        }
        let mut leaf = self.converted(low, high);
        let own = match self.assumptions.tolerances.get(name) {
            None if low == high => return self.constant(low),
            None => self.assumptions.half_step(1.0),
            Some(&stated) => {
                leaf.reach = leaf.truth.hull(leaf.truth * self.error_of(stated).exp());
                stated
            }
        };
        self.inputs.push((name.clone(), leaf));
        self.grids.push(None);
        self.push(Operation::Input(self.inputs.len() - 1), &[], Some(own))
    }

    pub fn translate(&mut self, source: &Graph, id: NodeId, x: &[NodeId]) -> NodeId {
        let (node, operator) = (&source[id], source.operator(id));
        self.step = source.step_of(id);
        let exact = Some(Tolerance::EXACT);
        let power = |top: i32, bottom: i32| {
            Operation::Call(Function::Power(BigRational::new(top.into(), bottom.into())))
        };
        match &node.operation {
            Operation::Input(index) => self.variable(&source.inputs[*index]),
            _ if !operator.is_on_words() => self.translate_typed(source, id, x),
            Operation::Convert
            | Operation::Scale(_)
            | Operation::Compare(_)
            | Operation::And
            | Operation::Or
            | Operation::Select
            | Operation::Previous(_)
            | Operation::Lookup(_)
            | Operation::Accumulate => unreachable!("these are not on words"),
            Operation::Atan2 => {
                self.push(Operation::Atan2, x, Some(Tolerance::of_rounding(Rounding::Nearest, 0.5)))
            }
            Operation::Constant(value) => self.constant(value),
            Operation::Negate | Operation::Abs | Operation::Max => {
                self.push(node.operation.clone(), x, None)
            }
            Operation::Multiply => self.push(Operation::Multiply, x, exact),
            Operation::Divide => {
                let inverse = self.push(power(-1, 1), &x[1..], None);
                self.push(Operation::Multiply, &[x[0], inverse], exact)
            }
            Operation::Add | Operation::Subtract => {
                self.sum(x[0], x[1], node.operation == Operation::Subtract)
            }
            Operation::Sqrt => self.push(power(1, 2), x, Some(self.assumptions.half_step(0.5))),
            Operation::Min => self.lesser([x[0], x[1]]),
            Operation::Call(function) => {
                let own =
                    Tolerance::of_rounding(Rounding::Nearest, function.description().max_error);
                let operand = match function.description().method {
                    Method::Sine { .. } => self.rounded(x[0], Tolerance::new(-1, 1)),
                    _ => x[0],
                };

                self.push(node.operation.clone(), &[operand], Some(own))
            }
        }
    }
}
