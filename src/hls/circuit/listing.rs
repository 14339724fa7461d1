//! The comments that tie the Verilog to the kernel's text.

use super::Context;
use crate::design::Type;
use crate::graph::{ArrayStatement, NodeId, Operation, Operator, Shown, WordOp};
use crate::hls::binding::MAX_NAME_LENGTH;
use crate::hls::library::ports;
use crate::hls::operations::Job;
use crate::hls::schedule::Schedule;
use crate::support::comment_text::escaped;
use crate::support::error::counted;
use std::collections::{BTreeMap, HashMap};

/// With this many characters to a step, no line of the schedule wraps.
const MAX_STEP_LENGTH: usize = 70;
const CONSTANT_DIGITS: u32 = 6;
/// The comment on a lookup names this many of the values inside it.
const MAX_INNER_NAMES: usize = 8;

impl Context<'_> {
    /// The top module's comment.
    pub(super) fn listing(&self, schedule: &Schedule) -> String {
        // An array statement has one line, on the cycle of its first step.
        let (ops, mut statements) =
            (&self.operations.all, HashMap::<&ArrayStatement, Vec<usize>>::new());
        for (op, own) in ops.iter().enumerate() {
            if let Shown::Statement(statement) = self.graph.shown(own.node) {
                statements.entry(statement).or_default().push(op);
            }
        }
        let mut summaries = HashMap::new();
        for (ArrayStatement { name, shape, .. }, ops) in
            statements.iter().filter(|(_, ops)| ops.len() > 1)
        {
            let first = ops.iter().min_by_key(|&&op| schedule.starts[op]);
            let end = ops.iter().map(|&op| schedule.ends[op]).max().unwrap_or(0);
            let what = if shape.is_empty() { "" } else { "the array " };
            let summary =
                format!("{} steps start, which give {what}{name} by cycle {end}", ops.len());
            summaries
                .extend(ops.iter().map(|op| (*op, (Some(op) == first).then(|| summary.clone()))));
        }
        let describe = |op| {
            let text = summaries.get(&op).cloned().unwrap_or_else(|| self.action(op))?;
            Some(match text.chars().count() > MAX_STEP_LENGTH {
                true => text.chars().take(MAX_STEP_LENGTH - 4).chain(" ...".chars()).collect(),
                false => text,
            })
        };
        let interval = counted(schedule.interval, "cycle");
        format!("The schedule, with an interval of {interval}.\n\n{}", schedule.listing(describe))
    }

    /// Each kind of operator, and how many instances it has.
    pub(super) fn operator_counts(&self) -> Vec<(&'static str, usize)> {
        let mut counts = BTreeMap::new();
        let choices = self
            .binding
            .instances
            .iter()
            .filter_map(|instance| self.operations.all[instance.ops[0]].operator());
        choices.for_each(|choice| *counts.entry(choice.kind).or_default() += 1);
        counts.into_iter().collect()
    }

    pub(super) fn source_text(&self, node: NodeId) -> String {
        escaped(&self.graph.text(node))
    }

    /// The port of its operator that takes the operand of `op` at `position`.
    pub(super) fn port_name(&self, op: usize, position: usize) -> &'static str {
        // A square may share a multiplier, which has both ports.
        let operator = self.graph.operator(self.operations.all[op].node);
        ports(&Operator { has_equal_operands: false, ..operator })[position]
    }

    /// What happens when an operation starts. Nothing does for an input.
    fn action(&self, op: usize) -> Option<String> {
        let (node, instance) = (self.operations.all[op].node, self.binding.name_of(op));
        Some(match (self.operations.all[op].job, self.graph.name(node)) {
            (Job::Input(_) | Job::Channel(_) | Job::Advance, _) => return None,
            (Job::Delay(_) | Job::Write(_), _) => format!("{instance} takes its next value"),
            (Job::Tap { depth, .. }, _) => format!("{instance} is read at depth {depth}"),
            (_, Some(name)) => format!("{instance} starts {name} = {}", self.source_text(node)),
            (_, None) => format!("{instance} starts {}", self.source_text(node)),
        })
    }

    /// What happens when an operation starts, with the value that the hardware holds for each constant operand.
    pub(super) fn action_with_constants(&self, op: usize) -> Option<String> {
        let constant = |&node: &NodeId| {
            self.operations.constant(node).and(self.operations.all[op].operator())?;
            Some(format!(", with the constant {}", self.constant_value(node)))
        };
        let constants: String =
            self.operations.all[op].operands.iter().filter_map(constant).collect();
        Some(self.action(op)? + &constants)
    }

    /// The comment on an operator that does only `op`.
    pub(super) fn computation(&self, op: usize) -> String {
        let op = &self.operations.all[op];
        let (node, kind) = (&self.graph[op.node], op.operator().map_or("", |choice| choice.kind));
        let operands = op.operands.iter().map(|&operand| self.operand_name(operand));
        let arguments = Vec::from_iter(operands.chain(node.operation.parameter())).join(", ");
        let ty = if node.ty == Type::Word { String::new() } else { format!(", a {}", node.ty) };
        let inner = self.kernel.cones[op.node].iter().flat_map(|cone| cone.names());
        let inner = Vec::from_iter(
            inner.filter(|name| name.len() <= MAX_NAME_LENGTH).take(MAX_INNER_NAMES),
        );
        let way = if inner.is_empty() { "" } else { ", by way of " };
        format!("Computes {kind}({arguments}){ty}{way}{}.", inner.join(", "))
    }

    /// The instance that gives a node, or the value of a constant.
    fn operand_name(&self, id: NodeId) -> String {
        let node = &self.graph[id];
        match (self.operations.op_of(id), &node.operation) {
            (_, Operation::Constant(_)) => node.operation.parameter().unwrap_or_default(),
            (Some(_), Operation::Scale(exponent)) => {
                format!("{} * 2^{exponent}", self.operand_name(node.operands[0]))
            }
            (Some(_), _) if node.operation.is(WordOp::Negate) && self.plan.is_chained => {
                format!("-{}", self.operand_name(node.operands[0]))
            }
            (Some(op), _) => self.binding.name_of(op).into(),
            (None, _) => self.constant_value(id),
        }
    }

    /// The value that the hardware holds for a constant node.
    fn constant_value(&self, id: NodeId) -> String {
        let (bits, _) = self.operations.constant(id).unwrap_or_default();
        match self.graph[id].ty {
            Type::Word => self.model.to_decimal(bits as u32, CONSTANT_DIGITS),
            Type::Boolean => bits.to_string(),
            ty => self.model.value_of(ty, bits).to_string(),
        }
    }
}
