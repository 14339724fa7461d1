//! A power whose exponent is not constant, as other steps.

use crate::design::Type;
use crate::exact::{Number, elementary, ratio_to_decimal};
use crate::graph::function::Function;
use crate::graph::{ConditionOp, NodeId, Operation, Relation, WordOp};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// The digits that the log of a constant base is given to.
const DIGITS: u32 = 30;

/// x^y as exp2(y * log2(x)), and 0 if x is 0 and y is positive. `base` is x if that is a constant.
pub(super) fn expanded_power(
    [x, y]: [NodeId; 2],
    base: Option<&BigRational>,
    push: &mut dyn FnMut(Operation, &[NodeId], Type) -> NodeId,
) -> NodeId {
    let mut word =
        |operation: Operation, operands: &[NodeId]| push(operation, operands, Type::Word);
    let log = base.filter(|base| base.is_positive()).map(|base| {
        match ratio_to_decimal(&elementary::log(base, false).0, DIGITS).parse() {
            Ok(Number::Finite(log)) => log,
            _ => unreachable!("it is a short decimal"),
        }
    });
    let octaves = match &log {
        Some(log) if log.is_one() => y,
        Some(log) => {
            let size = word(Operation::constant(log.abs()), &[]);
            let product = word(WordOp::Multiply.into(), &[y, size]);
            if log.is_negative() { word(WordOp::Negate.into(), &[product]) } else { product }
        }
        None => {
            let log = word(Function::Log2.into(), &[x]);
            word(WordOp::Multiply.into(), &[y, log])
        }
    };
    let power = word(Function::Exp2.into(), &[octaves]);
    if log.is_some() {
        return power;
    }
    let zero = word(Operation::constant(BigRational::zero()), &[]);
    let has_zero_base = push(Relation::Equal.into(), &[x, zero], Type::Boolean);
    let is_rising = push(Relation::Less.into(), &[zero, y], Type::Boolean);
    let vanishes =
        push(Operation::Condition(ConditionOp::And), &[has_zero_base, is_rising], Type::Boolean);
    push(Operation::Select, &[vanishes, zero, power], Type::Word)
}
