//! Turns the signals of a schedule into a phase counter and the ROMs that it addresses.

use super::counter::successor;
use super::nanocode::Nanocode;
use super::{Sequencer, Signal, Values};
use crate::design::{Design, RomStyle};
use crate::netlist::{Bit, Bus, Controls, Field, Microcode, Module, RamBudget, Register};
use crate::support::identifier::part_name;
use crate::tables::bits_for;
use std::collections::HashMap;
use std::rc::Rc;

/// A field of a ROM. Equal signals share one.
pub(super) struct Column {
    pub names: Vec<String>,
    pub wires: Vec<Register>,
    pub values: Values,
}

impl Column {
    /// Leading zeros are left out.
    pub fn width(&self) -> u32 {
        bits_for(self.values.iter().map(|own| own.1).max().unwrap_or(0))
    }
}

/// One of the controller's ROMs.
struct Rom<'a> {
    name: &'static str,
    columns: Vec<Column>,
    /// The row for each phase or address in `columns`.
    row_of: &'a dyn Fn(u32) -> usize,
    comments: Vec<Vec<String>>,
}

fn columns(signals: Vec<Signal>) -> Vec<Column> {
    let (mut columns, mut places) = (Vec::<Column>::new(), HashMap::new());
    for Signal { name, wire, values } in signals {
        let place = *places.entry(values.clone()).or_insert(columns.len());
        if place == columns.len() {
            columns.push(Column { names: Vec::new(), wires: Vec::new(), values });
        }
        columns[place].names.push(name);
        columns[place].wires.push(wire);
    }
    columns
}

impl Sequencer {
    /// Adds the phase counter and the program. Gives the logic that the program's ROMs take.
    pub fn finish(mut self, m: &mut Module, design: &Design, rams: &mut RamBudget) -> f64 {
        let mut columns = columns(std::mem::take(&mut self.signals));
        let Some(last_busy) = columns.iter().filter_map(|own| Some(own.values.last()?.0)).max()
        else {
            return 0.0;
        };
        m.section("The program. Its ROM is read a cycle ahead, and a reset fetches phase 0.");
        // The idle end of a long interval takes one word.
        let has_idle_end = 2 * (last_busy + 2) <= self.interval;
        let last = if has_idle_end { last_busy + 1 } else { self.interval - 1 };
        let ((row, wraps), Controls { reset, enable }) = (self.row_counter(m, last), self.controls);
        let address =
            m.mux("program_address", reset, &Bus::constant(last.into(), row.width()), &row);
        let fetches = m.boolean("fetches", enable | reset);

        let rows = last as usize + 1;
        let nanocode = Nanocode::taken_from(&mut columns, rows, &m.technology.costs);
        let nanocode = nanocode.map(|Nanocode { columns: own, words, addresses }| {
            // Each word of the program has the address for the phase after its own.
            let wire = m.forward("next_nanocode", bits_for(words as u64 - 1));
            let restarts = m.boolean("restarts", reset | wraps);
            let first = Bus::of_bits(addresses[0].into(), wire.held.width());
            let address = m.mux("nanocode_address", restarts, &first, &wire.held);
            let values =
                (0..).zip(addresses[1..].iter().copied()).filter(|own| own.1 != 0).collect();
            columns.push(Column { names: vec!["next_nanocode".into()], wires: vec![wire], values });
            let comments = (0..words).map(|word| vec![format!("nanocode {word:#x}")]).collect();
            let row_of = &|address| address as usize;
            (Rom { name: "nanocode", columns: own, row_of, comments }, address)
        });
        let comments = (1..=last).chain([0]).map(|phase| self.comment(phase, last)).collect();
        let row_of = &|phase| (phase as usize + rows - 1) % rows;
        let program = (Rom { name: "program", columns, row_of, comments }, address);
        let roms = [program].into_iter().chain(nanocode);
        roms.map(|(rom, address)| rom.build(m, design, rams, address, fetches)).sum()
    }

    /// The lines of comment on the row for `phase`. That of `last` serves to the end of the interval.
    fn comment(&self, phase: u32, last: u32) -> Vec<String> {
        if phase == last && last + 1 < self.interval {
            return vec![format!("phases {phase} to {}", self.interval - 1)];
        }
        match self.actions.get(&phase) {
            None => vec![format!("phase {phase}")],
            Some(all) => all.iter().map(|action| format!("phase {phase}: {action}")).collect(),
        }
    }

    /// Counts with the phase, but waits at `last` - 1 until the interval's last cycle. Also gives
    /// whether this is that cycle.
    fn row_counter(&self, m: &mut Module, last: u32) -> (Bus, Bit) {
        let register = m.register("phase", bits_for(u64::from(self.interval) - 1));
        let phase = register.held.clone();
        let (next, wraps) = successor(m, "phase", &phase, self.interval);
        m.update(register, &next, self.controls);
        if last == self.interval - 1 {
            return (phase, wraps);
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
        (row, wraps)
    }
}

impl Rom<'_> {
    /// Drives each wire with its field, a cycle after `address`. Gives the logic that this takes.
    fn build(
        mut self,
        m: &mut Module,
        design: &Design,
        rams: &mut RamBudget,
        address: Bus,
        fetches: Bit,
    ) -> f64 {
        // Single bits come lowest, where they are printed as one number.
        self.columns.sort_by_cached_key(|column| column.width() > 1);
        let (name, rows, costs) = (self.name, self.comments.len(), &m.technology.costs);
        let field = |column: &Column| {
            let mut values = vec![0; rows];
            column.values.iter().for_each(|&(at, value)| values[(self.row_of)(at)] = value);
            Field { names: column.names.clone(), width: column.width(), values: values.into() }
        };
        let fields = Vec::from_iter(self.columns.iter().map(field));
        let width = fields.iter().map(|field| field.width).sum();
        // As a `case`, a ROM takes a power of two of words.
        let depth = if design.rom() == RomStyle::Case { rows.next_power_of_two() } else { rows };
        let in_block_ram =
            costs.prefers_block_ram(depth, width) && rams.take_for_program(depth, width);
        let can_stall = in_block_ram && fetches != Bit::ONE;
        let microcode = Microcode { title: name, fields, comments: self.comments, in_block_ram };
        let rom = microcode.module(part_name(design.name(), name), m.technology, can_stall);
        let logic = match costs.block_rams(depth, width).filter(|_| in_block_ram) {
            Some((_, parts)) => costs.picking(parts, width),
            None => rom.own_logic().min(costs.rom_in_logic(depth, width)),
        };

        let inputs = Vec::from_iter(can_stall.then(|| fetches.into()).into_iter().chain([address]));
        let prefix = if in_block_ram { "" } else { "next_" };
        let mut word =
            m.instance(&format!("{prefix}{name}_word"), &Rc::new(rom), &inputs).remove(0);
        if !in_block_ram {
            let (register, next) = (m.register(&format!("{name}_word"), width), word);
            word = register.held.clone();
            m.update(register, &next, Controls { reset: Bit::ZERO, enable: fetches });
        }
        let mut low = 0;
        for column in self.columns {
            let field = word.slice(low..low + column.width());
            low += field.width();
            column.wires.into_iter().for_each(|wire| m.drive(wire, &field));
        }
        logic
    }
}
