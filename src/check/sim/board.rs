//! A board on a serial port, against the model.

use super::{Simulation, SimulationReport, Stop};
use crate::check::mismatch::{Counts, Mismatch, Modelled, Observed};
use crate::check::stimulus::FIRST_VECTOR;
use crate::flow::serial::{self, Link, WINDOW};
use crate::hardware::Core;
use crate::model::State;
use crate::support::error::Result;
use crate::support::progress;
use crate::unit::Unit;
use num_bigint::BigUint;
use std::io::{Read, Write};
use std::time::Instant;

/// The code of a request that resets a unit other than the ALU.
const RESET: u8 = 1;

impl Simulation {
    /// The speed of a board's serial port, whose other settings are 8N1.
    pub const BOARD_BAUD: u32 = serial::BAUD;

    /// Refuses at once a unit that no board holds.
    pub fn check_board(unit: &Unit) -> Result<()> {
        unit.require_board_ports("--port")
    }

    /// Checks a loaded board through `port`, whose reads must time out. `name` is for messages. The
    /// board's shell runs one operation at a time, so bubbles are left out, and the ALU's resets.
    pub fn run_on_board(
        &self,
        core: &Core,
        port: impl Read + Write,
        name: &str,
    ) -> Result<SimulationReport> {
        Self::check_board(core.unit())?;
        let (start, mut plan, signature, is_alu) =
            (Instant::now(), self.plan(core, true)?, &core.signature, core.unit().is_alu());
        // The shell waits out the interval, so each of these cycles is a beat.
        plan.random_cycles = plan.random_cycles.saturating_mul(core.interval().into());
        let spinner = progress::spinner("checking the board");
        let width = core.design().width();
        let mut link = Link::new(
            port,
            name,
            [if is_alu { 2 * width } else { signature.input_bits() }, signature.output_bits()],
        );
        let (mut beats, mut counts, mut state, mut open) =
            (0, Counts::default(), State::default(), Vec::new());
        let (mut window, mut expected) = (Vec::new(), Vec::new());
        let ending = plan.play(core, |beat| {
            if beat.reset && !is_alu {
                (state, open) = Default::default();
                window.push((RESET, BigUint::ZERO));
                expected.push(None);
            } else if beat.valid && !beat.reset {
                let packed = signature.packed(beat.operands);
                window.push(if is_alu {
                    (beat.operands[0] as u8, packed >> 3)
                } else {
                    (0, packed)
                });
                open.extend(beat.operands);
                let due = || {
                    (
                        Modelled::new(core, &mut state, std::mem::take(&mut open)),
                        plan.vectors.stated(beats - FIRST_VECTOR),
                    )
                };
                expected.push(signature.ends_operation(beat.operands).then(due));
            }
            beats += 1;
            // Any other unit may have state, and so must get its beats in order. A plan ends with idle
            // beats, which flush the ALU's last window.
            if window.len() == WINDOW || !beat.valid || !is_alu {
                for (due, (packed, flags)) in
                    expected.drain(..).zip(link.exchange(&std::mem::take(&mut window))?)
                {
                    let Some((modelled, stated)) = due else { continue };
                    let actual = Observed { values: signature.unpacked(packed), flags };
                    Mismatch::check_result(
                        core,
                        counts.operations,
                        &modelled,
                        actual,
                        stated,
                        &mut counts,
                    )?;
                }
                spinner.rename(&format!("checking the board: {} operations", counts.operations));
            }
            Ok::<_, Stop>(())
        });
        Ok(SimulationReport {
            repeats: Some(link.repeats),
            ..self.report(ending, counts.operations, counts, start)?
        })
    }
}
