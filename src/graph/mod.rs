//! The typed dataflow graph, which is the one form that a program takes after parsing.
//!
//! Nodes are in topological order, so no pass needs recursion. An analysis is a [`NodeMap`] beside
//! the graph, and a transformation gives a new graph.

mod channel;
mod delay;
pub(crate) mod function;
mod listing;
mod node;
mod operation;
mod port;
mod rewrite;
mod shown;
mod table;
mod verify;

pub(crate) use delay::{Delay, MAX_DELAY};
pub(crate) use node::{Node, NodeId, NodeMap, Operands, Operator};
pub(crate) use operation::{ConditionOp, ExactOp, Operation, Relation, WordOp};
pub use port::PortShape;
pub(crate) use port::{Input, Output};
pub(crate) use rewrite::Interner;
pub(crate) use shown::Shown;
pub(crate) use table::{ConstantTable, MAX_ADDRESS_BITS};

use crate::design::Type;
use crate::support::error::Result;
use num_rational::BigRational;
use num_traits::One;
use std::ops::{Index, Range};
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    /// The text that the labels point into.
    pub source: Arc<str>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub delays: Vec<Delay>,
    /// How many channels take turns, if that is declared. Each delay's depth is a multiple of it.
    pub channels: Option<u32>,
    nodes: NodeMap<Node>,
    pub labels: NodeMap<Label>,
}

/// A statement that works on arrays. Reports and diagrams show all its steps as one.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct ArrayStatement {
    pub name: String,
    /// The shape of its value.
    pub shape: Vec<usize>,
    /// The text of its right side.
    pub span: Range<usize>,
}

/// How the user wrote a node. No result depends on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub name: Option<String>,
    pub span: Range<usize>,
    /// The base and exponent, if it is the last node of a whole power.
    pub power: Option<(NodeId, i32)>,
    /// Whether it is an earlier node of such a power. Reports leave those out.
    pub is_inner: bool,
    pub statement: Option<Arc<ArrayStatement>>,
}

impl Label {
    pub fn at(span: Range<usize>) -> Self {
        Self { span, ..Self::default() }
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    pub fn new(source: &str) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    pub fn push(&mut self, node: Node, label: Label) -> NodeId {
        self.labels.push(label);
        self.nodes.push(node)
    }

    /// Left-to-right square-and-multiply, after a reciprocal if the exponent is negative. x^0 is x/x.
    pub fn push_power(&mut self, x: NodeId, exponent: i32, span: Range<usize>) -> NodeId {
        let mut push = |operation: Operation, operands: &[NodeId]| {
            self.push(
                Node::word(operation, operands),
                Label { is_inner: true, ..Label::at(span.clone()) },
            )
        };
        let base = match exponent {
            1 => return x,
            0 => push(Operation::Word(WordOp::Divide), &[x, x]),
            2.. => x,
            ..0 => {
                let one = push(Operation::constant(BigRational::one()), &[]);
                push(Operation::Word(WordOp::Divide), &[one, x])
            }
        };
        let (size, mut value) = (exponent.unsigned_abs().max(1), base);
        for bit in (0..size.ilog2()).rev() {
            value = push(Operation::Word(WordOp::Multiply), &[value, value]);
            if size >> bit & 1 == 1 {
                value = push(Operation::Word(WordOp::Multiply), &[value, base]);
            }
        }
        self.labels[value] = Label { power: Some((x, exponent)), ..Label::at(span) };
        value
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> {
        self.nodes.iter()
    }

    /// The nodes after the first `count`.
    pub fn nodes_after(&self, count: usize) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter_after(count)
    }

    pub fn operator(&self, id: NodeId) -> Operator {
        let node = &self[id];
        Operator {
            operation: node.operation.clone(),
            operands: node.operands.iter().map(|&operand| self[operand].ty).collect(),
            ty: node.ty,
            has_equal_operands: node.has_equal_operands(),
        }
    }

    /// The nodes that accumulate.
    pub fn accumulators(&self) -> impl Iterator<Item = NodeId> {
        self.nodes().filter(|(_, node)| node.operation == Operation::Accumulate).map(|(id, _)| id)
    }

    /// What they add up.
    pub fn terms(&self) -> impl Iterator<Item = NodeId> {
        self.accumulators().map(|sum| self[sum].operands[0])
    }

    /// For each node, whether it is a total or is made of one.
    pub fn follows_sum(&self) -> NodeMap<bool> {
        self.evaluate(|node, operands| {
            node.operation == Operation::Accumulate || operands.iter().any(|&follows| follows)
        })
    }

    /// For each node, whether it has the same value in every operation.
    pub fn constants(&self) -> NodeMap<bool> {
        self.evaluate(|node, operands| {
            !node.operation.varies() && operands.iter().all(|&is_constant| is_constant)
        })
    }

    pub fn has_accumulators(&self) -> bool {
        self.accumulators().next().is_some()
    }

    /// Whether an operation depends on earlier ones.
    pub fn has_state(&self) -> bool {
        self.has_accumulators() || self.has_memory()
    }

    /// Whether it has state that outlasts a sum.
    pub fn has_memory(&self) -> bool {
        let is_channel = |node: &Node| matches!(node.operation, Operation::Channel(_));
        !self.delays.is_empty() || self.channels.is_some() && self.nodes.values().any(is_channel)
    }

    /// Whether it takes words and gives one word, with no other type and no state.
    pub fn is_function_of_words(&self) -> bool {
        let mut types =
            self.inputs.iter().map(|input| input.ty).chain(self.nodes.values().map(|node| node.ty));
        self.outputs.len() == 1
            && !self.has_state()
            && types.all(|ty| matches!(ty, Type::Word | Type::Boolean))
    }

    pub fn output_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.outputs.iter().map(|output| output.node)
    }

    /// The nodes that stand for something in the program's text.
    pub fn steps(&self) -> impl Iterator<Item = NodeId> {
        self.labels.iter().filter(|(_, label)| !label.is_inner).map(|(id, _)| id)
    }

    /// The step that a node is part of.
    pub fn step_of(&self, id: NodeId) -> NodeId {
        let mut later = self.labels.iter_after(id.index());
        later.find(|(_, label)| !label.is_inner).map_or(id, |(step, _)| step)
    }

    /// The operands of a step as it is written, in which a power has only its base.
    pub fn written_operands(&self, id: NodeId) -> &[NodeId] {
        match &self.labels[id].power {
            Some((base, _)) => std::slice::from_ref(base),
            None => &self[id].operands,
        }
    }

    /// The first output, which is the only one of an expression.
    pub fn result(&self) -> NodeId {
        self.outputs[0].node
    }

    /// A side table with `value` for every node.
    pub fn map_to<T: Clone>(&self, value: T) -> NodeMap<T> {
        self.nodes().map(|_| value.clone()).collect()
    }

    /// A forward analysis: `rule` gives each node's value from those of its operands.
    pub fn evaluate<T>(&self, mut rule: impl FnMut(&Node, Operands<T>) -> T) -> NodeMap<T> {
        let values = self.try_evaluate(|node, operands| Ok(rule(node, operands)));
        values.expect("the rule cannot fail")
    }

    /// A forward analysis whose rule may refuse.
    pub fn try_evaluate<T>(
        &self,
        mut rule: impl FnMut(&Node, Operands<T>) -> Result<T>,
    ) -> Result<NodeMap<T>> {
        let mut values = NodeMap::with_capacity(self.len());
        for (_, node) in self.nodes() {
            values.push(rule(node, values.of(&node.operands))?);
        }
        Ok(values)
    }
}
