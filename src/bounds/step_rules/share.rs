//! A term's share of a sum of like signs is at most 1, as in `a/(a + b)`. So is the root of such a share, as
//! in `x/sqrt(x*x + y*y)`.

use super::{Bound, Bounds};
use crate::graph::function::Function;
use crate::graph::{Graph, NodeId, NodeMap, Operation, WordOp};
use num_traits::{One, ToPrimitive};

/// The search for the term ends after this many steps of the sum.
const MAX_TERMS: usize = 4096;

/// A conversion does not change a true value.
fn unconverted(graph: &Graph, mut id: NodeId) -> NodeId {
    while graph[id].operation == Operation::Convert {
        id = graph[id].operands[0];
    }
    id
}

/// A node as a power of another, through roots and reciprocals.
fn as_power(graph: &Graph, mut id: NodeId) -> (NodeId, f64) {
    let is_one =
        |id: NodeId| matches!(&graph[id].operation, Operation::Constant(value) if value.is_one());
    let mut exponent = 1.0;
    loop {
        id = unconverted(graph, id);
        let (operand, own) = match (&graph[id].operation, &graph[id].operands[..]) {
            (Operation::Word(WordOp::Sqrt), &[x]) => (x, 0.5),
            (Operation::Word(WordOp::Divide), &[one, x]) if is_one(one) => (x, -1.0),
            // A double holds these exponents exactly.
            (Operation::Word(WordOp::Call(Function::Power(own))), &[x])
                if *own.denom() == 2.into() =>
            {
                (x, own.to_f64().unwrap_or(f64::NAN))
            }
            _ => return (id, exponent),
        };
        (id, exponent) = (operand, exponent * own);
    }
}

impl Bounds<'_> {
    /// Whether a node is such a share, as a quotient or as a product.
    pub(super) fn is_share(&self, id: NodeId, bounds: &NodeMap<Bound>) -> bool {
        let (graph, node) = (self.graph, &self.graph[id]);
        let is_over = |part: NodeId, factor: NodeId, sign: f64| {
            let (part, (sum, exponent)) = (unconverted(graph, part), as_power(graph, factor));
            let is_square = |term: NodeId| {
                let own = &graph[term];
                own.operation.is(WordOp::Multiply)
                    && own.operands.iter().all(|&x| unconverted(graph, x) == part)
            };
            match sign * exponent {
                -1.0 => self.has_term(sum, part, bounds, |term| term == part),
                -0.5 => self.has_term(sum, part, bounds, is_square),
                _ => false,
            }
        };
        match (&node.operation, &node.operands[..]) {
            (Operation::Word(WordOp::Divide), &[x, y]) => is_over(x, y, -1.0),
            (Operation::Word(WordOp::Multiply), &[x, y]) => {
                is_over(x, y, 1.0) || is_over(y, x, 1.0)
            }
            _ => false,
        }
    }

    /// Whether one of the like-signed terms of `sum` is wanted. No such term comes before `first`.
    fn has_term(
        &self,
        sum: NodeId,
        first: NodeId,
        bounds: &NodeMap<Bound>,
        is_wanted: impl Fn(NodeId) -> bool,
    ) -> bool {
        let (graph, mut pending) = (self.graph, vec![sum]);
        for _ in 0..MAX_TERMS {
            let Some(term) = pending.pop().map(|term| unconverted(graph, term)) else { break };
            if is_wanted(term) {
                return true;
            }
            if let (Some(WordOp::Add), &[x, y]) =
                (graph[term].operation.arithmetic(), &graph[term].operands[..])
                && !bounds[x].signs.may_match(bounds[y].signs.flipped())
            {
                pending.extend([x, y].into_iter().filter(|&operand| operand >= first));
            }
        }
        false
    }

    /// Whether the rules show that the true result is never larger than 1.
    pub fn is_result_within_one(&self) -> bool {
        let (graph, result) = (self.graph, self.graph.result());
        let op = graph[unconverted(graph, result)].operation.arithmetic();
        matches!(op, Some(WordOp::Multiply | WordOp::Divide))
            && self.all().is_ok_and(|bounds| bounds[result].magnitude.greatest <= 0.0)
    }
}
