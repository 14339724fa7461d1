//! `lns gen`.

use super::Verdict;
use super::flags::WrittenUnitFlags;
use super::output::or_stdout;
use lns_alu::{Result, write_whole};
use std::path::PathBuf;

/// Write Verilog for an ALU, a dot unit, a converter, an expression or a kernel
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns gen --f 10 > lns_alu.v
  lns gen --format signed --f 10 --round faithful -o alu.v --manifest alu.json
  lns gen --format signed --f 10 --unit from-float --float binary16 --name to_lns
  lns gen --format signed --f 10 --unit dot --lanes 4 --window=-24..11 --name dot
  lns gen --f 10 --expr 'sqrt(x*x + y*y)' --interface axis --name norm")]
pub(super) struct Command {
    /// Write the Verilog here, not to stdout
    #[arg(short = 'o', value_name = "FILE")]
    path: Option<PathBuf>,
    /// Also write the settings, ports, latency and table size as JSON
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// Also write a self-checking testbench in plain Verilog
    #[arg(long, value_name = "FILE")]
    testbench: Option<PathBuf>,
    /// Also draw an expression's or kernel's graph, with each step's share of the error
    #[arg(long, value_name = "FILE.svg")]
    diagram: Option<PathBuf>,
    #[command(flatten)]
    flags: WrittenUnitFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let subject = self.flags.subject(None)?;
        let path = self.flags.output_path(&self.path)?;
        self.flags.check_outputs(
            &subject.unit,
            &[&path, &self.manifest, &self.testbench, &self.diagram],
            &[],
        )?;
        let diagram = self
            .diagram
            .as_deref()
            .map(|path| subject.unit.diagram().map(|svg| (path, svg)))
            .transpose()?;
        let core = subject.core()?;
        let manifest = self.manifest.as_deref().map(|path| (path, core.manifest()));
        let testbench = self.testbench.as_deref().map(|path| (path, core.testbench()));
        let extras = manifest
            .iter()
            .chain(&testbench)
            .chain(&diagram)
            .map(|(path, text)| (*path, text.as_bytes()));
        write_whole(extras.chain([(or_stdout(path.as_deref()), core.verilog().as_bytes())]))?;
        Ok(Verdict::Done)
    }
}
