//! Constant folding, in exact rationals.

use crate::graph::{Operation, WordOp};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// Longer values are not folded, so that a few lines cannot ask for huge numbers.
const MAX_BITS: u64 = 6400;

/// The value of plain arithmetic on constants.
pub(super) fn folded(operation: &Operation, operands: &[&BigRational]) -> Option<BigRational> {
    if let Operation::Constant(value) = operation {
        return Some((**value).clone());
    }
    let value = match (operation.arithmetic()?, operands) {
        (WordOp::Negate, &[x]) => -x,
        (WordOp::Abs, &[x]) => x.abs(),
        (WordOp::Min, &[x, y]) => x.min(y).clone(),
        (WordOp::Max, &[x, y]) => x.max(y).clone(),
        (WordOp::Add, &[x, y]) => x + y,
        (WordOp::Subtract, &[x, y]) => x - y,
        (WordOp::Multiply, &[x, y]) => x * y,
        (WordOp::Divide, &[x, y]) if !y.is_zero() => x / y,
        _ => return None,
    };
    (value.numer().bits() + value.denom().bits() <= MAX_BITS).then_some(value)
}

/// The value of a whole power of a constant.
pub(super) fn folded_power(base: &BigRational, exponent: &BigRational) -> Option<BigRational> {
    let whole = exponent
        .to_i32()
        .filter(|&whole| exponent.is_integer() && (whole > 0 || !base.is_zero()))?;
    let bits = (base.numer().bits() + base.denom().bits()) * u64::from(whole.unsigned_abs());
    (bits <= MAX_BITS).then(|| base.pow(whole))
}
