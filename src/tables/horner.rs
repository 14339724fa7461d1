//! Horner's rule in fixed point, exactly as hardware does it.

use crate::design::technology::Multiplier;

pub(super) const MAX_DEGREE: usize = 4;
/// An offset is evaluated as a fraction of this many bits.
const FRACTION_BITS: u32 = 32;

/// A block's coefficients in units of 2^-guard_bits, the constant first.
pub(super) type Coefficients = [i64; MAX_DEGREE + 1];

/// Each product is a sum of truncated slices, which take some bits of the offset and only those
/// bits of the running sum that can still matter.
///
/// In DSP blocks a slice is a plain product. In logic it takes two bits, and reads them as one less
/// than they are: -1, 0, 1 or 2. That needs no adder, and only moves the polynomial's origin a third
/// of the way into its block.
#[derive(Clone, Debug)]
pub(crate) struct Horner {
    pub degree: usize,
    /// Fraction bits of the running sum.
    pub guard_bits: u32,
    /// Low bits that every stored coefficient leaves out, and that those above the slope do besides.
    pub coarse_bits: u32,
    pub coarser_bits: u32,
    /// Whether the constant is an exception to that.
    constant_has_all_bits: bool,
    pub multiplier: Multiplier,
    /// How many of the offset's bits multiply the running sum of each power.
    pub offset_bits: [u32; MAX_DEGREE + 1],
    slices: [Vec<Slice>; MAX_DEGREE + 1],
}

/// Bits `skipped..skipped + bits` of the offset, counted from its top, times a part of the running sum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slice {
    pub skipped: u32,
    pub bits: u32,
    /// The part starts at this bit, and has this many or else all the rest.
    pub low: u32,
    pub width: Option<u32>,
}

impl Horner {
    /// It starts with no slices.
    pub(super) fn new(
        degree: usize,
        guard_bits: u32,
        (coarse_bits, coarser_bits): (u32, u32),
        multiplier: Multiplier,
    ) -> Self {
        Self {
            degree,
            guard_bits,
            coarse_bits,
            coarser_bits,
            constant_has_all_bits: false,
            multiplier,
            offset_bits: Default::default(),
            slices: Default::default(),
        }
    }

    /// Sets the slices of `power`, whose running sum has `sum_bits`.
    pub(super) fn cut(&mut self, power: usize, sum_bits: u32, max_offset_bits: u32) {
        let (part_bits, slice_bits, useful) = match self.multiplier {
            Multiplier::Rows => (u32::MAX, 2, (sum_bits & !1).max(2)),
            Multiplier::Blocks(part_bits, slice_bits) => (part_bits, slice_bits, sum_bits),
        };
        let total = useful.min(max_offset_bits);
        self.offset_bits[power] = total;
        for skipped in (0..total).step_by(slice_bits as usize) {
            let bits = slice_bits.min(total - skipped);
            let has_zeros = power == self.degree && self.multiplier != Multiplier::Rows;
            let least = if has_zeros { skipped.max(self.dropped_bits(power)) } else { skipped };
            let mut above = None;
            while above != Some(least) {
                let low = above.unwrap_or(sum_bits).saturating_sub(part_bits).max(least);
                let width = above.map(|above| above - low);
                self.slices[power].push(Slice { skipped, bits, low, width });
                above = Some(low);
            }
        }
    }

    /// Keeps the values for offsets of only `offset_bits`. A line's rows past those depend on its slope
    /// alone, and so move into its constant.
    pub(super) fn within(&self, offset_bits: u32, blocks: &mut [Coefficients]) -> Self {
        let mut cut = self.clone();
        if self.degree == 1 {
            let idle = cut.slices[1]
                .split_off(self.slices[1].partition_point(|slice| slice.skipped < offset_bits));
            let gain = |block: &Coefficients| {
                idle.iter().map(|slice| self.term(slice, block[1], 0)).sum::<i64>()
            };
            if blocks.iter().any(|block| gain(block) % (1 << self.coarse_bits) != 0) {
                cut.constant_has_all_bits = true;
            }
            blocks.iter_mut().for_each(|block| block[0] += gain(block));
        }
        cut
    }

    /// Low bits left out of a coefficient. Lower powers make up for 3/4 of a power's error.
    pub fn dropped_bits(&self, power: usize) -> u32 {
        if power == 0 && self.constant_has_all_bits {
            return 0;
        }
        self.coarse_bits + if power > 1 { self.coarser_bits + 2 * (power as u32 - 1) } else { 0 }
    }

    pub fn slices(&self, power: usize) -> &[Slice] {
        &self.slices[power]
    }

    /// Where in a block of 2^`block_log` inputs the offset that multiplies `power`'s sum reads as
    /// zero, on average.
    pub(super) fn origin(&self, power: usize, block_log: u32) -> f64 {
        let bits = self.offset_bits[power];
        let unit = |bits: u32| libm::scalbn(1.0, -(bits as i32));
        match self.multiplier {
            Multiplier::Rows if bits == 0 => 1.0 / 3.0,
            Multiplier::Rows => {
                (1.0 - unit(bits.next_multiple_of(2))) / 3.0
                    + (unit(bits) - unit(block_log)).max(0.0) / 2.0
            }
            Multiplier::Blocks(..) => 0.0,
        }
    }

    /// The least and greatest running sum of a block, once `power`'s coefficient is in.
    pub(super) fn sum_range(&self, block: &Coefficients, power: usize) -> (i64, i64) {
        (power..self.degree).rev().fold((block[self.degree], block[self.degree]), |sums, power| {
            let (least, greatest) = self.product_range(power + 1, sums);
            (block[power] + least, block[power] + greatest)
        })
    }

    /// The least and greatest product, for a running sum of `power` from `least` to `greatest`.
    fn product_range(&self, power: usize, (least, greatest): (i64, i64)) -> (i64, i64) {
        let (least, greatest, slices) =
            (least.min(0), greatest.max(0), self.slices(power).len() as i64);
        match self.multiplier {
            Multiplier::Rows => {
                ((2 * least).min(-greatest) / 3 - slices - 1, (2 * greatest).max(-least) / 3 + 1)
            }
            // Truncation pulls each slice of a negative product down by less than 2.
            Multiplier::Blocks(..) => (if least < 0 { least - 2 * slices } else { 0 }, greatest),
        }
    }

    /// What `slice` adds, for an offset that is `fraction` of its block.
    #[inline]
    fn term(&self, slice: &Slice, factor: i64, fraction: u32) -> i64 {
        // Nothing can wrap; overflow checks would double the time of a debug build.
        let rest = fraction.wrapping_shl(slice.skipped);
        let bits = i64::from(rest & !u32::MAX.wrapping_shr(slice.bits));
        match self.multiplier {
            Multiplier::Rows => {
                let digit = (bits >> (FRACTION_BITS - 2)).wrapping_sub(1);
                factor
                    .wrapping_mul(digit)
                    .wrapping_add(digit >> 63)
                    .wrapping_shr(slice.skipped.wrapping_add(2))
            }
            Multiplier::Blocks(..) => {
                let part = factor.wrapping_shr(slice.low)
                    & slice.width.map_or(-1, |width| (1 << width) - 1);
                let product = part.wrapping_mul(bits.wrapping_shr(FRACTION_BITS - slice.bits));
                product.wrapping_shl(slice.low - slice.skipped).wrapping_shr(slice.bits)
            }
        }
    }

    /// The unrounded values at `sums.len()` offsets of a block, from `first` up.
    pub(super) fn evaluate(
        &self,
        coefficients: &Coefficients,
        block_log: u32,
        first: u64,
        sums: &mut [i64],
    ) {
        let step = 1u64 << (FRACTION_BITS - block_log);
        sums.fill(coefficients[self.degree]);
        for power in (1..=self.degree).rev() {
            let (slices, constant) = (self.slices(power), coefficients[power - 1]);
            if let [sum] = sums {
                let terms =
                    slices.iter().map(|slice| self.term(slice, *sum, (first * step) as u32));
                *sum = constant + terms.sum::<i64>();
                continue;
            }
            // From one offset to the next, the factor and the top bits seldom change. The slices
            // that read only those are kept.
            let kept: [usize; FRACTION_BITS as usize + 1] = std::array::from_fn(|unchanged| {
                slices.partition_point(|slice| (slice.skipped + slice.bits) as usize <= unchanged)
            });
            let (mut partial_sums, mut before) = (vec![constant; slices.len() + 1], None);
            let mut fraction = (first * step) as u32;
            for sum in sums.iter_mut() {
                let from = match before.replace((*sum, fraction)) {
                    Some((factor, last)) if factor == *sum => {
                        kept[(last ^ fraction).leading_zeros() as usize]
                    }
                    _ => 0,
                };
                let mut total = partial_sums[from];
                for (slice, after) in slices[from..].iter().zip(&mut partial_sums[from + 1..]) {
                    total = total.wrapping_add(self.term(slice, *sum, fraction));
                    *after = total;
                }
                (*sum, fraction) = (total, fraction.wrapping_add(step as u32));
            }
        }
    }
}
