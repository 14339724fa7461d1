//! Picks the shortest interval at which a design is within limits of size.

use super::Fit;
use super::search::{Costed, Search};
use crate::hardware::Cost;
use crate::hls::MAX_INTERVAL;
use crate::lang::Program;
use crate::support::error::{Error, Result};
use crate::support::progress;
use rayon::prelude::*;

/// No operator is this slow. So one of each kind will do, and any loop will close, in this many cycles
/// for each node.
const CYCLES_PER_NODE: usize = 32;
/// Size does not fall steadily with the interval, so this many just below the one found are tried too.
const NEIGHBOURS: u32 = 3;

impl Fit {
    pub(super) fn has_size_limit(&self) -> bool {
        self.max_cells.is_some() || self.max_block_rams.is_some()
    }

    pub(super) fn holds(&self, cost: Cost) -> bool {
        self.max_cells.is_none_or(|cells| cost.logic <= cells)
            && self.max_block_rams.is_none_or(|blocks| cost.block_rams <= u64::from(blocks))
    }

    /// The interval at which designs are first compared.
    pub(super) fn first_interval(&self, program: &Program) -> Option<u32> {
        let ample = (CYCLES_PER_NODE * program.graph.len()).min(MAX_INTERVAL as usize) as u32;
        if self.has_size_limit() { Some(ample) } else { self.interval }
    }
}

impl Search<'_> {
    /// The designs of `found`, at the shortest interval at which any is within the limits. The inner
    /// error says why none ever is.
    pub fn at_shortest_interval(
        &self,
        found: &[Costed],
    ) -> Result<std::result::Result<Vec<Costed>, String>> {
        let _spinner = progress::spinner("looking for an interval");
        let each =
            found.par_iter().map(|ample| self.shortest(ample)).collect::<Result<Vec<_>>>()?;
        let fitting = each.iter().filter(|own| self.fit.holds(own.cost));
        let Some(interval) = fitting.map(|own| own.interval).min() else {
            let Costed { cost, interval, .. } =
                each.iter().min_by_key(|own| own.cost.total).expect("there is one");
            return Ok(Err(format!(
                "the smallest that meets the budget takes {} {} and {} block RAMs, at an interval of \
                 {interval}: raise the limits, or the budget",
                cost.logic, cost.unit, cost.block_rams
            )));
        };
        let paced = found.par_iter().filter_map(|own| self.tried(own, interval).transpose());
        paced.collect::<Result<_>>().map(Ok)
    }

    /// Nothing, if the interval is too short for the kernel's loops or for the limit on operators.
    fn tried(&self, found: &Costed, interval: u32) -> Result<Option<Costed>> {
        match self.costed_at(found.design.clone(), Some(interval)) {
            Err(Error::Input(_)) => Ok(None),
            costed => costed.map(Some),
        }
    }

    /// The design at the shortest interval that is within the limits, or else at its smallest. The
    /// search halves the interval until the design is too large, and then bisects. It takes none that
    /// would slow the clock.
    fn shortest(&self, ample: &Costed) -> Result<Costed> {
        let floor = ample.usual_interval;
        let (mut best, mut interval) = (ample.clone(), ample.interval);
        let mut too_short = floor - 1;
        while interval > floor {
            interval = (interval / 2).max(floor);
            match self.tried(ample, interval)? {
                Some(own) if self.fit.holds(own.cost) => best = own,
                // A very long interval has a wide counter, and may have a long program.
                Some(own)
                    if !self.fit.holds(best.cost) && own.cost.total <= best.cost.total * 5 / 4 =>
                {
                    best = if own.cost.total <= best.cost.total { own } else { best };
                }
                _ => {
                    too_short = interval;
                    break;
                }
            }
        }
        if !self.fit.holds(best.cost) {
            return Ok(best);
        }
        let fitting = |interval| {
            Ok::<_, Error>(self.tried(ample, interval)?.filter(|own| self.fit.holds(own.cost)))
        };
        while best.interval - too_short > 1 {
            let middle = too_short.midpoint(best.interval);
            match fitting(middle)? {
                Some(own) => best = own,
                None => too_short = middle,
            }
        }
        for interval in too_short.saturating_sub(NEIGHBOURS).max(floor)..too_short {
            if let Some(own) = fitting(interval)? {
                return Ok(own);
            }
        }
        Ok(best)
    }
}
