//! Comparisons and selection. A condition has two bits: whether it holds, and whether it is unordered.

use super::exact::{aligned, is_equal, is_less, lined_up};
use super::preconditions::Preconditions;
use super::word::{Packed, unpack_known};
use crate::design::{Design, Type};
use crate::graph::{ConditionOp, Operator, Relation};
use crate::model::Model;
use crate::netlist::{Bit, BoolExpr, Bus, Module};

fn condition(m: &mut Module, holds: BoolExpr, is_unordered: BoolExpr) -> Packed {
    let is_unordered = m.boolean("is_unordered", is_unordered);
    Packed::unflagged(Bus::from(m.boolean("holds", holds & !is_unordered)).concat(is_unordered))
}

pub(crate) fn compare(
    m: &mut Module,
    design: &Design,
    relation: Relation,
    types: &[Type],
    x: &[Bus],
    given: Preconditions,
) -> Packed {
    let (less, equal, is_unordered) = match (types[0], types[1]) {
        (Type::Fixed(a), Type::Fixed(b)) => {
            let (both, is_signed) = lined_up([(&x[0], a), (&x[1], b)]);
            let less = is_less(m, "is_less", both.each_ref(), is_signed);
            (less.into(), is_equal(m, "is_equal", both.each_ref()).into(), false.into())
        }
        _ => {
            let a = unpack_known(m, design, "x", &x[0], given.x);
            let b = unpack_known(m, design, "y", &x[1], given.y.unwrap_or(given.x));
            // Zero has the least log, and here no sign.
            let [a_negative, b_negative] = [("x", &a), ("y", &b)].map(|(name, side)| {
                m.boolean(&format!("{name}_is_negative"), side.negative & !side.zero)
            });
            let is_smaller = is_less(m, "is_smaller", [&a.log, &b.log], true);
            let is_as_large = is_equal(m, "is_as_large", [&a.log, &b.log]);
            let less = a_negative & (!b_negative | !is_smaller & !is_as_large)
                | !a_negative & !b_negative & is_smaller;
            (less, is_as_large & !(a_negative ^ b_negative), a.invalid | b.invalid)
        }
    };
    let holds = match relation {
        Relation::Less => less,
        Relation::AtMost => less | equal,
        Relation::Equal => equal,
        Relation::Unequal => !equal,
    };
    condition(m, holds, is_unordered)
}

pub(crate) fn join(m: &mut Module, op: ConditionOp, x: &[Bus]) -> Packed {
    let (a, b) = (x[0].bit(0), x[1].bit(0));
    condition(m, if op == ConditionOp::And { a & b } else { a | b }, x[0].top() | x[1].top())
}

/// The facts of x in `given` are those of whichever arm is picked.
pub(crate) fn select(
    m: &mut Module,
    model: &Model,
    operator: &Operator,
    x: &[Bus],
    given: Preconditions,
) -> Packed {
    let (design, ty) = (model.design(), operator.ty);
    let is_unordered = if given.may_be_unordered { x[0].top() } else { Bit::ZERO };
    let arm = |position: usize| match (operator.operands[position], ty) {
        (Type::Fixed(own), Type::Fixed(to)) => {
            aligned((&x[position], own), to.fraction_bits, to.bits)
        }
        _ => x[position].clone(),
    };
    let picked = m.mux("picked", x[0].bit(0), &arm(1), &arm(2));
    let is_invalid = if ty == Type::Word {
        unpack_known(m, design, "picked", &picked, given.x).invalid
    } else {
        Bit::ZERO
    };
    let word = m.overridden(
        "word",
        is_unordered,
        &Bus::of_bits(model.invalid(ty).bits, ty.width(design)),
        &picked,
    );
    Packed { invalid: m.boolean("invalid", is_unordered | is_invalid), ..Packed::unflagged(word) }
}
