//! Names each cell's net, and spells bits, buses and tests with those names.

use crate::netlist::cell::CellKind;
use crate::netlist::{Bit, BoolExpr, Bus, Gate, Module};
use crate::support::identifier::Names;
use std::ops::Range;

/// The wire or register that holds a cell's output, or one port of an instance.
pub(super) struct Net {
    pub name: String,
    /// Its lowest bit in the cell's output.
    start: u32,
    /// The number that its declaration starts from, and that of the output's lowest bit.
    lowest: u32,
    output_start: u32,
    /// For each bit of the output, whether anything reads it.
    is_read: Vec<bool>,
}

impl Net {
    fn highest(&self) -> u32 {
        self.output_start + self.is_read.len() as u32 - 1
    }

    /// `[11:4] `, or nothing for a lone bit 0.
    pub fn range(&self) -> String {
        if self.highest() == 0 {
            String::new()
        } else {
            format!("[{}:{}] ", self.highest(), self.lowest)
        }
    }

    /// Bits `low..=high` of the output.
    pub fn part(&self, low: u32, high: u32) -> String {
        match (self.output_start + low, self.output_start + high) {
            whole if whole == (self.lowest, self.highest()) => self.name.clone(),
            (low, high) if low == high => format!("{}[{low}]", self.name),
            (low, high) => format!("{}[{high}:{low}]", self.name),
        }
    }

    /// What a register takes when `newest` goes in. A delay line has its newest entry lowest.
    pub fn shifted_in(&self, newest: String) -> String {
        match self.output_start - self.lowest {
            0 => newest,
            kept => format!("{{{}[{}:0], {newest}}}", self.name, kept - 1),
        }
    }

    /// The parts that nothing reads.
    pub fn unread(&self) -> Vec<String> {
        let bits: Vec<u32> =
            (0..).zip(&self.is_read).filter(|bit| !bit.1).map(|bit| bit.0).collect();
        bits.chunk_by(|a, b| a + 1 == *b).map(|run| self.part(run[0], run[run.len() - 1])).collect()
    }
}

pub(super) struct Nets {
    /// The nets of each cell. An update and a dead cell have none.
    pub all: Vec<Vec<Net>>,
    pub names: Names,
}

impl Nets {
    pub fn new(module: &Module, live: &[bool]) -> Self {
        let ports = [module.inputs(), module.outputs()].concat();
        let ports = ports.iter().map(|port| port.0.as_str());
        let mut names = Names::avoiding(ports.chain(["clk", module.name.as_str()]));
        let mut all = Vec::new();
        for (cell, &is_live) in module.cells.iter().zip(live) {
            let signals = match cell.kind {
                CellKind::Input => cell.signals(&cell.name),
                _ if !is_live || matches!(cell.kind, CellKind::Update(_)) => Vec::new(),
                _ => Vec::from_iter(
                    cell.signals(&cell.name)
                        .into_iter()
                        .map(|(name, bits)| (names.fresh(&name), bits)),
                ),
            };
            let hidden = if let CellKind::Register { depth } = cell.kind {
                depth.saturating_sub(1) * cell.width
            } else {
                0
            };
            let net = |(name, bits): (String, Range<u32>)| {
                let (lowest, is_read) = (cell.first_bit, vec![false; bits.len()]);
                Net { name, start: bits.start, lowest, output_start: lowest + hidden, is_read }
            };
            all.push(Vec::from_iter(signals.into_iter().map(net)));
        }
        let cell_reads =
            module.cells.iter().zip(live).filter(|cell| *cell.1).flat_map(|cell| cell.0.inputs());
        for bit in cell_reads.chain(module.outputs.iter().flat_map(|(_, bus)| bus.bits())) {
            if let Bit::Output { cell, index } = bit {
                let net = all[cell]
                    .iter_mut()
                    .rfind(|net: &&mut Net| net.start <= index)
                    .expect("the cell is live");
                net.is_read[(index - net.start) as usize] = true;
            }
        }
        Self { all, names }
    }

    pub fn bit(&self, bit: Bit) -> String {
        self.bus(&bit.into())
    }

    pub fn bus(&self, bus: &Bus) -> String {
        let mut parts = Vec::new();
        let mut rest = &bus.0[..];
        while let Some(&first) = rest.first() {
            let (length, part) = match first {
                Bit::Constant(_) => {
                    let length = rest
                        .iter()
                        .take(64)
                        .take_while(|bit| matches!(bit, Bit::Constant(_)))
                        .count();
                    (length, literal(&rest[..length]))
                }
                Bit::Output { cell, index } => {
                    let net = self.all[cell]
                        .iter()
                        .rfind(|net| net.start <= index)
                        .expect("the cell is live");
                    let repeats = rest.iter().take_while(|&&bit| bit == first).count();
                    let rising = rest
                        .iter()
                        .zip(index..net.start + net.is_read.len() as u32)
                        .take_while(|&(&bit, index)| bit == Bit::Output { cell, index });
                    let index = index - net.start;
                    match (repeats, rising.count()) {
                        (1, length) => (length, net.part(index, index + length as u32 - 1)),
                        _ => (repeats, format!("{{{repeats}{{{}}}}}", net.part(index, index))),
                    }
                }
            };
            parts.push(part);
            rest = &rest[length..];
        }
        parts.reverse();
        if parts.len() == 1 { parts.remove(0) } else { format!("{{{}}}", parts.join(", ")) }
    }

    /// `test`, in parentheses if it would be unclear inside `outer`.
    pub fn boolean(&self, test: &BoolExpr, outer: Option<Gate>) -> String {
        let compare =
            |bits, operator, value| format!("{} {operator} {}", self.bus(bits), self.bus(value));
        let (text, gate) = match test {
            BoolExpr::Bit(bit) => return self.bit(*bit),
            BoolExpr::Not(inner) => match &**inner {
                BoolExpr::Bit(bit) => return format!("~{}", self.bit(*bit)),
                BoolExpr::Equal(bits, value) => (compare(bits, "!=", value), None),
                inner => return format!("~({})", self.boolean(inner, None)),
            },
            BoolExpr::Equal(bits, value) => (compare(bits, "==", value), None),
            BoolExpr::Gate(gate, a, b) => {
                let [a, b] = [a, b].map(|side| self.boolean(side, Some(*gate)));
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

fn literal(bits: &[Bit]) -> String {
    let value = bits.iter().rfold(0u64, |value, &bit| value << 1 | u64::from(bit == Bit::ONE));
    match bits.len() {
        1 => format!("1'b{value}"),
        width if value < 10 => format!("{width}'d{value}"),
        width => format!("{width}'h{value:x}"),
    }
}
