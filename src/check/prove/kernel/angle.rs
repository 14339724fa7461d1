//! atan2: its table is swept, and is an uninterpreted function to the logic around it.

use crate::check::prove::engine::{Bit, Call, Logic, Word, constant, extended};
use crate::check::prove::findings::Findings;
use crate::check::prove::prover::{ProofResult, Prover, ports};
use crate::check::prove::refusal;
use crate::check::prove::spec::{LOG_BITS, Number};
use crate::check::prove::submodule::Submodule;
use crate::exact::{Accuracy, Curve, quarter_turn};
use crate::model::functions::{ANGLES, angle_distance_bits};

pub(super) struct AngleTable<'a>(pub Submodule<'a>);

impl<'a> AngleTable<'a> {
    pub fn inside(prover: &'a Prover, parent: &str) -> ProofResult<Self> {
        let module = prover.netlist.children_with(parent, "entry").pop_first();
        let module = module
            .ok_or_else(|| refusal(format!("`{parent}` has no table with a port `entry`")))?;
        let (bits, f) = (angle_distance_bits(prover.design()), prover.design().base().precision());
        Ok(Self(Submodule::new(
            prover,
            module,
            ports([("index", bits + 2)]),
            ports([("entry", f + 3)]),
        )?))
    }

    /// The result and flags for these operands, and what is known of the table's `calls`.
    pub fn answer(&self, g: &Logic, [y, x]: [&[Bit]; 2], calls: &[Call]) -> (Word, Bit) {
        let (prover, design) = (self.0.prover, self.0.prover.design());
        let [y, x] = [y, x].map(|word| prover.spec.decode(g, word));
        let f = design.base().precision();
        let bits = angle_distance_bits(design);
        let ratio = g.subtract(&y.log, &x.log);
        let (is_flat, entry) = (ratio[LOG_BITS - 1], g.free(f as usize + 3));
        let distance = g.negated_if(is_flat, &ratio);
        let farthest = constant((1 << bits) - 1, LOG_BITS);
        let distance = g.choose(g.less(&farthest, &distance, false), &farthest, &distance);
        let index = [&distance[..bits as usize], &[!is_flat, x.negative]].concat();
        let is_same = |call: &Call| {
            g.implies(g.equal(&call.ports["index"], &index), g.equal(&call.ports["entry"], &entry))
        };

        let asymptote = g.choose(g.and(is_flat, !x.negative), &ratio, &constant(0, LOG_BITS));
        let [right, straight] =
            [0, 1 << f].map(|octave| constant(quarter_turn(f) + octave, LOG_BITS));
        let off_axis = g.add(&asymptote, &extended(&entry, LOG_BITS, true));
        let angle = Number {
            bad: g.or(y.bad, x.bad),
            zero: g.and(y.zero, g.or(x.zero, !x.negative)),
            negative: g.and(y.negative, !y.zero),
            log: g.choose(y.zero, &straight, &g.choose(x.zero, &right, &off_axis)),
        };
        (prover.spec.clip(g, &angle), g.all(calls.iter().map(is_same)))
    }

    pub fn prove(&self, findings: &mut Findings) -> ProofResult<()> {
        let (part, design) = (&self.0, self.0.prover.design());
        let (f, bits) = (design.base().precision(), angle_distance_bits(design));
        let entry = |index: u64| {
            let piece = ANGLES[index as usize >> (bits + 1)][index as usize >> bits & 1];
            let remainder = Curve::Remainder { f, piece, bits }
                .rounded(index & ((1 << bits) - 1), Accuracy::Nearest);
            (piece.log(f, 0, remainder) & ((1 << (f + 3)) - 1)) as u32
        };
        let audit = |first: u64, entries: &[u32]| {
            (first..)
                .zip(entries)
                .find(|&(index, &found)| found != entry(index))
                .map_or(Ok(()), |wrong| Err(wrong.0))
        };
        part.prove_table("the nearest log", audit, findings)
    }
}
