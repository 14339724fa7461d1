//! Converters between words and floats.

use super::linear::{TableReader, significand};
use super::word::{Packed, Unpacked, pack, unpack};
use crate::design::{Design, Float};
use crate::netlist::{Bit, Bus, Module};
use crate::tables::{Extent, bits_for};

/// 2^e × 1.m has the log (e + 1) × 2^F less the table's value at m.
pub(super) fn from_float(
    m: &mut Module,
    design: &Design,
    float: Float,
    reader: &TableReader,
    x: &Bus,
) -> Packed {
    let fraction_bits = float.fraction_bits();
    let fraction = x.resized(fraction_bits);
    let exponent = x.slice(fraction_bits..float.width() - 1);
    let is_normal = m.boolean("is_normal", !exponent.is_zero());
    let is_special = m.boolean("is_special", exponent.equals(-1));
    let has_fraction = m.boolean("has_fraction", !fraction.is_zero());
    let zero = m.boolean("zero", !is_normal & !has_fraction);
    let invalid =
        m.boolean("invalid", is_special & has_fraction | x.top() & !zero & !design.is_signed());

    // Shift a subnormal's leading one up to where the hidden bit would be.
    let significand = fraction.concat(is_normal);
    let padding = significand.width().next_power_of_two() - significand.width();
    let leading_one = m.leading_one("leading_one", &significand.shifted_left(padding));
    let shift = m.not("shift", &leading_one);
    let normalised = m.shift_left("normalised", &significand, &shift, 1, significand.width());
    let shortfall = reader.read(m, normalised.resized(fraction_bits));

    // The exponent field of a subnormal counts as 1. An infinity is past any range.
    let f = design.base().precision();
    let octave_bits = (float.exponent_bits() + 2).max(design.log_bits() - f + 2);
    let least_one = m.boolean("exponent_low", exponent.bit(0) | !is_normal);
    let minus_shift = leading_one.concat(Bit::ONE.repeat(octave_bits));
    let field = Bus::from(least_one).concat(exponent.without_low(1));
    let biased = m.add("biased_octave", octave_bits, &field, &minus_shift, Bit::ONE);
    let octave = m.add(
        "next_octave",
        octave_bits,
        &biased,
        &Bus::constant(1 - float.bias(), octave_bits),
        Bit::ZERO,
    );
    let octave = m.mux(
        "clamped_octave",
        is_special,
        &Bus::constant((1 << (octave_bits - 1)) - 1, octave_bits),
        &octave,
    );
    let minus_shortfall = m.not("minus_shortfall", &shortfall.resized(octave_bits + f));
    let log = m.add("log", octave_bits + f, &octave.shifted_left(f), &minus_shortfall, Bit::ONE);

    pack(m, design, &Unpacked { negative: x.top(), log, zero, invalid })
}

/// The log's whole part gives the exponent, and the table turns its fraction into the float's.
pub(super) fn to_float(
    m: &mut Module,
    design: &Design,
    float: Float,
    reader: &TableReader,
    word: &Bus,
) -> Packed {
    let x = unpack(m, design, "x", word);
    let (f, fraction_bits) = (design.base().precision(), float.fraction_bits());
    // If it is 2.0, it carries into the exponent field.
    let significand = significand(m, reader, &x.log.resized(f), fraction_bits);

    // One less than the exponent field, as the significand's leading one adds to it.
    let octave = x.log.without_low(f);
    let reach = (1i64 << octave.width()) + 2 * float.bias();
    let field_bits = Extent::of(-reach, reach).bits.max(float.exponent_bits() + 2);
    let bias = Bus::constant(float.bias() - 1, field_bits);
    let field =
        m.add("field_less_one", field_bits, &octave.extended(field_bits, true), &bias, Bit::ZERO);
    let is_subnormal = field.top();

    // A subnormal is shifted right by ~field + 1, the last place by rounding half up.
    let shift_bits = bits_for(u64::from(fraction_bits) + 1);
    let shift = m.not("shift", &field.resized(field_bits - 1));
    let is_tiny = m.boolean("is_tiny", is_subnormal & !shift.without_low(shift_bits).is_zero());
    let shifted = m.shift_right("subnormal", &significand, &shift.extended(shift_bits, false));
    let aligned = m.mux("aligned", is_subnormal, &shifted.without_low(1), &significand);
    let round_up = m.boolean("round_up", is_subnormal & shifted.bit(0));
    let is_normal = m.boolean("is_normal", !is_subnormal);
    let exponent = m.masked("exponent", &field.resized(float.exponent_bits()), is_normal);
    let magnitude = m.add(
        "magnitude",
        float.width(),
        &exponent.shifted_left(fraction_bits),
        &aligned,
        round_up,
    );

    let top_field = (1 << float.exponent_bits()) - 1;
    let is_huge = m.boolean("is_huge", field.signed_at_least(top_field));
    let too_high = m.boolean(
        "too_high",
        is_huge | !is_tiny & magnitude.without_low(fraction_bits).at_least(top_field),
    );
    let vanishes = m.boolean("vanishes", is_tiny | is_subnormal & shifted.is_zero());
    let is_number = m.boolean("is_number", !x.invalid & !x.zero);
    let overflow = m.boolean("overflow", is_number & too_high);
    let underflow = m.boolean("underflow", is_number & vanishes);
    let is_special = m.boolean("is_special", x.invalid | overflow);
    let special = Bus::from(x.invalid)
        .shifted_left(fraction_bits - 1)
        .concat(is_special.repeat(float.exponent_bits()));
    let clipped = m.boolean("clipped", !is_number | too_high | vanishes);
    let unsigned = m.mux("unsigned_word", clipped, &special, &magnitude.resized(float.width() - 1));
    let word = unsigned.concat(m.boolean("sign", is_number & x.negative));
    Packed { word, invalid: x.invalid, overflow, underflow }
}
