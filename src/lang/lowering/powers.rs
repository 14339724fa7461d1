//! Powers, whose exponents are folded exactly where they are constant.

use super::Scope;
use crate::graph::WordOp;
use crate::lang::array::Array;
use crate::lang::folding::{folded, folded_power};
use crate::lang::syntax::{Expr, ExprKind, Infix};
use crate::support::error::Result;
use num_rational::BigRational;
use num_traits::Zero;

impl<'a> Scope<'a> {
    pub(super) fn power(
        &mut self,
        base: &'a Expr,
        exponent: &'a Expr,
        whole: &Expr,
    ) -> Result<Array> {
        let mut operands = vec![self.lower(base)?];
        let literal = self.literal(exponent)?;
        if literal.is_none() {
            operands.push(self.lower(exponent)?);
        }
        // An error points at the exponent, and the steps have the text of the whole power.
        self.map(&exponent.span, &operands, |builder, terms| {
            builder.span = whole.span.clone();
            match literal.as_ref().or_else(|| terms[1].constant.as_deref()) {
                Some(exponent) => builder.constant_power(&terms[0], exponent.clone()),
                None => builder.variable_power(&terms[0], &terms[1]),
            }
        })
    }

    /// The value of an exponent that is made only of numbers. It adds no step.
    fn literal(&self, expr: &Expr) -> Result<Option<BigRational>> {
        Ok(match &expr.kind {
            ExprKind::Number(value) => Some(value.clone()),
            ExprKind::Group(inner) => self.literal(inner)?,
            ExprKind::Negate(inner) => self.literal(inner)?.map(|value| -value),
            ExprKind::Power(operands) => {
                let both = self.literal(&operands[0])?.zip(self.literal(&operands[1])?);
                both.and_then(|(base, exponent)| folded_power(&base, &exponent))
            }
            ExprKind::Chain(first, rest) => {
                let mut left = self.literal(first)?;
                for (infix, operand) in rest {
                    let Infix::Elementwise(operation) = infix else { return Ok(None) };
                    let Some((x, y)) = left.zip(self.literal(operand)?) else { return Ok(None) };
                    if operation.is(WordOp::Divide) && y.is_zero() {
                        return Err(
                            self.error(expr.span.start, "this exponent divides by zero: fix it")
                        );
                    }
                    left = folded(operation, &[&x, &y]);
                }
                left
            }
            _ => None,
        })
    }
}
