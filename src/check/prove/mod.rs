//! Shows an ALU's Verilog right for every sequence of inputs. docs/proof.md gives the argument.

mod counterexample;
mod gauss;
mod query;
mod solver;
mod structure;
mod subset;
mod sweep;

use super::{Mismatch, Simulation, Vectors};
use crate::error::{Error, Result, counted};
use crate::flow::sha256;
use crate::flow::tool::YOSYS;
use crate::hardware::Core;
use crate::identifier::part_name;
use crate::progress;
use crate::tables::Request;
use crate::unit::Unit;
use counterexample::{Doubt, operations_at};
use gauss::GaussUnit;
use serde::Serialize;
use solver::{Question, Solver};
use std::collections::BTreeSet;
use std::time::Duration;
use structure::Netlist;
use sweep::Swept;

const TRUSTED: [&str; 4] = [
    "the specification lns_spec.v, and the two modules that hold the design to it",
    "Yosys's reading of the file, and its SAT solver",
    "Verilator's reading of the Gaussian unit, and the C++ compiler",
    "the exact Gaussian logs of lns, and its count of the registers in Yosys's netlist",
];

/// Shows an ALU's Verilog right for every input. It needs Yosys, Verilator and a C++ compiler.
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
    /// What the claims rest on.
    pub trusted: &'static [&'static str],
    gaussian: Vec<Swept>,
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

    /// Refuses at once, before a long generation, a unit that is out of reach or a missing tool.
    pub fn check(unit: &Unit) -> Result<()> {
        unit.require_plain_alu("a proof")?;
        YOSYS.check().and_then(|()| Simulation::check_tools())
    }

    /// Proves or refutes the core's Verilog.
    pub fn run(&self, core: &Core) -> Result<ProofReport> {
        core.unit().require_plain_alu("a proof")?;
        prove(core, self.timeout)
    }
}

fn refusal(reason: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "not proved: {reason}\nA proof needs plain synchronous Verilog, with the ports and the Gaussian \
         unit that `lns gen` writes. `lns sim --rtl` checks any file."
    ))
}

fn prove(core: &Core, time_limit: Duration) -> Result<ProofReport> {
    let modules = subset::modules(core.verilog()).map_err(refusal)?;
    let mut unit = find_unit(core, &modules)?;
    let solver = Solver::new(core, time_limit)?;
    let mut report = ProofReport {
        proved: true,
        sha256: sha256(core.verilog().as_bytes()),
        claims: Vec::new(),
        trusted: &TRUSTED,
        gaussian: Vec::new(),
        counterexample: None,
        mismatch: None,
    };
    let Some(doubt) = attempt(core, unit.as_mut(), &solver, &mut report)? else {
        return cross_check(core).map(|()| report);
    };

    let (vectors, mismatch) = counterexample::find(core, unit.as_ref(), &solver, &doubt)?
        .ok_or_else(|| refusal(format!("{}, and no counterexample was found", doubt.reason)))?;
    let counterexample = Some(vectors.lines());
    Ok(ProofReport {
        proved: false,
        claims: Vec::new(),
        gaussian: Vec::new(),
        counterexample,
        mismatch: Some(mismatch),
        ..report
    })
}

/// The Gaussian unit, if the design has sums.
fn find_unit(core: &Core, modules: &BTreeSet<String>) -> Result<Option<GaussUnit>> {
    let design = core.design();
    let missing = |name: &str| refusal(format!("the file has no module `{name}`"));
    modules.get(design.name()).ok_or_else(|| missing(design.name()))?;
    let request = Request::gaussians(design);
    if request.curves.is_empty() {
        return Ok(None);
    }
    let name = part_name(design.name(), "gauss");
    let name_in_first_release = format!("{}_gauss", design.name());
    let module =
        modules.get(&name).or(modules.get(&name_in_first_release)).ok_or_else(|| missing(&name))?;
    Ok(Some(GaussUnit::new(module.clone(), request)))
}

/// A second reader's word: no file is proved that `lns sim` fails.
fn cross_check(core: &Core) -> Result<()> {
    match Simulation::new().run(core)?.mismatch {
        Some(mismatch) => {
            Err(refusal(format!("Yosys finds no fault, yet Verilator has a {mismatch}")))
        }
        None => Ok(()),
    }
}

fn attempt(
    core: &Core,
    mut unit: Option<&mut GaussUnit>,
    solver: &Solver,
    report: &mut ProofReport,
) -> Result<Option<Doubt>> {
    let spinner = progress::spinner("proving with Yosys");
    let netlist = solver.elaborate(unit.as_ref().map(|unit| &*unit.module))?.map_err(refusal)?;
    let is_pipeline = check_structure(core, unit.as_deref_mut(), &netlist).map_err(refusal)?;
    let doubt = |reason: &str, suspects| {
        Ok(Some(Doubt { reason: reason.into(), suspects, unit_has_memory: !is_pipeline }))
    };
    if !solver.rest_is_right(unit.as_deref())? {
        return doubt(
            "the logic around the Gaussian unit breaks the specification from some starting state",
            Vectors::default(),
        );
    }
    let latency = counted(core.latency(), "cycle");
    report.claims.extend([
        format!("From any state and among any other operations, out_valid follows in_valid by {latency}, and a reset drops all in flight (SAT)."),
        "For every op code and pair of operands, result and flags meet the specification, with the Gaussian unit as an unknown function (SAT).".into(),
    ]);
    let Some(unit) = unit else { return Ok(None) };
    if !is_pipeline {
        return doubt(
            "the Gaussian unit has a loop, an X, or paths of unequal length",
            Vectors::default(),
        );
    }
    if let Some(Question { difference, subtract, bypass }) = unit.find_ends(solver)? {
        let suspects =
            if bypass { Vectors::default() } else { operations_at(core, difference, subtract) };
        return doubt(
            "the Gaussian unit may read past a ROM, or give a correction where none is due",
            suspects,
        );
    }
    drop(spinner);
    report.gaussian = sweep::sweep(core.verilog(), unit)?;
    if let Some((swept, difference)) =
        report.gaussian.iter().find_map(|swept| Some((swept, swept.fault?)))
    {
        let reason =
            format!("the Gaussian unit is wrong for {} at difference {difference}", swept.op);
        return doubt(&reason, operations_at(core, difference, swept.op == "sub"));
    }
    let count: u64 = report.gaussian.iter().map(|swept| swept.differences).sum();
    report.claims.extend([
        format!("The Gaussian unit's output depends only on its input {} before (register count on every path).", counted(unit.latency, "cycle")),
        format!("It meets `{}` rounding on all {count} differences up to the essential zero (Verilator, against exact values).", core.design().rounding()),
        "It gives zero past those and for a bypass, and never reads past a ROM (SAT).".into(),
    ]);
    Ok(None)
}

/// Refuses a structure that the proof cannot follow, and reads the unit's timing. Says whether the
/// unit is a pure pipeline.
fn check_structure(
    core: &Core,
    unit: Option<&mut GaussUnit>,
    netlist: &Netlist,
) -> std::result::Result<bool, String> {
    let name = core.design().name();
    let alu = netlist.module(solver::ALU, name)?;
    alu.check(name, &core.pinout.inputs, &core.pinout.outputs, solver::UNIT, unit.iter().count())?;
    if !alu.is_clocked() || alu.has_partial_rom() {
        return Err(format!("module {name} has no clock, or a ROM that can be read past its end"));
    }
    let Some(unit) = unit else { return Ok(true) };
    let gauss = netlist.module(solver::UNIT, &unit.module)?;
    gauss.check(&unit.module, &unit.inputs(), &unit.outputs(), solver::UNIT, 0)?;
    unit.is_clocked = gauss.is_clocked();
    unit.latency = gauss.latency().min(core.latency());
    unit.entry = alu.entry(solver::UNIT, "difference").min(core.latency() - unit.latency);
    Ok(gauss.is_pipeline(unit.latency))
}
