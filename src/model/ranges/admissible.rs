//! Holds a run of a graph to what any tables within their bounds could give.

use super::ValueRange;
use crate::design::Type;
use crate::graph::{NodeMap, Operation};
use crate::model::{Flag, Flagged, Interpreter};

impl Interpreter {
    /// For a graph with no state. Where steps share a rounding, it allows a little more than any one
    /// table could give.
    pub fn is_admissible(&self, inputs: &[u128], outputs: &[u128], flag: Option<Flag>) -> bool {
        let (model, graph) = (&self.model, &self.graph);
        // For each node: the flags that it may carry, and those that it must.
        let mut ranges = NodeMap::<ValueRange>::default();
        let mut flags = NodeMap::<(u8, u8)>::default();
        let both = |a: (u8, u8), b: (u8, u8)| (a.0 | b.0, a.1 | b.1);
        for (id, node) in graph.nodes() {
            let step = &self.steps[id];
            let operands = Vec::from_iter(ranges.of(&node.operands).iter());
            let known = match (&node.operation, node.ty) {
                (&Operation::Input(index), Type::Word) => {
                    Some(model.checked(inputs[index] as u32).into())
                }
                (&Operation::Input(index), _) => Some(Flagged { bits: inputs[index], flag: None }),
                // The interpreter has rounded each entry already.
                (Operation::Table(_), _) => {
                    let (fixed, counts) =
                        (step.operator.operands[0].fixed(), operands[0].raw_range);
                    let address =
                        fixed.zip(counts).filter(|(_, (least, greatest))| least == greatest);
                    address.map(|(fixed, (count, _))| self.compute(id, &[fixed.bits_of(count)]))
                }
                _ => step.constant,
            };
            let range = known.map_or_else(
                || model.range_of(&step.operator, &operands, &[]),
                |value| model.range_of_value(node.ty, value),
            );
            let is_certain = range.flags.is_power_of_two() && !range.may_raise_none;
            let own = (range.flags, if is_certain { range.flags } else { 0 });
            let mut carried = flags.of(node.strict_operands()).iter().copied().fold(own, both);
            if node.operation == Operation::Select {
                let is_possible =
                    [operands[0].may_be(true), operands[0].may_be(false) || operands[0].invalid];
                let arms = node.operands[1..]
                    .iter()
                    .zip(is_possible)
                    .filter(|arm| arm.1)
                    .map(|(&arm, _)| flags[arm]);
                carried =
                    both(carried, arms.reduce(|a, b| (a.0 | b.0, a.1 & b.1)).unwrap_or_default());
            }
            ranges.push(range);
            flags.push(carried);
        }
        let (possible, certain) = graph.output_nodes().map(|node| flags[node]).fold((0, 0), both);
        let mut flag_sets = (0..8).filter(|set| set & !possible == 0 && set & certain == certain);
        let is_possible = |(node, &bits)| model.is_in_range(&ranges[node], graph[node].ty, bits);
        graph.output_nodes().zip(outputs).all(is_possible)
            && flag_sets.any(|set| model.highest_flag(set) == flag)
    }
}
