//! The flags of a kernel. Those of a step that counts in every operation are gathered as they come.
//! Any other step's travel with its value, since a selection may yet drop them.

use super::annotated::AnnotatedGraph;
use super::operations::{Operations, Origin};
use super::sequencer::Sequencer;
use crate::design::{Design, Type};
use crate::graph::{Graph, NodeId, Operation, WordOp};
use crate::model::{Flag, Model};
use crate::netlist::{Bit, BoolExpr, Bus, Module};
use std::collections::{BTreeMap, BTreeSet};

/// What becomes of one operation's flags.
#[derive(Clone, Copy, Default)]
pub(super) struct FlagRoute {
    /// The flags of its own that matter, as on the port.
    pub own: u8,
    /// Whether an operand brings flags that it must pass on.
    pub takes_flags: bool,
    /// Whether its flags count in every operation.
    is_counted: bool,
}

impl FlagRoute {
    /// Whether its flags are gathered as soon as it ends.
    pub fn is_gathered(self) -> bool {
        (self.own != 0 || self.takes_flags) && self.is_counted
    }

    /// Whether its result has three bits of flags above it.
    pub fn is_carried(self) -> bool {
        (self.own != 0 || self.takes_flags) && !self.is_counted
    }
}

/// The value that a word is, or is the negation of. Negation raises no flag, even for an invalid word.
pub(super) fn before_negations(graph: &Graph, mut id: NodeId) -> NodeId {
    while graph[id].operation.is(WordOp::Negate) {
        id = graph[id].operands[0];
    }
    id
}

/// One route for each operation.
pub(super) fn routes(
    design: &Design,
    kernel: &AnnotatedGraph,
    operations: &Operations,
) -> Vec<FlagRoute> {
    let graph = &kernel.graph;
    // With sums, the steps to an output count only in the last operation.
    let outputs = graph.output_nodes().filter(|_| !graph.has_accumulators());
    let is_counted = graph.always_needed_by(graph.terms().chain(graph.next_state()).chain(outputs));
    let mut is_last = graph.map_to(false);
    graph
        .output_nodes()
        .chain(graph.next_state())
        .for_each(|root| is_last[before_negations(graph, root)] = true);

    let mut routes = vec![FlagRoute::default(); operations.all.len()];
    for (index, op) in operations.all.iter().enumerate().filter(|(_, op)| op.operator().is_some()) {
        let node = &graph[op.node];
        // An invalid word makes every later step invalid, so only the last step on words need say so.
        // Inside a table, though, a step in fixed point may have lost that word.
        let is_told_later = design.has_invalid_word()
            && node.ty == Type::Word
            && !is_last[op.node]
            && !matches!(node.operation, Operation::Table(_));
        let matters = |&flag: &Flag| {
            kernel.ranges[op.node].may_raise(flag) && !(flag == Flag::Invalid && is_told_later)
        };
        let brings_flags = |&operand: &NodeId| match operations.origins[operand] {
            Origin::Constant((_, flags)) => flags != 0,
            Origin::Result(from) | Origin::Column(from, _) => routes[from].is_carried(),
        };
        routes[index] = FlagRoute {
            own: Flag::ALL.into_iter().filter(matters).map(|flag| Flag::bits(Some(flag))).sum(),
            // A total has none of its terms' flags, which are sticky instead.
            takes_flags: node.operation != Operation::Accumulate
                && op.operands.iter().any(brings_flags),
            is_counted: is_counted[op.node],
        };
    }
    routes
}

/// Flags that count in every operation, and the cycle on which they come.
pub(super) struct FlagEvent {
    /// The instance that they come from.
    pub source: String,
    pub time: u32,
    /// Their step's depth in the graph. Gathering them in that order lets a pipeline carry one bit of each.
    pub depth: Option<u32>,
    pub flags: Bus,
}

/// The OR of all events, as it stands at `end`. One register gathers the flags of each interval, and
/// hands them to the next.
pub(super) fn gathered(
    m: &mut Module,
    sequencer: &mut Sequencer,
    events: &[FlagEvent],
    end: u32,
) -> Bus {
    let interval = sequencer.interval;
    let mut frames =
        vec![BTreeMap::<Vec<Bit>, Vec<&FlagEvent>>::new(); (end / interval) as usize + 1];
    for event in events {
        frames[(event.time / interval) as usize]
            .entry(event.flags.bits().collect())
            .or_default()
            .push(event);
    }
    let (mut before, mut raised) = (Bus::constant(0, 3), Bus::constant(0, 3));
    for (frame, sources) in frames.into_iter().enumerate().skip_while(|frame| frame.1.is_empty()) {
        let name = format!("raised{frame}");
        let (register, begins) = (m.register(&format!("{name}_q"), 3), sequencer.at(m, 0));
        raised = m.mux(&format!("{name}_before"), begins, &before, &register.held);
        let mut by_depth = BTreeMap::<Option<u32>, Vec<Bus>>::new();
        for events in sources.into_values() {
            let source = &events[0].source;
            let counts = sequencer.strobe(
                m,
                &format!("{name}_takes_{source}"),
                events.iter().map(|event| event.time),
            );
            by_depth.entry(events[0].depth).or_default().push(m.masked(
                &format!("{name}_from_{source}"),
                &events[0].flags,
                counts,
            ));
        }
        for mut sources in by_depth.into_values() {
            sources.push(raised);
            raised = any_of(m, &sources);
        }
        before = register.held.clone();
        let controls = sequencer.loading(m, &name, Bit::ONE);
        m.update(register, &raised, controls);
    }
    raised
}

/// Each flag that any of `sources` has, as one gate for each flag.
pub(super) fn any_of(m: &mut Module, sources: &[Bus]) -> Bus {
    let any = |flag: &Flag| {
        let bits = BTreeSet::from_iter(sources.iter().map(|flags| flags.bit(flag.place())));
        m.any(&format!("{flag}_so_far"), &bits.into_iter().collect())
    };
    Flag::ALL.iter().rev().map(any).collect()
}

/// Leaves only the flag of the highest priority. `refuses` overrides all, as invalid.
pub(super) fn highest(m: &mut Module, model: &Model, raised: &Bus, refuses: Bit) -> Bus {
    let bit = |flag: Flag| raised.bit(flag.place());
    let alone = Flag::ALL.map(|flag| {
        let higher = model.flag_priority().into_iter().take_while(|&other| other != flag);
        let alone = higher.fold(bit(flag).into(), |alone: BoolExpr, other| alone & !bit(other));
        m.boolean(
            &flag.to_string(),
            if flag == Flag::Invalid { alone | refuses } else { alone & !refuses },
        )
    });
    alone.into_iter().rev().collect()
}
