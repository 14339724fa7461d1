//! Files of numbers or words, as people and their programs save them. A file's shape is decided once,
//! from the whole of it, and whatever could be read in two ways is refused with the flag that settles
//! it. Nothing here holds more than a line at a time.

mod cells;
mod coe;
mod heading;
mod list;
mod memory;
mod npy;
mod python_literal;
mod survey;
mod table;
mod text;
mod wav;
mod whole;

pub(crate) use wav::Sound;

pub use cells::Delimiter;
pub(crate) use cells::{Cells, without_any_comment};
pub(crate) use text::{Source, Text};

use crate::support::error::{Error, Result, quoted, refuse};
use std::borrow::Cow;

/// A value as the file has it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Entry<'a> {
    Text(&'a str),
    Float(f64),
    Integer(i128),
}

type Sink<'a> = dyn FnMut(Entry) -> Result<()> + 'a;
/// It is also told which of the layout's columns each entry is from.
pub(crate) type ColumnSink<'a> = dyn FnMut(usize, Entry) -> Result<()> + 'a;

/// What the user says of a file's shape.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    /// The columns to read, each as a heading or a number from 1. With none, the file must have just one.
    pub columns: Vec<String>,
    pub decimal_comma: bool,
    pub delimiter: Option<Delimiter>,
    /// The lines before the first value.
    pub heading_lines: Option<usize>,
    /// The width of a .coe file's two's complement values.
    pub coe_bits: Option<u32>,
    /// Whether every column is read, row by row, where `columns` would pick some.
    pub is_whole: bool,
}

/// What a file is expected to hold.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Numbers,
    /// Words of this many bits, in hex.
    Words(u32),
}

impl Layout {
    /// Gives `sink` each column's numbers in order, in one pass. Returns notes on what was passed over.
    pub fn read_numbers(&self, source: &Source, sink: &mut ColumnSink) -> Result<Vec<String>> {
        if let Some(sound) = Sound::open(source)? {
            return sound.read(self, sink);
        }
        self.read(source, Content::Numbers, &mut |column, entry| match entry {
            Entry::Text(text) => sink(column, Entry::Text(&self.with_point(text)?)),
            entry => sink(column, entry),
        })
    }

    /// Gives `sink` each word of `width` bits in order. Returns notes on what was passed over.
    pub fn read_words(
        &self,
        source: &Source,
        width: u32,
        sink: &mut dyn FnMut(u32) -> Result<()>,
    ) -> Result<Vec<String>> {
        self.read(source, Content::Words(width), &mut |_, entry| {
            let word = match entry {
                Entry::Text(text) => cells::hex_value(text).map(i128::from),
                Entry::Integer(value) => Some(value),
                Entry::Float(_) => refuse!("it holds floats, not words: drop --to numbers"),
            };
            match (word.filter(|word| word >> width == 0), entry) {
                (Some(word), _) => sink(word as u32),
                (None, Entry::Text(text)) => refuse!(
                    "{} is not a {width}-bit hex word: fix it, or check the design flags, --to and --column",
                    quoted(text)
                ),
                (None, _) => refuse!("{} is not a {width}-bit word: check the design flags", word.unwrap_or(0)),
            }
        })
    }

    /// For each of the columns, whether the file is a table with that heading.
    pub fn are_headings(&self, source: &Source) -> Result<Vec<bool>> {
        let none = vec![false; self.columns.len()];
        if npy::is_npy(source)? || Sound::open(source)?.is_some() {
            return Ok(none);
        }
        let text = Text::new(source)?;
        if coe::is_coe(&text)? || list::is_bracketed(&text, self)? {
            return Ok(none);
        }
        table::are_headings(&text, self)
    }

    fn read(
        &self,
        source: &Source,
        content: Content,
        sink: &mut ColumnSink,
    ) -> Result<Vec<String>> {
        let mut is_empty = true;
        let sink = &mut |column: usize, entry: Entry| {
            is_empty = false;
            sink(column, entry)
        };
        let notes = if npy::is_npy(source)? {
            npy::read(source, self, sink)?
        } else {
            let text = Text::new(source)?;
            let is_table = !self.columns.is_empty()
                || self.delimiter.is_some()
                || self.heading_lines.is_some();
            // A file with no columns stands for each that is asked for, as in `--column 1,1`.
            let to_all = &mut |entry: Entry| {
                (0..self.columns.len().max(1)).try_for_each(|column| sink(column, entry))
            };
            match content {
                _ if coe::is_coe(&text)? => coe::read(&text, self, content, to_all)?,
                _ if self.coe_bits.is_some() => refuse!("it is not a .coe file: drop --coe-bits"),
                Content::Words(_) if !is_table => memory::read(&text, to_all)?,
                Content::Numbers if list::is_bracketed(&text, self)? => {
                    list::read(&text, self, to_all)?
                }
                _ => table::read(&text, self, content, sink)?,
            }
        };
        match content {
            _ if !is_empty => Ok(notes),
            Content::Numbers => {
                refuse!("it has no numbers: give one to a line, like 0.25 or -1e-3")
            }
            Content::Words(_) => refuse!("it has no words: give hex words, one to a line"),
        }
    }

    fn with_point<'a>(&self, text: &'a str) -> Result<Cow<'a, str>> {
        let shown = || quoted(text);
        match (self.decimal_comma, text.contains(if self.decimal_comma { '.' } else { ',' })) {
            (true, false) => Ok(text.replace(',', ".").into()),
            (false, false) => Ok(text.into()),
            (true, true) => {
                refuse!("{} has a point: remove thousands marks, or drop --decimal-comma", shown())
            }
            (false, true) => {
                refuse!("{} has a comma: add --decimal-comma, or remove thousands marks", shown())
            }
        }
    }

    /// The index of each column, if all are given as numbers. With no columns, that of the first.
    fn column_indexes(&self) -> Option<Vec<usize>> {
        if self.columns.is_empty() {
            return Some(vec![0]);
        }
        self.columns.iter().map(|column| column_index(column)).collect()
    }

    /// Refuses a column other than the first, where `what` has only one.
    fn require_one_column(&self, what: &str) -> Result<()> {
        if self.columns.iter().any(|column| column_index(column) != Some(0)) {
            refuse!("{what} has no columns: drop --column");
        }
        Ok(())
    }
}

/// A column's index, if it is given as a number.
pub(crate) fn column_index(column: &str) -> Option<usize> {
    column.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// The value of up to eight bytes.
fn unsigned_of(bytes: &[u8], is_big_endian: bool) -> u64 {
    let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
}

/// Puts the line before a message about its contents.
pub(crate) fn on_line(line: usize) -> impl FnOnce(Error) -> Error {
    move |error| match error {
        Error::Input(message) => Error::Input(format!("line {line}: {message}")),
        error => error,
    }
}
