//! A program's noise on a user's data, in one design after another.

use crate::bounds::Assumptions;
use crate::design::Design;
use crate::lang::Program;
use crate::model::NumberFile;
use crate::model::{ConversionTables, Flag};
use crate::support::error::{Result, refuse};
use crate::support::progress::{self, Progress};
use crate::unit::{Kernel, KernelRun, Samples, Trace};
use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

pub(super) struct Measurement<'a> {
    program: &'a Program,
    inputs: Assumptions,
    samples: Samples,
    /// The most noise that the budget allows.
    limit: f64,
    /// For each output, how many rows have a true value.
    pub measured_rows: Vec<(String, usize)>,
    /// What each design has given, by its flags.
    known: Mutex<HashMap<Vec<String>, Noise>>,
    tables: ConversionTables,
    spinner: Box<dyn Progress>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    /// The root mean square of the error over that of the signal, at the worst output.
    pub ratio: f64,
    /// Whether any row overflowed or underflowed, so that more range might have helped.
    pub lacks_range: bool,
}

impl<'a> Measurement<'a> {
    /// Reads the file, and runs it in `design` for its true values. Also gives notes on the data.
    pub fn read(
        design: &Design,
        program: &'a Program,
        inputs: &Assumptions,
        file: &NumberFile,
        limit: f64,
    ) -> Result<(Self, Vec<String>)> {
        let spinner = progress::spinner("reading the data");
        let tables = ConversionTables::default();
        let mut kernel = Kernel::with_conversions(design, program, inputs, &tables)?;
        let (samples, mut notes) = kernel.read_unclipped(file)?;
        let run = kernel.run(&samples.with_given_truths())?;
        notes.extend(kernel.input_warnings());
        let mut measured_rows = Vec::new();
        for (_, trace) in run.by_port() {
            notes.extend(left_out(&trace, run.flags.len(), &kernel, &notes)?);
            measured_rows.push((trace.name.clone(), trace.measured_rows()));
        }
        let (inputs, known) = (inputs.clone(), Mutex::default());
        Ok((Self { program, inputs, samples, limit, measured_rows, known, tables, spinner }, notes))
    }

    /// The data has already run in one design, so a refusal means only that this one cannot hold
    /// the program.
    pub fn noise(&self, design: &Design) -> Noise {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&noise) = known().get(&design.flags()) {
            return noise;
        }
        let (count, f, width) = (known().len() + 1, design.base().precision(), design.width());
        self.spinner.rename(&format!("measuring design {count}: F = {f} in {width} bits"));
        let noise = self.run(design).unwrap_or(Noise { ratio: f64::INFINITY, lacks_range: true });
        known().insert(design.flags(), noise);
        noise
    }

    fn run(&self, design: &Design) -> Result<Noise> {
        let kernel = Kernel::with_conversions(design, self.program, &self.inputs, &self.tables)?;
        let samples = self.samples.encoded_for(design)?;
        let run = kernel.clone().run(&samples)?;
        let range_flags = Flag::bits(Some(Flag::Overflow)) | Flag::bits(Some(Flag::Underflow));
        let lacks_range = run.flags.iter().any(|flags| flags & range_flags != 0);
        let mut ratio = worst_ratio(&run);
        // A narrower word's true value is that of its bits. That hides how this design has rounded
        // and clipped the file's numbers, so the budget must hold against those too.
        if samples.has_narrow_words() {
            let against_file = worst_ratio(&kernel.clone().run(&samples.with_given_truths())?);
            ratio = if against_file > self.limit { against_file.max(ratio) } else { ratio };
        }
        Ok(Noise { ratio, lacks_range })
    }

    /// Notes on the inputs that `design` clips.
    pub fn misfit_notes(&self, design: &Design) -> Result<Vec<String>> {
        Ok(self.samples.encoded_for(design)?.misfit_notes(self.program))
    }
}

/// An output with no signal has no ratio, and so meets no budget.
fn worst_ratio(run: &KernelRun) -> f64 {
    let ratio = |(_, trace): (_, Trace)| match trace.snr_db() {
        decibels if decibels.is_nan() => f64::INFINITY,
        decibels => libm::exp10(-decibels / 20.0),
    };
    run.by_port().map(ratio).fold(0.0, f64::max)
}

/// A note on the rows of an output that have no true value. It refuses an output that has one in
/// under half its rows, or no signal.
fn left_out(
    trace: &Trace,
    all_rows: usize,
    kernel: &Kernel,
    notes: &[String],
) -> Result<Option<String>> {
    let (name, rows) = (&trace.name, trace.rows_left_out());
    if let Some(rows) = rows.as_ref().filter(|_| 2 * trace.measured_rows() < all_rows) {
        let causes = kernel.flag_causes();
        let cause = causes.iter().find(|cause| cause.flag == Flag::Invalid);
        refuse!(
            "for `{name}`, {rows}. The rest are too few to size a design on: fix the kernel or the \
             data{}",
            cause.map(|cause| format!("\n  {cause}")).unwrap_or_default()
        );
    }
    if !trace.truths.iter().any(|truth| truth.is_normal()) {
        refuse!(
            "on this data `{name}` is always zero or undefined, so it has no signal: give other data{}",
            notes.iter().map(|note| format!("\n  {note}")).collect::<String>()
        );
    }
    Ok(rows.map(|rows| format!("for `{name}`, {rows}. The ratio leaves those out")))
}
