//! The limits on a kernel's hardware, which are checked before any of it is built.

use super::annotated::AnnotatedGraph;
use crate::design::Design;
use crate::graph::Operator;
use crate::support::error::{Result, refuse};
use std::collections::HashMap;

pub(crate) const MAX_INTERVAL: u32 = 4096;
const MAX_OPERATORS: usize = 4096;

impl AnnotatedGraph {
    /// Refuses a kernel with too many operators, and names an interval at which it has few enough.
    pub fn check_size(&self, design: &Design, interval: Option<u32>) -> Result<()> {
        let (mut unshared, mut classes) = (0, HashMap::<Operator, usize>::new());
        for (id, _) in self.graph.nodes().filter(|(id, _)| self.needs_operator(*id)) {
            match self.class_of(design, id) {
                Some(class) => *classes.entry(class).or_default() += 1,
                None => unshared += 1,
            }
        }
        let count = |interval: u32| {
            unshared
                + classes.values().map(|steps| steps.div_ceil(interval as usize)).sum::<usize>()
        };
        // Feedback finds its own interval, which is then seldom too short.
        let interval = interval.unwrap_or(if self.shares_operators { MAX_INTERVAL } else { 1 });
        if count(interval) <= MAX_OPERATORS {
            return Ok(());
        }
        let intervals = Vec::from_iter(1..=MAX_INTERVAL);
        let fix = match intervals.get(intervals.partition_point(|&at| count(at) > MAX_OPERATORS)) {
            Some(least) => format!("share them with --interval {least} or more"),
            None => "split it into several modules".into(),
        };
        refuse!(
            "the kernel needs {} operators, and the maximum is {MAX_OPERATORS}: {fix}",
            count(interval)
        )
    }
}
