//! Moves cells between stages, within the clock period, to leave the fewest registers.
//!
//! Timing becomes rules of the form "v is at least n stages after u". A move shifts one cell and
//! whatever the rules drag along. The search is threshold accepting: it takes random moves whose loss is
//! below a falling threshold, and keeps the best placement.

use super::cell::{CellKind, Timing};
use super::{Bit, Module};
use crate::design::technology::Delay;
use std::collections::{BTreeMap, BTreeSet};

const MOVES_PER_CELL: usize = 200;
const MAX_MOVES: usize = 40_000;
const FIRST_TOLERATED_LOSS: usize = 8;

/// The cells, and one last node for the outputs.
pub(super) struct Graph {
    nodes: Vec<Node>,
    stages: Vec<i64>,
}

#[derive(Default)]
struct Node {
    fixed: bool,
    registers: i64,
    has_spare_register: bool,
    sources: BTreeSet<usize>,
    /// How many of the output's bits each set of readers shares.
    readers: BTreeMap<Vec<usize>, i64>,
    /// Nodes that must be at least so many stages earlier, and later.
    earlier: Vec<(usize, i64)>,
    later: Vec<(usize, i64)>,
}

impl Graph {
    /// `stages` has each cell's, and then that of the outputs.
    pub fn new(
        module: &Module,
        live: &[bool],
        timings: &[Timing],
        stages: &[u32],
        period: Delay,
        output_time: Option<Delay>,
    ) -> Self {
        let sink = module.cells.len();
        let mut timings = timings.to_vec();
        timings.push(Timing::combinational(period.saturating_sub(output_time.unwrap_or(period))));
        let mut nodes: Vec<Node> =
            (0..=sink).map(|_| Node { fixed: true, ..Node::default() }).collect();

        let mut bit_readers: BTreeMap<(usize, u32), Vec<usize>> = BTreeMap::new();
        let mut read = |reader: usize, bits: BTreeSet<Bit>| {
            for bit in bits {
                if let Bit::Output { cell, index } = bit {
                    bit_readers.entry((cell, index)).or_default().push(reader);
                }
            }
        };
        for (index, cell) in module.cells.iter().enumerate().filter(|(index, _)| live[*index]) {
            nodes[index].fixed = match &cell.kind {
                // A reset acts at once, even in a stall, so no register may delay it.
                CellKind::Update(update) => update.controls.reset != Bit::ZERO,
                kind => matches!(kind, CellKind::Input),
            };
            nodes[index].registers = timings[index].registers.into();
            nodes[index].has_spare_register =
                module.technology.costs.has_spare_registers && cell.has_spare_register();
            read(index, cell.needed_inputs());
            let source = |bit| if let Bit::Output { cell, .. } = bit { Some(cell) } else { None };
            nodes[index].sources = cell.inputs().into_iter().filter_map(source).collect();
        }
        read(sink, module.outputs.iter().flat_map(|(_, bus)| bus.bits()).collect());
        for ((cell, _), readers) in bit_readers {
            readers.iter().for_each(|&reader| _ = nodes[reader].sources.insert(cell));
            *nodes[cell].readers.entry(readers).or_default() += 1;
        }

        // For each node, the longest path to its output from each node that may share its stage.
        let mut paths: Vec<BTreeMap<usize, Delay>> = Vec::new();
        for (node, timing) in timings.iter().enumerate() {
            let mut reaching: BTreeMap<usize, Delay> = BTreeMap::new();
            for (&start, &delay) in nodes[node].sources.iter().flat_map(|&source| &paths[source]) {
                let longest = reaching.entry(start).or_default();
                *longest = delay.max(*longest);
            }
            let is_too_long = |delay: Delay| delay > 0 && delay + timing.before > period;
            let is_registered_output = node == sink && output_time.is_none();
            for (&start, &delay) in &reaching {
                let needs_register = is_too_long(delay) || is_registered_output;
                if needs_register || nodes[node].sources.contains(&start) {
                    let gap = nodes[start].registers + i64::from(needs_register);
                    nodes[node].earlier.push((start, gap));
                    nodes[start].later.push((node, gap));
                }
            }
            reaching.retain(|_, delay| timing.registers == 0 && !is_too_long(*delay));
            reaching.values_mut().for_each(|delay| *delay += timing.before);
            reaching.insert(node, if timing.registers > 0 { timing.after } else { timing.before });
            paths.push(reaching);
        }
        // A loop's cells move together, and so do those that share an adder's.
        let loops = module.loops(live).into_iter();
        let looped =
            loops.flat_map(|cells| cells.clone().skip(1).map(move |other| (cells.start, other)));
        let merged =
            module.cells.iter().enumerate().filter_map(|(index, cell)| Some((cell.host?, index)));
        for (first, other) in looped.chain(merged) {
            if live[other] && stages[first] == stages[other] {
                for (a, b) in [(first, other), (other, first)] {
                    nodes[a].earlier.push((b, 0));
                    nodes[b].later.push((a, 0));
                }
            }
        }
        let stages = stages.iter().map(|&stage| stage.into()).collect();
        Self { nodes, stages }
    }

    /// Each cell's stage, and the registers that then take a logic cell of their own.
    pub fn fewest_registers(mut self) -> (Vec<u32>, i64) {
        let movable: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| !self.nodes[node].fixed).collect();
        let moves = (MOVES_PER_CELL * movable.len()).min(MAX_MOVES);
        let mut costs: Vec<i64> = (0..self.nodes.len()).map(|node| self.cost(node)).collect();
        let mut count: i64 = costs.iter().sum();
        let (mut fewest, mut best) = (count, self.stages.clone());
        let mut random = Lcg(1);
        for left in (0..moves).rev() {
            let step = if random.below(2) == 0 { 1 } else { -1 };
            let Some(moved) = self.shift(movable[random.below(movable.len())], step) else {
                continue;
            };
            let mut touched: Vec<usize> = moved
                .iter()
                .flat_map(|&node| &self.nodes[node].sources)
                .chain(&moved)
                .copied()
                .collect();
            touched.sort_unstable();
            touched.dedup();
            let loss: i64 = touched.iter().map(|&node| self.cost(node) - costs[node]).sum();
            if loss > random.below(1 + FIRST_TOLERATED_LOSS * left / moves) as i64 {
                moved.iter().for_each(|&node| self.stages[node] -= step);
                continue;
            }
            touched.iter().for_each(|&node| costs[node] = self.cost(node));
            count += loss;
            if count < fewest {
                (fewest, best) = (count, self.stages.clone());
            }
        }
        best.pop();
        (best.into_iter().map(|stage| stage as u32).collect(), fewest)
    }

    /// Moves `first` and the nodes that must move with it, unless a fixed node is in the way.
    fn shift(&mut self, first: usize, step: i64) -> Option<Vec<usize>> {
        let mut moved = vec![first];
        self.stages[first] += step;
        let mut next = 0;
        let mut blocked = self.stages[first] < 0;
        while let Some(&node) = moved.get(next).filter(|_| !blocked) {
            let rules = if step > 0 { &self.nodes[node].later } else { &self.nodes[node].earlier };
            for &(other, gap) in rules {
                if (self.stages[other] - self.stages[node]) * step < gap {
                    self.stages[other] += step;
                    moved.push(other);
                    blocked |= self.nodes[other].fixed || self.stages[other] < 0;
                }
            }
            next += 1;
        }
        if blocked {
            moved.iter().for_each(|&node| self.stages[node] -= step);
        }
        (!blocked).then_some(moved)
    }

    /// The registers behind a node's output that take a logic cell of their own.
    fn cost(&self, index: usize) -> i64 {
        let node = &self.nodes[index];
        let ready = self.stages[index] + node.registers;
        let group = |(readers, bits): (&Vec<usize>, &i64)| {
            let waits = readers.iter().map(|&reader| self.stages[reader] - ready);
            let (shortest, longest) =
                waits.fold((i64::MAX, 0), |(a, b), wait| (a.min(wait), b.max(wait)));
            bits * (longest - i64::from(node.has_spare_register && shortest > 0))
        };
        node.readers.iter().map(group).sum()
    }
}

/// Knuth's MMIX generator. It is spelt out so that no crate's upgrade can change the Verilog.
struct Lcg(u64);

impl Lcg {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }
}
