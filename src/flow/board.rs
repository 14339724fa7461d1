//! The boards, and the way from a top module to a bitstream for each.

use super::device::{ARTIX_35T, Device, ECP5_85F, Family, HX8K, UP5K};
use super::synthesis::{Figures, place, synthesise};
use super::tool::{ECPPACK, ICEPACK, Tool, Workspace, YOSYS};
use crate::support::error::{Result, quoted, refuse};
use crate::support::progress;
use std::path::Path;
use std::time::Duration;

#[derive(Debug)]
pub(crate) struct Board {
    pub name: &'static str,
    pub clock_mhz: u32,
    pub led_is_active_low: bool,
    pub device: Device,
    /// The file's extension, and its text.
    constraints: (&'static str, &'static str),
    /// The command that takes the bitstream's path.
    loader: &'static str,
}

pub(crate) const BOARDS: [Board; 4] = [
    Board {
        name: "icebreaker",
        clock_mhz: 12,
        led_is_active_low: true,
        device: UP5K,
        constraints: ("pcf", include_str!("../../constraints/icebreaker.pcf")),
        loader: "iceprog",
    },
    Board {
        name: "hx8k-breakout",
        clock_mhz: 12,
        led_is_active_low: false,
        device: HX8K,
        constraints: ("pcf", include_str!("../../constraints/hx8k-breakout.pcf")),
        loader: "iceprog -S",
    },
    Board {
        name: "ulx3s-85f",
        clock_mhz: 25,
        led_is_active_low: false,
        device: ECP5_85F,
        constraints: ("lpf", include_str!("../../constraints/ulx3s-85f.lpf")),
        loader: "openFPGALoader -b ulx3s",
    },
    Board {
        name: "arty-a7",
        clock_mhz: 100,
        led_is_active_low: false,
        device: ARTIX_35T,
        constraints: ("xdc", include_str!("../../constraints/arty-a7.xdc")),
        loader: "openFPGALoader -b arty_a7_35t",
    },
];

/// What a build leaves for the user.
pub(crate) struct Product {
    pub figures: Figures,
    /// Names and contents. The last is the bitstream, or the script that makes it.
    pub files: Vec<(String, Vec<u8>)>,
}

impl Board {
    pub fn named(name: &str) -> Result<&'static Self> {
        let Some(board) = BOARDS.iter().find(|board| board.name == name) else {
            refuse!(
                "{} is not a known board: choose one of {}",
                quoted(name),
                BOARDS.map(|board| board.name).join(", ")
            );
        };
        Ok(board)
    }

    pub fn check_tools(&self) -> Result<()> {
        let packer = match self.device.family {
            Family::Ice40 => Some(ICEPACK),
            Family::Ecp5 => Some(ECPPACK),
            Family::Xc7 => None,
        };
        [Some(YOSYS), self.device.family.placer(), packer]
            .into_iter()
            .flatten()
            .try_for_each(Tool::check)
    }

    /// The shell command that gets `product`, the last of a build's files, into the board.
    pub fn load_command(&self, product: &Path) -> String {
        let word = |path: &Path| {
            shlex::try_quote(&path.to_string_lossy()).unwrap_or_default().into_owned()
        };
        match self.device.family {
            Family::Xc7 => {
                let bitstream = word(&product.with_extension("bit"));
                format!(
                    "vivado -mode batch -source {} && {} {bitstream}",
                    word(product),
                    self.loader
                )
            }
            Family::Ice40 | Family::Ecp5 => format!("{} {}", self.loader, word(product)),
        }
    }

    /// Builds module `top`, and names the files after it.
    pub fn build(&self, verilog: &str, top: &str, limit: Duration) -> Result<Product> {
        let work = Workspace::new()?;
        let (extension, constraints) = self.constraints;
        let pins = format!("pins.{extension}");
        work.write("design.v", verilog)?;
        work.write(&pins, constraints)?;
        let mut exports = vec!["write_verilog -noattr netlist.v"];
        exports.extend(
            (self.device.family == Family::Xc7).then_some("write_edif -pvector bra netlist.edif"),
        );
        let mut figures = synthesise(&work, self.device, top, &exports)?;

        let mut made = vec![
            ("design.v", ".v".to_owned()),
            ("netlist.v", "_netlist.v".into()),
            (&pins, format!(".{extension}")),
        ];
        match self.device.family {
            Family::Ice40 => {
                figures =
                    self.route(&work, figures, &["--pcf", &pins, "--asc", "routed"], limit)?;
                work.run(ICEPACK, &["routed", "bitstream"])?.checked()?;
                made.push(("bitstream", ".bin".into()));
            }
            Family::Ecp5 => {
                figures =
                    self.route(&work, figures, &["--lpf", &pins, "--textcfg", "routed"], limit)?;
                work.run(ECPPACK, &["--compress", "routed", "bitstream"])?.checked()?;
                made.push(("bitstream", ".bit".into()));
            }
            Family::Xc7 => {
                work.write("build.tcl", include_str!("../../constraints/arty-a7.tcl"))?;
                made.extend([("netlist.edif", ".edif".into()), ("build.tcl", ".tcl".into())]);
            }
        }
        let files =
            made.into_iter().map(|(file, ending)| Ok((format!("{top}{ending}"), work.read(file)?)));
        Ok(Product { figures, files: files.collect::<Result<_>>()? })
    }

    fn route(
        &self,
        work: &Workspace,
        figures: Figures,
        options: &[&str],
        limit: Duration,
    ) -> Result<Figures> {
        let _spinner = progress::spinner("placing and routing");
        let clock = self.clock_mhz.to_string();
        let figures =
            place(work, self.device, figures, 1, &[options, &["--freq", &clock]].concat(), limit)?;
        let mhz = figures.mhz.unwrap_or(0.0);
        if mhz < self.clock_mhz.into() {
            refuse!(
                "the design reaches {mhz} MHz, and {} runs at {clock} MHz: raise --latency, or drop it",
                self.name
            );
        }
        Ok(figures)
    }
}
