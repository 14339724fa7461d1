//! The outputs and the flags of each operation.

use super::Builder;
use crate::design::Type;
use crate::graph::{NodeId, Operation};
use crate::hls::flags::{FlagEvent, any_of, before_negations, gathered, highest};
use crate::hls::operations::Job;
use crate::model::Flag;
use crate::netlist::{Bit, Bus, Gate};
use crate::operators::narrowing::{is_outside, is_refused};
use crate::operators::word::unpack;

impl Builder<'_> {
    /// The value of each output port at the end, and then the flags.
    pub(super) fn outputs(&mut self, inputs: &[Bus]) -> Vec<Bus> {
        let (cx, raised) = (self.cx, self.raised());
        self.m.section("The outputs.");
        let each = cx.input_names.iter().zip(inputs).zip(&cx.graph.inputs).zip(&cx.kernel.admitted);
        let outside = Bus::from_iter(each.filter_map(|(((name, bits), input), range)| {
            Some(is_outside(&mut self.m, cx.model.design(), name, bits, input.ty, range.as_ref()?))
        }));
        let refused = Bus::from_iter(cx.kernel.refused.iter().map(|(&input, codes)| {
            is_refused(&mut self.m, &cx.input_names[input], &inputs[input], codes)
        }));
        let outside = self.m.any("outside", &outside.concat(refused));
        let outside = self.held_to_end("outside", &outside.into()).bit(0);
        let checked = |node: NodeId| {
            let value = self.read(node, cx.end).resized(cx.width(node));
            let refusal = Bus::of_bits(cx.model.invalid(cx.graph[node].ty).bits, value.width());
            self.m.overridden("checked_word", outside, &refusal, &value)
        };
        let elements = Vec::from_iter(cx.graph.output_nodes().map(checked));
        let port = |(_, own): (_, std::ops::Range<usize>)| {
            elements[own].iter().flat_map(Bus::bits).collect()
        };
        let mut values = Vec::from_iter(cx.graph.output_ports().into_iter().map(port));
        values.push(highest(&mut self.m, cx.model, &raised, outside));
        values
    }

    /// Every flag that counts, at the end.
    fn raised(&mut self) -> Bus {
        let cx = self.cx;
        self.m.section("The flags of each operation in flight.");
        for (index, op) in cx.operations.all.iter().enumerate() {
            let is_root = match op.job {
                // A value that only moves along a delay line raises nothing.
                Job::Delay(_) | Job::Write(_) => {
                    !matches!(cx.graph[op.operands[0]].operation, Operation::Previous(_))
                }
                _ => cx.graph[op.node].operation == Operation::Accumulate,
            };
            if is_root {
                let (time, source) = (cx.schedule.starts[index], cx.binding.name_of(index).into());
                let flags = self.flags_of_root(op.operands[0], time);
                let depth = cx.kernel.depths[op.operands[0]];
                self.events.extend((flags.value() != Some(0)).then_some(FlagEvent {
                    source,
                    time,
                    depth,
                    flags,
                }));
            }
        }
        let sticky = cx.operations.sticky_flags.map(|module| &cx.plan.operators[module]);
        let time = if sticky.is_some() { cx.term_end } else { cx.end };
        let mut raised = gathered(&mut self.m, &mut self.sequencer, &self.events, time);
        if let Some(sticky) = sticky.filter(|_| raised.value() != Some(0)) {
            let inputs = vec![self.valid_at(time).into(), self.continues.at(time), raised];
            let held = self.instantiate("term_flags", sticky, inputs).remove(0);
            raised = self.keep("term_flags", &held, time + sticky.latency, &[cx.end]).at(cx.end);
        }
        let roots = cx.graph.output_nodes().chain(cx.graph.accumulators());
        let of_roots = Vec::from_iter(roots.map(|node| self.flags_of_root(node, cx.end)));
        let of_roots = any_of(&mut self.m, &of_roots);
        self.m.bitwise("all_flags", Gate::Or, &of_roots, &raised)
    }

    /// The flags of a root that no step has gathered: those that it carries, and that of a word
    /// which comes straight from a port or a delay.
    fn flags_of_root(&mut self, node: NodeId, time: u32) -> Bus {
        let (cx, value) = (self.cx, self.read(node, time));
        let (width, leaf) = (cx.width(node), before_negations(cx.graph, node));
        let is_unchecked = cx.graph[leaf].operation.varies() && cx.graph[leaf].ty == Type::Word;
        let invalid = match is_unchecked && cx.kernel.ranges[leaf].may_be_invalid() {
            true => unpack(&mut self.m, cx.model.design(), "root", &value.resized(width)).invalid,
            false => Bit::ZERO,
        };
        let own = Bus::from(invalid).shifted_left(Flag::Invalid.place());
        self.m.bitwise("root_flags", Gate::Or, &value.without_low(width).resized(3), &own)
    }
}
