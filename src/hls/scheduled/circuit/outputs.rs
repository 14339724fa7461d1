//! The flags and the outputs of each operation.

use super::Builder;
use crate::design::Type;
use crate::graph::{NodeId, Operation, WordOp};
use crate::hls::expression::is_outside;
use crate::hls::flags::highest;
use crate::hls::scheduled::ModuleInterface;
use crate::hls::scheduled::flags::gathered;
use crate::model::Flag;
use crate::netlist::{Bit, Bus, Gate, PipelinedOperator, StreamPorts};
use crate::operators::word::unpack;

impl Builder<'_> {
    /// The flags of a root that no step has gathered: those that it carries, and that of a word
    /// which comes straight from a port or a delay.
    pub(super) fn flags_of_root(&mut self, node: NodeId, time: u32) -> Bus {
        let (value, width, mut leaf) = (self.read(node, time), self.width(node), node);
        while self.graph[leaf].operation.is(WordOp::Negate) {
            leaf = self.graph[leaf].operands[0];
        }
        let is_unchecked =
            matches!(self.graph[leaf].operation, Operation::Input(_) | Operation::Previous(_));
        let invalid = match is_unchecked
            && self.graph[leaf].ty == Type::Word
            && self.network.ranges[leaf].may_be_invalid()
        {
            true => unpack(&mut self.m, self.model.design(), "root", &value.resized(width)).invalid,
            false => Bit::ZERO,
        };
        self.m.bitwise(
            "root_flags",
            Gate::Or,
            &value.without_low(width).resized(3),
            &Bus::from(invalid).shifted_left(Flag::Invalid.place()),
        )
    }

    /// Every flag that counts, at `end`. `sticky` has the block that keeps a sum's, and its start.
    pub(super) fn raised(&mut self, sticky: Option<(&PipelinedOperator, u32)>, end: u32) -> Bus {
        self.m.section("The flags of each operation in flight.");
        let mut raised = gathered(
            &mut self.m,
            &mut self.sequencer,
            &self.events,
            sticky.map_or(end, |sticky| sticky.1),
        );
        if let Some((block, start)) = sticky.filter(|_| raised.value() != Some(0)) {
            let inputs = vec![self.valid_at(start).into(), self.continues.at(start), raised];
            let held = self.start("term_flags", block, inputs).remove(0);
            raised = self.keep("term_flags", &held, start + block.latency, end).at(end);
        }
        for node in self.graph.output_nodes().chain(self.graph.accumulators()) {
            let own = self.flags_of_root(node, end);
            raised = self.m.bitwise("all_flags", Gate::Or, &raised, &own);
        }
        raised
    }

    pub(super) fn outputs(
        &mut self,
        shell: &ModuleInterface,
        inputs: &[(String, Bus)],
        raised: &Bus,
        [last, tag]: [Option<Bus>; 2],
        end: u32,
    ) {
        self.m.section("The outputs.");
        let outside = is_outside(&mut self.m, self.model, self.network, inputs);
        let outside = self.keep("outside", &outside.into(), 0, end).at(end).bit(0);
        let mut values = Vec::new();
        for node in self.graph.output_nodes() {
            let (value, refusal) = (
                self.read(node, end).resized(self.width(node)),
                self.model.invalid(self.graph[node].ty),
            );
            values.push(self.m.overridden(
                "checked_word",
                outside,
                &Bus::of_bits(refusal.bits, value.width()),
                &value,
            ));
        }
        values.push(highest(&mut self.m, self.model, raised, outside));
        values.extend(tag.map(|tag| self.keep("tag", &tag, 0, end).at(end)));
        let is_last =
            last.map_or(Bit::ONE, |last| self.keep("in_last", &last, 0, end).at(end).bit(0));
        let is_due = self.valid_at(end);
        let (register, ends) =
            (self.m.register("out_valid_q", 1), self.m.boolean("ends_operation", is_due & is_last));
        self.m.output("out_valid", register.held.clone());
        self.m.update(register, &ends.into(), self.sequencer.controls);
        // They hold still from one operation to the next, as a converter or a slow reader may need.
        let controls = self.sequencer.loading(
            &mut self.m,
            "outputs",
            if self.schedule.interval > 1 { ends } else { Bit::ONE },
        );
        for (name, value) in
            shell.outputs.iter().map(|port| &port.0[..]).chain([StreamPorts::TAG[1]]).zip(values)
        {
            let register = self.m.register(&format!("{name}_q"), value.width());
            self.m.output(name, register.held.clone());
            self.m.update(register, &value, controls);
        }
        if self.schedule.interval > 1 {
            let begins = self.sequencer.at(&mut self.m, 0);
            let is_ready = self.m.boolean("is_ready", begins & !self.sequencer.controls.reset);
            self.m.output("in_ready", is_ready.into());
        }
    }
}
