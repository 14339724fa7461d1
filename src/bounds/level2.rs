//! Where `level2`, which has no signs, computes something else than a program's text says.

use super::Assumptions;
use super::box_search::BoxAnalysis;
use super::step_rules::Bound;
use crate::design::Op;
use crate::graph::{Graph, NodeId, NodeMap, WordOp};
use crate::lang::Sign;

/// A warning for an input that may be negative, and one for a difference that may be.
pub(super) fn warnings(
    assumptions: &Assumptions,
    graph: &Graph,
    bounds: &NodeMap<Bound>,
    ranged: Option<&BoxAnalysis>,
) -> Vec<String> {
    if !assumptions.is_level2() {
        return Vec::new();
    }
    let input = assumptions.signs.iter().find(|(_, sign)| **sign == Sign::Any).map(|(name, _)| {
        format!(
            "level2 holds only positive numbers, so `{name}`, which may have any sign, is assumed \
             positive: use --format signed"
        )
    });
    let sign_matters = sign_matters(graph);
    let is_suspect = |&step: &NodeId| match graph[step].operands[..] {
        [x, y] if graph[step].alu_op() == Some(Op::Sub) => {
            sign_matters[step] && x != y && !bounds[x].magnitude.is_above(bounds[y].magnitude)
        }
        _ => false,
    };
    let suspects = Vec::from_iter(graph.steps().filter(is_suspect));
    let first = ranged.map_or(suspects.first().copied(), |ranged| ranged.first_negative(&suspects));
    let difference = first.map(|step| {
        format!(
            "`{}` may be negative, and level2 gives its absolute value, as the bounds assume: use \
             --format signed, or write abs(...) around it",
            graph.text(step)
        )
    });
    input.into_iter().chain(difference).collect()
}

/// For each step, whether it is the result or feeds a step that its sign can change.
fn sign_matters(graph: &Graph) -> NodeMap<bool> {
    let mut matters = graph.map_to(false);
    matters[graph.result()] = true;
    for id in graph.steps() {
        let drops_sign = match (graph.labels[id].power, graph[id].operation.arithmetic()) {
            (Some((_, exponent)), _) => exponent % 2 == 0,
            (_, Some(WordOp::Multiply)) => graph[id].has_equal_operands(),
            (_, op) => op == Some(&WordOp::Abs),
        };
        graph.written_operands(id).iter().for_each(|&operand| matters[operand] |= !drops_sign);
    }
    matters
}
