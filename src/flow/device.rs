//! The FPGAs, and whether a design fits them.

use super::tool::{NEXTPNR_ECP5, NEXTPNR_ICE40, Tool, YOSYS};
use crate::design::choices;
use crate::support::error::{Result, refuse};
use serde::Serialize;

const SHRINK_TABLES: &str = "--round faithful, --table auto or a lower --f";
const SHRINK_LOGIC: &str =
    "a lower --f or --width, --round faithful, fewer --ops or a lower --latency";
/// An allowance for the small tables that go to logic.
const MAX_LOGIC_BITS: u64 = 1 << 16;

choices! {
    /// A family of chips to synthesise for.
    #[derive(Serialize)]
    #[serde(rename_all = "lowercase")]
    Target {
        Ice40 = "ice40": "Lattice iCE40 HX8K, placed and routed",
        Ecp5 = "ecp5": "Lattice ECP5 85F, placed and routed if nextpnr-ecp5 is installed",
        Xc7 = "xc7": "AMD 7 series, Yosys only",
        Asic = "asic": "The standard cells of --liberty, timed if OpenSTA is installed",
    }
}

impl Target {
    /// The FPGA that stands for it.
    pub(crate) fn device(self) -> Option<Device> {
        match self {
            Self::Ice40 => Some(HX8K),
            Self::Ecp5 => Some(ECP5_85F),
            Self::Xc7 => Some(Device { name: "7 series", room: None, ..ARTIX_35T }),
            Self::Asic => None,
        }
    }

    pub(crate) fn check_tools(self) -> Result<()> {
        YOSYS.check()?;
        if self == Self::Ice40 { NEXTPNR_ICE40.check() } else { Ok(()) }
    }
}

/// A family of FPGAs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Ice40,
    Ecp5,
    Xc7,
}

impl Family {
    pub(super) fn placer(self) -> Option<Tool> {
        match self {
            Self::Ice40 => Some(NEXTPNR_ICE40),
            Self::Ecp5 => Some(NEXTPNR_ECP5),
            Self::Xc7 => None,
        }
    }

    pub(super) fn target(self) -> Target {
        match self {
            Self::Ice40 => Target::Ice40,
            Self::Ecp5 => Target::Ecp5,
            Self::Xc7 => Target::Xc7,
        }
    }
}

/// A chip, and how nextpnr is told of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Device {
    pub family: Family,
    pub name: &'static str,
    pub options: &'static [&'static str],
    /// `None` stands for a whole family.
    pub room: Option<Capacity>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Capacity {
    pub cells: u64,
    pub block_rams: u64,
    pub bits_per_block_ram: u64,
    pub dsps: u64,
}

pub(super) const HX8K: Device = Device {
    family: Family::Ice40,
    name: "iCE40 HX8K",
    options: &["--hx8k", "--package", "ct256"],
    room: Some(Capacity { cells: 7680, block_rams: 32, bits_per_block_ram: 4096, dsps: 0 }),
};
pub(super) const UP5K: Device = Device {
    family: Family::Ice40,
    name: "iCE40 UP5K",
    options: &["--up5k", "--package", "sg48"],
    room: Some(Capacity { cells: 5280, block_rams: 30, bits_per_block_ram: 4096, dsps: 8 }),
};
pub(super) const ECP5_85F: Device = Device {
    family: Family::Ecp5,
    name: "ECP5 85F",
    options: &["--85k", "--package", "CABGA381", "--speed", "6"],
    room: Some(Capacity { cells: 83_640, block_rams: 208, bits_per_block_ram: 18_432, dsps: 156 }),
};
pub(super) const ARTIX_35T: Device = Device {
    family: Family::Xc7,
    name: "Artix-7 35T",
    options: &[],
    room: Some(Capacity { cells: 20_800, block_rams: 100, bits_per_block_ram: 18_432, dsps: 90 }),
};

pub(super) enum Resource<'a> {
    BlockRams,
    Dsps,
    Logic(&'a str),
}

impl Device {
    /// Refuses tables that plainly cannot fit, which Yosys would take minutes to find out.
    pub fn check_table_bits(&self, bits: u64) -> Result<()> {
        let Some(Capacity { block_rams, bits_per_block_ram, .. }) = self.room else {
            return Ok(());
        };
        let held = block_rams * bits_per_block_ram;
        if bits > held + MAX_LOGIC_BITS {
            refuse!(
                "the design does not fit the {}: its tables have {bits} bits, and the {block_rams} \
                 block RAMs hold {held} (shrink it with {SHRINK_TABLES})",
                self.name
            );
        }
        Ok(())
    }

    /// Each entry is a resource, how much of it is used, and how much there is.
    pub(super) fn check_usage<'a>(
        &self,
        usage: impl IntoIterator<Item = (Resource<'a>, u64, u64)>,
    ) -> Result<()> {
        let shortage = |(resource, used, available)| {
            let (what, fix) = match resource {
                Resource::BlockRams => ("block RAMs", SHRINK_TABLES),
                Resource::Dsps => ("DSP blocks", SHRINK_TABLES),
                Resource::Logic(what) => (what, SHRINK_LOGIC),
            };
            (used > available).then(|| {
                format!("it needs {used} {what} and there are {available} (shrink it with {fix})")
            })
        };
        let shortages: Vec<String> = usage.into_iter().filter_map(shortage).collect();
        if !shortages.is_empty() {
            refuse!("the design does not fit the {}: {}", self.name, shortages.join("; "));
        }
        Ok(())
    }
}
