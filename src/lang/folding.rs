//! Constant folding, in exact rationals.

use crate::graph::Operation;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// Longer values are not folded, so that a few lines cannot ask for huge numbers.
const MAX_BITS: u64 = 6400;

/// The value of plain arithmetic on constants.
pub(super) fn folded(operation: &Operation, operands: &[&BigRational]) -> Option<BigRational> {
    let value = match (operation, operands) {
        (Operation::Constant(value), _) => return Some(value.clone()),
        (Operation::Negate, &[x]) => -x,
        (Operation::Abs, &[x]) => x.abs(),
        (Operation::Min, &[x, y]) => x.min(y).clone(),
        (Operation::Max, &[x, y]) => x.max(y).clone(),
        (Operation::Add, &[x, y]) => x + y,
        (Operation::Subtract, &[x, y]) => x - y,
        (Operation::Multiply, &[x, y]) => x * y,
        (Operation::Divide, &[x, y]) if !y.is_zero() => x / y,
        _ => return None,
    };
    (value.numer().bits() + value.denom().bits() <= MAX_BITS).then_some(value)
}

/// The same for a whole power.
pub(super) fn folded_power(base: &BigRational, exponent: &BigRational) -> Option<BigRational> {
    let whole = exponent
        .to_i32()
        .filter(|&whole| exponent.is_integer() && (whole > 0 || !base.is_zero()))?;
    let bits = (base.numer().bits() + base.denom().bits()) * u64::from(whole.unsigned_abs());
    (bits <= MAX_BITS).then(|| base.pow(whole))
}
