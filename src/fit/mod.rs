//! From a formula, its ranges and an error budget to the cheapest design that is certified to meet it.

mod bisection;
mod flags;
mod interval;
mod measurement;
mod report;
mod search;

pub use report::{Candidate, FitReport};

use crate::bounds::{Assumptions, Budget};
use crate::design::{Format, Rounding, Tune};
use crate::lang::Program;
use crate::model::NumberFile;
use crate::support::error::{Result, refuse};
use search::Search;

/// A search over F, width and rounding.
///
/// ```
/// use lns_alu::{Assumptions, BigRational, Fit, Rounding};
///
/// let [low, high] = [-1, 1].map(|end| BigRational::from_integer(end.into()));
/// let inputs = Assumptions::for_any_base(Rounding::Nearest).range("x", low, high);
/// let best = Fit::absolute(0.01).run(&"x - x^3/6".parse()?, &inputs)?.best.expect("one will do");
/// assert!(best.error <= 0.01);
/// assert!(best.unit.generate()?.verilog().contains("module lns_alu ("));
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    budget: Budget,
    format: Format,
    tune: Tune,
    rounding: Option<Rounding>,
    interval: Option<u32>,
    max_cells: Option<u64>,
    max_block_rams: Option<u32>,
    /// Set for a budget that is measured.
    data: Option<NumberFile>,
}

impl Fit {
    /// For a bound on |result - true|, with no overflow.
    pub fn absolute(error: f64) -> Self {
        Self {
            budget: Budget::Absolute(error),
            format: Format::Signed,
            tune: Tune::Ice40,
            rounding: None,
            interval: None,
            max_cells: None,
            max_block_rams: None,
            data: None,
        }
    }

    /// For a bound on that over either value, with no overflow or underflow. An exact zero is no error,
    /// and nor is an invalid result where there is no true one.
    pub fn relative(error: f64) -> Self {
        Self { budget: Budget::Relative(error), ..Self::absolute(error) }
    }

    /// For a signal-to-noise ratio of at least `decibels` at every output, on the rows of `data`. That is
    /// measured, and not certified, so the inputs need no ranges and a loop need not be linear.
    pub fn snr(decibels: f64, data: NumberFile) -> Self {
        Self { budget: Budget::Snr(decibels), data: Some(data), ..Self::absolute(1.0) }
    }

    /// `--interval`: costs are for one operation in so many cycles.
    pub fn interval(self, cycles: u32) -> Self {
        Self { interval: Some(cycles), ..self }
    }

    /// `--max-cells`: picks the shortest interval whose estimate has no more logic than this.
    pub fn max_cells(self, cells: u64) -> Self {
        Self { max_cells: Some(cells), ..self }
    }

    /// `--max-block-rams`: picks the shortest interval whose estimate has no more blocks than this.
    pub fn max_block_rams(self, blocks: u32) -> Self {
        Self { max_block_rams: Some(blocks), ..self }
    }

    /// `--format`, which is `signed` by default.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// `--tune`: the kind of chip that costs are for.
    pub fn tune(self, tune: Tune) -> Self {
        Self { tune, ..self }
    }

    /// `--round`: tries only this rounding.
    pub fn rounding(self, rounding: Rounding) -> Self {
        Self { rounding: Some(rounding), ..self }
    }

    /// Of `inputs`, only what they say of the variables counts. For a certified budget, each needs a range.
    pub fn run(&self, program: &Program, inputs: &Assumptions) -> Result<FitReport> {
        let (name, limit) = (self.budget.name(), self.budget.limit());
        if let Budget::Snr(decibels) = self.budget
            && !(decibels > 0.0 && decibels < 300.0)
        {
            refuse!(
                "--snr {decibels} is no signal-to-noise ratio: give decibels from 0 to 300, such as 50"
            );
        }
        if !(limit > 0.0 && limit < 1e300) {
            refuse!("--{name} {limit} is no error budget: give a positive number, such as 1e-3");
        }
        if self.has_size_limit() && self.interval.is_some() {
            refuse!("--max-cells and --max-block-rams pick the interval: drop them, or --interval");
        }
        if self.max_cells.is_some() && self.tune == Tune::Asic {
            refuse!("--max-cells counts an FPGA's cells: for --tune asic, give --interval instead");
        }
        Search::run(self, program, inputs)
    }
}
