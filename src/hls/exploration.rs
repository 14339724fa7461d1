//! Chooses how deeply the operators are pipelined, and schedules a kernel on them.

use super::annotated::AnnotatedGraph;
use super::circuit::{self, Plan};
use super::interface::{Built, ModuleInterface, TooShort, clock_period};
use super::library::{Library, RomData};
use super::limits::MAX_INTERVAL;
use super::operations::Operations;
use super::schedule::{Recurrence, least_interval, modulo_schedule};
use crate::design::Design;
use crate::design::technology::Delay;
use crate::model::Model;
use crate::netlist::{PipelinedOperator, PipeliningPolicy, pipelined_operators};

/// Where the usual clock period leaves no room for `--interval` or `--latency`, these are tried.
const PERIOD_PERCENTS: [Delay; 5] = [100, 140, 200, 300, 500];

struct Planner<'a> {
    design: &'a Design,
    operations: &'a Operations,
    can_stall: bool,
}

/// The circuit for a kernel. With no `interval`, that is the least which feedback allows at the usual
/// clock period.
pub(crate) fn synthesise(
    model: &Model,
    kernel: &AnnotatedGraph,
    roms: RomData,
    interface: &ModuleInterface,
    interval: Option<u32>,
) -> Built {
    let design = model.design();
    let operations = &Operations::new(model, kernel, Library::new(model, kernel, roms), interval);
    let planner = Planner { design, operations, can_stall: interface.tag_width.is_some() };
    let build = |plan: &Plan| circuit::build(model, kernel, operations, plan, interface);
    if !kernel.shares_operators && kernel.graph.delays.is_empty() {
        // With nothing to share and no loop to close, the operators need no fixed latency. They are
        // chained, and registers are then placed across them, which takes fewer.
        return build(&planner.plan(PipeliningPolicy::Chained, 1).expect("it has no recurrence"));
    }

    let usual_period = clock_period(design, false);
    let usual_interval = planner.least_interval(PipeliningPolicy::Period(usual_period));
    let interval = interval.unwrap_or(usual_interval.max(1 + u32::from(kernel.shares_operators)));
    if interval > MAX_INTERVAL {
        let message = format!(
            "the feedback needs an interval of {interval}, and the maximum is {MAX_INTERVAL}: shorten the loop"
        );
        return Err(TooShort { least_interval: interval, least_latency: 0, message });
    }
    let periods =
        PERIOD_PERCENTS.map(|percent| PipeliningPolicy::Period(usual_period * percent / 100));
    let last_resorts = [PipeliningPolicy::Unregistered, PipeliningPolicy::WithoutSmallRams];
    let (mut latencies, mut recurrence) = (Vec::new(), Recurrence::new());
    for policy in periods.into_iter().chain(last_resorts) {
        // A loop's tables stay in block RAM: a loop of them in logic would be too large and slow to use.
        if policy == PipeliningPolicy::WithoutSmallRams && latencies.is_empty() {
            break;
        }
        match planner.plan(policy, interval).map(|plan| build(&plan)) {
            Ok(Ok(mut circuit)) => {
                circuit.warnings.extend((interval < usual_interval).then(|| {
                    format!(
                        "--interval {interval} leaves the feedback few registers, and so \
                         lowers the clock rate: {usual_interval} keeps the usual one"
                    )
                }));
                return Ok(circuit);
            }
            Ok(Err(refusal)) => latencies.push(refusal),
            Err(found) => recurrence = found,
        }
    }
    Err(latencies.into_iter().min().unwrap_or_else(|| {
        let nodes = Vec::from_iter(recurrence.iter().map(|&op| operations.all[op].node));
        let least_interval = planner.least_interval(PipeliningPolicy::Unregistered);
        let message = format!(
            "--interval {interval} is too short for {}: the least that will do is \
             {least_interval}, and {usual_interval} keeps the usual clock rate",
            kernel.graph.loop_in_words(&nodes)
        );
        TooShort { least_interval, least_latency: 0, message }
    }))
}

impl Planner<'_> {
    /// `counts` has the instances of each module, which share any limit on block RAMs.
    fn pipelined(
        &self,
        policy: PipeliningPolicy,
        counts: &[usize],
    ) -> (Vec<PipelinedOperator>, bool) {
        let limit = self.design.max_block_rams().map(|limit| limit as usize);
        pipelined_operators(&self.operations.modules, counts, policy, limit, self.can_stall)
    }

    fn least_interval(&self, policy: PipeliningPolicy) -> u32 {
        let (operators, _) = self.pipelined(policy, &vec![1; self.operations.modules.len()]);
        least_interval(&self.operations.timings(&operators))
    }

    fn plan(&self, policy: PipeliningPolicy, interval: u32) -> Result<Plan, Recurrence> {
        let mut counts = vec![1; self.operations.modules.len()];
        // The limit on block RAMs sets the latencies, which set how many operators share that limit.
        loop {
            let (operators, has_moved_roms) = self.pipelined(policy, &counts);
            let costs = &self.design.technology().costs;
            let sizes = Vec::from_iter(operators.iter().map(|operator| operator.size.total(costs)));
            let schedule = modulo_schedule(&self.operations.timings(&operators), &sizes, interval)?;
            let used = self.operations.instance_counts(&schedule);
            let needed =
                Vec::from_iter(used.iter().zip(&counts).map(|(&used, &had)| used.max(had)));
            if self.design.max_block_rams().is_none() || needed == counts {
                let is_chained = policy == PipeliningPolicy::Chained;
                return Ok(Plan { operators, schedule, is_chained, has_moved_roms });
            }
            counts = needed;
        }
    }
}
