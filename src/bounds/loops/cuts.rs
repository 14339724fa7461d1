//! Cuts a graph at each delay and around each loop. What comes through a cut is then an input with an
//! envelope, which follows from the parts before it.

use super::Bounded;
use crate::bounds::Assumptions;
use crate::bounds::box_search::BoxAnalysis;
use crate::bounds::envelope::Envelope;
use crate::design::{Design, Rounding, Type};
use crate::exact::{Interval, Number};
use crate::graph::{Delay, Graph, Input, Label, Node, NodeId, NodeMap, Operation, Output};
use crate::model::{Interpreter, Model, State};
use num_rational::BigRational;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;

pub(super) struct Cuts<'a> {
    pub assumptions: &'a Assumptions,
    pub design: &'a Design,
    pub graph: &'a Graph,
    pub is_constant: NodeMap<bool>,
    /// Set for each node that is cut.
    pub envelopes: NodeMap<Option<Envelope>>,
    /// Set for each later step of a linear system. Cutting there too keeps what its delays have in
    /// common, and loses what the steps after it have, so each way may give the narrower bound.
    pub further: NodeMap<Option<Envelope>>,
    /// Whether the work ran out in the search for any of those.
    pub is_cut_short: Cell<bool>,
    searched: RefCell<HashMap<NodeId, Bounded>>,
    model: Model,
}

/// What a node depends on in one operation, with each cut as an input.
pub(super) struct Opened {
    pub graph: Graph,
    pub assumptions: Assumptions,
    /// For each of its nodes, that of the whole graph.
    pub origins: NodeMap<NodeId>,
}

impl<'a> Cuts<'a> {
    pub fn new(assumptions: &'a Assumptions, design: &'a Design, graph: &'a Graph) -> Self {
        Self {
            assumptions,
            design,
            graph,
            is_constant: graph.constants(),
            envelopes: graph.map_to(None),
            further: graph.map_to(None),
            is_cut_short: Cell::new(false),
            searched: RefCell::default(),
            model: Model::without_fitted_sums(design),
        }
    }

    /// `node` opened at the cuts and, if that differs, at the further ones too.
    pub fn each_opening(&self, node: NodeId) -> Vec<Opened> {
        let plain = self.opened(node, |id| self.envelopes[id]);
        let differs = |&id: &NodeId| self.envelopes[id].is_none() && self.further[id].is_some();
        let further = (plain.origins.values().any(differs))
            .then(|| self.opened(node, |id| self.envelopes[id].or(self.further[id])));
        [plain].into_iter().chain(further).collect()
    }

    fn opened(&self, node: NodeId, cut: impl Fn(NodeId) -> Option<Envelope>) -> Opened {
        let mut is_needed = self.graph.map_to(false);
        is_needed[node] = true;
        for (id, node) in self.graph.nodes().rev() {
            if is_needed[id] && cut(id).is_none() {
                node.operands.iter().for_each(|&operand| is_needed[operand] = true);
            }
        }
        let (mut graph, mut assumptions) = (Graph::default(), self.assumptions.clone());
        (graph.source, graph.inputs) = (self.graph.source.clone(), self.graph.inputs.clone());
        let (mut copies, mut origins) = (self.graph.map_to(None), NodeMap::default());
        for (id, node) in self.graph.nodes().filter(|(id, _)| is_needed[*id]) {
            let mut label = self.graph.labels[id].clone();
            label.power = label.power.and_then(|(base, exponent)| Some((copies[base]?, exponent)));
            copies[id] = Some(match cut(id) {
                Some(envelope) => {
                    graph.inputs.push(self.input_for(id, envelope, &mut assumptions));
                    let input = Node::new(Operation::Input(graph.inputs.len() - 1), &[], node.ty);
                    graph.push(input, Label { power: None, is_inner: false, ..label })
                }
                None => {
                    let operands = node.operands.iter().filter_map(|&x| copies[x]).collect();
                    graph.push(Node { operands, ..node.clone() }, label)
                }
            });
            origins.push(id);
        }
        graph.outputs = Vec::from_iter(copies[node].map(Output::result));
        graph.keep_inputs(&[]);
        Opened { graph, assumptions, origins }
    }

    fn input_for(&self, id: NodeId, envelope: Envelope, assumptions: &mut Assumptions) -> Input {
        let mut name = self.graph.name(id).map_or_else(|| self.graph.text(id), String::from);
        while assumptions.states.contains_key(&name)
            || self.graph.inputs.iter().any(|input| input.name == name)
        {
            name += &format!("'{}", id.index());
        }
        let [low, high] = [envelope.truth.low, envelope.truth.high]
            .map(|end| BigRational::from_float(end).unwrap_or_default());
        let ty = self.graph[id].ty;
        assumptions.states.insert(name.clone(), envelope);
        // Only the envelope counts. The range says that there is one.
        Input { name, ty, range: ty.fixed().is_none().then(|| (low, high).into()), array: None }
    }

    /// Every delay and loop before `node` must have been cut.
    pub fn envelope(&self, node: NodeId) -> Bounded {
        if let Some(envelope) = self.envelopes[node] {
            return Ok(envelope);
        }
        let search = || {
            let each = self.each_opening(node).into_iter().map(|open| self.searched(node, &open));
            each.reduce(super::narrower).expect("there is one")
        };
        self.searched.borrow_mut().entry(node).or_insert_with(search).clone()
    }

    fn searched(&self, node: NodeId, open: &Opened) -> Bounded {
        let ranged =
            BoxAnalysis::new(&open.assumptions, &open.graph).expect("each input has a range");
        let signs = if open.is_never_negative() { Interval::NOT_NEGATIVE } else { Interval::ALL };
        let reach = ranged.reach_of_result().meet(signs);
        let (truth, worst) = ranged.without_saturation();
        self.is_cut_short.update(|was| was || worst.is_cut_short);
        Some(Envelope::new(truth.meet(reach), reach, worst.bound?))
            .filter(|envelope| envelope.truth.size().is_finite())
            .ok_or_else(|| format!("`{}` has no bounded value", self.graph.text(node)))
    }

    /// The value of these bits, exactly if a double can hold it.
    fn value_of(&self, ty: Type, bits: u128) -> Interval {
        match (self.model.value_of(ty, bits), ty) {
            (value, Type::Word | Type::NarrowWord(_)) if value != 0.0 => Interval::near(value),
            _ => match self.model.number_of(ty, bits) {
                Number::Finite(value) => Interval::of_ratio(&value),
                _ => Interval::ALL,
            },
        }
    }

    /// A number as a type holds it. `None` if that raises a flag.
    pub fn rounded(&self, ty: Type, number: &BigRational) -> Option<Envelope> {
        let held = self.model.encode_as(ty, number.clone().into());
        held.flag.is_none().then(|| self.held_as(ty, number, held.bits))
    }

    fn held_as(&self, ty: Type, number: &BigRational, bits: u128) -> Envelope {
        let envelope = Envelope::of_constant(Interval::of_ratio(number), self.value_of(ty, bits));
        let is_exact = ty.fixed().is_some_and(|fixed| fixed.value(fixed.count(bits)) == *number);
        if is_exact { Envelope { error: 0.0, ..envelope } } else { envelope }
    }

    /// A node that no input reaches, as the hardware has it.
    pub fn constant(&self, node: NodeId) -> Bounded {
        let ty = self.graph[node].ty;
        if let Operation::Constant(number) = &self.graph[node].operation
            && let Some(envelope) = self.rounded(ty, number)
        {
            return Ok(envelope);
        }
        let (cone, searched) = (self.graph.cone(node), self.envelope(node)?);
        let is_fitted = self.design.rounding() == Rounding::Faithful
            && cone.nodes().any(|(_, node)| node.alu_op().is_some_and(|op| op.is_sum()));
        let model = if is_fitted { Model::new(self.design) } else { Ok(self.model.clone()) };
        let interpreter = model
            .and_then(|model| Interpreter::new(&model, &cone))
            .map_err(|error| error.to_string())?;
        let (bits, _) = interpreter.step(&mut State::default(), &[], true).expect("it is the last");
        let envelope = Envelope::of_constant(searched.truth, self.value_of(ty, bits[0]));
        Ok(Envelope { error: envelope.error.min(searched.error), ..envelope })
    }

    pub fn initial(&self, delay: &Delay) -> Envelope {
        let ty = self.graph[delay.node].ty;
        let held = self.model.encode_as(ty, delay.initial.clone().into());
        self.held_as(ty, &delay.initial, held.bits)
    }

    /// The envelope of a delay that is on no loop.
    pub fn delayed(&self, delay: &Delay) -> Bounded {
        Ok(self.envelope(delay.source)?.hull(self.initial(delay)))
    }

    /// What the rounding of a step can cost, while that stays in its type's range.
    pub fn rounding(&self, id: NodeId) -> StepRounding {
        let (node, base) = (&self.graph[id], self.design.base());
        let error = self.assumptions.own_error(&self.graph.operator(id));
        let relative =
            libm::expm1(error.ulps * base.ln()) + error.relative / (1.0 - error.relative);
        let relative = relative * (1.0 + 1e-9);
        let may_underflow = node.ty == Type::Word
            && match &node.operation {
                Operation::Word(op) => !op.keeps_an_operand(),
                operation => *operation == Operation::Convert,
            };
        let least_word = Interval::power_of(base, self.design.min() as f64).high;
        StepRounding {
            relative,
            absolute: error.absolute * (1.0 + relative),
            flushed: if may_underflow { least_word } else { error.flushed },
        }
    }
}

/// A step errs by at most `relative` times its magnitude, before rounding or after, plus `absolute`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct StepRounding {
    pub relative: f64,
    pub absolute: f64,
    /// A word no larger than this may underflow to zero.
    pub flushed: f64,
}

impl StepRounding {
    /// The most that it costs a result of this magnitude.
    pub fn at(self, size: f64) -> f64 {
        let [relative, absolute, flushed] =
            [self.relative, self.absolute, self.flushed].map(Interval::point);
        (relative * Interval::within(size) + absolute + flushed).high
    }
}
