//! `lns eval`.

use super::Verdict;
use super::arguments::{ExpressionArguments, LayoutFlags};
use super::eval_data;
use super::flags::DesignFlags;
use super::output::{labelled, print, print_json, refuse, remark, warn};
use lns_alu::{Evaluation, Format, Number, Op, PortShape, Program, Result};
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
                program
                    .files()
                    .iter()
                    .chain([path])
                    .chain(&self.expression.expr_file)
                    .map(PathBuf::as_path),
            )?;
            return eval_data::run(&design, &program, &self.layout.file(path), &sink)
                .map(|()| Verdict::Done);
        }
        let result = Evaluation::new(&design, &program, &bound_values(&program, &bindings)?)?;
        warn(&result.warnings);
        if self.json {
            return print_json(&result).map(|()| Verdict::Done);
        }
        let mut rest = &result.outputs[..];
        let titled = |port: PortShape| {
            let elements = rest.split_off(..port.element_count()).unwrap_or_default();
            let lines = match elements {
                [(_, only)] if port.shape.is_empty() => lines(only),
                _ => array_lines(elements),
            };
            [vec![("output", port.name)], lines].concat()
        };
        let mut lines = if result.outputs.is_empty() {
            lines(&result)
        } else {
            program.output_shapes().into_iter().flat_map(titled).collect()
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

/// An array has one line for its values, and one for its worst element.
fn array_lines(elements: &[(String, Evaluation)]) -> Vec<(&'static str, String)> {
    let each = |text: fn(&Evaluation) -> Option<&str>| {
        Vec::from_iter(elements.iter().map(|(_, own)| text(own).unwrap_or("undefined"))).join(", ")
    };
    let errors = elements.iter().filter_map(|(name, own)| Some((name, own.error_ulp?)));
    let worst = errors.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let mut lines = vec![
        ("words", each(|own| Some(&own.hex))),
        ("values", each(|own| Some(&own.decimal))),
        ("exact", each(|own| own.exact_decimal.as_deref())),
    ];
    lines
        .extend(worst.map(|(name, ulps)| ("error", format!("{ulps:+.4} ulp at worst, in {name}"))));
    lines
}

/// A number for each of the program's variables. An array may have all its elements at once, as in
/// `x=1,2,3` or `m=[[1, 2], [3, 4]]`.
fn bound_values(program: &Program, bindings: &[String]) -> Result<Vec<Number>> {
    let quoted = |text: &str| format!("`{:.40}`", text.escape_debug().to_string());
    let (mut given, mut ports) = (HashMap::new(), program.input_shapes());
    ports.retain(|port| !port.shape.is_empty());
    for binding in bindings {
        let Some((name, value)) = binding.split_once('=') else {
            refuse!(
                "{} is not NAME=VALUE: write it like x=1/3, and quote an expression that has spaces",
                quoted(binding)
            );
        };
        let (mut names, mut values) = (vec![name.trim().to_owned()], vec![value]);
        if let Some(port) = ports.iter().find(|port| port.name == names[0]) {
            names = port.element_names().collect();
            values = value.split(',').map(|text| text.trim_matches([' ', '[', ']'])).collect();
            if values.len() != names.len() {
                refuse!(
                    "`{}` has {} elements, and is given {}: list them all, with commas between",
                    port.name,
                    names.len(),
                    values.len()
                );
            }
        }
        for (name, value) in names.into_iter().zip(values) {
            if given.insert(name.clone(), value.parse::<Number>()?).is_some() {
                refuse!("{} has two values: keep one", quoted(&name));
            }
        }
    }
    let value = |name: &String| match (given.remove(name), name.split_once('[')) {
        (Some(number), _) => Ok(number),
        (None, None) => refuse!("`{name}` has no value: add {name}=VALUE after the expression"),
        (None, Some((array, _))) => {
            refuse!(
                "`{name}` has no value: add {array}=1,2,... after the expression, or use --data"
            )
        }
    };
    let numbers = program.variables().iter().map(value).collect::<Result<_>>()?;
    if let Some(name) = given.into_keys().min() {
        refuse!(
            "{} is not an input of the expression: check its spelling, or drop it",
            quoted(&name)
        );
    }
    Ok(numbers)
}
