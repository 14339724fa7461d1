//! Gives each cell a stage. A register goes wherever a wire crosses from one stage to the next.

use super::cell::{Cell, CellKind, Timing};
use super::ram_delays::RamDelay;
use super::retime::Graph;
use super::{Bit, Module};
use crate::design::technology::Delay;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

const NO_LIMIT: Delay = 1 << 32;
/// Where registers cost much, uneven stages may cut far fewer wires. These periods are tried, and
/// one that is 6% longer must save 1% of the area.
const PERIOD_PERCENTS: [Delay; 7] = [100, 108, 116, 125, 135, 145, 160];
const WEIGHT_OF_PERIOD: f64 = 1.0 / 6.0;

/// A module with its registers placed.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub module: Rc<Module>,
    pub latency: u32,
    pub(super) live: Vec<bool>,
    /// The stage in which each cell reads its inputs.
    pub(super) stages: Vec<u32>,
    pub(super) timings: Vec<Timing>,
    /// The modules that this one instantiates, by name.
    pub(super) children: BTreeMap<String, Pipeline>,
    /// The bits of pipeline register in this module itself that share no cell with logic.
    pub(super) lone_registers: i64,
    pub(super) ram_delays: Vec<RamDelay>,
    /// This module as one cell of its parent.
    as_cell: Timing,
}

impl Pipeline {
    /// Balances `module` over `latency` stages, or as many as `usual_period` needs. The outputs come
    /// from registers. The error is the least latency, if that is more than was asked for.
    pub fn new(module: Module, latency: Option<u32>, usual_period: Delay) -> Result<Self, u32> {
        let stages = |module: &Rc<Module>, period| {
            Self::earliest(module, period, &mut BTreeMap::new()).latency + 1
        };
        let mut module = Rc::new(module);
        if latency.is_some_and(|latency| latency < stages(&module, NO_LIMIT)) {
            module = Rc::new(module.with_small_roms_in_logic());
        }
        let stages_at = |period| stages(&module, period);
        let least = stages_at(NO_LIMIT);
        let slowest = slowest_cell(&module);
        let is_asked_for = latency.is_some();
        let mut latency = latency.unwrap_or_else(|| stages_at(slowest.max(usual_period)));
        if latency < least {
            return Err(least);
        }
        let (mut too_short, mut period) = (slowest.saturating_sub(1), slowest.max(usual_period));
        while stages_at(period) > latency {
            (too_short, period) = (period, period * 2);
        }
        while period - too_short > 1 {
            let middle = too_short.midpoint(period);
            if stages_at(middle) <= latency { period = middle } else { too_short = middle }
        }
        // Greedy scheduling may need fewer stages at a shorter period, and one would then be idle.
        if !is_asked_for {
            latency = stages_at(period);
        }
        let placed = |percent: Delay| {
            let period = period * percent / 100;
            let mut pipeline = Self::earliest(&module, period, &mut BTreeMap::new());
            if percent > 100 {
                pipeline.lend_spare_time(period);
            }
            let fits = std::mem::replace(&mut pipeline.latency, latency) < latency;
            fits.then(|| {
                pipeline.retime(period, None);
                (pipeline.size().logic * libm::pow(percent as f64, WEIGHT_OF_PERIOD), pipeline)
            })
        };
        let tried =
            if module.technology.costs.has_spare_registers { 1 } else { PERIOD_PERCENTS.len() };
        let pipelines = PERIOD_PERCENTS[..tried].iter().copied().filter_map(placed);
        Ok(pipelines.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the balanced period fits").1)
    }

    /// Each of `modules` with as many stages as `period` needs, and its outputs in registers. With no
    /// period, only block RAMs and state have any.
    pub(super) fn apart(modules: &[Rc<Module>], period: Option<Delay>) -> Vec<Self> {
        let period = period.map(|period| {
            modules.iter().map(|module| slowest_cell(module)).fold(period, Delay::max)
        });
        let mut arrivals = BTreeMap::new();
        let placed = |module| {
            let mut pipeline = Self::earliest(module, period.unwrap_or(NO_LIMIT), &mut arrivals);
            if let Some(period) = period {
                pipeline.latency += 1;
                pipeline.retime(period, None);
            }
            pipeline
        };
        modules.iter().map(placed).collect()
    }

    /// Puts each cell as early as it can go, when the inputs come as far into their stage as
    /// `arrivals` says. A module that several others use keeps its first, as it is written only once.
    fn earliest(
        module: &Rc<Module>,
        period: Delay,
        arrivals: &mut BTreeMap<String, Delay>,
    ) -> Self {
        let arrival = arrivals.get(&module.name).copied().unwrap_or(0);
        let live = module.live_cells();
        let mut loops = module.loops(&live).into_iter().peekable();
        let mut children = BTreeMap::new();
        let (mut stages, mut timings) = (Vec::new(), Vec::new());
        let mut ready: Vec<(u32, Delay)> = Vec::new();
        let (mut first_stage_end, mut current_loop) = (arrival, (0, 0));
        for (index, (cell, &is_live)) in module.cells.iter().zip(&live).enumerate() {
            if let Some(cells) = loops.next_if(|cells| cells.start == index) {
                current_loop = (cells.end, loop_stage(module, cells, &ready, period));
            }
            let loop_stage = Some(current_loop.1).filter(|_| index < current_loop.0);
            let (mut stage, mut time) =
                latest(&ready, cell.inputs()).max((loop_stage.unwrap_or(0), 0));
            let timing = match &cell.kind {
                CellKind::Input => Timing::combinational(arrival),
                CellKind::Instance { module: child, .. } if is_live => {
                    // One module serves all its instances, so only a lone one is fitted to its place.
                    let entry = children.entry(child.name.clone());
                    let arrival = || if instances_of(module, child) == 1 { time } else { 0 };
                    arrivals.entry(child.name.clone()).or_insert_with(arrival);
                    entry.or_insert_with(|| Self::earliest(child, period, arrivals)).as_cell
                }
                _ => cell.timing(module.technology),
            };
            if time > 0 && time + timing.before > period && loop_stage.is_none() {
                (stage, time) = (stage + 1, 0);
            }
            time += timing.before;
            if stage == 0 && is_live {
                first_stage_end = first_stage_end.max(time);
            }
            ready.push(if timing.registers > 0 {
                (stage + timing.registers, timing.after)
            } else {
                (stage, time)
            });
            stages.push(stage);
            timings.push(timing);
        }
        let (latency, after) =
            latest(&ready, module.outputs.iter().flat_map(|(_, bus)| bus.bits()));
        let as_cell = Timing { before: first_stage_end - arrival, registers: latency, after };
        Self {
            module: module.clone(),
            latency,
            live,
            stages,
            timings,
            children,
            lone_registers: 0,
            ram_delays: Vec::new(),
            as_cell,
        }
    }

    /// Lets the only instance take what time is left in the last stage, if its outputs come there.
    /// Its registers can then move toward its inputs.
    fn lend_spare_time(&mut self, period: Delay) {
        let is_instance =
            |&cell: &usize| matches!(self.module.cells[cell].kind, CellKind::Instance { .. });
        let instances: Vec<usize> = (0..self.stages.len()).filter(is_instance).collect();
        if let [only] = instances[..]
            && self.timings[only].registers > 0
            && self.ready_stage(only) == self.latency
        {
            self.timings[only].after += period.saturating_sub(self.as_cell.after);
            self.children.values_mut().for_each(|child| child.as_cell = self.timings[only]);
        }
    }

    /// Moves cells between stages to save registers. `output_time` is when a child must give its
    /// outputs; the top module's are registered.
    fn retime(&mut self, period: Delay, output_time: Option<Delay>) {
        let stages = [&self.stages[..], &[self.latency]].concat();
        (self.stages, self.lone_registers) =
            Graph::new(&self.module, &self.live, &self.timings, &stages, period, output_time)
                .fewest_registers();
        for child in self.children.values_mut() {
            child.retime(period, Some(child.as_cell.after));
        }
    }

    /// The stage in which the cell that gives `bit` starts, and that from which `bit` can be read.
    pub fn stages_of(&self, bit: Bit) -> (u32, u32) {
        let Bit::Output { cell, .. } = bit else { return (0, 0) };
        (self.stages[cell], self.ready_stage(cell))
    }

    /// The stage from which a cell's output can be read.
    pub(super) fn ready_stage(&self, cell: usize) -> u32 {
        self.stages[cell] + self.timings[cell].registers
    }
}

fn latest(ready: &[(u32, Delay)], bits: impl IntoIterator<Item = Bit>) -> (u32, Delay) {
    let of = |bit| if let Bit::Output { cell, .. } = bit { ready[cell] } else { (0, 0) };
    bits.into_iter().map(of).max().unwrap_or((0, 0))
}

/// The first stage that has all of a loop's inputs, and time for it.
fn loop_stage(module: &Module, cells: Range<usize>, ready: &[(u32, Delay)], period: Delay) -> u32 {
    let is_outside = |bit: &Bit| matches!(bit, Bit::Output { cell, .. } if *cell < cells.start);
    let (stage, _) =
        latest(ready, module.cells[cells.clone()].iter().flat_map(Cell::inputs).filter(is_outside));
    let arrival = |cell: usize| if ready[cell].0 == stage { ready[cell].1 } else { 0 };
    stage + u32::from(loop_delay(module, cells, arrival) > period)
}

/// The longest path through a loop, given when each cell before it is ready.
fn loop_delay(module: &Module, cells: Range<usize>, arrival: impl Fn(usize) -> Delay) -> Delay {
    let mut times: Vec<Delay> = Vec::new();
    for cell in &module.cells[cells.clone()] {
        let time = |bit| match bit {
            Bit::Output { cell, .. } => {
                cell.checked_sub(cells.start).map_or_else(|| arrival(cell), |inner| times[inner])
            }
            Bit::Constant(_) => 0,
        };
        times.push(
            cell.inputs().into_iter().map(time).max().unwrap_or(0)
                + cell.timing(module.technology).before,
        );
    }
    times.into_iter().max().unwrap_or(0)
}

fn instances_of(parent: &Module, child: &Rc<Module>) -> usize {
    let is_child = |kind: &CellKind| matches!(kind, CellKind::Instance { module, .. } if Rc::ptr_eq(module, child));
    parent.cells.iter().filter(|cell| is_child(&cell.kind)).count()
}

/// No period below this is of any use.
fn slowest_cell(module: &Module) -> Delay {
    let live = module.live_cells();
    let cells = module
        .cells
        .iter()
        .zip(&live)
        .filter(|(_, live)| **live)
        .map(|(cell, _)| cell.timing(module.technology));
    let loops = module.loops(&live).into_iter().map(|cells| loop_delay(module, cells, |_| 0));
    let children: BTreeMap<&str, &Module> =
        module.children().map(|child| (&child.name[..], child)).collect();
    let children = children.into_values().map(slowest_cell);
    cells
        .map(|timing| timing.before.max(timing.after))
        .chain(loops)
        .chain(children)
        .max()
        .unwrap_or(0)
}
