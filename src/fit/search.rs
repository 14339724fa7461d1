//! The search over roundings, F and widths.

use super::measurement::Measurement;
use super::{Candidate, Fit, FitReport, bisection};
use crate::bounds::{Assumptions, Budget};
use crate::design::{Design, Format, Rounding};
use crate::exact::{Base, MAX_PRECISION};
use crate::hardware::{Cost, PacedCost};
use crate::lang::Program;
use crate::model::NumberFile;
use crate::support::error::Result;
use crate::support::progress::{self, Progress};
use crate::unit::Unit;
use rayon::prelude::*;
use std::ops::RangeInclusive;

const MAX_WIDTH: u32 = 32;
/// At this F the widest word has all the range that a search in doubles can use.
const FULL_RANGE_PRECISION: u32 = 20;
/// The runners-up include designs with up to this many fraction bits fewer.
const MAX_DROPPED_BITS: u32 = 3;
/// A rounding, and any `--max-error`.
type Choice = (Rounding, Option<f64>);
/// These are in the order of preference at equal cost. The last two differ only in their sums.
const ROUNDINGS: [Choice; 4] = [
    (Rounding::Nearest, None),
    (Rounding::Truncate, None),
    (Rounding::Faithful, Some(0.75)),
    (Rounding::Faithful, None),
];

#[derive(Clone)]
pub(super) struct Costed {
    pub design: Design,
    pub cost: Cost,
    pub interval: u32,
    /// The least that keeps the usual clock rate.
    pub usual_interval: u32,
}

pub(super) struct Search<'a> {
    pub fit: &'a Fit,
    program: &'a Program,
    inputs: Assumptions,
    /// The interval that designs are costed at, unless that is each one's default.
    interval: Option<u32>,
    /// Set for a budget that is measured.
    data: Option<Measurement<'a>>,
    progress: Box<dyn Progress>,
}

/// The unit at `interval`, or else at its default.
fn paced(unit: Unit, interval: Option<u32>) -> Result<Unit> {
    interval.into_iter().try_fold(unit, Unit::interval)
}

impl<'a> Search<'a> {
    pub fn run(fit: &'a Fit, program: &'a Program, inputs: &Assumptions) -> Result<FitReport> {
        let (inputs, interval) = (inputs.with_ranges_of(program), fit.first_interval(program));
        let progress = progress::spinner("fitting a design");
        let mut search = Self { fit, program, inputs, interval, data: None, progress };
        let finest = search.design(search.max_precision(), MAX_WIDTH, search.roundings()[0])?;
        let mut format_warnings = match &fit.data {
            Some(file) => search.read(file)?,
            None => {
                search.assumptions(&finest).require_ranges(program, "fit").map(|()| Vec::new())?
            }
        };
        let mut found =
            if search.is_hopeless()? { Vec::new() } else { search.cheapest_of_each()? };
        let mut too_large = None;
        if fit.has_size_limit() && !found.is_empty() {
            match search.at_shortest_interval(&found)? {
                Ok(paced) => (search.interval, found) = (Some(paced[0].interval), paced),
                Err(why) => (too_large, found) = (Some(why), Vec::new()),
            }
        }
        let (best, runners_up) = search.best_and_runners_up(found)?;
        let obstacle = match (&best, &search.data) {
            (Some(_), _) => None,
            _ if too_large.is_some() => too_large,
            (None, Some(data)) => Some(search.measured_shortfall(data)?),
            (None, None) => Some(search.assumptions(&finest).shortfall(program, fit.budget)?),
        };
        let design = best.as_ref().map_or(&finest, |best| best.unit.design());
        format_warnings.extend(program.constant_warnings(design));
        if let Some(data) = &search.data {
            format_warnings.extend(data.misfit_notes(design)?);
        }
        if fit.format == Format::Level2 {
            let analysis = search.assumptions(design).analyse(program)?;
            let is_new = |warning: &&String| !format_warnings.contains(warning);
            let new = Vec::from_iter(analysis.format_warnings().iter().filter(is_new).cloned());
            format_warnings.extend(new);
        }
        let measured_rows = search.data.map(|data| data.measured_rows).unwrap_or_default();
        Ok(FitReport {
            best,
            runners_up,
            obstacle,
            format_warnings,
            measured_rows,
            budget: fit.budget,
        })
    }

    /// Takes in the data of a measured budget, and gives the notes on it.
    fn read(&mut self, file: &NumberFile) -> Result<Vec<String>> {
        let coarse = self.first_measured()?;
        let (limit, inputs) = (self.fit.budget.limit(), &self.inputs);
        let (data, mut notes) = Measurement::read(&coarse, self.program, inputs, file, limit)?;
        notes.extend(inputs.has_input_tolerances().then(|| {
            "--input and --exact are for certified bounds, and do not change a measured ratio: to \
             count an input's own error, put it in the data"
                .into()
        }));
        self.data = Some(data);
        Ok(notes)
    }

    /// The design that is run first: one with much range, and tables that are quick to fit.
    fn first_measured(&self) -> Result<Design> {
        self.design(self.max_precision().min(8), MAX_WIDTH, self.roundings()[0])
    }

    fn max_precision(&self) -> u32 {
        self.program.max_precision().clamp(1, MAX_PRECISION)
    }

    /// Whether the most accurate rounding misses the budget at every F. The others are then not tried.
    fn is_hopeless(&self) -> Result<bool> {
        let (probes, best) = (rayon::current_num_threads(), self.roundings()[0]);
        if let Some(data) = &self.data {
            return Ok(self.least_measured_precision(data, best, probes)?.is_none());
        }
        let coarse = self.design(1, MAX_WIDTH, best)?;
        // A narrower word lacks range at a fine F, and the very worst error may be less by luck.
        if self.max_precision() < MAX_PRECISION
            || self.assumptions(&coarse).is_exhaustible(&coarse, self.program)
            || (1..=MAX_PRECISION).any(|f| self.meets_by_rules(f, MAX_WIDTH, best))
        {
            return Ok(false);
        }
        let meets = |f| self.meeting(f, MAX_WIDTH, best).is_some();
        Ok(!meets(MAX_PRECISION)
            && !(FULL_RANGE_PRECISION..MAX_PRECISION).into_par_iter().any(meets))
    }

    fn meets_by_rules(&self, f: u32, width: u32, rounding: Choice) -> bool {
        let design = self.design(f, width, rounding);
        design.is_ok_and(|own| self.assumptions(&own).meets_by_rules(self.program, self.fit.budget))
    }

    /// For each rounding, the cheapest design that meets the budget.
    fn cheapest_of_each(&self) -> Result<Vec<Costed>> {
        let cheapest = self.roundings().into_par_iter().map(|rounding| self.cheapest(rounding));
        Ok(cheapest.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn best_and_runners_up(
        &self,
        mut shown: Vec<Costed>,
    ) -> Result<(Option<Candidate>, Vec<Candidate>)> {
        shown.sort_by_key(|found| found.cost.total);
        let coarser = shown.first().map(|best| self.coarser(&best.design)).transpose()?;
        for coarser in coarser.into_iter().flatten() {
            if shown.iter().all(|other| coarser.cost.total < other.cost.total) {
                shown.push(coarser);
            }
        }
        let candidates = shown.into_par_iter().map(|costed| self.candidate(&costed));
        let mut runners_up: Vec<_> =
            candidates.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        // A design that the search passed over may be certified after all.
        let limit = self.fit.budget.limit();
        let within = (0..runners_up.len()).filter(|&index| {
            runners_up[index].error <= limit && self.fit.holds(runners_up[index].cost)
        });
        let best = within
            .min_by_key(|&index| runners_up[index].cost.total)
            .map(|index| runners_up.remove(index));
        Ok((best, runners_up))
    }

    /// Why no design reaches a measured budget.
    fn measured_shortfall(&self, data: &Measurement) -> Result<String> {
        let widest = |f| self.design(f, MAX_WIDTH, self.roundings()[0]);
        let lacks_range = data.noise(&widest(self.max_precision())?).lacks_range;
        let tried = if lacks_range { 1 } else { self.max_precision() }..=self.max_precision();
        let ratios = tried.map(|f| Ok((f, data.noise(&widest(f)?).ratio)));
        let ratios = ratios.collect::<Result<Vec<_>>>()?.into_iter().rev();
        let (f, ratio) = ratios.min_by(|a, b| a.1.total_cmp(&b.1)).expect("one F was tried");
        let opening = if f == self.max_precision() { "even" } else { "at best," };
        Ok(format!(
            "{opening} at F = {f} and 32 bits the ratio is {:.1} dB: ask for less, or give the \
             fixed-point types more bits, and any narrower words",
            self.fit.budget.shown(ratio)
        ))
    }

    fn roundings(&self) -> Vec<Choice> {
        let is_worth_trying = |&(rounding, max_error): &Choice| match self.fit.rounding {
            Some(only) => rounding == only && (max_error.is_none() || self.program.has_adders()),
            None => rounding != Rounding::Faithful || self.program.has_adders(),
        };
        ROUNDINGS.into_iter().filter(is_worth_trying).collect()
    }

    fn design(&self, f: u32, width: u32, (rounding, max_error): Choice) -> Result<Design> {
        let Fit { format, tune, .. } = *self.fit;
        let builder = Design::builder(Base::root_of_two(f)?).format(format).tune(tune).width(width);
        let builder =
            builder.ops([format.default_ops(), &self.program.ops()].concat()).rounding(rounding);
        // With a limit on logic too, a design may trade the one for the other.
        let limit = self.fit.max_cells.and(self.fit.max_block_rams);
        let builder =
            limit.into_iter().fold(builder, |builder, limit| builder.max_block_rams(limit));
        max_error.into_iter().fold(builder, |builder, error| builder.max_error(error)).build()
    }

    fn assumptions(&self, design: &Design) -> Assumptions {
        self.inputs.clone().in_design(design)
    }

    /// The noise over the signal, if the budget is measured.
    fn measured(&self, design: &Design) -> Option<f64> {
        Some(self.data.as_ref()?.noise(design).ratio)
    }

    fn costed(&self, design: Design) -> Result<Costed> {
        self.costed_at(design, self.interval)
    }

    pub fn costed_at(&self, design: Design, interval: Option<u32>) -> Result<Costed> {
        let (f, width) = (design.base().precision(), design.width());
        self.progress.rename(&format!("costing F = {f} in {width} bits"));
        let unit = Unit::unbounded_expression(&design, self.program, &self.inputs)?;
        let PacedCost { cost, interval, usual_interval } = paced(unit, interval)?.paced_cost()?;
        Ok(Costed { design, cost, interval, usual_interval })
    }

    /// The cheapest design with this rounding that meets the budget.
    fn cheapest(&self, rounding: Choice) -> Result<Option<Costed>> {
        let meeting = |f: u32, width: u32| self.meeting(f, width, rounding);
        let least = match &self.data {
            Some(data) => self.least_measured(data, rounding)?,
            None => self.least_certified(rounding),
        };
        let Some((f, width)) = least else { return Ok(None) };
        let least = self.design(f, width, rounding)?;
        // A finer F leaves more of the budget for underflow, and so may need less range.
        let finer = (least.width() - 1..=least.width()).find_map(|width| meeting(f + 1, width));
        let designs = [least].into_iter().chain(finer).map(|design| self.costed(design));
        Ok(designs.collect::<Result<Vec<_>>>()?.into_iter().min_by_key(|found| found.cost.total))
    }

    /// The design, if there is such a one and it meets the budget.
    fn meeting(&self, f: u32, width: u32, rounding: Choice) -> Option<Design> {
        let design = self.design(f, width, rounding).ok()?;
        self.progress.rename(&format!("trying F = {f} in {width} bits"));
        let meets = match self.measured(&design) {
            Some(error) => error <= self.fit.budget.limit(),
            None => {
                let (inputs, budget) = (self.assumptions(&design), self.fit.budget);
                inputs.meets_by_rules(self.program, budget) || inputs.meets(self.program, budget)
            }
        };
        meets.then_some(design)
    }

    /// The least F that is certified, and then the least width.
    fn least_certified(&self, rounding: Choice) -> Option<(u32, u32)> {
        let f = self.least_of(1..=MAX_PRECISION, rounding, |f| (f, MAX_WIDTH))?;
        Some((f, self.least_of(f..=MAX_WIDTH, rounding, |width| (f, width))?))
    }

    /// The least of `values` whose F and width are certified. The rules for single steps are quick, so
    /// where they certify one, the searches go on only from there down.
    fn least_of(
        &self,
        mut values: RangeInclusive<u32>,
        rounding: Choice,
        shape: impl Fn(u32) -> (u32, u32),
    ) -> Option<u32> {
        let meets = |&value: &u32| self.meeting(shape(value).0, shape(value).1, rounding).is_some();
        let meets_by_rules =
            |&value: &u32| self.meets_by_rules(shape(value).0, shape(value).1, rounding);
        match values.clone().find(meets_by_rules) {
            Some(found) => (*values.start()..found).rev().take_while(meets).last().or(Some(found)),
            None => values.find(meets),
        }
    }

    /// The least F that meets a measured budget, and then the least width.
    fn least_measured(&self, data: &Measurement, rounding: Choice) -> Result<Option<(u32, u32)>> {
        // The roundings are searched side by side, and share the cores.
        let probes = rayon::current_num_threads() / self.roundings().len();
        let Some(f) = self.least_measured_precision(data, rounding, probes)? else {
            return Ok(None);
        };
        let is_enough = |width| self.meeting(f, width, rounding).is_some();
        let width = bisection::least_near(f + 6, f..=MAX_WIDTH, probes, is_enough);
        Ok(width.map(|width| (f, width)))
    }

    /// Searches by bisection, from the guess that each fraction bit halves the noise.
    fn least_measured_precision(
        &self,
        data: &Measurement,
        rounding: Choice,
        probes: usize,
    ) -> Result<Option<u32>> {
        let (first, finest) = (self.first_measured()?, self.max_precision());
        let missing_bits = libm::log2(data.noise(&first).ratio / self.fit.budget.limit()).ceil();
        let guess = (f64::from(first.base().precision()) + missing_bits).min(16.0) as u32;
        let is_enough = |f| self.meeting(f, MAX_WIDTH, rounding).is_some();
        if let Some(f) = bisection::least_near(guess, 1..=finest, probes, is_enough) {
            return Ok(Some(f));
        }
        // A finer F has less range, so the ratio may peak anywhere below it.
        let lacks_range = data.noise(&self.design(finest, MAX_WIDTH, rounding)?).lacks_range;
        Ok((1..if lacks_range { finest } else { 1 }).into_par_iter().find_first(|&f| is_enough(f)))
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
        let unit = paced(unit, self.interval)?;
        let error = self.measured(&found.design).or(self.fit.budget.error_in(&analysis));
        let absolute = analysis.absolute.filter(|_| matches!(self.fit.budget, Budget::Absolute(_)));
        let proviso = absolute.and_then(|own| own.proviso);
        let (cost, interval) = (found.cost, found.interval);
        Ok(error.map(|error| Candidate { unit, error, cost, interval, proviso }))
    }
}
