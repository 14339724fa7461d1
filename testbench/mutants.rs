//! Mutants of each unit's structure and data: each is either not proved, or does all that the
//! original does. Icarus Verilog is the referee, as the proof does not use it and it sees an X.

use crate::support::*;
use fastrand::Rng;
use rayon::prelude::*;

/// A line that has the first text gets the second in its place.
const STRUCTURE: [(&str, &str); 26] = [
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
];
const DATA: [(&str, &str); 13] = [
    (" & ", " | "),
    (" | ", " ^ "),
    (" + ", " - "),
    (" == ", " != "),
    ("~", ""),
    ("_q", ""),
    ("1'b0", "1'bx"),
    (" <= ", " <= ~"),
    ("1'b0", "1'b1"),
    (" != ", " == "),
    ("_q2", "_q"),
    (" if (enable)", ""),
    (".enable(enable)", ".enable(1'b1)"),
];

/// The first line that declares a wire of several inputs, as a process that waits for only one.
fn with_short_sensitivity(verilog: &str) -> String {
    let line = verilog.lines().find(|line| line.contains("wire y_larger = ")).unwrap();
    let value = line.split_once(" = ").unwrap().1;
    let first = value.split([' ', '[']).next().unwrap();
    planted(verilog, line, &format!("  reg y_larger; always @({first}) y_larger = {value}"))
}

/// Up to `most` mutants for each edit, at seeded places.
fn mutants(verilog: &str, edits: &[(&str, &str)], most: usize) -> Vec<String> {
    let mut random = Rng::with_seed(1);
    let mut mutants = Vec::new();
    for (from, to) in edits {
        let is_code = |&at: &usize| !verilog[..at].rsplit('\n').next().unwrap().contains("//");
        let places = verilog.match_indices(from).map(|(at, _)| at).filter(is_code);
        let edit = |at: usize| format!("{}{to}{}", &verilog[..at], &verilog[at + from.len()..]);
        mutants.extend(random.choose_multiple(places, most).into_iter().map(edit));
    }
    mutants
}

/// The two instances in drivers/miter.v.
fn pair(manifest: &serde_json::Value) -> String {
    let instance = |module: &str, outputs: &str| {
        let mut connections = String::from(".clk(clk)");
        for (side, bus, mut low) in [("inputs", "operands", 0), ("outputs", outputs, 2)] {
            for port in manifest[side].as_array().unwrap() {
                let (name, width) =
                    (port["name"].as_str().unwrap(), port["width"].as_u64().unwrap());
                let net = match name {
                    "rst" => "rst".into(),
                    "in_valid" | "s_axis_tvalid" => "valid".into(),
                    "m_axis_tready" => "ready".into(),
                    "out_valid" | "m_axis_tvalid" => format!("{bus}[0]"),
                    "s_axis_tready" => format!("{bus}[1]"),
                    _ => format!("{bus}[{} +: {width}]", (low, low += width).0),
                };
                connections += &format!(", .{name}({net})");
            }
        }
        format!("{module} u_{module} ({connections});\n")
    };
    instance("lns_alu", "actual") + &instance("reference", "expected")
}

/// Whether `mutant` gives the outputs of reference.v on every input, and among bubbles and resets.
fn is_equivalent(flags: &str, mutant: &str) -> bool {
    let scratch = Scratch::new();
    scratch.write("design.v", mutant);
    scratch.run(&format!("lns gen {flags} --name reference -o reference.v")).ok();
    scratch.write("pair.vh", pair(&manifest(flags)));
    let miter = word(in_project("testbench/drivers/miter.v"));
    scratch.icarus(&format!("design.v reference.v {miter}")).ok().contains("SAME")
}

/// How many mutants got each exit status.
fn statuses(flags: &str, edits: &[(&str, &str)], most: usize) -> [usize; 3] {
    let status = |mutant: &String| {
        let scratch = Scratch::new();
        scratch.write("design.v", mutant);
        let ran = scratch.run(&format!("lns prove {flags} --rtl design.v"));
        assert!(ran.status != Some(0) || is_equivalent(flags, mutant), "false proof of:\n{mutant}");
        assert!(ran.status != Some(2) || ran.stderr.contains("not proved"), "{}", ran.stderr);
        assert!(!ran.stderr.contains("yet Verilator"), "only simulation saw:\n{mutant}");
        if ran.status == Some(1) {
            scratch.write("fault.txt", &ran.stdout);
            scratch.run(&format!("lns sim {flags} --rtl design.v --vectors fault.txt")).faults();
        }
        ran.status.unwrap() as usize
    };
    let original = lns(&format!("gen {flags}")).ok();
    let found: Vec<usize> = mutants(&original, edits, most).par_iter().map(status).collect();
    assert!(found.iter().all(|&status| status <= 2));
    [0, 1, 2].map(|status| found.iter().filter(|&&found| found == status).count())
}

const SMALL: &str = "--f 3 --width 6 --latency 5";
const OTHER_UNITS: [&str; 4] = [
    "--f 2 --width 5 --ops mul,div --latency 2 --interface axis --user-width 1",
    "--format signed --f 3 --width 7 --unit to-fixed --fixed s6/2",
    "--format signed --f 2 --width 5 --expr 'x*x - y/3'",
    "--format signed --f 2 --width 5 --unit dot --lanes 2 --window=-3..3 --max-terms 2",
];

#[test]
#[ignore = "slow"]
fn no_mutant_is_proved_unless_it_is_equivalent() {
    let [_, refuted, refused] = statuses(SMALL, &[&STRUCTURE[..], &DATA].concat(), 1);
    assert!(refuted >= 5 && refused >= 15, "{refuted} refuted, {refused} refused");
}

#[test]
#[ignore = "slow"]
fn nor_is_a_mutant_of_any_other_unit() {
    let half_of_the_edits = Vec::from_iter(DATA.into_iter().step_by(2));
    for flags in OTHER_UNITS {
        let [_, refuted, _] = statuses(flags, &half_of_the_edits, 1);
        assert!(refuted >= 2, "{flags}: {refuted} refuted");
    }
}

#[test]
#[ignore = "slow"]
fn nor_is_any_of_many_more() {
    let more = [
        SMALL,
        "--f 4 --width 6 --latency 7 --format signed",
        "--format xlns --f 2 --width 6 --unit from-fixed --fixed u6/3 --interface axis",
        "--format xlns --f 2 --width 6 --expr 'exp2(-x) + abs(y)' --range x,y=-2..3 --narrow",
        "--format xlns --f 5 --width 8 --unit dot --window=-30..4 --output fixed --interface axis",
    ];
    for flags in [&more[..], &OTHER_UNITS, &KERNELS].concat() {
        let [_, refuted, _] = statuses(flags, &[&STRUCTURE[..], &DATA].concat(), 4);
        assert!(refuted >= 15, "{flags}: {refuted} refuted");
    }
}

/// Between them they have every kind of node, in at most the referee's 15 bits of inputs.
/// No value is narrow enough for a lookup, so each step has its operator.
const KERNELS: [&str; 3] = [
    "--format signed --f 2 --width 11 --expr 'in x: s11/1; in y: u11/0; out a: s4/0 = if(x < y and y != 2 or x == 1, abs(x - y), -max(x, y/4)); out b: word5 = if(w <= x, w*y, 1/w)'",
    "--format signed --f 2 --width 11 --expr 'in x: u11/2; out total: s11/1 = sum(x*w); out mean = total/x'",
    "--format xlns --f 2 --width 11 --expr 'out angle: binary16 = atan2(y, tanh(x)); out wide: s30/20 = y'",
];

/// A fault in each new kind of node, as the module that it is in and an edit there.
const KERNEL_FAULTS: [(usize, &str, &str, &str); 14] = [
    (0, "lns_alu__less", " + 14'd1", ""),
    (0, "lns_alu__and", "x[0] & y[0]", "x[0] | y[0]"),
    (0, "lns_alu__exact_sub", "~", ""),
    (0, "lns_alu__max", "= precedes_difference[12]", "= ~precedes_difference[12]"),
    (0, "lns_alu__select", "condition[0] ?", "condition[1] ?"),
    (0, "lns_alu__convert_to_fixed", "overflow = ", "overflow = x[1] & "),
    (0, "lns_alu__convert_to_word", "is_zero = ", "is_zero = x[1] & "),
    (0, "lns_alu", "taken_flags = ", "taken_flags = ~"),
    (1, "lns_alu__accumulator", " if (valid)", ""),
    (1, "lns_alu__accumulator", "| (continues_q & has_left_before)", ""),
    (1, "lns_alu__sticky_flags", "kept | x", "x"),
    (1, "lns_alu", "if (rst) continues", "if (1'b0) continues"),
    (2, "lns_alu__atan2", "is_steep = ~", "is_steep = "),
    (2, "lns_alu__convert_to_fixed", "negation_carry = ", "negation_carry = 1'b0 & "),
];

#[test]
#[ignore = "slow"]
fn no_kind_of_node_in_a_kernel_hides_a_fault() {
    let originals = KERNELS.map(|flags| lns(&format!("gen {flags}")).ok());
    KERNEL_FAULTS.into_par_iter().for_each(|(kernel, module, from, to)| {
        let (before, rest) = originals[kernel]
            .split_at(originals[kernel].find(&format!("module {module} (")).unwrap());
        let (inside, after) = rest.split_at(rest.find("endmodule").unwrap());
        let scratch = Scratch::new();
        scratch.write("design.v", [before, &planted(inside, from, to), after].concat());
        let ran = scratch.run("lns prove --rtl design.v");
        let is_refuted =
            ran.status == Some(1) || ran.stderr.contains("and no counterexample was found");
        assert!(is_refuted, "{module}: {from}: {}{}", ran.stdout, ran.stderr);
    });
}

#[test]
#[ignore = "slow"]
fn the_referee_tells_a_fault_from_a_harmless_edit() {
    let verilog = lns(&format!("gen {SMALL}")).ok();
    assert!(is_equivalent(
        SMALL,
        &planted(&verilog, "assign result = ", "assign result = 6'd0 | ")
    ));
    assert!(!is_equivalent(SMALL, &planted(&verilog, ".clk(clk),", "")));
    for flags in OTHER_UNITS {
        let verilog = lns(&format!("gen {flags}")).ok();
        assert!(is_equivalent(flags, &verilog));
        assert!(!is_equivalent(flags, &planted(&verilog, "if (rst)", "if (1'b0)")));
    }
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
