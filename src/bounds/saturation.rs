//! Where a type's range ends.

use crate::design::{Design, Type};
use crate::exact::Interval;

#[derive(Clone, Copy, Debug)]
pub(super) struct Saturation {
    /// The values that raise no overflow.
    pub safe: Interval,
    /// The least and greatest value of the type, if an overflow gives the nearer of them.
    pub ends: Option<Interval>,
}

impl Saturation {
    /// For the result of a conversion, with its rounding counted.
    pub fn of_conversion(design: &Design, from: Type, to: Type) -> Self {
        // A word that is at all below the least count overflows.
        let is_strict = from == Type::Word && to.fixed().is_some_and(|fixed| fixed.is_signed);
        Self::of(design, to, if is_strict { 0.49 } else { 0.99 })
    }

    /// `slack` is how far below fixed point's end is safe, in its units.
    pub fn of(design: &Design, ty: Type, slack: f64) -> Self {
        match ty {
            Type::Fixed(fixed) => {
                let [low, high] = <[i128; 2]>::from(fixed.range())
                    .map(|end| Interval::of_ratio(&fixed.value(end)));
                let unit = |count: f64| Interval::point(libm::scalbn(count, -fixed.fraction_bits));
                Self {
                    safe: Interval::new((low - unit(slack)).high, (high + unit(0.99)).low),
                    ends: Some(Interval::new(low.high, high.low)),
                }
            }
            Type::Float(float) => Self {
                safe: Interval::within(float.value(float.infinity() - 1).into()),
                ends: None,
            },
            _ => {
                let narrow =
                    if let Type::NarrowWord(width) = ty { &design.narrowed(width) } else { design };
                let power = |log: f64| Interval::power_of(narrow.base(), log);
                let size = |log: f64| Interval::within(power(log).low);
                let safe = size(narrow.max() as f64 + 0.5);
                match narrow.is_signed() {
                    true => Self { safe, ends: Some(size(narrow.max() as f64)) },
                    false => {
                        let least = power(narrow.min() as f64 - 0.5).high;
                        Self { safe: Interval::new(least, safe.high), ends: None }
                    }
                }
            }
        }
    }
}
