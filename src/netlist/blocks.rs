//! Small circuits made of several cells, so that registers can go between their layers.

use super::{Bit, Bus, Module};

impl Module {
    /// The top `kept` bits of `value`, after a shift left by `stride` × `amount`. The long shifts come
    /// first, since fewer bits matter after each.
    pub fn shift_left(
        &mut self,
        name: &str,
        value: &Bus,
        amount: &Bus,
        stride: u32,
        kept: u32,
    ) -> Bus {
        let mut value = value.clone();
        for layer in (0..amount.width()).rev() {
            let places = stride << layer;
            let unreachable = value.width().saturating_sub(kept + places - stride);
            let moved = value.shifted_left(places).resized(value.width()).without_low(unreachable);
            let name = format!("{name}_by{places}");
            value = self.mux(&name, amount.bit(layer), &moved, &value.without_low(unreachable));
        }
        value.without_low(value.width() - kept)
    }

    /// `value` shifted right by the unsigned `amount`.
    pub fn shift_right(&mut self, name: &str, value: &Bus, amount: &Bus) -> Bus {
        let reversed =
            self.shift_left(name, &value.bits().rev().collect(), amount, 1, value.width());
        reversed.bits().rev().collect()
    }

    /// An arithmetic shift to the right. The short shifts come first, which keeps a narrow value narrow.
    pub fn shift_right_signed(&mut self, name: &str, value: &Bus, amount: &Bus) -> Bus {
        (0..amount.width()).fold(value.clone(), |value, layer| {
            let moved = value.extended(value.width() + (1 << layer), true).without_low(1 << layer);
            self.mux(&format!("{name}_by{}", 1 << layer), amount.bit(layer), &moved, &value)
        })
    }

    /// The magnitude of a two's complement `value` that is not the least, in one bit fewer.
    pub fn magnitude(&mut self, name: &str, value: &Bus) -> Bus {
        let (negative, width) = (value.top(), value.width() - 1);
        if !self.technology.costs.has_spare_adder_input {
            let inverted =
                self.flipped(&format!("{name}_less_one"), &value.resized(width), negative);
            return self.add(name, width, &inverted, &Bus::default(), negative);
        }
        // -v = ~(v - 1).
        let less_one =
            self.add(&format!("inverted_{name}"), width, value, &negative.repeat(width), Bit::ZERO);
        let magnitude = self.flipped(name, &less_one, negative);
        self.merge_into_adder(&magnitude);
        magnitude
    }

    /// The index of the highest set bit, or 0 if there is none.
    pub fn leading_one(&mut self, name: &str, value: &Bus) -> Bus {
        if value.width() <= 2 {
            return value.without_low(1);
        }
        if value.width() <= 4 {
            let value = value.resized(4);
            let odd =
                self.boolean(&format!("{name}_odd"), value.bit(3) | !value.bit(2) & value.bit(1));
            return Bus::from(odd)
                .concat(self.boolean(&format!("{name}_up"), value.bit(3) | value.bit(2)));
        }
        let half = value.width().next_power_of_two() / 2;
        let upper = value.without_low(half);
        let in_upper = self.boolean(&format!("{name}_up"), !upper.is_zero());
        let high = self.leading_one(&format!("{name}_h"), &upper);
        let low = self.leading_one(&format!("{name}_l"), &value.resized(half));
        self.mux(name, in_upper, &high, &low).concat(in_upper)
    }

    /// How many of 2^n - 1 bits are set.
    pub fn count_ones(&mut self, name: &str, bits: &Bus) -> Bus {
        match bits.0[..] {
            [] | [_] => bits.clone(),
            [a, b, c] => {
                let odd = self.boolean(&format!("{name}_odd"), a ^ b ^ c);
                Bus::from(odd).concat(self.boolean(&format!("{name}_two"), a & b | c & (a | b)))
            }
            _ => {
                let half = bits.width() / 2;
                let low = self.count_ones(&format!("{name}_l"), &bits.resized(half));
                let high = self.count_ones(&format!("{name}_h"), &bits.slice(half..2 * half));
                self.add(name, low.width() + 1, &low, &high, bits.top())
            }
        }
    }

    /// The sum, in at most `width` bits, as a tree that joins the narrowest terms first. A term's
    /// flag says that it is signed; if one is, so is the sum.
    pub fn sum(&mut self, name: &str, width: u32, mut terms: Vec<(Bus, bool)>) -> (Bus, bool) {
        if !self.technology.costs.has_carry_chains && terms.len() > 2 {
            let signed = terms.iter().any(|term| term.1);
            return (self.add_all(name, width, terms), signed);
        }
        terms.sort_by_key(|(term, _)| term.width());
        let mut part = 0;
        while terms.len() > 1 {
            let pairs = terms.len() / 2;
            let odd = terms.split_off(2 * pairs);
            let join = |pair: &[(Bus, bool)]| {
                let signed = pair[0].1 || pair[1].1;
                let needed = |(term, own): &(Bus, bool)| term.width() + u32::from(signed && !own);
                let width = (needed(&pair[0]).max(needed(&pair[1])) + 1).min(width);
                let [a, b] =
                    [&pair[0], &pair[1]].map(|(term, signed)| term.extended(width, *signed));
                part += 1;
                let name =
                    if pairs + odd.len() == 1 { name.into() } else { format!("{name}_part{part}") };
                (self.add(&name, width, &a, &b, Bit::ZERO), signed)
            };
            terms = terms.chunks(2).map(join).collect::<Vec<_>>().into_iter().chain(odd).collect();
        }
        terms.pop().unwrap_or_default()
    }
}
