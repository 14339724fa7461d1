//! The steps as reports and diagrams show them, with each array statement and array input as one.

use super::{ArrayStatement, Graph, NodeId, Operation, PortShape};
use std::collections::HashMap;

/// What one line of a report, or one box of a diagram, stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shown<'a> {
    Step(NodeId),
    ArrayInput(&'a PortShape),
    Statement(&'a ArrayStatement),
}

impl Graph {
    pub fn shown(&self, id: NodeId) -> Shown<'_> {
        let array = match self[id].operation {
            Operation::Input(index) => self.inputs[index].array.as_deref(),
            _ => None,
        };
        let statement = self.labels[id].statement.as_deref().map(Shown::Statement);
        array.map(Shown::ArrayInput).or(statement).unwrap_or(Shown::Step(id))
    }

    /// Groups `steps`, in the order in which each group starts.
    pub fn grouped(&self, steps: impl Iterator<Item = NodeId>) -> Vec<(Shown<'_>, Vec<NodeId>)> {
        let (mut groups, mut places) = (Vec::<(Shown, Vec<NodeId>)>::new(), HashMap::new());
        for id in steps {
            let shown = self.shown(id);
            let place = match shown {
                Shown::Step(_) => groups.len(),
                _ => *places.entry(shown).or_insert(groups.len()),
            };
            groups.extend((place == groups.len()).then(|| (shown, Vec::new())));
            groups[place].1.push(id);
        }
        groups
    }

    /// On one line. A statement is shown as `name = text`.
    pub fn shown_text(&self, shown: Shown) -> String {
        match shown {
            Shown::Step(id) => self.text(id),
            Shown::ArrayInput(port) => port.name.clone(),
            Shown::Statement(ArrayStatement { name, span, .. }) => {
                format!("{name} = {}", self.text_at(span.clone()))
            }
        }
    }
}
