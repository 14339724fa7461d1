//! A few kinds of cell with run-time widths, register placement, a simulator and the Verilog printer.
//! Nothing here knows of logarithms.

mod blocks;
mod cell;
mod circuit;
mod gates;
mod microcode;
mod module;
mod pipeline;
mod pipelined_operator;
mod ram;
mod ram_budget;
mod ram_delays;
mod retime;
mod rom;
mod rom_placement;
mod signal;
mod simulator;
mod size;
mod state;
mod stream;
pub(crate) mod verilog;
mod wide;

pub(crate) use cell::Controls;
pub(crate) use circuit::MAX_VECTOR_BITS;
pub(crate) use microcode::{Field, Microcode};
pub(crate) use pipeline::Pipeline;
pub(crate) use pipelined_operator::{PipelinedOperator, PipeliningPolicy, pipelined_operators};
pub(crate) use ram::RamPorts;
pub(crate) use ram_budget::{MAX_WORDS_IN_FLIP_FLOPS, RamBudget};
pub(crate) use signal::{Bit, BoolExpr, Bus, Gate};
pub(crate) use simulator::NetlistSimulator;
pub(crate) use size::Size;
pub(crate) use state::Register;
pub(crate) use stream::{StreamField, StreamPorts, stream_wrapper};

/// A datapath that is yet to be pipelined, or a finished circuit. A cell may be an instance of another.
#[derive(Clone, Debug)]
pub(crate) struct Module {
    pub name: String,
    /// A comment for the reader.
    pub purpose: String,
    pub technology: &'static crate::design::technology::Technology,
    /// Each cell reads only earlier ones.
    cells: Vec<cell::Cell>,
    outputs: Vec<(String, Bus)>,
    /// The first cell and the title of each part that the reader is told of.
    sections: Vec<(usize, String)>,
    /// Ports that come after all others, in this order.
    port_order: Vec<String>,
    /// The input that marks an operation's last beat, if it may have several.
    last_beat: Option<Bit>,
    /// Set for a controller's program.
    microcode: Option<std::rc::Rc<Microcode>>,
}
