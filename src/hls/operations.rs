//! The operations that a kernel's hardware must do, each with the operator module that does it.
//! Constants are folded here, and a scaling by a power of two is only wiring.

use super::annotated::{AnnotatedGraph, Sharing};
use super::library::{Library, kind, ports};
use super::rings::{RingUse, Taps};
use super::schedule::{OpKind, OpTiming, Ordering, Schedule};
use super::shared_roms::{Place, SharedRoms};
use super::storage::RING_LATENCY;
use crate::design::{Op, Type};
use crate::graph::{Graph, Node, NodeId, NodeMap, Operation, Operator, WordOp};
use crate::model::{Flag, Model, ValueRange, ValueWithFlags};
use crate::netlist::{Module, PipelinedOperator};
use crate::operators::preconditions::Preconditions;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

const ALONE: OpKind = OpKind::Compute { class: None };

/// Where a node's value comes from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Constant(ValueWithFlags),
    /// The result of the operation with this index.
    Result(usize),
    /// Part of the word that such an operation reads from a ROM, from this bit up.
    Column(usize, u32),
}

/// The choices that are made before scheduling.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Style {
    pub sharing: Sharing,
    pub rings: RingUse,
}

#[derive(Clone, Copy)]
pub(super) enum Job {
    Input(usize),
    /// It reads the counter of so many channels.
    Channel(u32),
    Step(OperatorChoice),
    /// It writes the plain delay with this index. Its result is what that delay gives.
    Delay(usize),
    /// It writes the ring with this index.
    Write(usize),
    /// It reads a ring at some depth.
    Tap {
        ring: usize,
        depth: u32,
    },
    /// It moves a ring's taps on to the next operation.
    Advance,
}

/// A ring buffer, by the operations that use it.
pub(super) struct Ring {
    /// The index of its first delay.
    pub head: usize,
    pub write: usize,
    pub taps: Vec<usize>,
    /// A ring with one tap advances as that is read.
    pub advance: Option<usize>,
}

pub(super) struct HardwareOp {
    pub node: NodeId,
    pub job: Job,
    /// One for each data port of its module.
    pub operands: Vec<NodeId>,
    /// Its page, if it reads a ROM that has several.
    pub page: u64,
    timing: OpTiming,
}

impl HardwareOp {
    pub fn operator(&self) -> Option<OperatorChoice> {
        if let Job::Step(choice) = self.job { Some(choice) } else { None }
    }
    /// The bits of its result.
    pub fn width(&self) -> u32 {
        self.timing.width
    }

    /// Whether its result is read at the end.
    pub fn is_output(&self) -> bool {
        self.timing.is_output
    }
}

#[derive(Clone, Copy)]
pub(super) struct OperatorChoice {
    /// An index into [`Operations::modules`].
    pub module: usize,
    pub kind: &'static str,
}

#[derive(Default)]
pub(super) struct Operations {
    /// The inputs, taps and steps in the graph's order, and then the plain delays and the rings' others.
    pub all: Vec<HardwareOp>,
    pub origins: NodeMap<Origin>,
    pub modules: Vec<Rc<Module>>,
    pub rings: Vec<Ring>,
    /// The module that keeps the flags of a sum's terms.
    pub sticky_flags: Option<usize>,
}

/// The module that serves all of `steps`, and its kind. It takes the union of their ranges.
fn module_for(
    model: &Model,
    kernel: &AnnotatedGraph,
    library: &mut Library,
    steps: &[NodeId],
) -> (Rc<Module>, &'static str) {
    let AnnotatedGraph { graph, ranges, .. } = kernel;
    let has_equal_operands = steps.iter().all(|&id| graph[id].has_equal_operands());
    let operator = Operator { has_equal_operands, ..graph.operator(steps[0]) };
    if let (Operation::Accumulate, Type::Fixed(fixed)) = (&operator.operation, operator.ty) {
        return (library.accumulator(fixed), "sum");
    }
    let union = |node: &dyn Fn(NodeId) -> NodeId| {
        steps.iter().fold(ValueRange::default(), |all, &id| all.hull(&ranges[node(id)]))
    };
    let operands = Vec::from_iter(
        (0..ports(&operator).len()).map(|position| union(&|id| graph[id].operands[position])),
    );
    let given =
        Preconditions::of(model.design(), &operator, &Vec::from_iter(&operands), &union(&|id| id));
    let gaussians = steps.iter().find_map(|&id| kernel.gaussians_of(id));
    let has_both = steps.iter().any(|&id| graph[id].alu_op() != operator.alu_op());
    if has_both && operator.alu_op().is_some_and(Op::is_sum) {
        (library.adder_subtractor(given, gaussians), "add_sub")
    } else if operator.operation.is(WordOp::Negate) {
        (library.negator(given.x), "negate")
    } else {
        (library.module(&operator, given, gaussians), kind(&operator))
    }
}

impl Operations {
    pub fn new(
        model: &Model,
        kernel: &AnnotatedGraph,
        mut library: Library,
        interval: Option<u32>,
        style: Style,
    ) -> Self {
        let (graph, roms) = (&kernel.graph, SharedRoms::new(model, kernel, interval));
        let mut classes = match kernel.shares_operators {
            true => kernel.classes(model.design(), style.sharing),
            false => Vec::new(),
        };
        classes.iter_mut().for_each(|steps| steps.retain(|id| !roms.places.contains_key(id)));
        let mut class_of = graph.map_to(None);
        for steps in &classes {
            steps.iter().for_each(|&id| class_of[id] = Some(&steps[..]));
        }
        let (rings, mut taps) = (style.rings.rings(graph), HashMap::new());
        for (ring, own) in rings.iter().enumerate() {
            taps.extend(own.iter().map(|&(delay, depth)| (delay, Job::Tap { ring, depth })));
        }
        let plain =
            Vec::from_iter((0..graph.delays.len()).filter(|delay| !taps.contains_key(delay)));

        let (mut operations, mut choices) = (Self::default(), HashMap::new());
        let is_later_column = |id| matches!(roms.places.get(id), Some((_, Place::Column(1..))));
        let is_computed = |(id, node): &(NodeId, &Node)| {
            kernel.depths[*id].is_some() && !matches!(node.operation, Operation::Scale(_))
        };
        let first_delay = graph.nodes().filter(is_computed).count()
            - plain.len()
            - roms.places.keys().filter(|id| is_later_column(*id)).count();
        let op = |node: NodeId, kind, job, operands: &[NodeId]| {
            let timing = OpTiming::new(kind, graph[node].ty.width(model.design()));
            HardwareOp { node, job, operands: operands.into(), page: 0, timing }
        };
        for (id, node) in graph.nodes() {
            let origin = match node.operation {
                Operation::Input(index) => {
                    operations.add(op(id, OpKind::Input, Job::Input(index), &[]))
                }
                Operation::Channel(count) => {
                    operations.add(op(id, OpKind::Input, Job::Channel(count), &[]))
                }
                Operation::Previous(index) => match plain.binary_search(&index) {
                    Ok(place) => Origin::Result(first_delay + place),
                    Err(_) => operations.add(op(id, ALONE, taps[&index], &[])),
                },
                _ if kernel.depths[id].is_none() => operations.folded(kernel, &library, id),
                Operation::Scale(_) => operations.origins[node.operands[0]],
                Operation::Table(_) if roms.places.contains_key(&id) => {
                    let (index, place) = roms.places[&id];
                    let rom = &roms.all[index];
                    let choice = *choices.entry(rom.steps[0]).or_insert_with(|| OperatorChoice {
                        module: operations.index_of(library.shared_rom(rom)),
                        kind: "lookup",
                    });
                    let read = |class| {
                        op(id, OpKind::Compute { class }, Job::Step(choice), &node.operands)
                    };
                    match place {
                        Place::Page(page) => {
                            operations.add(HardwareOp { page, ..read(Some(choice.module)) })
                        }
                        Place::Column(0) => {
                            let mut whole = read(None);
                            whole.timing.width =
                                rom.pages[0].iter().map(|own| own.1.width(model.design())).sum();
                            operations.add(whole);
                            Origin::Column(operations.all.len() - 1, 0)
                        }
                        Place::Column(low) => {
                            Origin::Column(operations.op_of(rom.steps[0]).expect("it is read"), low)
                        }
                    }
                }
                _ => {
                    let steps = class_of[id].unwrap_or(std::slice::from_ref(&id));
                    let choice = *choices.entry(steps[0]).or_insert_with(|| {
                        let (module, kind) = module_for(model, kernel, &mut library, steps);
                        OperatorChoice { module: operations.index_of(module), kind }
                    });
                    let class = (steps.len() > 1).then_some(choice.module);
                    let count = if choice.kind == "square" { 1 } else { node.operands.len() };
                    operations.add(op(
                        id,
                        OpKind::Compute { class },
                        Job::Step(choice),
                        &node.operands[..count],
                    ))
                }
            };
            operations.origins.push(origin);
        }
        for index in plain {
            // It shows only its oldest value, which appears with the write before.
            let (delay, kind) = (&graph.delays[index], OpKind::Write { distance: 1 });
            operations.add(op(delay.node, kind, Job::Delay(index), &[delay.source]));
        }
        rings.iter().for_each(|taps| operations.add_ring(graph, taps));
        for node in graph.output_nodes().chain(graph.accumulators()) {
            operations
                .op_of(node)
                .into_iter()
                .for_each(|op| operations.all[op].timing.is_output = true);
        }
        operations.sticky_flags =
            graph.has_accumulators().then(|| operations.index_of(library.sticky_flags()));
        operations
    }

    fn add(&mut self, op: HardwareOp) -> Origin {
        self.all.push(op);
        Origin::Result(self.all.len() - 1)
    }

    /// Adds a ring's write and its advance, and puts the reads of its taps in order with those.
    fn add_ring(&mut self, graph: &Graph, taps: &Taps) {
        let (ring, head, write) = (self.rings.len(), taps[0].0, self.all.len());
        let read = |&(delay, _): &(usize, u32)| self.op_of(graph.delays[delay].node);
        let reads = Vec::from_iter(taps.iter().filter_map(read));
        let control = |job, operands: &[NodeId], after| {
            let timing = OpTiming { after, ..OpTiming::new(ALONE, 0) };
            HardwareOp {
                node: graph.delays[head].node,
                job,
                operands: operands.into(),
                page: 0,
                timing,
            }
        };
        self.add(control(Job::Write(ring), &[graph.delays[head].source], Vec::new()));
        // All the taps of one operation are read between two advances.
        let advance = (taps.len() > 1).then_some(write + 1);
        if advance.is_some() {
            let after = reads.iter().map(|&op| Ordering { op, distance: 0 }).collect();
            self.add(control(Job::Advance, &[], after));
        }
        for (&read, &(_, depth)) in reads.iter().zip(taps) {
            let timing = &mut self.all[read].timing;
            timing.after.push(Ordering { op: write, distance: depth });
            timing.after.extend(advance.map(|op| Ordering { op, distance: 1 }));
        }
        self.rings.push(Ring { head, write, taps: reads, advance });
    }

    fn index_of(&mut self, module: Rc<Module>) -> usize {
        self.modules.iter().position(|known| known.name == module.name).unwrap_or_else(|| {
            self.modules.push(module);
            self.modules.len() - 1
        })
    }

    /// Constant folding, for a node that no input reaches.
    fn folded(&self, kernel: &AnnotatedGraph, library: &Library, id: NodeId) -> Origin {
        let node = &kernel.graph[id];
        let constant = |&operand: &NodeId| self.constant(operand).expect("no input reaches it");
        let (bits, flags): (Vec<u128>, Vec<u8>) = node.operands.iter().map(constant).unzip();
        let value = library.folded(&kernel.graph.operator(id), &bits);
        let carried = match node.operation {
            Operation::Select => flags[0] | flags[if bits[0] == 1 { 1 } else { 2 }],
            _ => flags.iter().fold(0, |all, own| all | own),
        };
        Origin::Constant((value.bits, carried | Flag::bits(value.flag)))
    }

    pub fn constant(&self, node: NodeId) -> Option<ValueWithFlags> {
        if let Origin::Constant(value) = self.origins[node] { Some(value) } else { None }
    }

    /// The operation that gives a node's value, unless that is constant.
    pub fn op_of(&self, node: NodeId) -> Option<usize> {
        match self.origins[node] {
            Origin::Result(op) | Origin::Column(op, _) => Some(op),
            Origin::Constant(_) => None,
        }
    }

    /// What the scheduler needs of each operation, once the modules are pipelined as `operators`. The
    /// classes are the modules, and then the rings.
    pub fn timings(&self, operators: &[PipelinedOperator]) -> Vec<OpTiming> {
        let timing = |op: &HardwareOp| {
            let operands = op.operands.iter().filter_map(|&node| self.op_of(node)).collect();
            let (kind, latency) = match op.job {
                Job::Step(choice) => (op.timing.kind, operators[choice.module].latency),
                Job::Tap { ring, .. } => {
                    let class = self.rings[ring].advance.and(Some(operators.len() + ring));
                    (OpKind::Compute { class }, RING_LATENCY)
                }
                _ => (op.timing.kind, 0),
            };
            OpTiming { kind, latency, operands, ..op.timing.clone() }
        };
        self.all.iter().map(timing).collect()
    }

    /// How many instances of each module a schedule needs.
    pub fn instance_counts(&self, schedule: &Schedule) -> Vec<usize> {
        let (mut counts, mut seen) = (vec![0; self.modules.len()], BTreeSet::new());
        for (op, unit) in self.all.iter().zip(&schedule.units) {
            if let Job::Step(choice) = op.job {
                counts[choice.module] += usize::from(unit.is_none_or(|unit| seen.insert(unit)));
            }
        }
        counts
    }
}
