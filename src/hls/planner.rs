//! Pipelines the operators for one way of building a kernel, and schedules it on them.

use super::annotated::AnnotatedGraph;
use super::circuit::Plan;
use super::library::{Library, RomData};
use super::operations::{Operations, Style};
use super::schedule::{Heuristic, Recurrence, least_interval, modulo_schedule};
use crate::design::Design;
use crate::model::Model;
use crate::netlist::{PipelinedOperator, PipeliningPolicy, Size, pipelined_operators};
use std::cell::RefCell;

/// The operators, and whether the limit on block RAMs moved any of their ROMs.
type Pipelined = (Vec<PipelinedOperator>, bool);

/// About what a ring's counters and registers take, in one-bit adders.
const RING_LOGIC: f64 = 40.0;

pub(super) struct Planner<'a> {
    design: &'a Design,
    pub style: Style,
    pub operations: Operations,
    can_stall: bool,
    /// The operators so far, by their policy and their numbers.
    pipelined: RefCell<Vec<(PipeliningPolicy, Vec<usize>, Pipelined)>>,
}

/// What is to be built.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub model: &'a Model,
    pub kernel: &'a AnnotatedGraph,
    pub roms: RomData<'a>,
    pub interval: Option<u32>,
    pub can_stall: bool,
}

impl<'a> Planner<'a> {
    pub fn new(request: Request<'a>, style: Style) -> Self {
        let Request { model, kernel, roms, interval, can_stall } = request;
        let library = Library::new(model, kernel, roms);
        let operations = Operations::new(model, kernel, library, interval, style);
        Self { design: model.design(), style, operations, can_stall, pipelined: RefCell::default() }
    }

    /// `counts` has the instances of each module, which share any limit on block RAMs.
    fn pipelined(&self, policy: PipeliningPolicy, counts: &[usize]) -> Pipelined {
        let mut known = self.pipelined.borrow_mut();
        if let Some((.., found)) = known.iter().find(|own| own.0 == policy && own.1 == counts) {
            return found.clone();
        }
        let limit = self.design.max_block_rams().map(|limit| limit as usize);
        let modules = &self.operations.modules;
        let made = pipelined_operators(modules, counts, policy, limit, self.can_stall);
        known.push((policy, counts.into(), made.clone()));
        made
    }

    pub fn least_interval(&self, policy: PipeliningPolicy) -> u32 {
        let (operators, _) = self.pipelined(policy, &vec![1; self.operations.modules.len()]);
        least_interval(&self.operations.timings(&operators))
    }

    pub fn plan(
        &self,
        policy: PipeliningPolicy,
        interval: u32,
        heuristic: Heuristic,
    ) -> Result<Plan, Recurrence> {
        let costs = &self.design.technology().costs;
        let mut counts = vec![1; self.operations.modules.len()];
        // The limit on block RAMs sets the latencies, which set how many operators share that limit.
        loop {
            let (operators, has_moved_roms) = self.pipelined(policy, &counts);
            let ring = RING_LOGIC * costs.adder + costs.scarce_block_ram();
            let sizes = operators.iter().map(|operator| operator.size.total(costs));
            let sizes = Vec::from_iter(sizes.chain(self.operations.rings.iter().map(|_| ring)));
            let timings = self.operations.timings(&operators);
            let schedule = modulo_schedule(&timings, &sizes, interval, heuristic)?;
            let used = self.operations.instance_counts(&schedule);
            let needed =
                Vec::from_iter(used.iter().zip(&counts).map(|(&used, &had)| used.max(had)));
            if self.design.max_block_rams().is_none() || needed == counts {
                let mut size = Size::default();
                for (operator, &count) in operators.iter().zip(&used) {
                    (0..count).for_each(|_| size += operator.size);
                }
                let (is_chained, instances) =
                    (policy == PipeliningPolicy::Chained, used.iter().sum());
                return Ok(Plan {
                    operators,
                    schedule,
                    size,
                    instances,
                    is_chained,
                    has_moved_roms,
                });
            }
            counts = needed;
        }
    }
}
