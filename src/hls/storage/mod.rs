//! Storage for values that wait: registers, register files, and the delay lines behind `prev`.
//!
//! A result is live over an arc of phases. Arcs are allocated by first fit, and only values from one
//! source share a register or a file, so that none needs a multiplexer to be written.

mod delay;
mod register_file;
mod registers;

pub(super) use delay::DelayModules;
pub(super) use register_file::{Access, register_file};
pub(super) use registers::{LiveRange, Registers};

use std::ops::RangeInclusive;

/// For each register, or word of a register file, the phases in which it is taken.
#[derive(Default)]
struct Allocation(Vec<Vec<bool>>);

impl Allocation {
    fn first_fit(&mut self, times: RangeInclusive<u32>, interval: u32) -> usize {
        let phases = || times.clone().map(|time| (time % interval) as usize);
        let is_free = |taken: &Vec<bool>| phases().all(|phase| !taken[phase]);
        let place = self.0.iter().position(is_free).unwrap_or(self.0.len());
        self.0.resize(self.0.len().max(place + 1), vec![false; interval as usize]);
        phases().for_each(|phase| self.0[place][phase] = true);
        place
    }
}
