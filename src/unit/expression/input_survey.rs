//! What a user should know about the numbers that one input was given.

use super::samples::Encoded;
use crate::design::{Fixed, Type};
use crate::graph::Input;
use crate::support::error::{counted, short};

/// Rounding to an input's type is worth a warning if it leaves less than this signal-to-noise ratio.
const LEAST_USUAL_DECIBELS: f64 = 30.0;

#[derive(Clone, Debug, Default)]
pub(super) struct InputSurvey {
    /// The range that the error bounds rest on.
    range: Option<(f64, f64)>,
    outside: u64,
    /// The row and the value of the first that is outside.
    first_outside: Option<(u64, f64)>,
}

/// Of numbers that were rounded to fixed point: the sums of their squares and of their errors' squares,
/// and their greatest size.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RoundingLoss {
    signal: f64,
    noise: f64,
    peak: f64,
}

impl InputSurvey {
    pub fn new(range: Option<(f64, f64)>) -> Self {
        Self { range, ..Self::default() }
    }

    /// Takes in a column whose first value is row `first_row`.
    pub fn add(&mut self, column: &Encoded, first_row: u64) {
        let Some((low, high)) = self.range else { return };
        // A number at the very end of the range may be rounded just past it.
        let slack = |end: f64| match column.ty {
            Type::Fixed(fixed) => libm::scalbn(0.5, -fixed.fraction_bits),
            Type::Float(float) => libm::scalbn(end.abs(), -1 - float.fraction_bits() as i32),
            _ => 0.0,
        };
        let is_outside =
            |(_, value): &(u64, &f64)| **value < low - slack(low) || **value > high + slack(high);
        for (row, &value) in (first_row..).zip(column.numbers()).filter(is_outside) {
            self.outside += 1;
            self.first_outside.get_or_insert((row, value));
        }
    }

    pub fn warning(&self, input: &Input) -> Option<String> {
        let ((low, high), (row, value)) = self.range.zip(self.first_outside)?;
        Some(format!(
            "`{}` is outside its range of {}..{} in {}, first with {} in row {row}, and no error \
             bound covers that: fix the data, or widen the range",
            input.name,
            short(low),
            short(high),
            counted(self.outside, "row"),
            short(value),
        ))
    }
}

impl RoundingLoss {
    pub fn add(&mut self, given: f64, held: f64) {
        self.signal += given * given;
        self.noise += (held - given) * (held - given);
        self.peak = self.peak.max(given.abs());
    }

    /// The measured errors start from the rounded values, so they do not show this loss. A type of
    /// the same size is named if one would do much better. `is_sound` makes the peak full scale.
    pub fn warning(&self, name: &str, fixed: Fixed, is_sound: bool) -> Option<String> {
        let decibels = 10.0 * libm::log10(self.signal / self.noise);
        let whole_bits = match is_sound {
            true => libm::log2(self.peak).ceil().max(0.0) as i32,
            false => (libm::ilogb(self.peak.max(0.5)) + 1).max(0),
        };
        let better = Fixed { fraction_bits: fixed.magnitude_bits() as i32 - whole_bits, ..fixed };
        let scale =
            if is_sound { "A WAV file's full scale is 1" } else { "Errors do not count that" };
        (decibels < LEAST_USUAL_DECIBELS && better.fraction_bits > fixed.fraction_bits + 1).then(|| {
            format!(
                "rounding `{name}` to {fixed} leaves a signal-to-noise ratio of {decibels:.1} dB. \
                 {scale}: declare it as {better}"
            )
        })
    }
}
