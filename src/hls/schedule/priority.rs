//! The orders in which list scheduling may take the operations.

use super::problem::Problem;
use std::cmp::Reverse;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::hls) enum Priority {
    /// The longest path to the end comes first, which gives short schedules and closes tight loops.
    Height,
    /// Each result is followed by what reads it, so that few values are alive at once.
    DepthFirst,
    /// The kernel's own order. A matrix product then repeats one pattern, which makes a small program.
    Written,
}

impl Problem<'_> {
    /// The length of the longest path from each operation to the end.
    pub fn heights(&self) -> Vec<u32> {
        let mut heights = vec![0; self.ops.len()];
        for op in (0..self.ops.len()).rev() {
            for (from, cycles) in self.forward_edges(op) {
                heights[from] = heights[from].max(heights[op] + cycles);
            }
        }
        heights
    }

    /// Each operation comes after all that it waits for.
    pub fn in_order_of(&self, priority: Priority) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.ops.len());
        match priority {
            Priority::Height => {
                let heights = self.heights();
                order.sort_by_key(|&op| Reverse(heights[op]));
                order
            }
            Priority::DepthFirst => self.in_postorder(),
            Priority::Written => order,
        }
    }

    fn in_postorder(&self) -> Vec<usize> {
        let mut is_read = vec![false; self.ops.len()];
        for op in 0..self.ops.len() {
            self.forward_edges(op).for_each(|(from, _)| is_read[from] = true);
        }
        let roots = (0..self.ops.len()).rev().filter(|&op| !is_read[op]);
        let mut pending = Vec::from_iter(roots.map(|op| (op, false)));
        let (mut order, mut is_seen) = (Vec::new(), vec![false; self.ops.len()]);
        while let Some((op, is_leaving)) = pending.pop() {
            if is_leaving {
                order.push(op);
            } else if !std::mem::replace(&mut is_seen[op], true) {
                pending.push((op, true));
                pending.extend(self.forward_edges(op).rev().map(|(from, _)| (from, false)));
            }
        }
        order
    }
}
