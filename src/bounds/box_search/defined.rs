//! Leaves out the inputs for which a result has no true value, as a unit vector has none at zero.
//!
//! Fixed point has nothing between zero and its last place. So the box is cut there, and a part in which
//! a divisor is exactly zero is dropped. Every operation in such a part raises the invalid flag.

use super::BoxAnalysis;
use super::forward_error::PossibleException;
use super::tape::{Form, Leaf};
use crate::exact::Interval;
use crate::graph::NodeId;
use crate::model::Flag;

const MAX_PARTS: usize = 256;

/// The parts of a box that cover every input with a true value.
pub struct DefinedParts<'a> {
    pub parts: Vec<BoxAnalysis<'a>>,
    /// A step that has no value outside them.
    pub step: String,
}

impl<'a> BoxAnalysis<'a> {
    /// `None` unless some inputs can be left out.
    pub fn defined_parts(&self) -> Option<DefinedParts<'a>> {
        let (mut pending, mut kept, mut step) = (vec![self.reach()], Vec::new(), None);
        for _ in 0..2 * MAX_PARTS {
            let Some(sides) = pending.pop() else { break };
            let is_invalid = |exception: PossibleException| exception.flag == Flag::Invalid;
            let Err(PossibleException { entry, .. }) = self.tape.forward_error(&sides, is_invalid)
            else {
                kept.push(sides);
                continue;
            };
            if self.tape.is_surely_undefined(&sides, entry) {
                step = step.or(Some(self.tape.entries[entry].step));
            } else if let Some(parts) = self.cut_at_zero(&sides, entry) {
                pending.extend(parts);
            } else {
                kept.push(sides);
            }
        }
        kept.extend(pending);
        let step = self.graph.text(step.filter(|_| !kept.is_empty())?);
        let parts = kept.iter().map(|sides| self.within(sides, kept.len())).collect();
        Some(DefinedParts { parts, step })
    }

    /// Cuts the first side of fixed point that has zero and other values, of those that `entry` reads.
    fn cut_at_zero(&self, sides: &[Interval], entry: NodeId) -> Option<Vec<Vec<Interval>>> {
        let mut is_read = Vec::from_iter(self.tape.entries.iter().map(|(id, _)| id == entry));
        let (side, grid) = self.tape.entries.iter().rev().find_map(|(id, own)| {
            is_read[id.index()].then_some(())?;
            own.form.operands().for_each(|operand| is_read[operand.index()] = true);
            let Form::Input(side) = own.form else { return None };
            Some(side)
                .zip(self.tape.grids[side])
                .filter(|_| sides[side].has_zero() && sides[side] != Interval::ZERO)
        })?;
        let Interval { low, high } = sides[side];
        let pieces = [Interval::new(low, -grid), Interval::ZERO, Interval::new(grid, high)];
        let with = |piece| {
            Vec::from_iter((0..sides.len()).map(|own| if own == side { piece } else { sides[own] }))
        };
        Some(pieces.into_iter().filter(|piece| piece.low <= piece.high).map(with).collect())
    }

    /// The same analysis over one of `count` parts, which share its work.
    fn within(&self, sides: &[Interval], count: usize) -> Self {
        let mut part = Self { work_share: self.work_share * count, ..self.clone() };
        for (((_, leaf), &side), grid) in
            part.tape.inputs.iter_mut().zip(sides).zip(&self.tape.grids)
        {
            if grid.is_some() {
                *leaf = Leaf { truth: side, reach: side };
            }
        }
        part
    }
}
