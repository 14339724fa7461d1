//! A delay line as a ring buffer that is read by address, and at another time than it is written.
//!
//! One counter follows the writes, and one the operation that is reading. So all taps share one RAM, and
//! a tap of depth N may be read up to N intervals before its own operation writes.

use crate::design::Design;
use crate::netlist::{Bit, Bus, Controls, Module, RamBudget, RamPorts};
use crate::support::identifier::part_name;
use std::collections::HashMap;
use std::rc::Rc;

/// The cycles from `tap` to `previous`: for the address, the RAM and the output.
pub(in crate::hls) const RING_LATENCY: u32 = 3;
/// A smaller ring is smaller in flip-flops than a block is taken to be worth.
const MIN_BLOCK_BITS: u32 = 48;

/// The modules so far, by their address bits, initial value, and whether they are in block RAM.
#[derive(Default)]
pub(in crate::hls) struct RingModules(HashMap<(u32, Bus, bool), Rc<Module>>);

impl RingModules {
    /// It has the inputs `rst`, `enable`, `valid`, `x`, `advance` and `tap`, and the output `previous`.
    /// `words` is a power of two, and no tap is deeper.
    pub fn get(
        &mut self,
        design: &Design,
        rams: &mut RamBudget,
        words: u32,
        initial: &Bus,
    ) -> Rc<Module> {
        let (width, count) = (initial.width(), self.0.len());
        let in_block_ram = words * width >= MIN_BLOCK_BITS && rams.take(words as usize, width);
        let module = || {
            let name = if count == 0 { "ring".into() } else { format!("ring_{}", count + 1) };
            let purpose = format!(
                "Keeps the last {words} values of x, each taken when valid is set. It counts each advance \
                 too, and {RING_LATENCY} cycles after tap gives the value whose number is that count less \
                 tap. Before the first since a reset, that is {width}'h{:x}.",
                initial.value().unwrap_or(0)
            );
            let mut m = Module::new(part_name(design.name(), &name), purpose, design.technology());
            ring(&mut m, words.ilog2(), initial, in_block_ram);
            Rc::new(m)
        };
        self.0.entry((words, initial.clone(), in_block_ram)).or_insert_with(module).clone()
    }
}

fn ring(m: &mut Module, bits: u32, initial: &Bus, in_block_ram: bool) {
    let [reset, enable, valid] = ["rst", "enable", "valid"].map(|port| m.input(port, 1).bit(0));
    let x = m.input("x", initial.width());
    let (advance, tap) = (m.input("advance", 1).bit(0), m.input("tap", bits + 1));

    let register = m.register("writes", bits);
    let writes = register.held.clone();
    let next = m.add("next_writes", bits, &writes, &Bus::constant(1, bits), Bit::ZERO);
    m.update(register, &next, Controls { reset, enable: valid });

    // The top bit stays set once the ring has been round, since every tap is written from then on.
    let register = m.register("advances", bits + 1);
    let advances = register.held.clone();
    let next =
        m.add("next_advances", bits + 1, &advances.resized(bits), &Bit::ONE.into(), Bit::ZERO);
    let is_round = m.boolean("has_been_round", advances.top() | next.top());
    m.update(register, &next.resized(bits).concat(is_round), Controls { reset, enable: advance });

    let back = m.not("back", &tap.resized(bits + 2));
    let number = m.add("number", bits + 2, &advances, &back, Bit::ONE);
    let stage = |m: &mut Module, name: &str, value: &Bus, depth: u32| {
        let line = m.delay_line(name, value.width(), depth);
        let held = line.held.clone();
        m.update(line, value, Controls { reset: Bit::ZERO, enable });
        held
    };
    let read_address = stage(m, "address", &number.resized(bits), 1);
    let is_unwritten = stage(m, "is_unwritten", &number.top().into(), 2).bit(0);
    let ports = RamPorts { write: valid, write_address: writes, x, read: enable, read_address };
    let word = m.ram("word", ports, in_block_ram);
    let value = m.mux("value", is_unwritten, initial, &word);
    let previous = stage(m, "value_q", &value, 1);
    m.output("previous", previous);
}
