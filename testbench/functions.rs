//! `abs`, `min`, `max`, `exp`, the logs, the sigmoids, the sines and fractional powers in expressions.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Assumptions, BigRational, Flag, Format, Model, Op, Program, RangeCheck, Value};

type Function = (&'static str, fn(f64) -> f64, f64);

/// Each with its true value and its bound in ulps.
const FUNCTIONS: [Function; 13] = [
    ("abs(x)", f64::abs, 0.0),
    ("exp(x)", f64::exp, 0.75),
    ("exp2(x)", f64::exp2, 0.75),
    ("log(x)", f64::ln, 0.69),
    ("log2(x)", f64::log2, 0.69),
    ("log10(x)", f64::log10, 0.69),
    ("tanh(x)", f64::tanh, 0.5),
    ("atan(x)", f64::atan, 0.5),
    ("sigmoid(x)", |x| 1.0 / (1.0 + (-x).exp()), 0.85),
    ("x^-1.5", |x| x.powf(-1.5), 0.5),
    ("x^(1/3)", |x| x.powf(1.0 / 3.0), 0.625),
    ("x^2.2", |x| x.powf(2.2), 0.625),
    ("x^-1e-30", |x| x.powf(-1e-30), 0.625),
];

/// How far the true value's log is above the word's.
fn error(model: &Model, word: u32, exact: f64) -> f64 {
    let is_same = model.to_f64(word) == exact;
    if is_same {
        0.0
    } else {
        (exact / model.to_f64(word)).log2() * f64::from(1 << model.design().base().precision())
    }
}

#[test]
fn each_function_keeps_its_bound_for_every_word() {
    for design in [
        design("10", Format::Signed),
        design("3", Format::Xlns).width(9),
        design("6", Format::Level2).width(12),
        design("23", Format::Signed),
    ] {
        let model = model(design);
        let (width, f) = (model.design().width(), model.design().base().precision());
        let [least, most] = [model.design().min(), model.design().max()]
            .map(|log| (log as f64 / f64::from(1 << f)).exp2());
        for (text, function, bound) in FUNCTIONS {
            let program: Program = text.parse().unwrap();
            for x in (0..1u64 << width).step_by(if width > 16 { 429_497 } else { 1 }) {
                let (operand, result) =
                    (model.to_f64(x as u32), model.run(&program, &[x as u32]).unwrap());
                let (exact, is_level2) =
                    (function(operand), model.design().format() == Format::Level2);
                let has_no_value = exact.is_nan()
                    || operand == 0.0 && exact.is_infinite()
                    || is_level2 && exact < 0.0;
                let is_right = match result.flag {
                    None => !has_no_value && error(&model, result.word, exact).abs() < bound + 1e-6,
                    Some(Flag::Overflow) => exact.abs() > most,
                    Some(Flag::Underflow) => {
                        exact.abs() < least
                            && (exact != 0.0
                                || is_level2
                                || text.starts_with("exp")
                                || text.starts_with("sigmoid"))
                    }
                    Some(_) => has_no_value,
                };
                assert!(is_right, "{text} at {operand} gave {result:?}");
            }
        }
    }
}

#[test]
fn a_sine_is_within_an_ulp_of_its_value_at_an_operand_within_an_ulp() {
    use std::f64::consts::{FRAC_PI_2, PI};
    for f in (1..=13).chain([17, 23]) {
        let model = model(design(&f.to_string(), Format::Signed).width(f + 8));
        let base = (-f64::from(f)).exp2().exp2();
        for (text, start) in [("sin(x)", 0.0), ("cos(x)", FRAC_PI_2)] {
            let (program, function) =
                (text.parse().unwrap(), if start == 0.0 { f64::sin } else { f64::cos });
            for x in (0..1u32 << (f + 8)).step_by(1 << f.saturating_sub(8) | 1) {
                let (operand, result) = (model.to_f64(x), model.run(&program, &[x]).unwrap());
                let ends = [operand / base, operand * base];
                let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
                let first = ((low + start - FRAC_PI_2) / PI).ceil();
                let peaks = [first, first + 1.0].map(|turn| FRAC_PI_2 + turn * PI - start);
                let places = peaks.into_iter().filter(|&peak| peak <= high).chain(ends);
                let whole_turn = [-1.0, 1.0].into_iter().filter(|_| high - low > 2.0 * PI);
                let reach =
                    places.map(function).chain(whole_turn).flat_map(|y| [y / base, y * base]);
                let (least, most) =
                    reach.fold((f64::MAX, f64::MIN), |(a, b), y| (a.min(y), b.max(y)));
                let is_right = match result.flag {
                    None => (least..=most).contains(&model.to_f64(result.word)),
                    Some(Flag::Invalid) => operand.is_nan(),
                    Some(_) => operand.abs() < 1e-15,
                };
                assert!(is_right, "{text} at {operand}, F = {f}, gave {result:?}");
            }
        }
    }
}

#[test]
fn the_edges_are_as_documented() {
    for (expression, decimal, flag) in [
        ("log(0)", "nan", "invalid"),
        ("log2(-1)", "nan", "invalid"),
        ("log(1)", "0", ""),
        ("log10(1)", "0", ""),
        ("sigmoid(0)", "0.5", ""),
        ("cos(0) + sin(0) + tanh(0) + atan(0)", "1", ""),
        ("sigmoid(-12)", "0", "underflow"),
        ("log2(1/16)", "-4", ""),
        ("exp(0)", "1", ""),
        ("exp2(-8)", "0.00390625", ""),
        ("exp(-12)", "0", "underflow"),
        ("exp(12)", "65491.6535912", "overflow"),
        ("(-8)^(1/3)", "nan", "invalid"),
        ("8^(1/3)", "2", ""),
        ("0^1.5", "0", ""),
        ("0^-1.5", "nan", "invalid"),
        ("max(-2, min(0, 4)) + abs(-1)", "1", ""),
    ] {
        let report =
            lns(&format!("eval --format signed --f 10 --ops div,add '{expression}' --json"))
                .json(0);
        assert_eq!(
            (report["decimal"].as_str(), report["flag"].as_str().unwrap_or("")),
            (Some(decimal), flag),
            "{expression}"
        );
        assert!(!flag.is_empty() || report["error_ulp"] == 0.0, "{expression}");
    }
    let report =
        lns("eval --format signed --f 10 'exp(max) * log(min)^0.3' max=1 min=10 --json").json(0);
    assert!(
        (report["exact"].as_f64().unwrap() / (1f64.exp() * 10f64.ln().powf(0.3)) - 1.0).abs()
            < 1e-14
    );
}

#[test]
fn numbers_have_the_same_functions() {
    let model = model(design("10", Format::Signed));
    let (x, y) = (model.number(-1.7), model.number(0.4));
    let program = "max(exp(x), exp2(y))^(-2/3) + min(log(abs(x)), log2(y))".parse().unwrap();
    let number = x.exp().max(y.exp2()).pow(-2, 3) + x.abs().ln().min(y.log2());
    assert_eq!(number.word(), model.run(&program, &[x.word(), y.word()]).unwrap().word);
    assert_eq!(y.pow(1, 0).flag(), Some(Flag::Invalid));
}

#[test]
#[ignore = "slow"]
fn the_datapaths_match_the_model_for_every_word() {
    for (design, expression) in [
        ("--format signed --f 10", "exp(x)"),
        ("--format signed --f 10", "log(abs(x))"),
        ("--format xlns --f 3 --width 12", "exp2(x) * x^-1.5"),
        ("--f 6 --width 13 --min -3000 --max 2500", "log2(x) * x^(1/3) / x^0.25"),
        ("--format xlns --f 2 --width 8", "max(x, y) / min(abs(x), -y)"),
        (
            "--format xlns --f 4 --width 14",
            "sigmoid(x) * tanh(x) / atan(x) * sin(x) * log10(abs(x))",
        ),
        ("--f 5 --width 10", "cos(x) * sigmoid(x)"),
        ("--base 101/100 --width 14", "x^2.2 * x^-1e-30"),
    ] {
        assert_eq!(Scratch::new().check(&format!("{design} --expr '{expression}'")), "every input");
    }
}

#[test]
#[ignore = "slow"]
fn so_do_those_in_single_precision() {
    Scratch::new().check("--format xlns --f 23 --expr 'exp(x) * log(y) * z^(-7/3)'");
}

/// Its ROM has a bit that is told from the address, in a form that Verilator once got wrong.
#[test]
fn a_function_that_feeds_an_operator_matches_the_model() {
    Scratch::new().check("--format signed --f 10 --expr exp(a)/b");
}

#[test]
#[ignore = "slow"]
fn the_examples_keep_their_certified_bounds() {
    for (name, ranges) in [
        ("softmax", "a=-4..4 b=-4..4 c=-4..4 d=-4..4"),
        ("gravity", "m=0.1..9 x=-8..8 y=-8..8 z=-8..8"),
    ] {
        let file = word(in_project(&format!("examples/expressions/{name}.lns")));
        let ranges: String = ranges.split(' ').map(|range| format!(" --range {range}")).collect();
        let report = lns(&format!(
            "sim --format signed --f 8 --expr-file {file}{ranges} --cycles 50000 --json"
        ))
        .json(0);
        assert!(report["bounded"].as_u64() > Some(5000), "{report}");
    }
}

/// A random expression of x and y, and its true value.
fn draw(random: &mut Rng, inputs: [f64; 2], depth: u32) -> (String, f64) {
    if depth == 0 {
        return [("x", inputs[0]), ("y", inputs[1]), ("1.25", 1.25), ("0", 0.0), ("x", inputs[0])]
            .map(|(text, value)| (text.to_owned(), value))[random.usize(..5)]
        .clone();
    }
    let [(a, x), (b, y)] = [(); 2].map(|()| {
        let depth = random.u32(..depth);
        draw(random, inputs, depth)
    });
    match random.usize(..20) {
        13 => (format!("min({a}, {b})"), x.min(y)),
        14 => (format!("max({a}, {b})"), x.max(y)),
        15 => (format!("({a} + {b})"), x + y),
        16 => (format!("({a} * {b})"), x * y),
        17 => (format!("({a} - {b})"), x - y),
        18 => (format!("sin({a})"), x.sin()),
        19 => (format!("cos({a})"), x.cos()),
        index => {
            let (text, function, _) = FUNCTIONS[index];
            let text = text
                .strip_prefix('x')
                .map_or(text.replace("(x)", &format!("({a})")), |power| format!("({a}){power}"));
            (text, function(x))
        }
    }
}

/// For each run that has a tolerance: how far outside it the true value is, in parts of its width.
fn excesses() -> Vec<(f64, String)> {
    let (mut random, mut found) = (Rng::with_seed(1), Vec::new());
    for round in 0..30_000 {
        let design = design(&random.u32(2..=10).to_string(), FORMATS[round % 3])
            .rounding(ROUNDINGS[round / 3 % 2]);
        let model = model(design.ops([Op::Mul, Op::Add, Op::Sub]));
        let is_signed = model.design().format() != Format::Level2;
        let inputs = [(); 2].map(|()| {
            (8.0 * random.f64() - 5.0).exp2()
                * if is_signed && random.u8(..4) == 0 { -1.0 } else { 1.0 }
        });
        let (text, exact) = draw(&mut random, inputs, 3);
        if !is_signed && text.contains(" - ") {
            continue;
        }
        let (program, mut assumptions): (Program, _) =
            (text.parse().unwrap(), Assumptions::for_design(model.design()));
        let mut words = Vec::new();
        for name in program.variables() {
            let (value, spread) = (
                inputs[usize::from(name == "y")],
                [1.001, 1.3, 9.0, if is_signed { -2.0 } else { 2.0 }][random.usize(..4)],
            );
            let ends = [value / spread, value * spread, value];
            let [low, high] = [f64::min, f64::max]
                .map(|end| BigRational::from_float(ends.into_iter().reduce(end).unwrap()).unwrap());
            if value < 0.0 || random.u8(..4) > 0 {
                assumptions = assumptions.range(name, low, high);
            }
            words.push(model.encode(value));
        }
        let Ok(analysis) = assumptions.analyse(&program) else { continue };
        let result =
            model.run(&program, &words.iter().map(|input| input.word).collect::<Vec<_>>()).unwrap();
        let case = format!("{text} at {inputs:?} under {assumptions:?}");
        if words.iter().chain([&result]).any(|step| step.flag.is_some()) {
            assert_ne!(analysis.range, RangeCheck::Inside, "{case}");
            continue;
        }
        assert_eq!(analysis.certain_flag, None, "{case}");
        // Doubles cannot follow a power that is this near to 1.
        if let Some((low, high)) =
            analysis.tolerance.map(|tolerance| tolerance.fine()).filter(|_| !text.contains("e-30"))
        {
            let error = if model.decode(result.word) == Value::Zero && exact != 0.0 {
                f64::NAN
            } else {
                error(&model, result.word, exact)
            };
            assert!(!error.is_nan(), "{case}");
            found.push(((low - error).max(error - high) / (high - low + 1.0), case));
        }
    }
    found
}

#[test]
#[ignore = "slow"]
fn the_true_value_lies_within_the_tolerance_and_comes_near_its_ends() {
    let found = excesses();
    assert_eq!(found.iter().find(|(excess, _)| *excess > 1e-6), None);
    for name in ["exp(", "exp2(", "log(", "log2(", "^", "min(", "max("] {
        let near = found
            .iter()
            .filter(|(excess, case)| (-0.1..-1e-6).contains(excess) && case.contains(name));
        assert!(near.count() > 3, "{name}");
    }
}

#[test]
fn a_log_near_one_has_a_bound_only_if_its_operand_is_exact() {
    let tol = |flags: &str| lns(&format!("tol --format signed --f 10 'log(x)' {flags}"));
    assert_has(&tol("--range x=0.5..2").faults(), "away from 1");
    assert_has(&tol("--exact x").ok(), "(-0.69, 0.69)");
    assert_has(&tol("--range x=2..9").ok(), "(-1.412, 1.412)");
    assert_has(&lns("tol x^-1.5").ok(), "(-2, 0.5)");
}
