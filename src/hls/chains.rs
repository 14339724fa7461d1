//! Chains of steps from one narrow value. A ROM of the model's results takes the place of each.

use super::network::{AnnotatedGraph, depths, has_table};
use crate::design::{Design, Type};
use crate::graph::{Graph, Input, Label, Node, NodeId, NodeMap, Operation, Output};
use crate::model::{Flag, Interpreter, Model, State};
use crate::netlist::{Bus, Module};
use crate::operators::word::Packed;
use crate::support::error::Result;

/// A wider value would take more than a few block RAMs.
pub(crate) const MAX_SOURCE_BITS: u32 = 10;
/// With its flags, a result must fit a ROM's word.
const MAX_RESULT_BITS: u32 = 60;
/// The rough size of an operator, in one-bit adders for each bit of its ports.
const PLAIN_SIZE: f64 = 0.5;
const SIZE_WITH_TABLE: f64 = 4.0;

/// The steps from one narrow value to one that the rest of a kernel reads.
#[derive(Clone, Debug)]
pub(crate) struct TabulatedCone(Graph);

impl TabulatedCone {
    fn between(
        graph: &Graph,
        source: NodeId,
        end: NodeId,
        is_inside: impl Fn(NodeId) -> bool,
    ) -> Self {
        let (mut chain, ty) = (Graph::default(), graph[source].ty);
        chain.inputs.push(Input { ty, ..Input::word("x") });
        let mut copies =
            graph.map_to(chain.push(Node::new(Operation::Input(0), &[], ty), Label::default()));
        for (id, node) in graph.nodes().filter(|(id, _)| *id <= end && is_inside(*id)) {
            let operands = copies.of(&node.operands).iter().copied().collect();
            let label = Label { name: graph.labels[id].name.clone(), ..Label::default() };
            copies[id] = chain.push(Node { operands, ..node.clone() }, label);
        }
        chain.outputs.push(Output { name: "result".into(), node: copies[end] });
        Self(chain.pruned())
    }

    /// The user's names for the values inside it.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let inner = self.0.labels.iter().filter(|(id, _)| *id != self.0.result());
        inner.filter_map(|(_, label)| label.name.as_deref())
    }

    fn widths(&self, design: &Design) -> [u32; 2] {
        [self.0.inputs[0].ty, self.0[self.0.result()].ty].map(|ty| ty.width(design))
    }

    /// For each value of the source, the result with its flags above it.
    pub fn words(&self, model: &Model) -> Result<Vec<u64>> {
        let (interpreter, [source_bits, width]) =
            (Interpreter::new(model, &self.0)?, self.widths(model.design()));
        let word = |x: u128| {
            let (outputs, flag) =
                interpreter.step(&mut State::default(), &[(x, 0)], true).expect("it has no sum");
            u64::from(Flag::bits(flag)) << width | outputs[0] as u64
        };
        Ok((0..1 << source_bits).map(word).collect())
    }

    /// Words of about the right size, for a model with no fitted sums.
    pub fn sketch(&self, design: &Design) -> Vec<u64> {
        let ([source_bits, width], mut random) = (self.widths(design), fastrand::Rng::with_seed(1));
        (0..1 << source_bits).map(|_| random.u64(..1 << width)).collect()
    }
}

/// The body of a chain's module.
pub(super) fn lookup(m: &mut Module, x: &Bus, words: &[u64], width: u32) -> Packed {
    let entry = m.rom("entry", x, words, width + 3);
    let [invalid, overflow, underflow] = Flag::ALL.map(|flag| entry.bit(width + flag.place()));
    Packed { word: entry.resized(width), invalid, overflow, underflow }
}

impl AnnotatedGraph {
    /// The same results, with a lookup for each chain that is smaller as a ROM.
    pub fn with_lookups(mut self, design: &Design) -> Self {
        let mut next = 0;
        loop {
            let is_source = |(id, node): &(NodeId, &Node)| {
                let is_wiring =
                    matches!(node.operation, Operation::Scale(_) | Operation::Lookup(_));
                let is_narrow =
                    node.ty != Type::Boolean && node.ty.width(design) <= MAX_SOURCE_BITS;
                id.index() >= next && self.depths[*id].is_some() && is_narrow && !is_wiring
            };
            let Some((source, _)) = self.graph.nodes().find(is_source) else { return self };
            let (network, source) =
                self.with_lookups_from(design, source).unwrap_or((self, source.index()));
            (self, next) = (network, source + 1);
        }
    }

    /// For each node, whether it is a function of `source` alone, and if so whether any step to it rounds.
    fn followers(&self, source: NodeId) -> NodeMap<Option<bool>> {
        let mut rounds = NodeMap::<Option<bool>>::with_capacity(self.graph.len());
        for (id, node) in self.graph.nodes() {
            let is_known =
                |&operand: &NodeId| rounds[operand].is_some() || self.depths[operand].is_none();
            let follows = node.operands.iter().all(is_known)
                && node.strict_operands().iter().any(|&operand| rounds[operand].is_some())
                && !matches!(node.operation, Operation::Accumulate);
            let has_word = || {
                self.graph.operator(id).has_word()
                    || rounds.of(&node.operands).iter().any(|rounds| *rounds == Some(true))
            };
            rounds.push(if id == source { Some(false) } else { follows.then(has_word) });
        }
        rounds
    }

    /// All the steps on words go or none does, so that a proof knows which to look for. Exact steps in
    /// fixed point stay where something else reads them. Also gives the source's new index.
    fn with_lookups_from(&self, design: &Design, source: NodeId) -> Option<(Self, usize)> {
        let (graph, rounds, costs) =
            (&self.graph, self.followers(source), &design.technology().costs);
        let goes = |id: NodeId| rounds[id] == Some(true);
        let readers =
            graph.nodes().filter(|(id, _)| !goes(*id)).flat_map(|(id, _)| graph.predecessors(id));
        let mut ends =
            Vec::from_iter(readers.copied().chain(graph.output_nodes()).filter(|&id| goes(id)));
        ends.sort();
        ends.dedup();

        let width = |id: NodeId| graph[id].ty.width(design);
        let operator_size = |(id, node): (NodeId, &Node)| {
            let bits = node.operands.iter().map(|&operand| width(operand)).sum::<u32>() + width(id);
            costs.adder
                * f64::from(bits)
                * if has_table(node) { SIZE_WITH_TABLE } else { PLAIN_SIZE }
        };
        let as_operators: f64 = graph.nodes().filter(|(id, _)| goes(*id)).map(operator_size).sum();
        let as_roms: f64 = ends.iter().map(|&end| costs.rom(1 << width(source), width(end))).sum();
        if as_roms >= as_operators || ends.iter().any(|&end| width(end) > MAX_RESULT_BITS) {
            return None;
        }

        let is_inside =
            |id: NodeId| id != source && rounds[id].is_some() || self.depths[id].is_none();
        let (mut chains, mut ranges) = (self.chains.clone(), self.ranges.clone());
        let mut with_all = graph.clone();
        for &end in &ends {
            // A lookup raises whatever its steps may, and finds an invalid source too.
            let steps = graph.needed_by([end]);
            let inner =
                graph.nodes().filter(|(id, _)| steps[*id] && (is_inside(*id) || *id == source));
            ranges[end] = inner
                .fold(ranges[end].clone(), |range, (id, _)| range.with_flags_of(&self.ranges[id]));
            with_all
                .replace(end, Node::new(Operation::Lookup(chains.len()), &[source], graph[end].ty));
            chains.push(TabulatedCone::between(graph, source, end, is_inside));
        }
        let is_kept = with_all.ever_needed_by(with_all.output_nodes());
        let ranges =
            ranges.iter().filter(|(id, _)| is_kept[*id]).map(|(_, range)| range.clone()).collect();
        let graph = with_all.pruned();
        let index = is_kept.values().take(source.index()).filter(|is_kept| **is_kept).count();
        Some((Self { depths: depths(&graph), graph, ranges, chains, ..self.clone() }, index))
    }
}
