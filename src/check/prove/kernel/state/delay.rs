//! A plain delay's module, which gives what it was written with so many writes before.

use crate::check::prove::engine::{Bit, Cuts, Logic, Roms, Run, Word};
use crate::check::prove::phase::{after_reset, constants, inductive};
use crate::check::prove::prover::{ProofResult, Prover, free_running, ports};

pub(super) fn prove(prover: &Prover, module: &str, depth: u32, initial: &Word) -> ProofResult<()> {
    let width = initial.len() as u32;
    prover.require_ports(
        module,
        &ports([("rst", 1), ("valid", 1), ("x", width)]),
        &ports([("previous", width)]),
    )?;
    let (g, circuit) = (&Logic::new(), &prover.circuit(module, &Cuts::new())?);
    let is_registered = g.equal(
        &Run::new(g, circuit, Roms::Real).read("previous", 0),
        &Run::new(g, circuit, Roms::Real).read("previous", 0),
    );
    prover.require(
        g,
        is_registered,
        &format!("`{module}` may follow an input within one cycle"),
    )?;
    let mut idle = free_running(g, circuit, Roms::Real);
    idle.set("valid", 0, vec![Bit::ZERO]);
    idle.set_x("x", 0);
    prover.require(
        g,
        g.all(idle.stands_still()),
        &format!("`{module}` may move on an idle cycle"),
    )?;

    // So the idle cycles can be left out. Two laps from a reset are the base case, and two from the
    // invariant are the step.
    let mut reset = after_reset(g, circuit);
    reset.hold("valid", vec![Bit::ONE]);
    reset.set("valid", 0, g.free(1));
    ["valid", "x"].into_iter().for_each(|port| reset.set_x(port, 0));
    let controls = Vec::from_iter(
        constants(&mut reset, &circuit.registers(), 1).into_iter().map(|known| known.0),
    );
    let moving = || {
        let mut run = free_running(g, circuit, Roms::Real);
        run.hold("valid", vec![Bit::ONE]);
        run
    };
    let mut steady = moving();
    steady.assume(&inductive(constants(&mut reset, &controls, 1 + depth), depth, moving));
    let gives = |run: &mut Run, cycle: u32, value: &Word| {
        g.and(g.equal(&run.read("previous", cycle), value), run.is_known(&["previous"], cycle))
    };
    let starts = g.all((1..=depth).map(|cycle| gives(&mut reset, cycle, initial)));
    prover.require(g, starts, &format!("a reset may not give `{module}` its initial value"))?;
    for (mut run, first) in [(reset, 1), (steady, 0)] {
        let comes_out = |cycle: u32| {
            let x = run.read("x", cycle);
            gives(&mut run, cycle + depth, &x)
        };
        prover.require(
            g,
            g.all((first..first + depth).map(comes_out)),
            &format!("`{module}` may not delay its operand by {depth}"),
        )?;
    }
    Ok(())
}
