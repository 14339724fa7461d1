//! Matrix products, in blocks on all cores. The vector loop gives the sums, and the extreme logs of
//! each row show which of those raise no flag. The rest are added term by term.

use super::DotModel;
use super::accumulator::{Accumulator, Leading};
use super::simd::{LANES, ProductTile};
use crate::model::kernels::Fields;
use crate::model::{Flag, Outcome, Words};
use crate::support::error::{Result, refuse};
use pulp::Arch;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// The most rows and columns of a block, whose running sums then stay in a core's cache.
const BLOCK: [usize; 2] = [256, 256];
/// The fewest terms that are worth a thread.
const MIN_TERMS_PER_THREAD: usize = 1 << 17;

/// Sums that are not rounded to words, element by element.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Accumulators {
    /// Each sum as a double, or NaN if it is flagged.
    pub values: Vec<f64>,
    /// Each sum's flag, as [`Flag::bits`] gives it.
    pub flags: Vec<u8>,
}

/// What is known of a row before it is multiplied.
#[derive(Clone, Copy)]
struct Summary {
    /// The extreme logs. `low` is above `high` if there is none.
    low: i64,
    high: i64,
    has_nan: bool,
    /// Bounds log2 of the Euclidean norm, if the row is so long that the accumulator may overflow.
    norm: Option<f64>,
}

pub(super) fn check_rows(slices: [usize; 2], length: usize) -> Result<()> {
    if length == 0 || slices.iter().any(|count| !count.is_multiple_of(length)) {
        refuse!(
            "slices of {} and {} words are not rows of {length}: give whole rows of one word or more",
            slices[0],
            slices[1]
        );
    }
    Ok(())
}

impl DotModel {
    /// The word for each row of `x` with each row of `y`, where a row has `length` words. So it is
    /// the matrix product of `x` and the transpose of `y`, row by row.
    pub fn matrix_product(&self, x: &[u32], y: &[u32], length: usize) -> Result<Words> {
        check_rows([x.len(), y.len()], length)?;
        self.prepare_logs(x.len() / length * (y.len() / length));
        let word = |sum, _, _| {
            let Outcome { word, flag } = self.word(sum, |log| log);
            (word, Flag::bits(flag))
        };
        let (words, flags) = self.each_sum([x, y], length, Arch::new(), word);
        Ok(Words { words, flags })
    }

    /// As [`Self::matrix_product`], but each sum is the nearest double to the accumulator, which
    /// `--output fixed` gives.
    pub fn matrix_accumulators(&self, x: &[u32], y: &[u32], length: usize) -> Result<Accumulators> {
        check_rows([x.len(), y.len()], length)?;
        Ok(self.doubles([x, y], length, |sum, _, _| sum.to_f64()))
    }

    /// `value` takes each sum that has no flag, with its row and column.
    pub(super) fn doubles(
        &self,
        operands: [&[u32]; 2],
        length: usize,
        value: impl Fn(Leading, usize, usize) -> f64 + Sync,
    ) -> Accumulators {
        let double = |sum: Accumulator, row, column| {
            (sum.map_or(f64::NAN, |sum| value(sum, row, column)), Flag::bits(sum.err()))
        };
        let (values, flags) = self.each_sum(operands, length, Arch::new(), double);
        Accumulators { values, flags }
    }

    /// What `finish` makes of each sum, its row and its column: a result and its flag.
    fn each_sum<T: Copy + Default + Send>(
        &self,
        [x, y]: [&[u32]; 2],
        length: usize,
        instructions: Arch,
        finish: impl Fn(Accumulator, usize, usize) -> (T, u8) + Sync,
    ) -> (Vec<T>, Vec<u8>) {
        let (rows, columns) = (x.len() / length, y.len() / length);
        let mut results = vec![T::default(); rows * columns];
        let mut flags = vec![0; rows * columns];
        if results.is_empty() {
            return (results, flags);
        }
        let [height, width] = block_shape(rows, columns, length);
        // Each block gets its own piece of every row that it covers.
        let mut blocks = Vec::new();
        let bands = results.chunks_mut(height * columns).zip(flags.chunks_mut(height * columns));
        for (top, (results, flags)) in (0..).step_by(height).zip(bands) {
            let first = blocks.len();
            blocks.extend((0..columns).step_by(width).map(|left| (top, left, Vec::new())));
            for (results, flags) in results.chunks_mut(columns).zip(flags.chunks_mut(columns)) {
                let pieces = results.chunks_mut(width).zip(flags.chunks_mut(width));
                blocks[first..]
                    .iter_mut()
                    .zip(pieces)
                    .for_each(|(block, piece)| block.2.push(piece));
            }
        }
        let summaries = [x, y].map(|words| self.summaries(words, length, instructions));
        blocks.into_par_iter().for_each(|(top, left, mut pieces)| {
            let ranges = [top..rows.min(top + height), left..columns.min(left + width)];
            let words = [0, 1]
                .map(|side| &[x, y][side][ranges[side].start * length..ranges[side].end * length]);
            let known = [0, 1].map(|side| &summaries[side][ranges[side].clone()]);
            self.block(words, known, instructions, |sum, row, column| {
                let (results, flags) = &mut pieces[row];
                (results[column], flags[column]) = finish(sum, top + row, left + column);
            });
        });
        (results, flags)
    }

    /// Gives `put` each sum of a block, with its row and column.
    fn block(
        &self,
        [x, y]: [&[u32]; 2],
        [rows, columns]: [&[Summary]; 2],
        instructions: Arch,
        mut put: impl FnMut(Accumulator, usize, usize),
    ) {
        let length = x.len() / rows.len();
        // The vector loop runs across the columns, so a narrow block is turned on its side.
        let is_turned = columns.len() < LANES.min(rows.len());
        let (words, sides, strides) = match is_turned {
            false => ([x, y], [rows, columns], [columns.len(), 1]),
            true => ([y, x], [columns, rows], [1, rows.len()]),
        };
        let block = match sides.map(span) {
            [Some(x), Some(y)] if sides[1].len() >= LANES / 4 => {
                ProductTile::new(self, words, length, [x, y])
            }
            _ => None,
        };
        let counts = block.map(|block| (block.counts(instructions), block.unit));
        let first_large = counts.as_ref().map_or(i64::MIN, |_| self.first_large_log());
        for (row, (x, of_x)) in x.chunks(length).zip(rows).enumerate() {
            for (column, (y, of_y)) in y.chunks(length).zip(columns).enumerate() {
                let top = match of_x.high + of_y.high {
                    top if top < first_large || counts.is_none() => top,
                    _ => self.greatest_product(x, y),
                };
                let sum = match &counts {
                    _ if of_x.has_nan || of_y.has_nan => Err(Flag::Invalid),
                    Some(_) if top >> self.shape.f >= self.shape.msb => Err(Flag::Overflow),
                    Some((counts, unit))
                        if top < first_large && self.cannot_overflow(of_x, of_y) =>
                    {
                        Ok(Leading::new(counts[row * strides[0] + column * strides[1]], *unit))
                    }
                    _ => self.accumulator(&self.quick_total(x, y)),
                };
                put(sum, row, column);
            }
        }
    }

    fn summaries(&self, words: &[u32], length: usize, instructions: Arch) -> Vec<Summary> {
        let (fields, f) = (Fields::of(&self.model), self.shape.f);
        let summary = |row: &[u32]| {
            let (low, high, has_nan) = instructions.dispatch(
                #[inline(always)]
                || fields.extent(row),
            );
            let square = |&word: &u32| match fields.split(word).1 {
                log if fields.holds(log) => {
                    f64::from_bits(((1023 - (2 * ((high >> f) - (log >> f))).min(99)) as u64) << 52)
                }
                _ => 0.0,
            };
            let norm = || ((high >> f) + 1) as f64 + libm::log2(row.iter().map(square).sum()) / 2.0;
            Summary { low, high, has_nan, norm: (length as u64 > self.shape.max_terms).then(norm) }
        };
        let rows = words.par_chunks(length).with_min_len(MIN_TERMS_PER_THREAD.div_ceil(length));
        rows.map(summary).collect()
    }

    /// By Cauchy–Schwarz, no running sum exceeds the product of the norms.
    fn cannot_overflow(&self, x: &Summary, y: &Summary) -> bool {
        // The margin covers the rounding of the norms.
        let limit = (self.shape.lsb + i64::from(self.shape.accumulator_bits()) - 1) as f64 - 1e-3;
        x.norm.zip(y.norm).is_none_or(|(x, y)| x + y < limit)
    }

    /// The least log of a product that is too large for the window. A mantissa may round up to 2.
    pub(super) fn first_large_log(&self) -> i64 {
        let (shape, octave) = (&self.shape, 1 << self.shape.f);
        let rounds_up = |&fraction: &i64| self.rules().mantissa(fraction) >> shape.product_bits > 1;
        // A mantissa is within one unit of its true value, so only the last two units can round up.
        let doubtful = 1 + ((2 * octave) >> shape.product_bits);
        let find = || ((octave - doubtful).max(0)..octave).find(rounds_up).unwrap_or(octave);
        (shape.msb - 1) * octave + *self.lists.first_to_round_up.get_or_init(find)
    }

    /// The greatest log of a product, or far less than any if all are zero.
    fn greatest_product(&self, x: &[u32], y: &[u32]) -> i64 {
        let fields = Fields::of(&self.model);
        let log = |word| Some(fields.split(word).1).filter(|&log| fields.holds(log));
        let product = |(&x, &y)| log(x).zip(log(y)).map_or(i64::MIN, |(x, y)| x + y);
        x.iter().zip(y).map(product).max().unwrap_or(i64::MIN)
    }
}

/// The logs of some rows, unless they have none.
fn span(rows: &[Summary]) -> Option<RangeInclusive<i64>> {
    let with_logs = rows.iter().filter(|row| row.low <= row.high);
    Some(with_logs.clone().map(|row| row.low).min()?..=with_logs.map(|row| row.high).max()?)
}

/// The rows and columns of blocks that are about equal, and enough for every thread.
fn block_shape(rows: usize, columns: usize, length: usize) -> [usize; 2] {
    let worth = (rows * columns).saturating_mul(length) / MIN_TERMS_PER_THREAD;
    let wanted = worth.clamp(1, rayon::current_num_threads());
    let across = columns.div_ceil(BLOCK[1]);
    let down = rows.div_ceil(BLOCK[0]);
    // Narrower blocks cost less than lower ones, since the rows share a list of terms.
    let across = across.next_multiple_of(wanted.div_ceil(down)).min(columns.div_ceil(LANES));
    let down = down.max(wanted.div_ceil(across));
    [rows.div_ceil(down), columns.div_ceil(across).next_multiple_of(LANES)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::{Design, Dot, Format, Rounding};
    use crate::exact::Base;
    use crate::model::Value;
    use crate::model::dot::pairs;

    fn random_unit(random: &mut fastrand::Rng) -> DotModel {
        let f = [1, 2, 3, 4, 4, 5, 7, 10][random.usize(..8)];
        let design = Design::builder(Base::root_of_two(f).unwrap())
            .format([Format::Signed, Format::Xlns][random.usize(..2)])
            .width(f + random.u32(4..10))
            .rounding([Rounding::Nearest, Rounding::Faithful][random.usize(..2)]);
        let mut dot = Dot::new().product_bits(random.u32(1..=f + 4)).lanes(random.u32(1..5));
        if random.bool() {
            let msb = random.i64(-4..20);
            dot = dot.window(msb - random.i64(1..100), msb).max_terms(1 << random.u32(..8));
        }
        DotModel::new(&design.build().unwrap(), &dot).unwrap()
    }

    /// Logs in a random span, with its ends, zeros and NaNs among them.
    fn random_words(dot: &DotModel, count: usize, random: &mut fastrand::Rng) -> Vec<u32> {
        let design = dot.model.design();
        let high =
            (random.i64(-2 << dot.shape.f..5 << dot.shape.f)).clamp(design.min(), design.max());
        let low =
            (high - random.i64(0..1 << (dot.shape.f + random.clone().u32(..7)))).max(design.min());
        let (has_signs, nans) = (random.bool(), random.usize(..2));
        let word = |_| {
            let negative = has_signs && random.bool();
            let value = match random.usize(..400) {
                pick if pick < nans => Value::Invalid,
                ..40 => Value::Zero,
                40..120 => Value::Finite { negative, log: [low, high][random.usize(..2)] },
                _ => Value::Finite { negative, log: random.i64(low..=high) },
            };
            dot.model.clip(value).word
        };
        (0..count).map(word).collect()
    }

    #[test]
    fn every_instruction_set_gives_the_sums_of_the_plain_model() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut outcomes = [0; 5];
        for _ in 0..300 {
            let dot = random_unit(&mut random);
            let length = random.usize(1..80);
            let [rows, columns] = [random.usize(1..45), random.usize(1..36)];
            let [x, y] = [rows, columns].map(|rows| random_words(&dot, rows * length, &mut random));
            let both = |sum: Accumulator, _, _| {
                let word = dot.word(sum, |log| log);
                ((word.word, sum.map_or(0, |sum| sum.to_f64().to_bits())), Flag::bits(word.flag))
            };
            let [plain, best] =
                [Arch::Scalar, Arch::new()].map(|set| dot.each_sum([&x, &y], length, set, both));
            assert_eq!(plain, best);
            for _ in 0..30 {
                let (row, column) = (random.usize(..rows), random.usize(..columns));
                let (x, y) = (&x[row * length..][..length], &y[column * length..][..length]);
                let total = dot.rules().total(&pairs(x, y));
                let word = dot.rules().word(&total);
                let double = dot.accumulator(&total).map_or(0, |sum| sum.to_f64().to_bits());
                let at = row * columns + column;
                let expected = ((word.word, double), Flag::bits(word.flag));
                assert_eq!((best.0[at], best.1[at]), expected, "{:?}", dot.shape);
                outcomes[usize::from(expected.1)] += 1;
            }
        }
        assert!([0, 1, 2, 4].iter().all(|&flag| outcomes[flag] > 20), "{outcomes:?}");
    }

    /// The largest terms fill the first double, and the least must still count.
    #[test]
    fn the_vector_loop_is_exact_up_to_the_widest_span_that_it_takes() {
        let design =
            Design::builder(Base::root_of_two(3).unwrap()).format(Format::Signed).width(13);
        let dot = DotModel::new(&design.build().unwrap(), &Dot::new().window(-200, 9)).unwrap();
        let word = |log| dot.model.clip(Value::Finite { negative: false, log }).word;
        let mut taken = 0;
        for low in (-800..0).step_by(3) {
            for small in [1, 32, 63] {
                let x = [vec![word(7); 64 - small], vec![word(low); small]].concat();
                let y = [word(7); 64];
                let Some(block) = ProductTile::new(&dot, [&x, &y], 64, [low..=7, 7..=7]) else {
                    continue;
                };
                let count = num_bigint::BigInt::from(block.counts(Arch::new())[0]);
                assert_eq!(count << (block.unit + 200), dot.reference_sum(&x, &y).unwrap().fixed);
                taken += 1;
            }
        }
        assert!((600..800).contains(&taken), "{taken}");
    }
}
