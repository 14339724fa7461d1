//! The ALU: one adder gives products, quotients and the distance between logs; the Gaussian unit
//! turns that distance into a correction; and a second adder applies it.

use super::preconditions::Preconditions;
use super::word::{Packed, Unpacked, pack_given, unpack_known};
use crate::design::Op::{Add, Div, Less, Max, Min, Mul, Sqrt, Sub};
use crate::design::{Design, Format, Op, Rounding};
use crate::netlist::{Bit, BoolExpr, Bus, Module};
use crate::tables::Extent;
use std::rc::Rc;

/// The operation that `op` selects.
pub(crate) fn alu(
    m: &mut Module,
    design: &Design,
    op: &Bus,
    x: &Bus,
    y: &Bus,
    gauss: Option<&Rc<Module>>,
) -> Packed {
    datapath(
        m,
        design,
        &Decoder { code: op.clone(), built: design.ops() },
        Preconditions::nothing(design),
        x,
        y,
        gauss,
    )
}

/// The ALU's datapath with its operation fixed. A square needs no adder.
pub(crate) fn operator(
    m: &mut Module,
    design: &Design,
    op: Op,
    given: Preconditions,
    operands: &[Bus],
    gauss: Option<&Rc<Module>>,
) -> Packed {
    let decoder = Decoder { code: Bus::constant(op.code().into(), 3), built: &[op] };
    datapath(m, design, &decoder, given, &operands[0], &operands[operands.len() - 1], gauss)
}

/// The ALU's datapath for a sum or, with `subtract`, a difference.
pub(crate) fn adder_subtractor(
    m: &mut Module,
    design: &Design,
    given: Preconditions,
    [x, y, subtract]: &[Bus; 3],
    gauss: Option<&Rc<Module>>,
) -> Packed {
    let [add, sub] = [Op::Add, Op::Sub].map(|op| Bus::constant(op.code().into(), 3));
    let decoder =
        Decoder { code: m.mux("op", subtract.bit(0), &sub, &add), built: &[Op::Add, Op::Sub] };
    datapath(m, design, &decoder, given, x, y, gauss)
}

struct Decoder<'a> {
    code: Bus,
    built: &'a [Op],
}

impl Decoder<'_> {
    /// True for `these` and false for `those`, from the fewest bits of the code. Any other
    /// operation, and any that is not built, may go either way.
    fn tells(&self, these: &[Op], those: &[Op]) -> BoolExpr {
        let codes = |ops: &[Op], mask: u8| {
            let mut codes: Vec<u8> = ops
                .iter()
                .filter(|op| self.built.contains(op))
                .map(|op| op.code() & mask)
                .collect();
            codes.sort();
            codes.dedup();
            codes
        };
        let separates =
            |&mask: &u8| codes(these, mask).iter().all(|code| !codes(those, mask).contains(code));
        let mask = [0, 1, 2, 4, 3, 5, 6].into_iter().find(separates).unwrap_or(7);
        let picked = |bus: &Bus| {
            (0..3).filter(|bit| mask >> bit & 1 == 1).map(|bit| bus.bit(bit)).collect::<Bus>()
        };
        let matches = |code: u8| {
            let wanted = picked(&Bus::constant(code.into(), 3)).value();
            picked(&self.code).equals(wanted.expect("it is constant") as i64)
        };
        BoolExpr::any(codes(these, mask).into_iter().map(matches))
    }

    fn is(&self, these: &[Op]) -> BoolExpr {
        let others: Vec<Op> = Op::ALL.into_iter().filter(|op| !these.contains(op)).collect();
        self.tells(these, &others)
    }

    fn is_not_built(&self) -> BoolExpr {
        !BoolExpr::any(self.built.iter().map(|op| self.code.equals(op.code().into())))
    }
}

/// `log` plus `correction` and `one`, or less `correction` if `subtract` is set.
fn corrected(m: &mut Module, log: &Bus, correction: &Bus, subtract: Bit, one: Bit) -> Bus {
    let reach = (1i64 << correction.width()) + (1 << (log.width() - 2));
    let width = Extent::of(-reach, reach).bits.max(log.width());
    if !m.technology.costs.has_spare_adder_input {
        let signed = m.flipped("signed_correction", correction, subtract).concat(subtract);
        let carry = m.boolean("carry", subtract | one);
        return m.add(
            "log",
            width,
            &log.extended(width, true),
            &signed.extended(width, true),
            carry,
        );
    }
    // a - b = ~(~a + b). The log has time to spare for that, and the correction has none.
    let turned = m.flipped("turned_log", log, subtract).extended(width, true);
    let name = if subtract == Bit::ZERO { "log" } else { "turned_sum" };
    let sum = m.add(name, width, &turned, correction, one);
    let log = m.flipped("log", &sum, subtract);
    m.merge_into_adder(&log);
    log
}

fn datapath(
    m: &mut Module,
    design: &Design,
    op: &Decoder,
    given: Preconditions,
    x: &Bus,
    y: &Bus,
    gauss: Option<&Rc<Module>>,
) -> Packed {
    let x = unpack_known(m, design, "x", x, given.x);
    let y = given.y.map_or(x.clone(), |known| unpack_known(m, design, "y", y, known));
    let is_sum = m.boolean("is_sum", op.is(&[Add, Sub]));
    let is_sqrt = m.boolean("is_sqrt", op.is(&[Sqrt]));
    let is_ordering = m.boolean("is_ordering", op.is(&Op::ORDERING));
    let mut alu = Alu { m, design, op, x, y, is_sum, is_sqrt, is_ordering };

    let combined = alu.combined_logs();
    let (is_less, takes_y) = alu.comparison(&combined);
    let is_product = alu.m.boolean("is_product", op.is(&[Mul, Div]));
    let uncorrected = alu.uncorrected_log(&combined, takes_y, is_product);
    let (negative, subtract) = alu.sign(takes_y, is_product);
    let log = alu.corrected_log(&uncorrected, &combined, subtract, gauss);
    let (zero, invalid) = alu.special_cases(&combined, takes_y, subtract);
    let mut raw = Unpacked { negative, log, zero, invalid };
    if gauss.is_some() {
        raw = alu.with_two_status_bits(raw);
    }
    let mut packed = pack_given(alu.m, design, &raw, given);
    let is_square = op.built == [Mul] && given.y.is_none();
    if is_square && design.format() == Format::Signed && !given.may_overflow && !given.may_underflow
    {
        // Twice the log of zero or NaN has the low bits of that word already, or all of them if it is as wide.
        let (bits, all) = (alu.x.log.width(), design.log_bits());
        let kept = if bits + 1 == all { all } else { bits.min(all - 1) };
        packed.word = raw.log.resized(kept).concat(packed.word.without_low(kept));
    }
    if op.built.contains(&Less) { alu.with_integer_result(packed, is_less) } else { packed }
}

/// The operands and the decoded operation, which every part of the datapath reads.
struct Alu<'a> {
    m: &'a mut Module,
    design: &'a Design,
    op: &'a Decoder<'a>,
    x: Unpacked,
    y: Unpacked,
    is_sum: Bit,
    is_sqrt: Bit,
    is_ordering: Bit,
}

impl Alu<'_> {
    /// Whether a second adder takes the place of a multiplexer. It then makes a product of the
    /// difference, and the shared adder always subtracts.
    fn adds_back(&self) -> bool {
        let picks = [Add, Sub, Min, Max].iter().any(|picking| self.op.built.contains(picking));
        picks && self.m.technology.costs.has_spare_adder_input
    }

    /// The shared adder: kx + ky for mul, and kx - ky for the rest.
    fn combined_logs(&mut self) -> Bus {
        let subtracts = self.op.tells(&[Div, Add, Sub, Min, Max, Less], &[Mul]) | self.adds_back();
        let Self { m, op, x, y, .. } = self;
        let (negate_y, width) = (m.boolean("negate_y", subtracts), x.log.width() + 1);
        let y_term = m.flipped("y_term", &y.log, negate_y).extended(width, true);
        // With a choice of operations this is a unit, whose ports come from registers.
        if op.code.value().is_none() {
            m.keep_inverter_apart();
        }
        // To compare two negatives, one less turns the sign of the difference into kx <= ky.
        let borrows = op.is(&[Less]) & x.negative & y.negative;
        let one = m.boolean("plus_one", negate_y & !borrows);
        m.add("combined", width, &x.log.extended(width, true), &y_term, one)
    }

    /// Whether x < y, and whether the result starts from y's log.
    fn comparison(&mut self, combined: &Bus) -> (Bit, Bit) {
        let Self { m, op, x, y, .. } = self;
        let signs_differ = m.boolean("signs_differ", x.negative ^ y.negative);
        let is_less = m.boolean("precedes", x.negative ^ (combined.top() & !signs_differ));
        // After a borrow, only y's log is sure to raise no flag.
        let picks_y = self.is_ordering & (is_less ^ op.tells(&[Min], &[Max])) | op.is(&[Less]);
        let y_larger = m.boolean("y_larger", self.is_sum & combined.top());
        (is_less, m.boolean("takes_y", y_larger | picks_y))
    }

    /// To nearest, a root's tie goes up when that makes it even. The first adder with a spare carry takes this.
    fn tie_goes_up(&mut self) -> Bit {
        let (rounds, log) = (self.design.rounding() != Rounding::Truncate, &self.x.log);
        self.m.boolean("tie_goes_up", self.is_sqrt & rounds & log.bit(0) & log.bit(1))
    }

    /// The result's log before any correction. The square root halves kx.
    fn uncorrected_log(&mut self, combined: &Bus, takes_y: Bit, is_product: Bit) -> Bus {
        let tie_goes_up = if self.adds_back() { self.tie_goes_up() } else { Bit::ZERO };
        let (adds_back, wide) =
            (self.adds_back(), |log: &Bus| log.extended(combined.width(), true));
        let Self { m, op, x, y, .. } = self;
        if !adds_back {
            let takes_x = m.boolean("takes_x", !takes_y & (self.is_sum | self.is_ordering));
            let logs = [&x.log, &y.log, &x.log.without_low(1), combined].map(wide);
            let selects = [takes_x, takes_y, self.is_sqrt, is_product];
            return m.one_of("uncorrected", selects.into_iter().zip(logs).collect());
        }
        // kx = ky + (kx - ky), so kx need not be kept. A product adds 2ky, and a quotient nothing.
        let doubles = m.boolean("doubles_y", op.tells(&[Mul], &[Div]));
        let for_product = m.masked("product_term", &y.log.shifted_left(1), doubles);
        let kept = m.mux("kept_y", is_product, &for_product, &wide(&y.log));
        let sum = m.add("x_or_product", combined.width(), &kept, combined, tie_goes_up);
        let picked = m.mux("picked", takes_y, &kept, &sum);
        m.merge_into_adder(&picked);
        m.mux("uncorrected", self.is_sqrt, &wide(&picked.without_low(1)), &picked)
    }

    /// The result's sign, and whether magnitudes are subtracted. In a sum the larger operand gives the sign.
    fn sign(&mut self, takes_y: Bit, is_product: Bit) -> (Bit, Bit) {
        let Self { m, op, x, y, .. } = self;
        let y_negative =
            m.boolean("y_negative", y.negative ^ op.tells(&[Sub], &[Add, Mul, Div, Min, Max]));
        let unlike = m.boolean("unlike", x.negative ^ y_negative);
        let subtract = m.boolean("subtract", self.is_sum & unlike);
        let picked =
            (self.is_sum | self.is_ordering) & (takes_y & y_negative | !takes_y & x.negative);
        (m.boolean("negative", is_product & unlike | picked), subtract)
    }

    /// Applies a sum's Gaussian log.
    fn corrected_log(
        &mut self,
        uncorrected: &Bus,
        combined: &Bus,
        subtract: Bit,
        gauss: Option<&Rc<Module>>,
    ) -> Bus {
        let tie_goes_up = if self.adds_back() { Bit::ZERO } else { self.tie_goes_up() };
        let Self { m, x, y, .. } = self;
        let correction = gauss.map_or(Bus::default(), |gauss| {
            let distance = m.magnitude("distance", combined);
            let bypass = m.boolean("bypass", !self.is_sum | x.zero | y.zero);
            let inputs = [distance.resized(gauss.inputs()[0].1), subtract.into(), bypass.into()];
            m.instance("correction", gauss, &inputs).remove(0)
        });
        corrected(m, uncorrected, &correction, subtract, tie_goes_up)
    }

    /// Whether the result is zero, and whether it is invalid.
    fn special_cases(&mut self, combined: &Bus, takes_y: Bit, subtract: Bit) -> (Bit, Bit) {
        let (is_sum, is_sqrt, is_ordering) = (self.is_sum, self.is_sqrt, self.is_ordering);
        let Self { m, op, x, y, .. } = self;
        let is_mul = op.tells(&[Mul], &[Div, Add, Sub, Sqrt, Min, Max, Less]);
        let is_div = m.boolean("is_div", op.is(&[Div]));
        let picks_zero = is_ordering & (takes_y & y.zero | !takes_y & x.zero);
        let plain_zero = m.boolean(
            "zero_operand",
            x.zero & (!is_sum | y.zero) & !is_ordering | y.zero & is_mul | picks_zero,
        );
        let zero =
            m.boolean("zero", plain_zero | subtract & combined.resized(x.log.width()).is_zero());
        let bad_op = m.boolean("bad_op", op.is_not_built());
        let bad_y = y.invalid & !is_sqrt | y.zero & is_div;
        (zero, m.boolean("invalid", bad_op | x.invalid | bad_y | is_sqrt & x.negative & !x.zero))
    }

    /// Gives this number with its sign and its special cases in two bits while they wait for the correction.
    fn with_two_status_bits(&mut self, raw: Unpacked) -> Unpacked {
        let Unpacked { negative, zero, invalid, .. } = raw;
        if [negative, zero, invalid].contains(&Bit::ZERO)
            || !self.m.technology.costs.has_spare_registers
        {
            return raw;
        }
        let has_no_log = self.m.boolean("has_no_log", zero | invalid);
        let sign_or_nan = self.m.boolean("sign_or_nan", invalid | negative & !zero);
        let invalid = self.m.boolean("is_nan", has_no_log & sign_or_nan);
        let zero = self.m.boolean("is_zero", has_no_log & !sign_or_nan);
        Unpacked { negative: sign_or_nan, zero, invalid, ..raw }
    }

    /// `less` gives the integer 0 or 1 in place of a word.
    fn with_integer_result(&mut self, packed: Packed, is_less: Bit) -> Packed {
        let Self { m, op, x, y, .. } = self;
        // The two zeros of xlns are equal.
        let both_zero =
            m.boolean("both_zero", x.zero & y.zero & (self.design.format() == Format::Xlns));
        let is_less = m.boolean("is_less", is_less & !both_zero);
        let gives_integer = m.boolean("gives_integer", op.is(&[Less]) & !packed.invalid);
        Packed {
            word: m.mux("word_or_integer", gives_integer, &is_less.into(), &packed.word),
            ..packed
        }
    }
}
