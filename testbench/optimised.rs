//! What a whole job gets that a part does not: lookups, and delays in block RAM.

use crate::kernel_hardware::check;
use crate::support::*;

const SMALL: &str = "--format signed --f 4 --width 14";
/// x waits in block RAM for the end of the pipeline.
const LATE: &str = "--latency 24 --expr 'in x: s20/0; out y: s20/0 = x'";
/// Both arms, a flag in one, a step that stays exact, and two ends that other steps read.
const CHAINS: &str = "--expr 'in c: s5/1; in w; h = c + 1; out a: s8/0 = h; t = sqrt(c); out b = if(c < 3, t, 1/(c - 5)^2.4)*w + exp(c)'";

fn generated(flags: &str) -> String {
    lns(&format!("gen {flags}")).ok()
}

fn prove_edited(flags: &str, from: &str, to: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.plant(flags, &[(from, to)]);
    scratch.run("lns prove --rtl design.v")
}

#[test]
fn a_long_delay_goes_in_block_ram_and_is_proved_under_stalls() {
    let flags = format!("{SMALL} {LATE} --interface axis");
    assert_has(&generated(&flags), "Delays 20 bits by");
    assert_has(&check(&flags, "prove")["claims"].to_string(), "acts as a shift register");
}

#[test]
fn a_delay_stays_in_flip_flops_where_a_block_is_ruled_out() {
    let has_ram = |flags: &str| generated(&format!("{SMALL} {flags}")).contains("in block RAM.");
    assert!(has_ram(LATE));
    assert_has(&generated(&format!("{SMALL} {LATE} --max-block-rams 1")), "Delays 16 bits by");
    for flags in ["--max-block-rams 0", "--rom case", "--tune asic", "--tune xc7"] {
        assert!(!has_ram(&format!("{LATE} {flags}")), "{flags}");
    }
    assert!(!has_ram("--latency 24 --expr x*y"));
}

#[test]
fn a_faulty_delay_is_not_proved() {
    let flags = format!("{SMALL} {LATE}");
    // The first is still a delay word for word, of the wrong depth.
    assert_has(&prove_edited(&flags, "pointer - 5'd22", "pointer - 5'd21").faults(), "refuted");
    assert_has(&prove_edited(&flags, "pointer + 5'd1", "pointer + 5'd2").refuses(), "not proved");
}

#[test]
#[ignore = "slow"]
fn a_chain_from_a_narrow_value_is_one_rom_and_is_proved() {
    let flags = format!("{SMALL} {CHAINS}");
    let verilog = generated(&flags);
    assert_eq!(verilog.matches("// Computes lookup(").count(), 2);
    assert_has(&verilog, "// Computes lookup(c), by way of t.");
    assert!(!verilog.contains("lns_alu__exp") && verilog.contains("lns_alu__exact_add"));
    assert_has(&check(&flags, "prove")["claims"].to_string(), "Each lookup holds");
}

#[test]
#[ignore = "slow"]
fn shared_operators_have_lookups_too() {
    let flags = format!("{SMALL} {CHAINS} --interval 4");
    assert_eq!(manifest(&flags)["operators"]["lookup"], 2);
    assert_has(&check(&flags, "prove")["claims"].to_string(), "Each lookup holds");
    // Equal tables are one operator, and a step that only takes a turn is not worth a table.
    let twice = "--interval 2 --expr 'in a, b: u8/0; \
        f(c) = if(c < 10, c/3294, (c/269 + 0.052)^2.4); out y = f(a)*f(b)'";
    assert_eq!(manifest(&format!("{SMALL} {twice}"))["operators"]["lookup"], 1);
    let shared = "--expr 'in a: u10/0; in b: u12/0; out y = a/b' --interval 2";
    assert!(manifest(&format!("{SMALL} {shared}"))["operators"]["lookup"].is_null());
}

#[test]
#[ignore = "slow"]
fn a_long_wait_goes_in_block_ram_at_any_interval() {
    let kernel = "--expr 'in x: s20/0; out y: s21/0 = x + prev(x)' --interface axis";
    for timing in ["--latency 30", "--interval 3 --latency 90"] {
        let flags = format!("{SMALL} {kernel} {timing}");
        assert_has(&check(&flags, "prove")["claims"].to_string(), "acts as a shift register");
        assert!(!generated(&format!("{flags} --max-block-rams 0")).contains("in block RAM."));
    }
}

#[test]
fn spelling_does_not_change_the_hardware() {
    let logic = |flags: &str, source: &str| {
        let verilog = generated(&format!("--format signed --f 10 {flags} --expr '{source}'"));
        let lines = verilog.lines().filter_map(|line| line.split("//").next());
        // The name of a value is that of its wires, so only the words that are no names are compared.
        let words = lines
            .flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
        let is_fixed = |word: &&str| {
            word.starts_with(|first: char| first.is_numeric()) || word.starts_with("lns_alu")
        };
        Vec::from_iter(words.filter(is_fixed).map(String::from))
    };
    for flags in ["", "--interval 3", "--round faithful --latency 40"] {
        let plain = logic(flags, "sqrt(x*x + y*y) + z");
        for source in [
            "out result = sqrt(x*x + y*y) + z",
            "in x, y, z: word; s: word = x^2 + y^2; out q: word = sqrt(s) + z",
            "square(v) = v*v; (sqrt((square(x)) + square(y))) + z",
        ] {
            assert!(logic(flags, source) == plain, "{flags} {source}");
        }
    }
}

#[test]
fn a_latency_or_an_interval_that_0_2_0_took_is_still_taken() {
    let passes = |flags: &str| check(flags, "sim --cycles 3000")["passed"] == true;
    // Only as a lookup does this need no block RAM.
    assert!(passes(
        "--format signed --f 8 --width 10 --table direct --latency 1 --expr 'out y = tanh(x) + sin(x)'"
    ));
    // With a lookup's block RAM in it, this loop takes two cycles.
    let looped = "--format signed --f 3 --width 12 --expr 'in x: u8/0; p = prev(t, init=9); \
        u: u8/0 = 99*tanh(p/50)*exp(-p/300); out t: u8/0 = x + u' --interval";
    let lookups =
        |interval| manifest(&format!("{looped} {interval}"))["operators"]["lookup"].take();
    assert!(lookups(1).is_null() && lookups(2) == 1);
    assert!(passes(&format!("{looped} 1")) && passes(&format!("{looped} 2")));
}

#[test]
fn a_small_lookup_leaves_block_ram_only_where_delays_compete_for_it() {
    let flags = "--format signed --f 11 --expr 'in c: u8/0; in w; out y = sqrt(c)*w'";
    assert_has(&generated(&format!("{flags} --tune ecp5")), "bits, for logic.");
    assert_has(&generated(&format!("{flags} --tune xc7")), "bits, for block RAM.");
}

#[test]
#[ignore = "slow"]
fn two_lookups_may_hold_the_same_words() {
    let flags =
        format!("{SMALL} --expr 'in c: u4/0; in v, w; out a = sqrt(c)*v; out b = abs(sqrt(c))*w'");
    assert_eq!(generated(&flags).matches("// Computes lookup(").count(), 2);
    assert_has(&lns(&format!("prove {flags}")).ok(), "proved");
}

#[test]
fn a_lookup_with_one_entry_throughout_is_proved_though_it_reads_no_address() {
    let flags = "--format signed --f 4 --width 10 --tune ecp5 --interval 2 \
                 --expr 'in y: u6/6; out b = if(4^(y/4) < 3, x, z)'";
    assert_has(&lns(&format!("prove {flags}")).ok(), "proved");
    let wrong = prove_edited(flags, "assign result = 2'd1;", "assign result = 2'd0;");
    assert_has(&wrong.faults(), "refuted");
}

#[test]
fn such_a_lookup_may_have_an_address_that_is_x_unless_it_passes_that_on() {
    let flags = "--format signed --f 4 --width 10 --interval 8 \
                 --expr 'in x, z; in y: u6/6; out b = if(4^(prev(y)/4) < 3, x*z*x, z)*y'";
    let (from, to) = ("assign result = 2'd1;", "assign result = {x[0] ^ x[0], 1'b1};");
    assert_has(&lns(&format!("prove {flags}")).ok(), "proved");
    assert_has(&prove_edited(flags, from, to).refuses(), "may be X");
}

#[test]
fn one_wrong_word_of_a_lookup_is_found() {
    let scratch = Scratch::new();
    let verilog = generated(&format!("{SMALL} --expr 'in c: u8/0; out y = (c/255)^2.4'"));
    scratch.write("design.v", with_wrong_rom_bit(&verilog));
    // Another table could give that word, so no input refutes it.
    assert_has(
        &scratch.run("lns prove --rtl design.v").refuses(),
        "does not hold the model's results",
    );
    scratch.write("design.v", planted(&verilog, ".address(x)", ".address(~x)"));
    assert_has(&scratch.run("lns prove --rtl design.v").faults(), "refuted");
}

#[test]
#[ignore = "slow"]
fn lookups_are_proved_beside_state_and_in_each_format() {
    for flags in [
        "--f 4 --width 10 --expr 'in c: s6/2; in w; out y = (c*c*c + 1)^0.3 * w'",
        "--format xlns --f 4 --width 10 --expr 'in k: word6; out t: s20/4 = sum(log(k)*3)'",
        "--format signed --f 4 --width 10 --expr 'in c: u6/0; v = log(c) + 1; out y = v + prev(v, 2) * sqrt(prev(c))'",
        "--format signed --f 4 --width 12 --expr 'in a, b; n: s4/0 = a/b; m: u4/0 = sqrt(n); out y = exp(m) * b'",
        "--format signed --f 3 --width 8 --round faithful --expr 'in a, b; out y = if(a < b, tanh(a) + a, log(b*b + 1)); out z = a*b'",
    ] {
        assert_has(&check(flags, "prove")["claims"].to_string(), "Each lookup holds");
    }
}

#[test]
#[ignore = "slow"]
fn a_stored_faithful_sum_of_constants_may_be_rounded_either_way() {
    let flags = "--format signed --f 4 --round faithful --expr 'x*(1 + 2)'";
    // log2(3) is 25.36 sixteenths.
    assert_has(&prove_edited(flags, "16'h19", "16'h1a").ok(), "proved");
    assert_has(&prove_edited(flags, "16'h19", "16'h1b").faults(), "refuted");
}

#[test]
#[ignore = "slow"]
fn so_may_each_of_several() {
    let flags = "--format signed --f 4 --round faithful --expr 'out a = x*(1 + 2); out b = x*(1 + 4); out c = x*(3 + 4)'";
    let logs = [("16'h19", "16'h1a"), ("16'h25", "16'h26"), ("16'h2d", "16'h2c")];
    for changes in [&logs[1..2], &logs[1..], &logs[..]] {
        let scratch = Scratch::new();
        scratch.plant(flags, changes);
        assert_has(&scratch.run("lns prove --rtl design.v").ok(), "proved");
    }
}

#[test]
fn a_power_adds_no_net_to_itself() {
    // nextpnr may never finish routing such an adder.
    let verilog = generated("--format signed --f 10 --expr 'x^(1/2.4)'").replace("\n      ", " ");
    let sums = Vec::from_iter(
        verilog.lines().filter(|line| line.contains("product_of2_") && line.contains(" + ")),
    );
    assert!(
        sums.len() > 2 && sums.iter().all(|line| line.matches("{inverted_log[14]}}").count() < 2)
    );
}

#[test]
#[ignore = "slow"]
fn the_least_samples_of_17_and_33_bits_are_converted() {
    // The shifter of these has no layer that moves -1 past its own digits.
    let flags =
        "--format signed --f 3 --width 10 --expr 'in a: s17/0; in b: s33/0; out x = a; out y = b'";
    assert_eq!(check(flags, "prove")["proved"], true);
}

#[test]
#[ignore = "slow"]
fn faithful_sums_in_standard_cells_are_proved() {
    let flags = "--format signed --f 7 --round faithful --tune asic";
    assert_has(&generated(flags), "pairs of lines");
    assert_eq!(check(flags, "prove")["proved"], true);
}

#[test]
#[ignore = "slow"]
fn each_part_of_a_fitted_table_is_proved() {
    for design in [
        "--f 10 --tune asic",
        "--f 9 --max-error 0.8 --tune asic",
        "--base 1001/1000 --tune asic",
        "--f 11",
    ] {
        for unit in ["", "--expr '(x*x + y*y)*(x*x - y*y)'", "--expr x+y --range x,y=1..2 --narrow"]
        {
            assert_eq!(
                check(&format!("--format signed --round faithful {design} {unit}"), "prove")["proved"],
                true
            );
        }
    }
}
