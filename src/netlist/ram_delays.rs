//! Moves the long delays of a pipeline from flip-flops to block RAM.

use super::cell::CellKind;
use super::size::Size;
use super::{Bit, Pipeline, RamBudget};
use crate::design::technology::Costs;
use std::collections::BTreeSet;

/// The cycles for which part of one signal waits in block RAM.
#[derive(Clone, Debug)]
pub(super) struct RamDelay {
    pub cell: usize,
    /// Cycles from the cell's output to the RAM's input.
    pub start: u32,
    pub depth: u32,
    /// The bits of the cell's output that are stored, and the other ones that are still needed.
    pub stored: Vec<u32>,
    pub shifted: Vec<u32>,
}

/// One reader of one bit.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub bit: u32,
    pub delay: u32,
    /// Clear for a bit of a port that the instance ignores.
    pub is_needed: bool,
}

impl RamDelay {
    /// What it adds to the pipeline's size, which counts every delay as flip-flops.
    pub fn size(&self, costs: &Costs) -> Size {
        let width = self.stored.len() as u32;
        Size {
            logic: costs.ram_pointer(self.depth) - costs.register * f64::from(width * self.depth),
            block_rams: costs.block_rams(self.depth as usize, width).map_or(0, |found| found.0),
            ram_bits: (width * self.depth) as usize,
            dsps: 0,
        }
    }
}

impl Pipeline {
    /// For each cell, the reads of its output.
    pub(super) fn reads(&self) -> Vec<Vec<Read>> {
        let module = &self.module;
        let mut reads = vec![Vec::new(); module.cells.len()];
        let live_cells = (0..module.cells.len()).filter(|&cell| self.live[cell]);
        let by_cells = live_cells.map(|index| {
            let cell = &module.cells[index];
            (self.stages[index], cell.inputs(), cell.needed_inputs())
        });
        let by_outputs = module
            .outputs
            .iter()
            .map(|(_, bus)| (self.latency, bus.0.clone(), bus.bits().collect()));
        for (stage, bits, needed) in by_cells.chain(by_outputs) {
            for bit in bits {
                let Bit::Output { cell, index } = bit else { continue };
                let (delay, is_needed) = (stage - self.ready_stage(cell), needed.contains(&bit));
                reads[cell].push(Read { bit: index, delay, is_needed });
            }
        }
        reads
    }

    /// Moves the top module's delays to block RAM, as far as `rams` has blocks for them.
    pub fn put_delays_in_ram(&mut self, rams: &mut RamBudget) {
        let mut delays = self.long_delays(rams);
        let waits =
            Vec::from_iter(delays.iter().map(|delay| (delay.shifted.len() as u32, delay.depth)));
        for (delay, bits) in delays.iter_mut().zip(rams.store_waits(&waits)) {
            delay.stored = delay.shifted.drain(..bits as usize).collect();
        }
        delays.retain(|delay| !delay.stored.is_empty());
        self.ram_delays = delays;
    }

    /// The wait between each two reads of a signal, with nothing stored as yet. A flip-flop stays at
    /// each end, since a block RAM is slow and may lie far from its neighbours.
    fn long_delays(&self, rams: &RamBudget) -> Vec<RamDelay> {
        let mut delays = Vec::new();
        for (index, (cell, reads)) in self.module.cells.iter().zip(self.reads()).enumerate() {
            for (_, bits) in cell.signals("") {
                let reads = || reads.iter().filter(|read| bits.contains(&read.bit));
                let mut start = u32::from(!matches!(cell.kind, CellKind::Input));
                for tap in BTreeSet::from_iter(reads().map(|read| read.delay)) {
                    let depth = rams.longest_wait(tap.saturating_sub(start + 1));
                    if depth >= 2 {
                        let later = reads().filter(|read| read.is_needed && read.delay >= tap);
                        let shifted =
                            Vec::from_iter(BTreeSet::from_iter(later.map(|read| read.bit)));
                        delays.push(RamDelay {
                            cell: index,
                            start,
                            depth,
                            stored: Vec::new(),
                            shifted,
                        });
                    }
                    start = start.max(tap);
                }
            }
        }
        delays
    }
}
