//! The lines above a table's values: which of them is the heading, and whether one is really a row
//! whose value is missing.

use super::cells::{Cell, Cells, Delimiter, has_open_quote, trimmed, without_comment};
use super::{Content, Layout, Text, column_index};
use crate::support::error::{Result, quoted, refuse};
use std::collections::{HashSet, VecDeque};

/// Of a long preamble, only the last lines can be the heading.
const MAX_KEPT: usize = 256;
const MISSING: [&str; 18] = [
    "na",
    "n/a",
    "n.a.",
    "n.d.",
    "nd",
    "<na>",
    "nat",
    "null",
    "(null)",
    "\\n",
    "nil",
    "none",
    "missing",
    "error",
    "err",
    "tbd",
    "undefined",
    "undef",
];
const UNITS: [&str; 16] = [
    "s", "V", "A", "W", "Hz", "m", "dB", "dBm", "dBFS", "rad", "deg", "%", "second", "seconds",
    "Volt", "Volts",
];

pub(super) struct Line {
    pub number: usize,
    pub text: String,
}

pub(super) struct Head {
    delimiter: Delimiter,
    /// Titles, headings and comments.
    lines: VecDeque<Line>,
    /// The first row of values.
    pub first: Option<Line>,
}

/// A line above the values, as cells.
pub(super) struct Row<'a> {
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    pub is_comment: bool,
}

impl Row<'_> {
    /// Its cells, less empty ones at the end.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.text).filter(|text| !text.is_empty())
    }

    /// Whether it only numbers the columns, as pandas does for an array.
    pub fn counts_columns(&self) -> bool {
        counts_from_zero(self.filled())
    }

    pub fn is_all_missing(&self) -> bool {
        self.filled().all(is_missing)
    }

    /// Whether it holds only units or a rule.
    fn is_subheading(&self) -> bool {
        let is_unit = |text: &str| {
            let bare = text.strip_prefix(['p', 'n', 'u', 'µ', 'm', 'k', 'M', 'G']).unwrap_or(text);
            let is_bracketed =
                text.starts_with(['(', '[']) && text.ends_with([')', ']']) && !is_missing(text);
            let is_rule = text.len() > 3 && text.chars().all(|letter| "-=_".contains(letter));
            UNITS.contains(&text) || UNITS.contains(&bare) || is_bracketed || is_rule
        };
        self.filled().next().is_some() && self.filled().all(is_unit)
    }
}

fn is_missing(text: &str) -> bool {
    let is_mark = (1..4).contains(&text.chars().count())
        && !text.contains(char::is_alphanumeric)
        && text != "%";
    is_mark || MISSING.iter().any(|mark| text.eq_ignore_ascii_case(mark))
}

impl Head {
    pub fn read(
        text: &Text,
        layout: &Layout,
        content: Content,
        delimiter: Delimiter,
    ) -> Result<Self> {
        let mut head = Self { delimiter, lines: VecDeque::new(), first: None };
        let names = layout.columns.iter().filter(|column| column_index(column).is_none());
        let names =
            HashSet::<String>::from_iter(names.map(|name| name.trim().to_ascii_lowercase()));
        let (mut lines, mut has_heading) = (text.lines(), false);
        while let Some((number, line)) = lines.next_unless(has_open_quote)? {
            let cells = Cells::new(without_comment(line), delimiter);
            let texts = || cells.clone().map(|cell| cell.text);
            let is_row = match layout.heading_lines {
                Some(count) => {
                    number > count
                        && cells.clone().any(|cell| cell.is_quoted || !cell.text.is_empty())
                }
                None => {
                    let is_named = texts().any(|text| names.contains(&text.to_ascii_lowercase()));
                    let is_heading = !has_heading && (is_named || is_pandas_heading(texts()));
                    has_heading |= is_heading;
                    !is_heading && texts().any(|text| content.is_like(text))
                }
            };
            if is_row {
                head.first = Some(Line { number, text: without_comment(line).into() });
                break;
            }
            if head.lines.len() == MAX_KEPT {
                head.lines.pop_front();
            }
            head.lines
                .extend((!trimmed(line).is_empty()).then(|| Line { number, text: line.into() }));
        }
        Ok(head)
    }

    /// The lines as rows, the last first. A `#` may be a comment's, or part of a heading: the reading
    /// that is taken is the one that has `width` cells. Other comments are left out.
    pub fn rows(&self, width: usize) -> impl Iterator<Item = Row<'_>> {
        self.lines.iter().rev().filter_map(move |line| {
            let (whole, plain) = (&line.text[..], without_comment(&line.text));
            let is_comment = trimmed(plain).is_empty();
            let row = |text| Row {
                number: line.number,
                cells: Cells::new(text, self.delimiter).collect(),
                is_comment,
            };
            let uncommented =
                if is_comment { trimmed(whole).trim_start_matches(['#', '/']) } else { whole };
            let readings = [Some(plain).filter(|_| !is_comment), Some(uncommented)];
            let fitting = readings.into_iter().flatten().map(row).find(|row| row.width() == width);
            fitting.or_else(|| (!is_comment).then(|| row(plain)))
        })
    }

    /// The last row that has a cell `name`, and that cell. An exact match outranks one in another case.
    pub fn find(&self, name: &str, width: usize) -> Result<Option<(Row<'_>, usize)>> {
        let tests: [fn(&str, &str) -> bool; 2] =
            [|a, b| a == b, |a, b| a.to_lowercase() == b.to_lowercase()];
        for is_comment in [false, true] {
            for is_match in tests {
                for row in self.rows(width).filter(|row| row.is_comment == is_comment) {
                    let matches =
                        (0..row.cells.len()).filter(|&index| is_match(row.cells[index].text, name));
                    match matches.take(2).collect::<Vec<_>>()[..] {
                        [] => {}
                        [index] => return Ok(Some((row, index))),
                        _ => refuse!(
                            "line {} has two columns headed {}: give --column the number of one",
                            row.number,
                            quoted(name)
                        ),
                    }
                }
            }
        }
        Ok(None)
    }

    /// Refuses a row of text that may stand where a value should. `heading` is the line that names
    /// the column, and `columns` is how many the first row of values fills.
    pub fn check_no_value_is_lost(
        &self,
        heading: Option<usize>,
        column: usize,
        width: usize,
        columns: usize,
    ) -> Result<()> {
        let rows: Vec<Row> = self.rows(width).filter(|row| !row.is_comment).collect();
        for (index, row) in rows
            .iter()
            .enumerate()
            .filter(|(_, row)| heading.is_none_or(|heading| row.number > heading))
        {
            let is_heading = |above: &Row| match columns {
                1 => {
                    above.number + 1 == row.number
                        && above.filled().map(|text| text.split([' ', '=']).count()).sum::<usize>()
                            == 1
                }
                _ => above.filled().count() > 1 && above.width() == width,
            };
            let is_blank = row.width() == 0 && !row.cells.iter().any(|cell| cell.is_quoted);
            let follows_heading =
                heading.is_some() || index == 0 && rows.get(1).is_some_and(is_heading);
            let cell = row.cells.get(column);
            let is_lost = if follows_heading {
                !(row.is_subheading() || is_blank && columns == 1)
            } else {
                let is_quoted_gap = row.width() == 0 && !is_blank && index == 0;
                heading.is_none() && index == 0 && cell.is_some_and(|cell| is_missing(cell.text))
                    || is_quoted_gap
            };
            if is_lost {
                refuse!(
                    "line {0} has {1} where a value may belong: fill it in, or if the line is part of the \
                     heading, add --heading-lines {2}",
                    row.number,
                    cell.filter(|cell| !cell.text.is_empty())
                        .map_or("nothing".into(), |cell| quoted(cell.text)),
                    rows[0].number
                );
            }
        }
        Ok(())
    }
}

/// Whether the cells count up from 0, as pandas names columns that have no names.
pub(super) fn counts_from_zero<'a>(texts: impl Iterator<Item = &'a str>) -> bool {
    texts.enumerate().all(|(index, text)| text == index.to_string())
}

/// An empty cell over the index, then such numbers.
fn is_pandas_heading<'a>(mut texts: impl Iterator<Item = &'a str>) -> bool {
    texts.next() == Some("") && {
        let mut names = texts.peekable();
        names.peek().is_some() && counts_from_zero(names)
    }
}
