//! `prev` in the language, the model, the bounds and `fit`.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Assumptions, Column, Format, Kernel, Program};
use rayon::prelude::*;

fn rows(source: &str, table: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("rows.csv", table);
    let text = scratch
        .run(&format!("lns eval --format signed --f 10 '{source}' --data rows.csv"))
        .exits(0)
        .stdout;
    Vec::from_iter(text.lines().skip(1)).join(" ")
}

#[test]
fn prev_gives_what_earlier_operations_had() {
    for (source, table, expected) in [
        ("prev(x)", "1\n2\n4\n", "0,0 1,0 2,0"),
        ("n = 2; prev(x, n, init=-8)", "1\n2\n4\n", "-8,0 -8,0 1,0"),
        ("in x: s8/0; y: s9/0 = prev(x, 2) - prev(x)", "1\n5\n9\n0\n", "0,0 -1,0 -4,0 -4,0"),
        ("out y = prev(y, init=1)*x", "2\n4\n2\n", "2,0 8,0 16,0"),
        ("in x: u8/0; out n: u8/0 = prev(n) + x", "200\n100\n0\n", "200,0 255,2 255,0"),
        ("step(v) = v/prev(v, init=1); step(x*x)", "2\n4\n", "4,0 4,0"),
        // The state moves, and raises its flags, whichever arm is taken.
        ("t = 1/x; if(x > 0, prev(t), 1)", "2\n0\n-1\n4\n", "0,0 1,4 1,0 -1,0"),
        ("out y = prev(y) + 1/x", "1\n0\n1\n", "1,0 nan,4 nan,4"),
        ("in x: u8/0; out t: u9/0 = sum(prev(x))", "x,in_last\n1,0\n2,1\n4,1\n", "1,0 2,0"),
        ("prev = x; prev*prev(prev)", "2\n4\n", "0,0 8,0"),
    ] {
        assert_eq!(rows(source, table), expected, "{source}");
    }
    assert_eq!(lns("eval --f 10 'x*prev(x, init=4)' x=2 --json").json(0)["exact"], 8.0);
}

#[test]
fn a_mistake_gets_its_place_and_its_fix() {
    for (source, reason) in [
        ("a = b + x; c = 2*a; b = c/3; b", "the loop through `b`, `c`, `a` has no prev"),
        ("y = y + x; y", "the loop through `y` has no prev"),
        ("a = b + x; b = 2*x; a", "`b` already has a meaning"),
        ("prev(x + 1)", "column 6: `prev` takes the name"),
        ("prev(x, -1)", "column 9: `prev` goes back a whole number"),
        ("prev(x, 4097)", "from 0 to 4096"),
        ("prev(x, y)", "from 0 to 4096"),
        ("prev(x, init=y)", "use a plain constant"),
        ("prev(x, start=1)", "has no meaning here"),
        ("max(x, init=1)", "has no meaning here"),
        ("prev()", "`prev` takes a name"),
        ("in x: u8/0; prev(x, init=-1)", "outside u8/0"),
        ("c = x < 1; if(prev(c), 1, 2)", "a condition is not a number"),
        ("t: s9/0 = sum(x); u = 2*t; prev(u)", "`prev` cannot hold a total"),
        ("out t: s9/0 = sum(x + prev(t))", "`prev` cannot hold a total"),
    ] {
        assert_has(&source.parse::<Program>().unwrap_err().to_string(), reason);
    }
    for (command, reason) in [
        ("gen --f 10 --expr 'prev(x)'", "starts at 0, which this format cannot hold"),
        ("gen --f 10 --expr 'prev(x, init=1e30)'", "which this format cannot hold"),
        ("gen --f 10 --interval 2", "--interval"),
        ("gen --f 10 --expr x --interval 0", "use 1 to 131072"),
        ("gen --f 12 --expr 'x*y + z + x' --interval 2 --latency 1", "the minimum is"),
        (
            "gen --format signed --f 10 --expr 'u = x + prev(y); out y = u - 0.5*prev(y)' --interval 1",
            "the loop through `u`, `y`: the least that will do is",
        ),
        ("fit x --snr 40", "add --data FILE"),
        ("fit x --absolute 1 --data x.csv", "--data is for a measured budget"),
    ] {
        assert_has(&lns(command).refuses(), reason);
    }
}

#[test]
fn the_peak_gain_of_a_first_order_loop_is_found() {
    let source = "in x: s16/15; out y: s60/40 = x - prev(y) + prev(y)/8";
    let report = lns(&format!("tol --format signed --f 10 '{source}' --absolute --json")).json(0);
    assert!((8.0..8.01).contains(&report["value_high"].as_f64().unwrap()), "{report}");
    // Half a unit of rounding, times the same gain.
    assert!((4.0..4.01).contains(&(report["absolute"].as_f64().unwrap() * 2f64.powi(40))));
}

/// A stable loop of second order, between other steps.
fn random_filter(random: &mut Rng) -> String {
    let (radius, angle) = (0.3 + 0.6 * random.f64(), 3.0 * random.f64());
    let (a, b) = (2.0 * radius * angle.cos(), radius * radius);
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let (input, drive) =
        (pick(&["s12/11", "-1..1", "0..1"]), pick(&["x", "x*x", "x - 0.3*prev(x, 3, init=0.7)"]));
    let (ty, init, depth) =
        (pick(&["", ": s24/12", ": s16/5"]), pick(&["0", "0.9", "-3"]), pick(&["1", "1", "5"]));
    let (port, ty) =
        if ty.is_empty() { ("out ", pick(&["", ": binary16", ": bfloat16"])) } else { ("", ty) };
    let output = pick(&["y", "y*prev(y)", "max(y, prev(m))", "m"]);
    format!(
        "in x: {input}; {port}y{ty} = {drive} + {a:.4}*prev(y, {depth}, init={init}) - prev(y, 2*{depth})/{:.4}; m: s30/16 = prev(m) + (y - prev(m))/8; out z = {output}",
        1.0 / b
    )
}

#[test]
fn no_run_of_a_linear_filter_passes_its_bound() {
    let closest = |seed: u64| {
        let mut random = Rng::with_seed(seed);
        let (source, f) = (random_filter(&mut random), random.u32(6..=10));
        let rounding =
            random.choice([lns_alu::Rounding::Nearest, lns_alu::Rounding::Truncate]).unwrap();
        let design =
            design(&f.to_string(), Format::Signed).width(f + 7).rounding(rounding).build().unwrap();
        let (program, assumptions) = (source.parse().unwrap(), Assumptions::for_design(&design));
        let error = assumptions.analyse_absolute(&program).unwrap().outputs.pop()?.1.absolute?;
        let (bound, (low, high)) = (error.bound?, error.values?);
        let (least, period) =
            (if source.contains("x: 0..1") { 0.0 } else { -0.999 }, random.usize(1..40));
        let sample = |time: usize| {
            let share = match time / 1000 {
                0 => random.f64(),
                1 => random.bool().into(),
                2 => (time / period % 2) as f64,
                _ => 1.0,
            };
            least + (0.999 - least) * share
        };
        let mut kernel = Kernel::new(&design, &program, &assumptions).unwrap();
        let samples = kernel
            .samples(&[Column::Doubles(&Vec::from_iter((0..4000).map(sample)))], None)
            .unwrap();
        let trace = kernel.run(&samples).unwrap().outputs.pop()?;
        assert!(
            trace.worst_error() <= bound,
            "F = {f}: {source}: {} > {bound}",
            trace.worst_error()
        );
        assert!(trace.truths.iter().all(|truth| (low..=high).contains(truth)), "{source}");
        Some(trace.worst_error() / bound)
    };
    let shares: Vec<f64> = (0..60).into_par_iter().filter_map(closest).collect();
    assert!(shares.len() >= 35 && shares.iter().any(|&share| share > 0.4), "{shares:?}");
}

#[test]
fn fit_sizes_a_loop_by_its_bound_or_on_data() {
    let source = "in x: -1..1; out y = 0.2*x + 0.8*prev(y)";
    let found = lns(&format!("fit '{source}' --absolute 0.2 --interval 40 --json")).json(0);
    assert_has(found["command"].as_str().unwrap(), "--interval 40");
    assert!(found["certified"] == true && found["absolute"].as_f64().unwrap() <= 0.2);

    let (scratch, source) = (Scratch::new(), "out y = x/(1 + abs(prev(y)))");
    scratch.write(
        "x.csv",
        (0..300).map(|time| format!("{}\n", (0.1 * f64::from(time)).sin())).collect::<String>(),
    );
    let found = scratch.run(&format!("lns fit '{source}' --data x.csv --snr 40 --json")).json(0);
    let flags = Vec::from_iter(
        found["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()),
    )
    .join(" ");
    let measured = scratch.run(&format!("lns eval {flags} '{source}' --data x.csv --json")).json(0)
        ["outputs"]["y"]["snr_db"]
        .as_f64()
        .unwrap();
    assert!(
        (40.0..48.0).contains(&measured)
            && (found["snr"].as_f64().unwrap() - measured).abs() < 1e-6
            && found["certified"] == false
    );
    let coarse = "in x: s16/15; out y: s4/3 = x/2";
    assert_has(
        &scratch.run(&format!("lns fit '{coarse}' --data x.csv --snr 60")).faults(),
        "give the fixed-point types more bits",
    );
}
