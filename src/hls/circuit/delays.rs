//! The state of a schedule, as instances: plain delays, rings and the counter of channels.

use super::Builder;
use crate::hls::binding::Instance;
use crate::hls::operations::Job;
use crate::hls::storage::{DelayModules, RingModules, channel_counter};
use crate::netlist::{Bus, Module, Register};
use std::collections::HashMap;
use std::rc::Rc;

#[derive(Default)]
pub(super) struct StateModules {
    delays: DelayModules,
    rings: RingModules,
    /// What all the copies of each ring are written with.
    ring_inputs: HashMap<usize, Bus>,
}

impl Builder<'_> {
    /// Whether state moves on, which it does `time` cycles after each operation is taken.
    fn moves_at(&mut self, name: &str, time: u32) -> Bus {
        let valid = self.valid_at(time);
        self.sequencer.loading(&mut self.m, name, valid).enable.into()
    }

    fn initial_value(&self, index: usize) -> Bus {
        let (cx, delay) = (self.cx, &self.cx.graph.delays[index]);
        let initial = cx.model.encode_as(cx.graph[delay.node].ty, delay.initial.clone().into());
        Bus::of_bits(initial.bits, cx.width(delay.node))
    }

    /// An instance whose first input is `rst`, and its one output.
    fn state(&mut self, name: &str, module: &Rc<Module>, inputs: &[Bus]) -> Bus {
        self.state_logic += module.own_logic();
        let inputs = [&[self.sequencer.controls.reset.into()], inputs].concat();
        self.m.instance(name, module, &inputs).remove(0)
    }

    pub(super) fn channel(&mut self, Instance { name, ops, .. }: &Instance, count: u32) -> Bus {
        self.m.section("The channel of the next operation.");
        let width = self.cx.operations.all[ops[0]].width();
        let moves = self.moves_at(name, 0);
        self.state(name, &channel_counter(self.cx.model.design(), count, width), &[moves])
    }

    pub(super) fn delay(
        &mut self,
        modules: &mut StateModules,
        Instance { name, ops, .. }: &Instance,
        index: usize,
        open_ports: &mut Vec<Register>,
    ) -> Bus {
        let (cx, delay, initial) =
            (self.cx, &self.cx.graph.delays[index], self.initial_value(index));
        self.m.section(&format!("The state for {}.", cx.source_text(delay.node)));
        let module = modules.delays.get(cx.model.design(), &mut self.rams, delay.depth, &initial);
        open_ports.push(self.m.forward(&format!("into_{name}"), initial.width()));
        let moves = self.moves_at(name, cx.schedule.starts[ops[0]]);
        self.state(name, &module, &[moves, open_ports[0].held.clone()])
    }

    /// A write has no result.
    pub(super) fn ring_input(
        &mut self,
        modules: &mut StateModules,
        Instance { name, ops, .. }: &Instance,
        ring: usize,
        open_ports: &mut Vec<Register>,
    ) -> Bus {
        let width = self.cx.width(self.cx.operations.all[ops[0]].node);
        open_ports.push(self.m.forward(&format!("into_{name}"), width));
        modules.ring_inputs.insert(ring, open_ports[0].held.clone());
        Bus::default()
    }

    /// One copy of a ring. There are more if its taps are too many for one read port.
    pub(super) fn ring(
        &mut self,
        modules: &mut StateModules,
        Instance { name, ops, is_shared }: &Instance,
        index: usize,
    ) -> Bus {
        let (cx, ring) = (self.cx, &self.cx.operations.rings[index]);
        let (starts, interval) = (&cx.schedule.starts, cx.schedule.interval);
        self.m
            .section(&format!("The state for {}.", cx.source_text(cx.operations.all[ops[0]].node)));
        let tap = |&op: &usize| match cx.operations.all[op].job {
            Job::Tap { depth, .. } => (starts[op] + u32::from(*is_shared), u64::from(depth)),
            _ => unreachable!("only taps read a ring"),
        };
        let taps = Vec::from_iter(ops.iter().map(tap));
        // The RAM is read a cycle after its tap is given, and later operations may have written by then.
        let words = |&(time, depth): &(u32, u64)| {
            depth as u32
                + (time + 1).checked_sub(starts[ring.write]).map_or(0, |late| late / interval + 1)
        };
        let words = taps.iter().map(words).fold(2, u32::max).next_power_of_two();
        let initial = self.initial_value(ring.head);
        let module = modules.rings.get(cx.model.design(), &mut self.rams, words, &initial);
        let enable = self.sequencer.controls.enable;
        let inputs = [
            enable.into(),
            self.moves_at(name, starts[ring.write]),
            modules.ring_inputs[&index].clone(),
            self.moves_at(&format!("{name}_advance"), starts[ring.advance.unwrap_or(ops[0])]),
            self.sequencer.field(&mut self.m, &format!("{name}_tap"), words.ilog2() + 1, &taps),
        ];
        self.state(name, &module, &inputs)
    }
}
