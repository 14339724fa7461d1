//! Rough costs in iCE40 logic cells, by which the searches rank their candidates.

use super::{Grid, Layout, bits_for};

/// What a 4-kbit block RAM is taken to be worth.
const BLOCK_RAM: usize = 60;
/// Other FPGAs and ASICs have other blocks or none, so the bits themselves count too.
const BITS_PER_CELL: usize = 80;
const BLOCK_RAM_SHAPES: [(usize, usize); 4] = [(256, 16), (512, 8), (1024, 4), (2048, 2)];
/// A deeper ROM in logic would not fit one clock cycle.
const MOST_LOGIC_WORDS: usize = 128;

fn in_logic(words: usize, width: usize) -> Option<usize> {
    (words <= MOST_LOGIC_WORDS).then(|| width * words.div_ceil(10))
}

fn in_block_ram(words: usize, width: usize) -> usize {
    let blocks = BLOCK_RAM_SHAPES.map(|(depth, bits)| words.div_ceil(depth) * width.div_ceil(bits));
    blocks.into_iter().min().unwrap_or(0) * BLOCK_RAM + words * width / BITS_PER_CELL
}

pub(crate) fn prefers_block_ram(words: usize, width: u32) -> bool {
    in_logic(words, width as usize).is_none_or(|cells| cells > in_block_ram(words, width as usize))
}

pub(super) fn rom(words: usize, width: u32) -> usize {
    let width = width as usize;
    in_block_ram(words, width).min(in_logic(words, width).unwrap_or(usize::MAX))
}

/// Finding the zone, and shifting the input into an address and an offset.
pub(super) fn addressing(grid: &Grid, layout: &Layout) -> usize {
    let address_bits = bits_for(layout.words.saturating_sub(1) as u64);
    let layers = bits_for(layout.shifts().1.into());
    let key_bits = address_bits.saturating_sub(grid.zone_log - layout.offset_bits);
    let directory = (key_bits + layers + 1) as usize * grid.zones.len().div_ceil(8);
    let octaves = if grid.octave_lane.is_some() { 3 * grid.zone_log } else { 0 };
    directory + (octaves + address_bits + layers * (layout.offset_bits + address_bits)) as usize
}

/// Carrying the rest of an operation through `stages` more registers.
pub(super) fn stages(input_bits: u32, stages: u32) -> usize {
    ((input_bits + 4) * stages) as usize
}
