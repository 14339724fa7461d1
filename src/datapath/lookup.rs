//! From a table's input to a ROM address and an offset: the hardware of grids and layouts.

use crate::netlist::{Bit, Bus, Gate, Module};
use crate::tables::{Grid, Layout, Placement, Zone, bits_for};

/// What a table is asked. With `bypass` set it gives zero.
pub(super) struct Query {
    pub x: Bus,
    /// Picks the second curve, if there are two.
    pub lane: Bit,
    pub bypass: Bit,
}

/// The zone in which a query falls.
pub(super) struct Zones<'a> {
    grid: &'a Grid,
    /// The lane, above the input's top bits.
    index: Bus,
    /// Set in the first zone of the lane with octaves; then the bus is the input's leading one.
    octave: Option<(Bit, Bus)>,
    /// How far the input is from the end of its zone.
    position: Bus,
    /// Set if the query is to give zero whatever the zone.
    skipped: Bit,
}

/// A block of a layout.
pub(super) struct Block {
    pub address: Bus,
    pub offset: Bus,
    /// Clear if the layout does not hold the zone, or the query gives zero.
    pub selected: Bit,
}

impl<'a> Zones<'a> {
    pub fn new(m: &mut Module, grid: &'a Grid, query: &Query) -> Self {
        let (low, top) = (query.x.resized(grid.zone_log), grid.zone_log + grid.index_bits);
        let upper = query.x.slice(grid.zone_log..top);
        let octave = grid.octave_lane.map(|lane| {
            let is_lane = query.lane ^ (lane == 0);
            (m.test("near_zero", is_lane & upper.is_zero()), m.leading_one("octave", &low))
        });
        let has_two_lanes = grid.zones.iter().any(|zone| zone.lane == 1);
        Self {
            grid,
            index: if has_two_lanes { upper.below(query.lane) } else { upper },
            octave,
            position: m.not("position", &low),
            skipped: m.test("skipped", query.bypass | !query.x.without_low(top).is_zero()),
        }
    }

    /// The block of `layout` that holds the query. Its address is always that of a word.
    pub fn block(&self, m: &mut Module, name: &str, layout: &Layout) -> Block {
        let signal = |what: &str| format!("{name}_{what}");
        let address_bits = bits_for(layout.words as u64 - 1);
        let (stride, most_shifts) = layout.shifts();
        let shift_bits = bits_for(most_shifts.into());
        let entry = |zone: &Zone, place: Placement| {
            // Bits of the position above the zone's own are fixed, and the key cancels them.
            let fixed = (!zone.last() & ((1 << self.grid.zone_log) - 1)) >> place.block_log;
            let key = (place.first_word as u64 ^ fixed) & ((1 << address_bits) - 1);
            let shifts = u64::from((layout.offset_bits - place.block_log) / stride);
            (key << shift_bits | shifts) << 1 | 1
        };
        let directory =
            self.directory(m, &signal("zone"), 1 + shift_bits + address_bits, |index| {
                layout.placements[index].map_or(0, |place| entry(&self.grid.zones[index], place))
            });

        let width = layout.offset_bits + address_bits;
        let shifts = directory.slice(1..1 + shift_bits);
        let shifted = m.shift_left(
            &signal("position"),
            &self.position.resized(width),
            &shifts,
            stride,
            width,
        );
        let key = directory.without_low(1 + shift_bits);
        Block {
            address: m.bitwise(
                &signal("address"),
                Gate::Xor,
                &shifted.without_low(layout.offset_bits),
                &key,
            ),
            offset: shifted.resized(layout.offset_bits),
            selected: m.test(&signal("selected"), directory.bit(0) & !self.skipped),
        }
    }

    /// `entry` of the query's zone, or zero if it has none.
    fn directory(
        &self,
        m: &mut Module,
        name: &str,
        width: u32,
        entry: impl Fn(usize) -> u64,
    ) -> Bus {
        let grid = self.grid;
        let at = |lane: u64, x: u64| grid.find(lane as usize, x).map_or(0, &entry);
        let by_index: Vec<u64> = (0..1u64 << self.index.width())
            .map(|index| {
                at(
                    index >> grid.index_bits,
                    (index & ((1 << grid.index_bits) - 1)) << grid.zone_log,
                )
            })
            .collect();
        let (Some((near_zero, leading_one)), Some(lane)) = (&self.octave, grid.octave_lane) else {
            return m.logic_rom(name, &self.index, &by_index, width);
        };
        let by_octave: Vec<u64> =
            (0..grid.zone_log).map(|octave| at(lane as u64, 1 << octave)).collect();
        let far = m.logic_rom(&format!("{name}_far"), &self.index, &by_index, width);
        let near = m.logic_rom(&format!("{name}_near"), leading_one, &by_octave, width);
        m.mux(name, *near_zero, &near, &far)
    }
}
