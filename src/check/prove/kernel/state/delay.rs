//! The state behind `prev`, for runs of any length.
//!
//! Each delay's module is proved alone. To the wiring it gives one unknown value, from the write of
//! the operation before until that of this one. The wiring must write it once in each operation.

use crate::check::Vectors;
use crate::check::prove::engine::{Bit, Circuit, Cuts, Logic, Net, Roms, Run, Word, wide_constant};
use crate::check::prove::phase::{after_reset, constants, inductive, is_low_between};
use crate::check::prove::prover::{ProofResult, Prover, failed, free_running, ports};
use crate::graph::Graph;
use std::collections::{BTreeSet, HashMap};

/// The instance that holds one of a graph's delays.
pub(super) struct DelayInstance<'a> {
    ports: HashMap<&'a str, &'a [Net]>,
    /// The cycle on which it takes the value from the operation of cycle 0.
    pub write: u32,
}

impl<'a> DelayInstance<'a> {
    /// One for each delay, with its module and its controls proved.
    pub fn all(prover: &Prover, circuit: &'a Circuit, graph: &Graph) -> ProofResult<Vec<Self>> {
        let (g, cuts, mut proved, mut all) =
            (&Logic::new(), circuit.cut_ports(), BTreeSet::new(), Vec::new());
        let [mut run, mut reset] = [free_running(g, circuit, Roms::Real), after_reset(g, circuit)];
        let mut anywhere = Run::new(g, circuit, Roms::Real);
        for (index, delay) in graph.delays.iter().enumerate() {
            let fault = |what: &str| format!("the state for `{}` {what}", graph.text(delay.node));
            let named = circuit.named_like(&format!("prev{index}_"));
            let Some((module, ports)) = cuts
                .iter()
                .find(|cut| cut.1.get("previous").is_some_and(|nets| named.contains(nets)))
            else {
                return failed(fault("has no instance"), Vectors::default());
            };
            let ty = graph[delay.node].ty;
            let initial = prover.core.model().encode_as(ty, delay.initial.clone().into()).bits;
            let width = ty.width(prover.design());
            if proved.insert((*module, delay.depth, initial, width)) {
                prove_module(
                    prover,
                    module,
                    delay.depth,
                    &wide_constant(initial as i128, width as usize),
                )?;
            }
            let (is_taken, valid) = (run.read("in_valid", 0), ports["valid"]);
            let Some(write) =
                (0..=prover.core.latency()).find(|&cycle| run.read_nets(valid, cycle) == is_taken)
            else {
                return failed(
                    fault("may not move with each operation, and only then"),
                    Vectors::default(),
                );
            };
            let moves_once = g.and(
                run.are_known(valid, write),
                is_low_between(prover, g, &mut run, valid, write),
            );
            prover.require(g, moves_once, &fault("may move on an idle cycle"))?;
            let is_still =
                |cycle| g.and(!reset.read_nets(valid, cycle)[0], reset.are_known(valid, cycle));
            prover.require(
                g,
                g.all((1..=write).map(is_still)),
                &fault("may take an operation that a reset has dropped"),
            )?;
            let is_reset = g.equal(&anywhere.read_nets(ports["rst"], 0), &anywhere.read("rst", 0));
            prover.require(
                g,
                g.and(is_reset, anywhere.are_known(ports["rst"], 0)),
                &fault("may miss a reset"),
            )?;
            all.push(Self { ports: ports.clone(), write });
        }
        Ok(all)
    }

    /// Gives it an unknown value for the operation of cycle 0.
    pub fn previous(&self, prover: &Prover, g: &Logic, run: &mut Run) -> Word {
        let value = g.free(self.ports["previous"].len());
        for cycle in (self.write + 1).saturating_sub(prover.core.interval())..=self.write {
            run.set_nets(self.ports["previous"], cycle, &value);
        }
        value
    }

    pub fn x(&self) -> &'a [Net] {
        self.ports["x"]
    }
}

fn prove_module(prover: &Prover, module: &str, depth: u32, initial: &Word) -> ProofResult<()> {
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
