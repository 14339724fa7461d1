//! `lns fit`.

use crate::support::*;
use serde_json::Value;

fn flags(found: &Value) -> String {
    let words = found["flags"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_design_meets_the_budget_and_a_bit_fewer_does_not() {
    let problem = "'x - x^3/6 + y' --range x=-1..1 --range y=0..20";
    let bound = |flags: &str| {
        let ran = lns(&format!("tol {problem} {flags} --absolute --json"));
        serde_json::from_str::<Value>(&ran.stdout).unwrap()["absolute"].as_f64()
    };
    let found = lns(&format!("fit {problem} --absolute 0.2 --json")).json(0);
    assert_eq!(bound(&flags(&found)), found["absolute"].as_f64());
    let manifest = manifest(&flags(&found));
    let [f, width] = ["f", "width"].map(|key| manifest[key].as_u64().unwrap());
    let with = |f, width| {
        let rounding = flags(&found).split_once("--round").map(|rest| format!("--round{}", rest.1));
        bound(&format!("--format signed --f {f} --width {width} {}", rounding.unwrap_or_default()))
    };
    assert!(with(f, width).unwrap() <= 0.2 && with(f - 1, 32).unwrap() > 0.2);
    assert!(with(f, width - 1).is_none_or(|bound| bound > 0.2));

    let runners_up = found["runners_up"].as_array().unwrap();
    assert!(runners_up.iter().any(|other| other["meets_budget"] == false));
    for other in runners_up {
        let is_cheaper = other["cost"].as_u64() < found["cost"].as_u64();
        assert_eq!(other["absolute"].as_f64().unwrap() > 0.2, is_cheaper, "{other}");
    }
}

#[test]
fn the_printed_command_makes_hardware_of_about_the_estimated_size() {
    let scratch = Scratch::new();
    let line = "lns fit 'sqrt(x*x + y*y)' --range x,y=0.1..100 --relative 0.01";
    let found = scratch.run(&format!("{line} --json")).json(0);
    let command = found["command"].as_str().unwrap();
    assert_has(&scratch.run(line).ok(), command);
    assert!(found["relative"].as_f64().unwrap() <= 0.01);
    scratch.run(&format!("{command} -o design.v")).ok();
    assert_has(&scratch.run("lns sim --rtl design.v --cycles 20000").ok(), "pass");
    let figures = scratch.run(&format!("{} --json", command.replacen("gen", "synth", 1))).json(0);
    let ratio = found["estimate"]["logic"].as_f64().unwrap() / figures["cells"].as_f64().unwrap();
    assert!((0.75..1.33).contains(&ratio), "{ratio}");
    assert_eq!(found["estimate"]["block_rams"], figures["block_rams"]);
}

#[test]
fn the_format_the_chip_and_the_rounding_can_be_chosen() {
    let line = "fit 'sqrt(x) + 1' --range x=1..2 --absolute 0.1";
    let found =
        lns(&format!("{line} --format level2 --tune asic --round nearest --narrow --json")).json(0);
    assert_has(&flags(&found), "--round nearest --ops mul,div,add,sqrt --tune asic");
    assert!(found["command"].as_str().unwrap().ends_with("--narrow"));
    assert_eq!(found["estimate"]["unit"], "square microns of sky130");
}

#[test]
fn a_budget_that_no_design_meets_is_explained() {
    for (problem, reason) in [
        ("x+1 --range x=-1..1 --absolute 1e-9", "even at F = 23 the bound is 1.24e-7"),
        ("1/x --range x=-1..1 --absolute 1", "the divisor of `1/x` may be zero"),
        ("x-y --range x,y=1..2 --relative 0.1", "`x-y` may cancel"),
        ("x+y --range x,y=0..1 --relative 0.1", "`x` may underflow"),
    ] {
        assert_has(&lns(&format!("fit {problem}")).faults(), reason);
        assert!(lns(&format!("fit {problem} --json")).json(1)["flags"].is_null());
    }
    for (problem, reason) in [
        ("x*y --range x=1..2 --absolute 1", "add --range y="),
        ("x --range x=1..2", "--absolute E or --relative E"),
        ("x --range x=1..2 --absolute 1 --relative 1", "one error budget"),
        ("x --range x=1..2 --absolute 0", "a positive number"),
        ("x --range x=1..2 --relative nan", "a positive number"),
        ("x --range x=-1..2 --absolute 1 --format level2", "use --format signed"),
    ] {
        assert_has(&lns(&format!("fit {problem}")).refuses(), reason);
    }
}
