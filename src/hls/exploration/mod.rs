//! Design-space exploration: tries the ways of building a kernel, and keeps the smallest circuit at the
//! highest clock rate that its interval and latency allow.

mod candidates;

use super::annotated::{AnnotatedGraph, Sharing};
use super::circuit;
use super::interface::{Built, Circuit, ModuleInterface, TooShort, clock_period};
use super::library::RomData;
use super::limits::{MAX_INTERVAL, too_many_operators};
use super::operations::Style;
use super::planner::{Planner, Request};
use super::rings::RingUse;
use super::schedule::{Heuristic, MAX_SMALL_STEPS, Priority, Recurrence};
use crate::design::MAX_LATENCY;
use crate::design::technology::Delay;
use crate::model::Model;
use crate::netlist::PipeliningPolicy;
use crate::support::progress;

/// Where the usual clock period leaves no room for `--interval` or `--latency`, these are tried.
const PERIOD_PERCENTS: [Delay; 5] = [100, 140, 200, 300, 500];

const QUICKEST: Heuristic =
    Heuristic { priority: Priority::Height, trims: false, shortens_lifetimes: true };

/// The circuit for a kernel. With no `interval`, that is the least which feedback allows at the usual
/// clock period.
pub(crate) fn synthesise(
    model: &Model,
    kernel: &AnnotatedGraph,
    roms: RomData,
    interface: &ModuleInterface,
    interval: Option<u32>,
) -> Built {
    let request =
        Request { model, kernel, roms, interval, can_stall: interface.tag_width.is_some() };
    let steps = kernel.graph.nodes().filter(|(id, _)| kernel.needs_operator(*id)).count();
    let _spinner = (steps > MAX_SMALL_STEPS).then(|| progress::spinner("scheduling"));
    if !kernel.shares_operators && !kernel.graph.has_memory() {
        // With nothing to share and no loop to close, the operators need no fixed latency. They are
        // chained, and registers are then placed across them, which takes fewer.
        let planner = Planner::new(request, Style::default());
        let plan = planner.plan(PipeliningPolicy::Chained, 1, QUICKEST).expect("it has no loop");
        return circuit::build(model, kernel, &planner.operations, &plan, interface);
    }
    Explorer::new(request, interface, steps).circuit()
}

struct Explorer<'a> {
    request: Request<'a>,
    interface: &'a ModuleInterface,
    steps: usize,
    /// The first has only plain delays, and shares only large operators unless the kernel is large.
    planners: Vec<Planner<'a>>,
    usual_period: Delay,
}

/// Why no circuit was found at some clock period.
#[derive(Default)]
struct Obstacles {
    latencies: Vec<TooShort>,
    /// The fewest operators of the plans that had too many.
    operators: Option<usize>,
    /// A loop that did not fit, and the index of its planner.
    recurrence: (Recurrence, usize),
}

impl<'a> Explorer<'a> {
    fn new(request: Request<'a>, interface: &'a ModuleInterface, steps: usize) -> Self {
        let sharing = if steps > MAX_SMALL_STEPS { Sharing::All } else { Sharing::Large };
        let planners = vec![Planner::new(request, Style { sharing, ..Style::default() })];
        let usual_period = clock_period(request.model.design(), false);
        let mut explorer = Self { request, interface, steps, planners, usual_period };
        explorer.add_rings(RingUse { for_taps: false, for_loops: true });
        explorer
    }

    fn usual(&self) -> PipeliningPolicy {
        PipeliningPolicy::Period(self.usual_period)
    }

    /// Adds a planner with these rings, unless there is one already.
    fn add_rings(&mut self, rings: RingUse) {
        let graph = &self.request.kernel.graph;
        let wanted = rings.rings(graph);
        if self.planners.iter().all(|known| known.style.rings.rings(graph) != wanted) {
            self.planners
                .push(Planner::new(self.request, Style { rings, ..self.planners[0].style }));
        }
    }

    /// Adds to each planner one that shares small steps too, if the kernel has enough of those.
    fn add_full_sharing(&mut self) {
        let Request { model, kernel, .. } = self.request;
        let count = |sharing| kernel.classes(model.design(), sharing).len();
        if self.planners[0].style.sharing == Sharing::Large
            && count(Sharing::All) > count(Sharing::Large)
        {
            let styles = Vec::from_iter(self.planners.iter().map(|planner| planner.style));
            let sharing =
                |style| Planner::new(self.request, Style { sharing: Sharing::All, ..style });
            self.planners.extend(styles.into_iter().map(sharing));
        }
    }

    fn least_interval(&self, policy: PipeliningPolicy) -> u32 {
        self.planners.iter().map(|planner| planner.least_interval(policy)).min().unwrap_or(1)
    }

    fn circuit(mut self) -> Built {
        let (Request { model, kernel, .. }, usual_interval) =
            (self.request, self.least_interval(self.usual()));
        // Feedback keeps its port `in_ready` unless it is given an interval of 1.
        let or_default = |least: u32| {
            self.request.interval.unwrap_or(least.max(1 + u32::from(kernel.shares_operators)))
        };
        let mut intervals = vec![or_default(usual_interval)];
        if model.design().latency().is_some() {
            // A latency that plain delays can meet, at their own default interval, is never refused.
            intervals.push(or_default(self.planners[0].least_interval(self.usual())));
            intervals.dedup();
        }
        let interval = intervals[0];
        if interval > MAX_INTERVAL {
            let message = format!(
                "the feedback needs an interval of {interval}, and the maximum is {MAX_INTERVAL}: shorten the loop"
            );
            return Err(TooShort { least_interval: interval, least_latency: 0, message });
        }
        self.add_rings(RingUse { for_loops: false, ..RingUse::most(interval) });
        self.add_rings(RingUse::most(interval));
        if interval > 1 {
            self.add_full_sharing();
        }

        let obstacles = match self.fastest(&intervals) {
            Ok(mut circuit) => {
                circuit.warnings.extend((interval < usual_interval).then(|| {
                    format!(
                        "--interval {interval} leaves the feedback few registers, and so \
                         lowers the clock rate: {usual_interval} keeps the usual one"
                    )
                }));
                return Ok(Circuit { usual_interval, ..circuit });
            }
            Err(obstacles) => obstacles,
        };
        let Obstacles { latencies, operators, recurrence: (recurrence, planner) } = obstacles;
        if let Some(refusal) = latencies.into_iter().min() {
            return Err(refusal);
        }
        if let Some(count) = operators {
            return self.with_fewer_operators(interval, count);
        }
        let all = &self.planners[planner].operations.all;
        let nodes = Vec::from_iter(recurrence.iter().map(|&op| all[op].node));
        let least_interval = self.least_interval(PipeliningPolicy::Unregistered);
        let message = format!(
            "--interval {interval} is too short for {}: the least that will do is \
             {least_interval}, and {usual_interval} keeps the usual clock rate",
            kernel.graph.loop_in_words(&nodes)
        );
        Err(TooShort { least_interval, least_latency: 0, message })
    }

    /// A tight loop needs `count` operators at `interval`, which is too many. So a default interval grows.
    fn with_fewer_operators(&self, interval: u32, count: usize) -> Built {
        let longer = std::iter::successors(Some(interval), |at| Some(at + at.div_ceil(8)));
        let fits =
            |&at: &u32| !self.candidates(self.usual(), at, &mut Obstacles::default()).is_empty();
        let least = longer.skip(1).take_while(|&at| at <= MAX_INTERVAL).find(fits);
        if let (Some(least), None) = (least, self.request.interval)
            && let Ok(circuit) = self.fastest(&[least])
        {
            return Ok(circuit);
        }
        let message = too_many_operators(count, least);
        Err(TooShort { least_interval: least.unwrap_or(u32::MAX), least_latency: 0, message })
    }

    /// The smallest circuit at the shortest clock period that has any.
    fn fastest(&self, intervals: &[u32]) -> Result<Circuit, Obstacles> {
        let period = |percent| PipeliningPolicy::Period(self.usual_period * percent / 100);
        let last_resorts = [PipeliningPolicy::Unregistered, PipeliningPolicy::WithoutSmallRams];
        let mut obstacles = Obstacles::default();
        for policy in PERIOD_PERCENTS.map(period).into_iter().chain(last_resorts) {
            // A loop's tables stay in block RAM: a loop of them in logic would be too large and slow to use.
            let is_futile =
                policy == PipeliningPolicy::WithoutSmallRams && obstacles.latencies.is_empty();
            // Nor is the clock slowed just to save operators.
            if is_futile || obstacles.operators.is_some() && obstacles.latencies.is_empty() {
                break;
            }
            for &interval in intervals {
                let is_too_long = !obstacles.latencies.is_empty()
                    && self.request.model.design().latency().is_none();
                if let Some(mut circuit) = self.smallest(policy, interval, &mut obstacles) {
                    circuit.warnings.extend(is_too_long.then(|| {
                        format!("the limit of {MAX_LATENCY} on the latency leaves the operators few registers, and so lowers the clock rate")
                    }));
                    return Ok(circuit);
                }
            }
        }
        Err(obstacles)
    }
}
