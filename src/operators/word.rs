//! Unpacking and packing: the only places where the three formats differ.

use super::preconditions::{OperandFacts, Preconditions};
use crate::design::{Design, Format};
use crate::model::ValueRange;
use crate::netlist::{Bit, BoolExpr, Bus, Module};

/// A number in no particular format. The log is in two's complement, and means nothing if `invalid`
/// is set. An operand that is zero has the least log.
#[derive(Clone)]
pub(crate) struct Unpacked {
    pub negative: Bit,
    pub log: Bus,
    pub zero: Bit,
    pub invalid: Bit,
}

/// A result and its flags.
pub(crate) struct Packed {
    pub word: Bus,
    pub invalid: Bit,
    pub overflow: Bit,
    pub underflow: Bit,
}

impl Packed {
    pub(crate) fn unflagged(word: Bus) -> Self {
        Self { word, invalid: Bit::ZERO, overflow: Bit::ZERO, underflow: Bit::ZERO }
    }

    fn flags(&self) -> Bus {
        [self.underflow, self.overflow, self.invalid].into_iter().collect()
    }

    pub fn connect_outputs(self, m: &mut Module) {
        let flags = self.flags();
        m.output("result", self.word);
        m.output("flags", flags);
    }
}

/// What drives a unit's output ports.
pub(crate) struct Results {
    pub values: Vec<Bus>,
    pub flags: Bus,
}

impl From<Packed> for Results {
    fn from(packed: Packed) -> Self {
        Self { flags: packed.flags(), values: vec![packed.word] }
    }
}

pub(crate) fn unpack(m: &mut Module, design: &Design, name: &str, word: &Bus) -> Unpacked {
    unpack_known(m, design, name, word, OperandFacts::nothing(design))
}

pub(crate) fn unpack_known(
    m: &mut Module,
    design: &Design,
    name: &str,
    word: &Bus,
    known: OperandFacts,
) -> Unpacked {
    let signal = |what: &str| format!("{name}_{what}");
    // The top bit stands for those that are left out, which keeps zero's log the least.
    let field = word.resized(known.log_bits - 1).concat(word.bit(design.log_bits() - 1));
    if design.format() == Format::Level2 {
        let outside = !word.signed_at_least(design.min()) | word.signed_at_least(design.max() + 1);
        let invalid = m.boolean(&signal("out_of_range"), outside & known.may_be_invalid);
        return Unpacked { negative: Bit::ZERO, log: field, zero: Bit::ZERO, invalid };
    }
    let log = rebias(m, design, &signal("log_sign"), &field);
    let zero_field = i64::from(design.format() == Format::Signed) << (known.log_bits - 1);
    let may_be_nan = known.may_be_invalid && design.has_invalid_word();
    let zero =
        m.boolean(&signal("zero"), field.equals(zero_field) & (known.may_be_zero || may_be_nan));
    let invalid = m.boolean(&signal("nan"), zero & word.top() & may_be_nan);
    Unpacked { negative: known.negative.map_or(word.top(), Bit::Constant), log, zero, invalid }
}

/// Flips the sign of a word. Zero and NaN stay as they are.
pub(crate) fn negated(m: &mut Module, design: &Design, word: &Bus, known: OperandFacts) -> Bus {
    let stays =
        unpack(m, design, "negated", word).zero & (known.may_be_zero || known.may_be_invalid);
    word.resized(design.log_bits()).concat(m.boolean("negated_sign", word.top() ^ !stays))
}

/// Whether `word` is in `range`, which has no invalid word.
pub(super) fn is_among(
    m: &mut Module,
    design: &Design,
    name: &str,
    word: &Bus,
    range: &ValueRange,
) -> BoolExpr {
    let x = unpack(m, design, name, word);
    let part = |(negative, (low, high)): (bool, (i64, i64))| {
        let side = if negative { "negative" } else { "positive" };
        let tests = [
            ("from_least", x.log.signed_at_least(low)),
            ("to_greatest", !x.log.signed_at_least(high + 1)),
        ];
        let [above, below] =
            tests.map(|(end, test)| m.boolean(&format!("{name}_{side}_{end}"), test));
        (x.negative ^ !negative) & above & below
    };
    BoolExpr::any(range.finite_parts().map(part)) | x.zero & !x.invalid & range.may_be_zero()
}

/// Checks the range of a log of any width, and clips it.
pub(super) fn pack(m: &mut Module, design: &Design, raw: &Unpacked) -> Packed {
    pack_between(m, design, raw, i64::MIN, i64::MAX)
}

/// Checks and clips a log, with only the checks that can fail.
pub(crate) fn pack_given(
    m: &mut Module,
    design: &Design,
    raw: &Unpacked,
    given: Preconditions,
) -> Packed {
    let least = if given.may_underflow { i64::MIN } else { design.min() };
    pack_between(m, design, raw, least, if given.may_overflow { i64::MAX } else { design.max() })
}

/// Checks and clips a log that is known to lie from `least` to `most`.
pub(super) fn pack_between(
    m: &mut Module,
    design: &Design,
    raw: &Unpacked,
    least: i64,
    most: i64,
) -> Packed {
    let Unpacked { negative, zero, invalid, .. } = *raw;
    let too_high =
        m.boolean("too_high", raw.log.signed_at_least(design.max() + 1) & (most > design.max()));
    let too_low =
        m.boolean("too_low", !raw.log.signed_at_least(design.min()) & (least < design.min()));
    let overflow = m.boolean("overflow", !invalid & !zero & too_high);
    let clipped = m.boolean("clipped", invalid | zero | too_high | too_low);
    let log = raw.log.extended(design.log_bits(), true);
    if design.format() == Format::Level2 {
        let underflow = m.boolean("underflow", !invalid & (zero | too_low));
        let word =
            m.overridden("word", clipped, &Bus::constant(design.max() + 1, design.width()), &log);
        return Packed { word, invalid, overflow, underflow };
    }
    let underflow = m.boolean("underflow", !invalid & !zero & too_low);
    let has_nan = design.format() == Format::Signed;
    let largest = m.boolean("largest", BoolExpr::from(overflow) | invalid & !has_nan);
    let field_top = if has_nan { m.boolean("not_largest", !largest) } else { largest };
    let field = rebias(m, design, "biased_top", &log);
    let field = m.mux("field", clipped, &largest.repeat(log.width() - 1).concat(field_top), &field);
    let sign = m.boolean("sign", invalid & has_nan | negative & !invalid & !zero & !too_low);
    Packed { word: field.concat(sign), invalid, overflow, underflow }
}

/// Turns a log into the word's field, or back.
fn rebias(m: &mut Module, design: &Design, name: &str, field: &Bus) -> Bus {
    let top = m.boolean(name, field.top() ^ (design.format() == Format::Xlns));
    field.resized(field.width() - 1).concat(top)
}
