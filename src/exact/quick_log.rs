//! The rounded log of a double in a few nanoseconds, for all but those next to a boundary.

use super::Base;
use std::f64::consts::{LN_2, LOG2_E};
use std::sync::LazyLock;

const FRACTION_BITS: u32 = 52;
const INDEX_BITS: u32 = 8;
/// Bounds the error in octaves. The series is short by under 2^-46, and each of the few roundings
/// of a sum below 2^11 loses under 2^-42.
const SLACK: f64 = 1.0 / (1u64 << 39) as f64;

/// For each slice of an octave: 1 over its middle, and the middle's log2.
static SLICES: LazyLock<[(f64, f64); 1 << INDEX_BITS]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let inverse = 1.0 / (1.0 + (index as f64 + 0.5) / f64::from(1 << INDEX_BITS));
        (inverse, -libm::log2(inverse))
    })
});

#[derive(Clone, Copy)]
pub(crate) struct QuickLog {
    slices: &'static [(f64, f64); 1 << INDEX_BITS],
    ulps_per_octave: f64,
    offset: f64,
}

impl QuickLog {
    /// It rounds to nearest, or else down.
    pub fn new(base: Base, is_nearest: bool) -> Self {
        Self {
            slices: &SLICES,
            ulps_per_octave: LN_2 / base.ln(),
            offset: if is_nearest { 0.5 } else { 0.0 },
        }
    }

    /// The log of the magnitude, and whether that is sure: the double is normal, and not too close to call.
    #[inline]
    pub fn of(&self, value: f64) -> (i64, bool) {
        let bits = value.to_bits();
        let field = (bits >> FRACTION_BITS) as i32 & 0x7ff;
        let fraction = bits & ((1 << FRACTION_BITS) - 1);
        let (inverse, log_of_middle) =
            self.slices[(fraction >> (FRACTION_BITS - INDEX_BITS)) as usize];
        let r = f64::from_bits(fraction | 1f64.to_bits()) * inverse - 1.0;
        let series =
            r * ((LOG2_E - r * (LOG2_E / 2.0)) + r * r * (LOG2_E / 3.0 - r * (LOG2_E / 4.0)));
        let log =
            (f64::from(field - 1023) + log_of_middle + series) * self.ulps_per_octave + self.offset;
        // Adding this leaves the nearest integer in the low bits.
        const SHIFT: f64 = (3u64 << 51) as f64;
        let (shifted, is_normal) = (log + SHIFT, (1..0x7ff).contains(&field));
        let nearest = shifted.to_bits().wrapping_sub(SHIFT.to_bits()) as i64;
        let excess = log - (shifted - SHIFT);
        let is_sure = is_normal & (excess.abs() > SLACK * self.ulps_per_octave);
        (nearest.wrapping_add(excess.to_bits() as i64 >> 63), is_sure)
    }
}
