//! `lns sim` on the plain ALU: right designs pass, and planted faults do not.

use crate::support::*;
use fastrand::Rng;
use lns_alu::Format;

const ALL_OPS: &str = "--ops mul,div,add,sub,sqrt";

fn check_eight_bits(precisions: &[u32]) {
    let scratch = Scratch::new();
    for (f, format) in precisions.iter().flat_map(|f| FORMATS.map(|format| (f, format))) {
        for rounding in ["truncate", "nearest"] {
            let flags = format!("--f {f} --width 8 --format {format} --round {rounding} {ALL_OPS}");
            assert_eq!(scratch.check(&flags), "every input");
        }
    }
}

#[test]
fn eight_bit_designs_pass_on_every_input() {
    check_eight_bits(&[2]);
}

#[test]
#[ignore = "slow"]
fn eight_bit_designs_of_other_precisions_pass_on_every_input() {
    check_eight_bits(&[1, 3, 4, 5, 6]);
}

#[test]
#[ignore = "slow"]
fn sixteen_bit_designs_pass_on_every_difference() {
    for (flags, last) in [
        ("--f 10", 65_534),
        ("--f 10 --table direct --latency 2", 65_534),
        ("--format signed --f 10 --round faithful", 32_766),
        ("--format xlns --f 7 --round truncate", 32_766),
    ] {
        assert_eq!(Scratch::new().check(flags), format!("every difference to {last}"));
    }
}

/// Flags for a random design, with a random latency that it allows.
pub fn random_design(random: &mut Rng, max_precision: u32) -> String {
    let base = random_base(random, max_precision);
    let (format, rounding) = (random.choice(FORMATS).unwrap(), random.choice(ROUNDINGS).unwrap());
    let width = random.u32((base.precision() + 2).max(4)..=(base.precision() + 12).min(32));
    let chosen = random.u8(1..32) | if random.bool() { 4 } else { 0 };
    let ops = ["mul", "div", "add", "sub", "sqrt"].into_iter().enumerate();
    let ops: Vec<&str> = ops.filter(|(code, _)| chosen >> code & 1 == 1).map(|op| op.1).collect();
    let mut flags = format!(
        "{} --width {width} --format {format} --round {rounding} --ops {}",
        base_flag(base),
        ops.join(",")
    );
    if rounding == lns_alu::Rounding::Faithful {
        flags += &format!(" --max-error 0.{}", random.u8(51..100));
    }
    flags += &format!(" --tune {}", random.choice(TUNES).unwrap());
    if format == Format::Level2 && random.bool() {
        let half = 1i64 << (width - 1);
        let min = random.i64(-half..half - 2);
        flags += &format!(" --min {min} --max {}", random.i64(min + 1..half - 1));
    }
    let refusal = lns(&format!("gen {flags} --latency 0")).refuses();
    let least: u32 = refusal.split_whitespace().last().unwrap().parse().unwrap();
    flags + &format!(" --latency {}", least + [0, 1, 4, random.u32(..24)][random.usize(..4)])
}

fn check_random_designs(seed: u64, count: usize, max_precision: u32) {
    let mut random = Rng::with_seed(seed);
    for _ in 0..count {
        Scratch::new().check(&random_design(&mut random, max_precision));
    }
}

#[test]
#[ignore = "slow"]
fn random_designs_pass() {
    check_random_designs(1, 16, 13);
}

#[test]
#[ignore = "slow"]
fn many_random_designs_pass() {
    check_random_designs(2, 100, 18);
}

#[test]
fn a_wrong_rom_word_is_found_and_the_command_repeats_it() {
    let scratch = Scratch::new();
    scratch.write("my design.v", with_wrong_rom_bit(&lns("gen --f 10").ok()));
    let report = scratch.run("lns sim --f 10 --rtl 'my design.v' --seed 7").faults();
    for part in ["mismatch at cycle", "= add", "  x  ", "  y  ", "expected  0x", "actual    0x"] {
        assert_has(&report, part);
    }
    let command = report.split_once("to repeat: ").unwrap().1;
    assert_eq!(scratch.run(command).faults(), report);
}

#[test]
fn a_wrong_clip_flag_or_reset_is_found() {
    for (change, symptom) in [
        (("& 16'h7fff)", "& 16'h7ffe)"), "the result differs"),
        (("assign flags = ", "assign flags = 3'b110 & "), "the result differs"),
        (
            ("if (rst) valid_q <= 7'd0;", "if (rst) valid_q <= {6'd0, in_valid};"),
            "no result is due",
        ),
    ] {
        let scratch = Scratch::new();
        scratch.plant("--f 10", &[change]);
        assert_has(&scratch.run("lns sim --f 10 --rtl design.v").faults(), symptom);
    }
}

#[test]
fn a_wrong_latency_is_found() {
    for (latency, symptom) in [(5, "no result is due"), (7, "a result is due")] {
        let scratch = Scratch::new();
        scratch.plant(&format!("--f 4 --latency {latency}"), &[]);
        assert_has(&scratch.run("lns sim --f 4 --latency 6 --rtl design.v").faults(), symptom);
    }
}

#[test]
fn a_file_with_other_ports_is_refused() {
    let scratch = Scratch::new();
    scratch.plant("--f 2", &[]);
    assert_has(
        &scratch.run("lns sim --f 10 --rtl design.v").refuses(),
        "give the flags that made it",
    );
}

#[test]
fn vectors_are_read_as_people_save_them_and_their_results_are_checked() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("scratch space")).unwrap();
    scratch.write(
        "my vectors.txt",
        "\u{feff}#SUMS\r\n0x2 0X0 0 0x400\r\n#####\r\n0 Ab 1\r\n2 0 0 401 # wrong\r\n",
    );
    let mut sim =
        scratch.command("lns sim --f 10 --vectors 'my vectors.txt' --trace 'my wave.vcd'");
    assert_has(
        &Ran::of(sim.env("TMPDIR", scratch.path("scratch space"))).faults(),
        "line 5 of the vectors",
    );
    let waveform = scratch.read("my wave.vcd");
    assert_has(&waveform, "out_valid");
    assert_has(&waveform, "b0000010000000000 ");
}
