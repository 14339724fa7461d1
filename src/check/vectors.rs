//! Vector files: a cycle to a line, in hex.

use crate::data::{Cells, Delimiter, Source, Text, on_line, without_any_comment};
use crate::model::NumberFile;
use crate::support::error::{Result, in_file, quoted, refuse};
use crate::unit::{Port, Signature, Unit};
use num_bigint::BigUint;
use std::path::Path;

/// One cycle of inputs.
#[derive(Clone, Copy)]
pub(super) struct Beat<'a> {
    pub reset: bool,
    pub valid: bool,
    pub operands: &'a [u32],
}

/// Cycles of inputs for one unit, with any results that they must give.
#[derive(Clone, Debug, Default)]
pub struct Vectors {
    /// Each cycle's reset and valid.
    controls: Vec<(bool, bool)>,
    /// The cycles' operands, end to end.
    words: Vec<u32>,
    /// A cycle, its outputs, and its line.
    stated: Vec<(u64, Vec<BigUint>, usize)>,
}

impl Vectors {
    /// Reads lines of `[reset] [idle] inputs [outputs]`. A line of only keywords is an idle cycle.
    pub fn read(path: impl AsRef<Path>, unit: &Unit) -> Result<Self> {
        let (source, signature) = (Source::open(path.as_ref())?, unit.signature());
        let inputs: String =
            signature.inputs.iter().map(|port| format!("{} ", port.name)).collect();
        let outputs = Vec::from_iter(signature.outputs.iter().map(Port::name)).join(" ");
        let fix = format!("write `{inputs}[{outputs}]` in hex, and # before a comment");
        let read = || {
            let (mut vectors, mut lines) = (Self::default(), Text::new(&source)?.lines());
            while let Some((number, line)) = lines.next()? {
                vectors.read_line(&signature, number, line, &fix).map_err(on_line(number))?;
            }
            if vectors.is_empty() {
                refuse!("it has no vectors: {fix}");
            }
            Ok(vectors)
        };
        read().map_err(in_file(path.as_ref()))
    }

    /// Reads a kernel's inputs from the table or WAV file that [`Kernel::read`](crate::Kernel::read)
    /// takes, with an operation for each row. Also gives notes on what was passed over or clipped.
    pub fn of_data(file: &NumberFile, unit: &Unit) -> Result<(Self, Vec<String>)> {
        let (rows, notes) = unit.kind.beats_in(unit.design(), file)?;
        let beats = rows.iter().map(|operands| Beat { reset: false, valid: true, operands });
        Ok((beats.collect(), notes))
    }

    fn read_line(
        &mut self,
        signature: &Signature,
        number: usize,
        line: &str,
        fix: &str,
    ) -> Result<()> {
        let content = without_any_comment(line).to_ascii_lowercase();
        let has_gap = |delimiter| {
            let is_empty = Cells::new(&content, delimiter)
                .map(|cell| matches!(cell.text, "" | "reset" | "idle"));
            is_empty.collect::<Vec<_>>().chunk_by(|a, b| a == b).filter(|run| !run[0]).count() > 1
        };
        if content.contains([',', ';'])
            && (has_gap(Delimiter::Comma) || has_gap(Delimiter::Semicolon))
        {
            refuse!("a field is empty: {fix}");
        }
        let fields = content.split(|letter: char| letter.is_whitespace() || ",;".contains(letter));
        let mut fields = fields
            .map(|field| field.trim_matches('"'))
            .filter(|field| !field.is_empty())
            .peekable();
        let reset = fields.next_if_eq(&"reset").is_some();
        let idle = fields.next_if_eq(&"idle").is_some();
        let (fields, operands) = (fields.collect::<Vec<_>>(), &signature.inputs);
        if fields.is_empty() {
            if reset || idle {
                self.push(Beat {
                    reset,
                    valid: false,
                    operands: &vec![0; signature.beat_length()],
                });
            }
            return Ok(());
        }
        if ![operands.len(), operands.len() + signature.outputs.len()].contains(&fields.len()) {
            refuse!("it has {} fields: {fix}", fields.len());
        }
        let value = |(field, port): (&&str, &Port)| {
            let (name, bits) = (&port.name, port.bits());
            let digits = field.strip_prefix("0x").unwrap_or(field);
            match BigUint::parse_bytes(digits.as_bytes(), 16).filter(|_| !digits.starts_with('+')) {
                Some(value) if value.bits() <= u64::from(bits) => Ok(value),
                Some(_) => refuse!(
                    "{} does not fit the {bits} bits of {name}: fix it, or check the design flags",
                    quoted(field)
                ),
                None => refuse!("{} is not a hex number: {fix}", quoted(field)),
            }
        };
        for (field, operand) in fields.iter().zip(operands) {
            self.words.extend(operand.split(&value((field, operand))?));
        }
        if fields.len() > operands.len() {
            if !signature.ends_operation(&self.words[self.words.len() - signature.beat_length()..])
            {
                refuse!(
                    "it states a result, but in_last is 0: move the result to the sum's last line"
                );
            }
            self.stated.push((
                self.controls.len() as u64,
                fields[operands.len()..]
                    .iter()
                    .zip(&signature.outputs)
                    .map(value)
                    .collect::<Result<_>>()?,
                number,
            ));
        }
        self.controls.push((reset, !idle));
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.controls.is_empty()
    }

    pub(super) fn fits(&self, signature: &Signature) -> bool {
        let widths = Vec::from_iter(signature.limbs().map(|(.., width)| width));
        let has_outputs = |(_, values, _): &(_, Vec<_>, _)| values.len() == signature.outputs.len();
        self.stated.iter().all(has_outputs)
            && self.words.len() == self.controls.len() * widths.len()
            && self
                .words
                .iter()
                .zip(widths.iter().cycle())
                .all(|(&word, width)| u64::from(word) >> width == 0)
    }

    pub(super) fn push(&mut self, beat: Beat) {
        self.controls.push((beat.reset, beat.valid));
        self.words.extend(beat.operands);
    }

    pub(super) fn beats(&self) -> impl Iterator<Item = Beat<'_>> {
        let length = self.words.len() / self.controls.len().max(1);
        let operands = move |cycle: usize| &self.words[cycle * length..][..length];
        self.controls.iter().enumerate().map(move |(cycle, &(reset, valid))| Beat {
            reset,
            valid,
            operands: operands(cycle),
        })
    }

    /// The outputs that are stated for a cycle, and their line.
    pub(super) fn stated(&self, cycle: u64) -> Option<(&[BigUint], usize)> {
        let (_, result, line) =
            &self.stated[self.stated.binary_search_by_key(&cycle, |stated| stated.0).ok()?];
        Some((result, *line))
    }

    /// The lines that [`Self::read`] reads back.
    pub(super) fn lines(&self, signature: &Signature) -> Vec<String> {
        let line = |beat: Beat| {
            let keywords = [beat.reset.then_some("reset"), (!beat.valid).then_some("idle")];
            let mut limbs = beat.operands.iter().copied();
            let words = signature.inputs.iter().map(|port| format!("{:x}", port.join(&mut limbs)));
            keywords
                .into_iter()
                .flatten()
                .map(String::from)
                .chain(words)
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.beats().map(line).collect()
    }
}

impl<'a> FromIterator<Beat<'a>> for Vectors {
    fn from_iter<I: IntoIterator<Item = Beat<'a>>>(beats: I) -> Self {
        let mut vectors = Self::default();
        beats.into_iter().for_each(|beat| vectors.push(beat));
        vectors
    }
}
