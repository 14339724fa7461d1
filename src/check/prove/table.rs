//! A table between logs and mantissas. In a module of its own it is swept, and is then an
//! uninterpreted function to the logic around it. A small one may be part of that logic.

use super::engine::{Bit, Call, Logic, Word, constant, extended};
use super::findings::Findings;
use super::prover::{ProofResult, Prover, ports};
use super::refusal;
use super::submodule::Submodule;
use crate::exact::{Accuracy, Curve};
use crate::tables::Request;

const MAX_INLINE_INDEX_BITS: u32 = 10;

pub(super) struct Table<'a> {
    pub part: Option<Submodule<'a>>,
    curve: Curve,
    accuracy: Accuracy,
    /// F.
    precision: usize,
    /// For a table that is part of the logic, the least and greatest entry at each index.
    inline: Vec<[u32; 2]>,
}

impl<'a> Table<'a> {
    /// The table that the module `parent` reads.
    pub fn inside(
        prover: &'a Prover,
        parent: &str,
        (curve, accuracy): (Curve, Accuracy),
    ) -> ProofResult<Self> {
        let entry_bits = Request::of_curve(curve, accuracy, prover.design()).output_bits();
        let inputs = ports([("index", curve.input_bits())]);
        let outputs = ports([("entry", entry_bits)]);
        let module = prover.netlist.children_with(parent, "entry").pop_first();
        let part =
            module.map(|module| Submodule::new(prover, module, inputs, outputs)).transpose()?;
        if part.is_none() && curve.input_bits() > MAX_INLINE_INDEX_BITS {
            return Err(refusal(format!(
                "the table in `{parent}` is not a module of its own: generate the file again"
            ))
            .into());
        }
        let inline = if part.is_none() { prover.admissible(curve, accuracy)? } else { Vec::new() };
        Ok(Self {
            precision: prover.design().base().precision() as usize,
            part,
            curve,
            accuracy: prover.accuracy(accuracy),
            inline,
        })
    }

    /// Whether one sweep serves both.
    pub fn is_same(&self, other: &Self) -> bool {
        let key = |table: &Self| {
            (table.part.as_ref().map(|part| part.module), table.curve, table.accuracy)
        };
        key(self) == key(other)
    }

    pub fn prove(&self, findings: &mut Findings) -> ProofResult<()> {
        let Some(part) = &self.part else { return Ok(()) };
        let audit =
            |first, entries: &[u32]| self.curve.audit(first, entries, self.accuracy).map(drop);
        part.prove_table("rounded as it should be", audit, findings)
    }

    /// The logs that `magnitude` times 2 to the `exponent` may be given, and what is known of them.
    pub fn logs_of(
        &self,
        g: &Logic,
        magnitude: &[Bit],
        exponent: &[Bit],
        calls: &[Call],
    ) -> (Vec<Word>, Bit) {
        let (index, length) = leading_bits(g, magnitude, self.curve.input_bits() as usize);
        let next_octave = [constant(0, self.precision), g.add(&length, exponent)].concat();
        let (shortfalls, facts) = self.entries(g, &index, calls, next_octave.len());
        (shortfalls.iter().map(|shortfall| g.subtract(&next_octave, shortfall)).collect(), facts)
    }

    /// The entries at `index` of which the hardware must take one, and what is known of them.
    pub fn entries(
        &self,
        g: &Logic,
        index: &[Bit],
        calls: &[Call],
        width: usize,
    ) -> (Vec<Word>, Bit) {
        let Some(part) = &self.part else {
            let words =
                |end: usize| self.inline.iter().map(move |ends| constant(ends[end].into(), width));
            return ([0, 1].map(|end| g.look_up(index, words(end).collect())).into(), Bit::ONE);
        };
        let entry = g.free(part.outputs[0].1 as usize);
        let is_same = |call: &Call| {
            g.implies(g.equal(&call.ports["index"], index), g.equal(&call.ports["entry"], &entry))
        };
        let reads = calls.iter().filter(|call| call.module == part.module);
        // The curve falls, so no entry is above the first.
        let is_small =
            !g.less(&constant(self.curve.admissible(0, self.accuracy).1, 64), &entry, false);
        let facts = g.and(is_small, g.all(reads.map(is_same)));
        (vec![extended(&entry, width, false)], facts)
    }
}

/// The `kept` bits after the leading one, and how many bits the number has.
fn leading_bits(g: &Logic, magnitude: &[Bit], kept: usize) -> (Word, Word) {
    let padded = [&constant(0, kept)[..], magnitude].concat();
    let none = (constant(0, kept), constant(0, 64));
    magnitude.iter().enumerate().fold(none, |(bits, length), (place, &is_set)| {
        (
            g.choose(is_set, &padded[place..place + kept], &bits),
            g.choose(is_set, &constant(place as i64 + 1, 64), &length),
        )
    })
}
