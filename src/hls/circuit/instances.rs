//! The operators of a schedule, as instances.

use super::Builder;
use super::delays::StateModules;
use crate::graph::{Operation, WordOp};
use crate::hls::binding::Instance;
use crate::hls::flags::FlagEvent;
use crate::hls::operations::Job;
use crate::model::Flag;
use crate::netlist::{Bit, Bus, Gate, PipelinedOperator, Register};
use crate::operators::preconditions::OperandFacts;
use crate::operators::word::negated;

impl Builder<'_> {
    /// A delay or a shared operator may read what is made later, so those are fed last.
    pub(super) fn instances(&mut self, inputs: &[Bus]) {
        let (cx, mut modules, mut unfed) = (self.cx, StateModules::default(), Vec::new());
        for instance in &cx.binding.instances {
            let (mut open_ports, mut flags) = (Vec::new(), Bus::default());
            let value = match cx.operations.all[instance.ops[0]].job {
                Job::Input(index) => inputs[index].clone(),
                Job::Channel(count) => self.channel(instance, count),
                Job::Delay(index) => self.delay(&mut modules, instance, index, &mut open_ports),
                Job::Write(ring) => self.ring_input(&mut modules, instance, ring, &mut open_ports),
                Job::Tap { ring, .. } => self.ring(&mut modules, instance, ring),
                Job::Advance => continue,
                Job::Step(_) => {
                    let value;
                    (value, flags) = self.operator(instance, &mut open_ports);
                    value
                }
            };
            self.store(instance, &value, &flags);
            unfed.push((instance, open_ports));
        }
        unfed.into_iter().for_each(|(instance, ports)| self.feed(instance, ports));
    }

    /// Gives the operator's result, and its flags together with those that its operands bring.
    fn operator(&mut self, instance: &Instance, open_ports: &mut Vec<Register>) -> (Bus, Bus) {
        let (cx, Instance { name, ops, .. }) = (self.cx, instance);
        let first = &cx.operations.all[ops[0]];
        let operation = &cx.graph[first.node].operation;
        let operator = &cx.plan.operators[first.operator().expect("it is a step").module];
        self.m.section(&format!("The operator {name}."));
        let (operands, brought) = self.operands(instance, open_ports);
        let carried = self.carried_flags(name, operation, &operands, brought, operator.latency);
        let outputs = if cx.plan.is_chained && operation.is(WordOp::Negate) {
            // As plain wiring, a negation shares the registers that its operand waits in.
            let known = OperandFacts::of(cx.model.design(), &cx.kernel.ranges[first.operands[0]]);
            vec![negated(&mut self.m, cx.model.design(), &operands[0], known)]
        } else {
            let inputs = self.with_controls(instance, operator, operands);
            let outputs = self.instantiate(name, operator, inputs);
            if !instance.is_shared {
                self.m.note(cx.computation(ops[0]));
            }
            outputs
        };

        // An accumulator has only an overflow bit.
        let lowest = if *operation == Operation::Accumulate { Flag::Overflow.place() } else { 0 };
        let own = outputs.get(1).cloned().unwrap_or_default().shifted_left(lowest).resized(3);
        let matter = ops.iter().fold(0, |all, &op| all | cx.routes[op].own);
        let own = self.m.bitwise(name, Gate::And, &own, &Bus::constant(matter.into(), 3));
        let flags = self.m.bitwise(&format!("{name}_raised"), Gate::Or, &own, &carried);
        for &op in ops.iter().filter(|&&op| cx.routes[op].is_gathered()) {
            let time = cx.schedule.ends[op];
            let depth = cx.kernel.depths[cx.operations.all[op].node];
            self.events.push(FlagEvent { source: name.clone(), time, depth, flags: flags.clone() });
        }
        (outputs[0].clone(), flags)
    }

    /// Each operand of an operator, and the flags that each brings. A shared one has them in registers.
    fn operands(
        &mut self,
        instance: &Instance,
        open_ports: &mut Vec<Register>,
    ) -> (Vec<Bus>, Vec<Bus>) {
        let (cx, first) = (self.cx, instance.ops[0]);
        let flag_bits =
            if instance.ops.iter().any(|&op| cx.routes[op].takes_flags) { 3 } else { 0 };
        let operand = |(position, &node)| {
            let width = cx.width(node);
            let whole = if instance.is_shared {
                let name = format!("{}_{}", instance.name, cx.port_name(first, position));
                open_ports.push(self.m.register(&name, width + flag_bits));
                open_ports[position].held.clone()
            } else {
                self.read(node, cx.schedule.starts[first]).resized(width + flag_bits)
            };
            (whole.resized(width), whole.without_low(width).resized(3))
        };
        cx.operations.all[first].operands.iter().enumerate().map(operand).unzip()
    }

    /// The flags that the operands bring, delayed as the result is. A selection drops the other arm's.
    fn carried_flags(
        &mut self,
        name: &str,
        operation: &Operation,
        operands: &[Bus],
        mut brought: Vec<Bus>,
        latency: u32,
    ) -> Bus {
        if *operation == Operation::Select {
            let taken = self.m.mux(
                &format!("{name}_taken_flags"),
                operands[0].bit(0),
                &brought[1],
                &brought[2],
            );
            brought = vec![brought.remove(0), taken];
        }
        let name = format!("{name}_carried");
        let carried = brought
            .iter()
            .fold(Bus::constant(0, 3), |all, own| self.m.bitwise(&name, Gate::Or, &all, own));
        if latency == 0 || carried.value().is_some() {
            return carried;
        }
        let line = self.m.delay_line(&format!("{name}_q"), 3, latency);
        let held = line.held.clone();
        let controls = self.sequencer.loading(&mut self.m, &name, Bit::ONE);
        self.m.update(line, &carried, controls);
        held
    }

    /// The inputs of an operator's module in order: its operands, and whatever control it takes.
    fn with_controls(
        &mut self,
        instance: &Instance,
        operator: &PipelinedOperator,
        operands: Vec<Bus>,
    ) -> Vec<Bus> {
        let (cx, mut operands) = (self.cx, operands.into_iter());
        let start = cx.schedule.starts[instance.ops[0]];
        let control = |port: &str, op: usize| {
            let own = &cx.operations.all[op];
            let is_difference = cx.graph[own.node].operation.is(WordOp::Subtract);
            let value = if port == "page" { own.page } else { is_difference.into() };
            (cx.schedule.starts[op] + u32::from(instance.is_shared), value)
        };
        let input = |(port, width): (String, u32)| match &port[..] {
            "enable" => None,
            "valid" => Some(self.valid_at(start).into()),
            "continues" => Some(self.continues.at(start)),
            "subtract" | "page" => {
                let values = Vec::from_iter(instance.ops.iter().map(|&op| control(&port, op)));
                let name = format!("{}_{port}", instance.name);
                Some(self.sequencer.field(&mut self.m, &name, width, &values))
            }
            _ => operands.next(),
        };
        operator.circuit.inputs().into_iter().filter_map(input).collect()
    }

    /// Connects `enable` too, if the operator has it.
    pub(super) fn instantiate(
        &mut self,
        name: &str,
        operator: &PipelinedOperator,
        inputs: Vec<Bus>,
    ) -> Vec<Bus> {
        let enable = (operator.circuit.inputs().len() > inputs.len())
            .then(|| self.sequencer.controls.enable.into());
        self.m.instance(name, &operator.circuit, &Vec::from_iter(enable.into_iter().chain(inputs)))
    }
}
