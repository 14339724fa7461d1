//! Array ports in hardware, and the examples that use arrays.

use crate::support::*;
use lns_alu::{BigUint, Flags, Simulation};
use serde_json::json;

const PORTS: &str = "--format signed --f 4 --width 11 --expr 'in m: u3/0[2, 2] 0..6; in k: s9/4; \
     out t: u3/0[2, 2] = transpose(m); out y = k*m[0]'";

fn example(name: &str, flags: &str) -> String {
    let path = word(in_project(&format!("examples/kernels/{name}.lns")));
    format!("--format signed {flags} --expr-file {path}")
}

#[test]
fn an_array_is_one_packed_port_and_has_whole_bytes_in_a_stream() {
    let plain = manifest(PORTS);
    assert_eq!(
        plain["inputs"][2],
        json!({"name": "m", "width": 12, "type": "u3/0", "shape": [2, 2]})
    );
    assert_eq!(
        plain["outputs"][2],
        json!({"name": "y", "width": 22, "type": "word", "shape": [2]})
    );
    let stream = manifest(&format!("{PORTS} --interface axis"));
    assert_eq!(stream["s_axis_tdata"][0]["stride"], 8);
    assert_eq!(stream["s_axis_tdata"][1]["low"], 32);
    assert_eq!(stream["m_axis_tdata"][2]["low"], 64);

    let unit = Flags::parse(shlex::split(PORTS).unwrap()).unwrap().unit().unwrap();
    let outputs = unit.model().unwrap().step(&[0o4321u32, 16].map(BigUint::from)).unwrap().unwrap();
    assert_eq!(outputs.values[0], 0o4231u32.into());
}

#[test]
fn a_stream_of_arrays_passes_its_testbench_and_is_proved() {
    let scratch = Scratch::new();
    scratch
        .run(&format!("lns gen {PORTS} --interface axis --narrow -o design.v --testbench bench.v"))
        .ok();
    scratch.lint("design.v");
    assert_has(&scratch.icarus("design.v bench.v").ok(), "PASS");
    // Element 2 of `m` is in byte 2.
    assert_has(&scratch.read("design.v"), "s_axis_tdata[18:16]");
    assert_has(&scratch.run("lns prove --rtl design.v").ok(), "proved");
}

#[test]
fn sim_plays_a_file_and_names_the_element_at_fault() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "1.0 2 3 4 0.5\n6 5 4 3 -2\n");
    scratch.plant(PORTS, &[("m_q5[8:6]", "m_q5[7:5]")]);
    let report = scratch.run("lns sim --rtl design.v --data rows.csv --json").json(1);
    assert_eq!(report["mismatch"]["output"], "t[0][1]");
    assert_eq!(report["mismatch"]["operands"][2]["name"], "m[1][0]");
    assert_has(&scratch.run("lns sim --f 4 --data rows.csv").refuses(), "--data is for");
    assert_has(&scratch.run("lns sim --rtl design.v --decimal-comma").refuses(), "add --data");
}

#[test]
fn the_examples_circuits_have_the_models_bits() {
    for (name, flags) in [
        ("hmm", "--interval 128"),
        ("softmax", "--interval 64"),
        ("biquads", ""),
        ("fft", "--interval 8"),
    ] {
        let flags = shlex::split(&example(name, &format!("--f 5 --width 12 {flags}"))).unwrap();
        let unit = Flags::parse(flags).unwrap().unit().unwrap();
        assert!(Simulation::sample_circuit(&unit, 40, 1).unwrap().passed, "{name}");
    }
}

#[test]
#[ignore = "slow"]
fn the_examples_are_linted_and_proved() {
    for (name, flags) in [
        ("hmm", "--f 6 --width 12 --interval 128"),
        ("hmm", "--f 6 --width 12"),
        ("softmax", "--f 6 --width 13"),
        ("softmax", "--f 6 --width 13 --interval 64 --interface axis"),
        ("biquads", "--f 8 --interval 64"),
        ("fft", "--f 6 --interval 16"),
        ("pq", "--f 6"),
    ] {
        let scratch = Scratch::new();
        scratch.run(&format!("lns gen {} -o design.v", example(name, flags))).ok();
        scratch.lint("design.v");
        assert_has(&scratch.run("lns prove --rtl design.v").ok(), "proved");
    }
}
