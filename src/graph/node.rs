//! Nodes, their ids, and side tables by id.

use super::Operation;
use crate::design::{Op, Type};
use std::ops::{Index, IndexMut};

/// A node's place in its graph. Two operands are the same value if their ids are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(u32);

impl NodeId {
    pub const FIRST: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub operation: Operation,
    pub operands: Vec<NodeId>,
    pub ty: Type,
}

impl Node {
    pub fn new(operation: Operation, operands: &[NodeId], ty: Type) -> Self {
        Self { operation, operands: operands.into(), ty }
    }

    pub fn word(operation: impl Into<Operation>, operands: &[NodeId]) -> Self {
        Self::new(operation.into(), operands, Type::Word)
    }

    /// Its operands, without the arms of a selection, which may go unused.
    pub fn strict_operands(&self) -> &[NodeId] {
        if self.operation == Operation::Select { &self.operands[..1] } else { &self.operands }
    }

    /// Whether it has two operands that are one value, as a square does.
    pub fn has_equal_operands(&self) -> bool {
        matches!(self.operands[..], [x, y] if x == y)
    }

    /// The ALU operation that it needs, if it works on words.
    pub fn alu_op(&self) -> Option<Op> {
        self.operation.alu_op()
    }
}

/// What a node does, apart from where its operands come from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operator {
    pub operation: Operation,
    pub operands: Vec<Type>,
    pub ty: Type,
    pub has_equal_operands: bool,
}

impl Operator {
    /// Whether it takes or gives anything but fixed point and conditions.
    pub fn has_word(&self) -> bool {
        self.operands
            .iter()
            .chain([&self.ty])
            .any(|ty| !matches!(ty, Type::Fixed(_) | Type::Boolean))
    }

    pub fn alu_op(&self) -> Option<Op> {
        self.operation.alu_op()
    }
}

/// A value for each node of a graph.
#[derive(Clone, Debug)]
pub(crate) struct NodeMap<T>(Vec<T>);

impl<T> Default for NodeMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> NodeMap<T> {
    pub fn with_capacity(nodes: usize) -> Self {
        Self(Vec::with_capacity(nodes))
    }

    /// Adds the value of the next node, and gives that node's id.
    pub fn push(&mut self, value: T) -> NodeId {
        self.0.push(value);
        NodeId(self.0.len() as u32 - 1)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (NodeId, &T)> {
        self.0.iter().enumerate().map(|(index, value)| (NodeId(index as u32), value))
    }

    /// The nodes after the first `count`.
    pub fn iter_after(&self, count: usize) -> impl Iterator<Item = (NodeId, &T)> {
        (count as u32..).map(NodeId).zip(&self.0[count..])
    }

    pub fn values_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }

    pub fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    /// The first node whose value meets `condition`.
    pub fn find(&self, condition: impl Fn(&T) -> bool) -> Option<NodeId> {
        self.iter().find(|(_, value)| condition(value)).map(|(id, _)| id)
    }

    /// The values of the nodes that are kept, for the graph that has only those.
    pub fn filtered(&self, is_kept: &NodeMap<bool>) -> Self
    where
        T: Clone,
    {
        self.iter().filter(|(id, _)| is_kept[*id]).map(|(_, value)| value.clone()).collect()
    }

    pub fn of<'a>(&'a self, ids: &'a [NodeId]) -> Operands<'a, T> {
        Operands { values: self, ids }
    }
}

impl NodeMap<f64> {
    /// Each value as a fraction of their sum, or zero if that is.
    pub fn normalised(&self) -> Self {
        let total: f64 = self.values().sum();
        self.values().map(|part| if total > 0.0 { part / total } else { 0.0 }).collect()
    }
}

impl<T> Index<NodeId> for NodeMap<T> {
    type Output = T;

    fn index(&self, id: NodeId) -> &T {
        &self.0[id.index()]
    }
}

impl<T> IndexMut<NodeId> for NodeMap<T> {
    fn index_mut(&mut self, id: NodeId) -> &mut T {
        &mut self.0[id.index()]
    }
}

impl<T> FromIterator<T> for NodeMap<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// The values of one node's operands, by position.
pub(crate) struct Operands<'a, T> {
    values: &'a NodeMap<T>,
    ids: &'a [NodeId],
}

impl<'a, T> Operands<'a, T> {
    pub fn iter(&self) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let values = self.values;
        self.ids.iter().map(move |&id| &values[id])
    }
}

impl<T> Index<usize> for Operands<'_, T> {
    type Output = T;

    fn index(&self, position: usize) -> &T {
        &self.values[self.ids[position]]
    }
}
