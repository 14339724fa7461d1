//! `lns eval`.

use super::files::{print, print_json, remark};
use super::flags::{DesignFlags, ExpressionArguments};
use super::{Verdict, labelled};
use crate::check::hex;
use crate::design::Op;
use crate::error::{Result, quoted, refuse};
use crate::exact::{Number, ratio_to_decimal};
use crate::expr::Program;
use crate::model::{Model, Reference, Value};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::collections::HashMap;

const DIGITS: u32 = 12;
/// A longer exact value is shown only in decimal.
const MOST_FRACTION_BITS: u64 = 256;

/// Run an expression on the golden model
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns eval --f 10 'x*x/2 + x + 1' x=1/3
  lns eval --format signed --f 10 'sqrt(a*a + b*b) - 5' a=3 b=-4")]
pub(super) struct Command {
    #[command(flatten)]
    expression: ExpressionArguments,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    design: DesignFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let (program, bindings) = self.expression.read()?;
        let design = self.design.design(&program.ops())?;
        program.check_ops(&design)?;
        let numbers = bound_values(&program, &bindings)?;
        let is_negative = |number: &Number| {
            *number == Number::NegativeInfinity
                || matches!(number, Number::Finite(value) if value.is_negative())
        };
        if let Some(index) = numbers.iter().position(is_negative).filter(|_| !design.is_signed()) {
            refuse!(
                "level2 holds only positive numbers, and `{}` is negative: use --format signed",
                program.variables()[index]
            );
        }
        let model =
            if program.has_sums() { Model::new(&design)? } else { Model::for_conversions(&design) };
        let outcome = model.run_numbers(&program, &numbers)?;
        let reference = Reference::of(&model, &program, &numbers)?;

        if !design.is_signed() && program.ops().contains(&Op::Sub) {
            remark("note: in level2, x - y is |x - y|: for signs, use --format signed");
        }
        let value = model.to_decimal(outcome.word, DIGITS);
        let log = if let Value::Finite { log, .. } = model.decode(outcome.word) {
            Some(log)
        } else {
            None
        };
        let exact = reference.value.as_ref();
        let decimal = exact.map(|exact| ratio_to_decimal(exact, DIGITS));
        let is_short = |exact: &&BigRational| {
            exact.numer().bits() + exact.denom().bits() <= MOST_FRACTION_BITS
        };
        let fraction =
            exact.filter(|_| reference.is_exact).filter(is_short).map(BigRational::to_string);
        let error = exact.and_then(|exact| error(&model, outcome.word, exact));
        if self.json {
            print_json(&serde_json::json!({
                "word": outcome.word,
                "hex": hex(outcome.word, design.width()),
                "log": log,
                "flag": outcome.flag.map(|flag| flag.to_string()),
                "value": model.to_f64(outcome.word),
                "decimal": value,
                "exact": exact.and_then(ToPrimitive::to_f64),
                "exact_decimal": decimal,
                "exact_fraction": fraction,
                "error_ulp": error.map(|error| error.0),
                "relative_error": error.map(|error| error.1),
            }))?;
            return Ok(Verdict::Done);
        }
        let word = hex(outcome.word, design.width())
            + &log.map_or(String::new(), |log| format!(" (k = {log})"));
        let exact = match (fraction, decimal) {
            (Some(fraction), Some(decimal)) if fraction != decimal => {
                format!("{decimal} ({fraction})")
            }
            (_, decimal) => decimal.unwrap_or("undefined, or too large to work out".into()),
        };
        let mut lines = vec![("word", word), ("value", value), ("exact", exact)];
        lines.extend(error.map(|(ulps, relative)| {
            ("error", format!("{ulps:+.4} ulp, {relative:+.3e} relative"))
        }));
        lines.extend(outcome.flag.map(|flag| ("flag", flag.to_string())));
        print(&labelled(&lines))?;
        Ok(Verdict::Done)
    }
}

/// A number for each of the program's variables.
fn bound_values(program: &Program, bindings: &[String]) -> Result<Vec<Number>> {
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

/// The word less the exact value: in ulps of their magnitudes, and relative to the exact value.
fn error(model: &Model, word: u32, exact: &BigRational) -> Option<(f64, f64)> {
    let base = model.design().base();
    match model.decode(word) {
        Value::Zero if exact.is_zero() => Some((0.0, 0.0)),
        Value::Finite { negative, log } if !exact.is_zero() && negative == exact.is_negative() => {
            if base.exact_log(&exact.abs()) == Some(log) {
                return Some((0.0, 0.0));
            }
            let relative = model
                .to_rational(word, 128)
                .and_then(|value| (value / exact - BigRational::one()).to_f64())?;
            Some((log as f64 - base.estimate_log(&exact.abs()), relative))
        }
        _ => None,
    }
}
