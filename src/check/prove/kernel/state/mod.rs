//! The state behind `prev` and `channel()`, for runs of any length.
//!
//! Each module is proved alone. To the wiring it then gives an unknown value, on the cycles on which it
//! is known to show the one for this operation. The wiring must write it once in each operation.

mod channel;
mod delay;
mod ring;

use crate::check::Vectors;
use crate::check::prove::engine::{
    Bit, Circuit, Logic, Net, Roms, Run, Word, value_of, wide_constant,
};
use crate::check::prove::phase::{after_reset, is_low_between};
use crate::check::prove::prover::{ProofResult, Prover, failed, free_running};
use crate::graph::{Graph, NodeId, Operation};
use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

type Ports<'a> = HashMap<&'a str, &'a [Net]>;

/// The instances that hold a graph's state, by what they take and give for the operation of cycle 0.
#[derive(Default)]
pub(super) struct State<'a> {
    /// Nets, the cycle on which they are taken, and the step whose value they must have.
    writes: Vec<(&'a [Net], u32, NodeId)>,
    /// Nets, the cycles on which they show a node's value, and that node.
    reads: Vec<(&'a [Net], RangeInclusive<u32>, NodeId)>,
    pub has_rings: bool,
}

/// Checks the controls of each instance.
struct Finder<'a, 'b> {
    prover: &'b Prover<'b>,
    graph: &'b Graph,
    g: &'b Logic,
    /// Runs from phase 0, from a reset, from any state, and from any state with no stall.
    steady: Run<'b>,
    reset: Run<'b>,
    anywhere: Run<'b>,
    running: Run<'b>,
    /// Each module that is proved, with its depth and initial value.
    proved: HashSet<(&'a str, u32, Word)>,
    found: State<'a>,
}

impl<'a> State<'a> {
    /// Finds the instances, and proves their modules and their controls.
    pub fn new(prover: &Prover, circuit: &'a Circuit, graph: &Graph) -> ProofResult<Self> {
        let (g, cuts, further) = (&Logic::new(), circuit.cut_ports(), graph.further_taps());
        let mut finder = Finder {
            prover,
            graph,
            g,
            steady: free_running(g, circuit, Roms::Real),
            reset: after_reset(g, circuit),
            anywhere: Run::new(g, circuit, Roms::Real),
            running: Run::new(g, circuit, Roms::Real),
            proved: HashSet::new(),
            found: Self::default(),
        };
        finder.running.hold("enable", vec![Bit::ONE]);
        let by_output = HashMap::<&[Net], _>::from_iter(
            cuts.iter().filter_map(|cut| Some((*cut.1.get("previous")?, cut))),
        );
        // The name of an instance has the index of its first delay.
        let named = circuit.names().filter_map(|(name, nets)| {
            let index: usize = name.strip_prefix("prev")?.split_once('_')?.0.parse().ok()?;
            (index < graph.delays.len() && by_output.contains_key(nets)).then_some((index, nets))
        });
        for (index, nets) in std::collections::BTreeSet::from_iter(named) {
            match by_output[nets] {
                (module, ports) if ports.contains_key("tap") => {
                    finder.ring(module, ports, &graph.taps_from(index, &further))?
                }
                (module, ports) => finder.delay(module, ports, index)?,
            }
        }
        for (id, node) in graph.nodes() {
            let counter = || cuts.iter().find(|cut| cut.1.contains_key("channel"));
            if let Operation::Channel(count) = node.operation
                && let Some((module, ports)) = counter()
            {
                channel::prove(prover, module, count, node.ty.width(prover.design()))?;
                let moves = finder.strobe(ports["valid"], id)?;
                finder.is_reset(ports["rst"], id)?;
                finder.found.reads.push((ports["channel"], finder.window(moves), id));
            }
        }
        let shown = HashSet::<NodeId>::from_iter(finder.found.reads.iter().map(|read| read.2));
        let is_state =
            |id| matches!(graph[id].operation, Operation::Previous(_) | Operation::Channel(_));
        match graph.nodes().find(|(id, _)| is_state(*id) && !shown.contains(id)) {
            Some((id, _)) => failed(
                finder.fault(id, "is not read in time, or has no instance"),
                Vectors::default(),
            ),
            None => Ok(finder.found),
        }
    }

    /// Gives each node an unknown value for the operation of cycle 0.
    pub fn assume(&self, g: &Logic, run: &mut Run) -> HashMap<NodeId, Word> {
        let mut values = HashMap::new();
        for (nets, cycles, node) in &self.reads {
            let value = values.entry(*node).or_insert_with(|| g.free(nets.len()));
            cycles.clone().for_each(|cycle| run.set_nets(nets, cycle, value));
        }
        values
    }

    /// What the instances are given, end to end.
    pub fn written(&self, run: &mut Run) -> Word {
        self.writes.iter().flat_map(|&(nets, cycle, _)| run.read_nets(nets, cycle)).collect()
    }

    /// The steps whose values those must be.
    pub fn sources(&self) -> impl Iterator<Item = NodeId> {
        self.writes.iter().map(|&(.., source)| source)
    }

    pub fn is_written_known(&self, g: &Logic, run: &mut Run) -> Bit {
        g.all(self.writes.iter().map(|&(nets, cycle, _)| run.are_known(nets, cycle)))
    }
}

impl<'a> Finder<'a, '_> {
    fn fault(&self, node: NodeId, what: &str) -> String {
        format!("the state for `{}` {what}", self.graph.text(node))
    }

    fn initial(&self, index: usize) -> Word {
        let delay = &self.graph.delays[index];
        let ty = self.graph[delay.node].ty;
        let bits = self.prover.core.model().encode_as(ty, delay.initial.clone().into()).bits;
        wide_constant(bits as i128, ty.width(self.prover.design()) as usize)
    }

    /// The cycles after the operation before has moved, up to that on which this one does.
    fn window(&self, moves: u32) -> RangeInclusive<u32> {
        (moves + 1).saturating_sub(self.prover.core.interval())..=moves
    }

    /// The one cycle of each operation on which `nets` are high.
    fn strobe(&mut self, nets: &[Net], node: NodeId) -> ProofResult<u32> {
        let (prover, g, is_taken) = (self.prover, self.g, self.steady.read("in_valid", 0));
        let mut cycles = 0..=prover.core.latency();
        let Some(cycle) = cycles.find(|&cycle| self.steady.read_nets(nets, cycle) == is_taken)
        else {
            let fault = self.fault(node, "may not move with each operation, and only then");
            return failed(fault, Vectors::default());
        };
        let is_known = self.steady.are_known(nets, cycle);
        let moves_once = g.and(is_known, is_low_between(prover, g, &mut self.steady, nets, cycle));
        prover.require(g, moves_once, &self.fault(node, "may move on an idle cycle"))?;
        let is_still =
            |at| g.and(!self.reset.read_nets(nets, at)[0], self.reset.are_known(nets, at));
        let is_dropped = g.all((1..=cycle).map(is_still));
        let fault = self.fault(node, "may take an operation that a reset has dropped");
        prover.require(g, is_dropped, &fault).map(|()| cycle)
    }

    fn is_reset(&mut self, nets: &[Net], node: NodeId) -> ProofResult<()> {
        let (g, run) = (self.g, &mut self.anywhere);
        let is_reset =
            g.and(g.equal(&run.read_nets(nets, 0), &run.read("rst", 0)), run.are_known(nets, 0));
        self.prover.require(g, is_reset, &self.fault(node, "may miss a reset"))
    }

    /// Checks the port that takes the source of the delay `index`, and gives the cycle of the write.
    fn write_port(&mut self, ports: &Ports<'a>, index: usize) -> ProofResult<u32> {
        let delay = &self.graph.delays[index];
        let write = self.strobe(ports["valid"], delay.node)?;
        self.found.writes.push((ports["x"], write, delay.source));
        self.is_reset(ports["rst"], delay.node).map(|()| write)
    }

    fn delay(&mut self, module: &'a str, ports: &Ports<'a>, index: usize) -> ProofResult<()> {
        let (delay, initial) = (&self.graph.delays[index], self.initial(index));
        if self.proved.insert((module, delay.depth, initial.clone())) {
            delay::prove(self.prover, module, delay.depth, &initial)?;
        }
        let write = self.write_port(ports, index)?;
        self.found.reads.push((ports["previous"], self.window(write), delay.node));
        Ok(())
    }

    /// `taps` has the delays that the ring may stand for, with their depths.
    fn ring(
        &mut self,
        module: &'a str,
        ports: &Ports<'a>,
        taps: &[(usize, u32)],
    ) -> ProofResult<()> {
        let (head, interval) = (taps[0].0, u64::from(self.prover.core.interval()));
        let (node, initial, bits) =
            (self.graph.delays[head].node, self.initial(head), ports["tap"].len() as u32 - 1);
        if self.proved.insert((module, 0, initial.clone())) {
            ring::prove(self.prover, module, bits, &initial)?;
        }
        let (write, advance) =
            (self.write_port(ports, head)?, self.strobe(ports["advance"], node)?);
        let (g, running) = (self.g, &mut self.running);
        let runs =
            g.and(running.read_nets(ports["enable"], 0)[0], running.are_known(ports["enable"], 0));
        self.prover.require(g, runs, &self.fault(node, "may stall when nothing else does"))?;

        let mut by_depth = HashMap::<u128, NodeId>::new();
        for &(tap, depth) in taps {
            by_depth.entry(depth.into()).or_insert(self.graph.delays[tap].node);
        }
        for cycle in self.window(advance) {
            let depth = value_of(&self.steady.read_nets(ports["tap"], cycle));
            let Some((depth, &node)) =
                depth.and_then(|depth| Some((depth as u64, by_depth.get(&depth)?)))
            else {
                continue;
            };
            // Operations are an interval or more apart, and the RAM is read a cycle after the tap.
            let (read, write) = (u64::from(cycle) + 1, u64::from(write));
            let is_written = write < read + depth * interval;
            let is_kept = (1u64 << bits)
                .checked_sub(depth)
                .is_some_and(|spare| read < write + spare * interval);
            if is_written && is_kept && self.steady.are_known(ports["tap"], cycle) == Bit::ONE {
                let shown = cycle + ring::LATENCY;
                self.found.reads.push((ports["previous"], shown..=shown, node));
            }
        }
        self.found.has_rings = true;
        Ok(())
    }
}
