//! High-level synthesis: from a kernel's graph to its circuit.

mod chains;
mod expression;
mod flags;
mod library;
mod network;
mod schedule;
mod scheduled;

pub(crate) use chains::{Chain, MAX_SOURCE_BITS};
pub(crate) use expression::expression;
pub(crate) use library::Contents;
pub(crate) use network::Network;
pub(crate) use scheduled::{Circuit, MAX_INTERVAL, Shell, scheduled};
