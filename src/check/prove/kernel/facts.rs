//! What is known of the uninterpreted functions' values, and the claims that rest on it.

use crate::check::prove::engine::{Bit, Logic, Witness, Word};
use crate::check::prove::prover::{ProofResult, Prover};

#[derive(Clone, Copy)]
pub(super) struct Facts {
    all: Bit,
    /// All but the ranges of words. Those are most of the gates, and the wiring seldom needs them.
    light: Bit,
}

impl Facts {
    pub fn new(fact: Bit) -> Self {
        Self { all: fact, light: fact }
    }

    pub fn add(&mut self, g: &Logic, fact: Bit) {
        self.add_with_summary(g, fact, fact);
    }

    /// `fact` must imply `summary`.
    pub fn add_with_summary(&mut self, g: &Logic, fact: Bit, summary: Bit) {
        (self.all, self.light) = (g.all([self.all, fact, summary]), g.and(self.light, summary));
    }

    /// Values that meet the facts, and for which `found` is not `due`. Both end with any flags.
    pub fn tell_apart(
        &self,
        prover: &Prover,
        g: &Logic,
        found: &[Bit],
        due: &[Bit],
    ) -> ProofResult<Option<Witness>> {
        if found == due {
            return Ok(None);
        }
        // Each half of a flag's equality follows by unit propagation, once the higher flags' are known.
        // That keeps the solver's time near linear in the steps.
        let flags = found.len().saturating_sub(3);
        let places = prover.core.model().flag_priority().map(|flag| flags + flag.place() as usize);
        let pairs = places.into_iter().filter_map(|place| Some((*found.get(place)?, due[place])));
        let halves = pairs.flat_map(|(a, b)| [g.implies(a, b), g.implies(b, a)]);
        let claims = Word::from_iter(halves.chain([g.equal(found, due)]));
        match prover.refute_in_turn(g, self.light, &claims)? {
            Some(_) if self.light != self.all => Ok(prover.refute_in_turn(g, self.all, &claims)?),
            outcome => Ok(outcome),
        }
    }
}
