//! `lns convert`.

use super::Verdict;
use super::column::ColumnFlags;
use super::files::{check_outputs, in_file, json_text, or_stdout, read_text, remark, write_all};
use super::flags::DesignFlags;
use crate::error::{Result, quoted, refuse};
use crate::model::{Flag, Model, Outcome};
use rayon::prelude::*;
use serde_json::json;
use std::path::PathBuf;

/// A number is printed with this many digits, far more than F = 23 resolves.
const DIGITS: u32 = 17;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Target {
    /// From a column of numbers to a $readmemh file
    #[value(alias = "hex")]
    Words,
    /// From a $readmemh file to a column of numbers
    #[value(alias = "decimal")]
    Numbers,
}

/// Turn a column of numbers into a $readmemh file, or back
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns convert --format signed --f 10 taps.csv -o taps.hex
  lns convert --format signed --f 10 --to numbers results.hex")]
pub(super) struct Command {
    /// The file to read, or - for stdin
    #[arg(value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Which way to convert
    #[arg(long, default_value = "words")]
    to: Target,
    /// Write here, not to stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write JSON: the words or numbers, and the counts
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    column: ColumnFlags,
    #[command(flatten)]
    design: DesignFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let model = Model::for_conversions(&self.design.design(&[])?);
        check_outputs(&[self.output.as_deref()], &[Some(&self.input)])?;
        let text = read_text(&self.input)?;
        let converted = if self.to == Target::Words {
            self.to_words(&model, &text)
        } else {
            self.to_numbers(&model, &text)
        };
        let (output, summary) = converted.map_err(in_file(&self.input))?;
        write_all(&[(or_stdout(self.output.as_deref()), output.as_bytes())])?;
        remark(&summary);
        Ok(Verdict::Done)
    }

    fn to_words(&self, model: &Model, text: &str) -> Result<(String, String)> {
        let column = self.column.read(text)?;
        let outcomes: Vec<Outcome> =
            column.numbers.into_par_iter().map(|number| model.encode(number)).collect();
        let count = |flag| outcomes.iter().filter(|outcome| outcome.flag == Some(flag)).count();
        let [invalid, overflow, underflow] =
            [Flag::Invalid, Flag::Overflow, Flag::Underflow].map(count);
        let (values, clipped) = (outcomes.len(), overflow + underflow);
        let mut summary = format!(
            "{values} values: {clipped} clipped ({overflow} overflow, {underflow} underflow), {invalid} invalid"
        );
        if let Some(last) = column.skipped.last() {
            summary += &format!("; the text up to line {last} was taken for a heading");
        }
        if invalid > 0 && !model.design().is_signed() {
            summary += "; for negative numbers, use --format signed";
        }
        let digits = model.design().width().div_ceil(4) as usize;
        let words = outcomes.iter().map(|outcome| format!("{:0digits$x}", outcome.word));
        let output = if self.json {
            let words: Vec<String> = words.collect();
            json_text(
                &json!({"values": values, "clipped": clipped, "overflow": overflow, "underflow": underflow, "invalid": invalid, "words": words}),
            )
        } else {
            words.map(|word| word + "\n").collect()
        };
        Ok((output, summary))
    }

    fn to_numbers(&self, model: &Model, text: &str) -> Result<(String, String)> {
        let words = memory_words(text, model.design().width())?;
        let numbers: Vec<String> =
            words.into_par_iter().map(|word| model.to_round_trip_decimal(word, DIGITS)).collect();
        let summary = format!("{} values", numbers.len());
        let output = if self.json {
            json_text(&json!({"values": numbers.len(), "numbers": numbers}))
        } else {
            numbers.join("\n") + "\n"
        };
        Ok((output, summary))
    }
}

/// The words of a `$readmemh` file whose addresses, if it has any, leave no gaps.
fn memory_words(text: &str, width: u32) -> Result<Vec<u32>> {
    let mut words = Vec::new();
    let (mut rest, mut line) = (text, 1);
    while let Some(letter) = rest.chars().next() {
        let is_gap = |letter: char| letter.is_whitespace() || ",;\"".contains(letter);
        let length = if rest.starts_with("/*") {
            let Some(end) = rest.find("*/") else {
                refuse!("line {line}: this comment never ends: add */")
            };
            end + 2
        } else if rest.starts_with("//") || letter == '#' {
            rest.find('\n').unwrap_or(rest.len())
        } else if is_gap(letter) {
            letter.len_utf8()
        } else {
            let length = rest
                .char_indices()
                .skip(1)
                .find(|&(_, letter)| is_gap(letter) || "/#".contains(letter))
                .map_or(rest.len(), |found| found.0);
            let token = rest[..length].to_ascii_lowercase().replace('_', "");
            let digits = token.strip_prefix('@').or(token.strip_prefix("0x")).unwrap_or(&token);
            match u64::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+')) {
                Some(address) if letter == '@' && address == words.len() as u64 => {}
                Some(_) if letter == '@' => refuse!(
                    "line {line}: the address {} skips or repeats words: list them in order",
                    quoted(&token)
                ),
                Some(word) if word >> width == 0 => words.push(word as u32),
                _ => refuse!(
                    "line {line}: {} is not a {width}-bit hex word: mend it, or check the design flags and --to",
                    quoted(&token)
                ),
            }
            length
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    if words.is_empty() {
        refuse!("it has no words: give hex words, one to a line");
    }
    Ok(words)
}
