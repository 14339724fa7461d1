//! Modulo scheduling: gives each task a start time, so that the whole can begin again every
//! `interval` cycles on few units. Nothing here knows of arithmetic.
//!
//! Bellman-Ford gives the earliest starts that the recurrences allow. List scheduling by height then
//! fills a modulo reservation table, and is repeated until no recurrence is broken. Last, a local
//! search shortens the lifetimes of values.

use std::cmp::Reverse;

/// Of list scheduling, before a class gets another unit.
const MAX_ROUNDS: usize = 24;
const LOCAL_PASSES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TaskKind {
    /// It is there at time 0, and only then.
    Input,
    /// It writes its operand to a delay. Its readers get what earlier operations wrote, and so may
    /// come up to `interval` - 1 cycles before it.
    Write,
    /// The tasks of one class may share units.
    Step { class: Option<usize> },
}

#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub kind: TaskKind,
    /// On a unit of its own. A shared one takes a cycle more, to pick its operands.
    pub latency: u32,
    /// Of its result.
    pub width: u32,
    /// Earlier tasks, and any writes.
    pub operands: Vec<usize>,
    /// Whether its result is needed at the end.
    pub is_output: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub interval: u32,
    pub starts: Vec<u32>,
    /// The last cycle on which each result can be read without a register.
    pub ends: Vec<u32>,
    /// Each shared task's class, and its unit there.
    pub units: Vec<Option<(usize, usize)>>,
}

/// The tasks of a loop that does not fit the interval.
pub(crate) type Recurrence = Vec<usize>;

/// With units of their own for all tasks.
pub(crate) fn least_interval(tasks: &[Task]) -> u32 {
    let (mut too_short, mut enough) = (0, tasks.iter().map(|task| task.latency).sum::<u32>() + 1);
    while enough - too_short > 1 {
        let interval = too_short.midpoint(enough);
        let problem = Problem { tasks, interval, classes: vec![None; tasks.len()] };
        if problem.earliest(vec![0; tasks.len()]).is_ok() {
            enough = interval
        } else {
            too_short = interval
        }
    }
    enough
}

/// `costs` has the size of one unit of each class.
pub(crate) fn schedule(
    tasks: &[Task],
    costs: &[f64],
    interval: u32,
) -> Result<Schedule, Recurrence> {
    Problem { tasks, interval, classes: vec![None; tasks.len()] }.earliest(vec![0; tasks.len()])?;
    let class = |task: &Task| if let TaskKind::Step { class } = task.kind { class } else { None };
    let mut problem = Problem { tasks, interval, classes: tasks.iter().map(class).collect() };
    let mut spares = vec![0; costs.len()];
    loop {
        let mut counts = vec![0usize; costs.len()];
        problem.classes.iter().flatten().for_each(|&class| counts[class] += 1);
        let units = Vec::from_iter(
            counts
                .iter()
                .zip(&spares)
                .map(|(count, spare)| count.div_ceil(interval as usize) + spare),
        );
        problem
            .classes
            .iter_mut()
            .for_each(|class| *class = class.filter(|&class| units[class] < counts[class]));
        match problem.earliest(vec![0; tasks.len()]) {
            Err(recurrence) => {
                let shared = recurrence
                    .iter()
                    .filter_map(|&task| Some((task, costs[problem.classes[task]?])));
                let (cheapest, _) =
                    shared.min_by(|a, b| a.1.total_cmp(&b.1)).expect("it fits with no sharing");
                problem.classes[cheapest] = None;
            }
            Ok(earliest) => match problem.placed(earliest, &units) {
                Ok((starts, table)) => return Ok(problem.improved(starts, table)),
                Err(waits) => {
                    let gain = |&class: &usize| waits[class] as f64 / costs[class].max(1.0);
                    let busiest = (0..costs.len()).max_by(|a, b| gain(a).total_cmp(&gain(b)));
                    spares[busiest.expect("only a wait breaks a recurrence")] += 1;
                }
            },
        }
    }
}

struct Problem<'a> {
    tasks: &'a [Task],
    interval: u32,
    /// Of the tasks that share.
    classes: Vec<Option<usize>>,
}

/// The modulo reservation table: for each class and phase, how many units are free.
type Table = Vec<Vec<usize>>;

impl Problem<'_> {
    fn is_write(&self, task: usize) -> bool {
        self.tasks[task].kind == TaskKind::Write
    }

    fn latency(&self, task: usize) -> u32 {
        self.tasks[task].latency + u32::from(self.classes[task].is_some())
    }

    /// The first cycle on which the result of `task` can be read.
    fn ready(&self, starts: &[u32], task: usize) -> u32 {
        if self.is_write(task) {
            (starts[task] + 1).saturating_sub(self.interval)
        } else {
            starts[task] + self.latency(task)
        }
    }

    fn phase(&self, time: u32) -> usize {
        (time % self.interval) as usize
    }

    /// Longest paths from `starts`. A cycle among the critical edges is a loop that does not fit.
    fn earliest(&self, mut starts: Vec<u32>) -> Result<Vec<u32>, Recurrence> {
        let mut critical = vec![None; starts.len()];
        loop {
            let mut moved = None;
            for (index, task) in self.tasks.iter().enumerate() {
                for &operand in &task.operands {
                    if starts[index] < self.ready(&starts, operand) {
                        (starts[index], critical[index], moved) =
                            (self.ready(&starts, operand), Some(operand), Some(index));
                    }
                }
            }
            let path = |from: Option<usize>| std::iter::successors(from, |&task| critical[task]);
            match (moved, path(moved).nth(starts.len())) {
                (None, _) => return Ok(starts),
                (_, Some(inside)) => {
                    return Err(path(critical[inside])
                        .take_while(|&task| task != inside)
                        .chain([inside])
                        .collect());
                }
                _ => {}
            }
        }
    }

    /// The error has how long the tasks of each class waited for a unit.
    fn placed(
        &self,
        mut earliest: Vec<u32>,
        units: &[usize],
    ) -> Result<(Vec<u32>, Table), Vec<u64>> {
        let forward = |task: usize| {
            self.tasks[task].operands.iter().copied().filter(|&operand| !self.is_write(operand))
        };
        let mut heights = vec![0; self.tasks.len()];
        for task in (0..self.tasks.len()).rev() {
            forward(task).for_each(|operand| {
                heights[operand] = heights[operand].max(heights[task] + self.latency(operand))
            });
        }
        let mut order = Vec::from_iter(0..self.tasks.len());
        order.sort_by_key(|&task| Reverse(heights[task]));
        let mut waits = vec![0; units.len()];
        for _ in 0..MAX_ROUNDS {
            let mut table: Table =
                units.iter().map(|&count| vec![count; self.interval as usize]).collect();
            let mut starts = earliest.clone();
            for &task in &order {
                let ready = forward(task)
                    .map(|operand| self.ready(&starts, operand))
                    .fold(starts[task], u32::max);
                starts[task] = ready;
                if let Some(class) = self.classes[task] {
                    starts[task] = (ready..)
                        .find(|&time| table[class][self.phase(time)] > 0)
                        .expect("there are enough units");
                    table[class][self.phase(starts[task])] -= 1;
                    waits[class] += u64::from(starts[task] - ready);
                }
            }
            let mut is_broken = false;
            for (index, task) in self.tasks.iter().enumerate() {
                let ready = task.operands.iter().map(|&operand| self.ready(&starts, operand)).max();
                if let Some(ready) = ready.filter(|&ready| starts[index] < ready) {
                    (earliest[index], is_broken) = (ready, true);
                }
            }
            if !is_broken {
                return Ok((starts, table));
            }
            earliest = self.earliest(earliest).expect("the recurrences fit");
        }
        Err(waits)
    }

    fn improved(&self, mut starts: Vec<u32>, mut table: Table) -> Schedule {
        let mut readers = vec![Vec::new(); starts.len()];
        for (index, task) in self.tasks.iter().enumerate() {
            task.operands.iter().for_each(|&operand| readers[operand].push(index));
        }
        let end =
            (0..starts.len()).map(|task| starts[task] + self.latency(task)).max().unwrap_or(0);
        for task in (0..LOCAL_PASSES).flat_map(|_| (0..self.tasks.len()).rev()) {
            let reads = |value: usize, apart_from: usize| {
                let others = readers[value].iter().filter(move |&&reader| reader != apart_from);
                others
                    .map(|&reader| starts[reader])
                    .chain(self.tasks[value].is_output.then_some(end))
            };
            let (first, last) =
                (reads(task, task).min().unwrap_or(end), reads(task, task).max().unwrap_or(0));
            let operands = &self.tasks[task].operands;
            starts[task] = match self.tasks[task].kind {
                TaskKind::Input => 0,
                // A late write keeps the old value for its readers.
                TaskKind::Write => last.min(first + self.interval - 1).max(starts[task]),
                TaskKind::Step { .. } => {
                    let low = operands
                        .iter()
                        .map(|&operand| self.ready(&starts, operand))
                        .max()
                        .unwrap_or(0);
                    let lives = Vec::from_iter(
                        operands
                            .iter()
                            .map(|&operand| (operand, reads(operand, task).max().unwrap_or(0))),
                    );
                    let cost = |start: u32| {
                        let of_operand = |&(value, last): &(usize, u32)| {
                            self.holding(value, starts[value], last.max(start))
                        };
                        self.holding(task, start, last) + lives.iter().map(of_operand).sum::<u64>()
                    };
                    let (now, high) = (starts[task], first - self.latency(task));
                    let mut free = self.classes[task].map(|class| &mut table[class]);
                    free.iter_mut().for_each(|free| free[self.phase(now)] += 1);
                    let near_ends = (low..=high)
                        .rev()
                        .take(self.interval as usize)
                        .chain((low..=high).take(self.interval as usize));
                    let open = near_ends.chain([now]).filter(|&time| {
                        free.as_ref().is_none_or(|free| free[self.phase(time)] > 0)
                    });
                    let best = open.min_by_key(|&time| cost(time)).expect("it may stay");
                    free.iter_mut().for_each(|free| free[self.phase(best)] -= 1);
                    best
                }
            };
        }
        let unit = |task: usize| {
            let class = self.classes[task]?;
            table[class][self.phase(starts[task])] += 1;
            Some((class, table[class][self.phase(starts[task])] - 1))
        };
        let units = (0..starts.len()).map(unit).collect();
        let ends = (0..starts.len()).map(|task| starts[task] + self.latency(task)).collect();
        Schedule { interval: self.interval, starts, ends, units }
    }

    /// The cost of keeping a result until `last`: a register for each interval, and its time in them.
    fn holding(&self, task: usize, start: u32, last: u32) -> u64 {
        let life = last.saturating_sub(start + self.latency(task));
        u64::from(self.tasks[task].width) * u64::from(life.next_multiple_of(self.interval) + life)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_keeps_every_dependence_and_books_no_unit_twice() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (steps, writes) = (random.usize(2..60), random.usize(..4));
            let task = |index: usize| {
                let (kind, count) = match index {
                    0 => (TaskKind::Input, 0),
                    _ if index >= steps => (TaskKind::Write, 1),
                    _ => (
                        TaskKind::Step {
                            class: Some(random.usize(..3)).filter(|&class| class < 2),
                        },
                        2,
                    ),
                };
                let operand = |_| {
                    if writes > 0 && random.u8(..8) == 0 {
                        steps + random.usize(..writes)
                    } else {
                        random.usize(..index.min(steps))
                    }
                };
                let operands = (0..count).map(operand).collect();
                Task {
                    kind,
                    latency: if count == 2 { random.u32(..6) } else { 0 },
                    width: 16,
                    operands,
                    is_output: index + 1 == steps,
                }
            };
            let tasks = Vec::from_iter((0..steps + writes).map(task));
            let least = least_interval(&tasks);
            assert!(least == 1 || schedule(&tasks, &[1.0, 9.0], least - 1).is_err());
            let interval = least + random.u32(..20);
            let Schedule { starts, ends, units, .. } =
                schedule(&tasks, &[1.0, 9.0], interval).unwrap();
            let mut booked = std::collections::HashSet::new();
            for (index, task) in tasks.iter().enumerate() {
                assert!(
                    units[index].is_none_or(|unit| booked.insert((unit, starts[index] % interval)))
                );
                for &operand in &task.operands {
                    let lead = if operand >= steps { interval - 1 } else { 0 };
                    assert!(starts[index] + lead >= ends[operand], "seed {seed}");
                }
            }
        }
    }
}
