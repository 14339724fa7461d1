//! The top module for a schedule: its operators, what feeds them in each phase, and its valid bits.

mod instances;
mod listing;
mod operands;
mod outputs;

use super::flags::FlagRoutes;
use super::jobs::Jobs;
use super::ram_budget::RamBudget;
use super::sequencer::Sequencer;
use super::storage::{Kept, Registers};
use super::{Circuit, ModuleInterface, Plan};
use crate::graph::{Graph, NodeId, Operation};
use crate::hls::annotated::AnnotatedGraph;
use crate::hls::schedule::Schedule;
use crate::model::Model;
use crate::netlist::{Bit, Bus, Controls, Module, PipelinedOperator, Register, Size, StreamPorts};
use std::collections::HashMap;

/// An operator or a delay, and the jobs that it does.
struct Instance {
    name: String,
    jobs: Vec<usize>,
    /// A register for each operand if it is shared, and else a wire. Each may have flags above the value.
    ports: Vec<Register>,
}

struct Builder<'a> {
    m: Module,
    model: &'a Model,
    network: &'a AnnotatedGraph,
    graph: &'a Graph,
    jobs: &'a Jobs,
    schedule: &'a Schedule,
    routes: FlagRoutes,
    sequencer: Sequencer,
    registers: Registers,
    rams: RamBudget,
    /// `in_valid`, and then whether each interval holds an operation.
    valid: Bus,
    /// The results of [`Self::valid_at`].
    strobes: HashMap<u32, Bit>,
    continues: Kept,
    /// For each job: its name, its value with any flags that it carries, and where that is kept.
    sources: Vec<(String, Bus)>,
    kept: Vec<Kept>,
    /// The RAM that a job reads each operand from, if it reads one.
    files: HashMap<(usize, usize), Bus>,
    /// Flags that count in every operation, and when they come.
    events: Vec<(u32, Bus)>,
}

pub(super) fn build(
    model: &Model,
    network: &AnnotatedGraph,
    jobs: &Jobs,
    plan: &Plan,
    shell: &ModuleInterface,
) -> Circuit {
    let (design, mut size) = (model.design(), Size::default());
    for (block, count) in plan.blocks.iter().zip(jobs.counts(&plan.schedule)) {
        (0..count).for_each(|_| size += block.size);
    }
    let build = |rams| build_within(model, network, jobs, plan, shell, size, rams);
    let costs = &design.technology().costs;
    let (circuit, rams) = build(RamBudget::new(costs, design.max_block_rams(), size.block_rams));
    rams.for_second_try().map_or(circuit, |rams| build(rams).0)
}

/// `size` is that of the operators. Also gives what became of `rams`.
fn build_within(
    model: &Model,
    network: &AnnotatedGraph,
    jobs: &Jobs,
    plan: &Plan,
    shell: &ModuleInterface,
    mut size: Size,
    rams: RamBudget,
) -> (Circuit, RamBudget) {
    let (design, graph, schedule) = (model.design(), &network.graph, &plan.schedule);
    let (interval, routes) = (schedule.interval, FlagRoutes::new(network, jobs));
    // With sums, the flags of the terms are all in by the last step that is not made of a total.
    let follows_sum = graph.follows_sum();
    let term_times = jobs.all.iter().enumerate().map(|(index, job)| match follows_sum[job.node] {
        false => schedule.ends[index],
        true if graph[job.node].operation == Operation::Accumulate => schedule.starts[index],
        true => 0,
    });
    let sticky =
        jobs.sticky_flags.map(|module| (&plan.blocks[module], term_times.max().unwrap_or(0)));
    let ends =
        schedule.ends.iter().copied().chain(sticky.map(|(block, start)| start + block.latency));
    // The output register takes the last cycle. The caller refuses a latency that this does not meet.
    let asked = design.latency().map(|latency| latency.saturating_sub(1));
    let end = ends.chain(asked).max().unwrap_or(0);

    let mut m = Module::new(&shell.name, "", design.technology());
    let reset = m.input("rst", 1).bit(0);
    let enable = if shell.tag_width.is_some() { m.input("enable", 1).bit(0) } else { Bit::ONE };
    let in_valid = m.input("in_valid", 1);
    let mut inputs = Vec::from_iter(
        shell.inputs.iter().map(|(name, width)| (name.clone(), m.input(name, *width))),
    );
    let last = graph.has_accumulators().then(|| inputs.remove(0).1);
    let tag = shell.tag_width.map(|width| m.input(StreamPorts::TAG[0], width));
    let mut builder = Builder {
        m,
        model,
        network,
        graph,
        jobs,
        schedule,
        routes,
        sequencer: Sequencer::new(interval, Controls { reset, enable }),
        registers: Registers::default(),
        rams,
        valid: in_valid,
        strobes: HashMap::new(),
        continues: Kept::default(),
        sources: vec![Default::default(); jobs.all.len()],
        kept: Vec::new(),
        files: HashMap::new(),
        events: Vec::new(),
    };
    builder.valid_bits(end, last.as_ref());
    let instances = builder.instances(&plan.blocks, &inputs);
    builder.store(&instances, end);
    let (comment, operators) = builder.described(&instances);
    builder.feed(instances);
    let raised = builder.raised(sticky, end);
    builder.outputs(shell, &inputs, &raised, [last, tag], end);

    let Builder { mut m, mut sequencer, registers, mut rams, .. } = builder;
    registers.finish(&mut m, &mut sequencer);
    let table_bits = m.table_bits();
    sequencer.finish(&mut m, &mut rams);
    m.purpose = comment;
    size.logic += m.own_logic();
    size.block_rams += rams.taken;
    let warning = design.technology().costs.usual_block_rams.filter(|_| rams.refused > 0).map(|usual| {
        format!(
            "the default budget of {usual} block RAMs is spent, which leaves {} of its delays and \
             small memories in flip-flops: --max-block-rams sets another",
            rams.refused
        )
    });
    let circuit = Circuit {
        module: m,
        latency: end + 1,
        interval,
        size,
        table_bits,
        has_moved_roms: plan.has_moved_roms,
        warnings: Vec::from_iter(warning),
        operators,
    };
    (circuit, rams)
}

impl Builder<'_> {
    fn keep(&mut self, name: &str, source: &Bus, from: u32, to: u32) -> Kept {
        self.registers.keep(&mut self.m, self.schedule.interval, name, source, from..=to)
    }

    fn width(&self, node: NodeId) -> u32 {
        self.graph[node].ty.width(self.model.design())
    }

    fn valid_bits(&mut self, end: u32, last: Option<&Bus>) {
        self.m.section("Whether each interval holds an operation. One is taken in phase 0.");
        let (begins, reset) = (self.sequencer.at(&mut self.m, 0), self.sequencer.controls.reset);
        if end > 0 {
            let register = self.m.register("valid_q", end.div_ceil(self.schedule.interval));
            let controls =
                Controls { reset, ..self.sequencer.loading(&mut self.m, "valid_q", begins) };
            self.valid = self.valid.concat(register.held.clone());
            self.m.update(register, &self.valid, controls);
        }
        if let Some(last) = last {
            let (register, is_taken) = (self.m.register("continues", 1), self.valid_at(0));
            let (held, next) = (register.held.clone(), self.m.boolean("is_not_last", !last.bit(0)));
            let controls =
                Controls { reset, ..self.sequencer.loading(&mut self.m, "continues", is_taken) };
            self.m.update(register, &next.into(), controls);
            self.continues = self.keep("continues", &held, 0, end);
        }
    }

    /// Whether an operation was taken `time` cycles ago.
    fn valid_at(&mut self, time: u32) -> Bit {
        let is_valid = self.valid.bit(time.div_ceil(self.schedule.interval))
            & self.sequencer.at(&mut self.m, time);
        *self
            .strobes
            .entry(time)
            .or_insert_with(|| self.m.boolean(&format!("valid_at{time}"), is_valid))
    }

    /// Connects `enable` too, if the block has it.
    fn start(&mut self, name: &str, block: &PipelinedOperator, inputs: Vec<Bus>) -> Vec<Bus> {
        let enable = (block.circuit.inputs().len() > inputs.len())
            .then(|| self.sequencer.controls.enable.into());
        self.m.instance(name, &block.circuit, &Vec::from_iter(enable.into_iter().chain(inputs)))
    }
}
