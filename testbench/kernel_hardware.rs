//! Kernels as Verilog: linted, simulated and proved.

use crate::random_kernels::RandomKernel;
use crate::support::*;
use fastrand::Rng;
use rayon::prelude::*;

/// The flags of each example.
const EXAMPLES: [(&str, &str); 4] = [
    ("normalise", "--format signed --f 11 --width 18 --round faithful"),
    ("luma", "--format signed --f 10 --round faithful"),
    ("gravity", "--format signed --f 8 --round faithful"),
    ("requantise", "--format signed --f 4 --width 12"),
];

fn example((name, flags): (&str, &str)) -> String {
    format!("{flags} --expr-file {}", word(in_project(&format!("examples/kernels/{name}.lns"))))
}

/// Lints the design, runs its testbench under Icarus, and gives the file to `command`.
pub fn check(flags: &str, command: &str) -> serde_json::Value {
    let scratch = Scratch::new();
    scratch.run(&format!("lns gen {flags} -o design.v --testbench bench.v")).ok();
    scratch.lint("design.v");
    assert_has(&scratch.icarus("design.v bench.v").ok(), "PASS");
    let ran = scratch.run(&format!("lns {command} --rtl design.v --json"));
    assert_eq!(ran.status, Some(0), "{flags}\n{}{}", ran.stdout, ran.stderr);
    ran.json(0)
}

/// The examples that take longest to simulate.
const LARGER: [&str; 2] = ["normalise", "gravity"];

fn assert_simulated(is_wanted: impl Fn(&str) -> bool) {
    for entry in EXAMPLES.into_iter().filter(|entry| is_wanted(entry.0)) {
        let report = check(&example(entry), "sim --cycles 10000");
        assert!(report["bounded"].as_u64().unwrap() > 1000, "{report}");
    }
}

#[test]
fn the_examples_match_the_model_and_keep_their_bounds() {
    assert_simulated(|name| !LARGER.contains(&name));
}

#[test]
#[ignore = "slow"]
fn so_do_the_larger_examples() {
    assert_simulated(|name| LARGER.contains(&name));
}

#[test]
#[ignore = "slow"]
fn the_examples_are_proved() {
    for entry in EXAMPLES {
        assert_eq!(lns(&format!("prove {} --json", example(entry))).json(0)["proved"], true);
    }
}

#[test]
#[ignore = "slow"]
fn the_examples_meet_their_targets() {
    for (entry, (cells, block_rams, mhz)) in
        EXAMPLES.into_iter().zip([(2100, 12, 125.0), (1700, 12, 125.0), (4000, 16, 110.0)])
    {
        // The median of only three seeds moves by 5%, which is more than these have to spare.
        let flags = format!("{} --seeds 7", example(entry));
        crate::synthesis::assert_meets(&flags, cells, block_rams, mhz);
    }
}

fn prove_random(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let source = RandomKernel::new(&mut random, 2).source;
    let format = random.choice(["signed", "xlns"]).unwrap();
    let (f, width, tune) = (random.u32(2..=5), random.u32(10..=12), random.choice(TUNES).unwrap());
    let more = random
        .choice(["", "", "--interface axis", "--round faithful", "--round truncate"])
        .unwrap();
    let flags =
        format!("--format {format} --f {f} --width {width} --tune {tune} {more} --expr '{source}'");
    assert_eq!(check(&flags, "prove")["proved"], true);
}

#[test]
#[ignore = "slow"]
fn random_kernels_are_proved() {
    (0..2).into_par_iter().for_each(prove_random);
}

#[test]
#[ignore = "slow"]
fn so_are_many_more() {
    (2..60).into_par_iter().for_each(prove_random);
}

#[test]
#[ignore = "slow"]
fn so_are_the_widest_ports_and_the_unsigned_format() {
    let each = [
        "--format signed --f 12 --width 32 --expr 'in x: binary32; in k: u64/64; out a: binary32 = x*k; out b: s64/20 = sum(x); out c: u64/0 = k*x'",
        "--format xlns --f 4 --width 16 --expr 'in a, b: s64/8; out d: s64/0 = if(a <= b, abs(a - b), -min(a, b/4)); out r = atan2(a, b)'",
        "--f 4 --width 10 --min -400 --max 300 --expr 'in a: s9/3; in w: word8; out r: word7 = if(x < w, a*x, x/3); out s: u9/2 = sum(x*w)'",
        "--format signed --f 4 --width 10 --narrow --expr 'in a: s12/3 -5..90; in x: 1..2; out r: binary16 = a*x; out s: u9/2 = a'",
    ];
    each.into_par_iter().for_each(|flags| assert_eq!(check(flags, "prove")["proved"], true));
}

#[test]
#[ignore = "slow"]
fn a_negative_port_is_invalid_in_the_unsigned_format() {
    let flags = "--f 2 --width 8 --expr 'in a: s11/3; in b: bfloat16; out y = a*b'";
    assert_eq!(check(flags, "prove")["proved"], true);
}

#[test]
fn a_stream_has_the_outputs_in_order_and_a_vector_file_states_each() {
    let flags = "--format signed --f 3 --width 8 --interface axis \
        --expr 'in x: s36/0; out total: s40/0 = sum(x); out half: u3/0 = x/2'";
    let fields = manifest(flags)["m_axis_tdata"].clone();
    let lows = Vec::from_iter(
        fields
            .as_array()
            .unwrap()
            .iter()
            .map(|field| (field["name"].as_str().unwrap(), field["low"].as_u64().unwrap())),
    );
    assert_eq!(lows, [("total", 0), ("half", 40), ("flags", 48)]);

    let scratch = Scratch::new();
    let sim = |vectors: &str| {
        scratch.write("vectors.txt", vectors);
        scratch.run(&format!("lns sim {flags} --vectors vectors.txt --cycles 2000"))
    };
    sim("0 700000000\nidle\n1 4 700000004 2\n").ok();
    assert_has(&sim("1 4 4 3\n").faults(), "line 1 of the vectors states another, on half");
    assert_has(&sim("1 4 4\n").refuses(), "write `in_last x [total half]` in hex");
}

#[test]
fn a_false_bound_on_any_output_is_found() {
    let flags =
        "--format signed --f 3 --width 10 --expr 'in x: u4/0; out a: u8/0 = x; out b = x*x'";
    let (scratch, verilog) = (Scratch::new(), lns(&format!("gen {flags}")).ok());
    scratch.write("design.v", planted(&verilog, "b: (-2, 2) ulp", "b: (-0.1, 0.1) ulp"));
    assert_has(
        &scratch.run("lns prove --rtl design.v").refuses(),
        "claims more than can be certified",
    );
    assert_has(&scratch.run("lns sim --rtl design.v").faults(), "outside the header's (-0.1");
}

#[test]
fn the_verilog_has_the_users_names_and_constants() {
    let verilog =
        lns("gen --format signed --f 6 --expr 'in x: s12/4; energy = x^2; out y = 0.3*energy + x'")
            .ok();
    for text in [
        "] energy;",
        "energy_flags;",
        "lns_alu__square u_energy",
        "// Computes mul(0.3, energy).",
        "y_value",
    ] {
        assert_has(&verilog, text);
    }
    assert!(!verilog.contains("needs a base"));
}
