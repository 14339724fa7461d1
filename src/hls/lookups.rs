//! Lookups: where several steps follow from one narrow value alone, a constant table of the model's
//! results takes their place.

use super::annotated::{AnnotatedGraph, depths, has_table};
use super::cone::TabulatedCone;
use crate::design::{Design, Type};
use crate::graph::{ConstantTable, Node, NodeId, NodeMap, Operation};
use crate::model::Model;
use crate::support::error::Result;

/// A wider value would take more than a few block RAMs.
pub(crate) const MAX_SOURCE_BITS: u32 = 10;
/// With its flags, a result must fit a ROM's word.
const MAX_RESULT_BITS: u32 = 60;
/// The rough size of an operator, in one-bit adders for each bit of its ports.
const PLAIN_SIZE: f64 = 0.5;
const SIZE_WITH_TABLE: f64 = 4.0;

/// A table of the right size, which stands in until the model's own tables are fitted.
fn sketch(source_bits: u32, result_bits: u32, seed: usize) -> ConstantTable {
    let mut random = fastrand::Rng::with_seed(seed as u64);
    ConstantTable::Results(
        (0..1 << source_bits).map(|_| (random.u128(..1 << result_bits), 0)).collect(),
    )
}

impl AnnotatedGraph {
    /// Puts a lookup in the place of each cone that is smaller as a ROM. The tables are only sketches
    /// until [`Self::with_filled_lookups`].
    pub fn with_lookups(mut self, design: &Design, steps_per_operator: usize) -> Self {
        let mut next = 0;
        loop {
            let is_source = |(id, node): &(NodeId, &Node)| {
                let is_wiring = matches!(node.operation, Operation::Scale(_) | Operation::Table(_));
                let is_narrow =
                    node.ty != Type::Boolean && node.ty.width(design) <= MAX_SOURCE_BITS;
                id.index() >= next && self.depths[*id].is_some() && is_narrow && !is_wiring
            };
            let Some((source, _)) = self.graph.nodes().find(is_source) else { return self };
            let (annotated, source) = self
                .with_lookups_from(design, source, steps_per_operator)
                .unwrap_or((self, source.index()));
            (self, next) = (annotated, source + 1);
        }
    }

    pub fn has_lookups(&self) -> bool {
        self.cones.values().any(Option::is_some)
    }

    /// Gives each lookup the results of `model`, so that the graph has the bits of the one without lookups.
    pub fn with_filled_lookups(&self, model: &Model) -> Result<Self> {
        let mut filled = self.clone();
        for (id, cone) in self.cones.iter() {
            if let Some(cone) = cone {
                let operation = Operation::Table(cone.table(model)?.into());
                filled.graph.replace(id, Node { operation, ..self.graph[id].clone() });
            }
        }
        filled.graph.debug_verify("filling lookups");
        Ok(filled)
    }

    /// For each node, whether it is a function of `source` alone, and if so whether any step to it rounds.
    fn followers(&self, source: NodeId) -> NodeMap<Option<bool>> {
        let mut rounds = NodeMap::<Option<bool>>::with_capacity(self.graph.len());
        for (id, node) in self.graph.nodes() {
            let is_known =
                |&operand: &NodeId| rounds[operand].is_some() || self.depths[operand].is_none();
            let follows = node.operands.iter().all(is_known)
                && node.strict_operands().iter().any(|&operand| rounds[operand].is_some())
                && !node.operation.varies();
            let has_word = || {
                self.graph.operator(id).has_word()
                    || rounds.of(&node.operands).iter().any(|rounds| *rounds == Some(true))
            };
            rounds.push(if id == source { Some(false) } else { follows.then(has_word) });
        }
        rounds
    }

    /// The rough size of the operators that are spared if the steps with `goes` need none.
    fn spared_size(
        &self,
        design: &Design,
        goes: impl Fn(NodeId) -> bool,
        steps_per_operator: usize,
    ) -> f64 {
        let mut classes = self.sharing_classes(design);
        let width = |id: NodeId| self.graph[id].ty.width(design);
        let size = |(id, node): (NodeId, &Node)| {
            let bits = node.operands.iter().map(|&operand| width(operand)).sum::<u32>() + width(id);
            // A step that shares an operator mostly spares only its inputs of the multiplexers.
            let class = self.sharing_key(design, id).and_then(|key| classes.get_mut(&key));
            let spares_operator = class.is_none_or(|steps| {
                steps.pop();
                steps.len() % steps_per_operator == 0
            });
            f64::from(bits)
                * if has_table(node) && spares_operator { SIZE_WITH_TABLE } else { PLAIN_SIZE }
        };
        design.technology().costs.adder
            * self.graph.nodes().filter(|(id, _)| goes(*id)).map(size).sum::<f64>()
    }

    /// All the steps on words go or none does, so that a proof knows which to look for. Exact steps in
    /// fixed point stay where something else reads them. Also gives the source's new index.
    fn with_lookups_from(
        &self,
        design: &Design,
        source: NodeId,
        steps_per_operator: usize,
    ) -> Option<(Self, usize)> {
        let (graph, rounds) = (&self.graph, self.followers(source));
        let goes = |id: NodeId| rounds[id] == Some(true);
        let read =
            graph.nodes().filter(|(id, _)| !goes(*id)).flat_map(|(id, _)| graph.predecessors(id));
        let ends = std::collections::BTreeSet::from_iter(
            read.copied().chain(graph.output_nodes()).filter(|&id| goes(id)),
        );

        let width = |id: NodeId| graph[id].ty.width(design);
        let rom_size =
            |&end: &NodeId| design.technology().costs.rom(1 << width(source), width(end));
        let is_smaller = ends.iter().map(rom_size).sum::<f64>()
            < self.spared_size(design, goes, steps_per_operator);
        if !is_smaller || ends.iter().any(|&end| width(end) > MAX_RESULT_BITS) {
            return None;
        }

        let is_inside =
            |id: NodeId| id != source && rounds[id].is_some() || self.depths[id].is_none();
        let mut all = self.clone();
        for &end in &ends {
            // A lookup raises whatever its steps may, and finds an invalid source too.
            let steps = graph.needed_by([end]);
            for (id, _) in
                graph.nodes().filter(|(id, _)| steps[*id] && (is_inside(*id) || *id == source))
            {
                all.ranges[end] = all.ranges[end].clone().with_flags_of(&self.ranges[id]);
            }
            let table = sketch(width(source), width(end), end.index());
            all.graph
                .replace(end, Node::new(Operation::Table(table.into()), &[source], graph[end].ty));
            all.cones[end] = Some(TabulatedCone::between(graph, source, end, is_inside));
        }
        let is_kept = all.graph.ever_needed_by(all.graph.output_nodes());
        let index = is_kept.values().take(source.index()).filter(|is_kept| **is_kept).count();
        let (graph, ranges, cones) =
            (all.graph.pruned(), all.ranges.filtered(&is_kept), all.cones.filtered(&is_kept));
        Some((Self { depths: depths(&graph), graph, ranges, cones, ..all }, index))
    }
}
