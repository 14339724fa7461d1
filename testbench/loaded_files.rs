//! The files that `load` reads. Python's tests have those that numpy writes.

use crate::support::*;
use lns_alu::Program;

/// The array that `call` gives, as the program's text carries it.
fn loaded(call: &str, contents: impl AsRef<[u8]>) -> Result<String, String> {
    let scratch = Scratch::new();
    scratch.write("it's #1.csv", contents);
    scratch.write("k.lns", format!("out y = x * load(\"it's #1.csv\"{call})"));
    let text = Program::read(scratch.path("k.lns")).map_err(|error| error.to_string())?.to_string();
    assert!(!text.contains(['\'', '#']), "{text}");
    Ok(text.rsplit_once("= ").unwrap().1.replace(' ', ""))
}

#[test]
fn a_row_or_a_column_is_a_vector_and_a_table_is_a_matrix() {
    for (call, contents, array) in [
        ("", "0.5\n-1e-3\n1/3\n", "[0.5,-1e-3,1//3]"),
        ("", "0.5, 2, 3", "[0.5,2,3]"),
        ("", "h = [0.5 2 3];", "[0.5,2,3]"),
        ("", "\u{feff}0.5;2.5\r\n3.5;4\r\n\r\n", "[[0.5,2.5],[3.5,4]]"),
        ("", "low,high\n0.5,2.5\n3.5,4\n", "[[0.5,2.5],[3.5,4]]"),
        ("", ",0,1\n0,0.5,2.5\n1,3.5,4\n", "[[0.5,2.5],[3.5,4]]"),
        ("", "\"\",\"V1\",\"V2\"\n\"1\",0.5,2.5\n\"2\",3.5,4\n", "[[0.5,2.5],[3.5,4]]"),
        ("", "radix = 10;\ncoefdata = -3, 7, -3;\n", "[-3,7,-3]"),
        (", column='gain'", "n,gain\n1,0.5\n2,2.5\n", "[0.5,2.5]"),
        (", decimal_comma=1", "0,5;1\n2,5;3\n", "[[0.5,1],[2.5,3]]"),
        (", delimiter='comma'", "1,200\n3,400\n", "[[1,200],[3,400]]"),
    ] {
        assert_eq!(loaded(call, contents).as_deref(), Ok(array), "{contents}");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    for (contents, why) in [
        ("0.5,1.5,2.5\n3.5,4.5\n", "line 2 has 2 cells, and line 1 has 3"),
        ("0.5,1.5\n3.5,nan\n", "line 2: element [1][1] is NaN"),
        ("0.5\n-inf\n", "line 2: element [1] is NaN or infinite"),
        ("0.5,1.5,2.5\n3.5,,4.5\n", "line 2 has nothing in column 2"),
        ("0.5,1.5\n3.5,x\n", "line 2: `x` is not a number"),
        ("1,200\n3,400\n", "delimiter=\"comma\""),
        ("0,1\n0.5,1.5\n2.5,3.5\n", "may be a heading or a row"),
        ("", "it has no numbers"),
        (&"1\n".repeat(1_000_001), "more than 1000000 numbers"),
    ] {
        let error = loaded("", contents).unwrap_err();
        assert_has(&error, "column 13: ");
        assert_has(&error, why);
    }
    assert_has(&lns("eval --f 4 'sum(load(\"none.csv\"))'").refuses(), "cannot read none.csv");
}

#[test]
fn verilog_carries_the_numbers_and_never_has_a_file_opened() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("model")).unwrap();
    scratch.write("model/taps.csv", "0.25\n0.5\n0.125\n");
    scratch.write("model/k.lns", "in x: word[3]\nout y = load('taps.csv') @ x # a filter");
    let generate = "lns gen --f 3 --expr-file model/k.lns";
    assert_has(&scratch.run(&format!("{generate} -o model/taps.csv")).refuses(), "model/taps.csv");
    scratch.run(&format!("{generate} -o k.v")).ok();
    std::fs::rename(scratch.path("model/taps.csv"), scratch.path("taps.csv")).unwrap();
    scratch.write("taps.csv", "9\n9\n9\n");
    assert_has(&scratch.run("lns sim --rtl k.v --cycles 1000").ok(), "pass");

    let verilog = scratch.read("k.v");
    let without = Vec::from_iter(verilog.lines().filter(|line| !line.contains("| load(")));
    scratch.write("k.v", without.join("\n"));
    for command in ["sim", "prove"] {
        assert_has(
            &scratch.run(&format!("lns {command} --rtl k.v")).refuses(),
            "must carry the numbers",
        );
    }
    let given = "prove --rtl k.v --f 3 --expr 'in x: word[3]; out y = load(\"taps.csv\") @ x'";
    assert_has(&scratch.run(&format!("lns {given}")).refuses(), "is none that `lns gen` writes");
}
