//! Kernels whose inputs can all be tried, inputs that have no true result, and the caps on a search.

use crate::support::*;
use lns_alu::{Assumptions, Column, Kernel, Program};

const SIGNED: &str = "--format signed --f 10 --width 18";
const CURVE: &str = "in x: u10/10; out y: u12/12 = x^2.2/(x^2.2 + (1.01 - x)^2.2)";

fn absolute(flags: &str, source: &str, status: i32) -> serde_json::Value {
    lns(&format!("tol {flags} '{source}' --absolute --json")).json(status)
}

#[test]
fn the_bound_of_a_small_kernel_is_its_worst_error() {
    let pairs = [8, 0].map(|low| Vec::from_iter((0..1 << 16).map(|both| both >> low & 255)));
    for (source, columns) in [
        (CURVE, vec![Vec::from_iter(0..1024)]),
        (
            "in a: u8/4; in b: s8/4; out y: s10/6 = if(a/3.1 < b + 0.001, a*b, sqrt(a) - b)/16",
            pairs.into(),
        ),
        ("in n: u32/0 100..200; out y = 1/n", vec![Vec::from_iter(100..=200)]),
        ("in x: binary16 1..2; out y: binary16 = x^-0.5", vec![Vec::from_iter(0x3c00..=0x4000)]),
    ] {
        for round in ROUNDINGS {
            let (flags, program) =
                (format!("{SIGNED} --round {round}"), source.parse::<Program>().unwrap());
            let design = lns_alu::Flags::parse(flags.split(' '))
                .unwrap()
                .design_with(&program.ops())
                .unwrap();
            let mut kernel =
                Kernel::new(&design, &program, &Assumptions::for_design(&design)).unwrap();
            let columns = Vec::from_iter(columns.iter().map(|bits| Column::Bits(bits)));
            let run = kernel.run(&kernel.samples(&columns, None).unwrap()).unwrap();
            let worst = run.outputs[0].worst_error();
            let report = absolute(&flags, source, 0);
            let bound = report["absolute"].as_f64().unwrap();
            assert!(worst <= bound && bound <= 1.0011 * worst, "{source}: {worst} and {bound}");
            assert_eq!(report["exhaustive"], true);
        }
    }
    assert_eq!(absolute(SIGNED, "in x: u17/17; x*x", 0)["exhaustive"], false);
}

#[test]
fn trying_every_input_excuses_no_overflow_and_no_invalid_step() {
    for source in ["in x: u8/0; t: u7/0 = x; out y = t/3", "in x: s8/0; sqrt(x)"] {
        assert!(absolute(SIGNED, source, 1)["obstacle"].is_string(), "{source}");
    }
}

#[test]
#[ignore = "slow"]
fn a_proof_carries_that_bound_only_if_it_has_tried_every_input_too() {
    let kernel = "--format signed --f 5 --width 12 --expr 'in n: u24/0 1000..1500; out y = 1/n'";
    let report = lns(&format!("prove {kernel} --json")).json(0);
    assert!(
        report["claims"].to_string().contains("y: absolute")
            && report["unchecked"] == serde_json::json!([])
    );
    assert_eq!(
        lns(&format!("sim {kernel} --cycles 100 --json")).json(0)["swept"],
        "every input in the ranges"
    );
    let report = lns(&format!("prove {kernel} --interval 8192 --json")).json(0);
    assert!(
        !report["claims"].to_string().contains("y: absolute")
            && report["unchecked"][0] == "absolute"
    );
}

#[test]
#[ignore = "slow"]
fn the_normalise_example_keeps_its_bound_wherever_it_has_a_value() {
    let file = word(in_project("examples/kernels/normalise.lns"));
    let design = format!("--format signed --f 11 --width 18 --expr-file {file}");
    let report = lns(&format!("sim {design} --cycles 20000 --json")).json(0);
    assert!(report["bounded"].as_u64().unwrap() > 10_000);
    assert!(
        lns(&format!("tol {design} --absolute --json")).json(0)["absolute"].as_f64().unwrap()
            < 0.003
    );
}

#[test]
fn a_unit_vector_has_a_bound_wherever_it_has_a_value() {
    let pair = "in x, y: s12/11; out u: s12/10 = x*(x^2 + y^2)^-0.5";
    let report = absolute(SIGNED, pair, 0);
    assert!(
        report["absolute"].as_f64().unwrap() < 0.003
            && report["proviso"]["kind"] == "where_defined"
    );
    assert_has(
        &lns(&format!("gen {SIGNED} --expr '{pair}'")).exits(0).stderr,
        "raise the invalid flag",
    );
    // Here the squares of small inputs underflow, and those inputs do have a true result.
    assert!(absolute("--format signed --f 10 --width 16", pair, 1)["proviso"].is_null());
    assert!(absolute(SIGNED, "in x, y: -1..1; x*(x^2 + y^2)^-0.5", 1)["proviso"].is_null());
}

#[test]
fn an_input_that_is_zero_stays_in_the_bound_while_the_result_has_a_value() {
    // The greatest result, 1000, has the heavy term at zero. With any other, it is 1 at most.
    for divisor in ["1000*x*x + y*y", "x*x + 1000*y*y"] {
        let report = absolute(SIGNED, &format!("in x, y: s9/0; 1000/({divisor})"), 0);
        assert_eq!(report["proviso"]["kind"], "where_defined");
        assert!(report["value_high"].as_f64().unwrap() >= 1000.0, "{report}");
    }
}

#[test]
fn gen_caps_the_search_of_many_outputs_and_says_so() {
    let each =
        |line: &dyn Fn(usize) -> String, between| Vec::from_iter((0..64).map(line)).join(between);
    let source = format!(
        "in {}: s8/4\n{}\ns = {}\n{}",
        each(&|n| format!("x{n}"), ", "),
        each(&|n| format!("e{n} = exp(x{n})"), "\n"),
        each(&|n| format!("e{n}"), " + "),
        each(&|n| format!("out p{n}: u9/8 = e{n}/s"), "\n"),
    );
    let scratch = Scratch::new();
    scratch.write("softmax.lns", source);
    let ran =
        scratch.run("lns gen --format signed --f 6 --width 14 --expr-file softmax.lns -o design.v");
    assert_has(&ran.exits(0).stderr, "`lns tol --absolute` takes longer");
}
