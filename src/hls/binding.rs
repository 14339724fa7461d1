//! Binding: gives each operation the instance that does it, and names the instances.

use super::operations::{Job, Operations, OperatorChoice};
use super::schedule::Schedule;
use crate::design::Type;
use crate::graph::{Graph, NodeId, Operation};
use crate::support::identifier::identifier_for;
use std::collections::HashMap;

/// A longer name of the user's is not carried into the Verilog.
pub(super) const MAX_NAME_LENGTH: usize = 64;

/// An input port, a delay or an operator, and the operations that it does.
pub(super) struct Instance {
    pub name: String,
    pub ops: Vec<usize>,
    /// Whether it picks its operands with multiplexers, into registers of its own.
    pub is_shared: bool,
}

pub(super) struct Binding {
    /// The inputs and delays come first, so an operator that is not shared reads only earlier instances.
    pub instances: Vec<Instance>,
    /// The index of each operation's instance.
    pub instance_of: Vec<usize>,
}

impl Binding {
    /// `inputs` has the name of each input.
    pub fn new(
        graph: &Graph,
        operations: &Operations,
        schedule: &Schedule,
        inputs: &[String],
    ) -> Self {
        let mut order = Vec::from_iter(0..operations.all.len());
        order.sort_by_key(|&op| match operations.all[op].job {
            Job::Step(_) => 2,
            Job::Tap { .. } => 1,
            _ => 0,
        });
        // A proof finds a delay, or a ring, by the number in its name.
        let delay_name = |index: usize| {
            let source = short_name(graph, graph.delays[index].source);
            format!("prev{index}_{}", source.unwrap_or("tap".into()))
        };
        let mut copies = vec![0; operations.rings.len()];
        let (mut instances, mut instance_of) = (Vec::<Instance>::new(), vec![0; order.len()]);
        let (mut of_unit, mut operators) = (HashMap::new(), 0);
        for op in order {
            let (unit, node) = (schedule.units[op], operations.all[op].node);
            instance_of[op] = unit
                .map_or(instances.len(), |unit| *of_unit.entry(unit).or_insert(instances.len()));
            if let Some(instance) = instances.get_mut(instance_of[op]) {
                instance.ops.push(op);
                continue;
            }
            let name = match operations.all[op].job {
                Job::Input(index) => inputs[index].clone(),
                Job::Channel(_) => "channel_counter".into(),
                Job::Delay(index) => delay_name(index),
                Job::Write(ring) => delay_name(operations.rings[ring].head),
                Job::Advance => String::new(),
                Job::Tap { ring, .. } => {
                    copies[ring] += 1;
                    let name = delay_name(operations.rings[ring].head);
                    if copies[ring] == 1 { name } else { format!("{name}_copy{}", copies[ring]) }
                }
                Job::Step(OperatorChoice { kind, .. }) => {
                    operators += 1;
                    let separator = if graph[node].alu_op().is_some() { "" } else { "_" };
                    let own = value_name(graph, node).filter(|_| unit.is_none());
                    own.unwrap_or_else(|| format!("{kind}{separator}{operators}"))
                }
            };
            instances.push(Instance { name, ops: vec![op], is_shared: unit.is_some() });
        }
        Self { instances, instance_of }
    }

    pub fn name_of(&self, op: usize) -> &str {
        &self.instances[self.instance_of[op]].name
    }
}

fn short_name(graph: &Graph, id: NodeId) -> Option<String> {
    graph.name(id).filter(|name| name.len() <= MAX_NAME_LENGTH).map(identifier_for)
}

/// The name for a value's wire, if the user has named it or what it is converted from.
fn value_name(graph: &Graph, id: NodeId) -> Option<String> {
    let Some(name) = short_name(graph, id) else {
        let from =
            graph[id].operands.first().filter(|_| graph[id].operation == Operation::Convert)?;
        let suffix = if graph[id].ty == Type::Word { "word" } else { "converted" };
        return Some(format!("{}_{suffix}", short_name(graph, *from)?));
    };
    // An output's port has its name already.
    let is_port = graph.outputs.iter().any(|output| output.name == name);
    Some(if is_port { format!("{name}_value") } else { name })
}
