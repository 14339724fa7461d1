//! The cone of steps that a lookup stands for.

use crate::graph::{ConstantTable, Graph, Input, Label, Node, NodeId, Operation, Output};
use crate::model::{Flag, Interpreter, Model, State};
use crate::support::error::Result;

/// The steps from one narrow value to one that the rest of a kernel reads, as a graph of their own.
#[derive(Clone, Debug)]
pub(super) struct TabulatedCone(Graph);

impl TabulatedCone {
    pub fn between(
        graph: &Graph,
        source: NodeId,
        end: NodeId,
        is_inside: impl Fn(NodeId) -> bool,
    ) -> Self {
        let (mut cone, ty) = (Graph::default(), graph[source].ty);
        cone.inputs.push(Input { ty, ..Input::word("x") });
        let mut copies =
            graph.map_to(cone.push(Node::new(Operation::Input(0), &[], ty), Label::default()));
        for (id, node) in graph.nodes().filter(|(id, _)| *id <= end && is_inside(*id)) {
            let operands = copies.of(&node.operands).iter().copied().collect();
            let label = Label { name: graph.labels[id].name.clone(), ..Label::default() };
            copies[id] = cone.push(Node { operands, ..node.clone() }, label);
        }
        cone.outputs.push(Output::result(copies[end]));
        Self(cone.pruned())
    }

    /// The user's names for the values inside it.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let inner = self.0.labels.iter().filter(|(id, _)| *id != self.0.result());
        inner.filter_map(|(_, label)| label.name.as_deref())
    }

    /// The model's result for each value of the source.
    pub fn table(&self, model: &Model) -> Result<ConstantTable> {
        let interpreter = Interpreter::new(model, &self.0)?;
        let entry = |x: u128| {
            let (outputs, flag) =
                interpreter.step(&mut State::default(), &[(x, 0)], true).expect("it has no sum");
            (outputs[0], Flag::bits(flag))
        };
        Ok(ConstantTable::Results(
            (0..1 << self.0.inputs[0].ty.width(model.design())).map(entry).collect(),
        ))
    }
}
