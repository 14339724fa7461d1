//! True values as fractions, each with a running bound on the error from cutting long ones short.

use super::{Arithmetic, Evaluator};
use crate::exact::{Number, elementary};
use crate::graph::Graph;
use crate::graph::function::Function;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rayon::prelude::*;
use std::cmp::Ordering;

/// An irrational value, or a very long fraction, is cut to about this many bits.
const KEPT_BITS: u64 = 1024;
/// A value is given only if this many of its bits are right.
const NEEDED_BITS: f64 = 64.0;
const MAX_OCTAVES: f64 = 100_000.0;

pub(crate) struct Reference {
    /// `None` if it is undefined, beyond 2^±100,000, or what is left of cut values that cancel.
    pub value: Option<BigRational>,
    pub is_exact: bool,
}

impl Reference {
    /// The true value of each output, in the first operation after a reset.
    pub fn of(graph: &Graph, is_signed: bool, inputs: &[Number]) -> Vec<Self> {
        let input = |number: &Number| match number {
            Number::Finite(value) => Fractions.constant(value),
            _ => None,
        };
        let of_output = |result: Option<Approximation>| {
            let result = result.filter(|result| result.is_good_to(NEEDED_BITS));
            let is_exact = result.as_ref().is_some_and(|result| result.error == EXACT);
            Self { value: result.map(|result| result.value), is_exact }
        };
        let beats = [inputs.iter().map(input).collect()];
        let outputs = Evaluator::new(Fractions, graph, is_signed).outputs(graph, &beats);
        outputs.into_iter().map(of_output).collect()
    }
}

/// The true value of a graph's output at each of `points`, for a table. `None` where it has none.
pub(crate) fn tabulated(graph: &Graph, points: &[Vec<BigRational>]) -> Vec<Option<BigRational>> {
    let evaluator = || Evaluator::new(Fractions, graph, true);
    let entry = |evaluator: &mut Evaluator<Fractions>, point: &Vec<BigRational>| {
        evaluator.step(graph, |index| Fractions.constant(&point[index]), true);
        evaluator.value(graph.result()).as_ref()?.as_entry()
    };
    points.par_iter().map_init(evaluator, entry).collect()
}

/// Sizes and errors are given as their logs to base 2.
const EXACT: f64 = f64::NEG_INFINITY;

#[derive(Clone, Debug)]
struct Approximation {
    value: BigRational,
    error: f64,
}

/// The log of its magnitude, to within one.
fn size(value: &BigRational) -> f64 {
    if value.is_zero() { EXACT } else { value.numer().bits() as f64 - value.denom().bits() as f64 }
}

impl Approximation {
    /// A step's value, with what its operands' errors make of it.
    fn new(mut value: BigRational, mut is_exact: bool, passed_on: f64) -> Option<Self> {
        let (octaves, shortest) = (size(&value), value.numer().bits().min(value.denom().bits()));
        if shortest > 2 * KEPT_BITS {
            let dropped = shortest - KEPT_BITS;
            value = BigRational::new(value.numer() >> dropped, value.denom() >> dropped);
            is_exact = false;
        }
        let own = if is_exact { EXACT } else { octaves + 32.0 - KEPT_BITS as f64 };
        let is_in_reach = value.is_zero() || octaves.abs() <= MAX_OCTAVES;
        is_in_reach.then(|| Self { value, error: sum(own, passed_on) })
    }

    /// A short fraction that rounds as the true value does. That matters where the true value is
    /// itself a word or a tie, as cos(π/2), cos(π/3) and cos(π/4) are.
    fn as_entry(&self) -> Option<BigRational> {
        const SURE_BITS: i32 = 256;
        const KEPT_ENTRY_BITS: i32 = 192;
        if self.error == EXACT {
            return Some(self.value.clone());
        }
        if !self.is_good_to(NEEDED_BITS) {
            return (self.reach() < -f64::from(SURE_BITS)).then(BigRational::zero);
        }
        // Rounding to nearest removes the noise. Rounding up then keeps truncation from losing an ulp.
        let shift = SURE_BITS - size(&self.value) as i32;
        let (top, bottom) = (self.value.numer().abs(), self.value.denom());
        let (top, bottom) = (top << shift.max(0), bottom << (-shift).max(0));
        let nearest = (top * 2 + &bottom) / (bottom * 2);
        let dropped = SURE_BITS - KEPT_ENTRY_BITS;
        let kept: BigInt = ((nearest - 1) >> dropped) + 1;
        let unit = BigRational::from_integer(2.into()).pow(dropped - shift);
        Some(unit * kept * self.value.numer().signum())
    }

    fn is_good_to(&self, bits: f64) -> bool {
        self.error + bits <= size(&self.value)
    }

    /// Gives `None` unless the value is surely not zero.
    fn relative_error(&self) -> Option<f64> {
        (self.is_good_to(16.0) && !self.value.is_zero())
            .then(|| self.error - size(&self.value) + 2.0)
    }

    /// The log of a bound on its magnitude.
    fn reach(&self) -> f64 {
        sum(size(&self.value) + 1.0, self.error)
    }

    /// Whether its error and the other's together cannot change their order.
    fn is_apart_from(&self, other: &Self) -> bool {
        sum(self.error, other.error) + 2.0 <= size(&(&self.value - &other.value))
    }

    fn is_exactly_zero(&self) -> bool {
        self.value.is_zero() && self.error == EXACT
    }
}

fn sum(a: f64, b: f64) -> f64 {
    let (less, more) = (a.min(b), a.max(b));
    if less == EXACT { more } else { more + libm::log2(1.0 + libm::exp2(less - more)) }
}

fn root(x: &Approximation) -> Option<Approximation> {
    let relative = x.relative_error().filter(|_| x.value.is_positive())?;
    let square: BigInt = (x.value.numer() * x.value.denom()) << (2 * KEPT_BITS);
    let root = square.sqrt();
    let is_exact = &root * &root == square;
    let value = BigRational::new(root, x.value.denom() << KEPT_BITS);
    Approximation::new(value.clone(), is_exact, size(&value) + relative)
}

struct Fractions;

impl Arithmetic for Fractions {
    type Number = Option<Approximation>;

    fn unknown(&self) -> Self::Number {
        None
    }

    fn constant(&self, value: &BigRational) -> Self::Number {
        Some(Approximation { value: value.clone(), error: EXACT })
    }

    fn negate(&self, x: &Self::Number) -> Self::Number {
        x.as_ref().map(|x| Approximation { value: -&x.value, ..*x })
    }

    fn abs(&self, x: &Self::Number) -> Self::Number {
        x.as_ref().map(|x| Approximation { value: x.value.abs(), ..*x })
    }

    fn add(&self, x: &Self::Number, y: &Self::Number) -> Self::Number {
        let (x, y) = x.as_ref().zip(y.as_ref())?;
        Approximation::new(&x.value + &y.value, true, sum(x.error, y.error))
    }

    fn multiply(&self, x: &Self::Number, y: &Self::Number) -> Self::Number {
        let (x, y) = x.as_ref().zip(y.as_ref())?;
        let passed_on = sum(x.error + y.reach(), y.error + x.reach());
        Approximation::new(&x.value * &y.value, true, passed_on)
    }

    fn divide(&self, x: &Self::Number, y: &Self::Number) -> Self::Number {
        let (x, y) = x.as_ref().zip(y.as_ref())?;
        let passed_on = sum(x.error, x.reach() + y.relative_error()?) + 2.0 - size(&y.value);
        Approximation::new(&x.value / &y.value, true, passed_on)
    }

    fn sqrt(&self, x: &Self::Number) -> Self::Number {
        x.as_ref().and_then(|x| if x.is_exactly_zero() { Some(x.clone()) } else { root(x) })
    }

    fn max(&self, x: &Self::Number, y: &Self::Number) -> Self::Number {
        let (x, y) = x.as_ref().zip(y.as_ref())?;
        let taken = if x.value < y.value { y } else { x };
        let error = if x.is_apart_from(y) { taken.error } else { sum(x.error, y.error) };
        Approximation::new(taken.value.clone(), true, error)
    }

    fn atan2(&self, y: &Self::Number, x: &Self::Number) -> Self::Number {
        angle(y.as_ref()?, x.as_ref()?)
    }

    fn call(&self, function: &Function, x: &Self::Number) -> Self::Number {
        call(function, x.as_ref()?)
    }

    fn compare(&self, x: &Self::Number, y: &Self::Number) -> Option<Ordering> {
        let (x, y) = x.as_ref().zip(y.as_ref())?;
        x.is_apart_from(y).then(|| x.value.cmp(&y.value))
    }

    fn nearest_whole(&self, x: &Self::Number) -> Option<i64> {
        let shifted = self.add(x, &self.constant(&BigRational::new(1.into(), 2.into())))?;
        let nearest_tie = Approximation { value: shifted.value.round(), error: EXACT };
        shifted.is_apart_from(&nearest_tie).then(|| shifted.value.floor().to_i64())?
    }
}

fn angle(y: &Approximation, x: &Approximation) -> Option<Approximation> {
    let relative = |side: &Approximation| {
        if side.is_exactly_zero() { Some(EXACT) } else { side.relative_error() }
    };
    let (error, pi) = (sum(relative(y)?, relative(x)?), elementary::pi());
    let value = match x.value.is_zero() {
        true => pi * y.value.signum() / BigInt::from(2),
        false if x.value.is_positive() => elementary::atan(&(&y.value / &x.value)),
        false => {
            elementary::atan(&(&y.value / &x.value)) + if y.value.is_negative() { -pi } else { pi }
        }
    };
    let (is_exact, passed_on) = (value.is_zero(), size(&value) + error + 2.0);
    Approximation::new(value, is_exact, passed_on)
}

fn call(function: &Function, x: &Approximation) -> Option<Approximation> {
    let scaled = |(value, is_exact): (BigRational, bool), relative: f64| {
        let passed_on = size(&value) + relative + 3.0;
        Approximation::new(value, is_exact, passed_on).filter(|_| relative < -1.0)
    };
    let positive = Some(&x.value).filter(|value| value.is_positive());
    match function {
        Function::Exp | Function::Exp2 => {
            scaled(elementary::exp(&x.value, *function == Function::Exp)?, x.error)
        }
        Function::Power(exponent) if x.is_exactly_zero() && exponent.is_positive() => {
            Some(x.clone())
        }
        Function::Power(exponent) => scaled(
            elementary::power(positive?, exponent)?,
            x.relative_error()? + size(exponent) + 1.0,
        ),
        Function::Log | Function::Log2 => {
            let (value, is_exact) = elementary::log(positive?, *function == Function::Log);
            Approximation::new(value, is_exact, x.relative_error()? + 1.0)
        }
        Function::Log10 => {
            let ten = BigRational::from_integer(10.into());
            let log = elementary::log(positive?, true).0 / elementary::log(&ten, true).0;
            let whole = log.round().to_i32().filter(|&whole| ten.pow(whole) == x.value);
            Approximation::new(
                if whole.is_some() { log.round() } else { log },
                whole.is_some(),
                x.relative_error()? + 1.0,
            )
        }
        Function::Tanh | Function::Atan | Function::Sin if x.is_exactly_zero() => Some(x.clone()),
        Function::Cos if x.is_exactly_zero() => Approximation::new(BigRational::one(), true, EXACT),
        // No slope below is above 1.
        Function::Atan => Approximation::new(elementary::atan(&x.value), false, x.error),
        Function::Sin | Function::Cos => {
            let value = elementary::sin(&x.value, u32::from(*function == Function::Cos))?;
            let own = if *function == Function::Sin { size(&x.value).min(0.0) } else { 0.0 }
                - KEPT_BITS as f64;
            Approximation::new(value, false, sum(x.error, own))
        }
        Function::Tanh if size(&x.value) < -(KEPT_BITS as f64) / 2.0 => {
            Approximation::new(x.value.clone(), false, x.error)
        }
        Function::Tanh => {
            let (one, half) = (BigRational::one(), sigmoid(&(x.value.abs() + x.value.abs()))?.0);
            Approximation::new(
                (&half + &half - one) * x.value.signum(),
                false,
                sum(x.error, -(KEPT_BITS as f64)),
            )
        }
        Function::Sigmoid => scaled(sigmoid(&x.value)?, x.error),
    }
}

/// The sigmoid of `x`, and whether that value is exact.
fn sigmoid(x: &BigRational) -> Option<(BigRational, bool)> {
    // Past this, it is 1 in all the bits that are kept.
    let limit = BigRational::from_integer(KEPT_BITS.into());
    let (power, is_exact) = elementary::exp(x.min(&limit), true)?;
    Some((&power / (BigRational::one() + &power), is_exact))
}
