//! `lns gen`: what it writes, and what other tools make of that.

use crate::support::*;
use sha2::{Digest, Sha256};
use std::io::Read;
use std::process::Stdio;

#[test]
fn the_checked_in_alu_is_fresh() {
    let fix = "run: cargo run -- gen --f 10 -o hdl/lns_alu.v";
    assert!(lns("gen --f 10").ok() == project_file("hdl/lns_alu.v"), "{fix}");
}

/// A change to these hashes is a change to what users get, and must be meant.
#[test]
fn the_output_for_a_spread_of_designs_is_unchanged() {
    let designs = [
        "--f 10 --table direct --latency 2",
        "--base 101/100 --round nearest --ops add,sub,sqrt --min -900 --max 9000",
        "--format signed --f 10",
        "--format signed --f 10 --round faithful",
        "--format signed --f 16 --round faithful --max-error 0.72",
        "--format xlns --f 7 --latency 30",
        "--f 16",
        "--format xlns --f 7 --interface axis --user-width 3",
        "--format signed --f 10 --unit from-float --float binary16",
        "--format signed --f 12 --unit to-float --float binary32",
        "--f 6 --expr 'a*a + b/3 + c + d' --range a=1..2 --exact b --reorder",
        "--format signed --f 8 --expr 'sqrt(x^2 + y^2) / -int' --interface axis",
        "--format signed --f 10 --unit dot --lanes 3 --window=-24..11 --round faithful",
        "--format xlns --f 7 --unit dot --output fixed --interface axis",
    ];
    let hashes = |flags: &str| {
        let scratch = Scratch::new();
        scratch.run(&format!("lns gen {flags} -o design.v --manifest design.json")).ok();
        let hash = |file| format!("{:x}", Sha256::digest(scratch.read(file)));
        format!("{:.12} {:.12} {flags}\n", hash("design.v"), hash("design.json"))
    };
    insta::assert_snapshot!(designs.map(hashes).concat());
}

#[test]
fn the_hand_written_verilog_is_clean() {
    let scratch = Scratch::new();
    let files = std::fs::read_dir(in_project("hdl")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension().unwrap() == "v").collect();
    let all: Vec<String> = files.iter().map(word).collect();
    for file in &files {
        let top = file.file_stem().unwrap().to_str().unwrap();
        scratch.lint(&format!("--top-module {top} {}", all.join(" ")));
    }
    let rivals = word(in_project("benches/rivals"));
    scratch.run("lns gen --format signed --f 3 --width 8 --unit dot --window=-6..5 --output fixed -o dot.v").ok();
    for top in ["float_lane", "integer_lane", "sums"] {
        scratch.lint(&format!("--timing --top-module {top} -y {rivals} {rivals}/{top}.v dot.v"));
    }
}

#[test]
fn the_lint_can_fail() {
    let scratch = Scratch::new();
    scratch.plant("--f 4", &[("  // Stage 2\n", "  wire stray = clk;\n")]);
    let lint = scratch.run("verilator --lint-only -Wall -Wno-DECLFILENAME design.v").exits(1);
    assert_has(&lint.stderr, "stray");
}

#[test]
fn the_output_waives_no_lint_of_its_logic_and_has_no_long_lines() {
    for flags in ["--f 10", "--format signed --f 14 --round faithful --interface axis"] {
        let verilog = lns(&format!("gen {flags}")).ok();
        assert!(!verilog.replace("lint_off TIMESCALEMOD", "").contains("lint_off"));
        assert!(!verilog.contains("'bx"));
        assert_eq!(verilog.lines().find(|line| line.len() > 100), None);
    }
}

#[test]
fn the_testbench_fails_on_a_wrong_result_and_on_an_x() {
    let scratch = Scratch::new();
    scratch.run("lns gen --f 4 --testbench bench.v").ok();
    for wrong in ["16'd1 | ", "16'bx ^ "] {
        scratch.plant("--f 4", &[("assign result = ", &format!("assign result = {wrong}"))]);
        assert_has(&scratch.icarus("design.v bench.v").faults(), "FAIL");
    }
}

#[test]
fn two_designs_live_in_one_project() {
    let scratch = Scratch::new();
    scratch.run("lns gen --f 10 --name first -o first.v --testbench bench.v").ok();
    scratch.run("lns gen --f 9 --name second -o second.v").ok();
    assert_has(&scratch.icarus("first.v second.v bench.v").ok(), "PASS");
    scratch.lint("--top-module second first.v second.v");
}

#[test]
fn the_output_compiles_beside_files_with_and_without_a_timescale() {
    let scratch = Scratch::new();
    scratch.run("lns gen --f 4 -o design.v --testbench bench.v").ok();
    scratch.write("timed.v", "`timescale 1ns / 1ps\nmodule timed;\nendmodule\n");
    scratch.write("untimed.v", "module untimed;\nendmodule\n");
    for other in ["timed.v", "untimed.v"] {
        scratch.lint(&format!("-Wno-MULTITOP design.v {other}"));
        scratch.lint(&format!("-Wno-MULTITOP {other} design.v"));
    }
    scratch.run("verilator --lint-only --timing -Wno-MULTITOP bench.v design.v timed.v").ok();
    let theirs = scratch.run("verilator --lint-only -Wno-MULTITOP design.v untimed.v timed.v");
    assert_has(&theirs.exits(1).stderr, "TIMESCALEMOD: untimed.v");
}

#[test]
fn a_name_that_may_clash_with_a_module_of_another_design_gets_a_warning() {
    let scratch = Scratch::new();
    let flags = "--f 4 --expr x*x+y --interface axis";
    let first = lns(&format!("gen {flags} --name a")).ok();
    let parts: Vec<&str> = module_names(&first).filter(|&module| module != "a").collect();
    assert!(parts.len() >= 5);
    for part in parts {
        let warning = lns(&format!("gen --f 4 --name {part}")).exits(0).stderr;
        assert_has(&warning, "may clash with a module inside a design called `a`");
    }
    scratch.write("a.v", first);
    for name in ["a_gauss", "a_core", "a_"] {
        let ran = scratch.run(&format!("lns gen {flags} --name {name} -o {name}.v"));
        assert_eq!(ran.exits(0).stderr, "");
    }
    scratch.lint("--top-module a a.v a_gauss.v a_core.v a_.v");
}

fn module_names(verilog: &str) -> impl Iterator<Item = &str> {
    verilog.lines().filter_map(|line| line.strip_prefix("module ")?.strip_suffix(" ("))
}

#[test]
fn make_and_a_library_search_take_one_file_for_each_module() {
    let scratch = Scratch::new();
    let flags = "--f 4 --expr x*x+lns_alu__core --interface axis";
    let verilog = scratch.run(&format!("lns gen {flags} --testbench bench.v")).ok();
    let mut files = String::new();
    for (name, text) in module_names(&verilog).zip(verilog.split_inclusive("endmodule\n")) {
        scratch.write(&format!("{name}.v"), text);
        files += &format!(" {name}.v");
    }
    scratch
        .write("Makefile", format!("run:{files}\n\tiverilog -y . -o run bench.v\n\tvvp -n run\n"));
    assert_has(&scratch.run("make").ok(), "PASS");
    scratch.write("design.v", verilog);
    scratch.lint("design.v");
}

#[test]
fn an_op_that_is_left_out_leaves_no_logic() {
    let has =
        |ops: &str, signal: &str| lns(&format!("gen --f 10 --ops {ops}")).ok().contains(signal);
    assert!(has("add", "gauss") && !has("mul,div,sqrt", "gauss"));
    assert!(has("mul,div", "y_term") && !has("mul", "y_term"));
    assert!(has("add,sqrt", "is_sqrt") && !has("mul,div,add", "is_sqrt"));
    assert_eq!(manifest("--f 10 --ops mul,div")["table_bits"], 0);
}

#[test]
fn the_manifest_has_the_settings_and_counts_every_stored_bit() {
    let direct = manifest("--f 10 --table direct --latency 6 --max 1000 --name alu");
    assert_eq!(direct["table_bits"], 10_781 * 11);
    let settings = serde_json::json!({"width": 16, "latency": 6, "format": "level2", "round": "truncate",
        "f": 10, "min": -32768, "max": 1000, "ops": ["mul", "div", "add"], "name": "alu"});
    for (key, value) in settings.as_object().unwrap() {
        assert_eq!(&direct[key], value, "{key}");
    }

    let flags = "--format signed --f 12 --round faithful";
    let stored = |line: &str| {
        let (words, rest) = line.strip_prefix("// ")?.split_once(" words of ")?;
        Some(words.parse::<u64>().ok()? * rest.split(' ').next()?.parse::<u64>().ok()?)
    };
    let in_roms: u64 = lns(&format!("gen {flags}")).ok().lines().filter_map(stored).sum();
    assert_eq!(manifest(flags)["table_bits"], in_roms);
}

#[test]
fn the_recorded_command_makes_the_same_bytes_on_any_number_of_threads() {
    let scratch = Scratch::new();
    for flags in [
        "--format xlns --f 11 --round faithful --max-error 0.8 --latency 9 --ops sub,mul",
        "--base 9/8 --min -9 --max 90 --table direct --interface axis --user-width 3",
        "--f 8 --expr 'a*a + 1 + b' --exact a --input b=-1..2 --range a=1/3..2 --reorder",
        "--f 8 --unit to-float --float binary16",
    ] {
        let mut again = scratch.command(manifest(flags)["command"].as_str().unwrap());
        let again = Ran::of(again.env("RAYON_NUM_THREADS", "1")).ok();
        assert!(again == lns(&format!("gen {flags}")).ok(), "{flags}");
    }
}

#[test]
fn gen_needs_no_outside_tool() {
    let ran = Ran::of(Scratch::new().command("lns gen --f 10").env("PATH", ""));
    assert_has(&ran.ok(), "module lns_alu (");
}

#[test]
fn a_closed_pipe_is_no_fault() {
    for line in ["lns gen --f 12 --table direct", "lns table --f 23"] {
        let scratch = Scratch::new();
        let mut child =
            scratch.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 16]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    }
}

#[test]
fn a_refusal_leaves_files_as_they_were() {
    let scratch = Scratch::new();
    scratch.write("kept.v", "kept");
    for flags in ["--latency 0", "--manifest missing/m.json", "--manifest ./kept.v"] {
        scratch.run(&format!("lns gen --f 10 -o kept.v {flags}")).refuses();
        assert_eq!(scratch.read("kept.v"), "kept");
    }
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

/// The search tries coefficients with more than 32 low zeros here.
#[test]
fn a_long_exact_table_in_logic_is_found() {
    let made = manifest("--f 18 --round nearest --tune asic --ops sub");
    assert!(made["worst_error"].as_f64().unwrap() <= 0.5);
}

#[test]
#[ignore = "slow"]
fn single_precision_tables_are_within_their_targets() {
    for (flags, max_bits) in [
        ("--f 23", 262_144),
        ("--base 12500001/12500000 --width 32", 262_144),
        ("--format signed --f 23", 1_048_576),
    ] {
        assert!(manifest(flags)["table_bits"].as_u64().unwrap() <= max_bits, "{flags}");
    }
}

#[test]
#[ignore = "slow"]
fn every_precision_has_a_faithful_design() {
    for f in 1..=23 {
        let made = manifest(&format!("--format signed --f {f} --round faithful --max-error 0.6"));
        assert!(made["worst_error"].as_f64().unwrap() < 0.6, "F = {f}");
    }
}

/// Earlier releases kept these tables in logic.
#[test]
#[ignore = "slow"]
fn a_short_latency_moves_small_tables_out_of_block_ram() {
    for flags in [
        "--f 4 --width 12 --round nearest --latency 1",
        "--f 10 --width 13 --round faithful --latency 1",
        "--f 6 --width 9 --format xlns --unit to-fixed --fixed s12/8 --latency 1",
        "--f 6 --width 10 --format signed --expr exp(x)+y --latency 2",
    ] {
        Scratch::new().check(flags);
    }
}

#[test]
fn an_ice40_design_with_block_ram_asks_for_a_long_first_reset() {
    for (flags, asks) in
        [("--f 10", true), ("--f 10 --max-block-rams 0", false), ("--f 10 --tune ecp5", false)]
    {
        assert_eq!(lns(&format!("gen {flags}")).ok().contains("Hold rst high for 10 micro"), asks);
    }
}
