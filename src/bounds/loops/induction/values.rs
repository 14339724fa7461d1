//! The values of a loop's steps in one operation and one mode.

use super::body::{Body, Kind, reached_entries};
use super::form::{Constraint, LinearForm};
use super::modes::Zone;
use crate::bounds::envelope::Envelope;
use crate::bounds::saturation::Saturation;
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::Operation;
use crate::model::Flag;

const EITHER: Interval = Interval::new(0.0, 1.0);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Run {
    True,
    Hardware,
}

impl Run {
    pub fn range_in(self, envelope: &Envelope) -> Interval {
        if self == Self::True { envelope.truth } else { envelope.results }
    }
}

/// A flag that the step at `place` may raise.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub place: usize,
    pub flag: Flag,
}

/// Each list has an entry for each step. A condition is 1 if it holds, and else 0.
#[derive(Default)]
pub(super) struct Values {
    pub forms: Vec<LinearForm>,
    pub ranges: Vec<Interval>,
    /// The first flag, of its own or of a step that it uses, after which its value means nothing.
    pub faults: Vec<Option<Fault>>,
    /// The first step that may saturate, of itself and those that it uses.
    pub saturations: Vec<Option<usize>>,
    /// How far its own saturation may move it, if it may saturate.
    pub excesses: Vec<Option<f64>>,
    /// What the mode says of the steps' operands.
    pub constraints: Vec<Constraint>,
}

/// A step's value while it is worked out. With no form, it is a symbol of its own.
struct Value {
    form: Option<LinearForm>,
    range: Interval,
    flag: Option<Flag>,
}

impl Value {
    fn symbol(range: Interval) -> Self {
        Self { form: None, range, flag: None }
    }

    fn undefined() -> Self {
        Self { flag: Some(Flag::Invalid), ..Self::symbol(Interval::ALL) }
    }
}

impl Values {
    fn of(&self, place: usize) -> Value {
        Value { form: Some(self.forms[place].clone()), range: self.ranges[place], flag: None }
    }

    /// The operands of a comparison or an extreme.
    fn sides(&self, operands: &[usize]) -> [(LinearForm, Interval); 2] {
        let side = |place: usize| (self.forms[place].clone(), self.ranges[place]);
        let (form, range) = side(operands[0]);
        let other = operands.get(1).map_or((form.times(-Interval::ONE), -range), |&y| side(y));
        [(form, range), other]
    }

    /// The first of those less the second.
    pub fn difference(&self, operands: &[usize]) -> (LinearForm, Interval) {
        let [x, y] = self.sides(operands);
        let form = x.0.minus(&y.0);
        let range = form.range_under(&self.constraints, &self.ranges).meet(x.1 - y.1);
        (form, range)
    }
}

impl Body<'_> {
    /// `None` if no operation that starts from `states` is in this mode.
    pub fn values(&self, run: Run, states: &[Interval], mode: &[Option<Zone>]) -> Option<Values> {
        // A comparison also tells of the steps before it, so they are worked out again.
        let first = self.values_under(run, states, mode, Vec::new())?;
        match first.constraints.is_empty() {
            true => Some(first),
            false => self.values_under(run, states, mode, first.constraints),
        }
    }

    fn values_under(
        &self,
        run: Run,
        states: &[Interval],
        mode: &[Option<Zone>],
        constraints: Vec<Constraint>,
    ) -> Option<Values> {
        let is_first = constraints.is_empty();
        let ranges = vec![Interval::ALL; self.steps.len()];
        let mut values = Values { constraints, ranges, ..Values::default() };
        for (place, step) in self.steps.iter().enumerate() {
            match &step.kind {
                Kind::State(index) => values.ranges[place] = states[*index],
                Kind::Outside(envelope) => values.ranges[place] = run.range_in(envelope),
                _ => {}
            }
        }
        for (place, step) in self.steps.iter().enumerate() {
            if let Some(zone) = mode[place] {
                let (form, range) = values.difference(&step.operands);
                let range = range.meet(zone.differences(self.unit(run, &step.operands)));
                if range.low > range.high {
                    return None;
                }
                values.constraints.extend(is_first.then_some(Constraint { form, range }));
            }
            let mut value = self.unrounded(run, place, mode[place], &values);
            let excess = if run == Run::Hardware { self.round(place, &mut value) } else { None };
            let form = value.form.unwrap_or_else(|| LinearForm::symbol(place));
            values.ranges[place] = value.range;
            let range = value.range.meet(form.range_under(&values.constraints, &values.ranges));
            let grid = self.ty(place).fixed().filter(|_| run == Run::Hardware);
            values.ranges[place] = grid.map_or(range, |fixed| on_grid(range, fixed.unit()));
            if values.ranges[place].low > values.ranges[place].high {
                return None;
            }
            let used = match (&step.kind, &step.operands[..]) {
                (Kind::Select, &[holds, a, _]) if values.ranges[holds].low == 1.0 => vec![holds, a],
                (Kind::Select, &[holds, _, b]) if values.ranges[holds].high == 0.0 => {
                    vec![holds, b]
                }
                (_, all) => all.to_vec(),
            };
            let fault = used.iter().find_map(|&x| values.faults[x]);
            values.faults.push(fault.or(value.flag.map(|flag| Fault { place, flag })));
            let saturation = used.iter().find_map(|&x| values.saturations[x]);
            values.saturations.push(saturation.or(excess.map(|_| place)));
            values.excesses.push(excess);
            values.forms.push(form);
        }
        Some(values)
    }

    /// The least that these operands can differ by, if they differ.
    fn unit(&self, run: Run, operands: &[usize]) -> f64 {
        let unit = |&x: &usize| self.ty(x).fixed().map_or(0.0, |fixed| fixed.unit());
        if run == Run::True { 0.0 } else { operands.iter().map(unit).fold(f64::MAX, f64::min) }
    }

    fn unrounded(&self, run: Run, place: usize, zone: Option<Zone>, values: &Values) -> Value {
        let (step, forms, ranges) = (&self.steps[place], &values.forms, &values.ranges);
        let x = &step.operands[..];
        let formed = |form, range| Value { form: Some(form), range, flag: None };
        let constant = |range| formed(LinearForm::constant(range), range);
        match &step.kind {
            Kind::Outside(_) if self.cuts.is_constant[step.id] => constant(ranges[place]),
            Kind::State(_) | Kind::Outside(_) => Value::symbol(ranges[place]),
            Kind::Sum(factors) => {
                let (mut form, mut range) = (LinearForm::ZERO, Interval::ZERO);
                for (&x, &factor) in x.iter().zip(factors) {
                    (form, range) = (form.plus(factor, &forms[x]), range + factor * ranges[x]);
                }
                formed(form, range)
            }
            Kind::Product if x[0] == x[1] => Value::symbol(ranges[x[0]].squared()),
            Kind::Product => {
                let (kept, factor) = self.kept_and_factor(x, forms);
                formed(forms[kept].times(ranges[factor]), ranges[kept] * ranges[factor])
            }
            Kind::Quotient if ranges[x[1]].has_zero() => Value::undefined(),
            Kind::Quotient => {
                let factor = ranges[x[1]].reciprocal();
                formed(forms[x[0]].times(factor), ranges[x[0]] * factor)
            }
            Kind::Extreme(sign) => {
                let ([a, b], toward) = (values.sides(x), Interval::point(*sign));
                let range = (a.1 * toward).max(b.1 * toward) * toward;
                let range = if x.len() == 1 { a.1.abs() } else { range };
                let Some(zone) = zone else { return Value::symbol(range) };
                let (form, own) = if (zone == Zone::AtLeast) == (*sign > 0.0) { a } else { b };
                formed(form, range.meet(own))
            }
            &Kind::Call(function, moved) => {
                let moved = Interval::within(if run == Run::True { 0.0 } else { moved });
                match ranges[x[0]] * (Interval::ONE + moved) {
                    operand if function.is_defined_on(operand) => {
                        Value::symbol(function.of(operand))
                    }
                    _ => Value::undefined(),
                }
            }
            &Kind::Compare(relation) => {
                let holds = |zone: Zone| Interval::point(u8::from(zone.meets(relation)).into());
                constant(zone.map_or(EITHER, holds))
            }
            Kind::And => constant(ranges[x[0]] * ranges[x[1]]),
            Kind::Or => constant(ranges[x[0]].max(ranges[x[1]])),
            Kind::Select => match ranges[x[0]] {
                Interval::ONE => values.of(x[1]),
                Interval::ZERO => values.of(x[2]),
                _ => Value::symbol(ranges[x[1]].hull(ranges[x[2]])),
            },
            Kind::Table(entries) => reached_entries(entries, ranges[x[0]])
                .map_or_else(Value::undefined, |entry| Value::symbol(run.range_in(&entry))),
        }
    }

    /// A product keeps the form of one operand, and scales it by the range of the other.
    pub fn kept_and_factor(&self, operands: &[usize], forms: &[LinearForm]) -> (usize, usize) {
        let rank =
            |x: usize| (!forms[x].is_constant(), !matches!(self.steps[x].kind, Kind::Outside(_)));
        let (x, y) = (operands[0], operands[1]);
        if rank(x) >= rank(y) { (x, y) } else { (y, x) }
    }

    /// Rounds a value to its type. If it may saturate, this gives how far that may move it.
    fn round(&self, place: usize, value: &mut Value) -> Option<f64> {
        let (step, design, ty) = (&self.steps[place], self.cuts.design, self.ty(place));
        let (rounding, node) = (step.rounding, &self.cuts.graph[step.id]);
        let factor = Interval::ONE + Interval::within(rounding.relative);
        let noise = Interval::within(rounding.absolute);
        value.range = value.range * factor + noise;
        let may_flush = value.range.abs().low < rounding.flushed;
        if may_flush {
            value.range = value.range.hull(Interval::ZERO);
        }
        let noise = noise + Interval::within(if may_flush { rounding.flushed } else { 0.0 });
        value.form = value.form.take().map(|form| LinearForm::constant(noise).plus(factor, &form));

        let is_conversion = node.operation == Operation::Convert;
        let limits = match ty {
            _ if step.operands.is_empty() || ty == Type::Boolean => None,
            Type::Word => (rounding.flushed > 0.0).then(|| Saturation::of(design, ty, 0.0)),
            _ => is_conversion
                .then(|| Saturation::of_conversion(design, self.ty(step.operands[0]), ty)),
        };
        let Saturation { safe, ends } =
            limits.filter(|own| value.range.hull(own.safe) != own.safe)?;
        let Some(ends) = ends.filter(|_| ty.fixed().is_some()) else {
            let is_small = safe.low > 0.0 && value.range.high <= safe.high;
            value.flag.get_or_insert(if is_small { Flag::Underflow } else { Flag::Overflow });
            return None;
        };
        let above = value.range - Interval::point(ends.high);
        let below = Interval::point(ends.low) - value.range;
        let [low, high] =
            [value.range.low, value.range.high].map(|end| end.clamp(ends.low, ends.high));
        // A double may not hold the ends. If it does, the grid takes this padding off again.
        (value.form, value.range) = (None, Interval::near(low).hull(Interval::near(high)));
        Some(above.high.max(below.high).max(0.0))
    }
}

/// From the first multiple of `unit` in a range to the last.
fn on_grid(range: Interval, unit: f64) -> Interval {
    Interval::new((range.low / unit).ceil() * unit + 0.0, (range.high / unit).floor() * unit + 0.0)
}
