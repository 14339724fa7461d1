//! `lns prove`.

use super::Verdict;
use super::arguments::time_limit;
use super::flags::UnitFlags;
use super::output::{print, print_json};
use lns_alu::{Proof, ProofReport, Result, write_whole};
use std::path::PathBuf;

/// Show a unit's Verilog right for every input
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns prove --f 10
  lns prove --format signed --f 10 --unit dot --lanes 4 --interface axis
  lns prove --f 10 --rtl lns_alu.v --counterexample fault.txt")]
pub(super) struct Command {
    /// Prove this file in place of fresh output; with no design flags, as its header describes it
    #[arg(long, value_name = "FILE")]
    rtl: Option<PathBuf>,
    /// If there is a fault, write vectors that show it, for `lns sim --vectors`
    #[arg(long, value_name = "FILE")]
    counterexample: Option<PathBuf>,
    /// Give up, with status 2, on a solver run that takes longer
    #[arg(long, value_name = "SECONDS", default_value_t = 600.0)]
    timeout: f64,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: UnitFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let subject = self.flags.subject(self.rtl.as_deref())?;
        let proof = Proof::new().timeout(time_limit(self.timeout)?);
        self.flags.check_outputs(&subject.unit, &[&self.counterexample], &[&self.rtl])?;
        Proof::check(&subject.unit)?;
        let report = proof.run(&subject.core()?)?;

        let text = text(&report, &subject.unit.command("sim"));
        if let Some(path) = self.counterexample.as_deref().filter(|_| !report.proved) {
            write_whole([(path, text.as_bytes())])?;
        }
        if self.json {
            print_json(&report)?
        } else {
            print(&text)?
        }
        Ok(Verdict::of(report.proved))
    }
}

/// A refutation is itself a vector file.
fn text(report: &ProofReport, sim_command: &str) -> String {
    if let (Some(vectors), Some(mismatch)) = (&report.counterexample, &report.mismatch) {
        let remarks = format!(
            "refuted: sha256 {}\n{mismatch}\nto replay: {sim_command} --rtl FILE --vectors THIS_TEXT",
            report.sha256
        );
        return remarks
            .lines()
            .map(|line| format!("# {line}\n"))
            .chain(vectors.iter().map(|line| format!("{line}\n")))
            .collect();
    }
    let list = |items: Vec<&str>| {
        items.into_iter().map(|item| format!("  - {item}\n")).collect::<String>()
    };
    let claims = list(report.claims.iter().map(String::as_str).collect());
    let trusted = list(report.trusted.into());
    let in_words = |label: &String| match label.as_str() {
        "tables" => "the size and method in the header's `tables` line",
        _ => "the header's `absolute` line, for which this interval is too long to try every input",
    };
    let unchecked = match report.unchecked.is_empty() {
        true => String::new(),
        false => format!("not checked:\n{}", list(report.unchecked.iter().map(in_words).collect())),
    };
    format!("proved: sha256 {}\n{claims}{unchecked}trusted:\n{trusted}", report.sha256)
}
