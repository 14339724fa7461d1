//! A graph's steps as the tasks of a schedule, each with the module that does it.

use crate::design::{Design, Op, Type};
use crate::graph::{NodeId, NodeMap, Operation, Operator, WordOp};
use crate::hls::annotated::AnnotatedGraph;
use crate::hls::library::{Operators, kind, ports};
use crate::hls::schedule::{Schedule, Task, TaskKind};
use crate::model::{Conversion, Flag, Model, ValueRange};
use crate::netlist::{Module, PipelinedOperator};
use crate::operators::preconditions::Preconditions;
use crate::operators::running::sticky_flags;
use crate::operators::word::unpack;
use crate::support::identifier::part_name;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

/// Where a node's value comes from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// Its bits, and the flags that it carries.
    Constant(u128, u8),
    Job(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    Input(usize),
    /// Of the delay with this index. Its result is what that delay gives.
    Write(usize),
    Step {
        module: usize,
        name: &'static str,
        may_share: bool,
    },
}

pub(super) struct Job {
    pub node: NodeId,
    pub work: Work,
    /// One for each data port of its module.
    pub operands: Vec<NodeId>,
    width: u32,
    is_output: bool,
}

pub(super) struct Jobs {
    pub all: Vec<Job>,
    pub origins: NodeMap<Origin>,
    pub modules: Vec<Rc<Module>>,
    /// The module that keeps the flags of a sum's terms.
    pub sticky_flags: Option<usize>,
}

/// Steps with equal keys can share an operator. One that is no larger than its multiplexers has none.
fn sharing_key(design: &Design, operator: &Operator) -> Option<Operator> {
    let has_table =
        Conversion::of(design, operator).is_some_and(|conversion| conversion.table.is_some());
    let is_large = has_table
        || operator.alu_op().is_some()
        || matches!(operator.operation, Operation::Word(WordOp::Call(_) | WordOp::Atan2));
    let operation = if operator.operation.is(WordOp::Subtract) {
        Operation::Word(WordOp::Add)
    } else {
        operator.operation.clone()
    };
    is_large.then(|| Operator { operation, has_equal_operands: false, ..operator.clone() })
}

/// The module for all of `steps`, which takes the union of their ranges, and its kind.
fn module_for(
    design: &Design,
    network: &AnnotatedGraph,
    operators: &mut Operators,
    steps: &[NodeId],
) -> (Rc<Module>, &'static str) {
    let AnnotatedGraph { graph, ranges, .. } = network;
    let has_equal_operands = steps.iter().all(|&id| graph[id].has_equal_operands());
    let operator = Operator { has_equal_operands, ..graph.operator(steps[0]) };
    let union = |node: &dyn Fn(NodeId) -> NodeId| {
        steps.iter().fold(ValueRange::default(), |all, &id| all.hull(&ranges[node(id)]))
    };
    let operands = Vec::from_iter(
        (0..ports(&operator).len()).map(|position| union(&|id| graph[id].operands[position])),
    );
    let given = Preconditions::of(design, &operator, &Vec::from_iter(&operands), &union(&|id| id));
    let needs = steps.iter().find_map(|&id| network.gaussians_of(id));
    if steps.iter().any(|&id| graph[id].alu_op() != operator.alu_op())
        && operator.alu_op().is_some_and(Op::is_sum)
    {
        return (operators.adder_subtractor(given, needs), "add_sub");
    }
    (operators.module(&operator, given, needs), kind(&operator))
}

fn negator(design: &Design) -> Module {
    let mut m = Module::new(
        part_name(design.name(), "negator"),
        "Flips the sign of a word that has one.",
        design.technology(),
    );
    let word = m.input("x", design.width());
    let stays = unpack(&mut m, design, "x", &word).zero;
    let sign = m.boolean("sign", word.top() ^ !stays);
    m.output("negated", word.resized(design.log_bits()).concat(sign));
    m
}

impl Jobs {
    pub fn new(model: &Model, network: &AnnotatedGraph, mut operators: Operators) -> Self {
        let (design, graph) = (model.design(), &network.graph);
        let key = |id: NodeId| {
            sharing_key(design, &graph.operator(id))
                .filter(|_| network.shares_operators && network.depths[id].is_some())
        };
        let mut classes = HashMap::<Operator, Vec<NodeId>>::new();
        graph
            .nodes()
            .filter_map(|(id, _)| Some((id, key(id)?)))
            .for_each(|(id, key)| classes.entry(key).or_default().push(id));
        let mut jobs = Self {
            all: Vec::new(),
            origins: NodeMap::default(),
            modules: Vec::new(),
            sticky_flags: None,
        };
        let mut built = HashMap::new();
        for (id, node) in graph.nodes() {
            let (work, operands) = match (&node.operation, node.ty, network.depths[id]) {
                (&Operation::Input(index), ..) => (Work::Input(index), 0),
                // It gets its job below, after all the steps.
                (Operation::Previous(_), ..) => {
                    jobs.origins.push(Origin::Constant(0, 0));
                    continue;
                }
                (.., None) => {
                    let constant = jobs.folded(network, &operators, id);
                    jobs.origins.push(constant);
                    continue;
                }
                (Operation::Scale(_), ..) => {
                    jobs.origins.push(jobs.origins[node.operands[0]]);
                    continue;
                }
                (Operation::Word(WordOp::Negate), Type::Word, _) => {
                    (jobs.step(Rc::new(negator(design)), "negate", false), 1)
                }
                (Operation::Accumulate, Type::Fixed(fixed), _) => {
                    (jobs.step(operators.accumulator(fixed), "sum", false), 1)
                }
                _ => {
                    let steps = key(id).map_or(std::slice::from_ref(&id), |key| &classes[&key][..]);
                    let (module, name) = built
                        .entry(steps[0])
                        .or_insert_with(|| module_for(design, network, &mut operators, steps))
                        .clone();
                    let count = module.inputs().iter().filter(|port| port.0 != "subtract").count();
                    (jobs.step(module, name, steps.len() > 1), count)
                }
            };
            jobs.add(design, network, id, work, node.operands[..operands].to_vec());
            jobs.origins.push(Origin::Job(jobs.all.len() - 1));
        }
        for (index, delay) in graph.delays.iter().enumerate() {
            jobs.add(design, network, delay.node, Work::Write(index), vec![delay.source]);
            jobs.origins[delay.node] = Origin::Job(jobs.all.len() - 1);
        }
        for (id, node) in graph.nodes().filter(|(id, node)| {
            matches!(node.operation, Operation::Scale(_)) && network.depths[*id].is_some()
        }) {
            jobs.origins[id] = jobs.origins[node.operands[0]];
        }
        for node in graph.output_nodes().chain(graph.accumulators()) {
            if let Origin::Job(job) = jobs.origins[node] {
                jobs.all[job].is_output = true;
            }
        }
        jobs.sticky_flags =
            graph.has_accumulators().then(|| jobs.place_of(Rc::new(sticky_flags(design))));
        jobs
    }

    fn add(
        &mut self,
        design: &Design,
        network: &AnnotatedGraph,
        node: NodeId,
        work: Work,
        operands: Vec<NodeId>,
    ) {
        self.all.push(Job {
            node,
            work,
            operands,
            width: network.graph[node].ty.width(design),
            is_output: false,
        });
    }

    fn place_of(&mut self, module: Rc<Module>) -> usize {
        self.modules.iter().position(|known| known.name == module.name).unwrap_or_else(|| {
            self.modules.push(module);
            self.modules.len() - 1
        })
    }

    fn step(&mut self, module: Rc<Module>, name: &'static str, may_share: bool) -> Work {
        Work::Step { module: self.place_of(module), name, may_share }
    }

    fn folded(&self, network: &AnnotatedGraph, operators: &Operators, id: NodeId) -> Origin {
        let node = &network.graph[id];
        let constant = |&operand: &NodeId| match self.origins[operand] {
            Origin::Constant(bits, flags) => (bits, flags),
            Origin::Job(_) => unreachable!("no input reaches it"),
        };
        let (bits, flags): (Vec<u128>, Vec<u8>) = node.operands.iter().map(constant).unzip();
        let value = operators.folded(&network.graph.operator(id), &bits);
        let carried = match node.operation {
            Operation::Select => flags[0] | flags[if bits[0] == 1 { 1 } else { 2 }],
            _ => flags.iter().fold(0, |all, own| all | own),
        };
        Origin::Constant(value.bits, carried | Flag::bits(value.flag))
    }

    pub fn tasks(&self, blocks: &[PipelinedOperator]) -> Vec<Task> {
        let task = |job: &Job| {
            let (kind, latency) = match job.work {
                Work::Input(_) => (TaskKind::Input, 0),
                Work::Write(_) => (TaskKind::Write, 0),
                Work::Step { module, may_share, .. } => {
                    (TaskKind::Step { class: may_share.then_some(module) }, blocks[module].latency)
                }
            };
            let operands = job.operands.iter().filter_map(|&node| self.job_of(node)).collect();
            Task { kind, latency, width: job.width, operands, is_output: job.is_output }
        };
        self.all.iter().map(task).collect()
    }

    pub fn job_of(&self, node: NodeId) -> Option<usize> {
        if let Origin::Job(job) = self.origins[node] { Some(job) } else { None }
    }

    /// The instances of each module.
    pub fn counts(&self, schedule: &Schedule) -> Vec<usize> {
        let (mut counts, mut seen) = (vec![0; self.modules.len()], BTreeSet::new());
        for (job, unit) in self.all.iter().zip(&schedule.units) {
            if let Work::Step { module, .. } = job.work {
                counts[module] += usize::from(unit.is_none_or(|unit| seen.insert(unit)));
            }
        }
        counts
    }
}
