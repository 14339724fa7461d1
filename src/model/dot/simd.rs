//! A block of a matrix product in vector instructions, which are chosen at run time.
//!
//! A term is a mantissa times a power of two, so a double holds it exactly. Counted in the
//! accumulator's last place it is an integer, and doubles add integers exactly up to 2^53. Past that,
//! Dekker's Fast2Sum keeps each rounding error in a second double. No step loses a bit, so the
//! sums are the same for every instruction set.
//!
//! The innermost loops use wrapping operations on small numbers that cannot wrap, because a check
//! for overflow is a branch, and a loop with one is not vectorised.

use super::DotModel;
use crate::model::kernels::Fields;
use pulp::{Arch, Simd, WithSimd};
use std::ops::RangeInclusive;

/// The columns that are summed side by side.
pub(super) const LANES: usize = 16;
/// The terms of each sum that are added in one pass over the rows.
const DEPTH: usize = LANES;
/// The terms of each row that are unpacked at a time, so that they stay in cache.
const PANEL: usize = 64 * DEPTH;
const EXACT_BITS: i64 = f64::MANTISSA_DIGITS as i64;
/// A factor below this power of two gives only terms that the window cuts to zero.
const MIN_EXPONENT: i32 = -400;

/// A `u16` indexes this many antilogs with no bounds check, so the list is padded to allow that.
pub(super) const ANTILOG_WINDOW: usize = 1 << u16::BITS;

type Lanes<T> = [T; LANES];

/// Each row of `x` with each row of `y`. A NaN counts as zero, and a term may be above the window.
pub(super) struct ProductTile<'a> {
    x: &'a [u32],
    y: &'a [u32],
    length: usize,
    fields: Fields,
    f: u32,
    /// The mantissa for each sum of two fractions, doubled if they carry.
    antilogs: &'a [f64],
    /// The top octave of `x`, and of `y`.
    tops: [i32; 2],
    /// The exponents that stand for those octaves. Together they make a term a count.
    top_exponents: [i32; 2],
    /// A count is of 2^`unit`.
    pub unit: i64,
    cuts_terms: bool,
    /// No running sum exceeds 2^`sum_bits`.
    sum_bits: i64,
}

/// Words, each as a signed power of two for its sign and octave, and the fraction of its log.
#[derive(Clone, Copy, Default)]
struct Factors {
    powers: Lanes<f64>,
    fractions: Lanes<u16>,
}

/// A term for each column. It is aligned so that no vector load straddles two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Terms(Lanes<f64>);

/// Running sums, and the rounding errors of Fast2Sum if `PARTS` is 2.
type Sums<const PARTS: usize> = [Lanes<f64>; PARTS];

impl<'a> ProductTile<'a> {
    /// `logs` spans those of `x`, and of `y`. `None` if two doubles may not hold a sum.
    pub fn new(
        dot: &'a DotModel,
        [x, y]: [&'a [u32]; 2],
        length: usize,
        logs: [RangeInclusive<i64>; 2],
    ) -> Option<Self> {
        let shape = &dot.shape;
        let [(x_low, x_high), (y_low, y_high)] =
            logs.map(|logs| (logs.start() >> shape.f, logs.end() >> shape.f));
        let last_place = x_low + y_low - i64::from(shape.product_bits);
        let (unit, growth) = (last_place.max(shape.lsb), length.next_power_of_two().ilog2());
        let sum_bits = x_high + y_high + 2 - unit + i64::from(growth);
        // Each rounding error is at most 2^(`sum_bits` - 51), and they too must add exactly.
        let is_exact = sum_bits - 51 + i64::from(growth) <= EXACT_BITS;
        let top_exponent = x_high + y_high - i64::from(shape.product_bits) - unit;
        is_exact.then_some(Self {
            x,
            y,
            length,
            fields: Fields::of(&dot.model),
            f: shape.f,
            antilogs: dot.antilogs()?,
            tops: [x_high as i32, y_high as i32],
            top_exponents: [0, top_exponent.clamp(MIN_EXPONENT.into(), 1023) as i32],
            unit,
            cuts_terms: unit > last_place,
            sum_bits,
        })
    }

    /// The sums, row by row.
    pub fn counts(&self, instructions: Arch) -> Vec<i128> {
        instructions.dispatch(self)
    }

    #[inline(always)]
    fn unpack(&self, words: &[u32], side: usize) -> Factors {
        let mut padded = [0; LANES];
        match words.first_chunk() {
            Some(whole) => padded = *whole,
            None => padded[..words.len()].copy_from_slice(words),
        }
        let (mut factors, fraction_mask) = (Factors::default(), (1 << self.f) - 1);
        for (lane, word) in (0..LANES).zip(padded) {
            let (sign, log) = self.fields.split(word);
            let below_top = (log as i32).wrapping_shr(self.f).wrapping_sub(self.tops[side]);
            let exponent = below_top.clamp(-1023, 0).wrapping_add(self.top_exponents[side]);
            let field = exponent.max(MIN_EXPONENT).wrapping_add(1023);
            let top_bits = field as u32 | u32::from(sign != 0) << 11;
            let top_bits = if self.fields.holds(log) { top_bits } else { 0 };
            factors.powers[lane] = f64::from_bits(u64::from(top_bits) << 52);
            factors.fractions[lane] = (log as u32 & fraction_mask) as u16;
        }
        factors
    }

    /// The terms of some columns' words with a word in the top octave of `x`.
    #[inline(always)]
    fn terms(&self, fraction: usize, columns: &Factors) -> Lanes<f64> {
        let antilogs = &self.antilogs[fraction..][..ANTILOG_WINDOW];
        let mut terms = [0.0; LANES];
        for lane in 0..LANES {
            terms[lane] = columns.powers[lane] * antilogs[usize::from(columns.fractions[lane])];
        }
        terms
    }

    /// Adds a few terms to each row's sums. `right` has the columns' words for each of those terms.
    /// Unless `listed` is empty, it takes each term for every fraction that a row may have.
    #[inline(always)]
    fn pass<const PARTS: usize, const CUTS: bool>(
        &self,
        left: &[Factors],
        right: &[Factors],
        listed: &mut [Terms],
        sums: &mut [Sums<PARTS>],
    ) {
        let fractions = 1 << self.f;
        for (listed, columns) in listed.chunks_exact_mut(fractions).zip(right) {
            for (fraction, terms) in listed.iter_mut().enumerate() {
                terms.0 = self.terms(fraction, columns);
            }
        }
        // A fixed count of terms lets the loop be unrolled, so those past the end are zeros.
        listed.iter_mut().skip(right.len() * fractions).for_each(|terms| *terms = Terms::default());
        for (row, sums) in left.iter().zip(sums) {
            let mut running = *sums;
            if listed.is_empty() {
                for (term, columns) in (0..DEPTH).zip(right) {
                    let terms = self.terms(row.fractions[term].into(), columns);
                    add::<PARTS, CUTS>(&mut running, &terms, row.powers[term]);
                }
            } else {
                for term in 0..DEPTH {
                    let first = term.wrapping_mul(fractions);
                    let terms = &listed[first.wrapping_add(row.fractions[term].into())];
                    add::<PARTS, CUTS>(&mut running, &terms.0, row.powers[term]);
                }
            }
            *sums = running;
        }
    }

    #[inline(always)]
    fn counts_with<const PARTS: usize, const CUTS: bool>(&self) -> Vec<i128> {
        let (length, fractions) = (self.length, 1 << self.f);
        let (rows, columns) = (self.x.len() / length, self.y.len() / length);
        // With this offset a running sum stays in one octave, and above every term.
        let offset = if PARTS == 2 { 6.0 * power_of_two(self.sum_bits) } else { 0.0 };
        let mut start: Sums<PARTS> = [[0.0; LANES]; PARTS];
        start[0] = [offset; LANES];
        let mut sums = vec![start; rows * columns.div_ceil(LANES)];
        // If many rows share a fraction, its terms are looked up once and listed.
        let mut listed =
            vec![Terms::default(); if rows >= 2 * fractions { DEPTH * fractions } else { 0 }];
        let mut left = vec![Factors::default(); rows * length.min(PANEL).div_ceil(DEPTH)];
        for first in (0..length).step_by(PANEL) {
            let panel = first..length.min(first + PANEL);
            for (row, words) in self.x.chunks(length).enumerate() {
                for (pass, words) in words[panel.clone()].chunks(DEPTH).enumerate() {
                    left[pass * rows + row] = self.unpack(words, 0);
                }
            }
            for (tile, sums) in self.y.chunks(LANES * length).zip(sums.chunks_mut(rows)) {
                for (first, left) in panel.clone().step_by(DEPTH).zip(left.chunks(rows)) {
                    let mut right = [Factors::default(); DEPTH];
                    for (lane, column) in (0..LANES).zip(tile.chunks(length)) {
                        let column = self.unpack(&column[first..], 1);
                        for (term, factors) in right.iter_mut().enumerate() {
                            factors.powers[lane] = column.powers[term];
                            factors.fractions[lane] = column.fractions[term];
                        }
                    }
                    let right = &right[..DEPTH.min(length - first)];
                    self.pass::<PARTS, CUTS>(left, right, &mut listed, sums);
                }
            }
        }
        let coarse = if PARTS == 2 { self.sum_bits - 50 } else { 0 };
        let mut counts = vec![0; rows * columns];
        for (row, counts) in counts.chunks_mut(columns).enumerate() {
            for (tile, counts) in counts.chunks_mut(LANES).enumerate() {
                let sums = &sums[tile * rows + row];
                for (lane, count) in (0..LANES).zip(counts) {
                    let high = ((sums[0][lane] - offset) * power_of_two(-coarse)) as i64;
                    let low = sums.get(1).map_or(0, |low| low[lane] as i64);
                    *count = (i128::from(high) << coarse) + i128::from(low);
                }
            }
        }
        counts
    }
}

impl WithSimd for &ProductTile<'_> {
    type Output = Vec<i128>;

    /// All that it calls is inlined, and so compiled for these instructions.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<i128> {
        match (self.sum_bits <= EXACT_BITS, self.cuts_terms) {
            (true, false) => self.counts_with::<1, false>(),
            (true, true) => self.counts_with::<1, true>(),
            (false, false) => self.counts_with::<2, false>(),
            (false, true) => self.counts_with::<2, true>(),
        }
    }
}

#[inline(always)]
fn add<const PARTS: usize, const CUTS: bool>(
    sums: &mut Sums<PARTS>,
    terms: &Lanes<f64>,
    power: f64,
) {
    for lane in 0..LANES {
        let term = if CUTS { (terms[lane] * power).trunc() } else { terms[lane] * power };
        let sum = sums[0][lane] + term;
        if PARTS == 2 {
            sums[PARTS - 1][lane] += term - (sum - sums[0][lane]);
        }
        sums[0][lane] = sum;
    }
}

/// The exponent must be that of a normal double.
#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
