//! From a formula, its ranges and an error budget to the cheapest design that is certified to meet it.

mod measurement;
mod report;

pub use report::{Candidate, FitReport};

use crate::design::{Design, Format, Rounding, Tune};
use crate::error::{Result, refuse};
use crate::exact::{Base, MAX_PRECISION};
use crate::expr::Program;
use crate::flags::{FlagSpec, Flags};
use crate::hardware::Cost;
use crate::number_file::NumberFile;
use crate::tolerance::{Assumptions, Budget};
use crate::unit::Unit;
use measurement::Measurement;
use rayon::prelude::*;

const MAX_WIDTH: u32 = 32;
/// The runners-up include designs with up to this many fraction bits fewer.
const MAX_DROPPED_BITS: u32 = 3;
/// A rounding, and any `--max-error`.
type Choice = (Rounding, Option<f64>);
/// In the order of preference at equal cost. The last two differ only in their sums.
const ROUNDINGS: [Choice; 4] = [
    (Rounding::Nearest, None),
    (Rounding::Truncate, None),
    (Rounding::Faithful, Some(0.75)),
    (Rounding::Faithful, None),
];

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
            data: None,
        }
    }

    /// For a bound on that over either value, with no flag at all.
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

    /// Of `inputs`, only what they say of the variables counts. Each needs a range.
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
        let mut search =
            Search { fit: self, program, inputs: inputs.with_ranges_of(program), data: None };
        let finest = search.design(
            program.max_precision().clamp(1, MAX_PRECISION),
            MAX_WIDTH,
            search.roundings()[0],
        )?;
        let assumptions = search.assumptions(&finest);
        let mut format_warnings = Vec::new();
        match &self.data {
            Some(file) => {
                let (data, notes) = Measurement::read(&finest, program, &assumptions, file)?;
                (search.data, format_warnings) = (Some(data), notes);
            }
            None => assumptions.require_ranges(program, "fit")?,
        }
        if let Some(error) = search.measured(&finest).filter(|&error| error > limit) {
            let obstacle = format!(
                "even at F = {} and 32 bits the ratio is {:.1} dB: ask for less, or give the fixed-point types more bits",
                finest.base().precision(),
                self.budget.shown(error)
            );
            return Ok(FitReport {
                best: None,
                runners_up: Vec::new(),
                obstacle: Some(obstacle),
                format_warnings,
                budget: self.budget,
            });
        }

        let cheapest = search.roundings().into_par_iter().map(|rounding| search.cheapest(rounding));
        let mut shown: Vec<_> =
            cheapest.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        shown.sort_by_key(|found| found.cost.total);
        let coarser = shown.first().map(|best| search.coarser(&best.design)).transpose()?;
        for coarser in coarser.into_iter().flatten() {
            if shown.iter().all(|other| coarser.cost.total < other.cost.total) {
                shown.push(coarser);
            }
        }
        let candidates = shown.into_par_iter().map(|costed| search.candidate(&costed));
        let mut runners_up: Vec<_> =
            candidates.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        // A design that the search passed over may be certified after all.
        let within = (0..runners_up.len()).filter(|&index| runners_up[index].error <= limit);
        let best = within
            .min_by_key(|&index| runners_up[index].cost.total)
            .map(|index| runners_up.remove(index));
        let obstacle =
            best.is_none().then(|| assumptions.shortfall(program, self.budget)).transpose()?;
        if self.format == Format::Level2 {
            format_warnings.extend_from_slice(assumptions.analyse(program)?.format_warnings());
        }
        Ok(FitReport { best, runners_up, obstacle, format_warnings, budget: self.budget })
    }
}

struct Costed {
    design: Design,
    cost: Cost,
}

struct Search<'a> {
    fit: &'a Fit,
    program: &'a Program,
    inputs: Assumptions,
    data: Option<Measurement>,
}

impl Search<'_> {
    fn roundings(&self) -> Vec<Choice> {
        let is_worth_trying = |&(rounding, max_error): &Choice| match self.fit.rounding {
            Some(only) => rounding == only && (max_error.is_none() || self.program.has_sums()),
            None => rounding != Rounding::Faithful || self.program.has_sums(),
        };
        ROUNDINGS.into_iter().filter(is_worth_trying).collect()
    }

    fn design(&self, f: u32, width: u32, (rounding, max_error): Choice) -> Result<Design> {
        let Fit { format, tune, .. } = *self.fit;
        let builder = Design::builder(Base::root_of_two(f)?).format(format).tune(tune).width(width);
        let builder =
            builder.ops([format.default_ops(), &self.program.ops()].concat()).rounding(rounding);
        max_error.into_iter().fold(builder, |builder, error| builder.max_error(error)).build()
    }

    fn assumptions(&self, design: &Design) -> Assumptions {
        self.inputs.clone().in_design(design)
    }

    /// The noise over the signal, if the budget is measured. The data has already run in the finest
    /// design, so an error means only that this one cannot hold the program.
    fn measured(&self, design: &Design) -> Option<f64> {
        Some(self.data.as_ref()?.noise(design, self.program, &self.inputs).unwrap_or(f64::INFINITY))
    }

    fn paced(&self, unit: Unit) -> Result<Unit> {
        self.fit.interval.into_iter().try_fold(unit, Unit::interval)
    }

    fn costed(&self, design: Design) -> Result<Costed> {
        let cost =
            self.paced(Unit::unbounded_expression(&design, self.program, &self.inputs)?)?.cost()?;
        Ok(Costed { design, cost })
    }

    /// The cheapest design with this rounding that meets the budget.
    fn cheapest(&self, rounding: Choice) -> Result<Option<Costed>> {
        let meeting = |f: u32, width: u32| {
            let design = self.design(f, width, rounding).ok()?;
            let meets = match self.measured(&design) {
                Some(error) => error <= self.fit.budget.limit(),
                None => self.assumptions(&design).meets(self.program, self.fit.budget),
            };
            meets.then_some(design)
        };
        let Some(f) = (1..=MAX_PRECISION).find(|&f| meeting(f, MAX_WIDTH).is_some()) else {
            return Ok(None);
        };
        let least =
            (f..=MAX_WIDTH).find_map(|width| meeting(f, width)).expect("the widest will do");
        // A finer F leaves more of the budget for underflow, and so may need less range.
        let finer = (least.width() - 1..=least.width()).find_map(|width| meeting(f + 1, width));
        let designs = [least].into_iter().chain(finer).map(|design| self.costed(design));
        Ok(designs.collect::<Result<Vec<_>>>()?.into_iter().min_by_key(|found| found.cost.total))
    }

    /// For each number of fraction bits dropped from `best`, the cheapest design of any rounding.
    fn coarser(&self, best: &Design) -> Result<Vec<Costed>> {
        let cheapest = |dropped: u32| {
            let coarser = |rounding| {
                let f = best.base().precision().checked_sub(dropped)?;
                let design = self.design(f, best.width() - dropped, rounding).ok()?;
                self.program.check_format(&design).is_ok().then(|| self.costed(design))
            };
            let found =
                self.roundings().into_par_iter().filter_map(coarser).collect::<Result<Vec<_>>>()?;
            Ok(found.into_iter().min_by_key(|found| found.cost.total))
        };
        (0..=MAX_DROPPED_BITS).map(cheapest).filter_map(Result::transpose).collect()
    }

    fn candidate(&self, found: &Costed) -> Result<Option<Candidate>> {
        let (unit, analysis) =
            Unit::analysed_expression(&found.design, self.program, &self.inputs)?;
        let (unit, error) = (
            self.paced(unit)?,
            self.measured(&found.design).or(self.fit.budget.error_in(&analysis)),
        );
        Ok(error.map(|error| Candidate { unit, error, cost: found.cost }))
    }
}

impl Flags {
    /// The flags that make a [`Fit`], besides [`Self::INPUTS`].
    pub const FIT: &[FlagSpec] = &[
        FlagSpec::new("absolute", "E", "The most that |result - true| may be"),
        FlagSpec::new("relative", "E", "The most that it may be as a fraction of the value"),
        FlagSpec::new(
            "snr",
            "DB",
            "The least signal-to-noise ratio on --data, which is measured and not certified",
        ),
        FlagSpec::new("data", "FILE", "With --snr: a table or WAV file, as eval --data reads it"),
        FlagSpec::new("format", "FORMAT", "How a word holds a number [default: signed]")
            .of(Format::CHOICES),
        FlagSpec::new("tune", "CHIP", "The kind of chip that costs are for [default: ice40]")
            .of(Tune::CHOICES),
        FlagSpec::new("round", "ROUND", "Try only this rounding").of(Rounding::CHOICES),
        Self::NARROW,
        Self::INTERVAL,
    ];

    /// What `lns fit` finds for `program` with these flags.
    pub fn fit(&self, program: &Program) -> Result<FitReport> {
        let fit = match (
            self.get("absolute")?,
            self.get("relative")?,
            self.get("snr")?,
            self.get::<String>("data")?,
        ) {
            (Some(error), None, None, None) => Fit::absolute(error),
            (None, Some(error), None, None) => Fit::relative(error),
            (None, None, Some(decibels), Some(path)) => Fit::snr(decibels, NumberFile::new(path)),
            (None, None, Some(_), None) => {
                refuse!("--snr is measured on your data: add --data FILE")
            }
            (.., None, Some(_)) => {
                refuse!("--data is for a measured budget: give --snr DB, and no other")
            }
            _ => refuse!(
                "fit needs one error budget: give either --absolute E or --relative E, or --snr DB with --data"
            ),
        };
        let fit = self.get("interval")?.into_iter().fold(fit, Fit::interval);
        let fit = self.get("format")?.into_iter().fold(fit, Fit::format);
        let fit = self.get("tune")?.into_iter().fold(fit, Fit::tune);
        let fit = self.get("round")?.into_iter().fold(fit, Fit::rounding);
        // The best grouping hardly depends on the design.
        let usual =
            Flags::new().with("format", fit.format).with("f", 16).design_with(&program.ops())?;
        let inputs = self.describe_inputs(Assumptions::for_design(&usual))?;
        let program = if self.has("reorder") { &inputs.reorder(program)? } else { program };
        fit.run(program, &inputs)
    }
}
