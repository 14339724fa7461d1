//! What each combinational cell computes, on values of any width.

use super::operand::{Operand, Source};
use crate::netlist::Gate;
use num_bigint::BigUint;
use std::cmp::Ordering;
use std::rc::Rc;

pub(super) enum Logic {
    Test(Test),
    Not(Operand),
    Bitwise(Gate, Operand, Operand),
    Mux {
        select: Source,
        set: Operand,
        clear: Operand,
    },
    /// The OR of the values whose select bits are set.
    OneOf(Vec<(Source, Operand)>),
    Sum(Vec<Operand>),
    Greater(Operand, Operand),
    /// Both factors are extended to the product's width.
    Multiply(Operand, Operand),
    Multiple {
        digit: Operand,
        once: Operand,
        twice: Operand,
    },
    Rom {
        address: Operand,
        contents: Rc<[u64]>,
    },
}

pub(super) enum Test {
    Bit(Source),
    Not(Box<Test>),
    Gate(Gate, Box<[Test; 2]>),
    Equal(Operand, Operand),
}

fn gate(gate: Gate, a: u64, b: u64) -> u64 {
    match gate {
        Gate::And => a & b,
        Gate::Or => a | b,
        Gate::Xor => a ^ b,
    }
}

/// The order of two unsigned values of one width.
fn compare(a: &Operand, b: &Operand, words: &[u64]) -> Ordering {
    let mut from_top =
        (0..a.limb_count()).rev().map(|index| a.limb(index, words).cmp(&b.limb(index, words)));
    from_top.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

impl Test {
    fn holds(&self, words: &[u64]) -> bool {
        match self {
            Self::Bit(bit) => bit.is_set(words),
            Self::Not(test) => !test.holds(words),
            Self::Gate(Gate::And, sides) => sides[0].holds(words) && sides[1].holds(words),
            Self::Gate(Gate::Or, sides) => sides[0].holds(words) || sides[1].holds(words),
            Self::Gate(Gate::Xor, sides) => sides[0].holds(words) != sides[1].holds(words),
            Self::Equal(a, b) => compare(a, b, words).is_eq(),
        }
    }
}

fn fill(limbs: &mut [u64], mut limb: impl FnMut(usize) -> u64) {
    limbs.iter_mut().enumerate().for_each(|(index, place)| *place = limb(index))
}

impl Logic {
    /// Fills `limbs` with the cell's output. The caller clears the bits past its width.
    pub fn evaluate(&self, words: &[u64], limbs: &mut [u64]) {
        match self {
            Self::Test(test) => limbs[0] = test.holds(words).into(),
            Self::Not(x) => fill(limbs, |index| !x.limb(index, words)),
            Self::Bitwise(kind, a, b) => {
                fill(limbs, |index| gate(*kind, a.limb(index, words), b.limb(index, words)))
            }
            Self::Mux { select, set, clear } => {
                let picked = if select.is_set(words) { set } else { clear };
                fill(limbs, |index| picked.limb(index, words))
            }
            Self::OneOf(choices) => fill(limbs, |index| {
                let picked = choices.iter().filter(|(select, _)| select.is_set(words));
                picked.fold(0, |all, (_, value)| all | value.limb(index, words))
            }),
            Self::Sum(terms) => {
                let mut total = 0u128;
                fill(limbs, |index| {
                    let column = terms.iter().map(|term| u128::from(term.limb(index, words)));
                    total = (total >> 64) + column.sum::<u128>();
                    total as u64
                })
            }
            Self::Greater(a, b) => limbs[0] = compare(a, b, words).is_gt().into(),
            Self::Multiply(a, b) if a.limb_count() == 1 => {
                limbs[0] = a.limb(0, words).wrapping_mul(b.limb(0, words))
            }
            Self::Multiply(a, b) => {
                let whole = |x: &Operand| -> BigUint {
                    let placed = |index| BigUint::from(x.limb(index, words)) << (64 * index);
                    (0..x.limb_count()).map(placed).sum()
                };
                let product = (whole(a) * whole(b)).to_u64_digits();
                fill(limbs, |index| product.get(index).copied().unwrap_or(0))
            }
            Self::Multiple { digit, once, twice } => {
                fill(limbs, |index| match digit.limb(0, words) {
                    0 => !once.limb(index, words),
                    1 => 0,
                    2 => once.limb(index, words),
                    _ => twice.limb(index, words),
                })
            }
            Self::Rom { address, contents } => {
                limbs[0] = contents.get(address.limb(0, words) as usize).copied().unwrap_or(0)
            }
        }
    }
}
