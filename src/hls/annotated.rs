//! A graph with what its hardware may assume: the values that can reach each node, for any inputs
//! that are let in. An operator leaves out whatever else it would have to handle.

use super::cone::TabulatedCone;
use crate::design::{Design, Op};
use crate::graph::function::Function;
use crate::graph::{Graph, Node, NodeId, NodeMap, Operation, Operator, WordOp};
use crate::model::functions::{ANGLES, remainders};
use crate::model::{CodeSets, Conversion, Model, Screen, ValueRange};

use crate::tables::{Gaussians, Request, bits_for};
use std::collections::HashMap;

/// About how many plain operators take as long as one with a table.
const TABLE_DEPTH: u32 = 4;

/// Fewer small steps than this are smaller apart than with multiplexers.
const MIN_SMALL_CLASS: usize = 4;
/// With its flags, a constant operand of a shared operator must fit a field of the program.
const MAX_SHARED_BITS: u32 = 60;

/// Which steps take turns on operators.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Sharing {
    /// Those whose operators are larger than their multiplexers.
    #[default]
    Large,
    /// Comparisons, selections and exact steps too, where there are several of a kind.
    All,
}

#[derive(Clone, Debug)]
pub(crate) struct AnnotatedGraph {
    /// No two of its nodes are equal.
    pub graph: Graph,
    pub(super) ranges: NodeMap<ValueRange>,
    /// The rough time at which each node is ready. A node that no input reaches has none.
    pub(super) depths: NodeMap<Option<u32>>,
    /// The words of each input that are let in, if that is not all of them.
    pub admitted: Vec<Option<ValueRange>>,
    /// The codes that a [`Screen`] refuses, if the graph is that of one.
    pub refused: CodeSets,
    /// Whether steps take turns on operators, as they do with an interval above 1.
    pub shares_operators: bool,
    /// Whether it may spend block RAMs and clock rate to save logic. Otherwise it is taken to be a part
    /// among others, which has block RAM only for its tables.
    pub is_whole_job: bool,
    /// Whether tables share ROMs. A kernel with no table of its own keeps its lookups apart, and so
    /// keeps the latencies that it has always been able to meet.
    pub(super) shares_roms: bool,
    /// For each lookup, the steps that it stands for.
    pub(super) cones: NodeMap<Option<TabulatedCone>>,
}

fn is_wiring(node: &Node) -> bool {
    matches!(node.operation, Operation::Scale(_)) || node.operation.is(WordOp::Negate)
}

pub(super) fn has_table(node: &Node) -> bool {
    match &node.operation {
        Operation::Convert => true,
        Operation::Word(op) if op.needs_root_of_two() => true,
        _ => node.alu_op().is_some_and(Op::is_sum),
    }
}

pub(super) fn depths(graph: &Graph) -> NodeMap<Option<u32>> {
    graph.evaluate::<Option<u32>>(|node, operands| {
        let ready = operands.iter().copied().max().flatten();
        match node.operation {
            Operation::Input(_) | Operation::Previous(_) | Operation::Channel(_) => Some(0),
            Operation::Accumulate => Some(ready.unwrap_or(0) + 1),
            _ if is_wiring(node) => ready,
            _ => Some(ready? + if has_table(node) { TABLE_DEPTH } else { 1 }),
        }
    })
}

impl AnnotatedGraph {
    pub fn new(design: &Design, graph: &Graph, admitted: Vec<Option<ValueRange>>) -> Self {
        let model = Model::without_fitted_sums(design);
        let (graph, refused) = match Screen::of(&model, graph) {
            Some(screen) => (screen.graph.shared(), screen.refused),
            None => (graph.shared(), CodeSets::new()),
        };
        let depths = depths(&graph);
        let shares_roms =
            graph.nodes().any(|(_, node)| matches!(node.operation, Operation::Table(_)));
        let inputs = admitted
            .iter()
            .zip(&graph.inputs)
            .map(|(range, input)| range.clone().unwrap_or_else(|| model.every_value(input.ty)));
        let ranges = model.ranges(&graph, &Vec::from_iter(inputs));
        let cones = graph.map_to(None);
        Self {
            ranges,
            graph,
            depths,
            admitted,
            refused,
            shares_operators: false,
            is_whole_job: false,
            shares_roms,
            cones,
        }
    }

    pub(super) fn needs_operator(&self, id: NodeId) -> bool {
        let node = &self.graph[id];
        let has_none =
            node.operands.is_empty() || node.operation == Operation::Accumulate || is_wiring(node);
        self.depths[id].is_some() && !has_none
    }

    /// Steps with equal keys can share an operator. Also says whether that is a large one.
    pub(super) fn sharing_key(&self, design: &Design, id: NodeId) -> Option<(Operator, bool)> {
        self.depths[id]?;
        let operator = self.graph.operator(id);
        let is_large = match &operator.operation {
            operation if operation.varies() || matches!(operation, Operation::Scale(_)) => {
                return None;
            }
            Operation::Word(op) => !matches!(op, WordOp::Negate | WordOp::Abs),
            Operation::Table(_) => true,
            _ => Conversion::of(design, &operator)
                .is_some_and(|conversion| conversion.table.is_some()),
        };
        let is_difference = operator.operation.is(WordOp::Subtract);
        let operation = if is_difference { WordOp::Add.into() } else { operator.operation };
        let is_narrow = operator.operands.iter().all(|ty| ty.width(design) <= MAX_SHARED_BITS);
        let key = Operator { operation, has_equal_operands: false, ..operator };
        (is_large || is_narrow).then_some((key, is_large))
    }

    /// The sets of steps that can each share an operator, in the order of their first members.
    pub(super) fn classes(&self, design: &Design, sharing: Sharing) -> Vec<Vec<NodeId>> {
        let mut by_key = HashMap::<(Operator, bool), Vec<NodeId>>::new();
        for (id, _) in self.graph.nodes() {
            if let Some(key) = self.sharing_key(design, id) {
                by_key.entry(key).or_default().push(id);
            }
        }
        by_key.retain(|(_, is_large), steps| {
            *is_large || sharing == Sharing::All && steps.len() >= MIN_SMALL_CLASS
        });
        let mut classes = Vec::from_iter(by_key.into_values());
        classes.sort();
        classes
    }

    /// The parts of the Gaussian logs that a node reads, if it reads any.
    pub(super) fn gaussians_of(&self, id: NodeId) -> Option<Gaussians> {
        self.own_gaussians(id)
            .and_then(|own| if self.shares_operators { self.gaussians().pop() } else { Some(own) })
    }

    fn own_gaussians(&self, id: NodeId) -> Option<Gaussians> {
        let node = &self.graph[id];
        let op = node.alu_op().filter(|op| op.is_sum() && self.depths[id].is_some())?;
        let operands = self.ranges.of(&node.operands);
        let mut needs = Gaussians { sums: false, differences: false, input_bits: 0 };
        let mut distance = 0;
        for (x_negative, (x_low, x_high)) in operands[0].finite_parts() {
            for (y_negative, (y_low, y_high)) in operands[1].finite_parts() {
                let is_difference = x_negative ^ y_negative ^ (op == Op::Sub);
                if !node.has_equal_operands() || x_negative == y_negative {
                    *if is_difference { &mut needs.differences } else { &mut needs.sums } = true;
                    distance = distance.max(x_high - y_low).max(y_high - x_low);
                }
            }
        }
        needs.input_bits = bits_for(distance as u64).max(1);
        (needs.sums || needs.differences).then_some(needs)
    }

    /// The tables of its functions and conversions.
    pub fn tables(&self, design: &Design) -> Vec<Request> {
        let has =
            |operation: Operation| self.graph.nodes().any(|(_, node)| node.operation == operation);
        let called = Function::NAMED
            .into_iter()
            .filter(|named| has(Operation::Word(WordOp::Call(named.clone()))));
        let angles = ANGLES
            .into_iter()
            .filter(|_| has(Operation::Word(WordOp::Atan2)))
            .map(|pieces| remainders(design, &pieces));
        let of_functions = called
            .flat_map(|function| function.tables(design))
            .chain(angles)
            .map(|curves| Request::of_function(curves, design));
        let of_conversions = self.graph.nodes().filter_map(|(id, _)| {
            Conversion::of(design, &self.graph.operator(id))?.request(design)
        });
        let mut tables: Vec<Request> = Vec::new();
        for request in of_functions.chain(of_conversions) {
            if !tables.iter().any(|table| table.is_for_same_values(&request)) {
                tables.push(request);
            }
        }
        tables
    }

    /// One table serves all the operators that read the same curves, or all adders if they are shared.
    pub fn gaussians(&self) -> Vec<Gaussians> {
        let mut tables: Vec<Gaussians> = Vec::new();
        for needs in self.graph.nodes().filter_map(|(id, _)| self.own_gaussians(id)) {
            match tables
                .iter_mut()
                .find(|table| self.shares_operators || table.has_curves_of(needs))
            {
                Some(table) => {
                    *table = Gaussians {
                        sums: table.sums || needs.sums,
                        differences: table.differences || needs.differences,
                        input_bits: table.input_bits.max(needs.input_bits),
                    }
                }
                None => tables.push(needs),
            }
        }
        tables
    }
}
