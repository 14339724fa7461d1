//! A controller's program: a ROM whose words are made of named fields, and whose rows have comments.

use super::cell::CellKind;
use super::{Bit, Bus, Module};
use crate::design::technology::Technology;
use std::rc::Rc;

#[derive(Debug)]
pub(crate) struct Field {
    /// Signals that always have the same value share a field.
    pub names: Vec<String>,
    pub width: u32,
    /// Its value in each row.
    pub values: Rc<[u64]>,
}

#[derive(Debug)]
pub(crate) struct Microcode {
    /// What its comment calls it.
    pub title: &'static str,
    /// The first has the lowest bits of a word.
    pub fields: Vec<Field>,
    /// The lines of comment on each row.
    pub comments: Vec<Vec<String>>,
    /// In block RAM a read takes a cycle.
    pub in_block_ram: bool,
}

impl Microcode {
    /// The ROM as a module, with the inputs `address` and, if it can stall, `enable` before that. Its
    /// cells are a ROM for each field, which the printer writes as one.
    pub fn module(self, name: String, technology: &'static Technology, can_stall: bool) -> Module {
        let mut m = Module::new(name, "", technology);
        let enable = if can_stall { m.input("enable", 1).bit(0) } else { Bit::ONE };
        let address = m.input("address", self.comments.len().next_power_of_two().ilog2());
        let mut word = Bus::default();
        for Field { width, values, .. } in &self.fields {
            let (address, words, in_block_ram) =
                (address.clone(), values.clone(), self.in_block_ram);
            word = word.concat(m.push(
                "field",
                *width,
                CellKind::Rom { address, words, in_block_ram, enable },
            ));
        }
        m.output("word", word);
        m.microcode = Some(Rc::new(self));
        m
    }
}
