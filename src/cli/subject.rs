//! The unit that a command works on, and the files that go with it.

use super::flags::LibraryFlags;
use super::output::warn;
use lns_alu::{Core, Result, StoredVerilog, Unit};
use std::path::{Path, PathBuf};

/// A unit, and the file that stands for its Verilog if there is one. Generating may take a while, so
/// commands check all else first.
pub(super) struct Subject {
    pub unit: Unit,
    stored: Option<StoredVerilog>,
}

impl Subject {
    pub fn core(&self) -> Result<Core> {
        let core = self
            .stored
            .as_ref()
            .map_or_else(|| self.unit.generate(), |stored| stored.as_core(&self.unit))?;
        warn(core.warnings());
        Ok(core)
    }
}

impl<const GROUPS: u8> LibraryFlags<GROUPS> {
    /// The unit that the flags give or, if there are none, the header of the file `rtl`.
    pub fn subject(&self, rtl: Option<&Path>) -> Result<Subject> {
        let stored = rtl.map(StoredVerilog::read).transpose()?;
        let unit = match &stored {
            Some(stored) if self.0.is_empty() => stored.unit()?,
            _ => self.0.unit()?,
        };
        warn(&unit.warnings());
        Ok(Subject { unit, stored })
    }

    /// Refuses `outputs` that cannot be written, or would overwrite a file that is read.
    pub fn check_outputs(
        &self,
        unit: &Unit,
        outputs: &[&Option<PathBuf>],
        inputs: &[&Option<PathBuf>],
    ) -> Result<()> {
        let program: Option<PathBuf> = self.0.get("expr-file")?;
        let inputs = inputs.iter().copied().chain([&program]).flatten().chain(unit.files());
        lns_alu::check_outputs(
            outputs.iter().flat_map(|path| path.as_deref()),
            inputs.map(PathBuf::as_path),
        )
    }
}
