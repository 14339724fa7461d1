//! A proof checks every comment that starts with a label of the header.

use crate::support::*;

const SMALL: &str = "--format signed --f 5 --width 12";
const RANGED: &str = "--expr x*y --range x,y=1..2";
const DOT: &str = "--unit dot --window=-12..6";

fn generated(flags: &str) -> String {
    lns(&format!("gen {SMALL} {flags}")).ok()
}

fn prove(verilog: &str, flags: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("design.v", verilog);
    scratch.run(&format!("lns prove {flags} --rtl design.v"))
}

fn assert_refused(verilog: &str, label: &str) {
    assert_has(&prove(verilog, "").refuses(), &format!("the `{label}` comment on line"));
}

#[test]
fn a_line_that_claims_more_than_is_certified_is_not_proved() {
    for (flags, from, to, label) in [
        (RANGED, "(-1, 1) ulp", "(-1, 0.9999) ulp", "tolerance"),
        (RANGED, "(-1, 1) ulp, in any", "(-1, 0.9999) ulp, in each", "tolerance"),
        (RANGED, " that raises no flag", "", "tolerance"),
        (RANGED, "absolute   0.", "absolute   0.0", "absolute"),
        (RANGED, "from -2.", "from -1.", "relative"),
        (RANGED, "to +2.", "to +1.", "relative"),
        (RANGED, "to 4", "to 3", "values"),
        (RANGED, "to 4", "to NaN", "values"),
        (RANGED, "saturates", "wraps", "special"),
        (RANGED, "most 0.5 ulp", "most 0.4 ulp", "each step"),
        ("--expr x*y --range x,y=1..1e9", "`x*y` may leave", "no step leaves", "range"),
        ("--expr x+y", "assumed positive: x, y", "any, for the inputs with no --range", "signs"),
        ("--expr x+y", "assumed positive: x, y", "assumed positive: x", "signs"),
        ("--expr x+y", "// signs ", "// note ", "tolerance"),
        ("--expr x+y", "below 0.4987", "below 0.4986", "tables"),
        ("--expr x+y", "without loss", "to 0.1 ulp", "tables"),
        ("--expr exp(x)", "0.75 ulp", "0.5 ulp", "functions"),
        (DOT, "<= 2^-8", "<= 2^-20", "error"),
        (DOT, "4096 terms", "9999 terms", "sum"),
        ("--unit to-fixed --fixed u10/4", "below one unit", "below half a unit", "error"),
        ("--interface axis", "x = tdata[11:0]", "x = tdata[12:1]", "s_axis"),
    ] {
        assert_refused(&planted(&generated(flags), from, to), label);
    }
}

#[test]
fn a_false_bound_is_found_in_any_place_and_any_form() {
    let verilog = generated("--expr a*b+c");
    for (comment, label) in [
        ("// tolerance (-0.1, 0.1)\n", "tolerance"),
        ("//Tolerance: (-0.1, 0.1) ulp, in any run that raises no flag\n", "tolerance"),
        ("/* relative the true value is from -1% to +1% off the result. */\n", "relative"),
        ("//   values 0 to 1 at worst\n", "values"),
        ("// error below 0.1 ulp\n", "error"),
        ("// latency 1 cycle\n", "latency"),
        ("// command lns gen --f 5\n", "command"),
    ] {
        for place in ["// Generated", "// s_axis", "// tables", "endmodule"] {
            let at = verilog.find(place).unwrap_or(verilog.len());
            assert_refused(&[&verilog[..at], comment, &verilog[at..]].concat(), label);
        }
    }
}

#[test]
fn a_looser_bound_and_a_licence_are_allowed() {
    let looser =
        planted(&planted(&generated(RANGED), "from -2.", "from -3."), "(-1, 1)", "(-2, 1)");
    let licence = "/* This is free software under the\n * terms of a licence. No\n * SPECIAL, or other damages. */\n";
    let verilog = licence.to_owned() + &planted(&looser, "off the result", "off  the result.");
    assert_eq!(prove(&verilog, "--json").json(0)["unchecked"], serde_json::json!([]));
}

#[test]
#[ignore = "slow"]
fn the_stated_error_of_a_fitted_table_is_proved() {
    for flags in [
        "--f 9 --round faithful".to_owned(),
        "--format signed --f 10 --unit to-float --float binary16".into(),
        format!("{SMALL} {DOT} --round faithful"),
    ] {
        let verilog = lns(&format!("gen {flags}")).ok();
        let at = verilog.find("error below 0.").unwrap() + "error below 0.".len();
        let digit = char::from(verilog.as_bytes()[at] - 1);
        assert_refused(&format!("{}{digit}{}", &verilog[..at], &verilog[at + 1..]), "tables");
    }
    let resized = planted(&generated("--expr x+y"), "tables     ", "tables     1");
    assert_has(&prove(&resized, "").ok(), "not checked:\n  - the size and method");
}

#[test]
#[ignore = "slow"]
fn a_header_is_held_to_its_own_command_whatever_flags_are_given() {
    let flags = "--f 9 --round faithful";
    let header_end = |verilog: &str| verilog.find("\n\n").unwrap();
    let [loose, tight] =
        ["", "--max-error 0.6"].map(|more| lns(&format!("gen {flags} {more}")).ok());
    let mixed = [&tight[..header_end(&tight)], &loose[header_end(&loose)..]].concat();
    let cycles = manifest(flags)["latency"].clone();
    let refusal = prove(&mixed, &format!("{flags} --latency {cycles}")).refuses();
    assert_has(&refusal, "the `command` comment on line 3 gives a design that");
    let unknown = planted(&loose, "--f 9", "--f 9 --perfect");
    assert_has(&prove(&unknown, flags).refuses(), "is none that `lns gen` writes");
}
