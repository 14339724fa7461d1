//! Piecewise polynomials in fixed point.

use super::horner::{Coefficients, Horner};
use super::{Grid, Layout, Placement, Zone, bits_for};

/// The bits that hold a range of integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub bits: u32,
    pub signed: bool,
}

impl Extent {
    pub fn of(least: i64, greatest: i64) -> Self {
        let signed = least < 0;
        let magnitude = greatest.max(!least).max(0) as u64;
        Self { bits: (bits_for(magnitude) + u32::from(signed)).max(1), signed }
    }

    fn over(ranges: impl Iterator<Item = (i64, i64)>) -> Self {
        let (least, greatest) = ranges.fold((0, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        Self::of(least, greatest)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Polynomials {
    pub grid: Grid,
    pub layout: Layout,
    pub horner: Horner,
    pub(super) blocks: Vec<Coefficients>,
    /// Each aligned run of 2^this blocks has one slope.
    pub(super) sharing_log: u32,
}

impl Polynomials {
    /// The part of the table for only these lanes, and for inputs of `input_bits`.
    pub(super) fn part(&self, lanes: &[usize], input_bits: u32) -> Self {
        let renumbered = |lane| lanes.iter().position(|&kept| kept == lane);
        let placed = self.grid.zones.iter().zip(self.layout.placements.iter().flatten());
        let kept =
            placed.filter(|(zone, _)| zone.start >> input_bits == 0).filter_map(|(zone, place)| {
                Some((Zone { lane: renumbered(zone.lane)?, ..*zone }, *place))
            });
        let (zones, places): (Vec<Zone>, Vec<Placement>) = kept.unzip();
        let index_bits = self.grid.index_bits.min(input_bits.saturating_sub(self.grid.zone_log));
        let octave_lane = self.grid.octave_lane.and_then(renumbered);
        let grid = Grid { zones, index_bits, octave_lane, ..self.grid };
        let layout = Layout::new(
            &grid,
            &places.iter().map(|place| Some(place.block_log)).collect::<Vec<_>>(),
        );
        let mut blocks = vec![Coefficients::default(); layout.words];
        for ((zone, old), new) in
            grid.zones.iter().zip(places).zip(layout.placements.iter().flatten())
        {
            let count = 1 << (zone.size_log - old.block_log);
            blocks[new.first_word..][..count]
                .copy_from_slice(&self.blocks[old.first_word..][..count]);
        }
        let horner = self.horner.within(layout.offset_bits, &mut blocks);
        Self { grid, layout, horner, blocks, sharing_log: 0 }
    }

    /// For a lone curve whose blocks differ in size: the log of the least size, and the word that serves
    /// each run of that many inputs, if there are no more than `depth` runs.
    pub fn words_by_input(&self, depth: usize) -> Option<(u32, Vec<usize>)> {
        let (grid, layout) = (&self.grid, &self.layout);
        let least = layout.placements.iter().flatten().map(|place| place.block_log).min()?;
        let runs = 1 << (grid.zone_log + grid.index_bits - least);
        let is_lone = grid.octave_lane.is_none() && grid.end(1) == 0 && self.sharing_log == 0;
        let word = |run: usize| {
            let x = (run as u64) << least;
            grid.find(0, x).and_then(|zone| layout.locate(grid, zone, x)).map_or(0, |found| found.0)
        };
        (is_lone && least < layout.offset_bits && runs <= depth)
            .then(|| (least, (0..runs).map(word).collect()))
    }

    /// The low bits of a block's address that one power's ROM does without.
    pub fn unused_address_bits(&self, power: usize) -> u32 {
        if power == 0 { 0 } else { self.sharing_log }
    }

    /// One power's ROM contents.
    pub fn column(&self, power: usize) -> impl Iterator<Item = i64> {
        let dropped = self.horner.dropped_bits(power);
        self.blocks
            .iter()
            .step_by(1 << self.unused_address_bits(power))
            .map(move |block| block[power] >> dropped)
    }

    pub fn column_extent(&self, power: usize) -> Extent {
        Extent::over(self.column(power).map(|value| (value, value)))
    }

    /// What holds the running sum once `power`'s coefficient is in.
    pub fn sum_extent(&self, power: usize) -> Extent {
        Extent::over(self.blocks.iter().map(|block| self.horner.sum_range(block, power)))
    }

    /// The values at inputs from `first` up.
    pub(super) fn fill(&self, lane: usize, mut first: u64, mut values: &mut [i64]) {
        while let Some(zone) = self.grid.find(lane, first).filter(|_| !values.is_empty()) {
            let place = self.layout.placements[zone].expect("one layout holds all zones");
            let position = self.grid.zones[zone].last() - first;
            let left_in_block = (position & ((1 << place.block_log) - 1)) + 1;
            let count = left_in_block.min(values.len() as u64);
            let (run, rest) = values.split_at_mut(count as usize);
            let block = &self.blocks[place.first_word + (position >> place.block_log) as usize];
            self.horner.evaluate(block, place.block_log, left_in_block - count, run);
            run.reverse();
            run.iter_mut().for_each(|value| *value >>= self.horner.guard_bits);
            (first, values) = (first + count, rest);
        }
        values.fill(0);
    }
}
