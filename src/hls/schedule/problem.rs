//! The constraints on a modulo schedule: dependences, recurrences and units.

use super::{OpKind, OpTiming, Ordering};
use std::cmp::Reverse;

/// The operations of a loop that does not fit the interval.
pub(in crate::hls) type Recurrence = Vec<usize>;

pub(super) struct Problem<'a> {
    pub ops: &'a [OpTiming],
    pub interval: u32,
    /// The class of each operation that shares a unit.
    pub classes: Vec<Option<usize>>,
}

impl Problem<'_> {
    pub fn latency(&self, op: usize) -> u32 {
        self.ops[op].latency + u32::from(self.classes[op].is_some())
    }

    /// The first cycle after `start` in the pass that is `distance` intervals earlier.
    fn after(&self, start: u32, distance: u32) -> u32 {
        (start + 1).saturating_sub(distance.saturating_mul(self.interval))
    }

    /// Each operation that `op` waits for, with the first cycle that this allows it.
    fn waits(&self, starts: &[u32], op: usize) -> impl Iterator<Item = (usize, u32)> {
        let for_result = |&from: &usize| match self.ops[from].kind {
            OpKind::Write { distance } => (from, self.after(starts[from], distance)),
            _ => (from, starts[from] + self.latency(from)),
        };
        let in_order = |&Ordering { op, distance }| (op, self.after(starts[op], distance));
        self.ops[op].operands.iter().map(for_result).chain(self.ops[op].after.iter().map(in_order))
    }

    /// The first cycle on which `op` waits for nothing.
    pub fn ready(&self, starts: &[u32], op: usize) -> u32 {
        self.waits(starts, op).map(|(_, time)| time).max().unwrap_or(0)
    }

    /// What `op` waits for in the same pass through the kernel, each with the cycles from its start.
    pub fn forward_edges(&self, op: usize) -> impl DoubleEndedIterator<Item = (usize, u32)> {
        let is_forward = |&&from: &&usize| !matches!(self.ops[from].kind, OpKind::Write { .. });
        let operands = self.ops[op].operands.iter().filter(is_forward);
        let earlier = self.ops[op].after.iter().filter(|order| order.distance == 0);
        operands.map(|&from| (from, self.latency(from))).chain(earlier.map(|order| (order.op, 1)))
    }

    pub fn phase(&self, time: u32) -> u32 {
        time % self.interval
    }

    /// The longest paths from `starts`, by Bellman-Ford. A cycle among the critical edges is a loop that does not fit.
    pub fn earliest(&self, mut starts: Vec<u32>) -> Result<Vec<u32>, Recurrence> {
        let mut critical = vec![None; starts.len()];
        loop {
            let mut moved = None;
            for op in 0..starts.len() {
                // Of equal waits the first is critical.
                let longest = self.waits(&starts, op).min_by_key(|&(_, time)| Reverse(time));
                if let Some((from, time)) = longest.filter(|&(_, time)| time > starts[op]) {
                    (starts[op], critical[op], moved) = (time, Some(from), Some(op));
                }
            }
            let path = |from: Option<usize>| std::iter::successors(from, |&op| critical[op]);
            match (moved, path(moved).nth(starts.len())) {
                (None, _) => return Ok(starts),
                (_, Some(inside)) => {
                    return Err(path(critical[inside])
                        .take_while(|&op| op != inside)
                        .chain([inside])
                        .collect());
                }
                _ => {}
            }
        }
    }
}
