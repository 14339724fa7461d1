//! What a kernel keeps over the operations of a sum. Each is a module, so that a proof can take it alone.

use crate::design::technology::Chains;
use crate::design::{Design, Fixed};
use crate::netlist::{Bit, Bus, Controls, Gate, Module};
use crate::support::identifier::part_name;

/// Starts a module with the inputs `valid`, `continues` and `x`.
fn running(design: &Design, name: &str, purpose: String, width: u32) -> (Module, [Bit; 2], Bus) {
    let purpose = format!(
        "{purpose} It starts again unless continues is set, and stands still unless valid is."
    );
    let mut m = Module::new(part_name(design.name(), name), purpose, design.technology());
    let controls = ["valid", "continues"].map(|port| m.input(port, 1).bit(0));
    let x = m.input("x", width);
    (m, controls, x)
}

pub(crate) fn accumulator(design: &Design, name: &str, fixed: Fixed) -> Module {
    let purpose =
        format!("The exact total of x in {fixed}, or 0 with overflow once that has left its type.");
    let (mut m, [valid, continues], x) = running(design, name, purpose, fixed.bits);
    // Two segments run a cycle apart, which takes far fewer registers than a carry-save total.
    let chains = design.technology().chains;
    let chains = Chains { segment: chains.segment.max((fixed.bits + 1).div_ceil(2)), ..chains };
    // With a guard bit, no term can carry the total so far that it seems to be in range again.
    let sum =
        m.accumulate("sum", &x.extended(fixed.bits + 1, fixed.is_signed), continues, valid, chains);
    let has_left = sum.top() ^ (sum.bit(fixed.bits - 1) & fixed.is_signed);
    let overflow = m.sticky("has_left", has_left, continues, valid);
    let is_inside = m.boolean("is_inside", !overflow);
    let total = m.masked("count", &sum.resized(fixed.bits), is_inside);
    m.output("total", total);
    m.output("overflow", overflow.into());
    m
}

pub(crate) fn sticky_flags(design: &Design) -> Module {
    let (mut m, [valid, continues], x) =
        running(design, "sticky_flags", "Every flag that x has had.".into(), 3);
    let register = m.register("raised", 3);
    let kept = m.masked("kept", &register.held, continues);
    let next = m.bitwise("next", Gate::Or, &kept, &x);
    let held = m.update(register, &next, Controls { reset: Bit::ZERO, enable: valid });
    m.output("held", held);
    m
}
