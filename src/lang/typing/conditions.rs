//! Conditions that are decided while an array is expanded.
//!
//! Words cannot tell large indexes apart, so `i == j` in a comprehension is compared exactly.

use super::{Builder, Term, Typed};
use crate::design::Type;
use crate::graph::{ConditionOp, Operation, Relation};

impl Builder {
    fn decided(&mut self, holds: bool) -> Typed {
        let [left, right] = [self.whole_constant(0)?, self.whole_constant(holds.into())?];
        let node = self.push(Relation::Less.into(), &[left.node, right.node], Type::Boolean);
        self.decisions.insert(node, holds);
        Ok(node.into())
    }

    /// Whether a condition holds, if that has been decided.
    pub fn decision(&self, term: &Term) -> Option<bool> {
        self.decisions.get(&term.node).copied()
    }

    /// Does what [`Self::apply`] does, but decides each condition that has only constants in it.
    pub fn apply_deciding(&mut self, operation: Operation, terms: &[Term]) -> Typed {
        let holds = match (&operation, terms) {
            (Operation::Condition(ConditionOp::Compare(relation)), [x, y]) => {
                let both = x.constant.as_ref().zip(y.constant.as_ref());
                both.map(|(x, y)| relation.holds(x.cmp(y)))
            }
            (&Operation::Condition(join), [x, y]) => {
                let both = self.decision(x).zip(self.decision(y));
                both.map(|(x, y)| if join == ConditionOp::And { x && y } else { x || y })
            }
            (Operation::Select, [condition, a, b]) => {
                let are_numbers = self.ty(a) != Type::Boolean && self.ty(b) != Type::Boolean;
                match self.decision(condition).filter(|_| are_numbers) {
                    Some(holds) => return Ok(if holds { a } else { b }.clone()),
                    None => None,
                }
            }
            _ => None,
        };
        match holds {
            Some(holds) => self.decided(holds),
            None => self.apply(operation, terms),
        }
    }
}
