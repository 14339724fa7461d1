//! Yosys and nextpnr, and the figures in their reports.

use super::device::{Device, Family, Resource, Target};
use super::script::Script;
use super::tool::Workspace;
use crate::netlist::verilog::Ports;
use crate::netlist::verilog::wrappers::{WRAPPER, with_registered_inputs};
use crate::support::error::{Error, Result};
use crate::support::progress;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::time::Duration;

/// The user pins of an HX8K in its ct256 package.
const MAX_PINS: u32 = 206;

/// A design's size and speed on a chip.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The family.
    pub target: Target,
    /// The chip.
    pub device: &'static str,
    /// Logic cells once placed; else LUTs, with the halves of carry cells; or standard cells.
    pub cells: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// Block RAMs; on xc7, in halves of 18 kbit.
    pub block_rams: u64,
    /// Multiplier blocks.
    pub dsps: u64,
    /// `None` if the design was not placed, or for standard cells not timed.
    pub mhz: Option<f64>,
    /// Yosys's count of each kind of cell.
    pub cell_types: BTreeMap<String, u64>,
    /// The area of standard cells, in their library's unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
    /// The standard cells and their connections, as Verilog.
    #[serde(skip)]
    pub netlist: Option<String>,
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

/// Synthesises `top` with its inputs registered. The clock rate is the median over seeds 1 to `seeds`.
pub(crate) fn measure(
    device: Device,
    verilog: &str,
    top: &str,
    ports: (&Ports, &Ports),
    seeds: u32,
    limit: Duration,
) -> Result<Figures> {
    let work = Workspace::new()?;
    work.write(
        "design.v",
        verilog.to_owned() + &with_registered_inputs(top, ports.0, ports.1, MAX_PINS),
    )?;
    let figures = synthesise(&work, device, WRAPPER, &[])?;
    if device.family.placer().is_none_or(|placer| placer.find().is_err()) {
        return Ok(figures);
    }
    let _spinner = progress::spinner("placing and routing");
    let placed = (1..=seeds)
        .into_par_iter()
        .map(|seed| place(&work, device, figures.clone(), seed, &[], limit));
    let mut placed: Vec<Figures> = placed.collect::<Result<_>>()?;
    placed.sort_by(|a, b| a.mhz.unwrap_or(0.0).total_cmp(&b.mhz.unwrap_or(0.0)));
    Ok(placed.swap_remove((placed.len() - 1) / 2))
}

/// Counts each type of cell in the `report` of Yosys's `stat -json`.
pub(super) fn cell_types(work: &Workspace, report: &str) -> Result<BTreeMap<String, u64>> {
    Ok(work.read_json::<Statistics>(report)?.design.num_cells_by_type)
}

/// Turns design.v into netlist.json, then runs the Yosys commands in `afterwards`.
pub(super) fn synthesise(
    work: &Workspace,
    device: Device,
    top: &str,
    afterwards: &[&str],
) -> Result<Figures> {
    let _spinner = progress::spinner("synthesising with Yosys");
    work.write("carry.techmap", include_str!("../../hdl/lns_ice40_carry.techmap"))?;
    let synth = match device.family {
        Family::Ice40 => {
            vec![format!("synth_ice40 -top {top}"), "techmap -map carry.techmap".into()]
        }
        Family::Ecp5 => vec![format!("synth_ecp5 -top {top}")],
        Family::Xc7 => vec![format!("synth_xilinx -family xc7 -flatten -top {top}")],
    };
    let script = Script::default()
        .then("read_verilog design.v")
        .then_all(synth)
        .without_scope_markers()
        .then_all(device.family.placer().map(|_| "write_json netlist.json"))
        .then(format!("tee -q -o cells.json stat -json -top {top}"))
        .then_all(afterwards.iter().copied());
    script.run(work, None)?.checked()?;
    let cell_types = cell_types(work, "cells.json")?;
    if let Some(kind) = cell_types.keys().find(|kind| kind.starts_with('$')) {
        return Err(Error::Tool(format!(
            "Yosys left a {kind} cell, which the {} does not have: try the version in the README",
            device.name
        )));
    }
    let count = |prefixes: &[&str]| {
        let matching = cell_types
            .iter()
            .filter(|(name, _)| prefixes.iter().any(|prefix| name.starts_with(prefix)));
        matching.map(|(_, count)| count).sum::<u64>()
    };
    let figures = Figures {
        target: device.family.target(),
        device: device.name,
        cells: count(&["SB_LUT4", "LUT", "SRL", "INV"]) + 2 * count(&["CCU2C"]),
        flip_flops: count(&["SB_DFF", "TRELLIS_FF", "FD"]),
        block_rams: count(&["SB_RAM40", "DP16KD", "PDPW16KD", "RAMB18"]) + 2 * count(&["RAMB36"]),
        dsps: count(&["SB_MAC16", "MULT18X18D", "DSP48"]),
        mhz: None,
        cell_types,
        area: None,
        netlist: None,
    };
    if let Some(room) = device.room {
        device.check_usage([
            (Resource::BlockRams, figures.block_rams, room.block_rams),
            (Resource::Dsps, figures.dsps, room.dsps),
            (Resource::Logic("logic cells"), figures.cells, room.cells),
        ])?;
    }
    Ok(figures)
}

/// Places and routes netlist.json, and brings `figures` up to date.
pub(super) fn place(
    work: &Workspace,
    device: Device,
    figures: Figures,
    seed: u32,
    options: &[&str],
    limit: Duration,
) -> Result<Figures> {
    let placer = device.family.placer().expect("only families with nextpnr are placed");
    let (seed, report) = (seed.to_string(), format!("report-{seed}.json"));
    let common =
        ["--json", "netlist.json", "--timing-allow-fail", "--seed", &seed, "--report", &report];
    let run = work.run_for(placer, &[device.options, &common, options].concat(), Some(limit))?;
    if run.timed_out {
        return Err(Error::Tool(format!(
            "nextpnr had not finished after {} s: raise --timeout, or try another --latency",
            limit.as_secs_f64()
        )));
    }
    if !run.succeeded {
        device.check_usage(usage_in(&run.log))?;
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

/// nextpnr writes no report when it fails, so this reads its log.
fn usage_in(log: &str) -> impl Iterator<Item = (Resource<'_>, u64, u64)> {
    log.lines().filter_map(|line| {
        let (kind, counts) = line.strip_prefix("Info:")?.trim().split_once(':')?;
        let (used, rest) = counts.split_once('/')?;
        let resource = match kind {
            "ICESTORM_RAM" | "DP16KD" => Resource::BlockRams,
            "ICESTORM_LC" | "TRELLIS_COMB" => Resource::Logic("logic cells"),
            "MULT18X18D" => Resource::Dsps,
            other => Resource::Logic(other),
        };
        Some((resource, used.trim().parse().ok()?, rest.split_whitespace().next()?.parse().ok()?))
    })
}
