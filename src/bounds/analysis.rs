//! The outcome of an analysis, and each step's share in it.

use super::box_search::BoxAnalysis;
use super::outputs::distinct;
use super::step_rules::{Bound, Bounds};
use super::{AbsoluteError, Assumptions, CertainFlag, Claims, Growth, RangeCheck, Tolerance};
use crate::design::Design;
use crate::graph::function::Method;
use crate::graph::{Graph, Input, NodeId, NodeMap, Operation, WordOp};
use crate::lang::{Program, Sign};
use crate::model::Flag;
use serde_json::json;

/// A program's certified error bound, with what it rests on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The result's tolerance, for any run that raises no flag. `None` if `cancellation` is set, or
    /// every run is invalid.
    pub tolerance: Option<Tolerance>,
    /// Set in place of a tolerance, if a loop widens that by a known amount with each operation.
    pub growth: Option<Growth>,
    /// The least and greatest (true - result) / result, if there is a tolerance and a base.
    pub relative_error: Option<(f64, f64)>,
    /// The absolute error, if it was asked for.
    pub absolute: Option<AbsoluteError>,
    /// If that leaves no tolerance: the first step whose operands may cancel, or that is the log of
    /// an inexact value near 1.
    pub cancellation: Option<String>,
    /// Whether the work ran out in the search over the ranges, so that a narrower tolerance may hold.
    pub is_cut_short: bool,
    /// Whether any step can raise a flag.
    pub range: RangeCheck,
    /// A flag that every run raises, which leaves the tolerance no run to hold for.
    pub certain_flag: Option<CertainFlag>,
    /// The variables that have no range and no sign, and so are taken to be positive.
    pub assumed_positive: Vec<String>,
    /// Whether the design has signs, and the tolerance holds for any sign of the inputs with no range.
    pub holds_for_any_sign: bool,
    /// Each subexpression, operands first. A statement on arrays is one.
    pub steps: Vec<StepShare>,
    /// For a program with `out` statements, each output by its name. The bounds above then hold for
    /// them all, and the steps are those of the worst. So it is with the elements of an array.
    pub outputs: Vec<(String, Analysis)>,
    /// Whether the tolerance may fail for negative words that the hardware takes.
    pub(super) rests_on_signs: bool,
    /// The other inputs that have no range.
    pub(super) stated_signs: Vec<(String, Sign)>,
    /// The inputs whose type gives a range, of which a stated sign leaves one side.
    pub(super) typed_signs: Vec<(String, Sign)>,
    /// The bound if the inputs with no range have any sign, where that was asked and has an answer.
    pub(super) with_any_signs: Option<Option<Tolerance>>,
    pub(super) has_base: bool,
    pub(super) format_warnings: Vec<String>,
    /// Why `cancellation` leaves no tolerance.
    pub(super) cause: Cause,
    /// Whether a cap that `lns tol` does not have may have widened a bound.
    pub(crate) is_hurried: bool,
    /// The index of the graph's output that `steps` lead to. Of an array, that is the worst element.
    pub(crate) element: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    Cancellation,
    LogNearOne,
    /// Rounding may flip a condition.
    Condition,
    /// The steps of fixed point, or of a subnormal float, may be as large as the value.
    Quantisation,
    /// The result depends on earlier operations. It has this cause even with a tolerance.
    State,
}

/// One subexpression's part in the result's tolerance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepShare {
    /// Its text, shortened if long.
    pub text: String,
    /// Its own tolerance. Before the last step, that is by the rules for one step at a time.
    pub tolerance: Option<Tolerance>,
    /// The fraction of the result's width that is due to this step's own rounding or conversion.
    pub share: f64,
}

impl Analysis {
    pub(super) fn new(
        assumptions: &Assumptions,
        graph: &Graph,
        bounds: NodeMap<Bound>,
        ranged: Option<&BoxAnalysis>,
    ) -> Self {
        let certain_flag = CertainFlag::find(assumptions, graph, &bounds);
        let is_undefined =
            certain_flag.as_ref().is_some_and(|certain| certain.flag == Flag::Invalid);
        let ranged = ranged.filter(|_| !is_undefined);
        let by_rules = bounds[graph.result()].tolerance.filter(|_| !is_undefined);
        let (tolerance, shares) = match ranged.and_then(|ranged| ranged.tolerance(by_rules)) {
            Some((narrower, shares)) => (Some(narrower), shares),
            None => (by_rules, shares(graph, &bounds)),
        };
        let cancelling =
            bounds.find(|bound| bound.tolerance.is_none()).filter(|_| tolerance.is_none());

        let (typed, unranged): (Vec<&Input>, Vec<&Input>) =
            graph.inputs.iter().partition(|input| assumptions.range_of(input).is_some());
        let name = |input: &&Input| assumptions.described_as(input).to_owned();
        let stated = |input: &&Input| Some((name(input), assumptions.stated_sign(input)?));
        let assumed_positive = unranged.iter().filter(|input| stated(input).is_none());
        let is_signed = assumptions.design.as_ref().is_some_and(Design::is_signed);
        let has_free_signs = is_signed && !unranged.is_empty() && tolerance.is_some();
        let with_any_signs =
            has_free_signs.then(|| tolerance_for_any_signs(assumptions, graph)).flatten();
        let holds_for_any_sign = with_any_signs == Some(tolerance);
        Self {
            tolerance,
            growth: bounds[graph.result()].growth.as_deref().copied(),
            relative_error: tolerance.zip(assumptions.design.as_ref()).map(relative_error),
            absolute: None,
            is_cut_short: ranged.is_some_and(|ranged| ranged.is_tolerance_cut_short.get()),
            cancellation: cancelling.map(|step| graph.text(step)),
            cause: cancelling.map_or(Cause::Cancellation, |step| cause_at(&graph[step].operation)),
            range: RangeCheck::new(assumptions, graph, &bounds, ranged),
            certain_flag,
            assumed_positive: distinct(assumed_positive.map(name)),
            stated_signs: distinct(unranged.iter().filter_map(stated)),
            typed_signs: distinct(typed.iter().filter_map(stated)),
            element: 0,
            is_hurried: false,
            with_any_signs,
            holds_for_any_sign,
            rests_on_signs: has_free_signs && !holds_for_any_sign,
            has_base: assumptions.design.is_some(),
            format_warnings: super::level2::warnings(assumptions, graph, &bounds, ranged),
            steps: step_shares(graph, bounds, tolerance, &shares),
            outputs: Vec::new(),
        }
    }

    /// Where the format makes the program mean something else than its text: `level2` drops the sign of
    /// a difference and holds no negative input, and a constant may be out of range.
    pub fn format_warnings(&self) -> &[String] {
        &self.format_warnings
    }

    /// The report of `lns tol --json`, for the `program` that was analysed.
    pub fn report(&self, program: &Program) -> serde_json::Value {
        let step = |step: &StepShare| {
            let (low, high) = step.tolerance.map(|tolerance| tolerance.fine()).unzip();
            json!({"text": step.text, "low": low, "high": high, "share": step.share})
        };
        let mut report = json!(self);
        report["tolerance_cut_short"] = self.is_cut_short.into();
        report["expression"] = program.to_string().into();
        for (name, analysis) in &self.outputs {
            report["outputs"][name] = analysis.report(program);
        }
        report["steps"] = self.steps.iter().map(step).collect();
        for (index, &share) in self.absolute.iter().flat_map(|error| &error.shares).enumerate() {
            report["steps"][index]["absolute_share"] = share.into();
        }
        report
    }

    /// One for each output.
    pub(crate) fn claims(&self) -> Vec<Claims> {
        let of = |(_, own): (_, &Self)| Claims {
            tolerance: own.tolerance,
            growth: own.growth,
            absolute: own.absolute_bound(),
            has_proviso: own.absolute.as_ref().is_some_and(|error| error.proviso.is_some()),
            is_for_any_sign: own.holds_for_any_sign,
        };
        self.each_output().into_iter().map(of).collect()
    }

    pub(crate) fn absolute_bound(&self) -> Option<f64> {
        self.absolute.as_ref()?.bound
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        let (checked, leaving) = match &self.range {
            RangeCheck::NotChecked => (None, None),
            RangeCheck::Inside | RangeCheck::MayBeUndefined(_) => (Some(true), None),
            RangeCheck::MayLeave(step) => (Some(false), Some(step)),
        };
        let undefined =
            if let RangeCheck::MayBeUndefined(step) = &self.range { Some(step) } else { None };
        let mut report = json!({
            "low": self.tolerance.map(Tolerance::low),
            "high": self.tolerance.map(Tolerance::high),
            "fine_low": self.tolerance.map(|tolerance| tolerance.fine().0),
            "fine_high": self.tolerance.map(|tolerance| tolerance.fine().1),
            "relative_low": self.relative_error.map(|error| error.0),
            "relative_high": self.relative_error.map(|error| error.1),
            "growth": self.growth.map(|growth| json!({
                "fine_low": growth.start.fine().0,
                "fine_high": growth.start.fine().1,
                "per_operation": growth.per_operation,
            })),
            "cancellation": self.cancellation,
            "in_range": checked,
            "may_leave_range": leaving,
            "may_be_undefined": undefined,
            "always_raises": self.certain_flag.as_ref().map(|certain| certain.flag.to_string()),
            "always_raised_by": self.certain_flag.as_ref().map(|certain| &certain.step),
            "assumed_positive": self.assumed_positive,
            "any_sign": self.holds_for_any_sign,
        });
        self.absolute.iter().for_each(|error| error.add_fields(&mut report));
        for (name, analysis) in &self.outputs {
            report["outputs"][name] = analysis.to_json();
        }
        report
    }
}

/// The result's tolerance if the inputs with no range may have either sign. `None` if that is refused.
fn tolerance_for_any_signs(assumptions: &Assumptions, graph: &Graph) -> Option<Option<Tolerance>> {
    Some(Bounds::new(assumptions, graph).with_any_signs().all().ok()?[graph.result()].tolerance)
}

/// The least and greatest (true - result) / result, padded outward.
pub(super) fn relative_error((tolerance, design): (Tolerance, &Design)) -> (f64, f64) {
    let relative = |ulps: f64, outward: f64| {
        let error = libm::expm1(ulps * design.base().ln());
        error + outward * error.abs() * 1e-12
    };
    (relative(tolerance.fine().0, -1.0), relative(tolerance.fine().1, 1.0))
}

/// Why this operation is the first to have no tolerance.
fn cause_at(operation: &Operation) -> Cause {
    match operation {
        Operation::Word(WordOp::Call(function))
            if matches!(function.description().method, Method::Log(_)) =>
        {
            Cause::LogNearOne
        }
        Operation::Condition(_) | Operation::Table(_) => Cause::Condition,
        Operation::Convert | Operation::Constant(_) => Cause::Quantisation,
        _ => Cause::Cancellation,
    }
}

fn step_shares(
    graph: &Graph,
    bounds: NodeMap<Bound>,
    of_result: Option<Tolerance>,
    shares: &NodeMap<f64>,
) -> Vec<StepShare> {
    let tolerances: NodeMap<Option<Tolerance>> =
        bounds.values().map(|bound| bound.tolerance.filter(|_| !bound.is_undefined)).collect();
    // The bounds and the steps are the two largest tables of a long program, so only one is held.
    drop(bounds);
    let step = |step: NodeId| StepShare {
        text: graph.text(step),
        tolerance: if step == graph.result() { of_result } else { tolerances[step] },
        share: if of_result.is_some() { shares[step] } else { 0.0 },
    };
    let mut steps = Vec::with_capacity(graph.steps().count());
    steps.extend(graph.steps().map(step));
    steps
}

/// Each step's part in the tolerance's width. Reverse-mode differentiation gives the weight of its low
/// and high ends.
fn shares(graph: &Graph, bounds: &NodeMap<Bound>) -> NodeMap<f64> {
    let (mut weights, mut parts) = (graph.map_to([0.0; 2]), graph.map_to(0.0));
    weights[graph.result()] = [1.0; 2];
    for (id, node) in graph.nodes().rev() {
        let (weight, bound) = (weights[id], &bounds[id]);
        parts[id] = weight[1] * bound.own.fine().1 - weight[0] * bound.own.fine().0;
        let shared = [bound.y_weights.map(|y| 1.0 - y), bound.y_weights];
        let factors = match (&node.operation, node.operation.arithmetic()) {
            (Operation::Select, _) => shared,
            (Operation::Condition(_) | Operation::Table(_), _) => [[0.0; 2]; 2],
            (_, Some(WordOp::Add | WordOp::Subtract | WordOp::Min | WordOp::Max)) => shared,
            (_, Some(WordOp::Call(_))) => [bound.y_weights; 2],
            (_, Some(WordOp::Divide)) if node.has_equal_operands() => [[0.0; 2]; 2],
            (_, Some(WordOp::Divide | WordOp::Atan2)) => [[1.0; 2], [-1.0; 2]],
            (_, Some(WordOp::Sqrt)) => [[0.5; 2]; 2],
            (_, Some(WordOp::Multiply | WordOp::Negate | WordOp::Abs) | None) => [[1.0; 2]; 2],
        };
        for (&operand, factors) in
            node.operands[usize::from(node.operation == Operation::Select)..].iter().zip(factors)
        {
            for (end, factor) in factors.into_iter().enumerate() {
                weights[operand][end ^ usize::from(factor < 0.0)] += weight[end] * factor.abs();
            }
        }
    }
    parts.normalised()
}

/// The fields of `lns tol --json`, apart from the expression and its steps.
impl serde::Serialize for Analysis {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}
