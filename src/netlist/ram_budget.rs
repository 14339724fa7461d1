//! Shares out the block RAMs that the operators leave, among delays, waits, register files and the program.

use crate::design::technology::Costs;
use crate::design::{Design, RomStyle};

/// A memory of more words would be far too large in flip-flops.
pub(crate) const MAX_WORDS_IN_FLIP_FLOPS: usize = 64;

/// A longer program takes its blocks beside the default budget, and leaves all of that to the data.
const MAX_BUDGETED_PROGRAM_WORDS: usize = 256;

#[derive(Clone)]
pub(crate) struct RamBudget {
    costs: &'static Costs,
    left: usize,
    /// Whether `--max-block-rams` set it. A deep memory may pass the default budget, and not that.
    is_limit: bool,
    /// Whether a wait may go in block RAM at all.
    takes_waits: bool,
    /// The blocks that were given out.
    pub taken: usize,
    /// Those of them that came out of the budget.
    spent: usize,
    /// The blocks that deep memories have asked for, and those that are kept back for them.
    wanted_by_deep: usize,
    reserved: usize,
    /// The memories that the budget kept out of block RAM.
    refused: usize,
}

impl RamBudget {
    /// The operators have `used` blocks already.
    pub fn new(design: &Design, used: usize) -> Self {
        let (costs, limit) = (&design.technology().costs, design.max_block_rams());
        let budget = limit.map(|limit| limit as usize).or(costs.usual_block_rams);
        let left = budget.map_or(usize::MAX, |budget| budget.saturating_sub(used));
        // A wait's pointer needs an `initial`, which `--rom case` rules out.
        let takes_waits = costs.usual_block_rams.is_some() && design.rom() == RomStyle::Initial;
        Self {
            costs,
            left,
            is_limit: limit.is_some(),
            takes_waits,
            taken: 0,
            spent: 0,
            wanted_by_deep: 0,
            reserved: 0,
            refused: 0,
        }
    }

    pub fn left(&self) -> usize {
        self.left
    }

    fn spend(&mut self, blocks: usize) {
        self.left -= blocks;
        self.spent += blocks;
        self.taken += blocks;
    }

    /// As much of a wait of `depth` steps as one block can hold.
    pub fn longest_wait(&self, depth: u32) -> u32 {
        self.costs.block_ram_shapes.first().map_or(0, |&(words, _)| depth.min(words as u32))
    }

    /// Gives blocks to values that wait, the greatest saving first. Each wait has a width and a depth,
    /// and the result has how many of its bits go in block RAM.
    pub fn store_waits(&mut self, waits: &[(u32, u32)]) -> Vec<u32> {
        let (costs, mut stored) = (self.costs, vec![0; waits.len()]);
        let shape = costs.block_ram_shapes.first().filter(|_| self.takes_waits);
        let Some(&(_, block_width)) = shape else { return stored };
        // Each block that a wait could fill: what that saves, whose it is, and its bits.
        let mut offers = Vec::new();
        for (index, &(width, depth)) in waits.iter().enumerate().filter(|(_, wait)| wait.1 >= 2) {
            for low in (0..width).step_by(block_width) {
                let bits = (width - low).min(block_width as u32);
                offers.push((
                    costs.register * f64::from(bits * depth) - costs.ram_pointer(depth),
                    index,
                    bits,
                ));
            }
        }
        offers.retain(|offer| offer.0 >= costs.scarce_block_ram());
        offers.sort_by(|a, b| b.0.total_cmp(&a.0));
        offers.truncate(self.left.saturating_sub(self.reserved));
        self.spend(offers.len());
        offers.into_iter().for_each(|(_, index, bits)| stored[index] += bits);
        stored
    }

    /// Says so if the default budget has left memories in flip-flops.
    pub fn warning(&self) -> Option<String> {
        let usual = self.costs.usual_block_rams.filter(|_| self.refused > 0 && !self.is_limit)?;
        let refused = self.refused;
        Some(format!(
            "the default budget of {usual} block RAMs is spent, which leaves {refused} of its delays \
             and small memories in flip-flops: --max-block-rams sets another"
        ))
    }

    /// Takes the blocks for a memory, if there are enough.
    pub fn take(&mut self, words: usize, width: u32) -> bool {
        let Some((blocks, _)) = self.costs.block_rams(words, width) else { return false };
        let is_deep = words > MAX_WORDS_IN_FLIP_FLOPS;
        if is_deep {
            self.wanted_by_deep += blocks;
        }
        if is_deep && !self.is_limit {
            self.taken += blocks;
        } else if blocks + if is_deep { 0 } else { self.reserved } <= self.left {
            self.spend(blocks);
            self.reserved = self.reserved.saturating_sub(if is_deep { blocks } else { 0 });
        } else {
            self.refused += 1;
            return false;
        }
        true
    }

    pub fn take_for_program(&mut self, words: usize, width: u32) -> bool {
        match self.costs.block_rams(words, width) {
            Some((blocks, _)) if !self.is_limit && words > MAX_BUDGETED_PROGRAM_WORDS => {
                self.taken += blocks;
                true
            }
            _ => self.take(words, width),
        }
    }

    /// A fresh budget with the deep memories' blocks set aside, if shallow ones may have taken those.
    pub fn for_second_try(&self) -> Option<Self> {
        let is_short =
            if self.is_limit { self.refused > 0 } else { self.wanted_by_deep > self.left };
        (is_short && self.spent > 0 && self.wanted_by_deep > 0).then(|| Self {
            left: self.left + self.spent,
            reserved: self.wanted_by_deep,
            taken: 0,
            spent: 0,
            wanted_by_deep: 0,
            refused: 0,
            ..*self
        })
    }
}
