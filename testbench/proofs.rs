//! `lns prove`: right designs are proved, and faults too rare for simulation are refuted.

use crate::cosimulation::random_design;
use crate::support::*;
use fastrand::Rng;
use sha2::{Digest, Sha256};

const INVALID: &str = "wire invalid = ";
const SKIPPED: &str = "wire skipped = ";

/// Refutes design.v, replays the counterexample, and gives its vectors.
pub fn refute(scratch: &Scratch, flags: &str) -> Vec<String> {
    let line = format!("lns prove {flags} --rtl design.v --counterexample fault.txt --json");
    let report = scratch.run(&line).json(1);
    assert_eq!(report["proved"], false);
    let replay =
        scratch.run(&format!("lns sim {flags} --rtl design.v --vectors fault.txt --json")).json(1);
    assert_eq!(replay["mismatch"], report["mismatch"]);
    serde_json::from_value(report["counterexample"].clone()).unwrap()
}

#[test]
fn the_checked_in_alu_is_proved() {
    let report =
        lns(&format!("prove --f 10 --rtl {} --json", word(in_project("hdl/lns_alu.v")))).json(0);
    assert_eq!(report["sha256"], format!("{:x}", Sha256::digest(project_file("hdl/lns_alu.v"))));
    assert_eq!(report["claims"].as_array().unwrap().len(), 6);
    assert_eq!(report["gaussian"][0]["sum"], 1_788_795);
}

#[test]
#[ignore = "slow"]
fn signed_designs_are_proved() {
    for flags in
        ["--format signed --f 10", "--format xlns --f 9 --round faithful", "--f 3 --ops sqrt"]
    {
        let report = lns(&format!("prove {flags}")).ok();
        assert!(report.starts_with("proved") && report.contains("trusted:"));
    }
}

#[test]
#[ignore = "slow"]
fn a_logic_rom_with_no_zero_word_is_proved() {
    let flags = "--f 10 --width 12 --round faithful --max-error 0.56 --ops add,sub";
    assert_has(&lns(&format!("prove {flags} --timeout 60")).ok(), "proved");
}

#[test]
#[ignore = "slow"]
fn random_designs_are_proved() {
    let mut random = Rng::with_seed(3);
    for _ in 0..40 {
        let flags = random_design(&mut random, 14);
        assert_has(&lns(&format!("prove {flags} --timeout 60")).ok(), "proved");
    }
}

#[test]
fn one_wrong_operand_pair_escapes_simulation_and_is_refuted() {
    let scratch = Scratch::new();
    scratch.plant(
        "--f 10",
        &[(
            INVALID,
            "reg hit; always @(posedge clk) hit <= {x, y} == 32'h12344321; wire invalid = hit | ",
        )],
    );
    assert_has(&scratch.run("lns sim --f 10 --rtl design.v").ok(), "pass");
    let vectors = refute(&scratch, "--f 10");
    assert!(matches!(&vectors[..], [only] if only.ends_with(" 1234 4321")), "{vectors:?}");
}

#[test]
fn one_wrong_rom_bit_is_refuted() {
    let (scratch, flags) = (Scratch::new(), "--format signed --f 10");
    scratch.write("design.v", with_wrong_rom_bit(&lns(&format!("gen {flags}")).ok()));
    assert_eq!(refute(&scratch, flags).len(), 1);
}

#[test]
fn a_correction_past_the_essential_zero_is_refuted() {
    let scratch = Scratch::new();
    scratch.plant(
        "--f 10",
        &[("(difference[15:14] != 2'd0)", "(difference[15:14] != 2'd0 && difference != 16'hc123)")],
    );
    assert_eq!(refute(&scratch, "--f 10"), ["2 4123 8000"]);
}

#[test]
fn a_fault_that_needs_an_earlier_operation_is_refuted() {
    let scratch = Scratch::new();
    let armed = "reg [1:0] armed; always @(posedge clk) armed <= {armed[0], {x, y} == 32'hbeef1234}; \
                 wire invalid = armed[1] | ";
    scratch.plant("--f 10", &[(INVALID, armed)]);
    let vectors = refute(&scratch, "--f 10");
    assert!(vectors.len() == 2 && vectors[0].ends_with(" beef 1234"), "{vectors:?}");
}

#[test]
fn a_gaussian_unit_with_memory_is_refuted() {
    let scratch = Scratch::new();
    let armed = "reg armed; always @(posedge clk) armed <= difference == 16'd7777; \
                 wire skipped = (armed & difference == 16'd99) | ";
    scratch.plant("--f 7", &[(SKIPPED, armed)]);
    assert_eq!(refute(&scratch, "--f 7").len(), 2);
}

#[test]
fn a_reset_that_lets_its_own_input_through_is_refuted() {
    let (scratch, flags) = (Scratch::new(), "--f 4 --latency 4");
    scratch.plant(flags, &[("if (rst) valid_q <= 4'd0;", "if (rst) valid_q <= {3'd0, in_valid};")]);
    assert!(refute(&scratch, flags)[0].starts_with("reset"));
}

#[test]
fn what_cannot_be_followed_is_refused() {
    let late =
        "reg [31:0] age; always @(posedge clk) age <= rst ? 0 : age + 1; wire invalid = age[31] | ";
    for (change, reason) in [
        ((INVALID, late), "no counterexample was found"),
        (("assign result = ", "assign result = (rst & {x, y} == 16'h1234) ^ "), "within one cycle"),
        (("correction", "renamed"), "has no Gaussian unit"),
        ((INVALID, "`ifdef SYNTHESIS\n`endif\nwire invalid = "), "outside the subset"),
        ((INVALID, "// synthesis translate_off\nwire invalid = "), "an order to a tool"),
        (
            (
                "always @(posedge clk) begin\n    if (rst)",
                "always @(negedge clk) begin\n    if (rst)",
            ),
            "`always @(posedge clk)`",
        ),
    ] {
        let scratch = Scratch::new();
        scratch.plant("--f 2", &[change]);
        // The header must stay true.
        scratch.write(
            "design.v",
            scratch.read("design.v").replace("the renamed of", "the correction of"),
        );
        let refusal = scratch.run("lns prove --f 2 --rtl design.v").refuses();
        assert_has(&refusal, "not proved");
        assert_has(&refusal, reason);
    }
}

#[test]
fn a_time_out_is_not_a_pass() {
    assert_has(&lns("prove --f 10 --timeout 0.001").refuses(), "ran out of time");
}
