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
pub(super) struct BlockAddress {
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
            (m.boolean("near_zero", is_lane & upper.is_zero()), m.leading_one("octave", &low))
        });
        let has_two_lanes = grid.zones.iter().any(|zone| zone.lane == 1);
        Self {
            grid,
            index: if has_two_lanes { upper.concat(query.lane) } else { upper },
            octave,
            position: m.not("position", &low),
            skipped: m.boolean("skipped", query.bypass | !query.x.without_low(top).is_zero()),
        }
    }

    /// The block of `layout` that holds the query. Its address is always that of a word.
    pub fn block(&self, m: &mut Module, name: &str, layout: &Layout) -> BlockAddress {
        let signal = |what: &str| format!("{name}_{what}");
        let address_bits = bits_for(layout.words as u64 - 1);
        let (stride, max_shifts) = layout.shifts();
        let shift_bits = bits_for(max_shifts.into());
        let key = |zone: &Zone, place: Placement| {
            // Bits of the position above the zone's own are fixed, and the key cancels them.
            let fixed = (!zone.last() & ((1 << self.grid.zone_log) - 1)) >> place.block_log;
            place.first_word as u64 ^ fixed
        };
        // Elsewhere any address will do, so long as it is that of a word.
        let elsewhere = (!layout.words.is_power_of_two()).then_some(0);
        let mut field = |what, width, elsewhere, of: &dyn Fn(&Zone, Placement) -> u64| {
            let entry = |index: usize| Some(of(&self.grid.zones[index], layout.placements[index]?));
            self.directory(m, &signal(what), width, |index| index.and_then(entry).or(elsewhere))
        };
        let is_held = field("is_held", 1, Some(0), &|_, _| 1).bit(0);
        let shifts = field("shift", shift_bits, elsewhere, &|_, place| {
            ((layout.offset_bits - place.block_log) / stride).into()
        });
        let key = field("key", address_bits, elsewhere, &key);

        let width = layout.offset_bits + address_bits;
        let shifted = m.shift_left(
            &signal("position"),
            &self.position.resized(width),
            &shifts,
            stride,
            width,
        );
        BlockAddress {
            address: m.bitwise(
                &signal("address"),
                Gate::Xor,
                &shifted.without_low(layout.offset_bits),
                &key,
            ),
            offset: shifted.resized(layout.offset_bits),
            selected: m.boolean(&signal("selected"), is_held & !self.skipped),
        }
    }

    /// `entry` of the query's zone, if it has one.
    fn directory(
        &self,
        m: &mut Module,
        name: &str,
        width: u32,
        entry: impl Fn(Option<usize>) -> Option<u64>,
    ) -> Bus {
        let grid = self.grid;
        let at = |lane: u64, x: u64| entry(grid.find(lane as usize, x));
        let at_index = |index: u64| {
            let (lane, zone) = (index >> grid.index_bits, index & ((1 << grid.index_bits) - 1));
            let is_octaves = zone == 0 && grid.octave_lane == Some(lane as usize);
            at(lane, zone << grid.zone_log).filter(|_| !is_octaves)
        };
        let by_index: Vec<_> = (0..1u64 << self.index.width()).map(at_index).collect();
        let (Some((near_zero, leading_one)), Some(lane)) = (&self.octave, grid.octave_lane) else {
            return m.decoded(name, &self.index, &by_index, width);
        };
        let by_octave: Vec<_> =
            (0..grid.zone_log).map(|octave| at(lane as u64, 1 << octave)).collect();
        let far = m.decoded(&format!("{name}_far"), &self.index, &by_index, width);
        let near = m.decoded(&format!("{name}_near"), leading_one, &by_octave, width);
        m.mux(name, *near_zero, &near, &far)
    }
}
