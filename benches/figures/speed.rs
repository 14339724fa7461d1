//! How long the commands take.

use crate::measure::{run, typical, word};
use crate::{Result, Table, row};
use lns_alu::{Base, BigRational, Flags, Simulation};
use std::time::Instant;

pub fn speeds() -> Result<Table> {
    let mut table = vec![row(["work", "seconds", "MB"])];
    for line in ["lns gen --f 10", "cargo run --quiet -- gen --f 10", "lns gen --f 16"] {
        table.push(typical(line)?.row(&format!("`{line}`")));
    }
    for terms in [10_000, 100_000] {
        let file = tempfile::NamedTempFile::new_in("target")?;
        let sum: Vec<String> = (0..terms).map(|index| format!("x{index}")).collect();
        std::fs::write(&file, sum.join(" + "))?;
        let name = file.path().file_name().unwrap_or_default().display();
        let measured = typical(&format!("lns tol --f 10 --file target/{name}"))?;
        table.push(measured.row(&format!("`lns tol --f 10` on a sum of {terms} terms")));
    }
    table.push(row([
        "`Base::floor_log` at 12500001/12500000, 10^-30 above a power, 1000 times",
        &floor_log()?,
        "",
    ]));
    let line = "lns fit --file examples/expressions/gravity.lns --range m=0.1..10 --range x,y,z=-8..8 --absolute 0.01";
    table.push(run(line)?.checked()?.row("`lns fit` on gravity.lns"));
    on_data(&mut table)?;
    Ok(table)
}

/// Rows for the commands that read a file of seeded noise.
fn on_data(table: &mut Table) -> Result<()> {
    let (folder, mut random) = (tempfile::tempdir()?, fastrand::Rng::with_seed(1));
    let mut file = |name: &str, columns: &[String], rows: usize| {
        let mut row = |_| {
            Vec::from_iter(columns.iter().map(|_| format!("{:.6}", random.f64() - 0.5))).join(",")
        };
        let lines = [columns.join(",")].into_iter().chain((0..rows).map(&mut row));
        std::fs::write(folder.path().join(name), Vec::from_iter(lines).join("\n"))?;
        word(folder.path().join(name))
    };
    let sound = file("sound.csv", &["x".into()], 48_000)?;
    let line = format!("lns fit --file examples/kernels/compressor.lns --snr 50 --data {sound}");
    table.push(typical(&line)?.row("`lns fit --snr 50` on compressor.lns, with 48,000 samples"));
    let names = Vec::from_iter((0..50).map(|column| format!("x{column}")));
    let wide = file("wide.csv", &names, 5000)?;
    let line = format!("lns eval --format signed --f 10 {} --data {wide}", names.join("+"));
    table.push(typical(&line)?.row("`lns eval --data` on 50 columns of 5,000 rows"));
    Ok(())
}

/// The share of `lns gen` that its check of the finished circuit takes.
pub fn self_check() -> Result<Table> {
    let (mut shares, mut longest) = (Vec::new(), 0.0_f64);
    for flags in [
        "--f 10",
        "--format signed --f 10 --interface axis",
        "--format signed --f 3 --width 8 --unit dot --lanes 16",
        "--format signed --f 10 --expr-file examples/expressions/softmax.lns",
        "--format signed --f 11 --width 18 --round faithful --expr-file examples/kernels/normalise.lns",
        "--format signed --f 10 --round faithful --expr-file examples/kernels/luma.lns",
        "--format signed --f 8 --round faithful --expr-file examples/kernels/gravity.lns",
        "--format signed --f 4 --width 12 --expr-file examples/kernels/requantise.lns",
        "--format signed --f 10 --expr-file examples/kernels/determinant.lns --interval 5",
        "--format signed --f 10 --expr-file examples/kernels/compressor.lns",
        "--format signed --f 10 --expr-file examples/kernels/lowpass.lns --interval 128",
    ] {
        let unit = Flags::parse(flags.split(' '))?.unit()?;
        let check = |_| Ok(Simulation::sample_circuit(&unit, Simulation::SELF_CHECKED, 1)?.seconds);
        let mut checks = (0..5).map(check).collect::<Result<Vec<f64>>>()?;
        checks.sort_by(f64::total_cmp);
        let (check, whole) = (checks[2], typical(&format!("lns gen {flags}"))?.seconds);
        shares.push(100.0 * check / whole);
        longest = longest.max(1e3 * check);
    }
    shares.sort_by(f64::total_cmp);
    let count = shares.len();
    let figures =
        [shares[count / 2], shares[count - 1], longest].map(|figure| format!("{figure:.1}"));
    Ok(vec![
        row(["units", "median share, %", "greatest share, %", "longest check, ms"]),
        [&[count.to_string()], &figures[..]].concat(),
    ])
}

fn without_folders(flags: &str) -> String {
    flags.replace("examples/expressions/", "").replace("examples/kernels/", "")
}

pub fn simulation() -> Result<Table> {
    let mut table = vec![row(["command", "million cycles a second"])];
    for line in ["lns sim --f 10", "lns sim --format signed --f 10"] {
        let report = run(&format!("{line} --cycles 20000000 --json"))?.json()?;
        let (cycles, seconds) =
            report["cycles"].as_f64().zip(report["seconds"].as_f64()).ok_or("sim gave no rate")?;
        table.push(row([&format!("`{line}`"), &format!("{:.1}", cycles / seconds / 1e6)]));
    }
    Ok(table)
}

pub fn proofs() -> Result<Table> {
    let mut table = vec![row(["unit", "seconds", "MB"])];
    for flags in [
        "--f 10",
        "--format signed --f 10 --interface axis",
        "--format signed --f 23",
        "--format signed --f 10 --unit from-float --float binary16",
        "--format signed --f 23 --unit to-float --float binary32",
        "--format signed --f 10 --round faithful --expr-file examples/expressions/softmax.lns",
        "--format signed --f 3 --width 8 --unit dot --lanes 16",
        "--format xlns --f 7 --unit dot",
        "--format signed --f 11 --width 18 --round faithful --expr-file examples/kernels/normalise.lns",
        "--format signed --f 10 --round faithful --expr-file examples/kernels/luma.lns",
        "--format signed --f 8 --round faithful --expr-file examples/kernels/gravity.lns",
        "--format signed --f 10 --expr-file examples/kernels/lowpass.lns --interval 128",
    ] {
        let measured = run(&format!("lns prove {flags}"))?.checked()?;
        table.push(measured.row(&format!("`{}`", without_folders(flags))));
    }
    Ok(table)
}

/// A value this close to a power of the base takes the bignum path.
fn floor_log() -> Result<String> {
    let base: Base = "12500001/12500000".parse()?;
    let nudge = BigRational::from_integer(10.into()).pow(-30);
    let value = base.exact_power(20).ok_or("the power is small")? + nudge;
    let start = Instant::now();
    for _ in 0..1000 {
        assert_eq!(base.floor_log(std::hint::black_box(&value))?, 20);
    }
    Ok(format!("{:.3}", start.elapsed().as_secs_f64()))
}

pub fn python() -> Result<Table> {
    with_package(RIVAL_PACKAGES, "benches/arrays.py")
}

pub fn python_kernels() -> Result<Table> {
    with_package(RIVAL_PACKAGES, "benches/kernel_runs.py")
}

pub fn products() -> Result<Table> {
    with_package(RIVAL_PACKAGES, "benches/products.py")
}

pub fn networks() -> Result<Table> {
    with_package(TORCH, "benches/networks.py")
}

/// A Python environment's folder, and the file of what it needs.
type Environment = (&'static str, &'static str);
const RIVAL_PACKAGES: Environment = ("target/venv-bench", "benches/requirements.txt");
const TORCH: Environment = ("target/venv-torch", "testbench/requirements-torch.txt");

/// Runs a script with the Python package, built afresh.
fn with_package((folder, requirements): Environment, script: &str) -> Result<Table> {
    run(&format!("python3 -m venv {folder}"))?.checked()?;
    run(&format!("{folder}/bin/pip install -r {requirements}"))?.checked()?;
    run(&format!("{folder}/bin/pip install --no-deps --force-reinstall ."))?.checked()?;
    printed_table(&format!("{folder}/bin/python {script}"))
}

/// The table that a command prints, with `|` between its cells.
pub fn printed_table(line: &str) -> Result<Table> {
    let rows = run(line)?.checked()?.stdout;
    Ok(rows.lines().map(|line| line.split('|').map(String::from).collect()).collect())
}
