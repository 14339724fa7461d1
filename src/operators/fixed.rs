//! Converters between words and fixed-point samples.

use super::linear::{FixedValue, TableReader, fixed_to_log, log_to_fixed};
use super::preconditions::{OperandFacts, Preconditions};
use super::word::{Packed, Unpacked, pack_between, unpack_known};
use crate::design::{Design, Fixed};
use crate::netlist::{Bit, Bus, Module};

const MAX_NEGATED_BITS: u32 = 16;

pub(super) fn from_fixed(
    m: &mut Module,
    design: &Design,
    fixed: Fixed,
    reader: &TableReader,
    x: &Bus,
) -> Packed {
    let count = x.resized(fixed.magnitude_bits() + 1);
    // A short sample is cheaper to negate whole, before it is shifted.
    let digits = if fixed.is_signed && fixed.bits <= MAX_NEGATED_BITS {
        m.magnitude("magnitude", &x.concat(x.top())).concat(Bit::ZERO)
    } else {
        count.clone()
    };
    let (log, zero) = fixed_to_log(m, reader, &digits, fixed.lsb(), design.base().precision());
    let invalid = m.boolean("invalid", count.top() & !design.is_signed());
    let [least, most] = [0, fixed.magnitude_bits()]
        .map(|place| (fixed.lsb() + i64::from(place)) << design.base().precision());
    pack_between(m, design, &Unpacked { negative: count.top(), log, zero, invalid }, least, most)
}

pub(super) fn to_fixed(
    m: &mut Module,
    design: &Design,
    fixed: Fixed,
    reader: &TableReader,
    word: &Bus,
    given: Preconditions,
) -> Packed {
    let x =
        unpack_known(m, design, "x", word, OperandFacts { log_bits: design.log_bits(), ..given.x });
    let top = fixed.fraction_bits_up_to(design.max() >> design.base().precision());
    let FixedValue { count, is_masked, is_seen, reaches_limit } =
        log_to_fixed(m, reader, fixed, top, &x);
    if !given.may_overflow {
        let word = if is_masked { count } else { m.masked("sample", &count, is_seen) };
        return Packed { invalid: x.invalid, ..Packed::unflagged(word) };
    }
    let limit = fixed.lsb() + i64::from(fixed.magnitude_bits());
    let passes_limit = x.log.signed_at_least((limit << design.base().precision()) + 1);
    let is_too_low = m.boolean("is_too_low", passes_limit | !fixed.is_signed);
    let overflow =
        m.boolean("overflow", is_seen & (x.negative & is_too_low | !x.negative & reaches_limit));
    let is_highest = m.boolean("is_highest", is_seen & reaches_limit & !x.negative);
    let is_lowest = m.boolean("is_lowest", is_seen & reaches_limit & x.negative & fixed.is_signed);
    let clipped = m.boolean("clipped", !is_seen | reaches_limit | x.negative & !fixed.is_signed);
    let end = is_highest.repeat(fixed.magnitude_bits()).concat(is_lowest).resized(fixed.bits);
    Packed {
        word: m.mux("sample", clipped, &end, &count),
        invalid: x.invalid,
        overflow,
        underflow: Bit::ZERO,
    }
}
