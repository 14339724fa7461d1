//! Plays a plan through a simulator in batches, and checks each batch while the next one runs.

use super::{Simulation, SimulationReport, Stop};
use crate::check::result_checker::ResultChecker;
use crate::check::rows::RowMaker;
use crate::check::stimulus::{FIRST_VECTOR, Plan, Sweep};
use crate::check::vectors::Beat;
use crate::hardware::Core;
use crate::netlist::verilog::wrappers::words;
use crate::support::error::Result;
use std::time::Instant;

/// The words of stimulus in a batch.
const BATCH: usize = 1 << 15;

/// A simulator that clocks a design through rows of inputs, as sim/driver.cpp describes. Each `send`
/// is followed by one `receive`, which has a row of outputs for each cycle.
pub(super) trait Driver {
    fn send(&mut self, rows: &[u32]) -> Result<()>;

    fn receive(&mut self) -> Result<Vec<u32>>;
}

impl Simulation {
    /// `show` is told how many cycles have been checked, from time to time.
    pub(super) fn play(
        &self,
        core: &Core,
        plan: &Plan,
        driver: impl Driver,
        show: impl Fn(u64),
    ) -> Result<SimulationReport> {
        let (start, mut checker) = (Instant::now(), ResultChecker::new(core, plan.vectors));
        checker.checks_true_values = !matches!(plan.sweep, Sweep::Sample(_));
        let mut bench = Bench { core, driver, checker, filling: Vec::new(), running: None };
        let ending = bench.run(plan, show);
        self.report(ending, bench.checker.cycles(), bench.checker.counts, start)
    }
}

struct Bench<'a, D> {
    core: &'a Core,
    driver: D,
    checker: ResultChecker<'a>,
    filling: Vec<u32>,
    running: Option<Vec<u32>>,
}

impl<D: Driver> Bench<'_, D> {
    /// Says what was swept.
    fn run(&mut self, plan: &Plan, show: impl Fn(u64)) -> std::result::Result<String, Stop> {
        let core = self.core;
        let mut maker = RowMaker::new(&core.pinout, plan.seed);
        maker.quiet_rows = FIRST_VECTOR as usize + plan.vectors.beats().count();
        let swept = plan.play(core, |beat| {
            maker.push(beat, &mut self.filling);
            if self.filling.len() * core.interval() as usize >= BATCH {
                show(self.checker.cycles());
                self.trade()?;
            }
            Ok::<_, Stop>(())
        })?;
        // A stream that has been stalled needs a ready sink to empty.
        maker.may_stall = false;
        let idle = Beat { reset: false, valid: false, operands: &[] };
        (0..core.latency() + 2)
            .filter(|_| core.stream.is_some())
            .for_each(|_| maker.push(idle, &mut self.filling));
        self.trade()?;
        self.trade()?;
        // The driver's waveform is whole once it has answered.
        self.driver.receive()?;
        self.checker.finish()?;
        Ok(swept)
    }

    /// Starts the driver on the new batch, and checks the last one meanwhile.
    fn trade(&mut self) -> std::result::Result<(), Stop> {
        let responses = if self.running.is_some() { self.driver.receive()? } else { Vec::new() };
        self.driver.send(&self.filling)?;
        let rows = self.running.replace(std::mem::take(&mut self.filling)).unwrap_or_default();
        let pinout = &self.core.pinout;
        let verdict = self
            .checker
            .check(rows.chunks(words(&pinout.inputs)), responses.chunks(words(&pinout.outputs)));
        if verdict.is_err() {
            self.driver.receive()?;
        }
        Ok(verdict?)
    }
}
