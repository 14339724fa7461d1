//! Finds a step that raises a flag in every run, for which a tolerance says nothing.

use super::Assumptions;
use super::step_rules::Bound;
use crate::design::Type;
use crate::graph::{Graph, Input, NodeId, NodeMap};
use crate::model::{Flag, Model, Value, ValueRange};
use std::collections::HashMap;

/// A flag that every run raises, unless an input with no range is zero.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CertainFlag {
    /// The flag.
    pub flag: Flag,
    /// The first step that always raises it.
    pub step: String,
}

impl CertainFlag {
    pub(super) fn find(
        assumptions: &Assumptions,
        graph: &Graph,
        bounds: &NodeMap<Bound>,
    ) -> Option<Self> {
        let is_needed = graph.always_needed_by([graph.result()]);
        let undefined = bounds
            .iter()
            .find(|(id, bound)| is_needed[*id] && bound.is_undefined)
            .map(|(id, _)| id);
        let (step, flag) = undefined.map(|step| (step, Flag::Invalid)).or_else(|| {
            let model = Model::without_fitted_sums(assumptions.design.as_ref()?);
            let inputs = Vec::from_iter(
                graph.inputs.iter().map(|input| input_range(assumptions, &model, input)),
            );
            first_certain_flag(&model, graph, &inputs, &is_needed)
        })?;
        Some(Self { flag, step: graph.text(step) })
    }
}

/// Each step's range is kept only until its last use, since a long program has many.
fn first_certain_flag(
    model: &Model,
    graph: &Graph,
    inputs: &[ValueRange],
    is_needed: &NodeMap<bool>,
) -> Option<(NodeId, Flag)> {
    let mut last_user = graph.map_to(NodeId::FIRST);
    for (id, node) in graph.nodes() {
        node.operands.iter().for_each(|&operand| last_user[operand] = id);
    }
    let mut live = HashMap::<NodeId, ValueRange>::new();
    for (id, node) in graph.nodes() {
        let operands = Vec::from_iter(node.operands.iter().map(|operand| &live[operand]));
        let range = model.range_of(&graph.operator(id), &operands, inputs).unflagged();
        if let Some(flag) = range.certain_flag().filter(|_| is_needed[id]) {
            return Some((id, flag));
        }
        for operand in node.operands.iter().filter(|&&operand| last_user[operand] == id) {
            live.remove(operand);
        }
        live.insert(id, range);
    }
    None
}

/// The words that an input may arrive as. One with no range may be any but zero.
fn input_range(assumptions: &Assumptions, model: &Model, input: &Input) -> ValueRange {
    if input.ty != Type::Word {
        return model.every_value(input.ty);
    }
    let design = model.design();
    let ends = |negative| [design.min(), design.max()].map(|log| Value::Finite { negative, log });
    let any = || [ends(false), ends(design.is_signed())].concat();
    model.range_between(&assumptions.ends_of_range(model, input).unwrap_or_else(any))
}
