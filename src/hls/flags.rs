//! Gathers the flags of a kernel's steps. A step counts only if a root depends on it in that operation.

use super::annotated::AnnotatedGraph;
use crate::design::Type;
use crate::graph::{Node, NodeId, NodeMap, Operation, WordOp};
use crate::model::{Flag, Model};
use crate::netlist::{Bit, BoolExpr, Bus, Module};
use std::collections::BTreeMap;

/// Each bus here has the three bits of the `flags` port, of which any may be set.
pub(super) struct FlagTree<'a> {
    network: &'a AnnotatedGraph,
    has_invalid_word: bool,
    /// What each node so far raises. For a selection that includes the arm that it takes.
    pub raised: NodeMap<Bus>,
    /// For each node, whether its flags count in every operation, and so need not pass through a selection.
    is_always_counted: NodeMap<bool>,
}

/// A total has no flags of its terms: those are sticky.
fn flagged_operands(node: &Node) -> &[NodeId] {
    if node.operation == Operation::Accumulate { &[] } else { node.strict_operands() }
}

impl<'a> FlagTree<'a> {
    pub fn new(model: &Model, network: &'a AnnotatedGraph) -> Self {
        let graph = &network.graph;
        let roots = if graph.has_accumulators() {
            Vec::from_iter(graph.terms())
        } else {
            graph.output_nodes().collect()
        };
        let is_always_counted = graph.always_needed_by(roots);
        Self {
            network,
            has_invalid_word: model.design().has_invalid_word(),
            raised: NodeMap::default(),
            is_always_counted,
        }
    }

    /// The flags of an arm, apart from those that count anyway. An invalid word is the selection's own to find.
    pub fn of_arm(&self, m: &mut Module, arm: NodeId) -> Bus {
        self.gathered(m, &[arm], false, |id| self.is_always_counted[id])
    }

    /// Those that `roots` always depend on.
    pub fn of_roots(&self, m: &mut Module, roots: &[NodeId]) -> Bus {
        self.gathered(m, roots, true, |_| false)
    }

    /// They are gathered as they come, so that one bit of each flag is carried along.
    fn gathered(
        &self,
        m: &mut Module,
        roots: &[NodeId],
        checks_roots: bool,
        is_left_out: impl Fn(NodeId) -> bool,
    ) -> Bus {
        let AnnotatedGraph { graph, depths, .. } = self.network;
        let is_reached = graph.reached_from(roots.iter().copied(), flagged_operands);
        // An invalid word makes every later step invalid, so only the last steps need say so.
        let mut tells_invalid = graph.map_to(!self.has_invalid_word);
        for &root in roots.iter().filter(|_| checks_roots) {
            let mut source = root;
            while graph[source].operation.is(WordOp::Negate) {
                source = graph[source].operands[0];
            }
            tells_invalid[source] = true;
        }
        let mut by_depth = BTreeMap::<Option<u32>, Vec<Bus>>::new();
        for (id, flags) in self.raised.iter().filter(|(id, _)| is_reached[*id] && !is_left_out(*id))
        {
            // Inside a lookup, a step in fixed point may have lost the invalid word.
            let is_lookup = matches!(graph[id].operation, Operation::Table(_));
            let tells = tells_invalid[id] || graph[id].ty != Type::Word || is_lookup;
            let flags =
                if tells { flags.clone() } else { flags.resized(Flag::Invalid.place()).resized(3) };
            by_depth.entry(depths[id]).or_default().push(flags);
        }
        let gather = |flag: Flag| {
            by_depth.values().fold(Bit::ZERO, |so_far, nodes| {
                let bits = nodes.iter().map(|flags| flags.bit(flag.place())).chain([so_far]);
                m.any(&format!("{flag}_so_far"), &bits.collect())
            })
        };
        Flag::ALL.into_iter().rev().map(gather).collect()
    }
}

/// Leaves only the flag of the highest priority. `refuses` overrides all, as invalid.
pub(super) fn highest(m: &mut Module, model: &Model, raised: &Bus, refuses: Bit) -> Bus {
    let bit = |flag: Flag| raised.bit(flag.place());
    let alone = Flag::ALL.map(|flag| {
        let higher = model.flag_priority().into_iter().take_while(|&other| other != flag);
        let alone = higher.fold(bit(flag).into(), |alone: BoolExpr, other| alone & !bit(other));
        m.boolean(
            &flag.to_string(),
            if flag == Flag::Invalid { alone | refuses } else { alone & !refuses },
        )
    });
    alone.into_iter().rev().collect()
}
