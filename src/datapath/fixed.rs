//! Converters between words and fixed-point samples.

use super::linear::{Count, Reader, count_of_log, log_of_count};
use super::word::{Packed, Raw, pack_between, unpack};
use crate::design::{Design, Fixed};
use crate::netlist::{Bit, Bus, Module};
use crate::tables::Table;

const MOST_NEGATED_BITS: u32 = 16;

pub(crate) fn from_fixed(
    m: &mut Module,
    design: &Design,
    fixed: Fixed,
    table: &Table,
    x: &Bus,
) -> Packed {
    let count = x.resized(fixed.magnitude_bits() + 1);
    // A short sample is cheaper to negate whole, before it is shifted.
    let digits = if fixed.is_signed && fixed.bits <= MOST_NEGATED_BITS {
        let inverted = m.flipped("inverted", &x.resized(fixed.magnitude_bits()), x.top());
        m.add("magnitude", fixed.bits, &inverted, &Bus::default(), x.top()).below(Bit::ZERO)
    } else {
        count.clone()
    };
    let (log, zero) =
        log_of_count(m, &Reader::inline(table), &digits, fixed.lsb(), design.base().precision());
    let invalid = m.test("invalid", count.top() & !design.is_signed());
    let [least, most] = [0, fixed.magnitude_bits()]
        .map(|place| (fixed.lsb() + i64::from(place)) << design.base().precision());
    pack_between(m, design, &Raw { negative: count.top(), log, zero, invalid }, least, most)
}

pub(crate) fn to_fixed(
    m: &mut Module,
    design: &Design,
    fixed: Fixed,
    table: &Table,
    word: &Bus,
) -> Packed {
    let x = unpack(m, design, "x", word);
    let Count { count, is_seen, reaches_limit } = count_of_log(m, table, fixed, &x);
    let limit = fixed.lsb() + i64::from(fixed.magnitude_bits());
    let passes_limit = x.log.signed_at_least((limit << design.base().precision()) + 1);
    let is_too_low = if fixed.is_signed { passes_limit } else { true.into() };
    let overflow =
        m.test("overflow", is_seen & (x.negative & is_too_low | !x.negative & reaches_limit));
    let is_highest = m.test("is_highest", is_seen & reaches_limit & !x.negative);
    let is_lowest = m.test("is_lowest", is_seen & reaches_limit & x.negative & fixed.is_signed);
    let clipped = m.test("clipped", !is_seen | reaches_limit | x.negative & !fixed.is_signed);
    let end = is_highest.repeat(fixed.magnitude_bits()).below(is_lowest).resized(fixed.bits);
    Packed {
        word: m.mux("sample", clipped, &end, &count),
        invalid: x.invalid,
        overflow,
        underflow: Bit::ZERO,
    }
}
