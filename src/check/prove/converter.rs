//! A unit with one operand, which is tried on every value.

use super::engine::Cuts;
use super::findings::Findings;
use super::prover::{ProofResult, Prover, failed, operation, ports};
use super::submodule::Submodule;
use crate::model::{Conversion, Outcome};
use crate::support::error::counted;

pub(super) fn prove(
    prover: &Prover,
    conversion: &Conversion,
    findings: &mut Findings,
) -> ProofResult<()> {
    let (core, module) = (prover.core, &prover.pipeline[..]);
    let (fitted, operand) = (&core.fitted, &core.signature.inputs[0]);
    let part = Submodule {
        prover,
        module,
        inputs: ports([(&operand.name, operand.width)]),
        outputs: core.signature.outputs_and_flags(),
        latency: core.latency(),
        matters: vec![vec![true; operand.width as usize]],
        circuit: prover.circuit(module, &Cuts::new())?,
    };
    // At 32 bits each entry serves hundreds of operands, so its ends are worked out once.
    let request = &fitted.tables[0].request;
    let entries = prover.admissible(request.curves[0], request.accuracy)?;
    let is_right = |x: u32, outcome: Outcome| {
        (0..2).any(|end| {
            conversion.apply(&fitted.model, x.into(), |index| entries[index as usize][end].into())
                == outcome.into()
        })
    };
    let every = 0..1u64 << operand.width;
    if let Some(x) = part.first_wrong_outcome(std::slice::from_ref(&every), &operation, is_right)? {
        return failed(format!("the result is wrong for {}", part.in_words(&[x])), operation(&[x]));
    }
    findings.claims.extend([
        format!(
            "Result and flags depend only on the operand {} before (no other path leads to them), \
             and no ROM is read past its end (SAT).",
            counted(part.latency, "cycle")
        ),
        format!(
            "For all {} operands, they are within the header's error, with the right flags \
             (Verilator, against exact values).",
            every.end
        ),
    ]);
    Ok(())
}
