//! Area, clock rate and table size.

use crate::measure::{run, word};
use crate::{Result, Table, row};
use std::path::Path;

const FAITHFUL_SINGLE: &str = "--format signed --f 23 --round faithful --max-error 0.72";

pub fn header() -> Vec<String> {
    row([
        "design",
        "cells",
        "block RAMs",
        "DSPs",
        "MHz",
        "latency",
        "table bits",
        "worst error",
        "generation, s",
        "MB",
    ])
}

/// A design that is too large has a row too, with as much as is known.
pub fn figures(label: String, flags: &str, synthesis: &str) -> Result<Vec<String>> {
    let generated = run(&format!("lns gen {flags} -o /dev/null --manifest -"))?;
    if let Some((_, size)) = generated.stderr.split_once("words (") {
        let bits = size.split(' ').next().unwrap_or_default();
        return Ok(row([&label, "too large to build", "", "", "", "", bits, "", "", ""]));
    }
    let generation = generated.row(&label).split_off(1);
    let manifest = generated.json()?;
    let synthesised = run(&format!("lns synth {flags} {synthesis} --json"))?;
    let [cells, block_rams, dsps, mhz] = if synthesised.stderr.contains("does not fit") {
        ["does not fit", "", "", ""].map(String::from)
    } else {
        let found = synthesised.json()?;
        let mhz =
            found["mhz"].as_f64().map_or("not placed".into(), |mhz| format!("{:.0}", mhz.floor()));
        [
            found["cells"].to_string(),
            found["block_rams"].to_string(),
            found["dsps"].to_string(),
            mhz,
        ]
    };
    let worst = manifest["worst_error"].as_f64().ok_or("the manifest has no worst error")?;
    let [latency, bits] = ["latency", "table_bits"].map(|key| manifest[key].to_string());
    Ok([
        vec![label, cells, block_rams, dsps, mhz, latency, bits, format!("{worst:.4}")],
        generation,
    ]
    .concat())
}

pub const ICE40: &str = "--target ice40 --seeds 3";
/// A change of names or of wrapper moves a clock rate as a seed does, so the rates that the README
/// quotes rest on more placements.
const MANY_SEEDS: &str = "--target ice40 --seeds 15";

pub fn ice40() -> Result<Table> {
    let mut table = vec![header()];
    for flags in [
        "--f 10",
        "--format signed --f 10",
        "--format signed --f 10 --round faithful",
        "--format xlns --f 7",
        FAITHFUL_SINGLE,
    ] {
        table.push(figures(format!("`{flags}`"), flags, MANY_SEEDS)?);
        table.push(figures(
            "with `--table direct`".into(),
            &format!("{flags} --table direct"),
            ICE40,
        )?);
    }
    Ok(table)
}

pub fn single_precision() -> Result<Table> {
    let mut table = vec![header()];
    for (flags, target) in [
        ("--f 23", "ecp5"),
        ("--base 12500001/12500000 --width 32", "ecp5"),
        ("--format signed --f 23", "ecp5"),
        (FAITHFUL_SINGLE, "ecp5"),
        (FAITHFUL_SINGLE, "xc7"),
    ] {
        let flags = format!("{flags} --tune {target}");
        let seeds = if target == "ecp5" { "--seeds 3" } else { "" };
        table.push(figures(format!("`{flags}`"), &flags, &format!("--target {target} {seeds}"))?);
    }
    Ok(table)
}

pub fn standard_cells(liberty: &Path) -> Result<Table> {
    let mut table = vec![row(["design", "latency", "µm²", "MHz"])];
    for flags in [
        "--format xlns --f 7",
        "--format signed --f 10 --round faithful",
        "--format signed --f 10",
        FAITHFUL_SINGLE,
    ] {
        for latency in ["--latency 1", "--latency 2", ""] {
            let target = format!("--tune asic --target asic --liberty {}", word(liberty)?);
            let found = run(&format!("lns synth {flags} {latency} {target} --json"))?.json()?;
            let (area, mhz) =
                found["area"].as_f64().zip(found["mhz"].as_f64()).ok_or("install OpenSTA")?;
            table.push(vec![
                format!("`{flags}`"),
                found["latency"].to_string(),
                format!("{area:.0}"),
                format!("{mhz:.0}"),
            ]);
        }
    }
    Ok(table)
}

pub fn units() -> Result<Table> {
    let mut table = vec![header()];
    for flags in [
        "--f 10 --expr-file examples/expressions/exp.lns",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/fir.lns",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/norm.lns",
        "--format signed --f 10 --unit from-float --float binary16",
        "--format signed --f 10 --unit to-float --float binary16",
        "--format signed --f 10 --unit from-fixed --fixed s16/15",
        "--format signed --f 10 --unit to-fixed --fixed s16/15",
        "--format signed --f 10 --interface axis",
        "--format signed --f 10 --ops mul,div,add,sub,sqrt,min,max,less",
        "--format signed --f 10 --expr x^-1.5",
        "--format signed --f 10 --expr exp2(x)",
        "--format signed --f 10 --expr log2(x)",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/softmax.lns",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/gravity.lns",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/gravity.lns --range m=0.1..10 --range x,y,z=-8..8 --narrow",
    ] {
        table.push(figures(
            format!("`{}`", flags.replace("examples/expressions/", "")),
            flags,
            ICE40,
        )?);
    }
    Ok(table)
}

pub fn kernels() -> Result<Table> {
    let mut table = vec![header()];
    for (name, flags) in [
        ("luma", "--f 10 --round faithful"),
        ("requantise", "--f 4 --width 12"),
        ("determinant", "--f 10 --interval 5"),
        ("compressor", "--f 10 --interval 128"),
    ] {
        let all = format!("--format signed {flags} --expr-file examples/kernels/{name}.lns");
        table.push(figures(format!("`{name}.lns {flags}`"), &all, ICE40)?);
    }
    Ok(table)
}

pub fn dot() -> Result<Table> {
    let mut table = vec![header()];
    for flags in [
        "--f 3 --width 8",
        "--f 3 --width 8 --lanes 16",
        "--f 3 --width 8 --lanes 16 --window=-10..6 --max-terms 128",
        "--f 10 --window=-24..11",
    ] {
        let unit = format!("--format signed --unit dot {flags}");
        table.push(figures(
            format!("`{flags} --output fixed`"),
            &format!("{unit} --output fixed"),
            ICE40,
        )?);
        table.push(figures("with `--output word`".into(), &unit, ICE40)?);
    }
    Ok(table)
}
