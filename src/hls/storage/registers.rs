//! Keeps results in registers until they are read. A long wait goes through block RAM.

use super::allocation::Allocation;
use crate::hls::sequencer::Sequencer;
use crate::netlist::{Bit, Bus, Module, RamBudget, Register};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

/// A value is at its source until some cycle, and then in one more copy for each interval.
#[derive(Clone, Default)]
pub(in crate::hls) struct LiveRange {
    /// The source, and then the copies. Those inside a RAM cannot be read, and have no bits.
    copies: Vec<Bus>,
    ready: u32,
    interval: u32,
}

impl LiveRange {
    fn copy_at(&self, time: u32) -> usize {
        time.saturating_sub(self.ready).div_ceil(self.interval) as usize
    }

    pub fn at(&self, time: u32) -> Bus {
        self.copies[self.copy_at(time)].clone()
    }
}

struct StorageRegister {
    name: String,
    register: Register,
    source: Bus,
    loads: Vec<u32>,
}

#[derive(Default)]
pub(in crate::hls) struct Registers {
    all: Vec<StorageRegister>,
    /// For each source: when its registers are taken, and the index of each.
    pools: BTreeMap<Vec<Bit>, (Allocation, Vec<usize>)>,
}

impl Registers {
    /// Keeps what `source` has on the cycle `ready` for each of `reads`.
    pub fn keep(
        &mut self,
        m: &mut Module,
        sequencer: &mut Sequencer,
        rams: &mut RamBudget,
        (name, source): (&str, &Bus),
        ready: u32,
        reads: &[u32],
    ) -> LiveRange {
        let (interval, last_read) = (sequencer.interval, reads.iter().copied().max().unwrap_or(0));
        let mut live = LiveRange { copies: vec![source.clone()], ready, interval };
        for tap in BTreeSet::from_iter(reads.iter().map(|&time| live.copy_at(time))) {
            // A register stays at each end of a RAM, which is slow and may lie far from its neighbours.
            let mut follows_register = live.copies.len() > 1;
            while live.copies.len() <= tap {
                let index = live.copies.len();
                let from = live.copies[index - 1].clone();
                let load = ready + (index as u32 - 1) * interval;
                let wait = rams.longest_wait((tap - index) as u32);
                let stored =
                    if follows_register { rams.store_waits(&[(from.width(), wait)])[0] } else { 0 };
                let copy = if from.value().is_some() {
                    from
                } else if stored > 0 {
                    let name = format!("{name}_q{}", index + wait as usize - 1);
                    let strobe = sequencer.at(m, load);
                    let enable = sequencer.loading(m, &name, strobe).enable;
                    live.copies.resize(index + wait as usize - 1, Bus::default());
                    m.wait(&name, [from.resized(stored), from.without_low(stored)], wait, enable)
                } else {
                    self.register(
                        m,
                        (name, index),
                        from,
                        load + 1..=(load + interval).min(last_read),
                        interval,
                    )
                };
                live.copies.push(copy);
                follows_register = stored == 0;
            }
        }
        live
    }

    /// A register that holds `source` during `times`, as the copy of `name` with this index.
    fn register(
        &mut self,
        m: &mut Module,
        (name, index): (&str, usize),
        source: Bus,
        times: RangeInclusive<u32>,
        interval: u32,
    ) -> Bus {
        let load = times.start() - 1;
        let (allocation, indices) = self.pools.entry(source.bits().collect()).or_default();
        let place = allocation.first_fit(times, interval);
        if place == indices.len() {
            let stem = if place == 0 { name.into() } else { format!("{name}_{place}") };
            let name = if index == 1 { format!("{stem}_q") } else { format!("{stem}_q{index}") };
            let register = m.register(&name, source.width());
            indices.push(self.all.len());
            self.all.push(StorageRegister { name, register, source, loads: Vec::new() });
        }
        let kept = &mut self.all[indices[place]];
        kept.loads.push(load);
        kept.register.held.clone()
    }

    pub fn finish(self, m: &mut Module, sequencer: &mut Sequencer) {
        m.section("Each register loads in the phases in which its source has a value to keep.");
        let controls = |StorageRegister { name, loads, .. }: &StorageRegister| {
            let strobe = sequencer.strobe(m, &format!("{name}_loads"), loads.iter().copied());
            sequencer.loading(m, name, strobe)
        };
        let controls = Vec::from_iter(self.all.iter().map(controls));
        for (kept, controls) in self.all.into_iter().zip(controls) {
            m.update(kept.register, &kept.source, controls);
        }
    }
}
