//! A module's ports, instances and live cells.

use super::cell::{Cell, CellKind};
use super::{Bit, Bus, Module};
use crate::design::technology::Technology;
use std::collections::HashSet;
use std::rc::Rc;

impl Module {
    pub fn new(
        name: impl Into<String>,
        purpose: impl Into<String>,
        technology: &'static Technology,
    ) -> Self {
        Self {
            name: name.into(),
            purpose: purpose.into(),
            technology,
            cells: Vec::new(),
            outputs: Vec::new(),
            sections: Vec::new(),
            port_order: Vec::new(),
            last_beat: None,
            microcode: None,
        }
    }

    /// The name and width of each input port.
    pub fn inputs(&self) -> Vec<(String, u32)> {
        let inputs = self.cells.iter().filter(|cell| matches!(cell.kind, CellKind::Input));
        inputs.map(|cell| (cell.name.clone(), cell.width)).collect()
    }

    /// The name and width of each output port.
    pub fn outputs(&self) -> Vec<(String, u32)> {
        self.outputs.iter().map(|(name, bus)| (name.clone(), bus.width())).collect()
    }

    pub(super) fn push(&mut self, name: &str, width: u32, kind: CellKind) -> Bus {
        let cell = self.cells.len();
        self.cells.push(Cell {
            name: name.into(),
            width,
            kind,
            first_bit: 0,
            host: None,
            stands_alone: false,
            note: String::new(),
            remark: String::new(),
        });
        (0..width).map(|index| Bit::Output { cell, index }).collect()
    }

    pub(super) fn last_cell(&mut self) -> &mut Cell {
        self.cells.last_mut().expect("a cell was just made")
    }

    pub fn section(&mut self, title: &str) {
        self.sections.push((self.cells.len(), title.into()));
    }

    /// Gives `value` a name for the reader.
    pub fn wire(&mut self, name: &str, value: &Bus) -> Bus {
        self.push(name, value.width(), CellKind::Wire(value.clone()))
    }

    /// Puts a line of comment before the cell that was made last.
    pub fn note(&mut self, text: String) {
        self.last_cell().note = text;
    }

    pub fn input(&mut self, name: &str, width: u32) -> Bus {
        self.push(name, width, CellKind::Input)
    }

    pub fn output(&mut self, name: &str, value: Bus) {
        self.outputs.push((name.into(), value));
    }

    /// Connects `inputs` in the order of the module's ports, and gives its outputs in theirs.
    pub fn instance(&mut self, name: &str, module: &Rc<Module>, inputs: &[Bus]) -> Vec<Bus> {
        let widths: Vec<u32> = module.outputs.iter().map(|(_, bus)| bus.width()).collect();
        let kind = CellKind::Instance { module: module.clone(), inputs: inputs.to_vec() };
        let mut rest = self.push(name, widths.iter().sum(), kind);
        let take = |width| {
            let output = rest.resized(width);
            rest = rest.without_low(width);
            output
        };
        widths.into_iter().map(take).collect()
    }

    /// Which cells the outputs depend on. Ports always stay.
    pub(super) fn live_cells(&self) -> Vec<bool> {
        let mut live: Vec<bool> =
            self.cells.iter().map(|cell| matches!(cell.kind, CellKind::Input)).collect();
        let mut pending: Vec<Bit> = self.outputs.iter().flat_map(|(_, bus)| bus.bits()).collect();
        // A register and its update live or die together.
        let mut partners: Vec<usize> = (0..self.cells.len()).collect();
        for (index, cell) in self.cells.iter().enumerate() {
            if let CellKind::Update(update) = &cell.kind {
                partners.swap(index, update.register);
            }
        }
        while let Some(bit) = pending.pop() {
            if let Bit::Output { cell, .. } = bit
                && !std::mem::replace(&mut live[cell], true)
            {
                pending.extend(self.cells[cell].inputs());
                pending.push(Bit::Output { cell: partners[cell], index: 0 });
            }
        }
        live
    }

    /// For each bit of its input ports, end to end, whether anything reads it.
    pub(super) fn read_input_bits(&self) -> Vec<bool> {
        let live_cells = self.cells.iter().zip(self.live_cells()).filter(|cell| cell.1);
        let outputs = self.outputs.iter().flat_map(|(_, bus)| bus.bits());
        let read =
            HashSet::<Bit>::from_iter(live_cells.flat_map(|cell| cell.0.inputs()).chain(outputs));
        let ports =
            self.cells.iter().enumerate().filter(|port| matches!(port.1.kind, CellKind::Input));
        let bits = ports
            .flat_map(|(cell, port)| (0..port.width).map(move |index| Bit::Output { cell, index }));
        bits.map(|bit| read.contains(&bit)).collect()
    }

    /// The module of each live instance.
    pub(super) fn children(&self) -> impl Iterator<Item = &Self> {
        self.cells.iter().zip(self.live_cells()).filter_map(|(cell, is_live)| match &cell.kind {
            CellKind::Instance { module, .. } if is_live => Some(&**module),
            _ => None,
        })
    }

    pub(super) fn is_clocked(&self) -> bool {
        self.cells.iter().any(|cell| match &cell.kind {
            CellKind::Instance { module, .. } => module.is_clocked(),
            kind => {
                matches!(
                    kind,
                    CellKind::Register { depth: 1.. }
                        | CellKind::Ram { .. }
                        | CellKind::RamDelay { .. }
                        | CellKind::Rom { in_block_ram: true, .. }
                )
            }
        })
    }

    /// Every stored bit, in block RAM or logic, in all instances.
    pub fn table_bits(&self) -> u64 {
        let bits = |cell: &Cell| match &cell.kind {
            CellKind::Rom { words, .. } => words.len() as u64 * u64::from(cell.width),
            CellKind::Instance { module, .. } => module.table_bits(),
            _ => 0,
        };
        self.cells
            .iter()
            .zip(self.live_cells())
            .filter(|(_, live)| *live)
            .map(|(cell, _)| bits(cell))
            .sum()
    }
}
