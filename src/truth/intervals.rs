//! True values as narrow intervals, which keep their meaning through cancellation.

use super::{Arithmetic, Doubles};
use crate::exact::Interval;
use crate::graph::function::Function;
use num_rational::BigRational;
use std::cmp::Ordering;
use std::f64::consts::{LN_2, LN_10};

#[derive(Debug)]
pub(crate) struct Intervals;

impl Arithmetic for Intervals {
    type Number = Interval;

    fn unknown(&self) -> Interval {
        Interval::ALL
    }

    fn constant(&self, value: &BigRational) -> Interval {
        Interval::of_ratio(value)
    }

    fn negate(&self, &x: &Interval) -> Interval {
        -x
    }

    fn abs(&self, &x: &Interval) -> Interval {
        x.abs()
    }

    fn add(&self, &x: &Interval, &y: &Interval) -> Interval {
        x + y
    }

    fn multiply(&self, &x: &Interval, &y: &Interval) -> Interval {
        x * y
    }

    fn divide(&self, &x: &Interval, &y: &Interval) -> Interval {
        x * y.reciprocal()
    }

    fn sqrt(&self, &x: &Interval) -> Interval {
        x.sqrt()
    }

    fn max(&self, &x: &Interval, &y: &Interval) -> Interval {
        x.max(y)
    }

    fn atan2(&self, &y: &Interval, &x: &Interval) -> Interval {
        y.atan2(x)
    }

    fn call(&self, function: &Function, &x: &Interval) -> Interval {
        match function {
            Function::Exp => x.exp(),
            Function::Exp2 => (x * Interval::near(LN_2)).exp(),
            Function::Log => x.ln(),
            Function::Log2 => x.ln() * Interval::near(LN_2).reciprocal(),
            Function::Log10 => x.ln() * Interval::near(LN_10).reciprocal(),
            Function::Tanh => x.tanh(),
            Function::Sigmoid => x.sigmoid(),
            Function::Atan => x.atan(),
            Function::Sin => x.sin(),
            Function::Cos => x.cos(),
            Function::Power(exponent) => x.pow(Interval::of_ratio(exponent)),
        }
    }

    fn compare(&self, &x: &Interval, &y: &Interval) -> Option<Ordering> {
        let is_tie = x == y && x.low == x.high;
        x.low.partial_cmp(&y.low).filter(|_| x.high < y.low || y.high < x.low || is_tie)
    }

    fn nearest_whole(&self, x: &Interval) -> Option<i64> {
        let [low, high] = [x.low, x.high].map(|end| Doubles.nearest_whole(&end));
        low.filter(|_| low == high)
    }
}
