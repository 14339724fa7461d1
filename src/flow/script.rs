//! A Yosys script, built a command at a time.

use super::tool::{Finished, Workspace, YOSYS};
use crate::support::error::Result;
use std::time::Duration;

#[derive(Clone, Default)]
#[must_use]
pub(crate) struct Script(Vec<String>);

impl Script {
    pub fn then(mut self, command: impl Into<String>) -> Self {
        self.0.push(command.into());
        self
    }

    pub fn then_all(mut self, commands: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.extend(commands.into_iter().map(Into::into));
        self
    }

    /// Newer versions leave a marker cell for each instance that they flatten, which neither
    /// their own solver nor other tools know.
    pub fn without_scope_markers(self) -> Self {
        self.then("delete t:$scopeinfo")
    }

    pub fn run(&self, work: &Workspace, limit: Option<Duration>) -> Result<Finished> {
        work.write("script.ys", self.0.join("\n") + "\n")?;
        work.run_for(YOSYS, &["-q", "-s", "script.ys"], limit)
    }
}
