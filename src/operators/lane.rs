//! One lane of the dot unit: from two words to a term in fixed point.
//!
//! The window is tiled with groups of bits, each about as wide as a mantissa. The low bits of the
//! product's exponent shift the mantissa within a field of two groups, and the high bits say on which
//! two groups that field lies. So each bit of the term is one function of four inputs.

use super::linear::{TableReader, significand};
use super::word::unpack;
use crate::design::{Design, DotShape};
use crate::netlist::{Bit, BoolExpr, Bus, Gate, Module};
use crate::support::identifier::part_name;

/// Up to this F, a table that takes the sign too is smaller than a negation.
const MAX_SIGNED_TABLE_PRECISION: u32 = 4;

/// How a negative term is made. Its magnitude must be cut to the window first.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Negation {
    /// The mantissa is negated, as no bit of it is ever cut.
    BeforeShift,
    /// The mantissa is inverted, and one is added at the cut.
    AfterShift,
    /// The term is inverted, and the sum adds the one.
    ByCarry,
}

/// The outputs are `term`, `is_nan`, `is_large` and, with [`Negation::ByCarry`], `carry`.
pub(super) fn lane(
    design: &Design,
    shape: &DotShape,
    reader: &TableReader,
    negation: Negation,
) -> Module {
    let (name, sum) = match negation {
        Negation::BeforeShift => ("lane", "term"),
        Negation::AfterShift => ("first_lane", "term"),
        Negation::ByCarry => ("lane", "term + carry"),
    };
    let purpose = format!(
        "One product. Its signed count of 2^{} is {sum}, unless is_nan or is_large is set.",
        shape.lsb
    );
    let mut m = Module::new(part_name(design.name(), name), purpose, design.technology());
    let words = ["x", "y"].map(|name| (name, m.input(name, design.width())));
    let [x, y] = words.map(|(name, word)| unpack(&mut m, design, name, &word));
    let log_bits = design.log_bits() + 1;
    let log = m.add(
        "log",
        log_bits,
        &x.log.extended(log_bits, true),
        &y.log.extended(log_bits, true),
        Bit::ZERO,
    );
    let negative = m.boolean("negative", x.negative ^ y.negative);
    let zero = m.boolean("zero", x.zero | y.zero);
    let is_nan = m.boolean("has_nan", x.invalid | y.invalid);

    let mantissa_bits = (shape.product_bits + 1).max(reader.table.request.output_bits() + 1);
    let fine_bits = (mantissa_bits - 1).next_power_of_two().ilog2().max(1);
    let log = log.extended(log_bits.max(shape.f + fine_bits + 1), true);
    let (fraction, exponent) = (log.resized(shape.f), log.without_low(shape.f));
    let (mantissa, is_two) = signed_mantissa(&mut m, shape, reader, &fraction, negative, negation);
    let is_large =
        exponent.signed_at_least(shape.msb) | is_two & exponent.signed_at_least(shape.msb - 1);
    let is_large = m.boolean("is_too_large", is_large & !zero);

    let low_fill = if negation == Negation::BeforeShift { Bit::ZERO } else { negative };
    let mut field = mantissa.resized(mantissa_bits);
    for layer in 0..fine_bits {
        let moved = low_fill.repeat(1 << layer).concat(field.clone());
        let kept = field.concat(negative.repeat(1 << layer));
        field = m.mux(&format!("mantissa_by{}", 1 << layer), exponent.bit(layer), &moved, &kept);
    }
    let place = Place { group: exponent.without_low(fine_bits), group_bits: 1 << fine_bits, zero };
    let term = place.spread(&mut m, shape, field.concat(negative), negation);

    m.output("term", term);
    m.output("is_nan", is_nan.into());
    m.output("is_large", is_large.into());
    if negation == Negation::ByCarry {
        m.output("carry", negative.into());
    }
    m
}

/// The mantissa, negated or inverted, without its sign bit; and whether it has rounded up to 2.0.
fn signed_mantissa(
    m: &mut Module,
    shape: &DotShape,
    reader: &TableReader,
    fraction: &Bus,
    negative: Bit,
    negation: Negation,
) -> (Bus, Bit) {
    let (width, is_exact) = (shape.product_bits + 2, negation == Negation::BeforeShift);
    if shape.f <= MAX_SIGNED_TABLE_PRECISION {
        let table = reader.table;
        let word = |address: i64| {
            let mantissa =
                (1 << shape.product_bits) + table.value(0, shape.mantissa_input(address)) as u64;
            let signed =
                if address >> shape.f == 0 { mantissa } else { !mantissa + u64::from(is_exact) };
            signed << 1 | mantissa >> (width - 1)
        };
        let words: Vec<u64> = (0..2 << shape.f).map(word).collect();
        let word = m.logic_rom(
            "mantissa",
            &fraction.concat(negative),
            &words,
            2 + table.request.output_bits().max(shape.product_bits),
        );
        return (word.without_low(1), word.bit(0));
    }
    let mantissa = significand(m, reader, fraction, shape.product_bits);
    let inverted = m.flipped("inverted", &mantissa, negative);
    let one = if is_exact { negative } else { Bit::ZERO };
    (m.add("signed_mantissa", width, &inverted, &Bus::default(), one), mantissa.top())
}

/// Where a product's field lies.
struct Place {
    /// The group on which the field's lower half lies, in two's complement.
    group: Bus,
    group_bits: u32,
    zero: Bit,
}

impl Place {
    fn is_at(&self, group: i64) -> BoolExpr {
        let reach = 1 << (self.group.width() - 1);
        self.group.equals(group) & (-reach..reach).contains(&group) & !self.zero
    }

    /// The term, from the two's complement `field`.
    fn spread(&self, m: &mut Module, shape: &DotShape, mut field: Bus, negation: Negation) -> Bus {
        let (size, start) = (self.group_bits, shape.lsb + i64::from(shape.product_bits));
        let (first, offset) = (start.div_euclid(size.into()), start.rem_euclid(size.into()) as u32);
        let lowest = if size + offset < field.width() - 1 { first - 1 } else { first };
        let negative = field.top();
        let sign = match negation {
            Negation::ByCarry => negative,
            Negation::BeforeShift => m.boolean("sign", negative & !self.zero),
            Negation::AfterShift => {
                let mut one = vec![BoolExpr::from(false); field.width() as usize];
                for group in lowest..=first {
                    one[(offset + size * (first - group) as u32) as usize] = self.is_at(group);
                }
                one[0] = one[0].clone() | self.group.signed_at_least(first + 1);
                let one = one
                    .into_iter()
                    .enumerate()
                    .map(|(place, one)| m.boolean(&format!("one_at{place}"), one & negative))
                    .collect();
                field = m.add("field", field.width(), &field, &one, Bit::ZERO);
                let is_in_reach =
                    m.boolean("is_in_reach", self.group.signed_at_least(lowest) & !self.zero);
                m.boolean("sign", field.top() & is_in_reach)
            }
        };
        let field = field.extended(2 * size, true);
        let (lower, upper) = (field.resized(size), field.without_low(size));
        let mut bits = Bus::default();
        let mut has_upper = m.boolean("upper_on_group0", self.is_at(first - 1) & (lowest < first));
        for index in 0..(offset + shape.window_bits()).div_ceil(size) {
            let (group, signal) =
                (first + i64::from(index), |what: &str| format!("group{index}_{what}"));
            let has_lower = m.boolean(&format!("lower_on_group{index}"), self.is_at(group));
            // Taking both halves stands for ones.
            let is_filled = match negation {
                Negation::ByCarry => sign & !has_lower & !has_upper,
                _ => sign & m.boolean(&signal("is_above"), !self.group.signed_at_least(group - 1)),
            };
            let takes_lower = m.boolean(&signal("takes_lower"), has_lower | is_filled.clone());
            let takes_upper = m.boolean(&signal("takes_upper"), has_upper | is_filled);
            let lower = m.bitwise(&signal("lower"), Gate::Or, &lower, &takes_upper.repeat(size));
            let upper = m.masked(&signal("upper"), &upper, takes_upper);
            bits = bits.concat(m.mux(&format!("group{index}"), takes_lower, &lower, &upper));
            has_upper = has_lower;
        }
        bits.slice(offset..offset + shape.window_bits()).concat(sign)
    }
}
