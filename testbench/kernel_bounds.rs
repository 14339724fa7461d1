//! The certified bounds of kernels, against true values.

use crate::random_kernels::RandomKernel;
use crate::support::*;
use fastrand::Rng;
use lns_alu::{Assumptions, Column, Flags, Kernel, Program};
use rayon::prelude::*;

const TERMS: usize = 5;

/// For each output with a bound: the worst error that was seen, as a part of that bound.
fn closeness(seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    let RandomKernel { source, ranges } = RandomKernel::new(&mut random, 2);
    let program: Program = source.parse().unwrap();
    let flags = Flags::new()
        .with("format", random.choice(["signed", "xlns"]).unwrap())
        .with("f", random.u32(3..=8));
    let flags =
        flags.with("width", random.u32(12..=16)).with("round", random.choice(ROUNDINGS).unwrap());
    let design = flags.design_with(&program.ops()).unwrap();
    let assumptions = Assumptions::for_design(&design);
    let mut kernel = Kernel::new(&design, &program, &assumptions).unwrap();
    let assumptions =
        if kernel.has_sums() { assumptions.max_terms(TERMS as u64) } else { assumptions };
    let Ok(analysis) = assumptions.analyse_absolute(&program) else { return Vec::new() };

    let column = |(low, high): (f64, f64)| {
        let draw = |_| match random.u8(..8) {
            0 => [low, high, 0.0, 0.5, 1.0][random.usize(..5)].clamp(low, high),
            1 => ((low + random.f64() * (high - low)) * (-10.0 * random.f64()).exp2())
                .clamp(low, high),
            _ => low + random.f64() * (high - low),
        };
        Vec::from_iter((0..4000).map(draw))
    };
    let (columns, ends) =
        (ranges.map(column), Vec::from_iter((1..=4000).map(|row| row % TERMS == 0)));
    let samples = kernel.samples(
        &columns.each_ref().map(|values| Column::Doubles(values)),
        kernel.has_sums().then_some(&ends[..]),
    );
    let run = kernel.run(&samples.unwrap()).unwrap();
    let context = format!("seed {seed}: {flags:?} {source}");
    let of_output = |(trace, (name, own)): (&lns_alu::Trace, &(String, lns_alu::Analysis))| {
        let unflagged =
            trace.values.iter().zip(&trace.truths).zip(&run.flags).filter(|row| *row.1 == 0);
        for (((value, truth), _), (low, high)) in
            unflagged.zip(own.relative_error.into_iter().cycle())
        {
            let [a, b] = [low, high].map(|error| value * (1.0 + error));
            assert!(
                (a.min(b) - 1e-12..=a.max(b) + 1e-12).contains(truth),
                "{name} is {value} for {truth}; {context}"
            );
        }
        let bound = own.absolute.as_ref()?.bound?;
        assert!(
            trace.worst_error() <= bound + 1e-12,
            "{name} errs by {} of {bound}; {context}",
            trace.worst_error()
        );
        (bound > 0.0).then(|| trace.worst_error() / bound)
    };
    run.outputs.iter().zip(&analysis.outputs).filter_map(of_output).collect()
}

fn holds_and_is_near(seeds: std::ops::Range<u64>) {
    let count = (seeds.end - seeds.start) as usize;
    let found: Vec<f64> = seeds.into_par_iter().flat_map(closeness).collect();
    let near = found.iter().filter(|&&part| part > 0.5).count();
    assert!(
        found.len() > count && 3 * near > found.len(),
        "{} bounds, of which {near} are near",
        found.len()
    );
}

#[test]
fn no_random_kernel_breaks_its_bounds() {
    holds_and_is_near(0..40);
}

#[test]
#[ignore = "slow"]
fn nor_does_any_of_many_more() {
    holds_and_is_near(40..1000);
}

fn absolute(source: &str, flags: &str, status: i32) -> serde_json::Value {
    lns(&format!("tol --format signed --f 10 {flags} '{source}' --absolute --json")).json(status)
}

#[test]
fn luma_is_within_one_grey_level() {
    let file = word(in_project("examples/kernels/luma.lns"));
    let report =
        lns(&format!("tol --format signed --f 12 --width 20 --expr-file {file} --absolute --json"))
            .json(0);
    assert!((0.5..1.0).contains(&report["outputs"]["grey"]["absolute"].as_f64().unwrap()));
}

#[test]
fn an_arm_is_analysed_only_where_its_condition_can_hold() {
    for source in [
        "in n, d: u8/0; if(d > 0, n/d, 0)",
        "in n, d: s8/0; if(d != 0, n/d, 0)",
        "in a, b: u12/0; d = a - b; if(d <= 0, 0, 1/d)",
        "in x, y: -1..1; t = x - y; if(t > 0, sqrt(t), 0)",
    ] {
        assert!(absolute(source, "", 0)["absolute"].as_f64().unwrap() < 1.0, "{source}");
    }
    assert_eq!(absolute("in n, d: u8/0; if(d >= 0, n/d, 0)", "", 0)["proviso"]["step"], "n/d");
}

#[test]
fn a_bound_counts_saturation_flipped_conditions_and_terms() {
    for (source, flags, least, most) in [
        ("in x: u8/0; out y: u7/0 = x", "", 128.0, 128.1),
        ("in x: s8/0; out y: s9/0 = x + 3", "", 0.0, 0.0),
        ("in x: u8/0; out y: u8/0 = if(x < 100, 0, 200)", "", 0.0, 0.0),
        ("in x: 0..1; out y: u8/0 = if(x < 0.3, 0, 200)", "", 200.0, 200.2),
        ("in x: u8/4; out y: u24/0 = sum(x)", "--max-terms 100", 50.0, 50.1),
    ] {
        let bound = absolute(source, flags, 0)["outputs"]["y"]["absolute"].as_f64().unwrap();
        assert!((least..=most).contains(&bound), "{source}: {bound}");
    }
    for source in ["in x: u8/0; out y: u12/0 = sum(x)", "in x: u8/0; t: u7/0 = x; out y = t + 1"] {
        assert_has(absolute(source, "", 1)["obstacle"].as_str().unwrap(), "may overflow");
    }
}

#[test]
fn every_output_must_have_its_bound_and_meet_the_budget() {
    let report = absolute("in x: -1..1; out a = x*x; out b = 1/x", "", 1);
    assert!(report["outputs"]["a"]["absolute"].is_f64() && report["absolute"].is_null());
    let source = "in x: u8/8; out small = x/64; out large: u16/12 = 9*x*x";
    let found = lns(&format!("fit '{source}' --absolute 0.05 --json")).json(0);
    let command = found["command"].as_str().unwrap().strip_prefix("lns gen ").unwrap();
    for name in ["small", "large"] {
        assert!(
            manifest(command)["tolerance"]["outputs"][name]["absolute"].as_f64().unwrap() <= 0.05
        );
    }
}

#[test]
fn a_conversion_keeps_its_bound_for_every_operand() {
    for (f, width) in [(1, 8), (4, 11), (9, 16)] {
        let design = design(&f.to_string(), lns_alu::Format::Signed).width(width).build().unwrap();
        let half_ulp = (0.5 / f64::from(1 << f)).exp2();
        let run = |source: &str, bits: u32| {
            let mut kernel =
                Kernel::new(&design, &source.parse().unwrap(), &Assumptions::for_design(&design))
                    .unwrap();
            let samples =
                kernel.samples(&[Column::Bits(&Vec::from_iter(0..1 << bits))], None).unwrap();
            let run = kernel.run(&samples).unwrap();
            Vec::from_iter(
                run.outputs[0]
                    .values
                    .iter()
                    .copied()
                    .zip(run.outputs[0].truths.clone())
                    .zip(run.flags),
            )
        };
        for (ty, unit, least, most) in [
            ("s64/36", -36, -2f64.powi(27), 2f64.powi(27)),
            ("u8/0", 0, 0.0, 255.0),
            ("s16/15", -15, -1.0, 1.0 - 2f64.powi(-15)),
        ] {
            for ((value, truth), flags) in run(&format!("out y: {ty} = x"), width) {
                let allowed = 2f64.powi(unit - 1) + truth.abs() * (1.0 - 1.0 / half_ulp);
                let is_right = match flags {
                    0 => (value - truth).abs() <= allowed,
                    2 => {
                        value == truth.clamp(least, most)
                            || (value - truth).abs() <= allowed && [least, most].contains(&value)
                    }
                    _ => truth.is_nan() && value == 0.0,
                };
                assert!(is_right, "{truth} is {value} in {ty} at F = {f}, with flags {flags}");
            }
        }
        for ((value, truth), flags) in run("in x: s14/7; x", 14) {
            assert!(
                flags == 0 && (value == truth || (value / truth).ln().abs() < 2.0 * half_ulp.ln()),
                "{truth} is {value}"
            );
        }
    }
}

#[test]
fn atan2_is_the_nearest_word_for_every_pair() {
    let (model, program) =
        (model(design("3", lns_alu::Format::Signed).width(9)), "atan2(y, x)".parse().unwrap());
    for (y, x) in (0..1 << 18).map(|pair| (pair >> 9, pair & 511)) {
        let exact = model.to_f64(y).atan2(model.to_f64(x));
        assert_eq!(model.run(&program, &[y, x]).unwrap(), model.encode(exact), "{y:x} {x:x}");
    }
}

#[test]
fn a_condition_does_not_reach_into_the_terms_of_a_total() {
    let kernel =
        "in y: u4/0; in z: s8/4 0.5..3; total: u14/3 = sum(y + z); out a = if(y > 0, total/y, 0)";
    let report =
        lns(&format!("tol --format signed --f 8 --max-terms 4 --absolute --json '{kernel}'"));
    assert_has(&report.ok(), "absolute");
}

#[test]
fn a_diagram_says_whose_error_each_share_is_of() {
    let source =
        "in x, y, z: 1..2; s = (x^2 + y^2 + z^2)^-0.5; out a = x*s; out b = y*s; out c = z*s";
    let svg =
        lns(&format!("gen --format signed --f 6 --expr '{source}' -o design.v --diagram -")).ok();
    for output in ["a", "b", "c"] {
        let label = format!("% of the error in {output}<");
        let before = svg.match_indices(&label).map(|found| &svg[..found.0]);
        let total: u32 =
            before.map(|text| text.rsplit('>').next().unwrap().parse::<u32>().unwrap()).sum();
        assert!((95..=105).contains(&total), "{output}: {total}%");
    }
}

#[test]
fn the_signs_line_has_each_stated_sign() {
    for source in ["x*y", "in x: s8/0; in y; x*y", "in x: s8/0; in y; y - x", "in x: s8/0; x*x"] {
        let report = lns(&format!("tol --format signed --f 6 '{source}' --sign x=negative")).stdout;
        let line = report.lines().find(|line| line.starts_with("signs")).unwrap();
        assert!(line.contains("negative: x") && !line.contains("any"), "{source}: {line}");
    }
}
