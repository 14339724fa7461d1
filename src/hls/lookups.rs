//! Lookups: where several steps follow from one narrow value alone, a constant table of the model's
//! results takes their place.

use super::annotated::{AnnotatedGraph, Sharing, depths, has_table};
use super::cone::TabulatedCone;
use super::schedule::MAX_SMALL_STEPS;
use crate::design::{Design, Type};
use crate::graph::{ConstantTable, Node, NodeId, NodeMap, Operation};
use crate::model::{Model, ValueRange};
use crate::support::error::Result;
use std::collections::{BTreeMap, BTreeSet, HashMap};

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
    pub fn with_lookups(self, design: &Design, steps_per_operator: usize) -> Self {
        let mut search = Search::new(self, design, steps_per_operator);
        for source in Vec::from_iter(search.kernel.graph.nodes().map(|(id, _)| id)) {
            if search.is_source(source) {
                search.try_source(source);
            }
        }
        let all = search.kernel;
        if !all.has_lookups() {
            return all;
        }
        let is_kept = all.graph.ever_needed_by(all.graph.output_nodes());
        let (graph, ranges, cones) =
            (all.graph.pruned(), all.ranges.filtered(&is_kept), all.cones.filtered(&is_kept));
        Self { depths: depths(&graph), graph, ranges, cones, ..all }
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
}

/// It looks only at what follows from each source, so its time is near linear in the steps.
struct Search<'a> {
    kernel: AnnotatedGraph,
    design: &'a Design,
    steps_per_operator: usize,
    /// The nodes and delays that read each node, and whether it is an output.
    readers: NodeMap<Vec<NodeId>>,
    is_output: NodeMap<bool>,
    /// The steps that a lookup has taken the place of.
    is_gone: NodeMap<bool>,
    /// The class of each step that shares an operator, and how many steps each class has left.
    classes: NodeMap<Option<usize>>,
    class_sizes: Vec<usize>,
    /// Whether its values wait in register files, so that a shared step costs no logic at all.
    is_large: bool,
}

impl<'a> Search<'a> {
    fn new(kernel: AnnotatedGraph, design: &'a Design, steps_per_operator: usize) -> Self {
        let graph = &kernel.graph;
        let (mut readers, mut is_output) = (graph.map_to(Vec::new()), graph.map_to(false));
        for (id, _) in graph.nodes() {
            graph.predecessors(id).iter().for_each(|&from| readers[from].push(id));
        }
        graph.output_nodes().for_each(|id| is_output[id] = true);
        let (mut classes, mut class_sizes) = (graph.map_to(None), Vec::new());
        if kernel.shares_operators {
            for steps in kernel.classes(design, Sharing::Large) {
                steps.iter().for_each(|&id| classes[id] = Some(class_sizes.len()));
                class_sizes.push(steps.len());
            }
        }
        let (is_gone, is_large) =
            (graph.map_to(false), class_sizes.iter().sum::<usize>() > MAX_SMALL_STEPS);
        Self {
            kernel,
            design,
            steps_per_operator,
            readers,
            is_output,
            is_gone,
            classes,
            class_sizes,
            is_large,
        }
    }

    fn width(&self, id: NodeId) -> u32 {
        self.kernel.graph[id].ty.width(self.design)
    }

    fn is_source(&self, id: NodeId) -> bool {
        let node = &self.kernel.graph[id];
        let is_wiring = matches!(node.operation, Operation::Scale(_) | Operation::Table(_));
        let is_narrow = node.ty != Type::Boolean && self.width(id) <= MAX_SOURCE_BITS;
        !self.is_gone[id] && self.kernel.depths[id].is_some() && is_narrow && !is_wiring
    }

    /// The functions of `source` alone that have a step which rounds on the way to them.
    fn rounded_followers(&self, source: NodeId) -> BTreeSet<NodeId> {
        let (graph, mut rounds) = (&self.kernel.graph, BTreeMap::from([(source, false)]));
        let mut pending = BTreeSet::from_iter(self.readers[source].iter().copied());
        while let Some(id) = pending.pop_first() {
            let node = &graph[id];
            let is_known = |x: &NodeId| rounds.contains_key(x) || self.kernel.depths[*x].is_none();
            let follows = node.operands.iter().all(is_known)
                && node.strict_operands().iter().any(|x| rounds.contains_key(x))
                && !node.operation.varies()
                && !self.is_gone[id];
            if follows {
                let has_word = graph.operator(id).has_word()
                    || node.operands.iter().any(|x| rounds.get(x) == Some(&true));
                rounds.insert(id, has_word);
                pending.extend(&self.readers[id]);
            }
        }
        rounds.into_iter().filter(|&(_, rounds)| rounds).map(|(id, _)| id).collect()
    }

    /// The rough size of the operators that are spared if `steps` need none.
    fn spared_size(&self, steps: &BTreeSet<NodeId>) -> f64 {
        let mut left = HashMap::new();
        let size = |&id: &NodeId| {
            let node = &self.kernel.graph[id];
            let bits = node.operands.iter().map(|&x| self.width(x)).sum::<u32>() + self.width(id);
            // A step that shares an operator mostly spares only its inputs of the multiplexers.
            let spares_operator = self.classes[id].is_none_or(|class| {
                let count = left.entry(class).or_insert(self.class_sizes[class]);
                *count -= 1;
                *count % self.steps_per_operator == 0
            });
            f64::from(bits)
                * match spares_operator {
                    true if has_table(node) => SIZE_WITH_TABLE,
                    false if self.is_large => 0.0,
                    _ => PLAIN_SIZE,
                }
        };
        self.design.technology().costs.adder * steps.iter().map(size).sum::<f64>()
    }

    /// All the steps on words go or none does, so that a proof knows which to look for. Exact steps in
    /// fixed point stay where something else reads them.
    fn try_source(&mut self, source: NodeId) {
        let steps = self.rounded_followers(source);
        let is_end = |&&id: &&NodeId| {
            self.is_output[id] || self.readers[id].iter().any(|reader| !steps.contains(reader))
        };
        let ends = Vec::from_iter(steps.iter().filter(is_end).copied());
        let costs = &self.design.technology().costs;
        let rom_size = |&end: &NodeId| costs.rom(1 << self.width(source), self.width(end));
        let is_smaller = ends.iter().map(rom_size).sum::<f64>() < self.spared_size(&steps);
        if !is_smaller || ends.iter().any(|&end| self.width(end) > MAX_RESULT_BITS) {
            return;
        }
        let lookups = Vec::from_iter(ends.iter().map(|&end| self.cone(source, end)));
        for (end, (cone, range)) in ends.into_iter().zip(lookups) {
            let table = sketch(self.width(source), self.width(end), end.index());
            let AnnotatedGraph { graph, ranges, cones, .. } = &mut self.kernel;
            graph.replace(end, Node::new(Operation::Table(table.into()), &[source], graph[end].ty));
            (cones[end], ranges[end]) = (Some(cone), range);
        }
        for id in steps {
            self.is_gone[id] = true;
            self.classes[id].into_iter().for_each(|class| self.class_sizes[class] -= 1);
        }
    }

    /// The steps from `source` to `end`, and the range of their lookup.
    fn cone(&self, source: NodeId, end: NodeId) -> (TabulatedCone, ValueRange) {
        let AnnotatedGraph { graph, ranges, .. } = &self.kernel;
        let (mut steps, mut pending) = (BTreeSet::new(), vec![end]);
        while let Some(id) = pending.pop() {
            if id != source && steps.insert(id) {
                pending.extend(&graph[id].operands);
            }
        }
        // A lookup raises whatever its steps may, and finds an invalid source too.
        let with_flags = |range: ValueRange, &id: &NodeId| range.with_flags_of(&ranges[id]);
        let range = steps.iter().chain([&source]).fold(ranges[end].clone(), with_flags);
        (TabulatedCone::of_steps(graph, source, steps.into_iter()), range)
    }
}
