//! `lns eval`, `table`, and the help.

use crate::support::*;

const SIGNED: &str = "--format signed --f 10";

#[test]
fn eval_reads_numbers_exactly_and_reports_the_error() {
    let report = lns("eval --f 10 'x*3 + 0.1' x=1/3 --json").json(0);
    assert_eq!(report["exact_fraction"], "11/10");
    assert_eq!(report["log"], 139);
    let error = 139.0 - 1.1f64.log2() * 1024.0;
    assert!((report["error_ulp"].as_f64().unwrap() - error).abs() < 1e-9);
    insta::assert_snapshot!(lns(&format!("eval {SIGNED} '-sqrt(a*a + b*b)' a=3 b=-4")).ok());
}

#[test]
fn eval_gives_no_exact_value_that_is_only_its_own_rounding() {
    let exact = |program: &str| {
        lns(&format!("eval {SIGNED} '{program}' x=3 --json")).json(0)["exact"].as_f64()
    };
    for lost in ["exp(log(x)) - x", "sqrt(x)^2 - x", "1/(x^0.5*x^0.5 - x)", "log(sqrt(x)^2/x)"] {
        assert_eq!(exact(lost), None, "{lost}");
    }
    for (kept, value) in [
        ("exp(log(x)) - x + 1", 1.0),
        ("sqrt(x)^2 - x + 1e-200", 1e-200),
        ("0*log(x)", 0.0),
        ("sqrt(x) - sqrt(x)", 0.0),
        ("max(0, -log(x))", 0.0),
    ] {
        assert_eq!(exact(kept), Some(value), "{kept}");
    }
}

#[test]
fn eval_reports_flags() {
    for (arguments, flag) in [
        (format!("{SIGNED} 1/x x=0"), "invalid"),
        (format!("{SIGNED} x*x x=1e-9"), "underflow"),
        ("--f 10 'x*x + 1' x=1e9".into(), "overflow"),
    ] {
        assert_eq!(lns(&format!("eval {arguments} --json")).json(0)["flag"], flag);
    }
}

#[test]
fn eval_says_that_level2_drops_the_sign_of_a_difference() {
    let ran = lns("eval --f 10 1-2").exits(0);
    assert_has(&ran.stdout, "value  1\n");
    assert_has(&ran.stderr, "x - y is |x - y|");
}

#[test]
fn table_prints_st_and_dt() {
    assert_eq!(
        lns("table --base 3/2").ok(),
        "z,st,correction,error\n0,1,1,-0.709511\n1,2,1,-0.259851\n"
    );
    assert_eq!(
        lns("table dt --base 3/2").ok(),
        "z,dt,correction,error\n1,-1,-2,0.709511\n2,1,-1,0.449660\n"
    );
    let faithful =
        lns(&format!("table dt {SIGNED} --round faithful --max-error 0.72 --json")).json(0);
    let errors =
        faithful.as_array().unwrap().iter().map(|row| row["error"].as_f64().unwrap().abs());
    assert!((0.49..0.72).contains(&errors.fold(0.0, f64::max)));
}

#[test]
fn every_command_has_examples_and_completes() {
    let completions = lns("completions bash").ok();
    for command in ["gen", "sim", "synth", "prove", "eval", "dot", "tol", "table", "convert"] {
        assert_has(
            &lns(&format!("{command} --help")).ok(),
            &format!("Examples:\n  lns {command} "),
        );
        assert_has(&completions, &format!("lns,{command})"));
    }
    let scratch = Scratch::new();
    scratch.write("lns.bash", completions);
    let script = "source lns.bash; COMP_WORDS=(lns gen --form); COMP_CWORD=2; _lns lns --form gen; echo $COMPREPLY";
    assert_eq!(scratch.run(&format!("bash -c '{script}'")).ok(), "--format\n");
}
