//! The errors of a loop's steps in one operation, as linear forms in the errors of its state and inputs,
//! and in its own roundings.
//!
//! Rounding may put the hardware in another mode than the true run. The arms that they take then differ,
//! and that difference is kept apart as a form in the true values. Where the arms meet at the switch, as a
//! two-rate smoother's do, it is a multiple of the comparison's own difference. That lies between zero
//! and its error, so the jump is as small as that error. Whatever is left counts in full.

use super::body::{Body, Kind, reached_entries};
use super::form::{Constraint, LinearForm};
use super::modes::{Mode, Zone};
use super::values::Values;
use crate::bounds::saturation::Saturation;
use crate::exact::Interval;
use crate::graph::function::Calculus;

/// How one step goes in the two runs. The error is linear in each `is_far`, so the ends cover all between.
#[derive(Clone, Copy)]
pub(super) enum Case {
    /// With `is_far`, the true difference is a whole error away from the switch, and else at it.
    Compared { hardware: Zone, truth: Zone, is_far: bool },
    /// The error of an extreme lies between those of its operands. With `is_far` it is the second's.
    Between { is_far: bool },
}

impl Case {
    pub fn all(kind: &Kind) -> Vec<Self> {
        let mut cases = Vec::new();
        for is_far in [false, true] {
            cases.extend(matches!(kind, Kind::Extreme(_)).then_some(Self::Between { is_far }));
            let zones = if let Kind::Compare(_) = kind { kind.zones() } else { &[] };
            for &hardware in zones {
                let truths = zones.iter().filter(|&&truth| truth != hardware || !is_far);
                cases.extend(truths.map(|&truth| Self::Compared { hardware, truth, is_far }));
            }
        }
        cases
    }

    fn has_ends(&self) -> bool {
        !matches!(self, Self::Compared { hardware, truth, .. } if hardware == truth)
    }

    /// The hardware's mode, and that of the true run.
    pub fn modes(cases: &[Option<Self>]) -> (Mode, Mode) {
        let zones = |case: &Option<Self>| match *case {
            Some(Self::Compared { hardware, truth, .. }) => (Some(hardware), Some(truth)),
            _ => (None, None),
        };
        cases.iter().map(zones).unzip()
    }
}

/// The hardware's value less the true one is the sum of these.
#[derive(Clone)]
struct Error {
    rounded: LinearForm,
    /// What other arms add, in the true run's symbols.
    switched: LinearForm,
}

impl Error {
    fn of(rounded: LinearForm) -> Self {
        Self { rounded, switched: LinearForm::ZERO }
    }

    fn plus(self, factor: Interval, other: &Self) -> Self {
        Self {
            rounded: self.rounded.plus(factor, &other.rounded),
            switched: self.switched.plus(factor, &other.switched),
        }
    }
}

pub(super) struct ErrorPass<'a> {
    body: &'a Body<'a>,
    hardware: &'a Values,
    truth: &'a Values,
    errors: Vec<Error>,
    /// The range of each step's symbol, which stands for what that step adds.
    sources: Vec<Interval>,
    /// For each comparison that has flipped: its true difference, which is near zero.
    flips: Vec<Constraint>,
    /// And the same differences, as forms in the errors.
    flipped_by: Vec<LinearForm>,
    /// Some rules are not linear in their operand's error, as that for a comparison is not. They need a
    /// bound on it over all the ends of a case, and so a first pass finds those.
    gates: Vec<f64>,
    is_first: bool,
}

impl<'a> ErrorPass<'a> {
    /// The bound on each step's error, if each state has at most its error in `states`. `None` if those
    /// are too small to flip a comparison that `cases` has flipped.
    pub fn run(
        body: &'a Body<'a>,
        (hardware, truth): (&'a Values, &'a Values),
        cases: &[Option<Case>],
        states: &[f64],
    ) -> Option<Vec<f64>> {
        let pass = |gates, is_first| {
            let (errors, sources, flips, flipped_by) = Default::default();
            Self { body, hardware, truth, errors, sources, flips, flipped_by, gates, is_first }
        };
        let mut first = pass(vec![0.0; cases.len()], true);
        let sizes = first.sizes(cases, states)?;
        let has_ends = cases.iter().flatten().any(Case::has_ends);
        if has_ends { pass(first.gates, false).sizes(cases, states) } else { Some(sizes) }
    }

    fn sizes(&mut self, cases: &[Option<Case>], states: &[f64]) -> Option<Vec<f64>> {
        let mut sizes = Vec::new();
        for (place, step) in self.body.steps.iter().enumerate() {
            if self.is_first {
                self.gates[place] = self.gate(place);
            }
            let (mut error, added) = self.unrounded(place, cases[place], states)?;
            let (held, excess) = (self.hardware.ranges[place], self.hardware.excesses[place]);
            let unclamped = held + Interval::within(excess.unwrap_or(0.0));
            let own = Interval::within(step.rounding.at(unclamped.size()));
            self.sources.push(own + Interval::within(added));
            if self.sources[place] != Interval::ZERO {
                error.rounded = error.rounded.plus(Interval::ONE, &LinearForm::symbol(place));
            }
            if excess.is_some() {
                error = self.saturated(place, &error);
            }
            let apart = held - self.truth.ranges[place];
            sizes.push(self.size(&self.resolved(&error)).min(apart.size()));
            self.errors.push(error);
        }
        Some(sizes)
    }

    /// Saturation moves a result toward any true value that the type holds.
    fn saturated(&self, place: usize, error: &Error) -> Error {
        let ends = Saturation::of(self.body.cuts.design, self.body.ty(place), 0.0).ends;
        let (ends, truth) = (ends.expect("fixed point saturates"), self.truth.ranges[place]);
        let [below, above] = [ends.low, ends.high].map(|end| Interval::point(end) - truth);
        let beyond = Interval::new(above.low.min(0.0), below.high.max(0.0));
        // The ends of a wide type are a little further out than a double has them.
        let beyond = beyond + Interval::within(f64::EPSILON * ends.size());
        Error::of(LinearForm::constant(beyond).plus(Interval::new(0.0, 1.0), &self.resolved(error)))
    }

    /// The size of the error that decides how a step goes, if there is such a one.
    fn gate(&self, place: usize) -> f64 {
        let step = &self.body.steps[place];
        let whole = |position: usize| self.resolved(&self.errors[step.operands[position]]);
        match step.kind {
            Kind::Compare(_) => self.size(&whole(0).minus(&whole(1))),
            Kind::And | Kind::Or => self.size(&whole(0)).max(self.size(&whole(1))),
            Kind::Call(..) | Kind::Select | Kind::Table(_) => self.size(&whole(0)),
            _ => 0.0,
        }
    }

    fn size(&self, error: &LinearForm) -> f64 {
        error.range(&self.sources).size()
    }

    /// The whole error as one form.
    fn resolved(&self, error: &Error) -> LinearForm {
        let (mut whole, mut rest) = (error.rounded.clone(), error.switched.clone());
        let size = |form: &LinearForm| form.range(&self.truth.ranges).size();
        for (flip, by) in self.flips.iter().zip(&self.flipped_by) {
            let without = |multiple: Interval| (multiple, rest.clone().plus(-multiple, &flip.form));
            let best = rest.multiples_of(&flip.form).map(without);
            let best = best.min_by(|a, b| size(&a.1).total_cmp(&size(&b.1)));
            if let Some((multiple, less)) = best.filter(|best| size(&best.1) < size(&rest)) {
                (whole, rest) = (whole.plus(multiple, by), less);
            }
        }
        let jump = rest.range_under(&self.flips, &self.truth.ranges);
        let jump = if jump.low <= jump.high { jump } else { Interval::ZERO };
        whole.plus(Interval::ONE, &LinearForm::constant(jump))
    }

    /// What a step inherits, and the size of anything more that has no form.
    fn unrounded(
        &mut self,
        place: usize,
        case: Option<Case>,
        states: &[f64],
    ) -> Option<(Error, f64)> {
        let step = &self.body.steps[place];
        let (x, held, truth) = (&step.operands[..], &self.hardware.ranges, &self.truth.ranges);
        let whole = |position: usize| self.resolved(&self.errors[x[position]]);
        let formless = |size: f64| (Error::of(LinearForm::ZERO), size);
        let formed = |form: LinearForm| (Error::of(form), 0.0);
        let (apart, gate) = ((held[place] - truth[place]).size(), self.gates[place]);
        Some(match &step.kind {
            Kind::State(index) => formless(states[*index]),
            Kind::Outside(envelope) => formless(envelope.error),
            Kind::Sum(factors) => {
                let add =
                    |sum: Error, (&x, &factor): (&usize, _)| sum.plus(factor, &self.errors[x]);
                (x.iter().zip(factors).fold(Error::of(LinearForm::ZERO), add), 0.0)
            }
            Kind::Product => (self.product(x), 0.0),
            Kind::Quotient => {
                let by_divisor = -(held[x[0]] * (held[x[1]] * truth[x[1]]).reciprocal());
                let error = Error::of(whole(1).times(by_divisor));
                (error.plus(truth[x[1]].reciprocal(), &self.errors[x[0]]), 0.0)
            }
            Kind::Extreme(_) => {
                let sides = [
                    whole(0),
                    if x.len() == 1 { whole(0).times(-Interval::ONE) } else { whole(1) },
                ];
                match case {
                    Some(Case::Between { is_far }) if !self.is_first => {
                        formed(sides[usize::from(is_far)].clone())
                    }
                    _ => formless(self.size(&sides[0]).max(self.size(&sides[1]))),
                }
            }
            &Kind::Call(function, moved) => {
                let moved = held[x[0]] * Interval::within(moved);
                let error = whole(0).plus(Interval::ONE, &LinearForm::constant(moved));
                let between = truth[x[0]].hull(held[x[0]] + moved);
                let is_smooth = function.is_defined_on(between);
                match (function.derivative(between), function) {
                    (slope, _) if is_smooth && slope.size().is_finite() => {
                        formed(error.times(slope))
                    }
                    // A root has no slope at zero, but moves by no more than the root of the error.
                    (_, Calculus::Power(exponent))
                        if is_smooth && exponent.low > 0.0 && exponent.high <= 1.0 =>
                    {
                        formless(function.of(Interval::point(gate)).high)
                    }
                    _ => formless(apart),
                }
            }
            Kind::Compare(_) => match case {
                Some(Case::Compared { hardware, truth, is_far }) if hardware != truth => {
                    let reach = Interval::point(-f64::from(u8::from(is_far)));
                    let reach = if self.is_first { Interval::new(-1.0, 0.0) } else { reach };
                    self.flip(x, whole(0).minus(&whole(1)).times(reach), gate)?;
                    formless(apart)
                }
                Some(_) => formless(0.0),
                None => formless(if gate > 0.0 { apart } else { 0.0 }),
            },
            Kind::And | Kind::Or => formless(if gate > 0.0 { apart } else { 0.0 }),
            Kind::Select => {
                let arm =
                    |holds: Interval| (holds.low == holds.high).then(|| x[2 - holds.low as usize]);
                match arm(held[x[0]]).zip(arm(truth[x[0]])) {
                    Some((taken, true_arm)) if taken == true_arm => {
                        (self.errors[taken].clone(), 0.0)
                    }
                    Some((taken, true_arm)) => {
                        let switched = self.truth.forms[taken].minus(&self.truth.forms[true_arm]);
                        let jump = Error { rounded: LinearForm::ZERO, switched };
                        (jump.plus(Interval::ONE, &self.errors[taken]), 0.0)
                    }
                    None if gate > 0.0 => formless(apart),
                    None => formless(self.size(&whole(1)).max(self.size(&whole(2)))),
                }
            }
            Kind::Table(entries) => match reached_entries(entries, held[x[0]]) {
                Some(entry) if gate == 0.0 => formless(entry.error),
                _ => formless(apart),
            },
        })
    }

    /// A factor that is constant in each mode, such as a choice of rates, passes a switch on as a form.
    fn product(&self, operands: &[usize]) -> Error {
        let (x, k) = self.body.kept_and_factor(operands, &self.truth.forms);
        let (held, Error { rounded, switched }) = (self.hardware.ranges[x], &self.errors[k]);
        let (factor, of_factor) = match self.truth.forms[k].is_constant() && switched.is_constant()
        {
            true => {
                let jump = self.truth.forms[x].times(switched.constant);
                let factor = self.truth.ranges[k] + switched.constant;
                (factor, Error { rounded: rounded.times(held), switched: jump })
            }
            false => (self.truth.ranges[k], Error::of(self.resolved(&self.errors[k]).times(held))),
        };
        of_factor.plus(factor, &self.errors[x])
    }

    /// Notes that a comparison of these operands has flipped, and has the true difference `by`. `None` if
    /// an error of this `size` cannot flip it.
    fn flip(&mut self, operands: &[usize], by: LinearForm, size: f64) -> Option<()> {
        let (form, range) = self.truth.difference(operands);
        let range = range.meet(form.range_under(&self.flips, &self.truth.ranges));
        let range = range.meet(Interval::within(size));
        (size > 0.0 && range.low <= range.high).then(|| {
            self.flips.push(Constraint { form, range });
            self.flipped_by.push(by);
        })
    }
}
