//! A RAM's word as the last write to its address, so that no other word of it is worked out.
//!
//! A word that is read while it is written is undefined, as it is in block RAM.

use super::circuit::{CompoundCell, READ_ADDRESS, WRITE_ADDRESS, WRITE_DATA, WRITE_ENABLE};
use super::run::Needs;
use super::{Bit, Run, Word, value_of};
use std::collections::HashMap;

/// One cycle of a RAM's write port.
struct Write {
    enable: Bit,
    address: Word,
    /// Whether the enable or the address may be X.
    is_x: Bit,
}

/// A RAM's write port on each cycle so far.
#[derive(Default)]
pub(super) struct Writes {
    all: Vec<Write>,
    /// The cycles that may write, by their address. That is `None` unless it is constant and free of X.
    by_address: HashMap<Option<u128>, Vec<u32>>,
}

impl Writes {
    fn push(&mut self, write: Write) {
        if write.enable != Bit::ZERO || write.is_x != Bit::ZERO {
            let address = value_of(&write.address).filter(|_| write.is_x == Bit::ZERO);
            self.by_address.entry(address).or_default().push(self.all.len() as u32);
        }
        self.all.push(write);
    }

    /// The last cycle before `end` that may write `address`.
    fn last_before(&self, end: u32, address: Option<u128>) -> Option<u32> {
        let last_at = |address| {
            let cycles = self.by_address.get(&address)?;
            cycles[..cycles.partition_point(|&cycle| cycle < end)].last().copied()
        };
        if address.is_some() { last_at(address).max(last_at(None)) } else { end.checked_sub(1) }
    }
}

/// What a read may meet, the latest first.
struct History {
    /// Each cycle that may write its address, and whether that does.
    hits: Vec<(u32, Bit)>,
    is_x: Bit,
}

impl Run<'_> {
    fn history(
        &mut self,
        index: usize,
        block: &CompoundCell,
        cycle: u32,
    ) -> Result<History, Needs> {
        let (g, nets) = (self.g, |port: usize| &block.inputs[port].1);
        while let next = self.writes.entry(index).or_default().all.len() as u32
            && next <= cycle
        {
            let enable = self.values_so_far(&nets(WRITE_ENABLE)[..1], next)?[0];
            let enable_is_x = self.x_mask(&nets(WRITE_ENABLE)[..1], next)[0];
            let address = self.values_so_far(nets(WRITE_ADDRESS), next)?;
            let is_x = g.or(enable_is_x, g.and(enable, !self.are_known(nets(WRITE_ADDRESS), next)));
            self.writes.entry(index).or_default().push(Write { enable, address, is_x });
        }
        let address = self.values_so_far(nets(READ_ADDRESS), cycle)?;
        let known = value_of(&address);
        let mut history =
            History { hits: Vec::new(), is_x: !self.are_known(nets(READ_ADDRESS), cycle) };
        let (writes, mut end) = (&self.writes[&index], cycle + 1);
        while let Some(when) = writes.last_before(end, known) {
            let write = &writes.all[when as usize];
            let hit = g.and(write.enable, g.equal(&address, &write.address));
            end = when;
            history.is_x = g.or(history.is_x, write.is_x);
            history.hits.extend((hit != Bit::ZERO).then_some((when, hit)));
            if hit == Bit::ONE {
                break;
            }
        }
        Ok(history)
    }

    pub(super) fn ram_word(
        &mut self,
        index: usize,
        block: &CompoundCell,
        cycle: u32,
    ) -> Result<Word, Needs> {
        let (g, width) = (self.g, block.output_bits());
        let mut word = g.uninterpreted(("RAM", index, cycle), Word::new(), width);
        for (when, hit) in self.history(index, block, cycle)?.hits.into_iter().rev() {
            let written = if when == cycle {
                g.free(width)
            } else {
                self.values_so_far(&block.inputs[WRITE_DATA].1, when)?
            };
            word = g.choose(hit, &written, &word);
        }
        Ok(word)
    }

    pub(super) fn ram_masks(&mut self, index: usize, block: &CompoundCell, cycle: u32) -> Word {
        let (g, width) = (self.g, block.output_bits());
        self.read_nets(&block.outputs[0].1, cycle);
        let history = self.history(index, block, cycle).expect("the word was read");
        let mut masks = vec![Bit::ONE; width];
        for (when, hit) in history.hits.into_iter().rev() {
            let written = if when == cycle {
                vec![Bit::ONE; width]
            } else {
                self.x_mask(&block.inputs[WRITE_DATA].1, when)
            };
            masks = g.choose(hit, &written, &masks);
        }
        masks.into_iter().map(|mask| g.or(mask, history.is_x)).collect()
    }
}
