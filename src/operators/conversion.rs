//! The hardware of a conversion between types.

use super::exact::rounded;
use super::fixed::{from_fixed, to_fixed};
use super::float::{from_float, to_float};
use super::linear::TableReader;
use super::preconditions::Preconditions;
use super::word::{Packed, pack_given, unpack};
use crate::design::{Design, Type};
use crate::model::Conversion;
use crate::netlist::{Bus, Module};
use crate::tables::Table;

/// A unit that converts any operand, with its table in the same module.
pub(crate) fn converter(
    m: &mut Module,
    design: &Design,
    conversion: &Conversion,
    table: &Table,
    x: &Bus,
) -> Packed {
    convert(
        m,
        design,
        conversion,
        Some(&TableReader::inline(table)),
        x,
        Preconditions::nothing(design),
    )
}

pub(crate) fn convert(
    m: &mut Module,
    design: &Design,
    conversion: &Conversion,
    reader: Option<&TableReader>,
    x: &Bus,
    given: Preconditions,
) -> Packed {
    let reader = || reader.expect("it has a table");
    let of_word =
        |ty| if let Type::NarrowWord(width) = ty { design.narrowed(width) } else { design.clone() };
    match (conversion.from, conversion.to) {
        (Type::Fixed(from), Type::Fixed(to)) => rounded(m, x, from, to, given.may_overflow),
        (Type::Fixed(fixed), _) => from_fixed(m, design, fixed, reader(), x),
        (_, Type::Fixed(fixed)) => to_fixed(m, design, fixed, reader(), x, given),
        (Type::Float(float), _) => from_float(m, design, float, reader(), x),
        (_, Type::Float(float)) => to_float(m, design, float, reader(), x),
        (from, to) => {
            let number = unpack(m, &of_word(from), "x", x);
            pack_given(m, &of_word(to), &number, given)
        }
    }
}
