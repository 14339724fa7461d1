//! An input's range, from the flags, its declaration and its type.

use super::Assumptions;
use crate::design::Type;

use crate::graph::Input;
use crate::lang::{Program, Sign};
use crate::model::{Model, Value};
use crate::support::error::{Result, refuse};
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// The least and greatest true value.
pub(super) type Range = (BigRational, BigRational);

impl Assumptions {
    /// The range that the flags give, or else its declaration.
    pub(super) fn stated_range<'a>(&'a self, input: &'a Input) -> Option<&'a Range> {
        let name = self.described_as(input);
        self.ranges.get(name).or(input.range.as_deref().filter(|_| !self.signs.contains_key(name)))
    }

    /// The name under which an input has its range or sign: its own, or else that of its array.
    pub(super) fn described_as<'a>(&self, input: &'a Input) -> &'a str {
        let is_own = self.ranges.contains_key(&input.name) || self.signs.contains_key(&input.name);
        if is_own { &input.name } else { input.port_name() }
    }

    /// The stated range as the nearest doubles, or else what a stated sign allows.
    pub(crate) fn stated_ends(&self, input: &Input) -> Option<(f64, f64)> {
        match (self.stated_range(input), self.signs.get(self.described_as(input))) {
            (Some((low, high)), _) => low.to_f64().zip(high.to_f64()),
            (None, Some(Sign::Positive)) => Some((0.0, f64::INFINITY)),
            (None, Some(Sign::Negative)) => Some((f64::NEG_INFINITY, 0.0)),
            (None, _) => None,
        }
    }

    /// The stated range, cut to what its type allows. It runs backward if that leaves no value.
    pub(super) fn range_of(&self, input: &Input) -> Option<Range> {
        let Some((mut low, mut high)) = self.range_of_type(input.ty) else {
            return self.stated_range(input).cloned();
        };
        match (self.stated_range(input).cloned(), self.signs.get(self.described_as(input))) {
            (Some(stated), _) => (low, high) = (low.max(stated.0), high.min(stated.1)),
            (_, Some(Sign::Positive)) => low = low.max(BigRational::zero()),
            (_, Some(Sign::Negative)) => high = high.min(BigRational::zero()),
            _ => {}
        }
        let Type::Fixed(fixed) = input.ty else { return Some((low, high)) };
        let unit = fixed.value(1);
        Some((fixed.in_units(&low).ceil() * &unit, fixed.in_units(&high).floor() * unit))
    }

    fn range_of_type(&self, ty: Type) -> Option<Range> {
        match ty {
            Type::Word | Type::Boolean => None,
            Type::Fixed(fixed) => {
                Some((fixed.value(fixed.range().0), fixed.value(fixed.range().1)))
            }
            Type::Float(float) => {
                let greatest = BigRational::from_float(float.value(float.infinity() - 1))?;
                Some((-&greatest, greatest))
            }
            Type::NarrowWord(width) => {
                let model = Model::without_fitted_sums(&self.design.as_ref()?.narrowed(width));
                // A little outside each end, which is irrational.
                let end = |log, outward: f64| {
                    let value = model
                        .to_rational(model.clip(Value::Finite { negative: false, log }).word, 64)?;
                    Some(value * BigRational::from_float(1.0 + outward * f64::EPSILON)?)
                };
                let (design, greatest) = (model.design(), end(model.design().max(), 1.0)?);
                Some((
                    if design.is_signed() { -&greatest } else { end(design.min(), -1.0)? },
                    greatest,
                ))
            }
        }
    }

    pub(super) fn check_typed_inputs(&self, program: &Program) -> Result<()> {
        if self.design.is_none()
            && program.graph.nodes().any(|(_, node)| !matches!(node.ty, Type::Word | Type::Boolean))
        {
            refuse!("the error of a conversion depends on the base: add --f F");
        }
        for input @ Input { name, ty, .. } in
            program.graph.inputs.iter().filter(|input| input.ty != Type::Word)
        {
            if input.find_in(&self.tolerances).is_some() {
                refuse!(
                    "`{name}` has the type {ty}, so its true value is that of its bits: drop its --input or --exact"
                );
            }
            if self.range_of(input).is_some_and(|(low, high)| low > high) {
                refuse!("the range of `{name}` holds no value of {ty}: fix the range, or the type");
            }
        }
        Ok(())
    }
}
