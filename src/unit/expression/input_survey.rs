//! What a user should know about the numbers that one input was given.

use super::samples::Encoded;
use crate::design::Type;
use crate::graph::Input;
use crate::support::error::{counted, short};

#[derive(Clone, Debug, Default)]
pub(super) struct InputSurvey {
    /// The range that the error bounds rest on.
    range: Option<(f64, f64)>,
    outside: u64,
    /// The row and the value of the first that is outside.
    first_outside: Option<(u64, f64)>,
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
