//! Constant tables, which become ROMs.

use num_rational::BigRational;
use std::hash::{Hash, Hasher};

/// The most bits that a table's address may have.
pub(crate) const MAX_ADDRESS_BITS: u32 = 16;

/// The entries of a table. The bits of its one operand are the address, and an address past the last
/// entry raises invalid.
#[derive(Clone, Debug, Eq)]
pub(crate) enum ConstantTable {
    /// Each number is rounded to the node's type, as a constant is, and a gap raises invalid. The
    /// operand is a whole number in fixed point, and the table's true value is the entry nearest to
    /// that operand's true value.
    Numbers(Vec<Option<BigRational>>),
    /// Results in one design: the bits of each, and the flags that it raises, as on the `flags` port.
    Results(Vec<(u128, u8)>),
}

impl ConstantTable {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Results(results) => results.len(),
        }
    }

    /// The true value of each entry. Results that are rounded already have none.
    pub fn numbers(&self) -> &[Option<BigRational>] {
        if let Self::Numbers(numbers) = self { numbers } else { &[] }
    }

    /// Fractions are in lowest terms, so their parts can stand for them. That spares the divisions
    /// with which a `BigRational` compares and hashes itself.
    fn parts(&self) -> impl Iterator<Item = Option<impl Hash + Eq>> {
        self.numbers()
            .iter()
            .map(|entry| entry.as_ref().map(|value| (value.numer(), value.denom())))
    }
}

impl PartialEq for ConstantTable {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Numbers(_), Self::Numbers(_)) => self.parts().eq(other.parts()),
            (Self::Results(own), Self::Results(others)) => own == others,
            _ => false,
        }
    }
}

/// A table may be read at many addresses, and is hashed for each. So only a sample of it counts.
impl Hash for ConstantTable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        const SAMPLES: usize = 32;
        let step = self.len().div_ceil(SAMPLES).max(1);
        match self {
            Self::Numbers(_) => self.parts().step_by(step).for_each(|entry| entry.hash(state)),
            Self::Results(all) => all.iter().step_by(step).for_each(|entry| entry.hash(state)),
        }
    }
}
