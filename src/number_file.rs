//! A user's file of numbers or words, read through a design.

use crate::data::Sound;
use crate::data::{Delimiter, Entry, Layout, Source};
use crate::design::Design;
use crate::error::{Result, in_file, refuse};
use crate::exact::Number;
use crate::model::{Model, Outcome};
use num_rational::BigRational;
use std::path::PathBuf;

/// A column, row or list of numbers: in text, CSV, `.npy` or `.coe`. Its shape is decided from the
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
}

impl NumberFile {
    /// The file at `path`, or stdin for `-`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), layout: Layout::default() }
    }

    /// `--column`: a heading, or a number from 1.
    pub fn column(mut self, column: impl ToString) -> Self {
        self.layout.column = Some(column.to_string());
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
        let mut encode = |entry: Entry| {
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
        let mut read = |entry: Entry| {
            sink(match entry {
                Entry::Text(text) => text.parse()?,
                Entry::Float(value) => value.into(),
                Entry::Integer(value) => BigRational::from_integer(value.into()).into(),
            })
        };
        self.layout.read_numbers(&Source::open(&self.path)?, &mut read).map_err(in_file(&self.path))
    }

    /// Gives `sink` each entry of the column for each of `names`, with that name's index, and then of the
    /// `optional` one if it is there. `--column` may list other headings, or numbers, for the names.
    pub(crate) fn read_columns(
        &self,
        names: &[String],
        optional: Option<&str>,
        sink: &mut dyn FnMut(usize, Entry) -> Result<()>,
    ) -> Result<Vec<String>> {
        let source = Source::open(&self.path)?;
        let mut read = || {
            if let Some(sound) = Sound::open(&source)? {
                return self.read_channels(&sound.channels()?, names, sink).map(|()| Vec::new());
            }
            let mut columns: Vec<Option<String>> = match (&self.layout.column, names) {
                (Some(column), [_]) => vec![Some(column.clone())],
                (Some(list), _) => list.split(',').map(|column| Some(column.into())).collect(),
                (None, [name]) if !self.layout.has_heading(&source, name)? => vec![None],
                (None, _) => names.iter().cloned().map(Some).collect(),
            };
            if columns.len() != names.len() {
                refuse!(
                    "--column must list a heading or a number for each of {}",
                    names.join(", ")
                );
            }
            for name in names.iter().filter(|_| names.len() > 1 && self.layout.column.is_none()) {
                if !self.layout.has_heading(&source, name)? {
                    refuse!(
                        "no column is headed `{name}`: head one so, or list the columns for {} with --column, as in 1,2",
                        names.join(", ")
                    );
                }
            }
            if let Some(name) = optional
                && self.layout.has_heading(&source, name)?
            {
                columns.push(Some(name.into()));
            }
            let mut notes = Vec::new();
            for (index, column) in columns.into_iter().enumerate() {
                let is_headed =
                    column.as_ref().is_some_and(|column| column.trim().parse::<usize>().is_err());
                let found = Layout { column, ..self.layout.clone() }
                    .read_numbers(&source, &mut |entry| sink(index, entry))?;
                notes.extend(
                    found.into_iter().filter(|note| !(is_headed && note.ends_with("heading"))),
                );
            }
            notes.sort();
            notes.dedup();
            Ok(notes)
        };
        read().map_err(in_file(&self.path))
    }

    /// Channels go to the names in order, unless `--column` lists their numbers.
    fn read_channels(
        &self,
        sound: &[Vec<f64>],
        names: &[String],
        sink: &mut dyn FnMut(usize, Entry) -> Result<()>,
    ) -> Result<()> {
        let Layout {
            column,
            decimal_comma: false,
            delimiter: None,
            heading_lines: None,
            coe_bits: None,
            ..
        } = &self.layout
        else {
            refuse!(
                "of the flags for a file's shape, a WAV file takes only --column: drop the others"
            );
        };
        let numbered =
            |number: &str| sound.get(number.trim().parse::<usize>().ok()?.checked_sub(1)?);
        let channels: Option<Vec<_>> = column
            .as_ref()
            .map_or(Some(sound.iter().collect()), |list| list.split(',').map(numbered).collect());
        let Some(channels) = channels.filter(|channels| channels.len() == names.len()) else {
            refuse!(
                "it has {}: list one for each of {} with --column, counting from 1",
                crate::error::counted(sound.len() as u64, "channel"),
                names.join(", ")
            );
        };
        channels.into_iter().enumerate().try_for_each(|(index, channel)| {
            channel.iter().try_for_each(|&sample| sink(index, Entry::Float(sample)))
        })
    }

    /// The samples a second of a WAV file. Any other file has none. Nor has stdin or a pipe, which
    /// can be read only once.
    pub fn sample_rate(&self) -> Result<Option<u32>> {
        if self.path.as_os_str() == "-" || self.path.metadata().is_ok_and(|about| !about.is_file())
        {
            return Ok(None);
        }
        Ok(Sound::open(&Source::open(&self.path)?)
            .map_err(in_file(&self.path))?
            .map(|sound| sound.rate()))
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
