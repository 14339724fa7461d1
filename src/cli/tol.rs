//! `lns tol`.

use super::Verdict;
use super::arguments::ExpressionArguments;
use super::flags::AnalysisFlags;
use super::output::{labelled, print, print_json, warn};
use lns_alu::{Analysis, Result};

/// Past this many steps, the text shows only those with the largest shares.
const MAX_ROWS: usize = 60;

/// Certify an expression's error bound. The status is 1 if it has none
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns tol 'x*x*x/6 + x*x/2 + x + 1' --reorder
  lns tol --f 10 'x - y' --range x=2..3 --range y=0.5..1
  lns tol --format signed --f 10 'x*x - y' --range x=-2..2 --range y=0..1 --absolute")]
pub(super) struct Command {
    #[command(flatten)]
    expression: ExpressionArguments,
    /// Bound |result - true| too, through cancellation. Every input needs a range
    #[arg(long)]
    absolute: bool,
    /// Report as JSON, with every step
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: AnalysisFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let (program, values) = self.expression.read()?;
        let flags = values.iter().fold(self.flags.0, |flags, value| flags.with("range", value));
        let flags = if self.absolute { flags.with("absolute", "") } else { flags };
        let (program, analysis) = flags.analyse(&program)?;
        warn(analysis.format_warnings());
        if self.json {
            print_json(&analysis.report(&program))?;
        } else {
            let mut lines = analysis.summary();
            lines.extend(searches(&analysis).map(|text| ("search", text)));
            lines.extend(flags.has("reorder").then(|| ("reordered", program.to_string())));
            let titled = |(name, own): &(String, Analysis)| format!("\n{name}:{}", table(own));
            let tables = if analysis.outputs.len() > 1 {
                analysis.outputs.iter().map(titled).collect()
            } else {
                table(&analysis)
            };
            print(&(labelled(&lines) + &tables))?;
        }
        let has_tolerance = analysis.tolerance.is_some();
        Ok(Verdict::of(analysis.absolute.map_or(has_tolerance, |error| error.bound.is_some())))
    }
}

/// A line for each bound that may be wider than it need be, or that is the worst error itself.
fn searches(analysis: &Analysis) -> impl Iterator<Item = String> {
    let named = analysis.outputs.iter().map(|(name, own)| (format!("{name}: "), own));
    let unnamed = analysis.outputs.is_empty().then(|| (String::new(), analysis));
    named.chain(unnamed).filter_map(|(prefix, own)| {
        if own.absolute.as_ref().is_some_and(|error| error.is_exhaustive) {
            return Some(format!("{prefix}every input was tried, so the absolute bound is the worst error"));
        }
        // With no absolute bound, its own line says that the search was cut short.
        let bound = match &own.absolute {
            Some(error) => (error.is_cut_short && error.bound.is_some()).then_some("absolute bound"),
            None => own.is_cut_short.then_some("tolerance"),
        };
        Some(format!(
            "{prefix}cut short, so a narrower {} may hold: narrower ranges or fewer inputs let it finish",
            bound?
        ))
    })
}

fn table(analysis: &Analysis) -> String {
    let steps = &analysis.steps;
    let share = |index: usize| {
        analysis.absolute.as_ref().map_or(steps[index].share, |error| error.shares[index])
    };
    let mut shown: Vec<usize> = (0..steps.len()).collect();
    shown.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    shown.truncate(MAX_ROWS);
    shown.sort();
    let tolerance = |index: usize| {
        steps[index].tolerance.map_or("none".into(), |tolerance| tolerance.to_string())
    };
    let width =
        shown.iter().map(|&index| tolerance(index).len()).fold("tolerance".len(), usize::max);
    let mut text = format!("\nshare  {:width$}  step\n", "tolerance");
    for &index in &shown {
        text += &format!(
            "{:4.0}%  {:width$}  {}\n",
            100.0 * share(index) + 0.0,
            tolerance(index),
            steps[index].text
        );
    }
    if shown.len() < steps.len() {
        text += &format!(
            "{} more steps have no larger share: --json lists all\n",
            steps.len() - shown.len()
        );
    }
    text
}
