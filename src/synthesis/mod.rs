//! Synthesis of a core: for its figures, or inside a shell for a board.

mod shell;

use crate::flow::asic;
use crate::flow::board::Board;
use crate::flow::device::Target;
use crate::flow::liberty::Cells;
use crate::flow::synthesis::{Figures, measure};
use crate::hardware::Core;
use crate::support::error::{Result, refuse};
use crate::unit::Unit;
use shell::in_shell;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Runs Yosys and nextpnr on a core.
///
/// ```no_run
/// use lns_alu::{Base, Design, Synthesis, generate};
///
/// let core = generate(&Design::builder(Base::root_of_two(10)?).build()?)?;
/// println!("{} cells", Synthesis::new().seeds(3).run(&core)?.cells);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Synthesis {
    target: Target,
    seeds: u32,
    timeout: Duration,
    liberty: Vec<PathBuf>,
    dont_use: Vec<String>,
}

/// What a build for a board leaves.
#[derive(Debug)]
pub struct BoardFiles {
    board: &'static Board,
    /// The figures of the core in its shell.
    pub figures: Figures,
    /// Names and contents. The last is the bitstream, or the script that makes it.
    pub files: Vec<(String, Vec<u8>)>,
}

impl BoardFiles {
    /// The shell command that loads the board, once the files are in `folder`.
    pub fn load_command(&self, folder: &Path) -> String {
        self.board.load_command(&folder.join(&self.files[self.files.len() - 1].0))
    }
}

impl Default for Synthesis {
    fn default() -> Self {
        Self {
            target: Target::Ice40,
            seeds: 1,
            timeout: Duration::from_secs(1200),
            liberty: Vec::new(),
            dont_use: Vec::new(),
        }
    }
}

impl Synthesis {
    /// The defaults of `lns synth`.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--target`.
    pub fn target(self, target: Target) -> Self {
        Self { target, ..self }
    }

    /// `--liberty`: the cell library for [`Target::Asic`].
    pub fn liberty(self, path: impl Into<PathBuf>) -> Self {
        Self { liberty: vec![path.into()], ..self }
    }

    /// Another `--liberty`, whose cells are used too.
    pub fn add_liberty(mut self, path: impl Into<PathBuf>) -> Self {
        self.liberty.push(path.into());
        self
    }

    /// `--dont-use`: also leaves out the cells that match this pattern, with `*`, `?` and `[...]`.
    pub fn dont_use(mut self, pattern: impl Into<String>) -> Self {
        self.dont_use.push(pattern.into());
        self
    }

    /// One for each pattern that matches no cell. It reads the libraries.
    pub fn warnings(&self) -> Result<Vec<String>> {
        Ok(self.cells()?.map(|cells| cells.warnings).unwrap_or_default())
    }

    /// `--seeds`: places with seeds 1 to this, and reports the median clock rate.
    pub fn seeds(self, seeds: u32) -> Self {
        Self { seeds: seeds.max(1), ..self }
    }

    /// `--timeout`, for each run of nextpnr, and of the tools for standard cells.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Refuses at once, before a long generation, if a tool or library for the target is missing.
    pub fn check_tools(&self) -> Result<()> {
        self.cells().and_then(|_| self.target.check_tools())
    }

    fn cells(&self) -> Result<Option<Cells>> {
        match (self.target == Target::Asic, &self.liberty[..], &self.dont_use[..]) {
            (true, [], _) => refuse!("--target asic maps to a cell library: add --liberty FILE"),
            (true, paths, patterns) => Cells::read(paths, patterns).map(Some),
            (false, [], []) => Ok(None),
            (false, paths, _) => {
                let flag = if paths.is_empty() { "--dont-use" } else { "--liberty" };
                refuse!("{flag} is for standard cells: add --target asic, or drop it")
            }
        }
    }

    /// Checks the tools for the board called `name`, which must be able to hold `unit`.
    pub fn check_board(name: &str, unit: &Unit) -> Result<()> {
        let board = Board::named(name)?;
        unit.require_board_ports("--board")?;
        board.check_tools()
    }

    /// The core's figures: on an FPGA with its inputs registered, and in standard cells as it is.
    pub fn run(&self, core: &Core) -> Result<Figures> {
        let (cells, name) = (self.cells()?, core.design().name());
        let Some(device) = self.target.device() else {
            let cells = cells.expect("standard cells have a library");
            return asic::measure(core.verilog(), name, &cells, self.timeout);
        };
        device.check_table_bits(core.table_bits())?;
        let ports = (&core.pinout.inputs, &core.pinout.outputs);
        measure(device, core.verilog(), name, ports, self.seeds, self.timeout)
    }

    /// Builds a unit, with a self-test and a UART around it, for the board called `name`.
    pub fn for_board(&self, core: &Core, name: &str) -> Result<BoardFiles> {
        let board = Board::named(name)?;
        core.unit().require_board_ports("--board")?;
        board.device.check_table_bits(core.table_bits())?;
        let top = format!("{}_board", core.design().name());
        let product = board.build(&in_shell(core, board, &top), &top, self.timeout)?;
        Ok(BoardFiles { board, figures: product.figures, files: product.files })
    }
}
