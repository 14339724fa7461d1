//! Co-simulation against the model: its settings, and its report.

mod bench;
mod board;
mod in_process;
mod verilated;

pub(super) use verilated::build;

use super::Vectors;
use super::mismatch::{Counts, Mismatch};
use super::stimulus::{Plan, Sweep};
use crate::hardware::Core;
use crate::support::error::{Error, Result, refuse};
use serde::Serialize;
use std::path::PathBuf;
use std::time::Instant;

/// By default, random traffic lasts at least so many intervals.
const MIN_RANDOM_OPERATIONS: u64 = 32;
/// A kernel that does more steps in a cycle gets fewer cycles, since each takes longer to check.
const USUAL_STEPS: u64 = 32;

/// Checks Verilog against the golden model, cycle by cycle: vectors, corners, a sweep, then random
/// traffic. It needs Verilator and a C++ compiler.
///
/// ```
/// use lns_alu::{Base, Design, Simulation, generate};
///
/// let core = generate(&Design::builder(Base::root_of_two(4)?).build()?)?;
/// assert!(Simulation::new().cycles(1000).run(&core)?.passed);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    vectors: Vectors,
    seed: u64,
    cycles: Option<u64>,
    sweep: Option<Sweep>,
    trace: Option<PathBuf>,
}

/// How a simulation came out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulationReport {
    /// Whether there was no mismatch.
    pub passed: bool,
    /// The cycles that were run.
    pub cycles: u64,
    /// The results that were checked.
    pub operations: u64,
    /// The results of a stored file's fitted table that are within its bound, and not the model's.
    pub differing: u64,
    /// The results that the header's error bound covers, and that were held against the true value.
    pub bounded: u64,
    /// What the sweep took in.
    pub swept: String,
    /// The seed of the random traffic.
    pub seed: u64,
    /// The time to run, once built.
    pub seconds: f64,
    /// A board's requests that had to be sent again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeats: Option<u64>,
    /// The first fault.
    pub mismatch: Option<Box<Mismatch>>,
    /// What passed only because the file is from an earlier release.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self { vectors: Vectors::default(), seed: 1, cycles: None, sweep: None, trace: None }
    }
}

impl Simulation {
    /// The defaults of `lns sim`.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--vectors`: cycles to run first.
    pub fn vectors(self, vectors: Vectors) -> Self {
        Self { vectors, ..self }
    }

    /// `--seed`.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// `--cycles` of random traffic.
    pub fn cycles(self, cycles: u64) -> Self {
        Self { cycles: Some(cycles), ..self }
    }

    /// `--exhaustive`: sweeps every difference, however many there are.
    pub fn exhaustive(self) -> Self {
        Self { sweep: Some(Sweep::Full), ..self }
    }

    /// `--trace`: writes a VCD waveform, of a shorter run.
    pub fn trace(self, path: impl Into<PathBuf>) -> Self {
        Self { trace: Some(path.into()), ..self }
    }

    /// `--data`: plays only these vectors after a reset, with no corners and no random traffic.
    pub fn replay(vectors: Vectors) -> Self {
        Self { vectors, sweep: Some(Sweep::VectorsOnly), ..Self::default() }
    }

    /// Plays only so many random operations, held to the model's bits alone.
    pub(super) fn sample(operations: u32) -> Self {
        Self { sweep: Some(Sweep::Sample(operations)), ..Self::default() }
    }

    fn plan(&self, core: &Core, is_slow: bool) -> Result<Plan<'_>> {
        if !self.vectors.fits(&core.signature) {
            refuse!("the vectors were read for another unit: read them again for this one");
        }
        let (sweep, cycles) = if is_slow {
            (Sweep::Corners, 2000)
        } else {
            let steps = core.unit().kind.program().map_or(0, |program| program.step_count() as u64);
            let steps_per_cycle = steps / u64::from(core.interval());
            let work =
                u64::from(core.signature.max_lanes()).max(steps_per_cycle.div_ceil(USUAL_STEPS));
            let cycles = (1_000_000 / work).max(20_000);
            (Sweep::Usual, cycles.max(MIN_RANDOM_OPERATIONS * u64::from(core.interval())))
        };
        Ok(Plan {
            vectors: &self.vectors,
            sweep: self.sweep.unwrap_or(sweep),
            random_cycles: self.cycles.unwrap_or(cycles),
            seed: self.seed,
        })
    }

    fn report(
        &self,
        ending: std::result::Result<String, Stop>,
        cycles: u64,
        counts: Counts,
        start: Instant,
    ) -> Result<SimulationReport> {
        let (swept, mismatch) = match ending {
            Ok(swept) => (swept, None),
            Err(Stop::Fault(mismatch)) => (String::new(), Some(mismatch)),
            Err(Stop::Error(error)) => return Err(error),
        };
        let Counts { operations, differing, bounded } = counts;
        let (passed, seed, seconds) =
            (mismatch.is_none(), self.seed, start.elapsed().as_secs_f64());
        Ok(SimulationReport {
            passed,
            cycles,
            operations,
            differing,
            bounded,
            swept,
            seed,
            seconds,
            repeats: None,
            mismatch,
            notes: Vec::new(),
        })
    }
}

/// Why a run ended early.
enum Stop {
    Fault(Box<Mismatch>),
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Box<Mismatch>> for Stop {
    fn from(mismatch: Box<Mismatch>) -> Self {
        Self::Fault(mismatch)
    }
}
