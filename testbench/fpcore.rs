//! FPCore files as programs.

use crate::support::*;

const HALF: &str = "--format signed --f 10";

fn run(text: &str, command: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("k.fpcore", text);
    scratch.run(&format!("lns {command} {HALF} --expr-file k.fpcore"))
}

#[test]
fn each_form_becomes_the_expression_that_it_means() {
    for (body, expected) in [
        ("(- (+ x y 1) (- (* x 2.50) (/ y 1e2)))", "x + y + 1 - (x*2.5 - y/100)"),
        ("(let ([x y] [y x]) (- x y))", "y - x"),
        ("(let* ([x y] [y x]) (- x y))", "y - y"),
        ("(+ (let ((x (sqrt y))) (* x x)) x)", "t1 = sqrt(y); t1*t1 + x"),
        ("(* (* x -3/8) 10/6)", "x*-0.375*5//3"),
        ("(+ (+ x 0x1.8p-2) (- -0xA (digits 5 -1 10)))", "x + 0.375 + (-10 - 0.5)"),
        ("(! :precision binary32 :round toZero (cast (fabs (- x))))", "abs(-x)"),
        (
            "(fmin (exp x) (fmax (exp2 y) (log (log2 x))))",
            "min(exp(x), max(exp2(y), log(log2(x))))",
        ),
        ("(let ([n 3]) (* (pow x n) (pow y (/ -1 n))))", "x^3*y^(-1/3)"),
        ("(if (not (and (< 0 x 1) (!= x y))) x (- y))", "if(x <= 0 or 1 <= x or x == y, x, -y)"),
        (
            "(let ([c (>= x y)]) (if c (fma x y 1) (hypot x y)))",
            "if(y <= x, x*y + 1, sqrt(x^2 + y^2))",
        ),
        ("(+ (tan x) (acos y))", "sin(x)/cos(x) + atan2(sqrt((1 - y)*(1 + y)), y)"),
        ("(pow 2 (atan2 (tanh y) (log10 x)))", "exp2(atan2(tanh(y), log10(x)))"),
        ("(* PI x)", "3.14159265358979323846264338328*x"),
    ] {
        let core =
            format!("; note (\n(FPCore k ((! :precision binary64 x) y) :cite (a \"b)\") {body})");
        let ran = run(&core, "tol --json");
        let report: serde_json::Value = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
        assert_eq!(report["expression"], expected);
    }
    assert_eq!(run("(FPCore (x) (* x 5/3))", "eval x=3 --json").json(0)["exact_fraction"], "5");
}

#[test]
fn a_precondition_gives_the_box_around_it() {
    for (pre, low, high, is_plain) in [
        ("(<= -1 x 2)", -1.0, 2.0, true),
        ("(and (> 3/2 x) (and (>= x -4) (< -8 x 9)))", -4.0, 1.5, true),
        ("(let ([top (* 2 3)]) (< (- top) x top))", -6.0, 6.0, true),
        ("(<= (fabs x) 0.5)", -0.5, 0.5, true),
        ("(== x 4)", 4.0, 4.0, true),
        ("(<= 0 y x 1)", 0.0, 1.0, false),
        ("(and (<= 1 x 2) (< (+ x y) 3))", 1.0, 2.0, false),
        ("(and (<= 1 x 2) (or (< x 1.5) (< (sin y) 0)))", 1.0, 2.0, false),
        ("(and (<= 1 x 2) (let ([x y]) (<= 5 x 6)))", 1.0, 2.0, true),
    ] {
        let ran = run(&format!("(FPCore (x y) :pre {pre} x)"), "tol --absolute --json");
        assert_eq!(ran.stderr.contains("the box around it is used"), !is_plain, "{pre}");
        let report = ran.json(0);
        assert_eq!((&report["value_low"], &report["value_high"]), (&low.into(), &high.into()));
    }
    let core = "(FPCore (x y) :pre (and (<= 1 x 2) (> y 0)) (* x y))";
    assert_has(&run(core, "tol --absolute").refuses(), "add --range y=");
    assert_eq!(run(core, "tol --absolute --range x,y=3..4 --json").json(0)["value_high"], 16.0);
}

#[test]
fn a_file_with_several_cores_lists_them() {
    let file =
        "(FPCore (x) :name \"a, b\" (* x x))\n(FPCore second (x) (sin x))\n(FPCore (y) (/ 1 y))";
    assert_has(
        &run(file, "tol").refuses(),
        "--core NAME, or by its number\n   1  a, b\n   2  second\n   3  3",
    );
    assert_eq!(run(file, "tol --core 'a, b' --json").json(0)["expression"], "x*x");
    assert_eq!(run(file, "tol --core 3 --json").json(0)["expression"], "1/y");
    assert_has(&run(file, "tol --core c").refuses(), "no core is called `c`");
    assert_has(&run(&format!("{file}{file}"), "gen --core second").refuses(), "2 cores are called");
}

#[test]
fn what_a_datapath_cannot_have_is_refused_by_name_and_line() {
    let deep = format!("{}x{}", "(- ".repeat(2000), ")".repeat(2000));
    for (body, reason) in [
        ("(while (< x 1) ([x x (* x 2)]) x)", "line 2, column 1: `while` is a loop"),
        ("(+ 1\n(erf x))", "line 3, column 1: `erf` is not a function"),
        ("(if (+ x 1) 0 x)", "line 2, column 5: expected a condition"),
        ("(pow x 2000)", "this exponent is too large"),
        ("(sqrt x x)", "`sqrt` cannot take 2 operands"),
        ("(+ x z)", "`z` is no argument"),
        ("(+ (let ([t 1]) t) t)", "`t` is no argument"),
        ("(let ([t 1] [t 2]) t)", "binds `t` twice"),
        ("(* x INFINITY)", "finite constant"),
        ("(* x 0x1p99999)", "out of range"),
        ("(* x 1/0)", "divides by zero"),
        ("(* x x]", "closes none of its kind"),
        ("(* x x", "never closed"),
        (":pre (<= 2 x 1) x", "allows no value of `x`"),
        (&deep, "nest deeper than 1000"),
    ] {
        assert_has(&run(&format!("(FPCore (x)\n{body})"), "tol").refuses(), reason);
    }
    let nested = format!(
        "(FPCore (x) :pre (> x 0) {}x{})",
        "(let ([x (+ x 1)]) ".repeat(990),
        ")".repeat(990)
    );
    assert_has(&run(&nested, "tol").ok(), "tolerance");
}

#[test]
fn a_cores_verilog_needs_no_file_to_be_checked() {
    let scratch = Scratch::new();
    let core = "(FPCore (x* sqrt) :name \"*/ `define\" :pre (and (<= -1/3 x* 1) (<= 1 sqrt 2)) (- x* (* 2/3 sqrt)))";
    scratch.write("core.txt", core);
    let ran =
        scratch.run("lns gen --format signed --f 4 --expr-file core.txt -o design.v").exits(0);
    assert_has(&ran.stderr, "the argument `x*` is called `x_` here");
    assert!(!scratch.read("design.v").contains("`define"));
    std::fs::remove_file(scratch.path("core.txt")).unwrap();
    let report = scratch.run("lns sim --rtl design.v --cycles 20000 --json").json(0);
    assert!(report["bounded"].as_u64().unwrap() > 3000);
}

#[test]
fn an_argument_has_any_sign_that_its_precondition_allows() {
    for (pre, plus_one, minus_one) in [
        ("TRUE", false, false),
        ("(< u 0)", false, true),
        ("(>= u 0)", true, false),
        ("(> u -0.5)", false, false),
        ("(not (< u 0))", true, false),
        ("(not (or (> u 0) (< (sin u) 0)))", false, true),
        ("(not (< -1 u 0))", false, false),
        ("(or (< u -2) (> u 2))", false, false),
        ("(or (< u -2) (<= -1 u 0))", false, true),
        ("(or (<= -3 u -2) (<= -0.9 u -0.5))", false, true),
        ("(or (<= 2 u 3) (<= 5 u 6))", true, true),
        ("(not (and (<= 2 u) (<= u 3)))", false, false),
    ] {
        for (body, has_bound) in [("(+ u 1)", plus_one), ("(- u 1)", minus_one)] {
            let ran = run(&format!("(FPCore (u) :pre {pre} {body})"), "tol --json");
            let report = ran.json(if has_bound { 0 } else { 1 });
            assert_eq!(report["assumed_positive"], serde_json::json!([]), "{pre}");
        }
    }
    let negative = "(FPCore (u) :pre (< u 0) (+ u 1))";
    assert_has(&run(negative, "tol --range u=1..2").ok(), "as the ranges give them");
    assert_has(&run(negative, "tol --sign u=positive").ok(), "signs      positive: u");
}

#[test]
#[ignore = "slow"]
fn the_signs_go_into_the_header_and_are_simulated() {
    let scratch = Scratch::new();
    scratch.write("k.fpcore", "(FPCore (u v w) :pre (and (< u 0) (> v 0)) (* w (- u v)))");
    let ran =
        scratch.run("lns gen --format signed --f 4 --expr-file k.fpcore -o design.v").exits(0);
    assert_eq!(ran.stderr, "");
    assert_has(&scratch.read("design.v"), "// signs      positive: v; negative: u; any: w\n");
    let report = scratch.run("lns sim --rtl design.v --cycles 20000 --json").json(0);
    assert!(report["bounded"].as_u64().unwrap() > 3000);
    assert_has(&scratch.run("lns prove --rtl design.v").ok(), "has the signs below");
}

#[test]
fn level2_says_where_it_drops_a_sign() {
    let warns = |core: &str, warning: &str| {
        let scratch = Scratch::new();
        scratch.write("k.fpcore", format!("(FPCore (x) {core})"));
        let commands = ["tol --f 4", "gen --f 4", "fit --format level2 --absolute 0.1"];
        commands.map(|command| {
            scratch.run(&format!("lns {command} --expr-file k.fpcore")).stderr.contains(warning)
        })
    };
    for (core, expected) in [
        (":pre (<= 1 x 2) (- x 3)", true),
        (":pre (<= 1 x 4) (* 2 (- x 3))", true),
        (":pre (<= 3 x 4) (- x 3)", false),
        (":pre (<= 0.1 x 1) (- x (/ (* x x) 8))", false),
        (":pre (<= 1 x 2) (+ (fabs (- x 3)) (pow (- x 4) 2))", false),
    ] {
        assert_eq!(warns(core, "level2 gives its absolute value"), [expected; 3], "{core}");
    }
    assert_eq!(warns("(+ x 1)", "which may have any sign"), [true, true, false]);
    assert_eq!(warns(":pre (< x 0) (+ x 1)", "`x` may be negative"), [true, true, false]);
}

#[test]
fn a_step_that_fpcore_defines_otherwise_is_followed_or_warned_of() {
    for x in ["0", "-3", "1e-3"] {
        let report = run("(FPCore (x) (pow x 0))", &format!("eval x={x} --json")).json(0);
        assert_eq!((&report["log"], &report["flag"]), (&0.into(), &serde_json::Value::Null));
    }
    for (core, warning, expected) in [
        ("(fmax x 1)", "ignore a NaN", true),
        (":pre (<= -1 x 1) (fmin (sqrt x) 1)", "ignore a NaN", true),
        (":pre (<= -1 x 1) (fmin (/ x 2) 1)", "ignore a NaN", false),
        ("(if (< x 1) 2 3)", "ignore a NaN", true),
        ("(let ([unused (fmax x 1)]) x)", "ignore a NaN", false),
        ("(! :precision integer (/ x 2))", "rounded to an integer", true),
    ] {
        let ran = run(&format!("(FPCore (x) {core})"), "tol");
        assert_eq!(ran.stderr.contains(warning), expected, "{core}");
    }
}
