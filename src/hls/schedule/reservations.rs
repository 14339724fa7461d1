//! One class's row of the modulo reservation table.

use std::collections::HashMap;

/// It holds only the phases that are booked, since an interval may be far longer than a class is large.
pub(super) struct Reservations {
    units: usize,
    interval: u32,
    booked: HashMap<u32, usize>,
    /// For each full phase, how many phases from it on are known to be full.
    skips: HashMap<u32, u32>,
}

impl Reservations {
    pub fn new(units: usize, interval: u32) -> Self {
        Self { units, interval, booked: HashMap::new(), skips: HashMap::new() }
    }

    pub fn is_free(&self, time: u32) -> bool {
        self.booked.get(&(time % self.interval)).is_none_or(|&count| count < self.units)
    }

    /// Books the first free cycle from `ready` on. Path compression keeps the search short.
    pub fn book_from(&mut self, ready: u32) -> u32 {
        let (mut time, mut passed) = (ready, Vec::new());
        while !self.is_free(time) {
            passed.push(time);
            time += self.skips.get(&(time % self.interval)).unwrap_or(&1);
        }
        self.skips.extend(passed.into_iter().map(|full| (full % self.interval, time - full)));
        *self.booked.entry(time % self.interval).or_default() += 1;
        time
    }

    pub fn cancel(&mut self, time: u32) {
        self.booked.entry(time % self.interval).and_modify(|count| *count -= 1);
        self.skips = HashMap::new();
    }
}
