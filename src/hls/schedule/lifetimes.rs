//! A local search that moves operations within their slack, so that values wait in fewer registers.

use super::OpKind;
use super::problem::Problem;
use super::reservations::Reservations;

const PASSES: usize = 4;

struct Search<'a> {
    problem: &'a Problem<'a>,
    starts: &'a mut [u32],
    /// The operations that read each result.
    readers: Vec<Vec<usize>>,
    /// The operations that are ordered after each, with their distances.
    followers: Vec<Vec<(usize, u32)>>,
    /// When the outputs are read. The search leaves that as it is.
    end: u32,
}

/// Unless it `moves_steps`, only the writes of delays move.
pub(super) fn shorten_lifetimes(
    problem: &Problem,
    starts: &mut [u32],
    reservations: &mut [Reservations],
    moves_steps: bool,
) {
    let (mut readers, mut followers) =
        (vec![Vec::new(); starts.len()], vec![Vec::new(); starts.len()]);
    for (index, op) in problem.ops.iter().enumerate() {
        op.operands.iter().for_each(|&operand| readers[operand].push(index));
        op.after.iter().for_each(|order| followers[order.op].push((index, order.distance)));
    }
    let end = (0..starts.len()).map(|op| starts[op] + problem.latency(op)).max().unwrap_or(0);
    let search = Search { problem, starts, readers, followers, end };
    for op in (0..PASSES).flat_map(|_| (0..problem.ops.len()).rev()) {
        search.starts[op] = match problem.ops[op].kind {
            OpKind::Input => 0,
            // A late write keeps the old value for its readers.
            OpKind::Write { distance } => {
                let (first, last) = search.first_and_last_read(op, op);
                last.min(first + distance * problem.interval - 1).max(search.starts[op])
            }
            OpKind::Compute { .. } if moves_steps => {
                search.cheapest_start(op, problem.classes[op].map(|class| &mut reservations[class]))
            }
            OpKind::Compute { .. } => search.starts[op],
        };
    }
}

impl Search<'_> {
    /// When the result of `op` is first and last read, by any reader but `apart_from`.
    fn first_and_last_read(&self, op: usize, apart_from: usize) -> (u32, u32) {
        let others = self.readers[op].iter().filter(|&&reader| reader != apart_from);
        let reads = others
            .map(|&reader| self.starts[reader])
            .chain(self.problem.ops[op].is_output.then_some(self.end));
        reads.fold((self.end, 0), |(first, last), read| (first.min(read), last.max(read)))
    }

    /// The cost of keeping a result until `last`: a register for each interval, and its time in them.
    fn holding(&self, op: usize, start: u32, last: u32) -> u64 {
        let life = last.saturating_sub(start + self.problem.latency(op));
        u64::from(self.problem.ops[op].width)
            * u64::from(life.next_multiple_of(self.problem.interval) + life)
    }

    /// Moves its booking too, if the operation shares a unit.
    fn cheapest_start(&self, op: usize, mut reservations: Option<&mut Reservations>) -> u32 {
        let (problem, now) = (self.problem, self.starts[op]);
        let (first_read, last_read) = self.first_and_last_read(op, op);
        let other_reads = |&operand: &usize| (operand, self.first_and_last_read(operand, op).1);
        let operands = Vec::from_iter(problem.ops[op].operands.iter().map(other_reads));
        let cost = |&start: &u32| {
            let of_operand = |&(operand, last): &(usize, u32)| {
                self.holding(operand, self.starts[operand], last.max(start))
            };
            self.holding(op, start, last_read) + operands.iter().map(of_operand).sum::<u64>()
        };
        let before = |&(follower, distance): &(usize, u32)| {
            self.starts[follower].saturating_add(distance.saturating_mul(problem.interval)) - 1
        };
        let latest =
            self.followers[op].iter().map(before).fold(first_read - problem.latency(op), u32::min);
        // The best start lies within one interval of an end of the slack.
        let (slack, phases) = (problem.ready(self.starts, op)..=latest, problem.interval as usize);
        let candidates = slack.clone().rev().take(phases).chain(slack.take(phases)).chain([now]);

        reservations.iter_mut().for_each(|own| own.cancel(now));
        let is_free = |&time: &u32| reservations.as_ref().is_none_or(|own| own.is_free(time));
        let best = candidates.filter(is_free).min_by_key(cost).expect("it may stay");
        reservations.map_or(best, |own| own.book_from(best))
    }
}
