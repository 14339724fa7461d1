//! Horner's rule in fixed point, exactly as hardware does it.

use crate::technology::Multiplier;

pub(super) const MOST_DEGREE: usize = 4;
/// An offset is evaluated as a fraction of this many bits.
const FRACTION_BITS: u32 = 32;

/// A block's coefficients in units of 2^-guard_bits, the constant first.
pub(super) type Coefficients = [i64; MOST_DEGREE + 1];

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
    /// Low bits that every stored coefficient leaves out.
    pub coarse_bits: u32,
    pub multiplier: Multiplier,
    /// How many of the offset's bits multiply the running sum of each power.
    pub offset_bits: [u32; MOST_DEGREE + 1],
    /// In the order in which they are added, from the top power down.
    slices: Vec<Slice>,
}

/// Bits `skipped..skipped + bits` of the offset, counted from its top, times a part of the running sum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slice {
    power: usize,
    pub skipped: u32,
    pub bits: u32,
    /// The part starts at this bit, and has this many or else all the rest.
    pub low: u32,
    pub width: Option<u32>,
    /// How many of the offset's top bits this slice and those before it read.
    reach: u32,
}

impl Horner {
    /// With no slices as yet.
    pub(super) fn new(
        degree: usize,
        guard_bits: u32,
        coarse_bits: u32,
        multiplier: Multiplier,
    ) -> Self {
        Self {
            degree,
            guard_bits,
            coarse_bits,
            multiplier,
            offset_bits: Default::default(),
            slices: Vec::new(),
        }
    }

    /// Adds the slices of the next lower `power`, whose running sum has `sum_bits`.
    pub(super) fn cut(&mut self, power: usize, sum_bits: u32, most_offset_bits: u32) {
        let (part_bits, slice_bits, useful) = match self.multiplier {
            Multiplier::Rows => (u32::MAX, 2, (sum_bits & !1).max(2)),
            Multiplier::Blocks(part_bits, slice_bits) => (part_bits, slice_bits, sum_bits),
        };
        let total = useful.min(most_offset_bits);
        self.offset_bits[power] = total;
        for skipped in (0..total).step_by(slice_bits as usize) {
            let bits = slice_bits.min(total - skipped);
            let reach = self.slices.last().map_or(0, |last| last.reach).max(skipped + bits);
            let has_zeros = power == self.degree && self.multiplier != Multiplier::Rows;
            let least = if has_zeros { skipped.max(self.dropped_bits(power)) } else { skipped };
            let mut above = None;
            while above != Some(least) {
                let low = above.unwrap_or(sum_bits).saturating_sub(part_bits).max(least);
                let width = above.map(|above| above - low);
                self.slices.push(Slice { power, skipped, bits, low, width, reach });
                above = Some(low);
            }
        }
    }

    /// Low bits left out of a coefficient. Lower powers make up for 3/4 of a power's error.
    pub fn dropped_bits(&self, power: usize) -> u32 {
        self.coarse_bits + 2 * (power as u32).saturating_sub(1)
    }

    pub fn slices(&self, power: usize) -> impl Iterator<Item = &Slice> {
        self.slices.iter().filter(move |slice| slice.power == power)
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

    /// The least and greatest product, for a running sum of `power` from `least` to `greatest`.
    pub(super) fn product_range(&self, power: usize, (least, greatest): (i64, i64)) -> (i64, i64) {
        let (least, greatest, slices) =
            (least.min(0), greatest.max(0), self.slices(power).count() as i64);
        match self.multiplier {
            Multiplier::Rows => {
                ((2 * least).min(-greatest) / 3 - slices - 1, (2 * greatest).max(-least) / 3 + 1)
            }
            // Truncation pulls each slice of a negative product down by less than 2.
            Multiplier::Blocks(..) => (if least < 0 { least - 2 * slices } else { 0 }, greatest),
        }
    }

    /// The sum after `slice`, given the factor and the sum before it.
    #[inline]
    fn added(
        &self,
        slice: &Slice,
        coefficients: &Coefficients,
        fraction: u32,
        before: (i64, i64),
    ) -> (i64, i64) {
        let starts_power = slice.skipped == 0 && slice.width.is_none();
        let (factor, sum) =
            if starts_power { (before.1, coefficients[slice.power - 1]) } else { before };
        let bits = i64::from(
            fraction.wrapping_shl(slice.skipped).wrapping_shr(FRACTION_BITS - slice.bits),
        );
        // Nothing can wrap; overflow checks would double the time of a debug build.
        let term = match self.multiplier {
            Multiplier::Rows => {
                let digit = bits.wrapping_shl(2 - slice.bits).wrapping_sub(1);
                factor.wrapping_mul(digit).wrapping_add(digit >> 63).wrapping_shr(slice.skipped + 2)
            }
            Multiplier::Blocks(..) => {
                let part = factor.wrapping_shr(slice.low)
                    & slice.width.map_or(-1, |width| (1 << width) - 1);
                part.wrapping_mul(bits)
                    .wrapping_shl(slice.low - slice.skipped)
                    .wrapping_shr(slice.bits)
            }
        };
        (factor, sum.wrapping_add(term))
    }

    /// The unrounded values at `sums.len()` offsets of a block, from `first` up. Each redoes only the
    /// slices that read a bit of the offset that has changed.
    pub(super) fn evaluate(
        &self,
        coefficients: &Coefficients,
        block_log: u32,
        first: u64,
        sums: &mut [i64],
    ) {
        let fraction = |offset: u64| (offset << (FRACTION_BITS - block_log)) as u32;
        let start = (0, coefficients[self.degree]);
        if let [sum] = sums {
            let add = |before, slice| self.added(slice, coefficients, fraction(first), before);
            return *sum = self.slices.iter().fold(start, add).1;
        }
        let mut states = vec![start; self.slices.len() + 1];
        let kept: [usize; FRACTION_BITS as usize + 1] = std::array::from_fn(|unchanged| {
            self.slices.partition_point(|slice| slice.reach as usize <= unchanged)
        });
        let mut last = !fraction(first);
        for (offset, sum) in (first..).zip(sums) {
            let fraction = fraction(offset);
            let from =
                kept[(std::mem::replace(&mut last, fraction) ^ fraction).leading_zeros() as usize];
            let mut state = states[from];
            for (slice, after) in self.slices[from..].iter().zip(&mut states[from + 1..]) {
                state = self.added(slice, coefficients, fraction, state);
                *after = state;
            }
            *sum = state.1;
        }
    }
}
