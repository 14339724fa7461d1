//! The sums that a dot unit is tried on.

use crate::design::{DotOutput, DotShape};
use crate::model::{DotRules, Pair, Value};
use crate::support::error::counted;
use crate::unit::{Played, StimulusDriver};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use std::ops::RangeInclusive;

/// Up to these widths of a word, every pair of words is tried, or else every log of a product.
const MAX_PAIRED_BITS: u32 = 9;
const MAX_SWEPT_BITS: u32 = 20;
/// The most terms of one sum, in the usual sweep and in the full one.
const MAX_TERMS: [u64; 2] = [1 << 20, 1 << 26];
/// Past this many lanes times products, a sweep puts several products in each beat.
const MAX_LANE_CYCLES: u64 = 1 << 22;

pub(super) struct Sums<'a, 'f> {
    rules: DotRules<'a>,
    shape: &'a DotShape,
    driver: &'a mut StimulusDriver<'f>,
    /// The least and greatest log of a product.
    logs: RangeInclusive<i64>,
}

impl<'a, 'f> Sums<'a, 'f> {
    pub fn new(rules: DotRules<'a>, driver: &'a mut StimulusDriver<'f>) -> Self {
        let logs = 2 * driver.design().min()..=2 * driver.design().max();
        Self { rules, shape: rules.shape, driver, logs }
    }

    fn clamped(&self, log: i64) -> i64 {
        log.clamp(*self.logs.start(), *self.logs.end())
    }

    /// Random factors of the product nearest to ±b^log.
    fn factors(&mut self, negative: bool, log: i64) -> Pair {
        let (design, log) = (self.driver.design(), self.clamped(log));
        let x = self
            .driver
            .random
            .i64(design.min().max(log - design.max())..=design.max().min(log - design.min()));
        let sign = self.driver.random.bool();
        (self.driver.word(sign, x), self.driver.word(sign ^ negative, log - x))
    }

    /// The logs of the products that touch the window, and of an octave more on each side.
    fn near_window(&self) -> RangeInclusive<i64> {
        self.clamped((self.shape.lsb - 2) << self.shape.f)
            ..=self.clamped((self.shape.msb + 1) << self.shape.f)
    }

    /// The log of the largest term, if any product fits the window.
    fn largest(&self) -> i64 {
        let (mut fits, mut too_large) = (*self.logs.start(), self.logs.end() + 1);
        while too_large - fits > 1 {
            let middle = fits.midpoint(too_large);
            if self.shape.window_of(middle).1 <= self.shape.msb {
                fits = middle
            } else {
                too_large = middle
            }
        }
        fits
    }

    /// One sum's beats, with its first pair in `first_lane` and zeros in the spare lanes.
    fn operation(&self, pairs: &[Pair], first_lane: u32) -> Vec<u32> {
        let lanes = self.shape.lanes as usize;
        let first_lane = (first_lane % self.shape.lanes) as usize;
        let (beats, words) = ((first_lane + pairs.len()).div_ceil(lanes), 1 + 2 * lanes);
        let mut operation = vec![self.rules.model.clip(Value::Zero).word; beats * words];
        (0..beats).for_each(|beat| operation[beat * words] = u32::from(beat + 1 == beats));
        for (place, &(x, y)) in (first_lane..).zip(pairs) {
            let index = place / lanes * words + 1 + place % lanes;
            (operation[index], operation[index + lanes]) = (x, y);
        }
        operation
    }

    fn play(&mut self, pairs: &[Pair], first_lane: u32) -> Played {
        let operation = self.operation(pairs, first_lane);
        self.driver.play(&operation)
    }

    fn play_logs(&mut self, terms: &[(bool, i64)], first_lane: u32) -> Played {
        let pairs: Vec<Pair> =
            terms.iter().map(|&(negative, log)| self.factors(negative, log)).collect();
        self.play(&pairs, first_lane)
    }

    pub fn corners(&mut self) -> Played {
        let (shape, largest, words) = (self.shape, self.largest(), self.driver.corner_words());
        let pairs = words.iter().flat_map(|&x| words.iter().map(move |&y| (x, y)));
        (0..).zip(pairs).try_for_each(|(lane, pair)| self.play(&[pair], lane))?;

        let whole_from = shape.lsb + i64::from(shape.product_bits);
        let edges = [shape.lsb, whole_from, shape.msb].map(|octave| octave << shape.f);
        let nan = self.rules.model.clip(Value::Invalid).word;
        for lane in 0..shape.lanes {
            for log in edges.into_iter().chain([largest]).flat_map(|edge| edge - 1..=edge + 1) {
                [false, true]
                    .into_iter()
                    .try_for_each(|negative| self.play_logs(&[(negative, log)], lane))?;
            }
            // A NaN outranks an overflow, and neither may reach the next sum.
            let (large, small) = (self.factors(false, largest + 1), self.factors(true, largest));
            for pairs in [
                &[(nan, small.1), small][..],
                &[small],
                &[large, (small.0, nan)],
                &[large, small],
                &[small],
            ] {
                self.play(pairs, lane)?;
            }
        }

        // Each bit less the lowest, and back: a borrow and a carry of every length.
        let (least, near) = (shape.lsb << shape.f, self.near_window());
        for (lane, octave) in (0..).zip(near.start() >> shape.f..=near.end() >> shape.f) {
            let log = octave << shape.f;
            for negative in [false, true] {
                let terms = [
                    (negative, log),
                    (!negative, least),
                    (negative, least),
                    (!negative, log),
                    (!negative, least),
                ];
                (2..=terms.len()).try_for_each(|count| self.play_logs(&terms[..count], lane))?;
            }
        }
        Ok(())
    }

    /// Says what it took in.
    pub fn sweep(&mut self, is_full: bool) -> Played<String> {
        let (design, f) = (self.driver.design(), self.shape.f);
        let products = if design.width() <= MAX_PAIRED_BITS {
            let (width, mask) = (design.width(), design.word_mask());
            self.each_product(1 << (2 * width), |_, index| {
                (index as u32 & mask, index as u32 >> width)
            })?;
            "every product"
        } else if design.width() <= MAX_SWEPT_BITS {
            self.each_log(self.logs.clone())?;
            "every log sum"
        } else if is_full {
            self.each_log(self.near_window())?;
            "every log sum that touches the window"
        } else {
            let (largest, near) = (self.largest(), self.near_window());
            self.each_log(self.clamped(largest - (1 << f) + 1)..=largest)?;
            let first = near.start() >> f;
            self.each_product(64 * ((near.end() >> f) - first + 1) as u64, |sums, index| {
                let log = (first + index as i64 / 64) << f | sums.driver.random.i64(0..1 << f);
                sums.factors(index % 2 == 0, log)
            })?;
            "every fraction and every exponent of a log sum"
        };
        Ok(format!("{products}, and {}", self.long_sums(MAX_TERMS[usize::from(is_full)])?))
    }

    fn each_log(&mut self, logs: RangeInclusive<i64>) -> Played {
        let count = (logs.end() - logs.start() + 1) as u64;
        self.each_product(count, |sums, index| {
            let negative = sums.driver.random.bool();
            sums.factors(negative, logs.start() + index as i64)
        })
    }

    fn each_product(&mut self, count: u64, pair: impl Fn(&mut Self, u64) -> Pair) -> Played {
        let lanes = self.shape.lanes;
        let together = (count * u64::from(lanes) / MAX_LANE_CYCLES).clamp(1, lanes.into());
        for (lane, first) in (0..lanes).cycle().zip((0..count).step_by(together as usize)) {
            let mut pairs: Vec<Pair> =
                (first..count.min(first + together)).map(|index| pair(self, index)).collect();
            self.play(&pairs, lane)?;
            // Where terms are cut, the first lane is not built as the others are.
            if self.shape.cuts_terms && lanes > 1 && together == 1 {
                self.play(&pairs, u32::from(lane == 0))?;
            }
            // A word hides a mantissa's last bits, until its neighbour is taken from it.
            if self.shape.output == DotOutput::Word {
                let products: Vec<_> =
                    pairs.iter().filter_map(|&pair| self.rules.product(pair)).collect();
                pairs.extend(
                    products.into_iter().map(|(negative, log)| self.factors(!negative, log - 1)),
                );
                self.play(&pairs, lane)?;
            }
        }
        Ok(())
    }

    /// Sums of `--max-terms`, and at each end of the accumulator. Says which were short enough to play.
    fn long_sums(&mut self, most: u64) -> Played<String> {
        let (shape, largest) = (self.shape, self.largest());
        let term = self
            .rules
            .magnitude(largest, self.rules.mantissa(largest))
            .filter(|term| term.bits() > 0);
        let room = term
            .and_then(|term| ((BigInt::from(1) << (shape.accumulator_bits() - 1)) / term).to_u64());
        let (room, full) = (room.filter(|&room| room <= 2 * most), shape.max_terms.min(most));
        for negative in [false, true] {
            let terms = |count: u64, negative: bool| vec![(negative, largest); count as usize];
            self.play_logs(&terms(full, negative), 0)?;
            self.play_logs(
                &[terms(full / 2 + 1, negative), terms(full / 2 + 1, !negative)].concat(),
                0,
            )?;
            let Some(room) = room else { continue };
            self.play_logs(&terms(room, negative), 0)?;
            self.play_logs(&terms(room + 1, negative), 0)?;
            // Out and back in, and then right round to where a narrower sum would seem in range.
            let beat = u64::from(shape.lanes);
            self.play_logs(
                &[terms(room + beat, negative), terms(2 * beat, !negative)].concat(),
                0,
            )?;
            self.play_logs(&terms(4 * room + 4, negative), 0)?;
            self.play_logs(&terms(1, negative), 0)?;
        }
        let overflow = if room.is_some() {
            " and past the accumulator"
        } else {
            ", too few to overflow the accumulator"
        };
        Ok(format!("sums of {}{overflow}", counted(full, "term")))
    }

    /// Most sums are short, with terms that fit the window, and some cancel.
    pub fn draw(&mut self) -> Vec<u32> {
        let (shape, near) = (self.shape, self.near_window());
        let max_beats = 1 << self.driver.random.u32(..5);
        let count = self.driver.random.u32(1..=shape.lanes * max_beats);
        let top = self.clamped((shape.msb << shape.f) - 1).max(*near.start());
        let centre = self.driver.random.i64(*near.start()..=top);
        let reach = 1 << self.driver.random.u32(..shape.f + 8);
        let (distribution, bias) = (self.driver.distribution(), self.driver.random.u8(..));
        let mut terms: Vec<(bool, i64)> = Vec::new();
        for _ in 0..count {
            let random = &mut self.driver.random;
            terms.push((
                random.u8(..) < bias,
                random.i64((centre - reach).max(*near.start())..=(centre + reach).min(top)),
            ));
        }
        if self.driver.random.u8(..4) == 0 {
            terms.extend_from_within(self.driver.random.usize(..2)..);
            terms[count as usize..].iter_mut().for_each(|term| term.0 = !term.0);
            self.driver.random.shuffle(&mut terms);
        }
        let mut pairs: Vec<Pair> =
            terms.into_iter().map(|(negative, log)| self.factors(negative, log)).collect();
        if self.driver.random.u8(..4) == 0 {
            let place = self.driver.random.usize(..pairs.len());
            pairs[place] =
                (self.driver.random_word(distribution), self.driver.random_word(distribution));
        }
        let first_lane = self.driver.random.u32(..shape.lanes);
        self.operation(&pairs, first_lane)
    }
}
