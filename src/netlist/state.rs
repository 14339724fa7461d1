//! Registers, and loops through them.
//!
//! A register is two cells. The first gives what it holds, and the second, which comes later, sets
//! what it takes at the next clock. So each cell still reads only earlier ones.

use super::cell::{CellKind, Controls, Update};
use super::{Bit, Bus, MAX_VECTOR_BITS, Module};

/// A register that has yet to be given its next value.
#[must_use]
pub(crate) struct Register {
    cell: usize,
    pub held: Bus,
}

/// A shift register of single bits, in as many vectors as tools need it to be.
#[must_use]
pub(crate) struct ValidBits {
    parts: Vec<Register>,
    /// Its input, and then what each stage holds.
    pub stages: Bus,
}

/// Where a beat stands in an operation of several.
#[derive(Clone, Copy)]
pub(crate) struct Beats {
    pub valid: Bit,
    /// Clear for an operation's first beat.
    pub continues: Bit,
}

/// The ports that every circuit has, which a datapath may read too.
pub(super) const RESET: &str = "rst";
pub(super) const VALID: &str = "in_valid";

impl Module {
    /// Makes the top module's operations run until a beat with the input `last`. Only that beat has a
    /// result, and a reset drops the operation under way.
    pub fn beats_until(&mut self, last: Bit) -> Beats {
        let [reset, valid] = [RESET, VALID].map(|port| self.input(port, 1).bit(0));
        Beats { valid, continues: self.continues_until(last, Controls { reset, enable: valid }) }
    }

    /// Whether a beat goes on with an operation, which is so unless the last one taken had `last`.
    pub fn continues_until(&mut self, last: Bit, controls: Controls) -> Bit {
        self.last_beat = Some(last);
        let register = self.register("continues", 1);
        let (continues, next) = (register.held.bit(0), self.boolean("is_not_last", !last));
        self.update(register, &next.into(), controls);
        continues
    }

    pub fn register(&mut self, name: &str, width: u32) -> Register {
        self.delay_line(name, width, 1)
    }

    pub fn valid_bits(&mut self, input: Bit, count: u32) -> ValidBits {
        let lows = (0..count).step_by(MAX_VECTOR_BITS as usize);
        let parts = Vec::from_iter(
            lows.map(|low| self.register("valid_q", (count - low).min(MAX_VECTOR_BITS))),
        );
        let stages =
            [input].into_iter().chain(parts.iter().flat_map(|part| part.held.bits())).collect();
        ValidBits { parts, stages }
    }

    pub fn shift(&mut self, ValidBits { parts, mut stages }: ValidBits, controls: Controls) {
        for part in parts {
            let width = part.held.width();
            self.update(part, &stages, controls);
            stages = stages.without_low(width);
        }
    }

    /// A wire that is read before it is driven. Only a finished circuit may have one.
    pub fn forward(&mut self, name: &str, width: u32) -> Register {
        self.delay_line(name, width, 0)
    }

    pub fn drive(&mut self, wire: Register, value: &Bus) {
        self.update(wire, value, Controls { reset: Bit::ZERO, enable: Bit::ONE });
    }

    /// `depth` registers in a row. It holds what the last of them does.
    pub fn delay_line(&mut self, name: &str, width: u32, depth: u32) -> Register {
        Register {
            cell: self.cells.len(),
            held: self.push(name, width, CellKind::Register { depth }),
        }
    }

    /// Gives `register` its next value. In a datapath, what is returned is that value, as the next
    /// stage reads it from the register itself. The pipeliner keeps all cells from a register to its
    /// update in one stage.
    pub fn update(&mut self, register: Register, next: &Bus, controls: Controls) -> Bus {
        let Register { cell, held } = register;
        let (name, width) = (self.cells[cell].name.clone(), held.width());
        self.push(
            &name,
            width,
            CellKind::Update(Update { register: cell, next: next.resized(width), controls }),
        )
    }

    /// Whether `bit` changes only at a clock edge: it comes straight from a register or a port.
    pub(super) fn is_held(&self, bit: Bit) -> bool {
        let Bit::Output { cell, index } = bit else { return true };
        match &self.cells[cell].kind {
            CellKind::Wire(source) => self.is_held(source.bit(index)),
            kind => matches!(kind, CellKind::Register { depth: 1.. } | CellKind::Input),
        }
    }

    /// The runs of cells that lie between a live register and its update.
    pub(super) fn loops(&self, live: &[bool]) -> Vec<std::ops::Range<usize>> {
        let mut loops: Vec<std::ops::Range<usize>> = Vec::new();
        for (index, cell) in self.cells.iter().enumerate().filter(|(index, _)| live[*index]) {
            if let CellKind::Update(update) = &cell.kind {
                let mut start = update.register;
                while let Some(overlapped) = loops.pop_if(|earlier| earlier.end > update.register) {
                    start = start.min(overlapped.start);
                }
                loops.push(start..index + 1);
            }
        }
        loops
    }
}
