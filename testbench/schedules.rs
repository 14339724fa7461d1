//! Kernels with state or an interval, as Verilog.

use crate::kernel_hardware::check;
use crate::random_kernels::RandomKernel;
use crate::support::*;
use fastrand::Rng;
use rayon::prelude::*;

fn example(name: &str) -> String {
    format!(
        "--format signed --f 10 --expr-file {}",
        word(in_project(&format!("examples/kernels/{name}.lns")))
    )
}

/// Every interval is held to one model, which knows nothing of intervals.
fn check_random(seed: u64, command: &str) {
    let mut random = Rng::with_seed(seed);
    let source = RandomKernel::new(&mut random, 2).with_state(&mut random);
    let (format, tune) =
        (random.choice(["signed", "xlns"]).unwrap(), random.choice(TUNES).unwrap());
    let more = random
        .choice(["", "", "--interface axis", "--round faithful", "--max-block-rams 0"])
        .unwrap();
    let flags = format!(
        "--format {format} --f {} --width 10 --tune {tune} {more} --expr '{source}'",
        random.u32(2..=4)
    );
    let least = manifest(&flags)["interval"].as_u64().unwrap();
    let interval = least + random.choice([0, 1, 2, 7, 150]).unwrap();
    let report = check(&format!("{flags} --interval {interval}"), command);
    assert!(report["passed"] == true || report["proved"] == true);
}

#[test]
fn no_bit_depends_on_the_interval() {
    (0..4).into_par_iter().for_each(|seed| check_random(seed, "sim --cycles 50000"));
}

#[test]
#[ignore = "slow"]
fn random_schedules_are_proved() {
    (0..40).into_par_iter().for_each(|seed| check_random(seed, "prove"));
}

/// Its products are all ready long before their sums, and so wait in a register file.
fn long_program(steps: usize) -> String {
    let terms = Vec::from_iter((1..=steps / 4).map(|term| format!("(x*{term}.5 + y)")));
    format!(
        "s = {}; {}",
        terms.join(" + "),
        terms.iter().fold("s".into(), |all, term| format!("{all}*{term}"))
    )
}

#[test]
#[ignore = "slow"]
fn so_are_the_examples_and_the_edges() {
    let each = [
        example("determinant") + " --interval 5",
        example("lowpass") + " --interval 128",
        example("compressor"),
        "--format signed --f 3 --expr 'in x: s12/0; out y: s13/0 = x - prev(x, 4096, init=5)' --interface axis".into(),
        "--format signed --f 3 --expr 'in x: s8/0; out n: s12/0 = prev(n) + x' --interval 1".into(),
        "--format signed --f 3 --expr 'out y = x + 0.5*prev(y)' --interval 1 --tune asic".into(),
        "--format signed --f 3 --expr 'x*y + x/y' --interval 4096 --latency 700".into(),
        "--format signed --f 3 --expr 't = x*x; n: s20/4 = sum(t + prev(x, 2)); k: u14/3 = sum(0.625); out y = n/k + t*prev(x, 37)' --interval 2".into(),
"--f 3 --expr 'in x: 1..2; sqrt(x + y) - x*y*x' --narrow --interval 3".into(),
        "--f 3 --expr 'out y = x - prev(y, 70, init=1)/3' --tune asic".into(),
        format!("--format signed --f 3 --expr '{}' --interval 150 --interface axis", long_program(80)),
    ];
    each.into_par_iter().for_each(|flags| assert_eq!(check(&flags, "prove")["proved"], true));
}

#[test]
fn a_long_interval_gives_one_operator_of_each_kind_and_a_register_file() {
    let flags = format!("--format signed --f 3 --expr '{}' --interval 2500", long_program(1000));
    assert_eq!(manifest(&flags)["operators"], serde_json::json!({"add": 1, "mul": 1}));
    let verilog = lns(&format!("gen {flags}")).ok();
    assert!(
        verilog == lns(&format!("gen {flags}")).ok() && verilog.contains("A simple dual-port RAM")
    );
    assert_has(&verilog, ", phase 0: mul1 starts ");
}

#[test]
fn the_least_interval_that_a_refusal_names_will_do() {
    let at = |interval: u32| lns(&format!("gen {} --interval {interval}", example("lowpass")));
    let refusal = at(1).refuses();
    let least = refusal
        .split_once("the least that will do is ")
        .unwrap()
        .1
        .split_once(',')
        .unwrap()
        .0
        .parse()
        .unwrap();
    assert_has(&at(least - 1).refuses(), "is too short for the loop through `section.high");
    assert_has(&at(least).exits(0).stderr, "lowers the clock rate");
}

#[test]
fn in_ready_is_a_port_only_with_an_interval() {
    let ports = |flags: &str| manifest(&format!("--format signed --f 3 {flags}"));
    let (plain, paced) =
        (ports("--expr 'in_ready*prev(x)'"), ports("--expr 'in_ready*x' --interval 3"));
    assert!(plain["interval"] == 1 && plain["variables"]["in_ready"] == "in_ready");
    assert!(paced["interval"] == 3 && paced["variables"]["in_ready"] == "in_ready_in");
    let text = |flags: &str| {
        lns(&format!("gen --f 3 --expr 'a*b + c' {flags}"))
            .ok()
            .split_once("\nmodule")
            .unwrap()
            .1
            .to_owned()
    };
    assert_eq!(text("--interval 1"), text(""));
}

const MUTATED: &str = "--format signed --f 2 --width 7 --expr 'u = x*prev(x, 20) - x*0.3; out y = u + prev(y, init=1)/2' --interval 9";

/// What each fault is, and its edit.
const FAULTS: [(&str, &str, &str); 10] = [
    (
        "a wrong schedule slot",
        "if (at_phase3) begin\n    mul1_q",
        "if (at_phase0) begin\n    mul1_q",
    ),
    ("state that moves on an idle cycle", "valid_at12 = valid_q[1] & ", "valid_at12 = "),
    ("state that a reset misses", "if (rst) is_full", "if (1'b0) is_full"),
    ("a delay that no reset reaches", ".rst(rst)", ".rst(1'b0)"),
    ("a delay that never waits", "else if (valid) line", "else line"),
    ("a RAM that is read too early", ".read_address(next_pointer)", ".read_address(pointer)"),
    ("a delay that is too short", "pointer == 5'h13", "pointer == 5'h12"),
    ("an interval that is too long", "phase == 4'd8", "phase == 4'd9"),
    ("in_ready during a reset", "at_phase0 & ~rst", "at_phase0"),
    ("the wrong next state", "into_prev1_y = add_sub2", "into_prev1_y = div3"),
];

fn refute(faults: &[(&str, &str, &str)]) {
    let verilog = lns(&format!("gen {MUTATED}")).ok();
    faults.par_iter().for_each(|(fault, from, to)| {
        let scratch = Scratch::new();
        scratch.write("design.v", planted(&verilog, from, to));
        // The message has to come from a claim, and not from the cross-check by simulation.
        let ran = scratch.run("lns prove --rtl design.v");
        assert!(
            ran.status == Some(1) || ran.stderr.contains("and no counterexample was found"),
            "{fault}: {}{}",
            ran.stdout,
            ran.stderr
        );
    });
}

#[test]
fn no_fault_in_a_schedule_or_its_state_is_proved() {
    assert_eq!(check(MUTATED, "prove")["proved"], true);
    refute(&FAULTS[..3]);
}

#[test]
#[ignore = "slow"]
fn nor_is_any_of_more() {
    refute(&FAULTS[3..]);
}

#[test]
fn a_ram_is_accepted_in_one_form_only() {
    let (scratch, verilog) = (Scratch::new(), lns(&format!("gen {MUTATED}")).ok());
    scratch.write(
        "design.v",
        planted(
            &verilog,
            "if (write) words[write_address] <= x",
            "if (write) words[write_address] = x",
        ),
    );
    assert_has(&scratch.run("lns prove --rtl design.v").refuses(), "outside the subset");
}

#[test]
#[ignore = "slow"]
fn shared_kernels_keep_their_sizes() {
    for (flags, cells, rams, mhz) in [
        (example("determinant") + " --interval 5", 1600, 12, 120.0),
        (example("lowpass") + " --interval 128", 1500, 14, 110.0),
    ] {
        let found = lns(&format!("synth {flags} --json")).json(0);
        assert!(
            found["cells"].as_u64().unwrap() <= cells
                && found["block_rams"].as_u64().unwrap() <= rams
                && found["mhz"].as_f64().unwrap() >= mhz,
            "{found}"
        );
    }
}
