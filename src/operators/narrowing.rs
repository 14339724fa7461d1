//! The checks on an input: for the range that `--narrow` builds for, and for codes that no table has.

use super::exact::is_less;
use super::word::is_among;
use crate::design::{Design, Type};
use crate::model::ValueRange;
use crate::netlist::{Bit, Bus, Module};

/// Whether the input `name` has one of the codes that `refused` marks.
pub(crate) fn is_refused(m: &mut Module, name: &str, bits: &Bus, refused: &[bool]) -> Bit {
    let words = Vec::from_iter(refused.iter().map(|&is_refused| Some(is_refused.into())));
    m.decoded(&format!("{name}_is_refused"), bits, &words, 1).bit(0)
}

/// Whether the input `name` is outside the range that its operators were built for.
pub(crate) fn is_outside(
    m: &mut Module,
    design: &Design,
    name: &str,
    bits: &Bus,
    ty: Type,
    range: &ValueRange,
) -> Bit {
    let is_inside = match (ty, range.raw_range()) {
        (Type::Fixed(fixed), Some((least, greatest))) => {
            let [least, greatest] =
                [least, greatest].map(|end| Bus::of_bits(fixed.bits_of(end), fixed.bits));
            !is_less(m, &format!("{name}_is_below"), [bits, &least], fixed.is_signed)
                & !is_less(m, &format!("{name}_is_above"), [&greatest, bits], fixed.is_signed)
        }
        _ => is_among(m, design, name, bits, range),
    };
    m.boolean(&format!("{name}_outside"), !is_inside)
}
