//! A bus as the simulator reads it: a few shifts and masks of the 64-bit words that hold all values.

/// Where one bit of a flattened circuit comes from.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Constant(bool),
    /// The number of a bit in the simulator's words.
    Stored(usize),
}

/// Neighbouring bits of one word, or one bit that is repeated.
struct Run {
    word: usize,
    shift: u32,
    mask: u64,
    /// It has a bit set for each place that the run is copied to, so a product puts it there.
    places: u64,
}

/// Up to 64 bits of a bus.
#[derive(Default)]
struct Limb {
    constant: u64,
    runs: Vec<Run>,
}

/// Nearly every bus has one limb, so the lowest is held in place.
pub(super) struct Operand {
    lowest: Limb,
    higher: Vec<Limb>,
}

impl Source {
    pub fn is_set(self, words: &[u64]) -> bool {
        match self {
            Self::Constant(is_set) => is_set,
            Self::Stored(bit) => words[bit / 64] >> (bit % 64) & 1 == 1,
        }
    }
}

impl Limb {
    fn push(&mut self, place: u32, source: Source) {
        let (word, shift) = match source {
            Source::Constant(is_set) => return self.constant |= u64::from(is_set) << place,
            Source::Stored(bit) => (bit / 64, bit as u32 % 64),
        };
        if let Some(run) = self.runs.last_mut().filter(|run| run.word == word) {
            let length = run.mask.count_ones();
            if shift == run.shift + length
                && Some(run.places) == (1u64 << place).checked_shr(length)
            {
                return run.mask = run.mask << 1 | 1;
            }
            if shift == run.shift && length == 1 {
                return run.places |= 1 << place;
            }
        }
        self.runs.push(Run { word, shift, mask: 1, places: 1 << place });
    }
}

impl Operand {
    /// The lowest bit comes first.
    pub fn new(sources: impl Iterator<Item = Source>) -> Self {
        let mut operand = Self { lowest: Limb::default(), higher: Vec::new() };
        for (index, source) in sources.enumerate() {
            operand.higher.resize_with(index / 64, Limb::default);
            let limb = operand.higher.last_mut().unwrap_or(&mut operand.lowest);
            limb.push(index as u32 % 64, source);
        }
        operand
    }

    pub fn limb_count(&self) -> usize {
        1 + self.higher.len()
    }

    /// Limbs past the top are zero.
    pub fn limb(&self, index: usize, words: &[u64]) -> u64 {
        let limb = if index == 0 { Some(&self.lowest) } else { self.higher.get(index - 1) };
        let Some(Limb { constant, runs }) = limb else { return 0 };
        let placed = |run: &Run| (words[run.word] >> run.shift & run.mask) * run.places;
        runs.iter().fold(*constant, |limb, run| limb | placed(run))
    }

    /// The words that it reads.
    pub fn words(&self) -> impl Iterator<Item = usize> {
        let limbs = std::iter::once(&self.lowest).chain(&self.higher);
        limbs.flat_map(|limb| &limb.runs).map(|run| run.word)
    }
}
