//! From a syntax tree to a graph: resolves names, and expands functions.

mod previous;
mod warnings;

use super::folding::{folded, folded_power};
use super::lexer::error_at;
use super::syntax::{Assignment, Definition, Expr, ExprKind, Name, Syntax};
use super::typing::{Builder, Term, Typed};
use super::{MAX_NESTING, PI, hints};
use crate::design::Type;
use crate::exact::Number;
use crate::graph::{Graph, Input, Operation, Output, WordOp};
use crate::support::error::{Error, Result, counted, quoted};
use num_rational::BigRational;
use num_traits::Zero;
use previous::{Delays, instant_loop};
use std::collections::{HashMap, HashSet};

/// The most operators and operands that calls of functions may add to a program.
const MAX_EXPANDED: usize = 200_000;
/// The built-in functions that are not one operation on words.
const OTHER_FUNCTIONS: &str = "min, max, pow, pi, if, sum and prev";

/// The graph, with only what its outputs depend on, and warnings of what they do not.
pub(super) fn lower(source: &str, syntax: &Syntax) -> Result<(Graph, Vec<String>)> {
    let (values, read_constants, inputs, functions, calls, frames) = Default::default();
    let builder = Builder::new(source);
    let mut scope = Scope {
        source,
        builder,
        values,
        read_constants,
        inputs,
        functions,
        calls,
        frames,
        expanded: 0,
        delays: Delays::default(),
        assignments: &syntax.assignments,
        types: syntax
            .assignments
            .iter()
            .filter_map(|each| Some((each.name?.text, each.ty)))
            .collect(),
    };
    scope.declare(syntax)?;
    let has_outputs = syntax.assignments.iter().any(|assignment| assignment.is_output);
    for (index, assignment) in syntax.assignments.iter().enumerate() {
        let is_result = !has_outputs && index + 1 == syntax.assignments.len();
        scope.assign(assignment, is_result, has_outputs)?;
    }
    scope.check_delays()?;
    let warnings = scope.warnings(syntax, has_outputs);
    scope.builder.graph.debug_verify("lowering");
    let mut graph = scope.builder.graph.pruned();
    graph.chain_delays();
    graph.drop_unread_inputs(syntax.inputs.len());
    Ok((graph, warnings))
}

/// A call that is being expanded.
struct Frame<'a> {
    function: &'a Definition<'a>,
    arguments: Vec<Term>,
}

struct Scope<'a> {
    source: &'a str,
    builder: Builder,
    /// Each named value, and each input that has been read.
    values: HashMap<&'a str, Term>,
    read_constants: HashSet<&'a str>,
    /// The index of each declared input.
    inputs: HashMap<&'a str, usize>,
    functions: HashMap<&'a str, &'a Definition<'a>>,
    /// The value of each call so far, so that none is expanded twice.
    calls: HashMap<(&'a str, Vec<Term>), Term>,
    frames: Vec<Frame<'a>>,
    expanded: usize,
    delays: Delays<'a>,
    assignments: &'a [Assignment<'a>],
    /// The declared type of each name that a statement defines.
    types: HashMap<&'a str, Option<Type>>,
}

impl<'a> Scope<'a> {
    fn error(&self, at: usize, message: &str) -> Error {
        error_at(self.source, at, message)
    }

    /// A name that was read before its definition has been taken for an input, and may close a loop.
    fn redefined(&self, name: Name, is_declared: bool) -> Error {
        let is_read = self.builder.graph.inputs.iter().any(|input| input.name == name.text);
        let names = instant_loop(self.assignments, name.text).filter(|_| !is_declared && is_read);
        let Some(names) = names else { return self.taken(name, "value") };
        let names = Vec::from_iter(names.iter().rev().take(12).map(|name| format!("`{name}`")));
        let message = format!(
            "the loop through {} has no prev in it: read prev({}) for the last operation's \
             value, or use a new name",
            names.join(", "),
            name.text
        );
        self.error(name.at, &message)
    }

    fn taken(&self, name: Name, what: &str) -> Error {
        self.error(
            name.at,
            &format!("{} already has a meaning: give this {what} a new name", quoted(name.text)),
        )
    }

    /// Adds steps with the text from `start` to `end`.
    fn build<T>(
        &mut self,
        start: usize,
        end: usize,
        build: impl FnOnce(&mut Builder) -> Typed<T>,
    ) -> Result<T> {
        self.builder.span = start..end;
        build(&mut self.builder).map_err(|message| self.error(start, &message))
    }

    fn declare(&mut self, syntax: &'a Syntax) -> Result<()> {
        for (index, input) in syntax.inputs.iter().enumerate() {
            if input.name.text == "sqrt" || self.inputs.insert(input.name.text, index).is_some() {
                return Err(self.taken(input.name, "input"));
            }
            self.builder.graph.inputs.push(Input {
                name: input.name.text.into(),
                ty: input.ty,
                range: input.range.clone(),
            });
        }
        for function in &syntax.functions {
            let is_keyword = ["sqrt", "if", "sum", "prev"].contains(&function.name.text);
            if is_keyword || self.functions.insert(function.name.text, function).is_some() {
                return Err(self.taken(function.name, "function"));
            }
            let mut seen = HashSet::from(["sqrt"]);
            if let Some(&twice) = function.parameters.iter().find(|name| !seen.insert(name.text)) {
                return Err(self.taken(twice, "parameter"));
            }
        }
        Ok(())
    }

    fn assign(
        &mut self,
        assignment: &'a Assignment,
        is_result: bool,
        has_outputs: bool,
    ) -> Result<()> {
        let Assignment { name, ty, is_output, value } = assignment;
        let (start, end, is_port) = (value.span.start, value.span.end, *is_output || is_result);
        let mut term = match (&value.kind, ty) {
            (ExprKind::Call("sum", terms), Some(ty @ Type::Fixed(_))) => {
                self.total(value, terms, *ty)?
            }
            _ => self.lower(value)?,
        };
        if let (Some(ty @ (Type::Float(_) | Type::NarrowWord(_))), false) = (ty, is_port) {
            let message = format!(
                "{ty} is a type for ports only: use word or fixed point, or write `out` first"
            );
            return Err(self.error(name.map_or(start, |name| name.at), &message));
        }
        let is_fed_back = name.is_some_and(|name| self.delays.waits_for(name.text));
        if let Some(ty) = ty.or((is_port || is_fed_back).then_some(Type::Word)) {
            term = self.build(start, end, |builder| builder.converted(&term, ty))?.into();
        }
        if is_port {
            let name = name.filter(|_| *is_output).map_or("result", |name| name.text);
            self.builder.graph.outputs.push(Output { name: name.into(), node: term.node });
        }
        match name {
            Some(name) => {
                self.builder.graph.labels[term.node].name.get_or_insert(name.text.into());
                let is_taken = name.text == "sqrt" || self.inputs.contains_key(name.text);
                if is_taken || self.values.insert(name.text, term.clone()).is_some() {
                    return Err(self.redefined(*name, is_taken));
                }
                self.builder.span = start..end;
                self.delays
                    .define(&mut self.builder, name.text, &term)
                    .map_err(|message| self.error(start, &message))
            }
            None if is_result => Ok(()),
            None if has_outputs => Err(self.error(
                start,
                "this value is lost: name it, as in t = x*x, or write `out y =` before it",
            )),
            None => Err(self.error(
                start,
                "this value is lost, as only the last statement is the result: name it, as in \
                 t = x*x",
            )),
        }
    }

    fn total(&mut self, call: &Expr, terms: &'a [Expr], ty: Type) -> Result<Term> {
        let [term] = terms else { return Err(self.miscounted(call, "sum", "1 value")) };
        let (span, term) = (&term.span, self.lower(term)?);
        let term = self.build(span.start, span.end, |builder| builder.converted(&term, ty))?;
        let graph = &self.builder.graph;
        let is_needed = graph.has_accumulators().then(|| graph.needed_by([term]));
        if is_needed.is_some_and(|is_needed| graph.accumulators().any(|sum| is_needed[sum])) {
            return Err(self.error(
                span.start,
                "a term cannot use a total, which is known only at the end: move that step \
                 after the sum",
            ));
        }
        self.build(call.span.start, call.span.end, |builder| {
            Ok(builder.push(Operation::Accumulate, &[term], ty).into())
        })
    }

    fn lower(&mut self, expr: &'a Expr) -> Result<Term> {
        let (start, end) = (expr.span.start, expr.span.end);
        self.expanded += usize::from(!self.frames.is_empty());
        if self.expanded > MAX_EXPANDED {
            let message = format!(
                "functions expand to more than {MAX_EXPANDED} steps: call them less often, or split the program"
            );
            return Err(self.error(start, &message));
        }
        match &expr.kind {
            ExprKind::Number(value) => {
                self.build(start, end, |builder| Ok(builder.constant(value.clone())))
            }
            ExprKind::Name(name) => self.named(name, expr),
            ExprKind::Group(inner) => self.lower(inner),
            ExprKind::Keyword(..) => Err(self.error(
                start,
                "only prev takes a named argument, init=C, as its last: drop the name",
            )),
            ExprKind::Negate(x) => {
                self.step(Operation::Word(WordOp::Negate), std::slice::from_ref(x), expr)
            }
            ExprKind::Chain(first, rest) => {
                let mut left = self.lower(first)?;
                for (operation, operand) in rest {
                    let operands = [left, self.lower(operand)?];
                    left = self.build(start, operand.span.end, |builder| {
                        builder.apply(operation.clone(), &operands)
                    })?;
                }
                Ok(left)
            }
            ExprKind::Power(operands) => self.power(&operands[0], &operands[1], expr),
            ExprKind::Compare(relation, is_turned, operands) => {
                let mut terms = self.lower_all(&operands[..])?;
                terms.rotate_left(usize::from(*is_turned));
                self.build(start, end, |builder| builder.apply((*relation).into(), &terms))
            }
            ExprKind::Call(name, arguments) => match self.functions.get(name) {
                Some(function) => self.expand(function, arguments, expr),
                None => self.built_in(name, arguments, expr),
            },
        }
    }

    fn lower_all(&mut self, exprs: &'a [Expr]) -> Result<Vec<Term>> {
        exprs.iter().map(|expr| self.lower(expr)).collect()
    }

    fn step(&mut self, operation: Operation, operands: &'a [Expr], whole: &Expr) -> Result<Term> {
        let terms = self.lower_all(operands)?;
        self.build(whole.span.start, whole.span.end, |builder| builder.apply(operation, &terms))
    }

    /// A parameter, a named value, or else an input.
    fn named(&mut self, name: &'a str, expr: &Expr) -> Result<Term> {
        let argument = self.frames.last().and_then(|Frame { function, arguments }| {
            Some(
                &arguments
                    [function.parameters.iter().position(|parameter| parameter.text == name)?],
            )
        });
        if let Some(term) = argument.or(self.values.get(name)) {
            self.read_constants
                .extend((argument.is_none() && term.constant.is_some()).then_some(name));
            return Ok(term.clone());
        }
        let inputs = &mut self.builder.graph.inputs;
        let index = self.inputs.get(name).copied().unwrap_or_else(|| {
            inputs.push(Input::word(name));
            inputs.len() - 1
        });
        let ty = inputs[index].ty;
        let node = self.build(expr.span.start, expr.span.end, |builder| {
            Ok(builder.push(Operation::Input(index), &[], ty))
        })?;
        Ok(self.values.entry(name).or_insert(node.into()).clone())
    }

    fn power(&mut self, base: &'a Expr, exponent: &'a Expr, whole: &Expr) -> Result<Term> {
        let (base, at) = (self.lower(base)?, exponent.span.start);
        let constant = match self.literal(exponent)? {
            Some(value) => Ok(value),
            None => {
                let term = self.lower(exponent)?;
                term.constant.as_deref().cloned().ok_or(term)
            }
        };
        self.builder.span = whole.span.clone();
        match constant {
            Ok(exponent) => self.builder.constant_power(&base, exponent),
            Err(exponent) => self.builder.variable_power(&base, &exponent),
        }
        .map_err(|message| self.error(at, &message))
    }

    /// The value of an exponent that is made only of numbers. It adds no step.
    fn literal(&self, expr: &Expr) -> Result<Option<BigRational>> {
        Ok(match &expr.kind {
            ExprKind::Number(value) => Some(value.clone()),
            ExprKind::Group(inner) => self.literal(inner)?,
            ExprKind::Negate(inner) => self.literal(inner)?.map(|value| -value),
            ExprKind::Power(operands) => {
                let both = self.literal(&operands[0])?.zip(self.literal(&operands[1])?);
                both.and_then(|(base, exponent)| folded_power(&base, &exponent))
            }
            ExprKind::Chain(first, rest) => {
                let mut left = self.literal(first)?;
                for (operation, operand) in rest {
                    let Some((x, y)) = left.zip(self.literal(operand)?) else { return Ok(None) };
                    if operation.is(WordOp::Divide) && y.is_zero() {
                        return Err(
                            self.error(expr.span.start, "this exponent divides by zero: fix it")
                        );
                    }
                    left = folded(operation, &[&x, &y]);
                }
                left
            }
            ExprKind::Name(_)
            | ExprKind::Compare(..)
            | ExprKind::Call(..)
            | ExprKind::Keyword(..) => None,
        })
    }

    fn miscounted(&self, call: &Expr, name: &str, wanted: &str) -> Error {
        self.error(
            call.span.start,
            &format!("`{name}` takes {wanted}: check the commas and parentheses"),
        )
    }

    fn unknown_function(&self, name: &str, arguments: &[Expr], at: usize) -> Error {
        let names = Vec::from_iter(WordOp::named().map(|op| op.syntax().name)).join(", ");
        let fix = hints::for_indexed_call(name, arguments)
            .unwrap_or(format!("they are {names}, {OTHER_FUNCTIONS}; for a product, write *"));
        self.error(at, &format!("{} is not a function: {fix}", quoted(name)))
    }

    fn built_in(&mut self, name: &str, arguments: &'a [Expr], call: &Expr) -> Result<Term> {
        let (start, end) = (call.span.start, call.span.end);
        let (operation, count) = match (name, arguments) {
            ("prev", _) => return self.previous(arguments, call),
            ("pow", [base, exponent]) => return self.power(base, exponent, call),
            ("pow", _) => return Err(self.miscounted(call, name, "2 values")),
            ("pi", []) => {
                let Ok(Number::Finite(pi)) = PI.parse() else { unreachable!("it is a decimal") };
                return self.build(start, end, |builder| Ok(builder.constant(pi)));
            }
            ("pi", _) => return Err(self.miscounted(call, name, "no value")),
            ("min" | "max", [_, _, ..]) => {
                let operation = if name == "min" {
                    Operation::Word(WordOp::Min)
                } else {
                    Operation::Word(WordOp::Max)
                };
                let terms = self.lower_all(arguments)?;
                let pick = |builder: &mut Builder| {
                    terms[1..].iter().try_fold(terms[0].clone(), |x, y| {
                        builder.apply(operation.clone(), &[x, y.clone()])
                    })
                };
                return self.build(start, end, pick);
            }
            ("min" | "max", _) => return Err(self.miscounted(call, name, "2 values or more")),
            ("sum", _) => {
                return Err(self.error(
                    start,
                    "`sum` is a whole right side, with a fixed-point type: write total: s48/24 \
                     = sum(...)",
                ));
            }
            ("if", _) => (Operation::Select, 3),
            _ => match WordOp::named().find(|op| op.syntax().name == name) {
                Some(op) => (op.clone().into(), op.syntax().operands),
                None => return Err(self.unknown_function(name, arguments, start)),
            },
        };
        if arguments.len() != count {
            return Err(self.miscounted(call, name, &counted(count as u64, "value")));
        }
        self.step(operation, arguments, call)
    }

    fn expand(
        &mut self,
        function: &'a Definition,
        arguments: &'a [Expr],
        call: &Expr,
    ) -> Result<Term> {
        let (name, count) = (function.name.text, function.parameters.len());
        if arguments.len() != count {
            return Err(self.miscounted(call, name, &counted(count as u64, "value")));
        }
        let key = (name, self.lower_all(arguments)?);
        if let Some(term) = self.calls.get(&key) {
            return Ok(term.clone());
        }
        if self.frames.iter().any(|frame| frame.function.name.text == name) {
            let fix =
                hints::for_indexed_call(name, arguments).unwrap_or("write the steps out".into());
            let message = format!("`{name}` calls itself, which hardware cannot: {fix}");
            return Err(self.error(call.span.start, &message));
        }
        self.frames.push(Frame { function, arguments: key.1.clone() });
        if self.frames.iter().map(|frame| frame.function.nesting.max(1)).sum::<usize>()
            > MAX_NESTING
        {
            let message = format!(
                "calls and parentheses nest deeper than {MAX_NESTING}: name some inner values, as in t = ..."
            );
            return Err(self.error(call.span.start, &message));
        }
        let first_new = self.builder.graph.len();
        let term = self.lower(&function.body)?;
        self.frames.pop();
        if term.node.index() >= first_new && !self.builder.graph[term.node].operands.is_empty() {
            self.builder.graph.labels[term.node].span = call.span.clone();
        }
        Ok(self.calls.entry(key).or_insert(term).clone())
    }
}
