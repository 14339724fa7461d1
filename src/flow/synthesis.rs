//! Yosys and nextpnr, and the figures in their reports.

use super::tool::{NEXTPNR_ECP5, NEXTPNR_ICE40, Tool, Workspace, YOSYS};
use crate::error::{Error, Result, refuse};
use crate::netlist::verilog::Ports;
use crate::netlist::verilog::wrappers::{WRAPPER, with_registered_inputs};
use crate::progress;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The user pins of an HX8K in its ct256 package.
const MOST_PINS: u32 = 206;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Family {
    /// Lattice iCE40 HX8K, placed and routed
    Ice40,
    /// Lattice ECP5 85F, placed and routed if nextpnr-ecp5 is installed
    Ecp5,
    /// AMD 7 series, Yosys only
    Xc7,
}

/// A chip, and how nextpnr is told of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Device {
    pub family: Family,
    pub name: &'static str,
    pub options: &'static [&'static str],
}

pub(super) const HX8K: Device = Device {
    family: Family::Ice40,
    name: "iCE40 HX8K",
    options: &["--hx8k", "--package", "ct256"],
};
pub(super) const ECP5_85F: Device = Device {
    family: Family::Ecp5,
    name: "ECP5 85F",
    options: &["--85k", "--package", "CABGA381", "--speed", "6"],
};
pub(super) const ARTIX_7: Device = Device { family: Family::Xc7, name: "Artix-7", options: &[] };

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Figures {
    pub target: Family,
    pub device: &'static str,
    /// Logic cells once placed; else LUTs, with the halves of carry cells.
    pub cells: u64,
    pub flip_flops: u64,
    pub block_rams: u64,
    pub dsps: u64,
    /// `None` if the design was not placed.
    pub mhz: Option<f64>,
    /// Yosys's count of each kind of cell.
    pub cell_types: BTreeMap<String, u64>,
}

#[derive(Deserialize)]
struct Statistics {
    design: DesignStatistics,
}

#[derive(Deserialize)]
struct DesignStatistics {
    num_cells_by_type: BTreeMap<String, u64>,
}

#[derive(Deserialize)]
struct Report {
    fmax: BTreeMap<String, Clock>,
    utilization: BTreeMap<String, Usage>,
}

#[derive(Deserialize)]
struct Clock {
    achieved: f64,
}

#[derive(Deserialize)]
struct Usage {
    used: u64,
}

impl Family {
    pub fn device(self) -> Device {
        match self {
            Self::Ice40 => HX8K,
            Self::Ecp5 => ECP5_85F,
            Self::Xc7 => ARTIX_7,
        }
    }

    pub(super) fn placer(self) -> Option<Tool> {
        match self {
            Self::Ice40 => Some(NEXTPNR_ICE40),
            Self::Ecp5 => Some(NEXTPNR_ECP5),
            Self::Xc7 => None,
        }
    }

    pub fn check_tools(self) -> Result<()> {
        YOSYS.find()?;
        if self == Self::Ice40 { NEXTPNR_ICE40.find().map(drop) } else { Ok(()) }
    }
}

/// Synthesises `top` with its inputs registered. The clock rate is the median over seeds 1 to `seeds`.
pub(crate) fn measure(
    family: Family,
    verilog: &str,
    top: &str,
    ports: &(Ports, Ports),
    seeds: u32,
) -> Result<Figures> {
    let work = Workspace::new()?;
    work.write(
        "design.v",
        verilog.to_owned() + &with_registered_inputs(top, &ports.0, &ports.1, MOST_PINS),
    )?;
    let figures = synthesise(&work, family.device(), WRAPPER, "")?;
    if family.placer().is_none_or(|placer| placer.find().is_err()) {
        return Ok(figures);
    }
    let _spinner = progress::spinner("placing and routing");
    let placed = (1..=seeds)
        .into_par_iter()
        .map(|seed| place(&work, family.device(), figures.clone(), seed, &[]));
    let mut placed: Vec<Figures> = placed.collect::<Result<_>>()?;
    placed.sort_by(|a, b| a.mhz.unwrap_or(0.0).total_cmp(&b.mhz.unwrap_or(0.0)));
    Ok(placed.swap_remove((placed.len() - 1) / 2))
}

/// Turns design.v into netlist.json, then runs the Yosys commands in `afterwards`.
pub(super) fn synthesise(
    work: &Workspace,
    device: Device,
    top: &str,
    afterwards: &str,
) -> Result<Figures> {
    let _spinner = progress::spinner("synthesising with Yosys");
    let synth = match device.family {
        Family::Ice40 => "synth_ice40 -json netlist.json",
        Family::Ecp5 => "synth_ecp5 -json netlist.json",
        Family::Xc7 => "synth_xilinx -family xc7 -flatten",
    };
    let script = format!(
        "read_verilog design.v; {synth} -top {top}; tee -q -o cells.json stat -json -top {top}; {afterwards}"
    );
    work.run(YOSYS, &["-q", "-p", &script])?.checked()?;
    let cell_types = work.read_json::<Statistics>("cells.json")?.design.num_cells_by_type;
    let count = |prefixes: &[&str]| {
        let matching = cell_types
            .iter()
            .filter(|(name, _)| prefixes.iter().any(|prefix| name.starts_with(prefix)));
        matching.map(|(_, count)| count).sum::<u64>()
    };
    Ok(Figures {
        target: device.family,
        device: device.name,
        cells: count(&["SB_LUT4", "LUT", "SRL", "INV"]) + 2 * count(&["CCU2C"]),
        flip_flops: count(&["SB_DFF", "TRELLIS_FF", "FD"]),
        block_rams: count(&["SB_RAM40", "DP16KD", "PDPW16KD", "RAMB18"]) + 2 * count(&["RAMB36"]),
        dsps: count(&["SB_MAC16", "MULT18X18D", "DSP48"]),
        mhz: None,
        cell_types,
    })
}

/// Places and routes netlist.json, and brings `figures` up to date.
pub(super) fn place(
    work: &Workspace,
    device: Device,
    figures: Figures,
    seed: u32,
    options: &[&str],
) -> Result<Figures> {
    let placer = device.family.placer().expect("only families with nextpnr are placed");
    let (seed, report) = (seed.to_string(), format!("report-{seed}.json"));
    let common =
        ["--json", "netlist.json", "--timing-allow-fail", "--seed", &seed, "--report", &report];
    let run = work.run(placer, &[device.options, &common, options].concat())?;
    if let Some(shortage) = shortage(&run.log).filter(|_| !run.succeeded) {
        refuse!("the design does not fit the {}: {shortage}", device.name);
    }
    run.checked()?;
    let report: Report = work.read_json(&report)?;
    let cells =
        ["ICESTORM_LC", "TRELLIS_COMB"].iter().find_map(|kind| report.utilization.get(*kind));
    let cells = cells
        .ok_or_else(|| {
            Error::Tool("nextpnr reported no logic cells: try the version in the README".into())
        })?
        .used;
    let mhz =
        report.fmax.values().map(|clock| (clock.achieved * 100.0).floor() / 100.0).reduce(f64::min);
    Ok(Figures { cells, mhz, ..figures })
}

/// What ran out, and the mend. nextpnr writes no report when it fails, so this reads its log.
fn shortage(log: &str) -> Option<String> {
    const TABLES: &str = "--round faithful, --table auto or a lower --f";
    const LOGIC: &str =
        "a lower --f or --width, --round faithful, fewer --ops or a lower --latency";
    let short = log.lines().filter_map(|line| {
        let (kind, counts) = line.strip_prefix("Info:")?.trim().split_once(':')?;
        let (used, rest) = counts.split_once('/')?;
        let (used, available): (u64, u64) =
            (used.trim().parse().ok()?, rest.split_whitespace().next()?.parse().ok()?);
        let (what, mend) = match kind {
            "ICESTORM_RAM" | "DP16KD" => ("block RAMs", TABLES),
            "ICESTORM_LC" | "TRELLIS_COMB" => ("logic cells", LOGIC),
            "MULT18X18D" => ("DSP blocks", TABLES),
            other => (other, LOGIC),
        };
        (used > available).then(|| {
            format!("it needs {used} {what} and there are {available} (shrink it with {mend})")
        })
    });
    Some(short.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
}
