//! Sums of products, accumulated exactly and rounded once.

mod accumulator;
mod evaluation;
mod limbs;
mod matrix;
mod means;
mod rules;
mod scaling;
mod simd;

pub use evaluation::DotEvaluation;
pub use matrix::Accumulators;
pub(crate) use rules::{DotRules, Pair, Total};
pub use scaling::{ScaledMatrix, Scaling};

use super::{Flag, Model};
use crate::design::{Design, Dot, DotOutput, DotShape};
use crate::support::error::{Result, refuse};
use crate::tables::{Request, Table};
use num_bigint::BigInt;
use std::sync::{Arc, OnceLock};

/// What a dot unit must give, bit for bit. Only under `faithful` does it read the hardware's tables.
///
/// ```
/// use lns_alu::{Base, Design, Dot, DotModel, Format};
///
/// let design = Design::builder(Base::root_of_two(10)?).format(Format::Signed).build()?;
/// let dot = DotModel::new(&design, &Dot::new())?;
/// let x = dot.model().encode_slice(&[1024.0, 0.125, -1024.0]).words;
/// let y = dot.model().encode_slice(&[32.0, 0.125, 32.0]).words;
/// assert_eq!(dot.model().to_f64(dot.sum(&x, &y)?.word), 1.0 / 64.0);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DotModel {
    model: Model,
    shape: DotShape,
    /// Empty unless the design is faithful.
    fitted: Arc<[Table]>,
    lists: Arc<Lists>,
}

/// Mantissas of a higher precision are too many to list.
const MAX_LISTED_PRECISION: u32 = 16;

/// Each is filled when it is first worth having.
#[derive(Debug, Default)]
struct Lists {
    /// The mantissa for each sum of two fractions, doubled if they carry.
    antilogs: OnceLock<Vec<f64>>,
    /// The table of logs.
    shortfalls: OnceLock<Vec<i64>>,
    /// The least fraction whose mantissa is 2, or one past the last.
    first_to_round_up: OnceLock<i64>,
}

/// A sum, as each kind of output gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DotSum {
    /// The result with `--output word`.
    pub word: u32,
    /// The result with `--output fixed`: a count of 2^LSB.
    pub fixed: BigInt,
    /// The flag that goes with the output that the settings chose.
    pub flag: Option<Flag>,
}

impl DotModel {
    /// Checks the settings against `design`. A faithful design at F = 23 takes some seconds to fit.
    pub fn new(design: &Design, dot: &Dot) -> Result<Self> {
        let shape = dot.shape(design)?;
        let requests =
            Request::for_dot(design, &shape, true).into_iter().filter(|_| shape.is_faithful);
        let fitted =
            requests.map(|request| Table::build(request, design.table())).collect::<Result<_>>()?;
        Ok(Self { model: Model::without_fitted_sums(design), shape, fitted, lists: Arc::default() })
    }

    /// The model of the words. Under `faithful` it does not add.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// LSB and MSB.
    pub fn window(&self) -> (i64, i64) {
        (self.shape.lsb, self.shape.msb)
    }

    /// So many terms cannot overflow the accumulator.
    pub fn max_terms(&self) -> u64 {
        self.shape.max_terms
    }

    /// The width of the accumulator, and of a `fixed` result.
    pub fn accumulator_bits(&self) -> u32 {
        self.shape.accumulator_bits()
    }

    pub(crate) fn rules(&self) -> DotRules<'_> {
        DotRules { model: &self.model, shape: &self.shape, tables: &self.fitted }
    }

    /// The sum of the products of `x` and `y`, which fill the lanes in order, beat after beat.
    pub fn sum(&self, x: &[u32], y: &[u32]) -> Result<DotSum> {
        check_lengths(x, y)?;
        Ok(self.finish(self.quick_total(x, y)))
    }

    /// Works out the sum term by term in bignums, just as the arithmetic is specified. It is far slower.
    pub fn reference_sum(&self, x: &[u32], y: &[u32]) -> Result<DotSum> {
        check_lengths(x, y)?;
        Ok(self.finish(self.rules().total(&pairs(x, y))))
    }

    /// The least window that holds each of these products whole, if any is a number other than zero.
    pub fn window_for(&self, x: &[u32], y: &[u32]) -> Option<(i64, i64)> {
        let products = pairs(x, y).into_iter().filter_map(|pair| self.rules().product(pair));
        products
            .map(|(_, log)| self.shape.window_of(log))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    fn antilogs(&self) -> Option<&[f64]> {
        let f = self.shape.f;
        let antilog = |log: i64| (self.rules().mantissa(log) << (log >> f)) as f64;
        let list = || {
            let mut list = vec![0.0; (1 << f) + simd::ANTILOG_WINDOW];
            (0..2 << f).zip(&mut list).for_each(|(log, entry)| *entry = antilog(log));
            list
        };
        (f <= MAX_LISTED_PRECISION).then(|| &self.lists.antilogs.get_or_init(list)[..])
    }

    fn finish(&self, total: Total) -> DotSum {
        let outcome = self.rules().word(&total);
        let flag =
            if self.shape.output == DotOutput::Word { outcome.flag } else { total.failure() };
        DotSum { word: outcome.word, fixed: total.fixed(), flag }
    }
}

fn pairs(x: &[u32], y: &[u32]) -> Vec<Pair> {
    x.iter().copied().zip(y.iter().copied()).collect()
}

fn check_lengths(x: &[u32], y: &[u32]) -> Result<()> {
    if x.len() != y.len() {
        refuse!("slices of {} and {} words do not pair up: give one length", x.len(), y.len());
    }
    Ok(())
}
