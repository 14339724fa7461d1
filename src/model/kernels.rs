//! Loops with no branch in them, for operands and results that are plain numbers. They mark the
//! other elements, which then go the slow way.
//!
//! A check for overflow is a branch, which would halve their speed. So they use wrapping
//! operations, on logs that [`MAX_LOG_BITS`] keeps from wrapping.

use super::{Flag, Model, Outcome};
use crate::design::{Format, Op};
use crate::exact::Curve;
use std::borrow::Cow;
use std::ops::Range;

/// Gaussian logs of a higher precision are too many to list.
const MAX_LISTED_PRECISION: u32 = 16;
/// The sum of two logs of this many bits fits an `i32`.
const MAX_LOG_BITS: u32 = 31;
/// A step that takes any such log out of range, wrapping.
const TO_ZERO: i32 = i32::MIN;

/// A format as masks, for words that are numbers.
#[derive(Clone, Copy)]
pub(super) struct Fields {
    pub sign: u32,
    bias: u32,
    unused: u32,
    min: i32,
    max: i32,
}

impl Fields {
    pub fn of(model: &Model) -> Self {
        let design = model.design();
        let top = 1 << (design.width() - 1);
        Self {
            sign: if design.is_signed() { top } else { 0 },
            bias: if design.format() == Format::Xlns { top >> 1 } else { 0 },
            unused: 32 - design.log_bits(),
            min: design.min() as i32,
            max: design.max() as i32,
        }
    }

    fn log(self, word: u32) -> i32 {
        ((word ^ self.bias).wrapping_shl(self.unused) as i32).wrapping_shr(self.unused)
    }

    /// The sign bit, in its place, and the log.
    pub fn split(self, word: u32) -> (u32, i64) {
        (word & self.sign, self.log(word).into())
    }

    pub fn holds(self, log: i64) -> bool {
        (log >= self.min.into()) & (log <= self.max.into())
    }

    /// The least and greatest log, and whether a word is NaN. With no log, the minimum is the greater.
    #[inline(always)]
    pub fn extent(self, words: &[u32]) -> (i64, i64, bool) {
        let (mut low, mut high, mut signs) = (i32::MAX, i32::MIN, 0);
        for &word in words {
            // In the formats with a zero, only the reserved log is out of range, and it is the least.
            let (log, is_number) = (self.log(word), self.log(word) >= self.min);
            low = low.min(if is_number { log } else { i32::MAX });
            high = high.max(log);
            signs |= if is_number { 0 } else { word };
        }
        (low.into(), high.into(), self.bias == 0 && signs & self.sign != 0)
    }

    pub fn join(self, sign: u32, log: i64) -> Outcome {
        let field = log as u32 & u32::MAX.wrapping_shr(self.unused);
        Outcome { word: field ^ self.bias | sign, flag: None }
    }

    /// `rule` takes the operands and what `words` held, and gives a word with the sign, and the log.
    fn each(
        self,
        x: &[u32],
        y: &[u32],
        words: &mut [u32],
        is_odd: &mut [u8],
        rule: impl Fn(u32, u32, u32) -> (u32, i32),
    ) {
        let is_out = |log: i32| (log < self.min) | (log > self.max);
        for (((&x, &y), word), is_odd) in x.iter().zip(y).zip(words).zip(is_odd) {
            let (sign, log) = rule(x, y, *word);
            *word = self.join(sign & self.sign, log.into()).word;
            *is_odd = u8::from(is_out(self.log(x)) | is_out(self.log(y)) | is_out(log));
        }
    }
}

impl Model {
    /// Lists the Gaussian logs, if `length` sums would repay that.
    pub(super) fn prepare(&self, op: Op, length: usize) {
        let (base, accuracy) = (self.design.base(), self.design.accuracy());
        if !op.is_sum()
            || !self.design.has(op)
            || base.precision() > MAX_LISTED_PRECISION
            || length >> base.precision() == 0
        {
            return;
        }
        let step = |index: u64| match (index / 2, index % 2 == 1) {
            (0, true) => TO_ZERO,
            (difference, true) => -self.correction(true, difference) as i32,
            (difference, false) => self.correction(false, difference) as i32,
        };
        self.caches.corrections.get_or_init(|| {
            let end = match &self.fitted {
                Some(table) => {
                    (0..table.request.curves.len()).map(|lane| table.end(lane)).max().unwrap_or(0)
                }
                None => Curve::gaussian(base, true).last_nonzero(accuracy, 1 << 32) + 1,
            };
            (0..2 * (end + 1)).map(step).collect()
        });
    }

    /// One operation on the elements `run` of two slices, of which a lone word serves every element.
    pub(super) fn apply_run(
        &self,
        op: Op,
        x: &[u32],
        y: &[u32],
        run: Range<usize>,
        words: &mut [u32],
        flags: &mut [u8],
    ) {
        let [x, y] = [x, y].map(|slice| match slice {
            &[word] => Cow::Owned(vec![word; run.len()]),
            _ => Cow::Borrowed(&slice[run.clone()]),
        });
        let fields = Fields::of(self);
        let is_quick = self.design.has(op) && self.design.log_bits() <= MAX_LOG_BITS;
        let sum = |x, y| fields.log(x).wrapping_add(fields.log(y));
        let difference = |x, y| fields.log(x).wrapping_sub(fields.log(y));
        match (op, self.caches.corrections.get()) {
            (Op::Mul, _) if is_quick => {
                fields.each(&x, &y, words, flags, |x, y, _| (x ^ y, sum(x, y)))
            }
            (Op::Div, _) if is_quick => {
                fields.each(&x, &y, words, flags, |x, y, _| (x ^ y, difference(x, y)))
            }
            (Op::Add | Op::Sub, Some(steps)) if is_quick => {
                let (is_sub, farthest) = (op == Op::Sub, steps.len() as i32 / 2 - 1);
                for ((&x, &y), index) in x.iter().zip(y.iter()).zip(&mut *words) {
                    let subtracts = ((x ^ y) & fields.sign != 0) ^ is_sub;
                    let distance = difference(x, y).wrapping_abs().min(farthest) as u32;
                    *index = distance << 1 | u32::from(subtracts);
                }
                words.iter_mut().for_each(|index| *index = steps[*index as usize] as u32);
                let flip = if is_sub { fields.sign } else { 0 };
                fields.each(&x, &y, words, flags, |x, y, step| {
                    let (a, b) = (fields.log(x), fields.log(y));
                    (if a >= b { x } else { y ^ flip }, a.max(b).wrapping_add(step as i32))
                });
            }
            _ => flags.fill(1),
        }
        redo_marked(words, flags, |index| self.apply(op, x[index], y[index]));
    }
}

/// One operation at a time, by the quick way of [`Model::apply_run`].
pub(super) struct QuickAlu<'a> {
    fields: Fields,
    steps: &'a [i32],
}

impl<'a> QuickAlu<'a> {
    /// Sums are quick once [`Model::prepare`] has listed the Gaussian logs.
    pub fn new(model: &'a Model) -> Self {
        Self {
            fields: Fields::of(model),
            steps: model.caches.corrections.get().map_or(&[], Vec::as_slice),
        }
    }

    /// The result, if that and both operands are plain numbers. The design must have the operation.
    #[inline(always)]
    pub fn apply(&self, op: Op, x: u32, y: u32) -> Option<u32> {
        let fields = self.fields;
        let ((x_sign, a), (y_sign, b)) = (fields.split(x), fields.split(y));
        let (sign, log) = match op {
            Op::Mul => (x_sign ^ y_sign, a + b),
            Op::Div => (x_sign ^ y_sign, a - b),
            Op::Add | Op::Sub if a != b => {
                let subtracts = (x_sign != y_sign) ^ (op == Op::Sub);
                let farthest = (self.steps.len() / 2).checked_sub(1)?;
                let step =
                    self.steps[2 * farthest.min(a.abs_diff(b) as usize) + usize::from(subtracts)];
                let flip = if op == Op::Sub { fields.sign } else { 0 };
                (if a > b { x_sign } else { y_sign ^ flip }, a.max(b) + i64::from(step))
            }
            _ => return None,
        };
        (fields.holds(a) & fields.holds(b) & fields.holds(log)).then(|| fields.join(sign, log).word)
    }
}

/// Gives each element whose flag is not zero its true word and flag.
pub(super) fn redo_marked(words: &mut [u32], flags: &mut [u8], outcome: impl Fn(usize) -> Outcome) {
    const GROUP: usize = 32;
    let groups = flags.chunks_mut(GROUP).enumerate();
    for (group, flags) in
        groups.filter(|(_, flags)| flags.iter().fold(0, |any, flag| any | flag) != 0)
    {
        for (index, flag) in (group * GROUP..).zip(flags).filter(|(_, flag)| **flag != 0) {
            let outcome = outcome(index);
            (words[index], *flag) = (outcome.word, Flag::bits(outcome.flag));
        }
    }
}
