//! Maps a design to a library of standard cells, with no wires or clock tree, and times it.

use super::device::Target;
use super::liberty::Cells;
use super::script::Script;
use super::synthesis::{Figures, cell_types};
use super::tool::{OPENSTA, Workspace};
use crate::support::error::{Error, Result};
use crate::support::progress;
use std::time::Duration;

/// With a period of zero, the worst slack is the least period. Ports have no delay of their own.
const TIMING: &str = "read_verilog netlist.v
link_design $top
create_clock -name clk -period 0 [get_ports clk]
set_input_delay 0 -clock clk [delete_from_list [all_inputs] [get_ports clk]]
set_output_delay 0 -clock clk [all_outputs]
set report [open slack.json w]
puts $report [sta::worst_slack_cmd max]
close $report
";

/// The figures of `top` as it is, with no registers added.
pub(crate) fn measure(verilog: &str, top: &str, cells: &Cells, limit: Duration) -> Result<Figures> {
    let work = Workspace::new()?;
    work.write("design.v", verilog)?;
    work.write("cells.lib", &cells.joined)?;
    let spinner = progress::spinner("synthesising with Yosys");
    let script = Script::default()
        .then("read_verilog design.v")
        .then(format!("synth -flatten -top {top}"))
        .without_scope_markers()
        .then("tee -q -o generic.json stat -json")
        .then_all(["dfflibmap -liberty cells.lib", "abc -liberty cells.lib", "opt_clean"])
        .then("tee -q -o cells.json stat -json")
        .then("tee -q -o area.txt stat -liberty cells.lib")
        // OpenSTA reads only the simplest assignments.
        .then_all([
            "splitnets",
            "opt_clean -purge",
            "write_verilog -noattr -noexpr -simple-lhs netlist.v",
        ]);
    let run = script.run(&work, Some(limit))?;
    if run.timed_out {
        return Err(Error::Tool(format!(
            "Yosys had not finished after {} s: raise --timeout",
            limit.as_secs_f64()
        )));
    }
    run.checked().map_err(|error| {
        Error::Tool(format!(
            "{error}\nThe library needs a plain flip-flop, an inverter and a buffer, which --dont-use must leave in."
        ))
    })?;
    drop(spinner);
    let registers =
        cell_types(&work, "generic.json")?.into_iter().filter(|kind| kind.0.contains("DFF"));
    let cell_types = cell_types(&work, "cells.json")?;
    if let Some(kind) = cell_types.keys().find(|kind| kind.starts_with('$')) {
        return Err(Error::Tool(format!(
            "the library has no cell for Yosys's {kind}: give a fuller one"
        )));
    }
    Ok(Figures {
        target: Target::Asic,
        device: "standard cells",
        cells: cell_types.values().sum(),
        flip_flops: registers.map(|kind| kind.1).sum(),
        block_rams: 0,
        dsps: 0,
        mhz: OPENSTA.find().ok().map(|_| mhz(&work, top, cells, limit)).transpose()?,
        cell_types,
        area: Some(area(&work)?),
        netlist: Some(String::from_utf8_lossy(&work.read("netlist.v")?).into()),
    })
}

/// Yosys 0.23 leaves the area out of its JSON, so this reads its table.
fn area(work: &Workspace) -> Result<f64> {
    let table = String::from_utf8_lossy(&work.read("area.txt")?).into_owned();
    let total = table.lines().find(|line| line.trim_start().starts_with("Chip area"));
    let area = total.and_then(|line| line.rsplit_once(':')?.1.trim().parse().ok());
    area.filter(|_| !table.contains("is unknown")).ok_or_else(|| {
        Error::Tool("the library does not give each cell an area: give one that does".into())
    })
}

fn mhz(work: &Workspace, top: &str, cells: &Cells, limit: Duration) -> Result<f64> {
    let mut script = String::new();
    for (index, library) in cells.libraries.iter().enumerate() {
        work.write(&format!("cells{index}.lib"), library)?;
        script += &format!("read_liberty cells{index}.lib\n");
    }
    work.write("timing.tcl", script + &TIMING.replace("$top", top))?;
    let run =
        work.run_for(OPENSTA, &["-no_splash", "-no_init", "-exit", "timing.tcl"], Some(limit))?;
    // Its exit status is 0 whatever happens.
    match work.read_json::<f64>("slack.json") {
        Ok(seconds) if seconds < 0.0 => Ok((-1e-4 / seconds).floor() / 100.0),
        _ => Err(Error::Tool(format!("OpenSTA timed no path:\n{}", run.complaint()))),
    }
}
