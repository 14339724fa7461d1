//! Holds a simulator's responses to the model and to the ports' timing, cycle by cycle.

use super::mismatch::{Counts, Mismatch, Observed};
use super::rows::sink_is_ready;
use super::scoreboard::Scoreboard;
use super::stimulus::FIRST_VECTOR;
use super::vectors::Vectors;
use crate::hardware::{Core, Origin, Pinout, StreamPins};
use crate::model::Flag;
use crate::unit::Outputs;

type Verdict = Result<(), Box<Mismatch>>;

pub(super) struct ResultChecker<'a> {
    core: &'a Core,
    vectors: &'a Vectors,
    board: Scoreboard<'a>,
    pub counts: Counts,
    /// Whether a result with the model's bits is still held to the error bounds, which is slow.
    pub checks_true_values: bool,
    last_stall: u64,
    /// The cycles since the design was last ready, reset or stalled, and since it last took a beat.
    unready: u32,
    since_taken: u32,
    /// The phase of the interval, while no stall has made it unknown since the last reset.
    phase: Option<u32>,
    /// With an interval: the outputs of the cycle before, unless that was a reset.
    held: Option<Observed>,
    /// The output that a stream's sink refused in the cycle before.
    refused: Option<([u32; 2], Observed)>,
}

impl<'a> ResultChecker<'a> {
    pub fn new(core: &'a Core, vectors: &'a Vectors) -> Self {
        let mut board = Scoreboard::new(core);
        board.runs = core.unit().kind.has_memory().then(Vec::new);
        Self {
            core,
            vectors,
            board,
            counts: Counts::default(),
            checks_true_values: true,
            last_stall: 0,
            unready: 0,
            since_taken: u32::MAX,
            phase: None,
            held: None,
            refused: None,
        }
    }

    pub fn cycles(&self) -> u64 {
        self.board.timeline.cycle
    }

    pub fn check<'r>(
        &mut self,
        rows: impl Iterator<Item = &'r [u32]>,
        mut responses: impl Iterator<Item = &'r [u32]>,
    ) -> Verdict {
        for row in rows {
            for waited in 0.. {
                let response = responses.next().expect("the driver answers each cycle");
                let is_ready = match &self.core.pinout.stream {
                    None => {
                        self.plain_cycle(row, response).and_then(|()| self.is_ready(row, response))
                    }
                    Some(stream) => self.stream_cycle(stream, row, response, waited),
                };
                let is_ready = is_ready?;
                self.check_pace(row, is_ready)?;
                if self.board.clock(row, is_ready) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Nothing may be left in flight.
    pub fn finish(&mut self) -> Verdict {
        self.require(self.board.timeline.oldest().is_none(), "a result never came out")
    }

    fn require(&self, holds: bool, otherwise: &str) -> Verdict {
        let due = || self.board.timeline.oldest().map(|oldest| &oldest.operation);
        if holds {
            Ok(())
        } else {
            Err(Mismatch::of_timing(self.core, self.cycles(), otherwise, due()))
        }
    }

    fn outputs(&self, response: &[u32]) -> Observed {
        let Pinout { results, flags, .. } = &self.core.pinout;
        Observed {
            values: results.iter().map(|field| field.get(response)).collect(),
            flags: flags.get(response) as u8,
        }
    }

    fn observe(&self, response: &[u32]) -> Option<Observed> {
        self.core.pinout.out_valid.is_set(response).then(|| self.outputs(response))
    }

    fn retire(&mut self, actual: Observed) -> Verdict {
        let due = self.board.timeline.take_due().expect("an operation is due");
        let Outputs { values, flag } = &due.operation.outputs;
        if !self.checks_true_values && (values, Flag::bits(*flag)) == (&actual.values, actual.flags)
        {
            self.counts.operations += 1;
            return Ok(());
        }
        let stated = self.vectors.stated(due.row - FIRST_VECTOR);
        Mismatch::check_result(
            self.core,
            self.cycles(),
            &due.operation,
            actual,
            stated,
            &mut self.counts,
        )
    }

    fn plain_cycle(&mut self, row: &[u32], response: &[u32]) -> Verdict {
        // Before the first reset has acted, the outputs mean nothing.
        let actual = self.observe(response).filter(|_| self.cycles() > 0);
        let is_due = self.board.timeline.is_due();
        self.require(actual.is_none() || is_due, "out_valid is high, and no result is due yet")?;
        self.require(actual.is_some() || !is_due, "out_valid is low, and a result is due")?;
        if self.core.interval() > 1 {
            let outputs = self.outputs(response);
            let is_still = self.held.as_ref().is_none_or(|held| *held == outputs);
            self.require(is_due || is_still, "an output changed while out_valid was low")?;
            self.held = Some(outputs).filter(|_| !self.core.pinout.reset.is_set(row));
        }
        actual.map_or(Ok(()), |actual| self.retire(actual))
    }

    fn is_ready(&self, row: &[u32], response: &[u32]) -> Result<bool, Box<Mismatch>> {
        let Some(ready) = self.core.pinout.in_ready else { return Ok(true) };
        self.require(
            !ready.is_set(response) || !self.core.pinout.reset.is_set(row),
            "in_ready is high during rst",
        )?;
        Ok(ready.is_set(response))
    }

    /// A design takes no more than one beat in its interval, and is never unready for a whole one.
    fn check_pace(&mut self, row: &[u32], is_ready: bool) -> Verdict {
        let (pinout, interval) = (&self.core.pinout, self.core.interval());
        let is_reset = pinout.reset.is_set(row);
        self.require(
            is_reset || self.phase.is_none_or(|phase| is_ready == (phase == 0)),
            "the design must be ready on the cycle after rst, and then just once in each interval",
        )?;
        let is_stopping = pinout.stream.is_some() && self.last_stall == self.cycles();
        let next_phase = self.phase.filter(|_| !is_stopping).map(|phase| (phase + 1) % interval);
        self.phase = if is_reset { Some(0) } else { next_phase };
        let is_stalled = pinout.stream.is_some() && self.cycles() <= self.last_stall + 2;
        let is_taken = is_ready && pinout.in_valid.is_set(row) && !is_reset;
        self.unready = if is_ready || is_reset || is_stalled { 0 } else { self.unready + 1 };
        self.require(
            self.unready < interval,
            if pinout.stream.is_some() {
                "s_axis_tready is low with no stall to cause it"
            } else {
                "in_ready is low for a whole interval"
            },
        )?;
        self.require(
            !is_taken || self.since_taken >= interval - 1,
            "two operations were taken within one interval",
        )?;
        self.since_taken = if is_reset {
            u32::MAX
        } else if is_taken {
            0
        } else {
            self.since_taken.saturating_add(1)
        };
        Ok(())
    }

    /// Says whether the design is ready for the row.
    fn stream_cycle(
        &mut self,
        stream: &StreamPins,
        row: &[u32],
        response: &[u32],
        waited: u32,
    ) -> Result<bool, Box<Mismatch>> {
        let sink_ready = sink_is_ready(stream, row, waited);
        let ready = self.core.pinout.in_ready.expect("a stream has s_axis_tready");
        let source_ready = ready.is_set(response);
        // The driver adds what s_axis_tready would have been with the opposite m_axis_tready.
        let ready_otherwise = ready.part(1, 1).is_set(response);
        let is_reset = self.core.pinout.reset.is_set(row);
        if is_reset && self.core.origin != Origin::FirstRelease {
            self.require(!source_ready && !ready_otherwise, "s_axis_tready is high during rst")?;
            self.require(self.observe(response).is_none(), "m_axis_tvalid is high during rst")?;
        } else if self.cycles() > 0 {
            self.require(
                source_ready == ready_otherwise,
                "s_axis_tready follows m_axis_tready within a cycle",
            )?;
            self.stream_output(stream, response, sink_ready)?;
        }
        if is_reset {
            self.refused = None;
        }
        if !sink_ready {
            self.last_stall = self.cycles();
        }
        Ok(source_ready)
    }

    fn stream_output(
        &mut self,
        stream: &StreamPins,
        response: &[u32],
        sink_ready: bool,
    ) -> Verdict {
        let output = self
            .observe(response)
            .map(|actual| (stream.out_tag.map(|field| field.get(response)), actual));
        self.require(
            self.refused.is_none() || self.refused == output,
            "a stalled output did not hold still",
        )?;
        self.refused = if sink_ready { None } else { output.clone() };
        let timeline = &self.board.timeline;
        let Some((tag, actual)) = output else {
            let is_late = timeline.is_due()
                && self.cycles() > self.last_stall + u64::from(self.core.latency()) + 1;
            return self.require(!is_late, "m_axis_tvalid is low, and a result is due");
        };
        self.require(timeline.is_due(), "m_axis_tvalid is high, and no result is due yet")?;
        let is_padded = stream.out_padding.iter().all(|field| field.get(response) == 0);
        self.require(is_padded, "the padding of m_axis_tdata is not zero")?;
        let is_same_beat = timeline.oldest().is_some_and(|oldest| oldest.tag == tag);
        self.require(
            is_same_beat,
            "tlast or tuser is wrong: a beat was lost, repeated or reordered",
        )?;
        if sink_ready { self.retire(actual) } else { Ok(()) }
    }
}
