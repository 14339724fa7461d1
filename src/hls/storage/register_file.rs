//! Register files in block RAM.

use super::Allocation;
use crate::hls::sequencer::Sequencer;
use crate::netlist::{Bus, Module, RamBudget, RamPorts};
use crate::tables::bits_for;
use std::collections::BTreeMap;

/// With fewer words, registers are smaller than a RAM and its addresses in the program.
const MIN_FILE_WORDS: usize = 6;

/// The cycle on which a value is written, and one on which it is needed.
#[derive(Clone, Copy)]
pub(in crate::hls) struct Access {
    pub written: u32,
    pub read: u32,
}

impl Access {
    /// A RAM takes a cycle to write and one to read, and the next operation overwrites the word.
    pub fn suits_a_file(self, interval: u32) -> bool {
        (self.written + 2..=self.written + interval).contains(&self.read)
    }
}

/// A RAM between one source and one reader, if that is smaller than registers.
pub(in crate::hls) fn register_file(
    m: &mut Module,
    sequencer: &mut Sequencer,
    rams: &mut RamBudget,
    name: &str,
    source: &Bus,
    accesses: &[Access],
) -> Option<Bus> {
    let mut lives = BTreeMap::<u32, u32>::new();
    for &Access { written, read } in accesses {
        lives.entry(written).and_modify(|last| *last = read.max(*last)).or_insert(read);
    }
    let mut words = Allocation::default();
    let address = |(written, last): (u32, u32)| {
        (written, words.first_fit(written..=last - 1, sequencer.interval) as u64)
    };
    let addresses = BTreeMap::from_iter(lives.into_iter().map(address));
    let bits = bits_for(words.0.len() as u64 - 1);
    if words.0.len() < MIN_FILE_WORDS || !rams.take(1 << bits, source.width()) {
        return None;
    }
    let writes = sequencer.strobe(m, &format!("{name}_writes"), addresses.keys().copied());
    let reads =
        Vec::from_iter(accesses.iter().map(|access| (access.read - 1, addresses[&access.written])));
    let ports = RamPorts {
        write: sequencer.loading(m, name, writes).enable,
        write_address: sequencer.field(
            m,
            &format!("{name}_write_address"),
            bits,
            &Vec::from_iter(addresses),
        ),
        x: source.clone(),
        read: sequencer.controls.enable,
        read_address: sequencer.field(m, &format!("{name}_read_address"), bits, &reads),
    };
    Some(m.ram(name, ports, true))
}
