//! `lns import`.

use super::Verdict;
use super::output::{or_stdout, warn};
use lns_alu::{Import, Result, check_outputs, write_whole};
use std::path::PathBuf;

/// Write a kernel for a Bayesian network in BIF, or a sum-product network in SPFlow's text
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns import words.spn -o words.lns
  lns import alarm.bif --query HYPOVOLEMIA,LVFAILURE --evidence CVP,PCWP,HRBP,BP -o alarm.lns
  lns fit --expr-file alarm.lns --relative 0.01 --max-cells 3000")]
pub(super) struct Command {
    /// The model, which may be compressed with gzip, or - for stdin
    #[arg(value_name = "FILE")]
    model: PathBuf,
    /// Write the kernel here, not to stdout
    #[arg(short = 'o', value_name = "FILE")]
    path: Option<PathBuf>,
    /// Give each of these variables an output, with its posterior
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    query: Vec<String>,
    /// Make these variables the inputs, in this order [default: all that are not queried]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    evidence: Option<Vec<String>>,
    /// An input of all ones is not observed, and its variable is summed out
    #[arg(long)]
    missing: bool,
}

/// A list may have spaces after its commas, or be empty.
fn names(list: &[String]) -> impl Iterator<Item = &str> {
    list.iter().map(|name| name.trim()).filter(|name| !name.is_empty())
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        check_outputs(self.path.as_deref(), [self.model.as_path()])?;
        let import = Import::new().query(names(&self.query));
        let import = self.evidence.iter().fold(import, |import, all| import.evidence(names(all)));
        let kernel = if self.missing { import.missing() } else { import }.read(&self.model)?;
        warn(kernel.warnings());
        write_whole([(or_stdout(self.path.as_deref()), kernel.source().as_bytes())])?;
        Ok(Verdict::Done)
    }
}
