//! True values as logs, in doubles with a running error bound. They reach as far as any format.

use super::{Arithmetic, Intervals};
use crate::exact::{Base, Interval};
use crate::graph::function::Function;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use std::cmp::Ordering;
use std::f64::consts::{LN_2, LN_10};

/// More than is lost in the log of a constant or of a range's end, in ulps.
pub(crate) const INPUT_SLACK: f64 = 1e-5;

/// A true value, as a log in ulps that is off by at most `slack`. Zero's log is -∞, and the slack
/// is not finite where doubles cannot tell the value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrueLog {
    pub negative: bool,
    pub log: f64,
    pub slack: f64,
}

impl TrueLog {
    pub const ZERO: Self = Self { negative: false, log: f64::NEG_INFINITY, slack: 0.0 };
    const UNKNOWN: Self = Self { slack: f64::INFINITY, ..Self::ZERO };

    pub fn of(base: Base, value: &BigRational) -> Self {
        match value.is_zero() {
            true => Self::ZERO,
            false => {
                Self::rounded(value.is_negative(), base.estimate_log(&value.abs()), INPUT_SLACK)
            }
        }
    }

    pub fn rounded(negative: bool, log: f64, slack: f64) -> Self {
        Self { negative, log, slack: slack + 4.0 * f64::EPSILON * log.abs() }
    }

    /// Any member of a narrow interval.
    pub fn around(value: Interval, ln_base: f64) -> Self {
        let logs = value.abs().ln() * Interval::near(ln_base).reciprocal();
        match value {
            Interval::ZERO => Self::ZERO,
            _ if logs.size().is_finite() => {
                Self::rounded(value.low < 0.0, logs.middle(), logs.radius())
            }
            _ => Self::UNKNOWN,
        }
    }

    pub fn enclosed(self, ln_base: f64) -> Interval {
        if self.is_zero() {
            return Interval::ZERO;
        }
        let size = ((Interval::point(self.log) + Interval::within(self.slack))
            * Interval::near(ln_base))
        .exp();
        if self.negative { -size } else { size }
    }

    pub fn is_zero(self) -> bool {
        self.log == f64::NEG_INFINITY
    }

    fn is_known(self) -> bool {
        self.slack.is_finite()
    }

    /// A key in the order of the values.
    fn rank(self) -> (i8, f64) {
        match (self.is_zero(), self.negative) {
            (true, _) => (0, 0.0),
            (false, true) => (-1, -self.log),
            (false, false) => (1, self.log),
        }
    }

    fn plus(self, other: Self, ln_base: f64) -> Self {
        let (larger, smaller) = if self.log >= other.log { (self, other) } else { (other, self) };
        if smaller.is_zero() {
            return larger;
        }
        let (gap, slack) = (larger.log - smaller.log, larger.slack + smaller.slack);
        let (scale, magnified) = match larger.negative == smaller.negative {
            true => (1.0 + libm::exp(-gap * ln_base), larger.slack.max(smaller.slack)),
            false if gap <= 4.0 * slack => return Self::UNKNOWN,
            false => {
                let scale = -libm::expm1(-gap * ln_base);
                (scale, 2.0 * slack / scale)
            }
        };
        let log = larger.log + libm::log(scale) / ln_base;
        Self::rounded(larger.negative, log, magnified + 4.0 * f64::EPSILON / ln_base)
    }
}

/// Logs to this base.
pub(crate) struct Logs(pub Base);

/// The result of `rule`, unless an operand is unknown.
fn if_known(operands: &[TrueLog], rule: impl FnOnce() -> TrueLog) -> TrueLog {
    if operands.iter().all(|operand| operand.is_known()) { rule() } else { TrueLog::UNKNOWN }
}

impl Arithmetic for Logs {
    type Number = TrueLog;

    fn unknown(&self) -> TrueLog {
        TrueLog::UNKNOWN
    }

    fn constant(&self, value: &BigRational) -> TrueLog {
        TrueLog::of(self.0, value)
    }

    fn negate(&self, &x: &TrueLog) -> TrueLog {
        TrueLog { negative: !x.negative, ..x }
    }

    fn abs(&self, &x: &TrueLog) -> TrueLog {
        TrueLog { negative: false, ..x }
    }

    fn add(&self, &x: &TrueLog, &y: &TrueLog) -> TrueLog {
        if_known(&[x, y], || x.plus(y, self.0.ln()))
    }

    fn multiply(&self, &x: &TrueLog, &y: &TrueLog) -> TrueLog {
        if_known(&[x, y], || match x.is_zero() || y.is_zero() {
            true => TrueLog::ZERO,
            false => TrueLog::rounded(x.negative ^ y.negative, x.log + y.log, x.slack + y.slack),
        })
    }

    fn divide(&self, &x: &TrueLog, &y: &TrueLog) -> TrueLog {
        if y.is_zero() {
            TrueLog::UNKNOWN
        } else {
            self.multiply(&x, &TrueLog { log: -y.log, ..y })
        }
    }

    fn sqrt(&self, &x: &TrueLog) -> TrueLog {
        match (x.is_zero(), x.negative) {
            (true, _) => x,
            (false, true) => TrueLog::UNKNOWN,
            (false, false) => TrueLog::rounded(false, x.log / 2.0, x.slack),
        }
    }

    fn max(&self, &x: &TrueLog, &y: &TrueLog) -> TrueLog {
        TrueLog { slack: x.slack + y.slack, ..if x.rank() < y.rank() { y } else { x } }
    }

    fn atan2(&self, &y: &TrueLog, &x: &TrueLog) -> TrueLog {
        let ln_base = self.0.ln();
        if_known(&[y, x], || {
            TrueLog::around(y.enclosed(ln_base).atan2(x.enclosed(ln_base)), ln_base)
        })
    }

    fn call(&self, function: &Function, &x: &TrueLog) -> TrueLog {
        if_known(&[x], || call(function, x, self.0.ln()))
    }

    fn compare(&self, &x: &TrueLog, &y: &TrueLog) -> Option<Ordering> {
        let is_apart =
            x.rank().0 != y.rank().0 || x.is_zero() || (x.log - y.log).abs() > x.slack + y.slack;
        x.rank().partial_cmp(&y.rank()).filter(|_| x.is_known() && y.is_known() && is_apart)
    }

    fn nearest_whole(&self, x: &TrueLog) -> Option<i64> {
        Intervals.nearest_whole(&x.enclosed(self.0.ln())).filter(|_| x.is_known())
    }
}

fn call(function: &Function, x: TrueLog, ln_base: f64) -> TrueLog {
    let exp = |ln_radix: f64| {
        let size = libm::exp(x.log * ln_base) * ln_radix / ln_base;
        let slack = size * (2.0 * libm::expm1(x.slack * ln_base) + 4.0 * f64::EPSILON);
        TrueLog::rounded(false, if x.negative { -size } else { size }, slack)
    };
    let log = |ln_radix: f64| {
        // Near 1, the slack hides even the sign of the log.
        if x.negative || x.is_zero() || x.log.abs() <= 4.0 * x.slack {
            return TrueLog::UNKNOWN;
        }
        let log = libm::log(x.log.abs() * ln_base / ln_radix) / ln_base;
        let slack = (2.0 * x.slack / x.log.abs() + 4.0 * f64::EPSILON) / ln_base;
        TrueLog::rounded(x.log < 0.0, log, slack)
    };
    match function {
        Function::Exp => exp(1.0),
        Function::Exp2 => exp(LN_2),
        Function::Log => log(1.0),
        Function::Log2 => log(LN_2),
        Function::Log10 => log(LN_10),
        Function::Tanh | Function::Atan | Function::Sin if x.is_zero() => x,
        Function::Tanh | Function::Sigmoid | Function::Atan | Function::Sin | Function::Cos => {
            TrueLog::around(Intervals.call(function, &x.enclosed(ln_base)), ln_base)
        }
        Function::Power(exponent) if x.is_zero() && exponent.is_positive() => TrueLog::ZERO,
        Function::Power(_) if x.negative || x.is_zero() => TrueLog::UNKNOWN,
        Function::Power(exponent) => {
            let exponent = exponent.to_f64().unwrap_or(f64::NAN);
            TrueLog::rounded(false, x.log * exponent, x.slack * exponent.abs())
        }
    }
}
