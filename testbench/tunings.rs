//! `--tune`, and synthesis for standard cells.

use crate::support::*;

const CELLS: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells";

#[test]
fn each_tuning_passes_simulation_and_proof() {
    for (tune, latency) in [("ecp5", ""), ("xc7", ""), ("asic", ""), ("asic", "--latency 1")] {
        let flags =
            format!("--format signed --f 12 --width 16 --round faithful --tune {tune} {latency}");
        Scratch::new().check(&flags);
        assert_has(&lns(&format!("prove {flags}")).ok(), "proved");
    }
}

/// The testbench states each result, so it holds one tuning to the bits of another.
#[test]
fn only_faithful_sums_depend_on_the_tuning() {
    for flags in [
        "--f 13",
        "--format signed --f 12",
        "--format signed --f 10 --unit from-float --float binary32",
        "--format signed --f 12 --unit to-fixed --fixed s24/12",
        "--format signed --f 12 --unit dot --lanes 2 --window=-20..8 --round faithful",
        "--format signed --f 9 --expr 'log(x) - exp(y)*x^0.3'",
    ] {
        let scratch = Scratch::new();
        scratch.run(&format!("lns gen {flags} --latency 60 --testbench bench.v")).ok();
        for tune in &TUNES[1..] {
            scratch.run(&format!("lns gen {flags} --latency 60 --tune {tune} -o design.v")).ok();
            assert_has(&scratch.icarus("design.v bench.v").ok(), "PASS");
        }
    }
}

#[test]
fn asic_output_is_plain_logic() {
    for flags in ["--format signed --f 10", "--f 10 --table direct", "--f 10 --expr exp(x)+y"] {
        let verilog = |tune| lns(&format!("gen {flags} --tune {tune}")).ok();
        assert!(verilog("ice40").contains("initial") && !verilog("asic").contains("initial"));
    }
}

#[test]
fn a_mapped_netlist_is_measured_and_passes_its_testbench() {
    let (scratch, flags) = (Scratch::new(), "--format xlns --f 7 --tune asic --latency 2");
    let synth = format!("lns synth {flags} --target asic --liberty {CELLS}.lib --netlist gates.v");
    let found = scratch.run(&format!("{synth} --json")).json(0);
    assert!((20e3..40e3).contains(&found["area"].as_f64().unwrap()), "{found}");
    assert!((100.0..1000.0).contains(&found["mhz"].as_f64().unwrap()), "{found}");

    scratch.run(&format!("lns gen {flags} --testbench bench.v")).ok();
    let files = format!("{CELLS}.v gates.v bench.v");
    assert_has(&scratch.icarus(&files).ok(), "PASS");
    scratch.write("gates.v", planted(&scratch.read("gates.v"), "XNOR2X1", "XOR2X1"));
    assert_has(&scratch.icarus(&files).faults(), "FAIL");
}

#[test]
fn a_library_that_will_not_do_is_refused() {
    let scratch = Scratch::new();
    scratch.write("notes.lib", "not a library");
    scratch.write("empty.lib", "library (a) { cell (b) { area : 1; } }");
    for (flags, reason) in [
        ("--target asic", "add --liberty FILE"),
        ("--liberty notes.lib", "add --target asic"),
        ("--target asic --liberty missing.lib", "missing.lib"),
        ("--target asic --liberty notes.lib", "has no library of cells"),
        ("--target asic --liberty empty.lib", "needs a plain flip-flop"),
    ] {
        assert_has(&scratch.run(&format!("lns synth --f 4 {flags}")).refuses(), reason);
    }
}
