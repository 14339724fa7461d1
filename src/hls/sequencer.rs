//! The controller: a phase counter that never stops, and a program ROM with a word for each phase.

use crate::netlist::{Bit, Bus, Controls, Module, RamBudget, Register};
use crate::tables::bits_for;
use std::collections::HashMap;

pub(super) struct Sequencer {
    pub interval: u32,
    /// `rst`, and the enable of a stream.
    pub controls: Controls,
    /// The wire of each field of the program, and its value in each phase.
    fields: Vec<(Register, Vec<u64>)>,
    made: HashMap<(String, Vec<u64>), Bus>,
}

impl Sequencer {
    pub fn new(interval: u32, controls: Controls) -> Self {
        Self { interval, controls, fields: Vec::new(), made: HashMap::new() }
    }

    /// A field with these values at these times, and any value at others.
    pub fn field(&mut self, m: &mut Module, name: &str, width: u32, values: &[(u32, u64)]) -> Bus {
        if values.iter().all(|value| value.1 == values[0].1) {
            return Bus::of_bits(values[0].1.into(), width);
        }
        self.stored(m, name, width, values)
    }

    /// A bit that is set at these times, and only then.
    pub fn strobe(
        &mut self,
        m: &mut Module,
        name: &str,
        times: impl IntoIterator<Item = u32>,
    ) -> Bit {
        let values = Vec::from_iter(times.into_iter().map(|time| (time, 1)));
        match values[..] {
            [(time, _)] => self.stored(m, &format!("at_phase{}", time % self.interval), 1, &values),
            _ => self.stored(m, name, 1, &values),
        }
        .bit(0)
    }

    pub fn at(&mut self, m: &mut Module, time: u32) -> Bit {
        self.strobe(m, "", [time])
    }

    /// For a register that loads with `strobe`, and that no reset clears.
    pub fn loading(&self, m: &mut Module, name: &str, strobe: Bit) -> Controls {
        Controls {
            reset: Bit::ZERO,
            enable: m.boolean(&format!("{name}_enable"), strobe & self.controls.enable),
        }
    }

    fn stored(&mut self, m: &mut Module, name: &str, width: u32, values: &[(u32, u64)]) -> Bus {
        let mut by_phase = vec![0; self.interval as usize];
        values.iter().for_each(|&(time, value)| by_phase[(time % self.interval) as usize] = value);
        if by_phase.iter().all(|&value| value == by_phase[0]) {
            return Bus::of_bits(by_phase[0].into(), width);
        }
        let field = || {
            let wire = m.forward(name, width);
            let bits = wire.held.clone();
            self.fields.push((wire, by_phase.clone()));
            bits
        };
        self.made.entry((name.into(), by_phase.clone())).or_insert_with(field).clone()
    }

    pub fn finish(self, m: &mut Module, rams: &mut RamBudget) {
        if self.fields.is_empty() {
            return;
        }
        m.section("The program. Its ROM is read a cycle ahead, and a reset fetches phase 0.");
        let is_busy = |&phase: &u32| self.fields.iter().any(|field| field.1[phase as usize] != 0);
        let busy = (0..self.interval).rfind(is_busy).unwrap_or(0) + 1;
        // The idle end of a long interval takes one word.
        let last = if 2 * (busy + 1) <= self.interval { busy } else { self.interval - 1 };
        let (row, Controls { reset, enable }) = (self.row_counter(m, last), self.controls);
        let address =
            m.mux("program_address", reset, &Bus::constant(last.into(), row.width()), &row);
        let fetches = m.boolean("fetches", enable | reset);
        let column = |values: &[u64], bit: u32| {
            Vec::from_iter(
                (1..=last as usize).chain([0]).map(|phase| values[phase] >> bit & 1 == 1),
            )
        };
        let mut columns = Vec::from_iter(
            self.fields
                .iter()
                .flat_map(|(wire, values)| (0..wire.held.width()).map(|bit| column(values, bit))),
        );
        columns.retain(|column| column.contains(&true));
        columns.sort();
        columns.dedup();
        let mut word = Bus::default();
        for part in columns.chunks(64) {
            let words = Vec::from_iter((0..=last as usize).map(|row| {
                part.iter().rfold(0, |word, column| word << 1 | u64::from(column[row]))
            }));
            let in_block_ram = m.technology.costs.prefers_block_ram(words.len(), part.len() as u32)
                && rams.take(words.len(), part.len() as u32);
            word = word.concat(m.clocked_rom(
                "program_word",
                &address,
                &words,
                part.len() as u32,
                fetches,
                in_block_ram,
            ));
        }
        for (wire, values) in self.fields {
            let bit = |bit| {
                columns
                    .binary_search(&column(&values, bit))
                    .map_or(Bit::ZERO, |index| word.bit(index as u32))
            };
            let bits = (0..wire.held.width()).map(bit).collect();
            m.drive(wire, &bits);
        }
    }

    /// Counts with the phase, but waits at `last` - 1 until the interval's last cycle.
    fn row_counter(&self, m: &mut Module, last: u32) -> Bus {
        let (phase, wraps) = counter(m, "phase", self.interval, self.controls);
        if last == self.interval - 1 {
            return phase;
        }
        let register = m.register("program_row", bits_for(last.into()));
        let row = register.held.clone();
        let moves = m.boolean(
            "row_moves",
            !row.equals(i64::from(last) - 1) | phase.equals(i64::from(self.interval) - 2),
        );
        let next = m.add("following_row", row.width(), &row, &moves.into(), Bit::ZERO);
        let goes_on = m.boolean("goes_on", !wraps);
        let next = m.masked("next_row", &next, goes_on);
        m.update(register, &next, self.controls);
        row
    }
}

/// A counter modulo `count`, and whether it is at its last value.
fn counter(m: &mut Module, name: &str, count: u32, controls: Controls) -> (Bus, Bit) {
    let register = m.register(name, bits_for(u64::from(count) - 1));
    let held = register.held.clone();
    let (next, wraps) = successor(m, name, &held, count);
    m.update(register, &next, controls);
    (held, wraps)
}

/// `value` + 1 modulo `count`, and whether that wraps.
pub(super) fn successor(m: &mut Module, name: &str, value: &Bus, count: u32) -> (Bus, Bit) {
    let wraps = m.boolean(&format!("{name}_wraps"), value.equals(i64::from(count) - 1));
    let next = m.add(
        &format!("following_{name}"),
        value.width(),
        value,
        &Bus::constant(1, value.width()),
        Bit::ZERO,
    );
    let goes_on = if count.is_power_of_two() {
        Bit::ONE
    } else {
        m.boolean(&format!("{name}_goes_on"), !wraps)
    };
    (m.masked(&format!("next_{name}"), &next, goes_on), wraps)
}
