//! The kinds of cell, their width rules, and their rough delays.

use super::{Bit, BoolExpr, Bus, Gate, Module, RamPorts};
use crate::design::technology::{Delay, Technology};
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(super) struct Cell {
    pub name: String,
    pub width: u32,
    pub kind: CellKind,
    /// The number that its lowest bit is printed with. A delayed copy keeps the original's.
    pub first_bit: u32,
    /// The adder whose cells it shares, and so whose stage.
    pub host: Option<usize>,
    /// Set for an inverter that no neighbour can take in.
    pub stands_alone: bool,
    /// Comments for the reader: on a line before it, and after an instance's first signal.
    pub note: String,
    pub remark: String,
}

/// When a register changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Controls {
    /// Clears it, whatever `enable` is.
    pub reset: Bit,
    pub enable: Bit,
}

/// Sets what the cell `register` holds after the next clock.
#[derive(Clone, Debug)]
pub(super) struct Update {
    pub register: usize,
    pub next: Bus,
    pub controls: Controls,
}

/// Operands have the cell's width unless said otherwise.
#[derive(Clone, Debug)]
pub(super) enum CellKind {
    Input,
    /// What a register holds, or the last of `depth` in a row. With a depth of 0 it is a wire.
    Register {
        depth: u32,
    },
    Update(Update),
    /// It only gives its bits a name.
    Wire(Bus),
    /// One bit.
    Boolean(BoolExpr),
    Not(Bus),
    Bitwise(Gate, Bus, Bus),
    Mux {
        select: Bit,
        set: Bus,
        clear: Bus,
    },
    /// Each value and the bit that picks it.
    OneOf(Vec<(Bit, Bus)>),
    /// The sum of all the terms, which wraps.
    Sum(Vec<Bus>),
    /// a + b + carry, wrapping.
    Add {
        a: Bus,
        b: Bus,
        carry: Bit,
    },
    /// One bit: unsigned a > b, of equal widths.
    Greater(Bus, Bus),
    /// The product is as wide as both factors together. `b` is unsigned.
    Multiply {
        a: Bus,
        a_signed: bool,
        b: Bus,
    },
    /// See [`Module::multiple`].
    Multiple {
        twice: Bus,
        digit: Bus,
    },
    /// In block RAM a read takes a cycle, and the address must be that of a word. In logic, other
    /// addresses read as zero.
    Rom {
        address: Bus,
        words: Rc<[u64]>,
        in_block_ram: bool,
        enable: Bit,
    },
    /// Only a finished circuit has RAMs.
    Ram {
        ports: RamPorts,
        in_block_ram: bool,
    },
    /// What `x` was `depth` cycles with `enable` ago, from block RAM. Only in a finished circuit.
    RamDelay {
        x: Bus,
        depth: u32,
        enable: Bit,
    },
    /// The module's outputs side by side, the first lowest.
    Instance {
        module: Rc<Module>,
        inputs: Vec<Bus>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// The delay from the inputs to the first register, or to the output if there is none.
    pub before: Delay,
    pub registers: u32,
    /// The delay from the last register to the output.
    pub after: Delay,
}

impl Timing {
    pub fn combinational(delay: Delay) -> Self {
        Self { before: delay, registers: 0, after: 0 }
    }
}

impl CellKind {
    fn visit_inputs(&mut self, visit: &mut dyn FnMut(&mut Bit)) {
        let (buses, bits): (Vec<&mut Bus>, Vec<&mut Bit>) = match self {
            Self::Input | Self::Register { .. } => return,
            Self::Boolean(test) => return test.visit_inputs(visit),
            Self::Wire(a) | Self::Not(a) => (vec![a], vec![]),
            Self::Bitwise(_, a, b)
            | Self::Greater(a, b)
            | Self::Multiply { a, b, .. }
            | Self::Multiple { twice: a, digit: b } => (vec![a, b], vec![]),
            Self::Mux { select: bit, set: a, clear: b } | Self::Add { a, b, carry: bit } => {
                (vec![a, b], vec![bit])
            }
            Self::Rom { address: a, enable, .. } | Self::RamDelay { x: a, enable, .. } => {
                (vec![a], vec![enable])
            }
            Self::Ram {
                ports: RamPorts { write, write_address, x, read, read_address }, ..
            } => (vec![write_address, x, read_address], vec![write, read]),
            Self::Update(Update { next, controls, .. }) => {
                (vec![next], vec![&mut controls.reset, &mut controls.enable])
            }
            Self::OneOf(choices) => choices.iter_mut().map(|(bit, bus)| (bus, bit)).unzip(),
            Self::Instance { inputs, .. } | Self::Sum(inputs) => {
                (inputs.iter_mut().collect(), vec![])
            }
        };
        buses.into_iter().flat_map(|bus| &mut bus.0).chain(bits).for_each(visit);
    }

    pub fn with_inputs(&self, replace: &dyn Fn(Bit) -> Bit) -> Self {
        let mut kind = self.clone();
        kind.visit_inputs(&mut |bit| *bit = replace(*bit));
        kind
    }
}

impl Cell {
    /// The signals that its output is printed as, if it is called `name`: each one's name and bits.
    /// An instance has one for each port.
    pub fn signals(&self, name: &str) -> Vec<(String, Range<u32>)> {
        match &self.kind {
            CellKind::Instance { module, .. } if module.outputs.len() > 1 => {
                let mut end = 0;
                let signal = |(port, bus): &(String, Bus)| {
                    end += bus.width();
                    (
                        if port == "result" { name.into() } else { format!("{name}_{port}") },
                        end - bus.width()..end,
                    )
                };
                module.outputs.iter().map(signal).collect()
            }
            _ => vec![(name.into(), 0..self.width)],
        }
    }

    pub fn inputs(&self) -> Vec<Bit> {
        let mut inputs = Vec::new();
        self.kind.clone().visit_inputs(&mut |bit| inputs.push(*bit));
        inputs
    }

    /// Its inputs, without those that an instance ignores. No register need carry those.
    pub fn needed_inputs(&self) -> BTreeSet<Bit> {
        match &self.kind {
            CellKind::Instance { module, .. } => {
                let inputs = self.inputs().into_iter().zip(module.read_input_bits());
                inputs.filter_map(|(bit, is_read)| is_read.then_some(bit)).collect()
            }
            _ => BTreeSet::from_iter(self.inputs()),
        }
    }

    pub fn distinct_inputs(&self) -> usize {
        BTreeSet::from_iter(self.inputs()).len()
    }

    /// Whether the output comes from a LUT, which has a flip-flop to spare behind it.
    pub fn has_spare_register(&self) -> bool {
        if let CellKind::Instance { module, .. } = &self.kind {
            // A square is mostly wires.
            let is_from_port = |bit: Bit| match bit {
                Bit::Output { cell, .. } => matches!(module.cells[cell].kind, CellKind::Input),
                Bit::Constant(_) => false,
            };
            let bits = module.outputs.iter().flat_map(|(_, bus)| bus.bits());
            return 2 * bits.filter(|&bit| is_from_port(bit)).count() < self.width as usize;
        }
        !matches!(
            self.kind,
            CellKind::Input
                | CellKind::Register { .. }
                | CellKind::Update(_)
                | CellKind::Wire(_)
                | CellKind::Not(_)
                | CellKind::Rom { in_block_ram: true, .. }
        )
    }

    /// An instance has none of its own: its timing follows from its module's schedule.
    pub fn timing(&self, technology: &Technology) -> Timing {
        let delays = &technology.delays;
        let lut = delays.lut;
        let adder = |width: u32| delays.of_adder(width);
        let fan_out = delays.fan_out * Delay::from(self.width.min(delays.max_fan_out));
        let far = &delays.far_fan_out;
        let far = delays.fan_out * Delay::from(self.width.clamp(far.start, far.end) - far.start);
        Timing::combinational(match &self.kind {
            _ if self.host.is_some() => 0,
            _ if self.stands_alone => lut,
            CellKind::Input
            | CellKind::Register { .. }
            | CellKind::Wire(_)
            | CellKind::Not(_)
            | CellKind::Instance { .. } => 0,
            CellKind::Update(_) | CellKind::Ram { .. } | CellKind::RamDelay { .. } => {
                return Timing { before: 0, registers: 1, after: 0 };
            }
            CellKind::Boolean(_) => {
                // A gate of one or two inputs usually merges into the next LUT.
                match self.distinct_inputs() {
                    0..=1 => 0,
                    2 => 3 * lut / 4,
                    count => lut * Delay::from((count - 1).ilog(delays.lut_inputs) + 1),
                }
            }
            CellKind::Bitwise(..) => 3 * lut / 4 + 2 * fan_out,
            CellKind::Mux { .. } | CellKind::Multiple { .. } => lut + fan_out + far,
            CellKind::OneOf(choices) => lut * Delay::from(choices.len().ilog2()) + fan_out + far,
            CellKind::Sum(terms) => 2 * lut * Delay::from(terms.len().ilog2()) + adder(self.width),
            CellKind::Add { .. } => adder(self.width),
            CellKind::Greater(a, _) => adder(a.width()) + lut / 2,
            CellKind::Multiply { .. } => delays.dsp,
            CellKind::Rom { in_block_ram: true, words, .. } => {
                let parts =
                    technology.costs.block_rams(words.len(), self.width).map_or(1, |found| found.1);
                let after = delays.ram_read + lut * Delay::from(parts.next_power_of_two().ilog2());
                return Timing { before: delays.ram_setup, registers: 1, after };
            }
            CellKind::Rom { address, .. } => {
                lut * Delay::from(
                    (address.width() + 1)
                        .saturating_sub(delays.lut_inputs as u32)
                        .max(1)
                        .min(address.width() / 2 + 1),
                )
            }
        })
    }
}
