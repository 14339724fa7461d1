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
    let words = Vec::from_iter((0..1 << address.width()).map(word));
    // A netlist's ROM has up to 64 bits, which is a whole number of block RAMs.
    let mut entry = Bus::default();
    for (digit, low) in (0..width + 3).step_by(64).enumerate() {
        let part = Vec::from_iter(words.iter().map(|word| word.get(digit).copied().unwrap_or(0)));
        entry = entry.concat(m.rom("entry", &address, &part, (width + 3 - low).min(64)));
    }
    let [invalid, overflow, underflow] = Flag::ALL.map(|flag| entry.bit(width + flag.place()));
    Packed { word: entry.resized(width), invalid, overflow, underflow }
}
