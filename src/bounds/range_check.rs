//! Whether any step can raise a flag.

use super::Assumptions;
use super::box_search::BoxAnalysis;
use super::step_rules::Bound;
use crate::design::Type;
use crate::graph::{Graph, Input, NodeId, NodeMap, Operation, WordOp};
use crate::model::{CodeSets, Flag, Gaps, Model, ValueRange};
use num_traits::{Signed, ToPrimitive};

/// What is known of overflow, underflow and invalid steps.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RangeCheck {
    /// There is no design; or a variable has no range, and no step apart from it raises a flag.
    NotChecked,
    /// No step raises a flag.
    Inside,
    /// No step overflows or underflows, and one is invalid only where it has no true value: at a table's
    /// gap, or where it divides by an exact zero. This is the first that may be.
    MayBeUndefined(String),
    /// This is the first step that may raise a flag.
    MayLeave(String),
}

impl RangeCheck {
    /// Finds the first step that may raise a flag, of those whose inputs all have ranges.
    pub(super) fn new(
        assumptions: &Assumptions,
        graph: &Graph,
        bounds: &NodeMap<Bound>,
        ranged: Option<&BoxAnalysis>,
    ) -> Self {
        if assumptions.design.is_none() {
            return Self::NotChecked;
        }
        let has_range = |input: &Input| assumptions.range_of(input).is_some();
        let is_ranged = graph.evaluate::<bool>(|node, operands| match node.operation {
            Operation::Input(index) => has_range(&graph.inputs[index]),
            _ => operands.iter().all(|&is_ranged| is_ranged),
        });
        let has_all_ranges = graph.inputs.iter().all(has_range);
        let Some(first) = graph.steps().find(|&step| is_ranged[step] && bounds[step].may_signal)
        else {
            return if has_all_ranges { Self::Inside } else { Self::NotChecked };
        };
        let by_words = has_all_ranges.then(|| Self::by_words(assumptions, graph, bounds)).flatten();
        if by_words == Some(Self::Inside) {
            return Self::Inside;
        }
        match ranged.map_or(Some(first), |ranged| ranged.first_to_leave(first)) {
            Some(step) => by_words.unwrap_or_else(|| Self::MayLeave(graph.text(step))),
            None if has_all_ranges => Self::Inside,
            None => Self::NotChecked,
        }
    }

    /// Whether every step that has a true value gives a word for it.
    pub(super) fn is_inside(&self) -> bool {
        matches!(self, Self::Inside | Self::MayBeUndefined(_))
    }

    /// The outcome by range analysis of the words, unless some step may leave the range. Unlike an
    /// interval of true values, that keeps an exact zero apart from the least value that is not zero.
    fn by_words(assumptions: &Assumptions, graph: &Graph, bounds: &NodeMap<Bound>) -> Option<Self> {
        let model = Model::without_fitted_sums(assumptions.design.as_ref()?);
        let inputs = graph.inputs.iter().map(|input| assumptions.words_of(&model, input));
        let inputs: Vec<ValueRange> = inputs.collect::<Option<_>>()?;
        let (mut ranges, mut undefined) = (NodeMap::default(), None::<NodeId>);
        for (id, node) in graph.nodes() {
            let operands = Vec::from_iter(ranges.of(&node.operands).iter());
            let range = model.range_of(&graph.operator(id), &operands, &inputs);
            if range.may_raise(Flag::Overflow) || range.may_raise(Flag::Underflow) {
                return None;
            }
            if range.may_raise(Flag::Invalid) {
                // A step with a tolerance has an exact index, or a divisor that is zero only in truth.
                let is_partial = match &node.operation {
                    Operation::Table(table) => {
                        model.design().is_signed()
                            || !table.numbers().iter().flatten().any(Signed::is_negative)
                    }
                    operation => operation.is(WordOp::Divide),
                };
                bounds[id].tolerance.filter(|_| is_partial && node.ty == Type::Word)?;
                undefined.get_or_insert(id);
            }
            ranges.push(range.unflagged());
        }
        Some(
            undefined
                .map_or(Self::Inside, |id| Self::MayBeUndefined(graph.text(graph.step_of(id)))),
        )
    }
}

impl Assumptions {
    /// The values that an input with a range may arrive as.
    fn words_of(&self, model: &Model, input: &Input) -> Option<ValueRange> {
        match input.ty {
            Type::Word => Some(model.range_between(&self.ends_of_range(model, input)?)),
            Type::Fixed(_) => {
                self.counts_of(input).map(|[least, most]| ValueRange::of_raw_range(least, most))
            }
            _ => None,
        }
    }

    /// The least and greatest raw integer of an input in fixed point.
    pub(super) fn counts_of(&self, input: &Input) -> Option<[i128; 2]> {
        let (fixed, (low, high)) = (input.ty.fixed()?, self.range_of(input)?);
        Some([low, high].map(|end| fixed.in_units(&end).to_i128().unwrap_or(0)))
    }

    /// The graph with an entry in each gap of a table that the ranges keep out of, if there is any.
    pub(super) fn without_unreached_gaps(&self, graph: &Graph) -> Option<Graph> {
        let gaps = Gaps::of(&Model::without_fitted_sums(self.design.as_ref()?), graph);
        let outside = |index: usize| {
            let input = &graph.inputs[index];
            let (fixed, [least, most]) = (input.ty.fixed()?, self.counts_of(input)?);
            let is_outside = |code| !(least..=most).contains(&fixed.count(code));
            Some((index, (0..1 << fixed.bits).map(is_outside).collect()))
        };
        gaps.filled(&CodeSets::from_iter(gaps.inputs().into_iter().filter_map(outside)))
    }
}
