//! A kernel with state or shared operators. Each operator is pipelined first, as a block of known
//! latency. The steps are then modulo-scheduled, and bound to blocks.

mod circuit;
mod delay;
mod flags;
mod jobs;
mod ram_budget;
mod sequencer;
mod storage;

use super::annotated::AnnotatedGraph;
use super::library::{Operators, RomData};
use crate::design::technology::Delay;
use crate::hls::schedule::{Schedule, least_interval, schedule};
use crate::model::Model;
use crate::netlist::verilog::Ports;
use crate::netlist::{Module, PipelinedOperator, PipeliningPolicy, Size, blocks};
use crate::support::error::{Result, refuse};
use jobs::Jobs;

pub(crate) const MAX_INTERVAL: u32 = 4096;

/// Where the usual clock period leaves no room for `--interval` or `--latency`, these are tried.
const PERIOD_PERCENTS: [Delay; 5] = [100, 140, 200, 300, 500];

/// The module around the steps.
pub(crate) struct ModuleInterface {
    pub name: String,
    pub inputs: Ports,
    pub outputs: Ports,
    /// The bits of a stream's tag. A stream can stall.
    pub tag_width: Option<u32>,
}

/// A finished top module, with its timing and size.
pub(crate) struct Circuit {
    pub module: Module,
    pub latency: u32,
    pub interval: u32,
    pub size: Size,
    pub table_bits: u64,
    /// Whether the limit on block RAMs moved any ROM to logic.
    pub has_moved_roms: bool,
    /// Each kind of operator, and how many there are. Only a schedule counts them.
    pub operators: Vec<(&'static str, usize)>,
    pub warnings: Vec<String>,
}

struct Plan {
    blocks: Vec<PipelinedOperator>,
    schedule: Schedule,
    has_moved_roms: bool,
}

/// With no `interval`, it is the least that feedback allows at the usual clock period.
pub(crate) fn scheduled(
    model: &Model,
    network: &AnnotatedGraph,
    contents: RomData,
    shell: &ModuleInterface,
    interval: Option<u32>,
) -> Result<Circuit> {
    let (design, graph) = (model.design(), &network.graph);
    let jobs = Jobs::new(model, network, Operators::new(model, network, contents));
    let usual = design.technology().delays.period(design.base().precision());
    let paced = |pace, counts: &[usize]| {
        blocks(
            &jobs.modules,
            counts,
            pace,
            design.max_block_rams().map(|limit| limit as usize),
            shell.tag_width.is_some(),
        )
    };
    let ones = vec![1; jobs.modules.len()];
    let least = |pace| least_interval(&jobs.tasks(&paced(pace, &ones).0));
    let interval = interval.unwrap_or_else(|| {
        least(PipeliningPolicy::Period(usual)).max(1 + u32::from(network.shares_operators))
    });
    if interval > MAX_INTERVAL {
        refuse!(
            "the feedback needs an interval of {interval}, and the maximum is {MAX_INTERVAL}: shorten the loop"
        );
    }
    let plan = |pace| {
        let mut counts = ones.clone();
        // The limit on block RAMs sets the latencies, which set how many operators share that limit.
        loop {
            let (blocks, has_moved_roms) = paced(pace, &counts);
            let costs = Vec::from_iter(
                blocks.iter().map(|block| block.size.total(&design.technology().costs)),
            );
            let schedule = schedule(&jobs.tasks(&blocks), &costs, interval)?;
            let used = Vec::from_iter(
                jobs.counts(&schedule).into_iter().zip(&counts).map(|(used, &had)| used.max(had)),
            );
            if design.max_block_rams().is_none() || used == counts {
                return Ok(Plan { blocks, schedule, has_moved_roms });
            }
            counts = used;
        }
    };
    let paces = PERIOD_PERCENTS.map(|percent| PipeliningPolicy::Period(usual * percent / 100));
    let (mut shortest, mut recurrence): (Option<u32>, Vec<usize>) = (None, Vec::new());
    for pace in paces
        .into_iter()
        .chain([PipeliningPolicy::Unregistered, PipeliningPolicy::WithoutSmallRams])
    {
        // A loop's tables stay in block RAM: a loop of them in logic would be too large and slow to use.
        if pace == PipeliningPolicy::WithoutSmallRams && shortest.is_none() {
            break;
        }
        match plan(pace).map(|plan| circuit::build(model, network, &jobs, &plan, shell)) {
            Ok(mut circuit)
                if design.latency().is_none_or(|latency| latency == circuit.latency) =>
            {
                let usual_least = if pace == paces[0] { interval } else { least(paces[0]) };
                let warning = (interval < usual_least).then(|| {
                    format!(
                        "--interval {interval} leaves the feedback few registers, and so \
                         lowers the clock rate: {usual_least} keeps the usual one"
                    )
                });
                circuit.warnings.extend(warning);
                return Ok(circuit);
            }
            Ok(circuit) => shortest = Some(circuit.latency.min(shortest.unwrap_or(u32::MAX))),
            Err(tasks) => recurrence = tasks,
        }
    }
    if let Some((latency, shortest)) = design.latency().zip(shortest) {
        refuse!(
            "--latency {latency} is too short at an interval of {interval}: the minimum is {shortest}"
        );
    }
    refuse!(
        "--interval {interval} is too short for {}: the least that will do is {}, and {} keeps the usual clock rate",
        graph.loop_in_words(&Vec::from_iter(recurrence.iter().map(|&task| jobs.all[task].node))),
        least(PipeliningPolicy::Unregistered),
        least(PipeliningPolicy::Period(usual))
    );
}
