//! `prev`, whose value may be defined later in the program.

use super::Scope;
use crate::design::Type;
use crate::graph::{Delay, NodeId, Operation};
use crate::lang::syntax::{Assignment, Expr, ExprKind};
use crate::lang::typing::{Builder, Term, Typed};
use crate::support::error::Result;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use std::collections::{HashMap, HashSet};

const MAX_DEPTH: u32 = 4096;

/// What a delay reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source<'a> {
    Node(NodeId),
    /// A name that a later statement defines.
    Later(&'a str),
}

#[derive(Default)]
pub(super) struct Delays<'a> {
    /// The delays so far, by their source, depth and initial value.
    made: HashMap<(Source<'a>, u32, BigRational), NodeId>,
    /// The delays that wait for each name.
    waiting: HashMap<&'a str, Vec<usize>>,
}

/// The type that a delay holds a value of `ty` in. Floats and narrower words are for ports only.
fn held_type(ty: Type) -> Type {
    if ty.fixed().is_some() { ty } else { Type::Word }
}

impl<'a> Delays<'a> {
    fn add(
        &mut self,
        builder: &mut Builder,
        source: Source<'a>,
        ty: Type,
        depth: u32,
        initial: BigRational,
    ) -> Typed {
        if let Type::Fixed(fixed) = ty {
            let (least, greatest) = fixed.range();
            if initial < fixed.value(least) || initial > fixed.value(greatest) {
                return Err(format!(
                    "this init is outside {ty}: change it, or give the value a wider type"
                ));
            }
        }
        let index = builder.graph.delays.len();
        let add = || {
            let node = builder.push(Operation::Previous(index), &[], ty);
            let source = match source {
                Source::Node(source) => source,
                Source::Later(name) => {
                    self.waiting.entry(name).or_default().push(index);
                    node
                }
            };
            builder.graph.delays.push(Delay { node, source, depth, initial: initial.clone() });
            node
        };
        Ok((*self.made.entry((source, depth, initial.clone())).or_insert_with(add)).into())
    }

    pub fn waits_for(&self, name: &str) -> bool {
        self.waiting.contains_key(name)
    }

    /// Closes the loops that wait for `name`.
    pub fn define(&mut self, builder: &mut Builder, name: &str, term: &Term) -> Typed<()> {
        for index in self.waiting.remove(name).unwrap_or_default() {
            let source = builder.converted(term, held_type(builder.ty(term)))?;
            let delay = &mut builder.graph.delays[index];
            delay.source = source;
            self.made
                .insert((Source::Node(source), delay.depth, delay.initial.clone()), delay.node);
        }
        Ok(())
    }
}

impl<'a> Scope<'a> {
    pub(super) fn previous(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Term> {
        let (value, depth, initial) = match arguments {
            [value] => (value, None, None),
            [value, Expr { kind: ExprKind::Keyword("init", initial), .. }] => {
                (value, None, Some(&**initial))
            }
            [value, depth] => (value, Some(depth), None),
            [value, depth, Expr { kind: ExprKind::Keyword("init", initial), .. }] => {
                (value, Some(depth), Some(&**initial))
            }
            _ => {
                return Err(self.miscounted(
                    call,
                    "prev",
                    "a name, then any count of operations, then any init=C",
                ));
            }
        };
        let ExprKind::Name(name) = value.kind else {
            return Err(self.error(
                value.span.start,
                "`prev` takes the name of an input or a value: name this one first, as in t = ...",
            ));
        };
        let whole = |count: &BigRational| {
            count.to_u32().filter(|&depth| count.is_integer() && (1..=MAX_DEPTH).contains(&depth))
        };
        let depth = match depth {
            None => 1,
            Some(expr) => {
                self.lower(expr)?.constant.as_deref().and_then(whole).ok_or_else(|| {
                    let message = format!(
                        "`prev` goes back a whole number of operations: use a constant from 1 to \
                     {MAX_DEPTH}"
                    );
                    self.error(expr.span.start, &message)
                })?
            }
        };
        let initial = match initial {
            None => BigRational::zero(),
            Some(expr) => self.lower(expr)?.constant.as_deref().cloned().ok_or_else(|| {
                self.error(
                    expr.span.start,
                    "`init` is the value after a reset: use a plain constant",
                )
            })?,
        };
        let is_parameter = self
            .frames
            .last()
            .is_some_and(|frame| frame.function.parameters.iter().any(|each| each.text == name));
        let is_known =
            is_parameter || self.values.contains_key(name) || self.inputs.contains_key(name);
        let (source, ty) = match self.types.get(name).filter(|_| !is_known) {
            Some(ty) => (Source::Later(name), held_type(ty.unwrap_or(Type::Word))),
            None => {
                let term = self.named(name, value)?;
                let ty = held_type(self.builder.ty(&term));
                (
                    Source::Node(self.build(value.span.start, value.span.end, |builder| {
                        builder.converted(&term, ty)
                    })?),
                    ty,
                )
            }
        };
        self.builder.span = call.span.clone();
        self.delays
            .add(&mut self.builder, source, ty, depth, initial)
            .map_err(|message| self.error(call.span.start, &message))
    }

    pub(super) fn check_delays(&self) -> Result<()> {
        let graph = &self.builder.graph;
        let follows_sum = graph.follows_sum();
        match graph.delays.iter().find(|delay| follows_sum[delay.source]) {
            Some(delay) => Err(self.error(
                graph.labels[delay.node].span.start,
                "`prev` cannot hold a total, which is known only at the end: keep a \
                 running value with prev alone",
            )),
            None => Ok(()),
        }
    }
}

/// The names on a path from `name` back to itself that has no `prev` on it, if there is one.
pub(super) fn instant_loop<'a>(
    assignments: &[Assignment<'a>],
    name: &'a str,
) -> Option<Vec<&'a str>> {
    let values: HashMap<&str, &Expr> =
        assignments.iter().filter_map(|each| Some((each.name?.text, &each.value))).collect();
    let (mut readers, mut pending) = (HashMap::new(), vec![name]);
    while let Some(reader) = pending.pop() {
        for read in values.get(reader).into_iter().flat_map(|value| names_in(value)) {
            readers.entry(read).or_insert_with(|| {
                pending.push(read);
                reader
            });
        }
    }
    let mut seen = HashSet::new();
    let path = std::iter::successors(readers.get(name), |reader| readers.get(*reader));
    Some(Vec::from_iter(path.copied().take_while(|&reader| seen.insert(reader))))
        .filter(|path| !path.is_empty())
}

/// The names whose present values an expression reads.
fn names_in<'a>(expr: &Expr<'a>) -> Vec<&'a str> {
    let (mut names, mut pending) = (Vec::new(), vec![expr]);
    while let Some(expr) = pending.pop() {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Call("prev", _) => {}
            ExprKind::Name(name) => names.push(*name),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Keyword(_, inner) => {
                pending.push(inner)
            }
            ExprKind::Chain(first, rest) => {
                pending.extend(rest.iter().map(|link| &link.1).chain([&**first]))
            }
            ExprKind::Power(operands) | ExprKind::Compare(.., operands) => {
                pending.extend(&operands[..])
            }
            ExprKind::Call(_, arguments) => pending.extend(arguments),
        }
    }
    names
}
