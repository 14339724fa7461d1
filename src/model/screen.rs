//! Screening: a code of an input that makes every output invalid is refused once, at the port. The
//! tables then need no gaps, and no operator behind them has to carry an invalid word.

use super::gaps::{CodeSets, Gaps};
use super::{Flag, Model};
use crate::design::Type;
use crate::graph::{Graph, Node, NodeId, Operation};
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub(crate) struct Screen {
    /// It has the same nodes as the kernel's own, and the same results unless a code is refused.
    pub graph: Graph,
    pub refused: CodeSets,
}

impl Screen {
    /// `None` unless it would rid some table of its gaps.
    pub fn of(model: &Model, graph: &Graph) -> Option<Self> {
        if graph.has_state() || !model.design().has_invalid_word() {
            return None;
        }
        let gaps = Gaps::of(model, graph);
        gaps.tables().next()?;
        let by_table =
            BTreeMap::from_iter(gaps.tables().map(|id| (id, gaps.codes_with_no_entry(id))));
        let mut by_output =
            graph.output_nodes().map(|output| spoiling_codes(graph, output, &by_table));
        let first = by_output.next()?;
        let mut refused = by_output.fold(first, |mut all, own| {
            all.retain(|input, _| own.contains_key(input));
            all.iter_mut().for_each(|(input, set)| combine(set, &own[input], |a, b| a && b));
            all
        });
        refused.retain(|_, set| set.contains(&true));
        let graph = gaps.filled(&refused).filter(|_| !refused.is_empty())?;
        is_invalid_highest(model, &graph).then_some(Self { graph, refused })
    }
}

fn combine(set: &mut [bool], other: &[bool], rule: fn(bool, bool) -> bool) {
    set.iter_mut().zip(other).for_each(|(own, &other)| *own = rule(*own, other));
}

/// The codes that make one output invalid. Any step on words passes an invalid word on.
fn spoiling_codes(
    graph: &Graph,
    output: NodeId,
    by_table: &BTreeMap<NodeId, CodeSets>,
) -> CodeSets {
    fn word_operands(node: &Node) -> &[NodeId] {
        if let (Operation::Word(_), Type::Word) = (&node.operation, node.ty) {
            &node.operands
        } else {
            &[]
        }
    }
    let (is_reached, mut all) = (graph.reached_from([output], word_operands), CodeSets::new());
    for (&input, set) in by_table.iter().filter(|(id, _)| is_reached[**id]).flat_map(|own| own.1) {
        combine(all.entry(input).or_insert_with(|| set.clone()), set, |a, b| a || b);
    }
    all
}

/// Whether a refused code surely gives the invalid flag. In `level2` any other flag would come first.
fn is_invalid_highest(model: &Model, graph: &Graph) -> bool {
    model.flag_priority()[0] == Flag::Invalid || {
        let inputs = Vec::from_iter(graph.inputs.iter().map(|input| model.every_value(input.ty)));
        let ranges = model.ranges(graph, &inputs);
        ranges.values().all(|own| !own.may_raise(Flag::Overflow) && !own.may_raise(Flag::Underflow))
    }
}
