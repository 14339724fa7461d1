//! `prev`: the one kind of edge that may point forward in a graph, and so close a loop.

use super::{Graph, NodeId, NodeMap, Operation};
use num_rational::BigRational;
use petgraph::graph::DiGraph;

/// The most operations that a delay spans, over all its channels.
pub(crate) const MAX_DELAY: u32 = 1 << 15;

/// The value that `source` had `depth` operations ago.
#[derive(Clone, Debug)]
pub(crate) struct Delay {
    /// The node that gives it.
    pub node: NodeId,
    pub source: NodeId,
    pub depth: u32,
    /// What it gives until there have been that many since a reset.
    pub initial: BigRational,
}

impl Graph {
    /// The delay that a node gives the value of, if it is one.
    pub fn delay_of(&self, id: NodeId) -> Option<&Delay> {
        if let Operation::Previous(index) = self[id].operation {
            Some(&self.delays[index])
        } else {
            None
        }
    }

    /// A node's operands or, if it is a delay, its source.
    pub fn predecessors(&self, id: NodeId) -> &[NodeId] {
        self.delay_of(id).map_or(&self[id].operands, |delay| std::slice::from_ref(&delay.source))
    }

    /// For each node, whether one of `roots` depends on it, in this operation or a later one.
    pub fn ever_needed_by(&self, roots: impl IntoIterator<Item = NodeId>) -> NodeMap<bool> {
        let (mut is_reached, mut pending) = (self.map_to(false), Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_reached[id], true) {
                pending.extend(self.predecessors(id));
            }
        }
        is_reached
    }

    /// The steps that give the next state. A value that only moves along a delay line is no step.
    pub fn next_state(&self) -> impl Iterator<Item = NodeId> {
        let sources = self.delays.iter().map(|delay| delay.source);
        sources.filter(|&source| !matches!(self[source].operation, Operation::Previous(_)))
    }

    /// Makes the delays of one value into taps of one line.
    pub fn chain_delays(&mut self) {
        let mut taps = Vec::from_iter(self.delays.iter().cloned().enumerate());
        taps.sort_by_cached_key(|(_, tap)| (tap.source, tap.initial.clone(), tap.depth));
        for pair in taps.windows(2) {
            let ((_, near), (index, far)) = (&pair[0], &pair[1]);
            if (near.source, &near.initial) == (far.source, &far.initial) && near.depth < far.depth
            {
                self.delays[*index] =
                    Delay { source: near.node, depth: far.depth - near.depth, ..far.clone() };
            }
        }
        self.debug_verify("chaining delays");
    }

    /// For each delay, those that go on from it as further taps of its line.
    pub fn further_taps(&self) -> Vec<Vec<usize>> {
        let mut further = vec![Vec::new(); self.delays.len()];
        for (index, delay) in self.delays.iter().enumerate() {
            if let Operation::Previous(nearer) = self[delay.source].operation
                && self.delays[nearer].initial == delay.initial
            {
                further[nearer].push(index);
            }
        }
        further
    }

    /// The delay `head` and all its `further` taps, each with its depth from the source of `head`.
    pub fn taps_from(&self, head: usize, further: &[Vec<usize>]) -> Vec<(usize, u32)> {
        let (mut taps, mut next) = (vec![(head, self.delays[head].depth)], 0);
        while let Some(&(nearer, depth)) = taps.get(next) {
            // Delays may form a loop with no step in it.
            let others = further[nearer].iter().filter(|&&tap| tap != head);
            taps.extend(others.map(|&tap| (tap, depth.saturating_add(self.delays[tap].depth))));
            next += 1;
        }
        taps
    }

    /// The strongly connected components, by Kosaraju's algorithm. Each comes after those that it reads.
    pub fn components(&self) -> Vec<Vec<NodeId>> {
        let mut edges = DiGraph::<NodeId, ()>::new();
        let vertices: NodeMap<_> = self.nodes().map(|(id, _)| edges.add_node(id)).collect();
        for (id, _) in self.nodes() {
            for &from in self.predecessors(id) {
                edges.add_edge(vertices[id], vertices[from], ());
            }
        }
        let in_order = |component: Vec<_>| {
            let mut nodes: Vec<NodeId> =
                component.into_iter().map(|vertex| edges[vertex]).collect();
            nodes.sort();
            nodes
        };
        petgraph::algo::kosaraju_scc(&edges).into_iter().map(in_order).collect()
    }

    pub fn is_loop(&self, component: &[NodeId]) -> bool {
        component.len() > 1 || self.predecessors(component[0]).contains(&component[0])
    }

    pub fn has_feedback(&self) -> bool {
        !self.delays.is_empty() && self.components().iter().any(|component| self.is_loop(component))
    }

    /// A loop by the user's names for its values.
    pub fn loop_in_words(&self, nodes: &[NodeId]) -> String {
        const MAX_NAMED: usize = 12;
        let mut nodes = nodes.to_vec();
        nodes.sort();
        // An array is named once, and not for each element.
        let names = nodes.iter().filter_map(|&id| self.name(id)?.split('[').next());
        let mut names = Vec::from_iter(names.map(|name| format!("`{name}`")));
        names.dedup();
        if names.is_empty() {
            names.push(format!("`{}`", self.text(nodes[0])));
        }
        let rest = if names.len() > MAX_NAMED {
            format!(" and {} more", names.len() - MAX_NAMED)
        } else {
            String::new()
        };
        names.truncate(MAX_NAMED);
        format!("the loop through {}{rest}", names.join(", "))
    }
}
