//! The bounds of the loops that people write, and their checks in `lns sim` and `lns prove`.

use crate::random_loops::hidden_markov;
use crate::support::*;
use serde_json::Value;

const SIGNED: &str = "--format signed --f 10";
const DC_BLOCKER: &str = "in x: s16/15; t = x - prev(x) + 0.995*prev(t); out y: s16/13 = t";
const FOLLOWER: &str = "in x: s16/15; out y = max(abs(x), 0.99*prev(y))";

fn absolute(flags: &str, source: &str) -> Value {
    lns(&format!("tol {flags} '{source}' --absolute --json")).json(0)
}

fn example(name: &str) -> String {
    format!("--expr-file {}", word(in_project(&format!("examples/kernels/{name}.lns"))))
}

fn number(report: &Value, field: &str) -> f64 {
    report[field].as_f64().unwrap_or_else(|| panic!("no {field} in {report:.2000}"))
}

fn values(report: &Value) -> (f64, f64) {
    (number(report, "value_low"), number(report, "value_high"))
}

#[test]
fn the_delays_before_a_loop_are_part_of_its_system() {
    let report = absolute("--format signed --f 20", DC_BLOCKER);
    assert!(number(&report, "absolute") < 1e-3 && values(&report).1 < 2.01, "{report}");
    let report = lns(&format!("tol {SIGNED} {} --absolute --json", example("biquads"))).json(0);
    assert!(number(&report, "absolute") < 0.2 && values(&report).1 < 2.5, "{report}");
}

#[test]
fn a_cascade_of_thirty_sections_keeps_its_true_gain() {
    // Each is an all-pass, with a peak gain of 2 on its own.
    let section = |n: usize| format!("y{} = 0.5*(y{n} - prev(y{0})) + prev(y{n}); ", n + 1);
    let source = format!("in y0: -1..1; {}out z = y30", String::from_iter((0..30).map(section)));
    let report = absolute("--format signed --f 20", &source);
    assert!(values(&report).1 < 10.0 && number(&report, "absolute") < 0.01, "{report}");
}

#[test]
fn an_exact_loop_has_no_error_and_keeps_to_its_invariant() {
    for (source, high) in [
        ("in h: u1/0; out n: u8/0 = if(prev(n) == 99, 0, prev(n) + h)", 99.0),
        ("in h: u1/0; out n: u40/0 = if(prev(n) < 47000, prev(n) + h, 0)", 47000.0),
        ("in s: u8/0; t = prev(p) + s; out p: u9/0 = if(t >= 360, t - 360, t)", 359.0),
        ("in s: u8/0; out p: u9/0 = if(prev(p) >= 360 - s, prev(p) + s - 360, prev(p) + s)", 359.0),
        ("in x: u8/0; in load: u1/0; out y: u12/0 = if(load > 0, x, prev(y))", 255.0),
    ] {
        let report = absolute(SIGNED, source);
        assert_eq!((number(&report, "absolute"), values(&report)), (0.0, (0.0, high)), "{source}");
        assert!(report["proviso"].is_null() && report["in_range"] == true, "{source}");
    }
    let oscillator =
        "in s: u32/32; t = prev(p) + s; p: u32/32 = if(t >= 1, t - 1, t); out y = sin(6.2831853*p)";
    assert!(number(&absolute(SIGNED, oscillator), "absolute") < 0.02);
}

#[test]
fn a_counter_that_does_not_wrap_is_exact_until_it_overflows() {
    let source = "in h: u1/0; out n: u8/0 = prev(n) + h";
    let report = absolute(SIGNED, source);
    assert!(report["absolute"] == 0.0 && report["proviso"]["kind"] == "until_overflow");
    assert_has(&lns(&format!("gen {SIGNED} --expr '{source}'")).exits(0).stderr, "first overflow");
    assert_has(&lns(&format!("fit '{source}' --absolute 0.1")).ok(), "first overflow");
}

#[test]
fn a_loop_that_contracts_has_a_bound_for_any_length_of_run() {
    for (source, most, (low, high)) in [
        (FOLLOWER, 0.02, (0.0, 1.0)),
        ("in x: s16/15; out y: s16/15 = max(abs(x), 0.99*prev(y))", 0.15, (0.0, 1.0)),
        ("in x: -1..1; out y = if(x > prev(y), x, prev(y))", 4e-4, (0.0, 1.0)),
        (
            "in x: s16/15; out y = prev(y) + if(x > prev(y), 0.5, 0.01)*(x - prev(y))",
            0.08,
            (-1.01, 1.01),
        ),
        ("in x: -1..1; out y = tanh(x + 0.5*prev(y))", 0.003, (-0.9, 0.9)),
        ("in x: s16/15; p = 0.9*prev(p) + 0.1*x*x; out y = sqrt(p)", 0.15, (0.0, 1.01)),
    ] {
        let report = absolute(SIGNED, source);
        assert!(number(&report, "absolute") < most, "{source}: {}", report["absolute"]);
        assert!(low <= values(&report).0 && values(&report).1 <= high, "{source}");
    }
    let report = lns(&format!("tol {SIGNED} {} --absolute --json", example("compressor"))).json(0);
    assert!(number(&report, "absolute") < 0.07);
}

#[test]
fn a_coefficient_may_depend_on_the_channel() {
    let source = "channels 3; in x: -1..1; k = [0.5, 1.5, 1][channel()]; out y = x + k*prev(y) - 0.8*prev(y, 2)";
    let alone = absolute(SIGNED, "in x: -1..1; out y = x + 1.5*prev(y) - 0.8*prev(y, 2)");
    let ratio = values(&absolute(SIGNED, source)).1 / values(&alone).1;
    assert!((1.0..1.01).contains(&ratio), "{ratio}");
}

#[test]
fn a_recurrent_layer_has_a_bound() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut row = |_| format!("{:.3?}", [(); 20].map(|()| 0.12 * (random.f64() - 0.5)));
    let weights = Vec::from_iter((0..20).map(&mut row)).join(", ");
    let source =
        format!("in x: -1..1; h: word[20] = tanh([{weights}] @ prev(h) + x); out y = h[0]");
    assert!(number(&absolute(SIGNED, &source), "absolute") < 0.02);
}

#[test]
fn a_hidden_markov_models_beliefs_have_a_relative_bound() {
    for flags in [
        "--f 10",
        "--format signed --f 10 --width 18",
        "--format signed --f 10 --width 18 --round faithful",
    ] {
        let report = lns(&format!("tol {flags} {} --absolute --json", example("hmm"))).json(0);
        let belief = &report["outputs"]["belief"];
        assert!(number(belief, "relative_high") < 0.2 && number(belief, "relative_low") > -0.2);
        assert!(belief["in_range"] == true && values(belief).1 == 1.0, "{flags}");
    }
}

#[test]
fn they_have_no_absolute_bound_while_a_step_may_underflow() {
    let report = lns(&format!("tol {SIGNED} {} --absolute --json", example("hmm"))).json(1);
    assert_has(report["obstacle"].as_str().unwrap(), "use a larger --width");
}

#[test]
#[ignore = "slow"]
fn a_model_of_eighty_states_has_a_relative_bound_too() {
    let source = hidden_markov(&mut fastrand::Rng::with_seed(3), 80, 0.0);
    let scratch = Scratch::new();
    scratch.write("hmm.lns", source);
    let report = scratch.run(&format!("lns tol {SIGNED} --expr-file hmm.lns --json")).json(0);
    assert!(number(&report, "relative_high") < 0.1);
}

#[test]
fn fit_sizes_a_filter_of_beliefs_for_a_relative_budget() {
    let source = hidden_markov(&mut fastrand::Rng::with_seed(1), 2, 1.0);
    let found = lns(&format!("fit '{source}' --relative 0.05 --round nearest --json")).json(0);
    assert!((0.02..=0.05).contains(&number(&found, "relative")), "{found}");
}

#[test]
fn a_positive_loop_that_does_not_contract_gets_its_growth() {
    for (source, per_operation) in [
        ("out y = prev(y, init=1)*x", 0.5),
        ("out y = prev(y) + x", 1.0),
        ("out y = (prev(y, init=1)*x)^2", f64::NAN),
        // A zero in the matrix lets two beliefs drift apart.
        ("j = (prev(b, init=0.5) @ [[0.9, 0.1], [0, 1]]) * [x, 1]; out b: word[2] = j/sum(j)", 2.0),
    ] {
        let report = lns(&format!("tol {SIGNED} '{source}' --json")).json(1);
        match report["growth"]["per_operation"].as_f64() {
            Some(found) => assert!((found - per_operation).abs() <= 0.002, "{source}: {found}"),
            None => assert!(per_operation.is_nan(), "{source}"),
        }
    }
    let report =
        lns("tol --f 6 'in x: 1..2; out y = x + prev(y, init=1)/2' --absolute --json").json(0);
    assert!(report["high"] == 4 && report["in_range"] == true && report["absolute"].is_f64());
}

#[test]
fn a_share_of_a_sum_is_at_most_one() {
    assert_eq!(values(&absolute(SIGNED, "in a, b, c: 0.001..9; b/(a + b + c)")).1, 1.0);
    assert_eq!(values(&absolute(SIGNED, "in x: 0.01..9; in y: -9..9; x/sqrt(x*x + y^2)")).1, 1.0);
    assert!(values(&absolute(SIGNED, "in x: 1..4; in y: 0..1; x/sqrt(x + y)")).1 >= 2.0);
    assert!(values(&absolute(SIGNED, "in a: 1..2; in b: -0.5..1; a/(a + b)")).1 >= 2.0);
}

#[test]
fn a_loop_with_no_bound_is_told_what_to_change() {
    for (flags, source, reason, fix) in [
        (SIGNED, "out y = x + 1.01*prev(y)", "the loop through `y` is unstable", "move its poles"),
        (SIGNED, "out y = x + prev(y)", "dies away too slowly", "move its poles"),
        // The coefficient rounds to 1.
        (
            "--format signed --f 4",
            "out y = x + 0.99*prev(y)",
            "coefficients as rounded",
            "larger --f",
        ),
        (SIGNED, "out y = x + prev(y)^2", "not shown to stay in any range", "clamp it"),
        (SIGNED, "out y = sin(x + 3*prev(y))", "not shown to contract", "decay faster"),
        (SIGNED, "t = prev(y) + abs(x); out y = if(t > 1, t - 1, t)", "not shown to", "("),
        (SIGNED, "t: s8/4 = x + 0.9*prev(t); out y = t", "may overflow, in the loop", "more bits"),
        (SIGNED, "out y = atan2(x, prev(y))", "jumps by a whole turn", "out of the loop"),
        (
            "--f 10 --range x=1..2",
            "out y = x - prev(y, init=1)/4",
            "level2 drops",
            "--format signed",
        ),
    ] {
        let report = lns(&format!("tol {flags} 'in x: -1..1; {source}' --absolute --json")).json(1);
        [reason, fix]
            .iter()
            .for_each(|part| assert_has(report["obstacle"].as_str().unwrap(), part));
    }
}

#[test]
fn sim_holds_a_run_to_each_kind_of_bound_and_finds_a_false_one() {
    let beliefs = hidden_markov(&mut fastrand::Rng::with_seed(1), 2, 1.0);
    for (source, label, claim, broken) in [
        (DC_BLOCKER, "absolute", "1e-4 at most", "absolute bound of 1e-4"),
        (FOLLOWER, "absolute", "1e-3 at most", "absolute bound of 0.001"),
        (&beliefs, "tolerance", "(-0.6, 0.6) ulp", "(-0.6, 0.6) ulp"),
    ] {
        let scratch = Scratch::new();
        let verilog = scratch.run(&format!("lns gen {SIGNED} --width 18 --expr '{source}'")).ok();
        let line = verilog.find(&format!("// {label} ")).unwrap();
        let start = line + verilog[line..].find(": ").unwrap() + 2;
        let word = claim.rsplit(' ').next().unwrap();
        let end = start + verilog[start..].find(word).unwrap() + word.len();
        scratch.write("design.v", format!("{}{claim}{}", &verilog[..start], &verilog[end..]));
        assert_has(&scratch.run("lns sim --rtl design.v --cycles 100000").faults(), broken);
        assert_has(
            &scratch.run("lns prove --rtl design.v").refuses(),
            &format!("the `{label}` comment"),
        );
    }
    for source in
        [FOLLOWER, "out y = prev(y, init=1)*x^0.01", "in h: u1/0; out n: u6/0 = prev(n) + h"]
    {
        let report = lns(&format!("sim {SIGNED} --expr '{source}' --cycles 40000 --json")).json(0);
        assert!(report["bounded"].as_u64().unwrap() > 100, "{source}: {report}");
    }
}

#[test]
#[ignore = "slow"]
fn a_header_may_not_drop_the_conditions_of_a_loops_bound() {
    let small = "--format signed --f 5 --width 12";
    for (source, from, to, label) in [
        (
            "in h: u1/0; out n: u8/0 = prev(n) + h",
            ", from a reset until",
            ". Also until",
            "absolute",
        ),
        ("out y = sqrt(x*prev(y, init=1))", " from a reset on", "", "tolerance"),
        ("out y = x*prev(y, init=1)", "0.5 more", "0.4 more", "tolerance"),
    ] {
        let scratch = Scratch::new();
        scratch.run(&format!("lns gen {small} --expr '{source}' -o true.v")).ok();
        scratch.run("lns prove --rtl true.v").ok();
        // A line of the header may be folded anywhere.
        let text = scratch.read("true.v").replace("\n//            ", " ");
        scratch.write("false.v", planted(&text, from, to));
        assert_has(
            &scratch.run("lns prove --rtl false.v").refuses(),
            &format!("the `{label}` comment"),
        );
    }
}
