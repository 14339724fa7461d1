//! Constant tables, which become ROMs.

use num_rational::BigRational;

/// The most bits that a table's address may have.
pub(crate) const MAX_ADDRESS_BITS: u32 = 12;

/// The entries of a table. The bits of its one operand are the address, and an address past the last
/// entry raises invalid.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ConstantTable {
    /// Each number is rounded to the node's type, as a constant is. The operand is a whole number in
    /// fixed point, and the table's true value is the entry nearest to that operand's true value.
    #[cfg_attr(not(test), expect(dead_code, reason = "the language has no syntax for it yet"))]
    Numbers(Vec<BigRational>),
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
    pub fn numbers(&self) -> &[BigRational] {
        if let Self::Numbers(numbers) = self { numbers } else { &[] }
    }
}
