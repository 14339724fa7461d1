//! The magnitudes that settle a format's flags.

use crate::design::Design;
use crate::exact::Interval;

#[derive(Clone)]
pub(super) struct Limits {
    /// Halfway between the least word and the power below, and the same above the greatest.
    pub floor: f64,
    pub ceiling: f64,
    /// No word other than zero is smaller.
    pub least: f64,
    /// Two different words differ by this much of the larger, or more, even once that is rounded.
    pub gap: f64,
}

impl Limits {
    pub fn of(design: &Design) -> Self {
        let power = |log: f64| Interval::power_of(design.base(), log);
        Self {
            floor: power(design.min() as f64 - 0.5).high.max(f64::MIN_POSITIVE),
            ceiling: power(design.max() as f64 + 0.5).low,
            least: power(design.min() as f64).low,
            gap: ((Interval::ONE - power(-1.0)) * power(-1.0)).low,
        }
    }

    pub fn is_beyond_doubles(&self) -> bool {
        self.ceiling > 1e308
    }
}
