//! What holds of a value in every operation of a run.

use crate::exact::Interval;

#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub truth: Interval,
    /// What the hardware may give.
    pub results: Interval,
    /// The bound on |result - true|.
    pub error: f64,
}

impl Envelope {
    /// Cuts each range down to what the other one and the error allow.
    pub fn new(truth: Interval, results: Interval, error: f64) -> Self {
        let around = |range: Interval| range + Interval::within(error);
        Self { truth: truth.meet(around(results)), results: results.meet(around(truth)), error }
    }

    /// Of a value that never changes.
    pub fn of_constant(truth: Interval, result: Interval) -> Self {
        Self { truth, results: result, error: (result - truth).size() }
    }

    /// What holds of a value that is either one.
    pub fn hull(self, other: Self) -> Self {
        Self {
            truth: self.truth.hull(other.truth),
            results: self.results.hull(other.results),
            error: self.error.max(other.error),
        }
    }

    /// What follows if both hold.
    pub fn meet(self, other: Self) -> Self {
        let (truth, results) = (self.truth.meet(other.truth), self.results.meet(other.results));
        Self::new(truth, results, self.error.min(other.error))
    }
}
