//! What a sum is held to besides the model's bits. Nothing here reads a table.

use super::signed_count;
use crate::design::{DotOutput, DotShape};
use crate::model::{DotRules, Flag, Pair, Total, Value};
use crate::unit::Outputs;
use num_bigint::BigUint;
use num_traits::{Signed, ToPrimitive};

/// A mantissa is within 2^-this of its product, relatively.
pub(super) fn mantissa_error_bits(shape: &DotShape) -> u32 {
    shape.product_bits + u32::from(!shape.is_faithful)
}

/// Whether `result` keeps the header's bound on the true sum of products.
pub(super) fn is_near_true_sum(rules: DotRules, pairs: &[Pair], result: &BigUint) -> bool {
    let shape = rules.shape;
    // In units of the accumulator's middle, all that it holds is in the range of doubles.
    let middle = shape.lsb + i64::from(shape.accumulator_bits() / 2);
    let scaled = |(negative, log): (bool, i64)| {
        let fraction = (log & ((1 << shape.f) - 1)) as f64 / f64::from(1 << shape.f);
        let octave = ((log >> shape.f) - middle).clamp(-2000, 2000) as i32;
        libm::scalbn(libm::exp2(fraction), octave) * if negative { -1.0 } else { 1.0 }
    };
    let unit = scaled((false, shape.lsb << shape.f));
    let products = pairs.iter().filter_map(|&pair| rules.product(pair)).map(scaled);
    let (count, sum, size) = products.fold((0.0, 0.0, 0.0), |(count, sum, size), product: f64| {
        (count + 1.0, sum + product, size + product.abs())
    });
    let (value, rounding) = match (shape.output, rules.model.decode(result.to_u32().unwrap_or(0))) {
        (DotOutput::Fixed, _) => {
            (signed_count(shape, result).to_f64().unwrap_or(f64::NAN) * unit, 0.0)
        }
        (DotOutput::Word, Value::Finite { negative, log }) => {
            (scaled((negative, log)), scaled((false, log + 1)) - scaled((false, log)))
        }
        (DotOutput::Word, Value::Zero) => (0.0, 0.0),
        (DotOutput::Word, Value::Invalid) => return false,
    };
    let relative = 0.5f64.powi(mantissa_error_bits(shape) as i32) + (count + 8.0) * f64::EPSILON;
    let cut = if shape.cuts_terms { count * unit } else { 0.0 };
    value.is_finite() && (value - sum).abs() <= relative * size + cut + rounding
}

/// Whether `outputs` lies between those of the faithful tables that give the least and greatest sums.
pub(super) fn is_admissible(rules: DotRules, pairs: &[Pair], outputs: &Outputs) -> bool {
    let (shape, model) = (rules.shape, rules.model);
    // A mantissa that would be too large for the window is taken only if both are.
    let total = |is_most: bool| {
        rules.total_with(pairs, |negative, log| {
            let [lesser, greater] = shape.mantissas(log);
            if negative != is_most && shape.window_of(log).1 <= shape.msb {
                greater
            } else {
                lesser
            }
        })
    };
    let (least, most) = (total(false), total(true));
    let mut logs = pairs.iter().filter_map(|&pair| rules.product(pair));
    let may_be_large = logs.any(|(_, log)| shape.window_of(log).1 > shape.msb);
    let failed_word =
        if shape.output == DotOutput::Word { model.clip(Value::Invalid).word } else { 0 };
    let failure = least.failure().or(most.failure()).or(may_be_large.then_some(Flag::Overflow));
    if failure.is_some() && *outputs == Outputs::single(failed_word, failure) {
        return true;
    }
    if least.has_nan || least.has_large_term {
        return false;
    }
    if shape.output == DotOutput::Fixed {
        return outputs.flag.is_none()
            && (least.sum..=most.sum).contains(&signed_count(shape, &outputs.values[0]));
    }
    let (curve, accuracy) = shape.sum_curve();
    let end = |total: &Total, is_upper: bool| {
        let shortfalls = |fraction| <[i64; 2]>::from(curve.admissible(fraction, accuracy));
        rules.word_with(&total.sum, |fraction| {
            shortfalls(fraction)[usize::from(total.sum.is_negative() == is_upper)]
        })
    };
    let (low, high, actual) = (end(&least, false), end(&most, true), outputs.outcome());
    let is_in_order = |x, y| model.compare(x, y).is_some_and(|order| order.is_le());
    let has_right_flag = match actual.flag {
        None => low != high || low.flag.is_none() || (least.sum..=most.sum).contains(&0.into()),
        Some(Flag::Underflow) => {
            model.decode(actual.word) == Value::Zero && (low != high || low == actual)
        }
        Some(_) => [low, high].contains(&actual),
    };
    is_in_order(low.word, actual.word) && is_in_order(actual.word, high.word) && has_right_flag
}
