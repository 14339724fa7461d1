//! High-level synthesis: from a kernel's graph to its circuit.

mod annotated;
mod expression;
mod flags;
mod library;
mod lookups;
mod schedule;
mod scheduled;

pub(crate) use annotated::AnnotatedGraph;
pub(crate) use expression::expression;
pub(crate) use library::RomData;
pub(crate) use lookups::MAX_SOURCE_BITS;
pub(crate) use scheduled::{Circuit, MAX_INTERVAL, ModuleInterface, scheduled};
