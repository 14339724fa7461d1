//! A user's file of numbers or words, read through a design.

use crate::data::{ColumnSink, Delimiter, Entry, Layout, Sound, Source, column_index};
use crate::design::Design;
use crate::exact::Number;
use crate::model::{Model, Outcome};
use crate::support::error::{Error, Result, counted, in_file, refuse};
use crate::support::shape::element_count;
use num_rational::BigRational;
use std::path::PathBuf;

/// A column, row or list of numbers: in text, CSV, `.npy`, `.coe` or WAV. Its shape is decided from the
/// whole file, and where two readings fit it is refused; the setters settle that.
///
/// Each way of reading it holds one line at a time, and returns notes on what it passed over.
///
/// ```no_run
/// use lns_alu::{Base, Design, NumberFile};
///
/// let design = Design::builder(Base::root_of_two(10)?).build()?;
/// let mut taps = Vec::new();
/// NumberFile::new("taps.csv").column("gain").encode(&design, |tap| Ok(taps.push(tap.word)))?;
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NumberFile {
    path: PathBuf,
    layout: Layout,
    /// Whether a file with no headings gives its columns to the names in order.
    may_be_in_order: bool,
}

impl NumberFile {
    /// The file at `path`, or stdin for `-`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), layout: Layout::default(), may_be_in_order: false }
    }

    pub(crate) fn in_order_if_unheaded(self) -> Self {
        Self { may_be_in_order: true, ..self }
    }

    /// `--column`: a heading, or a number from 1.
    pub fn column(mut self, column: impl ToString) -> Self {
        self.layout.columns = vec![column.to_string()];
        self
    }

    /// `--decimal-comma`.
    pub fn decimal_comma(mut self) -> Self {
        self.layout.decimal_comma = true;
        self
    }

    /// `--delimiter`.
    pub fn delimiter(mut self, delimiter: Delimiter) -> Self {
        self.layout.delimiter = Some(delimiter);
        self
    }

    /// `--heading-lines`.
    pub fn heading_lines(mut self, lines: usize) -> Self {
        self.layout.heading_lines = Some(lines);
        self
    }

    /// `--coe-bits`.
    pub fn coe_bits(mut self, bits: u32) -> Self {
        self.layout.coe_bits = Some(bits);
        self
    }

    /// Gives `sink` the word for each number, correctly rounded.
    pub fn encode(
        &self,
        design: &Design,
        mut sink: impl FnMut(Outcome) -> Result<()>,
    ) -> Result<Vec<String>> {
        let (model, source) = (Model::without_fitted_sums(design), Source::open(&self.path)?);
        let mut encode = |_, entry: Entry| {
            sink(match entry {
                Entry::Text(text) => model.encode_text(text)?,
                Entry::Float(value) => model.encode_float(value),
                Entry::Integer(value) if value.unsigned_abs() >> 53 == 0 => {
                    model.encode_float(value as f64)
                }
                Entry::Integer(value) => model.encode(BigRational::from_integer(value.into())),
            })
        };
        self.layout.read_numbers(&source, &mut encode).map_err(in_file(&self.path))
    }

    /// Gives `sink` each number exactly as it is written.
    pub fn read(&self, mut sink: impl FnMut(Number) -> Result<()>) -> Result<Vec<String>> {
        let mut read = |_, entry: Entry| {
            sink(match entry {
                Entry::Text(text) => text.parse()?,
                Entry::Float(value) => value.into(),
                Entry::Integer(value) => BigRational::from_integer(value.into()).into(),
            })
        };
        self.layout.read_numbers(&Source::open(&self.path)?, &mut read).map_err(in_file(&self.path))
    }

    /// Gives `sink` each entry of the column for each of `names`, with that name's index, and of the
    /// `optional` one after those if it is there. `--column` may list other headings, or numbers, for
    /// the names. Returns the notes, and a WAV file's samples a second.
    pub(crate) fn read_columns(
        &self,
        names: &[String],
        optional: Option<&str>,
        sink: &mut ColumnSink,
    ) -> Result<(Vec<String>, Option<u32>)> {
        let source = Source::open(&self.path)?;
        let mut read = || {
            let sound = Sound::open(&source)?;
            if self.may_be_in_order && sound.is_none() && self.is_unheaded(names, &source)? {
                return Ok((self.read_in_order(names, &source, sink)?, None));
            }
            let mut layout =
                Layout { columns: self.columns_for(names, &source)?, ..self.layout.clone() };
            if let Some(name) = optional
                && self.are_headings(&[name.into()], &source)?[0]
            {
                if layout.columns.is_empty() {
                    return Err(unheaded(&names[0], names));
                }
                layout.columns.push(name.into());
            }
            let mut notes = layout.read_numbers(&source, sink)?;
            // A heading that names the columns was plainly meant as one.
            let is_headed = |column: &String| column_index(column).is_none();
            if !layout.columns.is_empty() && layout.columns.iter().all(is_headed) {
                notes.retain(|note| !note.ends_with("heading"));
            }
            Ok((notes, sound.and_then(|sound| sound.rate())))
        };
        read().map_err(in_file(&self.path))
    }

    fn is_unheaded(&self, names: &[String], source: &Source) -> Result<bool> {
        Ok(self.layout.columns.is_empty()
            && !self.are_headings(&names[..1], source)?[0]
            && self.layout.arrangement(source)?.heading.is_none())
    }

    /// Each row has a number for each name. A lone row or a list is one row.
    fn read_in_order(
        &self,
        names: &[String],
        source: &Source,
        sink: &mut ColumnSink,
    ) -> Result<Vec<String>> {
        let row_shape = self.layout.arrangement(source)?.row_shape;
        let (mut width, mut count) = (element_count(&row_shape), 0);
        if row_shape.is_empty() && names.len() > 1 {
            width = 0;
            self.layout.read_whole(source, &mut |_| {
                width += 1;
                Ok(())
            })?;
        }
        if width != names.len() {
            refuse!(
                "it has {} and no headings, and the inputs have {}: give each row a number for \
                 each of {}",
                counted(width as u64, "column"),
                counted(names.len() as u64, "element"),
                listed(names)
            );
        }
        self.layout.read_whole(source, &mut |entry| {
            count += 1;
            sink((count - 1) % width, entry)
        })
    }

    /// The column of each name. There is none if one name takes the whole file.
    fn columns_for(&self, names: &[String], source: &Source) -> Result<Vec<String>> {
        let listed = match (&self.layout.columns[..], names) {
            ([], _) => None,
            ([column], [_]) => Some(vec![column.clone()]),
            (lists, _) => Some(Vec::from_iter(lists[0].split(',').map(String::from))),
        };
        if let Some(listed) = listed {
            if listed.len() != names.len() {
                refuse!(
                    "--column must list a heading or a number for each of {}",
                    self::listed(names)
                );
            }
            return Ok(listed);
        }
        if let Some(sound) = Sound::open(source)? {
            if sound.channels() != names.len() {
                refuse!(
                    "it has {}: list one for each of {} with --column, counting from 1",
                    counted(sound.channels() as u64, "channel"),
                    self::listed(names)
                );
            }
            return Ok((1..=names.len()).map(|channel| channel.to_string()).collect());
        }
        match self.are_headings(names, source)?.iter().position(|is_there| !is_there) {
            None => Ok(names.into()),
            Some(_) if names.len() == 1 => Ok(Vec::new()),
            Some(missing) => Err(unheaded(&names[missing], names)),
        }
    }

    fn are_headings(&self, names: &[String], source: &Source) -> Result<Vec<bool>> {
        Layout { columns: names.into(), ..self.layout.clone() }.are_headings(source)
    }

    /// The samples a second of a WAV file. Any other file has none. Nor has stdin or a pipe, which
    /// can be read only once: [`Samples::rate`](crate::Samples::rate) has theirs.
    pub fn sample_rate(&self) -> Result<Option<u32>> {
        if self.path.as_os_str() == "-" || self.path.metadata().is_ok_and(|about| !about.is_file())
        {
            return Ok(None);
        }
        Ok(Sound::open(&Source::open(&self.path)?)
            .map_err(in_file(&self.path))?
            .and_then(|sound| sound.rate()))
    }

    /// For a file of words: gives `sink` each, and a decimal that converts back to it.
    pub fn decode(
        &self,
        design: &Design,
        mut sink: impl FnMut(u32, String) -> Result<()>,
    ) -> Result<Vec<String>> {
        let (model, source) = (Model::without_fitted_sums(design), Source::open(&self.path)?);
        let mut decode = |word| sink(word, model.to_round_trip_decimal(word));
        self.layout.read_words(&source, design.width(), &mut decode).map_err(in_file(&self.path))
    }
}

fn unheaded(name: &str, names: &[String]) -> Error {
    Error::Input(format!(
        "no column is headed `{name}`: head one so, or list the columns for {} with --column, as in 1,2",
        listed(names)
    ))
}

/// Of a long list, only the ends are shown.
fn listed(names: &[String]) -> String {
    match names {
        [first, second, .., last] if names.len() > 12 => format!("{first}, {second}, ..., {last}"),
        _ => names.join(", "),
    }
}
