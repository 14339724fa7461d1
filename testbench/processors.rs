//! Large kernels on a few operators: programs, register files and ring buffers.

use crate::kernel_hardware::check;
use crate::support::*;
use fastrand::Rng;
use lns_alu::{Flags, Simulation};
use rayon::prelude::*;

const SMALL: &str = "--format signed --f 3 --width 12";

fn constants(random: &mut Rng, count: usize) -> String {
    let each = (0..count).map(|_| format!("{:.3}", random.f64() - 0.4));
    format!("[{}]", Vec::from_iter(each).join(", "))
}

/// A classifier with layers of these sizes, the inputs first.
fn network(random: &mut Rng, sizes: &[usize]) -> String {
    let mut source = format!("in h0: u5/0[{}]", sizes[0]);
    for (layer, pair) in sizes.windows(2).enumerate() {
        let rows = Vec::from_iter((0..pair[1]).map(|_| constants(random, pair[0]))).join(", ");
        let bias = constants(random, pair[1]);
        source += &format!("; h{} = max([{rows}] @ h{layer} + {bias}, 0)", layer + 1);
    }
    source + &format!("; out label = argmax(h{})", sizes.len() - 1)
}

fn fir(random: &mut Rng, taps: usize) -> String {
    format!("in x; out y = {} @ prev(x, range({taps}), init=0.5)", constants(random, taps))
}

fn viterbi(random: &mut Rng, states: usize) -> String {
    let rows = Vec::from_iter((0..states).map(|_| constants(random, states))).join(", ");
    format!(
        "in e: word[{states}]; paths = abs([{rows}]) * prev(score, init=1); best = max(paths, axis=1) * e; \
         out score: word[{states}] = best / max(best); out back = argmax(paths, axis=1)"
    )
}

/// Kernels of every kind here, with the interval that each is generated for.
fn random_kernel(random: &mut Rng, scale: usize) -> (String, u32) {
    let size = |random: &mut Rng| random.usize(4..6 + 3 * scale);
    let channels = ["", "", "channels 3; ", "channels 8; "][random.usize(..4)];
    let source = match random.u8(..4) {
        0 => {
            let sizes = [(); 3].map(|()| size(random));
            network(random, &sizes)
        }
        1 => {
            let taps = 4 * size(random);
            fir(random, taps)
        }
        2 => {
            let (taps, depth) = (size(random), random.u32(1..40));
            let weights = constants(random, taps);
            format!("in x; out y = x + 0.1*({weights} @ prev(y, {depth} + 2*range({taps})))")
        }
        _ => {
            let states = random.usize(4..6 + scale);
            viterbi(random, states)
        }
    };
    (format!("{channels}{source}"), random.choice([60, 64, 100, 257, 700]).unwrap())
}

fn check_seed(seed: u64, scale: usize) {
    let mut random = Rng::with_seed(seed);
    let (source, interval) = random_kernel(&mut random, scale);
    let more = ["", "", "--interface axis", "--max-block-rams 5", "--rom case"][random.usize(..5)];
    let flags = Flags::parse(SMALL.split(' ').chain(more.split_whitespace())).unwrap();
    let flags = flags.with("tune", TUNES[seed as usize % TUNES.len()]).with("expr", source);
    let unit = flags.with("interval", interval).unit().unwrap();
    let report = Simulation::sample_circuit(&unit, 20_000 / interval, seed).unwrap();
    assert!(report.passed, "seed {seed}: {}", report.mismatch.unwrap());
}

#[test]
fn random_programs_have_the_models_bits() {
    (0..8).into_par_iter().for_each(|seed| check_seed(seed, 3));
}

#[test]
#[ignore = "slow"]
fn so_have_more_and_larger_ones() {
    (8..100).into_par_iter().for_each(|seed| check_seed(seed, 3));
    (100..112).into_par_iter().for_each(|seed| check_seed(seed, 25));
}

#[test]
#[ignore = "slow"]
fn random_programs_are_linted_and_proved() {
    (0..10).into_par_iter().for_each(|seed| {
        let (source, interval) = random_kernel(&mut Rng::with_seed(seed), 2);
        let stream = if seed % 3 == 0 { "--interface axis" } else { "" };
        let flags = format!("{SMALL} {stream} --interval {interval} --expr '{source}'");
        assert_eq!(check(&flags, "prove")["proved"], true);
    });
}

#[test]
fn operators_follow_the_interval_and_not_the_steps() {
    let random = &mut Rng::with_seed(1);
    for (source, interval) in [
        (fir(random, 600), 4096),
        (network(random, &[30, 20, 10]), 1000),
        (viterbi(random, 8), 256),
    ] {
        let manifest = manifest(&format!("{SMALL} --interval {interval} --expr '{source}'"));
        let counts = manifest["operators"].as_object().unwrap();
        let total: u64 = counts.values().map(|count| count.as_u64().unwrap()).sum();
        assert!(counts["mul"] == 1 && total <= 10, "{counts:?}");
    }
}

#[test]
fn a_long_filter_is_one_ring_whose_tap_counts() {
    let source = fir(&mut Rng::with_seed(1), 600);
    let verilog = lns(&format!("gen {SMALL} --interval 4096 --expr '{source}'")).ok();
    assert_eq!(verilog.matches("\n  lns_alu__ring ").count(), 1);
    assert!(!verilog.contains("lns_alu__delay"));
    assert_has(&verilog, "prev0_x_tap_steps");
}

#[test]
fn a_kernel_past_a_limit_is_refused_with_what_would_do() {
    let wide = "in x: word[3000]; out y = sum(x*x)";
    let refusal = lns(&format!("gen {SMALL} --expr '{wide}'")).refuses();
    assert_has(&refusal, "5999 operators, and the maximum is 4096: share them with --interval 2 ");
    let refusal = lns(&format!("gen {SMALL} --expr 'a*b' --interval 131073")).refuses();
    assert_has(&refusal, "1 to 131072");
}

#[test]
fn an_interval_on_a_cliff_gets_a_warning_that_holds() {
    let hmm = word(in_project("examples/kernels/hmm.lns"));
    let flags = format!("--format signed --f 4 --width 10 --expr-file {hmm}");
    let warnings = lns(&format!("gen {flags}")).exits(0).stderr;
    let (_, advice) = warnings.split_once("operators, and --interval ").expect(&warnings);
    let words = Vec::from_iter(advice.split_whitespace());
    let longer = manifest(&format!("{flags} --interval {}", words[0]));
    let counts = longer["operators"].as_object().unwrap().values();
    assert!(
        counts.map(|count| count.as_u64().unwrap()).sum::<u64>()
            <= words[3].parse::<u64>().unwrap()
    );
    assert!(!lns(&format!("gen {flags} --interval 128")).exits(0).stderr.contains("would take"));
}

#[test]
fn fit_picks_the_shortest_interval_within_its_limits() {
    let fit = |flags: &str| {
        lns(&format!(
            "fit 'in x, w: word[12] 1..2; out y = x @ w' --relative 0.2 --round nearest {flags}"
        ))
    };
    let found = fit("--max-cells 900 --json").json(0);
    let interval = found["interval"].as_u64().unwrap();
    assert!(interval > 1 && found["estimate"]["logic"].as_u64().unwrap() <= 900, "{found}");
    assert_has(found["command"].as_str().unwrap(), &format!("--interval {interval}"));
    let shorter = fit(&format!("--interval {} --json", interval - 1)).json(0);
    assert!(shorter["estimate"]["logic"].as_u64().unwrap() > 900, "{shorter}");
    assert_eq!(fit("--max-cells 90000 --max-block-rams 0 --json").json(0)["interval"], 1);
    assert_has(&fit("--max-cells 50").faults(), "raise the limits");
    assert_has(&fit("--max-cells 900 --interval 4").refuses(), "pick the interval");
}

/// `verilog` with the lowest bit of `field` flipped in the first word of a ROM whose line has `mark`.
fn with_wrong_field(verilog: &str, field: &str, mark: &str) -> String {
    let legend = verilog.lines().rfind(|line| line.starts_with("// bits ") && line.contains(field));
    let legend = legend.unwrap_or_else(|| panic!("no field is called {field}"));
    let rest = &verilog[verilog.find(legend).unwrap()..];
    let before = verilog[..verilog.len() - rest.len()].lines().rev();
    let place = before.take_while(|line| line.starts_with("// bits ")).count();
    let rows = rest.lines().take_while(|line| *line != "endmodule");
    let mut rows = rows.filter(|line| line.contains("] = {") && line.contains(mark));
    let wrong = |row: &str| {
        let ((start, rest), is_nonzero) = (row.split_once('{')?, |value: &u64| *value > 0);
        let (literals, end) = rest.split_once('}')?;
        let mut literals = Vec::from_iter(literals.split(", ").map(String::from));
        let (width, digits) = literals[place].split_once("'h")?;
        let value = u64::from_str_radix(digits, 16).ok().filter(is_nonzero)?;
        literals[place] = format!("{width}'h{:x}", value ^ 1);
        Some(planted(verilog, row, &format!("{start}{{{}}}{end}", literals.join(", "))))
    };
    rows.find_map(wrong).unwrap()
}

/// The refusal has to come from a claim, and not from the cross-check by simulation.
pub fn assert_not_proved(fault: &str, verilog: &str) {
    let scratch = Scratch::new();
    scratch.write("design.v", verilog);
    let ran = scratch.run("lns prove --rtl design.v");
    let is_refuted = ran.status == Some(1) || ran.stderr.contains("no counterexample was found");
    assert!(is_refuted, "{fault}: {}{}", ran.stdout, ran.stderr);
}

#[test]
#[ignore = "slow"]
fn one_wrong_word_or_address_of_a_long_program_is_found() {
    let source = network(&mut Rng::with_seed(1), &[32, 16, 4]);
    let verilog = lns(&format!("gen {SMALL} --interval 700 --expr '{source}'")).ok();
    let faults = [
        ("mul2_x_constant", "phase 40"),
        ("next_nanocode", "phase 30"),
        ("add3_write_address", ""),
    ];
    faults.par_iter().for_each(|(field, mark)| {
        assert_not_proved(field, &with_wrong_field(&verilog, field, mark));
    });
}

/// Only the first few steps of an operator are proved one by one, and the rest on the hull of their ranges.
#[test]
#[ignore = "slow"]
fn a_fault_that_only_an_operators_last_step_can_meet_is_found() {
    let source = "in x: u12/0[8]; out y = [3, 5, 7, 11, 13, 17, 19, 96000] @ x";
    let verilog =
        lns(&format!("gen --format signed --f 3 --width 12 --interval 32 --expr '{source}'")).ok();
    let wrong = "{{2{x[10]}}, x[7:1], x[0] ^ (x[7:0] == 8'h84 && y[7:0] == 8'd9)} + ";
    assert_not_proved("one product", &planted(&verilog, "{{2{x[10]}}, x[7:0]} + ", wrong));
}

#[test]
#[ignore = "slow"]
fn the_large_examples_keep_their_sizes() {
    for (name, flags, cells, rams, mhz) in [
        ("digits", "--f 6 --width 12 --interval 2600", 2600, 32, 100.0),
        ("hmm", "--f 6 --width 12 --interval 128", 1300, 12, 110.0),
        ("bank", "--f 10 --round faithful --interval 8", 2200, 16, 110.0),
        ("fir", "--f 10 --round faithful --interval 4096", 1200, 12, 110.0),
    ] {
        let file = word(in_project(&format!("examples/kernels/{name}.lns")));
        let flags = format!("--format signed {flags} --expr-file {file}");
        let found = lns(&format!("synth {flags} --json")).json(0);
        let size = ["cells", "block_rams"].map(|field| found[field].as_u64().unwrap());
        assert!(size[0] <= cells && size[1] <= rams, "{name}: {found}");
        assert!(found["mhz"].as_f64().unwrap() >= mhz, "{name}: {found}");
        assert_eq!(lns(&format!("prove {flags} --json")).json(0)["proved"], true);
    }
}
