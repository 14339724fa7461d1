//! A graph's constant tables as one ROM.

use super::word::Packed;
use crate::design::Type;
use crate::graph::ConstantTable;
use crate::model::{Flag, Model};
use crate::netlist::{Bus, Module};
use num_bigint::BigUint;

/// Tables side by side, each with the type of its entries. They raise the same flags at each address.
pub(crate) type Page<'a> = Vec<(&'a ConstantTable, Type)>;

/// A word of the ROM has an entry of each table on a page, the first lowest, and their flags above
/// those. `page` picks among `pages`, which all have one width.
pub(crate) fn constant_tables(
    m: &mut Module,
    model: &Model,
    pages: &[Page],
    [address, page]: [&Bus; 2],
) -> Packed {
    let width: u32 = pages[0].iter().map(|(_, ty)| ty.width(model.design())).sum();
    let word = |index: usize| {
        let (page, address) = (index >> address.width(), index % (1 << address.width()));
        let page = &pages[page % pages.len()];
        let flags = Flag::bits(model.table_entry(page[0].0, page[0].1, address).flag);
        let append = |word: BigUint, &(table, ty): &(&ConstantTable, Type)| {
            word << ty.width(model.design())
                | BigUint::from(model.table_entry(table, ty, address).bits)
        };
        page.iter().rfold(flags.into(), append).to_u64_digits()
    };
    let address = address.concat(page.clone());
    let words: Vec<Vec<u64>> = (0..1 << address.width()).map(word).collect();
    let digit = |place: usize| words.iter().map(move |word| word.get(place).copied().unwrap_or(0));
    let costs = &m.technology.costs;
    let is_shallow = costs.block_ram_shapes.first().is_some_and(|shape| words.len() <= shape.0);
    let entry = if pages[0].len() > 1 && is_shallow && costs.prefers_block_ram(words.len(), width) {
        let column =
            |bit: u32| Vec::from_iter(digit(bit as usize / 64).map(|own| own >> (bit % 64) & 1));
        m.rom_by_columns("entry", &address, &Vec::from_iter((0..width + 3).map(column)))
    } else {
        // A netlist's ROM has up to 64 bits, which is a whole number of block RAMs.
        let part = |(place, low): (usize, u32)| {
            m.rom("entry", &address, &Vec::from_iter(digit(place)), (width + 3 - low).min(64))
        };
        (0..width + 3)
            .step_by(64)
            .enumerate()
            .map(part)
            .fold(Bus::default(), |all, own| all.concat(own))
    };
    let [invalid, overflow, underflow] = Flag::ALL.map(|flag| entry.bit(width + flag.place()));
    Packed { word: entry.resized(width), invalid, overflow, underflow }
}
