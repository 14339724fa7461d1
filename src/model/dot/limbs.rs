//! One sum in machine integers, for a window of any width.

use super::{DotModel, Total, pairs};
use crate::model::kernels::Fields;
use num_bigint::BigInt;

/// Terms are gathered by their shift's high bits, so that adding one touches one integer.
const LIMB_BITS: u32 = 64;
const MAX_LIMBS: usize = 16;
/// A term is below 2^92 in its limb.
const MAX_GATHERED_TERMS: u64 = 1 << 35;

impl DotModel {
    pub(super) fn quick_total(&self, x: &[u32], y: &[u32]) -> Total {
        let gathered = match self.antilogs() {
            Some(list) => self
                .gather(x, y, |log| list[log as usize & ((1 << self.shape.f) - 1)] as i64 as u64),
            None => self.gather(x, y, |log| self.rules().mantissa(log)),
        };
        gathered.unwrap_or_else(|| self.rules().total(&pairs(x, y)))
    }

    /// Adds the positive and the negative terms apart. `None` if either alone would leave the
    /// accumulator, for then their order matters.
    fn gather(&self, x: &[u32], y: &[u32], mantissa: impl Fn(i64) -> u64) -> Option<Total> {
        let (fields, shape) = (Fields::of(&self.model), &self.shape);
        let (mut limbs, mut total) = ([[0u128; MAX_LIMBS]; 2], Total::default());
        for (&x, &y) in x.iter().zip(y) {
            let (a, b) = (fields.split(x), fields.split(y));
            if !(fields.holds(a.1) & fields.holds(b.1)) {
                total.has_nan |= self.rules().is_nan((x, y));
                continue;
            }
            let (place, mantissa) = (shape.last_place(a.1 + b.1), mantissa(a.1 + b.1));
            if place + i64::from(mantissa.ilog2()) >= shape.msb {
                total.has_large_term = true;
                continue;
            }
            let left = (place - shape.lsb).max(0) as u32;
            let right = (shape.lsb - place).clamp(0, 63);
            limbs[usize::from(a.0 != b.0)][(left / LIMB_BITS) as usize] +=
                u128::from(mantissa >> right) << (left % LIMB_BITS);
        }
        let used = shape.window_bits().div_ceil(LIMB_BITS) as usize;
        let join = |limbs: &[u128; MAX_LIMBS]| {
            limbs[..used].iter().rfold(BigInt::ZERO, |high, &limb| (high << LIMB_BITS) + limb)
        };
        let (positive, negative) = (join(&limbs[0]), join(&limbs[1]));
        let fits = positive.bits().max(negative.bits()) < u64::from(shape.accumulator_bits());
        (fits && x.len() as u64 <= MAX_GATHERED_TERMS)
            .then(|| Total { sum: positive - negative, ..total })
    }
}
