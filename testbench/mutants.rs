//! Mutants of an ALU's structure and data: each is either not proved, or does all that the
//! original does. Icarus Verilog is the referee, as the proof does not use it and it sees an X.

use crate::support::*;
use fastrand::Rng;
use rayon::prelude::*;

/// A line that has the first text gets the second in its place.
const EDITS: [(&str, &str); 34] = [
    // Ports.
    (".clk(clk),", ""),
    (".clk(clk)", ".clk()"),
    (".bypass(", ".subtract("),
    (".difference(", ".difference(1'b1 ^ "),
    (".address(", ".address(~"),
    ("input  wire", "inout  wire"),
    ("input  wire [", "input  wire signed ["),
    ("output wire", "input  wire"),
    // Clocks.
    (".clk(clk)", ".clk(~clk)"),
    (".clk(clk)", ".clk(rst)"),
    ("posedge clk", "negedge clk"),
    ("posedge clk", "posedge clk or posedge rst"),
    ("@(posedge clk)", "@(posedge clk) if (in_valid)"),
    (" = ", " = clk ^ "),
    // Drivers.
    ("  assign ", "  assign in_valid = 1'b0; assign "),
    ("  assign ", "  assign rst = 1'b1; assign "),
    ("  assign ", "  assign x = 0; assign "),
    ("  assign ", "  assign flags = 3'd0; assign "),
    ("  assign ", "  // assign "),
    ("  wire ", "  wand "),
    // Processes.
    (" <= ", " = "),
    (" <= ", " <= #1 "),
    ("@(posedge clk)", "@*"),
    ("always @*", "always @(word)"),
    ("default:", "// default:"),
    ("if (rst)", "if (1'b0)"),
    // Data.
    (" & ", " | "),
    (" | ", " ^ "),
    (" + ", " - "),
    (" == ", " != "),
    ("~", ""),
    ("_q", ""),
    ("1'b0", "1'bx"),
    (" <= ", " <= ~"),
];

/// The first line that declares a wire of several inputs, as a process that waits for only one.
fn with_short_sensitivity(verilog: &str) -> String {
    let line = verilog.lines().find(|line| line.contains("wire y_larger = ")).unwrap();
    let value = line.split_once(" = ").unwrap().1;
    let first = value.split([' ', '[']).next().unwrap();
    planted(verilog, line, &format!("  reg y_larger; always @({first}) y_larger = {value}"))
}

/// Up to `most` mutants for each edit, at seeded places.
fn mutants(verilog: &str, most: usize) -> Vec<String> {
    let mut random = Rng::with_seed(1);
    let mut mutants = Vec::new();
    for (from, to) in EDITS {
        let is_code = |&at: &usize| !verilog[..at].rsplit('\n').next().unwrap().contains("//");
        let places = verilog.match_indices(from).map(|(at, _)| at).filter(is_code);
        let edit = |at: usize| format!("{}{to}{}", &verilog[..at], &verilog[at + from.len()..]);
        let chosen = random.choose_multiple(places, most);
        assert!(!chosen.is_empty(), "nothing has {from:?}");
        mutants.extend(chosen.into_iter().map(edit));
    }
    mutants
}

/// Whether `mutant` gives the outputs of reference.v on every input, and among bubbles and resets.
fn is_equivalent(flags: &str, mutant: &str) -> bool {
    let scratch = Scratch::new();
    scratch.write("design.v", mutant);
    scratch.run(&format!("lns gen {flags} --name reference -o reference.v")).ok();
    let miter = word(in_project("testbench/drivers/miter.v"));
    scratch.icarus(&format!("design.v reference.v {miter}")).ok().contains("SAME")
}

/// How many mutants got each exit status.
fn statuses(flags: &str, most: usize) -> [usize; 3] {
    let status = |mutant: &String| {
        let scratch = Scratch::new();
        scratch.write("design.v", mutant);
        let ran = scratch.run(&format!("lns prove {flags} --rtl design.v"));
        assert!(ran.status != Some(0) || is_equivalent(flags, mutant), "false proof of:\n{mutant}");
        assert!(ran.status != Some(2) || ran.stderr.contains("not proved"), "{}", ran.stderr);
        ran.status.unwrap() as usize
    };
    let original = lns(&format!("gen {flags}")).ok();
    let found: Vec<usize> = mutants(&original, most).par_iter().map(status).collect();
    assert!(found.iter().all(|&status| status <= 2));
    [0, 1, 2].map(|status| found.iter().filter(|&&found| found == status).count())
}

const SMALL: &str = "--f 3 --width 6 --latency 5";

#[test]
fn no_mutant_is_proved_unless_it_is_equivalent() {
    let [_, refuted, refused] = statuses(SMALL, 1);
    assert!(refuted >= 5 && refused >= 15, "{refuted} refuted, {refused} refused");
}

#[test]
#[ignore = "slow"]
fn nor_is_any_of_many_more() {
    for flags in [SMALL, "--f 4 --width 6 --latency 7 --format signed"] {
        let [proved, refuted, _] = statuses(flags, 5);
        assert!(proved > 0 && refuted >= 20, "{proved} proved, {refuted} refuted");
    }
}

#[test]
fn the_referee_tells_a_fault_from_a_harmless_edit() {
    let verilog = lns(&format!("gen {SMALL}")).ok();
    assert!(is_equivalent(
        SMALL,
        &planted(&verilog, "assign result = ", "assign result = 6'd0 | ")
    ));
    assert!(!is_equivalent(SMALL, &planted(&verilog, ".clk(clk),", "")));
    assert!(!is_equivalent(SMALL, &with_short_sensitivity(&verilog)));
}

#[test]
fn faults_that_the_solver_cannot_see_are_refused_by_name() {
    let verilog = lns("gen --f 4").ok();
    let vacuous = "assign in_valid = 1'b0; assign result = 16'd0 & ";
    let looped = lns("gen --f 2 --latency 1").ok();
    for (flags, mutant, reason) in [
        ("--f 4", planted(&verilog, "      .clk(clk),\n", ""), "port `clk` of `u_correction`"),
        ("--f 4", planted(&verilog, "assign result = ", vacuous), "`in_valid` is an input"),
        ("--f 4", with_short_sensitivity(&verilog), "a process must be"),
        (
            "--f 4",
            planted(&verilog, "    word_q <= word;", "    word_q = word;"),
            "`word_q` has a blocking",
        ),
        ("--f 2 --latency 1", planted(&looped, ".bypass(", ".bypass(correction[0] ^ "), "loop"),
    ] {
        let scratch = Scratch::new();
        scratch.write("design.v", mutant);
        assert_has(&scratch.run(&format!("lns prove {flags} --rtl design.v")).refuses(), reason);
    }
}
