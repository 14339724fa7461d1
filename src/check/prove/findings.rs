//! What a proof has shown so far.

use serde::Serialize;

#[derive(Default)]
pub(super) struct Findings {
    pub claims: Vec<String>,
    /// Whether the header's absolute bound was not shown to hold of the file's own tables.
    pub leaves_absolute_bound: bool,
    pub gaussian: Vec<SweepSummary>,
}

/// What the Verilog gave for one Gaussian log. The sums are modulo 2^64, so that they can be held
/// against tables made elsewhere.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct SweepSummary {
    op: &'static str,
    pub differences: u64,
    last_nonzero: u64,
    sum: u64,
    weighted_sum: u64,
    worst_error: f64,
}

impl SweepSummary {
    pub fn empty(op: &'static str) -> Self {
        Self { op, ..Self::default() }
    }

    pub fn of(first: u64, values: &[u32], worst_error: f64) -> Self {
        let mut swept = Self { differences: values.len() as u64, worst_error, ..Self::default() };
        for (difference, &value) in (first..).zip(values).filter(|(_, value)| **value != 0) {
            swept.last_nonzero = difference;
            swept.sum = swept.sum.wrapping_add(value.into());
            swept.weighted_sum =
                swept.weighted_sum.wrapping_add(difference.wrapping_mul(value.into()));
        }
        swept
    }

    pub fn merged(self, other: Self) -> Self {
        Self {
            op: self.op,
            differences: self.differences + other.differences,
            last_nonzero: self.last_nonzero.max(other.last_nonzero),
            sum: self.sum.wrapping_add(other.sum),
            weighted_sum: self.weighted_sum.wrapping_add(other.weighted_sum),
            worst_error: self.worst_error.max(other.worst_error),
        }
    }
}
