//! The model's operations on whole slices: the same bits, on all cores, by quicker ways wherever
//! those are sure.

use super::kernels::{Fields, redo_marked};
use super::{Flag, Model, Outcome, Value};
use crate::design::{Op, Type};
use crate::exact::{Direction, QuickLog};
use crate::graph::{Node, Operands, Operation};
use crate::lang::Program;
use crate::support::error::{Result, refuse};
use rayon::prelude::*;
use std::ops::Range;

/// The elements that one thread takes at a time.
const CHUNK: usize = 1 << 13;
/// Wider words have too many values to list.
const MAX_LISTED_WIDTH: u32 = 20;

/// Results, element by element.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Words {
    /// Each result's word.
    pub words: Vec<u32>,
    /// Each result's flag, as [`Flag::bits`] gives it.
    pub flags: Vec<u8>,
}

impl Words {
    /// Has `fill` write each run of elements, in parallel if there are several.
    pub(super) fn in_runs(
        length: usize,
        run: usize,
        fill: impl Fn(Range<usize>, &mut [u32], &mut [u8]) + Sync,
    ) -> Self {
        let mut all = Self { words: vec![0; length], flags: vec![0; length] };
        if length <= run {
            fill(0..length, &mut all.words, &mut all.flags);
        } else {
            let runs = all.words.par_chunks_mut(run).zip(all.flags.par_chunks_mut(run)).enumerate();
            runs.for_each(|(index, (words, flags))| {
                fill(index * run..index * run + words.len(), words, flags)
            });
        }
        all
    }

    pub(super) fn from_fn(length: usize, element: impl Fn(usize) -> Outcome + Sync) -> Self {
        Self::in_runs(length, CHUNK, |run, words, flags| write(run.map(&element), words, flags))
    }
}

pub(super) fn write(outcomes: impl Iterator<Item = Outcome>, words: &mut [u32], flags: &mut [u8]) {
    for ((outcome, word), flag) in outcomes.zip(words).zip(flags) {
        (*word, *flag) = (outcome.word, Flag::bits(outcome.flag));
    }
}

/// The length of the result. A slice of one element stands for any number of it.
fn common_length(slices: &[&[u32]]) -> Result<usize> {
    let length = slices.iter().map(|slice| slice.len()).find(|&length| length != 1).unwrap_or(1);
    match slices.iter().find(|slice| ![1, length].contains(&slice.len())) {
        Some(other) => refuse!(
            "slices of {length} and {} words do not match: give one length, or one word",
            other.len()
        ),
        None => Ok(length),
    }
}

fn element(slice: &[u32], index: usize) -> u32 {
    slice[index.min(slice.len() - 1)]
}

impl Model {
    /// [`Self::encode`] of each value.
    pub fn encode_slice(&self, values: &[f64]) -> Words {
        Words::in_runs(values.len(), CHUNK, |run, words, flags| {
            self.encode_run(&values[run], 0, words, flags)
        })
    }

    /// Adds `scale` to each rounded log before its range is checked.
    pub(super) fn encode_run(
        &self,
        values: &[f64],
        scale: i64,
        words: &mut [u32],
        flags: &mut [u8],
    ) {
        let fields = Fields::of(self);
        let quick = QuickLog::new(self.design.base(), self.log_direction() == Direction::Nearest);
        let lacks_signs = u32::from(!self.design.is_signed());
        for ((&value, word), is_odd) in values.iter().zip(&mut *words).zip(&mut *flags) {
            let ((log, is_sure), sign) = (quick.of(value), (value.to_bits() as i64 >> 63) as u32);
            let log = log.wrapping_add(scale);
            *word = fields.join(sign & fields.sign, log).word;
            *is_odd = u8::from(!is_sure | !fields.holds(log) | (sign & lacks_signs != 0));
        }
        redo_marked(words, flags, |index| {
            self.clip(match self.unclipped_float(values[index]) {
                Value::Finite { negative, log } => {
                    Value::Finite { negative, log: log.saturating_add(scale) }
                }
                other => other,
            })
        });
    }

    /// [`Self::convert`] of each word.
    pub fn convert_slice(&self, source: &Model, words: &[u32]) -> Words {
        Words::from_fn(words.len(), |index| self.convert(source, words[index]))
    }

    /// [`Self::to_f64`] of each word.
    pub fn to_f64_slice(&self, words: &[u32]) -> Vec<f64> {
        let words = words.par_iter().with_min_len(CHUNK);
        let mask = self.design.word_mask();
        let is_worth_listing =
            words.len() > mask as usize && self.design.width() <= MAX_LISTED_WIDTH;
        if is_worth_listing && self.caches.values.get().is_none() {
            let _ = self
                .caches
                .values
                .set((0..=mask).into_par_iter().map(|word| self.to_f64(word)).collect());
        }
        let Some(values) = self.caches.values.get() else {
            return words.map(|&word| self.to_f64(word)).collect();
        };
        words.map(|&word| values[(word & mask) as usize]).collect()
    }

    /// [`Self::apply`] on each pair. Either slice may have one word, which then serves every pair.
    ///
    /// ```
    /// use lns_alu::{Base, Design, Model, Op};
    ///
    /// let model = Model::new(&Design::builder(Base::root_of_two(10)?).build()?)?;
    /// let x = model.encode_slice(&[1.0, 2.0, 4.0]).words;
    /// let doubled = model.apply_slices(Op::Add, &x, &x)?;
    /// assert_eq!(model.to_f64_slice(&doubled.words), [2.0, 4.0, 8.0]);
    /// # Ok::<(), lns_alu::Error>(())
    /// ```
    pub fn apply_slices(&self, op: Op, x: &[u32], y: &[u32]) -> Result<Words> {
        let length = common_length(&[x, y])?;
        self.prepare(op, length);
        Ok(Words::in_runs(length, CHUNK, |run, words, flags| {
            self.apply_run(op, x, y, run, words, flags)
        }))
    }

    /// [`Self::run`] on each element of a slice for each variable. A slice of one word serves every run.
    pub fn run_slices(&self, program: &Program, inputs: &[&[u32]]) -> Result<Words> {
        program.check_ops(&self.design)?;
        program.check_input_count(inputs.len())?;
        let length = common_length(inputs)?;
        program.ops().into_iter().for_each(|op| self.prepare(op, length));
        let is_on_words = |(_, node): (_, &Node)| node.ty == Type::Word;
        if !program.is_plain() || !program.graph.nodes().all(is_on_words) {
            let interpreter = self.word_interpreter(program)?;
            return Ok(Words::from_fn(length, |index| {
                interpreter.run_words(inputs.iter().map(|slice| element(slice, index)))
            }));
        }
        // Each step's words are kept until the run ends.
        let run = (64 * CHUNK / program.graph.len()).clamp(1, CHUNK);
        Ok(Words::in_runs(length, run, |run, words, flags| {
            let mut columns = Columns { model: self, inputs, run, raised: flags };
            let values = program.graph.evaluate(|node, operands| columns.of(node, operands));
            let result = &values[program.graph.result()];
            (0..).zip(words).for_each(|(index, word)| *word = element(result, index));
            flags.iter_mut().for_each(|raised| *raised = Flag::bits(self.highest_flag(*raised)));
        }))
    }
}

/// Runs each step of a program on a run of elements.
struct Columns<'a> {
    model: &'a Model,
    inputs: &'a [&'a [u32]],
    run: Range<usize>,
    raised: &'a mut [u8],
}

impl Columns<'_> {
    fn each(&mut self, outcome: impl Fn(usize) -> Outcome) -> Vec<u32> {
        let word = |(index, raised): (usize, &mut u8)| {
            let outcome = outcome(index);
            *raised |= Flag::bits(outcome.flag);
            outcome.word
        };
        self.raised.iter_mut().enumerate().map(word).collect()
    }

    fn of(&mut self, node: &Node, x: Operands<Vec<u32>>) -> Vec<u32> {
        let (model, start) = (self.model, self.run.start);
        match (&node.operation, node.alu_op().filter(|op| !Op::ORDERING.contains(op))) {
            (&Operation::Input(input), _) => {
                let words = self.inputs[input];
                self.each(|index| model.checked(element(words, start + index)))
            }
            (Operation::Constant(value), _) => {
                let outcome = model.encode((**value).clone());
                self.raised.iter_mut().for_each(|raised| *raised |= Flag::bits(outcome.flag));
                vec![outcome.word]
            }
            (_, Some(op)) => {
                let (mut words, mut flags) = (vec![0; self.run.len()], vec![0; self.run.len()]);
                let last = &x[node.operands.len() - 1];
                model.apply_run(op, &x[0], last, 0..words.len(), &mut words, &mut flags);
                self.raised.iter_mut().zip(flags).for_each(|(raised, flag)| *raised |= flag);
                words
            }
            (operation, None) => self.each(|index| {
                let op =
                    operation.arithmetic().expect("a program with conditions goes another way");
                model.operate(op, |position| element(&x[position], index))
            }),
        }
    }
}
