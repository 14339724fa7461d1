//! A model from its file to a fitted design, a proof and a bitstream.

use crate::support::*;

/// Takes a copy of the example model to proved Verilog, with the command at `installed`.
pub fn assert_runs_the_main_job(installed: &str) {
    let scratch = Scratch::new();
    scratch.write("pump.bif", project_file("examples/models/pump.bif"));
    let run = |arguments: &str| scratch.run(&format!("{installed} {arguments}"));
    run("import pump.bif --query bearing --evidence vibration,temperature,noise -o pump.lns").ok();
    let found = run("fit --expr-file pump.lns --relative 0.01 --json").json(0);
    let arguments = found["command"].as_str().unwrap().strip_prefix("lns ").unwrap();
    run(&format!("{arguments} -o pump.v")).ok();
    assert_has(&run("prove --rtl pump.v").ok(), "proved");
}

#[test]
fn an_exact_zero_is_no_error_and_an_underflow_is() {
    let kernel = |least: &str| {
        format!(
            "'in a, b: u2/0; x = [0, {least}, 0.3][a] * [{least}, 0, 1][b]; out y = x / (x + [0, 0.5, 0.5][b])'"
        )
    };
    let range = |least| {
        let report =
            lns(&format!("tol --format signed --f 6 --width 12 {} --json", kernel(least))).json(0);
        (report["in_range"].clone(), report["may_be_undefined"].is_string())
    };
    assert_eq!([range("0.01"), range("0.001")], [(true.into(), true), (false.into(), false)]);
    let widths = ["0.01", "1e-30"].map(|least| {
        let found =
            lns(&format!("fit {} --relative 0.1 --round nearest --json", kernel(least))).json(0);
        let flags = found["command"].as_str().unwrap().strip_prefix("lns gen").unwrap();
        let written = manifest(flags);
        written["width"].as_u64().unwrap() - written["f"].as_u64().unwrap()
    });
    assert_eq!(widths, [6, 10]);
    // These have true values: only rounding makes the divisor zero, and level2 holds no negative.
    for problem in [
        "'in a: u2/0; 1 / ([1.00000001, 2, 3, 4][a] - 1)'",
        "'in a: u1/0; [-1, 2][a]' --format level2",
    ] {
        assert_has(
            &lns(&format!("fit {problem} --relative 0.1 --round nearest")).faults(),
            "no design",
        );
    }
}

#[test]
fn a_quotient_by_itself_has_no_error() {
    let report = lns("tol --format signed --f 10 't = x*y + 3; t/t * z' --json").json(0);
    assert_eq!([&report["fine_low"], &report["fine_high"]], [-0.5, 0.5]);
}

#[test]
fn fit_names_a_long_kernels_file() {
    let scratch = Scratch::new();
    let factors = Vec::from_iter((0..30).map(|index| format!("likelihood_of_symbol_{index}")));
    scratch.write("long.lns", format!("in {}: 0.5..1\n{}", factors.join(", "), factors.join("*")));
    let report = scratch.run("lns fit --expr-file long.lns --relative 0.2 --round nearest").ok();
    assert_has(report.lines().next().unwrap(), " --expr-file long.lns");
}

#[test]
#[ignore = "slow"]
fn a_positive_value_costs_no_more_in_signed_than_in_level2() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut leaf = |input| {
        let entries = Vec::from_iter((0..72).map(|_| f64::from(random.u16(1..1000)) / 1000.0));
        format!("{entries:?}[x[{input}]]")
    };
    let terms =
        [(); 3].map(|()| format!("prod([{}])", Vec::from_iter((0..4).map(&mut leaf)).join(", ")));
    let source = format!("in x: u7/0[4]; out p = {}", terms.join(" + "));
    let [signed, level2] = ["signed --width 19", "level2 --width 18"].map(|format| {
        let found =
            lns(&format!("synth --format {format} --f 10 --expr '{source}' --json")).json(0);
        found["cells"].as_f64().unwrap()
    });
    assert!(signed <= 1.01 * level2, "{signed} {level2}");
}
