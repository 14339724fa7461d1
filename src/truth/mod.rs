//! The true values of a graph: what real arithmetic gives, with no rounding at any step.
//!
//! One [`Evaluator`] gives each operation its meaning, in any number type that implements
//! [`Arithmetic`]. Errors are measured against these values, so nothing here shares a rule with the
//! bit-exact model or with the error analysis.

mod doubles;
mod fractions;
mod intervals;
mod logs;

pub(crate) use doubles::Doubles;
pub(crate) use fractions::{Reference, tabulated};
pub(crate) use intervals::Intervals;
pub(crate) use logs::{INPUT_SLACK, Logs, TrueLog};

use crate::graph::function::Function;
use crate::graph::{ConditionOp, ConstantTable, Graph, Node, NodeId, NodeMap, Operation, WordOp};
use num_rational::BigRational;
use num_traits::{One, Zero};
use std::cmp::Ordering;
use std::collections::{HashMap, VecDeque};

/// Real arithmetic in one number type. An operand that is unknown gives an unknown result.
pub(crate) trait Arithmetic {
    type Number: Clone + std::fmt::Debug;

    /// Stands for a value that is undefined, or that this type cannot tell.
    fn unknown(&self) -> Self::Number;
    fn constant(&self, value: &BigRational) -> Self::Number;
    fn negate(&self, x: &Self::Number) -> Self::Number;
    fn abs(&self, x: &Self::Number) -> Self::Number;
    fn add(&self, x: &Self::Number, y: &Self::Number) -> Self::Number;
    fn multiply(&self, x: &Self::Number, y: &Self::Number) -> Self::Number;
    fn divide(&self, x: &Self::Number, y: &Self::Number) -> Self::Number;
    fn sqrt(&self, x: &Self::Number) -> Self::Number;
    fn max(&self, x: &Self::Number, y: &Self::Number) -> Self::Number;
    fn atan2(&self, y: &Self::Number, x: &Self::Number) -> Self::Number;
    fn call(&self, function: &Function, x: &Self::Number) -> Self::Number;
    /// The order of two numbers, if this type can tell it.
    fn compare(&self, x: &Self::Number, y: &Self::Number) -> Option<Ordering>;
    /// The nearest whole number, with ties up, if this type can tell it.
    fn nearest_whole(&self, x: &Self::Number) -> Option<i64>;
}

/// Runs a graph one operation at a time. A condition is the number 0 or 1, or is unknown.
#[derive(Clone, Debug)]
pub(crate) struct Evaluator<A: Arithmetic> {
    arithmetic: A,
    /// A format with no signs gives the absolute value of a difference of words.
    is_signed: bool,
    zero: A::Number,
    one: A::Number,
    /// The constant that each node needs, if any. Converting it once keeps long runs quick.
    parameters: NodeMap<A::Number>,
    /// The entries of tables that have been converted so far, by their node and address.
    entries: HashMap<(NodeId, usize), A::Number>,
    /// The nodes other than constants.
    steps: Vec<NodeId>,
    /// Each node's last value. That of an accumulator is its total so far.
    values: NodeMap<A::Number>,
    /// Whether the next operation adds to the totals so far.
    continues: bool,
    /// What each delay has yet to give, the oldest first.
    lines: Vec<VecDeque<A::Number>>,
    /// The channel of the next operation.
    channel: u32,
}

impl<A: Arithmetic> Evaluator<A> {
    /// It starts as the hardware does after a reset.
    pub fn new(arithmetic: A, graph: &Graph, is_signed: bool) -> Self {
        let power_of_two = |exponent| BigRational::from_integer(2.into()).pow(exponent);
        let parameters = graph.evaluate(|node, _| match &node.operation {
            Operation::Constant(value) => arithmetic.constant(value),
            &Operation::Previous(index) => arithmetic.constant(&graph.delays[index].initial),
            &Operation::Scale(exponent) => arithmetic.constant(&power_of_two(exponent)),
            _ => arithmetic.unknown(),
        });
        let is_step =
            |(_, node): &(NodeId, &Node)| !matches!(node.operation, Operation::Constant(_));
        Self {
            is_signed,
            zero: arithmetic.constant(&BigRational::zero()),
            one: arithmetic.constant(&BigRational::one()),
            entries: HashMap::new(),
            steps: graph.nodes().filter(is_step).map(|(id, _)| id).collect(),
            values: parameters.clone(),
            parameters,
            continues: false,
            channel: 0,
            lines: vec![VecDeque::new(); graph.delays.len()],
            arithmetic,
        }
    }

    pub fn reset(&mut self) {
        (self.continues, self.channel) = (false, 0);
        self.lines.iter_mut().for_each(VecDeque::clear);
    }

    /// A node's value in the last operation.
    pub fn value(&self, id: NodeId) -> &A::Number {
        &self.values[id]
    }

    /// Runs one operation. `input` gives the value of the input with each index.
    pub fn step(&mut self, graph: &Graph, input: impl Fn(usize) -> A::Number, is_last: bool) {
        for place in 0..self.steps.len() {
            let (id, node) = (self.steps[place], &graph[self.steps[place]]);
            self.values[id] = match node.operation {
                Operation::Table(ref table) => self.entry(id, table, node.operands[0]),
                Operation::Input(index) => input(index),
                Operation::Channel(_) => {
                    self.arithmetic.constant(&BigRational::from_integer(self.channel.into()))
                }
                Operation::Previous(index)
                    if self.lines[index].len() == graph.delays[index].depth as usize =>
                {
                    self.lines[index].pop_front().expect("the line is full")
                }
                _ => self.computed(id, node),
            };
        }
        self.continues = !is_last;
        self.channel = (self.channel + 1) % graph.channels.unwrap_or(1);
        for (delay, line) in graph.delays.iter().zip(&mut self.lines) {
            line.push_back(self.values[delay.source].clone());
        }
    }

    /// The outputs of one operation after a reset. With sums, that operation has several `beats`.
    pub fn outputs(&mut self, graph: &Graph, beats: &[Vec<A::Number>]) -> Vec<A::Number> {
        self.reset();
        for inputs in beats {
            self.step(graph, |index| inputs[index].clone(), false);
        }
        graph.output_nodes().map(|node| self.value(node).clone()).collect()
    }

    fn entry(&mut self, id: NodeId, table: &ConstantTable, index: NodeId) -> A::Number {
        let real = &self.arithmetic;
        let address =
            real.nearest_whole(&self.values[index]).and_then(|at| usize::try_from(at).ok());
        match address.and_then(|at| Some((at, table.numbers().get(at)?.as_ref()?))) {
            Some((at, number)) => {
                self.entries.entry((id, at)).or_insert_with(|| real.constant(number)).clone()
            }
            None => real.unknown(),
        }
    }

    fn computed(&self, id: NodeId, node: &Node) -> A::Number {
        let (real, x) = (&self.arithmetic, self.values.of(&node.operands));
        match &node.operation {
            Operation::Input(_)
            | Operation::Constant(_)
            | Operation::Previous(_)
            | Operation::Channel(_)
            | Operation::Table(_) => self.parameters[id].clone(),
            Operation::Accumulate if self.continues => real.add(&self.values[id], &x[0]),
            Operation::Convert | Operation::Accumulate => x[0].clone(),
            Operation::Select => match self.holds(&x[0]) {
                Some(holds) => x[if holds { 1 } else { 2 }].clone(),
                None => real.unknown(),
            },
            Operation::Condition(ConditionOp::Compare(relation)) => {
                let order = match node.has_equal_operands() {
                    true => real.compare(&real.multiply(&self.zero, &x[0]), &self.zero),
                    false => real.compare(&x[0], &x[1]),
                };
                self.condition(order.map(|order| relation.holds(order)))
            }
            &Operation::Condition(join) => {
                let both = self.holds(&x[0]).zip(self.holds(&x[1]));
                let is_and = join == ConditionOp::And;
                self.condition(both.map(|(a, b)| if is_and { a && b } else { a || b }))
            }
            Operation::Scale(_) => real.multiply(&x[0], &self.parameters[id]),
            Operation::Exact(op) => self.arithmetic(op.on_words(), node),
            Operation::Word(WordOp::Subtract) if !self.is_signed => {
                real.abs(&self.arithmetic(&WordOp::Subtract, node))
            }
            Operation::Word(op) => self.arithmetic(op, node),
        }
    }

    fn arithmetic(&self, op: &WordOp, node: &Node) -> A::Number {
        let (real, x) = (&self.arithmetic, self.values.of(&node.operands));
        match op {
            WordOp::Negate => real.negate(&x[0]),
            WordOp::Abs => real.abs(&x[0]),
            WordOp::Add => real.add(&x[0], &x[1]),
            // A number less itself is exactly zero, however roughly the number is known.
            WordOp::Subtract if node.has_equal_operands() => real.multiply(&self.zero, &x[0]),
            WordOp::Subtract => real.add(&x[0], &real.negate(&x[1])),
            WordOp::Multiply => real.multiply(&x[0], &x[1]),
            WordOp::Divide => real.divide(&x[0], &x[1]),
            WordOp::Sqrt => real.sqrt(&x[0]),
            WordOp::Min => real.negate(&real.max(&real.negate(&x[0]), &real.negate(&x[1]))),
            WordOp::Max => real.max(&x[0], &x[1]),
            WordOp::Atan2 => real.atan2(&x[0], &x[1]),
            WordOp::Call(function) => real.call(function, &x[0]),
        }
    }

    fn holds(&self, condition: &A::Number) -> Option<bool> {
        self.arithmetic.compare(condition, &self.zero).map(Ordering::is_ne)
    }

    fn condition(&self, holds: Option<bool>) -> A::Number {
        match holds {
            Some(true) => self.one.clone(),
            Some(false) => self.zero.clone(),
            None => self.arithmetic.unknown(),
        }
    }
}
