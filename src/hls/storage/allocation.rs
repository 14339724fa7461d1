//! First-fit allocation of arcs of phases to registers, or to the words of a register file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// For each place, the first and last phase of each run in which it is taken.
#[derive(Default)]
pub(super) struct Allocation(Vec<BTreeMap<u32, u32>>);

impl Allocation {
    pub fn places(&self) -> usize {
        self.0.len()
    }

    /// `times` is no longer than the interval.
    pub fn first_fit(&mut self, times: RangeInclusive<u32>, interval: u32) -> usize {
        let (first, last) = (times.start() % interval, times.end() % interval);
        let runs: &[_] =
            if first <= last { &[(first, last)] } else { &[(first, interval - 1), (0, last)] };
        let is_free = |taken: &BTreeMap<u32, u32>| {
            let is_clear = |&(first, last): &(u32, u32)| {
                taken.range(..=last).next_back().is_none_or(|(_, &end)| end < first)
            };
            runs.iter().all(is_clear)
        };
        let place = self.0.iter().position(is_free).unwrap_or(self.0.len());
        self.0.resize(self.0.len().max(place + 1), BTreeMap::new());
        self.0[place].extend(runs.iter().copied());
        place
    }
}
