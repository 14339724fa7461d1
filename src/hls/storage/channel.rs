//! The counter behind `channel()`. It is a module, so that a proof can take it alone.

use crate::design::Design;
use crate::hls::sequencer::successor;
use crate::netlist::{Controls, Module};
use crate::support::identifier::part_name;
use std::rc::Rc;

/// It has the inputs `rst` and `valid`, and the output `channel`.
pub(in crate::hls) fn channel_counter(design: &Design, channels: u32, width: u32) -> Rc<Module> {
    let purpose = format!("Counts the operations since a reset, modulo {channels}.");
    let mut m = Module::new(part_name(design.name(), "channels"), purpose, design.technology());
    let [reset, enable] = ["rst", "valid"].map(|port| m.input(port, 1).bit(0));
    let count = m.register("count", width);
    let (next, _) = successor(&mut m, "count", &count.held, channels);
    m.output("channel", count.held.clone());
    m.update(count, &next, Controls { reset, enable });
    Rc::new(m)
}
