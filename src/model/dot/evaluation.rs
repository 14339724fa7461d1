//! One dot product of numbers, beside its exact value.

use super::DotModel;
use crate::design::DotOutput;
use crate::exact::{Number, ratio_to_decimal};
use crate::model::Flag;
use crate::model::evaluation::{DIGITS, error};
use crate::support::error::{Result, hex, refuse};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use rayon::prelude::*;
use serde::Serialize;
use std::collections::BTreeMap;

/// A longer exact sum is cut to about this many bits before it is shown.
const MAX_EXACT_BITS: u64 = 1 << 12;
/// A count of a farther power of two is not written out.
const FARTHEST_SHOWN_PLACE: u64 = 1_000_000;

/// What a dot unit gives for two lists of numbers, and how far that is from the true value.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DotEvaluation {
    /// The number of pairs.
    pub terms: usize,
    /// The numbers that the format clipped.
    pub clipped: usize,
    /// The result of `--output word`.
    pub word: u32,
    /// The `result` port, in hex.
    pub hex: String,
    /// The result of `--output fixed`, in decimal: a count of 2^LSB.
    pub fixed: String,
    /// The flag on the port.
    pub flag: Option<Flag>,
    /// The result's value as a double.
    pub value: f64,
    /// The result's value to twelve digits.
    pub decimal: String,
    /// The true value, for the numbers as they were given. `None` if one is not finite.
    pub exact: Option<f64>,
    /// The true value to twelve digits.
    pub exact_decimal: Option<String>,
    /// The result less the true value.
    pub error: Option<f64>,
    /// That over the true value.
    pub relative_error: Option<f64>,
    /// The word's log less the true log.
    pub error_ulp: Option<f64>,
    /// The unit's LSB and MSB.
    pub window: (i64, i64),
    /// The least window that holds each of these products whole. `None` if all are zero.
    pub needed_window: Option<(i64, i64)>,
}

impl DotEvaluation {
    /// Converts the numbers to words, and sums their products.
    pub fn new(dot: &DotModel, x: &[Number], y: &[Number]) -> Result<Self> {
        if x.len() != y.len() {
            refuse!(
                "the lists have the lengths {} and {}: give two of one length",
                x.len(),
                y.len()
            );
        }
        let (model, shape) = (dot.model(), &dot.shape);
        let outcomes: Vec<_> =
            x.par_iter().chain(y).map(|number| model.encode(number.clone())).collect();
        let words: Vec<u32> = outcomes.iter().map(|outcome| outcome.word).collect();
        let (x_words, y_words) = words.split_at(x.len());
        let total = dot.quick_total(x_words, y_words);
        let (has_failed, sum) = (total.failure().is_some(), dot.finish(total));

        let is_word = shape.output == DotOutput::Word;
        let value = match is_word {
            _ if has_failed => None,
            true => model.to_rational(sum.word, 128),
            false => (shape.lsb.unsigned_abs() <= FARTHEST_SHOWN_PLACE)
                .then(|| BigRational::from_integer(2.into()).pow(shape.lsb as i32) * &sum.fixed),
        };
        let (decimal, double, port) = match is_word {
            true => (
                model.to_decimal(sum.word, DIGITS),
                model.to_f64(sum.word),
                hex(sum.word, model.design().width()),
            ),
            false => {
                let bits = shape.accumulator_bits();
                let count = format!("{} * 2^{}", sum.fixed, shape.lsb);
                let double = value.as_ref().and_then(ToPrimitive::to_f64).unwrap_or(f64::NAN);
                let port = hex(&sum.fixed & ((BigInt::from(1) << bits) - 1), bits);
                (
                    value.as_ref().map_or(count, |value| ratio_to_decimal(value, DIGITS)),
                    double,
                    port,
                )
            }
        };
        let exact = exact_sum(x, y);
        let difference = value.zip(exact.as_ref()).map(|(value, exact)| value - exact);
        let relative = difference.as_ref().zip(exact.as_ref().filter(|exact| !exact.is_zero()));
        let has_log = is_word && !has_failed;
        Ok(Self {
            terms: x.len(),
            clipped: outcomes.iter().filter(|outcome| outcome.flag.is_some()).count(),
            word: sum.word,
            hex: port,
            fixed: sum.fixed.to_string(),
            flag: sum.flag,
            value: double,
            decimal,
            exact: exact.as_ref().and_then(ToPrimitive::to_f64),
            exact_decimal: exact.as_ref().map(|exact| ratio_to_decimal(exact, DIGITS)),
            error: difference.as_ref().and_then(ToPrimitive::to_f64),
            relative_error: relative.and_then(|(difference, exact)| (difference / exact).to_f64()),
            error_ulp: exact
                .as_ref()
                .filter(|_| has_log)
                .and_then(|exact| error(model, sum.word, exact))
                .map(|errors| errors.0),
            window: dot.window(),
            needed_window: dot.window_for(x_words, y_words),
        })
    }
}

/// Fractions are joined pairwise and reduced only at the end, as a gcd takes quadratic time.
fn exact_sum(x: &[Number], y: &[Number]) -> Option<BigRational> {
    let mut by_denominator: BTreeMap<BigInt, BigInt> = BTreeMap::new();
    for pair in x.iter().zip(y) {
        let (Number::Finite(x), Number::Finite(y)) = pair else { return None };
        *by_denominator.entry(x.denom() * y.denom()).or_default() += x.numer() * y.numer();
    }
    let mut parts: Vec<(BigInt, BigInt)> = by_denominator.into_iter().collect();
    while parts.len() > 1 {
        let join = |pair: &[(BigInt, BigInt)]| match pair {
            [a, b] => (&a.0 * &b.0, &a.1 * &b.0 + &b.1 * &a.0),
            odd => odd[0].clone(),
        };
        parts = parts.par_chunks(2).map(join).collect();
    }
    let (denominator, numerator) = parts.pop().unwrap_or((1.into(), 0.into()));
    let surplus = denominator.bits().min(numerator.bits()).saturating_sub(MAX_EXACT_BITS);
    Some(if numerator.is_zero() {
        BigRational::zero()
    } else {
        BigRational::new(numerator >> surplus, denominator >> surplus)
    })
}
