//! A few kinds of cell with run-time widths, register placement, and the Verilog printer. Nothing
//! here knows of logarithms.

mod blocks;
mod cell;
mod module;
mod pipeline;
mod retime;
mod signal;
pub(crate) mod verilog;

pub(crate) use module::Module;
pub(crate) use pipeline::Pipeline;
pub(crate) use signal::{Bit, Bus, Gate, Test};
