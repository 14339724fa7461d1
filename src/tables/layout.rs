//! Where an input's word lies in a ROM.
//!
//! A grid cuts each curve's inputs into zones. A layout cuts some of those zones into equal blocks,
//! one ROM word for each. All sizes are powers of two, so hardware needs a shift and no adder.
//! Positions count back from a zone's end, where the curve is least: then all terms are added.

use super::Request;

/// An aligned run of one curve's inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Zone {
    /// Which curve of the request.
    pub lane: usize,
    pub start: u64,
    pub size_log: u32,
}

impl Zone {
    pub fn last(&self) -> u64 {
        self.start + (1 << self.size_log) - 1
    }

    /// The greatest input of each block, in the order of their words.
    pub fn block_ends(&self, block_log: u32) -> impl Iterator<Item = u64> + use<> {
        let last = self.last();
        (0..1u64 << (self.size_log - block_log)).map(move |block| last - (block << block_log))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// Zones have 2^zone_log inputs, apart from the octaves.
    pub zone_log: u32,
    /// Input bits above `zone_log` that pick a zone.
    pub index_bits: u32,
    /// The lane whose first zone is cut into octaves, to follow a singularity at 0.
    pub octave_lane: Option<usize>,
    /// The zones are in order of lane, and then of start. Inputs in no zone give zero.
    pub zones: Vec<Zone>,
}

impl Grid {
    /// A grid with at most 2^`index_bits` equal zones in a lane.
    pub fn new(request: &Request, index_bits: u32, with_octaves: bool) -> Self {
        let lasts = request.lasts();
        let used_bits = super::bits_for(lasts.iter().copied().max().unwrap_or(0));
        let zone_log = used_bits.saturating_sub(index_bits);
        let singular = request.curves.iter().position(|curve| curve.is_singular());
        let octave_lane = singular.filter(|_| with_octaves && zone_log >= 2);
        let mut zones = Vec::new();
        for (lane, last) in lasts.into_iter().enumerate() {
            for index in 0..=last >> zone_log {
                if index == 0 && octave_lane == Some(lane) {
                    zones.push(Zone { lane, start: 0, size_log: 1 });
                    zones.extend((1..zone_log).map(|size_log| Zone {
                        lane,
                        start: 1 << size_log,
                        size_log,
                    }));
                } else {
                    zones.push(Zone { lane, start: index << zone_log, size_log: zone_log });
                }
            }
        }
        Self { zone_log, index_bits: used_bits - zone_log, octave_lane, zones }
    }

    /// The index of the zone that holds input `x` of a lane.
    pub fn find(&self, lane: usize, x: u64) -> Option<usize> {
        let index = self.zones.partition_point(|zone| (zone.lane, zone.last()) < (lane, x));
        self.zones.get(index).filter(|zone| zone.lane == lane).map(|_| index)
    }

    /// The first input past a lane's zones.
    pub fn end(&self, lane: usize) -> u64 {
        self.zones.iter().rfind(|zone| zone.lane == lane).map_or(0, |zone| zone.last() + 1)
    }
}

/// A zone's place in a ROM.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub block_log: u32,
    pub first_word: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// For each zone of the grid: its place, if this ROM holds it.
    pub placements: Vec<Option<Placement>>,
    pub words: usize,
    /// The largest block. Offsets into smaller ones are shifted up to this many bits.
    pub offset_bits: u32,
}

impl Layout {
    /// Places the zones with the most words first, so that each starts at a multiple of its length.
    pub fn new(grid: &Grid, block_logs: &[Option<u32>]) -> Self {
        let mut order: Vec<(usize, u32)> =
            block_logs.iter().enumerate().filter_map(|(index, &log)| Some((index, log?))).collect();
        let length_log =
            |&(index, block_log): &(usize, u32)| grid.zones[index].size_log - block_log;
        order.sort_by_key(|entry| std::cmp::Reverse(length_log(entry)));
        let mut placements = vec![None; block_logs.len()];
        let mut words = 0;
        for entry in &order {
            placements[entry.0] = Some(Placement { block_log: entry.1, first_word: words });
            words += 1 << length_log(entry);
        }
        let offset_bits = order.iter().map(|entry| entry.1).max().unwrap_or(0);
        Self { placements, words, offset_bits }
    }

    /// The word that serves `x` in zone number `index`, and the offset into its block.
    pub fn locate(&self, grid: &Grid, index: usize, x: u64) -> Option<(usize, u64)> {
        let Placement { block_log, first_word } = self.placements[index]?;
        let position = grid.zones[index].last() - x;
        let offset = (position & ((1 << block_log) - 1)) << (self.offset_bits - block_log);
        Some((first_word + (position >> block_log) as usize, offset))
    }

    /// Every shift of an offset is a multiple of the first number, at most the second number of times.
    pub fn shifts(&self) -> (u32, u32) {
        let shifts =
            || self.placements.iter().flatten().map(|place| self.offset_bits - place.block_log);
        let stride = shifts().fold(0, num_integer::gcd).max(1);
        (stride, shifts().max().unwrap_or(0) / stride)
    }
}
