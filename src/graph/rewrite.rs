//! Dead-code elimination, and common-subexpression elimination by hash-consing.

use super::{Delay, Graph, Label, Node, NodeId, NodeMap, Operation, Output};
use crate::design::Type;
use hashbrown::HashTable;
use num_bigint::BigInt;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

/// Gives equal nodes one id.
#[derive(Default)]
pub(crate) struct Interner {
    /// Each id with the hash of its node, which only the graph keeps.
    steps: HashTable<(u64, NodeId)>,
    hasher: RandomState,
    /// By numerator and denominator, which are far quicker to hash than their fraction.
    constants: HashMap<(BigInt, BigInt, Type), NodeId>,
}

impl Interner {
    pub fn intern(&mut self, graph: &mut Graph, node: Node, label: Label) -> NodeId {
        if let Operation::Constant(value) = &node.operation {
            let key = (value.numer().clone(), value.denom().clone(), node.ty);
            return *self.constants.entry(key).or_insert_with(|| graph.push(node, label));
        }
        let key = identity(&node);
        let hash = self.hasher.hash_one(&key);
        let is_equal = |&(own, id): &(u64, NodeId)| own == hash && identity(&graph[id]) == key;
        let entry = self.steps.entry(hash, is_equal, |&(own, _)| own);
        entry.or_insert_with(|| (hash, graph.push(node, label))).get().1
    }
}

/// What equal nodes have in common.
fn identity(node: &Node) -> (&Operation, Vec<NodeId>, Type) {
    let mut operands = node.operands.clone();
    if node.operation.is_commutative() {
        operands.sort();
    }
    (&node.operation, operands, node.ty)
}

impl Graph {
    /// For each node, whether one of `roots` depends on it.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = NodeId>) -> NodeMap<bool> {
        self.reached_from(roots, |node| &node.operands)
    }

    /// For each node, whether one of `roots` depends on it whichever way the conditions go.
    pub fn always_needed_by(&self, roots: impl IntoIterator<Item = NodeId>) -> NodeMap<bool> {
        self.reached_from(roots, Node::strict_operands)
    }

    /// What `root` depends on, where a total stands for its terms.
    pub fn needed_outside_sums(&self, root: NodeId) -> NodeMap<bool> {
        self.reached_from([root], |node| {
            if node.operation == Operation::Accumulate { &[] } else { &node.operands }
        })
    }

    /// For each node, whether a path along `edges` leads to it from one of `roots`.
    pub fn reached_from(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        edges: impl Fn(&Node) -> &[NodeId],
    ) -> NodeMap<bool> {
        let (mut is_reached, mut pending) = (self.map_to(false), Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_reached[id], true) {
                pending.extend(edges(&self[id]));
            }
        }
        is_reached
    }

    /// A graph with the same ports, of whatever `copy` adds for each node. It gets the node and its
    /// label with the new ids in them. It gives `None` to drop one, and then gets none of its users.
    pub fn rewritten(
        &self,
        copy: impl FnMut(&mut Graph, NodeId, Node, Label) -> Option<NodeId>,
    ) -> Self {
        self.rewritten_part(&self.outputs, |_| true, copy)
    }

    /// A rewrite to these `outputs`, which passes over the nodes that are not wanted.
    fn rewritten_part(
        &self,
        outputs: &[Output],
        is_wanted: impl Fn(NodeId) -> bool,
        mut copy: impl FnMut(&mut Graph, NodeId, Node, Label) -> Option<NodeId>,
    ) -> Self {
        let (source, inputs, channels) = (self.source.clone(), self.inputs.clone(), self.channels);
        let mut graph = Self { source, inputs, channels, ..Self::default() };
        let mut copies: NodeMap<Option<NodeId>> = NodeMap::with_capacity(self.len());
        for (id, node) in self.nodes() {
            if !is_wanted(id) {
                copies.push(None);
                continue;
            }
            let operands: Option<_> = copies.of(&node.operands).iter().copied().collect();
            let mut label = self.labels[id].clone();
            label.power = label.power.and_then(|(base, exponent)| Some((copies[base]?, exponent)));
            let node = operands.map(|operands| Node {
                operands,
                operation: node.operation.clone(),
                ty: node.ty,
            });
            copies.push(node.and_then(|node| copy(&mut graph, id, node, label)));
        }
        let output = |output: &Output| Output {
            node: copies[output.node].expect("an output is kept"),
            ..output.clone()
        };
        graph.outputs = outputs.iter().map(output).collect();
        for delay in &self.delays {
            if let Some(node) = copies[delay.node] {
                graph.nodes[node].operation = Operation::Previous(graph.delays.len());
                let source = copies[delay.source].expect("a delay's source is kept");
                graph.delays.push(Delay { node, source, ..delay.clone() });
            }
        }
        graph.debug_verify("a rewrite");
        graph
    }

    /// Puts another node of the same value in the place of `id`.
    pub fn replace(&mut self, id: NodeId, node: Node) {
        (self.nodes[id], self.labels[id].power) = (node, None);
    }

    /// Without the nodes that no output depends on.
    pub fn pruned(&self) -> Self {
        self.pruned_to(&self.outputs)
    }

    /// As [`Self::pruned`], with no copy if every node is needed.
    pub fn into_pruned(self) -> Self {
        if self.is_pruned() { self } else { self.pruned() }
    }

    fn is_pruned(&self) -> bool {
        self.ever_needed_by(self.output_nodes()).values().all(|&is_needed| is_needed)
    }

    fn pruned_to(&self, outputs: &[Output]) -> Self {
        let is_needed = self.ever_needed_by(outputs.iter().map(|output| output.node));
        let copy = |graph: &mut Self, _, node, label| Some(graph.push(node, label));
        self.rewritten_part(outputs, |id| is_needed[id], copy)
    }

    /// What `node` depends on, with that as its one output. Only the inputs that it reads are kept.
    pub fn cone(&self, node: NodeId) -> Self {
        let mut cone = self.pruned_to(&[Output::result(node)]);
        cone.keep_inputs(&[]);
        cone
    }

    /// Whether the cone of `node` would be a mere copy.
    pub(super) fn is_cone_of(&self, node: NodeId) -> bool {
        let read = self.nodes.values().filter_map(|node| match node.operation {
            Operation::Input(index) => Some(index),
            _ => None,
        });
        matches!(&self.outputs[..], [only] if only.node == node && only.array.is_none())
            && read.eq(0..self.inputs.len())
            && self.is_pruned()
    }

    /// Keeps the inputs with the indexes `first`, in that order, and then any other that a node reads.
    pub fn keep_inputs(&mut self, first: &[usize]) {
        let (all, mut places) = (std::mem::take(&mut self.inputs), HashMap::new());
        let mut place = |index: usize| {
            *places.entry(index).or_insert_with(|| {
                self.inputs.push(all[index].clone());
                self.inputs.len() - 1
            })
        };
        for &index in first {
            place(index);
        }
        for node in self.nodes.values_mut() {
            if let Operation::Input(index) = &mut node.operation {
                *index = place(*index);
            }
        }
        self.debug_verify("dropping inputs");
    }

    /// With equal nodes merged, those inside powers too. Hardware is built from this.
    pub fn shared(&self) -> Self {
        let mut interner = Interner::default();
        self.rewritten(|graph, _, node, label| {
            let id = interner.intern(graph, node, label.clone());
            let kept = &mut graph.labels[id];
            if kept.is_inner && !label.is_inner {
                *kept = label;
            } else if kept.name.is_none() {
                kept.name = label.name;
            }
            Some(id)
        })
    }
}
