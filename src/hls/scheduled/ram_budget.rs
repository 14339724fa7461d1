//! Shares out the block RAMs that the operators leave, among delays, register files and the program.

use crate::design::technology::Costs;

/// A memory of more words would be far too large in flip-flops.
pub(super) const MAX_WORDS_IN_FLIP_FLOPS: usize = 64;

#[derive(Clone)]
pub(super) struct RamBudget {
    costs: &'static Costs,
    left: usize,
    /// Whether `--max-block-rams` set it. A deep memory may pass the default budget, and not that.
    is_limit: bool,
    /// The blocks that were given out, and those of them that deep memories took beside the budget.
    pub taken: usize,
    unbudgeted: usize,
    /// The memories that the default budget kept out of block RAM.
    pub refused: usize,
}

impl RamBudget {
    /// The operators have `used` blocks already.
    pub fn new(costs: &'static Costs, limit: Option<u32>, used: usize) -> Self {
        let budget = limit.map(|limit| limit as usize).or(costs.usual_block_rams);
        let left = budget.map_or(usize::MAX, |budget| budget.saturating_sub(used));
        Self { costs, left, is_limit: limit.is_some(), taken: 0, unbudgeted: 0, refused: 0 }
    }

    /// Takes the blocks for a memory, if there are enough.
    pub fn take(&mut self, words: usize, width: u32) -> bool {
        let Some((blocks, _)) = self.costs.block_rams(words, width) else { return false };
        if !self.is_limit && words > MAX_WORDS_IN_FLIP_FLOPS {
            self.unbudgeted += blocks;
        } else if blocks <= self.left {
            self.left -= blocks;
        } else {
            self.refused += usize::from(!self.is_limit);
            return false;
        }
        self.taken += blocks;
        true
    }

    /// A fresh budget with the deep memories' blocks set aside, if shallow ones have taken those.
    pub fn for_second_try(&self) -> Option<Self> {
        let budgeted = self.taken - self.unbudgeted;
        (self.unbudgeted > self.left && budgeted > 0).then(|| Self {
            left: (self.left + budgeted).saturating_sub(self.unbudgeted),
            taken: 0,
            unbudgeted: 0,
            refused: 0,
            ..*self
        })
    }
}
