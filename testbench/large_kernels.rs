//! Kernels of a realistic size, which meet faults that the examples are too small for.

use crate::random_kernels::long_kernel;
use crate::support::*;
use fastrand::Rng;
use lns_alu::{Flags, Simulation};
use rayon::prelude::*;

/// A FIR filter from samples to samples, with a different constant at each tap.
pub fn filter(taps: u32) -> String {
    let term = |tap: u32| format!(" + 0.{:02}*prev(x, {tap})", 1 + (tap * 47 - 1) % 97);
    format!("in x: s16/15; out y: s16/12 = x{}", (1..taps).map(term).collect::<String>())
}

/// The width of a word of microcode, if there is any.
pub fn program_bits(verilog: &str) -> Option<u32> {
    let (_, rest) = verilog.split_once("The program: ")?.1.split_once(" words of ")?;
    rest.split_once(' ')?.0.parse().ok()
}

#[test]
fn a_latency_of_zero_is_refused_at_any_interval() {
    for flags in ["--interval 1", "--interval 2", "--interval 2 --interface axis"] {
        let line = format!("gen --format signed --f 4 --expr 'x*prev(x)' --latency 0 {flags}");
        assert_has(&lns(&line).refuses(), "--latency 0 is too short");
    }
}

/// The flags of a random kernel of up to a thousand steps, with any tuning and any interval.
fn random_flags(seed: u64) -> Flags {
    let mut random = Rng::with_seed(seed);
    let (statements, f) = (4 << random.u32(..6), random.u32(2..=8));
    let more = [
        "--interface axis",
        "--round faithful",
        "--round truncate",
        "--max-block-rams 2",
        "--rom case",
        "--latency 3000",
    ];
    let more = Vec::from_iter(more.into_iter().filter(|_| random.u8(..5) == 0));
    let more = more.join(" ").replace("--round faithful --round", "--round");
    let flags = Flags::parse(more.split_whitespace())
        .unwrap()
        .with("format", random.choice(["signed", "xlns"]).unwrap())
        .with("f", f)
        .with("width", random.u32(10.max(f + 5)..=24))
        .with("tune", TUNES[seed as usize % TUNES.len()])
        .with("expr", long_kernel(&mut random, statements));
    match random.choice([0, 1, 2, 3, 8, 16, 50, 128, 700, 4096]).unwrap() {
        0 => flags,
        interval => flags.with("interval", interval),
    }
}

/// Says whether the kernel could be built. A limit may refuse it, but nothing else.
fn matches_the_model(seed: u64) -> bool {
    let flags = random_flags(seed);
    // Enough to fill the longest delay, unless the interval makes that slow.
    let operations = if flags.get("interval").unwrap() > Some(128) { 10 } else { 100 };
    let run = |unit| Simulation::sample_circuit(&unit, operations, seed);
    match flags.unit().and_then(run) {
        Ok(report) => {
            assert!(report.passed, "seed {seed}: {}", report.mismatch.unwrap());
            assert_eq!(report.operations, u64::from(operations), "seed {seed}");
            true
        }
        Err(error) => {
            let (error, limits) =
                (error.to_string(), ["is too short", "operators", "init is outside"]);
            assert!(limits.iter().any(|limit| error.contains(limit)), "seed {seed}: {error}");
            false
        }
    }
}

fn check_seeds(seeds: std::ops::Range<u64>) {
    let built = seeds.clone().into_par_iter().filter(|&seed| matches_the_model(seed)).count();
    assert!(3 * built > 2 * seeds.count(), "only {built} were built");
}

#[test]
fn long_random_kernels_have_the_models_bits() {
    check_seeds(0..4);
}

#[test]
#[ignore = "slow"]
fn so_have_many_more() {
    check_seeds(4..600);
}

/// The simulator in the library reads the circuit, so only these hold the printer to it.
#[test]
#[ignore = "slow"]
fn so_has_the_verilog_of_some() {
    let is_wide = |seed: u64| {
        let Ok(core) = random_flags(seed).unit().and_then(|unit| unit.generate()) else {
            return false;
        };
        let report = Simulation::new().cycles(20_000).run(&core).unwrap();
        assert!(report.passed, "seed {seed}: {}", report.mismatch.unwrap());
        program_bits(core.verilog()) > Some(64)
    };
    assert!((0..16).into_par_iter().filter(|&seed| is_wide(seed)).count() > 1);
}

#[test]
fn a_release_build_checks_for_overflow() {
    let manifest = project_file("Cargo.toml");
    let sections = manifest.split("\n[").filter(|section| section.starts_with("profile.release"));
    let profile: String = sections.map(|section| format!("\n[{section}")).collect();
    let scratch = Scratch::new();
    let package =
        "[package]\nname = 'wraps'\nedition = '2024'\n[[bin]]\nname = 'wraps'\npath = 'main.rs'";
    scratch.write("Cargo.toml", format!("{package}\n{profile}"));
    scratch.write("main.rs", "fn main() { print!(\"{}\", 1u64 << std::hint::black_box(64)) }");
    let ran = scratch.run("cargo run --release --quiet --target-dir target").exits(101);
    assert_has(&ran.stderr, "with overflow");
}

#[test]
fn many_delays_keep_to_the_default_budget_of_block_rams() {
    // Gives how many delays are in block RAM, and the warnings.
    let generated = |depths: &[u32], flags: &str| {
        let line = |(index, depth)| {
            format!("in x{index}: s16/0; out y{index}: s16/0 = prev(x{index}, {depth}); ")
        };
        let source: String = depths.iter().enumerate().map(line).collect();
        let ran = lns(&format!("gen --f 4 --expr '{source}' {flags}")).exits(0);
        let modules =
            ran.stdout.split("\nmodule ").filter(|module| module.contains("ram_style = \"block\""));
        let delays = modules.filter_map(|module| module.split("__oldest_ram").next());
        let blocks: usize =
            delays.map(|delay| ran.stdout.matches(&format!("  {delay} u_")).count()).sum();
        (blocks, ran.stderr)
    };
    let (blocks, warned) = generated(&[8; 40], "");
    assert_eq!(blocks, 16);
    assert_has(&warned, "leaves 24 of its delays");
    assert_eq!(generated(&[8; 40], "--max-block-rams 40"), (40, String::new()));
    // Long delays come first, wherever they stand.
    assert_eq!(generated(&[[8; 20], [200; 20]].concat()[..30], "").0, 16);
    let (blocks, warned) = generated(&[200; 40], "");
    assert_eq!(blocks, 40);
    assert_has(&warned, "it takes 40 block RAMs, and no ice40 has more than 32");
}
