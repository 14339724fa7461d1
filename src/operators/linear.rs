//! Between logs and plain binary numbers.

use super::evaluator::evaluate;
use super::lookup::Query;
use super::word::Unpacked;
use crate::design::{Design, Fixed};
use crate::exact::Curve;
use crate::netlist::{Bit, Bus, Module};
use crate::support::identifier::part_name;
use crate::tables::{Extent, Table, bits_for};
use std::rc::Rc;

/// A table with one curve, and where its hardware goes.
#[derive(Clone)]
pub(crate) struct TableReader<'a> {
    pub table: &'a Table,
    /// Its instance's name and its module, if it has one of its own.
    apart: Option<(String, Rc<Module>)>,
}

impl<'a> TableReader<'a> {
    pub fn inline(table: &'a Table) -> Self {
        Self { table, apart: None }
    }

    /// For a unit with too many inputs to try them all: a proof then cuts the table out.
    pub fn apart(design: &Design, name: &str, holds: &str, table: &'a Table) -> Self {
        let purpose = format!("{holds} It is {}.", table.method());
        let mut m = Module::new(part_name(design.name(), name), purpose, design.technology());
        let index = m.input("index", table.request.input_bits);
        let entry = Self::inline(table).read(&mut m, index);
        m.output("entry", entry);
        Self { table, apart: Some((name.into(), Rc::new(m))) }
    }

    pub fn read(&self, m: &mut Module, x: Bus) -> Bus {
        match &self.apart {
            Some((name, module)) => m.instance(name, module, &[x]).remove(0),
            None => evaluate(m, self.table, &Query { x, lane: Bit::ZERO, bypass: Bit::ZERO }),
        }
    }
}

/// The table with these curves, which the unit has asked for.
pub(super) fn table_of<'a>(tables: &'a [Table], curves: &[Curve]) -> &'a Table {
    let is_it =
        |table: &&Table| table.request.curves == curves && table.request.accuracy.is_exact();
    tables.iter().find(is_it).expect("the unit asked for it")
}

/// Two to the power of a log's `fraction`, with `fraction_bits` after the point and two before it,
/// since the table may round up to 2.0.
pub(super) fn significand(
    m: &mut Module,
    reader: &TableReader,
    fraction: &Bus,
    fraction_bits: u32,
) -> Bus {
    let below_octave = m.not("below_octave", fraction);
    let fraction = reader.read(m, below_octave);
    let rounded_up = fraction.resized(fraction_bits + 1).top();
    let hidden = m.boolean("hidden", !rounded_up);
    fraction.resized(fraction_bits).concat(hidden).concat(rounded_up)
}

/// A number in fixed point.
pub(super) struct FixedValue {
    /// It means something only if the number is seen, and is inside the limit.
    pub count: Bus,
    /// Whether the count is zero for a number that is not seen.
    pub is_masked: bool,
    /// Whether it is a number, of half a unit or more.
    pub is_seen: Bit,
    /// Whether its magnitude rounds to more than the greatest count.
    pub reaches_limit: Bit,
}

/// Wider counts are rounded before they are shifted, where they still have few digits.
const MAX_BITS_ROUNDED_LAST: u32 = 24;

/// The table's significand is put at `top`, the highest place of a leading one, and shifted right.
pub(super) fn log_to_fixed(
    m: &mut Module,
    reader: &TableReader,
    fixed: Fixed,
    top: u32,
    x: &Unpacked,
) -> FixedValue {
    let request = &reader.table.request;
    let (f, kept) = (request.input_bits, request.curves[0].significand_bits());
    let (fraction, octave) = (x.log.resized(f), x.log.without_low(f));
    let significand = significand(m, reader, &fraction, kept);

    let (top_octave, shift_bits) = (fixed.lsb() + i64::from(top), bits_for(u64::from(top) + 1));
    let below = m.not("below", &octave.extended(shift_bits, true));
    let shift =
        m.add("shift", shift_bits, &below, &Bus::constant(top_octave + 1, shift_bits), Bit::ZERO);
    let is_seen =
        m.boolean("is_seen", !x.invalid & !x.zero & octave.signed_at_least(fixed.lsb() - 1));
    let aligned = significand.shifted_left(top + 1).without_low(kept);
    let is_masked = top > kept && fixed.bits > MAX_BITS_ROUNDED_LAST;
    let count = if is_masked {
        let rounded = rounded_first(m, &significand, &shift, top - kept, x.negative);
        let rounded = m.masked("seen_digits", &rounded, is_seen);
        m.shift_right_signed("count", &rounded.shifted_left(top - kept), &shift)
            .extended(fixed.bits, true)
    } else {
        let halves = m.shift_right("halves", &aligned, &shift);
        // One adder rounds and negates.
        let inverted =
            m.flipped("inverted", &halves.without_low(1).resized(fixed.bits), x.negative);
        let one = m.boolean("rounding_carry", halves.bit(0) ^ x.negative);
        m.add("count", fixed.bits, &inverted, &Bus::default(), one)
    };

    let limit = fixed.lsb() + i64::from(fixed.magnitude_bits());
    let rounds_up = aligned.top() | aligned.resized(top + 2).equals(-1);
    let rounds_to_limit = rounds_up & octave.signed_at_least(limit - 1);
    FixedValue {
        count,
        is_masked,
        is_seen,
        reaches_limit: m.boolean("reaches_limit", octave.signed_at_least(limit) | rounds_to_limit),
    }
}

/// The significand with its sign, and with half of the last place that `shift` will leave. A shift
/// of up to `spare` drops nothing.
fn rounded_first(m: &mut Module, significand: &Bus, shift: &Bus, spare: u32, negative: Bit) -> Bus {
    let half = |place: u32| {
        m.boolean(&format!("half_at{place}"), shift.equals((spare + 1 + place).into()))
    };
    let half: Bus = (0..significand.width() - 1).map(half).collect();
    // Where digits are dropped, the inverse in place of the negative makes a tie go away from zero.
    let one = m.boolean("negation_carry", negative & !shift.at_least((spare + 1).into()));
    let inverted = m.flipped("inverted", significand, negative).concat(negative);
    m.add("rounded_digits", inverted.width(), &inverted, &half, one)
}

/// The log of the magnitude of a two's complement count of 2^`lsb`, with `f` fraction bits, and
/// whether the count is zero. The table takes the magnitude's bits after the leading one.
pub(super) fn fixed_to_log(
    m: &mut Module,
    reader: &TableReader,
    count: &Bus,
    lsb: i64,
    f: u32,
) -> (Bus, Bit) {
    let (fraction_bits, negative) = (reader.table.request.input_bits, count.top());
    // Shifting brings in a zero, so that even -1 has a digit that differs from its sign.
    let digits = count.resized(count.width() - 1).shifted_left(u32::from(count.width() == 2));
    let Normalised { bits, stayed, has_more } = normalise(m, &digits, negative, fraction_bits + 1);
    // Negating only the bits that are kept is far cheaper. A power of two carries into the octave.
    let inverted = m.flipped("inverted_fraction", &bits.resized(fraction_bits), negative);
    let one = m.boolean("negation_carry", negative & !has_more);
    let fraction = m.add("fraction", fraction_bits + 1, &inverted, &Bus::default(), one);
    let shortfall = reader.read(m, fraction.resized(fraction_bits));

    let highest = lsb + i64::from(count.width());
    let lowest = highest - (1 << stayed.width());
    let deepest = (reader.table.value(0, 0) as u64).div_ceil(1 << f) as i64;
    let octave_bits = Extent::of((lowest - deepest).min(-1), highest).bits;
    // Where the layers cannot bring that zero to the top, -1 stops one place short, and has its octave already.
    let stops_short = bits.top() & digits.width().is_power_of_two();
    let carry = m.boolean("octave_carry", fraction.top() & !stops_short);
    let octave =
        m.add("next_octave", octave_bits, &stayed, &Bus::constant(lowest, octave_bits), carry);
    let minus_shortfall = m.not("minus_shortfall", &shortfall.resized(octave_bits + f));
    let log = m.add("log", octave_bits + f, &octave.shifted_left(f), &minus_shortfall, Bit::ONE);
    (log, m.boolean("is_zero", !negative & !bits.top()))
}

struct Normalised {
    /// These start at the highest digit that differs from the sign.
    bits: Bus,
    /// The shift left, inverted.
    stayed: Bus,
    /// Whether any digit below those is set.
    has_more: Bit,
}

/// Each layer halves the places in which the leading digit can be, and drops the digits out of reach.
fn normalise(m: &mut Module, digits: &Bus, sign: Bit, kept: u32) -> Normalised {
    let top_bits = |value: &Bus, bits: u32| value.shifted_left(bits).without_low(value.width());
    let below_top = |value: &Bus, bits: u32| value.resized(value.width().saturating_sub(bits));
    let (mut value, mut stayed, mut has_more) = (digits.clone(), Bus::default(), Bit::ZERO);
    for places in (0..digits.width().next_power_of_two().ilog2()).rev().map(|layer| 1 << layer) {
        let (top, width) = (top_bits(&value, places), kept + places - 1);
        let any = m.any(&format!("any_in_top{places}"), &top);
        let all = m.all(&format!("all_of_top{places}"), &top);
        let stays = m.boolean(&format!("leads_in_top{places}"), sign & !all | !sign & any);
        let drops = m.any(&format!("any_below_top{places}"), &below_top(&value, width));
        has_more = m.boolean(&format!("has_more_after{places}"), has_more | stays & drops);
        let moved = top_bits(&below_top(&value, places), width);
        value = m.mux(&format!("normalised_by{places}"), stays, &top_bits(&value, width), &moved);
        stayed = Bus::from(stays).concat(stayed);
    }
    Normalised { bits: value, stayed, has_more }
}
