//! The hardware that reads a table, however it is stored.

use super::line_pairs::line_pairs;
use super::lookup::{BlockAddress, Query, Zones};
use crate::design::Design;
use crate::design::technology::Multiplier;
use crate::exact::Curve;
use crate::netlist::{Bit, Bus, Gate, Module};
use crate::support::identifier::part_name;
use crate::tables::{Bank, Packed, Packing, Polynomials, Slice, Storage, Table, bits_for};

/// The Gaussian unit: a module of its own, so that a proof can try it on every input.
pub(crate) fn gauss(design: &Design, name: &str, table: &Table) -> Module {
    let correction = match table.request.curves[..] {
        [Curve::Sum(_)] => "log_b(1 + b^-d) rounded",
        [_] => "-log_b(1 - b^-d) rounded",
        _ => "log_b(1 + b^-d) rounded, or -log_b(1 - b^-d) if subtract is set",
    };
    let purpose = format!(
        "The Gaussian unit, {}. With d = difference, correction is {correction}, or 0 if bypass is set.",
        table.method()
    );
    let mut m = Module::new(part_name(design.name(), name), purpose, design.technology());
    let x = m.input("difference", table.request.input_bits);
    let (subtract, bypass) = (m.input("subtract", 1).bit(0), m.input("bypass", 1).bit(0));
    let lane = if table.request.curves.len() == 2 { subtract } else { Bit::ZERO };
    let correction = evaluate(&mut m, table, &Query { x, lane, bypass });
    m.output("correction", correction);
    m
}

/// The table's value, in `Request::output_bits` bits.
pub(super) fn evaluate(m: &mut Module, table: &Table, query: &Query) -> Bus {
    match &table.storage {
        Storage::Direct(lanes) => direct(m, lanes, query),
        Storage::Packed(packed) => unpack_banks(m, table, packed, query),
        Storage::Polynomials(polynomials) => horner(m, table, polynomials, query),
        Storage::LinePairs(fitted) => line_pairs(m, fitted, table.request.output_bits(), query),
    }
    .resized(table.request.output_bits())
}

fn direct(m: &mut Module, lanes: &[Vec<u64>], query: &Query) -> Bus {
    let mut value = Bus::default();
    for (lane, words) in lanes.iter().enumerate() {
        let signal = |what: &str| format!("lane{lane}_{what}");
        let stored = m.boolean(&signal("stored"), !query.x.at_least(words.len() as i64));
        let selected =
            m.boolean(&signal("selected"), stored & !query.bypass & (query.lane ^ (lane == 0)));
        // Past the last word, clearing the top bit keeps the address inside the ROM.
        let top = bits_for(words.len() as u64 - 1).saturating_sub(1);
        let address = query
            .x
            .resized(top)
            .concat(m.boolean(&signal("upper_half"), query.x.bit(top) & stored));
        let word = m.plain_rom(&signal("word"), &address, words, bits_for(words[0]));
        let part = m.masked(&signal("value"), &word, selected);
        value = m.bitwise("value", Gate::Or, &value, &part);
    }
    value
}

fn unpack_banks(m: &mut Module, table: &Table, packed: &Packed, query: &Query) -> Bus {
    let zones = Zones::new(m, &packed.grid, query);
    let (mut least, mut steps, mut past_edge) = (Bus::default(), Bus::default(), Bit::ZERO);
    for bank in &packed.banks {
        let name = match bank.packing {
            Packing::Whole => "whole",
            Packing::Steps => "steps",
            Packing::Edge => "edge",
        };
        let block = zones.block(m, name, &bank.layout);
        let word = m.rom(&format!("{name}_word"), &block.address, &bank.words, bank.width());
        let bank_least =
            m.masked(&format!("{name}_least"), &word.resized(bank.least_bits), block.selected);
        least = m.bitwise("least", Gate::Or, &least, &bank_least);
        let rest = word.without_low(bank.least_bits);
        match bank.packing {
            Packing::Whole => {}
            Packing::Steps => steps = steps_passed(m, bank, &block, &rest),
            Packing::Edge => {
                let beyond = m.greater("beyond_edge", &block.offset, &rest);
                past_edge = m.boolean("past_edge", beyond & block.selected);
            }
        }
    }
    m.add("value", table.request.output_bits(), &least, &steps, past_edge)
}

/// How many of a block's steps lie before the offset.
fn steps_passed(m: &mut Module, bank: &Bank, block: &BlockAddress, steps: &Bus) -> Bus {
    let offset = m.masked("steps_offset", &block.offset, block.selected);
    let passed = |step: u32| {
        m.boolean(&format!("step{step}"), steps.bit(step) & offset.at_least(i64::from(step) + 1))
    };
    let passed = (0..(1 << bank.layout.offset_bits) - 1).map(passed).collect();
    m.count_ones("steps", &passed)
}

/// An adder that never subtracts has a short table. If its block RAM has room to repeat the words of the
/// longer blocks, the input's top bits are the address. That spares a shifter, and with it a stage.
fn repeated_words(m: &Module, table: &Table, fitted: &Polynomials) -> Option<(u32, Vec<usize>)> {
    let (costs, is_sum) =
        (&m.technology.costs, matches!(table.request.curves[..], [Curve::Sum(_)]));
    let is_in_block_ram =
        costs.prefers_block_ram(fitted.layout.words, fitted.column_extent(0).bits);
    let is_suited = is_sum && is_in_block_ram && fitted.horner.degree == 1;
    let (low, places) =
        fitted.words_by_input(costs.block_ram_shapes.first().filter(|_| is_suited)?.0)?;
    (low + places.len().ilog2() <= table.request.input_bits).then_some((low, places))
}

fn horner(m: &mut Module, table: &Table, fitted: &Polynomials, query: &Query) -> Bus {
    let (horner, width) = (&fitted.horner, table.request.output_bits());
    let block = Zones::new(m, &fitted.grid, query).block(m, "block", &fitted.layout);
    let offset: Bus = block.offset.bits().rev().collect();
    let repeated = repeated_words(m, table, fitted);
    let coefficient = |m: &mut Module, power: usize| {
        let extent = fitted.column_extent(power);
        let mut words: Vec<u64> = fitted.column(power).map(|value| value as u64).collect();
        let mut address = block.address.without_low(fitted.unused_address_bits(power));
        if let Some((low, places)) = &repeated {
            words = places.iter().map(|&place| words[place]).collect();
            address = query.x.slice(*low..low + places.len().ilog2());
        }
        let word = m.rom(&format!("c{power}"), &address, &words, extent.bits);
        (word.shifted_left(horner.dropped_bits(power)), extent.signed)
    };

    if horner.multiplier == Multiplier::Rows && horner.degree > 0 {
        m.purpose += " Each slice of a product reads two bits as -1, 0, 1 or 2, which the coefficients allow for.";
    }
    let (mut sum, mut signed) = coefficient(m, horner.degree);
    for power in (0..horner.degree).rev() {
        let mut terms = Vec::new();
        for (index, &Slice { skipped, bits, low, width, .. }) in
            horner.slices(power + 1).iter().enumerate()
        {
            let name = format!("sum{}_times_slice{index}", power + 1);
            let slice: Bus = offset.slice(skipped..skipped + bits).bits().rev().collect();
            let above = |low: u32, signed_bits: u32| {
                sum.extended((sum.width() + signed_bits).max(low + 1), signed).without_low(low)
            };
            terms.push(match horner.multiplier {
                Multiplier::Rows => {
                    let twice = above(skipped + 1, u32::from(!signed));
                    (m.multiple(&name, &twice, &slice.shifted_left(2 - bits)), true)
                }
                Multiplier::Blocks(..) => {
                    let (part, signed) = width.map_or((above(low, 0), signed), |width| {
                        (above(low, width).resized(width), false)
                    });
                    let product = m.multiply(&name, &part, signed, &slice);
                    (product.shifted_left(low - skipped).without_low(bits), signed)
                }
            });
        }
        terms.push(coefficient(m, power));
        let extent = fitted.sum_extent(power);
        let sum_bits = if power == 0 { width + horner.guard_bits } else { extent.bits };
        let (total, total_signed) = m.sum(&format!("sum{power}"), sum_bits, terms);
        (sum, signed) = (total.extended(sum_bits, total_signed), extent.signed);
    }
    let value = m.masked("value", &sum.without_low(horner.guard_bits), block.selected);
    m.merge_into_adder(&value);
    value
}
