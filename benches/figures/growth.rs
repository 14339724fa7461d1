//! Large inputs at two sizes, so that growth out of step shows.

use crate::measure::{Measured, run};
use crate::{Result, Table, row};
use std::io::{BufWriter, Write};

const SINGLE: &str = "--format signed --f 23";
type Line = fn(&mut fastrand::Rng) -> String;

pub fn growth() -> Result<Table> {
    let mut table = vec![row([
        "work",
        "seconds",
        "MB",
        "at ten times the size: seconds",
        "MB",
        "kB of Verilog",
    ])];
    let files: [(&str, &str, Line); 5] = [
        ("`0` lines", "", |_| "0".into()),
        ("`nan` lines, with `--column 1`", "--column 1", |_| "nan".into()),
        ("`1e-9999` lines", "", |_| "1e-9999".into()),
        ("19-digit numbers", "", |random| format!("{:.18e}", random.f64())),
        ("words, with `--to numbers`", "--to numbers", |random| format!("{:08x}", random.u32(..))),
    ];
    for (what, flags, line) in files {
        let [small, large] = [4, 40].map(|mebibytes| convert(flags, line, mebibytes << 20));
        table.push(beside(&format!("`convert` at F = 23, 4 MiB of {what}"), small?, large?));
    }
    let [small, large] = [25, 250].map(|inputs| {
        let sum: Vec<String> = (0..inputs).map(|index| format!("x{index}")).collect();
        run(&format!("lns gen --f 10 --expr {}", sum.join("+")))?.checked()
    });
    table.push(beside("`gen --f 10`, a sum of 25 inputs", small?, large?));
    let dot = "gen --format signed --f 10 --unit dot";
    let [small, large] =
        [25, 250].map(|lanes| run(&format!("lns {dot} --lanes {lanes}"))?.checked());
    table.push(beside(&format!("`{dot}`, 25 lanes"), small?, large?));
    Ok(table)
}

/// One row, with the figures for a piece of work and for ten times as much.
fn beside(label: &str, small: Measured, large: Measured) -> Vec<String> {
    let kilobytes = [&small, &large].map(|run| run.stdout.len() / 1000);
    let verilog = if small.stdout.is_empty() {
        String::new()
    } else {
        format!("{}, {}", kilobytes[0], kilobytes[1])
    };
    [small.row(label), large.row(label).split_off(1), vec![verilog]].concat()
}

fn convert(flags: &str, line: Line, size: usize) -> Result<Measured> {
    let file = tempfile::NamedTempFile::new_in("target")?;
    let (mut out, mut random, mut written) =
        (BufWriter::new(&file), fastrand::Rng::with_seed(1), 0);
    while written < size {
        let line = line(&mut random) + "\n";
        out.write_all(line.as_bytes())?;
        written += line.len();
    }
    out.flush()?;
    let name = file.path().file_name().unwrap_or_default().display();
    run(&format!("lns convert {SINGLE} {flags} -o /dev/null target/{name}"))?.checked()
}
