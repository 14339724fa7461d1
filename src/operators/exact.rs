//! Exact arithmetic in fixed point, and the rounding from one format to another.

use super::word::Packed;
use crate::design::Fixed;
use crate::graph::ExactOp;
use crate::netlist::{Bit, BoolExpr, Bus, Module};

/// A count, and its format.
pub(crate) type Sample<'a> = (&'a Bus, Fixed);

/// In `width` bits of two's complement, with no fewer fraction bits than it has.
pub(super) fn aligned((count, own): Sample, fraction_bits: i32, width: u32) -> Bus {
    count.shifted_left((fraction_bits - own.fraction_bits) as u32).extended(width, own.is_signed)
}

/// Both with the fraction bits of the finer, and with a sign bit if either has one.
pub(super) fn lined_up(operands: [Sample; 2]) -> ([Bus; 2], bool) {
    let fraction_bits = operands[0].1.fraction_bits.max(operands[1].1.fraction_bits);
    let is_signed = operands.iter().any(|(_, own)| own.is_signed);
    let [a, b] =
        operands.map(|(_, own)| own.magnitude_bits() + (fraction_bits - own.fraction_bits) as u32);
    (
        operands.map(|operand| aligned(operand, fraction_bits, a.max(b) + u32::from(is_signed))),
        is_signed,
    )
}

/// a + b + carry, in the width of `a`.
fn added(m: &mut Module, name: &str, a: &Bus, b: &Bus, carry: Bit) -> Bus {
    m.total(name, &[a.clone(), b.clone()], &[carry], m.technology.chains).resized(a.width())
}

/// Whether a < b, for one width. A long comparison is a tree of short ones.
pub(super) fn is_less(m: &mut Module, name: &str, [a, b]: [&Bus; 2], is_signed: bool) -> Bit {
    let half = a.width() / 2;
    if a.width() > m.technology.chains.uncut {
        let upper = [a, b].map(|side| side.without_low(half));
        let lower = [a, b].map(|side| side.resized(half));
        let by_upper = is_less(m, &format!("{name}_h"), upper.each_ref(), is_signed);
        let is_tied = is_equal(m, &format!("{name}_tied"), upper.each_ref());
        let by_lower = is_less(m, &format!("{name}_l"), lower.each_ref(), false);
        return m.boolean(name, by_upper | is_tied & by_lower);
    }
    // Swapping the sign bits makes the comparison an unsigned one.
    let with_top = |side: &Bus, other: &Bus| {
        side.resized(side.width() - 1).concat(if is_signed { other } else { side }.top())
    };
    let width = a.width() + 1;
    let inverted = m.not(&format!("{name}_inverted"), &with_top(b, a).resized(width));
    m.add(&format!("{name}_difference"), width, &with_top(a, b), &inverted, Bit::ONE).top()
}

pub(super) fn is_equal(m: &mut Module, name: &str, [a, b]: [&Bus; 2]) -> Bit {
    let differs = m.bitwise(&format!("{name}_differs"), crate::netlist::Gate::Xor, a, b);
    let any = m.any(&format!("{name}_any"), &differs);
    m.boolean(name, !any)
}

/// A step whose result `to` always holds.
pub(crate) fn exact_step(m: &mut Module, op: ExactOp, [x, y]: [Sample; 2], to: Fixed) -> Bus {
    let [a, b] = [x, y].map(|operand| aligned(operand, to.fraction_bits, to.bits));
    let negated_if = |m: &mut Module, is_negated: Bit| {
        let inverted = m.flipped("inverted", &a, is_negated);
        added(m, "count", &inverted, &Bus::constant(0, to.bits), is_negated)
    };
    match op {
        ExactOp::Add => added(m, "count", &a, &b, Bit::ZERO),
        ExactOp::Subtract => {
            let inverted = m.not("inverted", &b);
            added(m, "count", &a, &inverted, Bit::ONE)
        }
        ExactOp::Negate => negated_if(m, Bit::ONE),
        ExactOp::Abs => negated_if(m, if x.1.is_signed { x.0.top() } else { Bit::ZERO }),
        ExactOp::Min | ExactOp::Max => {
            let (both, is_signed) = lined_up([x, y]);
            let precedes = is_less(m, "precedes", both.each_ref(), is_signed);
            let [first, second] = if op == ExactOp::Min { [a, b] } else { [b, a] };
            m.mux("count", precedes, &first, &second)
        }
    }
}

/// Rounds to nearest with ties up, and then saturates.
pub(super) fn rounded(
    m: &mut Module,
    x: &Bus,
    from: Fixed,
    to: Fixed,
    may_overflow: bool,
) -> Packed {
    let lost = (from.fraction_bits - to.fraction_bits).max(0) as u32;
    let gained = (to.fraction_bits - from.fraction_bits).max(0) as u32;
    let width = (from.bits + gained).saturating_sub(lost).max(to.bits) + 2;
    let whole = x.shifted_left(gained).extended(width + lost, from.is_signed);
    let kept = whole.without_low(lost);
    let half = if lost == 0 { Bit::ZERO } else { whole.bit(lost - 1) };
    let count = if half == Bit::ZERO {
        kept
    } else {
        added(m, "rounded", &kept, &Bus::constant(0, width), half)
    };
    if !may_overflow {
        return Packed::unflagged(count.resized(to.bits));
    }
    let (upper, is_negative) = (count.without_low(to.magnitude_bits()), count.top());
    let (any, all) = (m.any("any_above", &upper), m.all("all_above", &upper));
    let overflow = m.boolean("overflow", any & !(BoolExpr::from(all) & to.is_signed));
    let is_highest = m.boolean("is_highest", !is_negative);
    let end = is_highest.repeat(to.magnitude_bits()).concat(is_negative).resized(to.bits);
    Packed {
        overflow,
        ..Packed::unflagged(m.mux("sample", overflow, &end, &count.resized(to.bits)))
    }
}
