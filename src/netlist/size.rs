//! A rough size for a pipeline, with no outside tool.

use super::cell::{Cell, CellKind};
use super::{Bit, Module, Pipeline};
use crate::design::technology::Costs;

/// A tree of multiplexers takes about this many LUTs for each.
const MUX_IN_TREE: f64 = 0.8;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// The logic and the registers, in the technology's unit.
    pub logic: f64,
    pub block_rams: usize,
    pub ram_bits: usize,
    pub dsps: usize,
}

impl Size {
    /// The whole size, with each block at what it is taken to be worth.
    pub fn total(&self, costs: &Costs) -> f64 {
        self.logic
            + self.block_rams as f64 * costs.block_ram
            + self.ram_bits as f64 * costs.ram_bit
            + self.dsps as f64 * costs.dsp
    }
}

impl std::ops::AddAssign for Size {
    fn add_assign(&mut self, other: Self) {
        self.logic += other.logic;
        self.block_rams += other.block_rams;
        self.ram_bits += other.ram_bits;
        self.dsps += other.dsps;
    }
}

impl Module {
    /// The size of a finished circuit, with its registers and without its instances.
    pub fn own_logic(&self) -> f64 {
        let costs = &self.technology.costs;
        let is_from_logic = |bit: &Bit| match *bit {
            Bit::Output { cell, .. } => matches!(
                self.cells[cell].kind,
                CellKind::Mux { .. }
                    | CellKind::Add { .. }
                    | CellKind::Bitwise(..)
                    | CellKind::Boolean(_)
            ),
            Bit::Constant(_) => true,
        };
        let logic = |cell: &Cell| match &cell.kind {
            CellKind::Register { depth } => f64::from(depth * cell.width) * costs.register,
            // A register shares the cell of the logic before it.
            CellKind::Update(update) if costs.has_spare_registers => {
                let is_wire =
                    matches!(self.cells[update.register].kind, CellKind::Register { depth: 0 });
                let shared = update.next.bits().filter(|bit| !is_wire && is_from_logic(bit));
                -(shared.count() as f64) * costs.register
            }
            CellKind::Update(_) => 0.0,
            CellKind::Mux { .. } if costs.has_spare_registers => MUX_IN_TREE * cell.logic(costs),
            CellKind::Ram { ports, in_block_ram: false } => {
                f64::from(cell.width << ports.read_address.width())
                    * (costs.register + MUX_IN_TREE * costs.mux)
            }
            CellKind::RamDelay { depth, .. } => costs.ram_pointer(*depth),
            _ => cell.logic(costs),
        };
        self.cells
            .iter()
            .zip(self.live_cells())
            .filter(|(_, is_live)| *is_live)
            .map(|(cell, _)| logic(cell))
            .sum()
    }
}

impl Pipeline {
    /// The size counts its valid bits, and no registers on its inputs.
    pub fn size(&self) -> Size {
        let valid_bits = f64::from(self.latency) * self.module.technology.costs.register;
        let mut size = Size { logic: valid_bits, ..Size::default() };
        self.add_to(&mut size);
        size
    }

    fn add_to(&self, size: &mut Size) {
        let costs = &self.module.technology.costs;
        size.logic += self.lone_registers as f64 * costs.register;
        self.ram_delays.iter().for_each(|delay| *size += delay.size(costs));
        for (cell, _) in self.module.cells.iter().zip(&self.live).filter(|(_, live)| **live) {
            size.logic += cell.logic(costs);
            match &cell.kind {
                CellKind::Instance { module, .. } => self.children[&module.name].add_to(size),
                CellKind::Multiply { .. } => size.dsps += 1,
                CellKind::Rom { in_block_ram: true, words, .. } => {
                    let (blocks, parts) =
                        costs.block_rams(words.len(), cell.width).unwrap_or((0, 1));
                    size.block_rams += blocks;
                    size.ram_bits += words.len() * cell.width as usize;
                    size.logic += costs.picking(parts, cell.width);
                }
                _ => {}
            }
        }
    }
}

impl Cell {
    fn logic(&self, costs: &Costs) -> f64 {
        let width = f64::from(self.width);
        match &self.kind {
            _ if self.host.is_some() => 0.0,
            CellKind::Input
            | CellKind::Wire(_)
            | CellKind::Instance { .. }
            | CellKind::Multiply { .. } => 0.0,
            CellKind::Register { .. }
            | CellKind::Ram { .. }
            | CellKind::RamDelay { .. }
            | CellKind::Rom { in_block_ram: true, .. } => 0.0,
            CellKind::Update(_) if costs.has_spare_registers => 0.0,
            CellKind::Update(_) => width * costs.register,
            // Most inverters and many gates merge with their neighbours.
            CellKind::Not(_) => width * costs.gate / 3.0,
            CellKind::Boolean(_) => {
                self.distinct_inputs().saturating_sub(1) as f64 * costs.gate / 3.0
            }
            CellKind::Bitwise(..) => width * costs.gate * 0.75,
            CellKind::Mux { .. } => width * costs.mux,
            CellKind::OneOf(choices) => width * costs.mux * choices.len() as f64 / 2.0,
            CellKind::Sum(_) => 0.8 * costs.adder * self.distinct_inputs() as f64,
            CellKind::Multiple { .. } => width * costs.row,
            CellKind::Add { .. } => width * costs.adder,
            CellKind::Greater(a, _) => f64::from(a.width()) * (costs.adder + costs.gate),
            CellKind::Rom { words, .. } => {
                let changes = words.windows(2).filter(|pair| pair[0] != pair[1]).count();
                costs
                    .rom_in_logic(words.len(), self.width)
                    .min(costs.staircase(changes, words.len()))
            }
        }
    }
}
