//! The controller: a phase counter that never stops, and a program ROM with a word for each phase.

use crate::design::{Design, RomStyle};
use crate::netlist::{Bit, Bus, Controls, Field, Microcode, Module, RamBudget, Register};
use crate::support::identifier::part_name;
use crate::tables::bits_for;
use std::collections::HashMap;
use std::rc::Rc;

pub(super) struct Sequencer {
    pub interval: u32,
    /// `rst`, and the enable of a stream.
    pub controls: Controls,
    /// The name and wire of each field of the program, and its value in each phase.
    fields: Vec<(String, Register, Vec<u64>)>,
    /// What starts in each phase, for the comments on the program.
    actions: Vec<Vec<String>>,
    made: HashMap<(String, Vec<u64>), Bus>,
}

impl Sequencer {
    pub fn new(interval: u32, controls: Controls) -> Self {
        let actions = vec![Vec::new(); interval as usize];
        Self { interval, controls, fields: Vec::new(), actions, made: HashMap::new() }
    }

    pub fn describe(&mut self, time: u32, action: String) {
        self.actions[(time % self.interval) as usize].push(action);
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
            self.fields.push((name.into(), wire, by_phase.clone()));
            bits
        };
        self.made.entry((name.into(), by_phase.clone())).or_insert_with(field).clone()
    }

    /// Adds the phase counter and the program. Gives the logic that the program's ROM takes.
    pub fn finish(self, m: &mut Module, design: &Design, rams: &mut RamBudget) -> f64 {
        if self.fields.is_empty() {
            return 0.0;
        }
        m.section("The program. Its ROM is read a cycle ahead, and a reset fetches phase 0.");
        let is_busy = |&phase: &u32| self.fields.iter().any(|field| field.2[phase as usize] != 0);
        let busy = (0..self.interval).rfind(is_busy).unwrap_or(0) + 1;
        // The idle end of a long interval takes one word.
        let last = if 2 * (busy + 1) <= self.interval { busy } else { self.interval - 1 };
        let (row, Controls { reset, enable }) = (self.row_counter(m, last), self.controls);
        let address =
            m.mux("program_address", reset, &Bus::constant(last.into(), row.width()), &row);
        let fetches = m.boolean("fetches", enable | reset);

        let phases = Vec::from_iter((1..=last as usize).chain([0]));
        let (fields, places) = self.packed_fields(&phases);
        let width = fields.iter().map(|field| field.width).sum();
        // As a `case`, a ROM takes a power of two of words.
        let depth = if design.rom() == RomStyle::Case {
            phases.len().next_power_of_two()
        } else {
            phases.len()
        };
        let in_block_ram =
            m.technology.costs.prefers_block_ram(depth, width) && rams.take(depth, width);
        let comments = phases.iter().map(|&phase| self.comment(phase, last)).collect();
        let can_stall = in_block_ram && fetches != Bit::ONE;
        let rom = Microcode { fields, comments, in_block_ram }.module(
            part_name(design.name(), "program"),
            m.technology,
            can_stall,
        );
        let logic = rom.own_logic();

        let inputs = Vec::from_iter(can_stall.then(|| fetches.into()).into_iter().chain([address]));
        let name = if in_block_ram { "program_word" } else { "next_program_word" };
        let mut word = m.instance(name, &Rc::new(rom), &inputs).remove(0);
        if !in_block_ram {
            let (register, next) = (m.register("program_word", width), word);
            word = register.held.clone();
            m.update(register, &next, Controls { reset: Bit::ZERO, enable: fetches });
        }
        for ((_, wire, _), bits) in self.fields.into_iter().zip(places) {
            m.drive(wire, &word.slice(bits));
        }
        logic
    }

    /// The fields of a ROM that has a row for each of `phases`, and the bits of each signal in its
    /// word. Equal signals share a field, leading zeros are left out, and single bits come lowest.
    fn packed_fields(&self, phases: &[usize]) -> (Vec<Field>, Vec<std::ops::Range<u32>>) {
        let rows = |by_phase: &[u64]| Vec::from_iter(phases.iter().map(|&phase| by_phase[phase]));
        let mut fields: Vec<Field> = Vec::new();
        for (name, _, by_phase) in &self.fields {
            let values = rows(by_phase);
            match fields.iter_mut().find(|field| field.values == values) {
                Some(field) => field.names.push(name.clone()),
                None => {
                    let width = bits_for(values.iter().copied().max().unwrap_or(0));
                    fields.push(Field { names: vec![name.clone()], width, values });
                }
            }
        }
        fields.sort_by_key(|field| field.width > 1);
        let (mut places, mut start) = (HashMap::new(), 0);
        for field in &fields {
            places.insert(field.values.clone(), start..start + field.width);
            start += field.width;
        }
        (fields, self.fields.iter().map(|field| places[&rows(&field.2)].clone()).collect())
    }

    /// The lines of comment on the row for `phase`. That of `last` serves to the end of the interval.
    fn comment(&self, phase: usize, last: u32) -> Vec<String> {
        if phase == last as usize && last + 1 < self.interval {
            return vec![format!("phases {phase} to {}", self.interval - 1)];
        }
        match &self.actions[phase][..] {
            [] => vec![format!("phase {phase}")],
            actions => actions.iter().map(|action| format!("phase {phase}: {action}")).collect(),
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
