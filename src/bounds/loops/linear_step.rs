//! A step as a weighted sum of its operands, where its coefficients are constant.

use super::cuts::{Cuts, StepRounding};
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::{NodeId, Operation, WordOp};

/// An operand with its coefficient: as the hardware has it, and in truth.
pub(super) struct Term {
    pub node: NodeId,
    pub held: Interval,
    pub truth: Interval,
}

#[derive(Default)]
pub(super) struct LinearStep {
    pub terms: Vec<Term>,
    pub rounding: StepRounding,
}

impl Cuts<'_> {
    /// Whether a node is a delay, or a sum of operands with constant coefficients.
    pub fn is_linear(&self, id: NodeId) -> bool {
        let node = &self.graph[id];
        let is_constant = |position: usize| self.is_constant[node.operands[position]];
        match (&node.operation, node.operation.arithmetic()) {
            _ if self.is_constant[id] => false,
            // In `level2` a difference has no sign, and an underflow gives no number.
            _ if node.ty == Type::Word && !self.design.is_signed() => false,
            (Operation::Previous(_) | Operation::Convert | Operation::Scale(_), _) => true,
            (_, Some(WordOp::Negate | WordOp::Add | WordOp::Subtract)) => true,
            (_, Some(WordOp::Multiply)) => is_constant(0) || is_constant(1),
            (_, Some(WordOp::Divide)) => is_constant(1),
            _ => false,
        }
    }

    /// The node must be linear.
    pub fn linear_step(&self, id: NodeId) -> super::Bounded<LinearStep> {
        let (node, x) = (&self.graph[id], self.graph.predecessors(id));
        let weighted = |factors: &[f64]| {
            let term = |(&node, factor)| Term { node, held: factor, truth: factor };
            Vec::from_iter(x.iter().zip(factors.iter().copied().map(Interval::point)).map(term))
        };
        let terms = match (&node.operation, node.operation.arithmetic()) {
            (&Operation::Scale(exponent), _) => weighted(&[libm::scalbn(1.0, exponent)]),
            (_, Some(WordOp::Negate)) => weighted(&[-1.0]),
            (_, Some(WordOp::Subtract)) => weighted(&[1.0, -1.0]),
            (_, Some(WordOp::Multiply)) => {
                let (node, other) =
                    if self.is_constant[x[1]] { (x[0], x[1]) } else { (x[1], x[0]) };
                let factor = self.constant(other)?;
                vec![Term { node, held: factor.results, truth: factor.truth }]
            }
            (_, Some(WordOp::Divide)) => {
                let divisor = self.constant(x[1])?;
                let [held, truth] = [divisor.results, divisor.truth].map(Interval::reciprocal);
                vec![Term { node: x[0], held, truth }]
            }
            _ => weighted(&[1.0, 1.0]),
        };
        match terms.iter().all(|term| term.held.hull(term.truth).size().is_finite()) {
            true => Ok(LinearStep { terms, rounding: self.rounding(id) }),
            false => Err(format!("the divisor of `{}` may be zero", self.graph.text(id))),
        }
    }
}
