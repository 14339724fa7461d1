//! Measures every figure in the docs, and rewrites their tables and plots.
//!
//! `cargo bench` does all sections; `cargo bench -- speed plots` does those named. Some need a path,
//! given as `liberty=FILE`, `fpcore=FOLDER` or `models=FOLDER`.

mod fixed_point;
mod growth;
mod hardware;
mod jobs;
mod large;
mod measure;
mod models;
mod plots;
mod rival_words;
mod rivals;
mod speed;
mod tightness;

use Section::{Alone, Given, GivenAll};
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
/// A heading, then the rows.
type Table = Vec<Vec<String>>;

enum Section {
    Alone(fn() -> Result<Table>),
    /// The setting that gives its path.
    Given(&'static str, fn(&Path) -> Result<Table>),
    /// The settings that give its paths.
    GivenAll(&'static [&'static str], fn(&[&Path]) -> Result<Table>),
}

const PATH_SETTINGS: [&str; 3] = ["liberty", "fpcore", "models"];

/// Each with the page that has its table.
const SECTIONS: [(&str, &str, Section); 25] = [
    ("ice40", "performance", Alone(hardware::ice40)),
    ("single", "performance", Alone(hardware::single_precision)),
    ("asic", "performance", Given("liberty", hardware::standard_cells)),
    ("units", "performance", Alone(hardware::units)),
    ("jobs", "performance", Alone(hardware::kernels)),
    ("large", "performance", Alone(large::sizes)),
    ("estimates", "error-bounds", Alone(large::estimates)),
    ("dot", "performance", Alone(hardware::dot)),
    ("plots", "performance", Alone(plots::draw)),
    ("fixed", "comparison", Given("liberty", fixed_point::compare)),
    ("rivals", "comparison", Given("liberty", rivals::compare)),
    ("models", "comparison", GivenAll(&["models", "liberty"], models::compare)),
    ("flows", "models", GivenAll(&["models"], models::flows)),
    ("filters", "loops", Alone(tightness::filters)),
    ("networks", "networks", Alone(speed::networks)),
    ("speed", "performance", Alone(speed::speeds)),
    ("self-check", "performance", Alone(speed::self_check)),
    ("sim", "performance", Alone(speed::simulation)),
    ("proofs", "performance", Alone(speed::proofs)),
    ("python", "performance", Alone(speed::python)),
    ("products", "performance", Alone(speed::products)),
    ("growth", "performance", Alone(growth::growth)),
    ("scaling", "performance", Alone(large::scaling)),
    ("python-kernels", "performance", Alone(speed::python_kernels)),
    ("kernels", "error-bounds", Given("fpcore", tightness::kernels)),
];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, report, program, rest @ ..] = &arguments[..]
        && flag == measure::LAUNCH
    {
        return measure::launch(report, program, rest);
    }
    std::env::set_current_dir(env!("CARGO_MANIFEST_DIR"))?;
    let (flags, words): (Vec<String>, Vec<String>) =
        arguments.into_iter().partition(|word| word.starts_with('-'));
    // `cargo test --all-targets` runs this too, and must leave the docs alone.
    if !flags.iter().any(|flag| flag == "--bench") {
        return Ok(());
    }
    let path = |setting: &str| {
        words
            .iter()
            .find_map(|word| Some(Path::new(word.strip_prefix(setting)?.strip_prefix('=')?)))
    };
    let is_path = |word: &str| {
        word.split_once('=').is_some_and(|(setting, _)| PATH_SETTINGS.contains(&setting))
    };
    let names: Vec<&str> = words.iter().map(String::as_str).filter(|word| !is_path(word)).collect();
    let known = SECTIONS.map(|section| section.0);
    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("no section is called {name}: choose from {}", known.join(", ")).into());
    }
    let is_wanted = |name: &str| names.is_empty() || names.contains(&name);
    for (name, page, section) in SECTIONS.into_iter().filter(|section| is_wanted(section.0)) {
        let settings = match &section {
            Alone(_) => &[],
            Given(setting, _) => std::slice::from_ref(setting),
            GivenAll(settings, _) => *settings,
        };
        match settings.iter().find(|setting| path(setting).is_none()) {
            Some(setting) if names.is_empty() => {
                eprintln!("{name} is left as it was: add {setting}=PATH to measure it");
                continue;
            }
            Some(setting) => return Err(format!("{name} needs {setting}=PATH").into()),
            None => {}
        }
        let paths = Vec::from_iter(settings.iter().filter_map(|setting| path(setting)));
        let table = markdown(match section {
            Alone(measure) => measure()?,
            Given(_, measure) => measure(paths[0])?,
            GivenAll(_, measure) => measure(&paths)?,
        });
        println!("{table}");
        replace_section(Path::new(&format!("docs/{page}.md")), name, &table)?;
    }
    Ok(())
}

fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

fn markdown(mut table: Table) -> String {
    table.insert(1, vec!["---".into(); table[0].len()]);
    table.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect()
}

fn replace_section(page: &Path, name: &str, table: &str) -> Result<()> {
    let text = std::fs::read_to_string(page)?;
    let (opening, closing) = (format!("<!-- {name} -->\n"), format!("<!-- /{name} -->"));
    let missing = || format!("{} has lost the marks around its {name} table", page.display());
    let (before, rest) = text.split_once(&opening).ok_or_else(missing)?;
    let (_, after) = rest.split_once(&closing).ok_or_else(missing)?;
    Ok(std::fs::write(page, format!("{before}{opening}{table}{closing}{after}"))?)
}
