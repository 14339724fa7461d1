//! A graph's inputs and outputs. Each is a scalar, so an array port is a run of them.

use super::{Graph, NodeId};
use crate::design::Type;
use crate::support::shape::{element_count, element_name};
use num_rational::BigRational;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The name and shape of one of a program's inputs or outputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PortShape {
    /// Its name in the program.
    pub name: String,
    /// The length of each axis. A scalar has none.
    pub shape: Vec<usize>,
}

impl PortShape {
    pub(crate) fn new(name: &str, shape: &[usize]) -> Self {
        Self { name: name.into(), shape: shape.into() }
    }

    /// How many scalars it has.
    pub fn element_count(&self) -> usize {
        element_count(&self.shape)
    }

    /// The name of each element in row-major order, such as `m[1][2]`. A scalar has its own name.
    pub fn element_names(&self) -> impl Iterator<Item = String> {
        (0..self.element_count()).map(|offset| element_name(&self.name, &self.shape, offset))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub name: String,
    pub ty: Type,
    /// The least and greatest value, if its declaration gives them.
    pub range: Option<Box<(BigRational, BigRational)>>,
    /// The array that it is an element of.
    pub array: Option<Arc<PortShape>>,
}

impl Input {
    pub fn word(name: &str) -> Self {
        Self { name: name.into(), ty: Type::Word, range: None, array: None }
    }

    /// The name of its array, or else its own.
    pub fn port_name(&self) -> &str {
        self.array.as_ref().map_or(&self.name, |array| &array.name)
    }

    /// What `by_name` has for it, or else for its whole array.
    pub fn find_in<'a, T>(&self, by_name: &'a BTreeMap<String, T>) -> Option<&'a T> {
        by_name.get(&self.name).or_else(|| by_name.get(self.port_name()))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: String,
    pub node: NodeId,
    /// The array that it is an element of.
    pub array: Option<Arc<PortShape>>,
}

impl Output {
    pub fn result(node: NodeId) -> Self {
        Self { name: "result".into(), node, array: None }
    }
}

/// A port, and which of the graph's inputs or outputs are its elements.
pub(crate) type PortElements = (PortShape, Range<usize>);

fn ports<'a>(
    elements: impl Iterator<Item = (&'a str, Option<&'a PortShape>)>,
) -> Vec<PortElements> {
    let mut ports: Vec<PortElements> = Vec::new();
    for (index, (name, array)) in elements.enumerate() {
        match ports.last_mut() {
            Some((port, elements)) if array == Some(port) => elements.end += 1,
            _ => {
                let port = array.cloned().unwrap_or_else(|| PortShape::new(name, &[]));
                ports.push((port, index..index + 1));
            }
        }
    }
    ports
}

impl Graph {
    pub fn input_ports(&self) -> Vec<PortElements> {
        ports(self.inputs.iter().map(|input| (&input.name[..], input.array.as_deref())))
    }

    pub fn output_ports(&self) -> Vec<PortElements> {
        ports(self.outputs.iter().map(|output| (&output.name[..], output.array.as_deref())))
    }
}
