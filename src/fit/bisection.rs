//! Bisection, with the probes that it may need next run at the same time.

use rayon::prelude::*;
use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;

/// The values on each side of a guess that are searched first.
const REACH: u32 = 2;

/// As [`least`], but it looks near `guess` first. Far probes may be much slower than near ones.
pub(super) fn least_near(
    guess: u32,
    range: RangeInclusive<u32>,
    probes: usize,
    holds: impl Fn(u32) -> bool + Sync,
) -> Option<u32> {
    let (low, high) = range.into_inner();
    let [first, last] =
        [guess.saturating_sub(REACH), guess + REACH].map(|end| end.clamp(low, high));
    match least(first..=last, probes, &holds) {
        Some(found) if found == first && first > low => {
            least(low..=first - 1, probes, holds).or(Some(first))
        }
        None if last < high => least(last + 1..=high, probes, holds),
        found => found,
    }
}

/// The least value in `range` that `holds`, if it holds from some value on. Whatever it is like, the
/// answer holds and the value before does not. `probes` are tried at once, and the answer does not
/// depend on how many.
fn least(
    range: RangeInclusive<u32>,
    probes: usize,
    holds: impl Fn(u32) -> bool + Sync,
) -> Option<u32> {
    let (mut low, mut high, mut known) = (*range.start(), *range.end() + 1, HashMap::new());
    while low < high {
        let middle = low.midpoint(high);
        if !known.contains_key(&middle) {
            let next = upcoming(low, high).take(probes.max(1)).collect::<Vec<_>>();
            known = next.into_par_iter().map(|value| (value, holds(value))).collect();
        }
        if known[&middle] { high = middle } else { low = middle + 1 }
    }
    Some(low).filter(|found| range.contains(found))
}

/// The middles of the bisection's tree below `low..high`, breadth first.
fn upcoming(low: u32, high: u32) -> impl Iterator<Item = u32> {
    let mut spans = VecDeque::from_iter(std::iter::once(low..high));
    std::iter::from_fn(move || {
        let span = spans.pop_front()?;
        let middle = span.start.midpoint(span.end);
        let halves = [span.start..middle, middle + 1..span.end];
        spans.extend(halves.into_iter().filter(|half| !half.is_empty()));
        Some(middle)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answer_is_the_least_and_does_not_depend_on_the_probes() {
        for probes in [1, 2, 3, 64] {
            for first in 0..=25 {
                let expected = Some(first.max(1)).filter(|&first| first <= 23);
                for guess in [0, 7, 23, 99] {
                    assert_eq!(least_near(guess, 1..=23, probes, |value| value >= first), expected);
                }
            }
            for mask in (0..200).map(|seed| fastrand::Rng::with_seed(seed).u32(..)) {
                let holds = |value: u32| mask >> value & 1 == 1;
                assert_eq!(least(1..=23, probes, holds), least(1..=23, 1, holds));
            }
        }
    }
}
