//! Faithful sums of constants, which the release that wrote a file rounded by its own table.
//!
//! Either neighbour is right, so the proof of a stored file tries each choice in turn.

use crate::design::Op;
use crate::model::{Flagged, Model};

/// Both roundings are tried of this many sums.
const MAX_SUMS: u32 = 6;

#[derive(Default)]
pub(super) struct ConstantSums {
    /// Bit n is set if the n-th sum is rounded as the model does not round it.
    choice: u32,
    /// How many sums this attempt has met, and the most that any has.
    met: u32,
    most: u32,
}

impl ConstantSums {
    /// The result of the next sum in this attempt, if the model gives `value` for it.
    pub fn rounded(&mut self, model: &Model, op: Op, x: &[u128], value: Flagged) -> Flagged {
        let admissible = model.admissible(op, x[0] as u32, x[1] as u32).map(Flagged::from);
        let Some(other) = admissible.into_iter().find(|other| *other != value) else {
            return value;
        };
        let is_other = self.met < MAX_SUMS && self.choice >> self.met & 1 == 1;
        self.met += 1;
        if is_other { other } else { value }
    }

    /// Starts an attempt with the next choice, if one is left.
    pub fn choose_again(&mut self) -> bool {
        self.most = self.most.max(std::mem::take(&mut self.met));
        self.choice += 1;
        self.choice < 1 << self.most.min(MAX_SUMS)
    }
}
