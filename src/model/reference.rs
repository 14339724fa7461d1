//! A program's true value, in fractions.

use super::Model;
use crate::design::Type;
use crate::exact::{Number, elementary};
use crate::graph::function::Function;
use crate::graph::{Graph, Node, Operands, Operation};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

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
    /// One for each output.
    pub fn of(model: &Model, graph: &Graph, inputs: &[Number]) -> Vec<Self> {
        let is_signed = model.design.is_signed();
        let values = graph.evaluate(|node, operands| value(node, operands, inputs, is_signed));
        let of_output = |node| {
            let result = values[node]
                .clone()
                .filter(|result: &Approximation| result.is_good_to(NEEDED_BITS));
            let is_exact = result.as_ref().is_some_and(|result| result.error == EXACT);
            Self { value: result.map(|result| result.value), is_exact }
        };
        graph.output_nodes().map(of_output).collect()
    }
}

/// Sizes and errors are given as their logs to base 2.
const EXACT: f64 = f64::NEG_INFINITY;

#[derive(Clone)]
struct Approximation {
    value: BigRational,
    error: f64,
}

/// To within one.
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

    fn is_good_to(&self, bits: f64) -> bool {
        self.error + bits <= size(&self.value)
    }

    /// Of a value that is surely not zero, and only then.
    fn relative_error(&self) -> Option<f64> {
        (self.is_good_to(16.0) && !self.value.is_zero())
            .then(|| self.error - size(&self.value) + 2.0)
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

fn value(
    node: &Node,
    operands: Operands<Option<Approximation>>,
    inputs: &[Number],
    is_signed: bool,
) -> Option<Approximation> {
    let exact = |value: &BigRational| Approximation { value: value.clone(), error: EXACT };
    let operand = |position: usize| operands[position].as_ref();
    let x = match &node.operation {
        Operation::Constant(value) => return Some(exact(value)),
        Operation::Input(index) => {
            let Number::Finite(value) = &inputs[*index] else { return None };
            return Some(exact(value));
        }
        Operation::Select => {
            return operand(if operand(0)?.value.is_zero() { 2 } else { 1 }).cloned();
        }
        _ => operand(0)?,
    };
    let y = operand(node.operands.len() - 1)?;
    let (a, b, both) = (&x.value, &y.value, sum(x.error, y.error));
    let reach = |near: &Approximation| sum(size(&near.value) + 1.0, near.error);
    let (value, passed_on) = match &node.operation {
        Operation::Input(_)
        | Operation::Constant(_)
        | Operation::Previous(_)
        | Operation::Lookup(_)
        | Operation::Select => {
            unreachable!("they are settled above")
        }
        // One operation is a whole sum, and no conversion rounds a true value.
        Operation::Convert | Operation::Accumulate => return Some(x.clone()),
        Operation::Scale(exponent) => {
            (a * BigRational::from_integer(2.into()).pow(*exponent), x.error + f64::from(*exponent))
        }
        // A condition is 0 or 1.
        Operation::And => (a * b, EXACT),
        Operation::Or => (a.max(b).clone(), EXACT),
        Operation::Compare(relation) => {
            let is_clear =
                both == EXACT || node.has_equal_operands() || both + 2.0 <= size(&(a - b));
            (BigRational::from_integer(relation.holds(is_clear.then(|| a.cmp(b))?).into()), EXACT)
        }
        Operation::Atan2 => return angle(x, y),
        Operation::Negate => return Some(Approximation { value: -a, ..*x }),
        Operation::Abs => return Some(Approximation { value: a.abs(), ..*x }),
        Operation::Sqrt => return if x.is_exactly_zero() { Some(x.clone()) } else { root(x) },
        Operation::Call(function) => return call(function, x),
        Operation::Multiply => (a * b, sum(x.error + reach(y), y.error + reach(x))),
        Operation::Divide => {
            let relative = y.relative_error()?;
            (a / b, sum(x.error, reach(x) + relative) + 2.0 - size(b))
        }
        Operation::Add => (a + b, both),
        Operation::Subtract if node.has_equal_operands() => (a - b, EXACT),
        Operation::Subtract if is_signed || node.ty != Type::Word => (a - b, both),
        Operation::Subtract => ((a - b).abs(), both),
        Operation::Min | Operation::Max => {
            let taken = if (a < b) == (node.operation == Operation::Min) { x } else { y };
            let is_clear = both + 2.0 <= size(&(a - b));
            (taken.value.clone(), if is_clear { taken.error } else { both })
        }
    };
    Approximation::new(value, true, passed_on)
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

/// With whether it is exact.
fn sigmoid(x: &BigRational) -> Option<(BigRational, bool)> {
    // Past this, it is 1 in all the bits that are kept.
    let limit = BigRational::from_integer(KEPT_BITS.into());
    let (power, is_exact) = elementary::exp(x.min(&limit), true)?;
    Some((&power / (BigRational::one() + &power), is_exact))
}
