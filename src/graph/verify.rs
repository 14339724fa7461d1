//! The verifier, which runs after each pass in tests and debug builds. These are the invariants:
//!
//! 1. Each operand comes before the node that reads it. Only a delay's source may come later.
//! 2. Each node has the number and the types of operands that its operation takes, and a type that
//!    its operation can give.
//! 3. An exact step loses no fraction bits.
//! 4. An input's node has that input's type.
//! 5. Delays and `Previous` nodes match one to one. A delay has its source's type, and a depth
//!    in whole turns of the channels.
//! 6. No term of a sum is made of a total.
//! 7. Each address of a table can be reached, and there are not too many.
//! 8. Each output is a node.

use super::{ConditionOp, ConstantTable, Graph, MAX_ADDRESS_BITS, NodeId, Operation};
use crate::design::{Fixed, Type};

impl Graph {
    /// Panics in a debug build if `pass` has broken an invariant.
    pub fn debug_verify(&self, pass: &str) {
        if cfg!(debug_assertions)
            && let Err(fault) = self.verify()
        {
            panic!("after {pass}, {fault}");
        }
    }

    fn verify(&self) -> Result<(), String> {
        for (id, node) in self.nodes() {
            let fault = |what| Err(format!("%{} = {}: {what}", id.index(), node.operation.name()));
            if node.operands.iter().any(|&operand| operand >= id) {
                return fault("an operand does not come before it");
            }
            if !self.is_well_typed(id) {
                return fault("its operands or its type do not suit it");
            }
        }
        let is_node = |id: NodeId| id.index() < self.len();
        for (index, delay) in self.delays.iter().enumerate() {
            let is_sound = is_node(delay.node)
                && is_node(delay.source)
                && self[delay.node].operation == Operation::Previous(index)
                && self[delay.node].ty == self[delay.source].ty
                && delay.depth > 0
                && delay.depth % self.channels.unwrap_or(1) == 0;
            if !is_sound {
                return Err(format!("delay {index} does not match its node or its source"));
            }
        }
        let follows_sum = self.follows_sum();
        if self.terms().any(|term| follows_sum[term]) {
            return Err("a term of a sum is made of a total".into());
        }
        if !self.output_nodes().all(is_node) {
            return Err("an output is no node".into());
        }
        Ok(())
    }

    fn is_well_typed(&self, id: NodeId) -> bool {
        use Type::{Boolean, Fixed, Word};
        let operator = self.operator(id);
        let (x, ty) = (&operator.operands[..], operator.ty);
        let all_fit = |x: &[Type]| x.iter().all(|&operand| keeps_fraction_bits(operand, ty));
        match (&operator.operation, x) {
            (&Operation::Input(index), []) => {
                self.inputs.get(index).is_some_and(|input| input.ty == ty)
            }
            (&Operation::Previous(index), []) => {
                self.delays.get(index).is_some_and(|delay| delay.node == id)
            }
            (&Operation::Channel(count), []) => {
                let holds = |fixed: self::Fixed| fixed.range().1 >= i128::from(count) - 1;
                self.channels == Some(count) && ty.fixed().is_some_and(holds)
            }
            (Operation::Constant(_), []) => matches!(ty, Word | Fixed(_)),
            (Operation::Word(op), _) => ty == Word && x == vec![Word; op.syntax().operands],
            (Operation::Exact(op), _) => x.len() == op.on_words().syntax().operands && all_fit(x),
            (Operation::Scale(exponent), &[Fixed(from)]) => {
                ty == Fixed(self::Fixed { fraction_bits: from.fraction_bits - exponent, ..from })
            }
            (
                Operation::Condition(ConditionOp::Compare(_)),
                [Word, Word] | [Fixed(_), Fixed(_)],
            )
            | (Operation::Condition(ConditionOp::And | ConditionOp::Or), [Boolean, Boolean]) => {
                ty == Boolean
            }
            (Operation::Select, [Boolean, Word, Word]) => ty == Word,
            (Operation::Select, [Boolean, _, _]) => all_fit(&x[1..]),
            (Operation::Convert, [Fixed(_)]) => matches!(ty, Word | Fixed(_)),
            (Operation::Convert, &[from]) => {
                (from == Word) != (ty == Word) && from != Boolean && ty != Boolean
            }
            (Operation::Table(table), &[address]) => can_address(address, table),
            (Operation::Accumulate, &[term @ Fixed(_)]) => ty == term,
            _ => false,
        }
    }
}

fn keeps_fraction_bits(from: Type, to: Type) -> bool {
    from.fixed().zip(to.fixed()).is_some_and(|(from, to)| from.fraction_bits <= to.fraction_bits)
}

fn can_address(address: Type, table: &ConstantTable) -> bool {
    let is_index = |fixed: Fixed| {
        fixed.fraction_bits == 0
            && fixed.bits <= MAX_ADDRESS_BITS
            && table.len() <= 1 << fixed.magnitude_bits()
    };
    match table {
        ConstantTable::Numbers(_) => address.fixed().is_some_and(is_index),
        ConstantTable::Results(results) => results.len() <= 1 << MAX_ADDRESS_BITS,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{ExactOp, Node, WordOp};
    use crate::lang::Program;

    #[test]
    fn each_broken_invariant_is_found() {
        let source =
            "in x: s8/4; d = x - prev(x); t: s20/4 = sum(d); u: s20/4 = sum(x); out y = t*u";
        let graph = source.parse::<Program>().unwrap().graph;
        assert_eq!(graph.verify(), Ok(()));
        let named = |name| graph.labels.find(|label| label.name.as_deref() == Some(name)).unwrap();
        let [d, t, u, y] = ["d", "t", "u", "y"].map(named);
        let coarse = Type::Fixed("s9/3".parse().unwrap());
        let table = Operation::Table(ConstantTable::Numbers(Vec::new()).into());
        for (id, node, fault) in [
            (d, Node::new(Operation::Exact(ExactOp::Abs), &[y], coarse), "come before"),
            (d, Node { ty: coarse, ..graph[d].clone() }, "do not suit"),
            (y, Node::word(WordOp::Sqrt, &graph[y].operands), "do not suit"),
            (y, Node::word(WordOp::Multiply, &[t, u]), "do not suit"),
            (y, Node::word(Operation::Input(0), &[]), "do not suit"),
            (y, Node::word(table, &[d]), "do not suit"),
            (u, Node { operands: vec![t], ..graph[u].clone() }, "made of a total"),
        ] {
            let mut broken = Graph::clone(&graph);
            broken.replace(id, node);
            assert!(broken.verify().is_err_and(|found| found.contains(fault)), "{broken}");
        }
        let mut broken = Graph::clone(&graph);
        broken.delays[0].source = y;
        assert!(broken.verify().is_err_and(|found| found.contains("delay 0")));
    }
}
