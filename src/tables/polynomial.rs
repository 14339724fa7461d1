//! Piecewise polynomials in fixed point: the data, and the arithmetic that hardware does on it.

use super::{Grid, Layout, Placement, Zone, bits_for};

pub(super) const MOST_DEGREE: usize = 4;
/// An offset is evaluated as a fraction of this many bits.
const FRACTION_BITS: u32 = 32;

/// A block's coefficients in units of 2^-guard_bits, the constant first.
pub(super) type Coefficients = [i64; MOST_DEGREE + 1];

/// Horner's rule with truncated products.
///
/// A product is a sum of slices. Each takes `slice_bits` of the offset, times only those bits of the
/// running sum that can still matter. Slices are small enough for one cycle of logic, and are plain
/// multiplications, so they go to DSP blocks where there are any.
#[derive(Clone, Debug)]
pub(crate) struct Horner {
    pub degree: usize,
    /// Fraction bits of the running sum.
    pub guard_bits: u32,
    /// Low bits that every stored coefficient leaves out.
    pub coarse_bits: u32,
    pub slice_bits: u32,
    /// How many of the offset's bits multiply the running sum of each power.
    pub offset_bits: [u32; MOST_DEGREE + 1],
}

/// Bits `skipped..skipped + bits` of the offset, counted from its top, times the running sum without
/// its `skipped` low bits. The product's `bits` low bits are dropped.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    pub skipped: u32,
    pub bits: u32,
}

impl Horner {
    /// Low bits left out of a coefficient. Lower powers make up for 3/4 of a power's error.
    pub fn dropped_bits(&self, power: usize) -> u32 {
        self.coarse_bits + 2 * (power as u32).saturating_sub(1)
    }

    pub fn slices(&self, power: usize) -> impl Iterator<Item = Slice> + use<> {
        let (total, most) = (self.offset_bits[power], self.slice_bits);
        (0..total)
            .step_by(most as usize)
            .map(move |skipped| Slice { skipped, bits: most.min(total - skipped) })
    }

    /// The unrounded values at `sums.len()` offsets of a block, from `first` up.
    pub(super) fn evaluate(
        &self,
        coefficients: &Coefficients,
        block_log: u32,
        first: u64,
        sums: &mut [i64],
    ) {
        const BATCH: usize = 64;
        let step = 1u64 << (FRACTION_BITS - block_log);
        for (batch, sums) in sums.chunks_mut(BATCH).enumerate() {
            let start = (first + (batch * BATCH) as u64) * step;
            let mut factors = [0; BATCH];
            sums.fill(coefficients[self.degree]);
            for power in (1..=self.degree).rev() {
                factors[..sums.len()].copy_from_slice(sums);
                sums.fill(coefficients[power - 1]);
                for Slice { skipped, bits } in self.slices(power) {
                    let (shift, mask) = (FRACTION_BITS - skipped - bits, (1 << bits) - 1);
                    let mut fraction = start;
                    // Nothing can wrap; overflow checks would double the time of a debug build.
                    for (sum, factor) in sums.iter_mut().zip(&factors) {
                        let slice = (fraction.wrapping_shr(shift) & mask) as i64;
                        let product = factor.wrapping_shr(skipped).wrapping_mul(slice);
                        *sum = sum.wrapping_add(product.wrapping_shr(bits));
                        fraction = fraction.wrapping_add(step);
                    }
                }
            }
        }
    }
}

/// The bits that hold a range of integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub bits: u32,
    pub signed: bool,
}

impl Extent {
    pub fn of(least: i64, greatest: i64) -> Self {
        let signed = least < 0;
        let magnitude = greatest.max(!least).max(0) as u64;
        Self { bits: (bits_for(magnitude) + u32::from(signed)).max(1), signed }
    }

    fn over(ranges: impl Iterator<Item = (i64, i64)>) -> Self {
        let (least, greatest) = ranges.fold((0, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        Self::of(least, greatest)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Polynomials {
    pub grid: Grid,
    pub layout: Layout,
    pub horner: Horner,
    pub(super) blocks: Vec<Coefficients>,
}

impl Polynomials {
    /// The same values for only these lanes, and for inputs of `input_bits`.
    pub(super) fn part(&self, lanes: &[usize], input_bits: u32) -> Self {
        let renumbered = |lane| lanes.iter().position(|&kept| kept == lane);
        let placed = self.grid.zones.iter().zip(self.layout.placements.iter().flatten());
        let kept =
            placed.filter(|(zone, _)| zone.start >> input_bits == 0).filter_map(|(zone, place)| {
                Some((Zone { lane: renumbered(zone.lane)?, ..*zone }, *place))
            });
        let (zones, places): (Vec<Zone>, Vec<Placement>) = kept.unzip();
        let index_bits = self.grid.index_bits.min(input_bits.saturating_sub(self.grid.zone_log));
        let octave_lane = self.grid.octave_lane.and_then(renumbered);
        let grid = Grid { zones, index_bits, octave_lane, ..self.grid };
        let layout = Layout::new(
            &grid,
            &places.iter().map(|place| Some(place.block_log)).collect::<Vec<_>>(),
        );
        let mut blocks = vec![Coefficients::default(); layout.words];
        for ((zone, old), new) in
            grid.zones.iter().zip(places).zip(layout.placements.iter().flatten())
        {
            let count = 1 << (zone.size_log - old.block_log);
            blocks[new.first_word..][..count]
                .copy_from_slice(&self.blocks[old.first_word..][..count]);
        }
        // Offsets have only zeros past the largest block's bits.
        let offset_bits = self.horner.offset_bits.map(|bits| bits.min(layout.offset_bits));
        Self { grid, layout, horner: Horner { offset_bits, ..self.horner }, blocks }
    }

    /// One power's ROM contents.
    pub fn column(&self, power: usize) -> impl Iterator<Item = i64> {
        let dropped = self.horner.dropped_bits(power);
        self.blocks.iter().map(move |block| block[power] >> dropped)
    }

    pub fn column_extent(&self, power: usize) -> Extent {
        Extent::over(self.column(power).map(|value| (value, value)))
    }

    /// What holds the running sum once `power`'s coefficient is in.
    pub fn sum_extent(&self, power: usize) -> Extent {
        let range = |block: &Coefficients| {
            let top = block[self.horner.degree];
            (power..self.horner.degree).rev().fold((top, top), |(least, greatest), power| {
                // Truncation pulls each slice of a negative product down by less than 2.
                let slices = self.horner.slices(power + 1).count() as i64;
                let lowest_product = if least < 0 { least - 2 * slices } else { 0 };
                (block[power] + lowest_product, block[power] + greatest.max(0))
            })
        };
        Extent::over(self.blocks.iter().map(range))
    }

    /// The values at inputs from `first` up.
    pub(super) fn fill(&self, lane: usize, mut first: u64, mut values: &mut [i64]) {
        while let Some(zone) = self.grid.find(lane, first).filter(|_| !values.is_empty()) {
            let place = self.layout.placements[zone].expect("one layout holds all zones");
            let position = self.grid.zones[zone].last() - first;
            let left_in_block = (position & ((1 << place.block_log) - 1)) + 1;
            let count = left_in_block.min(values.len() as u64);
            let (run, rest) = values.split_at_mut(count as usize);
            let block = &self.blocks[place.first_word + (position >> place.block_log) as usize];
            self.horner.evaluate(block, place.block_log, left_in_block - count, run);
            run.reverse();
            run.iter_mut().for_each(|value| *value >>= self.horner.guard_bits);
            (first, values) = (first + count, rest);
        }
        values.fill(0);
    }
}
