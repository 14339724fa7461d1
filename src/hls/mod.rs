//! High-level synthesis: from a kernel's graph to its circuit.

mod chains;
mod expression;
mod flags;
mod library;
mod network;
mod schedule;
mod scheduled;

pub(crate) use chains::{MAX_SOURCE_BITS, TabulatedCone};
pub(crate) use expression::expression;
pub(crate) use library::RomData;
pub(crate) use network::AnnotatedGraph;
pub(crate) use scheduled::{Circuit, MAX_INTERVAL, ModuleInterface, scheduled};
