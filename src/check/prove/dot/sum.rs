//! The tree and the accumulator, for sums of any length, by induction over the beats.
//!
//! The proof watches three nets, which hold the total after each beat. Their names only say where
//! to look: it is shown that they start right, that each beat adds its terms, and that a bubble
//! changes nothing.

use crate::check::Vectors;
use crate::check::prove::engine::{
    Bit, Call, Circuit, Logic, Net, Roms, Run, Word, constant, extended,
};
use crate::check::prove::findings::Findings;
use crate::check::prove::prover::{ANSWER, ProofResult, Prover, failed, free_running};
use crate::check::prove::refusal;
use crate::design::DotShape;
use crate::design::technology::Chains;
use crate::support::error::Result;

/// The sum, which wraps, and whether it has failed. A NaN is one way to fail.
pub(super) struct Total {
    pub sum: Word,
    pub has_nan: Bit,
    pub has_failed: Bit,
}

impl Total {
    pub fn bits(&self) -> Word {
        [&self.sum[..], &[self.has_nan, self.has_failed]].concat()
    }

    pub fn is_consistent(&self, g: &Logic) -> Bit {
        g.implies(self.has_nan, self.has_failed)
    }
}

pub(super) struct AccumulatorProbe<'a> {
    pub prover: &'a Prover<'a>,
    pub shape: &'a DotShape,
    /// The circuit has the lanes and the table cut out.
    pub circuit: &'a Circuit<'a>,
    /// The nets for a [`Total`], each with its cycles after the beat.
    nets: [(&'a [Net], u32); 3],
}

impl<'a> AccumulatorProbe<'a> {
    pub fn new(prover: &'a Prover, shape: &'a DotShape, circuit: &'a Circuit) -> Result<Self> {
        let (g, latency) = (&Logic::new(), prover.core.latency());
        let mut run = free_running(g, circuit, Roms::Uninterpreted);
        run.read_all(&ANSWER, latency);
        let find = |name: &str, width: u32| {
            let nets = circuit.named(name).filter(|nets| nets.len() == width as usize);
            let found = nets.and_then(|nets| Some((nets, run.last_needed(nets, latency)?)));
            // A flag that is never raised has no net.
            let absent = (width == 1).then_some((&[][..], 0));
            found.or(absent).ok_or_else(|| {
                refusal(format!(
                    "the result does not come from a net `{name}`: generate the file again"
                ))
            })
        };
        let nets = [
            find("running_sum", shape.accumulator_bits())?,
            find("invalid", 1)?,
            find("failed", 1)?,
        ];
        Ok(Self { prover, shape, circuit, nets })
    }

    /// A run with a beat on each of `cycles`.
    pub fn run<'g>(&'g self, g: &'g Logic, cycles: &[u32]) -> Run<'g> {
        let mut run = free_running(g, self.circuit, Roms::Real);
        cycles.iter().for_each(|&cycle| run.set("in_valid", cycle, vec![Bit::ONE]));
        run
    }

    /// After the beat of `cycle`.
    pub fn total(&self, g: &Logic, run: &mut Run, cycle: u32) -> Total {
        let [sum, nan, failed] = self.nets.map(|(nets, delay)| run.read_nets(nets, cycle + delay));
        Total { sum, has_nan: g.any(nan), has_failed: g.any(failed) }
    }

    /// Whether that total is free of X.
    pub fn is_known(&self, g: &Logic, run: &mut Run, cycle: u32) -> Bit {
        g.all(self.nets.map(|(nets, delay)| run.are_known(nets, cycle + delay)))
    }

    pub fn prove(&self, findings: &mut Findings) -> ProofResult<()> {
        let (g, prover) = (&Logic::new(), self.prover);
        let empty = Total {
            sum: constant(0, self.nets[0].0.len()),
            has_nan: Bit::ZERO,
            has_failed: Bit::ZERO,
        };

        // In a stream, a reset may come during a stall.
        let mut run = self.run(g, &[1]);
        run.set("rst", 0, vec![Bit::ONE]);
        run.set("enable", 0, g.free(1));
        run.set_x("enable", 0);
        self.require_step(g, &mut run, &empty, Bit::ONE, "the first sum after a reset")?;
        let require_known = |run: &mut Run, premise| {
            prover.require_known(g, premise, self.is_known(g, run, 1), "the running sum")
        };
        require_known(&mut run, Bit::ONE)?;

        let mut run = self.run(g, &[0, 1]);
        run.set("in_last", 0, vec![Bit::ONE]);
        self.require_step(g, &mut run, &empty, Bit::ONE, "a sum that follows another")?;
        require_known(&mut run, Bit::ONE)?;

        let mut run = self.run(g, &[0, 1]);
        run.set("in_last", 0, vec![Bit::ZERO]);
        let before = self.total(g, &mut run, 0);
        self.require_step(g, &mut run, &before, before.is_consistent(g), "a sum that goes on")?;
        let was_known = self.is_known(g, &mut run, 0);
        require_known(&mut run, was_known)?;

        // The two runs go on differently, so this also shows that no total depends on later inputs.
        let (mut prompt, mut late) = (self.run(g, &[0]), self.run(g, &[1]));
        late.set("in_valid", 0, vec![Bit::ZERO]);
        prover
            .core
            .signature
            .inputs
            .iter()
            .for_each(|port| late.set(&port.name, 1, prompt.read(&port.name, 0)));
        let is_same =
            g.equal(&self.total(g, &mut prompt, 0).bits(), &self.total(g, &mut late, 1).bits());
        prover.require_of_run(g, is_same, &mut late, 2, "a bubble may change a sum")?;
        require_known(&mut late, self.is_known(g, &mut prompt, 0))?;

        findings.claims.push(
            "A sum starts from zero after a reset or a last beat, each beat adds all its terms \
             exactly, a bubble changes nothing, and a NaN or an overflow is kept to the end. By \
             induction, that holds for sums of any length (SAT)."
                .into(),
        );
        Ok(())
    }

    /// The beat of cycle 1 must add its terms to `before`.
    fn require_step(
        &self,
        g: &Logic,
        run: &mut Run,
        before: &Total,
        premise: Bit,
        case: &str,
    ) -> ProofResult<()> {
        let (prover, actual) = (self.prover, self.total(g, run, 1));
        let words = prover.operands(run, 1);
        let (xs, ys) = words[1..].split_at(self.shape.lanes as usize);
        let lane = |(x, y): (&Word, &Word)| {
            run.calls.iter().find(|call| call.ports.get("x") == Some(x) && call.ports["y"] == *y)
        };
        let Some(lanes) = xs.iter().zip(ys).map(lane).collect::<Option<Vec<&Call>>>() else {
            return failed(
                format!("some pair of words reaches {case} through no lane"),
                Vectors::default(),
            );
        };
        let Some((beat_sum, loose)) = beat_sum(g, &lanes, prover.design().technology().chains)
        else {
            return failed(
                "every lane has a carry, which the tree has no room for",
                Vectors::default(),
            );
        };
        let (bits, any) =
            (before.sum.len(), |port| g.any(lanes.iter().map(|lane| lane.ports[port][0])));
        let width = bits.max(beat_sum.len()) + 1;
        let whole = g.add(&extended(&before.sum, width, true), &extended(&beat_sum, width, true));
        let has_left = !g.equal(&extended(&whole[..bits], width, true), &whole);
        let expected = Total {
            sum: whole[..bits].to_vec(),
            has_nan: g.or(before.has_nan, any("is_nan")),
            has_failed: g.any([before.has_failed, any("is_nan"), any("is_large"), has_left]),
        };
        // Bit by bit from the lowest, each claim is about one column of the adders.
        let agrees = Word::from_iter(
            actual.bits().into_iter().zip(expected.bits()).map(|(a, b)| !g.xor(a, b)),
        );
        match prover.solver.refute(g, premise, &agrees, &loose)? {
            Some(_) => {
                failed(format!("a beat may not add its terms to {case}"), Vectors::default())
            }
            None => Ok(()),
        }
    }
}

/// The exact sum of the lanes' terms and carries, and the bits of its columns.
///
/// No solver can match two different trees of adders. So this one has the hardware's shape, and the
/// two are the same gates up to the columns. It is exact whatever `chains` is.
fn beat_sum(g: &Logic, lanes: &[&Call], chains: Chains) -> Option<(Word, Word)> {
    let carries: Word = lanes.iter().filter_map(|lane| Some(lane.ports.get("carry")?[0])).collect();
    let terms = Vec::from_iter(lanes.iter().map(|lane| &lane.ports["term"][..]));
    (carries.len() < terms.len()).then(|| sum_by_columns(g, &terms, &carries, chains))
}

fn sum_by_columns(g: &Logic, terms: &[&[Bit]], carries: &[Bit], chains: Chains) -> (Word, Word) {
    let (width, growth) = (terms[0].len(), terms.len().next_power_of_two().ilog2() as usize);
    let is_whole = growth == 0 || width + growth <= chains.uncut as usize;
    let count = if is_whole { 1 } else { width.div_ceil(chains.segment as usize) };
    let (mut sum, mut columns) = (constant(0, width + growth), Word::new());
    for index in 0..count {
        let (low, high) = (index * width / count, (index + 1) * width / count);
        let mut carries = carries.iter().filter(|_| index == 0).copied();
        let mut level = Vec::from_iter(terms.iter().map(|term| term[low..high].to_vec()));
        while level.len() > 1 {
            let widened = |word: &Word| extended(word, word.len() + 1, high == width);
            let join = |pair: &[Word]| match pair {
                [a, b] => {
                    let carry = extended(&Word::from_iter(carries.next()), a.len() + 1, false);
                    g.add(&g.add(&widened(a), &widened(b)), &carry)
                }
                odd => widened(&odd[0]),
            };
            level = level.chunks(2).map(join).collect();
        }
        sum =
            g.add(&sum, &extended(&[&constant(0, low)[..], &level[0]].concat(), sum.len(), false));
        columns.extend(&level[0]);
    }
    (sum, columns)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::prove::engine::value_of;

    #[test]
    fn a_sum_by_columns_is_the_sum() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let (count, width) = (random.usize(1..20), random.usize(2..40));
            let (least, most) = (-1 << (width - 1), (1 << (width - 1)) - 1);
            let fill = random.choice([Some(least), Some(most), None]).unwrap();
            let values =
                Vec::from_iter((0..count).map(|_| fill.unwrap_or(random.i64(least..=most))));
            let terms = Vec::from_iter(values.iter().map(|&value| constant(value, width)));
            let carries = vec![Bit::ONE; random.usize(..count)];
            let chains = Chains { uncut: random.u32(1..50), segment: random.u32(1..30) };
            let terms = Vec::from_iter(terms.iter().map(Vec::as_slice));
            let (sum, _) = sum_by_columns(&Logic::new(), &terms, &carries, chains);
            let expected = values.iter().sum::<i64>() + carries.len() as i64;
            assert_eq!(value_of(&extended(&sum, 64, true)), Some(u128::from(expected as u64)));
        }
    }
}
