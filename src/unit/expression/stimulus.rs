//! The operations that an expression or kernel is tried on.

use super::Expression;
use crate::unit::driver::Distribution;
use crate::unit::{EVERY_INPUT, Played, Stimulus, StimulusDriver};

/// The operations that mix different corners.
const MIXED_CORNERS: u64 = 1000;
/// A long interval gets fewer of those, and shorter sums, so that each part takes about this many cycles.
const MAX_CYCLES: u64 = 1 << 21;

impl Expression {
    /// As many of `wanted` operations as there is time for.
    fn affordable(&self, wanted: u64) -> u64 {
        wanted.min(MAX_CYCLES / u64::from(self.interval.unwrap_or(1)))
    }
    pub(super) fn push_beat(
        &self,
        operation: &mut Vec<u32>,
        is_last: bool,
        values: impl Iterator<Item = u128>,
    ) {
        operation.extend(self.signature.has_beats().then_some(u32::from(is_last)));
        let ports = self.data_ports().iter().flat_map(|port| (0..port.lanes).map(move |_| port));
        operation.extend(ports.zip(values).flat_map(|(port, value)| port.limbs_for(value)));
    }

    /// Plays the same inputs `count` times, as one sum.
    fn play(&self, driver: &mut StimulusDriver, values: &[u128], count: u64) -> Played {
        let mut operation = Vec::new();
        (1..=count)
            .for_each(|beat| self.push_beat(&mut operation, beat == count, values.iter().copied()));
        driver.play(&operation)
    }

    fn random_inputs(
        &self,
        driver: &mut StimulusDriver,
        distribution: Distribution,
        is_in_range: bool,
    ) -> Vec<u128> {
        let checker = driver.random.choice(&self.checkers).filter(|_| is_in_range);
        let value = |(index, input): (usize, &crate::graph::Input)| match (distribution, checker) {
            (Distribution::Near { centre, reach }, Some(checker)) => {
                let log = driver.log_near(centre, reach);
                checker.draw(&driver.fitted.model, index, log, &mut driver.random)
            }
            _ => driver.random_value(input.ty, distribution),
        };
        let mut values = Vec::from_iter(self.program.graph.inputs.iter().enumerate().map(value));
        // With many inputs, nearly every operation would have some code that makes it invalid.
        let refused = &self.annotated(driver.fitted.design()).refused;
        for (&input, codes) in
            refused.iter().filter(|(_, codes)| is_in_range && codes.contains(&false))
        {
            while codes[values[input] as usize] {
                values[input] = driver.random.usize(..codes.len()) as u128;
            }
        }
        values
    }
}

impl Stimulus for Expression {
    fn corners(&self, driver: &mut StimulusDriver) -> Played {
        let corners = Vec::from_iter(
            self.program.graph.inputs.iter().map(|input| driver.corner_values(input.ty)),
        );
        for turn in 0..corners.iter().map(Vec::len).max().unwrap_or(1) {
            self.play(driver, &Vec::from_iter(corners.iter().map(|own| own[turn % own.len()])), 1)?;
        }
        for _ in 0..if corners.len() > 1 { self.affordable(MIXED_CORNERS) } else { 0 } {
            let values =
                Vec::from_iter(corners.iter().map(|own| own[driver.random.usize(..own.len())]));
            self.play(driver, &values, 1)?;
        }
        Ok(())
    }

    fn sweep(&self, driver: &mut StimulusDriver, _: bool) -> Played<Option<String>> {
        const MAX_TERMS: u64 = 1 << 14;
        let space = || self.assumptions.input_space(&self.program.graph);
        if let Some(space) = self.has_exhaustive_bound().then(space).flatten()
            && self.affordable(space.len() as u64) == space.len() as u64
        {
            for index in 0..space.len() {
                self.play(driver, &Vec::from_iter(space.combination(index)), 1)?;
            }
            return Ok(Some(format!("{EVERY_INPUT} in the ranges")));
        }
        if !self.signature.has_beats() {
            return Ok(None);
        }
        let count = self.affordable(self.assumptions.term_limit().min(MAX_TERMS));
        for turn in 0..8 {
            let distribution = driver.distribution();
            let values = self.random_inputs(driver, distribution, turn % 2 == 0);
            self.play(driver, &values, count)?;
        }
        Ok(Some(format!("the corners, and sums of {count} terms")))
    }

    /// An error builds up where the inputs dwell or swing, and not where they are noise. So the run is in
    /// stretches, and most of them take turns between two sets of inputs.
    fn bounded_run(&self, driver: &mut StimulusDriver, count: u64) -> Played {
        const STRETCHES: u64 = 16;
        let Some(checker) = self.checkers.last() else { return Ok(()) };
        let near = Distribution::Near { centre: 0, reach: 1 << driver.design().base().precision() };
        let length = self.affordable(count).div_ceil(STRETCHES);
        for stretch in 0..STRETCHES {
            let mut levels = [(); 2].map(|()| self.random_inputs(driver, near, true));
            for input in (0..levels[0].len()).filter(|_| stretch % 2 == 1) {
                let is_high = driver.random.bool();
                for (level, is_high) in levels.iter_mut().zip([is_high, !is_high]) {
                    let end = checker.end(&driver.fitted.model, input, is_high);
                    level[input] = end.unwrap_or(level[input]);
                }
            }
            let period = 1 << driver.random.u32(..=length.max(1).ilog2());
            for time in 0..length {
                let turn = (time / period % 2) as usize;
                if stretch % 4 == 0 {
                    levels[turn] = self.random_inputs(driver, near, true);
                }
                self.play(driver, &levels[turn], 1)?;
            }
        }
        Ok(())
    }

    fn draw(&self, driver: &mut StimulusDriver, operation: &mut Vec<u32>) {
        // A bound is put to the test only by inputs in its ranges.
        let (distribution, is_in_range) = (driver.distribution(), driver.random.u8(..3) > 0);
        let max_beats = if self.signature.has_beats() { 1 << driver.random.u32(..4) } else { 1 };
        for left in (0..driver.random.u32(1..=max_beats)).rev() {
            let values = self.random_inputs(driver, distribution, is_in_range);
            self.push_beat(operation, left == 0, values.into_iter());
        }
    }
}
