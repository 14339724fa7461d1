//! Rows of numbers as the bits of a kernel's inputs.

use super::rounding_loss::RoundingLoss;
use crate::data::Entry;
use crate::design::{Design, Type};
use crate::exact::Number;
use crate::graph::PortShape;
use crate::lang::Program;
use crate::model::{Flag, Flagged, Model};
use crate::support::error::{Result, counted, refuse};
use num_rational::BigRational;

/// One input's value in each row.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Numbers, which are rounded to the input's type.
    Doubles(&'a [f64]),
    /// Whole numbers, of which a double might not hold all the digits.
    Integers(&'a [i64]),
    /// The bits of the port.
    Bits(&'a [u64]),
}

impl Column<'_> {
    /// Some of its rows. It panics if they are not all there.
    #[must_use]
    pub fn rows(self, rows: std::ops::Range<usize>) -> Self {
        match self {
            Self::Doubles(values) => Self::Doubles(&values[rows]),
            Self::Integers(values) => Self::Integers(&values[rows]),
            Self::Bits(values) => Self::Bits(&values[rows]),
        }
    }
}

/// The inputs of successive operations, as a [`Kernel`](super::Kernel) has read them.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    pub(super) inputs: Vec<Encoded>,
    /// `in_last` for each row. It is always set for a kernel with no sum.
    pub(super) ends: Vec<bool>,
    pub(super) rate: Option<u32>,
}

impl Samples {
    /// Gives these inputs to a kernel in another design, which rounds the words afresh.
    pub(crate) fn encoded_for(&self, design: &Design) -> Result<Self> {
        let model = Model::without_fitted_sums(design);
        let encoded = |input: &Encoded| match input.ty {
            Type::Word | Type::NarrowWord(_) => {
                Encoded::of(&model, input.ty, Column::Doubles(input.numbers()))
            }
            _ => Ok(input.clone()),
        };
        let inputs = self.inputs.iter().map(encoded).collect::<Result<_>>()?;
        Ok(Self { inputs, ends: self.ends.clone(), rate: self.rate })
    }

    pub(crate) fn has_narrow_words(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input.ty, Type::NarrowWord(_)))
    }

    /// Keeps the bits, and takes the numbers that were given as the true values of narrower words.
    pub(crate) fn with_given_truths(&self) -> Self {
        let mut samples = self.clone();
        samples.inputs.iter_mut().for_each(|input| input.truths = input.numbers().into());
        samples
    }

    /// A note for each input that did not fit its type in some row.
    pub(crate) fn misfit_notes(&self, program: &Program) -> Vec<String> {
        let note = |(port, elements): (PortShape, std::ops::Range<usize>)| {
            let (name, inputs) = (port.name, &self.inputs[elements]);
            let flags = inputs.iter().flat_map(|input| &input.flags);
            let flagged = flags.filter(|&&flags| flags != 0).count() as u64;
            let values = counted(flagged, "value");
            (flagged > 0).then(|| {
                format!("{values} of `{name}` did not fit {}, and raised a flag", inputs[0].ty)
            })
        };
        program.graph.input_ports().into_iter().filter_map(note).collect()
    }

    /// The rows a second, if they come from a WAV file.
    pub fn rate(&self) -> Option<u32> {
        self.rate
    }

    /// How many there are.
    pub fn rows(&self) -> usize {
        self.ends.len()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Encoded {
    pub ty: Type,
    pub bits: Vec<u64>,
    /// What rounding each to the type raised.
    pub flags: Vec<u8>,
    /// A word's is the number that was given. That of any other type is what its bits say.
    pub truths: Vec<f64>,
    /// For a narrower word: the numbers that were given.
    given: Vec<f64>,
    pub loss: RoundingLoss,
}

impl Encoded {
    pub fn new(ty: Type) -> Self {
        let (bits, flags, truths, given, loss) = Default::default();
        Self { ty, bits, flags, truths, given, loss }
    }

    /// The numbers as they were given, for words of any width, and else as their bits say.
    pub fn numbers(&self) -> &[f64] {
        if self.given.is_empty() { &self.truths } else { &self.given }
    }

    pub fn of(model: &Model, ty: Type, column: Column) -> Result<Self> {
        let mut encoded = Self::new(ty);
        match column {
            Column::Doubles(values) => {
                values.iter().try_for_each(|&value| encoded.push(model, Entry::Float(value)))?
            }
            Column::Integers(values) => values
                .iter()
                .try_for_each(|&value| encoded.push(model, Entry::Integer(value.into())))?,
            Column::Bits(values) => {
                let width = ty.width(model.design());
                for bits in values.iter().map(|&bits| u128::from(bits)) {
                    if bits >> width != 0 {
                        refuse!("{bits:#x} does not fit the {width} bits of {ty}: fix it");
                    }
                    encoded.record(model, Flagged { bits, flag: None }, None);
                }
            }
        }
        Ok(encoded)
    }

    pub fn push(&mut self, model: &Model, entry: Entry) -> Result<()> {
        let exactly = |number: Number| model.encode_as(self.ty, number);
        let (value, given) = match entry {
            Entry::Float(value) => (model.encode_double_as(self.ty, value), value),
            Entry::Integer(value) if value.unsigned_abs() >> f64::MANTISSA_DIGITS == 0 => {
                return self.push(model, Entry::Float(value as f64));
            }
            Entry::Integer(value) => {
                (exactly(BigRational::from_integer(value.into()).into()), value as f64)
            }
            Entry::Text(text) => {
                let is_decimal =
                    text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
                let rough = text.parse::<f64>().ok().filter(|_| is_decimal);
                // Where the doubles on both sides of the text round alike, it does too.
                let sides = |rough: f64| {
                    [rough.next_down(), rough.next_up()]
                        .map(|side| model.encode_double_as(self.ty, side))
                };
                let value = match rough.filter(|_| self.ty != Type::Word).map(sides) {
                    Some([low, high]) if low == high && low.flag.is_none() => low,
                    _ if self.ty == Type::Word => model.encode_text(text)?.into(),
                    _ => exactly(text.parse()?),
                };
                (
                    value,
                    rough.map_or_else(|| text.parse().map(|number: Number| number.to_f64()), Ok)?,
                )
            }
        };
        self.record(model, value, Some(given));
        Ok(())
    }

    fn record(&mut self, model: &Model, value: Flagged, given: Option<f64>) {
        self.bits.push(value.bits as u64);
        self.flags.push(Flag::bits(value.flag));
        let truth = given.filter(|_| self.ty == Type::Word);
        let truth = truth.unwrap_or_else(|| model.value_of(self.ty, value.bits));
        self.truths.push(truth);
        match (self.ty, given) {
            (Type::NarrowWord(_), _) => self.given.push(given.unwrap_or(truth)),
            (Type::Fixed(_), Some(given)) if value.flag.is_none() => self.loss.add(given, truth),
            _ => {}
        }
    }
}
