//! Two-level control, as in the MC68000. A long program repeats few combinations of most of its
//! fields. Each combination is stored once, as a word of nanocode, and the program holds its address.

use super::Values;
use super::program::Column;
use crate::design::technology::Costs;
use crate::tables::bits_for;
use std::collections::{BTreeMap, HashMap};

/// A shorter program fits one row of block RAMs as it is.
const MIN_ROWS: usize = 257;
/// This many of the least predictable fields may stay in the program.
const MAX_DIRECT_FIELDS: usize = 24;

pub(super) struct Nanocode {
    /// Its fields, with values by address and not by phase.
    pub columns: Vec<Column>,
    pub words: usize,
    /// The address for each phase. That of the word with nothing in it is 0.
    pub addresses: Vec<u64>,
}

/// Shannon's entropy of a field over `rows` rows.
fn entropy(column: &Column, rows: usize) -> f64 {
    let mut counts = BTreeMap::from([(0, rows - column.values.len())]);
    column.values.iter().for_each(|&(_, value)| *counts.entry(value).or_default() += 1);
    let share = |count: usize| count as f64 / rows as f64;
    let shares = counts.into_values().filter(|&count| count > 0).map(share);
    -shares.map(|share| share * libm::log2(share)).sum::<f64>()
}

/// Numbers the distinct rows, as more and more fields are taken into them.
struct Partition {
    /// For each phase. 0 stands for a row of zeros.
    labels: Vec<u64>,
    /// How many rows have each label, and how many labels but 0 are in use.
    sizes: Vec<usize>,
    used: usize,
}

impl Partition {
    fn refine(&mut self, column: &Column) {
        let mut labels = HashMap::new();
        for &(phase, value) in column.values.iter() {
            let old = self.labels[phase as usize];
            let new = *labels.entry((old, value)).or_insert_with(|| {
                self.sizes.push(0);
                self.used += 1;
                self.sizes.len() as u64 - 1
            });
            self.sizes[old as usize] -= 1;
            self.sizes[new as usize] += 1;
            self.used -= usize::from(old != 0 && self.sizes[old as usize] == 0);
            self.labels[phase as usize] = new;
        }
    }
}

impl Nanocode {
    /// Takes the most predictable of `columns` out, if two ROMs are then smaller than one.
    pub fn taken_from(columns: &mut Vec<Column>, rows: usize, costs: &Costs) -> Option<Self> {
        if rows < MIN_ROWS {
            return None;
        }
        let entropies = Vec::from_iter(columns.iter().map(|column| entropy(column, rows)));
        let mut order = Vec::from_iter(0..columns.len());
        order.sort_by(|&a, &b| entropies[a].total_cmp(&entropies[b]));
        let total: u32 = columns.iter().map(Column::width).sum();
        let mut partition = Partition { labels: vec![0; rows], sizes: vec![rows], used: 0 };
        let (mut least, mut best, mut width) = (costs.rom(rows, total), None, 0);
        for (count, &index) in (1..).zip(&order) {
            partition.refine(&columns[index]);
            width += columns[index].width();
            let address_bits = bits_for(partition.used as u64);
            let size = costs.rom(rows, total - width + address_bits)
                + costs.rom(partition.used + 1, width)
                + costs.mux * f64::from(address_bits);
            if size < least && order.len() - count <= MAX_DIRECT_FIELDS {
                (least, best) = (size, Some((count, partition.labels.clone())));
            }
        }
        let (count, labels) = best?;
        let mut is_taken = vec![false; columns.len()];
        order[..count].iter().for_each(|&index| is_taken[index] = true);
        let mut is_taken = is_taken.into_iter();
        let taken = Vec::from_iter(columns.extract_if(.., |_| is_taken.next() == Some(true)));
        Some(Self::new(taken, &labels))
    }

    /// The words come in the order of their first use.
    fn new(columns: Vec<Column>, labels: &[u64]) -> Self {
        let mut known = HashMap::from([(0, 0)]);
        let address = |&label: &u64| {
            let next = known.len() as u64;
            *known.entry(label).or_insert(next)
        };
        let addresses = Vec::from_iter(labels.iter().map(address));
        let by_address = |column: Column| {
            let each = column.values.iter();
            let each = each.map(|&(phase, value)| (addresses[phase as usize] as u32, value));
            Column { values: Values::from_iter(BTreeMap::from_iter(each)), ..column }
        };
        let columns = columns.into_iter().map(by_address).collect();
        Self { columns, words: known.len(), addresses }
    }
}
