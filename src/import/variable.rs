//! An observed variable, as an input port.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct ObservedVariable {
    pub name: String,
    /// The codes that stand for a value.
    pub codes: Range<u32>,
    /// The state that each of those stands for. A variable of whole numbers has none.
    pub states: Vec<String>,
    /// Whether the code of all ones means that it was not observed.
    pub may_be_missing: bool,
}

impl ObservedVariable {
    pub fn bits(&self) -> u32 {
        (self.codes.end + u32::from(self.may_be_missing)).next_power_of_two().ilog2().max(1)
    }

    pub fn missing_code(&self) -> Option<u32> {
        self.may_be_missing.then(|| (1 << self.bits()) - 1)
    }

    /// Whether some code stands for nothing.
    pub fn has_unused_codes(&self) -> bool {
        self.codes.len() + usize::from(self.may_be_missing) < 1 << self.bits()
    }
}
