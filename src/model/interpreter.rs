//! Runs a graph, one operation at a time. Each value carries the flags of the steps that it depends on.

use super::kernels::QuickAlu;
use super::{Conversion, Flag, Flagged, Model, Outcome};
use crate::design::{Op, Type};
use crate::graph::{Graph, Node, NodeId, NodeMap, Operation, Operator};
use crate::lang::Program;
use crate::support::error::{Result, refuse};
use crate::tables::Table;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// What a unit remembers from one operation to the next. The default is that after a reset.
#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    /// The count of each sum under way. `None` once it has left its type.
    totals: Vec<Option<i128>>,
    /// The flags that the terms of those sums and the next state have raised, as on the port.
    raised: u8,
    /// What each delay has taken and has yet to give, the oldest first.
    lines: Vec<VecDeque<u128>>,
    /// The channel of the next operation.
    channel: u32,
    /// Each node in the last operation. The constants among them are worked out only once.
    values: NodeMap<Computed>,
}

impl State {
    /// Does what `rst` does, and keeps the constants that have been worked out.
    pub fn reset(&mut self) {
        (self.totals, self.raised, self.channel) = Default::default();
        self.lines.iter_mut().for_each(VecDeque::clear);
    }
}

/// A graph with its constants encoded and its tables fitted.
#[derive(Clone, Debug)]
pub(crate) struct Interpreter {
    pub(super) model: Model,
    pub(super) graph: Graph,
    pub(super) steps: NodeMap<PreparedStep>,
    /// The nodes that vary, in order.
    instructions: Vec<Instruction>,
    has_accumulators: bool,
}

/// Most steps of a large kernel are sums and products, so those are kept small and close together.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Alu { node: NodeId, op: Op, x: NodeId, y: NodeId },
    Other(NodeId),
}

#[derive(Clone, Debug)]
pub(super) struct PreparedStep {
    pub operator: Operator,
    /// For a delay, its initial value.
    pub constant: Option<Flagged>,
    /// For a constant table, its entries. Rounding them once keeps long runs quick.
    entries: Option<Arc<[Flagged]>>,
    table: Option<Arc<Table>>,
}

/// A value's bits, and the flags that it carries, as on the port.
pub(crate) type ValueWithFlags = (u128, u8);

/// The bits of each output, and the flag.
pub(crate) type Answer = (Vec<u128>, Option<Flag>);

/// One node in one operation.
#[derive(Clone, Copy, Debug, Default)]
struct Computed {
    bits: u128,
    /// The flags that it raised itself, and those together with its operands'.
    own: u8,
    carried: u8,
}

impl Interpreter {
    pub fn new(model: &Model, graph: &Graph) -> Result<Self> {
        let mut rounded = HashMap::new();
        let step = |(id, _): (NodeId, _)| {
            let operator = graph.operator(id);
            let is_constant = matches!(operator.operation, Operation::Constant(_));
            let request = Conversion::of(&model.design, &operator)
                .and_then(|conversion| conversion.request(&model.design));
            let table = request.map(|request| model.conversion_table(&request)).transpose()?;
            Ok(PreparedStep {
                constant: match operator.operation {
                    Operation::Previous(index) => Some(
                        model.encode_as(operator.ty, graph.delays[index].initial.clone().into()),
                    ),
                    _ => is_constant.then(|| model.compute(&operator, &[], |_| 0)),
                },
                entries: match &operator.operation {
                    Operation::Table(table) => {
                        let entry = |address| model.table_entry(table, operator.ty, address);
                        let entries = rounded.entry((table.clone(), operator.ty));
                        Some(Arc::clone(
                            entries.or_insert_with(|| (0..table.len()).map(entry).collect()),
                        ))
                    }
                    _ => None,
                },
                operator,
                table,
            })
        };
        let instruction = |(node, own): (NodeId, &Node)| match (own.alu_op(), &own.operands[..]) {
            (Some(op), &[x, y]) if model.design.has(op) => Instruction::Alu { node, op, x, y },
            _ => Instruction::Other(node),
        };
        let is_constant = graph.constants();
        Ok(Self {
            instructions: graph
                .nodes()
                .filter(|(id, _)| !is_constant[*id])
                .map(instruction)
                .collect(),
            has_accumulators: graph.has_accumulators(),
            model: model.clone(),
            graph: graph.clone(),
            steps: graph.nodes().map(step).collect::<Result<_>>()?,
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Lists the Gaussian logs, if so many more operations would repay that.
    pub fn prepare(&self, operations: usize) {
        let is_sum =
            |step: &&Instruction| matches!(step, Instruction::Alu { op, .. } if op.is_sum());
        if let Some(&Instruction::Alu { op, .. }) = self.instructions.iter().find(is_sum) {
            self.model.prepare(op, operations.saturating_mul(self.instructions.len()));
        }
    }

    /// The value of a node with no state, for these operands.
    pub fn compute(&self, id: NodeId, operands: &[u128]) -> Flagged {
        let PreparedStep { operator, constant, entries, table } = &self.steps[id];
        let known = constant.or_else(|| entries.as_ref()?.get(operands[0] as usize).copied());
        let entry = |index| table.as_ref().expect("a conversion has its table").value(0, index);
        known.unwrap_or_else(|| self.model.compute(operator, operands, entry))
    }

    /// One operation. Gives the outputs and the flag, unless there are sums and `is_last` is clear.
    pub fn step(
        &self,
        state: &mut State,
        inputs: &[ValueWithFlags],
        is_last: bool,
    ) -> Option<Answer> {
        self.step_and_blame(state, inputs, is_last, None)
    }

    /// Runs one operation, and tells `blame` of each step whose flag counts, and is not just an operand's.
    pub fn step_and_blame(
        &self,
        state: &mut State,
        inputs: &[ValueWithFlags],
        is_last: bool,
        blame: Option<&mut dyn FnMut(NodeId, Flag)>,
    ) -> Option<Answer> {
        let (graph, mut values) = (&self.graph, std::mem::take(&mut state.values));
        self.evaluate(state, inputs, &mut values);
        for (delay, line) in graph.delays.iter().zip(&mut state.lines) {
            line.push_back(values[delay.source].bits);
        }
        state.channel = (state.channel + 1) % graph.channels.unwrap_or(1);
        graph.next_state().for_each(|node| state.raised |= values[node].carried);
        let has_outputs = is_last || !self.has_accumulators;
        let outputs = || graph.output_nodes().filter(|_| has_outputs);
        let raised = outputs().fold(state.raised, |all, node| all | values[node].carried);
        if let Some(blame) = blame.filter(|_| raised != 0) {
            self.blame(
                &values,
                graph.next_state().chain(graph.accumulators()).chain(outputs()),
                blame,
            );
        }
        let answer = has_outputs.then(|| {
            state.totals.clear();
            state.raised = 0;
            (outputs().map(|node| values[node].bits).collect(), self.model.highest_flag(raised))
        });
        state.values = values;
        answer
    }

    /// Every node of one operation. It takes the oldest value from each delay, and adds to each sum.
    fn evaluate(
        &self,
        state: &mut State,
        inputs: &[ValueWithFlags],
        values: &mut NodeMap<Computed>,
    ) {
        let mut sums = 0;
        if values.len() == 0 {
            state.lines.resize(self.graph.delays.len(), VecDeque::new());
            for (id, _) in self.graph.nodes() {
                values.push(self.computed(id, state, inputs, values, &mut sums));
            }
            return;
        }
        let alu = QuickAlu::new(&self.model);
        for &instruction in &self.instructions {
            match instruction {
                Instruction::Alu { node, op, x, y } => {
                    let (x, y) = (values[x], values[y]);
                    let (a, b) = (x.bits as u32, y.bits as u32);
                    let quick = alu.apply(op, a, b).map(|word| Outcome { word, flag: None });
                    let Outcome { word, flag } = quick.unwrap_or_else(|| self.model.step(op, a, b));
                    let own = Flag::bits(flag);
                    values[node] =
                        Computed { bits: word.into(), own, carried: x.carried | y.carried | own };
                }
                Instruction::Other(node) => {
                    values[node] = self.computed(node, state, inputs, values, &mut sums)
                }
            }
        }
    }

    /// `sums` counts the accumulators that have been passed in this operation.
    fn computed(
        &self,
        id: NodeId,
        state: &mut State,
        inputs: &[ValueWithFlags],
        values: &NodeMap<Computed>,
        sums: &mut usize,
    ) -> Computed {
        let (node, mut operands) = (&self.graph[id], [0; 3]);
        operands.iter_mut().zip(&node.operands).for_each(|(bits, &x)| *bits = values[x].bits);
        let inherited = counted_operands(node, values).fold(0, |all, x| all | values[x].carried);
        let (bits, own) = match (&node.operation, node.ty) {
            (&Operation::Input(index), _) => {
                let (bits, own) = self.arriving(id, inputs[index].0);
                (bits, own | inputs[index].1)
            }
            (&Operation::Previous(index), _) => {
                let line = &mut state.lines[index];
                let oldest = (line.len() == self.graph.delays[index].depth as usize)
                    .then(|| line.pop_front())
                    .flatten();
                self.arriving(id, oldest.unwrap_or_else(|| self.compute(id, &[]).bits))
            }
            (Operation::Channel(_), _) => (state.channel.into(), 0),
            (Operation::Accumulate, Type::Fixed(fixed)) => {
                *sums += 1;
                state.totals.resize(state.totals.len().max(*sums), Some(0));
                let ((least, greatest), total) = (fixed.range(), &mut state.totals[*sums - 1]);
                *total = total
                    .map(|total| total + fixed.count(operands[0]))
                    .filter(|total| (least..=greatest).contains(total));
                let own = Flag::bits(total.is_none().then_some(Flag::Overflow));
                state.raised |= inherited | own;
                (fixed.bits_of(total.unwrap_or(0)), own)
            }
            _ => {
                let value = self.compute(id, &operands[..node.operands.len()]);
                (value.bits, Flag::bits(value.flag))
            }
        };
        Computed { bits, own, carried: inherited | own }
    }

    /// A value from a port or a delay. A word that is no number raises the invalid flag.
    fn arriving(&self, id: NodeId, bits: u128) -> ValueWithFlags {
        let value = self.model.compute(&self.steps[id].operator, &[bits], |_| 0);
        (value.bits, Flag::bits(value.flag))
    }

    /// Follows the flags back from `roots` to the steps that raised them.
    fn blame(
        &self,
        values: &NodeMap<Computed>,
        roots: impl Iterator<Item = NodeId>,
        blame: &mut dyn FnMut(NodeId, Flag),
    ) {
        // In `level2` every flag gives the signal, which is an invalid word.
        let spoiling =
            if self.model.design.is_signed() { Flag::bits(Some(Flag::Invalid)) } else { !0 };
        let mut counts = self.graph.map_to(false);
        roots.for_each(|root| counts[root] = true);
        for (id, node) in self.graph.nodes().rev() {
            if !counts[id] || values[id].carried == 0 {
                continue;
            }
            counted_operands(node, values).for_each(|x| counts[x] = true);
            let own = values[id].own;
            let has_bad_operand =
                counted_operands(node, values).any(|x| values[x].carried & spoiling != 0);
            let is_spoilt =
                has_bad_operand || own & spoiling & !Flag::bits(Some(Flag::Invalid)) != 0;
            let is_cause = |&flag: &Flag| flag.is_in(own) && !(flag == Flag::Invalid && is_spoilt);
            Flag::ALL.into_iter().filter(is_cause).for_each(|flag| blame(id, flag));
        }
    }
}

/// The operands whose flags count. Of a selection's arms, that is the one that is taken.
fn counted_operands(node: &Node, values: &NodeMap<Computed>) -> impl Iterator<Item = NodeId> {
    let arm = (node.operation == Operation::Select)
        .then(|| node.operands[if values[node.operands[0]].bits == 1 { 1 } else { 2 }]);
    node.strict_operands().iter().copied().chain(arm)
}

impl Model {
    /// Runs `program` on a word for each of its variables, as its datapath does. A kernel with other
    /// ports needs a [`UnitModel`](crate::UnitModel).
    ///
    /// The flag is the highest that any step raised: invalid, overflow, underflow. In `level2`,
    /// where a signal makes each later step invalid, invalid comes last instead.
    pub fn run(&self, program: &Program, inputs: &[u32]) -> Result<Outcome> {
        program.check_input_count(inputs.len())?;
        Ok(self.word_interpreter(program)?.run_words(inputs.iter().copied()))
    }

    /// Refuses any program but one from words to one word.
    pub(super) fn word_interpreter(&self, program: &Program) -> Result<Interpreter> {
        program.check_format(&self.design)?;
        let graph = &program.graph;
        let mut ports = graph.inputs.iter().map(|input| input.ty).chain([graph[graph.result()].ty]);
        if graph.outputs.len() > 1 || graph.has_state() || ports.any(|ty| ty != Type::Word) {
            refuse!(
                "this runs programs from words to one word: for a kernel, use Unit::model, or design.kernel in Python"
            );
        }
        Interpreter::new(self, graph)
    }

    /// The order in which flags give way. In `level2` a signal makes each later step invalid, so
    /// the flag that caused it comes first.
    pub(crate) fn flag_priority(&self) -> [Flag; 3] {
        let mut order = Flag::ALL;
        order.rotate_left(usize::from(!self.design.is_signed()));
        order
    }

    pub(crate) fn highest_flag(&self, raised: u8) -> Option<Flag> {
        self.flag_priority().into_iter().find(|flag| flag.is_in(raised))
    }
}

impl Interpreter {
    /// The graph must go from words to one word.
    pub(super) fn run_words(&self, inputs: impl Iterator<Item = u32>) -> Outcome {
        let inputs = Vec::from_iter(inputs.map(|word| (word.into(), 0)));
        let (outputs, flag) =
            self.step(&mut State::default(), &inputs, true).expect("it is the last");
        Outcome { word: outputs[0] as u32, flag }
    }
}
