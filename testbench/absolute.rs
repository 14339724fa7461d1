//! `lns tol --absolute`, what ranges do for the other bounds, and the soundness of all that.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{
    Analysis, Assumptions, BigRational, Design, Evaluation, Flag, Format, Number, Op, Program,
    RangeCheck,
};

const SINGLE: &str = "--format signed --f 23";
/// Half an ulp at F = 23, as a fraction of a value.
const HALF_ULP: f64 = std::f64::consts::LN_2 / (1 << 24) as f64;

fn report(arguments: &str, status: i32) -> serde_json::Value {
    lns(&format!("tol {arguments} --absolute --json")).json(status)
}

#[test]
fn the_bound_is_the_first_order_worst_case() {
    // Each figure is the greatest sum of |value × slope| over the steps that round, worked by hand.
    for (arguments, weights) in [
        ("x*y --range x=-3..2 --range y=0..5", 30.0),
        ("x-y --range x,y=-1..1", 4.0),
        ("x-x*x/8 --range x=0.1..1", 0.75 + 0.875),
        ("x/x*y --range x=0.001..1000 --range y=1..2", 2.0),
        ("'t = x + y; t*z/t' --range x,y,z=1..4", 4.0),
        ("x+y --range x,y=-1..1 --exact x,y", 2.0),
        ("x+y --range x,y=-1..1 --input x=-2..2", 7.0),
        ("'sqrt(x*x + y*y)' --range x,y=-3..3", 2.5 * 18f64.sqrt()),
        ("'max(x, y)' --range x,y=-2..2", 2.0),
        ("'exp(x)' --range x=-900..2", 3.5 * 2f64.exp()),
        ("'log(x)' --range x=0.5..2", 1.0 + 1.38 * 2f64.ln()),
        ("'(x - 1)/(x*x - 1)' --range x=1.00001..2", 1.25),
        ("'w*(a/w)^2' --range w,a=1e-5..1", 3e5),
    ] {
        let bound = report(&format!("{arguments} {SINGLE}"), 0)["absolute"].as_f64().unwrap();
        let ratio = bound / (weights * HALF_ULP);
        assert!((1.0..1.02).contains(&ratio), "{arguments}: {ratio}");
    }
}

#[test]
fn underflow_and_the_root_of_zero_are_counted() {
    // The least word is nearly 2^-16, so a square below that is lost, and with it a root of 2^-8.
    let half = "--format signed --f 10";
    let bound = |arguments| report(&format!("{arguments} {half}"), 0)["absolute"].as_f64().unwrap();
    assert!((0.0039..0.006).contains(&bound("'sqrt(x*x)' --range x=-1..1")));
    assert!((0.0152..0.016).contains(&bound("1000*x --range x=0..0.001")));
    assert!((0.018..0.04).contains(&bound("'sqrt(1 - x*x)' --range x=0..1")));
}

#[test]
fn the_report_has_the_bound_the_values_and_each_share() {
    let arguments = "--format signed --f 10 'x*x - y/3' --range x=-2..2 --range y=0..1";
    insta::assert_snapshot!(lns(&format!("tol {arguments} --absolute")).ok());
    let found = report(arguments, 0);
    assert_eq!((&found["value_low"], &found["value_high"]), (&(-0.3334).into(), &4.0.into()));
    let plain = lns(&format!("tol {arguments} --json")).json(1);
    assert!(plain.get("absolute").is_none() && plain.get("value_low").is_none());
}

#[test]
fn a_step_that_leaves_no_bound_is_named() {
    for (arguments, obstacle) in [
        ("'y + 1/(x - 0.3)' --range x,y=0..1", "the divisor of `1/(x - 0.3)` may be zero"),
        ("'1/x' --range x=1e-9..1", "the divisor of `1/x` may be zero"),
        ("'2*sqrt(x - y)' --range x=1..2 --range y=0..1.1", "`sqrt(x - y)` may be negative"),
        ("'log(x)' --range x=0..1", "`log(x)` may be zero or negative"),
        ("x*x/x --range x=1..300", "`x*x` may overflow"),
    ] {
        let found = report(&format!("{arguments} --format signed --f 10"), 1);
        assert!(found["absolute"].is_null() && found["cut_short"] == false, "{arguments}");
        assert_has(found["obstacle"].as_str().unwrap(), obstacle);
    }
    let text = lns("tol --f 10 '2*(x - y)' --range x,y=1..2 --absolute").faults();
    assert_has(&text, "`x - y` may be zero or underflow, which level2 signals, near x = ");
    assert_has(&lns("tol x --range x=1..2 --absolute").refuses(), "needs a base");
    assert_has(&lns("tol x*y --f 4 --range x=1..2 --absolute").refuses(), "--range y=LOW..HIGH");
}

#[test]
fn shared_inputs_give_a_relative_bound_and_a_range_check() {
    let found = |arguments| lns(&format!("tol {arguments} --format signed --f 10 --json"));
    let parabola = found("x-x*x/8 --range x=0.1..1").json(0);
    assert_eq!((&parabola["low"], &parabola["high"]), (&(-1).into(), &1.into()));
    assert!(parabola["in_range"] == true && parabola["cancellation"].is_null());
    assert_eq!(found("'10 + (x - y)' --range x,y=1..2").json(0)["in_range"], true);
    assert_eq!(found("'(x - y)*1e-3' --range x,y=1..2").json(1)["may_leave_range"], "(x - y)*1e-3");
}

#[test]
fn a_long_program_gets_a_bound_within_the_cap() {
    let scratch = Scratch::new();
    let names: Vec<String> = (0..300).map(|index| format!("x{index}")).collect();
    let terms: Vec<String> = names.windows(2).map(|pair| pair.join("*")).collect();
    scratch.write("sum.lns", terms.join(" - "));
    let line = format!("lns tol --file sum.lns {SINGLE} --range {}=-1..1", names.join(","));
    let found = scratch.run(&format!("{line} --absolute --json")).json(0);
    // With every product at its largest, the sums weigh 2 to 299, and the inputs 598.
    let ratio = found["absolute"].as_f64().unwrap() / (45_447.0 * HALF_ULP);
    assert!((1.0..1.01).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "slow"]
fn a_filter_of_signed_samples_is_held_to_its_absolute_bound() {
    let scratch = Scratch::new();
    let program = word(in_project("examples/expressions/fir.lns"));
    let flags = format!("--format signed --f 8 --expr-file {program} --range x0,x1,x2,x3,x4=-1..1");
    assert_eq!(scratch.run(&format!("lns gen {flags} -o design.v")).exits(0).stderr, "");
    let bound = manifest(&flags)["tolerance"]["absolute"].as_f64().unwrap();
    let verilog = scratch.read("design.v");
    let passed = scratch.run("lns sim --rtl design.v --cycles 20000 --json").json(0);
    assert!(passed["bounded"].as_u64().unwrap() > 5000);

    let stated = |bound: f64| format!("// absolute   {bound} at most");
    scratch.write("design.v", planted(&verilog, &stated(bound), &stated(bound / 2.0)));
    assert_has(&scratch.run("lns sim --rtl design.v").faults(), "the header's absolute bound");
}

/// Runs random programs against exact values. Gives each one's worst error over its absolute bound.
fn trials(seed: u64, count: usize) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    let mut ratios = Vec::new();
    for _ in 0..count {
        let base = random_base(&mut random, 6);
        let format = random.choice([Format::Signed, Format::Xlns, Format::Signed, Format::Level2]);
        let design = Design::builder(base)
            .format(format.unwrap())
            .width(base.precision() + random.u32(4..8))
            .rounding(random.choice(ROUNDINGS).unwrap())
            .table(lns_alu::TableStyle::Direct)
            .ops([Op::Mul, Op::Div, Op::Add, Op::Sub, Op::Sqrt])
            .build()
            .unwrap();
        let text = random_expression(&mut random, 3, base.ratio().is_none());
        // Where irrational values cancel, only the nudged program has a true value to give.
        let [program, nudged]: [Program; 2] =
            [text.clone(), text + " + 1e-40"].map(|text| text.parse().unwrap());
        let mut range = |_| {
            let least = if design.format() == Format::Level2 { 1 } else { -20 };
            let low = [least.max(0), random.i64(least..30)][random.usize(..4).min(1)];
            (ratio(low, 10), ratio(low + [0, 1, 10, 30][random.usize(..4)], 10))
        };
        let ranges: Vec<_> = program.variables().iter().map(&mut range).collect();
        let named = program.variables().iter().zip(ranges.clone());
        let assumptions = named
            .fold(Assumptions::for_design(&design), |assumptions, (name, ends)| {
                assumptions.range(name, ends.0, ends.1)
            });
        let Ok(analysis) = assumptions.analyse_absolute(&program) else { continue };
        let run = |_| {
            let mut point = |(low, high): &(BigRational, BigRational)| {
                let part = ratio(random.i64(-30..130).clamp(0, 100), 100).pow(random.i32(1..4));
                Number::from(low + (high - low) * part)
            };
            let inputs: Vec<Number> = ranges.iter().map(&mut point).collect();
            let case = format!("{program} at {inputs:?} under {assumptions:?}: {analysis:?}");
            let evaluate = |program| Evaluation::new(&design, program, &inputs).unwrap();
            let mut run = evaluate(&program);
            run.exact = run.exact.or_else(|| Some(evaluate(&nudged).exact? - 1e-40));
            checked_error(&analysis, &run, &case)
        };
        let worst = (0..30).map(run).fold(0.0, f64::max);
        let bound = analysis.absolute.and_then(|error| error.bound);
        ratios.extend(bound.filter(|&bound| bound > 0.0).map(|bound| worst / bound));
    }
    ratios
}

/// Holds one run to everything that the analysis says.
fn checked_error(analysis: &Analysis, run: &Evaluation, case: &str) -> f64 {
    let absolute = analysis.absolute.as_ref().unwrap();
    assert!(run.flag.is_none() || analysis.range != RangeCheck::Inside, "{case}");
    if let (Some(tolerance), Some(ulps), None) = (analysis.tolerance, run.error_ulp, run.flag) {
        let (low, high) = tolerance.fine();
        assert!((low - 1e-7..=high + 1e-7).contains(&-ulps), "{ulps} {case}");
    }
    if let (Some((low, high)), Some(exact)) = (absolute.values, run.exact) {
        assert!((low - 1e-300..=high + 1e-300).contains(&exact), "{exact} {case}");
    }
    let Some(bound) = absolute.bound else { return 0.0 };
    assert!(matches!(run.flag, None | Some(Flag::Underflow)), "{case}");
    let error = (run.value - run.exact.expect(case)).abs();
    assert!(error <= bound + 1e-14 * run.value.abs(), "{error} {case}");
    error
}

fn assert_sound_and_tight(seed: u64, count: usize) {
    let ratios = trials(seed, count);
    assert!(ratios.len() > count / 3, "{}", ratios.len());
    // So a bound that was a fifth too small would be caught.
    assert!(ratios.iter().filter(|&&ratio| ratio > 0.8).count() > count / 50);
}

#[test]
fn random_programs_keep_within_their_bounds() {
    assert_sound_and_tight(1, 400);
}

#[test]
#[ignore = "slow"]
fn many_random_programs_keep_within_their_bounds() {
    assert_sound_and_tight(2, 6000);
}

#[test]
fn a_one_sided_tolerance_keeps_its_other_end() {
    let line = "tol --base 5/4 --format signed --round truncate 1/(1+x) --range x=1..1.2 --exact x";
    let found = lns(&format!("{line} --json")).json(0);
    assert_eq!((found["low"].as_i64(), found["high"].as_i64()), (Some(-1), Some(0)));
}

#[test]
fn the_text_says_when_the_search_was_cut_short() {
    let long = "'(a*b - c*d)/(1 + (a*c + b*d)^2)' --range a,b,c,d=-3..3";
    for (problem, is_cut_short) in [(long, true), ("'x*x' --range x=1..2", false)] {
        let line = format!("tol --format signed --f 10 {problem} --absolute");
        assert_eq!(
            lns(&line).ok().contains("cut short, so a narrower absolute bound"),
            is_cut_short
        );
    }
}
