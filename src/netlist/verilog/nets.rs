//! Names each cell's wire and its delayed copies, and spells bits, buses and tests with them.

use crate::identifier::{FIXED_PORTS, Names};
use crate::netlist::cell::Kind;
use crate::netlist::{Bit, Bus, Gate, Pipeline, Test};
use std::collections::BTreeSet;

/// A wire or register that holds bits `low..=high` of a cell's output.
pub(super) struct Net {
    pub name: String,
    pub low: u32,
    pub high: u32,
    read: BTreeSet<u32>,
}

impl Net {
    /// `[11:4] `. Delayed copies keep the bit numbers of the original.
    pub fn range(&self) -> String {
        if self.high == 0 { String::new() } else { format!("[{}:{}] ", self.high, self.low) }
    }

    pub fn part(&self, low: u32, high: u32) -> String {
        match (low, high) {
            whole if whole == (self.low, self.high) => self.name.clone(),
            _ if low == high => format!("{}[{low}]", self.name),
            _ => format!("{}[{high}:{low}]", self.name),
        }
    }

    /// The parts that nothing reads.
    pub fn unread(&self) -> Vec<String> {
        let bits: Vec<u32> =
            (self.low..=self.high).filter(|bit| !self.read.contains(bit)).collect();
        bits.chunk_by(|a, b| a + 1 == *b).map(|run| self.part(run[0], run[run.len() - 1])).collect()
    }
}

pub(super) struct Nets<'a> {
    pipeline: &'a Pipeline,
    /// For each live cell: its wire, then its copy after one register, after two, and so on.
    pub copies: Vec<Vec<Net>>,
    pub names: Names,
}

impl<'a> Nets<'a> {
    pub fn new(pipeline: &'a Pipeline) -> Self {
        let module = &pipeline.module;
        let mut reads: Vec<Vec<BTreeSet<u32>>> =
            pipeline.live.iter().map(|&live| vec![BTreeSet::new(); usize::from(live)]).collect();
        let live_cells = (0..module.cells.len()).filter(|&cell| pipeline.live[cell]);
        let cell_reads =
            live_cells.map(|cell| (pipeline.stages[cell], module.cells[cell].inputs()));
        let output_reads = module.outputs.iter().map(|(_, bus)| (pipeline.latency, bus.0.clone()));
        for (stage, bits) in cell_reads.chain(output_reads) {
            for bit in bits {
                let Bit::Output { cell, index } = bit else { continue };
                let delay = (stage - pipeline.ready_stage(cell)) as usize;
                let copies = reads[cell].len().max(delay + 1);
                reads[cell].resize(copies, BTreeSet::new());
                reads[cell][delay].insert(index);
            }
        }

        let ports = [module.inputs(), module.outputs()].concat();
        let taken = ports
            .iter()
            .map(|port| port.0.as_str())
            .chain(FIXED_PORTS)
            .chain([module.name.as_str()]);
        let mut names = Names::avoiding(taken);
        let mut copies = Vec::new();
        for (cell, mut reads) in module.cells.iter().zip(reads) {
            for delay in (1..reads.len()).rev() {
                let (low, high) = span(&reads[delay]);
                reads[delay - 1].extend(low..=high);
            }
            let mut nets: Vec<Net> = Vec::new();
            for (delay, read) in reads.into_iter().enumerate() {
                let (low, high) = if delay == 0 { (0, cell.width - 1) } else { span(&read) };
                let name = match delay {
                    0 if matches!(cell.kind, Kind::Input) => cell.name.clone(),
                    0 => names.fresh(&cell.name),
                    1 => names.fresh(&format!("{}_q", nets[0].name)),
                    _ => names.fresh(&format!("{}_q{delay}", nets[0].name)),
                };
                nets.push(Net { name, low, high, read });
            }
            copies.push(nets);
        }
        Self { pipeline, copies, names }
    }

    /// `bus` as seen from `stage`.
    pub fn bus(&self, bus: &Bus, stage: u32) -> String {
        let mut parts = Vec::new();
        let mut rest = &bus.0[..];
        while let Some(&first) = rest.first() {
            let (length, part) = match first {
                Bit::Constant(_) => {
                    let length = rest
                        .iter()
                        .take_while(|bit| matches!(bit, Bit::Constant(_)))
                        .count()
                        .min(64);
                    (length, literal(&rest[..length]))
                }
                Bit::Output { cell, index } => {
                    let net =
                        &self.copies[cell][(stage - self.pipeline.ready_stage(cell)) as usize];
                    let repeats = rest.iter().take_while(|&&bit| bit == first).count();
                    let rising = rest
                        .iter()
                        .zip(index..)
                        .take_while(|&(&bit, index)| bit == Bit::Output { cell, index });
                    match (repeats, rising.count()) {
                        (1, length) => (length, net.part(index, index + length as u32 - 1)),
                        _ => (repeats, format!("{{{repeats}{{{}}}}}", net.part(index, index))),
                    }
                }
            };
            parts.insert(0, part);
            rest = &rest[length..];
        }
        if parts.len() == 1 { parts.remove(0) } else { format!("{{{}}}", parts.join(", ")) }
    }

    /// `test` as seen from `stage`, in parentheses if it would be unclear inside `outer`.
    pub fn test(&self, test: &Test, stage: u32, outer: Option<Gate>) -> String {
        let compare = |bits, operator, value| {
            format!("{} {operator} {}", self.bus(bits, stage), self.bus(value, stage))
        };
        let (text, gate) = match test {
            Test::Bit(bit) => return self.bus(&(*bit).into(), stage),
            Test::Not(inner) => match &**inner {
                Test::Bit(bit) => return format!("~{}", self.bus(&(*bit).into(), stage)),
                Test::Equal(bits, value) => (compare(bits, "!=", value), None),
                inner => return format!("~({})", self.test(inner, stage, None)),
            },
            Test::Equal(bits, value) => (compare(bits, "==", value), None),
            Test::Gate(gate, a, b) => {
                let [a, b] = [a, b].map(|side| self.test(side, stage, Some(*gate)));
                (format!("{a} {} {b}", operator(*gate)), Some(*gate))
            }
        };
        if outer.is_none() || outer == gate { text } else { format!("({text})") }
    }
}

pub(super) fn operator(gate: Gate) -> char {
    match gate {
        Gate::And => '&',
        Gate::Or => '|',
        Gate::Xor => '^',
    }
}

fn span(bits: &BTreeSet<u32>) -> (u32, u32) {
    bits.first().copied().zip(bits.last().copied()).expect("a copy exists because it is read")
}

fn literal(bits: &[Bit]) -> String {
    let value = bits.iter().rfold(0u64, |value, &bit| value << 1 | u64::from(bit == Bit::ONE));
    match bits.len() {
        1 => format!("1'b{value}"),
        width if value < 10 => format!("{width}'d{value}"),
        width => format!("{width}'h{value:x}"),
    }
}
