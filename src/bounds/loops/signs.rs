//! Finds that a value such as `0.01*x*x` is never negative, which intervals cannot.

use super::cuts::Opened;
use crate::graph::{NodeId, NodeMap, Operation, WordOp};
use num_traits::Signed;
use std::collections::BTreeSet;

/// A longer product is taken to have a sign of its own.
const MAX_FACTORS: usize = 16;

impl Opened {
    /// Whether the result is never negative, in truth or in the hardware.
    pub fn is_never_negative(&self) -> bool {
        // Unless a value is zero, its sign is the product of the signs of these.
        let mut factors = NodeMap::<BTreeSet<NodeId>>::default();
        for (id, node) in self.graph.nodes() {
            let x = factors.of(&node.operands);
            let none_if = |is_known: bool| is_known.then(BTreeSet::new);
            let own = match (&node.operation, node.operation.arithmetic()) {
                (Operation::Constant(value), _) => none_if(!value.is_negative()),
                (&Operation::Input(index), _) => {
                    let input = &self.graph.inputs[index];
                    none_if(match self.assumptions.states.get(&input.name) {
                        Some(envelope) => envelope.truth.hull(envelope.results).low >= 0.0,
                        None => {
                            self.assumptions.range_of(input).is_some_and(|own| !own.0.is_negative())
                        }
                    })
                }
                (Operation::Convert | Operation::Scale(_), _) => Some(x[0].clone()),
                (_, Some(WordOp::Multiply | WordOp::Divide)) => Some(&x[0] ^ &x[1]),
                (_, Some(WordOp::Abs | WordOp::Sqrt)) => none_if(true),
                (_, Some(WordOp::Add | WordOp::Min)) => none_if(x.iter().all(BTreeSet::is_empty)),
                (_, Some(WordOp::Max)) => none_if(x.iter().any(BTreeSet::is_empty)),
                _ => None,
            };
            factors.push(own.filter(|own| own.len() <= MAX_FACTORS).unwrap_or_else(|| [id].into()));
        }
        factors[self.graph.result()].is_empty()
    }
}
