//! Operators that leave out what cannot reach them, and `--narrow`.

use crate::support::*;
use fastrand::Rng;
use lns_alu::Format;

const HALF: &str = "--format signed --f 10";

fn table_bits(flags: &str) -> u64 {
    manifest(&format!("{HALF} {flags}"))["table_bits"].as_u64().unwrap()
}

#[test]
fn an_adder_stores_only_the_curves_that_its_signs_need() {
    let [sums, differences, both] = ["'x*x + y*y'", "'x*x - y*y'", "'x*x + y'"]
        .map(|expression| table_bits(&format!("--expr {expression}")));
    assert!(sums < 12_000 && sums < differences && differences < both);
    assert_eq!(table_bits("--expr '-abs(x) - 3'"), sums);
    // A range alone changes no hardware.
    assert_eq!(table_bits("--expr x+y --range x,y=1..2"), both);
    assert_eq!(table_bits("--expr x+y --range x,y=0..2 --narrow"), sums);
    assert!(table_bits("--expr x+y --range x,y=1..2 --narrow") < sums / 2);
}

#[test]
fn specialised_operators_give_the_alus_bits_for_every_word() {
    // Two 8-bit inputs are swept whole.
    for (design, expression) in [
        ("--format signed --f 3 --width 8", "sqrt(x*x + y*y) - abs(y)/(exp2(-x^2) + 2)"),
        ("--format xlns --f 3 --width 8", "max(-abs(x), -3) * (1/y^2 + 0) - log2(1 + x*x)"),
    ] {
        assert_eq!(Scratch::new().check(&format!("{design} --expr '{expression}'")), "every input");
    }
    Scratch::new().check(&format!("{HALF} --round faithful --expr '(x*x + y*y) * (x*x - y*y)'"));
}

#[test]
fn a_narrowed_datapath_flags_any_input_outside_its_range() {
    let scratch = Scratch::new();
    let flags =
        format!("{HALF} --round faithful --expr x+1/y --range x=0..3 --range y=0.5..2 --narrow");
    scratch.check(&flags);
    // 0x0657 is the word for 3, 0x0400 for 2, 0x7c00 for 0.5, 0x4000 for zero and 0xc000 for NaN.
    let outside = ["0658 0000", "8000 0000", "c000 0000", "0000 0401", "0000 7bff", "0000 4000"];
    let vectors = outside.map(|inputs| format!("{inputs} c000\n")).concat();
    scratch.write("v.txt", vectors + "4000 0400 7c00\n4000 7c00 0400\n");
    assert_has(&scratch.run("lns sim --rtl design.v --vectors v.txt --cycles 100").ok(), "pass");
    assert_has(&lns("gen --f 4 --expr x+y --narrow").refuses(), "add --range");
}

pub fn random_datapath(random: &mut Rng) -> String {
    let (format, f) = (random.choice(FORMATS).unwrap(), random.choice([2, 3, 4, 9]).unwrap());
    let expression = random_expression(random, 3, true);
    let rounding = random.choice(ROUNDINGS).unwrap();
    let width = f + random.u32(4..7);
    let mut flags = format!("--format {format} --f {f} --width {width} --round {rounding}");
    let program: lns_alu::Program = expression.parse().unwrap();
    for name in program.variables().iter().filter(|_| !width.is_multiple_of(3)) {
        let low = random.i32(if format == Format::Level2 { 0 } else { -4 }..6);
        flags += &format!(" --range {name}={low}/2..{}/2", low + random.i32(0..8));
        flags += &format!(" --input {name}=-1..2").repeat(usize::from(random.u8(..4) == 0));
    }
    flags += if flags.contains("--range") { " --narrow" } else { "" };
    format!("{flags} --tune {} --expr '{expression}'", random.choice(TUNES).unwrap())
}

#[test]
#[ignore = "slow"]
fn random_programs_pass_whole_and_narrowed() {
    let mut random = Rng::with_seed(1);
    (0..40).for_each(|_| drop(Scratch::new().check(&random_datapath(&mut random))));
}
