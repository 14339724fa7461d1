//! Follows the rows of inputs through the model, and so knows which results are due.

use super::mismatch::Modelled;
use crate::bounds::Run;
use crate::hardware::{Core, Timeline};
use crate::model::State;

/// An operation in flight.
pub(super) struct Pending {
    /// The row that its last beat came in on.
    pub row: u64,
    pub operation: Modelled,
    /// A stream's `tlast` and `tuser`.
    pub tag: [u32; 2],
}

pub(super) struct Scoreboard<'a> {
    core: &'a Core,
    /// The beats so far of the operation under way.
    open: Vec<u32>,
    state: State,
    /// Set while a unit with memory is held to its bounds.
    pub runs: Option<Vec<Run>>,
    pub timeline: Timeline<Pending>,
    rows: u64,
}

impl<'a> Scoreboard<'a> {
    pub fn new(core: &'a Core) -> Self {
        Self {
            core,
            open: Vec::new(),
            state: State::default(),
            runs: None,
            timeline: Timeline::new(core.latency()),
            rows: 0,
        }
    }

    /// Ends a cycle of `row`. Says whether its source has finished with it.
    pub fn clock(&mut self, row: &[u32], is_ready: bool) -> bool {
        let pinout = &self.core.pinout;
        let (reset, valid) = (pinout.reset.is_set(row), pinout.in_valid.is_set(row));
        let (is_taken, start) = (valid && is_ready, self.open.len());
        if is_taken {
            self.open.extend(pinout.operands.iter().map(|field| field.get(row)));
        }
        let is_whole = is_taken && self.core.signature.ends_operation(&self.open[start..]);
        let mut entering = is_whole.then(|| Pending {
            row: self.rows,
            operation: Modelled::new(self.core, &mut self.state, std::mem::take(&mut self.open)),
            tag: pinout
                .stream
                .as_ref()
                .map_or([0; 2], |stream| stream.in_tag.map(|field| field.get(row))),
        });
        if let Some((entering, runs)) = entering.as_mut().zip(self.runs.as_mut()) {
            entering.operation.follow(self.core, runs);
        }
        self.timeline.clock(reset, entering);
        if reset {
            self.runs.iter_mut().for_each(Vec::clear);
            (self.open, self.state) = Default::default();
        }
        let is_finished = is_ready || !valid || reset;
        self.rows += u64::from(is_finished);
        is_finished
    }
}
