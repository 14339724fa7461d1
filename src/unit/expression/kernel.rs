//! A program run on rows of numbers, beside its true values.

use super::Expression;
use super::samples::{Column, Encoded, Samples};
use crate::data::Entry;
use crate::design::{Design, Type};
use crate::error::{Result, counted, refuse};
use crate::exact::ratio_to_decimal;
use crate::expr::Program;
use crate::flags::Flags;
use crate::model::{Doubles, Flag, Interpreter, Model, State};
use crate::number_file::NumberFile;
use crate::tolerance::Assumptions;
use crate::unit::Port;
use std::sync::Arc;

/// Runs an expression or kernel on rows of numbers, with the exact bits of its hardware. Its state
/// goes on from one run to the next.
///
/// ```
/// use lns_alu::{Assumptions, Column, Flags, Kernel};
///
/// let design = Flags::parse(["--format=signed", "--f=10"])?.design()?;
/// let program = "in x: u8/0; out energy: u24/0 = sum(x^2)".parse()?;
/// let mut kernel = Kernel::new(&design, &program, &Assumptions::for_design(&design))?;
/// let samples = kernel.samples(&[Column::Integers(&[3, 4])], None)?;
/// assert_eq!(kernel.run(&samples)?.outputs[0].values, [25.0]);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Kernel {
    expression: Arc<Expression>,
    interpreter: Arc<Interpreter>,
    state: State,
    truth: Doubles,
}

/// What a kernel gave, with an entry for each operation that has outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelRun {
    /// In the order of the ports.
    pub outputs: Vec<Trace>,
    /// As [`Flag::bits`] gives them. An input that did not fit its type counts too.
    pub flags: Vec<u8>,
}

/// One output over a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// As in the program.
    pub name: String,
    /// The port's bits.
    pub bits: Vec<u64>,
    /// The nearest doubles to what they say.
    pub values: Vec<f64>,
    /// The true values, worked out in doubles.
    pub truths: Vec<f64>,
    ty: Type,
}

impl Trace {
    /// Each error, and its true value. Where that is finite and the result is no number, the error is infinite.
    fn errors(&self) -> impl Iterator<Item = (f64, f64)> {
        let pairs = self.values.iter().zip(&self.truths).filter(|pair| pair.1.is_finite());
        pairs.map(|(value, &truth)| {
            (if value.is_nan() { f64::INFINITY } else { (value - truth).abs() }, truth)
        })
    }

    /// The greatest |result - true|, over the rows that have a true value.
    pub fn worst_error(&self) -> f64 {
        self.errors().fold(0.0, |worst, (error, _)| error.max(worst))
    }

    /// The signal-to-noise ratio over those rows, in decibels. It is infinite with no error at all.
    pub fn snr_db(&self) -> f64 {
        // Scaling keeps the squares within doubles.
        let (noise, signal) = (
            self.worst_error(),
            self.errors().fold(0.0, |peak: f64, (_, truth)| peak.max(truth.abs())),
        );
        if noise == 0.0 || noise.is_infinite() || signal == 0.0 {
            return if noise == 0.0 { f64::INFINITY } else { f64::NEG_INFINITY };
        }
        let powers = self.errors().fold((0.0, 0.0), |sums, (error, truth)| {
            (sums.0 + (error / noise).powi(2), sums.1 + (truth / signal).powi(2))
        });
        20.0 * (libm::log10(signal) - libm::log10(noise)) + 10.0 * libm::log10(powers.1 / powers.0)
    }

    /// A row's value as a decimal that reads back to the same bits.
    pub fn text(&self, row: usize) -> String {
        let (value, bits) = (self.values[row], self.bits[row].into());
        match self.ty.fixed().filter(|fixed| fixed.count(bits).unsigned_abs() >> 50 != 0) {
            Some(fixed) if fixed.fraction_bits <= 0 => fixed.value(fixed.count(bits)).to_string(),
            Some(fixed) => ratio_to_decimal(&fixed.value(fixed.count(bits)), 22),
            None if value.is_nan() => "nan".into(),
            None if value == 0.0 || (1e-5..1e16).contains(&value.abs()) => value.to_string(),
            None => format!("{value:e}"),
        }
    }
}

impl Flags {
    /// The program that the flags give, and its [`Kernel`].
    pub fn kernel(&self) -> Result<(Program, Kernel)> {
        let (design, program, assumptions) = super::parts_of(self)?;
        let kernel = Kernel::new(&design, &program, &assumptions)?;
        // No bit depends on the interval, so it is only checked here.
        self.get("interval")?
            .map(|cycles| kernel.expression.at_interval(&design, cycles))
            .transpose()?;
        Ok((program, kernel))
    }
}

impl Kernel {
    /// As it is after a reset. Of `assumptions`, only the ranges under `--narrow` change a result.
    pub fn new(design: &Design, program: &Program, assumptions: &Assumptions) -> Result<Self> {
        let assumptions = assumptions.with_ranges_of(program).in_design(design);
        assumptions.check(program)?;
        let model = if program.has_sums() {
            Model::new(design)?
        } else {
            Model::without_fitted_sums(design)
        };
        Ok(Self {
            expression: Arc::new(Expression::new(design, program, assumptions)?),
            interpreter: Arc::new(Interpreter::new(&model, &program.graph)?),
            state: State::default(),
            truth: Doubles::new(&program.graph, design.is_signed()),
        })
    }

    /// Does what `rst` does.
    pub fn reset(&mut self) {
        self.state = State::default();
        self.truth.reset();
    }

    /// The port of each variable.
    pub fn inputs(&self) -> &[Port] {
        self.expression.data_ports()
    }

    /// Whether it has `in_last`, and gives outputs only for rows with that.
    pub fn has_sums(&self) -> bool {
        self.expression.signature.has_beats()
    }

    /// A column for each of the program's variables. With sums and no `in_last`, the rows are one sum.
    pub fn samples(&self, columns: &[Column], in_last: Option<&[bool]>) -> Result<Samples> {
        let (program, model) = (&self.expression.program, self.interpreter.model());
        program.check_input_count(columns.len())?;
        let inputs = program
            .graph
            .inputs
            .iter()
            .zip(columns)
            .map(|(input, &column)| Encoded::of(model, input.ty, column));
        self.joined(inputs.collect::<Result<_>>()?, in_last.map(Vec::from))
    }

    /// Reads a table that has a column headed by each variable, and maybe one by `in_last`. With one
    /// variable, any file of numbers will do. Also gives notes on what was passed over or clipped.
    pub fn read(&self, file: &NumberFile) -> Result<(Samples, Vec<String>)> {
        let (program, model) = (&self.expression.program, self.interpreter.model());
        if program.variables().is_empty() {
            refuse!("the program has no inputs to read: drop --data");
        }
        let (mut inputs, mut ends) =
            (Vec::from_iter(program.graph.inputs.iter().map(|input| Encoded::new(input.ty))), None);
        let optional = self.has_sums().then_some("in_last");
        let (mut notes, rate) =
            file.read_columns(program.variables(), optional, &mut |column, entry| match inputs
                .get_mut(column)
            {
                Some(input) => input.push(model, entry),
                None => {
                    is_set(entry).map(|is_last| ends.get_or_insert_with(Vec::new).push(is_last))
                }
            })?;
        for (name, input) in program.variables().iter().zip(&inputs) {
            let flagged = input.flags.iter().filter(|&&flags| flags != 0).count() as u64;
            notes.extend((flagged > 0).then(|| {
                format!(
                    "{} of `{name}` did not fit {}, and raised a flag",
                    counted(flagged, "value"),
                    input.ty
                )
            }));
        }
        let open = ends.iter().flatten().rev().take_while(|&&is_last| !is_last).count() as u64;
        notes.extend((open > 0).then(|| {
            format!("no in_last ends the last {}, so that sum has no outputs", counted(open, "row"))
        }));
        Ok((Samples { rate, ..self.joined(inputs, ends)? }, notes))
    }

    fn joined(&self, inputs: Vec<Encoded>, ends: Option<Vec<bool>>) -> Result<Samples> {
        let mut lengths =
            inputs.iter().map(|input| input.bits.len()).chain(ends.as_ref().map(Vec::len));
        let rows = lengths.next().unwrap_or(1);
        if let Some(other) = lengths.find(|&length| length != rows) {
            refuse!("one column has {rows} rows, and another has {other}: give them one length");
        }
        if ends.is_some() && !self.has_sums() {
            refuse!("in_last is for a kernel with a sum: drop it");
        }
        Ok(Samples {
            inputs,
            rate: None,
            ends: ends
                .unwrap_or_else(|| (1..=rows).map(|row| row == rows || !self.has_sums()).collect()),
        })
    }

    /// Runs each row in turn.
    pub fn run(&mut self, samples: &Samples) -> Result<KernelRun> {
        let (graph, model) = (&self.expression.program.graph, self.interpreter.model());
        if !samples
            .inputs
            .iter()
            .map(|input| input.ty)
            .eq(graph.inputs.iter().map(|input| input.ty))
        {
            refuse!("the samples were read for another kernel: read them again for this one");
        }
        let trace = |output: &crate::graph::Output| {
            let (bits, values, truths) = Default::default();
            Trace { name: output.name.clone(), ty: graph[output.node].ty, bits, values, truths }
        };
        let (mut run, mut inputs) = (
            KernelRun { outputs: graph.outputs.iter().map(trace).collect(), flags: Vec::new() },
            Vec::new(),
        );
        for (row, &is_last) in samples.ends.iter().enumerate() {
            inputs.clear();
            inputs.extend(
                samples.inputs.iter().map(|input| (input.bits[row].into(), input.flags[row])),
            );
            let truths = self.truth.step(graph, |index| samples.inputs[index].truths[row], is_last);
            let Some((values, flag)) =
                self.expression.step(&self.interpreter, &mut self.state, &inputs, is_last)
            else {
                continue;
            };
            run.flags.push(Flag::bits(flag));
            for ((trace, bits), truth) in run.outputs.iter_mut().zip(values).zip(truths) {
                trace.bits.push(bits as u64);
                trace.values.push(model.value_of(trace.ty, bits));
                trace.truths.push(truth);
            }
        }
        Ok(run)
    }
}

fn is_set(entry: Entry) -> Result<bool> {
    let value = match entry {
        Entry::Text(text) => text.parse().unwrap_or(f64::NAN),
        Entry::Float(value) => value,
        Entry::Integer(value) => value as f64,
    };
    if value != 0.0 && value != 1.0 {
        refuse!("in_last is neither 0 nor 1: write 1 on the last row of each sum");
    }
    Ok(value == 1.0)
}
