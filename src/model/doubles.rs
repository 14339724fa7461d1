//! A graph's true values in doubles, one operation at a time, for measuring errors on data.

use crate::design::Type;
use crate::graph::function::Function;
use crate::graph::{Graph, NodeId, NodeMap, Operation};
use num_traits::ToPrimitive;
use std::collections::VecDeque;

#[derive(Clone, Debug)]
pub(crate) struct Doubles {
    /// Each constant, constant exponent and initial value.
    parameters: NodeMap<f64>,
    is_signed: bool,
    /// Each node's last value. That of a sum is its total so far.
    values: NodeMap<f64>,
    continues: bool,
    /// What each delay has yet to give, the oldest first.
    lines: Vec<VecDeque<f64>>,
}

impl Doubles {
    pub fn new(graph: &Graph, is_signed: bool) -> Self {
        let parameters = graph.evaluate(|node, _| match &node.operation {
            Operation::Constant(value) | Operation::Call(Function::Power(value)) => {
                value.to_f64().unwrap_or(f64::NAN)
            }
            &Operation::Previous(index) => graph.delays[index].initial.to_f64().unwrap_or(f64::NAN),
            _ => 0.0,
        });
        Self {
            parameters,
            is_signed,
            values: graph.map_to(0.0),
            continues: false,
            lines: vec![VecDeque::new(); graph.delays.len()],
        }
    }

    pub fn reset(&mut self) {
        self.continues = false;
        self.lines.iter_mut().for_each(VecDeque::clear);
    }

    /// A node's value in the last operation.
    pub fn value(&self, id: NodeId) -> f64 {
        self.values[id]
    }

    pub fn step(&mut self, graph: &Graph, input: impl Fn(usize) -> f64, is_last: bool) {
        for (id, node) in graph.nodes() {
            let operand = |position: usize| {
                node.operands.get(position).map_or(0.0, |&operand| self.values[operand])
            };
            let (x, y) = (operand(0), operand(1));
            self.values[id] = match &node.operation {
                Operation::Input(index) => input(*index),
                &Operation::Previous(index)
                    if self.lines[index].len() == graph.delays[index].depth as usize =>
                {
                    self.lines[index].pop_front().expect("it is full")
                }
                Operation::Constant(_) | Operation::Previous(_) => self.parameters[id],
                Operation::Lookup(_) => unreachable!("a program has none"),
                Operation::Accumulate => x + if self.continues { self.values[id] } else { 0.0 },
                // A condition is 0, 1 or NaN.
                Operation::Select if !x.is_nan() => operand(2 - x as usize),
                _ if x.is_nan() || y.is_nan() => f64::NAN,
                Operation::Select | Operation::Convert => x,
                Operation::Compare(relation) => {
                    x.partial_cmp(&y).is_some_and(|order| relation.holds(order)).into()
                }
                Operation::Scale(exponent) => libm::scalbn(x, *exponent),
                Operation::Negate => -x,
                Operation::Abs => x.abs(),
                Operation::Add => x + y,
                Operation::Subtract if self.is_signed || node.ty != Type::Word => x - y,
                Operation::Subtract => (x - y).abs(),
                Operation::Multiply => x * y,
                Operation::Divide => x / y,
                Operation::Sqrt => x.sqrt(),
                Operation::Min | Operation::And => x.min(y),
                Operation::Max | Operation::Or => x.max(y),
                Operation::Atan2 => libm::atan2(x + 0.0, y + 0.0),
                Operation::Call(function) => call(function, x, self.parameters[id]),
            };
        }
        self.continues = !is_last;
        graph
            .delays
            .iter()
            .zip(&mut self.lines)
            .for_each(|(delay, line)| line.push_back(self.values[delay.source]));
    }
}

fn call(function: &Function, x: f64, exponent: f64) -> f64 {
    match function {
        Function::Exp => libm::exp(x),
        Function::Exp2 => libm::exp2(x),
        Function::Log => libm::log(x),
        Function::Log2 => libm::log2(x),
        Function::Log10 => libm::log10(x),
        Function::Tanh => libm::tanh(x),
        Function::Sigmoid => 1.0 / (1.0 + libm::exp(-x)),
        Function::Atan => libm::atan(x),
        Function::Sin => libm::sin(x),
        Function::Cos => libm::cos(x),
        Function::Power(_) => libm::pow(x, exponent),
    }
}
