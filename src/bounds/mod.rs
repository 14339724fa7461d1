//! Certified error bounds for whole programs. Nothing here knows of hardware.

mod absolute;
mod admitted;
mod analysis;
mod audit;
mod box_search;
mod budget;
mod certain;
mod checker;
mod envelope;
mod exhaustive;
mod inputs;
mod invariant;
mod level2;
mod loops;
mod magnitude;
mod outputs;
mod range_check;
mod reorder;
mod roundings;
mod rules;
mod saturation;
mod state;
mod stated;
mod step_rules;
mod summary;

pub use absolute::{AbsoluteError, Proviso};
pub use analysis::{Analysis, StepShare};
pub(crate) use budget::Budget;
pub use certain::CertainFlag;
pub(crate) use checker::{BoundChecker, Claims, Run};
pub use range_check::RangeCheck;
pub use rules::Tolerance;
pub(crate) use stated::{absolute_in, tolerance_in};
pub use step_rules::Growth;

use crate::design::{DEFAULT_MAX_TERMS, Design, MAX_TERMS, Rounding, checked_max_error};
use crate::graph::{Graph, Input, NodeMap, Output, PortShape};
use crate::lang::{Program, Ranges, Sign};
use crate::support::error::{Result, quoted, refuse};
use crate::support::progress::{self, Progress};
use box_search::BoxAnalysis;
use exhaustive::Exhaustion;
use num_rational::BigRational;
use rayon::prelude::*;
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use step_rules::{Bound, Bounds};

/// A hurried analysis gives all the outputs together the work that so many would get.
const HURRIED_OUTPUTS: usize = 3;

/// What is known of the arithmetic and of a program's inputs.
///
/// Unless stated otherwise an input is positive, and carries the error of one conversion: (0, 1)
/// under `truncate`, else (-0.5, 0.5).
///
/// ```
/// use lns_alu::{Assumptions, Rounding, Tolerance};
///
/// let series = "x*x*x/6 + (x*x/2 + (x + 1))".parse()?;
/// let analysis = Assumptions::for_any_base(Rounding::Truncate).analyse(&series)?;
/// assert_eq!(analysis.tolerance, Some(Tolerance::new(-1, 4)));
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Assumptions {
    design: Option<Design>,
    rounding: Rounding,
    max_error: f64,
    tolerances: BTreeMap<String, Tolerance>,
    ranges: Ranges,
    /// The stated signs of inputs with no range.
    signs: BTreeMap<String, Sign>,
    is_narrow: bool,
    max_terms: Option<u64>,
    /// The inputs that stand for values from earlier operations.
    states: BTreeMap<String, envelope::Envelope>,
    /// How many outputs or elements of an array share the work of each search.
    elements: usize,
}

impl Assumptions {
    /// Assumptions for bounds that hold in every base. Ranges then give only signs.
    pub fn for_any_base(rounding: Rounding) -> Self {
        let max_error = checked_max_error(rounding, None).expect("the default is valid");
        Self {
            design: None,
            rounding,
            max_error,
            tolerances: BTreeMap::new(),
            ranges: BTreeMap::new(),
            signs: BTreeMap::new(),
            is_narrow: false,
            max_terms: None,
            states: BTreeMap::new(),
            elements: 1,
        }
    }

    /// Assumptions with the base, rounding and range of `design`.
    pub fn for_design(design: &Design) -> Self {
        Self {
            design: Some(design.clone()),
            max_error: design.max_error(),
            ..Self::for_any_base(design.rounding())
        }
    }

    /// What is said of the inputs, with the arithmetic of `design`.
    pub(crate) fn in_design(self, design: &Design) -> Self {
        let Self { tolerances, ranges, signs, is_narrow, max_terms, .. } = self;
        Self { tolerances, ranges, signs, is_narrow, max_terms, ..Self::for_design(design) }
    }

    /// Adds the program's own ranges and signs, for the inputs that have neither here.
    pub(crate) fn with_ranges_of(&self, program: &Program) -> Self {
        let is_open =
            |name: &String| !self.ranges.contains_key(name) && !self.signs.contains_key(name);
        let mut all = self.clone();
        all.ranges.extend(program.ranges.clone().into_iter().filter(|(name, _)| is_open(name)));
        all.signs.extend(program.signs.clone().into_iter().filter(|(name, _)| is_open(name)));
        all
    }

    pub(crate) fn max_error(self, max_error: Option<f64>) -> Result<Self> {
        Ok(Self { max_error: checked_max_error(self.rounding, max_error)?, ..self })
    }

    /// States the tolerance with which a variable arrives.
    pub fn input(mut self, variable: &str, tolerance: Tolerance) -> Self {
        self.tolerances.insert(variable.into(), tolerance);
        self
    }

    /// States that a variable's true value lies from `low` to `high`.
    pub fn range(mut self, variable: &str, low: BigRational, high: BigRational) -> Self {
        self.signs.remove(variable);
        self.ranges.insert(variable.into(), (low, high));
        self
    }

    /// States a variable's sign, in place of a range.
    pub fn sign(mut self, variable: &str, sign: Sign) -> Self {
        self.ranges.remove(variable);
        self.signs.insert(variable.into(), sign);
        self
    }

    fn is_level2(&self) -> bool {
        self.design.as_ref().is_some_and(|design| !design.is_signed())
    }

    /// The sign that is stated of a variable, if the format can follow that.
    fn stated_sign(&self, input: &Input) -> Option<Sign> {
        self.signs
            .get(self.described_as(input))
            .copied()
            .filter(|&sign| sign != Sign::Any || !self.is_level2())
    }

    /// `--narrow`: lets a datapath rely on the ranges. It then checks them, and gives the invalid word
    /// and flag for an input outside its own.
    pub fn narrow(self) -> Self {
        Self { is_narrow: true, ..self }
    }

    /// `--max-terms`: the bounds of a kernel's sums are for up to this many terms. The default is 4,096.
    pub fn max_terms(self, count: u64) -> Self {
        Self { max_terms: Some(count), ..self }
    }

    pub(crate) fn term_limit(&self) -> u64 {
        self.max_terms.unwrap_or(DEFAULT_MAX_TERMS)
    }

    pub(crate) fn has_input_tolerances(&self) -> bool {
        !self.tolerances.is_empty()
    }

    pub(crate) fn is_narrow(&self) -> bool {
        self.is_narrow
    }

    /// The tolerance of `program`. It takes time linear in the program's length and, if every input
    /// has a range, a search of capped length.
    pub fn analyse(&self, program: &Program) -> Result<Analysis> {
        self.analyse_outputs(program, false, Some(&*Self::progress_of(program)))
    }

    fn progress_of(program: &Program) -> Box<dyn Progress> {
        match program.graph.outputs.len() {
            1 => progress::spinner("bounding the error"),
            outputs => progress::bar("bounding the error", outputs as u64),
        }
    }

    /// An array's elements together get the work that one scalar would.
    fn for_output(&self, output: &Output) -> Self {
        let elements = output.array.as_ref().map_or(1, |array| array.element_count());
        Self { elements: elements.max(self.elements), ..self.clone() }
    }

    /// Each output is analysed alone, with only what it depends on.
    fn analyse_cone(&self, cone: &Graph, is_absolute: bool) -> Result<Analysis> {
        if !cone.delays.is_empty() {
            return self.analyse_with_state(cone, is_absolute);
        }
        let ranged = BoxAnalysis::new(self, cone);
        let mut analysis =
            Analysis::new(self, cone, Bounds::new(self, cone).all()?, ranged.as_ref());
        analysis.absolute =
            ranged.filter(|_| is_absolute).map(|ranged| AbsoluteError::new(&ranged));
        Ok(analysis.with_grouped_steps(cone))
    }

    fn analyse_outputs(
        &self,
        program: &Program,
        is_absolute: bool,
        progress: Option<&dyn Progress>,
    ) -> Result<Analysis> {
        let all = self.with_ranges_of(program);
        all.check(program)?;
        let filled = all.without_unreached_gaps(&program.graph);
        let graph = filled.as_ref().unwrap_or(&program.graph);
        let exhaustion = is_absolute.then(|| Exhaustion::new(&all, program)).flatten();
        let of_element = |(element, output): (usize, &Output)| {
            let cone = graph.cone_of_one_channel(output.node);
            let mut analysis = all.for_output(output).analyse_cone(&cone, is_absolute)?;
            if let Some(exhaustion) =
                exhaustion.as_ref().filter(|_| analysis.certain_flag.is_none())
            {
                analysis.absolute =
                    analysis.absolute.map(|known| exhaustion.narrowed(&cone, known));
            }
            progress.inspect(|progress| progress.advance(1));
            Ok(Analysis { element, ..analysis })
        };
        let elements = Vec::from_par_iter(graph.outputs.par_iter().enumerate().map(of_element));
        let mut elements = elements.into_iter().collect::<Result<Vec<_>>>()?.into_iter();
        let of_port = |(port, own): (PortShape, Range<usize>)| {
            (port.name, Analysis::of_array(elements.by_ref().take(own.len()).collect()))
        };
        let mut outputs = Vec::from_iter(graph.output_ports().into_iter().map(of_port));
        let mut analysis = match program.has_named_outputs {
            true => Analysis::of_outputs(outputs),
            false => outputs.remove(0).1,
        };
        let constants = all.design.iter().flat_map(|design| program.constant_warnings(design));
        analysis.format_warnings.extend(constants);
        Ok(analysis)
    }

    /// The tolerance and the [`AbsoluteError`], which needs a base and a range for every input.
    ///
    /// ```
    /// use lns_alu::Flags;
    ///
    /// let program = "x*x - x".parse()?;
    /// let flags = Flags::parse(["--format=signed", "--f=10", "--range=x=0..2"])?;
    /// let analysis = flags.assumptions(&program)?.analyse_absolute(&program)?;
    /// assert!(analysis.tolerance.is_none());
    /// assert!(analysis.absolute.and_then(|error| error.bound).is_some_and(|bound| bound < 0.003));
    /// # Ok::<(), lns_alu::Error>(())
    /// ```
    pub fn analyse_absolute(&self, program: &Program) -> Result<Analysis> {
        self.require_ranges(program, "--absolute")?;
        self.analyse_outputs(program, true, Some(&*Self::progress_of(program)))
    }

    /// Gives the absolute error too, if the assumptions allow that.
    pub(crate) fn analyse_in_full(&self, program: &Program) -> Result<Analysis> {
        self.analyse_outputs(program, true, None)
    }

    /// As [`Self::analyse_in_full`], with a cap on the work of all the outputs together.
    pub(crate) fn analyse_in_a_hurry(&self, program: &Program) -> Result<Analysis> {
        let outputs = &program.graph.outputs;
        let hurried = Self { elements: outputs.len().div_ceil(HURRIED_OUTPUTS), ..self.clone() };
        let analysis =
            hurried.analyse_outputs(program, true, Some(&*Self::progress_of(program)))?;
        let has_less = |output| self.for_output(output).elements < hurried.elements;
        let is_cut_short = |(_, own): (_, &Analysis)| {
            own.is_cut_short || own.absolute.as_ref().is_some_and(|error| error.is_cut_short)
        };
        let is_hurried =
            outputs.iter().any(has_less) && analysis.each_output().into_iter().any(is_cut_short);
        Ok(Analysis { is_hurried, ..analysis })
    }

    /// Refuses a missing base or range on behalf of `what`, and all that an analysis would.
    pub(crate) fn require_ranges(&self, program: &Program, what: &str) -> Result<()> {
        let all = self.with_ranges_of(program);
        program
            .graph
            .output_nodes()
            .try_for_each(|node| all.require_ranges_of(&program.graph.cone(node), what))?;
        if program.graph.has_memory() { all.check(program) } else { all.bounds(program).map(drop) }
    }

    pub(crate) fn require_ranges_of(&self, graph: &Graph, what: &str) -> Result<()> {
        if self.design.is_none() {
            refuse!("{what} needs a base: add --f F, such as --f 10, or --base P/Q");
        }
        match graph.inputs.iter().find(|input| self.range_of(input).is_none()) {
            Some(input) => refuse!(
                "{what} needs a range for every input: add --range {}=LOW..HIGH",
                input.port_name()
            ),
            None => Ok(()),
        }
    }

    /// `program` with its sums regrouped for the narrowest tolerance found, or as it is if none is
    /// narrower. Its variables may come in another order.
    pub fn reorder(&self, program: &Program) -> Result<Program> {
        program.require_expression("--reorder")?;
        let all = self.with_ranges_of(program);
        let width = |program: &Program| {
            all.bounds(program).map(|bounds| reorder::width(&bounds[program.graph.result()]))
        };
        let before = width(program)?;
        let regrouped = program
            .rewritten(&reorder::regrouped(&Bounds::new(&all, &program.graph), &program.graph)?)?;
        Ok(if width(&regrouped)? < before { regrouped } else { program.clone() })
    }

    fn bounds(&self, program: &Program) -> Result<NodeMap<Bound>> {
        self.check(program)?;
        Bounds::new(self, &program.graph).all()
    }

    pub(crate) fn check(&self, program: &Program) -> Result<()> {
        let inputs = program.graph.inputs.iter();
        let variables = HashSet::<&str>::from_iter(inputs.flat_map(|x| [&x.name, x.port_name()]));
        if let Some(name) = self
            .tolerances
            .keys()
            .chain(self.ranges.keys())
            .chain(self.signs.keys())
            .find(|name| !variables.contains(name.as_str()))
        {
            refuse!(
                "{} is not an input of the expression: check its spelling, or drop it",
                quoted(name)
            );
        }
        if let Some((name, _)) = self.ranges.iter().find(|(_, (low, high))| low > high) {
            refuse!("the range of `{name}` runs backward: write LOW..HIGH");
        }
        if let Some((name, _)) =
            self.tolerances.iter().find(|(_, stated)| stated.width() < 0 || !stated.is_reportable())
        {
            refuse!(
                "the tolerance of `{name}` is not usable: write LOW..HIGH in order, within ±10^12 ulps"
            );
        }
        match self.max_terms {
            Some(_) if !program.graph.has_accumulators() => {
                refuse!("--max-terms is for a kernel with a sum: drop it")
            }
            Some(count) if !(1..=MAX_TERMS).contains(&count) => {
                refuse!("--max-terms {count} is out of range: use 1 to {MAX_TERMS}")
            }
            _ => {}
        }
        self.design.as_ref().map_or(Ok(()), |design| program.check_ops(design))?;
        self.check_typed_inputs(program)
    }

    /// The flags that state the inputs' tolerances, ranges and signs.
    pub(crate) fn flags(&self) -> Vec<String> {
        let tolerances = self.tolerances.iter().map(|(name, tolerance)| match tolerance.fine() {
            (0.0, 0.0) => ["--exact".into(), name.clone()],
            (low, high) => ["--input".into(), format!("{name}={low}..{high}")],
        });
        let ranges = self
            .ranges
            .iter()
            .map(|(name, (low, high))| ["--range".into(), format!("{name}={low}..{high}")]);
        let signs =
            self.signs.iter().map(|(name, sign)| ["--sign".into(), format!("{name}={sign}")]);
        tolerances
            .chain(ranges)
            .chain(signs)
            .flatten()
            .chain(self.is_narrow.then(|| "--narrow".into()))
            .chain(
                self.max_terms
                    .into_iter()
                    .flat_map(|count| ["--max-terms".into(), count.to_string()]),
            )
            .collect()
    }
}
