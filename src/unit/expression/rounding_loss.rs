//! How much of a signal is lost when it is rounded to an input's fixed-point type.

use crate::design::Fixed;

/// Rounding to an input's type is worth a warning if it leaves less than this signal-to-noise ratio.
const LEAST_USUAL_DECIBELS: f64 = 30.0;

/// For numbers that were rounded to fixed point, it keeps the sums of their squares and of their errors' squares,
/// and their greatest size.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RoundingLoss {
    signal: f64,
    noise: f64,
    peak: f64,
}

impl std::iter::Sum for RoundingLoss {
    fn sum<I: Iterator<Item = Self>>(losses: I) -> Self {
        losses.fold(Self::default(), |a, b| Self {
            signal: a.signal + b.signal,
            noise: a.noise + b.noise,
            peak: a.peak.max(b.peak),
        })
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
