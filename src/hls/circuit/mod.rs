//! Builds the top module for a schedule: its instances, what feeds them on each cycle, and its control.

mod control;
mod delays;
mod instances;
mod listing;
mod outputs;
mod storage;

use super::annotated::AnnotatedGraph;
use super::binding::Binding;
use super::flags::{self, FlagEvent, FlagRoute};
use super::interface::{Built, Circuit, ModuleInterface, TooShort, clock_period, place_registers};
use super::operations::{HardwareOp, Operations};
use super::schedule::Schedule;
use super::sequencer::Sequencer;
use super::storage::{LiveRange, Registers};
use crate::design::MAX_LATENCY;
use crate::graph::{Graph, NodeId, Operation, PortShape};
use crate::model::Model;
use crate::netlist::{
    Bit, Bus, Controls, Module, Pipeline, PipelinedOperator, RamBudget, Register, Size, StreamPorts,
};
use crate::support::identifier::identifier_for;
use std::collections::HashMap;

/// A schedule, and the operators that it was made for.
pub(super) struct Plan {
    pub operators: Vec<PipelinedOperator>,
    pub schedule: Schedule,
    /// The size and the number of all its operators.
    pub size: Size,
    pub instances: usize,
    /// Whether the operators have no registers yet, and so all start on cycle 0.
    pub is_chained: bool,
    pub has_moved_roms: bool,
}

/// All that is decided before the first cell is made.
struct Context<'a> {
    model: &'a Model,
    kernel: &'a AnnotatedGraph,
    graph: &'a Graph,
    operations: &'a Operations,
    plan: &'a Plan,
    schedule: &'a Schedule,
    interface: &'a ModuleInterface,
    /// What each of the graph's inputs is called in the Verilog.
    input_names: Vec<String>,
    binding: Binding,
    routes: Vec<FlagRoute>,
    /// For each result, the operations that read it and the position of that operand.
    readers: Vec<Vec<(usize, usize)>>,
    /// The cycle on which the flags of a sum's term are all in.
    term_end: u32,
    /// The cycle on which the outputs are read.
    end: u32,
}

struct Builder<'a> {
    cx: &'a Context<'a>,
    m: Module,
    sequencer: Sequencer,
    registers: Registers,
    rams: RamBudget,
    /// `in_valid`, and then whether each interval holds an operation.
    valid: Bus,
    /// The results of [`Self::valid_at`].
    strobes: HashMap<u32, Bit>,
    continues: LiveRange,
    /// Where each result is kept, with any flags that it carries above it.
    results: Vec<LiveRange>,
    /// The banks of register files that each instance reads at each position.
    banks: HashMap<(usize, usize), Vec<Register>>,
    /// The bank's word, and the address, of each operand that an operation reads from a file.
    filed: HashMap<(usize, usize), (Bus, u64)>,
    /// The logic inside the modules for state.
    state_logic: f64,
    events: Vec<FlagEvent>,
}

pub(super) fn build(
    model: &Model,
    kernel: &AnnotatedGraph,
    operations: &Operations,
    plan: &Plan,
    interface: &ModuleInterface,
) -> Built {
    let mut cx = Context::new(model, kernel, operations, plan, interface);
    if plan.is_chained {
        return cx.retimed();
    }
    // The output register takes the last cycle.
    let (least_latency, interval) = (cx.end + 1, plan.schedule.interval);
    let latency = model.design().latency().unwrap_or(least_latency);
    if least_latency > MAX_LATENCY {
        let message = format!(
            "the kernel needs a latency of {least_latency} at an interval of {interval}, and the maximum \
             is {MAX_LATENCY}: use a shorter interval, or write long chains as trees, as sum() does"
        );
        return Err(TooShort { least_interval: 0, least_latency, message });
    }
    if latency < least_latency {
        let message = format!(
            "--latency {latency} is too short at an interval of {interval}: the minimum is {least_latency}"
        );
        return Err(TooShort { least_interval: 0, least_latency, message });
    }
    cx.end = latency - 1;
    let size = plan.size;
    let (circuit, rams) = cx.sequenced(size, RamBudget::new(model.design(), size.block_rams));
    Ok(rams.for_second_try().map_or(circuit, |rams| cx.sequenced(size, rams).0))
}

impl<'a> Context<'a> {
    fn new(
        model: &'a Model,
        kernel: &'a AnnotatedGraph,
        operations: &'a Operations,
        plan: &'a Plan,
        interface: &'a ModuleInterface,
    ) -> Self {
        let (graph, schedule, follows_sum) =
            (&kernel.graph, &plan.schedule, kernel.graph.follows_sum());
        let (mut readers, mut term_end) = (vec![Vec::new(); operations.all.len()], 0);
        for (index, op) in operations.all.iter().enumerate() {
            for (position, &node) in op.operands.iter().enumerate() {
                operations
                    .op_of(node)
                    .into_iter()
                    .for_each(|from| readers[from].push((index, position)));
            }
            if graph[op.node].operation == Operation::Accumulate {
                term_end = term_end.max(schedule.starts[index]);
            } else if !follows_sum[op.node] {
                term_end = term_end.max(schedule.ends[index]);
            }
        }
        let sticky_end =
            operations.sticky_flags.map(|module| term_end + plan.operators[module].latency);
        let ports = interface.inputs.iter().skip(graph.has_accumulators().into());
        let element_names = |((name, _), (port, _)): (&(String, u32), (PortShape, _))| {
            Vec::from_iter(
                PortShape::new(name, &port.shape).element_names().map(|own| identifier_for(&own)),
            )
        };
        let input_names = Vec::from_iter(ports.zip(graph.input_ports()).flat_map(element_names));
        Self {
            model,
            kernel,
            graph,
            operations,
            plan,
            schedule,
            interface,
            binding: Binding::new(graph, operations, schedule, &input_names),
            input_names,
            routes: flags::routes(model.design(), kernel, operations),
            readers,
            term_end,
            end: schedule.ends.iter().copied().chain(sticky_end).max().unwrap_or(0),
        }
    }

    fn width(&self, node: NodeId) -> u32 {
        self.graph[node].ty.width(self.model.design())
    }

    /// Builds all but the program.
    fn datapath(&self, rams: RamBudget) -> Builder<'_> {
        let mut m = Module::new(&self.interface.name, "", self.model.design().technology());
        let reset = m.input("rst", 1).bit(0);
        let can_stall = self.interface.tag_width.is_some() && !self.plan.is_chained;
        let enable = if can_stall { m.input("enable", 1).bit(0) } else { Bit::ONE };
        let valid = m.input("in_valid", 1);
        let mut inputs =
            Vec::from_iter(self.interface.inputs.iter().map(|(name, width)| m.input(name, *width)));
        let last = self.graph.has_accumulators().then(|| inputs.remove(0));
        let elements = |(port, (_, own)): (Bus, (_, std::ops::Range<usize>))| {
            let width = port.width() / own.len() as u32;
            (0..own.len() as u32).map(move |at| port.slice(at * width..(at + 1) * width))
        };
        let inputs =
            Vec::from_iter(inputs.into_iter().zip(self.graph.input_ports()).flat_map(elements));
        let tag = self.interface.tag_width.map(|width| m.input(StreamPorts::TAG[0], width));
        let mut builder = Builder {
            cx: self,
            m,
            sequencer: Sequencer::new(self.schedule.interval, Controls { reset, enable }),
            registers: Registers::default(),
            rams,
            valid,
            strobes: HashMap::new(),
            continues: LiveRange::default(),
            results: vec![LiveRange::default(); self.operations.all.len()],
            banks: HashMap::new(),
            filed: HashMap::new(),
            state_logic: 0.0,
            events: Vec::new(),
        };
        builder.valid_bits(last.as_ref());
        builder.instances(&inputs);
        let mut outputs = builder.outputs(&inputs);
        outputs.extend(tag.map(|tag| builder.held_to_end("tag", &tag)));
        builder.drive_outputs(outputs, last);
        std::mem::take(&mut builder.registers).finish(&mut builder.m, &mut builder.sequencer);
        builder
    }

    /// The circuit for operators of fixed latency, whose total is `size`. Also gives what became of `rams`.
    fn sequenced(&self, mut size: Size, rams: RamBudget) -> (Circuit, RamBudget) {
        let Builder { mut m, mut sequencer, mut rams, state_logic, .. } = self.datapath(rams);
        for (op, &start) in self.schedule.starts.iter().enumerate() {
            self.action_with_constants(op)
                .into_iter()
                .for_each(|action| sequencer.describe(start, action));
        }
        let table_bits = m.table_bits();
        size.logic += sequencer.finish(&mut m, self.model.design(), &mut rams);
        m.purpose = self.listing(self.schedule);
        size.logic += m.own_logic() + state_logic;
        size.block_rams += rams.taken;
        let circuit = Circuit {
            module: m,
            latency: self.end + 1,
            interval: self.schedule.interval,
            usual_interval: 1,
            size,
            table_bits,
            has_moved_roms: self.plan.has_moved_roms,
            operators: self.operator_counts(),
            warnings: Vec::from_iter(rams.warning()),
        };
        (circuit, rams)
    }

    /// Places the registers, ROMs and waits of chained operators. Cheap ROMs may have `spare` block RAMs.
    fn pipelined(&self, m: &Module, spare: usize) -> Result<(Pipeline, bool), TooShort> {
        let (design, is_whole_job) = (self.model.design(), self.kernel.is_whole_job);
        let m = match is_whole_job && design.technology().costs.usual_block_rams.is_some() {
            true => m.with_cheap_roms_in_logic(spare),
            false => m.clone(),
        };
        let (mut pipeline, has_moved_roms) =
            place_registers(m, design, clock_period(design, is_whole_job))?;
        if is_whole_job {
            pipeline.put_delays_in_ram(&mut RamBudget::new(design, pipeline.size().block_rams));
        }
        Ok((pipeline, has_moved_roms))
    }

    /// The circuit for chained operators. Placing its registers spreads the schedule over cycles.
    fn retimed(&self) -> Built {
        let design = self.model.design();
        let Builder { m, results, .. } = self.datapath(RamBudget::new(design, 0));
        let (mut pipeline, mut has_moved_roms) = self.pipelined(&m, 0)?;
        // A kernel of tables has more use for the blocks that are left than one of arithmetic has.
        let spare = RamBudget::new(design, pipeline.size().block_rams).left();
        if self.kernel.shares_roms
            && design.technology().costs.usual_block_rams.is_some()
            && spare > 0
        {
            let fuller = self.pipelined(&m, spare).ok();
            if let Some(fuller) = fuller.filter(|(own, _)| own.size().logic < pipeline.size().logic)
            {
                (pipeline, has_moved_roms) = fuller;
            }
        }
        let value = |(result, op): (&LiveRange, &HardwareOp)| result.at(0).bit(op.width() - 1);
        let tops = results.iter().zip(&self.operations.all).map(value);
        let (starts, ends) = tops.map(|bit| pipeline.stages_of(bit)).unzip();
        let schedule = Schedule { starts, ends, ..self.schedule.clone() };
        schedule.debug_verify(&self.operations.timings(&self.plan.operators));
        let mut circuit = self.interface.circuit_of(&pipeline, has_moved_roms);
        (circuit.module.purpose, circuit.operators) =
            (self.listing(&schedule), self.operator_counts());
        Ok(circuit)
    }
}
