//! The constraints on a modulo schedule: dependences, recurrences and units.

use super::{OpKind, OpTiming};

/// The operations of a loop that does not fit the interval.
pub(in crate::hls) type Recurrence = Vec<usize>;

/// The modulo reservation table: for each class and phase, how many units are free.
pub(super) type Reservations = Vec<Vec<usize>>;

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

    /// The first cycle on which the result of `op` can be read.
    pub fn ready(&self, starts: &[u32], op: usize) -> u32 {
        match self.ops[op].kind {
            OpKind::Write { distance } => (starts[op] + 1).saturating_sub(distance * self.interval),
            _ => starts[op] + self.latency(op),
        }
    }

    /// The first cycle on which all the operands of `op` can be read.
    pub fn operands_ready(&self, starts: &[u32], op: usize) -> u32 {
        self.ops[op].operands.iter().map(|&operand| self.ready(starts, operand)).max().unwrap_or(0)
    }

    pub fn phase(&self, time: u32) -> usize {
        (time % self.interval) as usize
    }

    /// The longest paths from `starts`, by Bellman-Ford. A cycle among the critical edges is a loop that does not fit.
    pub fn earliest(&self, mut starts: Vec<u32>) -> Result<Vec<u32>, Recurrence> {
        let mut critical = vec![None; starts.len()];
        loop {
            let mut moved = None;
            for (index, op) in self.ops.iter().enumerate() {
                for &operand in &op.operands {
                    if starts[index] < self.ready(&starts, operand) {
                        (starts[index], critical[index], moved) =
                            (self.ready(&starts, operand), Some(operand), Some(index));
                    }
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
