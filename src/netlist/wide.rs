//! Arithmetic on buses of any width, with no carry chain long enough to set the clock rate.

use super::{Bit, BoolExpr, Bus, Controls, Gate, Module};
use crate::design::technology::Chains;
use std::ops::Range;

/// Up to this many segments of an accumulator run a cycle apart. With more, the registers that
/// line them up again would outgrow an adder.
const MAX_SKEWED_SEGMENTS: usize = 2;
const MAX_GATE_INPUTS: usize = 16;

/// Nearly equal parts of `width` bits, with at most `most` in each.
fn segments(width: u32, most: u32) -> Vec<Range<u32>> {
    let count = width.div_ceil(most);
    (0..count).map(|index| index * width / count..(index + 1) * width / count).collect()
}

fn adder_segments(width: u32, chains: Chains) -> Vec<Range<u32>> {
    segments(width, if width <= chains.uncut { width } else { chains.segment })
}

fn numbered(name: &str, index: usize, count: usize) -> String {
    if count == 1 { name.into() } else { format!("{name}{index}") }
}

impl Module {
    /// Whether any of `bits` is set.
    pub fn any(&mut self, name: &str, bits: &Bus) -> Bit {
        self.reduce(name, bits, |bits| !bits.is_zero())
    }

    pub fn all(&mut self, name: &str, bits: &Bus) -> Bit {
        self.reduce(name, bits, |bits| bits.equals(-1))
    }

    fn reduce(&mut self, name: &str, bits: &Bus, gate: fn(&Bus) -> BoolExpr) -> Bit {
        if bits.0.len() <= MAX_GATE_INPUTS {
            return self.boolean(name, gate(bits));
        }
        let part = |(index, bits): (usize, &[Bit])| {
            self.boolean(&format!("{name}_part{index}"), gate(&Bus(bits.into())))
        };
        let parts = bits.0.chunks(MAX_GATE_INPUTS).enumerate().map(part).collect();
        self.reduce(name, &parts, gate)
    }

    /// a + b, in the width of `a`. Each segment adds alone, and then takes the carry that reaches it.
    fn wide_add(&mut self, name: &str, a: &Bus, b: &Bus, chains: Chains) -> Bus {
        let parts = adder_segments(a.width(), chains);
        if parts.len() == 1 {
            return self.add(name, a.width(), a, b, Bit::ZERO);
        }
        let (mut sums, mut makes, mut passes) = (Vec::new(), Bus::default(), Bus::default());
        for (index, part) in parts.into_iter().enumerate() {
            let width = part.len() as u32;
            let sum = self.add(
                &format!("{name}_alone{index}"),
                width + 1,
                &a.slice(part.clone()),
                &b.slice(part),
                Bit::ZERO,
            );
            makes = makes.concat(sum.top());
            passes = passes.concat(
                self.boolean(&format!("{name}_passes{index}"), sum.resized(width).equals(-1)),
            );
            sums.push(sum.resized(width));
        }
        let either = self.bitwise(&format!("{name}_makes_or_passes"), Gate::Or, &makes, &passes);
        let rippled =
            self.add(&format!("{name}_rippled"), makes.width(), &either, &makes, Bit::ZERO);
        let carries = self.bitwise(&format!("{name}_carries"), Gate::Xor, &rippled, &passes);
        let carries = Bus::from(Bit::ZERO).concat(carries.without_low(1));
        let finish = |(index, (sum, carry)): (usize, (Bus, Bit))| {
            self.add(&format!("{name}{index}"), sum.width(), &sum, &Bus::default(), carry).0
        };
        sums.into_iter().zip(carries.0).enumerate().flat_map(finish).collect()
    }

    /// The whole sum of two's complement `terms` of one width, and of fewer `carries` than terms.
    pub fn total(&mut self, name: &str, terms: &[Bus], carries: &[Bit], chains: Chains) -> Bus {
        let (width, growth) = (terms[0].width(), terms.len().next_power_of_two().ilog2());
        if growth == 0 || width + growth <= chains.uncut {
            return self.tree(name, terms.to_vec(), true, carries);
        }
        // Each column has a tree of its own, and what spills from them is added once.
        let (mut kept, mut spilt) = (Bus::default(), Bus::default());
        let columns = segments(width, chains.segment);
        for (index, column) in columns.iter().enumerate() {
            let (is_top, carries) = (column.end == width, if index == 0 { carries } else { &[] });
            let parts = terms.iter().map(|term| term.slice(column.clone())).collect();
            let sum = self.tree(&format!("{name}_column{index}"), parts, is_top, carries);
            let own_bits = if is_top { sum.width() } else { column.len() as u32 };
            kept = kept.concat(sum.resized(own_bits));
            spilt = spilt.resized(column.end).concat(sum.without_low(own_bits));
        }
        let first = columns[0].end;
        kept.resized(first).concat(self.wide_add(
            name,
            &kept.without_low(first),
            &spilt.without_low(first),
            chains,
        ))
    }

    fn tree(&mut self, name: &str, mut terms: Vec<Bus>, signed: bool, carries: &[Bit]) -> Bus {
        let mut carries = carries.iter().copied();
        let mut span = 1;
        while terms.len() > 1 {
            span *= 2;
            let width = terms[0].width() + 1;
            let join = |(index, pair): (usize, &[Bus])| match pair {
                [a, b] => {
                    let name = if terms.len() == 2 {
                        name.into()
                    } else {
                        format!("{name}_of{span}_{index}")
                    };
                    let carry = carries.next().unwrap_or(Bit::ZERO);
                    self.add(
                        &name,
                        width,
                        &a.extended(width, signed),
                        &b.extended(width, signed),
                        carry,
                    )
                }
                odd => odd[0].extended(width, signed),
            };
            terms = terms.chunks(2).enumerate().map(join).collect();
        }
        terms.remove(0)
    }

    /// The running sum after each `term`, in its width. It starts again unless `continues` is set, and
    /// stands still unless `enable` is.
    pub fn accumulate(
        &mut self,
        name: &str,
        term: &Bus,
        continues: Bit,
        enable: Bit,
        chains: Chains,
    ) -> Bus {
        let parts = segments(term.width(), chains.segment);
        let (count, is_skewed) = (parts.len(), parts.len() <= MAX_SKEWED_SEGMENTS);
        // Each segment but the last keeps its carry out above its bits.
        let declare = |m: &mut Self, index: usize| {
            m.register(
                &numbered(name, index, count),
                parts[index].len() as u32 + u32::from(index + 1 < count),
            )
        };
        let mut declared = (0..count)
            .filter(|_| !is_skewed)
            .map(|index| declare(self, index))
            .collect::<Vec<_>>()
            .into_iter();
        let (mut sum, mut waiting, mut carry) = (Bus::default(), Bus::default(), Bit::ZERO);
        for (index, part) in parts.iter().enumerate() {
            let register = declared.next().unwrap_or_else(|| declare(self, index));
            let (name, held, part) =
                (numbered(name, index, count), register.held.clone(), term.slice(part.clone()));
            let added = self.add(
                &format!("{name}_added"),
                held.width(),
                &held.resized(part.width()),
                &part,
                carry,
            );
            let next = self.mux(&format!("{name}_next"), continues, &added, &part);
            // A longer segment meets the clock only because its choice shares the adder's cells.
            if part.width() > self.technology.chains.segment {
                self.merge_into_adder(&next);
            }
            let after = self.update(register, &next, Controls { reset: Bit::ZERO, enable });
            // A skewed segment takes this term's carry, a cycle late. Otherwise it takes the last term's.
            carry = if is_skewed { after.top() } else { held.top() };
            sum = sum.concat(after.resized(part.width()));
            waiting = waiting.resized(sum.width()).concat(after.without_low(part.width()));
        }
        if is_skewed {
            return sum;
        }
        let first = parts[0].end;
        let upper = self.wide_add(
            &format!("{name}_whole"),
            &sum.without_low(first),
            &waiting.without_low(first),
            chains,
        );
        sum.resized(first).concat(upper)
    }

    /// Whether `raised` has been set since the last beat that did not continue.
    pub fn sticky(&mut self, name: &str, raised: BoolExpr, continues: Bit, enable: Bit) -> Bit {
        if raised == false.into() {
            return Bit::ZERO;
        }
        let register = self.register(&format!("{name}_before"), 1);
        let now = self.boolean(name, raised | continues & register.held.bit(0));
        self.update(register, &now.into(), Controls { reset: Bit::ZERO, enable });
        now
    }
}
