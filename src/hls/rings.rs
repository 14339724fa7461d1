//! Chooses the delays that become ring buffers. The others are plain, and show only their oldest value.

use crate::graph::{Graph, MAX_DELAY, Operation};

/// A line with fewer taps, or with fewer cycles to read them in, is smaller as a shift register.
const MIN_TAPS: usize = 8;
const MIN_INTERVAL_FOR_TAPS: u32 = 8;
/// The proof of a plain delay goes round it twice, which would take too long for a deeper one.
const MAX_PLAIN_DEPTH: u32 = 4096;

/// The delays that read one ring, each with its depth. It is written with the source of the first.
pub(super) type Taps = Vec<(usize, u32)>;

/// Where rings are used, besides for the deepest delays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct RingUse {
    /// For lines with many taps, which then need no multiplexer.
    pub for_taps: bool,
    /// For deep delays on a loop, which then has as many intervals as they are deep.
    pub for_loops: bool,
}

impl RingUse {
    pub fn most(interval: u32) -> Self {
        Self { for_taps: interval >= MIN_INTERVAL_FOR_TAPS, for_loops: true }
    }

    pub fn rings(self, graph: &Graph) -> Vec<Taps> {
        let (further, mut rings) = (graph.further_taps(), Vec::new());
        let (mut is_head, mut is_taken) = (vec![true; further.len()], vec![false; further.len()]);
        further.iter().flatten().for_each(|&tap| is_head[tap] = false);
        for head in (0..further.len()).filter(|&head| self.for_taps && is_head[head]) {
            let mut taps = graph.taps_from(head, &further);
            taps.retain(|&(_, depth)| depth <= MAX_DELAY);
            if taps.len() >= MIN_TAPS {
                taps.iter().for_each(|&(tap, _)| is_taken[tap] = true);
                rings.push(taps);
            }
        }
        let mut is_on_loop = vec![false; further.len()];
        if self.for_loops && graph.delays.iter().any(|delay| delay.depth > 1) {
            for &id in graph.components().iter().filter(|own| graph.is_loop(own)).flatten() {
                if let Operation::Previous(index) = graph[id].operation {
                    is_on_loop[index] = true;
                }
            }
        }
        for (index, delay) in graph.delays.iter().enumerate().filter(|own| !is_taken[own.0]) {
            if delay.depth > if is_on_loop[index] { 1 } else { MAX_PLAIN_DEPTH } {
                rings.push(vec![(index, delay.depth)]);
            }
        }
        rings
    }
}
