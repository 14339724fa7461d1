//! Whole tables, from the model and from the Verilog, against checksums made with other arithmetic.

use crate::support::*;
use lns_alu::{Format, Op, Rounding};

/// The last nonzero difference, the sum and the weighted sum.
type Checksums = [u64; 3];

fn expected(row: &[String]) -> Checksums {
    [3, 4, 5].map(|column| row[column].parse().unwrap())
}

fn printed(row: &[String]) -> Checksums {
    let table =
        lns(&format!("table {} {} --round {}", row[1], base_flag(base(&row[0])), row[2])).ok();
    table.lines().skip(1).fold([0; 3], |[last, sum, weighted], line| {
        let fields: Vec<&str> = line.split(',').collect();
        let z: u64 = fields[0].parse().unwrap();
        let size = fields[2].parse::<i64>().unwrap().unsigned_abs();
        [if size > 0 { z } else { last }, sum + size, weighted + z * size]
    })
}

/// Proves a design with both tables, and holds the Verilog's own outputs against the checksums.
fn assert_verilog_matches(base_text: &str, format: &str, rounding: &str) {
    let flags = format!("{} --format {format} --round {rounding}", base_flag(base(base_text)));
    let report = lns(&format!("prove {flags} --ops mul,div,add,sub,sqrt --json")).json(0);
    let rows = data_rows("checksums.csv");
    for (lane, op) in ["add", "sub"].into_iter().enumerate() {
        let row = rows.iter().find(|row| row[..3] == [base_text, op, rounding]).unwrap();
        let swept = &report["gaussian"][lane];
        let found = ["last_nonzero", "sum", "weighted_sum"].map(|key| swept[key].as_u64().unwrap());
        assert_eq!(found, expected(row), "{flags} {op}");
    }
}

#[test]
fn printed_tables_match_the_checksums() {
    let mut rows = data_rows("checksums.csv");
    rows.retain(|row| base(&row[0]).precision() <= 14);
    assert_eq!(rows.len(), 56);
    for row in rows {
        assert_eq!(printed(&row), expected(&row), "{row:?}");
    }
}

#[test]
#[ignore = "slow"]
fn the_verilog_matches_the_checksums() {
    assert_verilog_matches("101/100", "level2", "nearest");
    assert_verilog_matches("14", "xlns", "truncate");
}

#[test]
fn the_model_decides_the_hard_cases() {
    for (column, rounding) in [(2, Rounding::Truncate), (3, Rounding::Nearest)] {
        let model = model(design("23", Format::Signed).rounding(rounding));
        for row in data_rows("hard-cases.csv") {
            let op = if row[0] == "add" { Op::Add } else { Op::Sub };
            let smaller = finite(&model, false, -row[1].parse::<i64>().unwrap());
            let result = model.apply(op, finite(&model, false, 0), smaller).word;
            assert_eq!(log_of(&model, result).to_string(), row[column], "{row:?}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn single_precision_is_proved_and_matches_the_checksums() {
    assert_verilog_matches("23", "signed", "nearest");
    assert_verilog_matches("23", "level2", "truncate");
    assert_verilog_matches("12500001/12500000", "level2", "truncate");
    assert_verilog_matches("12500001/12500000", "xlns", "nearest");
}

#[test]
#[ignore = "slow"]
fn middle_precisions_are_proved_and_match_the_checksums() {
    assert_verilog_matches("16", "signed", "nearest");
    assert_verilog_matches("20", "xlns", "truncate");
}

#[test]
#[ignore = "slow"]
fn single_precision_verilog_gets_the_hard_cases() {
    let scratch = Scratch::new();
    let field = |text: &str| text.parse::<i32>().unwrap() & i32::MAX;
    let vector = |row: &Vec<String>| {
        let op = if row[0] == "add" { 2 } else { 3 };
        format!("{op} 0 {:x} {:x}\n", field(&format!("-{}", row[1])), field(&row[3]))
    };
    scratch.write("hard.txt", data_rows("hard-cases.csv").iter().map(vector).collect::<String>());
    assert_has(&scratch.run("lns sim --format signed --f 23 --vectors hard.txt").ok(), "pass");
}
