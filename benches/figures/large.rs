//! Large kernels: their sizes, how well those are estimated, and how the software's time grows.

use crate::hardware::{ICE40, figures, header};
use crate::measure::{run, typical, word};
use crate::{Result, Table, row};
use lns_alu::{Flags, Program};
use std::path::Path;
use std::time::Instant;

const LARGE: [(&str, &str); 4] = [
    ("digits", "--f 6 --width 12 --interval 2600"),
    ("hmm", "--f 6 --width 12 --interval 128"),
    ("bank", "--f 10 --round faithful --interval 8"),
    ("fir", "--f 10 --round faithful --interval 4096"),
];
const LAYER: &str = "--format signed --f 6 --width 12";

fn example((name, flags): (&str, &str)) -> String {
    format!("--format signed {flags} --expr-file examples/kernels/{name}.lns")
}

pub fn sizes() -> Result<Table> {
    let mut table = vec![[header(), row(["`prove`, s", "MB"])].concat()];
    for design @ (name, flags) in LARGE {
        let proof = run(&format!("lns prove {}", example(design)))?.checked()?.row("").split_off(1);
        table.push(
            [figures(format!("`{name}.lns {flags}`"), &example(design), ICE40)?, proof].concat(),
        );
    }
    Ok(table)
}

/// The estimate of `lns fit` over the placed cells, less one.
pub fn estimates() -> Result<Table> {
    let others = [
        ("luma", "--f 10 --round faithful"),
        ("requantise", "--f 4 --width 12"),
        ("normalise", "--f 11 --width 18 --round faithful"),
        ("gravity", "--f 8 --round faithful"),
        ("determinant", "--f 10 --interval 5"),
        ("compressor", "--f 10 --interval 128"),
        ("lowpass", "--f 10 --interval 128"),
        ("biquads", "--f 10 --round faithful --interval 64"),
    ];
    let (mut names, mut errors) = (Vec::new(), Vec::new());
    for design in others.into_iter().chain(LARGE) {
        let flags = example(design);
        let estimate = Flags::parse(flags.split(' '))?.unit()?.estimate()?.logic as f64;
        let placed = run(&format!("lns synth {flags} --json"))?.json()?["cells"].as_f64();
        names.push(design.0.into());
        let percent = 100.0 * (estimate / placed.ok_or("it has no cells")? - 1.0);
        errors.push(format!("{:+}%", percent.round() as i64));
    }
    Ok(vec![names, errors])
}

/// A square layer of seeded weights, with about 2 `side`^2 steps. Gives its flags.
fn layer(folder: &Path, side: usize) -> Result<String> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut weight =
        |_| format!("{:.4}", (0.01 + 0.2 * random.f64()) * f64::from(random.i8(0..2) * 2 - 1));
    let rows =
        Vec::from_iter((0..side).map(|_| Vec::from_iter((0..side).map(&mut weight)).join(",")));
    std::fs::write(folder.join("weights.csv"), rows.join("\n"))?;
    let source = format!("in x: u5/0[{side}]\nout label = argmax(load('weights.csv') @ x)");
    std::fs::write(folder.join("layer.lns"), source)?;
    Ok(format!("{LAYER} --expr-file {}", word(folder.join("layer.lns"))?))
}

pub fn scaling() -> Result<Table> {
    let (folder, mut table) = (tempfile::tempdir()?, vec![row(["work", "seconds", "MB"])]);
    for side in [31, 100, 313] {
        let flags = layer(folder.path(), side)?;
        let steps = Program::read(folder.path().join("layer.lns"))?.step_count();
        let paced = format!("{flags} --interval {}", side * side + side);
        let generated = run(&format!("lns gen {paced} -o /dev/null"))?.checked()?;
        table.push(generated.row(&format!("`gen`, {steps} steps")));
        let label = |what: &str| format!("{what}, {steps} steps");
        table.push(match side {
            313 => run(&format!("lns gen {flags}"))?.row(&label("`gen` refuses an interval of 1")),
            _ => run(&format!("lns prove {paced}"))?.checked()?.row(&label("`prove`")),
        });
    }
    layer(folder.path(), 223)?;
    let start = Instant::now();
    let steps = Program::read(folder.path().join("layer.lns"))?.step_count();
    let seconds = format!("{:.3}", start.elapsed().as_secs_f64());
    table.push(row([&format!("`Program::read` loads and expands {steps} steps"), &seconds, ""]));

    const IMAGES: usize = 20_000;
    let (mut random, images) = (fastrand::Rng::with_seed(1), folder.path().join("images.csv"));
    let mut image = |_| Vec::from_iter((0..64).map(|_| random.u8(..=16).to_string())).join(" ");
    let heading = Vec::from_iter((0..64).map(|pixel| format!("x[{pixel}]"))).join(" ");
    std::fs::write(
        &images,
        heading + "\n" + &Vec::from_iter((0..IMAGES).map(&mut image)).join("\n"),
    )?;
    let digits = "examples/kernels/digits.lns";
    let millions = Program::read(digits)?.step_count() * IMAGES / 1_000_000;
    let line = format!(
        "env RAYON_NUM_THREADS=1 {} eval {LAYER} --expr-file {digits} --data {}",
        word(crate::measure::LNS)?,
        word(&images)?
    );
    table.push(
        typical(&line)?.row(&format!(
            "`eval --data` runs {millions} million steps of digits.lns, on one core"
        )),
    );
    Ok(table)
}
