//! The flags of a scheduled kernel. Those of a step that counts in every operation are gathered as
//! they come. Any other step's travel with its value, since a selection may yet drop them.

use super::jobs::{Jobs, Origin, Work};
use super::sequencer::Sequencer;
use crate::graph::{NodeId, NodeMap, Operation};
use crate::hls::annotated::AnnotatedGraph;
use crate::model::Flag;
use crate::netlist::{Bit, Bus, Gate, Module};
use std::collections::BTreeMap;

pub(super) struct FlagRoutes {
    /// For each job: whether it or its operands may bring flags, and whether those are gathered at once.
    may_raise: Vec<bool>,
    is_counted: Vec<bool>,
}

impl FlagRoutes {
    pub fn new(network: &AnnotatedGraph, jobs: &Jobs) -> Self {
        let graph = &network.graph;
        let roots = graph
            .terms()
            .chain(graph.next_state())
            .chain(graph.output_nodes().filter(|_| !graph.has_accumulators()));
        let is_counted: NodeMap<bool> = graph.always_needed_by(roots);
        let mut routes = Self {
            may_raise: vec![false; jobs.all.len()],
            is_counted: jobs.all.iter().map(|job| is_counted[job.node]).collect(),
        };
        for (index, job) in
            jobs.all.iter().enumerate().filter(|(_, job)| matches!(job.work, Work::Step { .. }))
        {
            let has_own =
                Flag::ALL.into_iter().any(|flag| network.ranges[job.node].may_raise(flag));
            routes.may_raise[index] = has_own || routes.takes_flags(network, jobs, index);
        }
        routes
    }

    /// Whether a node's value has three bits of flags above it.
    pub fn carries(&self, jobs: &Jobs, node: NodeId) -> bool {
        match jobs.origins[node] {
            Origin::Constant(_, flags) => flags != 0,
            Origin::Job(job) => self.may_raise[job] && !self.is_counted[job],
        }
    }

    /// Whether a step passes on the flags of an operand. A total has none of its terms'.
    pub fn takes_flags(&self, network: &AnnotatedGraph, jobs: &Jobs, job: usize) -> bool {
        let job = &jobs.all[job];
        network.graph[job.node].operation != Operation::Accumulate
            && job.operands.iter().any(|&node| self.carries(jobs, node))
    }

    pub fn is_gathered(&self, job: usize) -> bool {
        self.may_raise[job] && self.is_counted[job]
    }
}

/// The OR of each event's flags at its time, as it stands at `end`. One register gathers each
/// interval's, and hands them to the next.
pub(super) fn gathered(
    m: &mut Module,
    sequencer: &mut Sequencer,
    events: &[(u32, Bus)],
    end: u32,
) -> Bus {
    let interval = sequencer.interval;
    let mut frames = vec![BTreeMap::<Vec<Bit>, Vec<u32>>::new(); (end / interval) as usize + 1];
    for (time, flags) in events {
        frames[(time / interval) as usize].entry(flags.bits().collect()).or_default().push(*time);
    }
    let (mut before, mut raised) = (Bus::constant(0, 3), Bus::constant(0, 3));
    for (frame, sources) in frames.into_iter().enumerate().skip_while(|frame| frame.1.is_empty()) {
        let name = format!("raised{frame}");
        let (register, begins) = (m.register(&format!("{name}_q"), 3), sequencer.at(m, 0));
        raised = m.mux(&format!("{name}_before"), begins, &before, &register.held);
        for (flags, times) in sources {
            let counts = match times[..] {
                [time] => sequencer.at(m, time),
                _ => sequencer.strobe(m, &format!("{name}_counts"), times),
            };
            let own = m.masked(&format!("{name}_now"), &flags.into_iter().collect(), counts);
            raised = m.bitwise(&name, Gate::Or, &raised, &own);
        }
        before = register.held.clone();
        let controls = sequencer.loading(m, &name, Bit::ONE);
        m.update(register, &raised, controls);
    }
    raised
}
