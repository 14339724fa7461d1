//! Liberty cell libraries: reads any number, leaves out the cells that must not be used, and joins the
//! rest, since Yosys 0.23 maps to one library and has no `-dont_use`.

mod source;
mod syntax;

use crate::support::error::{Error, Result, in_file, quoted, refuse};
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use syntax::Statement;

/// Cells that are for power domains or for test, and are no logic.
const NEVER_USED_IF: [&str; 3] = ["dont_use", "is_isolation_cell", "is_level_shifter"];
/// sky130 marks only some of those.
const NEVER_USED_NAMES: [&str; 3] = ["*lpflow_*", "*probe_*", "*probec_*"];
/// Each with the default that Liberty gives it, if it has one.
const UNITS: [(&str, Option<&str>); 2] =
    [("time_unit", Some("1ns")), ("capacitive_load_unit", None)];

/// The usable cells, with no wire load.
pub(crate) struct Cells {
    /// Each library on its own, for timing.
    pub libraries: Vec<String>,
    /// All as one library, for mapping.
    pub joined: String,
    /// There is one for each pattern that matches no cell.
    pub warnings: Vec<String>,
}

impl Cells {
    pub fn read(paths: &[PathBuf], dont_use: &[String]) -> Result<Self> {
        let texts = paths.iter().map(|path| source::text(path)).collect::<Result<Vec<_>>>()?;
        let mut libraries = Vec::new();
        for (path, text) in paths.iter().zip(&texts) {
            let found = syntax::parse(text).map_err(in_file(path))?;
            let found = Vec::from_iter(found.into_iter().filter(|group| group.name == "library"));
            if found.iter().all(|library| library.children("cell").next().is_none()) {
                refuse!(
                    "{} has no library of cells: give --liberty a Liberty text file, such as cells.lib",
                    path.display()
                );
            }
            libraries.extend(found);
        }
        require_compatible(&libraries)?;

        let patterns = dont_use.iter().map(String::as_str).chain(NEVER_USED_NAMES).map(pattern);
        let patterns = patterns.collect::<Result<Vec<_>>>()?;
        let cells = || libraries.iter().flat_map(|library| library.children("cell"));
        let unmatched = patterns[..dont_use.len()]
            .iter()
            .filter(|pattern| !cells().any(|cell| pattern.matches(cell.value)));
        let warning = |pattern: &glob::Pattern| {
            format!(
                "--dont-use {} matches no cell's whole name: try * around it",
                quoted(pattern.as_str())
            )
        };
        let warnings = unmatched.map(warning).collect();
        let is_kept = |part: &Statement| match part.name {
            "cell" => {
                let has_mark = |mark| part.children(mark).any(|mark| mark.value == "true");
                !NEVER_USED_IF.into_iter().any(has_mark)
                    && !patterns.iter().any(|pattern| pattern.matches(part.value))
            }
            name => !name.contains("wire_load"),
        };
        libraries.iter_mut().for_each(|library| library.body.retain(is_kept));
        let alone = libraries.iter().map(|library| joined(std::slice::from_ref(library)));
        Ok(Self { libraries: alone.collect(), joined: joined(&libraries), warnings })
    }
}

fn pattern(text: &str) -> Result<glob::Pattern> {
    glob::Pattern::new(text).map_err(|error| {
        Error::Input(format!("--dont-use {} is no pattern: {}", quoted(text), error.msg))
    })
}

fn require_compatible(libraries: &[Statement]) -> Result<()> {
    let mut owners = HashMap::new();
    for (index, library) in libraries.iter().enumerate() {
        let name = quoted(library.value);
        for (unit, default) in UNITS {
            let of = |library: &Statement| {
                library
                    .children(unit)
                    .next()
                    .map(|stated| stated.value)
                    .or(default)
                    .map(syntax::unit)
            };
            if of(library).zip(of(&libraries[0])).is_some_and(|(own, first)| own != first) {
                let first = quoted(libraries[0].value);
                refuse!(
                    "the libraries {first} and {name} differ in {unit}: give those of one family"
                );
            }
        }
        for cell in library.children("cell") {
            if let Some(other) = owners.insert(cell.value, index).filter(|&other| other != index) {
                refuse!(
                    "the cell {} is in the libraries {} and {name}: give each library once, at one corner",
                    quoted(cell.value),
                    quoted(libraries[other].value)
                );
            }
        }
    }
    Ok(())
}

/// The first library, with the cells of the rest and the templates of their tables.
fn joined(libraries: &[Statement]) -> String {
    let is_template = |part: &Statement| part.name.ends_with("_template");
    let (mut head, mut cells) = (String::new(), String::new());
    for (index, library) in libraries.iter().enumerate() {
        // Two libraries may give one name to different templates.
        let templates = library.body.iter().filter(|part| index > 0 && is_template(part));
        let renamed: HashSet<&str> = templates.map(|template| template.value).collect();
        let suffix = format!("_library{index}");
        for part in &library.body {
            match part.name {
                "cell" => part.write(&mut cells, &renamed, &suffix),
                _ if index == 0 || is_template(part) => part.write(&mut head, &renamed, &suffix),
                _ => {}
            }
        }
    }
    format!("library (\"{}\") {{\n{head}{cells}}}\n", libraries[0].value)
}
