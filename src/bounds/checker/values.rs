//! True values as narrow intervals, which keep their meaning through cancellation.

use crate::design::Type;
use crate::exact::Interval;
use crate::graph::function::Function;
use crate::graph::{Graph, Node, Operands, Operation};
use std::f64::consts::{LN_2, LN_10};

/// The outputs after the last of `beats`. A value that doubles cannot tell is unbounded.
pub(super) fn true_values(
    graph: &Graph,
    beats: &[Vec<Interval>],
    is_signed: bool,
) -> Vec<Interval> {
    let mut totals = vec![Interval::ZERO; graph.accumulators().count()];
    let mut beat = |inputs: &Vec<Interval>| {
        let mut totals = totals.iter_mut();
        graph.evaluate::<Interval>(|node, x| match &node.operation {
            Operation::Accumulate => {
                let total = totals.next().expect("each sum has one");
                *total = *total + x[0];
                *total
            }
            _ => step(node, x, inputs, is_signed),
        })
    };
    let values =
        beats.iter().map(&mut beat).reduce(|_, later| later).expect("an operation has a beat");
    graph.output_nodes().map(|node| values[node]).collect()
}

fn step(node: &Node, x: Operands<Interval>, inputs: &[Interval], is_signed: bool) -> Interval {
    match &node.operation {
        Operation::Input(index) => inputs[*index],
        Operation::Previous(_) => unreachable!("a kernel with delays has no checker"),
        Operation::Lookup(_) => unreachable!("a program has none"),
        Operation::Convert | Operation::Accumulate => x[0],
        Operation::Scale(exponent) => x[0] * Interval::point(libm::scalbn(1.0, *exponent)),
        Operation::Atan2 => x[0].atan2(x[1]),
        // A condition is 0 or 1.
        Operation::Compare(relation) => {
            let is_tie = x[0] == x[1] && x[0].low == x[0].high;
            let order = (x[0].high < x[1].low || x[1].high < x[0].low || is_tie)
                .then(|| x[0].low.partial_cmp(&x[1].low));
            order.flatten().map_or(Interval::new(0.0, 1.0), |order| {
                Interval::point(u8::from(relation.holds(order)).into())
            })
        }
        Operation::And => x[0] * x[1],
        Operation::Or => x[0].max(x[1]),
        Operation::Select if x[0] == Interval::ONE => x[1],
        Operation::Select if x[0] == Interval::ZERO => x[2],
        Operation::Select => Interval::ALL,
        Operation::Constant(value) => Interval::of_ratio(value),
        Operation::Negate => -x[0],
        Operation::Abs => x[0].abs(),
        Operation::Multiply => x[0] * x[1],
        Operation::Divide => x[0] * x[1].reciprocal(),
        Operation::Add => x[0] + x[1],
        Operation::Subtract if is_signed || node.ty != Type::Word => x[0] - x[1],
        Operation::Subtract => (x[0] - x[1]).abs(),
        Operation::Sqrt => x[0].sqrt(),
        Operation::Min => -(-x[0]).max(-x[1]),
        Operation::Max => x[0].max(x[1]),
        Operation::Call(function) => call(function, x[0]),
    }
}

pub(super) fn call(function: &Function, x: Interval) -> Interval {
    match function {
        Function::Power(exponent) => x.pow(Interval::of_ratio(exponent)),
        Function::Exp => x.exp(),
        Function::Exp2 => (x * Interval::near(LN_2)).exp(),
        Function::Log => x.ln(),
        Function::Log10 => x.ln() * Interval::near(LN_10).reciprocal(),
        Function::Tanh => x.tanh(),
        Function::Sigmoid => x.sigmoid(),
        Function::Atan => x.atan(),
        Function::Sin => x.sin(),
        Function::Cos => x.cos(),
        Function::Log2 => x.ln() * Interval::near(LN_2).reciprocal(),
    }
}
