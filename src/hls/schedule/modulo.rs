//! Iterative modulo scheduling, after Rau, on the fewest units that the interval allows.
//!
//! The recurrences give the earliest starts. List scheduling then fills a modulo reservation table, and
//! is repeated until no recurrence is broken.

use super::lifetimes::shorten_lifetimes;
use super::priority::Priority;
use super::problem::{Problem, Recurrence};
use super::reservations::Reservations;
use super::{OpKind, OpTiming, Schedule};

/// The rounds of list scheduling that are tried before a class gets another unit.
const MAX_ROUNDS: usize = 24;
/// With more steps than this, units are added in batches, which keeps the time near linear.
pub(in crate::hls) const MAX_SMALL_STEPS: usize = 2048;
/// The spare units that are taken away again, at most.
const MAX_TRIMMED_UNITS: usize = 16;

/// How a schedule is looked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::hls) struct Heuristic {
    pub priority: Priority,
    /// Whether it gives back spare units that it can do without, though the schedule may then be longer.
    pub trims: bool,
    /// Whether it moves operations to save registers, though that may break a pattern.
    pub shortens_lifetimes: bool,
}

/// The start of each operation, and the reservation table.
type Placement = (Vec<u32>, Vec<Reservations>);

/// Finds a recurrence that does not fit the interval even if every operation has a unit of its own.
fn check_recurrences(ops: &[OpTiming], interval: u32) -> Result<(), Recurrence> {
    Problem { ops, interval, classes: vec![None; ops.len()] }.earliest(vec![0; ops.len()]).map(drop)
}

/// The least interval that the recurrences allow, by bisection.
pub(in crate::hls) fn least_interval(ops: &[OpTiming]) -> u32 {
    let (mut too_short, mut enough) = (0, ops.iter().map(|op| op.latency + 1).sum::<u32>() + 1);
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
    heuristic: Heuristic,
) -> Result<Schedule, Recurrence> {
    check_recurrences(ops, interval)?;
    let class = |op: &OpTiming| if let OpKind::Compute { class } = op.kind { class } else { None };
    let mut problem = Problem { ops, interval, classes: ops.iter().map(class).collect() };
    let is_large = problem.classes.iter().flatten().count() > MAX_SMALL_STEPS;
    let (mut spares, priority) = (vec![0; costs.len()], heuristic.priority);
    let (mut placement, units) = loop {
        let units = problem.units_with(&spares);
        match problem
            .earliest(vec![0; ops.len()])
            .map(|from| problem.placed(from, &units, priority))
        {
            Ok(Ok(placement)) => break (placement, units),
            // Waiting for units broke a recurrence, so the class that gains most for its size gets more.
            Ok(Err(waits)) => {
                let gain = |&class: &usize| waits[class] as f64 / costs[class].max(1.0);
                let busiest = (0..costs.len()).max_by(|a, b| gain(a).total_cmp(&gain(b)));
                let spare = &mut spares[busiest.expect("only a wait breaks a recurrence")];
                *spare += 1 + if is_large { *spare / 4 } else { 0 };
            }
            Err(recurrence) => problem.stop_sharing(&recurrence, costs, is_large),
        }
    };
    if heuristic.trims {
        placement = problem.trimmed(units, spares, costs, priority).unwrap_or(placement);
    }
    let (mut starts, mut reservations) = placement;
    shorten_lifetimes(&problem, &mut starts, &mut reservations, heuristic.shortens_lifetimes);
    let ends = (0..starts.len()).map(|op| starts[op] + problem.latency(op)).collect();
    let schedule = Schedule { interval, units: problem.units_for(&starts), starts, ends };
    schedule.debug_verify(ops);
    Ok(schedule)
}

impl Problem<'_> {
    /// The cycles that pick operands make a loop too long, so its cheapest operation gets a unit of its
    /// own. With `in_batch`, so do those of its class and height, which are likely to be as critical.
    fn stop_sharing(&mut self, recurrence: &Recurrence, costs: &[f64], in_batch: bool) {
        let shared = recurrence.iter().filter_map(|&op| Some((op, costs[self.classes[op]?])));
        let (cheapest, _) =
            shared.min_by(|a, b| a.1.total_cmp(&b.1)).expect("it fits with no sharing");
        let heights = in_batch.then(|| self.heights());
        let class = self.classes[cheapest].take();
        let Some(heights) = heights else { return };
        for (own, &height) in self.classes.iter_mut().zip(&heights) {
            if *own == class && height == heights[cheapest] {
                *own = None;
            }
        }
    }

    /// A placement on fewer spare units, if there is one. The largest kind goes first.
    fn trimmed(
        &self,
        mut units: Vec<usize>,
        spares: Vec<usize>,
        costs: &[f64],
        priority: Priority,
    ) -> Option<Placement> {
        let is_shared = |&class: &usize| spares[class] > 0 && self.classes.contains(&Some(class));
        let mut classes = Vec::from_iter((0..units.len()).filter(is_shared));
        classes.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
        let mut best = None;
        for class in classes {
            for _ in 0..spares[class].min(MAX_TRIMMED_UNITS) {
                units[class] -= 1;
                let earliest = self.earliest(vec![0; self.ops.len()]).ok()?;
                let Ok(placement) = self.placed(earliest, &units, priority) else {
                    units[class] += 1;
                    break;
                };
                best = Some(placement);
            }
        }
        best
    }

    /// The fewest units of each class, plus its spares. A class with a unit for each operation stops sharing.
    fn units_with(&mut self, spares: &[usize]) -> Vec<usize> {
        let mut counts = vec![0usize; spares.len()];
        let mut turns = vec![self.interval as usize; spares.len()];
        for (op, class) in self.ops.iter().zip(&self.classes) {
            if let &Some(class) = class {
                counts[class] += 1;
                // Operations that must lie between two of another have one cycle fewer.
                turns[class] = (self.interval as usize - usize::from(!op.after.is_empty())).max(1);
            }
        }
        let needed = |class: usize| counts[class].div_ceil(turns[class]) + spares[class];
        let units = Vec::from_iter((0..spares.len()).map(needed));
        for class in &mut self.classes {
            *class = class.filter(|&class| units[class] < counts[class]);
        }
        units
    }

    /// List scheduling. The error has how long the operations of each class waited for a unit.
    fn placed(
        &self,
        mut earliest: Vec<u32>,
        units: &[usize],
        priority: Priority,
    ) -> Result<Placement, Vec<u64>> {
        let (order, mut waits) = (self.in_order_of(priority), vec![0; units.len()]);
        for _ in 0..MAX_ROUNDS {
            let mut reservations =
                Vec::from_iter(units.iter().map(|&count| Reservations::new(count, self.interval)));
            let mut starts = earliest.clone();
            for &op in &order {
                let ends = self.forward_edges(op).map(|(from, cycles)| starts[from] + cycles);
                let ready = ends.fold(starts[op], u32::max);
                starts[op] = ready;
                if let Some(class) = self.classes[op] {
                    starts[op] = reservations[class].book_from(ready);
                    waits[class] += u64::from(starts[op] - ready);
                }
            }
            let early = Vec::from_iter(
                (0..starts.len()).filter(|&op| starts[op] < self.ready(&starts, op)),
            );
            if early.is_empty() {
                return Ok((starts, reservations));
            }
            early.into_iter().for_each(|op| earliest[op] = self.ready(&starts, op));
            earliest = self.earliest(earliest).expect("the recurrences fit");
        }
        Err(waits)
    }
}
