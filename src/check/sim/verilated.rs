//! The Verilog under Verilator, against the model.

use super::{Simulation, SimulationReport, Stop};
use crate::check::rows::RowMaker;
use crate::check::scoreboard::ResultChecker;
use crate::check::vectors::Beat;
use crate::error::{Error, Result};
use crate::flow::verilator::{Handshake, Run, Simulator, Subject};
use crate::hardware::{Core, Origin};
use crate::{files, progress};
use std::time::Instant;

/// The words of stimulus in a batch.
const BATCH: usize = 1 << 15;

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
        let (start, plan) = (Instant::now(), self.plan(core, self.trace.is_some())?);
        let spinner = progress::spinner("simulating");
        let (run, checker) = (simulator.start(plan.seed)?, ResultChecker::new(core, plan.vectors));
        let mut bench = Bench { simulator, run, checker, filling: Vec::new(), running: None };
        let mut maker = RowMaker::new(&core.pinout, plan.seed);
        let mut ending = || {
            let swept = plan.play(core, |beat| {
                maker.push(beat, &mut bench.filling);
                if bench.filling.len() * core.interval() as usize >= BATCH {
                    spinner.rename(&format!("simulating: {} cycles", bench.checker.cycles()));
                    bench.trade()?;
                }
                Ok::<_, Stop>(())
            })?;
            // A stream that has been stalled needs a ready sink to empty.
            maker.may_stall = false;
            let idle = Beat { reset: false, valid: false, operands: &[] };
            (0..core.latency() + 2)
                .filter(|_| core.stream.is_some())
                .for_each(|_| maker.push(idle, &mut bench.filling));
            bench.trade()?;
            bench.trade()?;
            // The driver's waveform is whole once it has answered.
            bench.run.receive()?;
            bench.checker.finish()?;
            Ok(swept)
        };
        let ending = ending();
        let mut report =
            self.report(ending, bench.checker.cycles(), bench.checker.counts, start)?;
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

struct Bench<'a> {
    simulator: &'a Simulator,
    run: Run,
    checker: ResultChecker<'a>,
    filling: Vec<u32>,
    running: Option<Vec<u32>>,
}

impl Bench<'_> {
    /// Starts the driver on the new batch, and checks the last one meanwhile.
    fn trade(&mut self) -> std::result::Result<(), Stop> {
        let responses = if self.running.is_some() { self.run.receive()? } else { Vec::new() };
        self.run.send(&self.filling)?;
        let rows = self.running.replace(std::mem::take(&mut self.filling)).unwrap_or_default();
        let verdict = self.checker.check(
            rows.chunks(self.simulator.stimulus_words),
            responses.chunks(self.simulator.response_words),
        );
        if verdict.is_err() {
            self.run.receive()?;
        }
        Ok(verdict?)
    }
}
