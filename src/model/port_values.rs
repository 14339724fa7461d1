//! Numbers into the bits of a port of any type, and back.

use super::operators::nearest_count;
use super::{Flag, Flagged, Model};
use crate::design::{Float, Type};
use crate::exact::Number;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use std::borrow::Cow;

/// The precision of a word's value, where that stands as a true value.
const TRUE_BITS: u32 = 1024;

impl Model {
    /// The model of a word or of a narrower one.
    pub(crate) fn of_word_type(&self, ty: Type) -> Option<Cow<'_, Self>> {
        match ty {
            Type::Word => Some(Cow::Borrowed(self)),
            Type::NarrowWord(width) => Some(Cow::Owned(self.narrowed(width))),
            Type::Fixed(_) | Type::Float(_) | Type::Boolean => None,
        }
    }

    /// Rounded once: a word as [`Self::encode`] does, fixed point with ties up, and a float with ties to even.
    pub(crate) fn encode_as(&self, ty: Type, number: Number) -> Flagged {
        match (ty, number) {
            (Type::Fixed(_), Number::Nan) => self.invalid(ty),
            (Type::Fixed(fixed), Number::Finite(value)) => nearest_count(fixed, &value),
            (Type::Fixed(fixed), infinity) => nearest_count(
                fixed,
                &fixed.value(if infinity == Number::Infinity { i128::MAX } else { i128::MIN }),
            ),
            (Type::Float(float), number) => nearest_float(float, number),
            (_, number) => {
                self.of_word_type(ty).expect("a port is no condition").encode(number).into()
            }
        }
    }

    /// Rounds a double as [`Self::encode_as`] does, but sooner.
    pub(crate) fn encode_double_as(&self, ty: Type, value: f64) -> Flagged {
        match ty {
            Type::Fixed(fixed) if value.is_finite() => {
                let units = libm::scalbn(value, fixed.fraction_bits);
                let count =
                    (units.floor() as i128).saturating_add((units - units.floor() >= 0.5).into());
                super::conversion::saturated(fixed, count)
            }
            Type::Word => self.encode_float(value).into(),
            Type::NarrowWord(width) => self.narrowed(width).encode_float(value).into(),
            Type::Float(float) if value.is_finite() => nearest_float_to_double(float, value),
            _ => self.encode_as(ty, value.into()),
        }
    }

    /// The nearest double.
    pub(crate) fn value_of(&self, ty: Type, bits: u128) -> f64 {
        match ty {
            Type::Fixed(fixed) => libm::scalbn(fixed.count(bits) as f64, -fixed.fraction_bits),
            Type::Float(float) => float.value(bits as u32).into(),
            _ => self.of_word_type(ty).map_or(f64::NAN, |model| model.to_f64(bits as u32)),
        }
    }

    pub(crate) fn number_of(&self, ty: Type, bits: u128) -> Number {
        match (ty, self.of_word_type(ty)) {
            (_, Some(model)) => {
                model.to_rational(bits as u32, TRUE_BITS).map_or(Number::Nan, Number::Finite)
            }
            (Type::Fixed(fixed), _) => fixed.value(fixed.count(bits)).into(),
            _ => self.value_of(ty, bits).into(),
        }
    }
}

fn nearest_float(float: Float, number: Number) -> Flagged {
    let (sign, infinity) = (1 << (float.width() - 1), u128::from(float.infinity()));
    let value = match number {
        Number::Finite(value) => value,
        Number::Nan => return Flagged { bits: float.quiet_nan().into(), flag: None },
        _ => {
            return Flagged {
                bits: infinity | if number == Number::Infinity { 0 } else { sign },
                flag: None,
            };
        }
    };
    let (size, power) =
        (value.abs(), |exponent: i64| BigRational::from_integer(2.into()).pow(exponent as i32));
    let rough = size.numer().bits() as i64 - size.denom().bits() as i64;
    let octave = (rough - i64::from(size < power(rough))).max(1 - float.bias());
    let octave = if size.is_positive() { octave } else { 1 - float.bias() };
    let units = &size / power(octave - i64::from(float.fraction_bits()));
    let is_odd_tie = *units.denom() == BigInt::from(2) && units.round().to_integer().bit(0);
    let significand = units.round().to_u128().expect("it has few bits") - u128::from(is_odd_tie);
    packed_float(float, value.is_negative(), size.is_positive(), octave, significand)
}

/// Rounds a finite double to a float, with no bignums.
fn nearest_float_to_double(float: Float, value: f64) -> Flagged {
    let octave = i64::from(libm::ilogb(value)).max(1 - float.bias());
    let units = libm::scalbn(value.abs(), float.fraction_bits() as i32 - octave as i32);
    packed_float(float, value < 0.0, value != 0.0, octave, units.round_ties_even() as u128)
}

/// `significand` has its leading bit, and may have been rounded up into the next octave.
fn packed_float(
    float: Float,
    is_negative: bool,
    is_nonzero: bool,
    octave: i64,
    significand: u128,
) -> Flagged {
    let infinity = u128::from(float.infinity());
    let bits = (((octave + float.bias() - 1) as u128) << float.fraction_bits()) + significand;
    let flag = match bits {
        0 if is_nonzero => Some(Flag::Underflow),
        _ => (bits >= infinity).then_some(Flag::Overflow),
    };
    Flagged { bits: bits.min(infinity) | u128::from(is_negative) << (float.width() - 1), flag }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flags::Flags;

    #[test]
    fn a_double_rounds_to_each_type_as_its_exact_value_does() {
        let design = Flags::parse(["--format=signed", "--f=4"]).unwrap().design().unwrap();
        let (model, mut random) = (Model::new(&design).unwrap(), fastrand::Rng::with_seed(1));
        let floats = ["binary16", "bfloat16", "binary32"].map(|name| name.parse().unwrap());
        for ty in floats.map(Type::Float).into_iter().chain([Type::NarrowWord(8)]) {
            for _ in 0..3000 {
                // Short significands make ties likely.
                let digits = random.i64(..) >> random.u32(30..64);
                let reach = random.choice([8, 45, 180]).unwrap();
                let value = libm::scalbn(digits as f64, random.i32(-reach..reach));
                assert_eq!(model.encode_double_as(ty, value), model.encode_as(ty, value.into()));
            }
        }
    }
}
