//! The Verilog under Verilator, against the model.

use super::bench::Driver;
use super::{Simulation, SimulationReport};
use crate::flow::verilator::{Handshake, Run, Simulator, Subject};
use crate::hardware::{Core, Origin};
use crate::support::error::{Error, Result};
use crate::support::{files, progress};

impl Simulation {
    /// Refuses at once, before a long generation, if a tool is missing.
    pub fn check_tools() -> Result<()> {
        Simulator::check_tools()
    }

    /// Builds the core's Verilog with Verilator, and runs it.
    pub fn run(&self, core: &Core) -> Result<SimulationReport> {
        let simulator = build(core, self.trace.is_some())?;
        let report = self.run_built(core, &simulator)?;
        if let Some(path) = &self.trace {
            let trace = simulator.trace_path();
            files::write_whole([(
                path.as_path(),
                std::fs::File::open(&trace).map_err(Error::file("read", &trace))?,
            )])?;
        }
        Ok(report)
    }

    pub(in crate::check) fn run_built(
        &self,
        core: &Core,
        simulator: &Simulator,
    ) -> Result<SimulationReport> {
        let plan = self.plan(core, self.trace.is_some())?;
        let (spinner, run) = (progress::spinner("simulating"), simulator.start(plan.seed)?);
        let show = |cycles| spinner.rename(&format!("simulating: {cycles} cycles"));
        let mut report = self.play(core, &plan, run, show)?;
        if core.origin == Origin::FirstRelease && core.stream.is_some() {
            report.notes.push(
                "a stream from lns-alu 0.1.0 loses a beat that is offered during rst: generate \
                 it again to fix that"
                    .into(),
            );
        }
        Ok(report)
    }
}

pub(in crate::check) fn build(core: &Core, traced: bool) -> Result<Simulator> {
    let pinout = &core.pinout;
    Simulator::build(&Subject {
        verilog: core.verilog(),
        top: core.design().name(),
        inputs: &pinout.inputs,
        outputs: &pinout.outputs,
        clocked: true,
        traced,
        handshake: pinout.in_ready.map(|ready| Handshake {
            reset: pinout.reset.word(),
            source_valid: pinout.in_valid.word(),
            sink_ready: pinout.stream.as_ref().map(|stream| stream.sink_ready.word()),
            source_ready: ready.word(),
            interval: core.interval(),
        }),
    })
}

impl Driver for Run {
    fn send(&mut self, rows: &[u32]) -> Result<()> {
        self.send(rows)
    }

    fn receive(&mut self) -> Result<Vec<u32>> {
        self.receive()
    }
}
