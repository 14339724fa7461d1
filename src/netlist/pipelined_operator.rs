//! Operators as circuits of known latency, for a schedule to start.

use super::cell::CellKind;
use super::size::Size;
use super::{Bit, Module, Pipeline};
use crate::design::technology::Delay;
use std::rc::Rc;

/// How many registers go into an operator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PipeliningPolicy {
    /// It has enough for this clock period, and one at its outputs.
    Period(Delay),
    /// It has only the registers of its block RAMs.
    Unregistered,
    /// It has only the registers of block RAMs that are too large to move to logic.
    WithoutSmallRams,
    /// It has none yet. They are placed later, across all the operators at once.
    Chained,
}

#[derive(Clone, Debug)]
pub(crate) struct PipelinedOperator {
    /// Its first input is `enable`, if it can stall and has a latency.
    pub circuit: Rc<Module>,
    pub latency: u32,
    pub size: Size,
}

/// Pipelines `modules` together, so that a child which several of them use has one form. `counts`
/// says how many of each there will be, and so how `max_block_rams` is shared. Also says whether
/// that limit moved any ROM.
pub(crate) fn pipelined_operators(
    modules: &[Rc<Module>],
    counts: &[usize],
    policy: PipeliningPolicy,
    max_block_rams: Option<usize>,
    stallable: bool,
) -> (Vec<PipelinedOperator>, bool) {
    let Some(first) = modules.first() else { return (Vec::new(), false) };
    if policy == PipeliningPolicy::Chained {
        let as_it_is = |module: &Rc<Module>| PipelinedOperator {
            circuit: module.clone(),
            latency: 0,
            size: Size::default(),
        };
        return (modules.iter().map(as_it_is).collect(), false);
    }
    let mut all = Module::new("", "", first.technology);
    let mut places = Vec::new();
    for (module, &count) in modules.iter().zip(counts) {
        places.push(all.cells.len());
        let inputs = Vec::from_iter(module.inputs().iter().map(|port| Bit::ZERO.repeat(port.1)));
        for _ in 0..count.max(1) {
            let outputs = all.instance("", module, &inputs);
            all.output("", outputs[0].clone());
        }
    }
    if policy == PipeliningPolicy::WithoutSmallRams {
        all = all.with_small_roms_in_logic();
    }
    let moved = max_block_rams.and_then(|limit| all.within_block_rams(limit));
    let module = |&cell: &usize| match &moved.as_ref().unwrap_or(&all).cells[cell].kind {
        CellKind::Instance { module, .. } => module.clone(),
        _ => unreachable!("each cell is an instance"),
    };
    let period = if let PipeliningPolicy::Period(period) = policy { Some(period) } else { None };
    let pipelines = Pipeline::apart(&Vec::from_iter(places.iter().map(module)), period);
    let mut circuits = Default::default();
    let operator = |pipeline: &Pipeline| PipelinedOperator {
        circuit: Rc::new(pipeline.inner_circuit(stallable, &mut circuits)),
        latency: pipeline.latency,
        size: pipeline.size(),
    };
    (pipelines.iter().map(operator).collect(), moved.is_some())
}
