//! What people write before they have read the manual.

use crate::support::*;
use lns_alu::Program;

#[test]
fn an_idiom_of_another_language_is_told_what_to_write() {
    for (source, hint) in [
        ("x > 0 ? x : 0", "write if(c, a, b)"),
        ("x if x > 0 else 0", "write if(c, a, b)"),
        ("if x > 0 then x else 0", "write if(c, a, b)"),
        ("if(x > 0 && y > 0, x, y)", "`and` and `or`"),
        ("if(x > 0 || y > 0, x, y)", "`and` and `or`"),
        ("if(!(x > 0), x, y)", "turn the comparison round"),
        ("if(not x > 0, x, y)", "turn the comparison round"),
        ("if(x = 0, x, y)", "write == to compare"),
        ("if(x ~= 0, x, y)", "write !="),
        ("x >> 1", "as in x/2"),
        ("x << 1", "as in x*2"),
        ("acc += x", "acc = prev(acc) + ..."),
        ("gain *= 0.5", "gain = prev(gain) * ..."),
        ("x*x // it's the power", "a comment starts with #"),
        ("% it's a filter\nx", "a comment starts with #"),
        ("/* gain */ x", "a comment starts with #"),
        ("out y = x + 0.5*y[n-1]", "and prev(y) for the one before"),
        ("out y = x[n - 3]", "prev(x, 3)"),
        ("y[n] = x[n]", "write y for this operation's value"),
        ("y(n) = x(n) + 0.5*y(n-1)", "and prev(y) for the one before"),
        ("y(n) = x + 0.5*y(n-1); y(1)", "and prev(y) for the one before"),
        ("y(n+1) = x + 0.5*y(n)", "prev(y)"),
        ("out y = x + 0.5*y(n-2)", "prev(y, 2)"),
        ("in x: Q1.15; x", "`Q1.15` is not a type: write s16/15 if the 1 counts the sign bit"),
        ("in x: q15; x", "write s16/15"),
        ("in x: UQ8.8; x", "write u16/8"),
        ("in x: int16; x", "write s16/0 for whole numbers, or s16/15"),
        ("out y: uint8_t = x", "write u8/0"),
        ("in x: float32; x", "write binary32"),
        ("input x\nx", "with `in`"),
        ("t = x*x\nreturn t", "with `out`"),
        ("np.sqrt(x)", "drop the `np.`"),
        ("x.^2", "drop the point"),
        ("x\u{b2}", "as in x^2"),
        ("", "the program is empty"),
        ("# to do\n\n", "the program is empty"),
        ("in x: s16/15", "has inputs and no result"),
        ("f(a) = a*a", "add out y = f(...)"),
    ] {
        assert_has(&source.parse::<Program>().expect_err(source).to_string(), hint);
    }
}

#[test]
fn what_only_looks_like_one_keeps_its_meaning() {
    for source in [
        "x*1//3 # a // b, c[1], 5% ?",
        "2.*x + 1./x + 3.^2",
        "if(x != 0 and x>=-1, x, y)",
        "input = 2*not; return = input; return*else",
        "in x: -1..5e1; x",
        "f(n) = n - 1; f(x)",
    ] {
        assert!(source.parse::<Program>().is_ok(), "{source}");
    }
}

#[test]
fn an_empty_file_is_called_that() {
    let scratch = Scratch::new();
    scratch.write("kernel.lns", "");
    let refusal = scratch.run("lns gen --f 4 --expr-file kernel.lns").refuses();
    assert_has(&refusal, "kernel.lns: the program is empty");
}

#[test]
fn an_undeclared_input_beside_declared_ones_is_named_with_the_nearest_name() {
    let warnings = |source: &str| source.parse::<Program>().unwrap().warnings().join("\n");
    let warned = warnings("in x: s16/15; out acc = x + prev(ac)");
    assert_has(&warned, "`ac` is not declared, and so becomes one more input port: write `acc`");
    assert_has(&warnings("in gain, x; out y = Gian*x*gain"), "write `gain`");
    assert_has(&warnings("in x; out y = volume*x"), "port: declare it with `in volume`");
    assert_eq!(warnings("out acc = x + prev(ac)"), "");
    let many = Vec::from_iter((0..1000).map(|index| format!("w{index}"))).join("*");
    assert_eq!(warnings(&format!("in x; out y = x*{many}")).lines().count(), 9);
}
