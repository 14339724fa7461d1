//! The rules for `min`, `max` and the functions of one value.

use super::{Bound, Bounds, Signs};
use crate::bounds::Assumptions;
use crate::bounds::Tolerance;
use crate::bounds::magnitude::Magnitude;
use crate::design::Design;
use crate::exact::Interval;
use crate::graph::WordOp;
use crate::graph::function::{Calculus, Function, Method};
use crate::support::error::{Result, refuse};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// Far more than the few operations on doubles here can lose, relatively.
const PADDING: f64 = 1e-12;

/// The least tolerance that holds all of `errors`. One past the limit stands for any that is larger.
pub(super) fn holding(errors: impl IntoIterator<Item = f64>) -> Tolerance {
    let around = |error: f64| {
        Tolerance::around(error - PADDING * error.abs(), error + PADDING * error.abs())
    };
    let each =
        errors.into_iter().map(|error| around(error).unwrap_or(Tolerance::new(i64::MIN, i64::MAX)));
    each.reduce(Tolerance::hull).unwrap_or(Tolerance::EXACT)
}

impl Bounds<'_> {
    /// The greater of two values. Words have their true values' signs, and among like signs the
    /// choice is monotone, so the error lies between the operands'.
    pub(super) fn greater(x: &Bound, y: &Bound) -> Bound {
        let signs = Signs {
            positive: x.signs.positive || y.signs.positive,
            negative: x.signs.negative && y.signs.negative,
        };
        let ends = |is_counted: fn(&Signs) -> bool, end: fn(&Magnitude) -> f64| {
            [x, y]
                .iter()
                .filter(|side| is_counted(&side.signs))
                .map(|side| end(&side.magnitude))
                .fold(f64::NEG_INFINITY, f64::max)
        };
        let magnitude = match signs.negative {
            true => x.magnitude.hull(y.magnitude),
            false => Magnitude {
                least: ends(|signs| !signs.negative, |magnitude| magnitude.least),
                greatest: ends(|signs| signs.positive, |magnitude| magnitude.greatest),
            },
        };
        let errors = x.tolerance.zip(y.tolerance);
        let y_weights = errors.map_or([0.5; 2], |(x, y)| Self::weights_of_wider(x, y));
        Bound {
            tolerance: errors.map(|(x, y)| x.hull(y)),
            magnitude,
            signs,
            own: Tolerance::EXACT,
            y_weights,
            ..x.clone()
        }
    }

    /// Its elasticity in y/x lies from -1 to 1.
    pub(super) fn angle(&self, y: &Bound, x: &Bound) -> Result<Bound> {
        if self.assumptions.design.is_none() {
            refuse!("the error of atan2 depends on the base: add --f F");
        }
        let own = self.assumptions.result_error(&WordOp::Atan2);
        let ratio = y.tolerance.zip(x.tolerance).map(|(y, x)| y.quotient(x));
        let least = (y.magnitude.least - x.magnitude.greatest).min(0.0) - 1.0;
        Ok(Bound {
            tolerance: ratio.map(|error| error.hull(error.reciprocal()).product(own)),
            magnitude: Magnitude::padded(least, 1.145, 0.0),
            signs: Signs { positive: y.signs.positive || x.signs.negative, ..y.signs },
            own,
            ..y.clone()
        })
    }

    pub(super) fn call(&self, function: &Function, x: &Bound) -> Result<Bound> {
        let description = function.description();
        let design = || match &self.assumptions.design {
            Some(design) => Ok(design),
            None => refuse!("the error of {} depends on the base: add --f F", description.name),
        };
        let moved = Assumptions::operand_error(description.method).unwrap_or(Tolerance::EXACT);
        let x = &Bound { tolerance: x.tolerance.map(|error| error.product(moved)), ..x.clone() };
        let unrounded = match description.method {
            Method::Scale(exponent) => power(x, exponent),
            Method::Antilog(radix) => exp(design()?, x, radix.ln()),
            Method::Log(radix) => log(design()?, x, radix.ln()),
            Method::Odd(_) => design().map(|_| concave(x, function.calculus()))?,
            Method::Sigmoid => sigmoid(design()?, x),
            Method::Sine { quarter_turns } => sine(design()?, x, quarter_turns),
        };
        let own = self.assumptions.result_error(&WordOp::Call(function.clone()));
        Ok(Bound {
            tolerance: unrounded.tolerance.map(|error| error.product(own)),
            own,
            ..unrounded
        })
    }
}

fn power(x: &Bound, exponent: &BigRational) -> Bound {
    // A scale that would underflow must still keep infinite ends infinite.
    let size = exponent.abs().to_f64().unwrap_or(0.0).max(f64::MIN_POSITIVE);
    let scale = if exponent.is_negative() { -size } else { size };
    let is_undefined = x.is_negative() || x.signs.is_zero() && exponent.is_negative();
    let [a, b] = [x.magnitude.least, x.magnitude.greatest].map(|end| end * scale);
    Bound {
        tolerance: x.tolerance.map(|error| error.scaled(exponent)),
        magnitude: Magnitude::padded(a.min(b), a.max(b), 0.0),
        signs: Signs { positive: !x.signs.is_zero(), negative: false },
        may_signal: x.may_signal || x.signs.negative || is_undefined,
        is_undefined: x.is_undefined || is_undefined,
        y_weights: [scale; 2],
        ..x.clone()
    }
}

/// If x's word gives the log L, the true x gives L × b^t, with t in x's tolerance.
fn exp(design: &Design, x: &Bound, ln_of_radix: f64) -> Bound {
    let ln_base = design.base().ln();
    let [near, far] =
        [x.magnitude.least, x.magnitude.greatest].map(|end| libm::exp(end) * ln_of_radix);
    let (least, greatest) = match (x.signs.negative, x.signs.positive) {
        (false, false) => (0.0, 0.0),
        (false, true) => (near, far),
        (true, false) => (-far, -near),
        (true, true) => (-far, far),
    };
    // The largest |L|. In a run with no flag, it is also within the format.
    let reach = |error: Tolerance| {
        let by_range = greatest.max(-least) / ln_base * libm::exp(-error.fine().0 * ln_base);
        by_range.min(design.min().abs().max(design.max().abs()) as f64 + 1.0)
    };
    let errors = |error: Tolerance| {
        let growths =
            <[f64; 2]>::from(error.fine()).map(|end| reach(error) * libm::expm1(end * ln_base));
        holding(growths.into_iter().flat_map(|growth| [growth, -growth]))
    };
    let gain = x.tolerance.map_or(0.0, |error| reach(error) * ln_base);
    Bound {
        tolerance: x.tolerance.map(errors),
        magnitude: Magnitude::padded(
            least - PADDING * least.abs(),
            greatest + PADDING * greatest.abs(),
            0.0,
        ),
        signs: Signs::POSITIVE,
        y_weights: [gain; 2],
        ..x.clone()
    }
}

/// If the true ln x is l, that of x's word is l - t ln b. So unless x is exact, it must keep off 1.
fn log(design: &Design, x: &Bound, ln_of_radix: f64) -> Bound {
    let (ln_base, Magnitude { least, greatest }) = (design.base().ln(), x.magnitude);
    let near = if least > 0.0 { least } else { (-greatest).max(0.0) };
    let errors = |error: Tolerance| {
        let shifts = <[f64; 2]>::from(error.fine()).map(|end| end * ln_base);
        // Within twice its error of 1, the bound would be over an octave, and the doubles unsafe.
        let is_apart = shifts.iter().all(|shift| 2.0 * shift.abs() < near);
        let corners = [least, greatest]
            .into_iter()
            .flat_map(|ln| shifts.map(|shift| -libm::log1p(-shift / ln) / ln_base));
        if error == Tolerance::EXACT { Some(error) } else { is_apart.then(|| holding(corners)) }
    };
    let is_undefined = x.is_negative() || x.signs.is_zero();
    let [least_size, greatest_size] =
        [near, greatest.max(-least)].map(|size| libm::log(size / ln_of_radix));
    Bound {
        tolerance: x.tolerance.and_then(errors),
        magnitude: Magnitude::padded(least_size, greatest_size, 0.0),
        signs: Signs { positive: greatest > 0.0, negative: least < 0.0 },
        may_signal: x.may_signal
            || x.signs.negative
            || is_undefined
            || least < 0.0 && !design.is_signed(),
        is_undefined: x.is_undefined || is_undefined,
        y_weights: [if near > 0.0 { least.signum() / near } else { 0.0 }; 2],
        ..x.clone()
    }
}

/// The magnitudes of a function's values, for operands of these magnitudes times `sign`.
fn magnitudes(function: Calculus, x: Magnitude, sign: Interval) -> Magnitude {
    let logs = function.of(Interval::new(x.least, x.greatest).exp() * sign).abs().ln();
    Magnitude::padded(logs.low, logs.high, 0.0)
}

/// An odd function whose elasticity, d ln y / d ln x, lies from 0 to 1. It can only shrink an error.
fn concave(x: &Bound, function: Calculus) -> Bound {
    Bound {
        tolerance: x.tolerance.map(|error| error.hull(Tolerance::EXACT)),
        magnitude: magnitudes(function, x.magnitude, Interval::ONE),
        y_weights: [1.0; 2],
        ..x.clone()
    }
}

/// Its log has a slope below 1, as that of exp has. For a positive x its elasticity is below 1 too.
fn sigmoid(design: &Design, x: &Bound) -> Bound {
    let side = |is_possible: bool| f64::from(u8::from(is_possible));
    let signs = Interval::new(-side(x.signs.negative), side(x.signs.positive));
    let bound = if x.signs.negative { exp(design, x, 1.0) } else { concave(x, Calculus::Sigmoid) };
    // In a run with no flag a negative x is within the format's logs. A positive one costs less.
    let tolerance = bound.tolerance.zip(x.tolerance).map(|(own, x)| own.hull(x));
    Bound {
        tolerance,
        magnitude: magnitudes(Calculus::Sigmoid, x.magnitude, signs),
        signs: Signs::POSITIVE,
        ..bound
    }
}

/// Only a sine short of its first peak has a rule. Anywhere else a zero may be near.
fn sine(design: &Design, x: &Bound, quarter_turns: u32) -> Bound {
    // Both the true operand and its word must be below e^0.45, which is below π/2.
    let is_short = |error: Tolerance| {
        x.magnitude.greatest - error.fine().0.min(0.0) * design.base().ln() < 0.45
    };
    if quarter_turns == 0 && x.tolerance.is_some_and(is_short) {
        return concave(x, Calculus::Sin);
    }
    let magnitude = Magnitude { greatest: 0.0, ..Magnitude::ANY };
    Bound { tolerance: None, magnitude, signs: Signs::ANY, may_signal: true, ..x.clone() }
}
