//! Sums that are divided before their range is checked, so that a mean does not overflow.

use super::DotModel;
use super::matrix::check_rows;
use crate::model::slices::write;
use crate::model::{Flag, Value, Words};
use crate::support::error::Result;

/// The terms that one thread takes at a time.
const CHUNK: usize = 1 << 15;

impl DotModel {
    /// For each row of `length` words: the sum of its products with one, divided by `count`. The
    /// words are those of the dot unit and then the ALU, but only the quotient is clipped. It is
    /// invalid unless `count` is finite and positive.
    pub fn means(&self, x: &[u32], length: usize, count: f64) -> Result<Words> {
        let ones = vec![self.model.encode(1.0).word; length];
        self.divided(x, length, count, |row| self.quick_total(row, &ones), |log| log)
    }

    /// Does what [`Self::means`] does, for each row's products with itself.
    pub fn mean_squares(&self, x: &[u32], length: usize, count: f64) -> Result<Words> {
        self.divided(x, length, count, |row| self.quick_total(row, row), |log| log)
    }

    /// The square roots of [`Self::mean_squares`], of which only the roots are clipped.
    pub fn root_mean_squares(&self, x: &[u32], length: usize, count: f64) -> Result<Words> {
        self.divided(
            x,
            length,
            count,
            |row| self.quick_total(row, row),
            |log| self.model.halve(log),
        )
    }

    fn divided(
        &self,
        x: &[u32],
        length: usize,
        count: f64,
        total: impl Fn(&[u32]) -> super::Total + Sync,
        then: impl Fn(i64) -> i64 + Sync,
    ) -> Result<Words> {
        check_rows([x.len(); 2], length)?;
        let divisor = match self.model.unclipped_float(count) {
            Value::Finite { negative: false, log } if count.is_finite() => Ok(log),
            _ => Err(Flag::Invalid),
        };
        self.prepare_logs(x.len() / length);
        let mean = |row: usize| {
            let sum = divisor.and_then(|_| self.accumulator(&total(&x[row * length..][..length])));
            self.word(sum, |log| then(log - divisor.unwrap_or(0)))
        };
        Ok(Words::in_runs(x.len() / length, CHUNK.div_ceil(length), |run, words, flags| {
            write(run.map(&mean), words, flags);
        }))
    }
}
