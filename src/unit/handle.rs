//! The public handle on a unit of any kind.

use super::fitted_tables::TableNeeds;
use super::interfaces::UnitKind;
use super::signature::Signature;
use crate::design::Design;
use crate::lang::Program;
use crate::support::error::{Result, refuse};
use std::path::PathBuf;
use std::sync::Arc;

pub(super) const DEFAULT_USER_WIDTH: u32 = 8;

/// What to build, checked and not yet generated.
///
/// ```
/// use lns_alu::{Base, Design, Float, Format, Unit};
///
/// let design = Design::builder(Base::root_of_two(10)?).format(Format::Signed).name("to_lns").build()?;
/// let core = Unit::from_float(&design, Float::Binary16)?.stream(8)?.generate()?;
/// assert!(core.verilog().contains("s_axis_tdata"));
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Unit {
    design: Design,
    pub(crate) kind: Arc<dyn UnitKind>,
    /// Set for AXI4-Stream ports.
    pub(crate) user_width: Option<u32>,
}

impl Unit {
    pub(super) fn new(design: &Design, kind: impl UnitKind + 'static) -> Self {
        Self { design: design.clone(), kind: Arc::new(kind), user_width: None }
    }

    /// This unit with AXI4-Stream ports, and a `tuser` of 1 to 32 bits.
    pub fn stream(self, user_width: u32) -> Result<Self> {
        if !(1..=32).contains(&user_width) {
            refuse!("--user-width is out of range: use 1 to 32 bits");
        }
        Ok(Self { user_width: Some(user_width), ..self })
    }

    /// `--interval`: the same expression or kernel, taking one operation in so many cycles. Its steps
    /// share operators, and its bits stay as they are.
    pub fn interval(self, cycles: u32) -> Result<Self> {
        Ok(Self { kind: self.kind.with_interval(&self.design, cycles)?, ..self })
    }

    /// Its number format and hardware options.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// What the manifest calls it, such as `alu`.
    pub fn name(&self) -> &'static str {
        self.kind.name()
    }

    /// What one who builds it should be told, such as that its error bound needs positive inputs.
    pub fn warnings(&self) -> Vec<String> {
        [self.design.warnings(), self.kind.warnings()].concat()
    }

    /// The files that its kernel has loaded.
    pub fn files(&self) -> &[PathBuf] {
        self.kind.program().map_or(&[], Program::files)
    }

    /// An SVG picture of an expression's or kernel's graph, with each value's name, type and share of the error.
    pub fn diagram(&self) -> Result<String> {
        self.kind.diagram()
    }

    /// The `lns` command line that runs `subcommand` on this unit.
    pub fn command(&self, subcommand: &str) -> String {
        Self::command_line(subcommand, self.flags())
    }

    pub(crate) fn flags(&self) -> Vec<String> {
        let mut words = [self.design.flags(), self.kind.flags()].concat();
        if let Some(width) = self.user_width {
            words.extend(["--interface".into(), "axis".into()]);
            words.extend(
                ["--user-width".into(), width.to_string()]
                    .into_iter()
                    .filter(|_| width != DEFAULT_USER_WIDTH),
            );
        }
        words
    }

    pub(crate) fn command_line(subcommand: &str, words: Vec<String>) -> String {
        let is_plain = |word: &str| {
            word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.,/=".contains(letter))
        };
        // No flag holds a quote: an expression is printed from its tokens.
        let words: Vec<String> = words
            .into_iter()
            .map(|word| if is_plain(&word) { word } else { format!("'{word}'") })
            .collect();
        format!("lns {subcommand} {}", words.join(" "))
    }

    pub(crate) fn signature(&self) -> Signature {
        self.kind.signature(&self.design)
    }

    pub(crate) fn tables(&self) -> TableNeeds {
        self.kind.tables(&self.design)
    }

    /// The ALU has a board shell and serial frames of its own.
    pub(crate) fn is_alu(&self) -> bool {
        self.name() == "alu"
    }

    /// Refuses a unit that no board's shell can drive, on behalf of `feature`.
    pub(crate) fn require_board_ports(&self, feature: &str) -> Result<()> {
        if self.user_width.is_some() {
            refuse!("{feature} is for a unit with plain ports: drop --interface");
        }
        if self.signature().input_bits() == 0 {
            refuse!("{feature} is for a unit with inputs: give the expression one");
        }
        Ok(())
    }
}
