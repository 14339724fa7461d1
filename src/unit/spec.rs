//! How flags ask for one kind of unit.

use super::handle::Unit;
use crate::flags::{FlagSpec, Flags};
use crate::support::error::Result;

pub(super) struct UnitSpec {
    /// The value of `--unit`, and its help.
    pub choice: (&'static str, &'static str),
    /// Flags that ask for it with no `--unit`.
    pub implied_by: &'static [&'static str],
    /// The flags that it takes, besides those that every unit does.
    pub flags: &'static [&'static [FlagSpec]],
    pub read: fn(&Flags) -> Result<Unit>,
}

impl UnitSpec {
    pub fn takes(&self, name: &str) -> bool {
        self.flags.iter().copied().flatten().any(|flag| flag.name == name)
    }

    /// What to add to a command line to get it.
    pub fn request(&self) -> String {
        self.implied_by
            .first()
            .map_or_else(|| format!("--unit {}", self.choice.0), |flag| format!("--{flag}"))
    }
}
