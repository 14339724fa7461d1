//! Finds upper bounds that one more operation of a loop keeps, and that so hold for ever.
//!
//! Plain iteration from the initial values creeps up on them, in thousands of rounds if the loop forgets
//! slowly. So it runs only until its direction shows, and a line search goes on from there. The search
//! may miss, but it gives nothing that it has not checked.

use std::cell::Cell;

/// The rounds of plain iteration before each line search.
const STAGES: [usize; 3] = [4, 24, 96];
/// A line search doubles its stride this often, and then halves the last one so many times.
const DOUBLINGS: i32 = 36;
const HALVINGS: usize = 12;
/// A guess gets this many rounds to raise the bounds that it has too low.
const REPAIRS: usize = 6;
/// Each repair goes so much further than it must, since a bound that is only just met never settles.
const OVERSHOOT: f64 = 0.25;
const NARROWINGS: usize = 4;
/// With more bounds than this, it would take too long to lower each one alone.
const MAX_LOWERED: usize = 16;

pub(super) struct InvariantSearch<'a> {
    /// The bounds that hold after a reset.
    start: Vec<f64>,
    /// The bounds after an operation, from those before it. An infinite one stands for none.
    step: &'a dyn Fn(&[f64]) -> Vec<f64>,
    rounds_left: Cell<usize>,
}

fn is_below(bounds: &[f64], limits: &[f64]) -> bool {
    bounds.iter().zip(limits).all(|(bound, limit)| bound <= limit)
}

fn each_pair(a: &[f64], b: &[f64], join: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter().zip(b).map(|(&a, &b)| join(a, b)).collect()
}

impl<'a> InvariantSearch<'a> {
    /// `step` is called at most `max_rounds` times.
    pub fn new(start: Vec<f64>, step: &'a dyn Fn(&[f64]) -> Vec<f64>, max_rounds: usize) -> Self {
        Self { start, step, rounds_left: Cell::new(max_rounds) }
    }

    /// The least bounds that are found, by the search or from any of `guesses`.
    pub fn run(&self, guesses: impl IntoIterator<Item = Vec<f64>>) -> Option<Vec<f64>> {
        let guessed = guesses.into_iter().filter_map(|guess| self.repaired(guess));
        let found = guessed.chain(std::iter::once_with(|| self.searched()).flatten());
        let mut bounds = found.reduce(|a, b| each_pair(&a, &b, f64::min))?;
        for _ in 0..NARROWINGS {
            let Some(next) = self.next(&bounds) else { break };
            bounds = each_pair(&bounds, &next, f64::min);
        }
        Some(bounds)
    }

    /// What holds after a reset, or after an operation that starts within `bounds`.
    fn next(&self, bounds: &[f64]) -> Option<Vec<f64>> {
        self.rounds_left.set(self.rounds_left.get().checked_sub(1)?);
        let next = (self.step)(bounds);
        let is_usable = |(&next, &own): (&f64, &f64)| next < f64::INFINITY || next == own;
        (next.iter().zip(bounds).all(is_usable)).then(|| each_pair(&next, &self.start, f64::max))
    }

    /// An invariant at `guess` or a little above it.
    fn repaired(&self, mut guess: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..REPAIRS {
            let next = self.next(&guess)?;
            if is_below(&next, &guess) {
                return Some(next);
            }
            let raised = |own: f64, next: f64| match next > own {
                true => next + OVERSHOOT * (next - own) + 1e-12 * next.abs(),
                false => own,
            };
            guess = each_pair(&guess, &next, raised);
        }
        None
    }

    fn searched(&self) -> Option<Vec<f64>> {
        let mut bounds = self.start.clone();
        for rounds in STAGES {
            let mut halfway = Vec::new();
            for round in 0..rounds {
                if round == rounds / 2 {
                    halfway = bounds.clone();
                }
                let next = self.next(&bounds)?;
                if is_below(&next, &bounds) {
                    return Some(bounds);
                }
                bounds = each_pair(&bounds, &next, f64::max);
            }
            if let Some(found) = self.along_line(&halfway, &bounds) {
                return Some(self.lowered(found, &bounds));
            }
        }
        None
    }

    /// Lowers each bound in turn toward its `floor`, by bisection. A line overshoots those that settle first.
    fn lowered(&self, mut bounds: Vec<f64>, floor: &[f64]) -> Vec<f64> {
        for index in (0..bounds.len()).filter(|_| floor.len() <= MAX_LOWERED) {
            let mut low = floor[index];
            for _ in (0..2 * HALVINGS).take_while(|_| floor[index].is_finite()) {
                let mut tried = bounds.clone();
                tried[index] = low.midpoint(bounds[index]);
                match self.next(&tried).is_some_and(|next| is_below(&next, &tried)) {
                    true => bounds = tried,
                    false => low = tried[index],
                }
            }
        }
        bounds
    }

    /// The nearest invariant on the line from `earlier` through `later`.
    fn along_line(&self, earlier: &[f64], later: &[f64]) -> Option<Vec<f64>> {
        let at = |stride: f64| {
            let ahead = |from: f64, to: f64| if to > from { to + stride * (to - from) } else { to };
            self.repaired(each_pair(earlier, later, ahead))
        };
        let mut strides = (0..DOUBLINGS).map(|doublings| libm::scalbn(1.0, doublings));
        let (mut far, mut found) = strides.find_map(|stride| Some((stride, at(stride)?)))?;
        let mut near = if far == 1.0 { 0.0 } else { far / 2.0 };
        for _ in 0..HALVINGS {
            let middle = near.midpoint(far);
            match at(middle) {
                Some(nearer) => (far, found) = (middle, each_pair(&found, &nearer, f64::min)),
                None => near = middle,
            }
        }
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn invariant(start: &[f64], step: impl Fn(&[f64]) -> Vec<f64>) -> Option<Vec<f64>> {
        InvariantSearch::new(start.into(), &step, 2000).run([])
    }

    #[test]
    fn a_slow_contraction_gets_close_to_its_fixed_point() {
        let found = invariant(&[0.0], |x| vec![0.99999 * x[0] + 1.0]).unwrap();
        assert!((1e5..1.001e5).contains(&found[0]), "{found:?}");
        // No one factor for both of these is an invariant.
        let found = invariant(&[0.0; 2], |x| vec![1.5 * x[1], 0.66 * x[0] + 1.0]).unwrap();
        assert!((150.0..165.0).contains(&found[0]) && found[1] >= 100.0, "{found:?}");
    }

    #[test]
    fn steady_growth_has_none() {
        assert_eq!(invariant(&[0.0], |x| vec![x[0] + 1.0]), None);
        assert_eq!(invariant(&[1.0], |_| vec![f64::NAN]), None);
    }
}
