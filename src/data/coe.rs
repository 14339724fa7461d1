//! Xilinx's .coe files: `keyword = value;` statements, one of which lists the data. The rest of a
//! line after `;` is a comment, unless it is more statements.

use super::cells::trimmed;
use super::{Content, Entry, Layout, Sink, Text, on_line};
use crate::support::error::{Result, quoted, refuse};

const RADIX: [&str; 2] = ["radix", "memory_initialization_radix"];
const DATA: [&str; 3] = ["coefdata", "memory_initialization_vector", "memdata"];
const WIDTH: [&str; 2] = ["coefficient_width", "coef_width"];
const MAX_BITS: u32 = 120;

fn is_one_of(keywords: &[&str], name: &str) -> bool {
    keywords.iter().any(|keyword| trimmed(name).eq_ignore_ascii_case(keyword))
}

/// Whether the text after a `;` is a statement that matters, or leads up to one.
fn has_statement(text: &str) -> bool {
    let is_word = |text: &str| !trimmed(text).contains(char::is_whitespace);
    for part in text.split_inclusive(';') {
        match part.split_once('=') {
            Some((name, _)) if is_one_of(&DATA, name) => return true,
            Some((name, value))
                if is_word(name) && value.strip_suffix(';').is_some_and(is_word) =>
            {
                if is_one_of(&RADIX, name) || is_one_of(&WIDTH, name) {
                    return true;
                }
            }
            _ => break,
        }
    }
    false
}

/// Each piece of a line's code, with the text after its `;` if it has one.
fn pieces(line: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    fn split(text: &str) -> (&str, Option<&str>) {
        text.split_once(';').map_or((text, None), |(code, rest)| (code, Some(rest)))
    }
    std::iter::successors(Some(split(line)), |&(code, rest)| {
        rest.filter(|rest| !trimmed(code).is_empty() && has_statement(rest)).map(split)
    })
}

pub(super) fn is_coe(text: &Text) -> Result<bool> {
    let mut lines = text.lines();
    while let Some((_, line)) = lines.next()? {
        for (code, _) in pieces(line) {
            match code.split_once('=') {
                Some((name, _)) if is_one_of(&RADIX, name) || is_one_of(&DATA, name) => {
                    return Ok(true);
                }
                None if trimmed(code)
                    .starts_with(|letter: char| letter.is_ascii_digit() || letter == '-') =>
                {
                    return Ok(false);
                }
                _ => {}
            }
        }
    }
    Ok(false)
}

enum Part<'a> {
    /// A keyword and its value.
    Setting(&'a str, &'a str),
    /// As much of the list of data as one line has.
    Values(&'a str),
}

fn visit_parts(text: &Text, mut visit: impl FnMut(Part) -> Result<()>) -> Result<()> {
    let (mut is_in_data, mut has_data) = (false, false);
    let mut read = |(mut code, rest): (&str, Option<&str>)| {
        if !is_in_data && !trimmed(code).is_empty() {
            match code.split_once('=') {
                Some((name, value)) if !is_one_of(&DATA, name) => {
                    return visit(Part::Setting(name, trimmed(value)));
                }
                Some((_, values)) if !has_data => {
                    (is_in_data, has_data, code) = (true, true, values)
                }
                Some(_) => refuse!("this is a second list of data: keep one"),
                None => refuse!(
                    "{} is outside the list of data: remove it, or the `;` before it",
                    quoted(trimmed(code))
                ),
            }
        }
        if is_in_data {
            visit(Part::Values(code))?;
            // A line that is only a comment ends nothing.
            is_in_data =
                rest.is_none_or(|rest| trimmed(code).is_empty() && !trimmed(rest).is_empty());
        }
        Ok(())
    };
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next()? {
        pieces(line).try_for_each(&mut read).map_err(on_line(number))?;
    }
    Ok(())
}

pub(super) fn read(
    text: &Text,
    layout: &Layout,
    content: Content,
    sink: &mut Sink,
) -> Result<Vec<String>> {
    layout.require_one_column("a .coe file")?;
    if layout.decimal_comma {
        refuse!("a .coe file parts its values by commas: drop --decimal-comma");
    }
    let mut file = Coe { radix: None, bits: None, layout, content, is_value_due: true };
    // A setting may follow the data that it describes.
    visit_parts(text, |part| match part {
        Part::Setting(name, value) => file.set(name, value),
        Part::Values(_) => Ok(()),
    })?;
    visit_parts(text, |part| match part {
        Part::Setting(..) => Ok(()),
        Part::Values(code) => file.values(code, sink),
    })?;
    let is_unsigned =
        content == Content::Numbers && file.radix != Some(10) && file.bits().is_none();
    Ok(Vec::from_iter(
        is_unsigned
            .then(|| "they were read as unsigned: for two's complement, add --coe-bits".into()),
    ))
}

struct Coe<'a> {
    radix: Option<u32>,
    bits: Option<u32>,
    layout: &'a Layout,
    content: Content,
    /// Set at the start and after a comma.
    is_value_due: bool,
}

impl Coe<'_> {
    fn bits(&self) -> Option<u32> {
        self.layout.coe_bits.or(self.bits)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let (setting, number) = match value.parse().unwrap_or(0) {
            radix @ (2 | 10 | 16) if is_one_of(&RADIX, name) => (&mut self.radix, radix),
            _ if is_one_of(&RADIX, name) => {
                refuse!("{} is not a radix: write 2, 10 or 16, then `;`", quoted(value))
            }
            bits if is_one_of(&WIDTH, name) => (&mut self.bits, bits),
            _ => return Ok(()),
        };
        match setting.replace(number) {
            Some(before) if before != number => {
                refuse!("{} is both {before} and {number}: keep one", quoted(trimmed(name)))
            }
            _ => Ok(()),
        }
    }

    fn values(&mut self, code: &str, sink: &mut Sink) -> Result<()> {
        let Some(radix) = self.radix else {
            refuse!("the data has no radix: put `radix = 10;` before it")
        };
        for (index, cell) in code.split(',').enumerate() {
            if index > 0 && std::mem::replace(&mut self.is_value_due, true) {
                refuse!("a value is missing before a comma: fill it in");
            }
            for text in cell.split_whitespace() {
                self.is_value_due = false;
                sink(self.entry(text, radix)?)?;
            }
        }
        Ok(())
    }

    fn entry<'t>(&self, text: &'t str, radix: u32) -> Result<Entry<'t>> {
        if (radix, self.content) == (10, Content::Numbers) {
            return Ok(Entry::Text(text));
        }
        let Ok(value) = i128::from_str_radix(text, radix) else {
            refuse!(
                "{} is not a whole number in radix {radix}: fix it, or the radix",
                quoted(text)
            );
        };
        if self.content != Content::Numbers || value < 0 {
            return Ok(Entry::Integer(value));
        }
        let length = i128::BITS - value.leading_zeros();
        // A top bit may be a sign where it fills the digits, or starts a run of ones as in 3fff0.
        let fills_digits = length == text.len() as u32 * radix.ilog2();
        let starts_with_ones = length > 8 && length % 4 != 3 && value >> (length - 3) == 7;
        match self.bits() {
            Some(bits) if !(1..=MAX_BITS).contains(&bits) => {
                refuse!("the values' width is out of range: use 1 to {MAX_BITS} bits")
            }
            Some(bits) if length > bits => {
                refuse!("{} does not fit {bits} bits: check the width", quoted(text))
            }
            Some(bits) => Ok(Entry::Integer(value - (value >> (bits - 1) << bits))),
            None if fills_digits || radix == 16 && starts_with_ones => refuse!(
                "{} may be negative, in two's complement: add --coe-bits {length} if so, or more bits \
                 than any value has if not",
                quoted(text)
            ),
            None => Ok(Entry::Integer(value)),
        }
    }
}
