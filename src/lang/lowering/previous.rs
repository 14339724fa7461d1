//! `prev`, whose value may be defined later in the program.

use super::Scope;
use super::arrays::whole_value;
use crate::design::Type;
use crate::graph::{Delay, MAX_DELAY, NodeId, Operation};
use crate::lang::array::{Array, broadcast_offsets, broadcast_shape};
use crate::lang::syntax::{Assignment, Expr, ExprKind, Subscript};
use crate::lang::typing::{Builder, Term, Typed};
use crate::support::error::Result;
use crate::support::shape::{in_words, suffix};
use num_rational::BigRational;
use std::collections::{BTreeMap, HashMap, HashSet};

const MAX_DEPTH: u32 = 4096;

/// A name that a later statement defines, with the id of its frame.
type Later<'a> = (usize, &'a str);

/// What a delay reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source<'a> {
    Node(NodeId),
    /// The element at this offset.
    Later(Later<'a>, usize),
}

/// A name that has been read before its definition.
struct Awaited {
    shape: Vec<usize>,
    /// The index of each delay that waits for it, and the offset of its element.
    delays: Vec<(usize, usize)>,
}

#[derive(Default)]
pub(super) struct Delays<'a> {
    /// The delays so far, by their source, depth and initial value.
    made: HashMap<(Source<'a>, u32, BigRational), NodeId>,
    awaited: BTreeMap<Later<'a>, Awaited>,
}

/// The type that a delay holds a value of `ty` in. Floats and narrower words are for ports only.
fn held_type(ty: Type) -> Type {
    if ty.fixed().is_some() { ty } else { Type::Word }
}

impl<'a> Delays<'a> {
    fn add(
        &mut self,
        builder: &mut Builder,
        (source, ty): (Source<'a>, Type),
        depth: u32,
        initial: &BigRational,
    ) -> Typed {
        if let Type::Fixed(fixed) = ty {
            let (least, greatest) = fixed.range();
            if *initial < fixed.value(least) || *initial > fixed.value(greatest) {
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
                Source::Later(name, offset) => {
                    self.awaited.entry(name).and_modify(|own| own.delays.push((index, offset)));
                    node
                }
            };
            builder.graph.delays.push(Delay { node, source, depth, initial: initial.clone() });
            builder.work += 4;
            node
        };
        Ok((*self.made.entry((source, depth, initial.clone())).or_insert_with(add)).into())
    }

    pub fn waits_for(&self, frame: usize, name: &'a str) -> bool {
        self.awaited.contains_key(&(frame, name))
    }

    /// A name that is taken for a scalar, as it was read before its definition and has no shape declared.
    pub fn assumed_scalar(&self) -> Option<&'a str> {
        self.awaited.iter().rfind(|(_, own)| own.shape.is_empty()).map(|((_, name), _)| *name)
    }

    /// Closes the loops that wait for a name.
    pub fn define(&mut self, builder: &mut Builder, later: Later<'a>, value: &Array) -> Typed<()> {
        let Some(Awaited { shape, delays }) = self.awaited.remove(&later) else { return Ok(()) };
        if shape != value.shape {
            let name = later.1;
            return Err(format!(
                "`{name}` has {}, and prev reads it before that is known: declare it, as in \
                 {name}: word{} = ...",
                in_words(&value.shape),
                suffix(&value.shape)
            ));
        }
        for (index, offset) in delays {
            let term = &value.elements[offset];
            let source = builder.converted(term, held_type(builder.ty(term)))?;
            let delay = &mut builder.graph.delays[index];
            delay.source = source;
            self.made
                .insert((Source::Node(source), delay.depth, delay.initial.clone()), delay.node);
        }
        Ok(())
    }
}

/// What `prev` is asked for.
enum Operand<'a> {
    Known(Array),
    /// A name that is defined later, its shape, and the type that it is held in.
    Later(Later<'a>, Vec<usize>, Type),
}

impl<'a> Scope<'a> {
    pub(super) fn previous(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let (arguments, initial) = match arguments {
            [before @ .., Expr { kind: ExprKind::Keyword("init", initial), .. }] => {
                (before, Some(&**initial))
            }
            _ => (arguments, None),
        };
        let ([value] | [value, _]) = arguments else {
            let wanted = "a name, then any count of operations, then any init=C";
            return Err(self.miscounted(call, "prev", wanted));
        };
        let (base, brackets) = match &value.kind {
            ExprKind::Index(base, brackets) => (&**base, &brackets[..]),
            _ => (value, &[][..]),
        };
        let ExprKind::Name(name) = base.kind else {
            return Err(self.error(
                value.span.start,
                "`prev` takes the name of an input or a value: name this one first, as in t = ...",
            ));
        };
        let depths = self.depths(arguments.get(1))?;
        let initials = self.initial_values(initial)?;
        let operand = match self.frame_to_define(name) {
            Some(level) => self.awaited(level, name)?,
            None if brackets.is_empty() => Operand::Known(self.named(name, &value.span)?),
            None => Operand::Known(self.lower(value)?),
        };
        if matches!(operand, Operand::Known(_)) || brackets.is_empty() {
            return self.delayed(&operand, &depths, &initials, call);
        }
        // Its elements do not exist yet, so all are delayed and then picked from.
        let are_scalars = depths.0.is_empty() && initials.0.is_empty();
        if !are_scalars || !self.are_constant(brackets)? {
            let message = format!(
                "`{name}` is defined later, so prev takes only its constant indexes, with one count \
                 and one init: write prev({name})[...], or name the part first"
            );
            return Err(self.error(value.span.start, &message));
        }
        let all = self.delayed(&operand, &depths, &initials, call)?;
        self.indexed(all, base, brackets, call)
    }

    fn are_constant(&mut self, brackets: &'a [Vec<Subscript>]) -> Result<bool> {
        for subscript in brackets.iter().flatten() {
            if let Subscript::At(index) = subscript
                && self.lower(index)?.elements.iter().any(|term| term.constant.is_none())
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The shape and the elements of a count of operations, each counted over all channels.
    fn depths(&mut self, count: Option<&'a Expr>) -> Result<(Vec<usize>, Vec<u32>)> {
        let channels = self.builder.graph.channels.unwrap_or(1);
        let Some(expr) = count else { return Ok((Vec::new(), vec![channels])) };
        let (counts, most) = (self.lower(expr)?, MAX_DEPTH.min(MAX_DELAY / channels));
        let depth = |term: &Term| {
            let depth = u32::try_from(whole_value(term, "").ok()?).ok()?;
            (depth <= most).then(|| depth * channels)
        };
        let Some(depths) = counts.elements.iter().map(depth).collect() else {
            let message = format!(
                "`prev` goes back a whole number of operations: use a constant from 0 to {most}{}",
                if most < MAX_DEPTH { ", or fewer channels" } else { "" }
            );
            return Err(self.error(expr.span.start, &message));
        };
        Ok((counts.shape, depths))
    }

    fn initial_values(&mut self, init: Option<&'a Expr>) -> Result<(Vec<usize>, Vec<BigRational>)> {
        let Some(expr) = init else { return Ok((Vec::new(), vec![BigRational::default()])) };
        let array = self.lower(expr)?;
        let values = array.elements.iter().map(|term| term.constant.as_deref().cloned()).collect();
        let Some(values) = values else {
            let message = "`init` is the value after a reset: use a plain constant";
            return Err(self.error(expr.span.start, message));
        };
        Ok((array.shape, values))
    }

    fn awaited(&mut self, level: usize, name: &'a str) -> Result<Operand<'a>> {
        let (later, ty) = ((self.frames[level].id, name), self.frames[level].types[name]);
        let shape = ty.map_or(Ok(Vec::new()), |ty| self.declared_shape(ty, level))?;
        let awaited = Awaited { shape: shape.clone(), delays: Vec::new() };
        self.delays.awaited.entry(later).or_insert(awaited);
        Ok(Operand::Later(later, shape, held_type(ty.map_or(Type::Word, |ty| ty.element))))
    }

    /// The operand, the depths and the initial values are broadcast together.
    fn delayed(
        &mut self,
        operand: &Operand<'a>,
        (depth_shape, depths): &(Vec<usize>, Vec<u32>),
        (initial_shape, initials): &(Vec<usize>, Vec<BigRational>),
        call: &Expr,
    ) -> Result<Array> {
        let (Operand::Known(Array { shape, .. }) | Operand::Later(_, shape, _)) = operand;
        let shapes = [&shape[..], depth_shape, initial_shape];
        let shape = self.placed(call.span.start, broadcast_shape(&shapes))?;
        let [offsets, depth_at, initial_at] = shapes.map(|own| broadcast_offsets(own, &shape));
        let mut delays = std::mem::take(&mut self.delays);
        let value = self.array_of(&call.span, shape, |builder, index| {
            let (offset, depth) = (offsets[index], depths[depth_at[index]]);
            let source = match operand {
                Operand::Known(array) if depth == 0 => return Ok(array.elements[offset].clone()),
                Operand::Known(array) => {
                    let ty = held_type(builder.ty(&array.elements[offset]));
                    (Source::Node(builder.converted(&array.elements[offset], ty)?), ty)
                }
                Operand::Later((_, name), ..) if depth == 0 => {
                    return Err(format!(
                        "prev({name}, 0) is `{name}` itself, which is not known yet: start the \
                         count at 1"
                    ));
                }
                &Operand::Later(later, _, ty) => (Source::Later(later, offset), ty),
            };
            delays.add(builder, source, depth, &initials[initial_at[index]])
        });
        self.delays = delays;
        value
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
            ExprKind::Call("prev", _) => {}
            ExprKind::Name(name) => names.push(*name),
            _ => pending.extend(expr.children()),
        }
    }
    names
}
