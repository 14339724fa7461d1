//! The operators for an expression's functions of one value.

use super::linear::{FixedValue, TableReader, fixed_to_log, log_to_fixed, table_of};
use super::pieces::{distance, on_pieces, sine};
use super::preconditions::Preconditions;
use super::word::{Packed, Unpacked, pack_given, unpack_known};
use crate::design::Design;
use crate::graph::WordOp;
use crate::graph::function::{Domain, Method, Radix};
use crate::model::functions::{
    PowerScaling, SIGMOID, exp_as_fixed, exp_curve, log_curve, sigmoid_needs_exp,
};
use crate::netlist::{Bit, Bus, Module};
use crate::tables::{Extent, Table};

/// The operator for `abs` or a call. `tables` has the function's own among others.
pub(crate) fn function_operator(
    m: &mut Module,
    design: &Design,
    op: &WordOp,
    given: Preconditions,
    tables: &[Table],
    word: &Bus,
) -> Packed {
    let f = design.base().precision();
    let x = unpack_known(m, design, "x", word, given.x);
    let x = Unpacked { log: x.log.extended(design.log_bits(), true), ..x };
    let WordOp::Call(function) = op else {
        return pack_given(m, design, &Unpacked { negative: Bit::ZERO, ..x }, given);
    };
    let description = function.description();
    let is_refused = x.invalid | x.negative & !x.zero;
    let raw = match description.method {
        Method::Antilog(radix) => exp(m, design, tables, radix, x),
        Method::Odd(pieces) => {
            let (distance, is_high) = distance(m, design, &x.log, 0);
            Unpacked { log: on_pieces(m, design, tables, &pieces, is_high, &distance, &x.log), ..x }
        }
        Method::Sigmoid => sigmoid(m, design, tables, x),
        Method::Sine { quarter_turns } => sine(m, design, tables, quarter_turns, x),
        Method::Log(radix) => {
            let table = table_of(tables, &[log_curve(design, radix)]);
            let (log, zero) =
                fixed_to_log(m, &TableReader::inline(table), &x.log, -i64::from(f), f);
            let invalid =
                m.boolean("invalid", is_refused | x.zero | x.log.top() & !design.is_signed());
            Unpacked { negative: x.log.top(), log, zero, invalid }
        }
        Method::Scale(exponent) => {
            let has_pole = description.domain == Domain::Positive;
            let scaling = PowerScaling::new(design, exponent);
            m.purpose +=
                &format!(" It scales the log by {} / 2^{}.", scaling.multiplier, scaling.shift);
            let invalid = m.boolean("invalid", is_refused | x.zero & has_pole);
            let zero = if has_pole { Bit::ZERO } else { x.zero };
            Unpacked {
                negative: Bit::ZERO,
                log: scaled(m, design, &x.log, &scaling),
                zero,
                invalid,
            }
        }
    };
    pack_given(m, design, &raw, given)
}

fn sigmoid(m: &mut Module, design: &Design, tables: &[Table], x: Unpacked) -> Unpacked {
    let f = design.base().precision();
    let (distance, is_beyond) = distance(m, design, &x.log, SIGMOID[0].origin(f));
    let near = on_pieces(m, design, tables, &SIGMOID, x.negative, &distance, &x.log);
    let far = match sigmoid_needs_exp(design) {
        true => exp(m, design, tables, Radix::E, Unpacked { negative: Bit::ONE, ..x.clone() }).log,
        false => Bus::constant(design.min() - 1, design.log_bits() + 1),
    };
    let width = near.width().max(far.width());
    let far = m.masked("far_log", &far.extended(width, true), x.negative);
    let log = m.mux("nonzero_log", is_beyond, &far, &near.extended(width, true));
    let log = m.mux("sigmoid_log", x.zero, &Bus::constant(-1 << f, width), &log);
    Unpacked { negative: Bit::ZERO, log, zero: Bit::ZERO, invalid: x.invalid }
}

fn exp(m: &mut Module, design: &Design, tables: &[Table], radix: Radix, x: Unpacked) -> Unpacked {
    let table = table_of(tables, &[exp_curve(design, radix)]);
    let (fixed, offset) = exp_as_fixed(design, radix);
    // The offset is below one octave for e, and below two for 10.
    let width = x.log.width() + u32::from(radix != Radix::Two) + u32::from(radix == Radix::Ten);
    let kept = table.request.curves[0].significand_bits();
    let log = m.add(
        "scaled_log",
        width,
        &x.log.extended(width, true),
        &Bus::constant(offset, width),
        Bit::ZERO,
    );
    let FixedValue { count, is_seen, reaches_limit, .. } =
        log_to_fixed(m, &TableReader::inline(table), fixed, kept, &Unpacked { log, ..x });
    let count = m.masked("seen_count", &count, is_seen);
    // Two more bits put a count that is past the limit outside any range.
    let is_outside = m.boolean("is_outside", is_seen & reaches_limit);
    let sides = [("count_beyond", !x.negative), ("count_sign", x.negative.into())];
    let upper = Bus::from_iter(
        sides.map(|(name, side)| m.boolean(name, is_outside & side | !is_outside & count.top())),
    );
    Unpacked { negative: Bit::ZERO, log: count.concat(upper), zero: Bit::ZERO, invalid: x.invalid }
}

/// A constant in canonical signed digits: the place of each, and whether it is negative.
fn canonical_signed_digits(mut constant: i64) -> Vec<(u32, bool)> {
    let mut digits = Vec::new();
    for place in 0..i64::BITS {
        if constant % 2 != 0 {
            digits.push((place, constant & 3 == 3));
            constant += if constant & 3 == 3 { 1 } else { -1 };
        }
        constant >>= 1;
    }
    digits
}

/// A sum of shifted copies of the log. Its constant rides in their spare low bits where it can.
fn scaled(m: &mut Module, design: &Design, log: &Bus, scaling: &PowerScaling) -> Bus {
    let digits = canonical_signed_digits(scaling.multiplier);
    let inverted = m.not("inverted_log", log);
    let width = log.width() + digits.last().map_or(0, |digit| digit.0).max(scaling.shift);
    let mut constant = scaling.bias
        + digits.iter().map(|&(place, negative)| i64::from(negative) << place).sum::<i64>();
    let mut take = |most: i64| {
        let part = constant.min(most);
        constant -= part;
        part
    };
    let term = |&(place, negative): &(u32, bool)| {
        Bus::constant(take((1 << place) - 1), place)
            .concat(if negative { &inverted } else { log }.clone())
            .extended(width, true)
    };
    let mut terms: Vec<Bus> = digits.iter().rev().map(term).collect();
    let carries: Vec<Bit> = (1..terms.len()).map(|_| Bit::Constant(take(1) == 1)).collect();
    if constant > 0 || terms.is_empty() {
        terms.push(Bus::constant(constant, width));
    }
    let [a, b] = [-1 << (log.width() - 1), (1 << (log.width() - 1)) - 1].map(|end| scaling.of(end));
    let log_bits = Extent::of(a.min(b).min(-1), a.max(b)).bits;
    let product = m.total("product", &terms, &carries, design.technology().chains);
    product.extended(scaling.shift + log_bits, true).without_low(scaling.shift)
}
