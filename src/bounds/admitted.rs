//! The words that an input's range allows.

use super::Assumptions;
use crate::design::Type;
use crate::exact::Direction;
use crate::graph::Input;
use crate::lang::Program;
use crate::model::{Model, Value, ValueRange};
use crate::support::error::{Result, refuse};
use num_rational::BigRational;
use num_traits::Signed;

impl Assumptions {
    /// For each variable, the words that a datapath lets in, if that is not all of them.
    pub(crate) fn admitted(
        &self,
        model: &Model,
        program: &Program,
    ) -> Result<Vec<Option<ValueRange>>> {
        let inputs = &program.graph.inputs;
        if self.is_narrow && inputs.iter().all(|input| self.stated_range(input).is_none()) {
            refuse!(
                "--narrow builds for the inputs' ranges, and none is given: add --range NAME=LOW..HIGH"
            );
        }
        if self.is_narrow && program.graph.has_state() {
            refuse!(
                "--narrow is for a kernel with no sum, prev or channel(), which a bad input would spoil: drop it"
            );
        }
        let admitted = |input: &Input| match input.ty {
            _ if !self.is_narrow || self.stated_range(input).is_none() => Ok(None),
            Type::Word => {
                Ok(self.ends_of_range(model, input).map(|ends| model.valid_words_between(&ends)))
            }
            Type::Fixed(_) => {
                Ok(self.counts_of(input).map(|[least, most]| ValueRange::of_raw_range(least, most)))
            }
            ty => refuse!(
                "--narrow cannot check the range of `{}`, which is a {ty}: drop one of them",
                input.name
            ),
        };
        inputs.iter().map(admitted).collect()
    }

    /// The least and greatest values of each sign that a word may arrive as, before any clipping.
    pub(super) fn ends_of_range(&self, model: &Model, input: &Input) -> Option<Vec<Value>> {
        let ((low, high), base) = (self.stated_range(input)?, model.design().base());
        let log = |size: &BigRational, is_far: bool| match (input.find_in(&self.tolerances), is_far)
        {
            _ if !size.is_positive() => i64::MIN,
            (None, _) => base.rounded_log(size, model.log_direction()),
            (Some(stated), false) => base.rounded_log(size, Direction::Up) - stated.high(),
            (Some(stated), true) => base.rounded_log(size, Direction::Down) - stated.low(),
        };
        let sides = [(false, low.clone(), high.clone()), (true, -high, -low)];
        let ends = |(negative, near, far): &(bool, BigRational, BigRational)| {
            [log(near, false), log(far, true)].map(|log| Value::Finite { negative: *negative, log })
        };
        let finite = sides.iter().filter(|side| side.2.is_positive()).flat_map(ends);
        let zero = (!low.is_positive() && !high.is_negative()).then_some(Value::Zero);
        Some(finite.chain(zero).collect())
    }
}
