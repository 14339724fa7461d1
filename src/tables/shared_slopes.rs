//! Linear interpolation in which neighbouring blocks share a slope, as a bipartite table's do.
//!
//! The constants fill one block RAM's depth, so blocks are short and the product is narrow. The few
//! slopes are then logic.

use super::chebyshev::CurveSegment;
use super::fit::{middle, right_constants};
use super::horner::{Coefficients, Horner};
use super::{Extent, Grid, Layout, Polynomials, Request, cost};
use crate::exact::Accuracy;

/// The address bits of the constants, and of the slopes.
const WORD_BITS: std::ops::RangeInclusive<u32> = 6..=9;
const SLOPE_BITS: std::ops::RangeInclusive<u32> = 2..=6;
const MAX_GUARD_BITS: u32 = 4;
const MAX_COARSE_BITS: u32 = 1;
/// With longer blocks, a line is too far from the curve or the product is no longer narrow.
const MAX_BLOCK_LOG: u32 = 8;
const SLOPE_NUDGES: [i64; 5] = [0, 1, -1, 2, -2];

/// The cheapest such table of one smooth curve and its cost, if that is below `cost_to_beat`.
pub(super) fn search(request: &Request, cost_to_beat: usize) -> Option<(usize, Polynomials)> {
    let Accuracy::Within(_) = request.accuracy else { return None };
    let mut plans = Vec::from_iter(
        plans(request).into_iter().map(|plan| (cost::polynomials(request, &plan), plan)),
    );
    plans.retain(|plan| plan.0 < cost_to_beat);
    plans.sort_by_key(|plan| plan.0);
    plans.into_iter().find_map(|(cost, plan)| Some((cost, realised(request, plan)?)))
}

fn blocks<'a>(
    request: &'a Request,
    plan: &'a Polynomials,
) -> impl Iterator<Item = CurveSegment> + 'a {
    let size_log = plan.layout.offset_bits;
    plan.grid.zones[0].block_ends(size_log).map(move |end| CurveSegment {
        curve: request.curves[0],
        end,
        size_log,
    })
}

/// Each has the coefficients of every block, with none shared or checked as yet.
fn plans(request: &Request) -> Vec<Polynomials> {
    let (grid, mut plans) = (Grid::new(request, 0, false), Vec::new());
    let block_logs = WORD_BITS.filter_map(|bits| grid.zone_log.checked_sub(bits));
    for block_log in block_logs.filter(|log| (1..=MAX_BLOCK_LOG).contains(log)) {
        let precisions = (1..=MAX_GUARD_BITS).flat_map(|guard| {
            (0..=MAX_COARSE_BITS.min(guard - 1)).map(move |coarse| (guard, coarse))
        });
        for (guard_bits, coarse_bits) in precisions {
            let horner =
                Horner::new(1, guard_bits, (coarse_bits, 0), request.technology.multiplier);
            let layout = Layout::new(&grid, &[Some(block_log)]);
            let mut plan = Polynomials {
                grid: grid.clone(),
                layout,
                horner,
                blocks: Vec::new(),
                sharing_log: 0,
            };
            plan.blocks =
                blocks(request, &plan).map(|block| block.coefficients(&plan.horner)).collect();
            let Extent { bits, .. } = plan.sum_extent(1);
            for offset_bits in (2..=block_log + 1).step_by(2) {
                let mut plan = plan.clone();
                plan.horner.cut(1, bits, offset_bits.min(block_log));
                let sharing_logs =
                    SLOPE_BITS.filter_map(|bits| (grid.zone_log - block_log).checked_sub(bits));
                plans.extend(
                    sharing_logs.map(|sharing_log| Polynomials { sharing_log, ..plan.clone() }),
                );
            }
        }
    }
    plans
}

/// Gives each group of blocks a slope near its mean, with which each block has a right constant.
fn realised(request: &Request, mut plan: Polynomials) -> Option<Polynomials> {
    let (blocks, horner) = (Vec::from_iter(blocks(request, &plan)), &plan.horner);
    let group = 1 << plan.sharing_log;
    for (blocks, fitted) in blocks.chunks(group).zip(plan.blocks.chunks_mut(group)) {
        let unit = 1 << horner.coarse_bits;
        let mean = (fitted.iter().map(|block| block[1] / unit).sum::<i64>() + group as i64 / 2)
            / group as i64;
        let with_slope = |nudge: i64| {
            let line = |&block: &CurveSegment| {
                let mut line = Coefficients::default();
                line[1] = (mean + nudge).max(0) * unit;
                line[0] = middle(right_constants(block, horner, &line, request.accuracy)?, horner)?;
                Some(line)
            };
            blocks.iter().map(line).collect::<Option<Vec<_>>>()
        };
        fitted.copy_from_slice(&SLOPE_NUDGES.into_iter().find_map(with_slope)?);
    }
    Some(plan)
}
