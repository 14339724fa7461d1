//! Channels, and loops that have as many intervals as their delays are deep.

use crate::kernel_hardware::check;
use crate::processors::assert_not_proved;
use crate::support::*;
use fastrand::Rng;
use lns_alu::{Flags, Program, Simulation};
use rayon::prelude::*;

const SMALL: &str = "--format signed --f 3 --width 9";
/// `GAIN` stands for the channel's own constant.
const FILTER: &str = "in x: s8/4; out y = x + GAIN*prev(y, init=1) - 0.25*prev(x, 2)";

fn outputs(source: &str, samples: &[f64]) -> Vec<serde_json::Value> {
    let scratch = Scratch::new();
    scratch.write("x.csv", Vec::from_iter(samples.iter().map(f64::to_string)).join("\n"));
    let report = scratch.run(&format!("lns eval {SMALL} '{source}' --data x.csv --json")).json(0);
    assert!(
        report["outputs"]["y"]["snr_db"].as_f64().unwrap() > 15.0,
        "the true values follow too"
    );
    report["outputs"]["y"]["bits"].as_array().unwrap().clone()
}

#[test]
fn each_channel_runs_as_a_kernel_of_its_own_would() {
    let (gains, mut random) = (["0.5", "0.1", "0.7"], Rng::with_seed(1));
    let samples = Vec::from_iter((0..90).map(|_| f64::from(random.i8(..)) / 16.0));
    let gain = format!("[{}][channel()]", gains.join(", "));
    let together = outputs(&format!("channels 3; {}", FILTER.replace("GAIN", &gain)), &samples);
    for (channel, gain) in gains.into_iter().enumerate() {
        let own = Vec::from_iter(samples.iter().copied().skip(channel).step_by(3));
        let alone = outputs(&FILTER.replace("GAIN", gain), &own);
        assert!(together.iter().skip(channel).step_by(3).eq(&alone), "channel {channel}");
    }
}

#[test]
fn a_bound_is_that_of_one_channel() {
    let bound = |source: &str| {
        let report =
            lns(&format!("tol --format signed --f 10 --absolute --json '{source}'")).json(0);
        report["outputs"]["y"]["absolute"].as_f64().unwrap()
    };
    let filter = FILTER.replace("GAIN", "0.5");
    assert_eq!(bound(&format!("channels 500; {filter}")), bound(&filter));
    let scaled = "out y = x*[0.5, 3, 7][c]";
    assert_eq!(
        bound(&format!("channels 3; in x: s18/14; c = channel(); {scaled}")),
        bound(&format!("in x: s18/14; in c: u2/0 0..2; {scaled}"))
    );
}

#[test]
fn with_enough_channels_a_loop_takes_an_operation_on_every_cycle() {
    let hmm = project_file("examples/kernels/hmm.lns");
    let hmm =
        hmm.replace("load(\"", &format!("load(\"{}/", in_project("examples/kernels").display()));
    let flags = Flags::parse(SMALL.split(' ')).unwrap().with("interval", 1);
    let unit = flags.with("expr", format!("channels 48\n{hmm}")).unit().unwrap();
    assert!(!unit.generate().unwrap().warnings().concat().contains("lowers the clock rate"));
    assert!(Simulation::sample_circuit(&unit, 300, 1).unwrap().passed);

    let interval = |depth| {
        manifest(&format!("{SMALL} --expr 'out y = x + 0.3*prev(y, {depth})'"))["interval"]
            .as_u64()
            .unwrap()
    };
    assert!(interval(1) > 2 * interval(4) && interval(40) == 2);
}

#[test]
fn any_number_of_channels_has_the_models_bits_at_any_interval() {
    (0..24).into_par_iter().for_each(|seed| {
        let mut random = Rng::with_seed(seed);
        let channels = random.choice([1, 2, 3, 5, 16, 37]).unwrap();
        let interval = random.choice([1, 2, 3, 7, 20]).unwrap().max(24 / channels);
        let source = format!("channels {channels}; {}", FILTER.replace("GAIN", "0.02*channel()"));
        let flags =
            Flags::parse(SMALL.split(' ')).unwrap().with("expr", source).with("interval", interval);
        let flags = if random.bool() { flags.with("interface", "axis") } else { flags };
        let report = Simulation::sample_circuit(&flags.unit().unwrap(), 200, seed).unwrap();
        assert!(report.passed, "seed {seed}: {}", report.mismatch.unwrap());
    });
}

#[test]
fn a_mistake_gets_its_fix_and_no_word_is_reserved() {
    for (source, reason) in [
        ("x*channel()", "add a statement such as channels 8"),
        ("channels 0; x", "one whole number from 1 to 32768"),
        ("channels 2.5; x", "one whole number"),
        ("n = 4; channels n; x", "one whole number"),
        ("channels 2; channels 2; x", "declared already"),
        ("channels 100; prev(x, 400)", "from 0 to 327, or fewer channels"),
        ("channels 2; x*channel(1)", "takes no value"),
        ("f(a) = { channels 2; a }; f(x)", "outside it"),
    ] {
        assert_has(&source.parse::<Program>().unwrap_err().to_string(), reason);
    }
    for source in ["channels = 2; channel*channels", "channels - 1", "channel() = 3; x*channel()"] {
        assert!(source.parse::<Program>().is_ok(), "{source}");
    }
}

const MUTATED: &str = "--format signed --f 2 --width 7 --interval 2 \
    --expr 'channels 12; out y = x + [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 2, 3][channel()]*prev(y, init=1)'";

/// What each fault is, and its edit.
const FAULTS: [(&str, &str, &str); 7] = [
    ("one channel's state is not written", ".write(valid)", ".write(valid & (writes != 4'd5))"),
    ("the state of another channel", ".tap(5'hc)", ".tap(5'hb)"),
    ("a channel too many", "count == 4'hb", "count == 4'hc"),
    ("a counter that no reset clears", "if (rst) writes", "if (1'b0) writes"),
    ("a ring that advances when idle", "else if (advance) advances", "else advances"),
    ("a ring that forgets it is full", "advances[4] | next_advances[4]", "next_advances[4]"),
    ("a read at the write's address", ".read_address(address)", ".read_address(writes)"),
];

fn refute(faults: &[(&str, &str, &str)]) {
    let verilog = lns(&format!("gen {MUTATED}")).ok();
    faults
        .par_iter()
        .for_each(|(fault, from, to)| assert_not_proved(fault, &planted(&verilog, from, to)));
}

#[test]
fn channels_are_proved_and_one_channels_fault_is_found() {
    assert_eq!(check(MUTATED, "prove")["proved"], true);
    refute(&FAULTS[..1]);
}

#[test]
#[ignore = "slow"]
fn so_are_streams_and_more_faults() {
    assert_eq!(check(&format!("{MUTATED} --interface axis"), "prove")["proved"], true);
    assert_eq!(check(&MUTATED.replace("--interval 2", "--interval 1"), "prove")["proved"], true);
    let deep = format!("{SMALL} --expr 'channels 5000; out y = x*prev(x, 3)'");
    assert_eq!(check(&deep, "prove")["proved"], true);
    refute(&FAULTS[1..]);
}
