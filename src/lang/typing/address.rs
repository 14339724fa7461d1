//! The address of a ROM, made of one fixed-point value or more.
//!
//! Each value takes a field of whole bits, so that joining them needs no multiplier.

use super::{Builder, Term, Typed};
use crate::design::{Fixed, Type};
use crate::graph::{ConstantTable, NodeId, Operation, WordOp};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// One value's part in an address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::lang) struct Field {
    /// The count that a field of zero stands for.
    pub first: i64,
    pub bits: u32,
}

/// The count of each value, at an address with these fields. The first field is the highest.
pub(super) fn counts_at(fields: &[Field], mut address: usize) -> Vec<i64> {
    let count = |field: &Field| {
        let own = address % (1 << field.bits);
        address >>= field.bits;
        field.first + own as i64
    };
    let mut counts = Vec::from_iter(fields.iter().rev().map(count));
    counts.reverse();
    counts
}

impl Builder {
    pub fn whole_number(&mut self, value: i64) -> Term {
        self.number(BigRational::from_integer(value.into()))
    }

    /// A whole number in the narrowest fixed point that holds it.
    pub fn whole_constant(&mut self, value: i64) -> Typed {
        let constant = Operation::constant(BigRational::from_integer(value.into()));
        self.exact(constant, &[], [value, value].map(BigInt::from), 0).map(Term::from)
    }

    /// An index below `length`. All those of one length have one type, so that their steps can share an operator.
    pub fn index_constant(&mut self, index: i64, length: i64) -> Typed {
        let constant = Operation::constant(BigRational::from_integer(index.into()));
        self.exact(constant, &[], [0, length - 1].map(BigInt::from), 0).map(Term::from)
    }

    pub fn channel(&mut self) -> Typed {
        match self.graph.channels {
            None => Err("`channel()` needs to know how many there are: add a statement such as \
                         channels 8"
                .into()),
            Some(1) => self.whole_constant(0),
            Some(count) => {
                let range = [0, count - 1].map(BigInt::from);
                self.exact(Operation::Channel(count), &[], range, 0).map(Term::from)
            }
        }
    }

    /// The least and greatest value of a whole number in fixed point, cut to what an `i64` holds.
    pub(super) fn whole_range(&self, term: &Term) -> [i64; 2] {
        let limit = |end: &BigInt| if end.is_negative() { i64::MIN } else { i64::MAX } / 2;
        let cut = |end: BigInt| end.to_i32().map_or(limit(&end), i64::from);
        self.raw_range_of(term.node, 0).map(cut)
    }

    pub(super) fn field_of(&self, term: &Term) -> Field {
        let [least, greatest] = self.whole_range(term);
        let first = least.min(0);
        Field { first, bits: (greatest.max(first + 1) - first).ilog2() + 1 }
    }

    fn with_constant(&mut self, op: WordOp, term: Term, constant: i64) -> Typed {
        let constant = self.whole_number(constant);
        self.apply(op.into(), &[term, constant])
    }

    /// Takes every value outside `0..length` to the one just outside.
    pub(super) fn clamped(&mut self, mut index: Term, length: usize) -> Typed {
        let [least, greatest] = self.whole_range(&index);
        if least < -1 {
            index = self.with_constant(WordOp::Max, index, -1)?;
        }
        if greatest > length as i64 {
            index = self.with_constant(WordOp::Min, index, length as i64)?;
        }
        Ok(index)
    }

    /// The address of these whole numbers, and how many values it can have.
    pub(super) fn address(&mut self, values: &[Term]) -> Typed<(NodeId, usize)> {
        let mut address: Option<Term> = None;
        for value in values {
            let (Field { first, bits }, mut own) = (self.field_of(value), value.clone());
            if first < 0 {
                own = self.with_constant(WordOp::Add, own, -first)?;
            }
            let ty = Type::Fixed(Fixed { is_signed: false, bits, fraction_bits: 0 });
            if self.ty(&own) != ty {
                let range = self.raw_range_of(own.node, 0);
                own = self.conversion(own.node, ty).into();
                self.raw_ranges.insert(own.node, range);
            }
            // A true value between two whole numbers would spill into the next field. A table rounds it.
            if values.len() > 1 && !self.is_on_grid(own.node) {
                let wholes =
                    (0..1 << bits).map(|whole| Some(BigRational::from_integer(whole.into())));
                let table = Operation::Table(ConstantTable::Numbers(wholes.collect()).into());
                own = self.push(table, &[own.node], ty).into();
            }
            address = Some(match address {
                None => own,
                Some(higher) => {
                    let shifted = self.with_constant(WordOp::Multiply, higher, 1 << bits)?;
                    self.apply(WordOp::Add.into(), &[shifted, own])?
                }
            });
        }
        let address = address.map_or_else(|| self.whole_constant(0), Ok)?;
        Ok((address.node, self.whole_range(&address)[1] as usize + 1))
    }

    /// Whether the true value of a node is always one that its fixed-point type has.
    fn is_on_grid(&mut self, id: NodeId) -> bool {
        for (id, node) in self.graph.nodes_after(self.on_grid.len()).take_while(|(at, _)| *at <= id)
        {
            let is_on_grid = |&operand: &NodeId| operand < id && self.on_grid[operand];
            let holds = |fixed: Fixed, value: &BigRational| fixed.in_units(value).is_integer();
            let own = node.ty.fixed().is_some_and(|fixed| match &node.operation {
                Operation::Constant(value) => holds(fixed, value),
                Operation::Select => node.operands[1..].iter().all(is_on_grid),
                Operation::Table(table) => {
                    table.numbers().iter().flatten().all(|entry| holds(fixed, entry))
                }
                &Operation::Previous(index) => {
                    let delay = &self.graph.delays[index];
                    is_on_grid(&delay.source) && holds(fixed, &delay.initial)
                }
                Operation::Convert => {
                    let from = self.graph[node.operands[0]].ty.fixed();
                    from.is_some_and(|from| from.fraction_bits <= fixed.fraction_bits)
                        && is_on_grid(&node.operands[0])
                }
                _ => node.operands.iter().all(is_on_grid),
            });
            self.on_grid.push(own);
        }
        self.on_grid[id]
    }
}
