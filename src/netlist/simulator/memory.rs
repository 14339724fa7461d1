//! What each clocked cell does at a rising edge.

use super::operand::{Operand, Source};
use fastrand::Rng;
use std::collections::VecDeque;
use std::rc::Rc;

pub(super) enum Memory {
    /// One register, or the last of several in a row.
    Register {
        next: Operand,
        reset: Source,
        enable: Source,
        /// The limbs of the registers before the last, the oldest first.
        line: VecDeque<u64>,
    },
    /// A ROM with a clocked read.
    Rom { address: Operand, enable: Source, contents: Rc<[u64]> },
    Ram {
        write: Source,
        write_address: Operand,
        x: Operand,
        read: Source,
        read_address: Operand,
        contents: Vec<u64>,
    },
}

impl Memory {
    /// Whether its output can change at an edge when no input has changed since the edge before.
    pub fn has_hidden_state(&self) -> bool {
        match self {
            Self::Register { line, .. } => !line.is_empty(),
            Self::Rom { .. } => false,
            Self::Ram { .. } => true,
        }
    }

    /// Gives a pipeline register, or a ROM's, what it would hold after a long run on the present
    /// inputs. Whatever a reset should clear, and any RAM, keeps its random contents.
    pub fn settle(&mut self, words: &[u64], limbs: &mut [u64], random: &mut Rng) {
        match self {
            Self::Register { next, reset: Source::Constant(false), line, .. } => {
                let settled = (0..limbs.len()).map(|index| next.limb(index, words)).cycle();
                line.iter_mut().chain(limbs).zip(settled).for_each(|(limb, value)| *limb = value);
            }
            Self::Rom { .. } => self.clock(words, limbs, random),
            Self::Register { .. } | Self::Ram { .. } => {}
        }
    }

    /// Takes `limbs` from the output before the edge to the output after it. A read that hardware
    /// leaves undefined gives random bits.
    pub fn clock(&mut self, words: &[u64], limbs: &mut [u64], random: &mut Rng) {
        match self {
            Self::Register { reset, line, .. } if reset.is_set(words) => {
                line.iter_mut().chain(limbs).for_each(|limb| *limb = 0)
            }
            Self::Register { next, enable, line, .. } if enable.is_set(words) => {
                for (index, limb) in limbs.iter_mut().enumerate() {
                    let newest = next.limb(index, words);
                    *limb = line.pop_front().inspect(|_| line.push_back(newest)).unwrap_or(newest);
                }
            }
            Self::Rom { address, enable, contents } if enable.is_set(words) => {
                let word = contents.get(address.limb(0, words) as usize);
                limbs[0] = word.copied().unwrap_or_else(|| random.u64(..));
            }
            Self::Register { .. } | Self::Rom { .. } => {}
            Self::Ram { write, write_address, x, read, read_address, contents } => {
                let start = |address: &Operand| address.limb(0, words) as usize * x.limb_count();
                let written = write.is_set(words).then(|| start(write_address));
                match read.is_set(words).then(|| start(read_address)) {
                    Some(from) if Some(from) == written => limbs.fill_with(|| random.u64(..)),
                    Some(from) => limbs.copy_from_slice(&contents[from..from + x.limb_count()]),
                    None => {}
                }
                if let Some(to) = written {
                    (0..x.limb_count())
                        .for_each(|index| contents[to + index] = x.limb(index, words));
                }
            }
        }
    }
}
