//! Reads every column of a file, as one array.

use super::{Entry, Layout, Sink, Sound, Source, Text, coe, list, npy, table};
use crate::support::error::Result;

/// How the entries of a file are arranged.
#[derive(Debug, Default)]
pub(crate) struct Arrangement {
    /// The length of each axis but the first, whose length follows from the number of entries.
    pub row_shape: Vec<usize>,
    /// Whether it is a `.npy` file with no axes.
    pub is_scalar: bool,
    /// Whether it is a `.npy` file, whose axes of length 1 are meant.
    pub has_stated_shape: bool,
    /// The line of a table that names its columns, if one does.
    pub heading: Option<usize>,
}

impl Layout {
    /// How [`Self::read_whole`] will find the entries arranged.
    pub fn arrangement(&self, source: &Source) -> Result<Arrangement> {
        let of_width = |width| Arrangement { row_shape: vec![width], ..Arrangement::default() };
        if !self.columns.is_empty() {
            return Ok(of_width(self.columns.len()));
        }
        if let Some(sound) = Sound::open(source)? {
            return Ok(of_width(sound.channels()));
        }
        if npy::is_npy(source)? {
            return npy::arrangement(source);
        }
        let text = Text::new(source)?;
        if coe::is_coe(&text)? || list::is_bracketed(&text, self)? {
            return Ok(Arrangement::default());
        }
        table::arrangement(&text, self)
    }

    /// Gives `sink` every number in row-major order. Returns notes on what was passed over.
    pub fn read_whole(&self, source: &Source, sink: &mut Sink) -> Result<Vec<String>> {
        let in_order = &mut |_, entry: Entry| sink(entry);
        if let Some(sound) = Sound::open(source)?.filter(|_| self.columns.is_empty()) {
            let columns = (1..=sound.channels()).map(|channel| channel.to_string()).collect();
            return Self { columns, ..self.clone() }.read_numbers(source, in_order);
        }
        Self { is_whole: self.columns.is_empty(), ..self.clone() }.read_numbers(source, in_order)
    }
}
