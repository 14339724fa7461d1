//! ROMs, in block RAM or logic.

use super::cell::CellKind;
use super::rom_placement::luts;
use super::{Bit, BoolExpr, Bus, Module};
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

impl Module {
    /// The low `width` bits of each word, in whichever of block RAM and logic is cheaper. Bits
    /// that seldom change are told from the address, if that saves a block.
    pub fn rom(&mut self, name: &str, address: &Bus, words: &[u64], width: u32) -> Bus {
        let costs = &self.technology.costs;
        if !costs.prefers_block_ram(words.len(), width) {
            return self.logic_rom(name, address, words, width);
        }
        let address = address.resized(words.len().next_power_of_two().ilog2());
        let changes = |column: u32| -> Vec<usize> {
            (1..words.len()).filter(|&at| (words[at] ^ words[at - 1]) >> column & 1 == 1).collect()
        };
        let mut columns: Vec<(u32, Vec<usize>)> =
            (0..width).map(|column| (column, changes(column))).collect();
        columns.sort_by_key(|(_, changes)| changes.len());
        let cost = |&count: &usize| {
            let comparisons: usize = columns[..count].iter().map(|column| column.1.len()).sum();
            let blocks =
                costs.block_rams(words.len(), width - count as u32).map_or(0, |found| found.0);
            blocks as f64 * costs.block_ram + comparisons as f64 * costs.comparison(address.width())
        };
        let count = (0..columns.len()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
        let mut stored: Vec<u32> = columns.drain(count..).map(|column| column.0).collect();
        stored.sort();

        let gathered =
            |word: &u64| stored.iter().rfold(0, |bits, column| bits << 1 | word >> column & 1);
        let kept = self.stored(
            name,
            &address,
            &words.iter().map(gathered).collect::<Vec<_>>(),
            stored.len() as u32,
            true,
        );
        let mut bits = vec![Bit::ZERO; width as usize];
        stored.iter().zip(kept.bits()).for_each(|(&column, bit)| bits[column as usize] = bit);
        for (column, changes) in columns {
            let passed: Vec<BoolExpr> =
                changes.into_iter().map(|at| address.at_least(at as i64)).collect();
            let flips = flipped(words[0] >> column & 1 == 1, passed);
            bits[column as usize] = self.boolean(&format!("{name}_bit{column}"), flips);
        }
        Bus(bits)
    }

    /// A shallow ROM from its columns, which have a bit for each word. Equal ones are stored once. The
    /// rest fill block after block, the dearest in logic first, so that each block can be placed by what it saves.
    pub fn rom_by_columns(&mut self, name: &str, address: &Bus, columns: &[Vec<u64>]) -> Bus {
        let varies = |column: &&Vec<u64>| column.iter().any(|&bit| bit != column[0]);
        let mut stored = Vec::from_iter(BTreeSet::from_iter(columns.iter().filter(varies)));
        let lut_inputs = self.technology.delays.lut_inputs;
        stored.sort_by_cached_key(|column| Reverse(luts(column, 1, lut_inputs).to_bits()));
        let block_width =
            self.technology.costs.block_ram_shapes.first().map_or(64, |shape| shape.1);
        let mut bits = HashMap::new();
        for block in stored.chunks(block_width) {
            let word = |at: usize| block.iter().rfold(0, |word, column| word << 1 | column[at]);
            let words = Vec::from_iter((0..block[0].len()).map(word));
            bits.extend(
                block
                    .iter()
                    .copied()
                    .zip(self.plain_rom(name, address, &words, block.len() as u32).bits()),
            );
        }
        columns
            .iter()
            .map(|own| bits.get(own).copied().unwrap_or(Bit::Constant(own[0] == 1)))
            .collect()
    }

    /// A ROM in which every bit is stored.
    pub fn plain_rom(&mut self, name: &str, address: &Bus, words: &[u64], width: u32) -> Bus {
        let in_block_ram = self.technology.costs.prefers_block_ram(words.len(), width);
        self.stored(name, address, words, width, in_block_ram)
    }

    pub fn logic_rom(&mut self, name: &str, address: &Bus, words: &[u64], width: u32) -> Bus {
        self.stored(name, address, words, width, false)
    }

    /// A few words as gates, with one test for each distinct bit. `None` may read as anything.
    pub fn decoded(&mut self, name: &str, address: &Bus, words: &[Option<u64>], width: u32) -> Bus {
        let mut made: Vec<(BoolExpr, Bit)> = Vec::new();
        let bit = |column: u32| {
            let bits: Vec<_> =
                words.iter().map(|word| word.map(|word| word >> column & 1 == 1)).collect();
            let test = gates(address, &bits);
            let found = made.iter().find(|made| made.0 == test).map(|made| made.1);
            let bit =
                found.unwrap_or_else(|| self.boolean(&format!("{name}{column}"), test.clone()));
            made.push((test, bit));
            bit
        };
        (0..width).map(bit).collect()
    }

    /// Leaves out outer columns that never change.
    fn stored(
        &mut self,
        name: &str,
        address: &Bus,
        words: &[u64],
        width: u32,
        in_block_ram: bool,
    ) -> Bus {
        let address = address.resized(words.len().next_power_of_two().ilog2());
        let known = (0..width).map(|column| {
            let first = words[0] >> column & 1;
            words
                .iter()
                .all(|word| word >> column & 1 == first)
                .then_some(Bit::Constant(first == 1))
        });
        self.columns(name, known.collect(), |range| {
            let mask = u64::MAX.unbounded_shr(u64::BITS - range.len() as u32);
            let stored = |word: &u64| word >> range.start & mask;
            CellKind::Rom {
                address,
                words: words.iter().map(stored).collect(),
                in_block_ram,
                enable: Bit::ONE,
            }
        })
    }
}

/// A test that gives `bits` by `address`, and reads no bit of it that it can do without.
fn gates(address: &Bus, bits: &[Option<bool>]) -> BoolExpr {
    if !bits.contains(&Some(true)) || !bits.contains(&Some(false)) {
        return bits.contains(&Some(true)).into();
    }
    let (top, lower) = (address.top(), address.resized(address.width() - 1));
    let (clear, set) = bits.split_at(bits.len().min(1 << lower.width()));
    let pairs = || clear.iter().zip(set.iter().chain(std::iter::repeat(&None)));
    if pairs().all(|(a, b)| a.zip(*b).is_none_or(|(a, b)| a == b)) {
        return gates(&lower, &pairs().map(|(a, b)| a.or(*b)).collect::<Vec<_>>());
    }
    match (gates(&lower, set), gates(&lower, clear)) {
        (BoolExpr::Bit(Bit::ONE), clear) => top | clear,
        (set, BoolExpr::Bit(Bit::ONE)) => !top | set,
        (set, clear) if set == !clear.clone() => top ^ clear,
        (set, clear) => top & set | !top & clear,
    }
}

/// A bit that starts as `first`, and changes at each of `passed`. Each of those implies the one before.
fn flipped(first: bool, passed: Vec<BoolExpr>) -> BoolExpr {
    match &passed[..] {
        [from, to] if !first => from.clone() ^ to.clone(),
        // Verilator 5.006 miscompiles longer chains of XOR, and inverted ones.
        _ => {
            let ends: Vec<BoolExpr> =
                first.then(|| true.into()).into_iter().chain(passed).collect();
            let run = |ends: &[BoolExpr]| ends[0].clone() & !BoolExpr::any(ends.get(1).cloned());
            BoolExpr::any(ends.chunks(2).map(run))
        }
    }
}
