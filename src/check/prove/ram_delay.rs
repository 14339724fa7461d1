//! Delays in block RAM. Each is proved alone to act as a shift register, and all other claims are
//! then about a file that has the shift register in its place.

use super::engine::{Bit, Circuit, Cuts, Logic, Netlist, Roms, Run};
use super::findings::Findings;
use super::prover::{ProofResult, Prover, free_running};
use super::refusal;
use crate::netlist::verilog::ram_delay;

pub(super) fn prove(prover: &Prover, findings: &mut Findings) -> ProofResult<()> {
    for &(depth, width) in &prover.ram_delays {
        prove_module(prover, &ram_delay("delay", depth, width), depth)?;
    }
    findings.claims.extend((!prover.ram_delays.is_empty()).then(|| {
        "Each delay in block RAM acts as a shift register, from any pointer and any contents (SAT).".into()
    }));
    Ok(())
}

fn prove_module(prover: &Prover, verilog: &str, depth: u32) -> ProofResult<()> {
    let netlist =
        Netlist::read(verilog, "hierarchy -top delay", prover.solver)?.map_err(refusal)?;
    let g = &Logic::new();
    let circuit = &Circuit::new(&netlist, "delay", &Cuts::new()).map_err(refusal)?;
    let pointer = circuit.named("pointer").expect("the module has one");
    // Its `initial` keeps the pointer from being X at first.
    let started = |mut run: Run<'_>| {
        run.set_nets(pointer, 0, &g.free(pointer.len()));
        let x = run.read("x", 0);
        let comes_out =
            g.and(g.equal(&run.read("delayed", depth), &x), run.is_known(&["delayed"], depth));
        g.and(comes_out, run.are_known(pointer, 1))
    };
    let fault = format!("a delay in block RAM may not take {depth} cycles");
    prover.require(g, started(free_running(g, circuit, Roms::Real)), &fault)?;
    let mut stalled = Run::new(g, circuit, Roms::Real);
    stalled.set("enable", 0, vec![Bit::ZERO]);
    prover.require(g, g.all(stalled.stands_still()), "a delay in block RAM may move in a stall")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::prove::engine::Solver;
    use crate::{Base, Design, generate};
    use std::time::Duration;

    #[test]
    fn only_a_true_delay_passes() {
        let core =
            generate(&Design::builder(Base::root_of_two(2).unwrap()).build().unwrap()).unwrap();
        let prover = Prover::new(&core, Solver { time_limit: Duration::from_secs(60) }).unwrap();
        for depth in [2, 16, 17] {
            assert!(prove_module(&prover, &ram_delay("delay", depth, 3), depth).is_ok(), "{depth}");
        }
        let right = ram_delay("delay", 8, 3);
        for (old, new) in [
            ("- 3'd7", "- 3'd6"),
            ("+ 3'd1", "+ 3'd2"),
            ("if (enable) pointer", "pointer"),
            ("if (enable) words", "words"),
        ] {
            assert!(
                right.contains(old) && prove_module(&prover, &right.replace(old, new), 8).is_err(),
                "{new}"
            );
        }
    }
}
