//! Real matrices on the dot unit. Each row is scaled by a whole power of the base, which is one
//! integer add in hardware, and the accumulators are divided by the scales.

use super::accumulator::times_power_of_two;
use super::matrix::check_rows;
use super::{Accumulators, DotModel};
use crate::model::{Flag, Value};
use crate::support::error::{Result, refuse};
use rayon::prelude::*;
use std::ops::Range;

/// The values that one thread takes at a time.
const CHUNK: usize = 1 << 14;

/// Which values share a scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// Each row has its own.
    Vector,
    /// The whole matrix has one.
    Tensor,
    /// The values are encoded as they are.
    None,
}

impl std::str::FromStr for Scaling {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text {
            "vector" => Self::Vector,
            "tensor" => Self::Tensor,
            "none" => Self::None,
            _ => refuse!(
                "{} is not a scaling: use vector, tensor or none",
                crate::support::error::quoted(text)
            ),
        })
    }
}

/// The words for a real matrix, from [`DotModel::scale_rows`].
#[derive(Clone, Debug)]
pub struct ScaledMatrix {
    words: Vec<u32>,
    length: usize,
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    /// The scale's log.
    log: i64,
    /// The scale is this, from 1 to 2, times a power of two.
    significand: f64,
    is_finite: bool,
    flushed: usize,
    clipped: usize,
}

impl ScaledMatrix {
    /// The words that the dot unit takes, row by row.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// How many values were too small for the format, and became zero.
    pub fn flushed(&self) -> usize {
        self.rows.iter().map(|row| row.flushed).sum()
    }

    /// How many finite values were too large for the format. With a scale, none is.
    pub fn clipped(&self) -> usize {
        self.rows.iter().map(|row| row.clipped).sum()
    }
}

impl DotModel {
    /// The greatest whole power of the base that keeps the word for every value inside the format and
    /// below 2^(MSB/2), so that no product leaves the window. Values that are not finite do not
    /// count, and it is 1 if the rest are zero.
    pub fn scale(&self, values: &[f64]) -> Result<f64> {
        let log = self.scale_log(largest(values).0)?;
        let scale = times_power_of_two(self.significand(log), log >> self.shape.f);
        if !scale.is_normal() {
            refuse!(
                "the scale is about 2^{}, which a double cannot hold: give the design a window \
                 nearer to the values' squares",
                log >> self.shape.f
            );
        }
        Ok(scale)
    }

    /// Scales and encodes rows of `length` values. Each is rounded once, before its scale's log is added.
    ///
    /// ```
    /// use lns_alu::{Base, Design, Dot, DotModel, Format, Scaling};
    ///
    /// let design = Design::builder(Base::root_of_two(4)?).format(Format::Signed).width(8).build()?;
    /// let dot = DotModel::new(&design, &Dot::new().window(-8, 8))?;
    /// let x = dot.scale_rows(&[3000.0, 4000.0], 2, Scaling::Vector)?;
    /// let y = dot.scale_rows(&[0.002, 0.001], 2, Scaling::Vector)?;
    /// let product = dot.scaled_product(&x, 0..1, &y, 0..1)?;
    /// assert!((product.values[0] - 10.0).abs() < 0.5);
    /// # Ok::<(), lns_alu::Error>(())
    /// ```
    pub fn scale_rows(
        &self,
        values: &[f64],
        length: usize,
        scaling: Scaling,
    ) -> Result<ScaledMatrix> {
        check_rows([values.len(); 2], length)?;
        let shared = match scaling {
            Scaling::Vector => None,
            Scaling::Tensor => {
                let chunks = values.par_chunks(CHUNK).map(|chunk| largest(chunk).0);
                Some(self.scale_log(chunks.reduce(|| 0.0, f64::max))?)
            }
            Scaling::None => Some(0),
        };
        let mut words = vec![0; values.len()];
        let encode = |flags: &mut Vec<u8>, (values, words): (&[f64], &mut [u32])| {
            let (largest, is_finite) = largest(values);
            let log = shared.map_or_else(|| self.scale_log(largest), Ok)?;
            self.model.encode_run(values, log, words, flags);
            let count = |flag| flags.iter().filter(|&&bits| bits == Flag::bits(Some(flag))).count();
            let infinities =
                if is_finite { 0 } else { values.iter().filter(|v| v.is_infinite()).count() };
            let (flushed, clipped) = (count(Flag::Underflow), count(Flag::Overflow) - infinities);
            Ok(Row { log, significand: self.significand(log), is_finite, flushed, clipped })
        };
        let rows = values.par_chunks(length).zip(words.par_chunks_mut(length));
        let rows = rows.with_min_len(CHUNK.div_ceil(length)).map_init(|| vec![0; length], encode);
        let rows = rows.collect::<Result<_>>()?;
        Ok(ScaledMatrix { words, length, rows })
    }

    /// The accumulator for each of these rows of `x` with each of these rows of `y`, divided by their
    /// scales. A sum is invalid if one of its values was not finite. Both must come from this model.
    pub fn scaled_product(
        &self,
        x: &ScaledMatrix,
        x_rows: Range<usize>,
        y: &ScaledMatrix,
        y_rows: Range<usize>,
    ) -> Result<Accumulators> {
        let length = x.length;
        if y.length != length {
            refuse!("rows of {length} and {} values do not pair up: give one length", y.length);
        }
        let (Some(rows), Some(columns)) = (x.rows.get(x_rows.clone()), y.rows.get(y_rows.clone()))
        else {
            refuse!(
                "the matrices have {} and {} rows, so not {x_rows:?} and {y_rows:?}: give ranges inside them",
                x.rows.len(),
                y.rows.len()
            );
        };
        let words = [(x, x_rows), (y, y_rows)]
            .map(|(matrix, rows)| &matrix.words[rows.start * length..rows.end * length]);
        let mut sums = self.doubles(words, length, |sum, row, column| {
            let (row, column, (count, exponent)) = (&rows[row], &columns[column], sum.split());
            let octaves = (row.log >> self.shape.f) + (column.log >> self.shape.f);
            times_power_of_two(count / (row.significand * column.significand), exponent - octaves)
        });
        // An infinity is encoded as the largest word, and xlns has no NaN.
        if rows.iter().chain(columns).any(|row| !row.is_finite) {
            for (at, (value, flag)) in sums.values.iter_mut().zip(&mut sums.flags).enumerate() {
                if !(rows[at / columns.len()].is_finite && columns[at % columns.len()].is_finite) {
                    (*value, *flag) = (f64::NAN, Flag::bits(Some(Flag::Invalid)));
                }
            }
        }
        Ok(sums)
    }

    fn scale_log(&self, largest: f64) -> Result<i64> {
        let design = self.model.design();
        let top = ((self.first_large_log() - 1) >> 1).min(design.max());
        if top < design.min() {
            refuse!(
                "every product of two words is above the window {}..{}: raise its MSB",
                self.shape.lsb,
                self.shape.msb
            );
        }
        // The margin covers a caller who multiplies in floating point, and then encodes.
        let padded = (largest * (1.0 + 4.0 * f64::EPSILON)).min(f64::MAX);
        Ok(match self.model.unclipped_float(padded) {
            Value::Finite { log, .. } => top - log,
            _ => 0,
        })
    }

    /// The nearest double to b^`log`, less its whole octaves.
    fn significand(&self, log: i64) -> f64 {
        let fraction = log & ((1 << self.shape.f) - 1);
        self.model.value_to_f64(Value::Finite { negative: false, log: fraction })
    }
}

/// The largest finite magnitude, and whether all are finite.
fn largest(values: &[f64]) -> (f64, bool) {
    // The bits of magnitudes are in their order, with NaN last, and integers compare sooner.
    let magnitudes = values.iter().map(|value| value.abs().to_bits());
    match f64::from_bits(magnitudes.clone().max().unwrap_or(0)) {
        largest if largest.is_finite() => (largest, true),
        _ => {
            let finite = magnitudes.filter(|&bits| bits < f64::INFINITY.to_bits());
            (f64::from_bits(finite.max().unwrap_or(0)), false)
        }
    }
}
