//! Moves ROMs from block RAM to logic, to meet a latency or to spare blocks.

use super::Module;
use super::cell::CellKind;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

/// A ROM of up to this many words leaves block RAM if the latency has no room for its register.
const MAX_MOVED_WORDS: usize = 1024;

/// A module's name, and the index of a cell in it.
type Place = (String, usize);

/// One ROM in block RAM, over all instances of its module.
#[derive(Clone, Copy, Default)]
struct Usage {
    words: usize,
    blocks: usize,
    /// What it would take in logic.
    logic: f64,
    /// Its LUTs as counted from its contents, if it is shallow enough to read in one cycle.
    luts: Option<f64>,
}

impl Module {
    pub(super) fn with_small_roms_in_logic(&self) -> Self {
        let mut moved = self.block_roms();
        moved.retain(|_, rom| rom.words <= MAX_MOVED_WORDS);
        self.with_roms_in_logic(&moved, &mut HashMap::new())
    }

    /// A copy that has in logic each ROM whose blocks save too little where those are scarce. Of those,
    /// the ones that save most keep up to `spare` blocks, if they repay what a block is worth.
    pub fn with_cheap_roms_in_logic(&self, mut spare: usize) -> Self {
        let (costs, mut moved) = (&self.technology.costs, Vec::from_iter(self.block_roms()));
        let saving = |rom: &Usage| rom.luts.map_or(f64::INFINITY, |luts| luts / rom.blocks as f64);
        moved.retain(|(_, rom)| saving(rom) < costs.scarce_block_ram());
        moved.sort_by(|a, b| saving(&b.1).total_cmp(&saving(&a.1)));
        moved.retain(|(_, rom)| {
            saving(rom) < costs.block_ram
                || spare.checked_sub(rom.blocks).map(|left| spare = left).is_none()
        });
        self.with_roms_in_logic(&moved.into_iter().collect(), &mut HashMap::new())
    }

    /// A copy with at most `limit` block RAMs, unless it has no more already. As in the greedy
    /// knapsack, the blocks go to the ROMs that save the most logic for each.
    pub fn within_block_rams(&self, mut limit: usize) -> Option<Self> {
        let mut roms = Vec::from_iter(self.block_roms());
        let saving = |rom: &Usage| rom.logic / rom.blocks as f64;
        roms.sort_by(|a, b| saving(&b.1).total_cmp(&saving(&a.1)));
        roms.retain(|(_, rom)| limit.checked_sub(rom.blocks).map(|left| limit = left).is_none());
        (!roms.is_empty())
            .then(|| self.with_roms_in_logic(&roms.into_iter().collect(), &mut HashMap::new()))
    }

    fn block_roms(&self) -> BTreeMap<Place, Usage> {
        let (mut roms, mut pending) = (BTreeMap::<Place, Usage>::new(), vec![self]);
        while let Some(module) = pending.pop() {
            let costs = &module.technology.costs;
            for (index, (cell, is_live)) in module.cells.iter().zip(module.live_cells()).enumerate()
            {
                match &cell.kind {
                    CellKind::Instance { module, .. } if is_live => pending.push(module),
                    CellKind::Rom { words, in_block_ram: true, .. } if is_live => {
                        let rom = roms.entry((module.name.clone(), index)).or_default();
                        rom.words = words.len();
                        rom.blocks +=
                            costs.block_rams(words.len(), cell.width).map_or(0, |found| found.0);
                        rom.logic += costs.rom_in_logic(words.len(), cell.width);
                        if words.len() <= 2 * costs.max_logic_words {
                            *rom.luts.get_or_insert(0.0) +=
                                luts(words, cell.width, module.technology.delays.lut_inputs);
                        }
                    }
                    _ => {}
                }
            }
        }
        roms
    }

    /// `done` has the children that are copied, by name, so that each stays shared.
    fn with_roms_in_logic(
        &self,
        moved: &BTreeMap<Place, Usage>,
        done: &mut HashMap<String, Rc<Self>>,
    ) -> Self {
        let mut copy = self.clone();
        for (index, cell) in copy.cells.iter_mut().enumerate() {
            match &mut cell.kind {
                CellKind::Rom { in_block_ram, .. } => {
                    *in_block_ram &= !moved.contains_key(&(self.name.clone(), index))
                }
                CellKind::Instance { module, .. } => {
                    if !done.contains_key(&module.name) {
                        let child = Rc::new(module.with_roms_in_logic(moved, done));
                        done.insert(module.name.clone(), child);
                    }
                    *module = done[&module.name].clone();
                }
                _ => {}
            }
        }
        copy
    }
}

/// The LUTs of a ROM by Shannon expansion: one for each distinct leaf, and one for each choice above those.
pub(super) fn luts(words: &[u64], width: u32, lut_inputs: usize) -> f64 {
    let mut seen = HashSet::new();
    let columns =
        (0..width).map(|column| Vec::from_iter(words.iter().map(|word| word >> column & 1 == 1)));
    let mut pending = Vec::from_iter(columns);
    while let Some(mut bits) = pending.pop() {
        bits.resize(bits.len().next_power_of_two(), false);
        let (clear, set) = bits.split_at(bits.len() / 2);
        if clear == set {
            pending.push(clear.into());
        } else if bits.len() > 1 && seen.insert(bits.clone()) && bits.len() > 1 << lut_inputs {
            pending.extend([clear.into(), set.into()]);
        }
    }
    // A synthesiser fits three choices in two LUTs, and some leaves in those.
    0.7 * seen.len() as f64
}
