//! The worst error of a kernel with few inputs, found by trying them all.

use super::absolute::Proviso;
use super::checker::Observed;
use super::{AbsoluteError, Assumptions};
use crate::design::{Design, Type};
use crate::exact::Interval;
use crate::graph::{Graph, Input};
use crate::lang::Program;
use crate::model::{Flag, Interpreter, Model, State};
use crate::truth::{Evaluator, Intervals};

const MAX_COMBINATIONS: usize = 1 << 16;
/// Combinations times steps, over all the outputs.
const MAX_WORK: usize = 1 << 24;
/// It needs the design's own tables, and finer ones take seconds to fit.
const MAX_PRECISION: u32 = 16;

/// The bits that each input may have.
pub(crate) struct InputSpace(Vec<Vec<u128>>);

impl InputSpace {
    pub fn len(&self) -> usize {
        self.0.iter().fold(1, |count, own| count.saturating_mul(own.len()))
    }

    pub fn combination(&self, mut index: usize) -> impl Iterator<Item = u128> {
        self.0.iter().map(move |own| {
            let bits = own[index % own.len()];
            index /= own.len();
            bits
        })
    }
}

/// What it takes to try the outputs of one program.
pub(super) struct Exhaustion<'a> {
    assumptions: &'a Assumptions,
    model: Model,
}

struct Worst {
    error: f64,
    inputs: Vec<Interval>,
    values: Interval,
}

impl Assumptions {
    /// `None` unless each input's true value is that of its bits, and there are few combinations.
    pub(crate) fn input_space(&self, graph: &Graph) -> Option<InputSpace> {
        let model = Model::without_fitted_sums(self.design.as_ref()?);
        let mut space = InputSpace(Vec::new());
        for input in &graph.inputs {
            space.0.push(self.every_value(&model, input)?);
            (1..=MAX_COMBINATIONS).contains(&space.len()).then_some(())?;
        }
        Some(space)
    }

    fn every_value(&self, model: &Model, input: &Input) -> Option<Vec<u128>> {
        if let Some((fixed, [least, most])) = input.ty.fixed().zip(self.counts_of(input)) {
            let is_few = most - least < MAX_COMBINATIONS as i128;
            return is_few.then(|| (least..=most).map(|count| fixed.bits_of(count)).collect());
        }
        let codes = 1u128 << input.ty.width(model.design());
        let is_few = input.ty != Type::Word && codes <= MAX_COMBINATIONS as u128;
        let (low, high) = self.range_of(input).filter(|_| is_few)?;
        let range = Interval::of_ratio(&low).hull(Interval::of_ratio(&high));
        let is_in_range = |&bits: &u128| {
            let value = Observed::of(model, input.ty, bits).map(|own| own.value.meet(range));
            value.is_some_and(|value| value.low <= value.high)
        };
        Some((0..codes).filter(is_in_range).collect())
    }

    /// Whether the absolute error of `program` is found by trying every input.
    pub(crate) fn is_exhaustible(&self, design: &Design, program: &Program) -> bool {
        let graph = &program.graph;
        let is_cheap = |space: InputSpace| {
            space.len().saturating_mul(graph.len() * graph.outputs.len()) <= MAX_WORK
        };
        design.base().precision() <= MAX_PRECISION
            && !graph.has_state()
            && !graph.inputs.is_empty()
            && self.input_space(graph).is_some_and(is_cheap)
    }
}

impl<'a> Exhaustion<'a> {
    pub fn new(assumptions: &'a Assumptions, program: &Program) -> Option<Self> {
        let design =
            assumptions.design.as_ref().filter(|own| assumptions.is_exhaustible(own, program))?;
        let model = match program.has_adders() {
            true => Model::new(design).ok()?,
            false => Model::without_fitted_sums(design),
        };
        Some(Self { assumptions, model })
    }

    /// Puts the worst error of `cone` in the place of a wider bound, or of none.
    pub fn narrowed(&self, cone: &Graph, known: AbsoluteError) -> AbsoluteError {
        let excuses_invalid = matches!(known.proviso, Some(Proviso::WhereDefined(_)));
        let goal = known.bound.unwrap_or(f64::MAX);
        let Some(worst) = (goal > 0.0).then(|| self.worst(cone, excuses_invalid, goal)).flatten()
        else {
            return known;
        };
        let coordinate = |(input, value): (&Input, Interval)| (input.name.clone(), value.middle());
        let found = AbsoluteError {
            proviso: known.proviso.clone(),
            place: cone.inputs.iter().zip(worst.inputs).map(coordinate).collect(),
            is_exhaustive: true,
            ..AbsoluteError::of_bound(worst.error, worst.values, known.shares.clone())
        };
        found.meet(known)
    }

    pub fn is_within(&self, cone: &Graph, goal: f64) -> bool {
        self.worst(cone, false, goal).is_some()
    }

    /// `None` as soon as an error passes `goal`, a true value cannot be told, or a step raises a flag that an
    /// absolute bound does not allow.
    fn worst(&self, cone: &Graph, excuses_invalid: bool, goal: f64) -> Option<Worst> {
        let (model, result) = (&self.model, cone.result());
        let (space, interpreter) =
            (self.assumptions.input_space(cone)?, Interpreter::new(model, cone).ok()?);
        interpreter.prepare(space.len());
        let mut truths = Evaluator::new(Intervals, cone, model.design().is_signed());
        let (mut state, mut worst) = (State::default(), None::<Worst>);
        for index in 0..space.len() {
            let bits = Vec::from_iter(space.combination(index).map(|bits| (bits, 0)));
            let mut has_overflowed = false;
            let mut blame = |step, flag| {
                let saturates = step == result && cone[step].ty.fixed().is_some();
                has_overflowed |= flag == Flag::Overflow && !saturates;
            };
            let (outputs, flag) =
                interpreter.step_and_blame(&mut state, &bits, true, Some(&mut blame))?;
            match flag {
                Some(Flag::Invalid) if excuses_invalid => continue,
                Some(Flag::Invalid) => return None,
                // In `level2` a flag gives the signal, after which a later one is hidden.
                Some(_) if has_overflowed || !model.design().is_signed() => return None,
                _ => {}
            }
            let value = |(input, bits): (&Input, &(u128, u8))| {
                Some(Observed::of(model, input.ty, bits.0)?.value)
            };
            let inputs: Vec<Interval> =
                cone.inputs.iter().zip(&bits).map(value).collect::<Option<_>>()?;
            truths.step(cone, |input| inputs[input], true);
            let truth = *truths.value(result);
            let error = (Observed::of(model, cone[result].ty, outputs[0])?.value - truth).size();
            (error <= goal).then_some(())?;
            let values = worst.as_ref().map_or(truth, |worst| worst.values.hull(truth));
            let so_far = worst.filter(|worst| worst.error >= error);
            worst = Some(Worst { values, ..so_far.unwrap_or(Worst { error, inputs, values }) });
        }
        worst
    }
}
