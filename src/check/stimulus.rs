//! What a design is fed: the user's vectors, corners, a sweep, then seeded random traffic.

use super::vectors::{Beat, Vectors};
use crate::hardware::Core;
use crate::unit::{EVERY_INPUT, Played, StimulusDriver, Stopped};
use fastrand::Rng;

/// Inputs of this many bits in all are tried in every combination.
const MAX_EXHAUSTED_BITS: u32 = 19;

/// A unit with memory first gets a run within its ranges, this many times shorter than the random traffic.
const BOUNDED_RUN_PART: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sweep {
    VectorsOnly,
    /// It plays only this many random operations.
    Sample(u32),
    Corners,
    Usual,
    Full,
}

pub(super) struct Plan<'a> {
    pub vectors: &'a Vectors,
    pub sweep: Sweep,
    pub random_cycles: u64,
    pub seed: u64,
}

/// The index of the beat that carries the first of the user's vectors.
pub(super) const FIRST_VECTOR: u64 = 1;

impl Plan<'_> {
    /// Emits a reset, the plan's beats, and enough idle ones to drain the pipeline. Says what was swept.
    pub fn play<E>(
        &self,
        core: &Core,
        mut emit: impl FnMut(Beat) -> Result<(), E>,
    ) -> Result<String, E> {
        let mut failure = None;
        let mut consumer =
            |beat: Beat| emit(beat).map_err(|error| failure = Some(error)).map_err(|()| Stopped);
        let swept = self.play_all(core, &mut consumer);
        swept.map_err(|Stopped| failure.expect("only the consumer stops it"))
    }

    fn play_all(&self, core: &Core, emit: &mut dyn FnMut(Beat) -> Played) -> Played<String> {
        let zeros = vec![0; core.signature.beat_length()];
        let idle = Beat { reset: false, valid: false, operands: &zeros };
        let drain = |emit: &mut dyn FnMut(Beat) -> Played| {
            (0..core.latency() + 2).try_for_each(|_| emit(idle))
        };
        emit(Beat { reset: true, ..idle })?;
        // Vectors run out alone, so that a fault that they show does not depend on what follows.
        if !self.vectors.is_empty() {
            self.vectors.beats().try_for_each(&mut *emit)?;
            drain(emit)?;
        }
        if self.sweep == Sweep::VectorsOnly {
            return Ok("nothing".into());
        }
        if let Sweep::Sample(operations) = self.sweep {
            self.sample(core, operations, emit)?;
            return drain(emit).map(|()| "nothing".into());
        }
        if !self.vectors.is_empty() && core.signature.has_beats() {
            // An operation that they leave open must not run into the corners.
            emit(Beat { valid: true, operands: &[&[1], &zeros[1..]].concat(), ..idle })?;
        }
        let swept = self.directed(core, emit)?;
        if core.unit().kind.has_memory() {
            emit(Beat { reset: true, ..idle })?;
            if self.sweep != Sweep::Corners {
                let count = self.random_cycles / u64::from(core.interval()) / BOUNDED_RUN_PART;
                let mut consumer =
                    |operands: &[u32]| emit(Beat { reset: false, valid: true, operands });
                let mut driver = StimulusDriver::new(&core.fitted, !self.seed, &mut consumer);
                core.unit().kind.bounded_run(&mut driver, count)?;
            }
        }
        self.traffic(core, emit)?;
        drain(emit)?;
        Ok(swept.unwrap_or("the corners".into()))
    }

    fn directed(
        &self,
        core: &Core,
        emit: &mut dyn FnMut(Beat) -> Played,
    ) -> Played<Option<String>> {
        let (kind, signature) = (&core.unit().kind, &core.signature);
        let mut consumer = |operation: &[u32]| {
            signature
                .beats(operation)
                .try_for_each(|operands| emit(Beat { reset: false, valid: true, operands }))
        };
        let mut driver = StimulusDriver::new(&core.fitted, self.seed, &mut consumer);
        kind.corners(&mut driver)?;
        let total_bits = signature.input_bits();
        if self.sweep == Sweep::Corners {
            return Ok(None);
        }
        if total_bits + core.interval().ilog2().saturating_sub(3) > MAX_EXHAUSTED_BITS
            || signature.has_beats()
            || kind.has_memory()
        {
            return kind.sweep(&mut driver, self.sweep == Sweep::Full);
        }
        let mut words = vec![0; signature.beat_length()];
        for mut all in 0..1u32 << total_bits {
            for (word, (.., width)) in words.iter_mut().zip(signature.limbs()) {
                (*word, all) = (all & ((1 << width) - 1), all >> width);
            }
            driver.play(&words)?;
        }
        Ok(Some(EVERY_INPUT.into()))
    }

    /// Random operations of up to three beats, with an idle interval after every fourth.
    fn sample(&self, core: &Core, operations: u32, emit: &mut dyn FnMut(Beat) -> Played) -> Played {
        let mut discard = |_: &[u32]| Ok(());
        let mut driver = StimulusDriver::new(&core.fitted, self.seed, &mut discard);
        for count in 1..=operations {
            let mut operation = Vec::new();
            core.unit().kind.draw(&mut driver, &mut operation);
            let beats = Vec::from_iter(core.signature.beats(&operation));
            for &operands in &beats[beats.len().saturating_sub(3)..] {
                emit(Beat { reset: false, valid: true, operands })?;
            }
            for _ in 0..if count % 4 == 0 { core.interval() } else { 0 } {
                emit(Beat { reset: false, valid: false, operands: beats[0] })?;
            }
        }
        Ok(())
    }

    /// Random operations, with bubbles and resets.
    fn traffic(&self, core: &Core, emit: &mut dyn FnMut(Beat) -> Played) -> Played {
        let mut discard = |_: &[u32]| Ok(());
        let mut driver = StimulusDriver::new(&core.fitted, self.seed.rotate_left(32), &mut discard);
        let (mut random, mut operation) = (Rng::with_seed(self.seed), Vec::new());
        let mut reset_odds = 64 * (core.latency() / core.interval() + 8);
        let interval = core.interval();
        let mut cycles = 0..self.random_cycles.div_ceil(interval.into());
        while !cycles.is_empty() {
            operation.clear();
            core.unit().kind.draw(&mut driver, &mut operation);
            for (operands, _) in core.signature.beats(&operation).zip(&mut cycles) {
                let beat = Beat {
                    reset: random.u32(..reset_odds) == 0,
                    valid: random.u8(..8) != 0,
                    operands,
                };
                if interval > 1 && (beat.reset || !beat.valid) {
                    // A bubble must be able to outlast an interval, and a reset to come in any phase.
                    (0..random.u32(..2 * interval))
                        .try_for_each(|_| emit(Beat { reset: false, valid: false, operands }))?;
                }
                if beat.reset && core.unit().kind.has_memory() {
                    // A NaN stays in a loop until a reset, and a long delay needs a long run.
                    reset_odds = 1 << random.u32(2..14);
                }
                emit(beat)?;
            }
        }
        Ok(())
    }
}
