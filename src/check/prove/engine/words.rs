//! Arithmetic on words of Boolean functions. Two operands have one width, unless it says otherwise.

use super::{Bit, Logic, Word};

/// A constant in two's complement.
pub(crate) fn constant(value: i64, width: usize) -> Word {
    wide_constant(value.into(), width)
}

pub(crate) fn wide_constant(value: i128, width: usize) -> Word {
    (0..width).map(|place| (value >> place.min(127) & 1 == 1).into()).collect()
}

/// The value of a word of up to 128 bits, if it is constant.
pub(crate) fn value_of(word: &[Bit]) -> Option<u128> {
    word.iter().rev().try_fold(0, |value, bit| Some(value << 1 | u128::from(bit.value()?)))
}

/// Cut or extended to `width`.
pub(crate) fn extended(word: &[Bit], width: usize, is_signed: bool) -> Word {
    let fill = word.last().filter(|_| is_signed).unwrap_or(&Bit::ZERO);
    word.iter().chain(std::iter::repeat(fill)).take(width).copied().collect()
}

fn pairs<'a>(a: &'a [Bit], b: &'a [Bit]) -> impl Iterator<Item = (Bit, Bit)> + 'a {
    assert_eq!(a.len(), b.len());
    a.iter().copied().zip(b.iter().copied())
}

impl Logic {
    pub fn choose(&self, select: Bit, set: &[Bit], clear: &[Bit]) -> Word {
        pairs(set, clear).map(|(set, clear)| self.pick(select, set, clear)).collect()
    }

    pub fn equal(&self, a: &[Bit], b: &[Bit]) -> Bit {
        self.all(pairs(a, b).map(|(a, b)| !self.xor(a, b)))
    }

    pub fn is_zero(&self, word: &[Bit]) -> Bit {
        !self.any(word.iter().copied())
    }

    fn add_with(&self, a: &[Bit], b: &[Bit], inverts: bool) -> Word {
        let mut carry = inverts.into();
        let column = |(a, b): (Bit, Bit)| {
            let differs = self.xor(a, b.flipped_if(inverts));
            let sum = self.xor(differs, carry);
            carry = self.or(self.and(differs, carry), self.and(a, b.flipped_if(inverts)));
            sum
        };
        pairs(a, b).map(column).collect()
    }

    pub fn add(&self, a: &[Bit], b: &[Bit]) -> Word {
        self.add_with(a, b, false)
    }

    pub fn subtract(&self, a: &[Bit], b: &[Bit]) -> Word {
        self.add_with(a, b, true)
    }

    pub fn negated_if(&self, is_negated: Bit, word: &[Bit]) -> Word {
        self.choose(is_negated, &self.subtract(&constant(0, word.len()), word), word)
    }

    pub fn multiply(&self, a: &[Bit], b: &[Bit]) -> Word {
        let zero = constant(0, a.len());
        b.iter().enumerate().fold(zero.clone(), |sum, (place, &bit)| {
            let row = [&zero[..place], &a[..a.len() - place]].concat();
            self.add(&sum, &self.choose(bit, &row, &zero))
        })
    }

    /// The operands may have any widths.
    pub fn less(&self, a: &[Bit], b: &[Bit], is_signed: bool) -> Bit {
        let width = a.len().max(b.len()) + 1;
        self.subtract(&extended(a, width, is_signed), &extended(b, width, is_signed))[width - 1]
    }

    /// Whether the signed `word` is from `low` to `high`.
    pub fn is_between(&self, word: &[Bit], low: i64, high: i64) -> Bit {
        let [low, high] = [low, high].map(|end| constant(end, 64));
        !self.or(self.less(word, &low, true), self.less(&high, word, true))
    }

    /// Shifts by an unsigned `amount` of any width.
    pub fn shift_right(&self, word: &[Bit], amount: &[Bit], fill: Bit) -> Word {
        amount.iter().enumerate().fold(word.to_vec(), |word, (layer, &bit)| {
            let kept = word.iter().skip(1 << layer.min(30)).copied();
            let moved: Word = kept.chain(std::iter::repeat(fill)).take(word.len()).collect();
            self.choose(bit, &moved, &word)
        })
    }

    pub fn shift_left(&self, word: &[Bit], amount: &[Bit]) -> Word {
        let reversed = |word: &[Bit]| word.iter().rev().copied().collect::<Word>();
        reversed(&self.shift_right(&reversed(word), amount, Bit::ZERO))
    }

    /// The word at `address`, or anything if there is none. `words` is not empty.
    pub fn look_up(&self, address: &[Bit], mut words: Vec<Word>) -> Word {
        let anything = self.free(words[0].len());
        // Constant bits go first, so that no gates are made for the words that they rule out.
        let is_whole = words.len() == 1 << address.len().min(31);
        let is_settled = |bit: &Bit| is_whole && bit.value().is_some();
        if address.iter().any(is_settled) {
            let agrees = |at: usize, (place, bit): (usize, &Bit)| {
                bit.value().is_none_or(|value| value == (at >> place & 1 == 1))
            };
            let is_kept =
                |(at, _): &(usize, Word)| address.iter().enumerate().all(|bit| agrees(*at, bit));
            words = words.into_iter().enumerate().filter(is_kept).map(|(_, word)| word).collect();
        }
        for &bit in address.iter().filter(|bit| !is_settled(bit)) {
            let choose =
                |pair: &[Word]| self.choose(bit, pair.get(1).unwrap_or(&anything), &pair[0]);
            words = words.chunks(2).map(choose).collect();
        }
        words.swap_remove(0)
    }
}
