//! A whole expression or kernel as one datapath, with an operator for each node of its network.

use super::annotated::AnnotatedGraph;
use super::flags::{FlagTree, highest};
use super::library::{Operators, RomData, kind, ports};
use crate::design::Type;
use crate::graph::{NodeId, NodeMap, Operation, WordOp};
use crate::model::{Flag, Model, ValueRange};
use crate::netlist::{Beats, Bit, BoolExpr, Bus, Gate, Module};
use crate::operators::exact::is_less;
use crate::operators::preconditions::Preconditions;
use crate::operators::running::sticky_flags;
use crate::operators::word::{Results, is_among, unpack};
use std::rc::Rc;

/// Of a constant that several steps make.
const SHOWN_DIGITS: u32 = 6;
const MAX_NAME_LENGTH: usize = 64;
/// In the comment on a lookup.
const MAX_INNER_NAMES: usize = 8;

/// `ports` are the module's inputs: `in_last` if there are sums, and then the graph's.
pub(crate) fn expression(
    m: &mut Module,
    model: &Model,
    network: &AnnotatedGraph,
    ports: &[Bus],
    contents: RomData,
) -> Results {
    let (graph, first) = (&network.graph, usize::from(network.graph.has_accumulators()));
    let inputs = Vec::from_iter(
        m.inputs().into_iter().map(|port| port.0).zip(ports.iter().cloned()).skip(first),
    );
    let beats = graph.has_accumulators().then(|| m.beats_until(ports[0].bit(0)));
    let (operators, flags) =
        (Operators::new(model, network, contents), FlagTree::new(model, network));
    let (values, names) = Default::default();
    let mut builder =
        Builder { m, model, network, operators, flags, beats, instances: 0, values, names };
    for (id, _) in graph.nodes() {
        let Signal { name, value, raised } = builder.signal(id, &inputs);
        builder.names.push(name);
        builder.values.push(value);
        builder.flags.raised.push(raised);
    }
    let raised = builder.all_raised();
    let Builder { m, values, .. } = builder;

    let outside = is_outside(m, model, network, &inputs);
    let checked = |node: NodeId| {
        let refusal = Bus::of_bits(model.invalid(graph[node].ty).bits, values[node].width());
        m.overridden("checked_word", outside, &refusal, &values[node])
    };
    Results {
        values: graph.output_nodes().map(checked).collect(),
        flags: highest(m, model, &raised, outside),
    }
}

/// Whether any input is outside the range that `--narrow` lets in.
pub(super) fn is_outside(
    m: &mut Module,
    model: &Model,
    network: &AnnotatedGraph,
    inputs: &[(String, Bus)],
) -> Bit {
    let is_outside =
        |(((name, bits), range), input): ((&(String, Bus), &Option<_>), &crate::graph::Input)| {
            let inside = is_admitted(m, model, name, bits, input.ty, range.as_ref()?);
            Some(m.boolean(&format!("{name}_outside"), !inside))
        };
    let outside: Bus = inputs
        .iter()
        .zip(&network.admitted)
        .zip(&network.graph.inputs)
        .filter_map(is_outside)
        .collect();
    m.any("outside", &outside)
}

fn is_admitted(
    m: &mut Module,
    model: &Model,
    name: &str,
    bits: &Bus,
    ty: Type,
    range: &ValueRange,
) -> BoolExpr {
    let (Type::Fixed(fixed), Some((least, greatest))) = (ty, range.raw_range()) else {
        return is_among(m, model.design(), name, bits, range);
    };
    let [least, greatest] =
        [least, greatest].map(|end| Bus::of_bits(fixed.bits_of(end), fixed.bits));
    !is_less(m, &format!("{name}_is_below"), [bits, &least], fixed.is_signed)
        & !is_less(m, &format!("{name}_is_above"), [&greatest, bits], fixed.is_signed)
}

/// A node's value in the top module.
struct Signal {
    /// What the comments call it: its wire, or the value of a constant.
    name: String,
    value: Bus,
    raised: Bus,
}

struct Builder<'a> {
    m: &'a mut Module,
    model: &'a Model,
    network: &'a AnnotatedGraph,
    operators: Operators<'a>,
    flags: FlagTree<'a>,
    beats: Option<Beats>,
    instances: usize,
    /// Of each node so far.
    values: NodeMap<Bus>,
    names: NodeMap<String>,
}

impl Builder<'_> {
    fn signal(&mut self, id: NodeId, inputs: &[(String, Bus)]) -> Signal {
        let (design, node) = (self.model.design(), &self.network.graph[id]);
        match (&node.operation, node.ty, self.network.depths[id]) {
            (&Operation::Input(index), ty, _) => {
                let ((name, value), may_be_invalid) =
                    (inputs[index].clone(), self.network.ranges[id].may_be_invalid());
                let invalid = if ty == Type::Word && may_be_invalid {
                    unpack(self.m, design, &name, &value).invalid
                } else {
                    Bit::ZERO
                };
                Signal {
                    name,
                    value,
                    raised: Bus::from(invalid).shifted_left(Flag::Invalid.place()),
                }
            }
            (.., None) => self.constant(id),
            (Operation::Word(WordOp::Negate), Type::Word, _) => {
                let (word, range) =
                    (&self.values[node.operands[0]], &self.network.ranges[node.operands[0]]);
                let stays = unpack(self.m, design, "negated", word).zero
                    & (range.may_be_zero() || range.may_be_invalid());
                let word = word
                    .resized(design.log_bits())
                    .concat(self.m.boolean("negated_sign", word.top() ^ !stays));
                self.wired(id, word, format!("-{}", self.names[node.operands[0]]))
            }
            (Operation::Scale(exponent), ..) => self.wired(
                id,
                self.values[node.operands[0]].clone(),
                format!("{} * 2^{exponent}", self.names[node.operands[0]]),
            ),
            (Operation::Accumulate, Type::Fixed(fixed), _) => {
                let module = self.operators.accumulator(fixed);
                let (name, mut outputs) = self.instance(
                    id,
                    &module,
                    &self.running_inputs(self.values[node.operands[0]].clone()),
                );
                Signal {
                    name,
                    raised: outputs[1].shifted_left(Flag::Overflow.place()).resized(3),
                    value: outputs.remove(0),
                }
            }
            _ => self.operator(id),
        }
    }

    fn constant(&mut self, id: NodeId) -> Signal {
        let (node, model) = (&self.network.graph[id], self.model);
        let operands = Vec::from_iter(
            self.values
                .of(&node.operands)
                .iter()
                .map(|value| value.value().expect("it is constant")),
        );
        let value = self.operators.folded(&self.network.graph.operator(id), &operands);
        let shown = || match node.ty {
            Type::Word => model.to_decimal(value.bits as u32, SHOWN_DIGITS),
            Type::Boolean => value.bits.to_string(),
            ty => model.value_of(ty, value.bits).to_string(),
        };
        let raised = self.with_taken_arm(id, Bus::constant(Flag::bits(value.flag).into(), 3));
        let name =
            node.operation.parameter().filter(|_| node.operands.is_empty()).unwrap_or_else(shown);
        Signal { name, value: Bus::of_bits(value.bits, node.ty.width(model.design())), raised }
    }

    /// The user's name for a node. An output port has that name already.
    fn own_name(&self, id: NodeId) -> Option<String> {
        let (graph, name) = (
            &self.network.graph,
            self.network.graph.name(id).filter(|name| name.len() <= MAX_NAME_LENGTH)?,
        );
        let is_port = graph.outputs.iter().any(|output| output.name == name);
        Some(if is_port { format!("{name}_value") } else { name.into() })
    }

    /// A step that needs no operator. It gets a wire if the user named it.
    fn wired(&mut self, id: NodeId, value: Bus, otherwise: String) -> Signal {
        let name = self.own_name(id);
        let value = name.as_ref().map_or(value.clone(), |name| self.m.wire(name, &value));
        Signal { name: name.unwrap_or(otherwise), value, raised: Bus::constant(0, 3) }
    }

    fn running_inputs(&self, x: Bus) -> [Bus; 3] {
        let Beats { valid, continues } = self.beats.expect("there are sums");
        [valid.into(), continues.into(), x]
    }

    /// Gives the instance's name and its outputs.
    fn instance(&mut self, id: NodeId, module: &Rc<Module>, inputs: &[Bus]) -> (String, Vec<Bus>) {
        let (node, operator) = (&self.network.graph[id], self.network.graph.operator(id));
        self.instances += 1;
        let (kind, separator) =
            (kind(&operator), if operator.alu_op().is_none() { "_" } else { "" });
        let name =
            self.own_name(id).unwrap_or_else(|| format!("{kind}{separator}{}", self.instances));
        let outputs = self.m.instance(&name, module, inputs);
        let operands = self.names.of(&node.operands[..ports(&operator).len()]);
        let arguments = Vec::from_iter(operands.iter().cloned().chain(node.operation.parameter()));
        let ty = if node.ty == Type::Word { String::new() } else { format!(", a {}", node.ty) };
        let inner = Vec::from_iter(
            self.network.cones[id]
                .iter()
                .flat_map(|cone| cone.names())
                .filter(|name| name.len() <= MAX_NAME_LENGTH)
                .take(MAX_INNER_NAMES),
        );
        let inner = if inner.is_empty() {
            String::new()
        } else {
            format!(", by way of {}", inner.join(", "))
        };
        self.m.note(format!("Computes {kind}({}){ty}{inner}.", arguments.join(", ")));
        (name, outputs)
    }

    fn operator(&mut self, id: NodeId) -> Signal {
        let AnnotatedGraph { graph, ranges, .. } = self.network;
        let operator = graph.operator(id);
        let operands = &graph[id].operands[..ports(&operator).len()];
        let given = Preconditions::of(
            self.model.design(),
            &operator,
            &Vec::from_iter(ranges.of(operands).iter()),
            &ranges[id],
        );
        let module = self.operators.module(&operator, given, self.network.gaussians_of(id));
        let inputs = Vec::from_iter(self.values.of(operands).iter().cloned());
        let (name, mut outputs) = self.instance(id, &module, &inputs);
        let possible = |flag: &Flag| {
            if ranges[id].may_raise(*flag) { outputs[1].bit(flag.place()) } else { Bit::ZERO }
        };
        let raised = self.with_taken_arm(id, Flag::ALL.iter().rev().map(possible).collect());
        Signal { name, value: outputs.remove(0), raised }
    }

    /// A node's own flags and, if it is a selection, those of the arm that it takes.
    fn with_taken_arm(&mut self, id: NodeId, own: Bus) -> Bus {
        let (Operation::Select, &[condition, a, b]) =
            (&self.network.graph[id].operation, &self.network.graph[id].operands[..])
        else {
            return own;
        };
        let [a, b] = [a, b].map(|arm| self.flags.of_arm(self.m, arm));
        let taken = self.m.mux("taken_flags", self.values[condition].bit(0), &a, &b);
        self.m.bitwise("selected_flags", Gate::Or, &own, &taken)
    }

    /// The flags of the outputs, and those that the terms of any sums have raised so far.
    fn all_raised(&mut self) -> Bus {
        let graph = &self.network.graph;
        let (terms, mut roots) =
            (Vec::from_iter(graph.terms()), Vec::from_iter(graph.output_nodes()));
        roots.extend(graph.accumulators());
        let (of_roots, of_terms) =
            (self.flags.of_roots(self.m, &roots), self.flags.of_roots(self.m, &terms));
        if of_terms.value() == Some(0) {
            return of_roots;
        }
        let (module, inputs) =
            (Rc::new(sticky_flags(self.model.design())), self.running_inputs(of_terms));
        let held = self.m.instance("term_flags", &module, &inputs).remove(0);
        self.m.bitwise("all_flags", Gate::Or, &of_roots, &held)
    }
}
