//! Turns a failed claim into cycles that show a fault. Only a fault that a simulation repeats is
//! reported as one.

use super::prover::{FailedObligation, Prover};
use super::{alu, refusal};
use crate::check::vectors::Beat;
use crate::check::{Mismatch, Simulation, Vectors, sim};
use crate::support::error::Result;
use crate::support::progress;
use crate::unit::Obligation;

pub(super) type Counterexample = (Vectors, Box<Mismatch>);

/// It is an error if there is none to be found.
pub(super) fn find(prover: &Prover, failure: FailedObligation) -> Result<Counterexample> {
    let _spinner = progress::spinner("seeking a counterexample");
    let (core, simulator) = (prover.core, sim::build(prover.core, false)?);
    let run = |simulation: Simulation, vectors: Vectors| {
        Ok(simulation.run_built(core, &simulator)?.mismatch.map(|mismatch| (vectors, mismatch)))
    };
    let replay = |vectors: Vectors| -> Result<Option<Counterexample>> {
        // A vector file has no line for an operation with no operands.
        if vectors.is_empty() || core.signature.beat_length() == 0 {
            Ok(None)
        } else {
            run(Simulation::replay(vectors.clone()), vectors)
        }
    };

    let mut found = replay(failure.candidates)?;
    if found.is_none() && matches!(core.unit().kind.obligation(), Obligation::Operations) {
        found = alu::search(prover, replay)?;
    }
    if let Some(mut found) = found {
        // Drops each cycle that the fault can do without.
        for index in (0..found.0.beats().count()).rev() {
            let fewer = found.0.beats().take(index).chain(found.0.beats().skip(index + 1));
            found = replay(fewer.collect())?.unwrap_or(found);
        }
        return Ok(found);
    }
    // After any vectors, `lns sim` goes on to its own stimulus.
    let operands = &vec![0; core.signature.beat_length()];
    let idle = Vectors::from_iter([Beat { reset: false, valid: false, operands }]);
    run(Simulation::new().vectors(idle.clone()), idle)?
        .ok_or_else(|| refusal(format!("{}, and no counterexample was found", failure.reason)))
}
