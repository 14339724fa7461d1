//! Lookups: ROMs that hold a table, or that stand for every step from one narrow value.
//!
//! A lookup's module is tried at every address, and is then replaced by gates for just those
//! contents. A step's own table is made into gates in the same way. Equal gates are one node, so the
//! two are the same bits if they agree at every address, however the ROM is shared.

use crate::check::prove::engine::{Bit, Call, Logic, Roms, Word, constant, wide_constant};
use crate::check::prove::prover::{ANSWER, free_running};
use crate::check::prove::submodule::Submodule;
use crate::design::Type;
use crate::graph::{MAX_ADDRESS_BITS, NodeId, Operation, Operator};
use crate::hls::MAX_SOURCE_BITS;
use crate::model::{Flag, Interpreter, Model, Value, ValueWithFlags};
use std::collections::HashSet;
use std::rc::Rc;

/// A step as a function of one narrow value.
#[derive(Clone)]
pub(super) struct Tabulated {
    /// That value's bits, and the flags that it carries.
    pub source: Word,
    pub source_flags: Word,
    /// For each value of those bits, the step's own and the flags that it has gained.
    pub entries: Rc<[ValueWithFlags]>,
}

/// What a step is known to be.
pub(super) enum Operand<'a> {
    Constant(ValueWithFlags),
    Tabulated(&'a Tabulated),
}

/// What the lookups of one run take and give.
#[derive(Default)]
pub(super) struct LookupCalls {
    addresses: HashSet<Word>,
    /// A lookup with one entry throughout reads no address, so its source is known only by its width.
    unread_widths: HashSet<usize>,
    results: HashSet<Bit>,
}

pub(super) fn is_lookup(module: &str) -> bool {
    module
        .trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '_')
        .ends_with("__lookup")
}

/// The outputs of a lookup's module for each value of its inputs, which are functions of those alone.
/// Ports lie end to end, in the order of their names.
pub(super) fn contents(part: &Submodule) -> Option<Vec<Word>> {
    let bits: u32 = part.inputs.iter().map(|port| port.1).sum();
    let entry = |mut address: i64| {
        let g = &Logic::new();
        let mut run = free_running(g, &part.circuit, Roms::Real);
        for (port, width) in &part.inputs {
            run.set(port, 0, constant(address, *width as usize));
            address >>= width;
        }
        let outputs = run.read_all(&[ANSWER[1], ANSWER[0]], part.latency);
        outputs.iter().all(|bit| bit.value().is_some()).then_some(outputs)
    };
    (bits <= MAX_ADDRESS_BITS).then(|| (0..1 << bits).map(entry).collect())?
}

impl LookupCalls {
    pub fn new<'a>(calls: impl Iterator<Item = &'a Call<'a>>) -> Self {
        let mut all = Self::default();
        for call in calls {
            all.addresses.extend(call.ports.get("x").cloned());
            all.results.extend(&call.ports[ANSWER[0]]);
            let mut answer = ANSWER.iter().flat_map(|port| &call.ports[port]);
            if answer.all(|bit| bit.value().is_some()) {
                all.unread_widths.extend(call.ports.get("x").map(Vec::len));
            }
        }
        all
    }

    fn may_take(&self, value: &Word) -> bool {
        self.addresses.contains(value) || self.unread_widths.contains(&value.len())
    }

    pub fn is_empty(&self) -> bool {
        self.addresses.is_empty()
    }

    /// Whether all that the lookups give is among `bits`.
    pub fn are_among(&self, bits: &HashSet<Bit>) -> bool {
        self.results.iter().all(|bit| bit.value().is_some() || bits.contains(bit))
    }

    /// Whether some lookup gives each of these bits.
    pub fn give(&self, value: &[Bit]) -> bool {
        value.iter().all(|bit| bit.value().is_some() || self.results.contains(bit))
    }
}

impl Tabulated {
    /// A narrow value that one of `lookups` takes.
    pub fn source(
        model: &Model,
        lookups: &LookupCalls,
        ty: Type,
        value: &Word,
        raised: &Word,
    ) -> Option<Self> {
        if value.len() > MAX_SOURCE_BITS as usize || !lookups.may_take(value) {
            return None;
        }
        let is_bad = |bits| ty == Type::Word && model.decode(bits as u32) == Value::Invalid;
        let entry = |bits| (bits, Flag::bits(is_bad(bits).then_some(Flag::Invalid)));
        let entries = (0..1 << value.len()).map(entry).collect();
        Some(Self { source: value.clone(), source_flags: raised.clone(), entries })
    }

    /// The step `id`, if it always reads an operand that follows from the source of them all.
    pub fn step(
        interpreter: &Interpreter,
        id: NodeId,
        operator: &Operator,
        operands: &[Operand],
    ) -> Option<Self> {
        let is_selection = operator.operation == Operation::Select;
        let strict = &operands[..if is_selection { 1 } else { operands.len() }];
        let first = strict.iter().find_map(|operand| match operand {
            Operand::Tabulated(table) => Some(*table),
            Operand::Constant(_) => None,
        })?;
        let entry = |index: usize| {
            let at = |operand: &Operand| match operand {
                Operand::Constant(carried) => *carried,
                Operand::Tabulated(table) => table.entries[index],
            };
            let (bits, flags): (Vec<u128>, Vec<u8>) = operands.iter().map(at).unzip();
            let carried = match is_selection {
                true => flags[0] | flags[if bits[0] == 1 { 1 } else { 2 }],
                false => flags.iter().fold(0, |all, own| all | own),
            };
            let value = interpreter.compute(id, &bits);
            (value.bits, carried | Flag::bits(value.flag))
        };
        (operator.operation != Operation::Accumulate).then(|| Self {
            entries: (0..first.entries.len()).map(entry).collect(),
            ..first.clone()
        })
    }
}

/// The gates for the result and flags at `address`, of a table with these entries.
pub(super) fn gates_for(
    g: &Logic,
    model: &Model,
    address: &[Bit],
    ty: Type,
    entries: impl Iterator<Item = ValueWithFlags>,
) -> Word {
    let word = |(bits, flags): ValueWithFlags| {
        // Only the highest flag can reach a port.
        let flags = constant(Flag::bits(model.highest_flag(flags)).into(), 3);
        [wide_constant(bits as i128, ty.width(model.design()) as usize), flags].concat()
    };
    g.look_up(address, entries.map(word).collect())
}
