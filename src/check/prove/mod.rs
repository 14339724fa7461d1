//! Shows a unit's Verilog right for every sequence of inputs. docs/proof.md gives the argument.

mod alu;
mod control;
mod converter;
mod counterexample;
mod dot;
mod engine;
mod findings;
mod gauss;
mod kernel;
mod phase;
mod prover;
mod ram_delay;
mod shift_registers;
mod spec;
mod stream;
mod submodule;
mod subset;
mod table;

use super::{Mismatch, Simulation};
use crate::flow::sha256;
use crate::flow::tool::YOSYS;
use crate::hardware::{Audit, Core, false_comment};
use crate::support::error::{Error, Result};
use crate::support::progress;
use crate::unit::{EVERY_INPUT, Obligation, Unit};
use counterexample::Counterexample;
use engine::Solver;
use findings::Findings;
use findings::SweepSummary;
use prover::{ProofError, ProofResult, Prover};
use serde::Serialize;
use std::time::Duration;

const TRUSTED: [&str; 5] = [
    "the specification in lns_spec*.v, and the claims as lns states them",
    "Yosys's reading of the file, and the gates that lns makes of that",
    "the SAT solver BatSat",
    "Verilator's reading of each part that is swept, and the C++ compiler",
    "the golden model of lns: exact values, the ranges of an expression's steps, and error bounds",
];

/// Shows a unit's Verilog right for every input. It needs Yosys, Verilator and a C++ compiler.
///
/// ```
/// use lns_alu::{Base, Design, Proof, generate};
///
/// let core = generate(&Design::builder(Base::root_of_two(2)?).build()?)?;
/// assert!(Proof::new().run(&core)?.proved);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Proof {
    timeout: Duration,
}

/// A proof, or a refutation. What is neither is an error.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ProofReport {
    /// False if there is a counterexample.
    pub proved: bool,
    /// The hash of the Verilog.
    pub sha256: String,
    /// What was shown. It is empty after a counterexample.
    pub claims: Vec<String>,
    /// `tables`, if a stored header gives its tables another size or method than this release would.
    /// `absolute`, if that bound came from trying every input, and the interval is too long to do so again.
    pub unchecked: Vec<String>,
    /// What the claims rest on.
    pub trusted: &'static [&'static str],
    gaussian: Vec<SweepSummary>,
    /// The lines of a vector file that shows the fault.
    pub counterexample: Option<Vec<String>>,
    /// What a replay of those lines gave.
    pub mismatch: Option<Box<Mismatch>>,
}

impl Default for Proof {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(600) }
    }
}

impl Proof {
    /// The defaults of `lns prove`.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--timeout`, for each run of the solver.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout }
    }

    /// Refuses at once, before a long generation, if a tool that the unit's proof needs is missing.
    pub fn check(_: &Unit) -> Result<()> {
        YOSYS.check().and_then(|()| Simulation::check_tools())
    }

    /// Proves or refutes the core's Verilog.
    pub fn run(&self, core: &Core) -> Result<ProofReport> {
        let audit = core.audit(true)?;
        let (findings, refutation) = self.prove(core, &audit)?;
        let mut has_other_tables = audit.has_other_tables;
        if refutation.is_none() {
            // A header is a claim that the file is the unit of its command.
            for (unit, line) in &audit.other_units {
                let other = core.as_unit(unit)?;
                let audit = other.audit(false)?;
                has_other_tables |= audit.has_other_tables;
                let why = match self.prove(&other, &audit) {
                    Ok((_, None)) => continue,
                    Ok(_) => "gives a design that the Verilog is not".into(),
                    Err(error) => format!("gives a design that fails in turn ({error})"),
                };
                return Err(false_comment("command", *line, &why));
            }
        }
        let (vectors, mismatch) = refutation.unzip();
        Ok(ProofReport {
            proved: mismatch.is_none(),
            sha256: sha256(core.verilog().as_bytes()),
            claims: findings.claims,
            unchecked: [("tables", has_other_tables), ("absolute", findings.leaves_absolute_bound)]
                .into_iter()
                .filter(|&(_, is_unchecked)| is_unchecked)
                .map(|(label, _)| label.into())
                .collect(),
            trusted: &TRUSTED,
            gaussian: findings.gaussian,
            counterexample: vectors.map(|vectors| vectors.lines(&core.signature)),
            mismatch,
        })
    }

    fn prove(&self, core: &Core, audit: &Audit) -> Result<(Findings, Option<Counterexample>)> {
        let mut prover = Prover::new(core, Solver { time_limit: self.timeout })?;
        prover.table_error = audit.table_error.map(|(error, _)| error);
        let mut outcome = attempt(&prover);
        // The design may allow an error that the header denies.
        if let (Err(ProofError::Failed(_)), Some((_, line)), true) = (
            &outcome,
            audit.table_error,
            core.unit().kind.bits_depend_on_fitted_table(core.design()),
        ) {
            prover.table_error = None;
            outcome = attempt(&prover);
            if outcome.is_ok() {
                return Err(false_comment(
                    "tables",
                    line,
                    "claims less error than the tables have",
                ));
            }
        }
        match outcome {
            Ok(mut findings) => {
                carry_bounds(core, &cross_check(core)?, &mut findings);
                Ok((findings, None))
            }
            Err(ProofError::Error(error)) => Err(error),
            Err(ProofError::Failed(failure)) => {
                Ok((Findings::default(), Some(counterexample::find(&prover, failure)?)))
            }
        }
    }
}

fn refusal(reason: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "not proved: {reason}\nA proof needs plain synchronous Verilog, with the ports and the \
         modules that `lns gen` writes. `lns sim --rtl` checks any file."
    ))
}

fn attempt(prover: &Prover) -> ProofResult<Findings> {
    let _spinner = progress::spinner("proving");
    let mut found = Findings::default();
    let findings = &mut found;
    ram_delay::prove(prover, findings)?;
    control::prove(prover, findings)?;
    stream::prove(prover, findings)?;
    prove_arithmetic(prover, findings)?;
    findings.claims.push(
        "After a reset, no valid bit and no valid result is X, though every register starts as \
         X (SAT, with X propagation)."
            .into(),
    );
    Ok(found)
}

fn prove_arithmetic(prover: &Prover, findings: &mut Findings) -> ProofResult<()> {
    match prover.core.unit().kind.obligation() {
        Obligation::Operations => alu::prove(prover, findings),
        Obligation::EveryInput(conversion) => converter::prove(prover, conversion, findings),
        Obligation::Program { program, admitted, .. } => {
            kernel::prove(prover, program, admitted, findings)
        }
        Obligation::Sums(shape) => dot::prove(prover, shape, findings),
    }
}

/// The simulation cross-check: no file is proved that `lns sim` fails. Says what was swept.
fn cross_check(core: &Core) -> Result<String> {
    let report = Simulation::new().run(core)?;
    match report.mismatch {
        Some(mismatch) => {
            Err(refusal(format!("the solver finds no fault, yet Verilator has a {mismatch}")))
        }
        None => Ok(report.swept),
    }
}

/// Adds the error bounds that follow from the proof, and from the simulation of what was `swept`.
fn carry_bounds(core: &Core, swept: &str, findings: &mut Findings) {
    let Obligation::Program { bounds, needs_every_input, .. } = core.unit().kind.obligation()
    else {
        return;
    };
    findings.leaves_absolute_bound = needs_every_input && !swept.starts_with(EVERY_INPUT);
    let is_carried =
        |bound: &String| !(findings.leaves_absolute_bound && bound.contains("absolute "));
    let carried = |bound| format!("So the certified bound holds of this Verilog: {bound}.");
    let claims = Vec::from_iter(bounds.into_iter().filter(is_carried).map(carried));
    findings.claims.extend(claims);
}
