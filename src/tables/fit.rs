//! The search for the cheapest polynomials that are right at every input.
//!
//! A plan picks block sizes from an estimate of the error. Realising it then runs the hardware's own
//! arithmetic on every input, moves each block's constant into the range that puts all of them
//! right, and halves the blocks of a zone where there is no such range. A block of one input always
//! has one, so this serves exact rounding as well as a loose bound.

use super::chebyshev::CurveSegment;
use super::horner::{Coefficients, Horner, MAX_DEGREE};
use super::polynomial::{Extent, Polynomials};
use super::{Grid, Layout, Placement, Request, Zone, cost};
use crate::design::technology::Multiplier;
use crate::exact::{Accuracy, Curve};
use crate::support::progress::{self, Progress};
use rayon::prelude::*;

/// Plans are realised, cheapest first, until about this many inputs have been tried.
const INPUT_BUDGET: u64 = 1 << 21;
const MAX_REALISED: u64 = 64;
/// Up to this many inputs, a sketch is a full fit.
const MAX_SKETCHED_INPUTS: u64 = 1 << 15;
const MAX_WORDS: usize = 1 << 14;
/// For exact rounding: how many inputs of a block may be expected within its error of a boundary.
const CLOSE_CALLS: f64 = 0.5;
const CHUNK: u64 = 4096;

/// The cheapest polynomials and their cost, unless no plan is estimated below `cost_to_beat`.
pub(super) fn search(request: &Request, cost_to_beat: usize) -> Option<(usize, Polynomials)> {
    let shapes: Vec<(u32, usize)> = (1..=5)
        .flat_map(|index_bits| (1..=MAX_DEGREE).map(move |degree| (index_bits, degree)))
        .collect();
    let mut plans: Vec<(usize, Polynomials)> = shapes
        .into_par_iter()
        .flat_map_iter(|(index_bits, degree)| plans(request, index_bits, degree))
        .map(|plan| (cost::polynomials(request, &plan), plan))
        .filter(|(cost, _)| cost - cost / 8 < cost_to_beat)
        .collect();
    plans.sort_by_key(|(cost, _)| *cost);

    let inputs: u64 = request.lasts().iter().map(|last| last + 1).sum();
    if request.is_sketch && inputs > MAX_SKETCHED_INPUTS {
        return plans.first().map(|(cost, plan)| (*cost, sketched(request, plan)));
    }
    let at_once = (INPUT_BUDGET / inputs).clamp(1, MAX_REALISED) as usize;
    plans.chunks(at_once).find_map(|plans| {
        let bar = progress::bar(
            "fitting the table",
            plans.iter().map(|plan| plan.1.grid.zones.len() as u64).sum(),
        );
        let realised = plans.par_iter().filter_map(|(_, plan)| realise(request, plan, &*bar));
        let costed: Vec<_> =
            realised.map(|table| (cost::polynomials(request, &table), table)).collect();
        costed.into_iter().min_by_key(|(cost, _)| *cost)
    })
}

/// Plans of one grid and degree. Their `blocks` are only samples, enough to size the hardware.
fn plans(request: &Request, index_bits: u32, degree: usize) -> Vec<Polynomials> {
    let grid = Grid::new(request, index_bits, true);
    let spreads: Vec<Vec<f64>> = grid
        .zones
        .iter()
        .map(|zone| {
            let worst = |log| {
                samples(request, zone, log)
                    .map(|block| block.error_spread(degree))
                    .fold(0.0, f64::max)
            };
            (0..=zone.size_log).map(worst).collect()
        })
        .collect();
    let slack = match request.accuracy {
        Accuracy::Within(error) => 2.0 * error - 1.0,
        Accuracy::Floor | Accuracy::Nearest => 0.0,
    };
    let window = |block_log: usize| slack.max(CLOSE_CALLS / (1u64 << block_log) as f64);
    let max_guard_bits = 7 - libm::log2(window(grid.zone_log as usize)) as i32;

    let mut plans = Vec::new();
    for guard_bits in 1..=max_guard_bits as u32 {
        let coarser = 0..if degree > 1 { 3 } else { 1 };
        let coarsenesses =
            (0..guard_bits.min(4)).flat_map(|bits| coarser.clone().map(move |more| (bits, more)));
        for coarseness in coarsenesses {
            let horner = Horner::new(degree, guard_bits, coarseness, request.technology.multiplier);
            let noise = noise(&horner, request.output_bits());
            let largest_block = |spreads: &Vec<f64>| {
                let fits =
                    (1..spreads.len()).take_while(|&log| spreads[log] + noise <= window(log));
                Some(fits.last().unwrap_or(0) as u32)
            };
            let layout = Layout::new(&grid, &spreads.iter().map(largest_block).collect::<Vec<_>>());
            if layout.words <= MAX_WORDS && layout.offset_bits > 0 {
                plans.push(sized_plan(request, grid.clone(), layout, horner));
            }
        }
    }
    plans
}

/// The first, middle and last block of a zone.
fn samples(
    request: &Request,
    zone: &Zone,
    size_log: u32,
) -> impl Iterator<Item = CurveSegment> + use<> {
    let (curve, last, blocks) =
        (request.curves[zone.lane], zone.last(), 1u64 << (zone.size_log - size_log));
    [0, blocks / 2, blocks - 1].into_iter().map(move |index| CurveSegment {
        curve,
        end: last - (index << size_log),
        size_log,
    })
}

/// The usual spread, in ulps, of what truncated products and rounded coefficients add to the error.
fn noise(horner: &Horner, output_bits: u32) -> f64 {
    let degree = horner.degree as f64;
    let slices = degree
        * match horner.multiplier {
            Multiplier::Rows => f64::from(output_bits + horner.guard_bits) / 8.0,
            Multiplier::Blocks(..) => 2.0,
        };
    let coarseness = f64::from(1 << horner.coarse_bits);
    let units = 0.8 * slices
        + 0.4 * (1.0 + (degree - 1.0) * f64::from(1 << horner.coarser_bits)) * coarseness
        + 0.7 * (coarseness - 1.0);
    units / (1u64 << horner.guard_bits) as f64
}

fn sized_plan(request: &Request, grid: Grid, layout: Layout, horner: Horner) -> Polynomials {
    let placed = grid.zones.iter().zip(layout.placements.iter().flatten());
    let sampled: Vec<CurveSegment> =
        placed.flat_map(|(zone, place)| samples(request, zone, place.block_log)).collect();
    let blocks = sampled.iter().map(|block| block.coefficients(&horner)).collect();
    let mut plan = Polynomials { grid, layout, horner, blocks, sharing_log: 0 };
    for power in (1..=plan.horner.degree).rev() {
        // The largest blocks are flat, and the steepest are small. A block may yet be doubled.
        let useful = |(block, coefficients): (&CurveSegment, &Coefficients)| {
            let (least, greatest) = plan.horner.sum_range(coefficients, power);
            Extent::of(least, greatest).bits.min(block.size_log) + 1
        };
        let useful = sampled.iter().zip(&plan.blocks).map(useful).max().unwrap_or(0);
        let sum_bits = plan.sum_extent(power).bits;
        plan.horner.cut(power, sum_bits, useful.min(plan.layout.offset_bits));
    }
    plan
}

/// The plan with a polynomial for every block, of which none is checked.
fn sketched(request: &Request, plan: &Polynomials) -> Polynomials {
    let mut blocks = vec![Coefficients::default(); plan.layout.words];
    for (zone, place) in plan.grid.zones.iter().zip(plan.layout.placements.iter().flatten()) {
        for (block, end) in
            blocks[place.first_word..].iter_mut().zip(zone.block_ends(place.block_log))
        {
            let curve = request.curves[zone.lane];
            *block =
                CurveSegment { curve, end, size_log: place.block_log }.coefficients(&plan.horner);
        }
    }
    Polynomials { blocks, ..plan.clone() }
}

/// Each zone first tries blocks twice the planned size, which the real errors often allow. It
/// keeps them unless they would widen the ROMs.
fn realise(request: &Request, plan: &Polynomials, bar: &dyn Progress) -> Option<Polynomials> {
    let zones = &plan.grid.zones;
    let limits: Vec<i64> = (0..=plan.horner.degree)
        .map(|power| {
            let extent = plan.column_extent(power);
            1 << (extent.bits - u32::from(extent.signed) + plan.horner.dropped_bits(power))
        })
        .collect();
    let keeps_widths = |fitted: &Coefficients| {
        fitted.iter().zip(&limits).all(|(value, limit)| value.abs() < *limit)
    };
    let fit_zone = |(zone, place): (&Zone, &Option<Placement>)| {
        let planned = place.expect("one layout holds all zones").block_log;
        let largest = (planned + 1).min(zone.size_log).min(plan.layout.offset_bits);
        let fitted = (planned.saturating_sub(3)..=largest).rev().find_map(|size_log| {
            let ends: Vec<u64> = zone.block_ends(size_log).collect();
            let block = |end| CurveSegment { curve: request.curves[zone.lane], end, size_log };
            let fit = |end| {
                let fitted = fit_block(block(end), &plan.horner, request.accuracy)?;
                let fitted = if request.technology.costs.block_ram_shapes.is_empty() {
                    thinned(block(end), &plan.horner, request.accuracy, fitted)
                } else {
                    fitted
                };
                (size_log <= planned || keeps_widths(&fitted)).then_some(fitted)
            };
            // The hardest blocks are nearest zero, and come last.
            let blocks: Vec<Coefficients> =
                ends.into_par_iter().rev().map(fit).collect::<Option<_>>()?;
            Some((size_log, blocks.into_iter().rev().collect()))
        });
        bar.advance(1);
        fitted
    };
    let fitted: Vec<(u32, Vec<Coefficients>)> =
        zones.par_iter().zip(&plan.layout.placements).map(fit_zone).collect::<Option<_>>()?;

    let layout =
        Layout::new(&plan.grid, &fitted.iter().map(|zone| Some(zone.0)).collect::<Vec<_>>());
    let mut blocks = vec![Coefficients::default(); layout.words];
    for ((_, zone_blocks), place) in fitted.iter().zip(layout.placements.iter().flatten()) {
        blocks[place.first_word..][..zone_blocks.len()].copy_from_slice(zone_blocks);
    }
    Some(Polynomials { layout, blocks, ..plan.clone() })
}

/// Refits the table with one size of block for all of a sum's inputs, if that takes no more block RAM.
/// An adder that never subtracts then needs no shifter and no directory.
pub(super) fn with_even_sums(request: &Request, table: &Polynomials) -> Option<Polynomials> {
    let (curve, horner) = (request.curves[0], &table.horner);
    let placed = || table.grid.zones.iter().zip(table.layout.placements.iter().flatten());
    let size_log =
        placed().filter(|(zone, _)| zone.lane == 0).map(|(_, place)| place.block_log).min()?;
    let block_logs =
        placed().map(|(zone, place)| Some(if zone.lane == 0 { size_log } else { place.block_log }));
    let layout = Layout::new(&table.grid, &Vec::from_iter(block_logs));
    let (costs, is_sum) = (&request.technology.costs, matches!(curve, Curve::Sum(_)));
    let blocks = |words| {
        (0..=horner.degree)
            .map(|power| Some(costs.block_rams(words, table.column_extent(power).bits)?.0))
            .sum::<Option<usize>>()
    };
    if !is_sum
        || request.curves.len() < 2
        || request.accuracy.is_exact()
        || horner.degree != 1
        // A wider address could move a ROM between logic and RAM, and so change the least latency.
        || layout.words > table.layout.words.next_power_of_two()
        || blocks(layout.words)? > blocks(table.layout.words)?
    {
        return None;
    }
    let mut even = Polynomials {
        blocks: vec![Coefficients::default(); layout.words],
        layout,
        ..table.clone()
    };
    for ((zone, old), new) in placed().zip(even.layout.placements.iter().flatten()) {
        for (index, end) in zone.block_ends(new.block_log).enumerate() {
            even.blocks[new.first_word + index] = match zone.lane {
                0 => fit_block(CurveSegment { curve, end, size_log }, horner, request.accuracy)?,
                _ => table.blocks[old.first_word + index],
            };
        }
    }
    Some(even)
}

/// Finds coefficients that are right too, with as many low zeros as can be found. Those cost
/// nothing in a ROM that is logic.
fn thinned(
    block: CurveSegment,
    horner: &Horner,
    accuracy: Accuracy,
    fitted: Coefficients,
) -> Coefficients {
    let roundest = |mut coefficients: Coefficients| {
        coefficients[0] = 0;
        let (least, greatest) = right_constants(block, horner, &coefficients, accuracy)?;
        let multiples = (horner.coarse_bits..40).rev().map(|zeros| greatest >> zeros << zeros);
        coefficients[0] = multiples.into_iter().find(|&constant| constant >= least)?;
        Some(coefficients)
    };
    let coarser = (1..=horner.guard_bits + 2).rev().map(|more| {
        let mut coarser = horner.clone();
        coarser.coarse_bits += more;
        block.coefficients(&coarser)
    });
    coarser.chain([fitted]).find_map(roundest).unwrap_or(fitted)
}

/// Coefficients that are right on the whole block, if a nudge of the constant and slope gives any.
fn fit_block(block: CurveSegment, horner: &Horner, accuracy: Accuracy) -> Option<Coefficients> {
    const SLOPE_NUDGES: [i64; 5] = [0, 1, -1, 2, -2];
    let fitted = block.coefficients(horner);
    let unit = 1 << horner.coarse_bits;
    for nudge in SLOPE_NUDGES {
        let mut coefficients = fitted;
        coefficients[0] = 0;
        coefficients[1] = (fitted[1] + nudge * unit).max(0);
        if let Some(constant) =
            middle(right_constants(block, horner, &coefficients, accuracy)?, horner)
        {
            coefficients[0] = constant;
            return Some(coefficients);
        }
    }
    None
}

/// The middle one of these constants, if that can be stored.
pub(super) fn middle((least, greatest): (i64, i64), horner: &Horner) -> Option<i64> {
    let unit = 1 << horner.coarse_bits;
    let middle = (least + greatest + unit).div_euclid(2 * unit) * unit;
    (least..=greatest).contains(&middle).then_some(middle)
}

/// The least and greatest constant with which every input of the block rounds right. `None`
/// if they cross by more than a nudge can fix.
pub(super) fn right_constants(
    block: CurveSegment,
    horner: &Horner,
    coefficients: &Coefficients,
    accuracy: Accuracy,
) -> Option<(i64, i64)> {
    let size = 1u64 << block.size_log;
    let chunk = size.min(CHUNK);
    let mut sums = vec![0; chunk as usize];
    let mut admissible = Vec::with_capacity(chunk as usize);
    let (mut least, mut greatest) = (i64::MIN, i64::MAX);
    for first in (0..size).step_by(chunk as usize) {
        horner.evaluate(coefficients, block.size_log, first, &mut sums);
        admissible.clear();
        let last_input = block.end - first;
        block.curve.extend_admissible(
            last_input + 1 - chunk,
            last_input,
            accuracy,
            &mut admissible,
        );
        for (sum, (low, high)) in sums.iter().zip(admissible.iter().rev()) {
            least = least.max((low << horner.guard_bits) - sum);
            greatest = greatest.min(((high + 1) << horner.guard_bits) - 1 - sum);
        }
        if least - greatest > 4 << horner.coarse_bits {
            return None;
        }
    }
    Some((least, greatest))
}
