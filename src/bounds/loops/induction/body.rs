//! One operation of a loop: its steps, and the linear steps and conditions that lead into them.

use crate::bounds::Assumptions;
use crate::bounds::envelope::Envelope;
use crate::bounds::loops::Bounded;
use crate::bounds::loops::cuts::{Cuts, StepRounding};
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::function::Calculus;
use crate::graph::{ConditionOp, NodeId, Operation, Relation, WordOp};
use std::collections::{BTreeMap, BTreeSet};

pub(super) const MAX_STEPS: usize = 5000;

/// What a step does in real numbers.
pub(super) enum Kind {
    /// The loop's delay with this index.
    State(usize),
    /// A value that is made before the loop.
    Outside(Envelope),
    /// The operands times these factors, added up.
    Sum(Vec<Interval>),
    Product,
    Quotient,
    /// The greater operand or, with -1, the lesser. With one operand, the other is its negative.
    Extreme(f64),
    /// The function, and the fraction by which its method first moves the operand.
    Call(Calculus, f64),
    Compare(Relation),
    And,
    Or,
    Select,
    /// `None` for a gap, or an entry that its type cannot hold.
    Table(Vec<Option<Envelope>>),
}

pub(super) struct Step {
    pub id: NodeId,
    pub kind: Kind,
    /// Their places in the body.
    pub operands: Vec<usize>,
    pub rounding: StepRounding,
}

/// A delay on the loop.
pub(super) struct State {
    pub source: usize,
    pub initial: Envelope,
    pub ty: Type,
}

pub(super) struct Body<'a> {
    pub cuts: &'a Cuts<'a>,
    pub steps: Vec<Step>,
    pub states: Vec<State>,
}

impl<'a> Body<'a> {
    pub fn new(cuts: &'a Cuts<'a>, nodes: &[NodeId], name: &str) -> Bounded<Self> {
        let graph = cuts.graph;
        let is_inside = |id: NodeId| {
            let is_open = cuts.envelopes[id].is_none() && graph.delay_of(id).is_none();
            nodes.binary_search(&id).is_ok()
                || graph[id].ty == Type::Boolean
                || is_open && cuts.is_linear(id)
        };
        let (mut all, mut pending) = (BTreeSet::new(), nodes.to_vec());
        while let Some(id) = pending.pop() {
            if all.insert(id) && is_inside(id) {
                pending.extend(&graph[id].operands);
            }
            if all.len() > MAX_STEPS {
                return Err(format!("{name} has over {MAX_STEPS} steps"));
            }
        }
        let places = BTreeMap::from_iter(all.iter().copied().zip(0..));
        let mut body = Self { cuts, steps: Vec::new(), states: Vec::new() };
        for id in all {
            if !is_inside(id) {
                let envelope =
                    if cuts.is_constant[id] { cuts.constant(id) } else { cuts.envelope(id) };
                let (kind, rounding) = (Kind::Outside(envelope?), StepRounding::default());
                body.steps.push(Step { id, kind, operands: Vec::new(), rounding });
                continue;
            }
            let kind = match graph.delay_of(id) {
                Some(delay) => {
                    let (source, initial) = (places[&delay.source], cuts.initial(delay));
                    body.states.push(State { source, initial, ty: graph[id].ty });
                    Kind::State(body.states.len() - 1)
                }
                None => body
                    .kind_of(id)
                    .map_err(|why| format!("{name} has `{}`, {why}", graph.text(id)))?,
            };
            let operands = graph[id].operands.iter().map(|operand| places[operand]).collect();
            body.steps.push(Step { id, kind, operands, rounding: cuts.rounding(id) });
        }
        Ok(body)
    }

    fn kind_of(&self, id: NodeId) -> Bounded<Kind> {
        let (node, design) = (&self.cuts.graph[id], self.cuts.design);
        let sum =
            |factors: &[f64]| Kind::Sum(factors.iter().copied().map(Interval::point).collect());
        Ok(match (&node.operation, node.operation.arithmetic()) {
            (Operation::Word(WordOp::Subtract | WordOp::Negate), _) if !design.is_signed() => {
                return Err("whose sign level2 drops (use --format signed)".into());
            }
            (_, Some(op)) => match op {
                WordOp::Negate => sum(&[-1.0]),
                WordOp::Add => sum(&[1.0, 1.0]),
                WordOp::Subtract => sum(&[1.0, -1.0]),
                WordOp::Multiply => Kind::Product,
                WordOp::Divide => Kind::Quotient,
                WordOp::Max | WordOp::Abs => Kind::Extreme(1.0),
                WordOp::Min => Kind::Extreme(-1.0),
                WordOp::Sqrt => Kind::Call(Calculus::Power(Interval::point(0.5)), 0.0),
                WordOp::Call(function) => {
                    let moved = Assumptions::operand_error(function.description().method);
                    let ulps = moved.map_or(0.0, |error| error.fine().1 * (1.0 + 1e-9));
                    Kind::Call(function.calculus(), libm::expm1(ulps * design.base().ln()))
                }
                WordOp::Atan2 => {
                    return Err("which jumps by a whole turn (take it out of the loop)".into());
                }
            },
            (&Operation::Scale(exponent), _) => sum(&[libm::scalbn(1.0, exponent)]),
            (Operation::Convert, _) => sum(&[1.0]),
            (&Operation::Condition(ConditionOp::Compare(relation)), _) => Kind::Compare(relation),
            (Operation::Condition(ConditionOp::And), _) => Kind::And,
            (Operation::Condition(ConditionOp::Or), _) => Kind::Or,
            (Operation::Select, _) => Kind::Select,
            (Operation::Table(table), _) => {
                let entry = |number: &Option<_>| self.cuts.rounded(node.ty, number.as_ref()?);
                Kind::Table(table.numbers().iter().map(entry).collect())
            }
            _ => unreachable!("only a step with operands can be on a loop"),
        })
    }

    pub fn ty(&self, place: usize) -> Type {
        self.cuts.graph[self.steps[place].id].ty
    }

    /// Whether no step rounds, and no value comes in with an error.
    pub fn is_exact(&self) -> bool {
        let is_exact = |envelope: &Envelope| envelope.error == 0.0;
        let is_step_exact = |step: &Step| match &step.kind {
            Kind::Outside(envelope) => is_exact(envelope),
            Kind::Table(entries) => entries.iter().flatten().all(is_exact),
            _ => step.rounding == StepRounding::default(),
        };
        self.steps.iter().all(is_step_exact) && self.states.iter().all(|own| is_exact(&own.initial))
    }
}

/// The entries that an index in `range` may round to. `None` if one has no value.
pub(super) fn reached_entries(entries: &[Option<Envelope>], range: Interval) -> Option<Envelope> {
    let (first, last) = ((range.low + 0.499).floor(), (range.high + 0.501).floor());
    let reached = (first >= 0.0 && last < entries.len() as f64 && first <= last)
        .then(|| &entries[first as usize..=last as usize])?;
    reached.iter().copied().reduce(|a, b| Some(a?.hull(b?)))?
}
