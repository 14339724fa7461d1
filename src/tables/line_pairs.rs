//! Faithful Gaussian logs for standard cells, where a ROM's bits cost most.
//!
//! It is piecewise-linear interpolation. The input is normalised as a float is, and each octave of it
//! is cut into equal blocks. So the exponent and the leading bits are the address, with no directory.
//! A block is a pair of lines that meet at its middle, and so share one constant.

use super::{Request, bits_for};
use crate::exact::{Accuracy, Curve};
use std::ops::RangeInclusive;

/// Past this, polynomials of a higher degree are smaller.
const MAX_INPUT_BITS: u32 = 17;
const BLOCK_BITS: RangeInclusive<u32> = 1..=5;
const OFFSET_BITS: [u32; 4] = [4, 6, 8, 10];
const GUARD_BITS: RangeInclusive<u32> = 1..=3;
/// How far from the secant's slope the search goes, in units of the last stored bit.
const MAX_NUDGE: i64 = 6;

/// Puts the estimate on the scale of the other tables'. It is from sky130, at F = 5 to 13.
const OPTIMISM: f64 = 1.41;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PairWidths {
    /// Wider inputs give zero.
    pub input_bits: u32,
    /// After the leading bit, these pick the block and then the place in it.
    pub block_bits: u32,
    pub offset_bits: u32,
    /// Fraction bits of the sum.
    pub guard_bits: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Lane {
    /// The longest shift. A curve with no pole has a last zone for all the inputs that are still
    /// too small, as a float has its subnormals.
    pub most_shift: u32,
    pub has_subnormals: bool,
    /// Zone by zone from the greatest inputs, and block by block from the least. Each block has two slopes.
    pub constants: Vec<i64>,
    pub slopes: Vec<i64>,
}

#[derive(Clone, Debug)]
pub(crate) struct LinePairs {
    pub shape: PairWidths,
    pub lanes: Vec<Lane>,
}

/// The inputs of half a block that have one offset, and the least and greatest value that suit them all.
type Point = (u64, (i64, i64));

impl PairWidths {
    /// The slope's index, and the offset. That counts back from the block's end, so that slopes are positive.
    fn locate(&self, most_shift: u32, x: u64) -> (usize, u64) {
        let shift = (self.input_bits - bits_for(x)).min(most_shift);
        let kept = self.block_bits + self.offset_bits;
        let normal = (x << shift << kept) >> (self.input_bits - 1);
        let zone = shift + u32::from(normal >> kept == 0);
        let half = (normal & ((1 << kept) - 1)) >> (self.offset_bits - 1);
        (
            ((zone as usize) << (self.block_bits + 1)) + half as usize,
            !normal & ((1 << self.offset_bits) - 1),
        )
    }

    /// What is added to an offset, after which each two of its lower bits read as -1, 0, 1 or 2.
    pub fn recoding(&self) -> u64 {
        ((1 << (self.offset_bits - 2)) - 1) / 3
    }

    /// `slope` times the offset's distance from the middle, as a sum of truncated rows. The top row's
    /// digit is from -2 to 2, and a negative row is only inverted.
    fn product(&self, slope: i64, offset: u64) -> i64 {
        let recoded = (offset + self.recoding()) as i64;
        let row = |skipped: u32| {
            let bits = recoded >> (self.offset_bits - skipped - 2);
            let digit = if skipped == 0 { bits - 2 } else { (bits & 3) - 1 };
            (slope * digit + (digit >> 63)) >> (skipped + 2)
        };
        (0..self.offset_bits).step_by(2).map(row).sum()
    }

    /// The constants that suit all of `points` with this slope.
    fn constants(&self, points: &[Point], slope: i64) -> (i64, i64) {
        points.iter().fold((i64::MIN, i64::MAX), |(least, greatest), &(offset, (low, high))| {
            let product = self.product(slope, offset);
            (
                least.max((low << self.guard_bits) - product),
                greatest.min(((high + 1) << self.guard_bits) - 1 - product),
            )
        })
    }
}

impl LinePairs {
    pub(super) fn value(&self, lane: usize, x: u64) -> i64 {
        let (shape, lane) = (&self.shape, &self.lanes[lane]);
        if x >> shape.input_bits != 0 {
            return 0;
        }
        let (half, offset) = shape.locate(lane.most_shift, x.max(u64::from(!lane.has_subnormals)));
        (lane.constants[half / 2] + shape.product(lane.slopes[half], offset)) >> shape.guard_bits
    }

    /// The part of the table for only these lanes.
    pub(super) fn part(&self, lanes: &[usize]) -> Self {
        Self {
            shape: self.shape,
            lanes: lanes.iter().map(|&lane| self.lanes[lane].clone()).collect(),
        }
    }

    pub fn slope_bits(&self) -> u32 {
        bits_for(
            self.lanes
                .iter()
                .flat_map(|lane| &lane.slopes)
                .fold(1, |all, &slope| all | slope as u64),
        )
    }

    fn cost(&self, request: &Request) -> usize {
        let (costs, shape) = (&request.technology.costs, &self.shape);
        let (sum_bits, slope_bits) = (request.output_bits() + shape.guard_bits, self.slope_bits());
        // A word that repeats its neighbour's, or the octave's before, costs next to nothing.
        let rom = |words: &[i64], zone: usize, bits: u32| {
            let is_new = |&at: &usize| {
                [1, zone].iter().all(|&back| at < back || words[at] != words[at - back])
            };
            costs.rom_in_logic((0..words.len()).filter(is_new).count(), bits)
        };
        let blocks = 1 << shape.block_bits;
        let roms = self.lanes.iter().map(|lane| {
            rom(&lane.constants, blocks, sum_bits) + rom(&lane.slopes, 2 * blocks, slope_bits)
        });
        let rows = (0..shape.offset_bits)
            .step_by(2)
            .map(|skipped| slope_bits.saturating_sub(skipped).max(1));
        let layers =
            self.lanes.iter().map(|lane| bits_for(lane.most_shift.into())).max().unwrap_or(0);
        let estimate = roms.sum::<f64>()
            + f64::from(rows.sum::<u32>()) * (costs.row + costs.adder)
            + f64::from(sum_bits) * costs.adder
            + f64::from(layers * shape.input_bits) * costs.mux;
        (OPTIMISM * estimate) as usize
    }
}

/// The cheapest such table, if the request is for one and it costs less than `cost_to_beat`.
pub(super) fn search(request: &Request, cost_to_beat: usize) -> Option<LinePairs> {
    let input_bits = bits_for(request.lasts().into_iter().max()?);
    // Sums alone take few polynomials.
    let has_pole = request.curves.iter().any(Curve::is_singular);
    let suits =
        has_pole && !request.accuracy.is_exact() && !request.technology.costs.has_carry_chains;
    if !suits || !(4..=MAX_INPUT_BITS).contains(&input_bits) {
        return None;
    }
    let shapes = BLOCK_BITS.flat_map(|block_bits| {
        let with = move |offset_bits| {
            GUARD_BITS.map(move |guard_bits| PairWidths {
                input_bits,
                block_bits,
                offset_bits,
                guard_bits,
            })
        };
        OFFSET_BITS.into_iter().flat_map(with)
    });
    let fitted = |shape: PairWidths| {
        let lanes = request
            .curves
            .iter()
            .map(|&curve| Fit { shape, curve, accuracy: request.accuracy }.lane());
        let table = LinePairs { shape, lanes: lanes.collect::<Option<_>>()? };
        Some((table.cost(request), table))
    };
    shapes
        .filter_map(fitted)
        .min_by_key(|found| found.0)
        .filter(|found| found.0 < cost_to_beat)
        .map(|found| found.1)
}

struct Fit {
    shape: PairWidths,
    curve: Curve,
    accuracy: Accuracy,
}

impl Fit {
    /// Fits one lane, with as few zones as will do.
    fn lane(&self) -> Option<Lane> {
        let (deepest, has_subnormals) = (self.shape.input_bits - 1, !self.curve.is_singular());
        let mut shifts = if has_subnormals { 0..=deepest.min(7) } else { deepest..=deepest };
        shifts.find_map(|most_shift| {
            let mut lane =
                Lane { most_shift, has_subnormals, constants: Vec::new(), slopes: Vec::new() };
            let blocks =
                (most_shift as usize + 1 + usize::from(has_subnormals)) << self.shape.block_bits;
            (0..blocks).try_for_each(|block| self.add_block(&mut lane, block)).map(|()| lane)
        })
    }

    /// Where half a block starts among the inputs. In the low octaves that falls between two.
    fn start(&self, lane: &Lane, half: usize, steps: u64) -> f64 {
        let PairWidths { input_bits, block_bits, offset_bits, .. } = self.shape;
        let zone = (half >> (block_bits + 1)) as u32;
        let place = (half & ((2 << block_bits) - 1)) as u64;
        let leading = u64::from(zone <= lane.most_shift) << (block_bits + 1);
        let exponent =
            input_bits as i32 - 1 - (zone.min(lane.most_shift) + block_bits + offset_bits) as i32;
        libm::scalbn((((leading + place) << (offset_bits - 1)) + steps) as f64, exponent)
    }

    fn points(&self, lane: &Lane, half: usize) -> Vec<Point> {
        let point = |step: u64| {
            let [first, end] =
                [step, step + 1].map(|steps| self.start(lane, half, steps).ceil() as u64);
            let ends = || [first, end - 1].map(|x| self.curve.admissible(x, self.accuracy));
            // The curve falls, so the two ends settle all between.
            (first < end)
                .then(ends)
                .map(|[a, b]| (self.shape.locate(lane.most_shift, first).1, (a.0, b.1)))
        };
        (0..1 << (self.shape.offset_bits - 1)).filter_map(point).collect()
    }

    /// Each slope that suits half a block with the constants that it allows, the cheapest first. Near a
    /// pole every octave has about the same slopes, and equal words share their gates.
    fn lines(&self, lane: &Lane, half: usize) -> Vec<(i64, (i64, i64))> {
        let (points, steps) = (self.points(lane, half), 1 << (self.shape.offset_bits - 1));
        let [high, low] =
            [0, steps].map(|steps| self.curve.estimate(self.start(lane, half, steps)));
        // No row reads a slope's lowest bit.
        let secant = (libm::scalbn(high - low, self.shape.guard_bits as i32).round()) as i64;
        let mut slopes = Vec::from_iter(
            ((secant - MAX_NUDGE).max(0)..=secant + MAX_NUDGE).map(|slope| 2 * slope),
        );
        slopes.sort_by_key(|slope| std::cmp::Reverse(slope.trailing_zeros()));
        let octave_before =
            half.checked_sub(2 << self.shape.block_bits).map(|before| lane.slopes[before]);
        let lines = octave_before
            .into_iter()
            .chain(slopes)
            .map(|slope| (slope, self.shape.constants(&points, slope)));
        lines.filter(|(_, (least, greatest))| least <= greatest).collect()
    }

    fn add_block(&self, lane: &mut Lane, block: usize) -> Option<()> {
        let [first, second] = [2 * block, 2 * block + 1].map(|half| self.lines(lane, half));
        let pairs =
            first.iter().enumerate().flat_map(|a| second.iter().enumerate().map(move |b| (a, b)));
        let met = pairs.filter_map(|((i, &(a, ends)), (j, &(b, others)))| {
            let (least, greatest) = (ends.0.max(others.0), ends.1.min(others.1));
            (least <= greatest).then_some((i + j, [a, b], least, greatest))
        });
        let (_, slopes, least, greatest) = met.min_by_key(|pair| pair.0)?;
        let roundest = (0..40)
            .rev()
            .map(|zeros| greatest >> zeros << zeros)
            .find(|&constant| constant >= least);
        // A block with no input repeats the one that leaves its ROM an address bit less to read.
        let constant =
            if least == i64::MIN { lane.constants[block & (block - 1)] } else { roundest? };
        lane.constants.push(constant);
        lane.slopes.extend(slopes);
        Some(())
    }
}
