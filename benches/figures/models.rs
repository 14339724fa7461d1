//! Probabilistic models against a bare float. Both have the same tables and steps, and go through the
//! same synthesis.

use crate::measure::{LNS, run, word};
use crate::plots::{COLOURS, SIZE, captioned_chart, draw_legend};
use crate::{Result, Table, row};
use lns_alu::{Core, Figures, Flags, Import, Program, StoredVerilog, Synthesis, Target};
use plotters::prelude::*;
use std::path::Path;

const ALARM_EVIDENCE: &str = "CVP PCWP HRBP BP HISTORY HREKG HRSAT EXPCO2 MINVOL PAP PRESS SAO2";
const HEPAR_EVIDENCE: &str =
    "fatigue itching jaundice ascites edema spleen spiders palms bilirubin albumin ast alt";

/// A file, any evidence, and the width at which no step underflows at F = 10.
const MODELS: [(&str, &str, u32); 4] = [
    ("NIPS5.spn", "", 18),
    ("NIPS10.spn", "", 19),
    ("NLTCS_200.spn", "", 18),
    ("hepar2.bif", HEPAR_EVIDENCE, 18),
];
const PAIR_HMM: &str = "examples/kernels/pair_hmm.lns";

/// One design on each chip. It has no figures on an iCE40 that it does not fit.
struct Sizes {
    ice40: Option<Figures>,
    area: f64,
    xc7: Figures,
}

/// A job's products for each sum, and the size of LNS over that of the float.
struct Point {
    name: String,
    products_per_sum: f64,
    ratios: [Option<f64>; 2],
}

fn imported(folder: &Path, file: &str, queries: &str, evidence: &str) -> Result<Program> {
    let import = Import::new().query(queries.split_whitespace());
    let import = if evidence.is_empty() { import } else { import.evidence(evidence.split(' ')) };
    Ok(import.read(folder.join(file))?)
}

/// The product of a sum-product network and a copy of it that has other variables.
fn doubled(network: &str) -> Result<Program> {
    let (tree, names) = network.rsplit_once('#').ok_or("it names no variables")?;
    let names = Vec::from_iter(names.trim().split(';'));
    let renamed =
        |tree: String, name: &&str| tree.replace(&format!("({name}|"), &format!("({name}2|"));
    let copy = names.iter().fold(tree.replace("Node_", "Node_100"), renamed);
    let [first, second] = [tree, &copy].map(|tree| tree.split(' ').next().unwrap_or_default());
    let (old, new) = (names.join(";"), names.join("2;"));
    let both = format!(
        "ProductNode_999 ProductNode({first}, {second}){{\n{tree}{copy}}}\n# {old};{new}2\n"
    );
    Ok(Import::new().parse(&both)?)
}

pub fn compare(paths: &[&Path]) -> Result<Table> {
    let (models, liberty, folder) = (paths[0], paths[1], tempfile::tempdir()?);
    let mut jobs = Vec::new();
    for (file, evidence, width) in MODELS {
        let kernel = imported(models, file, "", evidence)?.source().to_owned();
        jobs.push((&file[..file.len() - 4], kernel, format!("--format signed --width {width}")));
    }
    let twice = doubled(&std::fs::read_to_string(models.join("NIPS10.spn"))?)?;
    jobs.insert(2, ("NIPS10 twice", twice.source().into(), "--format signed --width 20".into()));
    jobs.push((
        "pair_hmm",
        std::fs::read_to_string(PAIR_HMM)?,
        "--format level2 --width 18 --narrow".into(),
    ));

    let heading = ["job", "products : sums", "numbers", "worst error", "sky130, µm²", "cells"];
    let mut table =
        vec![[row(heading), row(["block RAMs", "MHz", "xc7 LUTs", "xc7 DSPs"])].concat()];
    let mut points = Vec::new();
    for (name, kernel, flags) in jobs {
        let file = folder.path().join("kernel.lns");
        std::fs::write(&file, kernel)?;
        let (rows, point) =
            measured(name, &file, &format!("{flags} --f 10 --round faithful"), liberty)?;
        // A run takes long, and a later model may fail.
        rows.iter().for_each(|row| eprintln!("{}", row.join(" | ")));
        table.extend(rows);
        points.push(point);
    }
    plot(&points)?;
    Ok(table)
}

fn measured(
    name: &str,
    file: &Path,
    flags: &str,
    liberty: &Path,
) -> Result<([Vec<String>; 2], Point)> {
    let folder = file.parent().ok_or("it is in a folder")?;
    let script =
        format!("python3 benches/float_rival.py {} {} {}", word(LNS)?, word(file)?, word(folder)?);
    let float = run(&format!("{script} {flags}"))?.json()?;
    let unit =
        |flags: &str| Flags::parse(flags.split(' '))?.with("expr-file", file.display()).unit();
    let own = |chip: &str| {
        let latency = if chip == "asic" { " --latency 1" } else { "" };
        Ok(unit(&format!("{flags} --tune {chip}{latency}"))?.generate()?)
    };
    // A unit with words as wide as the float's has its ports.
    let ports = unit(&format!("--format signed --f 4 --width {}", float["width"]))?;
    let rival =
        |chip: &str| Ok(StoredVerilog::read(folder.join(format!("{chip}.v")))?.as_core(&ports)?);
    let (lns, other) = (Sizes::of(own, liberty)?, Sizes::of(rival, liberty)?);

    let core = own("asic")?;
    let [products, sums] = ["mul", "add"]
        .map(|kind| core.operators().find(|own| own.0 == kind).map_or(0, |own| own.1));
    let error = |field: &str| format!("{:.2}%", 100.0 * float[field].as_f64().unwrap_or(f64::NAN));
    let opening = [format!("`{name}`"), format!("{products} : {sums}")];
    let numbers = [
        format!("LNS, {} bits", core.unit().design().width()),
        format!("float, M = {}", float["fraction_bits"]),
    ];
    let rows = [
        [&opening[..], &[numbers[0].clone(), error("lns_error")], &lns.cells()].concat(),
        [&row(["", ""])[..], &[numbers[1].clone(), error("float_error")], &other.cells()].concat(),
    ];
    let in_cells = lns.ice40.zip(other.ice40).map(|(a, b)| a.cells as f64 / b.cells as f64);
    let products_per_sum = products as f64 / sums as f64;
    Ok((
        rows,
        Point {
            name: name.into(),
            products_per_sum,
            ratios: [Some(lns.area / other.area), in_cells],
        },
    ))
}

impl Sizes {
    fn of(core: impl Fn(&str) -> Result<Core>, liberty: &Path) -> Result<Self> {
        let ice40 = match Synthesis::new().seeds(3).run(&core("ice40")?) {
            Err(error) if error.to_string().contains("does not fit") => None,
            placed => Some(placed?),
        };
        let in_cells =
            Synthesis::new().target(Target::Asic).liberty(liberty).run(&core("asic")?)?;
        let xc7 = Synthesis::new().target(Target::Xc7).run(&core("xc7")?)?;
        Ok(Self { ice40, area: in_cells.area.ok_or("it has no area")?, xc7 })
    }

    fn cells(&self) -> Vec<String> {
        let ice40 = self.ice40.as_ref().map_or(row(["does not fit", "", ""]), |placed| {
            let mhz = placed.mhz.unwrap_or(0.0).floor();
            vec![placed.cells.to_string(), placed.block_rams.to_string(), mhz.to_string()]
        });
        [
            vec![format!("{:.0}", self.area)],
            ice40,
            vec![self.xc7.cells.to_string(), self.xc7.dsps.to_string()],
        ]
        .concat()
    }
}

fn plot(points: &[Point]) -> Result<()> {
    let area = SVGBackend::new("docs/models.svg", SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = captioned_chart(&area, "LNS against a bare float, at a like error")
        .build_cartesian_2d(0.0..10.0, 0.0..1.6)?;
    let mut mesh = chart.configure_mesh();
    mesh.light_line_style(TRANSPARENT)
        .x_desc("products for each sum")
        .y_desc("size of LNS / size of the float")
        .draw()?;
    let tie = BLACK.mix(0.1).filled();
    chart
        .draw_series([Rectangle::new([(0.0, 0.9), (10.0, 1.1)], tie)])?
        .label("a tie")
        .legend(move |(x, y)| Rectangle::new([(x - 5, y - 5), (x + 5, y + 5)], tie));
    for (series, (label, colour)) in
        ["sky130 area", "iCE40 cells"].into_iter().zip(COLOURS).enumerate()
    {
        let mark = |(index, point): (usize, &Point)| {
            // Neighbours in the table lie close together, so their names take turns above and below.
            let name = Text::new(
                if series == 0 { point.name.clone() } else { String::new() },
                (7, if index % 2 == 0 { -16 } else { 4 }),
                ("sans-serif", 13),
            );
            let place = EmptyElement::at((point.products_per_sum, point.ratios[series]?));
            Some(place + Circle::new((0, 0), 4, colour.filled()) + name)
        };
        chart
            .draw_series(points.iter().enumerate().filter_map(mark))?
            .label(label)
            .legend(move |at| Circle::new(at, 4, colour.filled()));
    }
    draw_legend(&mut chart)?;
    Ok(area.present()?)
}

/// Each model from its file to a proof, as a user would take it there.
pub fn flows(paths: &[&Path]) -> Result<Table> {
    let (models, folder) = (paths[0], tempfile::tempdir()?);
    let heading = ["model", "`fit` gives", "bound", "cells", "block RAMs", "MHz"];
    let mut table =
        vec![[row(heading), row(["`import`, `fit` and `gen`, s", "`prove`, s"])].concat()];
    let [kernel, verilog] = ["kernel.lns", "kernel.v"].map(|name| word(folder.path().join(name)));
    let (kernel, verilog) = (kernel?, verilog?);
    let asked = |queries: &str, evidence: &str| {
        format!("--query {queries} --evidence {}", evidence.replace(' ', ","))
    };
    let chip = "--max-cells 3000 --max-block-rams 32";
    for (file, options, limits) in [
        ("NIPS10.spn", String::new(), ""),
        ("NLTCS_200.spn", String::new(), ""),
        ("alarm.bif", asked("HYPOVOLEMIA,LVFAILURE", ALARM_EVIDENCE), chip),
        ("hepar2.bif", asked("Cirrhosis,PBC", HEPAR_EVIDENCE), chip),
    ] {
        let import =
            run(&format!("lns import {} {options} -o {kernel}", word(models.join(file))?))?
                .checked()?;
        let fit = run(&format!("lns fit --expr-file {kernel} --relative 0.01 {limits} --json"))?;
        let seconds = import.seconds + fit.seconds;
        let found = fit.json()?;
        let words = found["flags"].as_array().ok_or("no design will do")?.iter();
        let flags = Vec::from_iter(words.filter_map(|word| word.as_str())).join(" ");
        let flags = format!("{flags} --interval {}", found["interval"]);
        let design = format!("{flags} --expr-file {kernel}");
        let seconds = seconds + run(&format!("lns gen {design} -o {verilog}"))?.checked()?.seconds;
        let proof = run(&format!("lns prove --rtl {verilog}"))?.checked()?;
        let placed = run(&format!("lns synth {design} --seeds 3 --json"))?.json()?;
        table.push(vec![
            format!("`{file}`"),
            format!(
                "`{}`",
                flags.replace("--format signed ", "").replace(" --max-block-rams 32", "")
            ),
            format!("{:.2}%", 100.0 * found["relative"].as_f64().unwrap_or(f64::NAN)),
            placed["cells"].to_string(),
            placed["block_rams"].to_string(),
            placed["mhz"].as_f64().unwrap_or(0.0).floor().to_string(),
            format!("{seconds:.1}"),
            format!("{:.0}", proof.seconds),
        ]);
    }
    Ok(table)
}
