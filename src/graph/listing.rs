//! A graph as text, for reports and for reading.

use super::{Graph, NodeId, Operation};
use std::fmt::{Display, Formatter, Result};
use std::ops::Range;

impl Graph {
    /// A node's own source text on one line, with the middle left out if it is long.
    pub fn text(&self, id: NodeId) -> String {
        // A fixed-point constant is made by the step that reads it, and has that step's span.
        if let (Operation::Constant(value), Some(_)) = (&self[id].operation, self[id].ty.fixed()) {
            return crate::exact::ratio_to_decimal(value, 17);
        }
        let text = self.text_at(self.labels[id].span.clone());
        if self[id].operation == Operation::Convert {
            format!("{text} as {}", self[id].ty)
        } else {
            text
        }
    }

    pub fn text_at(&self, span: Range<usize>) -> String {
        const END: usize = 22;
        let text = &self.source[span];
        let shown = if text.len() <= 2 * END + 5 {
            text.to_owned()
        } else {
            let head: String = text.chars().take(END).collect();
            let tail = text.char_indices().nth_back(END - 1).map_or(text, |(at, _)| &text[at..]);
            format!("{head} ... {tail}")
        };
        let printable = shown.replace(|letter: char| letter.is_control(), " ");
        printable.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The user's name for a node, if it has one.
    pub fn name(&self, id: NodeId) -> Option<&str> {
        match self[id].operation {
            Operation::Input(index) => Some(&self.inputs[index].name),
            _ => self.labels[id].name.as_deref(),
        }
    }

    fn reference(&self, id: NodeId) -> String {
        self.name(id).map_or_else(|| format!("%{}", id.index()), String::from)
    }
}

/// One node to a line, as `name: type = operation operands`, and then the outputs.
impl Display for Graph {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        for (id, node) in self.nodes() {
            let mut arguments =
                Vec::from_iter(self.predecessors(id).iter().map(|&id| self.reference(id)));
            if let Operation::Previous(index) = node.operation {
                let delay = &self.delays[index];
                arguments.push(format!(
                    "{}, init={}",
                    delay.depth,
                    crate::exact::ratio_to_decimal(&delay.initial, 12)
                ));
            }
            arguments.extend(node.operation.parameter());
            let line = format!(
                "{}: {} = {} {}",
                self.reference(id),
                node.ty,
                node.operation.name(),
                arguments.join(", ")
            );
            writeln!(out, "{}", line.trim_end())?;
        }
        let mut outputs = self.outputs.iter();
        outputs
            .try_for_each(|port| writeln!(out, "out {} = {}", port.name, self.reference(port.node)))
    }
}
