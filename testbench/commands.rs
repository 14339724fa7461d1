//! `lns eval`, `table`, `convert`, and the help.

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

fn convert(contents: &[u8], flags: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("in.txt", contents);
    scratch.run(&format!("lns convert in.txt {flags}"))
}

#[test]
fn saved_files_read_the_same_as_clean_ones() {
    let utf16: Vec<u8> =
        "\u{feff}0.5\r\n-2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [(&[u8], &str); 9] = [
        (b"0.5\n-2\n", ""),
        (b"\xef\xbb\xbf0.5\r\n-2", ""),
        (b"0.5\r\r-2\r", ""),
        (&utf16, ""),
        (b"Filter \xe9\n\ntap,\n\"5.0E-01\",\n,\n -2.00 ,\n", ""),
        ("# taps\n1/2\n\u{2212}2\u{a0}\n".as_bytes(), ""),
        (b"n;Tap\n1;0,5\n2;-2\n", "--column tap --decimal-comma"),
        (b"1\t0.5\n2\t-2\n", "--column 2"),
        (b"1  0.5\n2  -2\n", "--column 2"),
    ];
    for (contents, flags) in files {
        assert_eq!(
            convert(contents, &format!("{SIGNED} {flags}")).ok(),
            "7c00\n8400\n",
            "{contents:?}"
        );
    }
}

#[test]
fn unclear_files_are_refused_with_their_line() {
    for (contents, cause) in [
        ("1\n0,5\n", "line 2 has a second column"),
        ("1\n\n#N/A\n2\n", "line 3: `#N/A` is not a number"),
        ("1O\n2\n", "line 1: `1O` is not a number"),
        ("\"1,234.5\"\n", "line 1: `1,234.5` has a comma"),
        ("taps\n", "no numbers"),
        ("PK\x03\x04\0\0", "not text"),
    ] {
        assert_has(&convert(contents.as_bytes(), SIGNED).refuses(), cause);
    }
    assert_has(&convert(b"0\n12345\n", "--f 10 --to numbers").refuses(), "line 2");
}

#[test]
fn convert_counts_what_clipped() {
    let ran = convert(b"1e9\n-1e9\n1e-9\n0\nnan\n", SIGNED).exits(0);
    assert_eq!(ran.stdout, "3fff\nbfff\n4000\n4000\nc000\n");
    assert_has(&ran.stderr, "5 values: 3 clipped (2 overflow, 1 underflow), 1 invalid");
}

#[test]
fn words_survive_the_trip_through_numbers() {
    let words: String = (0..1 << 16).step_by(61).map(|word| format!("{word:04x}\n")).collect();
    for flags in [SIGNED, "--f 10", "--base 101/100"] {
        let numbers = convert(words.as_bytes(), &format!("{flags} --to numbers")).ok();
        assert!(convert(numbers.as_bytes(), flags).ok() == words, "{flags}");
    }
}

#[test]
fn every_command_has_examples_and_completes() {
    let completions = lns("completions bash").ok();
    for command in ["gen", "sim", "synth", "prove", "eval", "tol", "table", "convert"] {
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
