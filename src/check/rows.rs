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

/// A stream's sink moves between spells of always, sometimes and seldom being ready.
pub(super) struct RowMaker<'a> {
    pinout: &'a Pinout,
    words: usize,
    random: Rng,
    spell: u8,
    pub may_stall: bool,
}

impl<'a> RowMaker<'a> {
    pub fn new(pinout: &'a Pinout, seed: u64) -> Self {
        Self {
            pinout,
            words: words(&pinout.inputs),
            random: Rng::with_seed(!seed),
            spell: 0,
            may_stall: true,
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
        pinout.operands.iter().zip(beat.operands).for_each(|(field, &word)| field.set(row, word));
    }
}
