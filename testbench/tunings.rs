//! `--tune`, and synthesis for standard cells.

use crate::support::*;

const CELLS: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells";

#[test]
#[ignore = "slow"]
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
#[ignore = "slow"]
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

/// The library's text before its cells, and each cell's.
fn library_parts() -> (String, Vec<String>) {
    let text = std::fs::read_to_string(format!("{CELLS}.lib")).unwrap();
    let mut parts = text[..text.rfind('}').unwrap()].split("\ncell (");
    (parts.next().unwrap().into(), parts.map(|cell| format!("\ncell ({cell}")).collect())
}

fn mapped(scratch: &Scratch, flags: &str) -> Ran {
    scratch.run(&format!("lns synth --f 4 --tune asic --latency 2 --target asic {flags} --json"))
}

#[test]
#[ignore = "slow"]
fn the_cells_of_several_libraries_are_all_used() {
    let (scratch, (head, cells)) = (Scratch::new(), library_parts());
    let (gates, registers): (Vec<_>, Vec<_>) =
        cells.into_iter().partition(|cell| !cell.contains("DFF"));
    let gates = format!("{head}{}}}\n", gates.concat());
    let registers =
        format!("{}{}}}\n", planted(&head, "osu018_stdcells", "more"), registers.concat());
    scratch.write("gates.lib", &gates);
    scratch.write("registers.lib", &registers);
    scratch.write("both.lib", gates + &registers);
    scratch.write("slow.lib", planted(&registers, "\"1ns\"", "\"1ps\""));
    let unitless = |text: &str| planted(text, "time_unit", "comment");
    scratch.write("unitless.lib", unitless(&scratch.read("gates.lib")));
    let cells = registers.find("cell (").unwrap()..registers.rfind('}').unwrap();
    std::fs::create_dir(scratch.path("kit")).unwrap();
    scratch.write("kit/cells.inc", &registers[cells]);
    scratch.write("kit/more.inc", "/* include_file(none); */ include_file(\"cells.inc\");");
    let including = |name: &str| {
        let gates = scratch.read("gates.lib");
        format!("{}\ninclude_file ({name});\n}}", &gates[..gates.rfind('}').unwrap()])
    };
    scratch.write("kit/top.lib", including("more.inc"));
    scratch.write("lost.lib", including("none.inc"));
    scratch.write("circle.lib", "library (a) { include_file(circle.lib); }");
    let whole = mapped(&scratch, &format!("--liberty {CELLS}.lib")).json(0);
    for flags in [
        "--liberty gates.lib --liberty registers.lib",
        "--liberty both.lib",
        "--liberty kit/top.lib",
        "--liberty unitless.lib --liberty registers.lib",
    ] {
        assert_eq!(mapped(&scratch, flags).json(0), whole, "{flags}");
    }
    for (flags, reason) in [
        ("--liberty gates.lib", "needs a plain flip-flop"),
        ("--liberty gates.lib --liberty both.lib", "give each library once"),
        ("--liberty gates.lib --liberty slow.lib", "differ in time_unit"),
        ("--liberty unitless.lib --liberty slow.lib", "differ in time_unit"),
        ("--liberty lost.lib", "includes `none.inc`, which is not beside it"),
        ("--liberty circle.lib", "check that none includes itself"),
    ] {
        assert_has(&mapped(&scratch, flags).refuses(), reason);
    }
}

#[test]
#[ignore = "slow"]
fn cells_that_are_no_logic_or_not_wanted_are_left_out() {
    let (scratch, (head, cells)) = (Scratch::new(), library_parts());
    let uses = |ran: Ran, name: &str| ran.json(0)["cell_types"].to_string().contains(name);
    let library = format!("{head}{}}}\n", cells.concat());
    scratch.write("plain.lib", &library);
    assert!(
        ["AOI21", "OAI21"].iter().all(|name| uses(mapped(&scratch, "--liberty plain.lib"), name))
    );
    let flags = "--liberty plain.lib --dont-use 'AOI*' --dont-use '?AI2[12]X1'";
    assert!(!uses(mapped(&scratch, flags), "AOI") && !uses(mapped(&scratch, flags), "OAI"));
    assert_has(&mapped(&scratch, "--liberty plain.lib --dont-use AOI").stderr, "matches no cell");
    assert_has(&lns("synth --f 4 --dont-use AOI").refuses(), "add --target asic");
    for mark in [
        "(AOI21X1) { is_isolation_cell : true;",
        "(AOI21X1) { is_level_shifter : \"true\";",
        "(lpflow_AOI21X1) {",
    ] {
        scratch.write("marked.lib", planted(&library, "(AOI21X1) {", mark));
        assert!(!uses(mapped(&scratch, "--liberty marked.lib"), "AOI21"), "{mark}");
    }
}

#[test]
fn a_default_wire_load_is_not_timed() {
    let (scratch, (head, cells)) = (Scratch::new(), library_parts());
    let wires =
        "wire_load (heavy) { capacitance : 1; resistance : 1; slope : 1; fanout_length (1, 1); }
        default_wire_load : heavy;";
    scratch.write("wired.lib", format!("{head}{wires}{}}}\n", cells.concat()));
    let mhz = |flags: &str| mapped(&scratch, flags).json(0)["mhz"].clone();
    assert_eq!(mhz("--liberty wired.lib"), mhz(&format!("--liberty {CELLS}.lib")));
}
