//! A circuit's nets on each cycle, as functions of its starting state and its inputs.
//!
//! Only what is read is worked out. So a pipeline's result is a function of one cycle's inputs, and
//! no larger for its latency.

use super::circuit::{CompoundCell, CompoundKind, Driver, WRITE_ENABLE};
use super::ram::Writes;
use super::{Bit, Circuit, Logic, Net, Word, cells, constant};
use std::collections::{BTreeMap, HashMap};

/// A larger ROM is taken as unknown, except at a constant address.
const MAX_REAL_ROM_BITS: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Roms {
    Real,
    /// Each is some function of its address.
    Uninterpreted,
}

/// One use of a module that is cut out.
#[derive(Clone)]
pub(crate) struct Call<'a> {
    pub module: &'a str,
    pub ports: BTreeMap<&'a str, Word>,
    /// The cycle on which it takes its inputs, and their nets.
    pub cycle: u32,
    pub inputs: &'a [(&'a str, Vec<Net>)],
}

/// Runs of one circuit in one [`Logic`] start from the same unknown state.
pub(crate) struct Run<'a> {
    pub(super) g: &'a Logic,
    pub(super) circuit: &'a Circuit<'a>,
    roms: Roms,
    starts_at_zero: bool,
    values: HashMap<(Net, u32), Bit>,
    /// Whether each net may be X.
    pub(super) masks: HashMap<(Net, u32), Bit>,
    /// Inputs that are the same on every cycle on which they are not set.
    held: HashMap<Net, Bit>,
    /// For each RAM, its write port on each cycle so far.
    pub(super) writes: HashMap<usize, Writes>,
    pub calls: Vec<Call<'a>>,
    /// For each read of a ROM so far, whether it has a word at that address.
    pub reads_inside: Vec<Bit>,
}

/// Nets and cycles that must be worked out first.
pub(super) type Needs = Vec<(Net, u32)>;

pub(super) fn look_up(
    found: &HashMap<(Net, u32), Bit>,
    nets: &[Net],
    cycle: u32,
) -> Result<Word, Needs> {
    let places = || nets.iter().map(|&net| (net, cycle));
    let word: Option<Word> = places().map(|place| found.get(&place).copied()).collect();
    word.ok_or_else(|| places().collect())
}

impl<'a> Run<'a> {
    pub fn new(g: &'a Logic, circuit: &'a Circuit, roms: Roms) -> Self {
        let (values, masks, held, writes, calls, reads_inside) = Default::default();
        Self {
            g,
            circuit,
            roms,
            starts_at_zero: false,
            values,
            masks,
            held,
            writes,
            calls,
            reads_inside,
        }
    }

    /// Clears every register at the start.
    pub fn cleared(self) -> Self {
        Self { starts_at_zero: true, ..self }
    }

    /// Gives an input port its value on one cycle, if there is such a port. It is free otherwise.
    pub fn set(&mut self, port: &str, cycle: u32, word: Word) {
        self.values.extend(self.circuit.input(port).iter().map(|&net| (net, cycle)).zip(word));
    }

    /// Gives any nets a value with no X. The caller must have shown that they have it.
    pub fn set_nets(&mut self, nets: &[Net], cycle: u32, word: &[Bit]) {
        for (&net, &bit) in nets.iter().zip(word) {
            self.values.insert((net, cycle), bit);
            self.masks.insert((net, cycle), Bit::ZERO);
        }
    }

    /// Gives these registers their values in the starting state.
    pub fn assume(&mut self, registers: &[(Net, bool)]) {
        registers.iter().for_each(|&(net, value)| self.set_nets(&[net], 0, &[value.into()]));
    }

    /// Whether cycle 0 changes no register and no RAM, and whether it makes none X.
    pub fn stands_still(&mut self) -> [Bit; 2] {
        let (g, circuit) = (self.g, self.circuit);
        let registers = circuit.registers();
        let rams = circuit.blocks.iter().filter(|block| block.kind == CompoundKind::Ram);
        let enables = Vec::from_iter(rams.flat_map(|block| block.inputs[WRITE_ENABLE].1.clone()));
        let [before, after] = [0, 1].map(|cycle| self.read_nets(&registers, cycle));
        let [was_x, is_x] = [0, 1].map(|cycle| self.x_mask(&registers, cycle));
        let gains_no_x = g.all(is_x.into_iter().zip(was_x).map(|(is, was)| g.implies(is, was)));
        [
            g.and(g.equal(&before, &after), g.is_zero(&self.read_nets(&enables, 0))),
            g.and(gains_no_x, self.are_known(&enables, 0)),
        ]
    }

    /// Gives an input port its value on all cycles on which it is not set.
    pub fn hold(&mut self, port: &str, word: Word) {
        self.held.extend(self.circuit.input(port).iter().copied().zip(word));
    }

    pub fn read(&mut self, port: &str, cycle: u32) -> Word {
        self.read_nets(self.circuit.named(port).expect("the ports were checked"), cycle)
    }

    pub fn read_all(&mut self, ports: &[&str], cycle: u32) -> Word {
        ports.iter().flat_map(|port| self.read(port, cycle)).collect()
    }

    pub fn read_nets(&mut self, nets: &[Net], cycle: u32) -> Word {
        let mut pending: Needs = nets.iter().map(|&net| (net, cycle)).collect();
        while let Some(&(net, cycle)) = pending.last() {
            match self.evaluate(net, cycle) {
                Ok(bit) => drop((self.values.insert((net, cycle), bit), pending.pop())),
                Err(needs) => pending.extend(needs),
            }
        }
        nets.iter().map(|&net| self.values[&(net, cycle)]).collect()
    }

    /// The last cycle, up to `limit`, on which all of `nets` have been needed.
    pub fn last_needed(&self, nets: &[Net], limit: u32) -> Option<u32> {
        (0..=limit).rev().find(|&cycle| self.values_so_far(nets, cycle).is_ok())
    }

    pub(super) fn values_so_far(&self, nets: &[Net], cycle: u32) -> Result<Word, Needs> {
        look_up(&self.values, nets, cycle)
    }

    fn evaluate(&mut self, net: Net, cycle: u32) -> Result<Bit, Needs> {
        let value = |net: Net, cycle| {
            self.values.get(&(net, cycle)).copied().ok_or_else(|| vec![(net, cycle)])
        };
        if let Some(&bit) = self.values.get(&(net, cycle)) {
            return Ok(bit);
        }
        match self.circuit.drivers[net] {
            Driver::Constant(value) => Ok(value.into()),
            Driver::Input | Driver::Undefined => {
                Ok(self.held.get(&net).copied().unwrap_or_else(|| self.g.free(1)[0]))
            }
            Driver::Wire(source) => value(source, cycle),
            Driver::Register(next) if cycle > 0 => value(next, cycle - 1),
            Driver::Register(_) if self.starts_at_zero => Ok(Bit::ZERO),
            Driver::Register(_) => {
                Ok(self.g.uninterpreted(("register", net, 0), Word::new(), 1)[0])
            }
            Driver::Choice([select, set, clear]) => match value(select, cycle)? {
                Bit::ONE => value(set, cycle),
                Bit::ZERO => value(clear, cycle),
                select => Ok(self.g.pick(select, value(set, cycle)?, value(clear, cycle)?)),
            },
            Driver::CompoundCell(index) => {
                let block = &self.circuit.blocks[index];
                let outputs = self.outputs(index, block, cycle)?;
                let nets = block.outputs.iter().flat_map(|port| &port.1);
                self.values.extend(nets.map(|&net| (net, cycle)).zip(outputs));
                Ok(self.values[&(net, cycle)])
            }
        }
    }

    /// End to end.
    fn outputs(
        &mut self,
        index: usize,
        block: &'a CompoundCell,
        cycle: u32,
    ) -> Result<Word, Needs> {
        let (g, width) = (self.g, block.output_bits());
        let input = |port: usize| self.values_so_far(&block.inputs[port].1, cycle);
        match block.kind {
            CompoundKind::Gates => {
                Ok(cells::output(g, block.cell, [&input(0)?, &input(1)?, &input(2)?]))
            }
            CompoundKind::Ram => self.ram_word(index, block, cycle),
            CompoundKind::Rom => {
                let (address, contents) = (input(0)?, block.cell.bits("INIT").as_bytes());
                let size = constant((contents.len() / width) as i64, 32);
                self.reads_inside.push(g.less(&address, &size, false));
                let known = super::value_of(&address)
                    .and_then(|address| contents.rchunks(width).nth(address as usize));
                let is_too_large = contents.len() > MAX_REAL_ROM_BITS && known.is_none();
                if self.roms == Roms::Uninterpreted || is_too_large {
                    return Ok(g.uninterpreted(("ROM", index, 0), address, width));
                }
                let word = |digits: &[u8]| {
                    digits.iter().rev().map(|&digit| (digit == b'1').into()).collect()
                };
                Ok(known.map_or_else(
                    || g.look_up(&address, contents.rchunks(width).map(word).collect()),
                    word,
                ))
            }
            CompoundKind::Cut(module, latency) => match cycle.checked_sub(latency) {
                // What it holds at the start is part of the starting state.
                None => Ok(g.uninterpreted(("in flight", index, cycle), Word::new(), width)),
                Some(start) => self.call([module, index], block, start..=cycle, width),
            },
        }
    }

    fn call(
        &mut self,
        [module, instance]: [usize; 2],
        block: &'a CompoundCell,
        cycles: std::ops::RangeInclusive<u32>,
        width: usize,
    ) -> Result<Word, Needs> {
        let mut ports = Vec::new();
        for (name, nets) in &block.inputs {
            if *name != "enable" {
                ports.push((*name, self.values_so_far(nets, *cycles.start())?));
                continue;
            }
            for cycle in cycles.clone() {
                if self.values_so_far(nets, cycle)? != [Bit::ONE] {
                    return Ok(self.g.free(width));
                }
            }
        }
        let inputs: Word = ports.iter().flat_map(|port| port.1.clone()).collect();
        // A module with a port `valid` has state, so that no two uses of it need agree.
        let has_state = ports.iter().any(|port| port.0 == "valid");
        let label =
            if has_state { ("instance", instance, *cycles.start()) } else { ("module", module, 0) };
        let outputs = match self.circuit.tables.get(&block.cell.r#type[..]) {
            Some(words) => self.g.look_up(&inputs, words.clone()),
            None => self.g.uninterpreted(label, inputs, width),
        };
        let mut rest = outputs.iter().copied();
        ports.extend(
            block
                .outputs
                .iter()
                .map(|(name, nets)| (*name, rest.by_ref().take(nets.len()).collect())),
        );
        let (module, ports) = (&block.cell.r#type, ports.into_iter().collect());
        self.calls.push(Call { module, ports, cycle: *cycles.start(), inputs: &block.inputs });
        Ok(outputs)
    }
}
