//! The operators and delays of a schedule, as instances.

use super::{Builder, Instance};
use crate::graph::{Operation, WordOp};
use crate::hls::scheduled::delay::DelayModules;
use crate::hls::scheduled::jobs::Work;
use crate::model::Flag;
use crate::netlist::{Bit, Bus, Gate, PipelinedOperator, Register};
use std::collections::HashMap;

impl Builder<'_> {
    pub(super) fn instances(
        &mut self,
        blocks: &[PipelinedOperator],
        inputs: &[(String, Bus)],
    ) -> Vec<Instance> {
        let (mut groups, mut shared) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for (job, unit) in self.schedule.units.iter().enumerate() {
            let group =
                unit.map_or(groups.len(), |unit| *shared.entry(unit).or_insert(groups.len()));
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(job);
        }
        let (mut instances, mut delays) = (Vec::new(), DelayModules::default());
        for jobs in groups {
            let (first, number) = (&self.jobs.all[jobs[0]], instances.len() + 1);
            match first.work {
                Work::Input(index) => self.sources[jobs[0]] = inputs[index].clone(),
                Work::Write(index) => instances.push(self.delay(&mut delays, jobs[0], index)),
                Work::Step { module, name, .. } => {
                    let own = self
                        .graph
                        .name(first.node)
                        .filter(|own| jobs.len() == 1 && own.len() <= 64);
                    let name =
                        own.map_or(format!("{name}_{number}"), |own| format!("{own}_{name}"));
                    instances.push(self.operator(name, &blocks[module], jobs));
                }
            }
        }
        instances
    }

    fn delay(&mut self, modules: &mut DelayModules, job: usize, index: usize) -> Instance {
        let delay = &self.graph.delays[index];
        let initial = self.model.encode_as(self.graph[delay.node].ty, delay.initial.clone().into());
        let initial = Bus::of_bits(initial.bits, self.width(delay.node));
        // A proof finds the delay by the number in its name.
        let name = format!(
            "prev{index}_{}",
            self.graph.name(delay.source).filter(|own| own.len() <= 64).unwrap_or("tap")
        );
        self.m.section(&format!("The state for {}.", self.graph.text(delay.node)));
        let module = modules.get(self.model.design(), &mut self.rams, delay.depth, &initial);
        let (x, valid) = (
            self.m.forward(&format!("into_{name}"), initial.width()),
            self.valid_at(self.schedule.starts[job]),
        );
        let moves = self.sequencer.loading(&mut self.m, &name, valid).enable;
        let previous = self.m.instance(
            &name,
            &module,
            &[self.sequencer.controls.reset.into(), moves.into(), x.held.clone()],
        );
        self.sources[job] = (name.clone(), previous[0].clone());
        Instance { name, jobs: vec![job], ports: vec![x] }
    }

    fn operator(&mut self, name: String, block: &PipelinedOperator, jobs: Vec<usize>) -> Instance {
        let (first, start) = (&self.jobs.all[jobs[0]], self.schedule.starts[jobs[0]]);
        let (operation, is_shared) =
            (&self.graph[first.node].operation, self.schedule.units[jobs[0]].is_some());
        self.m.section(&format!("The operator {name}."));
        let takes_flags =
            jobs.iter().any(|&job| self.routes.takes_flags(self.network, self.jobs, job));
        let (mut ports, mut inputs, mut carried) = (Vec::<Register>::new(), Vec::new(), Vec::new());
        for (port, width) in block.circuit.inputs().into_iter().filter(|port| port.0 != "enable") {
            let own = format!("{name}_{port}");
            inputs.push(match &port[..] {
                "valid" => self.valid_at(start).into(),
                "continues" => self.continues.at(start),
                "subtract" => {
                    let subtracts = |job: usize| {
                        self.graph[self.jobs.all[job].node].operation.is(WordOp::Subtract)
                    };
                    let values = Vec::from_iter(jobs.iter().map(|&job| {
                        (self.schedule.starts[job] + u32::from(is_shared), subtracts(job).into())
                    }));
                    self.sequencer.field(&mut self.m, &own, 1, &values)
                }
                _ => {
                    let whole = width + if takes_flags { 3 } else { 0 };
                    ports.push(if is_shared {
                        self.m.register(&own, whole)
                    } else {
                        self.m.forward(&own, whole)
                    });
                    let held = &ports[ports.len() - 1].held;
                    carried.push(held.without_low(width).resized(3));
                    held.resized(width)
                }
            });
        }
        if *operation == Operation::Select {
            carried = vec![
                carried[0].clone(),
                self.m.mux(
                    &format!("{name}_taken_flags"),
                    inputs[0].bit(0),
                    &carried[1],
                    &carried[2],
                ),
            ];
        }
        let mut carried = carried.iter().fold(Bus::constant(0, 3), |all, own| {
            self.m.bitwise(&format!("{name}_carried"), Gate::Or, &all, own)
        });
        if takes_flags && block.latency > 0 {
            let line = self.m.delay_line(&format!("{name}_carried_q"), 3, block.latency);
            let (held, controls) =
                (line.held.clone(), self.sequencer.loading(&mut self.m, &name, Bit::ONE));
            self.m.update(line, &carried, controls);
            carried = held;
        }
        let outputs = self.start(&name, block, inputs);
        let own = outputs.get(1).cloned().unwrap_or_default();
        let own = own
            .shifted_left(if *operation == Operation::Accumulate {
                Flag::Overflow.place()
            } else {
                0
            })
            .resized(3);
        let may_raise = |flag: &Flag| {
            jobs.iter().any(|&job| self.network.ranges[self.jobs.all[job].node].may_raise(*flag))
        };
        let own = Flag::ALL
            .iter()
            .rev()
            .map(|flag| if may_raise(flag) { own.bit(flag.place()) } else { Bit::ZERO })
            .collect();
        let flags = self.m.bitwise(&format!("{name}_raised"), Gate::Or, &own, &carried);
        for &job in &jobs {
            let carries = self.routes.carries(self.jobs, self.jobs.all[job].node);
            self.sources[job] = (
                name.clone(),
                if carries { outputs[0].concat(flags.clone()) } else { outputs[0].clone() },
            );
            self.events.extend(
                self.routes.is_gathered(job).then(|| (self.schedule.ends[job], flags.clone())),
            );
        }
        Instance { name, jobs, ports }
    }
}
