//! `lns fit`.

use super::Verdict;
use super::arguments::ExpressionArguments;
use super::flags::FitFlags;
use super::output::{labelled, print, print_json, warn};
use lns_alu::{Candidate, Cost, FitReport, Result};

/// The command names a longer kernel's file, as it would be too long to read.
const MAX_SHOWN_EXPRESSION: usize = 600;
/// So does that in the JSON, if Linux would not pass it to a program.
const MAX_ARGUMENT: usize = 128 << 10;

/// Find the cheapest design that is certified to meet an error budget. The status is 1 if none will
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns fit 'x - x^3/6' --range x=-1..1 --absolute 1e-3
  lns fit 'sqrt(x*x + y*y)' --range x,y=0.1..100 --relative 0.01 --tune asic
  lns fit --expr-file compressor.lns --data speech.wav --snr 50 --interval 64
  lns fit --expr-file softmax.lns --absolute 0.01 --max-cells 5000 --max-block-rams 30")]
pub(super) struct Command {
    #[command(flatten)]
    expression: ExpressionArguments,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: FitFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let (program, values) = self.expression.read()?;
        let flags = values.iter().fold(self.flags.0, |flags, value| flags.with("range", value));
        let report = flags.fit(&program)?;
        warn(&report.format_warnings);
        let kind =
            ["absolute", "snr"].into_iter().find(|kind| flags.has(kind)).unwrap_or("relative");
        let (mut text, mut json) = (described(&report, kind), report.report());
        let inline = format!("--expr '{program}'");
        let is_long = !program.files().is_empty() || inline.len() > MAX_SHOWN_EXPRESSION;
        if let Some(by_file) =
            self.expression.by_file().filter(|_| is_long && !flags.has("reorder"))
        {
            text = text.replacen(&inline, &by_file, 1);
            if let Some(command) = json["command"].as_str().filter(|_| inline.len() > MAX_ARGUMENT)
            {
                json["command"] = command.replacen(&inline, &by_file, 1).into();
            }
        }
        if self.json { print_json(&json) } else { print(&text) }?;
        Ok(Verdict::of(report.best.is_some()))
    }
}

fn described(report: &FitReport, kind: &'static str) -> String {
    let mut lines = Vec::from_iter(report.obstacle.clone().map(|why| ("no design", why)));
    if let Some(best) = &report.best {
        let cost = best.cost;
        lines.extend([
            ("command", best.unit.command("gen")),
            (
                kind,
                shown(best, kind)
                    + &match &best.proviso {
                        _ if kind == "snr" => " on this data: measured, and not certified".into(),
                        Some(proviso) => format!(" at most for all inputs, {proviso}"),
                        None => " at most, with no overflow".to_owned(),
                    },
            ),
            ("estimate", format!("{} {}{}", cost.logic, cost.unit, blocks(cost))),
        ]);
    }
    let paced = report.best.iter().filter(|best| best.interval > 1);
    lines.extend(paced.map(|best| ("interval", format!("{} cycles", best.interval))));
    labelled(&lines) + &runners_up(report, kind)
}

fn shown(candidate: &Candidate, kind: &str) -> String {
    if kind == "snr" {
        format!("{:.1} dB", -20.0 * candidate.error.log10())
    } else {
        format!("{:.3e}", candidate.error)
    }
}

fn blocks(cost: Cost) -> String {
    let part = |(count, what): (u64, &str)| match count {
        0 => String::new(),
        1 => format!(", 1 {what}"),
        _ => format!(", {count} {what}s"),
    };
    [(cost.block_rams, "block RAM"), (cost.dsps, "DSP")].map(part).concat()
}

fn runners_up(report: &FitReport, kind: &str) -> String {
    let row = |candidate: &Candidate| {
        let cost = candidate.cost;
        let change = report.best.as_ref().map_or(String::new(), |best| {
            format!("{:+.0}%", 100.0 * (cost.total as f64 / best.cost.total.max(1) as f64 - 1.0))
        });
        [
            shown(candidate, kind),
            if report.is_met_by(candidate) { "met" } else { "missed" }.into(),
            change,
            format!("{}{}", cost.logic, blocks(cost)),
            candidate.flags().join(" "),
        ]
    };
    let heading = [kind, "budget", "cost", "estimate", "runner-up"].map(String::from);
    let rows: Vec<[String; 5]> =
        [heading].into_iter().chain(report.runners_up.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &[String; 5]| {
        let cells = (0..4).map(|column| format!("{:1$}  ", row[column], width(column)));
        format!("{}{}\n", cells.collect::<String>(), row[4])
    };
    if rows.len() == 1 {
        String::new()
    } else {
        "\n".to_owned() + &rows.iter().map(line).collect::<String>()
    }
}
