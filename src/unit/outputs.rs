//! What one operation of a unit gives.

use crate::model::{Flag, Flagged, Outcome};
use num_bigint::BigUint;
use num_traits::ToPrimitive;

/// The outputs of one operation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outputs {
    /// The bits of each output port, in order.
    pub values: Vec<BigUint>,
    /// What the `flags` port says.
    pub flag: Option<Flag>,
}

impl Outputs {
    pub(crate) fn single(value: impl Into<BigUint>, flag: Option<Flag>) -> Self {
        Self { values: vec![value.into()], flag }
    }

    /// The unit's only output must have at most 32 bits.
    pub(crate) fn outcome(&self) -> Outcome {
        Outcome { word: self.values[0].to_u32().expect("the result is one word"), flag: self.flag }
    }
}

impl From<Outcome> for Outputs {
    fn from(outcome: Outcome) -> Self {
        Self::single(outcome.word, outcome.flag)
    }
}

impl From<Flagged> for Outputs {
    fn from(value: Flagged) -> Self {
        Self::single(value.bits, value.flag)
    }
}
