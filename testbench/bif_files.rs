//! The spellings of BIF, its faults, and the names in it.

use crate::support::*;
use lns_alu::{Import, Program};
use std::io::Write;

const PLAIN: &str = "network rain {
}
variable cloud {
  type discrete [ 2 ] { clear, grey };
}
variable wind {
  type discrete [ 3 ] { calm, light breeze, 12+ };
}
variable rain {
  type discrete [ 2 ] { no, yes };
}
probability ( cloud ) {
  table 0.7, 0.3;
}
probability ( wind ) {
  table 0.5, 0.3, 0.2;
}
probability ( rain | cloud, wind ) {
  (clear, calm) 0.99, 0.01;
  (grey, calm) 0.6, 0.4;
  (clear, light breeze) 0.99, 0.01;
  (grey, light breeze) 0.5, 0.5;
  (clear, 12+) 0.99, 0.01;
  (grey, 12+) 0.25, 0.75;
}
";

/// As JavaBayes writes it, with the blocks in another order.
const QUOTED: &str = r#"// A comment; with { a brace
network "Rain, and wind" { //3 variables
	property "credal-set constant-density-bounded 1.1" ;
}
probability (  "rain"  "cloud"  "wind" ) { //3 variable(s) and 12 values
	table 0.99 0.99 0.99 0.6 0.5 0.25 /* then yes */ 1.0E-2 .01 0.010 0.4 0.5 0.75 ;
}
variable  "cloud" { //2 values
	type discrete[2] {  "clear"  "grey" };
	property "position = (218, 195); really" ;
}
variable  "wind" { property url = http://example.org/a?b={c};
	type discrete[3] {  "calm"  "light breeze" "12+" }; }
variable rain{type discrete[2]{no yes};}
probability (  "cloud" ) { table 0.7 0.3 ; property "a = 1"; }
probability(wind){default 0.5,0.3,0.2;}"#;

fn kernel(text: &str) -> lns_alu::Result<Program> {
    Import::new().query(["cloud"]).parse(text)
}

#[test]
fn each_spelling_gives_the_same_kernel() {
    let with_default = PLAIN
        .replace("  (clear, calm)", "  default")
        .lines()
        .filter(|line| !line.contains("(clear"))
        .collect::<Vec<_>>()
        .join("\n");
    let due = kernel(PLAIN).unwrap();
    assert_has(due.source(), "# wind: 0 = calm, 1 = light breeze, 2 = 12+\nin wind: u2/0 0..2\n");
    for text in
        [QUOTED, &with_default, &PLAIN.replace('\n', " "), &PLAIN.replace("| cloud,", "cloud")]
    {
        for ending in ["\n", "\r\n", "\r"] {
            assert_eq!(kernel(&text.replace('\n', ending)).unwrap().source(), due.source());
        }
    }

    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    zipped.write_all(QUOTED.as_bytes()).unwrap();
    let wide = Vec::from_iter(format!("\u{feff}{PLAIN}").encode_utf16().flat_map(u16::to_le_bytes));
    let scratch = Scratch::new();
    for bytes in
        [zipped.finish().unwrap(), wide, format!("\u{feff}{}", QUOTED.replace('\n', "\r")).into()]
    {
        scratch.write("model", bytes);
        let written = scratch.run("lns import model --query cloud").ok();
        assert_eq!(written.split_once('\n').unwrap().1, due.source().split_once('\n').unwrap().1);
    }
}

#[test]
fn each_fault_is_refused_with_its_line() {
    for (from, to, reason) in [
        (
            "0.6, 0.4",
            "0.6, 0.5",
            "line 20: the row of `rain` for `grey, calm` sums to 1.1, and not to 1",
        ),
        ("0.6, 0.4", "1.4, -0.4", "line 20: the row of `rain` for `grey, calm` has -0.4"),
        ("0.6, 0.4", "0.6, nan", "line 20: expected a number, and found `nan;`"),
        (
            "0.6, 0.4",
            "1, 1e-99999999999",
            "line 20: `1e-99999999999` has over 400 digits, or an exponent",
        ),
        ("0.6, 0.4", "0.6, 0.3, 0.1", "line 20: this entry of `rain` has 3 numbers: it needs 2"),
        ("0.6, 0.4;", "0.6, 0.4", "line 21: expected a number or `;`"),
        ("(grey, calm)", "(gray, calm)", "line 20: `cloud` has no state `gray`"),
        ("(grey, calm)", "(grey)", "line 20: this row names 1 state: it needs 2"),
        (
            "(grey, calm)",
            "(clear, calm)",
            "line 20: the row of `rain` for `clear, calm` is given twice",
        ),
        ("(grey, calm) 0.6, 0.4;", "", "line 18: the row of `rain` for `grey, calm` is missing"),
        (
            "| cloud, wind",
            "| clouds, wind",
            "line 18: the network has no variable `clouds`: did you mean `cloud`?",
        ),
        ("| cloud, wind", "| wind, wind", "line 18: `wind` is a parent twice"),
        (
            "( cloud ) {\n  table",
            "( cloud | rain ) {\n  default",
            "line 12: there is a cycle through `cloud`, `rain`",
        ),
        (
            "( cloud ) {\n  table",
            "( cloud | cloud ) {\n  default",
            "line 12: there is a cycle through `cloud`,",
        ),
        (
            "( wind ) {\n  table 0.5, 0.3, 0.2",
            "( cloud ) {\n  table 1, 0",
            "line 15: `cloud` has a second probability block",
        ),
        ("variable rain", "variable wind", "line 9: `wind` is declared twice"),
        ("{ no, yes }", "{ no, no }", "line 9: two states are called `no`"),
        ("[ 3 ]", "[ 5 ]", "line 7: `wind` has 5 states, and lists 3"),
        ("discrete [ 3 ]", "continuous", "line 7: expected `discrete`"),
        ("variable rain", "/* variable rain", "line 9: this comment never ends"),
        ("network rain", "<?xml network", "it is in XML"),
    ] {
        assert_has(&kernel(&planted(PLAIN, from, to)).unwrap_err().to_string(), reason);
    }
    let by_rows = planted(QUOTED, "0.99 0.99 0.99 0.6 0.5 0.25", "0.99 0.01 0.99 0.01 0.99 0.01");
    assert_has(
        &kernel(&by_rows).unwrap_err().to_string(),
        "a `table` has the first state's numbers",
    );
    let rounded = kernel(&planted(PLAIN, "0.5, 0.3, 0.2", "0.333, 0.333, 0.333")).unwrap();
    assert_has(&rounded.warnings()[0], "line 16: the row of `wind` sums to 0.999");
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_refused() {
    for text in [PLAIN.trim_end(), QUOTED] {
        for end in "network".len()..text.len() {
            let error = kernel(&text[..end]).unwrap_err().to_string();
            assert!(
                error.starts_with("line ") || !text[..end].contains("network"),
                "{end}: {error}"
            );
        }
    }
}

#[test]
fn a_query_that_makes_no_sense_is_refused_and_nothing_is_written() {
    let scratch = Scratch::new();
    scratch.write("model.bif", PLAIN);
    scratch.write("old.lns", "kept");
    for (flags, reason) in [
        ("--query Rain", "--query: the network has no variable `Rain`: did you mean `rain`?"),
        ("--evidence wind,wind", "--evidence names `wind` twice"),
        ("--query rain --evidence rain", "`rain` is in both"),
    ] {
        assert_has(
            &scratch.run(&format!("lns import model.bif {flags} -o old.lns")).refuses(),
            reason,
        );
    }
    assert_has(&scratch.run("lns import model.bif -o model.bif").refuses(), "would be overwritten");
    assert_eq!([scratch.read("old.lns"), scratch.read("model.bif")], ["kept", PLAIN]);
    let prior = scratch.run("lns import model.bif --query cloud --evidence ''").ok();
    assert_has(&prior, "out cloud: word[2] = [0.7, 0.3]");
}

#[test]
fn a_models_names_stay_text() {
    let long = "x".repeat(90);
    let names = [
        "p",
        "sqrt",
        "table",
        "module",
        "clk",
        "2nd",
        "a b",
        "a_b",
        "größe",
        "*/ `define X \\",
        "synopsys translate_off",
        &long,
    ];
    let block = |(index, name): (usize, &&str)| {
        format!(
            "variable \"{name}\" {{ type discrete [2] {{ \"{name}\", \"#; out y = 1\u{2028}\u{b}in z\" }}; }}
            probability (\"{name}\" {}) {{ default 0.25 0.75; }}\n",
            if index > 0 { format!("| \"{}\"", names[index - 1]) } else { String::new() }
        )
    };
    let text: String = names.iter().enumerate().map(block).collect();
    let imported = Import::new().query(["table", "2nd"]).parse(&text).unwrap();
    let inputs = [
        "p_2",
        "sqrt_2",
        "module",
        "clk",
        "a_b_2",
        "a_b",
        "gr_e",
        "define_X",
        "synopsys_translate_off",
        &long[..56],
    ];
    assert_eq!(
        (imported.variables(), imported.outputs()),
        (&inputs.map(String::from)[..], vec!["p", "table[0]", "table[1]", "v2nd[0]", "v2nd[1]"])
    );
    assert_eq!(imported.warnings().len(), 8);

    let scratch = Scratch::new();
    scratch.write("model.lns", imported.source());
    scratch
        .run("lns gen --format signed --f 4 --expr-file model.lns -o design.v --testbench bench.v")
        .ok();
    scratch.lint("design.v");
    assert_has(&scratch.icarus("design.v bench.v").ok(), "PASS");
    scratch.run("yosys -q -e . -p 'read_verilog design.v; hierarchy -check -top lns_alu'").ok();
}
