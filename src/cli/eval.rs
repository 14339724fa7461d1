//! `lns eval`.

use super::Verdict;
use super::arguments::{ExpressionArguments, LayoutFlags};
use super::eval_data;
use super::flags::DesignFlags;
use super::output::{labelled, print, print_json, refuse, remark, warn};
use lns_alu::{Evaluation, Format, Number, Op, Program, Result};
use std::collections::HashMap;
use std::path::PathBuf;

/// Run an expression or a kernel on the golden model
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns eval --f 10 'x*x/2 + x + 1' x=1/3
  lns eval --format signed --f 10 'sqrt(a*a + b*b) - 5' a=3 b=-4
  lns eval --format signed --f 10 --expr-file luma.lns --data pixels.csv")]
pub(super) struct Command {
    #[command(flatten)]
    expression: ExpressionArguments,
    /// Run on each row of this table or WAV file, which has a column for each input, and print CSV
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// With --data: write the outputs here, as CSV, or by the name's ending as .npy or .wav
    #[arg(short = 'o', value_name = "FILE", requires = "data")]
    path: Option<PathBuf>,
    /// The samples a second of that WAV file [default: those of --data]
    #[arg(long, value_name = "HZ", requires = "path", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    rate: Option<u32>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    design: DesignFlags,
    #[command(flatten)]
    layout: LayoutFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let (program, bindings) = self.expression.read()?;
        let design = self.design.0.design_with(&program.ops())?;
        match &self.data {
            Some(_) if !bindings.is_empty() => {
                refuse!("--data gives every input its values: drop each NAME=VALUE")
            }
            None if self.layout.is_given() => {
                refuse!("the flags for a file's shape need a file: add --data FILE")
            }
            _ => {}
        }
        if design.format() == Format::Level2 && program.ops().contains(&Op::Sub) {
            remark("note: in level2, x - y is |x - y|: for signs, use --format signed");
        }
        warn(&program.constant_warnings(&design));
        if let Some(path) = &self.data {
            let sink =
                eval_data::Sink { path: self.path.as_deref(), rate: self.rate, is_json: self.json };
            lns_alu::check_outputs(
                sink.path,
                [path.as_path()].into_iter().chain(self.expression.expr_file.as_deref()),
            )?;
            return eval_data::run(&design, &program, &self.layout.file(path), &sink)
                .map(|()| Verdict::Done);
        }
        let result = Evaluation::new(&design, &program, &bound_values(&program, &bindings)?)?;
        warn(&result.warnings);
        if self.json {
            return print_json(&result).map(|()| Verdict::Done);
        }
        let titled = |(name, own): &(String, Evaluation)| {
            [vec![("output", name.clone())], lines(own)].concat()
        };
        let mut lines = if result.outputs.is_empty() {
            lines(&result)
        } else {
            result.outputs.iter().flat_map(titled).collect()
        };
        lines.extend(result.flag.map(|flag| ("flag", flag.to_string())));
        print(&labelled(&lines)).map(|()| Verdict::Done)
    }
}

fn lines(result: &Evaluation) -> Vec<(&'static str, String)> {
    let result = result.clone();
    let word = result.hex + &result.log.map_or(String::new(), |log| format!(" (k = {log})"));
    let exact = match (result.exact_fraction, result.exact_decimal) {
        (Some(fraction), Some(decimal)) if fraction != decimal => {
            format!("{decimal} ({fraction})")
        }
        (_, decimal) => {
            decimal.unwrap_or("undefined, too large, or lost to cancellation in 1,000 bits".into())
        }
    };
    let mut lines = vec![("word", word), ("value", result.decimal), ("exact", exact)];
    let relative =
        result.relative_error.map_or(String::new(), |error| format!(", {error:+.3e} relative"));
    lines.extend(result.error_ulp.map(|ulps| ("error", format!("{ulps:+.4} ulp{relative}"))));
    lines
}

/// A number for each of the program's variables.
fn bound_values(program: &Program, bindings: &[String]) -> Result<Vec<Number>> {
    let quoted = |text: &str| format!("`{:.40}`", text.escape_debug().to_string());
    let mut given = HashMap::new();
    for binding in bindings {
        let Some((name, value)) = binding.split_once('=') else {
            refuse!(
                "{} is not NAME=VALUE: write it like x=1/3, and quote an expression that has spaces",
                quoted(binding)
            );
        };
        if given.insert(name.trim(), value.parse::<Number>()?).is_some() {
            refuse!("{} has two values: keep one", quoted(name));
        }
    }
    let value = |name: &String| match given.remove(name.as_str()) {
        Some(number) => Ok(number),
        None => refuse!("`{name}` has no value: add {name}=VALUE after the expression"),
    };
    let numbers = program.variables().iter().map(value).collect::<Result<_>>()?;
    if let Some(name) = given.into_keys().min() {
        refuse!(
            "{} is not an input of the expression: check its spelling, or drop it",
            quoted(name)
        );
    }
    Ok(numbers)
}
