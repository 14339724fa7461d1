//! Verilog that an earlier release wrote stays checkable. The files in data/stored-* never change.

use crate::support::*;

const HALF: &str = "--format signed --f 10";
const EXPRESSION: &str = "--format signed --f 9 --round faithful --exact b --range a=-4..4 --range b=4..9 \
    --range c=1/100..1 --expr 'verilator = a*a + 0.375*b; sqrt(verilator) - c/3 + 1'";

/// A stream with feedback, an interval and a delay in RAM; `prev` with no interval; a register file.
const THIRD_RELEASES_SCHEDULES: [&str; 3] = ["paced_stream", "taps", "register_file"];

fn written_by(version: &str, file: &str) -> String {
    project_file(&format!("testbench/data/stored-{version}/{file}"))
}

fn stored(name: &str) -> String {
    written_by("0.1.0", &format!("{name}.v"))
}

fn run(verilog: &str, command: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("design.v", verilog);
    scratch.run(&format!("lns {command} --rtl design.v"))
}

#[test]
fn the_first_releases_expression_is_proved() {
    assert_has(&run(&stored("reordered"), "prove").ok(), "proved");
}

#[test]
#[ignore = "slow"]
fn the_first_releases_files_pass_with_their_flags_and_with_none() {
    for (name, flags) in [
        ("alu", "--f 4".into()),
        ("faithful", format!("{HALF} --round faithful --name half")),
        ("stream", "--format xlns --f 4 --interface axis --user-width 3".into()),
        ("to_float", format!("{HALF} --unit to-float --float binary16")),
        ("from_float", format!("{HALF} --unit from-float --float binary16")),
        ("expression", EXPRESSION.into()),
        ("reordered", "--f 4 --expr 'x^3/6 + x*x/2 + x + 1' --range x=0.1..1 --reorder".into()),
    ] {
        for flags in [&flags, ""] {
            assert_has(&run(&stored(name), &format!("sim {flags} --cycles 20000")).ok(), "pass");
        }
    }
    assert_has(&run(&stored("alu"), "prove --f 4").ok(), "proved");
    for name in ["faithful", "from_float", "reordered"] {
        assert_has(&run(&stored(name), "prove").ok(), "proved");
    }
    assert_has(&run(&stored("stream"), "prove").refuses(), "loses a beat");
}

#[test]
#[ignore = "slow"]
fn the_second_releases_files_are_proved() {
    for name in [
        "alu",
        "faithful",
        "stream",
        "from_float",
        "to_float",
        "from_fixed",
        "to_fixed",
        "dot",
        "signs",
        "expression",
    ] {
        let report = run(&written_by("0.1.1", &format!("{name}.v")), "prove --json").json(0);
        // Standard cells have other faithful tables now. The file's own are proved all the same.
        let unchecked = Vec::from_iter((name == "faithful").then_some("tables"));
        assert_eq!(report["unchecked"], serde_json::json!(unchecked), "{name}");
    }
}

#[test]
#[ignore = "slow"]
fn the_third_releases_files_are_proved() {
    // They have lookups, one of a faithful sum, a delay in block RAM, a total, and shared operators.
    for name in ["kernel", "total", "state", "line_pairs"] {
        let report = run(&written_by("0.2.0", &format!("{name}.v")), "prove --json").json(0);
        assert_eq!(report["proved"], true, "{name}");
    }
}

#[test]
fn its_state_streams_and_register_files_pass_too() {
    for name in THIRD_RELEASES_SCHEDULES {
        let verilog = written_by("0.2.0", &format!("{name}.v"));
        assert_has(&run(&verilog, "sim --cycles 20000").ok(), "pass");
    }
}

#[test]
#[ignore = "slow"]
fn and_are_proved() {
    for name in THIRD_RELEASES_SCHEDULES {
        assert_has(&run(&written_by("0.2.0", &format!("{name}.v")), "prove").ok(), "proved");
    }
}

#[test]
fn the_fourth_releases_files_are_proved() {
    // The first has its kernel in its header, and microcode.
    assert_has(&run(&written_by("0.2.1", "microcode.v"), "prove").ok(), "proved");
}

#[test]
#[ignore = "slow"]
fn and_so_is_its_stream() {
    assert_has(&run(&written_by("0.2.1", "stream.v"), "prove").ok(), "proved");
}

#[test]
#[ignore = "slow"]
fn the_fifth_releases_kernel_gives_the_same_bits() {
    let file = word(in_project("testbench/data/stored-0.2.2/arrays.lns"));
    let flags = format!("--format signed --f 4 --width 10 --expr-file {file}");
    assert_has(&run(&written_by("0.2.2", "arrays.v"), &format!("prove {flags}")).ok(), "proved");
}

#[test]
#[ignore = "slow"]
fn its_tables_rings_and_nanocode_are_proved() {
    for name in ["arrays", "gaps", "channels", "nanocode"] {
        assert_has(&run(&written_by("0.2.2", &format!("{name}.v")), "prove").ok(), "proved");
    }
}

/// Their headers have each kind of bound through a loop, which must still be found to hold.
#[test]
#[ignore = "slow"]
fn the_sixth_releases_loops_and_models_are_proved() {
    for name in ["blocker", "counter", "envelope", "beliefs", "growth", "pump"] {
        assert_has(&run(&written_by("0.2.3", &format!("{name}.v")), "prove").ok(), "proved");
    }
}

/// Objects may gain fields, at any depth.
fn is_part_of(old: &serde_json::Value, new: &serde_json::Value) -> bool {
    use serde_json::Value::{Array, Object};
    match (old, new) {
        // A bound may have become narrower, and be reached elsewhere.
        (Object(old), Object(_)) => {
            old.iter().all(|(key, value)| match (&key[..], value.as_f64().zip(new[key].as_f64())) {
                ("absolute" | "value_high", Some((old, new))) => new <= old,
                ("value_low", Some((old, new))) => new >= old,
                ("worst_near", _) => new[key].is_object(),
                _ => is_part_of(value, &new[key]),
            })
        }
        (Array(old), Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| is_part_of(a, b))
        }
        _ => old == new,
    }
}

#[test]
fn a_stored_manifests_command_gives_each_of_its_fields_again() {
    let second = ["alu", "dot", "expression"].map(|name| ("0.1.1", name));
    let third = ["kernel", "state", "paced_stream"].map(|name| ("0.2.0", name));
    let later = [("0.2.1", "microcode"), ("0.2.2", "arrays"), ("0.2.3", "beliefs")];
    for (version, name) in second.into_iter().chain(third).chain(later) {
        let stored: serde_json::Map<String, serde_json::Value> =
            serde_json::from_str(&written_by(version, &format!("{name}.json"))).unwrap();
        let flags = stored["command"].as_str().unwrap().strip_prefix("lns gen ").unwrap();
        let fresh = manifest(flags);
        // Lookups have taken the place of two kernels' converters, and a screen that of the third's gaps.
        // That also moves their default latencies.
        let rebuilt = ["latency", "operators", "table_bits", "table_method", "worst_error"];
        for (field, value) in stored.iter().filter(|field| field.0 != "version") {
            let is_kept = match matches!(name, "state" | "paced_stream" | "arrays")
                && rebuilt.contains(&&field[..])
            {
                true => std::mem::discriminant(value) == std::mem::discriminant(&fresh[field]),
                false => is_part_of(value, &fresh[field]),
            };
            assert!(is_kept, "{name}: {field} is {}", fresh[field]);
        }
        if !flags.contains("--latency") {
            let pinned = manifest(&format!("{flags} --latency {}", stored["latency"]));
            assert_eq!(pinned["latency"], stored["latency"]);
        }
    }
}

#[test]
fn a_first_release_stream_is_told_of_its_reset() {
    let ran = run(&stored("stream"), "sim --cycles 20000").exits(0);
    assert_has(&ran.stderr, "loses a beat that is offered during rst");
    let relabelled = planted(&stored("stream"), "lns-alu 0.1.0", "lns-alu 0.1.1");
    assert_has(&run(&relabelled, "sim").faults(), "during rst");
}

#[test]
fn the_latency_comes_from_the_header_and_is_checked() {
    let longer = lns("gen --f 2 --latency 9").ok().replace('\n', "\r\n");
    let licensed = format!("// Copyright someone\r\n{longer}");
    assert_has(&run(&licensed, "sim --f 2 --cycles 100").ok(), "pass");
    assert_has(&run(&licensed, "prove --f 2").ok(), "by 9 cycles");
    let misstated = planted(&longer, "9 cycles", "8 cycles");
    assert_has(&run(&misstated, "sim --f 2").faults(), "a result is due");
}

#[test]
#[ignore = "slow"]
fn another_fitted_table_passes_if_it_meets_the_bound() {
    for unit in ["", "--expr 'x*x + 3*y - 1/x'"] {
        let flags = format!("{HALF} --round faithful {unit}");
        let tighter = lns(&format!("gen {flags} --max-error 0.6")).ok();
        let report = run(&tighter, &format!("sim {flags} --cycles 50000 --json")).json(0);
        assert!(report["differing"].as_u64().unwrap() > 100);
        let looser = lns(&format!("gen {flags}")).ok();
        let report = run(&looser, &format!("sim {flags} --max-error 0.6")).faults();
        assert_has(&report, "by more than its bound");
    }
    let tighter = lns("gen --f 9 --round faithful --max-error 0.6").ok();
    assert_has(&run(&tighter, "prove --f 9 --round faithful").ok(), "proved");

    let converter = format!("{HALF} --unit to-float --float binary16");
    let direct = lns(&format!("gen {converter} --table direct")).ok();
    assert_has(&run(&direct, &format!("sim {converter} --cycles 0")).ok(), "another fitted table");
}

#[test]
fn a_header_that_settles_nothing_is_refused() {
    let alu = stored("alu");
    for (verilog, flags, reason) in [
        (alu[alu.find("`default").unwrap()..].to_owned(), "", "has no header"),
        (alu.clone() + &stored("faithful"), "", "the headers of 2 designs"),
        (planted(&alu, "--f 4", "--f 4 -o other.v"), "", "does not write"),
        (planted(&alu, "--f 4", "--f 4 --expr-file design.v"), "", "does not write"),
        (planted(&alu, "// latency    ", "// latency    some "), "--f 4", "latency"),
        (alu.clone(), "--format level2", "no base is given"),
    ] {
        assert_has(&run(&verilog, &format!("sim {flags}")).refuses(), reason);
    }
}
