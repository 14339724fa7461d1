//! FPCore's Boolean expressions. A program has no `not`, so that is pushed down by De Morgan's laws.

use super::sexp::Item;
use super::terms::Terms;
use crate::graph::{ConditionOp, NodeId, Operation, Relation};
use crate::support::error::Result;
use num_rational::BigRational;

/// `!=` compares every pair.
const MAX_DISTINCT: usize = 32;

impl<'a> Terms<'a> {
    /// The condition that `item` comes out as `holds`.
    pub fn condition(&mut self, item: &Item<'a>, holds: bool) -> Result<NodeId> {
        let (is_all, parts) = match (item.word(), item.call()) {
            (Some(word @ ("TRUE" | "FALSE")), _) => {
                let one = self.constant(BigRational::from_integer(1.into()));
                return Ok(self.comparison("==", [one, one], holds == (word == "TRUE")));
            }
            (_, Some(("not", [inner]))) => return self.condition(inner, !holds),
            (_, Some(("let" | "let*", _))) => {
                return self.with_bindings(item, |terms, body| terms.condition(body, holds));
            }
            (_, Some((name @ ("and" | "or"), parts @ [_, ..]))) => (
                name == "and",
                parts.iter().map(|part| self.condition(part, holds)).collect::<Result<Vec<_>>>()?,
            ),
            (_, Some((name @ ("<" | ">" | "<=" | ">=" | "==" | "!="), operands @ [_, _, ..])))
                if name != "!=" || operands.len() <= MAX_DISTINCT =>
            {
                let x = operands
                    .iter()
                    .map(|operand| self.step(operand))
                    .collect::<Result<Vec<_>>>()?;
                let pairs = (1..x.len()).flat_map(|later| {
                    (if name == "!=" { 0 } else { later - 1 }..later)
                        .map(move |earlier| (earlier, later))
                });
                (
                    true,
                    pairs
                        .map(|(earlier, later)| {
                            self.comparison(name, [x[earlier], x[later]], holds)
                        })
                        .collect(),
                )
            }
            (Some(_), _) if holds => return self.step(item),
            _ => {
                return Err(self.error(
                    item,
                    "expected a condition, such as (< x 1): under `not`, write it out in place of \
                     its name",
                ));
            }
        };
        let operation =
            Operation::Condition(if is_all == holds { ConditionOp::And } else { ConditionOp::Or });
        Ok(parts[1..]
            .iter()
            .fold(parts[0], |left, &right| self.push(operation.clone(), &[left, right])))
    }

    fn comparison(&mut self, name: &str, [a, b]: [NodeId; 2], holds: bool) -> NodeId {
        let (relation, operands) = match (name, holds) {
            ("<", true) | (">=", false) => (Relation::Less, [a, b]),
            (">", true) | ("<=", false) => (Relation::Less, [b, a]),
            ("<=", true) | (">", false) => (Relation::AtMost, [a, b]),
            (">=", true) | ("<", false) => (Relation::AtMost, [b, a]),
            ("==", true) | ("!=", false) => (Relation::Equal, [a, b]),
            _ => (Relation::Unequal, [a, b]),
        };
        self.push(relation, &operands)
    }
}
