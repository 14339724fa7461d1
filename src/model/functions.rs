//! Functions of words. Their tables are rounded to nearest under every `--round`, so each result is
//! decided here, exactly.

use super::{Model, Value};
use crate::design::{Design, Fixed};
use crate::exact::{Accuracy, Curve, Piece, quarter_turn};
use crate::graph::function::{Domain, Function, Method, Radix};
use num_bigint::BigInt;
use num_rational::{BigRational, Ratio};
use num_traits::ToPrimitive;

impl Function {
    /// The curves of each of its tables.
    pub fn tables(&self, design: &Design) -> Vec<Vec<Curve>> {
        match self.description().method {
            Method::Scale(_) => Vec::new(),
            Method::Antilog(radix) => vec![vec![exp_curve(design, radix)]],
            Method::Log(radix) => vec![vec![log_curve(design, radix)]],
            Method::Odd(pieces) => vec![remainders(design, &pieces)],
            Method::Sigmoid => {
                let tail = sigmoid_needs_exp(design).then(|| vec![exp_curve(design, Radix::E)]);
                [remainders(design, &SIGMOID)].into_iter().chain(tail).collect()
            }
            Method::Sine { .. } => {
                let RangeReduction { significand, fold, .. } = RangeReduction::new(design);
                vec![vec![significand], vec![fold], remainders(design, &[Piece::Sine])]
            }
        }
    }
}

/// For a positive operand, and for a negative one.
pub(crate) const SIGMOID: [Piece; 2] = [Piece::SigmoidOfPositive, Piece::SigmoidOfNegative];

/// The low and high pieces of atan2, for a positive x and for a negative one.
pub(crate) const ANGLES: [[Piece; 2]; 2] =
    [[Piece::AtanLow, Piece::AtanHigh], [Piece::ObtuseLow, Piece::ObtuseHigh]];

pub(crate) fn exp_curve(design: &Design, radix: Radix) -> Curve {
    let (f, (fixed, offset)) = (design.base().precision(), exp_as_fixed(design, radix));
    let fraction = fixed.fraction_bits_up_to((design.max() + offset) >> f);
    match radix {
        Radix::Two => Curve::Exp { f, fraction },
        Radix::E | Radix::Ten => Curve::ScaledExp { f, fraction, is_decimal: radix == Radix::Ten },
    }
}

pub(crate) fn log_curve(design: &Design, radix: Radix) -> Curve {
    let f = design.base().precision();
    let (plain, _) = Curve::log_of_leading_bits(f, Some(design.log_bits() - 2), false);
    let (fraction, is_cut) = (plain.input_bits(), matches!(plain, Curve::LogOfMiddle { .. }));
    if radix == Radix::Two {
        plain
    } else {
        Curve::ScaledLog { f, fraction, is_cut, is_decimal: radix == Radix::Ten }
    }
}

/// Every remainder has rounded to zero within 64 octaves of its origin.
pub(crate) fn remainders(design: &Design, pieces: &[Piece]) -> Vec<Curve> {
    let f = design.base().precision();
    let bits = (design.log_bits() + 1).clamp(f + 4, f + 6);
    pieces.iter().map(|&piece| Curve::Remainder { f, piece, bits }).collect()
}

/// The bits of the distance between two logs, as the tables of atan2 take it. One that is longer is clamped.
pub(crate) fn angle_distance_bits(design: &Design) -> u32 {
    design.log_bits().min(design.base().precision() + 6)
}

/// Whether the format holds any sigmoid from beyond its pieces, where that is 2^-(F + 4) at most.
pub(crate) fn sigmoid_needs_exp(design: &Design) -> bool {
    let f = design.base().precision();
    design.min() < 2 - (i64::from(f + 4) << f) && design.max() >= SIGMOID[0].origin(f)
}

/// How a sine's operand becomes a phase in quarter turns, with two whole bits.
pub(crate) struct RangeReduction {
    pub fraction_bits: u32,
    pub significand: Curve,
    /// The log of the phase, once it is folded into one quarter turn.
    pub fold: Curve,
}

impl RangeReduction {
    pub fn new(design: &Design) -> Self {
        let f = design.base().precision();
        let (fold, _) = Curve::log_of_leading_bits(f, None, false);
        Self { fraction_bits: f + 4, significand: Curve::Exp { f, fraction: f + 2 }, fold }
    }
}

/// The log of 2^x is x in fixed point. Gives that format, and what x's own log gains first.
pub(crate) fn exp_as_fixed(design: &Design, radix: Radix) -> (Fixed, i64) {
    let f = design.base().precision();
    (
        Fixed { is_signed: true, bits: design.log_bits(), fraction_bits: f as i32 },
        if radix == Radix::Two { 0 } else { Curve::whole_log_of_scale(f, radix == Radix::Ten) },
    )
}

/// A power's log is (k × `multiplier` + `bias`) >> `shift`: to nearest, with a tie going down.
pub(crate) struct PowerScaling {
    pub multiplier: i64,
    pub bias: i64,
    pub shift: u32,
}

impl PowerScaling {
    /// The multiplier's own error is worth an eighth of an ulp at most.
    pub fn new(design: &Design, exponent: &BigRational) -> Self {
        let max_shift = design.log_bits() + 1;
        // The model scales once for each value, so a short exponent is spared the bignums.
        let short = exponent.numer().to_i64().zip(exponent.denom().to_i64());
        let multiplier = match short.map(|(top, bottom)| (i128::from(top), i128::from(bottom))) {
            Some((top, bottom)) => Ratio::new_raw(top << max_shift, bottom).round().to_i64(),
            None => (exponent * (BigInt::from(1) << max_shift)).round().to_i64(),
        };
        let multiplier = multiplier.expect("exponents are small");
        let zeros = multiplier.trailing_zeros().min(max_shift);
        let shift = max_shift - zeros;
        Self { multiplier: multiplier >> zeros, bias: ((1 << shift) - 1) / 2, shift }
    }

    pub fn of(&self, log: i64) -> i64 {
        ((i128::from(log) * i128::from(self.multiplier) + i128::from(self.bias)) >> self.shift)
            as i64
    }
}

impl Model {
    pub(super) fn unclipped_call(&self, function: &Function, x: Value) -> Value {
        let (design, description) = (&self.design, function.description());
        let f = design.base().precision();
        let (negative, log) = match (x, description.domain) {
            // A caller that can refuse another base has done so.
            _ if function.needs_root_of_two() && design.base().ratio().is_some() => {
                return Value::Invalid;
            }
            (Value::Invalid, _)
            | (Value::Zero, Domain::Positive)
            | (Value::Finite { negative: true, .. }, Domain::Positive | Domain::NotNegative) => {
                return Value::Invalid;
            }
            (Value::Zero, _) => {
                let value = |octave: i64| Value::Finite { negative: false, log: octave << f };
                return description.octave_at_zero.map_or(Value::Zero, value);
            }
            (Value::Finite { negative, log }, _) => (negative, log),
        };
        match description.method {
            Method::Scale(exponent) => {
                Value::Finite { negative: false, log: PowerScaling::new(design, exponent).of(log) }
            }
            Method::Antilog(radix) => {
                let (fixed, offset) = exp_as_fixed(design, radix);
                let curve = exp_curve(design, radix);
                let magnitude = self
                    .fixed_magnitude(fixed, log + offset, curve, nearest(curve))
                    .min(i64::MAX.into()) as i64;
                Value::Finite {
                    negative: false,
                    log: if negative { -magnitude } else { magnitude },
                }
            }
            Method::Log(radix) => {
                let curve = log_curve(design, radix);
                self.short_count_to_value(
                    log.into(),
                    -i64::from(f),
                    curve.input_bits(),
                    nearest(curve),
                )
            }
            Method::Odd(pieces) => {
                Value::Finite { negative, log: self.on_piece(pieces[usize::from(log >= 0)], log) }
            }
            Method::Sigmoid if log < SIGMOID[0].origin(f) => Value::Finite {
                negative: false,
                log: self.on_piece(SIGMOID[usize::from(negative)], log),
            },
            Method::Sigmoid if negative => self.unclipped_call(&Function::Exp, x),
            Method::Sigmoid => Value::Finite { negative: false, log: 0 },
            Method::Sine { quarter_turns } => self.sine(quarter_turns, negative, log),
        }
    }

    /// The log of a piece's value, for an operand with this log.
    pub(crate) fn on_piece(&self, piece: Piece, log: i64) -> i64 {
        let f = self.design.base().precision();
        let curve = Curve::Remainder { f, piece, bits: f + 6 };
        let distance = log.abs_diff(piece.origin(f)).min((1 << curve.input_bits()) - 1);
        piece.log(f, log, nearest(curve)(distance))
    }

    fn sine(&self, quarter_turns: u32, negative: bool, log: i64) -> Value {
        let f = self.design.base().precision();
        let (turns, is_odd) = (log - quarter_turn(f), quarter_turns == 0);
        if is_odd && turns < 0 {
            return Value::Finite { negative, log: self.on_piece(Piece::Sine, log) };
        }
        let RangeReduction { fraction_bits, significand, fold } = RangeReduction::new(&self.design);
        let kept = i64::from(significand.significand_bits());
        let digits =
            i128::from((1 << kept) + nearest(significand)((!turns & ((1 << f) - 1)) as u64));
        let shift = (turns >> f) + i64::from(fraction_bits) + 2;
        let phase = if (0..64).contains(&shift) { (digits << shift) >> (kept + 2) } else { 0 };
        let quadrant = (phase >> fraction_bits) + i128::from(quarter_turns);
        let one = 1 << fraction_bits;
        let folded = if quadrant & 1 == 1 { one - phase % one } else { phase % one };
        match self.short_count_to_value(
            folded,
            -i64::from(fraction_bits),
            fold.input_bits(),
            nearest(fold),
        ) {
            Value::Finite { log, .. } => Value::Finite {
                negative: (quadrant & 2 != 0) ^ (negative && is_odd),
                log: self.on_piece(Piece::Sine, log + quarter_turn(f)),
            },
            zero => zero,
        }
    }
}

fn nearest(curve: Curve) -> impl Fn(u64) -> i64 {
    move |index| curve.rounded(index, Accuracy::Nearest)
}
