//! The edges of the three formats, with words worked out from their definitions. Each case is put
//! to the model and, as a vector, to the Verilog.

use crate::support::*;
use lns_alu::Flag::{Invalid, Overflow, Underflow};
use lns_alu::Op::{Add, Div, Mul, Sqrt, Sub};
use lns_alu::{DesignBuilder, Flag, Format, Op, Rounding};

type Case = (Op, u32, u32, u32, Option<Flag>);

fn assert_cases(design: DesignBuilder, flags: &str, cases: &[Case]) {
    let model = model(design);
    let mut vectors = String::new();
    for &(op, x, y, word, flag) in cases {
        let outcome = model.apply(op, x, y);
        assert_eq!((outcome.word, outcome.flag), (word, flag), "{op} {x:#x} {y:#x}");
        vectors += &format!("{} {x:x} {y:x} {word:x}\n", op.code());
    }
    let scratch = Scratch::new();
    scratch.write("cases.txt", vectors);
    assert_has(&scratch.run(&format!("lns sim {flags} --vectors cases.txt")).ok(), "swept every");
}

#[test]
fn signed_words() {
    let (zero, nan, one, two, largest, least) = (0x4000, 0xc000, 0, 0x400, 0x3fff, 0x4001);
    let minus = |word: u32| word | 0x8000;
    let cases = [
        (Sub, two, two, zero, None),
        (Add, largest, minus(largest), zero, None),
        (Add, minus(0x3a00), 0x3a00, zero, None),
        (Mul, zero, two, zero, None),
        (Mul, minus(two), zero, zero, None),
        (Add, zero, zero, zero, None),
        (Sub, zero, zero, zero, None),
        (Sub, zero, two, minus(two), None),
        (Add, least, zero, least, None),
        (Div, zero, minus(two), zero, None),
        (Div, zero, zero, nan, Some(Invalid)),
        (Div, two, zero, nan, Some(Invalid)),
        (Mul, nan, zero, nan, Some(Invalid)),
        (Sqrt, zero, nan, zero, None),
        (Sqrt, minus(two), one, nan, Some(Invalid)),
        (Add, one, one, two, None),
        (Sub, two, one, one, None),
        (Add, largest, largest, largest, Some(Overflow)),
        (Mul, minus(largest), largest, minus(largest), Some(Overflow)),
        // A negative underflow must not land on the NaN code.
        (Div, minus(least), 1, zero, Some(Underflow)),
        (Sub, least, least + 1, zero, Some(Underflow)),
        // Sums that round onto each limit, and just past it.
        (Add, largest - 0x400, largest - 0x400, largest, None),
        (Add, largest - 0x3ff, largest - 0x3ff, largest, Some(Overflow)),
        (Sub, least + 0x400, least, least, None),
        (Sub, least + 0x3ff, least, zero, Some(Underflow)),
        // Odd logs: 1/2, 3/2, -1/2 and -3/2 go to 0, 2, 0 and -2.
        (Sqrt, 1, one, 0, None),
        (Sqrt, 3, one, 2, None),
        (Sqrt, 0x7fff, one, 0, None),
        (Sqrt, 0x7ffd, one, 0x7ffe, None),
    ];
    assert_cases(design("10", Format::Signed), "--format signed --f 10", &cases);
}

#[test]
fn xlns_words() {
    let (zero, minus_zero, one, two, largest) = (0, 0x8000, 0x4000, 0x4080, 0x7fff);
    let cases = [
        (Add, one, one, two, None),
        (Sub, one, two, 0xc000, None),
        (Sub, largest, largest, zero, None),
        (Mul, minus_zero, two, zero, None),
        (Add, minus_zero, minus_zero, zero, None),
        (Sqrt, minus_zero, one, zero, None),
        (Div, two, minus_zero, largest, Some(Invalid)),
        (Div, zero, zero, largest, Some(Invalid)),
        (Sqrt, 0xc000, one, largest, Some(Invalid)),
        (Add, largest, largest, largest, Some(Overflow)),
        (Add, 0xffff, 0xffff, 0xffff, Some(Overflow)),
        (Mul, 0x8001, 0x3fff, zero, Some(Underflow)),
    ];
    assert_cases(design("7", Format::Xlns), "--format xlns --f 7", &cases);
}

#[test]
fn level2_words() {
    let signal = 0x7fff;
    let cases = [
        (Add, 0, 0, 0x400, None),
        (Add, 0, 1, 0x400, None),
        (Sub, 0, 0x400, 0, None),
        (Sub, 5, 5, signal, Some(Underflow)),
        (Add, 0x7ffe, 0x8000, 0x7ffe, None),
        (Add, 0x7bfe, 0x7bfe, 0x7ffe, None),
        (Add, 0x7bff, 0x7bff, signal, Some(Overflow)),
        (Div, 0x8000, 1, signal, Some(Underflow)),
        (Div, signal, signal, signal, Some(Invalid)),
        (Sqrt, 3, signal, 1, None),
        (Sqrt, 0xfffd, 0, 0xfffe, None),
    ];
    let design = design("10", Format::Level2).ops([Mul, Div, Add, Sub, Sqrt]);
    assert_cases(design, "--f 10 --ops mul,div,add,sub,sqrt", &cases);
}

#[test]
fn a_word_so_narrow_that_the_table_is_longer_than_the_range() {
    // Logs run from -1023 to 1023. At d = 2046 the corrections are 330.06 and -425.67.
    let cases = [
        (Add, 0x3ff, 0x401, 0x3ff, Some(Overflow)),
        (Sub, 0x3ff, 0x401, 1023 - 425, None),
        (Add, 0x401, 0x401, 1, None),
    ];
    let design = design("10", Format::Signed).width(12).rounding(Rounding::Truncate);
    assert_cases(design, "--format signed --f 10 --width 12 --round truncate", &cases);
}

#[test]
fn doubling_and_its_undoing_are_exact_in_every_mode() {
    for (f, rounding) in ["1", "6", "12"].into_iter().flat_map(|f| ROUNDINGS.map(|r| (f, r))) {
        let model = model(design(f, Format::Signed).rounding(rounding));
        let x = finite(&model, true, 3);
        let twice = model.apply(Add, x, x).word;
        assert_eq!(log_of(&model, twice), 3 + (1 << base(f).precision()));
        assert_eq!(model.apply(Sub, twice, x).word, x);
    }
}

#[test]
fn an_op_that_is_not_built_is_invalid() {
    let model = model(design("10", Format::Level2));
    for code in 3..8 {
        assert_eq!(model.apply_code(code, 0, 1).flag, Some(Invalid));
    }
}
