//! A number that computes as the hardware does.

use super::{Flag, Model, Outcome, Value};
use crate::design::Op;
use crate::exact::Number;
use crate::graph::WordOp;
use crate::graph::function::Function;
use std::cmp::Ordering;
use std::fmt;

/// A word of a [`Model`], with Rust's operators. Each gives the ALU's bits, and an `f64` on either side
/// is converted first. An operation that the design lacks gives an invalid result.
///
/// ```
/// use lns_alu::{Base, Design, Flag, Format, Model};
///
/// let model = Model::new(&Design::builder(Base::root_of_two(10)?).format(Format::Signed).build()?)?;
/// let (x, y) = (model.number(3.0), model.number(-4.0));
/// let length = (x * x + y * y).sqrt();
/// assert_eq!(format!("{length} {:.1}", 1.0 - length), "5.0012 -4.0");
/// assert!(y < x && length > 5.0);
/// assert_eq!((x / 0.0 + y).flag(), Some(Flag::Invalid));
/// # Ok::<(), lns_alu::Error>(())
/// ```
///
/// # Panics
///
/// An operator or comparison panics if its numbers are of different designs.
#[derive(Clone, Copy)]
pub struct Lns<'a> {
    model: &'a Model,
    word: u32,
    /// Every flag on the way here, as on the port.
    raised: u8,
}

impl Model {
    /// The number for an `f32`, an `f64`, a rational or parsed text, as [`Self::encode`] gives it.
    pub fn number(&self, number: impl Into<Number>) -> Lns<'_> {
        self.number_from_word(0).after(self.encode(number))
    }

    /// The number that `word` holds.
    pub fn number_from_word(&self, word: u32) -> Lns<'_> {
        Lns { model: self, word: word & self.design.word_mask(), raised: 0 }
    }

    /// How the values of two words compare. `None` if either is invalid.
    pub fn compare(&self, x: u32, y: u32) -> Option<Ordering> {
        Some(self.decode(x).rank()?.cmp(&self.decode(y).rank()?))
    }
}

impl<'a> Lns<'a> {
    /// Its bits, as on the ports.
    pub fn word(self) -> u32 {
        self.word
    }

    /// The highest-priority flag that any step on the way to it raised, as an expression's datapath gives.
    pub fn flag(self) -> Option<Flag> {
        self.model.highest_flag(self.raised)
    }

    /// The nearest double. An invalid word gives NaN.
    pub fn to_f64(self) -> f64 {
        self.model.to_f64(self.word)
    }

    /// The square root.
    #[must_use]
    pub fn sqrt(self) -> Self {
        self.apply(Op::Sqrt, self)
    }

    /// The magnitude.
    #[must_use]
    pub fn abs(self) -> Self {
        self.call(WordOp::Abs)
    }

    /// e to this power. Like the next three, it is invalid unless the base is a root of two.
    #[must_use]
    pub fn exp(self) -> Self {
        self.call(WordOp::Call(Function::Exp))
    }

    /// 2 to this power.
    #[must_use]
    pub fn exp2(self) -> Self {
        self.call(WordOp::Call(Function::Exp2))
    }

    /// The natural logarithm, which an expression calls `log`.
    #[must_use]
    pub fn ln(self) -> Self {
        self.call(WordOp::Call(Function::Log))
    }

    /// The logarithm to base 10.
    #[must_use]
    pub fn log10(self) -> Self {
        self.call(WordOp::Call(Function::Log10))
    }

    /// The hyperbolic tangent.
    #[must_use]
    pub fn tanh(self) -> Self {
        self.call(WordOp::Call(Function::Tanh))
    }

    /// 1 / (1 + e^-x), as one step.
    #[must_use]
    pub fn sigmoid(self) -> Self {
        self.call(WordOp::Call(Function::Sigmoid))
    }

    /// The sine, of radians.
    #[must_use]
    pub fn sin(self) -> Self {
        self.call(WordOp::Call(Function::Sin))
    }

    /// The cosine, of radians.
    #[must_use]
    pub fn cos(self) -> Self {
        self.call(WordOp::Call(Function::Cos))
    }

    /// The arctangent.
    #[must_use]
    pub fn atan(self) -> Self {
        self.call(WordOp::Call(Function::Atan))
    }

    /// The logarithm to base 2.
    #[must_use]
    pub fn log2(self) -> Self {
        self.call(WordOp::Call(Function::Log2))
    }

    /// What `x^(numerator/denominator)` gives in an expression. It is invalid if that would be refused.
    #[must_use]
    pub fn pow(self, numerator: i32, denominator: u32) -> Self {
        let program = format!("x^({numerator}/{denominator})").parse();
        let outcome = program.and_then(|program| self.model.run(&program, &[self.word]));
        self.after(outcome.unwrap_or(self.model.clip(Value::Invalid)))
    }

    /// The lesser. It is invalid if either is.
    #[must_use]
    pub fn min(self, other: Self) -> Self {
        self.apply(Op::Min, other)
    }

    /// The greater. It is invalid if either is.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        self.apply(Op::Max, other)
    }

    fn call(self, operation: WordOp) -> Self {
        self.after(self.model.operate(&operation, |_| self.word))
    }

    fn after(self, outcome: Outcome) -> Self {
        Self { word: outcome.word, raised: self.raised | Flag::bits(outcome.flag), ..self }
    }

    fn like(self, value: f64) -> Self {
        self.model.number_from_word(0).after(self.model.encode_float(value))
    }

    fn model_shared_with(self, other: Self) -> &'a Model {
        let is_shared =
            std::ptr::eq(self.model, other.model) || self.model.design == other.model.design;
        assert!(
            is_shared,
            "these numbers are of different designs: convert one with `to_f64` first"
        );
        self.model
    }

    fn apply(self, op: Op, other: Self) -> Self {
        let outcome = self.model_shared_with(other).step(op, self.word, other.word);
        Self { raised: self.raised | other.raised, ..self }.after(outcome)
    }
}

macro_rules! operators {
    ($($op:ident $method:ident $assign:ident $assign_method:ident;)*) => {$(
        impl std::ops::$op for Lns<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.apply(Op::$op, other)
            }
        }

        impl std::ops::$op<f64> for Lns<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.apply(Op::$op, self.like(other))
            }
        }

        impl<'a> std::ops::$op<Lns<'a>> for f64 {
            type Output = Lns<'a>;

            fn $method(self, other: Lns<'a>) -> Lns<'a> {
                other.like(self).apply(Op::$op, other)
            }
        }

        impl std::ops::$assign for Lns<'_> {
            fn $assign_method(&mut self, other: Self) {
                *self = self.apply(Op::$op, other);
            }
        }

        impl std::ops::$assign<f64> for Lns<'_> {
            fn $assign_method(&mut self, other: f64) {
                *self = self.apply(Op::$op, self.like(other));
            }
        }
    )*};
}
operators! {
    Add add AddAssign add_assign;
    Sub sub SubAssign sub_assign;
    Mul mul MulAssign mul_assign;
    Div div DivAssign div_assign;
}

/// In `level2`, which has no negative numbers, the result is invalid.
impl std::ops::Neg for Lns<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        match self.model.design().is_signed() {
            true => self.call(WordOp::Negate),
            false => self.after(self.model.clip(Value::Invalid)),
        }
    }
}

impl PartialOrd for Lns<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.model_shared_with(*other).compare(self.word, other.word)
    }
}

impl PartialEq for Lns<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

/// Compares [`Lns::to_f64`], and so converts nothing.
impl PartialOrd<f64> for Lns<'_> {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.to_f64().partial_cmp(other)
    }
}

impl PartialEq<f64> for Lns<'_> {
    fn eq(&self, other: &f64) -> bool {
        self.to_f64() == *other
    }
}

/// With a precision, as an `f64` prints. With none, enough digits to tell neighbouring words apart.
impl fmt::Display for Lns<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if out.precision().is_some() {
            return self.to_f64().fmt(out);
        }
        // Neighbours differ by more than 2^-(F+1) of their size, and a bit is 0.301 digits.
        let digits = 1 + ((self.model.design.base().precision() + 2) * 301).div_ceil(1000);
        let text = self.model.to_decimal(self.word, digits);
        out.pad_integral(!text.starts_with('-'), "", text.trim_start_matches('-'))
    }
}

impl fmt::Debug for Lns<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "Lns({self}, {})",
            crate::support::error::hex(self.word, self.model.design.width())
        )
    }
}
