//! The functions of one operand. Each is one [`Description`], from which its model, its hardware,
//! its range rule and its error rule follow. The checkers have references of their own.

use crate::exact::{Interval, Piece};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};
use std::f64::consts::{LN_2, LN_10};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Exp,
    Exp2,
    Log,
    Log2,
    Log10,
    Tanh,
    Sigmoid,
    Atan,
    Sin,
    Cos,
    /// To a constant exponent. A program's whole powers are products instead.
    Power(Arc<BigRational>),
}

pub(crate) struct Description<'a> {
    pub name: &'static str,
    pub domain: Domain,
    /// The log of its value at zero, in octaves. `None` if that value is zero, or undefined.
    pub octave_at_zero: Option<i64>,
    pub method: Method<'a>,
    pub monotonicity: Monotonicity,
    /// Its greatest error in ulps, for an operand that is taken as exact.
    pub max_error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    All,
    NotNegative,
    Positive,
}

/// How the model and the hardware compute a function.
#[derive(Clone, Copy)]
pub(crate) enum Method<'a> {
    /// The log is multiplied by a constant.
    Scale(&'a BigRational),
    /// The operand in fixed point is the result's log.
    Antilog(Radix),
    /// The operand's log, read as fixed point, is the result.
    Log(Radix),
    /// An odd function, with a low and a high piece.
    Odd([Piece; 2]),
    /// A piece for each sign, and then 1 or `exp`.
    Sigmoid,
    /// Additive range reduction to a quarter turn, and then the sine's piece. The operand may err by
    /// an ulp on the way.
    Sine { quarter_turns: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Radix {
    Two,
    E,
    Ten,
}

/// What the range analysis may assume of the computed function.
#[derive(Clone, Copy)]
pub(crate) enum Monotonicity {
    /// For each sign of the operand, its magnitude is monotone between these logs of the operand.
    MonotoneBetween(&'static [i64]),
    /// It may take any value from -1 to 1.
    Periodic,
}

/// A function and its derivatives, on intervals.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Calculus {
    Reciprocal,
    Power(Interval),
    /// The exponential of the operand times this.
    Exp(Interval),
    /// The natural log, times this.
    Log(Interval),
    Tanh,
    Sigmoid,
    Atan,
    Sin,
    Cos,
}

impl Function {
    /// The functions that a program calls by name.
    pub const NAMED: [Self; 10] = [
        Self::Exp,
        Self::Exp2,
        Self::Log,
        Self::Log2,
        Self::Log10,
        Self::Tanh,
        Self::Sigmoid,
        Self::Atan,
        Self::Sin,
        Self::Cos,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|function| function.description().name == name)
    }

    pub fn description(&self) -> Description<'_> {
        let exp = |name, radix| Description {
            name,
            domain: Domain::All,
            octave_at_zero: Some(0),
            method: Method::Antilog(radix),
            monotonicity: Monotonicity::MonotoneBetween(&[]),
            // Half of the table's last place, shifted by one or more, and then a rounding.
            max_error: 0.75,
        };
        let log = |name, radix| Description {
            name,
            domain: Domain::Positive,
            octave_at_zero: None,
            method: Method::Log(radix),
            // It passes through zero at 1.
            monotonicity: Monotonicity::MonotoneBetween(&[-1, 0, 1]),
            max_error: 0.69,
        };
        let odd = |name, pieces| Description {
            name,
            domain: Domain::All,
            octave_at_zero: None,
            method: Method::Odd(pieces),
            monotonicity: Monotonicity::MonotoneBetween(&[]),
            max_error: 0.5,
        };
        let sine = |name, quarter_turns| Description {
            name,
            domain: Domain::All,
            octave_at_zero: (quarter_turns == 1).then_some(0),
            method: Method::Sine { quarter_turns },
            monotonicity: Monotonicity::Periodic,
            max_error: 1.0,
        };
        match self {
            Self::Exp => exp("exp", Radix::E),
            Self::Exp2 => exp("exp2", Radix::Two),
            Self::Log => log("log", Radix::E),
            Self::Log2 => log("log2", Radix::Two),
            Self::Log10 => log("log10", Radix::Ten),
            Self::Tanh => odd("tanh", [Piece::TanhLow, Piece::TanhHigh]),
            Self::Atan => odd("atan", [Piece::AtanLow, Piece::AtanHigh]),
            Self::Sin => sine("sin", 0),
            Self::Cos => sine("cos", 1),
            Self::Sigmoid => Description {
                name: "sigmoid",
                domain: Domain::All,
                octave_at_zero: Some(-1),
                method: Method::Sigmoid,
                monotonicity: Monotonicity::MonotoneBetween(&[]),
                // That of `exp`, and what is left of the remainder where `exp` takes over.
                max_error: 0.85,
            },
            Self::Power(exponent) => Description {
                name: "power",
                domain: if exponent.is_positive() { Domain::NotNegative } else { Domain::Positive },
                octave_at_zero: None,
                method: Method::Scale(exponent),
                monotonicity: Monotonicity::MonotoneBetween(&[]),
                // An exponent in eighths is held exactly.
                max_error: if BigInt::from(8) % exponent.denom() == BigInt::ZERO {
                    0.5
                } else {
                    0.625
                },
            },
        }
    }

    /// Whether it crosses between logs and plain numbers, which needs a root of two as the base.
    pub fn needs_root_of_two(&self) -> bool {
        !matches!(self, Self::Power(_))
    }

    pub fn calculus(&self) -> Calculus {
        match self.description().method {
            Method::Scale(exponent) if (-exponent).is_one() => Calculus::Reciprocal,
            Method::Scale(exponent) => Calculus::Power(Interval::of_ratio(exponent)),
            Method::Antilog(radix) => Calculus::Exp(radix.enclosed_ln()),
            Method::Log(radix) => Calculus::Log(radix.enclosed_ln().reciprocal()),
            Method::Odd([Piece::TanhLow, _]) => Calculus::Tanh,
            Method::Odd([Piece::AtanLow, _]) => Calculus::Atan,
            Method::Odd(pieces) => unreachable!("{pieces:?} have no derivative here"),
            Method::Sigmoid => Calculus::Sigmoid,
            Method::Sine { quarter_turns: 0 } => Calculus::Sin,
            Method::Sine { .. } => Calculus::Cos,
        }
    }
}

impl Radix {
    pub fn ln(self) -> f64 {
        match self {
            Self::Two => LN_2,
            Self::E => 1.0,
            Self::Ten => LN_10,
        }
    }

    fn enclosed_ln(self) -> Interval {
        if self == Self::E { Interval::ONE } else { Interval::near(self.ln()) }
    }
}

impl Calculus {
    pub fn of(self, x: Interval) -> Interval {
        match self {
            Self::Reciprocal => x.reciprocal(),
            Self::Power(exponent) => x.pow(exponent),
            Self::Exp(scale) => (x * scale).exp(),
            Self::Log(scale) => x.ln() * scale,
            Self::Tanh => x.tanh(),
            Self::Sigmoid => x.sigmoid(),
            Self::Atan => x.atan(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
        }
    }

    pub fn derivative(self, x: Interval) -> Interval {
        match self {
            Self::Reciprocal => -x.reciprocal().squared(),
            Self::Power(exponent) => x.pow(exponent - Interval::ONE) * exponent,
            Self::Exp(scale) => self.of(x) * scale,
            Self::Log(scale) => x.reciprocal() * scale,
            Self::Tanh => Interval::ONE - x.tanh().squared(),
            Self::Sigmoid => (x.sigmoid() * (-x).sigmoid()).meet(Interval::new(0.0, 0.25)),
            Self::Atan => (Interval::ONE + x.squared()).reciprocal(),
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
        }
    }

    pub fn second_derivative(self, x: Interval) -> Interval {
        self.derivative(x)
            * match self {
                Self::Sin | Self::Cos => return -self.of(x),
                Self::Tanh => x.tanh() * Interval::point(-2.0),
                Self::Sigmoid => -(x * Interval::point(0.5)).tanh(),
                Self::Atan => x * self.derivative(x) * Interval::point(-2.0),
                Self::Reciprocal => x.reciprocal() * Interval::point(-2.0),
                Self::Power(exponent) => x.reciprocal() * (exponent - Interval::ONE),
                Self::Exp(scale) => scale,
                Self::Log(_) => -x.reciprocal(),
            }
    }

    pub fn is_defined_on(self, x: Interval) -> bool {
        match self {
            Self::Reciprocal => !x.has_zero(),
            Self::Power(exponent) if exponent.low > 0.0 => x.low >= 0.0,
            Self::Power(_) | Self::Log(_) => x.low > 0.0,
            Self::Exp(_) | Self::Tanh | Self::Sigmoid | Self::Atan | Self::Sin | Self::Cos => true,
        }
    }
}
