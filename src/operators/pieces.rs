//! The hardware of the functions that are made of [`Piece`]s.

use super::evaluator::evaluate;
use super::linear::{TableReader, fixed_to_log, significand, table_of};
use super::lookup::Query;
use super::word::Unpacked;
use crate::design::Design;
use crate::exact::{Piece, quarter_turn};
use crate::model::functions::{ANGLES, RangeReduction, angle_distance_bits, remainders};
use crate::netlist::{Bit, Bus, Module};
use crate::support::identifier::part_name;
use crate::tables::{Table, bits_for};
use std::rc::Rc;

/// `log` less `origin`, with room for the origin of any piece.
fn from_origin(m: &mut Module, design: &Design, log: &Bus, origin: i64) -> Bus {
    let width = log.width().max(design.base().precision() + 4) + 1;
    m.add(
        "from_origin",
        width,
        &log.extended(width, true),
        &Bus::constant(-origin, width),
        Bit::ZERO,
    )
}

/// How far `log` is from `origin`, and whether it is at least that.
pub(super) fn distance(m: &mut Module, design: &Design, log: &Bus, origin: i64) -> (Bus, Bit) {
    let offset = from_origin(m, design, log, origin);
    (m.magnitude("distance", &offset), m.boolean("is_high", !offset.top()))
}

/// The result's log on the first of `pieces` or, if `lane` is set, on the second. `log` is the operand's.
pub(super) fn on_pieces(
    m: &mut Module,
    design: &Design,
    tables: &[Table],
    pieces: &[Piece],
    lane: Bit,
    distance: &Bus,
    log: &Bus,
) -> Bus {
    let (f, table) = (design.base().precision(), table_of(tables, &remainders(design, pieces)));
    let x = distance.resized(distance.width().max(table.request.input_bits));
    let remainder = evaluate(m, table, &Query { x, lane, bypass: Bit::ZERO });
    let width = log.width().max(remainder.width()).max(f + 2) + 2;
    let [first, second] = [pieces[0], pieces[pieces.len() - 1]];
    let asymptote = |piece: Piece| match piece.follows_operand() {
        true => log.extended(width, true),
        false => Bus::constant(piece.constant(f), width),
    };
    let asymptote = m.mux("asymptote", lane, &asymptote(second), &asymptote(first));
    let [by_first, by_second] =
        [first, second].map(|piece| Bus::from(Bit::Constant(!piece.adds_remainder())));
    let subtracts = m.mux("subtracts", lane, &by_second, &by_first).bit(0);
    let term = m.flipped("remainder_term", &remainder, subtracts).concat(subtracts);
    m.add("piece_log", width, &asymptote, &term.extended(width, true), subtracts)
}

/// The sine of x plus so many quarter turns.
pub(super) fn sine(
    m: &mut Module,
    design: &Design,
    tables: &[Table],
    quarter_turns: u32,
    x: Unpacked,
) -> Unpacked {
    let (f, is_odd) = (design.base().precision(), quarter_turns == 0);
    let reduction = RangeReduction::new(design);
    let turns = from_origin(m, design, &x.log, quarter_turn(f));
    let phase = phase(m, tables, &reduction, &turns, x.zero);

    // Every other quadrant runs backward.
    let fraction = phase.resized(reduction.fraction_bits);
    let quadrant = phase.without_low(reduction.fraction_bits);
    let runs_back = m.boolean("runs_back", quadrant.bit(0) ^ !is_odd);
    let is_below = m.boolean("is_below", quadrant.bit(1) ^ (quadrant.bit(0) & !is_odd));
    let inverted = m.flipped("inverted_phase", &fraction, runs_back);
    let folded = m.add("folded", fraction.width() + 1, &inverted, &Bus::default(), runs_back);
    let reader = TableReader::inline(table_of(tables, &[reduction.fold]));
    let (folded_log, vanishes) =
        fixed_to_log(m, &reader, &folded.concat(Bit::ZERO), -i64::from(fraction.width()), f);

    // A small sine needs no reduction, which would lose its digits.
    let is_direct = m.boolean("is_direct", turns.top() & is_odd);
    let width = turns.width().max(folded_log.width()) + 1;
    let reduced = m.mux(
        "reduced",
        is_direct,
        &turns.extended(width, true),
        &folded_log.extended(width, true),
    );
    let inverted = m.not("inverted_reduced", &reduced.resized(width - 1));
    let distance = m.add("distance", width - 1, &inverted, &Bus::default(), Bit::ONE);
    let angle = m.add("angle", width, &reduced, &Bus::constant(quarter_turn(f), width), Bit::ZERO);
    let negative = m.boolean("negative", (is_below & !is_direct) ^ (x.negative & is_odd));
    let zero = m.boolean("zero", x.zero & is_odd | vanishes & !is_direct);
    Unpacked {
        log: on_pieces(m, design, tables, &[Piece::Sine], Bit::ZERO, &distance, &angle),
        negative,
        zero,
        invalid: m.boolean("invalid", x.invalid | negative & !zero & !design.is_signed()),
    }
}

/// b^`turns` modulo 4, in fixed point.
fn phase(
    m: &mut Module,
    tables: &[Table],
    reduction: &RangeReduction,
    turns: &Bus,
    is_zero: Bit,
) -> Bus {
    let (f, kept) = (reduction.significand.input_bits(), reduction.significand.significand_bits());
    let reader = TableReader::inline(table_of(tables, &[reduction.significand]));
    let digits = significand(m, &reader, &turns.resized(f), kept);
    let (octave, bits) = (turns.without_low(f), reduction.fraction_bits + 2);
    let (field, shift_bits) = (bits + digits.width(), bits_for((bits + digits.width() - 1).into()));
    let width = octave.width().max(shift_bits) + 2;
    let shift = m.add(
        "shift",
        width,
        &octave.extended(width, true),
        &Bus::constant(bits.into(), width),
        Bit::ZERO,
    );
    let is_seen = m.boolean("is_seen", shift.without_low(shift_bits).is_zero() & !is_zero);
    let digits = m.masked("seen_digits", &digits, is_seen);
    m.shift_left("phase", &digits.resized(field), &shift.resized(shift_bits), 1, bits)
}

/// The part of atan2 that has tables. It is a module of its own, so that a proof can try every input.
pub(crate) fn angle_table(design: &Design, tables: &[Table]) -> Module {
    let purpose = "With index = {x < 0, |y| >= |x|, the distance between their logs}, entry is the log of \
        atan2(|y|, x), less that of |y/x| in the first octant.";
    let mut m = Module::new(part_name(design.name(), "angle_table"), purpose, design.technology());
    let bits = angle_distance_bits(design);
    let (index, zero) = (m.input("index", bits + 2), Bus::constant(0, 1));
    let [acute, obtuse] = ANGLES.map(|pieces| {
        let log = on_pieces(
            &mut m,
            design,
            tables,
            &pieces,
            index.bit(bits),
            &index.resized(bits),
            &zero,
        );
        log.extended(design.base().precision() + 3, true)
    });
    let entry = m.mux("angle", index.top(), &obtuse, &acute);
    m.output("entry", entry);
    m
}

pub(crate) fn atan2(
    m: &mut Module,
    design: &Design,
    table: &Rc<Module>,
    y: Unpacked,
    x: Unpacked,
) -> Unpacked {
    let (f, bits) = (design.base().precision(), angle_distance_bits(design));
    let width = y.log.width().max(f + 3) + 2;
    let inverted = m.not("inverted", &x.log.extended(width, true));
    let ratio = m.add("ratio", width, &y.log.extended(width, true), &inverted, Bit::ONE);
    let distance = m.magnitude("distance", &ratio.resized(y.log.width() + 1));
    let is_far = m.any("is_far", &distance.without_low(bits));
    let distance = m.bitwise(
        "near_distance",
        crate::netlist::Gate::Or,
        &distance.resized(bits),
        &is_far.repeat(bits),
    );
    let is_steep = m.boolean("is_steep", !ratio.top());
    let entry =
        m.instance("entry", table, &[distance.concat(is_steep).concat(x.negative)]).remove(0);
    let is_first_octant = m.boolean("is_first_octant", ratio.top() & !x.negative);
    let asymptote = m.masked("asymptote", &ratio, is_first_octant);
    let log = m.add("angle", width, &asymptote, &entry.extended(width, true), Bit::ZERO);

    let [right, straight] =
        [0, 1 << f].map(|octave| Bus::constant(quarter_turn(f) + octave, width));
    let on_axis = m.mux("on_axis", y.zero, &straight, &right);
    let is_on_axis = m.boolean("is_on_axis", x.zero | y.zero);
    Unpacked {
        log: m.mux("log", is_on_axis, &on_axis, &log),
        negative: m.boolean("negative", y.negative & !y.zero),
        zero: m.boolean("zero", y.zero & (x.zero | !x.negative)),
        invalid: m.boolean("invalid", x.invalid | y.invalid),
    }
}
