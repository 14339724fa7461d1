//! True values in doubles, which are quick enough to measure errors on long runs of data.

use super::Arithmetic;
use crate::graph::function::Function;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub(crate) struct Doubles;

impl Arithmetic for Doubles {
    type Number = f64;

    fn unknown(&self) -> f64 {
        f64::NAN
    }

    fn constant(&self, value: &BigRational) -> f64 {
        value.to_f64().unwrap_or(f64::NAN)
    }

    fn negate(&self, &x: &f64) -> f64 {
        -x
    }

    fn abs(&self, &x: &f64) -> f64 {
        x.abs()
    }

    fn add(&self, &x: &f64, &y: &f64) -> f64 {
        x + y
    }

    fn multiply(&self, &x: &f64, &y: &f64) -> f64 {
        x * y
    }

    fn divide(&self, &x: &f64, &y: &f64) -> f64 {
        x / y
    }

    fn sqrt(&self, &x: &f64) -> f64 {
        x.sqrt()
    }

    fn max(&self, &x: &f64, &y: &f64) -> f64 {
        if x.is_nan() || y.is_nan() { f64::NAN } else { x.max(y) }
    }

    fn atan2(&self, &y: &f64, &x: &f64) -> f64 {
        // Adding zero turns -0 into 0, as no word has a negative zero.
        libm::atan2(y + 0.0, x + 0.0)
    }

    fn call(&self, function: &Function, &x: &f64) -> f64 {
        match function {
            Function::Exp => libm::exp(x),
            Function::Exp2 => libm::exp2(x),
            Function::Log => libm::log(x),
            Function::Log2 => libm::log2(x),
            Function::Log10 => libm::log10(x),
            Function::Tanh => libm::tanh(x),
            Function::Sigmoid => 1.0 / (1.0 + libm::exp(-x)),
            Function::Atan => libm::atan(x),
            Function::Sin => libm::sin(x),
            Function::Cos => libm::cos(x),
            Function::Power(exponent) => libm::pow(x, self.constant(exponent)),
        }
    }

    fn compare(&self, &x: &f64, &y: &f64) -> Option<Ordering> {
        x.partial_cmp(&y)
    }

    fn nearest_whole(&self, &x: &f64) -> Option<i64> {
        (x + 0.5).floor().to_i64()
    }
}
