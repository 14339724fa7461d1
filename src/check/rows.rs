//! Turns beats into rows of the top module's inputs.

use super::vectors::Beat;
use crate::hardware::{Field, Pinout, StreamPins};
use crate::netlist::verilog::wrappers::words;
use fastrand::Rng;

/// For the simulator, `m_axis_tready` has a bit for each cycle that its row is held.
fn ready_pattern(sink_ready: Field) -> Field {
    sink_ready.part(0, 32)
}

/// What `m_axis_tready` is once `row` has been held for `waited` cycles.
pub(super) fn sink_is_ready(stream: &StreamPins, row: &[u32], waited: u32) -> bool {
    let pattern = ready_pattern(stream.sink_ready).get(row);
    pattern.checked_shr(waited).is_none_or(|pattern| pattern & 1 == 1)
}

/// A spare bit beside `rst`. On each cycle of such a row on which the design is not ready, the
/// simulator inverts the row's data and its valid bit, which must then not matter.
pub(super) fn noise_request(pinout: &Pinout) -> Field {
    pinout.reset.part(1, 1)
}

/// A stream's sink moves between spells of always, sometimes and seldom being ready.
pub(super) struct RowMaker<'a> {
    pinout: &'a Pinout,
    words: usize,
    random: Rng,
    spell: u8,
    pub may_stall: bool,
    /// The rows to come that must not ask for noise, such as the user's own vectors.
    pub quiet_rows: usize,
}

impl<'a> RowMaker<'a> {
    pub fn new(pinout: &'a Pinout, seed: u64) -> Self {
        Self {
            pinout,
            words: words(&pinout.inputs),
            random: Rng::with_seed(!seed),
            spell: 0,
            may_stall: true,
            quiet_rows: usize::MAX,
        }
    }

    pub fn push(&mut self, beat: Beat, rows: &mut Vec<u32>) {
        let (pinout, start) = (self.pinout, rows.len());
        rows.resize(start + self.words, 0);
        let row = &mut rows[start..];
        if let Some(stream) = &pinout.stream {
            // The tag and the padding between fields stay random.
            row.fill_with(|| self.random.u32(..));
            if self.random.u8(..) == 0 {
                self.spell = self.random.u8(..3);
            }
            let spell = if self.may_stall { self.spell } else { 0 };
            ready_pattern(stream.sink_ready)
                .set(row, (0..spell).fold(u32::MAX, |pattern, _| pattern & self.random.u32(..)));
        }
        pinout.reset.set(row, beat.reset);
        pinout.in_valid.set(row, beat.valid);
        // AXI4-Stream does not let a source take back a beat, which noise in an idle row would do.
        let may_be_noisy = pinout.in_ready.is_some() && (beat.valid || pinout.stream.is_none());
        let is_noisy = may_be_noisy && !beat.reset && self.quiet_rows == 0 && self.random.bool();
        noise_request(pinout).set(row, is_noisy);
        self.quiet_rows = self.quiet_rows.saturating_sub(1);
        pinout.operands.iter().zip(beat.operands).for_each(|(field, &word)| field.set(row, word));
    }
}
