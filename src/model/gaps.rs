//! The gaps of tables whose address follows from a few inputs alone, found by trying every code.
//!
//! Ranges cannot follow such an address: with two inputs of three states each, gaps lie between its entries.

use super::Model;
use crate::design::Type;
use crate::graph::{ConstantTable, Graph, MAX_ADDRESS_BITS, Node, NodeId, NodeMap, Operation};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// The most codes times steps that are tried. Any further table keeps its gaps.
const MAX_WORK: usize = 1 << 23;

/// For some of a graph's inputs, by their indexes: whether each code is in the set.
pub(crate) type CodeSets = BTreeMap<usize, Vec<bool>>;

/// An address, for each combination of the codes of the inputs that it reads.
struct Addresses {
    /// Each input and its bits. The first is lowest in a combination.
    inputs: Vec<(usize, u32)>,
    by_combination: Vec<usize>,
}

impl Addresses {
    /// Each input, and its code.
    fn codes(&self, mut combination: usize) -> impl Iterator<Item = (usize, usize)> {
        self.inputs.iter().map(move |&(input, bits)| {
            let code = combination % (1 << bits);
            combination >>= bits;
            (input, code)
        })
    }
}

pub(crate) struct Gaps<'a> {
    graph: &'a Graph,
    /// The tables of words that have gaps.
    tables: BTreeMap<NodeId, (&'a ConstantTable, Rc<Addresses>)>,
}

fn is_gap(table: &ConstantTable, address: usize) -> bool {
    table.numbers().get(address).is_none_or(Option::is_none)
}

/// For each node of exact steps on a few inputs, those inputs and their bits.
fn direct_inputs(graph: &Graph) -> NodeMap<Option<BTreeSet<(usize, u32)>>> {
    graph.evaluate::<Option<BTreeSet<_>>>(|node, operands| {
        let (bits, mut inputs) = (node.ty.fixed()?.bits, BTreeSet::new());
        match node.operation {
            Operation::Input(index) => _ = inputs.insert((index, bits)),
            Operation::Constant(_)
            | Operation::Exact(_)
            | Operation::Scale(_)
            | Operation::Convert => {}
            _ => return None,
        }
        for operand in operands.iter() {
            inputs.extend(operand.as_ref()?);
        }
        (inputs.iter().map(|input| input.1).sum::<u32>() <= MAX_ADDRESS_BITS).then_some(inputs)
    })
}

impl<'a> Gaps<'a> {
    pub fn of(model: &Model, graph: &'a Graph) -> Self {
        let with_gaps = |(id, node): (NodeId, &'a Node)| {
            let Operation::Table(table) = &node.operation else { return None };
            let bits = graph[node.operands[0]].ty.fixed()?.bits;
            let addresses = if bits <= MAX_ADDRESS_BITS { 1 << bits } else { 0 };
            let entries = table.numbers().iter().flatten().count();
            (node.ty == Type::Word && (1..addresses).contains(&entries)).then_some((id, &**table))
        };
        let (candidates, mut tables) =
            (Vec::from_iter(graph.nodes().filter_map(with_gaps)), BTreeMap::new());
        if candidates.is_empty() {
            return Self { graph, tables };
        }
        let (direct, mut known, mut work) = (direct_inputs(graph), BTreeMap::new(), 0);
        for (id, table) in candidates {
            let address = graph[id].operands[0];
            let addresses = known.entry(address).or_insert_with(|| {
                let inputs = Vec::from_iter(direct[address].clone()?);
                every_address(model, graph, address, inputs, &mut work).map(Rc::new)
            });
            tables.extend(addresses.clone().map(|addresses| (id, (table, addresses))));
        }
        Self { graph, tables }
    }

    pub fn tables(&self) -> impl Iterator<Item = NodeId> {
        self.tables.keys().copied()
    }

    /// The inputs that their addresses read.
    pub fn inputs(&self) -> BTreeSet<usize> {
        self.tables.values().flat_map(|(_, own)| &own.inputs).map(|input| input.0).collect()
    }

    /// The codes that lead to a gap of this table, whatever the other inputs are.
    pub fn codes_with_no_entry(&self, id: NodeId) -> CodeSets {
        let (table, addresses) = &self.tables[&id];
        let all = addresses.inputs.iter().map(|&(input, bits)| (input, vec![true; 1 << bits]));
        let mut sets = CodeSets::from_iter(all);
        for (combination, &address) in addresses.by_combination.iter().enumerate() {
            for (input, code) in addresses.codes(combination).filter(|_| !is_gap(table, address)) {
                sets.get_mut(&input).expect("it is read")[code] = false;
            }
        }
        sets
    }

    /// The graph with no gaps in each table whose gaps only codes in `excluded` lead to, if it has one.
    pub fn filled(&self, excluded: &CodeSets) -> Option<Graph> {
        let mut filled = None;
        for (&id, (table, addresses)) in &self.tables {
            let node = &self.graph[id];
            let bits = self.graph[node.operands[0]].ty.fixed().map_or(0, |fixed| fixed.bits);
            let mut sources =
                Vec::from_iter((0..1 << bits).map(|at| (!is_gap(table, at)).then_some(at)));
            let is_excluded =
                |(input, code): (usize, usize)| excluded.get(&input).is_some_and(|set| set[code]);
            let mut reached = (0..).zip(&addresses.by_combination);
            if reached.any(|(at, &address)| {
                sources[address].is_none() && !addresses.codes(at).any(is_excluded)
            }) {
                continue;
            }
            restrict(&mut sources);
            let entries = sources.into_iter().map(|source| table.numbers()[source?].clone());
            let operation = Operation::Table(ConstantTable::Numbers(entries.collect()).into());
            filled
                .get_or_insert_with(|| self.graph.clone())
                .replace(id, Node { operation, ..node.clone() });
        }
        filled
    }
}

fn every_address(
    model: &Model,
    graph: &Graph,
    address: NodeId,
    inputs: Vec<(usize, u32)>,
    work: &mut usize,
) -> Option<Addresses> {
    let count = 1 << inputs.iter().map(|input| input.1).sum::<u32>();
    let (mut steps, mut pending) = (BTreeMap::<NodeId, Vec<u128>>::new(), vec![address]);
    while let Some(id) = pending.pop() {
        if steps.insert(id, Vec::new()).is_none() {
            pending.extend(&graph[id].operands);
            *work += count;
        }
        if *work > MAX_WORK {
            return None;
        }
    }
    let addresses = Addresses { inputs, by_combination: Vec::new() };
    for id in Vec::from_iter(steps.keys().copied()) {
        let operator = graph.operator(id);
        let value = |combination: usize| match operator.operation {
            Operation::Input(index) => {
                let own = addresses.codes(combination).find(|(input, _)| *input == index);
                own.expect("it is read").1 as u128
            }
            _ => {
                let operands =
                    Vec::from_iter(graph[id].operands.iter().map(|x| steps[x][combination]));
                model.compute(&operator, &operands, |_| 0).bits
            }
        };
        let values = (0..count).map(value).collect();
        steps.insert(id, values);
    }
    Some(Addresses {
        by_combination: steps[&address].iter().map(|&bits| bits as usize).collect(),
        ..addresses
    })
}

/// Coudert and Madre's restrict operator: a half that is all gaps becomes a copy of the other half, so
/// that the ROM's logic need not read that bit of the address.
fn restrict(sources: &mut [Option<usize>]) {
    if sources.len() < 2 {
        return;
    }
    let (low, high) = sources.split_at_mut(sources.len() / 2);
    let (kept, other) = if low.iter().any(Option::is_some) { (low, high) } else { (high, low) };
    restrict(kept);
    if other.iter().any(Option::is_some) { restrict(other) } else { other.copy_from_slice(kept) }
}
