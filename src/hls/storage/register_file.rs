//! Register files. Each source has one, with a bank for each port that reads it. The banks are RAMs
//! that are all written alike.

use super::allocation::Allocation;
use crate::hls::sequencer::Sequencer;
use crate::netlist::{Bus, Module, RamPorts, Register};
use crate::tables::bits_for;
use std::collections::BTreeMap;

/// With fewer words or bits, registers are smaller than a RAM and its addresses in the program.
const MIN_WORDS: usize = 4;
const MIN_BITS: usize = 48;
/// Values that wait longer get words of their own. The others' addresses then repeat as the steps do.
const MAX_SHORT_WAIT: u32 = 128;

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

pub(in crate::hls) struct RegisterFile {
    /// The address of each value, by the cycle on which it is written.
    addresses: BTreeMap<u32, u64>,
    words: usize,
    /// The write port, once a bank has it.
    ports: Option<RamPorts>,
}

impl RegisterFile {
    /// Linear-scan allocation of the live ranges.
    pub fn new(accesses: impl Iterator<Item = Access>, interval: u32) -> Self {
        let mut lives = BTreeMap::<u32, u32>::new();
        for Access { written, read } in accesses {
            lives.entry(written).and_modify(|last| *last = read.max(*last)).or_insert(read);
        }
        let (mut addresses, mut words) = (BTreeMap::new(), 0);
        for is_long in [false, true] {
            let mut allocation = Allocation::default();
            for (&written, &last) in &lives {
                if (last - written > MAX_SHORT_WAIT) == is_long {
                    let place = allocation.first_fit(written..=last - 1, interval);
                    addresses.insert(written, (words + place) as u64);
                }
            }
            words += allocation.places();
        }
        Self { addresses, words, ports: None }
    }

    pub fn beats_registers(&self, width: u32) -> bool {
        self.words >= MIN_WORDS && self.words * width as usize >= MIN_BITS
    }

    /// The words of each bank.
    pub fn depth(&self) -> usize {
        self.words.next_power_of_two()
    }

    pub fn address_of(&self, access: Access) -> u64 {
        self.addresses[&access.written]
    }

    /// Adds a bank, and gives its word and the wire for its read address. `names` are the file's and the bank's.
    pub fn bank(
        &mut self,
        m: &mut Module,
        sequencer: &mut Sequencer,
        [file, bank]: [&str; 2],
        source: &Bus,
        in_block_ram: bool,
    ) -> (Bus, Register) {
        let bits = bits_for(self.words as u64 - 1);
        let ports = self.ports.get_or_insert_with(|| {
            let times = self.addresses.keys().copied();
            let writes = sequencer.strobe(m, &format!("{file}_writes"), times);
            let addresses = Vec::from_iter(self.addresses.clone());
            RamPorts {
                write: sequencer.loading(m, file, writes).enable,
                write_address: sequencer.field(
                    m,
                    &format!("{file}_write_address"),
                    bits,
                    &addresses,
                ),
                x: source.clone(),
                read: sequencer.controls.enable,
                read_address: Bus::default(),
            }
        });
        let wire = m.forward(&format!("{bank}_address"), bits);
        let ports = RamPorts { read_address: wire.held.clone(), ..ports.clone() };
        (m.ram(bank, ports, in_block_ram), wire)
    }
}
