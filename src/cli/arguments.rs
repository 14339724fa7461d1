//! The command's own arguments that several subcommands share.

use super::output::{refuse, warn};
use clap::Args;
use lns_alu::{Delimiter, NumberFile, Program, Result};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args, Debug)]
#[command(next_help_heading = "The file's shape, where it could be read in two ways")]
pub(super) struct LayoutFlags {
    /// The column to read, by number from 1 or by heading, if there are several
    #[arg(long, value_name = "N|HEADING")]
    column: Option<String>,
    /// Commas in numbers are decimal marks, as in 0,5
    #[arg(long)]
    pub decimal_comma: bool,
    /// What parts the cells: comma, semicolon, tab or space
    #[arg(long, value_name = "NAME")]
    delimiter: Option<Delimiter>,
    /// This many lines come before the first value
    #[arg(long, value_name = "N")]
    heading_lines: Option<usize>,
    /// A .coe file's binary or hex values are two's complement of this many bits
    #[arg(long, value_name = "N")]
    coe_bits: Option<u32>,
}

impl LayoutFlags {
    pub fn is_given(&self) -> bool {
        let numbers = (self.heading_lines, self.coe_bits);
        self.column.is_some()
            || self.decimal_comma
            || self.delimiter.is_some()
            || numbers != (None, None)
    }

    pub fn file(&self, path: &Path) -> NumberFile {
        let file = self.column.iter().fold(NumberFile::new(path), NumberFile::column);
        let file = self.delimiter.into_iter().fold(file, NumberFile::delimiter);
        let file = self.heading_lines.into_iter().fold(file, NumberFile::heading_lines);
        let file = self.coe_bits.into_iter().fold(file, NumberFile::coe_bits);
        if self.decimal_comma { file.decimal_comma() } else { file }
    }
}

pub(super) fn time_limit(seconds: f64) -> Result<Duration> {
    if !(seconds > 0.0 && seconds <= 1e7) {
        refuse!("--timeout {seconds} is out of range: give seconds above 0 and up to 10000000");
    }
    Ok(Duration::from_secs_f64(seconds))
}

/// An expression as the first argument or in a file, and `NAME=VALUE` arguments after it.
#[derive(Args, Debug)]
pub(super) struct ExpressionArguments {
    /// The expression, such as 'x*x/2 + 1'
    #[arg(value_name = "EXPR", required_unless_present = "expr_file", allow_hyphen_values = true)]
    expr: Option<String>,
    /// Values of variables, such as x=1/3
    #[arg(value_name = "NAME=VALUE")]
    values: Vec<String>,
    /// Read the expression from a file, which may be FPCore, or from stdin for -
    #[arg(long, visible_alias = "file", value_name = "FILE")]
    pub expr_file: Option<PathBuf>,
    /// The core of an FPCore file that has several
    #[arg(long, value_name = "NAME", requires = "expr_file")]
    core: Option<String>,
}

impl ExpressionArguments {
    /// The flags that read the same program again, if it is in a file.
    pub fn by_file(&self) -> Option<String> {
        let path = self.expr_file.as_ref().filter(|path| path.is_file())?.to_string_lossy();
        let core = self.core.iter().flat_map(|name| ["--core", name]);
        shlex::try_join(["--expr-file", &path].into_iter().chain(core)).ok()
    }
    pub fn read(&self) -> Result<(Program, Vec<String>)> {
        // An expression may start with a minus, so a mistyped flag lands here.
        if let Some(flag) = self.expr.as_ref().filter(|text| text.starts_with("--")) {
            refuse!(
                "`{:.40}` is not a flag of this command: see --help",
                flag.escape_debug().to_string()
            );
        }
        let (program, values) = match &self.expr_file {
            Some(path) => {
                let core = self.core.as_ref();
                let program =
                    core.map_or_else(|| Program::read(path), |name| Program::read_core(path, name));
                (program?, self.expr.iter().chain(&self.values).cloned().collect())
            }
            None => (self.expr.as_deref().unwrap_or_default().parse()?, self.values.clone()),
        };
        warn(program.warnings());
        Ok((program, values))
    }
}
