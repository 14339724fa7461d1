//! Takes each result to its readers, through registers, register files and multiplexers.

use super::Builder;
use crate::graph::NodeId;
use crate::hls::binding::Instance;
use crate::hls::operations::Origin;
use crate::hls::storage::{Access, LiveRange, RegisterFile};
use crate::netlist::{Bit, Bus, MAX_WORDS_IN_FLIP_FLOPS, Register};
use crate::tables::bits_for;
use std::collections::{BTreeMap, HashMap};

impl Builder<'_> {
    pub(super) fn keep(
        &mut self,
        name: &str,
        source: &Bus,
        ready: u32,
        reads: &[u32],
    ) -> LiveRange {
        self.registers.keep(
            &mut self.m,
            &mut self.sequencer,
            &mut self.rams,
            (name, source),
            ready,
            reads,
        )
    }

    /// What `source` was on cycle 0, at the end.
    pub(super) fn held_to_end(&mut self, name: &str, source: &Bus) -> Bus {
        self.keep(name, source, 0, &[self.cx.end]).at(self.cx.end)
    }

    /// A node's value, with any flags that it carries above it.
    pub(super) fn read(&self, node: NodeId, time: u32) -> Bus {
        match self.cx.operations.origins[node] {
            Origin::Constant((bits, flags)) => {
                Bus::of_bits(bits, self.cx.width(node)).concat(Bus::constant(flags.into(), 3))
            }
            Origin::Result(op) => self.results[op].at(time),
            Origin::Column(op, low) => {
                let word = self.results[op].at(time);
                let flags = word.without_low(self.cx.operations.all[op].width());
                word.slice(low..low + self.cx.width(node)).concat(flags)
            }
        }
    }

    /// Gives each result of an instance a place, until its last reader has it.
    pub(super) fn store(&mut self, instance: &Instance, value: &Bus, flags: &Bus) {
        let cx = self.cx;
        self.m.section(&format!("Where the results of {} wait.", instance.name));
        for is_carried in [false, true] {
            let source = if is_carried { value.concat(flags.clone()) } else { value.clone() };
            let mut ops = instance.ops.clone();
            ops.retain(|&op| cx.routes[op].is_carried() == is_carried);
            self.store_in_files(&instance.name, &source, &ops);
            // First fit does best in the order of time.
            ops.sort_by_key(|&op| cx.schedule.ends[op]);
            for op in ops {
                let readers =
                    cx.readers[op].iter().filter(|reader| !self.filed.contains_key(reader));
                let reads = readers.map(|&(reader, _)| cx.schedule.starts[reader]);
                let reads = Vec::from_iter(
                    reads.chain(cx.operations.all[op].is_output().then_some(cx.end)),
                );
                self.results[op] = self.keep(&instance.name, &source, cx.schedule.ends[op], &reads);
            }
        }
    }

    /// Gives a bank of one register file to each port at which many results of `ops` wait at once.
    fn store_in_files(&mut self, name: &str, source: &Bus, ops: &[usize]) {
        let (cx, mut by_port) = (self.cx, BTreeMap::<(usize, usize), Vec<(usize, Access)>>::new());
        let is_whole = |&&op: &&usize| {
            matches!(cx.operations.origins[cx.operations.all[op].node], Origin::Result(_))
        };
        for &op in ops.iter().filter(is_whole) {
            for &(reader, position) in &cx.readers[op] {
                let access =
                    Access { written: cx.schedule.ends[op], read: cx.schedule.starts[reader] };
                if access.suits_a_file(cx.schedule.interval) {
                    by_port
                        .entry((cx.binding.instance_of[reader], position))
                        .or_default()
                        .push((reader, access));
                }
            }
        }
        let file_for = |reads: &mut dyn Iterator<Item = &(usize, Access)>| {
            RegisterFile::new(reads.map(|&(_, access)| access), cx.schedule.interval)
        };
        by_port.retain(|_, reads| file_for(&mut reads.iter()).beats_registers(source.width()));
        let mut file = file_for(&mut by_port.values().flatten());
        for (port @ (_, position), reads) in by_port {
            let in_block_ram = self.rams.take(file.depth(), source.width());
            // A deep file is a RAM even with no block for it, so that a macro can take its place.
            if !in_block_ram && file_for(&mut reads.iter()).depth() <= MAX_WORDS_IN_FLIP_FLOPS {
                continue;
            }
            let (reader, _) = reads[0];
            let bank = format!(
                "{name}_for_{}_{}",
                cx.binding.name_of(reader),
                cx.port_name(reader, position)
            );
            let (word, address) =
                file.bank(&mut self.m, &mut self.sequencer, [name, &bank], source, in_block_ram);
            self.banks.entry(port).or_default().push(address);
            for (reader, access) in reads {
                self.filed.insert((reader, position), (word.clone(), file.address_of(access)));
            }
        }
    }

    /// Gives all the banks at one port of a shared operator the same read address, as only one is read at a time.
    fn address_banks(&mut self, name: &str, ops: &[usize], position: usize) {
        let cx = self.cx;
        let Some(banks) = self.banks.remove(&(cx.binding.instance_of[ops[0]], position)) else {
            return;
        };
        let read = |&op: &usize| Some((self.filed.get(&(op, position))?.1, cx.schedule.starts[op]));
        let reads = Vec::from_iter(
            ops.iter().filter_map(read).map(|(address, start)| (start - 1, address)),
        );
        let bits = banks.iter().map(|wire| wire.held.width()).max().unwrap_or(0);
        let address =
            self.sequencer.field(&mut self.m, &format!("{name}_read_address"), bits, &reads);
        banks.into_iter().for_each(|wire| self.m.drive(wire, &address));
    }

    /// Drives the operand registers of a shared operator, or the input of a delay.
    pub(super) fn feed(
        &mut self,
        Instance { name, ops, is_shared }: &Instance,
        ports: Vec<Register>,
    ) {
        let cx = self.cx;
        self.m.section(&format!("What {name} reads."));
        for (position, port) in ports.into_iter().enumerate() {
            let choice = |&op: &usize| {
                let time = cx.schedule.starts[op];
                let node = cx.operations.all[op].operands[position];
                let filed = self.filed.get(&(op, position)).map(|(word, _)| word.clone());
                (time, filed.unwrap_or_else(|| self.read(node, time)).resized(port.held.width()))
            };
            let choices = Vec::from_iter(ops.iter().map(choice));
            if *is_shared {
                let port_name = format!("{name}_{}", cx.port_name(ops[0], position));
                self.address_banks(&port_name, ops, position);
                let value = self.picked(&port_name, choices);
                let controls = self.sequencer.loading(&mut self.m, name, Bit::ONE);
                self.m.update(port, &value, controls);
            } else {
                self.m.drive(port, &choices[0].1);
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
        // In the order of time, a run through many values is a count.
        choices.sort_by_key(|&(time, _)| time);
        let (mut values, mut places) = (Vec::<Bus>::new(), HashMap::new());
        let index = |(time, value): (u32, Bus)| {
            let index = *places.entry(value.clone()).or_insert(values.len());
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
