//! The cone of steps that a lookup stands for.

use crate::graph::{ConstantTable, Graph, Input, Label, Node, NodeId, Operation, Output};
use crate::model::{Flag, Interpreter, Model, State};
use crate::support::error::Result;
use std::collections::HashMap;

/// The steps from one narrow value to one that the rest of a kernel reads, as a graph of their own.
#[derive(Clone, Debug)]
pub(super) struct TabulatedCone(Graph);

impl TabulatedCone {
    /// `steps` are in order, end with the result, and read only each other and `source`.
    pub fn of_steps(graph: &Graph, source: NodeId, steps: impl Iterator<Item = NodeId>) -> Self {
        let (mut cone, ty) = (Graph::default(), graph[source].ty);
        cone.inputs.push(Input { ty, ..Input::word("x") });
        let mut last = cone.push(Node::new(Operation::Input(0), &[], ty), Label::default());
        let mut copies = HashMap::from([(source, last)]);
        for id in steps {
            let operands = graph[id].operands.iter().map(|operand| copies[operand]).collect();
            let label = Label { name: graph.labels[id].name.clone(), ..Label::default() };
            last = cone.push(Node { operands, ..graph[id].clone() }, label);
            copies.insert(id, last);
        }
        cone.outputs.push(Output::result(last));
        Self(cone)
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
