//! Rough costs in the technology's unit, by which the searches rank their candidates.

use super::{Grid, Layout, Polynomials, Request, Slice, bits_for};
use crate::design::technology::{Costs, Multiplier};
use crate::exact::Curve;

pub(super) fn direct(request: &Request) -> usize {
    let costs = &request.technology.costs;
    let lane = |((words, width), curve): ((u64, u32), &Curve)| {
        // The curve steps at every input until it is flat enough, and then by ones.
        let steps = |x: u64| x + curve.estimate(x as f64) as u64;
        let steps = (0..bits_for(words)).map(|log| steps(1 << log)).fold(words, u64::min) as usize;
        let rom = costs.rom(words as usize, width).min(costs.staircase(steps, words as usize));
        rom + costs.gate * f64::from(width + request.input_bits)
    };
    request.direct_sizes().into_iter().zip(&request.curves).map(lane).sum::<f64>() as usize
}

pub(super) fn polynomials(request: &Request, table: &Polynomials) -> usize {
    let (costs, horner) = (&request.technology.costs, &table.horner);
    let rom = |power| {
        let cost = if power == 0 { Costs::rom_of_curve } else { Costs::rom };
        cost(
            costs,
            table.layout.words >> table.unused_address_bits(power),
            table.column_extent(power).bits,
        )
    };
    let address_bits = bits_for(table.layout.words.saturating_sub(1) as u64);
    let step = |power| {
        let width = table.sum_extent(power).bits;
        let slice = |slice: &Slice| {
            let bits = f64::from(width.saturating_sub(slice.skipped).max(1));
            match horner.multiplier {
                Multiplier::Rows => bits * (costs.row + costs.adder),
                Multiplier::Blocks(..) => costs.dsp + bits * costs.adder,
            }
        };
        // The offset waits for the later products, and the address for the later coefficients.
        let carried =
            request.input_bits + if power > 1 { horner.offset_bits[1] + address_bits } else { 0 };
        let adders = bits_for(horner.slices(power).len() as u64);
        horner.slices(power).iter().map(slice).sum::<f64>()
            + costs.adder * f64::from(table.sum_extent(power - 1).bits)
            + stages(request, carried, 1 + adders.max(1))
    };
    let powers = 0..=horner.degree;
    (powers.clone().map(rom).sum::<f64>()
        + powers.skip(1).map(step).sum::<f64>()
        + addressing(request, &table.grid, &table.layout)
        + stages(request, request.input_bits, 1)) as usize
}

/// Finding the zone, and shifting the input into an address and an offset.
pub(super) fn addressing(request: &Request, grid: &Grid, layout: &Layout) -> f64 {
    let costs = &request.technology.costs;
    let address_bits = bits_for(layout.words.saturating_sub(1) as u64);
    let layers = bits_for(layout.shifts().1.into());
    let key_bits = address_bits.saturating_sub(grid.zone_log - layout.offset_bits);
    let directory = (key_bits + layers + 1) * grid.zones.len().div_ceil(8) as u32;
    let octaves = if grid.octave_lane.is_some() { 3 * grid.zone_log } else { 0 };
    costs.gate * f64::from(octaves + address_bits)
        + costs.mux * f64::from(directory + layers * (layout.offset_bits + address_bits))
}

/// Carrying `bits` and the rest of an operation through more stages. Where registers are not spare,
/// designs have few stages whatever their table.
pub(super) fn stages(request: &Request, bits: u32, stages: u32) -> f64 {
    let costs = &request.technology.costs;
    let share = if costs.has_spare_registers { 1.0 } else { 0.1 };
    share * costs.register * f64::from((bits + 4) * stages)
}
