//! A schedule gives each operation a start time, so that the whole can begin again every `interval`
//! cycles. Nothing here knows of arithmetic.

mod lifetimes;
mod modulo;
mod priority;
mod problem;
mod reservations;
mod units;

pub(super) use modulo::{Heuristic, MAX_SMALL_STEPS, least_interval, modulo_schedule};
pub(super) use priority::Priority;
pub(super) use problem::Recurrence;

use std::collections::HashSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum OpKind {
    /// It is there at time 0, and only then.
    Input,
    /// It writes its operand to a delay. Its readers get what was written `distance` intervals
    /// before, and so may come before it.
    Write { distance: u32 },
    /// The operations of one class may share units.
    Compute { class: Option<usize> },
}

/// An operation starts later than `op` does in the pass that is `distance` intervals earlier, though it
/// reads no result of that. With a distance of 0, `op` is an earlier operation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ordering {
    pub op: usize,
    pub distance: u32,
}

/// What the scheduler knows of an operation.
#[derive(Clone, Debug)]
pub(super) struct OpTiming {
    pub kind: OpKind,
    /// Its cycles on a unit of its own. A shared unit takes one more, to pick its operands.
    pub latency: u32,
    /// The bits of its result.
    pub width: u32,
    /// Earlier operations, and any writes.
    pub operands: Vec<usize>,
    pub after: Vec<Ordering>,
    /// Whether its result is needed at the end.
    pub is_output: bool,
}

impl OpTiming {
    pub fn new(kind: OpKind, width: u32) -> Self {
        Self { kind, latency: 0, width, operands: Vec::new(), after: Vec::new(), is_output: false }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    pub interval: u32,
    pub starts: Vec<u32>,
    /// The last cycle on which each result can be read without a register.
    pub ends: Vec<u32>,
    /// Each shared operation's class, and its unit there.
    pub units: Vec<Option<(usize, usize)>>,
}

impl Schedule {
    /// Panics in a debug build unless the schedule is a valid one for `ops`.
    pub fn debug_verify(&self, ops: &[OpTiming]) {
        if cfg!(debug_assertions)
            && let Err(fault) = self.verify(ops)
        {
            panic!(
                "{fault}, in this schedule:\n{}",
                self.listing(|op| Some(format!("operation {op}")))
            );
        }
    }

    /// These are the invariants:
    ///
    /// 1. Inputs come on cycle 0.
    /// 2. An operation lasts at least its latency, and one cycle more on a shared unit.
    /// 3. It starts no sooner than each operand ends or, for a delay, than the write that it reads.
    ///    It keeps its orderings too.
    /// 4. A unit does only operations of its class, and starts at most one in each phase.
    fn verify(&self, ops: &[OpTiming]) -> Result<(), String> {
        let mut booked = HashSet::new();
        for (index, op) in ops.iter().enumerate() {
            let (start, unit) = (self.starts[index], self.units[index]);
            let is_after = |&Ordering { op, distance }: &Ordering| {
                start.saturating_add(distance.saturating_mul(self.interval)) > self.starts[op]
            };
            let is_ready = |&operand: &usize| match ops[operand].kind {
                OpKind::Write { distance } => is_after(&Ordering { op: operand, distance }),
                _ => start >= self.ends[operand],
            };
            let fault = if op.kind == OpKind::Input && start > 0 {
                "is an input, and comes late"
            } else if self.ends[index] < start + op.latency + u32::from(unit.is_some()) {
                "ends too soon"
            } else if !op.operands.iter().all(is_ready) {
                "starts before an operand is ready"
            } else if !op.after.iter().all(is_after) {
                "is out of order"
            } else if unit
                .is_some_and(|(class, _)| op.kind != OpKind::Compute { class: Some(class) })
            {
                "is on a unit of another class"
            } else if unit.is_some_and(|unit| !booked.insert((unit, start % self.interval))) {
                "is on a unit that is busy"
            } else {
                continue;
            };
            return Err(format!("operation {index} {fault}"));
        }
        Ok(())
    }

    /// A line for each operation that `describe` has words for, in the order of time.
    pub fn listing(&self, describe: impl Fn(usize) -> Option<String>) -> String {
        let mut order = Vec::from_iter(0..self.starts.len());
        order.sort_by_key(|&op| self.starts[op]);
        let line = |op: usize| {
            let (start, text) = (self.starts[op], describe(op)?);
            Some(match self.interval {
                1 => format!("cycle {start}: {text}\n"),
                interval => format!("cycle {start}, phase {}: {text}\n", start % interval),
            })
        };
        order.into_iter().filter_map(line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BY_HEIGHT: Heuristic =
        Heuristic { priority: Priority::Height, trims: true, shortens_lifetimes: true };

    fn random_operations(random: &mut fastrand::Rng) -> Vec<OpTiming> {
        let (steps, writes) = (random.usize(2..60), random.usize(..4));
        let op = |index: usize| {
            let (kind, count) = match index {
                0 => (OpKind::Input, 0),
                _ if index >= steps => (OpKind::Write { distance: random.u32(1..4) }, 1),
                _ => (
                    OpKind::Compute { class: Some(random.usize(..3)).filter(|&class| class < 2) },
                    2,
                ),
            };
            let operand = |_| match writes > 0 && random.u8(..8) == 0 {
                true => steps + random.usize(..writes),
                false => random.usize(..index.min(steps)),
            };
            let operands = (0..count).map(operand).collect();
            let latency = if count == 2 { random.u32(..6) } else { 0 };
            let is_ordered = count == 2 && random.u8(..8) == 0;
            let after = Vec::from_iter(is_ordered.then(|| match random.u32(..3) {
                0 => Ordering { op: random.usize(..index), distance: 0 },
                distance => Ordering { op: random.usize(1..steps), distance },
            }));
            OpTiming { kind, latency, width: 16, operands, after, is_output: index + 1 == steps }
        };
        (0..steps + writes).map(op).collect()
    }

    #[test]
    fn a_schedule_keeps_every_dependence_and_books_no_unit_twice() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let ops = random_operations(&mut random);
            let least = least_interval(&ops);
            let priority =
                [Priority::Height, Priority::DepthFirst, Priority::Written][seed as usize % 3];
            let heuristic =
                Heuristic { priority, trims: random.bool(), shortens_lifetimes: random.bool() };
            let at = |interval| modulo_schedule(&ops, &[1.0, 9.0], interval, heuristic);
            assert!(least == 1 || at(least - 1).is_err());
            let schedule = at(least + random.u32(..20)).unwrap();
            assert_eq!(schedule.verify(&ops), Ok(()), "seed {seed}");
        }
    }

    /// An input, two steps of one class that take five cycles each, and a write that closes a loop.
    fn one_loop(distance: u32) -> Vec<OpTiming> {
        let step = |operands| OpTiming {
            latency: 5,
            operands,
            ..OpTiming::new(OpKind::Compute { class: Some(0) }, 8)
        };
        let write = OpTiming { operands: vec![2], ..OpTiming::new(OpKind::Write { distance }, 8) };
        vec![OpTiming::new(OpKind::Input, 8), step(vec![0, 3]), step(vec![1]), write]
    }

    #[test]
    fn a_loop_has_as_many_intervals_as_its_distance() {
        assert_eq!([1, 2, 11].map(|distance| least_interval(&one_loop(distance))), [11, 6, 1]);
    }

    #[test]
    fn each_broken_invariant_is_found() {
        let ops = one_loop(1);
        let right = modulo_schedule(&ops, &[1.0], 14, BY_HEIGHT).unwrap();
        let mut ordered = ops.clone();
        ordered[1].after.push(Ordering { op: 2, distance: 0 });
        assert!(right.verify(&ordered).unwrap_err().contains("out of order"));
        let fault = |edit: fn(&mut Schedule)| {
            let mut broken = right.clone();
            edit(&mut broken);
            broken.verify(&ops).unwrap_err()
        };
        assert!(fault(|schedule| schedule.starts[0] = 1).contains("comes late"));
        assert!(fault(|schedule| schedule.ends[1] -= 1).contains("too soon"));
        assert!(fault(|schedule| schedule.starts[2] -= 1).contains("before an operand"));
        assert!(fault(|schedule| schedule.interval = 12).contains("before an operand"));
        assert!(fault(|schedule| schedule.units[1] = Some((1, 0))).contains("another class"));
        let (starts, ends) = (vec![0, 0, 14, 13], vec![0, 6, 20, 13]);
        assert!(Schedule { starts, ends, ..right }.verify(&ops).unwrap_err().contains("busy"));
    }
}
