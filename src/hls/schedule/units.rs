//! Gives each shared operation one of the units that are free in its phase.

use super::problem::Problem;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A class, and a unit of it.
type Unit = (usize, usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Shared(Unit),
    Alone(usize),
}

/// The units of a class that are taken in one phase.
#[derive(Default)]
struct Taken {
    units: BTreeSet<usize>,
    lowest_free: usize,
}

impl Problem<'_> {
    /// Greedy binding: an operation takes the unit that most of its operands' sources feed already,
    /// since each new connection costs a multiplexer's input or a bank of a register file.
    pub fn units_for(&self, starts: &[u32]) -> Vec<Option<Unit>> {
        let mut order = Vec::from_iter(0..starts.len());
        order.sort_by_key(|&op| starts[op]);
        let mut units: Vec<Option<Unit>> = vec![None; starts.len()];
        let mut taken = HashMap::<(usize, u32), Taken>::new();
        let mut fed = HashMap::<(usize, usize, Source), BTreeSet<usize>>::new();
        for op in order {
            let Some(class) = self.classes[op] else { continue };
            let connection = |(position, &from): (usize, &usize)| {
                (class, position, units[from].map_or(Source::Alone(from), Source::Shared))
            };
            let connections =
                Vec::from_iter(self.ops[op].operands.iter().enumerate().map(connection));
            let taken = taken.entry((class, self.phase(starts[op]))).or_default();
            let mut votes = BTreeMap::<usize, usize>::new();
            for &unit in connections.iter().filter_map(|own| fed.get(own)).flatten() {
                if !taken.units.contains(&unit) {
                    *votes.entry(unit).or_default() += 1;
                }
            }
            let best = votes.into_iter().min_by_key(|&(_, count)| Reverse(count));
            let unit = best.map_or(taken.lowest_free, |(unit, _)| unit);
            taken.units.insert(unit);
            while taken.units.contains(&taken.lowest_free) {
                taken.lowest_free += 1;
            }
            for connection in connections {
                fed.entry(connection).or_default().insert(unit);
            }
            units[op] = Some((class, unit));
        }
        units
    }
}
