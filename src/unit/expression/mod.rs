//! A whole expression or kernel as one pipeline.

mod description;
mod diagram;
mod flag_causes;
mod input_survey;
mod kernel;
mod rounding_loss;
mod samples;
mod stimulus;
mod trace;

pub use flag_causes::FlagCause;
pub use kernel::Kernel;
pub use samples::{Column, Samples};
pub use trace::{KernelRun, Trace};

use super::{
    Behaviour, BoundVerdict, Checker, FittedTables, Hardware, Obligation, Outputs, Port, Signature,
    TableNeeds, Unit, UnitKind, UnitSpec,
};
use crate::bounds::{Analysis, Assumptions, BoundChecker, Run};
use crate::design::{Design, Rounding};
use crate::flags::{FlagSpec, Flags};
use crate::graph::PortShape;
use crate::hls::{self, AnnotatedGraph, Built, MAX_INTERVAL, MAX_OPERATORS, ModuleInterface};
use crate::lang::Program;
use crate::model::{Answer, Flag, Interpreter, Model, NumberFile, State, ValueRange};
use crate::netlist::StreamPorts;
use crate::support::error::{Result, refuse};
use crate::support::identifier::{FIXED_PORTS, Names};
use std::sync::{Arc, OnceLock};

pub(super) const SPEC: UnitSpec = UnitSpec {
    choice: ("expression", "A whole expression or kernel as one datapath, as --expr implies"),
    implied_by: &["expr", "expr-file"],
    flags: &[
        &[
            FlagSpec::new("expr", "EXPR", "Build this expression as one datapath"),
            FlagSpec::new(
                "expr-file",
                "FILE",
                "Build the expression in this file, which may be FPCore",
            ),
            FlagSpec::new("core", "NAME", "The core of an FPCore file that has several"),
            Flags::NARROW,
            Flags::INTERVAL,
        ],
        Flags::INPUTS,
    ],
    read,
};

fn read(flags: &Flags) -> Result<Unit> {
    let (design, program, assumptions) = parts_of(flags)?;
    let assumptions = assumptions.with_ranges_of(&program).in_design(&design);
    let mut expression = Expression::new(&design, &program, assumptions)?;
    if let Some(interval) = flags.get("interval")? {
        expression = expression.at_interval(&design, interval)?;
    }
    // A kernel that is too large is refused before its analysis, which takes far longer.
    if program.graph.len() > MAX_OPERATORS {
        expression.annotated(&design).check_size(&design, expression.interval)?;
    }
    let analysis = expression.assumptions.analyse_in_a_hurry(&program)?;
    Ok(Unit::new(&design, expression.with_analysis(&design, analysis)))
}

fn parts_of(flags: &Flags) -> Result<(Design, Program, Assumptions)> {
    let program = flags.program()?;
    let (design, assumptions) = (flags.design_with(&program.ops())?, flags.assumptions(&program)?);
    let program = if flags.has("reorder") { assumptions.reorder(&program)? } else { program };
    Ok((design, program, assumptions))
}

impl Unit {
    /// `program` as one pipeline. Its error bound rests on what `assumptions` say of the inputs.
    pub fn expression(
        design: &Design,
        program: &Program,
        assumptions: &Assumptions,
    ) -> Result<Self> {
        let assumptions = assumptions.with_ranges_of(program).in_design(design);
        let expression = Expression::new(design, program, assumptions)?;
        let analysis = expression.assumptions.analyse_in_a_hurry(program)?;
        Ok(Self::new(design, expression.with_analysis(design, analysis)))
    }

    /// With all the work that `lns tol` would put into its bound.
    pub(crate) fn analysed_expression(
        design: &Design,
        program: &Program,
        assumptions: &Assumptions,
    ) -> Result<(Self, Analysis)> {
        let assumptions = assumptions.with_ranges_of(program).in_design(design);
        let expression = Expression::new(design, program, assumptions)?;
        let analysis = expression.assumptions.analyse_in_full(program)?;
        Ok((Self::new(design, expression.with_analysis(design, analysis.clone())), analysis))
    }

    /// The hardware of [`Self::expression`], with nothing said of its error.
    pub(crate) fn unbounded_expression(
        design: &Design,
        program: &Program,
        assumptions: &Assumptions,
    ) -> Result<Self> {
        Ok(Self::new(
            design,
            Expression::new(design, program, assumptions.clone().in_design(design))?,
        ))
    }
}

/// Each port has its variable's name where tools allow that, and else that with `_in` or `_out` after it.
fn signature(design: &Design, program: &Program, has_ready: bool) -> Signature {
    let (graph, last) = (&program.graph, program.graph.has_accumulators().then(Port::last));
    let fixed = FIXED_PORTS
        .into_iter()
        .chain(StreamPorts::TAG)
        .chain([design.name()])
        .chain(has_ready.then_some("in_ready"));
    let mut names = Names::avoiding(fixed.chain(last.iter().map(Port::name)));
    let inputs =
        graph.input_ports().into_iter().map(|(port, own)| (port, graph.inputs[own.start].ty, "in"));
    let outputs = (graph.output_ports().into_iter())
        .map(|(port, own)| (port, graph[graph.outputs[own.start].node].ty, "out"));
    let wanted = Vec::from_iter(inputs.chain(outputs).map(|(port, ty, side)| {
        let is_free = names.claim(&port.name) || port.name == "result" && side == "out";
        (port, ty, side, is_free)
    }));
    let port = |(PortShape { name, shape }, ty, side, is_free)| {
        let name = if is_free { name } else { names.fresh(&format!("{name}_{side}")) };
        Port::data(design, &name, ty).with_shape(&shape)
    };
    let mut inputs = Vec::from_iter(last.into_iter().chain(wanted.into_iter().map(port)));
    let outputs = inputs.split_off(inputs.len() - graph.output_ports().len());
    Signature { inputs, outputs }
}

/// The graph that hardware is built from, before any lookups.
fn annotated(
    design: &Design,
    program: &Program,
    admitted: Vec<Option<ValueRange>>,
    interval: u32,
) -> AnnotatedGraph {
    let mut annotated = AnnotatedGraph::new(design, &program.graph, admitted);
    annotated.shares_operators = interval > 1 || program.graph.has_feedback();
    annotated.is_whole_job = !program.graph.is_function_of_words();
    annotated
}

/// A whole job gets lookups. Feedback has the same ones at every interval, so that one least interval
/// holds for all.
fn optimised(design: &Design, annotated: AnnotatedGraph, interval: u32) -> AnnotatedGraph {
    let steps_per_operator = if annotated.graph.has_feedback() { MAX_INTERVAL } else { interval };
    if annotated.is_whole_job {
        annotated.with_lookups(design, steps_per_operator as usize)
    } else {
        annotated
    }
}

#[derive(Clone, Debug)]
struct Expression {
    program: Program,
    assumptions: Assumptions,
    analysis: Option<Analysis>,
    /// Made if that one was hurried, and a stored header claims more than it does.
    full_analysis: OnceLock<Option<Analysis>>,
    /// The words of each input that are let in, if that is not all of them.
    admitted: Vec<Option<ValueRange>>,
    /// Made when hardware is first asked for.
    annotated: OnceLock<AnnotatedGraph>,
    interval: Option<u32>,
    signature: Signature,
    /// The certified bounds, and a stored file's own.
    checkers: Vec<BoundChecker>,
    /// Made on the first run, once the tables are fitted.
    interpreter: OnceLock<Interpreter>,
}

impl Expression {
    fn new(design: &Design, program: &Program, assumptions: Assumptions) -> Result<Self> {
        program.check_format(design)?;
        let admitted = assumptions.admitted(&Model::without_fitted_sums(design), program)?;

        Ok(Self {
            program: program.clone(),
            interval: None,
            assumptions,
            analysis: None,
            full_analysis: OnceLock::new(),
            signature: signature(design, program, program.graph.has_feedback()),
            admitted,
            annotated: OnceLock::new(),
            checkers: Vec::new(),
            interpreter: OnceLock::new(),
        })
    }

    fn with_analysis(self, design: &Design, analysis: Analysis) -> Self {
        let (Self { program, assumptions, .. }, model) =
            (&self, Model::without_fitted_sums(design));
        let checkers =
            Vec::from_iter(BoundChecker::new(&model, assumptions, program, analysis.claims()));
        Self { analysis: Some(analysis), checkers, ..self }
    }

    /// Whether a bound was found by trying every input, and so is only for the model's own tables.
    fn has_exhaustive_bound(&self) -> bool {
        self.analysis.iter().flat_map(|own| &own.absolute).any(|error| error.is_exhaustive)
    }

    fn at_interval(&self, design: &Design, interval: u32) -> Result<Self> {
        if !(1..=MAX_INTERVAL).contains(&interval) {
            refuse!("--interval {interval} is out of range: use 1 to {MAX_INTERVAL} cycles");
        }
        Ok(Self {
            interval: Some(interval),
            signature: signature(design, &self.program, interval > 1),
            annotated: OnceLock::new(),
            ..self.clone()
        })
    }

    fn annotated(&self, design: &Design) -> &AnnotatedGraph {
        self.annotated.get_or_init(|| {
            let interval = self.interval.unwrap_or(1);
            optimised(
                design,
                annotated(design, &self.program, self.admitted.clone(), interval),
                interval,
            )
        })
    }

    fn interpreter(&self, fitted: &FittedTables) -> &Interpreter {
        self.interpreter.get_or_init(|| {
            Interpreter::new(&fitted.model, &self.program.graph).expect("its tables were built")
        })
    }

    /// The ports of the program's variables.
    fn data_ports(&self) -> &[Port] {
        &self.signature.inputs[usize::from(self.signature.has_beats())..]
    }

    /// The bits of each variable, beat by beat.
    fn values(&self, operation: &[u32]) -> Vec<Vec<u128>> {
        let of_beat = |beat: &[u32]| {
            let mut limbs = beat[usize::from(self.signature.has_beats())..].iter();
            let value = |port: &Port| {
                limbs
                    .by_ref()
                    .take(port.limbs_of_lane())
                    .zip([0, 32])
                    .map(|(&limb, low)| u128::from(limb) << low)
                    .sum()
            };
            let ports =
                self.data_ports().iter().flat_map(|port| (0..port.lanes).map(move |_| port));
            ports.map(value).collect()
        };
        self.signature.beats(operation).map(of_beat).collect()
    }

    /// The first input whose value is outside the range that `--narrow` builds for.
    fn first_outside(&self, model: &Model, values: impl Iterator<Item = u128>) -> Option<usize> {
        let mut inputs = self.admitted.iter().zip(&self.program.graph.inputs).zip(values);
        inputs.position(|((range, input), bits)| {
            range.as_ref().is_some_and(|range| !model.is_in_range(range, input.ty, bits))
        })
    }

    /// What an operation with such an input gives.
    fn refusal(&self, model: &Model) -> Answer {
        let graph = &self.program.graph;
        let values = graph.output_nodes().map(|node| model.invalid(graph[node].ty).bits);
        (values.collect(), Some(Flag::Invalid))
    }

    /// The bits of each output's elements.
    fn bits_of(&self, outputs: &Outputs) -> Vec<u128> {
        let ports = self.signature.outputs.iter().zip(&outputs.values);
        ports.flat_map(|(port, value)| port.lanes_of(value)).collect()
    }
}

impl Hardware for Expression {
    fn signature(&self, _: &Design) -> Signature {
        self.signature.clone()
    }

    fn tables(&self, design: &Design) -> TableNeeds {
        TableNeeds {
            has_adders: self.program.has_adders(),
            gaussians: self.annotated(design).gaussians(),
            others: self.annotated(design).tables(design),
        }
    }

    fn is_whole_job(&self, design: &Design) -> bool {
        self.annotated(design).is_whole_job
    }

    fn circuit(&self, fitted: &FittedTables, interface: &ModuleInterface) -> Result<Built> {
        let (model, sketch) = (&fitted.model, self.annotated(fitted.model.design()));
        sketch.check_size(model.design(), self.interval)?;
        let kernel = if fitted.is_sketch { sketch } else { &sketch.with_filled_lookups(model)? };
        Ok(hls::synthesise(model, kernel, fitted.rom_data(), interface, self.interval))
    }

    /// A lookup reads a block RAM in one cycle, where its steps may take more cycles or none. So a part
    /// is tried as a whole job, and shared operators are tried with no lookups.
    fn fallback(&self, design: &Design) -> Option<Arc<dyn UnitKind>> {
        let (own, interval) = (self.annotated(design), self.interval.unwrap_or(1));
        let mut annotated = annotated(design, &self.program, self.admitted.clone(), interval);
        if !own.is_whole_job && !own.shares_operators {
            annotated.is_whole_job = true;
            annotated = optimised(design, annotated, interval);
        } else if !own.shares_operators || !own.has_lookups() {
            return None;
        }
        Some(Arc::new(Self { annotated: annotated.into(), ..self.clone() }))
    }
}

impl Behaviour for Expression {
    fn beats_in(&self, design: &Design, file: &NumberFile) -> Result<(Vec<Vec<u32>>, Vec<String>)> {
        let kernel = Kernel::new(design, &self.program, &self.assumptions)?;
        let (samples, notes) = kernel.read(file)?;
        let beat = |(row, &is_last): (usize, &bool)| {
            let (mut beat, values) = (Vec::new(), samples.inputs.iter());
            self.push_beat(&mut beat, is_last, values.map(|input| input.bits[row].into()));
            beat
        };
        Ok((samples.ends.iter().enumerate().map(beat).collect(), notes))
    }

    fn has_memory(&self) -> bool {
        self.program.graph.has_memory()
    }

    fn run(&self, fitted: &FittedTables, state: &mut State, operation: &[u32]) -> Outputs {
        let beats = self.values(operation);
        let step = |(values, count): (&Vec<u128>, usize)| {
            if self.first_outside(&fitted.model, values.iter().copied()).is_some() {
                return Some(self.refusal(&fitted.model));
            }
            let inputs = Vec::from_iter(values.iter().map(|&bits| (bits, 0)));
            self.interpreter(fitted).step(state, &inputs, count == beats.len())
        };
        let (values, flag) = beats.iter().zip(1..).find_map(step).expect("the last beat ends it");
        let mut values = values.into_iter();
        let packed = |port: &Port| {
            port.join(
                values.by_ref().take(port.lanes as usize).flat_map(|lane| port.limbs_for(lane)),
            )
        };
        Outputs { values: self.signature.outputs.iter().map(packed).collect(), flag }
    }
}

impl Checker for Expression {
    /// With state, errors build up, and so only the model's own bits will do.
    fn bits_depend_on_fitted_table(&self, design: &Design) -> bool {
        let has_fitted_sums = design.rounding() == Rounding::Faithful && self.program.has_adders();
        !self.program.graph.has_state() && (has_fitted_sums || !self.program.is_plain())
    }

    fn is_admissible(&self, fitted: &FittedTables, operation: &[u32], outputs: &Outputs) -> bool {
        let values = &self.values(operation)[0];
        match self.first_outside(&fitted.model, values.iter().copied()) {
            None => {
                self.interpreter(fitted).is_admissible(values, &self.bits_of(outputs), outputs.flag)
            }
            Some(_) => *outputs == self.run(fitted, &mut State::default(), operation),
        }
    }

    fn keeps_bound(
        &self,
        fitted: &FittedTables,
        operation: &[u32],
        outputs: &Outputs,
    ) -> Option<BoundVerdict> {
        let (beats, bits) = (self.values(operation), self.bits_of(outputs));
        let verdict = |checker: &BoundChecker| {
            checker.check(&fitted.model, &self.program, &beats, &bits, outputs.flag)
        };
        self.checkers.iter().filter_map(verdict).reduce(std::result::Result::and)
    }

    fn keeps_bound_in_run(
        &self,
        fitted: &FittedTables,
        runs: &mut Vec<Run>,
        operation: &[u32],
        outputs: &Outputs,
    ) -> Option<BoundVerdict> {
        let (model, graph) = (&fitted.model, &self.program.graph);
        let (beats, bits) = (self.values(operation), self.bits_of(outputs));
        runs.resize_with(self.checkers.len(), || Run::new(graph, model));
        let verdict = |(checker, run): (&BoundChecker, &mut Run)| {
            checker.check_next((model, graph), run, &beats, &bits, outputs.flag)
        };
        self.checkers.iter().zip(runs).filter_map(verdict).reduce(std::result::Result::and)
    }

    fn obligation(&self) -> Obligation<'_> {
        Obligation::Program {
            program: &self.program,
            admitted: &self.admitted,
            bounds: self.analysis.iter().flat_map(Analysis::bounds_in_words).collect(),
            needs_every_input: self.has_exhaustive_bound(),
        }
    }
}
