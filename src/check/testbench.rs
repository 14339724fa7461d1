//! A testbench in plain Verilog, which travels with the hardware.

use super::Vectors;
use super::rows::RowMaker;
use super::scoreboard::Scoreboard;
use super::stimulus::{Plan, Sweep};
use super::vectors::Beat;
use crate::hardware::{Core, Field};
use crate::model::Flag;
use crate::netlist::verilog::Ports;
use crate::netlist::verilog::testbench::{Cycle, testbench};
use crate::netlist::verilog::wrappers::words;
use num_bigint::BigUint;
use std::convert::Infallible;

/// Of the corners, about this many are kept.
const CORNER_CYCLES: usize = 2000;
const RANDOM_CYCLES: usize = 2000;

impl Core {
    /// A self-checking testbench with the model's answers written in, which prints PASS or FAIL. It
    /// never stalls a stream.
    pub fn testbench(&self) -> String {
        let pinout = &self.pinout;
        let values = |ports: &Ports, row: &[u32]| -> Vec<BigUint> {
            ports.iter().map(|port| Field::of(ports, &port.0).get_wide(row)).collect()
        };
        let (mut maker, mut board) = (RowMaker::new(pinout, 1), Scoreboard::new(self));
        maker.may_stall = false;
        // With an interval and plain ports, the last result stays until the next one or a reset.
        let (holds, mut held) = (self.interval() > 1 && pinout.stream.is_none(), None);
        let cycle = |(beat, is_ready): (Beat, bool)| {
            let (mut row, mut response) = (Vec::new(), vec![0; words(&pinout.outputs)]);
            maker.push(beat, &mut row);
            let is_still = beat.reset && pinout.stream.is_some();
            let due = board.timeline.take_due().filter(|_| !is_still);
            // Before the first reset has acted, plain outputs mean nothing.
            let mut known =
                Vec::from_iter((board.timeline.cycle > 0 || is_still).then_some(pinout.out_valid));
            if let Some(ready) = pinout.in_ready {
                ready.set(&mut response, is_ready && !beat.reset);
                known.push(ready);
            }
            if let Some(stream) = &pinout.stream {
                stream
                    .out_tag
                    .iter()
                    .zip(due.iter().flat_map(|due| due.tag))
                    .for_each(|(field, tag)| field.set(&mut response, tag));
            }
            pinout.out_valid.set(&mut response, due.is_some());
            let shown = due.map(|due| due.operation.outputs).or(held.take());
            if let Some(outputs) = &shown {
                for (field, value) in pinout.results.iter().zip(&outputs.values) {
                    field.set(&mut response, value);
                }
                pinout.flags.set(&mut response, Flag::bits(outputs.flag));
            }
            board.clock(&row, is_ready);
            let is_known = |name: &str| {
                shown.is_some()
                    || known
                        .iter()
                        .any(|field| field.word() == Field::of(&pinout.outputs, name).word())
            };
            let outputs = pinout.outputs.iter().zip(values(&pinout.outputs, &response));
            let outputs = outputs.map(|(port, value)| is_known(&port.0).then_some(value)).collect();
            held = shown.filter(|_| holds && !beat.reset);
            Cycle { inputs: values(&pinout.inputs, &row), outputs }
        };
        // A beat waits for phase 0, which follows a reset.
        let (beats, mut phase) = (self.testbench_beats(), 0);
        let offered = |beat| {
            let Beat { reset, valid, .. } = beat;
            let waits =
                if valid && !reset { (self.interval() - phase) % self.interval() } else { 0 };
            let is_ready = (phase + waits) % self.interval() == 0;
            phase = if reset { 0 } else { (phase + waits + 1) % self.interval() };
            std::iter::repeat_n((beat, false), waits as usize).chain([(beat, is_ready)])
        };
        let cycles: Vec<Cycle> = beats.beats().flat_map(offered).map(cycle).collect();
        let header = format!(
            "A self-checking testbench, which prints PASS or FAIL, for the hardware from:\n{}",
            self.unit().command("gen")
        );
        testbench(self.design().name(), &header, &pinout.inputs, &pinout.outputs, &cycles)
    }

    fn testbench_beats(&self) -> Vectors {
        let plan = Plan {
            vectors: &Vectors::default(),
            sweep: Sweep::Corners,
            random_cycles: (RANDOM_CYCLES as u64).max(20 * u64::from(self.interval())),
            seed: 1,
        };
        let mut all = Vectors::default();
        let Ok(_) = plan.play::<Infallible>(self, |beat| {
            all.push(beat);
            Ok(())
        });
        let mut directed = 0;
        let Ok(_) = Plan { random_cycles: 0, ..plan }.play::<Infallible>(self, |_| {
            directed += 1;
            Ok(())
        });
        // The drain comes last, after any reset that clears the state.
        let corners =
            directed - self.latency() as usize - 2 - usize::from(self.unit().kind.has_memory());
        // An odd stride visits every op code.
        let stride = (corners * self.interval() as usize / CORNER_CYCLES) | 1;
        all.beats().take(corners).step_by(stride).chain(all.beats().skip(corners)).collect()
    }
}
