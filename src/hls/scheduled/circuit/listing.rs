//! The schedule as the top module's comment.

use super::{Builder, Instance};
use crate::hls::scheduled::jobs::Work;
use crate::support::error::counted;
use std::collections::BTreeMap;

/// So that no line of the schedule's comment wraps.
const MAX_SHOWN: usize = 88;

impl Builder<'_> {
    /// The top module's comment, and the count of each kind of operator.
    pub(super) fn described(&self, instances: &[Instance]) -> (String, Vec<(&'static str, usize)>) {
        let (mut rows, mut counts) = (Vec::new(), BTreeMap::new());
        for Instance { name, jobs, .. } in instances {
            if let Work::Step { name, .. } = self.jobs.all[jobs[0]].work {
                *counts.entry(name).or_default() += 1;
            }
            for &job in jobs {
                let (node, start) = (self.jobs.all[job].node, self.schedule.starts[job]);
                let text = match (self.jobs.all[job].work, self.graph.name(node)) {
                    (Work::Write(_), _) => "takes its next value".into(),
                    (_, Some(own)) => format!("starts {own} = {}", self.graph.text(node)),
                    (_, None) => format!("starts {}", self.graph.text(node)),
                };
                let row = format!(
                    "cycle {start}, phase {}: {name} {text}",
                    start % self.schedule.interval
                );
                rows.push((
                    start,
                    row.chars().filter(char::is_ascii).take(MAX_SHOWN).collect::<String>(),
                ));
            }
        }
        rows.sort_by_key(|row| row.0);
        let heading = format!(
            "The kernel, modulo-scheduled with an interval of {}.\n",
            counted(self.schedule.interval, "cycle")
        );
        (
            rows.into_iter().fold(heading, |text, row| text + "\n" + &row.1),
            counts.into_iter().collect(),
        )
    }
}
