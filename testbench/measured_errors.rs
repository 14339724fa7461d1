//! What `eval --data` and `fit --snr` say of a run: its errors, its flags and its data.

use crate::support::*;
use serde_json::{Value, json};

const SIGNED: &str = "--format signed --f 10";

fn on_data(line: &str, rows: impl AsRef<[u8]>) -> Ran {
    let scratch = Scratch::new();
    scratch.write("rows.csv", rows);
    scratch.run(&format!("lns {line} --data rows.csv"))
}

/// A sine wave with a zero in row `zero`.
fn tone(rows: u32, zero: u32) -> String {
    let sample =
        |row: u32| if row == zero { 0.0 } else { 0.1 + 0.7 * (0.31 * f64::from(row)).sin() };
    (1..=rows).map(|row| format!("{}\n", sample(row))).collect()
}

const STUCK: &str = "'in x: s16/15; g: s24/16 = 0.9*prev(g) + 0.1*x/abs(x); out y: s16/14 = g*x'";

#[test]
fn rows_with_no_true_value_are_counted() {
    let ran = on_data(&format!("eval {SIGNED} {STUCK} --json"), tone(2000, 2)).exits(0);
    assert_has(&ran.stderr, "1999 of 2000 rows have no true value, first row 2");
    assert_eq!(ran.json(0)["outputs"]["y"]["measured_rows"], 1);
    for (source, rows, report) in [
        ("sqrt(x)", "-1\n-2\n", "no error is measured, as 2 of 2 rows have no true value"),
        ("1/x", "0\n", "no error is measured, as 1 of 1 rows has no true value"),
        ("t: s8/0 = sum(x)", "x,in_last\n1,0\n", "no error is measured, as it has no rows"),
        ("x*x", "0\n0\n", "no signal-to-noise ratio, as its true value is always zero"),
    ] {
        let ran = on_data(&format!("eval {SIGNED} '{source}' --json"), rows).exits(0);
        assert_has(&ran.stderr, report);
        assert!(!ran.stderr.contains("inf dB"), "{}", ran.stderr);
    }
}

#[test]
fn no_design_is_sized_on_a_few_rows() {
    let refusal = on_data(&format!("fit {STUCK} --snr 60"), tone(2000, 2)).refuses();
    assert_has(&refusal, "1999 of 2000 rows have no true value");
    assert_has(&refusal, "invalid in `0.1*x/abs(x)`");
    let ran = on_data(&format!("fit {STUCK} --snr 30 --json"), tone(200, 191)).exits(0);
    assert_has(&ran.stderr, "10 of 200 rows have no true value, first row 191");
    assert_eq!(ran.json(0)["measured_rows"]["y"], 190);
}

/// What `fit` reports, and what `eval` then reports in that design.
fn fitted_and_measured(source: &str, rows: &str, flags: &str) -> (Value, Value) {
    let found = on_data(&format!("fit '{source}' {flags} --json"), rows).json(0);
    let words = found["flags"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let design = Vec::from_iter(words).join(" ");
    let run = on_data(&format!("eval {design} '{source}' --json"), rows).json(0);
    let snr = |value: &Value| value.as_f64().unwrap_or(f64::INFINITY);
    let (fitted, measured) = (snr(&found["snr"]), snr(&run["outputs"]["y"]["snr_db"]));
    assert!(fitted == measured || (fitted - measured).abs() < 1e-6, "{fitted} and {measured}");
    (found, run)
}

#[test]
fn each_design_rounds_and_clips_the_data_itself() {
    let inputs = [0.6, 1.0, 1.5, 3.0, 8.0f64];
    let rows: String = inputs.iter().map(|x| format!("{x}\n")).collect();
    for (formula, cubes) in [("x^3 + x", 1.0), ("x", 0.0)] {
        let truth = |x: f64| cubes * x.powi(3) + x;
        let (_, run) =
            fitted_and_measured(&format!("in x: word8; out y = {formula}"), &rows, "--snr 30");
        let values = run["outputs"]["y"]["values"].as_array().unwrap().iter().zip(inputs);
        let noise: f64 = values.map(|(y, x)| (y.as_f64().unwrap() - truth(x)).powi(2)).sum();
        let signal: f64 = inputs.iter().map(|&x| truth(x).powi(2)).sum();
        assert!(10.0 * (signal / noise).log10() >= 30.0, "{formula}: {run}");
    }
}

#[test]
fn data_beyond_the_finest_designs_range_still_get_a_design() {
    let (found, _) = fitted_and_measured("out y = x*x", "1e-60\n3e-60\n7e-61\n", "--snr 30");
    assert!(found["snr"].as_f64().unwrap() >= 30.0);
}

#[test]
fn fit_reads_a_file_as_eval_does_and_says_what_it_does_not_use() {
    let (line, rows) = ("fit 'x*x' --snr 30", "n;volts\n1;0,3\n2;0,7\n3;1,9\n");
    assert_has(&on_data(line, rows).refuses(), "--column");
    let ran = on_data(&format!("{line} --column volts --decimal-comma --input x=-9..9"), rows);
    assert_has(&ran.exits(0).stderr, "--input and --exact are for certified bounds");
    let line = "fit x --range x=1..2 --absolute 1 --column 2";
    assert_has(&lns(line).refuses(), "--column is for a file");
}

#[test]
fn the_design_does_not_depend_on_the_number_of_cores() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", tone(300, 0));
    let line = "lns fit 'out y = x + 0.9*prev(y)' --data rows.csv --snr 45 --round nearest";
    let [one, many] = ["1", "7"]
        .map(|threads| Ran::of(scratch.command(line).env("RAYON_NUM_THREADS", threads)).ok());
    assert_eq!(one, many);
}

/// Each cause's flag, step, count and first row; and their fixes.
fn causes(flags: &str, source: &str, rows: &str) -> (Value, String) {
    let ran = on_data(&format!("eval {flags} '{source}' --json"), rows).exits(0);
    let listed = ran.stderr.clone();
    let report = ran.json(0);
    let causes = report["flag_causes"].as_array().unwrap();
    let brief = |cause: &Value| {
        assert_has(&listed, cause["fix"].as_str().unwrap());
        json!([cause["flag"], cause["step"], cause["rows"], cause["first_row"]])
    };
    (causes.iter().map(brief).collect(), listed.clone())
}

#[test]
fn each_flag_is_laid_to_the_step_that_raised_it() {
    let source = "q = 1/x; out y = 2*q + if(x > 0, sqrt(x), 0); out z = x*x";
    let (found, fixes) = causes(SIGNED, source, "1\n0\n-4\n0.001\n0\n1000\n");
    let expected =
        json!([["invalid", "1/x", 2, 2], ["overflow", "x*x", 1, 6], ["underflow", "x*x", 1, 4]]);
    assert_eq!(found, expected);
    assert_has(&fixes, "its divisor is zero");
    assert_has(&fixes, "use --width 17");
    assert_eq!(causes(&format!("{SIGNED} --width 17"), source, "0.001\n1000\n").0, json!([]));
}

#[test]
fn so_are_those_of_types_state_and_sums() {
    for (flags, source, rows, expected, fix) in [
        (
            SIGNED,
            "in x: s8/0; out y: u4/0 = x",
            "1\n-3\n40\n",
            json!([["overflow", "x as u4/0", 2, 2]]),
            "use s7/0",
        ),
        (
            SIGNED,
            "in x: u8/0; out y = x",
            "1\n300\n",
            json!([["overflow", "x", 1, 2]]),
            "does not fit u8/0",
        ),
        (
            SIGNED,
            "out y = prev(y) + 1/x",
            "1\n0\n1\n1\n",
            json!([["invalid", "1/x", 1, 2], ["invalid", "prev(y)", 2, 3]]),
            "until a reset",
        ),
        (
            SIGNED,
            "in x: u8/0; out t: u8/0 = sum(x)",
            "200\n100\n1\n",
            json!([["overflow", "sum(x)", 2, 2]]),
            "use u9/0",
        ),
        (
            "--f 10",
            "out y = 2*(x - 1)",
            "3\n1\n",
            json!([["underflow", "x - 1", 1, 2]]),
            "level2 has no zero",
        ),
    ] {
        let (found, fixes) = causes(flags, source, rows);
        assert_eq!(found, expected, "{source}");
        assert_has(&fixes, fix);
    }
}

#[test]
fn a_constant_that_the_format_cannot_hold_is_named_with_its_width() {
    for (source, constant, width) in [
        ("in x: s16/15; out y = x*x + 0.00001 + 0.5*prev(y)", "0.00001", 17),
        ("in x: s16/15; out y = x*x + 0.00001", "0.00001", 17),
        ("in x: s16/15; out y = if(x > 0, x*1e12, x)", "1e12", 18),
        ("in x: s16/15; out y = x + 0.001*0.002", "0.001*0.002", 17),
    ] {
        for command in ["gen --expr SOURCE", "tol SOURCE", "eval SOURCE x=0.5"] {
            let line = format!("{} {SIGNED}", command.replace("SOURCE", &format!("'{source}'")));
            let warned = lns(&line).stderr;
            assert_eq!(
                warned.matches(&format!("the constant `{constant}`")).count(),
                1,
                "{warned}"
            );
            assert_has(&warned, &format!("use --width {width}"));
            assert!(!lns(&format!("{line} --width {width}")).stderr.contains("the constant"));
        }
    }
}

#[test]
fn data_that_do_not_suit_their_declaration_are_remarked_on() {
    let eval = |declared: &str, rows: &str| {
        on_data(&format!("eval {SIGNED} 'in x: {declared}; out y = x'"), rows).exits(0).stderr
    };
    let outside = "`x` is outside its range of -0.5..0.5 in 2 rows, first with 0.75 in row 2";
    for ty in ["", "s16/15", "binary16", "word14"] {
        assert_has(&eval(&format!("{ty} -0.5..0.5"), "0.5\n0.75\n-0.875\n"), outside);
        assert!(!eval(&format!("{ty} -0.3..0.7"), "-0.3\n0.7\n").contains("outside"), "{ty}");
    }
    let single = lns(&format!("eval {SIGNED} 'in x: 1..2; x' x=3")).exits(0);
    assert_has(&single.stderr, "`x` is outside its range of 1..2");
    assert_has(&eval("s16/0", &tone(50, 0)), "declare it as s16/15");
    assert!(!eval("s16/0", "1\n-2\n3\n").contains("declare"));
}

#[test]
fn outputs_are_written_in_the_format_that_the_name_says() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "2\n0\n0.5\n");
    let eval = |source: &str, path: &str| {
        scratch.run(&format!("lns eval {SIGNED} '{source}' --data rows.csv -o {path}")).exits(0)
    };
    let loaded = || {
        let code = "import numpy; x = numpy.load(\"y.npy\"); print(x.dtype, x.tolist())";
        scratch.run(&format!("python3 -c '{code}'")).ok()
    };
    let _ = eval("x*x", "y.npy");
    assert_eq!(loaded(), "float64 [4.0, 0.0, 0.25]\n");
    let _ = eval("out a = x; out b = 1/x", "y.npy");
    assert_eq!(loaded(), "float64 [[2.0, 0.5], [0.0, nan], [0.5, 2.0]]\n");
    let wide = "in x: s8/1; out y: s64/60 = x + 1//1152921504606846976";
    assert_has(&eval(wide, "y.npy").stderr, "lose the low bits");
    assert_has(&eval("x", "y.mat").stderr, "y.mat gets CSV");
    let _ = eval("out flags = x; out flags_out = 2*x", "y.csv");
    assert!(scratch.read("y.csv").starts_with("flags_out_2,flags_out,flags\n2,4,0\n"));
}

#[test]
fn a_wide_table_gives_each_input_its_own_column() {
    const COLUMNS: usize = 500;
    let names = Vec::from_iter((0..COLUMNS).map(|column| format!("x{column}")));
    let row = |row: usize| {
        Vec::from_iter((0..COLUMNS).rev().map(|column| (column * row % 251).to_string())).join(",")
    };
    let heading = Vec::from_iter(names.iter().rev().cloned()).join(",");
    let table = Vec::from_iter([heading].into_iter().chain((1..=200).map(row))).join("\n");
    let source = format!("in {}: u8/0; out y: s10/0 = x7 - x499", names.join(", "));
    let run = on_data(&format!("eval {SIGNED} '{source}' --json"), table).json(0);
    let expected = (1..=200).map(|row| f64::from(7 * row % 251 - 499 * row % 251));
    assert_eq!(run["outputs"]["y"]["values"], Value::from_iter(expected));
}
