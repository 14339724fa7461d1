//! A program run on rows of numbers, beside its true values.

use super::Expression;
use super::flag_causes::{Culprit, FlagCause, FlagTallies};
use super::input_survey::InputSurvey;
use super::rounding_loss::RoundingLoss;
use super::samples::{Column, Encoded, Samples};
use super::trace::{KernelRun, Trace};
use crate::bounds::Assumptions;
use crate::data::Entry;
use crate::design::Design;
use crate::flags::Flags;
use crate::graph::PortShape;
use crate::lang::Program;
use crate::model::NumberFile;
use crate::model::{Answer, ConversionTables, Flag, Interpreter, Model, State, ValueWithFlags};
use crate::support::error::{Result, counted, refuse};
use crate::truth::{Doubles, Evaluator};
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
    truth: Evaluator<Doubles>,
    /// These three cover every row that it has run, whatever resets came between.
    rows: u64,
    tallies: FlagTallies,
    surveys: Vec<InputSurvey>,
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
        Self::with_conversions(design, program, assumptions, &ConversionTables::default())
    }

    /// A new kernel, which is spared the fit of any conversion whose table is in `tables`.
    pub(crate) fn with_conversions(
        design: &Design,
        program: &Program,
        assumptions: &Assumptions,
        tables: &ConversionTables,
    ) -> Result<Self> {
        let assumptions = assumptions.with_ranges_of(program).in_design(design);
        assumptions.check(program)?;
        let model = if program.has_adders() {
            Model::new(design)?
        } else {
            Model::without_fitted_sums(design)
        };
        let survey = |input| InputSurvey::new(assumptions.stated_ends(input));
        Ok(Self {
            rows: 0,
            tallies: FlagTallies::default(),
            surveys: program.graph.inputs.iter().map(survey).collect(),
            expression: Arc::new(Expression::new(design, program, assumptions)?),
            interpreter: Arc::new(Interpreter::new(
                &model.with_conversions(tables),
                &program.graph,
            )?),
            state: State::default(),
            truth: Evaluator::new(Doubles, &program.graph, design.is_signed()),
        })
    }

    /// Does what `rst` does.
    pub fn reset(&mut self) {
        self.state.reset();
        self.truth.reset();
    }

    /// The port of each input. An array's has a lane for each of its elements.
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
    /// variable, any file of numbers will do, and for arrays, any with a column for each element.
    /// Also gives notes on what was passed over or clipped.
    pub fn read(&self, file: &NumberFile) -> Result<(Samples, Vec<String>)> {
        let (samples, notes) = self.read_unclipped(file)?;
        let misfits = samples.misfit_notes(&self.expression.program);
        Ok((samples, [notes, misfits].concat()))
    }

    /// Reads a table with no notes on what was clipped, which may be otherwise in another design.
    pub(crate) fn read_unclipped(&self, file: &NumberFile) -> Result<(Samples, Vec<String>)> {
        let (program, model) = (&self.expression.program, self.interpreter.model());
        if program.variables().is_empty() {
            refuse!("the program has no inputs to read: drop --data");
        }
        let mut inputs =
            Vec::from_iter(program.graph.inputs.iter().map(|input| Encoded::new(input.ty)));
        let mut ends = None;
        let optional = self.has_sums().then_some("in_last");
        let has_arrays = program.graph.inputs.iter().any(|input| input.array.is_some());
        let file = &if has_arrays { file.clone().in_order_if_unheaded() } else { file.clone() };
        let (mut notes, rate) =
            file.read_columns(program.variables(), optional, &mut |column, entry| match inputs
                .get_mut(column)
            {
                Some(input) => input.push(model, entry),
                None => {
                    is_set(entry).map(|is_last| ends.get_or_insert_with(Vec::new).push(is_last))
                }
            })?;
        for (port, elements) in program.graph.input_ports() {
            let loss =
                inputs[elements.clone()].iter().map(|input| input.loss).sum::<RoundingLoss>();
            let fixed = inputs[elements.start].ty.fixed();
            notes.extend(fixed.and_then(|fixed| loss.warning(&port.name, fixed, rate.is_some())));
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
        let (expression, interpreter) = (self.expression.clone(), self.interpreter.clone());
        let (graph, model) = (&expression.program.graph, interpreter.model());
        if !samples
            .inputs
            .iter()
            .map(|input| input.ty)
            .eq(graph.inputs.iter().map(|input| input.ty))
        {
            refuse!("the samples were read for another kernel: read them again for this one");
        }
        for (survey, column) in self.surveys.iter_mut().zip(&samples.inputs) {
            survey.add(column, self.rows + 1);
        }
        interpreter.prepare(self.rows as usize + samples.rows());
        let traces =
            graph.outputs.iter().map(|output| Trace::new(&output.name, graph[output.node].ty));
        let shapes = expression.program.output_shapes();
        let mut run = KernelRun { outputs: traces.collect(), shapes, flags: Vec::new() };
        let mut inputs = Vec::new();
        for (row, &is_last) in samples.ends.iter().enumerate() {
            inputs.clear();
            inputs.extend(
                samples.inputs.iter().map(|input| (input.bits[row].into(), input.flags[row])),
            );
            self.truth.step(graph, |index| samples.inputs[index].truths[row], is_last);
            let Some((values, flag)) = self.step(&inputs, is_last) else { continue };
            run.flags.push(Flag::bits(flag));
            for ((trace, bits), node) in
                run.outputs.iter_mut().zip(values).zip(graph.output_nodes())
            {
                trace.bits.push(bits as u64);
                trace.values.push(model.value_of(graph[node].ty, bits));
                trace.truths.push(*self.truth.value(node));
            }
        }
        Ok(run)
    }

    /// One row of the model, whose true values have been worked out.
    fn step(&mut self, inputs: &[ValueWithFlags], is_last: bool) -> Option<Answer> {
        self.rows += 1;
        let (model, row) = (self.interpreter.model(), self.rows);
        if let Some(index) = self.expression.first_outside(model, inputs.iter().map(|x| x.0)) {
            self.tallies.add(Culprit::NarrowedInput(index), Flag::Invalid, row, f64::NAN);
            return Some(self.expression.refusal(model));
        }
        let blame = &mut |step, flag| {
            let culprit = self.tallies.culprit(&self.expression.program.graph, step);
            self.tallies.add(culprit, flag, row, *self.truth.value(step))
        };
        self.interpreter.step_and_blame(&mut self.state, inputs, is_last, Some(blame))
    }

    /// The steps that have raised a flag, with the gravest flag first. Rows are counted over every
    /// run, whatever resets came between.
    pub fn flag_causes(&self) -> Vec<FlagCause> {
        self.tallies.causes(self.interpreter.model(), &self.expression.program.graph)
    }

    /// A warning for each input that has been outside its stated range in any run.
    pub fn input_warnings(&self) -> Vec<String> {
        let graph = &self.expression.program.graph;
        let of_port = |(port, elements): (PortShape, std::ops::Range<usize>)| {
            let mut warnings =
                elements.filter_map(|at| self.surveys[at].warning(&graph.inputs[at]));
            let first = warnings.next()?;
            Some(match warnings.count() as u64 {
                0 => first,
                more => format!(
                    "{first}. That goes for {} of `{}`",
                    counted(more, "more element"),
                    port.name
                ),
            })
        };
        graph.input_ports().into_iter().filter_map(of_port).collect()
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
