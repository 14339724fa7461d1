//! The hardware that reads a table of [`LinePairs`].

use super::lookup::Query;
use crate::netlist::{Bit, BoolExpr, Bus, Gate, Module};
use crate::tables::{LinePairs, bits_for};

/// The table's value in `width` bits.
pub(super) fn line_pairs(m: &mut Module, table: &LinePairs, width: u32, query: &Query) -> Bus {
    let shape = &table.shape;
    let (normal, shift) = normalised(m, table, query);
    let kept = shape.block_bits + shape.offset_bits;
    let fraction = normal.shifted_left(kept).without_low(shape.input_bits - 1).resized(kept);
    let half = fraction.without_low(shape.offset_bits - 1);
    let offset = m.not("offset", &fraction.resized(shape.offset_bits));

    // Each row comes with its sign inverted, so that none is extended. The constants allow for that.
    let (slope_bits, sum_bits) = (table.slope_bits(), width + shape.guard_bits);
    let skips = || (0..shape.offset_bits).step_by(2);
    let bias: i64 = skips().map(|skipped| 1 << (row_bits(slope_bits, skipped) - 1)).sum();
    let mut words = Vec::new();
    for (index, lane) in table.lanes.iter().enumerate() {
        let mut zone = shift.resized(bits_for(lane.most_shift.into()));
        if lane.has_subnormals {
            let zone_of = |code: u64| {
                (code / 2 <= u64::from(lane.most_shift)).then_some(code / 2 + 1 - code % 2)
            };
            let zones = Vec::from_iter((0..2 << zone.width()).map(zone_of));
            zone = m.decoded(
                &format!("lane{index}_zone"),
                &Bus::from(normal.top()).concat(zone),
                &zones,
                bits_for(u64::from(lane.most_shift) + 1),
            );
        }
        let mut rom = |name: &str, block: Bus, words: Vec<u64>, width: u32| {
            // With a block's top bits lowest in the address, more of the ROM's gates are shared.
            let bits = block.width();
            let reversed =
                |at: usize| at >> bits << bits | at.reverse_bits() >> (usize::BITS - bits);
            let words = Vec::from_iter((0..words.len()).map(|at| words[reversed(at)]));
            let address = Bus::from_iter(block.bits().rev()).concat(zone.clone());
            m.logic_rom(&format!("lane{index}_{name}"), &address, &words, width)
        };
        let constants = lane.constants.iter().map(|constant| (constant - bias) as u64).collect();
        let constant = rom("constant", half.without_low(1), constants, sum_bits);
        words.push([
            constant,
            rom(
                "slope",
                half.clone(),
                lane.slopes.iter().map(|&slope| slope as u64).collect(),
                slope_bits,
            ),
        ]);
    }
    let [first, last] = [&words[0], &words[words.len() - 1]];
    let constant = m.mux("constant", query.lane, &last[0], &first[0]);
    let slope = m.mux("slope", query.lane, &last[1], &first[1]);

    let low_bits = shape.offset_bits - 2;
    let recoding = Bus::constant(shape.recoding() as i64, low_bits);
    let digits = m.add("digits", low_bits + 1, &offset.resized(low_bits), &recoding, Bit::ZERO);
    let mut terms = Vec::new();
    for skipped in skips() {
        let twice = slope.without_low(skipped + 1).resized(row_bits(slope_bits, skipped));
        let name = format!("row{}", skipped / 2);
        let row = match low_bits.checked_sub(skipped).filter(|_| skipped > 0) {
            Some(low) => m.multiple(&name, &twice, &digits.slice(low..low + 2)),
            None => booth_row(m, &name, &twice, [digits.top(), offset.bit(low_bits), offset.top()]),
        };
        let is_positive = m.boolean(&format!("{name}_is_positive"), !row.top());
        terms.push((row.resized(row.width() - 1).concat(is_positive), false));
    }
    terms.push((constant, false));
    let sum = m.add_all("sum", sum_bits, terms);
    let selected =
        m.boolean("selected", !query.bypass & query.x.without_low(shape.input_bits).is_zero());
    m.masked("value", &sum.without_low(shape.guard_bits), selected)
}

/// The bits of a row, its sign included.
fn row_bits(slope_bits: u32, skipped: u32) -> u32 {
    slope_bits.saturating_sub(skipped).max(1)
}

/// Half of `twice`, times 2·high + low + carry - 2. A negative row is only inverted.
fn booth_row(m: &mut Module, name: &str, twice: &Bus, [carry, low, high]: [Bit; 3]) -> Bus {
    let is_one = m.boolean(&format!("{name}_is_one"), low ^ carry);
    let is_two = m.boolean(&format!("{name}_is_two"), high & low & carry | !high & !low & !carry);
    let is_negative = m.boolean(&format!("{name}_is_negative"), !high & !(low & carry));
    let once = m.masked(&format!("{name}_once"), &twice.without_low(1), is_one);
    let twice = m.masked(&format!("{name}_twice"), twice, is_two);
    let size = m.bitwise(&format!("{name}_size"), Gate::Or, &once, &twice);
    m.flipped(name, &size, is_negative)
}

/// The input with its leading one at the top, or as near as its lane's longest shift allows; and the shift.
fn normalised(m: &mut Module, table: &LinePairs, query: &Query) -> (Bus, Bus) {
    let mut value = query.x.resized(table.shape.input_bits);
    let layers = table.lanes.iter().map(|lane| bits_for(lane.most_shift.into())).max().unwrap_or(0);
    // The lane with subnormals, until its shift falls short of the longest.
    let limited = table.lanes.iter().enumerate().find(|lane| lane.1.has_subnormals);
    let mut is_at_limit =
        limited.map_or(BoolExpr::from(false), |(lane, _)| query.lane ^ (lane == 0));
    let mut shift = Bus::default();
    for places in (0..layers).rev().map(|layer| 1 << layer) {
        let is_in_limit = limited.is_some_and(|lane| lane.1.most_shift & places != 0);
        let has_room = value.without_low(value.width().saturating_sub(places)).is_zero();
        let moves = m
            .boolean(&format!("moves_by{places}"), has_room & (!is_at_limit.clone() | is_in_limit));
        is_at_limit = is_at_limit & (moves | !is_in_limit);
        let moved = value.shifted_left(places).resized(value.width());
        value = m.mux(&format!("normalised_by{places}"), moves, &moved, &value);
        shift = Bus::from(moves).concat(shift);
    }
    (value, shift)
}
