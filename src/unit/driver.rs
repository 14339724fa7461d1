//! What a unit plays its test operations into, and words that are worth trying.

use super::fitted_tables::FittedTables;
use crate::design::{Design, Type};
use crate::model::Value;
use fastrand::Rng;

/// The consumer stopped the stimulus, and holds the reason.
pub(crate) struct Stopped;

pub(crate) type Played<T = ()> = Result<T, Stopped>;

/// How a sweep's description starts, if it left out no input that a bound is for.
pub(crate) const EVERY_INPUT: &str = "every input";

pub(crate) struct StimulusDriver<'a> {
    pub fitted: &'a FittedTables,
    pub random: Rng,
    corners: Vec<u32>,
    consumer: &'a mut dyn FnMut(&[u32]) -> Played,
}

/// How the words of one random operation are drawn. Uniform words are nearly always far apart, so
/// most are drawn close together instead.
#[derive(Clone, Copy)]
pub(crate) enum Distribution {
    Uniform,
    WithCorners,
    Near { centre: i64, reach: i64 },
}

impl<'a> StimulusDriver<'a> {
    pub fn new(
        fitted: &'a FittedTables,
        seed: u64,
        consumer: &'a mut dyn FnMut(&[u32]) -> Played,
    ) -> Self {
        Self { fitted, random: Rng::with_seed(seed), corners: corners(fitted), consumer }
    }

    pub fn play(&mut self, operation: &[u32]) -> Played {
        (self.consumer)(operation)
    }

    pub fn design(&self) -> &'a Design {
        self.fitted.design()
    }

    /// The word for ±b^log. A format with no sign ignores `negative`.
    pub fn word(&self, negative: bool, log: i64) -> u32 {
        self.fitted
            .model
            .clip(Value::Finite { negative: negative && self.design().is_signed(), log })
            .word
    }

    pub fn corner_words(&self) -> Vec<u32> {
        self.corners.clone()
    }

    /// The bits of the values at the edges of a type.
    pub fn corner_values(&self, ty: Type) -> Vec<u128> {
        match ty {
            Type::Word => self.corners.iter().map(|&word| word.into()).collect(),
            Type::NarrowWord(width) => {
                let (mask, top) = ((1u128 << width) - 1, 1 << (width - 1));
                let near =
                    |centre: u128| [centre + mask, centre, centre + 1].map(|word| word & mask);
                [0, top / 2, top, top + top / 2].into_iter().flat_map(near).collect()
            }
            Type::Boolean => vec![0, 1, 2],
            Type::Fixed(fixed) => {
                let (least, greatest) = fixed.range();
                [0, 1, -1, least, least + 1, greatest - 1, greatest, greatest / 2 + 1]
                    .map(|count| fixed.bits_of(count))
                    .into()
            }
            Type::Float(float) => {
                let (unit, infinity) = (1 << float.fraction_bits(), float.infinity());
                let sizes = [
                    0,
                    1,
                    unit - 1,
                    unit,
                    float.bias() as u32 * unit,
                    infinity - 1,
                    infinity,
                    infinity + 1,
                ];
                sizes
                    .into_iter()
                    .flat_map(|size| [size, size | 1 << (float.width() - 1)])
                    .map(u128::from)
                    .collect()
            }
        }
    }

    /// The bits of a value of any type. Counts come in every length.
    pub fn random_value(&mut self, ty: Type, distribution: Distribution) -> u128 {
        match (ty, distribution) {
            (Type::Word, _) => self.random_word(distribution).into(),
            (_, Distribution::WithCorners) if self.random.bool() => {
                let corners = self.corner_values(ty);
                corners[self.random.usize(..corners.len())]
            }
            (Type::Fixed(fixed), Distribution::Near { .. }) => {
                fixed.bits_of(self.random.i128(..) >> self.random.u32(127 - fixed.bits..128))
            }
            _ => self.random.u128(..) >> (128 - ty.width(self.design())),
        }
    }

    pub fn distribution(&mut self) -> Distribution {
        let design = self.design();
        let centre = match self.random.u8(..8) {
            0 => return Distribution::Uniform,
            1 => return Distribution::WithCorners,
            2 => design.min(),
            3 => design.max(),
            4 | 5 => 0.clamp(design.min(), design.max()),
            _ => self.random.i64(design.min()..=design.max()),
        };
        Distribution::Near { centre, reach: 1 << self.random.u32(..design.base().precision() + 5) }
    }

    pub fn log_near(&mut self, centre: i64, reach: i64) -> i64 {
        (centre + self.random.i64(-reach..=reach)).clamp(self.design().min(), self.design().max())
    }

    pub fn random_word(&mut self, distribution: Distribution) -> u32 {
        match distribution {
            Distribution::WithCorners if self.random.bool() => {
                self.corners[self.random.usize(..self.corners.len())]
            }
            Distribution::Uniform | Distribution::WithCorners => {
                self.random.u32(..) & self.design().word_mask()
            }
            Distribution::Near { centre, reach } => {
                let (log, negative) = (self.log_near(centre, reach), self.random.bool());
                self.word(negative, log)
            }
        }
    }
}

/// Words at the edges of the format and of the operations.
fn corners(fitted: &FittedTables) -> Vec<u32> {
    let (model, design) = (&fitted.model, fitted.design());
    let mask = design.word_mask();
    let mut words = vec![0, 1, mask, mask >> 1, !(mask >> 1) & mask];
    let (min, max, octave) = (design.min(), design.max(), 1 << design.base().precision());
    let centres = [min, max, min / 2, max / 2, 0, octave, -octave, max - octave, min + octave];
    for log in centres.into_iter().flat_map(|centre| centre - 1..=centre + 1) {
        words
            .extend([false, true].map(|negative| model.clip(Value::Finite { negative, log }).word));
    }
    words.extend([Value::Zero, Value::Invalid].map(|value| model.clip(value).word));
    words.extend([min - 1, max + 2].map(|log| log as u32 & mask));
    words.sort();
    words.dedup();
    words
}
