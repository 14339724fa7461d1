//! An element that is picked at run time: from a ROM if all are constant, and else by a multiplexer.

use super::address::{Field, counts_at};
use super::{Builder, Term, Typed};
use crate::design::{Fixed, Type};
use crate::graph::{ConstantTable, MAX_ADDRESS_BITS, Operation, Relation};
use num_rational::BigRational;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// An index is clamped to its axis if that saves this many bits of address.
const WORTHWHILE_BITS: u32 = 3;

/// An axis of an array, and the index along it.
#[derive(Clone)]
pub(in crate::lang) struct Axis {
    pub index: Term,
    pub length: usize,
    pub stride: usize,
}

/// Where an array lies, its first candidate, and the field, length and stride of each axis.
type Layout = (*const Term, usize, Vec<(Field, usize, usize)>);

/// A ROM, and the type of its entries if they were given one.
type Rom = (Arc<ConstantTable>, Option<Type>);

/// The ROMs so far, so that one which is read often is built once. Each keeps its array alive,
/// so that no other can take that array's place in memory.
#[derive(Default)]
pub(super) struct Roms(HashMap<Layout, (Rc<[Term]>, Option<Rom>)>);

impl Builder {
    /// A run-time index as a whole number in fixed point, if it is one.
    pub fn index(&mut self, term: &Term) -> Typed<Option<Term>> {
        if let Some(ty) = self.whole_type_of_table(term) {
            return Ok(Some(self.converted(term, Type::Fixed(ty))?.into()));
        }
        Ok(self.ty(term).fixed().filter(|fixed| fixed.fraction_bits <= 0).map(|_| term.clone()))
    }

    /// The narrowest type for a table that has none yet, if all its entries are whole.
    fn whole_type_of_table(&self, term: &Term) -> Option<Fixed> {
        let Operation::Table(table) = &self.graph[term.node].operation else { return None };
        let entries = || table.numbers().iter().flatten();
        let is_whole =
            self.untyped_tables.contains(&term.node) && entries().all(|x| x.is_integer());
        let ends = entries().min().zip(entries().max()).filter(|_| is_whole)?;
        Some(Fixed::holding(ends.0.numer(), ends.1.numer(), 0)).filter(|fixed| fixed.bits <= 64)
    }

    /// The element at `start` plus each index times its stride.
    pub fn indexed(&mut self, elements: &Rc<[Term]>, start: usize, axes: &[Axis]) -> Typed {
        let steps = self.steps + 1;
        let picked = match self.read_from_rom(elements, start, axes)? {
            Some(entry) => entry,
            None => self.multiplexed(elements, start, axes)?,
        };
        self.steps = steps;
        Ok(picked)
    }

    fn read_from_rom(
        &mut self,
        elements: &Rc<[Term]>,
        start: usize,
        axes: &[Axis],
    ) -> Typed<Option<Term>> {
        if self.entry(&elements[start]).is_none() {
            return Ok(None);
        }
        let bits = |builder: &Self, index: &Term| builder.field_of(index).bits;
        let is_tight =
            axes.iter().map(|axis| bits(self, &axis.index)).sum::<u32>() > MAX_ADDRESS_BITS;
        let mut indexes = Vec::new();
        for Axis { index, length, .. } in axes {
            let is_wide = bits(self, index) >= length.ilog2() + 1 + WORTHWHILE_BITS;
            let index = index.clone();
            indexes.push(if is_tight || is_wide { self.clamped(index, *length)? } else { index });
        }
        let fields = Vec::from_iter(indexes.iter().map(|index| self.field_of(index)));
        let needed: u32 = fields.iter().map(|field| field.bits).sum();
        if needed > MAX_ADDRESS_BITS {
            return Err(format!(
                "this table needs an address of {needed} bits, and the maximum is \
                 {MAX_ADDRESS_BITS}: make it smaller, or give its indexes narrower types"
            ));
        }
        let (address, count) = self.address(&indexes)?;
        let each = fields.iter().zip(axes).map(|(&field, axis)| (field, axis.length, axis.stride));
        let layout = (elements.as_ptr(), start, each.collect());
        if !self.roms.0.contains_key(&layout) {
            self.work += 1 << needed;
            let rom = self.rom(&elements[start..], axes, &fields);
            self.roms.0.insert(layout.clone(), (elements.clone(), rom));
        }
        let Some((mut table, ty)) = self.roms.0[&layout].1.clone() else { return Ok(None) };
        if table.len() > count {
            self.work += count;
            table = ConstantTable::Numbers(table.numbers()[..count].into()).into();
        }
        let node = self.push(Operation::Table(table), &[address], ty.unwrap_or(Type::Word));
        self.untyped_tables.extend(ty.is_none().then_some(node));
        Ok(Some(node.into()))
    }

    /// The value of a constant, and its type if it was given one.
    fn entry<'a>(&'a self, term: &'a Term) -> Option<(&'a BigRational, Option<Type>)> {
        match (&term.constant, &self.graph[term.node].operation) {
            (Some(value), _) => Some((value, None)),
            (None, Operation::Constant(value)) => Some((value, Some(self.ty(term)))),
            _ => None,
        }
    }

    /// `None` unless all that can be picked are constants of one type.
    fn rom(&self, elements: &[Term], axes: &[Axis], fields: &[Field]) -> Option<Rom> {
        let (ty, mut entries) = (self.entry(&elements[0])?.1, Vec::new());
        for address in 0..1 << fields.iter().map(|field| field.bits).sum::<u32>() {
            let offset = |(count, axis): (i64, &Axis)| {
                usize::try_from(count)
                    .ok()
                    .filter(|&at| at < axis.length)
                    .map(|at| at * axis.stride)
            };
            let offset: Option<usize> =
                counts_at(fields, address).into_iter().zip(axes).map(offset).sum();
            entries.push(match offset {
                Some(at) => Some(self.entry(&elements[at]).filter(|own| own.1 == ty)?.0.clone()),
                None => None,
            });
        }
        entries.truncate(entries.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        Some((ConstantTable::Numbers(entries).into(), ty))
    }

    fn multiplexed(&mut self, elements: &[Term], start: usize, axes: &[Axis]) -> Typed {
        let Some((Axis { index, length, stride }, inner)) = axes.split_first() else {
            return Ok(elements[start].clone());
        };
        let ([least, greatest], end) = (self.whole_range(index), *length as i64);
        let first = least.clamp(0, end - 1);
        let candidate = |at: i64| self.multiplexed(elements, start + at as usize * stride, inner);
        let mut candidates =
            (first..=greatest.clamp(0, end - 1)).map(candidate).collect::<Typed<Vec<_>>>()?;
        self.work += candidates.len();
        // Two constants beside each other must not become words, if the rest are fixed point.
        let nodes = match self.fixed_operands(&candidates)? {
            Some((nodes, _)) => nodes,
            None => self.words(&candidates)?,
        };
        candidates = nodes.into_iter().map(Term::from).collect();
        let mut picked = self.selection_tree(index, first, &candidates)?;
        for (is_needed, bound) in [(least < 0, 0), (greatest >= end, end)] {
            if is_needed {
                let mut arms = [self.invalid(self.ty(&picked))?, picked];
                arms.rotate_left(usize::from(bound > 0));
                let is_below = self.is_below(index, bound)?;
                picked = self.select(is_below.node, arms)?.into();
            }
        }
        Ok(picked)
    }

    /// Picks among `candidates`, of which the first is at the index `first`.
    fn selection_tree(&mut self, index: &Term, first: i64, candidates: &[Term]) -> Typed {
        if let [only] = candidates {
            return Ok(only.clone());
        }
        let (low, high) = candidates.split_at(candidates.len().next_power_of_two() / 2);
        let middle = first + low.len() as i64;
        let arms =
            [self.selection_tree(index, first, low)?, self.selection_tree(index, middle, high)?];
        let is_below = self.is_below(index, middle)?;
        self.select(is_below.node, arms).map(Term::from)
    }

    /// The comparison is with a half, so that a true value that is not whole picks the nearest element.
    fn is_below(&mut self, index: &Term, bound: i64) -> Typed {
        let half_below = self.number(BigRational::new((2 * bound - 1).into(), 2.into()));
        self.apply(Relation::Less.into(), &[index.clone(), half_below])
    }

    /// A table with no entries always raises invalid.
    fn invalid(&mut self, ty: Type) -> Typed {
        let (table, address) = (ConstantTable::Numbers(Vec::new()), self.whole_constant(0)?);
        Ok(self.push(Operation::Table(table.into()), &[address.node], ty).into())
    }
}
