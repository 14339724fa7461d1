//! Takes each result to its readers, through registers, register files and multiplexers.

use super::{Builder, Instance};
use crate::graph::{NodeId, Operation};
use crate::hls::schedule::Schedule;
use crate::hls::scheduled::jobs::{Origin, Work};
use crate::hls::scheduled::storage::{Kept, register_file, suits_a_file};
use crate::netlist::{Bit, Bus};
use crate::tables::bits_for;
use std::collections::BTreeMap;

impl Builder<'_> {
    /// Gives each result a place until its last reader has it.
    pub(super) fn store(&mut self, instances: &[Instance], end: u32) {
        self.m.section("Results wait here for their readers.");
        let Schedule { starts, ends, interval, .. } = self.schedule;
        let mut last_reads = ends.clone();
        for job in self
            .graph
            .output_nodes()
            .chain(self.graph.accumulators())
            .filter_map(|node| self.jobs.job_of(node))
        {
            last_reads[job] = end;
        }
        for (instance, port) in instances
            .iter()
            .flat_map(|instance| (0..instance.ports.len()).map(move |port| (instance, port)))
        {
            let reads = instance.jobs.iter().filter_map(|&job| {
                Some((self.jobs.job_of(self.jobs.all[job].operands[port])?, job))
            });
            let mut by_source = BTreeMap::<Vec<Bit>, Vec<(usize, usize)>>::new();
            for (from, job) in reads
                .clone()
                .filter(|&(from, job)| suits_a_file(ends[from], starts[job], *interval))
            {
                by_source
                    .entry(self.sources[from].1.bits().collect())
                    .or_default()
                    .push((from, job));
            }
            for pairs in by_source.into_values() {
                let (name, source) = &self.sources[pairs[0].0];
                let accesses =
                    Vec::from_iter(pairs.iter().map(|&(from, job)| (ends[from], starts[job])));
                let name = format!("{name}_for_{}_{}", instance.name, ["x", "y", "z"][port]);
                if let Some(word) = register_file(
                    &mut self.m,
                    &mut self.sequencer,
                    &mut self.rams,
                    &name,
                    source,
                    &accesses,
                ) {
                    self.files.extend(pairs.iter().map(|&(_, job)| ((job, port), word.clone())));
                }
            }
            for (from, job) in reads.filter(|&(_, job)| !self.files.contains_key(&(job, port))) {
                last_reads[from] = last_reads[from].max(starts[job]);
            }
        }
        // First fit does best in the order of time.
        let mut order = Vec::from_iter(0..ends.len());
        order.sort_by_key(|&job| ends[job]);
        self.kept = vec![Kept::default(); ends.len()];
        for job in order {
            let (name, source) = self.sources[job].clone();
            self.kept[job] = self.keep(&name, &source, ends[job], last_reads[job]);
        }
    }

    /// A node's value, with any flags that it carries above it.
    pub(super) fn read(&self, node: NodeId, time: u32) -> Bus {
        match self.jobs.origins[node] {
            Origin::Constant(bits, flags) => {
                Bus::of_bits(bits, self.width(node)).concat(Bus::constant(flags.into(), 3))
            }
            Origin::Job(job) => self.kept[job].at(time),
        }
    }

    pub(super) fn feed(&mut self, instances: Vec<Instance>) {
        for Instance { name, jobs, ports } in instances {
            self.m.section(&format!("What {name} reads."));
            let (first, start) = (&self.jobs.all[jobs[0]], self.schedule.starts[jobs[0]]);
            let is_root = match first.work {
                Work::Write(_) => {
                    !matches!(self.graph[first.operands[0]].operation, Operation::Previous(_))
                }
                _ => self.graph[first.node].operation == Operation::Accumulate,
            };
            if is_root {
                let flags = self.flags_of_root(first.operands[0], start);
                self.events.extend((flags.value() != Some(0)).then_some((start, flags)));
            }
            for (position, port) in ports.into_iter().enumerate() {
                let choice = |&job: &usize| {
                    let (time, node) =
                        (self.schedule.starts[job], self.jobs.all[job].operands[position]);
                    (
                        time,
                        self.files
                            .get(&(job, position))
                            .cloned()
                            .unwrap_or_else(|| self.read(node, time))
                            .resized(port.held.width()),
                    )
                };
                let choices = Vec::from_iter(jobs.iter().map(choice));
                let value = self.picked(&format!("{name}_{}", ["x", "y", "z"][position]), choices);
                if self.schedule.units[jobs[0]].is_some() {
                    let controls = self.sequencer.loading(&mut self.m, &name, Bit::ONE);
                    self.m.update(port, &value, controls);
                } else {
                    self.m.drive(port, &value);
                }
            }
        }
    }

    /// A multiplexer that gives each value at its time. All its constants are one field of the program.
    fn picked(&mut self, name: &str, mut choices: Vec<(u32, Bus)>) -> Bus {
        let constants = Vec::from_iter(
            choices.iter().filter_map(|(time, value)| Some((*time, value.value()? as u64))),
        );
        if constants.len() > 1 {
            let field = self.sequencer.field(
                &mut self.m,
                &format!("{name}_constant"),
                choices[0].1.width(),
                &constants,
            );
            choices
                .iter_mut()
                .filter(|choice| choice.1.value().is_some())
                .for_each(|choice| choice.1 = field.clone());
        }
        let mut values: Vec<Bus> = Vec::new();
        let index = |(time, value): (u32, Bus)| {
            let index = values.iter().position(|known| *known == value).unwrap_or(values.len());
            values.extend((index == values.len()).then_some(value));
            (time, index as u64)
        };
        let indices = Vec::from_iter(choices.into_iter().map(index));
        let select = self.sequencer.field(
            &mut self.m,
            &format!("{name}_select"),
            bits_for(values.len() as u64 - 1),
            &indices,
        );
        for bit in select.bits() {
            values = values
                .chunks(2)
                .map(|pair| {
                    self.m.mux(&format!("{name}_picked"), bit, &pair[pair.len() - 1], &pair[0])
                })
                .collect();
        }
        values.remove(0)
    }
}
