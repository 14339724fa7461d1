//! Chooses the parts of a circuit that become lookups, each rounded once. As in mapping logic to LUTs,
//! the choice goes by area flow: a node's cost is shared among its readers.

use super::circuit::{Circuit, GROUPED_TERM_BITS, Id, Node};
use std::collections::{BTreeSet, HashSet};

/// The most bits that `table()` takes.
const MAX_TABLE_BITS: u32 = 12;
/// The most entries times steps in all lookups. Each command that reads the kernel works those out.
const MAX_TABULATED_STEPS: usize = 1 << 18;
/// The most entries in lookups that join several inputs: half of a small FPGA's block RAM.
const MAX_JOINED_ENTRIES: usize = 16 * 256;
/// A circuit with more adders than this is taken to be built on shared operators.
const MAX_UNSHARED_ADDERS: usize = 12;

/// Rough sizes, in entries of a table.
#[derive(Clone, Copy)]
struct Prices {
    product: f64,
    sum: f64,
    /// What a lookup takes, however few its entries.
    lookup: f64,
}

const WITH_OWN_OPERATORS: Prices = Prices { product: 36.0, sum: 260.0, lookup: 8.0 };
/// A shared step takes only a word of the program, and a place for its result.
const WITH_SHARED_OPERATORS: Prices = Prices { product: 6.0, sum: 12.0, lookup: 12.0 };

pub(super) struct Mapping {
    /// How many nodes and outputs read each node.
    pub readers: Vec<usize>,
    /// Whether each node is read from one ROM.
    pub is_lookup: Vec<bool>,
    /// Whether each has hardware, and is not only a part of some lookup.
    pub is_built: Vec<bool>,
    pub adders: usize,
    /// The rough size of all that is built, as if each step had an operator of its own.
    pub size: f64,
    pub steps: usize,
}

impl Mapping {
    pub fn new(circuit: &Circuit, outputs: &[Id]) -> Self {
        let within_limit = |prices| {
            // Lookups of several inputs give way first, and then those that only fold a weight in.
            let joined = (0..=GROUPED_TERM_BITS).rev().map(|bits| [MAX_TABLE_BITS, bits]);
            let limits = joined.chain((0..MAX_TABLE_BITS).rev().map(|bits| [bits, 0]));
            let mut mappings = limits.map(|bits| Self::priced(circuit, outputs, prices, bits));
            let found = mappings.find(|mapping| mapping.is_within_limits(circuit));
            found.expect("with no bits only the model's own tables are lookups")
        };
        Some(within_limit(WITH_OWN_OPERATORS))
            .filter(|unshared| unshared.adders <= MAX_UNSHARED_ADDERS)
            .unwrap_or_else(|| within_limit(WITH_SHARED_OPERATORS))
    }

    pub fn unread_inputs(&self, circuit: &Circuit) -> BTreeSet<usize> {
        let mut unread = BTreeSet::from_iter(0..circuit.inputs.len());
        for (node, _) in circuit.nodes.iter().zip(&self.readers).filter(|(_, count)| **count > 0) {
            if let Node::Table(indexes, _) = &**node {
                indexes.iter().for_each(|index| _ = unread.remove(&index.input));
            }
        }
        unread
    }

    /// `most_bits` is for a lookup of one input, and for one of several.
    fn priced(circuit: &Circuit, outputs: &[Id], prices: Prices, most_bits: [u32; 2]) -> Self {
        let nodes = &circuit.nodes;
        let mut readers = vec![0; nodes.len()];
        outputs.iter().for_each(|&id| readers[id] += 1);
        for (id, node) in nodes.iter().enumerate().rev() {
            if readers[id] > 0 {
                node.operands().iter().for_each(|&operand| readers[operand] += 1);
            }
        }
        let (mut flows, mut is_lookup) = (vec![0.0; nodes.len()], vec![false; nodes.len()]);
        for (id, node) in nodes.iter().enumerate().filter(|(id, _)| readers[*id] > 0) {
            let of_operands = node.operands().iter().map(|&x| flows[x] / readers[x] as f64);
            flows[id] = prices.of_operators(node) + of_operands.sum::<f64>();
            let is_table = matches!(**node, Node::Table(..));
            let most_bits = if is_table {
                MAX_TABLE_BITS
            } else {
                most_bits[usize::from(circuit.joins_inputs(id))]
            };
            let bits = circuit.address_bits(id).filter(|bits| (1..=most_bits).contains(bits));
            if let Some(rom) = bits.map(|bits| prices.of_rom(1 << bits))
                && (rom <= flows[id] || is_table)
            {
                (flows[id], is_lookup[id]) = (rom, true);
            }
        }

        let is_built = vec![false; nodes.len()];
        let mut mapping = Self { readers, is_lookup, is_built, adders: 0, size: 0.0, steps: 0 };
        outputs.iter().for_each(|&id| mapping.is_built[id] = true);
        (0..nodes.len()).rev().for_each(|id| mapping.cover(circuit, id));
        mapping
    }

    /// Counts a node's hardware, once all that read it have been counted.
    fn cover(&mut self, circuit: &Circuit, id: Id) {
        let node = &*circuit.nodes[id];
        if !self.is_built[id] || matches!(node, Node::Constant(_)) {
            return;
        }
        if let Some(bits) = circuit.address_bits(id).filter(|_| self.is_lookup[id]) {
            self.size += WITH_OWN_OPERATORS.of_rom(1 << bits);
            self.steps += 1;
            return;
        }
        let operators = node.operands().len().saturating_sub(1);
        self.size += WITH_OWN_OPERATORS.of_operators(node);
        self.steps += operators.max(1);
        self.adders += if let Node::Sum(_) = node { operators } else { 0 };
        node.operands().iter().for_each(|&operand| self.is_built[operand] = true);
    }

    fn is_within_limits(&self, circuit: &Circuit) -> bool {
        let (mut work, mut joined_entries) = (0, 0);
        for id in (0..self.is_built.len()).filter(|&id| self.is_built[id] && self.is_lookup[id]) {
            let entries = 1 << circuit.address_bits(id).expect("it is a lookup");
            joined_entries += if circuit.joins_inputs(id) { entries } else { 0 };
            let (mut seen, mut pending) = (HashSet::new(), circuit.nodes[id].operands().to_vec());
            while let Some(inner) = pending.pop() {
                work += entries;
                if work > MAX_TABULATED_STEPS {
                    return false;
                }
                if seen.insert(inner) {
                    pending.extend(circuit.nodes[inner].operands());
                }
            }
        }
        joined_entries <= MAX_JOINED_ENTRIES
    }
}

impl Prices {
    fn of_rom(self, entries: usize) -> f64 {
        self.lookup + entries as f64
    }

    fn of_operators(self, node: &Node) -> f64 {
        match node {
            Node::Constant(_) => 0.0,
            Node::Table(_, entries) => self.of_rom(entries.len()),
            Node::Product(factors) => self.product * (factors.len() - 1) as f64,
            Node::Sum(terms) => self.sum * (terms.len() - 1) as f64,
            Node::Quotient(_) => self.product,
        }
    }
}
