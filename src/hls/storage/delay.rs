//! The state behind `prev`. Each delay is a module, so that a proof can take it alone.

use crate::design::Design;
use crate::hls::sequencer::successor;
use crate::netlist::{
    Bit, Bus, Controls, Gate, MAX_WORDS_IN_FLIP_FLOPS, Module, RamBudget, RamPorts,
};
use crate::support::error::counted;
use crate::support::identifier::part_name;
use crate::tables::bits_for;
use std::collections::HashMap;
use std::rc::Rc;

/// A shorter line is smaller in flip-flops than in block RAM with a pointer.
const MIN_RAM_BITS: u32 = 96;

/// The modules so far, by their depth, initial bits, width, and whether they are in block RAM.
#[derive(Default)]
pub(in crate::hls) struct DelayModules(HashMap<(u32, Option<u128>, u32, bool), Rc<Module>>);

impl DelayModules {
    /// It has the inputs `rst`, `valid` and `x`, and the output `previous`.
    pub fn get(
        &mut self,
        design: &Design,
        rams: &mut RamBudget,
        depth: u32,
        initial: &Bus,
    ) -> Rc<Module> {
        let (width, count) = (initial.width(), self.0.len());
        let in_block_ram = depth >= 4
            && depth * width >= MIN_RAM_BITS
            && rams.take(depth.next_power_of_two() as usize, width);
        let module = || {
            let name = if count == 0 { "delay".into() } else { format!("delay_{}", count + 1) };
            let purpose = format!(
                "Takes x when valid is set, and gives it {} later. Until then, after a reset, it gives {width}'h{:x}.",
                counted(depth, "operation"),
                initial.value().unwrap_or(0)
            );
            let mut m = Module::new(part_name(design.name(), &name), purpose, design.technology());
            let [reset, enable] = ["rst", "valid"].map(|port| m.input(port, 1).bit(0));
            let (x, controls) = (m.input("x", width), Controls { reset, enable });
            // A long line is a RAM even with no block for it, so that a macro can take its place.
            let previous = match in_block_ram || depth as usize > MAX_WORDS_IN_FLIP_FLOPS {
                true => circular_buffer(&mut m, x, controls, depth, initial, in_block_ram),
                false => shift_register(&mut m, &x, controls, depth, initial),
            };
            m.output("previous", previous);
            Rc::new(m)
        };
        self.0.entry((depth, initial.value(), width, in_block_ram)).or_insert_with(module).clone()
    }
}

/// It holds the bits that differ from `initial`, so that a reset only has to clear it.
fn shift_register(m: &mut Module, x: &Bus, controls: Controls, depth: u32, initial: &Bus) -> Bus {
    let line = m.register("line", depth * x.width());
    let (newest, held) = (m.bitwise("newest", Gate::Xor, x, initial), line.held.clone());
    m.update(line, &newest.concat(held.clone()), controls);
    m.bitwise("oldest", Gate::Xor, &held.without_low((depth - 1) * x.width()), initial)
}

/// A reset cannot clear a RAM, so its words count only once each has been written.
fn circular_buffer(
    m: &mut Module,
    x: Bus,
    controls: Controls,
    depth: u32,
    initial: &Bus,
    in_block_ram: bool,
) -> Bus {
    let pointer = m.register("pointer", bits_for(u64::from(depth) - 1));
    let is_full = m.register("is_full", 1);
    let (write_address, was_full): (Bus, Bit) = (pointer.held.clone(), is_full.held.bit(0));
    let (read_address, wraps) = successor(m, "pointer", &write_address, depth);
    let fills = m.boolean("fills", was_full | wraps);
    m.update(pointer, &read_address, controls);
    m.update(is_full, &fills.into(), controls);
    let oldest = m.ram(
        "oldest",
        RamPorts { write: controls.enable, write_address, x, read: controls.enable, read_address },
        in_block_ram,
    );
    m.mux("value", was_full, &oldest, initial)
}
