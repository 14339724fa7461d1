//! Lossless packing. Away from the singularity a Gaussian log moves by 0 or 1 a step, and ever more
//! rarely, so a word can hold a whole block: its least value, and where the steps are.

use super::{Grid, Layout, Request, Zone, bits_for, cost};

/// Past this many inputs, polynomials are always cheaper.
const MAX_INPUTS: u64 = 1 << 18;
const MAX_STEPS_LOG: u32 = 4;

/// What a word holds above its least value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Packing {
    /// Nothing: the block is one input.
    Whole,
    /// One bit between each two inputs, set where the value steps up.
    Steps,
    /// The last offset before the block's only step.
    Edge,
}

/// A ROM of like words.
#[derive(Clone, Debug)]
pub(crate) struct Bank {
    pub packing: Packing,
    pub layout: Layout,
    pub least_bits: u32,
    pub words: Vec<u64>,
}

impl Bank {
    pub fn width(&self) -> u32 {
        self.least_bits
            + match self.packing {
                Packing::Whole => 0,
                Packing::Steps => (1 << self.layout.offset_bits) - 1,
                Packing::Edge => self.layout.offset_bits,
            }
    }

    fn value(&self, word: usize, offset: u64) -> u64 {
        let word = self.words[word];
        let rest = word >> self.least_bits;
        (word & ((1 << self.least_bits) - 1))
            + match self.packing {
                Packing::Whole => 0,
                Packing::Steps => u64::from((rest & ((1 << offset) - 1)).count_ones()),
                Packing::Edge => u64::from(offset > rest),
            }
    }

    fn fill(&mut self, grid: &Grid, values: &[Vec<u64>]) {
        self.words = vec![0; self.layout.words];
        for (zone, place) in grid.zones.iter().zip(&self.layout.placements) {
            let Some(place) = place else { continue };
            for (block, end) in zone.block_ends(place.block_log).enumerate() {
                let at = |offset: u64| values[zone.lane][(end - offset) as usize];
                let mut steps = (0..(1u64 << place.block_log) - 1).filter(|&i| at(i + 1) > at(i));
                let rest = match self.packing {
                    Packing::Whole => 0,
                    Packing::Steps => steps.map(|offset| 1 << offset).sum(),
                    Packing::Edge => {
                        steps.next().map_or((1 << self.layout.offset_bits) - 1, |offset| {
                            offset << (self.layout.offset_bits - place.block_log)
                        })
                    }
                };
                self.words[place.first_word + block] = at(0) | rest << self.least_bits;
            }
        }
    }
}

/// Each zone of the grid lies in one of the banks.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    pub grid: Grid,
    pub banks: Vec<Bank>,
}

impl Packed {
    pub(super) fn value(&self, lane: usize, x: u64) -> i64 {
        let in_zone = |zone| {
            self.banks.iter().find_map(|bank| {
                let (word, offset) = bank.layout.locate(&self.grid, zone, x)?;
                Some(bank.value(word, offset) as i64)
            })
        };
        self.grid.find(lane, x).and_then(in_zone).unwrap_or(0)
    }
}

/// How far a zone's values can be packed.
struct ZonePacking {
    /// For each size of block, the least value of the first, which no other block's exceeds.
    first_leasts: Vec<u64>,
    has_unit_steps: bool,
    /// The largest block size that never holds two steps.
    edge_log: u32,
}

impl ZonePacking {
    fn of(zone: &Zone, values: &[Vec<u64>]) -> Self {
        let values = &values[zone.lane][zone.start as usize..=zone.last() as usize];
        let one_step = |block: &[u64]| block[0] - block[block.len() - 1] <= 1;
        let edge_logs = (1..=zone.size_log).take_while(|log| values.chunks(1 << log).all(one_step));
        Self {
            first_leasts: (0..=zone.size_log).map(|log| values[(1 << log) - 1]).collect(),
            has_unit_steps: values.windows(2).all(one_step),
            edge_log: edge_logs.last().unwrap_or(0),
        }
    }
}

/// The cheapest packing and its cost.
pub(super) fn search(request: &Request) -> Option<(usize, Packed)> {
    let longest = request.lasts().into_iter().max()?;
    if longest > MAX_INPUTS {
        return None;
    }
    let values = request.values(|_| 1 << bits_for(longest));
    let mut best: Option<(usize, Packed)> = None;
    for index_bits in 1..=5 {
        let grid = Grid::new(request, index_bits, false);
        let shapes: Vec<ZonePacking> =
            grid.zones.iter().map(|zone| ZonePacking::of(zone, &values)).collect();
        for edge_logs in edge_choices(grid.zone_log) {
            for steps_log in 0..=MAX_STEPS_LOG.min(grid.zone_log) {
                let banks = empty_banks(&grid, &shapes, steps_log, &edge_logs);
                let cost = banks.iter().map(|bank| bank_cost(request, &grid, bank)).sum();
                if best.as_ref().is_none_or(|best| cost < best.0) {
                    best = Some((cost, Packed { grid: grid.clone(), banks }));
                }
            }
        }
    }
    let (cost, mut packed) = best?;
    packed.banks.iter_mut().for_each(|bank| bank.fill(&packed.grid, &values));
    Some((cost, packed))
}

/// Sets of block sizes for the edge bank, evenly spaced so that a short shifter reaches them all.
fn edge_choices(zone_log: u32) -> Vec<Vec<u32>> {
    let mut choices = vec![Vec::new()];
    for least in 1..=zone_log {
        choices.push(vec![least]);
        for stride in 1..=4.min(zone_log - least) {
            choices.extend([2, 4].map(|count| (0..count).map(|i| least + i * stride).collect()));
        }
    }
    choices
}

/// Gives each zone the densest packing that it allows.
fn empty_banks(
    grid: &Grid,
    shapes: &[ZonePacking],
    steps_log: u32,
    edge_logs: &[u32],
) -> Vec<Bank> {
    let choose = |shape: &ZonePacking| match edge_logs.iter().rfind(|&&log| log <= shape.edge_log) {
        Some(&log) => (Packing::Edge, log),
        None if shape.has_unit_steps && steps_log > 0 => (Packing::Steps, steps_log),
        None => (Packing::Whole, 0),
    };
    let bank = |packing| {
        let block_logs: Vec<Option<u32>> = shapes
            .iter()
            .map(choose)
            .map(|(chosen, log)| (chosen == packing).then_some(log))
            .collect();
        let held = shapes.iter().zip(&block_logs);
        let leasts = held.filter_map(|(shape, &log)| Some(shape.first_leasts[log? as usize]));
        let least_bits = bits_for(leasts.max()?).max(1);
        Some(Bank {
            packing,
            layout: Layout::new(grid, &block_logs),
            least_bits,
            words: Vec::new(),
        })
    };
    [Packing::Whole, Packing::Steps, Packing::Edge].into_iter().filter_map(bank).collect()
}

fn bank_cost(request: &Request, grid: &Grid, bank: &Bank) -> usize {
    let (costs, offset_bits) = (&request.technology.costs, bank.layout.offset_bits);
    let unpacking = match bank.packing {
        Packing::Whole => 0.0,
        Packing::Steps => {
            (3.0 * costs.gate + costs.adder) * f64::from(1 << offset_bits)
                + cost::stages(request, 2 * request.input_bits, offset_bits) / 3.0
        }
        Packing::Edge => {
            (2.0 * costs.gate + costs.adder) * f64::from(offset_bits)
                + cost::stages(request, request.input_bits, 1)
        }
    };
    let rom = costs.rom_of_curve(bank.layout.words, bank.width());
    (rom + cost::addressing(request, grid, &bank.layout)
        + unpacking
        + costs.mux * f64::from(bank.least_bits)) as usize
}
