//! Induction over the phase of a kernel with an interval.
//!
//! The invariant is found as in Houdini. Each register that a reset sets is a candidate, and those
//! that one interval may leave otherwise are dropped until none is. So it holds whenever a whole
//! number of intervals has passed since a reset. No name plays a part.

use super::engine::{Bit, Circuit, Cuts, Logic, Net, Roms, Run};
use super::findings::Findings;
use super::prover::{ProofResult, Prover, free_running};

/// A run whose cycle 0 is a reset, from any state. In a stream that may come during a stall, and the
/// first finds `enable` at X.
pub(super) fn after_reset<'a>(g: &'a Logic, circuit: &'a Circuit) -> Run<'a> {
    let mut run = Run::new(g, circuit, Roms::Real);
    run.hold("enable", vec![Bit::ONE]);
    run.hold("rst", vec![Bit::ZERO]);
    run.set("enable", 0, g.free(1));
    run.set_x("enable", 0);
    run.set("rst", 0, vec![Bit::ONE]);
    run
}

/// Those of `nets` that have one value on this cycle, and no X.
pub(super) fn constants(run: &mut Run, nets: &[Net], cycle: u32) -> Vec<(Net, bool)> {
    let constant = |&net: &Net| {
        let value = run.read_nets(&[net], cycle)[0].value()?;
        (run.are_known(&[net], cycle) == Bit::ONE).then_some((net, value))
    };
    nets.iter().filter_map(constant).collect()
}

/// The part of `candidates` that holds again `cycles` after it holds, in the runs that `start` gives.
pub(super) fn inductive<'a>(
    mut candidates: Vec<(Net, bool)>,
    cycles: u32,
    start: impl Fn() -> Run<'a>,
) -> Vec<(Net, bool)> {
    loop {
        let mut run = start();
        run.assume(&candidates);
        let count = candidates.len();
        let later =
            constants(&mut run, &Vec::from_iter(candidates.iter().map(|known| known.0)), cycles);
        candidates.retain(|known| later.binary_search(known).is_ok());
        if candidates.len() == count {
            return candidates;
        }
    }
}

impl<'a> Prover<'a> {
    /// The operators of a kernel with an interval, for claims that hold whatever those give.
    pub fn operator_cuts(&'a self) -> Cuts<'a> {
        let ports = ["result", "total", "held"].into_iter().filter(|_| self.core.interval() > 1);
        ports
            .flat_map(|port| self.netlist.children_with(&self.pipeline, port))
            .map(|module| (module, u32::MAX))
            .collect()
    }

    /// The pipeline, whose free runs start in phase 0. Its delays and any counter of channels are cut out too.
    pub fn phased(&'a self, cuts: &Cuts<'a>) -> ProofResult<Circuit<'a>> {
        let state =
            ["previous", "channel"].map(|port| self.netlist.children_with(&self.pipeline, port));
        let delays = state.into_iter().flatten().map(|module| (module, u32::MAX));
        let mut circuit =
            self.circuit(&self.pipeline, &cuts.clone().into_iter().chain(delays).collect())?;
        if self.core.interval() > 1 {
            let g = &Logic::new();
            let candidates = constants(&mut after_reset(g, &circuit), &circuit.registers(), 1);
            circuit.invariant = inductive(candidates, self.core.interval(), || {
                free_running(g, &circuit, Roms::Real)
            });
        }
        Ok(circuit)
    }
}

/// Whether `nets` are low on each cycle of an interval but its first.
pub(super) fn is_low_between(
    prover: &Prover,
    g: &Logic,
    run: &mut Run,
    nets: &[Net],
    first: u32,
) -> Bit {
    let is_low = |cycle| g.and(g.is_zero(&run.read_nets(nets, cycle)), run.are_known(nets, cycle));
    g.all((first + 1..first + prover.core.interval()).map(is_low))
}

pub(super) fn prove_ready(
    prover: &Prover,
    circuit: &Circuit,
    findings: &mut Findings,
) -> ProofResult<()> {
    let (g, interval) = (&Logic::new(), prover.core.interval());
    let (mut run, mut reset) = (free_running(g, circuit, Roms::Real), after_reset(g, circuit));
    let ready = circuit.named("in_ready").expect("the ports were checked");
    let is_high = g.and(run.read_nets(ready, 0)[0], run.are_known(ready, 0));
    let is_periodic = g.and(is_high, is_low_between(prover, g, &mut run, ready, 0));
    prover.require(g, is_periodic, "in_ready may not be high just once in each interval")?;
    prover.require(
        g,
        g.and(!reset.read_nets(ready, 0)[0], reset.are_known(ready, 0)),
        "in_ready may be high during rst",
    )?;
    findings.claims.push(format!(
        "in_ready is low during rst, high on the next cycle, and then high once in {interval} cycles. The controller is then as the reset left it, so by induction each claim holds of every operation (SAT)."
    ));
    Ok(())
}

/// With plain ports, an output changes only as `out_valid` rises. One interval from phase 0 has a
/// cycle of every phase.
pub(super) fn prove_held_outputs(
    prover: &Prover,
    circuit: &Circuit,
    findings: &mut Findings,
) -> ProofResult<()> {
    let (g, interval, ports) = (&Logic::new(), prover.core.interval(), prover.answer());
    let mut run = free_running(g, circuit, Roms::Real);
    let is_still = |cycle: u32| {
        let [before, after] = [cycle - 1, cycle].map(|cycle| run.read_all(&ports, cycle));
        let stays_known = g.implies(run.is_known(&ports, cycle - 1), run.is_known(&ports, cycle));
        let is_new = run.read("out_valid", cycle)[0];
        let is_decided = run.is_known(&["out_valid"], cycle);
        g.or(is_new, g.and(g.equal(&before, &after), g.implies(is_decided, stays_known)))
    };
    let is_held = g.all((1..=interval).map(is_still));
    let fault = "an output may change while out_valid is low";
    prover.require_of_run(g, is_held, &mut run, interval, fault)?;
    findings.claims.push("The outputs hold still until the next result or reset (SAT).".into());
    Ok(())
}
