//! Counters, which stand in for the fields of a program that mostly count.

use super::Sequencer;
use crate::netlist::{Bit, Bus, Controls, Module};
use std::collections::BTreeMap;

/// A shorter or narrower field is smaller in the ROM.
const MIN_VALUES: usize = 48;
const MIN_WIDTH: u32 = 4;
/// At most one value in this many may break the count.
const VALUES_PER_JUMP: usize = 8;
/// Jumps to several values need a field of their own, which saves nothing unless nanocode hides it.
const MIN_VALUES_FOR_ANY_JUMP: usize = 512;

/// How a field gets from each of its values to the next.
pub(super) struct Counting {
    width: u32,
    /// Its value in phase 0.
    first: u64,
    stride: u64,
    /// The phases that end with a step of `stride`.
    steps: Vec<u32>,
    /// The phases that end with a jump, and the value that each jumps to.
    jumps: Vec<(u32, u64)>,
}

impl Counting {
    /// `values` are in the order of their phases.
    pub fn of(values: &[(u32, u64)], width: u32) -> Option<Self> {
        if values.len() < MIN_VALUES || !(MIN_WIDTH..u64::BITS).contains(&width) {
            return None;
        }
        let nexts = values.iter().cycle().skip(1);
        let changes = values.iter().zip(nexts).map(|(&(phase, value), &(_, next))| {
            (phase, next.wrapping_sub(value) % (1 << width), next)
        });
        let changes = Vec::from_iter(changes.filter(|change| change.1 != 0));
        let mut strides = BTreeMap::<u64, usize>::new();
        changes.iter().for_each(|change| *strides.entry(change.1).or_default() += 1);
        let (stride, _) = strides.into_iter().max_by_key(|&(_, count)| count)?;
        let (steps, jumps): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|change| change.1 == stride);
        let has_one_target = jumps.iter().all(|jump| jump.2 == jumps[0].2);
        let is_worth_it = jumps.len() * VALUES_PER_JUMP <= steps.len()
            && (has_one_target || values.len() >= MIN_VALUES_FOR_ANY_JUMP);
        is_worth_it.then(|| Self {
            width,
            first: values[0].1,
            stride,
            steps: steps.into_iter().map(|(phase, ..)| phase).collect(),
            jumps: jumps.into_iter().map(|(phase, _, next)| (phase, next)).collect(),
        })
    }

    pub fn build(self, m: &mut Module, sequencer: &mut Sequencer, name: &str) -> Bus {
        let (width, Controls { reset, enable }) = (self.width, sequencer.controls);
        let register = m.register(name, width);
        let value = register.held.clone();
        let steps = sequencer.strobe(m, &format!("{name}_steps"), self.steps);
        let step =
            m.masked(&format!("{name}_step"), &Bus::of_bits(self.stride.into(), width), steps);
        let mut next = m.add(&format!("following_{name}"), width, &value, &step, Bit::ZERO);
        if !self.jumps.is_empty() {
            let phases = self.jumps.iter().map(|jump| jump.0);
            let jumps = sequencer.strobe(m, &format!("{name}_jumps"), phases);
            let target = sequencer.field(m, &format!("{name}_target"), width, &self.jumps);
            next = m.mux(&format!("next_{name}"), jumps, &target, &next);
        }
        if self.first == 0 {
            m.update(register, &next, sequencer.controls);
        } else {
            let first = Bus::of_bits(self.first.into(), width);
            let next = m.mux(&format!("reset_or_next_{name}"), reset, &first, &next);
            let enable = m.boolean(&format!("{name}_moves"), enable | reset);
            m.update(register, &next, Controls { reset: Bit::ZERO, enable });
        }
        value
    }
}

/// `value` + 1 modulo `count`, and whether that wraps.
pub(in crate::hls) fn successor(m: &mut Module, name: &str, value: &Bus, count: u32) -> (Bus, Bit) {
    let wraps = m.boolean(&format!("{name}_wraps"), value.equals(i64::from(count) - 1));
    let one = Bus::constant(1, value.width());
    let next = m.add(&format!("following_{name}"), value.width(), value, &one, Bit::ZERO);
    let goes_on = if count.is_power_of_two() {
        Bit::ONE
    } else {
        m.boolean(&format!("{name}_goes_on"), !wraps)
    };
    (m.masked(&format!("next_{name}"), &next, goes_on), wraps)
}
