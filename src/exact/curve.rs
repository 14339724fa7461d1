//! The functions that hardware tabulates, and their exact rounding.
//!
//! Doubles give the answer unless they land within a stated error bound of a rounding boundary.
//! Then bignum intervals decide.

use super::real::{Real, decide};
use super::{Base, Piece};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::f64::consts::{LN_2, LOG2_10, LOG2_E};

/// A function of a whole number x, in ulps. Each is positive or zero, and falls as x grows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Curve {
    /// log_b(1 + b^-x).
    Sum(Base),
    /// -log_b(1 - b^-x). It is infinite at 0, which takes the value at 1.
    Difference(Base),
    /// 2^f (1 - log2(1 + x / 2^fraction)): how far a significand's log lies below the next octave.
    Log { f: u32, fraction: u32 },
    /// The log at x + 1/2, for a significand that has been cut.
    LogOfMiddle { f: u32, fraction: u32 },
    /// 2^fraction (2^(u / 2^f) - 1) with u = 2^f - 1 - x: the significand of a log's fraction.
    Exp { f: u32, fraction: u32 },
    /// The antilog with the fraction of 2^f log2(log2 r) added to u, where r is 10 or e: times log2 r,
    /// once the log has gained [`Curve::whole_log_of_scale`].
    ScaledExp { f: u32, fraction: u32, is_decimal: bool },
    /// `Log`, or `LogOfMiddle` if it is cut, plus 2^f log2(log2 r): for the significand over log2 r,
    /// where r is 10 or e.
    ScaledLog { f: u32, fraction: u32, is_cut: bool, is_decimal: bool },
    /// A piece's remainder, at distances of up to `bits` bits.
    Remainder { f: u32, piece: Piece, bits: u32 },
}

/// Which integers may stand for a curve's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    Floor,
    Nearest,
    /// Any integer less than this far away.
    Within(f64),
}

impl Accuracy {
    /// Whether it leaves one integer, so that a table's bits do not depend on how it is stored.
    pub fn is_exact(self) -> bool {
        !matches!(self, Self::Within(_))
    }
}

impl Curve {
    pub fn gaussian(base: Base, subtract: bool) -> Self {
        if subtract { Self::Difference(base) } else { Self::Sum(base) }
    }

    /// The curve for the log of a number that has `bits` after its leading one, or any number of them.
    /// More than F + 2 are cut off: the middle of the interval that is left is within 0.181 ulp. Either
    /// way the error is below one ulp, and a power of two admits only its own log.
    pub fn log_of_leading_bits(f: u32, bits: Option<u32>, is_fitted: bool) -> (Self, Accuracy) {
        let (curve, error) = match bits {
            Some(fraction) if fraction <= f + 2 => (Self::Log { f, fraction }, 1.0),
            _ => (Self::LogOfMiddle { f, fraction: f + 2 }, 0.8),
        };
        (curve, if is_fitted { Accuracy::Within(error) } else { Accuracy::Nearest })
    }

    fn log_of_scale(f: u32, is_decimal: bool) -> f64 {
        libm::scalbn(libm::log2(if is_decimal { LOG2_10 } else { LOG2_E }), f as i32)
    }

    pub fn whole_log_of_scale(f: u32, is_decimal: bool) -> i64 {
        Self::log_of_scale(f, is_decimal) as i64
    }

    fn plain_log(f: u32, fraction: u32, is_cut: bool) -> Self {
        if is_cut { Self::LogOfMiddle { f, fraction } } else { Self::Log { f, fraction } }
    }

    /// The bits of x. A Gaussian log takes any number.
    pub fn input_bits(&self) -> u32 {
        match *self {
            Self::Log { fraction, .. }
            | Self::LogOfMiddle { fraction, .. }
            | Self::ScaledLog { fraction, .. } => fraction,
            Self::Remainder { bits, .. } => bits,
            Self::Exp { f, .. } | Self::ScaledExp { f, .. } => f,
            Self::Sum(_) | Self::Difference(_) => u64::BITS,
        }
    }

    /// The fraction bits of the significand that it gives or takes.
    pub fn significand_bits(&self) -> u32 {
        match *self {
            Self::Exp { fraction, .. } | Self::ScaledExp { fraction, .. } => fraction,
            _ => self.input_bits(),
        }
    }

    pub fn is_singular(&self) -> bool {
        matches!(self, Self::Difference(_))
    }

    /// The value in doubles. The `libm` crate gives the same bits on every platform.
    pub fn estimate(&self, x: f64) -> f64 {
        let two_to = |exponent: u32| (1u64 << exponent) as f64;
        match *self {
            Self::Sum(base) => libm::log1p(libm::exp(-x * base.ln())) / base.ln(),
            Self::Difference(base) => {
                let gap = x.max(1.0) * base.ln();
                let ln = if gap < LN_2 {
                    libm::log(-libm::expm1(-gap))
                } else {
                    libm::log1p(-libm::exp(-gap))
                };
                -ln / base.ln()
            }
            Self::Log { f, fraction } => {
                -two_to(f) * libm::log1p((x / two_to(fraction) - 1.0) / 2.0) / LN_2
            }
            Self::LogOfMiddle { f, fraction } => Self::Log { f, fraction }.estimate(x + 0.5),
            Self::ScaledExp { f, fraction, is_decimal } => {
                let u = two_to(f) - 1.0 - x + Self::log_of_scale(f, is_decimal).fract();
                two_to(fraction) * libm::expm1(LN_2 * u / two_to(f))
            }
            Self::ScaledLog { f, fraction, is_cut, is_decimal } => {
                Self::plain_log(f, fraction, is_cut).estimate(x) + Self::log_of_scale(f, is_decimal)
            }
            Self::Remainder { f, piece, .. } => piece.estimate(f, x),
            Self::Exp { f, fraction } => {
                two_to(fraction) * libm::expm1(LN_2 * (two_to(f) - 1.0 - x) / two_to(f))
            }
        }
    }

    /// A bound on the error of `estimate`, with a margin of two or more: each
    /// step is good to one unit in the last place, and exp multiplies its argument's error.
    fn slack(&self, x: f64, estimate: f64) -> f64 {
        let growth = match self {
            Self::Sum(base) | Self::Difference(base) => x * base.ln(),
            Self::Log { .. }
            | Self::LogOfMiddle { .. }
            | Self::ScaledLog { .. }
            | Self::Exp { .. } => 0.0,
            // It is the difference of two logs.
            &Self::Remainder { f, .. } => {
                return 32.0 * f64::EPSILON * (estimate + x + f64::from(8 << f));
            }
            // The fraction of the constant has lost its leading bits.
            &Self::ScaledExp { f, is_decimal, .. } => {
                f64::from(1 << f)
                    / (f64::from(1 << f) - 1.0 - x + Self::log_of_scale(f, is_decimal).fract())
            }
        };
        estimate * (4.0 * growth + 16.0) * f64::EPSILON
    }

    /// The only rational values that the curves take.
    fn integer_at(&self, x: u64) -> Option<i64> {
        let octave = |base: Base| base.ratio().is_none().then_some(1i64 << base.precision());
        match *self {
            Self::Sum(base) => octave(base).filter(|_| x == 0),
            Self::Difference(base) => octave(base).filter(|&octave| x == octave as u64),
            Self::Log { f, .. } => (x == 0).then_some(1 << f),
            Self::LogOfMiddle { .. }
            | Self::ScaledLog { .. }
            | Self::ScaledExp { .. }
            | Self::Remainder { .. } => None,
            Self::Exp { f, .. } => (x + 1 == 1 << f).then_some(0),
        }
    }

    fn enclose(&self, x: u64, bits: u64) -> Option<Real> {
        let one = Real::integer(1, bits);
        let x = x as i64;
        Some(match *self {
            Self::Sum(base) => {
                let ln_b = base.enclose_ln(bits);
                one.plus(&ln_b.times(-x).exp()).ln()?.over(&ln_b)?
            }
            Self::Difference(base) => {
                let ln_b = base.enclose_ln(bits);
                one.minus(&ln_b.times(-x.max(1)).exp()).ln()?.times(-1).over(&ln_b)?
            }
            Self::Log { f, fraction } => {
                let ln =
                    Real::ln_ratio(&(2i64 << fraction).into(), &((1 << fraction) + x).into(), bits);
                ln.times(1 << f).over(&Real::ln_two(bits))?
            }
            Self::LogOfMiddle { f, fraction } => {
                Self::Log { f, fraction: fraction + 1 }.enclose(2 * x as u64 + 1, bits)?
            }
            Self::ScaledExp { f, fraction, is_decimal } => {
                let ln_two = Real::ln_two(bits);
                let u = (1 << f) - 1 - x - Self::whole_log_of_scale(f, is_decimal);
                let power = ln_two.times(u).halved(f).exp().over(&ln_two)?;
                let scaled = match is_decimal {
                    true => {
                        power.over(&one.over(&Real::ln_ratio(&10.into(), &1.into(), bits))?)?
                    }
                    false => power,
                };
                scaled.minus(&one).times(1 << fraction)
            }
            Self::Remainder { f, piece, .. } => piece.enclose(f, x, bits)?,
            Self::ScaledLog { f, fraction, is_cut, is_decimal } => {
                let ln_radix =
                    if is_decimal { Real::ln_ratio(&10.into(), &1.into(), bits) } else { one };
                let scale = Real::ln_two(bits)
                    .over(&ln_radix)?
                    .ln()?
                    .times(1 << f)
                    .over(&Real::ln_two(bits))?;
                Self::plain_log(f, fraction, is_cut).enclose(x as u64, bits)?.minus(&scale)
            }
            Self::Exp { f, fraction } => {
                let power = Real::ln_two(bits).times((1 << f) - 1 - x).halved(f).exp();
                power.minus(&one).times(1 << fraction)
            }
        })
    }

    /// ⌊value + offset⌋ for an irrational value, given its estimate.
    fn floor_plus(&self, x: u64, estimate: f64, offset: f64) -> i64 {
        let whole = estimate as i64;
        let fraction = estimate - whole as f64;
        let whole_offset = (offset + 2.0) as i64 - 2;
        let boundary = 1.0 - (offset - whole_offset as f64);
        let distance = (fraction - boundary).abs().min(fraction + (1.0 - boundary));
        if distance > self.slack(x as f64, estimate) {
            whole + whole_offset + i64::from(fraction > boundary)
        } else {
            self.enclosed_floor_plus(x, offset)
        }
    }

    #[cold]
    fn enclosed_floor_plus(&self, x: u64, offset: f64) -> i64 {
        let offset = BigRational::from_float(offset).expect("offsets are finite");
        let floor = decide(|bits| self.enclose(x, bits)?.plus(&Real::ratio(&offset, bits)).floor());
        floor.to_i64().expect("curve values are below 2^33")
    }

    /// The least and greatest integers that may stand for the value at `x`.
    pub fn admissible(&self, x: u64, accuracy: Accuracy) -> (i64, i64) {
        if let Some(value) = self.integer_at(x) {
            return (value, value);
        }
        // The far tail underflows, yet is never zero.
        let estimate = self.estimate(x as f64).max(f64::MIN_POSITIVE);
        let floor_plus = |offset| self.floor_plus(x, estimate, offset);
        let only = |value| (value, value);
        match accuracy {
            Accuracy::Floor => only(floor_plus(0.0)),
            Accuracy::Nearest => only(floor_plus(0.5)),
            Accuracy::Within(error) => (floor_plus(-error) + 1, floor_plus(error)),
        }
    }

    /// The least admissible integer, which is the only one under `Floor` and `Nearest`.
    pub fn rounded(&self, x: u64, accuracy: Accuracy) -> i64 {
        self.admissible(x, accuracy).0
    }

    pub fn is_admissible(&self, x: u64, accuracy: Accuracy, value: i64) -> bool {
        let (low, high) = self.admissible(x, accuracy);
        (low..=high).contains(&value)
    }

    /// The last x below `limit` that cannot be zero, or 0 if there is none.
    pub fn last_nonzero(&self, accuracy: Accuracy, limit: u64) -> u64 {
        let (mut nonzero, mut zero) = (0, limit);
        while zero - nonzero > 1 {
            let middle = nonzero + (zero - nonzero) / 2;
            if self.rounded(middle, accuracy) > 0 { nonzero = middle } else { zero = middle }
        }
        nonzero
    }

    /// Appends the admissible pair of each x from `first` to `last`. Since the curve falls, equal
    /// pairs at two places settle all between.
    pub fn extend_admissible(
        &self,
        first: u64,
        last: u64,
        accuracy: Accuracy,
        pairs: &mut Vec<(i64, i64)>,
    ) {
        let start = self.admissible(first, accuracy);
        pairs.push(start);
        if last > first {
            self.bisect((first, start), (last, self.admissible(last, accuracy)), accuracy, pairs);
        }
    }

    fn bisect(
        &self,
        left: (u64, (i64, i64)),
        right: (u64, (i64, i64)),
        accuracy: Accuracy,
        pairs: &mut Vec<(i64, i64)>,
    ) {
        let length = right.0 - left.0;
        if length == 1 || left.1 == right.1 {
            pairs.resize(pairs.len() + length as usize, right.1);
        } else {
            let x = left.0 + length / 2;
            let middle = (x, self.admissible(x, accuracy));
            self.bisect(left, middle, accuracy, pairs);
            self.bisect(middle, right, accuracy, pairs);
        }
    }

    /// Holds `values`, for x from `first` on, against the curve. Gives the worst error in ulps, or
    /// the first x found wrong. Since the curve falls, a run of equal values is worst at its ends.
    pub fn audit<T: Copy + PartialEq + Into<i64>>(
        &self,
        first: u64,
        values: &[T],
        accuracy: Accuracy,
    ) -> Result<f64, u64> {
        // An error this far inside the bound needs no exact decision.
        const CLEAR: f64 = 1e-5;
        let (least, most) = match accuracy {
            Accuracy::Floor => (0.0, 1.0),
            Accuracy::Nearest => (-0.5, 0.5),
            Accuracy::Within(error) => (-error, error),
        };
        let mut worst = 0f64;
        let mut start = first;
        for run in values.chunk_by(|a, b| a == b) {
            let (end, value) = (start + run.len() as u64 - 1, run[0].into());
            for x in [start, end].into_iter().take(run.len()) {
                let error = self.estimate(x as f64) - value as f64;
                let clear = least + CLEAR < error && error < most - CLEAR;
                if !clear && !self.is_admissible(x, accuracy, value) {
                    return Err(x);
                }
                worst = worst.max(error.abs());
            }
            start = end + 1;
        }
        Ok(worst)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Piece::*;

    #[test]
    fn estimates_keep_within_half_their_stated_slack() {
        let mut random = fastrand::Rng::with_seed(1);
        let bases =
            [Base::root_of_two(23), Base::rational(12500001, 12500000), Base::rational(3, 2)];
        let gaussians = bases.map(Result::unwrap).into_iter().flat_map(|base| {
            [Curve::Sum(base), Curve::Difference(base)].map(|curve| (curve, base.precision() + 5))
        });
        let converters = [
            Curve::Log { f: 23, fraction: 23 },
            Curve::LogOfMiddle { f: 23, fraction: 23 },
            Curve::Exp { f: 23, fraction: 23 },
            Curve::ScaledExp { f: 23, fraction: 29, is_decimal: false },
            Curve::ScaledExp { f: 23, fraction: 29, is_decimal: true },
            Curve::ScaledLog { f: 23, fraction: 23, is_cut: true, is_decimal: false },
            Curve::ScaledLog { f: 23, fraction: 23, is_cut: false, is_decimal: true },
        ];
        let remainders = [
            TanhLow,
            TanhHigh,
            AtanLow,
            AtanHigh,
            ObtuseLow,
            ObtuseHigh,
            SigmoidOfPositive,
            SigmoidOfNegative,
            Sine,
        ]
        .map(|piece| {
            (Curve::Remainder { f: 23, piece, bits: 29 }, if piece == TanhHigh { 25 } else { 28 })
        });
        for (curve, bits) in gaussians.chain(converters.map(|curve| (curve, 23))).chain(remainders)
        {
            for _ in 0..100 {
                let size = random.u32(2..=bits);
                let x = random.u64(1..(1 << size) - 1);
                let exact = curve.enclose(x, 256).unwrap().to_f64();
                let error = (curve.estimate(x as f64) - exact).abs();
                assert!(error < curve.slack(x as f64, exact) / 2.0, "{curve:?} at {x}");
            }
        }
    }

    #[test]
    fn the_audit_finds_one_wrong_value_anywhere() {
        let curve = Curve::Sum(Base::root_of_two(4).unwrap());
        let right: Vec<i64> = (0..100).map(|x| curve.rounded(x, Accuracy::Nearest)).collect();
        assert!(curve.audit(0, &right, Accuracy::Nearest).unwrap() < 0.5);
        for x in 0..100 {
            for fault in [-1, 1] {
                let mut values = right.clone();
                values[x] += fault;
                assert_eq!(curve.audit(0, &values, Accuracy::Nearest), Err(x as u64));
            }
        }
    }
}
