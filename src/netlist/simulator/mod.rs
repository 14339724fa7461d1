//! A two-valued, event-driven simulator of a finished circuit.
//!
//! The logic is levelised, and a cell is worked out again only when an operand has changed. So the
//! idle cycles of a long interval and the empty stages of a long pipeline cost almost nothing.
//! Inputs, state and RAMs start at random, as they may in silicon. A pipeline starts settled on
//! those values, since noise in every stage would keep all its operators busy for the whole latency.

mod flatten;
mod logic;
mod memory;
mod operand;

use super::Module;
use crate::support::error::{Error, Result};
use fastrand::Rng;
use flatten::{Flat, Function, Node, flatten};
use operand::Operand;

pub(crate) struct NetlistSimulator {
    nodes: Vec<Node>,
    outputs: Vec<(Operand, u32)>,
    /// The output of every node.
    words: Vec<u64>,
    /// The logic in topological order, and then the clocked nodes.
    order: Vec<usize>,
    logic_count: usize,
    /// For each node, the places in `order` of those that read it.
    readers: Vec<Vec<usize>>,
    /// A bit for each place in `order` whose node must be worked out again.
    pending: Vec<u64>,
    random: Rng,
}

impl NetlistSimulator {
    pub fn new(circuit: &Module, seed: u64) -> Result<Self> {
        let mut random = Rng::with_seed(seed);
        let Flat { nodes, outputs } = flatten(circuit, &mut random);
        let mut order = levelised(&nodes)?;
        let logic_count = order.len();
        order.extend(
            (0..nodes.len()).filter(|&node| matches!(nodes[node].function, Function::Memory(_))),
        );
        let mut readers = vec![Vec::new(); nodes.len()];
        for (place, &node) in order.iter().enumerate() {
            nodes[node].operands.iter().for_each(|&operand| readers[operand].push(place));
        }
        let words = vec![0; nodes.last().map_or(0, |node| node.place.end)];
        let pending = vec![u64::MAX; order.len().div_ceil(64)];
        let mut simulator =
            Self { nodes, outputs, words, order, logic_count, readers, pending, random };
        (0..simulator.nodes.len()).for_each(|node| simulator.power_up(node));
        Ok(simulator)
    }

    /// Gives a node its first output. That is random unless all its operands have theirs already.
    fn power_up(&mut self, node: usize) {
        let Node { function, place, operands, .. } = &mut self.nodes[node];
        let mut limbs = Vec::from_iter(place.clone().map(|_| self.random.u64(..)));
        match function {
            _ if operands.iter().any(|&operand| operand >= node) => {}
            Function::Input => {}
            Function::Logic(logic) => logic.evaluate(&self.words, &mut limbs),
            Function::Memory(memory) => memory.settle(&self.words, &mut limbs, &mut self.random),
        }
        self.store(node, &mut limbs);
    }

    /// Sets the inputs, and lets the logic settle. Each port starts on a new word of `row`.
    pub fn drive(&mut self, mut row: &[u32]) {
        let mut limbs = Vec::new();
        for node in 0..self.nodes.len() {
            let Node { function: Function::Input, width, .. } = self.nodes[node] else { break };
            let port;
            (port, row) = row.split_at(width.div_ceil(32) as usize);
            let limb =
                |pair: &[u32]| pair.iter().rfold(0, |all, &half| all << 32 | u64::from(half));
            limbs.clear();
            limbs.extend(port.chunks(2).map(limb));
            self.store(node, &mut limbs);
        }
        let mut from = 0;
        while let Some(place) = self.take_pending(from..self.logic_count) {
            let node = self.order[place];
            if let Function::Logic(logic) = &self.nodes[node].function {
                limbs.resize(self.nodes[node].place.len(), 0);
                logic.evaluate(&self.words, &mut limbs);
                self.store(node, &mut limbs);
            }
            from = place;
        }
    }

    /// Writes the outputs to `row`, each starting on a new word.
    pub fn sample(&self, row: &mut [u32]) {
        let halves = self.outputs.iter().flat_map(|(port, width)| {
            (0..width.div_ceil(32) as usize)
                .map(|half| (port.limb(half / 2, &self.words) >> (half % 2 * 32)) as u32)
        });
        row.iter_mut().zip(halves).for_each(|(word, half)| *word = half);
    }

    /// A rising edge. Every register reads its operands before any of them changes.
    pub fn clock(&mut self) {
        let (mut clocked, mut limbs) = (Vec::with_capacity(64), Vec::with_capacity(64));
        let mut from = self.logic_count;
        while let Some(place) = self.take_pending(from..self.order.len()) {
            let (node, start) = (&mut self.nodes[self.order[place]], limbs.len());
            if let Function::Memory(memory) = &mut node.function {
                limbs.extend(node.place.clone().map(|word| self.words[word]));
                memory.clock(&self.words, &mut limbs[start..], &mut self.random);
                self.pending[place / 64] |= u64::from(memory.has_hidden_state()) << (place % 64);
                clocked.push((self.order[place], start..limbs.len()));
            }
            from = place + 1;
        }
        clocked.into_iter().for_each(|(node, range)| self.store(node, &mut limbs[range]));
    }

    /// Gives a node its output and, if that is new, marks its readers.
    fn store(&mut self, node: usize, limbs: &mut [u64]) {
        let Node { width, place, .. } = &self.nodes[node];
        limbs[place.len() - 1] &= u64::MAX >> (width.wrapping_neg() % 64);
        let mut is_new = false;
        for (held, &limb) in self.words[place.clone()].iter_mut().zip(&*limbs) {
            is_new |= std::mem::replace(held, limb) != limb;
        }
        if is_new {
            self.readers[node]
                .iter()
                .for_each(|place| self.pending[place / 64] |= 1 << (place % 64));
        }
    }

    /// The first of `places` that is pending, which it then no longer is.
    fn take_pending(&mut self, places: std::ops::Range<usize>) -> Option<usize> {
        let mut from = places.start;
        while from < places.end {
            match self.pending[from / 64] >> (from % 64) {
                0 => from = (from + 1).next_multiple_of(64),
                bits => {
                    let place = from + bits.trailing_zeros() as usize;
                    return (place < places.end).then(|| {
                        self.pending[place / 64] &= !(1 << (place % 64));
                        place
                    });
                }
            }
        }
        None
    }
}

/// The combinational nodes, each after those that it reads, by Kahn's algorithm.
fn levelised(nodes: &[Node]) -> Result<Vec<usize>> {
    let is_logic = |node: &usize| matches!(nodes[*node].function, Function::Logic(_));
    let (mut waits, mut readers) = (vec![0; nodes.len()], vec![Vec::new(); nodes.len()]);
    for node in (0..nodes.len()).filter(is_logic) {
        for operand in nodes[node].operands.iter().copied().filter(is_logic) {
            waits[node] += 1;
            readers[operand].push(node);
        }
    }
    let mut order =
        Vec::from_iter((0..nodes.len()).filter(|node| is_logic(node) && waits[*node] == 0));
    let mut done = 0;
    while let Some(&node) = order.get(done) {
        done += 1;
        for &reader in &readers[node] {
            waits[reader] -= 1;
            order.extend((waits[reader] == 0).then_some(reader));
        }
    }
    match waits.iter().any(|&count| count > 0) {
        true => Err(Error::Internal("the circuit has a combinational loop".into())),
        false => Ok(order),
    }
}
