//! Lookups: ROMs that stand for every step from one narrow value.
//!
//! Each step that follows from such a value alone is worked out by the model, for all of its bits.
//! Where a ROM holds just those results, the step is that ROM's output.

use crate::check::prove::engine::{
    Bit, Call, Logic, Roms, Word, constant, value_of, wide_constant,
};
use crate::check::prove::prover::{ANSWER, free_running};
use crate::check::prove::submodule::Submodule;
use crate::design::Type;
use crate::graph::{NodeId, Operation, Operator};
use crate::hls::MAX_SOURCE_BITS;
use crate::model::{Flag, Interpreter, Model, ValueWithFlags};
use std::rc::Rc;

/// A step as a function of one narrow value.
#[derive(Clone)]
pub(super) struct Tabulated {
    /// That value's bits, and the flags that it carries.
    pub source: Word,
    pub source_flags: Word,
    /// For each value of those bits, the step's own and the flags that it has gained.
    pub entries: Rc<[ValueWithFlags]>,
    /// Whether every step on the way is exact in fixed point, and so may have an operator instead.
    pub is_exact: bool,
}

/// What a step is known to be.
pub(super) enum Operand<'a> {
    Constant(ValueWithFlags),
    Tabulated(&'a Tabulated),
}

pub(super) fn is_lookup(module: &str) -> bool {
    module
        .trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '_')
        .ends_with("__lookup")
}

/// The result and flags of a lookup's module at each address, which are functions of that alone.
pub(super) fn contents(part: &Submodule) -> Option<Vec<ValueWithFlags>> {
    let (g, [(port, bits)]) = (&Logic::new(), &part.inputs[..]) else { return None };
    let entry = |x: i64| {
        let mut run = free_running(g, &part.circuit, Roms::Real);
        run.set(port, 0, constant(x, *bits as usize));
        let [result, flags] = ANSWER.map(|port| value_of(&run.read(port, part.latency)));
        Some((result?, flags? as u8))
    };
    (*bits <= MAX_SOURCE_BITS).then(|| (0..1 << bits).map(entry).collect())?
}

impl Tabulated {
    /// A value that one of `lookups` takes.
    pub fn source(
        model: &Model,
        lookups: &[(Call, Vec<ValueWithFlags>)],
        ty: Type,
        value: &Word,
        raised: &Word,
    ) -> Option<Self> {
        lookups.iter().find(|lookup| lookup.0.ports.get("x") == Some(value))?;
        let is_bad =
            |bits| ty == Type::Word && model.decode(bits as u32) == crate::model::Value::Invalid;
        let entry = |bits| (bits, Flag::bits(is_bad(bits).then_some(Flag::Invalid)));
        let entries = (0..1 << value.len()).map(entry).collect();
        Some(Self { source: value.clone(), source_flags: raised.clone(), entries, is_exact: true })
    }

    /// The step `id`, if its operands have one source, which it always reads.
    pub fn step(
        interpreter: &Interpreter,
        id: NodeId,
        operator: &Operator,
        operands: &[Operand],
    ) -> Option<Self> {
        let is_selection = operator.operation == Operation::Select;
        let tables = |count: usize| {
            operands.iter().take(count).filter_map(|operand| match operand {
                Operand::Tabulated(table) => Some(*table),
                Operand::Constant(_) => None,
            })
        };
        let first = tables(if is_selection { 1 } else { operands.len() }).next()?;
        if operator.operation == Operation::Accumulate
            || tables(3).any(|table| table.source != first.source)
        {
            return None;
        }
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
        let is_exact = !operator.has_word() && tables(3).all(|table| table.is_exact);
        Some(Self {
            entries: (0..first.entries.len()).map(entry).collect(),
            is_exact,
            ..first.clone()
        })
    }

    /// Its result and flags. Also gives what is then known of the lookup that holds them, if one does.
    pub fn answer(
        &self,
        g: &Logic,
        model: &Model,
        width: u32,
        lookups: &[(Call, Vec<ValueWithFlags>)],
    ) -> (Word, Bit) {
        // Only the highest flag can reach a port.
        let entries = Vec::from_iter(
            self.entries.iter().map(|&(bits, flags)| (bits, Flag::bits(model.highest_flag(flags)))),
        );
        let word = |&(bits, flags): &ValueWithFlags| {
            [wide_constant(bits as i128, width as usize), constant(flags.into(), 3)].concat()
        };
        let due = g.look_up(&self.source, entries.iter().map(word).collect());
        let holds_it = |(call, contents): &&(Call, Vec<ValueWithFlags>)| {
            call.ports.get("x") == Some(&self.source)
                && call.ports[ANSWER[0]].len() == width as usize
                && *contents == entries
        };
        let Some((call, _)) = lookups.iter().find(holds_it) else { return (due, Bit::ONE) };
        let answer = ANSWER.map(|port| &call.ports[port][..]).concat();
        let is_due = g.equal(&answer, &due);
        (answer, is_due)
    }
}
