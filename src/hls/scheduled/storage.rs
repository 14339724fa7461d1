//! Keeps results until they are read: in registers, or in a register file in RAM.
//!
//! A value lives over an arc of phases. Arcs get their places by first fit, and only values from one
//! source share a place, so that none needs a multiplexer to be written.

use super::ram_budget::RamBudget;
use super::sequencer::Sequencer;
use crate::netlist::{Bit, Bus, Module, RamPorts, Register};
use crate::tables::bits_for;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// With fewer words, registers are smaller than a RAM and its addresses in the program.
const MIN_FILE_WORDS: usize = 6;

/// For each place, the phases in which it is taken.
#[derive(Default)]
struct Places(Vec<Vec<bool>>);

impl Places {
    fn first_fit(&mut self, times: RangeInclusive<u32>, interval: u32) -> usize {
        let phases = || times.clone().map(|time| (time % interval) as usize);
        let place = self
            .0
            .iter()
            .position(|taken| phases().all(|phase| !taken[phase]))
            .unwrap_or(self.0.len());
        self.0.resize(self.0.len().max(place + 1), vec![false; interval as usize]);
        phases().for_each(|phase| self.0[place][phase] = true);
        place
    }
}

/// A value at its source until some time, and then in one register for each interval.
#[derive(Clone, Default)]
pub(super) struct Kept {
    copies: Vec<Bus>,
    until: u32,
    interval: u32,
}

impl Kept {
    pub fn at(&self, time: u32) -> Bus {
        self.copies[time.saturating_sub(self.until).div_ceil(self.interval) as usize].clone()
    }
}

struct Holder {
    name: String,
    register: Register,
    source: Bus,
    loads: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Registers {
    holders: Vec<Holder>,
    /// For each source, its places and the holder of each.
    pools: BTreeMap<Vec<Bit>, (Places, Vec<usize>)>,
}

impl Registers {
    /// Keeps what `source` has at the first of `times` until the last.
    pub fn keep(
        &mut self,
        m: &mut Module,
        interval: u32,
        name: &str,
        source: &Bus,
        times: RangeInclusive<u32>,
    ) -> Kept {
        let mut kept = Kept { copies: vec![source.clone()], until: *times.start(), interval };
        for load in (kept.until..*times.end()).step_by(interval as usize) {
            let source = kept.at(load);
            if source.value().is_some() {
                kept.copies.push(source);
                continue;
            }
            let (places, holders) = self.pools.entry(source.bits().collect()).or_default();
            let place = places.first_fit(load + 1..=(load + interval).min(*times.end()), interval);
            if place == holders.len() {
                let stem = if place == 0 { name.into() } else { format!("{name}_{place}") };
                let name = if kept.copies.len() == 1 {
                    format!("{stem}_q")
                } else {
                    format!("{stem}_q{}", kept.copies.len())
                };
                holders.push(self.holders.len());
                self.holders.push(Holder {
                    register: m.register(&name, source.width()),
                    name,
                    source,
                    loads: Vec::new(),
                });
            }
            let holder = &mut self.holders[holders[place]];
            holder.loads.push(load);
            kept.copies.push(holder.register.held.clone());
        }
        kept
    }

    pub fn finish(self, m: &mut Module, sequencer: &mut Sequencer) {
        m.section("Each register loads in the phases in which its source has a value to keep.");
        let controls = |Holder { name, loads, .. }: &Holder| {
            let strobe = match loads[..] {
                [time] => sequencer.at(m, time),
                _ => sequencer.strobe(m, &format!("{name}_loads"), loads.iter().copied()),
            };
            sequencer.loading(m, name, strobe)
        };
        let controls = Vec::from_iter(self.holders.iter().map(controls));
        for (holder, controls) in self.holders.into_iter().zip(controls) {
            m.update(holder.register, &holder.source, controls);
        }
    }
}

/// Whether a value that is written at one time can be read from a RAM at another.
pub(super) fn suits_a_file(written: u32, read: u32, interval: u32) -> bool {
    (written + 2..=written + interval).contains(&read)
}

/// A RAM between one source and one reader, if that is smaller than registers. Each access has the
/// time of its write, and that at which the word is needed.
pub(super) fn register_file(
    m: &mut Module,
    sequencer: &mut Sequencer,
    rams: &mut RamBudget,
    name: &str,
    source: &Bus,
    accesses: &[(u32, u32)],
) -> Option<Bus> {
    let mut lives = BTreeMap::<u32, u32>::new();
    for &(written, read) in accesses {
        lives.entry(written).and_modify(|last| *last = read.max(*last)).or_insert(read);
    }
    let mut places = Places::default();
    let address = |(written, last): (u32, u32)| {
        (written, places.first_fit(written..=last - 1, sequencer.interval) as u64)
    };
    let addresses = BTreeMap::from_iter(lives.into_iter().map(address));
    let bits = bits_for(places.0.len() as u64 - 1);
    if places.0.len() < MIN_FILE_WORDS || !rams.take(1 << bits, source.width()) {
        return None;
    }
    let writes = sequencer.strobe(m, &format!("{name}_writes"), addresses.keys().copied());
    let reads =
        Vec::from_iter(accesses.iter().map(|(written, read)| (read - 1, addresses[written])));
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
