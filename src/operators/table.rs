//! A graph's constant table as a ROM.

use super::word::Packed;
use crate::design::Type;
use crate::graph::ConstantTable;
use crate::model::{Flag, Model};
use crate::netlist::{Bus, Module};

/// Each word of the ROM has an entry of the type `ty`, with its flags above it.
pub(crate) fn constant_table(
    m: &mut Module,
    model: &Model,
    table: &ConstantTable,
    ty: Type,
    address: &Bus,
) -> Packed {
    let width = ty.width(model.design());
    let word = |address: usize| {
        let entry = model.table_entry(table, ty, address);
        u64::from(Flag::bits(entry.flag)) << width | entry.bits as u64
    };
    let entry =
        m.rom("entry", address, &Vec::from_iter((0..1 << address.width()).map(word)), width + 3);
    let [invalid, overflow, underflow] = Flag::ALL.map(|flag| entry.bit(width + flag.place()));
    Packed { word: entry.resized(width), invalid, overflow, underflow }
}
