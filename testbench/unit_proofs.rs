//! `lns prove` on streams, converters, expressions and dot units. Each planted fault is one that
//! simulation misses, so the proof alone must find it.

use crate::dot_unit::random_dot_unit;
use crate::proofs::refute;
use crate::specialised::random_datapath;
use crate::support::*;
use fastrand::Rng;
use rayon::prelude::*;

const HALF: &str = "--format signed --f 10";

fn claims(flags: &str) -> String {
    let report = lns(&format!("prove {flags} --json")).json(0);
    assert_eq!(report["proved"], true);
    report["claims"].to_string()
}

/// A folder with design.v, in which the first `from` after `after` has become `to`.
fn with_fault(flags: &str, after: &str, from: &str, to: &str) -> Scratch {
    let (scratch, verilog) = (Scratch::new(), lns(&format!("gen {flags}")).ok());
    let (head, rest) = verilog.split_at(verilog.find(after).unwrap());
    assert_has(rest, from);
    scratch.write("design.v", head.to_owned() + &rest.replacen(from, to, 1));
    scratch
}

/// As [`with_fault`], for a fault that simulation must miss.
fn with_rare_fault(flags: &str, after: &str, from: &str, to: &str) -> Scratch {
    let scratch = with_fault(flags, after, from, to);
    assert_has(&scratch.run("lns sim --rtl design.v").ok(), "pass");
    scratch
}

fn refusal(scratch: &Scratch) -> String {
    scratch.run("lns prove --rtl design.v").refuses()
}

#[test]
fn each_kind_of_unit_is_proved() {
    for (flags, claim) in [
        ("--f 4 --interface axis", "none is lost, repeated or reordered"),
        ("--f 7 --unit from-float --float bfloat16 --interface axis", "all 65536 operands"),
        ("--format signed --f 6 --expr x-x*x/8 --range x=0.1..1 --narrow", "Verilog: absolute 0.0"),
        ("--format signed --f 3 --width 8 --unit dot --lanes 16", "sums of any length"),
    ] {
        assert_has(&claims(flags), claim);
    }
}

#[test]
#[ignore = "slow"]
fn so_are_other_formats_and_streams_of_them() {
    for (flags, claim) in [
        ("--format xlns --f 6 --unit to-fixed --fixed s12/4 --tune asic", "all 65536 operands"),
        ("--format signed --f 5 --expr '-(x*y) + log2(abs(x))' --interface axis", "4 operator"),
        ("--format xlns --f 6 --unit dot --lanes 3 --window=-30..20 --interface axis", "its log"),
    ] {
        assert_has(&claims(flags), claim);
    }
}

#[test]
fn a_stream_that_spoils_one_held_beat_is_not_proved() {
    let rare = "held_beat_q <= core_beat ^ (s_axis_tdata == 40'h0123456789);";
    let flags = "--f 4 --width 16 --ops mul --interface axis";
    let scratch = with_rare_fault(flags, "module", "held_beat_q <= core_beat;", rare);
    assert_has(&refusal(&scratch), "a stalled beat may change");
}

#[test]
fn a_pipeline_that_moves_in_one_stall_is_not_proved() {
    let rare = "if (enable | {x, y} == 32'h12344321) begin";
    let flags = "--f 4 --width 16 --ops mul --interface axis";
    let scratch = with_rare_fault(flags, "// Stage 1", "if (enable) begin", rare);
    assert_has(&refusal(&scratch), "may change during a stall");
}

#[test]
fn a_converter_that_is_wrong_for_one_sample_is_refuted() {
    let flags =
        format!("{HALF} --unit from-fixed --fixed u24/0 --table direct --tune asic --latency 1");
    let scratch =
        with_rare_fault(&flags, "module", "wire is_zero = ", "wire is_zero = x == 24'h9abcde | ");
    assert_eq!(refute(&scratch, &flags), ["9abcde"]);
}

#[test]
#[ignore = "slow"]
fn an_expression_with_one_wrong_operator_or_wire_is_not_proved() {
    let flags = format!("{HALF} --expr x*y/z");
    let rare = "wire y_zero = {x, y} == 32'h12340321 | ";
    let scratch = with_rare_fault(&flags, "module lns_alu__div", "wire y_zero = ", rare);
    assert_has(&refusal(&scratch), "`lns_alu__div` is wrong for x = 0x1234, y = 0x0321");
    let scratch = with_rare_fault(&flags, "module", ".y(y)", ".y(y ^ ({x, z} == 32'h12340321))");
    assert_has(&refusal(&scratch), "in `x*y`, no operator gets its operands");
}

const SUM_OF_PRODUCT: &str = "--format signed --f 5 --width 12 --expr a*b+c";
const RARE: &str = "(a == 12'h234 && b == 12'h021)";

/// Why `a*b + c` is not proved with these declarations, and `statement` in place of `c_q <= c;`.
fn refusal_of_edit(declarations: &str, statement: &str) -> String {
    let scratch = Scratch::new();
    let declared = format!("{declarations}\n  // Stage 1\n");
    let verilog =
        lns(&format!("gen {SUM_OF_PRODUCT}")).ok().replacen("  // Stage 1\n", &declared, 1);
    scratch.write("design.v", planted(&verilog, "c_q <= c;", statement));
    refusal(&scratch)
}

#[test]
fn a_net_with_a_control_ports_name_gets_no_assumption() {
    let statement = format!("c_q <= {RARE} && !enable ? 12'h3ff : c;");
    assert_has(
        &refusal_of_edit("wire enable = a[0];", &statement),
        "no operator gets its operands",
    );
}

#[test]
fn what_tools_read_differently_is_not_proved() {
    for (declarations, statement, reason) in [
        ("", "c_q <= RARE ? {c, 1'b0} << -1 : c;", "no width"),
        ("", "c_q <= RARE ? {c, 1'b0} << 32'hffffffff : c;", "a shift's amount"),
        ("reg t;", "{c_q, t, c_q} <= {RARE ? 12'h3ff : c, 1'b0, c};", "bits of `c_q` twice"),
        ("", "c_q <= (RARE && ((1073741824 * 4) >> 32) != 0) ? 12'h3ff : c;", "no width"),
    ] {
        assert_has(&refusal_of_edit(declarations, &statement.replace("RARE", RARE)), reason);
    }
}

/// The operands of a bubble may be X, and must not spoil the operations that are in flight.
#[test]
fn an_operator_that_shows_an_x_from_a_later_cycle_is_not_proved() {
    let (from, to) = ("assign flags = ", "assign flags = {3{x[0] ^ x[0]}} | ");
    let scratch = with_fault(SUM_OF_PRODUCT, "module lns_alu__add (", from, to);
    assert_has(&refusal(&scratch), "an output of `lns_alu__add` may be X");
}

/// Verilator is two-valued, and so passes each of these.
#[test]
#[ignore = "slow"]
fn an_x_that_can_reach_an_output_is_not_proved() {
    const NEVER_SET: &str = "reg u; always @(posedge clk) u <= u; wire zero = u ^ u;";
    assert_has(&refusal_of_edit(NEVER_SET, "c_q <= c ^ {11'd0, zero};"), "the result may be X");
    let (alu, stream) = ("--f 2", "--f 2 --ops mul --interface axis");
    let dot = "--format signed --f 2 --width 6 --unit dot";
    for (flags, from, to, what) in [
        (alu, "assign out_valid = ", "assign out_valid = zero | ", "out_valid"),
        (alu, "assign flags = ", "assign flags = {3{zero}} | ", "the result"),
        (
            alu,
            "assign correction = ",
            "assign correction = zero | ",
            "an output of `lns_alu__gauss`",
        ),
        (dot, "wire failed = ", "wire failed = zero | ", "the running sum"),
        (dot, "assign flags = ", "assign flags = {3{zero}} | ", "the result"),
        (
            stream,
            "(enable) begin\n    x_out",
            "(enable | zero) begin\n    x_out",
            "a stalled register",
        ),
        (stream, "held_beat_q <= ", "held_beat_q <= zero ^ ", "a port of the stream"),
    ] {
        let (scratch, flags) = (Scratch::new(), format!("{flags} --latency 6"));
        let verilog = lns(&format!("gen {flags}")).ok();
        let (head, rest) = verilog.split_at(verilog.find(from).expect(from));
        let (ports, body) = head.split_at(head.rfind("\n);\n").unwrap() + 4);
        scratch.write("design.v", [ports, NEVER_SET, body, &rest.replacen(from, to, 1)].concat());
        assert_has(&refusal(&scratch), &format!("{what} may be X"));
    }
}

#[test]
fn a_wrong_constant_is_refuted_with_lines_that_can_be_replayed() {
    let (scratch, flags) = (Scratch::new(), "--f 4 --expr 3*2");
    scratch.plant(flags, &[("16'h29", "16'h28")]);
    assert_eq!(refute(&scratch, flags), ["idle"]);
}

#[test]
#[ignore = "slow"]
fn a_dot_unit_with_a_rare_fault_in_any_part_is_not_proved() {
    let flags = format!("{HALF} --unit dot --lanes 2 --window=-24..11");
    let rare = "wire x_zero = {x, y} == 32'h01230321 | ";
    let scratch = with_rare_fault(&flags, "module lns_alu__lane", "wire x_zero = ", rare);
    assert_eq!(refute(&scratch, &flags), ["1 1234000 3214000"]);
    for (from, to, reason) in [
        ("wire failed = ", "wire failed = running_sum == 48'h12345678 | ", "may not add its terms"),
        (" beat_sum = ", " beat_sum = {36'd0, x == 32'h12345678} + ", "may not add its terms"),
        (
            "wire leads_in_top32 = ",
            "wire leads_in_top32 = running_sum == 48'h1234 | ",
            "those of the sum",
        ),
        ("else if (in_valid)", "else if (in_valid | x == 32'h12345678)", "a bubble may change"),
    ] {
        let scratch = with_rare_fault(&flags, "module", from, to);
        let ran = scratch.run("lns prove --rtl design.v");
        assert!(ran.status == Some(1) || ran.exits(2).stderr.contains(reason), "{to}");
    }
}

#[test]
#[ignore = "slow"]
fn random_expressions_and_dot_units_are_proved() {
    let mut random = Rng::with_seed(5);
    let mut designs = Vec::from_iter((0..40).map(|_| random_datapath(&mut random)));
    designs.extend((0..30).map(|_| random_dot_unit(&mut random)));
    designs.par_iter().for_each(|flags| drop(claims(flags)));
}

#[test]
#[ignore = "slow"]
fn the_largest_units_are_proved() {
    for flags in [
        "--format xlns --f 7 --unit dot --lanes 2",
        "--format signed --f 23 --unit dot --window=-40..20",
        "--format signed --f 23 --unit from-float --float binary32",
    ] {
        claims(flags);
    }
}
