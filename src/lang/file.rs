//! Programs in files, which may be FPCore.

use super::{Constants, Program, check_length, fpcore};
use crate::data::{Source, Text};
use crate::support::error::{Result, in_file, refuse};
use std::path::Path;

impl Program {
    /// Reads a program from a text file, or from stdin for `-`. The file may be FPCore with one core,
    /// whose ranges then hold wherever [`Assumptions`](crate::Assumptions) give none.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &Constants::new())
    }

    /// Reads a program in which `constants` give some names their values.
    pub fn read_with(path: impl AsRef<Path>, constants: &Constants) -> Result<Self> {
        let path = path.as_ref();
        // Standard input and a pipe are in no folder of the user's.
        let folder = path.parent().filter(|_| path.is_file() && !path.starts_with("/dev"));
        with_text(path, |text, is_fpcore| match is_fpcore {
            true if constants.is_empty() => fpcore::read(text, None),
            true => refuse!("FPCore takes no constants: drop them"),
            false => Self::expanded(text, constants, folder.or(Some(Path::new("")))),
        })
    }

    /// Reads the core of an FPCore file that has this `:name`, or else this number from 1.
    pub fn read_core(path: impl AsRef<Path>, name: &str) -> Result<Self> {
        with_text(path.as_ref(), |text, is_fpcore| match is_fpcore {
            true => fpcore::read(text, Some(name)),
            false => refuse!("--core is for FPCore files, and this is none: drop it"),
        })
    }

    /// The names of the cores in an FPCore file.
    pub fn core_names(path: impl AsRef<Path>) -> Result<Vec<String>> {
        with_text(path.as_ref(), |text, _| fpcore::names(text))
    }
}

/// Gives `read` a file's text, and whether that is FPCore.
fn with_text<T>(path: &Path, read: impl FnOnce(&str, bool) -> Result<T>) -> Result<T> {
    let source = Source::open(path)?;
    let read = || {
        let text = Text::new(&source)?.whole()?;
        check_length(text.trim_end())?;
        let is_named_so = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("fpcore"));
        read(text.trim_end(), is_named_so || fpcore::is_fpcore(&text))
    };
    read().map_err(in_file(path))
}
