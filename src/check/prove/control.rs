//! The valid bits and the reset, which are the same in every unit.

use super::engine::{Bit, Cuts, Logic, Roms, Run};
use super::findings::Findings;
use super::phase::{after_reset, is_low_between, prove_held_outputs, prove_ready};
use super::prover::{ProofResult, Prover, free_running};
use super::submodule::read;
use crate::support::error::counted;

pub(super) fn prove(prover: &Prover, findings: &mut Findings) -> ProofResult<()> {
    let (g, latency) = (&Logic::new(), prover.core.latency());
    let circuit = prover.circuit(&prover.pipeline, &Cuts::new())?;

    // So no other claim need think of what goes in on the cycle that it looks at.
    let [_, mut outputs] = prover.netlist.ports(&prover.pipeline).expect("the ports were checked");
    outputs.retain(|port| port.0 != "in_ready" || prover.core.interval() == 1);
    let outputs = || read(&mut Run::new(g, &circuit, Roms::Uninterpreted), &outputs, 0);
    let is_registered = g.equal(&outputs(), &outputs());
    prover.require(g, is_registered, "an output may follow an input within one cycle")?;

    let mut run = after_reset(g, &circuit);

    let is_quiet = g.all((1..=latency).map(|cycle| !run.read("out_valid", cycle)[0]));
    prover.require_of_run(
        g,
        is_quiet,
        &mut run,
        latency,
        "out_valid may be high too soon after a reset",
    )?;
    let is_known = g.all((1..=latency).map(|cycle| run.is_known(&["out_valid"], cycle)));
    prover.require_known(g, Bit::ONE, is_known, "out_valid")?;

    let circuit = prover.phased(&prover.operator_cuts())?;
    let mut run = free_running(g, &circuit, Roms::Real);
    let has_beats = prover.core.signature.has_beats();
    let starts = if has_beats { &["in_valid", "in_last"][..] } else { &["in_valid"] };
    let (is_due, out_valid) = (g.all(run.read_all(starts, 0)), run.read("out_valid", latency));
    let fault = "out_valid may not follow in_valid by the latency";
    prover.require_of_run(g, g.equal(&out_valid, &[is_due]), &mut run, latency, fault)?;
    prover.require_known(g, Bit::ONE, run.is_known(&["out_valid"], latency), "out_valid")?;

    let nets = circuit.named("out_valid").expect("the ports were checked");
    prover.require(
        g,
        is_low_between(prover, g, &mut run, nets, latency),
        "out_valid may be high between two operations",
    )?;
    if prover.core.interval() > 1 {
        prove_ready(prover, &circuit, findings)?;
        if prover.core.stream.is_none() {
            prove_held_outputs(prover, &circuit, findings)?;
        }
    }
    findings.claims.push(format!(
        "From any state{} and among any other operations, out_valid follows {} by {}, and a reset drops all in flight (SAT).",
        if prover.core.interval() > 1 { " in phase 0" } else { "" }, starts.join(" and "),
        counted(latency, "cycle")
    ));
    Ok(())
}
