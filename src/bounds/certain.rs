//! Finds a step that raises a flag in every run, for which a tolerance says nothing.

use super::Assumptions;
use super::step_rules::Bound;
use crate::design::Type;
use crate::graph::{Graph, Input, NodeMap};
use crate::model::{Flag, Model, Value, ValueRange};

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
            let mut ranges = NodeMap::default();
            for (id, node) in graph.nodes() {
                let operands = Vec::from_iter(ranges.of(&node.operands).iter());
                ranges.push(model.range_of(&graph.operator(id), &operands, &inputs).unflagged());
            }
            ranges
                .iter()
                .filter(|(id, _)| is_needed[*id])
                .find_map(|(step, range)| Some((step, range.certain_flag()?)))
        })?;
        Some(Self { flag, step: graph.text(step) })
    }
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
