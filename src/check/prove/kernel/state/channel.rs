//! The counter behind `channel()`, by induction on its output.

use super::ring::{clears, has};
use crate::check::prove::engine::{Bit, Cuts, Logic, Roms, Run, constant};
use crate::check::prove::prover::{ProofResult, Prover, ports};

pub(super) fn prove(prover: &Prover, module: &str, count: u32, width: u32) -> ProofResult<()> {
    prover.require_ports(
        module,
        &ports([("rst", 1), ("valid", 1)]),
        &ports([("channel", width)]),
    )?;
    let (g, circuit) = (&Logic::new(), &prover.circuit(module, &Cuts::new())?);
    let nets = circuit.named("channel").expect("the ports were checked");
    let (channel, number) = (g.free(nets.len()), |value: u32| constant(value.into(), nets.len()));
    let mut run = Run::new(g, circuit, Roms::Real);
    run.set("rst", 0, vec![Bit::ZERO]);
    run.set_nets(nets, 0, &channel);
    let following =
        g.choose(g.equal(&channel, &number(count - 1)), &number(0), &g.add(&channel, &number(1)));
    let next = g.choose(run.read("valid", 0)[0], &following, &channel);
    let is_inside = !g.less(&number(count - 1), &channel, false);
    let counts = g.implies(is_inside, has(g, &mut run, nets, 1, &next));
    let claim = g.and(clears(g, circuit, nets, &["valid"]), counts);
    prover.require(g, claim, &format!("`{module}` may not count {count} channels from a reset"))
}
