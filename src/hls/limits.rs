//! The limits on a kernel's hardware, which are checked before any of it is built.

use super::annotated::{AnnotatedGraph, Sharing};
use crate::design::Design;
use crate::support::error::{Result, refuse};

pub(crate) const MAX_INTERVAL: u32 = 1 << 17;
pub(crate) const MAX_OPERATORS: usize = 4096;

/// `least_interval` is one at which there are few enough.
pub(super) fn too_many_operators(count: usize, least_interval: Option<u32>) -> String {
    let fix = match least_interval {
        Some(least) => format!("share them with --interval {least} or more"),
        None => "split it into several modules".into(),
    };
    format!("the kernel needs {count} operators, and the maximum is {MAX_OPERATORS}: {fix}")
}

impl AnnotatedGraph {
    /// Refuses a kernel with too many operators, and names an interval at which it has few enough.
    pub fn check_size(&self, design: &Design, interval: Option<u32>) -> Result<()> {
        let steps = self.graph.nodes().filter(|(id, _)| self.needs_operator(*id)).count();
        if steps <= MAX_OPERATORS {
            return Ok(());
        }
        let classes = self.classes(design, Sharing::All);
        let sizes =
            classes.iter().map(|ids| ids.iter().filter(|&&id| self.needs_operator(id)).count());
        let sizes = Vec::from_iter(sizes);
        let unshared = steps - sizes.iter().sum::<usize>();
        let count = |interval: u32| {
            unshared + sizes.iter().map(|size| size.div_ceil(interval as usize)).sum::<usize>()
        };
        // Feedback finds an interval that is long enough.
        let interval = interval.unwrap_or(if self.shares_operators { MAX_INTERVAL } else { 1 });
        if count(interval) <= MAX_OPERATORS {
            return Ok(());
        }
        let intervals = Vec::from_iter(1..=MAX_INTERVAL);
        let least = intervals.get(intervals.partition_point(|&at| count(at) > MAX_OPERATORS));
        refuse!("{}", too_many_operators(count(interval), least.copied()))
    }
}
