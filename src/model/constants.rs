//! Finds the constants of a program that a format cannot hold.

use super::{Flag, Model, ValueRange};
use crate::design::{Design, Type};
use crate::graph::{Graph, NodeId, NodeMap, Operation};
use crate::lang::Program;

/// Past this many, the rest are only counted.
const MAX_NAMED: usize = 8;

impl Program {
    /// A warning for each constant, or step made only of constants, that overflows or underflows in
    /// `design`. Each names the `--width` that would hold it.
    pub fn constant_warnings(&self, design: &Design) -> Vec<String> {
        let (graph, mut lost) = (&self.graph, lost_constants(&self.graph, design));
        // The elements of a loaded array all have one text, which is named once.
        let (count, mut texts) = (lost.len(), std::collections::HashSet::new());
        lost.retain(|&(id, flag)| {
            texts.len() < MAX_NAMED && texts.insert((graph.text(id), flag.place()))
        });
        let unnamed = count - lost.len();
        let warning = |(id, flag): (NodeId, Flag)| {
            let what = match graph[id].operation {
                Operation::Table(_) => "an entry of",
                _ => "the constant",
            };
            let cone = graph.cone(id);
            let holding =
                design.wider_designs().find(|wider| lost_constants(&cone, wider).is_empty());
            let is_zero = matches!(&graph[id].operation, Operation::Constant(value) if **value == Default::default());
            let fix = match holding {
                Some(wider) => design.advice_to_widen(wider.width()),
                None if is_zero => "use --format signed, as level2 has no zero".into(),
                None => "rescale it, as no --width holds it at this F".into(),
            };
            let outcome = match (flag, design.is_signed()) {
                (_, false) => "gives the signal",
                (Flag::Overflow, true) => "saturates",
                (_, true) => "becomes zero",
            };
            format!(
                "{what} `{}` is outside the format's range, so it {outcome} and raises the \
                 {flag} flag: {fix}",
                graph.text(id)
            )
        };
        let rest = (unnamed > 0).then(|| format!("{unnamed} more constants are outside it too"));
        lost.into_iter().map(warning).chain(rest).collect()
    }
}

/// The words that leave the range though no input reaches them, and whose operands do not.
fn lost_constants(graph: &Graph, design: &Design) -> Vec<(NodeId, Flag)> {
    let (model, mut lost) = (Model::without_fitted_sums(design), Vec::new());
    // Each constant that is held has its range here, in a box since most nodes are not constants.
    let mut ranges = NodeMap::<Option<Box<ValueRange>>>::with_capacity(graph.len());
    for (id, node) in graph.nodes() {
        let varies = node.operation.varies();
        if let (Operation::Table(table), Type::Word) = (&node.operation, node.ty) {
            let flags =
                (0..table.len()).filter_map(|at| model.table_entry(table, node.ty, at).flag);
            lost.extend(flags.filter(|&flag| flag != Flag::Invalid).take(1).map(|flag| (id, flag)));
            ranges.push(None);
            continue;
        }
        let operands: Option<Vec<_>> =
            ranges.of(&node.operands).iter().map(Option::as_deref).collect();
        let operands = operands.filter(|_| !varies);
        let range = operands.map(|operands| model.range_of(&graph.operator(id), &operands, &[]));
        let flag = range.as_ref().and_then(ValueRange::certain_flag);
        if let Some(flag @ (Flag::Overflow | Flag::Underflow)) = flag
            && node.ty == Type::Word
        {
            lost.push((id, flag));
        }
        ranges.push(range.filter(|_| flag.is_none()).map(Box::new));
    }
    lost
}
