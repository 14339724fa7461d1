//! Adds single cells of logic and arithmetic to a module. Constant operands leave no cell behind.

use super::cell::{Cell, CellKind};
use super::{Bit, BoolExpr, Bus, Gate, Module};
use crate::design::technology::Technology;

impl Module {
    pub fn boolean(&mut self, name: &str, test: impl Into<BoolExpr>) -> Bit {
        match test.into() {
            BoolExpr::Bit(bit) => bit,
            test => self.push(name, 1, CellKind::Boolean(test)).bit(0),
        }
    }

    /// A cell for the columns from the lowest to the highest that `known` cannot give outright.
    pub(super) fn columns(
        &mut self,
        name: &str,
        known: Vec<Option<Bit>>,
        kind: impl FnOnce(std::ops::Range<u32>) -> CellKind,
    ) -> Bus {
        let start = known.iter().position(Option::is_none).unwrap_or(0);
        let end = known.iter().rposition(Option::is_none).map_or(0, |last| last + 1);
        let computed = self.push(name, (end - start) as u32, kind(start as u32..end as u32));
        let column =
            |(index, bit): (usize, &Option<Bit>)| bit.unwrap_or_else(|| computed.0[index - start]);
        known.iter().enumerate().map(column).collect()
    }

    pub fn not(&mut self, name: &str, a: &Bus) -> Bus {
        let known = a.bits().map(|bit| plain_bit(!bit)).collect();
        self.columns(name, known, |range| CellKind::Not(a.slice(range)))
    }

    /// The narrower operand is zero-extended.
    pub fn bitwise(&mut self, name: &str, gate: Gate, a: &Bus, b: &Bus) -> Bus {
        let width = a.width().max(b.width());
        let (a, b) = (a.resized(width), b.resized(width));
        let known = a
            .bits()
            .zip(b.bits())
            .map(|(a, b)| plain_bit(BoolExpr::gate(gate, a.into(), b.into())));
        self.columns(name, known.collect(), |range| {
            CellKind::Bitwise(gate, a.slice(range.clone()), b.slice(range))
        })
    }

    /// `value` where `keep` is set, else zero.
    pub fn masked(&mut self, name: &str, value: &Bus, keep: Bit) -> Bus {
        self.bitwise(name, Gate::And, value, &keep.repeat(value.width()))
    }

    /// `value`, inverted where `flip` is set.
    pub fn flipped(&mut self, name: &str, value: &Bus, flip: Bit) -> Bus {
        match flip {
            Bit::ONE => self.not(name, value),
            _ => self.bitwise(name, Gate::Xor, value, &flip.repeat(value.width())),
        }
    }

    /// The narrower operand is zero-extended.
    pub fn mux(&mut self, name: &str, select: Bit, set: &Bus, clear: &Bus) -> Bus {
        let width = set.width().max(clear.width());
        let (set, clear) = (set.resized(width), clear.resized(width));
        let known = set.bits().zip(clear.bits()).map(|pair| match (select, pair) {
            (Bit::ONE, (set, _)) => Some(set),
            (Bit::ZERO, (_, clear)) => Some(clear),
            (_, (Bit::ONE, Bit::ZERO)) => Some(select),
            (_, (set, clear)) => (set == clear).then_some(set),
        });
        let kind = |range: std::ops::Range<u32>| CellKind::Mux {
            select,
            set: set.slice(range.clone()),
            clear: clear.slice(range),
        };
        self.columns(name, known.collect(), kind)
    }

    /// The value whose bit is set, of which there must be just one, as gates. The values have one width.
    pub fn one_of(&mut self, name: &str, mut choices: Vec<(Bit, Bus)>) -> Bus {
        choices.retain(|choice| choice.0 != Bit::ZERO);
        match choices.iter().find(|choice| choice.0 == Bit::ONE || choices.len() == 1) {
            Some((_, only)) => only.clone(),
            None => self.push(name, choices[0].1.width(), CellKind::OneOf(choices)),
        }
    }

    /// `constant` where `select` is set, else `value`. A choice would become the next register's
    /// reset, which place and route may put on a slow global net.
    pub fn overridden(&mut self, name: &str, select: Bit, constant: &Bus, value: &Bus) -> Bus {
        let is_kept = self.boolean(&format!("{name}_is_kept"), !select);
        self.one_of(name, vec![(select, constant.clone()), (is_kept, value.clone())])
    }

    /// The sum of any number of terms in `width` bits, for a synthesiser to make one tree of. A
    /// term's flag says that it is signed.
    pub fn add_all(&mut self, name: &str, width: u32, terms: Vec<(Bus, bool)>) -> Bus {
        // A sign bit weighs as its inverse does, less a constant. So none need be extended.
        let mut constant = 0;
        let unsigned = |(index, (term, signed)): (usize, (Bus, bool))| {
            if !signed || term.width() >= width {
                return term.resized(width);
            }
            constant -= 1i64 << (term.width() - 1);
            let is_positive = self.boolean(&format!("{name}_term{index}_is_positive"), !term.top());
            term.resized(term.width() - 1).concat(is_positive).resized(width)
        };
        let mut terms: Vec<Bus> = terms.into_iter().enumerate().map(unsigned).collect();
        terms.push(Bus::constant(constant, width));
        self.push(name, width, CellKind::Sum(terms))
    }

    /// a + b + carry in `width` bits. Narrower operands are zero-extended.
    pub fn add(&mut self, name: &str, width: u32, a: &Bus, b: &Bus, carry: Bit) -> Bus {
        let (a, b) = (a.resized(width), b.resized(width));
        if a == b {
            return Bus::from(carry).concat(a).resized(width);
        }
        // Where both have one sign bit, it is the carry. nextpnr may never route a cell that adds a net to itself.
        let differing = a
            .bits()
            .zip(b.bits())
            .collect::<Vec<_>>()
            .iter()
            .rposition(|(a, b)| a != b)
            .map_or(0, |top| top as u32 + 1);
        if differing < width && matches!(a.bit(differing), Bit::Output { .. }) {
            let low =
                self.add(name, differing + 1, &a.resized(differing), &b.resized(differing), carry);
            return low.concat(a.slice(differing..width - 1));
        }
        let uncarried = a.bits().zip(b.bits()).map_while(|pair| match (carry, pair) {
            (Bit::ZERO, (Bit::ZERO, bit) | (bit, Bit::ZERO)) => Some(bit),
            _ => None,
        });
        let low: Bus = uncarried.collect();
        let (a, b) = (a.without_low(low.width()), b.without_low(low.width()));
        low.concat(self.push(name, a.width(), CellKind::Add { a, b, carry }))
    }

    /// Says that the gate or choice which gave `value` has only one input that is not its adder's, and
    /// that nothing else reads that adder. Some chips then put both in one cell.
    pub fn merge_into_adder(&mut self, value: &Bus) {
        let last = self.cells.len() - 1;
        let is_last =
            value.bits().any(|bit| matches!(bit, Bit::Output { cell, .. } if cell == last));
        if let [.., Cell { kind: CellKind::Add { .. }, .. }, gate] = &mut self.cells[..]
            && is_last
            && matches!(gate.kind, CellKind::Bitwise(..) | CellKind::Mux { .. })
            && self.technology.costs.has_spare_adder_input
        {
            gate.host = Some(last - 1);
        }
    }

    /// Says that the last cell, if it is an inverter, lies between a register and a carry chain, and so
    /// takes time. A long chain is left as it is, as a stage for its inverter would cost more than it gains.
    pub fn keep_inverter_apart(&mut self) {
        let Technology { delays, costs, .. } = self.technology;
        let cell = self.last_cell();
        let fits = delays.lut + delays.of_adder(cell.width + 1) <= delays.period(0);
        cell.stands_alone =
            costs.has_spare_adder_input && fits && matches!(cell.kind, CellKind::Not(_));
    }

    /// Half of the two's complement `twice`, rounded down, times one less than the two-bit `digit`.
    /// For -1 it is inverted, and so one less again.
    pub fn multiple(&mut self, name: &str, twice: &Bus, digit: &Bus) -> Bus {
        self.push(
            name,
            twice.width(),
            CellKind::Multiple { twice: twice.clone(), digit: digit.clone() },
        )
    }

    /// Unsigned a > b, of equal widths.
    pub fn greater(&mut self, name: &str, a: &Bus, b: &Bus) -> Bit {
        self.push(name, 1, CellKind::Greater(a.clone(), b.clone())).bit(0)
    }

    /// The whole product. `b` is unsigned.
    pub fn multiply(&mut self, name: &str, a: &Bus, a_signed: bool, b: &Bus) -> Bus {
        let zeros = a.bits().take_while(|&bit| bit == Bit::ZERO).count() as u32;
        if zeros == a.width() || b.bits().all(|bit| bit == Bit::ZERO) {
            return Bit::ZERO.repeat(a.width() + b.width());
        }
        let a = a.without_low(zeros);
        self.push(name, a.width() + b.width(), CellKind::Multiply { a, a_signed, b: b.clone() })
            .shifted_left(zeros)
    }
}

fn plain_bit(test: BoolExpr) -> Option<Bit> {
    if let BoolExpr::Bit(bit) = test { Some(bit) } else { None }
}
