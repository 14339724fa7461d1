//! Iterative modulo scheduling, after Rau, on the fewest units that the interval allows.
//!
//! The recurrences give the earliest starts. List scheduling by height then fills a modulo reservation
//! table, and is repeated until no recurrence is broken.

use super::lifetimes::shorten_lifetimes;
use super::problem::{Problem, Recurrence, Reservations};
use super::{OpKind, OpTiming, Schedule};
use std::cmp::Reverse;

/// The rounds of list scheduling that are tried before a class gets another unit.
const MAX_ROUNDS: usize = 24;

/// Finds a recurrence that does not fit the interval even if every operation has a unit of its own.
fn check_recurrences(ops: &[OpTiming], interval: u32) -> Result<(), Recurrence> {
    Problem { ops, interval, classes: vec![None; ops.len()] }.earliest(vec![0; ops.len()]).map(drop)
}

/// The least interval that the recurrences allow, by bisection.
pub(in crate::hls) fn least_interval(ops: &[OpTiming]) -> u32 {
    let (mut too_short, mut enough) = (0, ops.iter().map(|op| op.latency).sum::<u32>() + 1);
    while enough - too_short > 1 {
        let interval = too_short.midpoint(enough);
        if check_recurrences(ops, interval).is_ok() {
            enough = interval
        } else {
            too_short = interval
        }
    }
    enough
}

/// `costs` has the size of one unit of each class.
pub(in crate::hls) fn modulo_schedule(
    ops: &[OpTiming],
    costs: &[f64],
    interval: u32,
) -> Result<Schedule, Recurrence> {
    check_recurrences(ops, interval)?;
    let class = |op: &OpTiming| if let OpKind::Compute { class } = op.kind { class } else { None };
    let mut problem = Problem { ops, interval, classes: ops.iter().map(class).collect() };
    let mut spares = vec![0; costs.len()];
    loop {
        let units = problem.units_with(&spares);
        match problem.earliest(vec![0; ops.len()]).map(|earliest| problem.placed(earliest, &units))
        {
            Ok(Ok((mut starts, mut free))) => {
                shorten_lifetimes(&problem, &mut starts, &mut free);
                return Ok(problem.with_units(starts, free));
            }
            // Waiting for units broke a recurrence, so the class that gains most for its size gets one more.
            Ok(Err(waits)) => {
                let gain = |&class: &usize| waits[class] as f64 / costs[class].max(1.0);
                let busiest = (0..costs.len()).max_by(|a, b| gain(a).total_cmp(&gain(b)));
                spares[busiest.expect("only a wait breaks a recurrence")] += 1;
            }
            // The cycles that pick operands make a loop too long, so its cheapest operation stops sharing.
            Err(recurrence) => {
                let shared =
                    recurrence.iter().filter_map(|&op| Some((op, costs[problem.classes[op]?])));
                let (cheapest, _) =
                    shared.min_by(|a, b| a.1.total_cmp(&b.1)).expect("it fits with no sharing");
                problem.classes[cheapest] = None;
            }
        }
    }
}

impl Problem<'_> {
    /// The fewest units of each class, plus its spares. A class with a unit for each operation stops sharing.
    fn units_with(&mut self, spares: &[usize]) -> Vec<usize> {
        let mut counts = vec![0usize; spares.len()];
        self.classes.iter().flatten().for_each(|&class| counts[class] += 1);
        let needed =
            |(count, spare): (&usize, &usize)| count.div_ceil(self.interval as usize) + spare;
        let units = Vec::from_iter(counts.iter().zip(spares).map(needed));
        for class in &mut self.classes {
            *class = class.filter(|&class| units[class] < counts[class]);
        }
        units
    }

    /// The operands that come from the same pass through the kernel, and not from a delay.
    fn forward_operands(&self, op: usize) -> impl Iterator<Item = usize> {
        let is_forward = |&operand: &usize| !matches!(self.ops[operand].kind, OpKind::Write { .. });
        self.ops[op].operands.iter().copied().filter(is_forward)
    }

    /// The operations, with those that have the longest path to the end first.
    fn by_height(&self) -> Vec<usize> {
        let mut heights = vec![0; self.ops.len()];
        for op in (0..self.ops.len()).rev() {
            for operand in self.forward_operands(op) {
                heights[operand] = heights[operand].max(heights[op] + self.latency(operand));
            }
        }
        let mut order = Vec::from_iter(0..self.ops.len());
        order.sort_by_key(|&op| Reverse(heights[op]));
        order
    }

    /// List scheduling. The error has how long the operations of each class waited for a unit.
    fn placed(
        &self,
        mut earliest: Vec<u32>,
        units: &[usize],
    ) -> Result<(Vec<u32>, Reservations), Vec<u64>> {
        let (order, mut waits) = (self.by_height(), vec![0; units.len()]);
        for _ in 0..MAX_ROUNDS {
            let mut free =
                Vec::from_iter(units.iter().map(|&count| vec![count; self.interval as usize]));
            let mut starts = earliest.clone();
            for &op in &order {
                let ready = self
                    .forward_operands(op)
                    .map(|operand| self.ready(&starts, operand))
                    .fold(starts[op], u32::max);
                starts[op] = ready;
                if let Some(class) = self.classes[op] {
                    starts[op] = (ready..)
                        .find(|&time| free[class][self.phase(time)] > 0)
                        .expect("there are enough units");
                    free[class][self.phase(starts[op])] -= 1;
                    waits[class] += u64::from(starts[op] - ready);
                }
            }
            let early = Vec::from_iter(
                (0..starts.len()).filter(|&op| starts[op] < self.operands_ready(&starts, op)),
            );
            if early.is_empty() {
                return Ok((starts, free));
            }
            early.into_iter().for_each(|op| earliest[op] = self.operands_ready(&starts, op));
            earliest = self.earliest(earliest).expect("the recurrences fit");
        }
        Err(waits)
    }

    /// Numbers the units that the operations of each class and phase take.
    fn with_units(&self, starts: Vec<u32>, mut free: Reservations) -> Schedule {
        let unit = |op: usize| {
            let class = self.classes[op]?;
            let count = &mut free[class][self.phase(starts[op])];
            *count += 1;
            Some((class, *count - 1))
        };
        let units = (0..starts.len()).map(unit).collect();
        let ends = (0..starts.len()).map(|op| starts[op] + self.latency(op)).collect();
        let schedule = Schedule { interval: self.interval, starts, ends, units };
        schedule.debug_verify(self.ops);
        schedule
    }
}
