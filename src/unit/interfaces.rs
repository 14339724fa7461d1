//! The interfaces that a unit implements. An operation is given as the limbs of its beats.

use super::driver::{Played, StimulusDriver};
use super::fitted_tables::{FittedTables, TableNeeds};
use super::outputs::Outputs;
use super::signature::Signature;
use super::stated::StatedHeader;
use crate::bounds::Run;
use crate::design::{Design, DotShape};
use crate::hls::{Built, ModuleInterface};
use crate::lang::Program;
use crate::model::{Conversion, NumberFile, State, ValueRange};
use crate::support::error::{Result, refuse};
use std::sync::Arc;

pub(crate) trait UnitKind:
    Description + Hardware + Behaviour + Stimulus + Checker + std::fmt::Debug + Send + Sync
{
}

impl<T> UnitKind for T where
    T: Description + Hardware + Behaviour + Stimulus + Checker + std::fmt::Debug + Send + Sync
{
}

/// What users are told of it.
pub(crate) trait Description {
    fn name(&self) -> &'static str;

    /// Its own flags, as `lns gen` takes them.
    fn flags(&self) -> Vec<String>;

    /// Its expression or kernel.
    fn program(&self) -> Option<&Program> {
        None
    }

    /// Its labelled lines in the header.
    fn header(&self, design: &Design) -> Vec<(&'static str, String)>;

    /// Its fields in the manifest.
    fn manifest(&self) -> Vec<(&'static str, serde_json::Value)> {
        Vec::new()
    }

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn diagram(&self) -> Result<String> {
        refuse!("--diagram draws an expression or a kernel: add --expr, or drop it")
    }

    fn with_interval(&self, _: &Design, _interval: u32) -> Result<Arc<dyn UnitKind>> {
        refuse!("--interval is for an expression or a kernel: add --expr, or drop it")
    }

    /// The unit as a stored file's header has it, where that claims more than the flags do.
    fn as_stated(&self, _: &Design, _: &StatedHeader) -> Result<Option<Arc<dyn UnitKind>>> {
        Ok(None)
    }

    /// Whether a labelled comment is true, where it need not be this release's line word for word.
    fn is_comment_true(&self, _label: &str, _text: &str, _signs_lines: &[&str]) -> Option<bool> {
        None
    }
}

pub(crate) trait Hardware {
    fn signature(&self, design: &Design) -> Signature;

    fn tables(&self, design: &Design) -> TableNeeds;

    fn circuit(&self, fitted: &FittedTables, interface: &ModuleInterface) -> Result<Built>;

    /// Gives this unit built in another way, which may meet a latency or an interval that this does not.
    fn fallback(&self, _: &Design) -> Option<Arc<dyn UnitKind>> {
        None
    }

    /// Whether it is a whole job, which may spend block RAMs to save logic. Any other unit is a part
    /// among others, and takes them only for its tables.
    fn is_whole_job(&self, _: &Design) -> bool {
        false
    }
}

/// Its golden model.
pub(crate) trait Behaviour {
    fn run(&self, fitted: &FittedTables, state: &mut State, operation: &[u32]) -> Outputs;

    /// The limbs for each row of a file of numbers, and notes on that file.
    fn beats_in(&self, _: &Design, _: &NumberFile) -> Result<(Vec<Vec<u32>>, Vec<String>)> {
        refuse!("--data is for an expression or a kernel: add --expr-file, or use --vectors")
    }

    /// Whether an operation's outputs depend on earlier operations.
    fn has_memory(&self) -> bool {
        false
    }
}

/// The operations that are worth trying on it.
pub(crate) trait Stimulus {
    /// Plays the operations at the edges.
    fn corners(&self, driver: &mut StimulusDriver) -> Played;

    /// Plays what stands for every input where there are too many to try, and says what that was.
    fn sweep(&self, _: &mut StimulusDriver, _is_full: bool) -> Played<Option<String>> {
        Ok(None)
    }

    /// Plays up to `count` operations that keep to the ranges, if a bound holds only for such a run.
    fn bounded_run(&self, _: &mut StimulusDriver, _count: u64) -> Played {
        Ok(())
    }

    /// Appends a random operation.
    fn draw(&self, driver: &mut StimulusDriver, operation: &mut Vec<u32>);
}

/// What its outputs are held to, besides the model's bits.
pub(crate) trait Checker {
    /// Whether its bits belong to a fitted table, which the model then shares.
    fn bits_depend_on_fitted_table(&self, design: &Design) -> bool;

    /// Whether fitted tables that meet their error bounds may give `outputs`. This reads no table.
    fn is_admissible(&self, fitted: &FittedTables, operation: &[u32], outputs: &Outputs) -> bool;

    /// Holds `outputs` against the true values, if a bound in the header covers this operation.
    fn keeps_bound(
        &self,
        _: &FittedTables,
        _operation: &[u32],
        _: &Outputs,
    ) -> Option<BoundVerdict> {
        None
    }

    /// The same for a unit with memory, which must be told of each operation in turn. `runs` is what it
    /// remembers of them, and is empty after a reset.
    fn keeps_bound_in_run(
        &self,
        _: &FittedTables,
        _runs: &mut Vec<Run>,
        _operation: &[u32],
        _: &Outputs,
    ) -> Option<BoundVerdict> {
        None
    }

    /// What a proof must show of it.
    fn obligation(&self) -> Obligation<'_>;
}

/// The error names the bound that is broken.
pub(crate) type BoundVerdict = std::result::Result<(), String>;

/// The kinds of claim that a proof knows how to show.
pub(crate) enum Obligation<'a> {
    /// Each op code meets the specification.
    Operations,
    /// Its one operand has few enough values to try. Each must be converted with some entry that
    /// the table may hold.
    EveryInput(&'a Conversion),
    Program {
        program: &'a Program,
        /// The words of each input that are let in, if that is not all of them.
        admitted: &'a [Option<ValueRange>],
        /// The certified bounds in words.
        bounds: Vec<String>,
        /// Whether an absolute bound is only for the model's own tables. A file's may differ, so its
        /// simulation must then have every input.
        needs_every_input: bool,
    },
    Sums(&'a DotShape),
}
