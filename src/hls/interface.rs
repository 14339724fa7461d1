//! What a unit's top module must look like, and what is known of it once it is built.

use crate::design::Design;
use crate::design::technology::Delay;
use crate::netlist::verilog::Ports;
use crate::netlist::{Bus, Module, Pipeline, Size, StreamPorts};
use crate::operators::Results;
use crate::support::error::Error;

/// The name and data ports of the top module or, in a stream, of the one inside it.
pub(crate) struct ModuleInterface {
    pub name: String,
    pub inputs: Ports,
    pub outputs: Ports,
    /// The bits of a stream's tag. A stream can stall.
    pub tag_width: Option<u32>,
}

/// A finished top module, with its timing and size.
pub(crate) struct Circuit {
    pub module: Module,
    pub latency: u32,
    pub interval: u32,
    /// The least interval that its feedback allows at the usual clock rate.
    pub usual_interval: u32,
    pub size: Size,
    pub table_bits: u64,
    /// Whether the limit on block RAMs moved any ROM to logic.
    pub has_moved_roms: bool,
    /// Each kind of operator in a kernel, and how many there are.
    pub operators: Vec<(&'static str, usize)>,
    pub warnings: Vec<String>,
}

/// The refusal of an interval or a latency. Of two, the lesser comes nearer to what was asked.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TooShort {
    /// This is zero if the interval was met.
    pub least_interval: u32,
    pub least_latency: u32,
    pub message: String,
}

pub(crate) type Built = Result<Circuit, TooShort>;

impl From<TooShort> for Error {
    fn from(refusal: TooShort) -> Self {
        Self::Input(refusal.message)
    }
}

/// The clock period to pipeline for. A design with fitted tables or many operators is relaxed, as it
/// would not reach the usual one anyway.
pub(super) fn clock_period(design: &Design, is_relaxed: bool) -> Delay {
    let delays = &design.technology().delays;
    let usual = delays.period(design.base().precision());
    if is_relaxed { usual.max(delays.relaxed_period) } else { usual }
}

/// Places the registers of a datapath that has none. Also says whether the limit on block RAMs moved any ROM.
pub(super) fn place_registers(
    m: Module,
    design: &Design,
    period: Delay,
) -> Result<(Pipeline, bool), TooShort> {
    let moved = design.max_block_rams().and_then(|limit| m.within_block_rams(limit as usize));
    let has_moved_roms = moved.is_some();
    let too_short = |least_latency| {
        let latency = design.latency().unwrap_or(0);
        let message = format!(
            "--latency {latency} is too short for this design: the minimum is {least_latency}"
        );
        TooShort { least_interval: 0, least_latency, message }
    };
    Ok((
        Pipeline::new(moved.unwrap_or(m), design.latency(), period).map_err(too_short)?,
        has_moved_roms,
    ))
}

impl ModuleInterface {
    /// The circuit of a unit that has no graph. `datapath` builds its outputs from its input ports.
    pub fn pipelined(
        &self,
        design: &Design,
        purpose: &str,
        is_relaxed: bool,
        datapath: impl FnOnce(&mut Module, &[Bus]) -> Results,
    ) -> Built {
        let mut m = Module::new(&self.name, purpose, design.technology());
        let ports = Vec::from_iter(self.inputs.iter().map(|(name, width)| m.input(name, *width)));
        let Results { values, flags } = datapath(&mut m, &ports);
        let tag = self.tag_width.map(|width| m.input(StreamPorts::TAG[0], width));
        for (name, bus) in self.output_names().zip(values.into_iter().chain([flags]).chain(tag)) {
            m.output(name, bus);
        }
        let (pipeline, has_moved_roms) =
            place_registers(m, design, clock_period(design, is_relaxed))?;
        Ok(self.circuit_of(&pipeline, has_moved_roms))
    }

    /// The outputs, the flags, and then the tag that a stream has.
    pub(super) fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|port| &port.0[..]).chain([StreamPorts::TAG[1]])
    }

    pub(super) fn circuit_of(&self, pipeline: &Pipeline, has_moved_roms: bool) -> Circuit {
        Circuit {
            module: pipeline.circuit(self.tag_width.is_some()),
            latency: pipeline.latency,
            interval: 1,
            usual_interval: 1,
            size: pipeline.size(),
            table_bits: pipeline.module.table_bits(),
            has_moved_roms,
            operators: Vec::new(),
            warnings: Vec::new(),
        }
    }
}
