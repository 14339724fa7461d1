//! Values one after another: in one row, or between brackets as numpy, JSON, C and MATLAB print them.

use super::cells::{
    cleaned, is_number_with_commas, is_number_with_spaces, trimmed, unsigned, without_comment,
};
use super::{Content, Entry, Layout, Sink, Text, on_line};
use crate::support::error::{Result, quoted, refuse};

const OPENERS: [char; 3] = ['[', '{', '('];
const CLOSERS: [char; 3] = [']', '}', ')'];

/// What follows the bracket, if `line` starts like `[`, `h = {` or `array([`.
fn opened(line: &str) -> Option<&str> {
    let value = trimmed(
        line.split_once('=')
            .filter(|(name, _)| !name.contains(','))
            .map_or(line, |(_, value)| value),
    );
    let call =
        value.trim_start_matches(|letter: char| letter.is_ascii_alphabetic() || letter == '.');
    let is_array = call.starts_with("([") || value.starts_with("c(");
    let rest = if is_array {
        call.strip_prefix("([").or(call.strip_prefix('('))
    } else {
        value.strip_prefix(OPENERS)
    };
    let starts_with_value = |rest: &&str| {
        let first = trimmed(rest).split([' ', ',', ';']).next().unwrap_or_default();
        first.is_empty()
            || first.starts_with(OPENERS)
            || Content::Numbers.is_like(first.trim_end_matches(CLOSERS))
    };
    // Accountants write a negative number as (0.25).
    rest.filter(starts_with_value).filter(|rest| !value.starts_with('(') || rest.contains(", "))
}

pub(super) fn is_bracketed(text: &Text, layout: &Layout) -> Result<bool> {
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next()? {
        let line = trimmed(without_comment(line));
        if !line.is_empty() && number > layout.heading_lines.unwrap_or(0) {
            return Ok(opened(line).is_some());
        }
    }
    Ok(false)
}

pub(super) fn read(text: &Text, layout: &Layout, sink: &mut Sink) -> Result<Vec<String>> {
    layout.require_one_column("a list in brackets")?;
    let mut list = List { layout, gaps: Vec::new(), gap: Some(Gap::Start) };
    let (mut is_open, mut is_closed) = (false, false);
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next()? {
        let mut rest = trimmed(without_comment(line));
        if rest.is_empty() || number <= layout.heading_lines.unwrap_or(0) {
            continue;
        }
        if !std::mem::replace(&mut is_open, true) {
            rest = opened(rest).unwrap_or(rest);
        }
        if !is_closed {
            let (items, after) = rest.split_at(rest.find(CLOSERS).unwrap_or(rest.len()));
            if items.contains(OPENERS) {
                refuse!(
                    "line {number} has a list inside a list: flatten it, or save it as CSV and use --column"
                );
            }
            list.read(items, sink).map_err(on_line(number))?;
            (is_closed, rest) = (!after.is_empty(), after.get(1..).unwrap_or_default());
        }
        let tail = rest.trim_start_matches([')', ',', ';', '\'', ' ']);
        if !tail.is_empty() && !tail.starts_with("dtype=") {
            refuse!("line {number} has {} after the list's end: keep only one list", quoted(tail));
        }
    }
    if !is_closed {
        refuse!("the list never ends: add its closing bracket");
    }
    Ok(Vec::new())
}

/// A row with no brackets, which may also be one number with marks inside.
pub(super) fn read_row(row: &str, layout: &Layout, sink: &mut Sink) -> Result<()> {
    let row = trimmed(row);
    let is_one = !layout.decimal_comma && is_number_with_commas(row) || is_number_with_spaces(row);
    if is_one && layout.delimiter.is_none() {
        refuse!(
            "{} may be one number or several: add --decimal-comma if 0,5 means a half, remove thousands \
             marks, or add --delimiter",
            quoted(row)
        );
    }
    let is_mark = |letter| ",;\t".contains(letter);
    List { layout, gaps: Vec::new(), gap: Some(Gap::Start) }
        .read(row.trim_end_matches(is_mark), sink)
}

/// The separator between two items.
#[derive(Clone, Copy, PartialEq)]
enum Gap {
    Start,
    Space,
    /// Between two digits, where it could be a mark inside a number.
    TightComma,
    Comma,
    SpacedComma,
    Semicolon,
    Tab,
}

struct List<'a> {
    layout: &'a Layout,
    /// The kinds seen so far.
    gaps: Vec<Gap>,
    /// What came since the last item. A line break is no gap of its own.
    gap: Option<Gap>,
}

impl List<'_> {
    fn read(&mut self, line: &str, sink: &mut Sink) -> Result<()> {
        let is_gap =
            |letter: char| " \t;".contains(letter) || letter == ',' && !self.layout.decimal_comma;
        let (mut rest, mut before) = (trimmed(line), "");
        while !rest.is_empty() {
            let (gap, from_item) =
                rest.split_at(rest.find(|letter| !is_gap(letter)).unwrap_or(rest.len()));
            let (item, after) =
                from_item.split_at(from_item.find(is_gap).unwrap_or(from_item.len()));
            self.note(gap, before, item)?;
            if !item.is_empty() {
                self.check(item)?;
                sink(Entry::Text(cleaned(item)))?;
            }
            (rest, before) = (after, item);
        }
        Ok(())
    }

    fn note(&mut self, gap: &str, before: &str, after: &str) -> Result<()> {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let kind = match gap.trim_matches(' ') {
            _ if gap.is_empty() => return Ok(()),
            "" => Gap::Space,
            "\t" => Gap::Tab,
            mark => match mark.trim_matches([' ', '\t']) {
                "," if gap == ","
                    && !before.contains('.')
                    && before.ends_with(is_digit)
                    && after.starts_with(is_digit) =>
                {
                    Gap::TightComma
                }
                "," if gap == "," => Gap::Comma,
                "," => Gap::SpacedComma,
                ";" => Gap::Semicolon,
                _ => refuse!("a value is missing after {}: fill it in", quoted(before)),
            },
        };
        if self.gap.replace(kind).is_some() {
            refuse!("a value is missing before {}: fill it in", quoted(after));
        }
        Ok(())
    }

    /// Refuses gaps of two kinds, as one kind then lies inside numbers or between rows.
    fn check(&mut self, item: &str) -> Result<()> {
        let Some(gap) = self.gap.take().filter(|&gap| gap != Gap::Start) else { return Ok(()) };
        let is_comma = |gap| matches!(gap, Gap::TightComma | Gap::Comma | Gap::SpacedComma);
        let clashes = |&other: &Gap| match (gap, other) {
            (Gap::TightComma, Gap::SpacedComma) | (Gap::SpacedComma, Gap::TightComma) => true,
            _ => gap != other && !(is_comma(gap) && is_comma(other)),
        };
        let is_padded = matches!(unsigned(item).as_bytes(), [b'0', b'0'..=b'9', ..]);
        let is_group = is_padded && matches!(gap, Gap::TightComma | Gap::Space);
        if self.layout.delimiter.is_none() && (is_group || self.gaps.iter().any(clashes)) {
            refuse!(
                "{} may be a value, or part of a number or of a table: part all values in one way, with no \
                 thousands marks, and add --decimal-comma if 0,5 means a half",
                quoted(item)
            );
        }
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
        Ok(())
    }
}
