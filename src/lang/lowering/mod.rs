//! From a syntax tree to a graph: resolves names, and expands functions and arrays into scalar steps.

mod arrays;
mod calls;
mod indexing;
mod load;
mod names;
mod powers;
mod previous;
mod reductions;
mod statements;
mod warnings;

pub(super) use load::Files;

use super::array::{Array, broadcast_offsets, broadcast_shape};
use super::lexer::error_at;
use super::syntax::{Definition, Expr, ExprKind, Infix, Syntax};
use super::typing::{Builder, Term, Typed};
use crate::graph::{Graph, NodeId, Operation, WordOp};
use crate::support::error::{Error, Result};
use names::{Frame, Ports};
use previous::Delays;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// The most steps that functions and arrays may expand to.
pub(crate) const MAX_STEPS: usize = 200_000;
/// The most expressions and elements that may be visited on the way. This bounds the time that an
/// expansion can take without making steps.
const MAX_WORK: usize = 3_000_000;

/// The graph, with only what its outputs depend on, and warnings of what they do not.
pub(super) fn lower(
    source: &str,
    syntax: &Syntax,
    files: &mut Files,
) -> Result<(Graph, Vec<String>)> {
    let mut scope = Scope::new(source, syntax, files)?;
    let has_outputs = syntax.assignments.iter().any(|assignment| assignment.is_output);
    for (index, assignment) in syntax.assignments.iter().enumerate() {
        let is_result = !has_outputs && index + 1 == syntax.assignments.len();
        scope.top_level_statement(assignment, is_result, has_outputs)?;
    }
    scope.check_delays()?;
    let declared = scope.declared_inputs(syntax)?;
    let warnings = scope.warnings(syntax, has_outputs);
    let graph = std::mem::take(&mut scope.builder.graph);
    // A long program's names take as much memory as its graph, which pruning may copy.
    drop(scope);
    graph.debug_verify("lowering");
    let mut graph = graph.into_pruned();
    graph.chain_delays();
    graph.keep_inputs(&declared);
    Ok((graph, warnings))
}

/// A function, each argument's node and whether that is a plain constant, and whether conditions
/// are being decided.
type CallKey<'a> = (&'a str, Vec<(NodeId, bool)>, bool);

struct Scope<'a> {
    source: &'a str,
    builder: Builder,
    files: &'a mut Files,
    /// The value of each call of `load` so far, and the numbers that the text gives for others.
    loaded: HashMap<String, Array>,
    embedded: HashMap<String, &'a Expr<'a>>,
    /// The program's own names, and then those of each call that is being expanded.
    frames: Vec<Frame<'a>>,
    frames_so_far: usize,
    ports: Ports<'a>,
    functions: HashMap<&'a str, &'a Definition<'a>>,
    /// The value of each call on scalars so far, so that none is expanded twice.
    calls: HashMap<CallKey<'a>, Array>,
    called: HashSet<&'a str>,
    /// The program's own names that have been read.
    read: HashSet<&'a str>,
    delays: Delays<'a>,
    /// How many comprehensions are being expanded, and how many declared shapes worked out.
    comprehensions: usize,
    open_shapes: usize,
    /// Whether the present statement has worked on whole arrays.
    has_arrays: bool,
    /// The steps that were written out one by one, which only the length of the text limits.
    written_steps: usize,
}

impl<'a> Scope<'a> {
    fn new(source: &'a str, syntax: &'a Syntax, files: &'a mut Files) -> Result<Self> {
        let (loaded, embedded, ports, functions, calls, called, read, delays) = Default::default();
        let mut scope = Self {
            source,
            builder: Builder::new(source),
            files,
            loaded,
            embedded,
            frames: vec![Frame::new(0, None, &syntax.assignments)],
            frames_so_far: 1,
            ports,
            functions,
            calls,
            called,
            read,
            delays,
            comprehensions: 0,
            open_shapes: 0,
            has_arrays: false,
            written_steps: 0,
        };
        scope.builder.graph.channels = syntax.channels;
        scope.declare(syntax)?;
        scope.embed(&syntax.embedded)?;
        Ok(scope)
    }

    fn error(&self, at: usize, message: &str) -> Error {
        error_at(self.source, at, message)
    }

    /// Gives a message its place.
    fn placed<T>(&self, at: usize, result: Typed<T>) -> Result<T> {
        result.map_err(|message| self.error(at, &message))
    }

    fn is_expanding(&self) -> bool {
        self.frames.len() > 1 || self.comprehensions > 0
    }

    /// Counts work that is about to be done, and refuses an expansion that has passed a limit.
    fn charge(&mut self, at: usize, work: usize) -> Result<()> {
        self.builder.work = self.builder.work.saturating_add(work);
        let message = if self.builder.steps - self.written_steps > MAX_STEPS {
            format!(
                "functions and arrays expand to more than {MAX_STEPS} steps: make them smaller, or \
                 split the program"
            )
        } else if self.builder.work > MAX_WORK {
            format!(
                "expanding functions and arrays would visit more than {MAX_WORK} values: make them \
                 smaller, or name a value that is worked out many times"
            )
        } else {
            return Ok(());
        };
        Err(self.error(at, &message))
    }

    /// Adds steps that have the text `span`.
    fn build<T>(
        &mut self,
        span: &Range<usize>,
        build: impl FnOnce(&mut Builder) -> Typed<T>,
    ) -> Result<T> {
        self.builder.span = span.clone();
        let built = build(&mut self.builder);
        self.charge(span.start, 0)?;
        self.placed(span.start, built)
    }

    /// Builds an element from those of the `operands`, which are broadcast together.
    fn map(
        &mut self,
        span: &Range<usize>,
        operands: &[Array],
        mut build: impl FnMut(&mut Builder, &[Term]) -> Typed,
    ) -> Result<Array> {
        let scalars: Option<Vec<Term>> = operands.iter().map(|x| x.scalar().cloned()).collect();
        if let Some(terms) = scalars {
            let before = self.builder.steps;
            self.builder.span = span.clone();
            let term = build(&mut self.builder, &terms);
            self.written_steps += if self.is_expanding() { 0 } else { self.builder.steps - before };
            return self.build(span, |_| term).map(Array::from);
        }
        let shapes = Vec::from_iter(operands.iter().map(|operand| &operand.shape[..]));
        let shape = self.placed(span.start, broadcast_shape(&shapes))?;
        let offsets = Vec::from_iter(shapes.iter().map(|own| broadcast_offsets(own, &shape)));
        self.array_of(span, shape, |builder, index| {
            let terms = operands.iter().zip(&offsets).map(|(x, at)| x.elements[at[index]].clone());
            build(builder, &Vec::from_iter(terms))
        })
    }

    /// Builds each element of an array from its offset.
    fn array_of(
        &mut self,
        span: &Range<usize>,
        shape: Vec<usize>,
        mut build: impl FnMut(&mut Builder, usize) -> Typed,
    ) -> Result<Array> {
        let count = self.placed(span.start, super::array::checked_count(&shape))?;
        self.charge(span.start, count)?;
        self.has_arrays |= !shape.is_empty();
        let element = |index| self.build(span, |builder| build(builder, index));
        Ok(Array::new(shape, (0..count).map(element).collect::<Result<_>>()?))
    }

    /// One operation, element by element.
    fn apply(
        &mut self,
        span: &Range<usize>,
        operation: &Operation,
        operands: &[Array],
    ) -> Result<Array> {
        let decides = self.comprehensions > 0
            || *operation == Operation::Select
            || operands.iter().any(|operand| !operand.shape.is_empty());
        let apply = if decides { Builder::apply_deciding } else { Builder::apply };
        self.map(span, operands, |builder, terms| apply(builder, operation.clone(), terms))
    }

    fn lower(&mut self, expr: &'a Expr) -> Result<Array> {
        let span = &expr.span;
        self.charge(span.start, usize::from(self.is_expanding()))?;
        match &expr.kind {
            ExprKind::Number(value) => {
                self.build(span, |builder| Ok(builder.constant(value.clone()).into()))
            }
            ExprKind::Name(name) => self.named(name, span),
            ExprKind::Group(inner) => self.lower(inner),
            ExprKind::Text(_) => {
                Err(self.error(span.start, "text is only for a file, as in load(\"taps.csv\")"))
            }
            ExprKind::Keyword(name, _) => Err(self.error(
                span.start,
                &format!(
                    "`{name}=` has no meaning here: prev takes init=C, and a reduction or concat \
                     takes axis=N, as its last argument"
                ),
            )),
            ExprKind::Negate(x) => {
                let operand = self.lower(x)?;
                self.apply(span, &WordOp::Negate.into(), &[operand])
            }
            ExprKind::Chain(first, rest) => self.chain(span.start, first, rest),
            ExprKind::Power(operands) => self.power(&operands[0], &operands[1], expr),
            ExprKind::Compare(relation, is_turned, operands) => {
                let mut operands = self.lower_all(&operands[..])?;
                operands.rotate_left(usize::from(*is_turned));
                self.apply(span, &(*relation).into(), &operands)
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr),
            ExprKind::List(items) => self.list(items, expr),
            ExprKind::Comprehension(item, clauses) => self.comprehension(item, clauses, expr),
            ExprKind::Index(array, brackets) => self.index(array, brackets, expr),
        }
    }

    fn lower_all(&mut self, exprs: &'a [Expr]) -> Result<Vec<Array>> {
        exprs.iter().map(|expr| self.lower(expr)).collect()
    }

    fn chain(&mut self, start: usize, first: &'a Expr, rest: &'a [(Infix, Expr)]) -> Result<Array> {
        let mut left = self.lower(first)?;
        for (infix, operand) in rest {
            let (span, right) = (start..operand.span.end, self.lower(operand)?);
            left = match infix {
                Infix::Elementwise(operation) => self.apply(&span, operation, &[left, right])?,
                Infix::MatrixProduct => self.matrix_product(&span, &left, &right)?,
            };
        }
        Ok(left)
    }
}
