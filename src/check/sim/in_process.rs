//! The circuit that the Verilog is printed from, against the model, with no outside tool.

use super::bench::Driver;
use super::{Simulation, SimulationReport};
use crate::check::rows::{noise_request, sink_is_ready};
use crate::hardware::Core;
use crate::netlist::verilog::wrappers::words;
use crate::netlist::{Module, NetlistSimulator};
use crate::support::error::Result;
use crate::unit::Unit;
use std::time::Instant;

/// A stream's sink may stall for 32 cycles. A design that is not ready after as many again, and its
/// interval, has been found at fault.
const MAX_STALLED_CYCLES: u32 = 64;

impl Simulation {
    /// The operations that generation runs: enough to show a dead controller or a miswired operator.
    #[doc(hidden)]
    pub const SELF_CHECKED: u32 = 12;

    /// Runs `operations` random operations through the unit's circuit, and not through its Verilog.
    /// The project's tests use it for more designs than Verilator has time for.
    #[doc(hidden)]
    pub fn sample_circuit(unit: &Unit, operations: u32, seed: u64) -> Result<SimulationReport> {
        let (core, circuit) = unit.build()?;
        Self::sample(operations).seed(seed).run_circuit(&core, &circuit)
    }

    pub(in crate::check) fn run_circuit(
        &self,
        core: &Core,
        circuit: &Module,
    ) -> Result<SimulationReport> {
        let (start, simulator) = (Instant::now(), NetlistSimulator::new(circuit, self.seed)?);
        let driver = InProcess { core, simulator, responses: Vec::new() };
        let report = self.play(core, &self.plan(core, false)?, driver, |_| {})?;
        // The flattening counts too, as it is most of a short run.
        Ok(SimulationReport { seconds: start.elapsed().as_secs_f64(), ..report })
    }
}

/// It does for a circuit what sim/driver.cpp does for Verilog.
struct InProcess<'a> {
    core: &'a Core,
    simulator: NetlistSimulator,
    responses: Vec<u32>,
}

impl InProcess<'_> {
    fn respond(&mut self, row: &[u32]) -> Vec<u32> {
        let mut response = vec![0; words(&self.core.pinout.outputs)];
        self.simulator.drive(row);
        self.simulator.sample(&mut response);
        response
    }

    /// One cycle of `row`, which has already waited so long. Says whether the design was ready.
    fn cycle(&mut self, row: &[u32], waited: u32) -> bool {
        let (pinout, mut inputs) = (&self.core.pinout, row.to_vec());
        let mut ready_otherwise = false;
        if let Some((stream, ready)) = pinout.stream.as_ref().zip(pinout.in_ready) {
            let is_sink_ready = sink_is_ready(stream, row, waited);
            stream.sink_ready.set(&mut inputs, !is_sink_ready);
            ready_otherwise = ready.is_set(&self.respond(&inputs));
            stream.sink_ready.set(&mut inputs, is_sink_ready);
        }
        let mut response = self.respond(&inputs);
        let is_ready = pinout.in_ready.is_none_or(|ready| ready.is_set(&response));
        if !is_ready && noise_request(pinout).is_set(row) {
            let controls = [Some(pinout.reset), pinout.stream.as_ref().map(|pins| pins.sink_ready)];
            inputs.iter_mut().for_each(|word| *word = !*word);
            for word in controls.into_iter().flatten().map(|control| control.word()) {
                inputs[word] = !inputs[word];
            }
            response = self.respond(&inputs);
        }
        if let Some(ready) = pinout.in_ready {
            ready.part(1, 1).set(&mut response, ready_otherwise);
        }
        self.responses.extend(response);
        self.simulator.clock();
        is_ready
    }
}

impl Driver for InProcess<'_> {
    fn send(&mut self, rows: &[u32]) -> Result<()> {
        let pinout = &self.core.pinout;
        for row in rows.chunks(words(&pinout.inputs)) {
            let is_held = pinout.in_valid.is_set(row) && !pinout.reset.is_set(row);
            for waited in 0..MAX_STALLED_CYCLES + self.core.interval() {
                if self.cycle(row, waited) || !is_held {
                    break;
                }
            }
        }
        Ok(())
    }

    fn receive(&mut self) -> Result<Vec<u32>> {
        Ok(std::mem::take(&mut self.responses))
    }
}
