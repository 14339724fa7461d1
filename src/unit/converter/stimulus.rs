//! The operands that a converter is tried on.

use crate::design::{Fixed, Float, Type};
use crate::model::Conversion;
use crate::unit::driver::{Played, StimulusDriver};

/// How far on each side of a power of two the corners go.
const NEAR: i64 = 16;

pub(super) fn corners(conversion: &Conversion, driver: &mut StimulusDriver) -> Played {
    let values = driver.corner_values(conversion.from);
    values.into_iter().try_for_each(|value| driver.play(&[value as u32]))?;
    match (conversion.from, conversion.to) {
        (Type::Fixed(fixed), _) | (_, Type::Fixed(fixed)) => {
            for place in -3..=i64::from(fixed.bits) + 1 {
                let bits = if conversion.to == Type::Word {
                    place.max(0) as u32
                } else {
                    index_bits(conversion)
                };
                (-NEAR..=NEAR).try_for_each(|offset| {
                    play_near(conversion, fixed, driver, place, offset, bits)
                })?;
            }
            Ok(())
        }
        // Every exponent, with the least and greatest fractions of every length.
        (Type::Float(float), _) => {
            let bits = float.fraction_bits();
            let fractions =
                || (0..bits).flat_map(|place| [1 << place, (2 << place) - 1]).chain([0]);
            let tops = 0..2 << float.exponent_bits();
            tops.flat_map(|top: u32| fractions().map(move |fraction| top << bits | fraction))
                .try_for_each(|bits| driver.play(&[bits]))
        }
        _ => Ok(()),
    }
}

/// Says what it took in.
pub(super) fn sweep(conversion: &Conversion, driver: &mut StimulusDriver) -> Played<&'static str> {
    match (conversion.from, conversion.to) {
        (Type::Fixed(fixed), _) | (_, Type::Fixed(fixed)) => {
            let (top, bits) = (i64::from(fixed.magnitude_bits()) - 1, index_bits(conversion));
            (0..1 << bits)
                .try_for_each(|offset| play_near(conversion, fixed, driver, top, offset, bits))?;
            return Ok("every entry of the table, and around every power of two");
        }
        (Type::Float(float), _) => sweep_floats(float, driver)?,
        (_, Type::Float(float)) => sweep_words(float, driver)?,
        _ => {}
    }
    Ok("every fraction and every exponent")
}

/// A word in the range of `fixed`, or a little outside it.
pub(super) fn word_around(fixed: Fixed, driver: &mut StimulusDriver) -> u32 {
    let (f, places) = (driver.design().base().precision(), i64::from(fixed.bits));
    let log = driver.log_near((fixed.lsb() + places / 2) << f, (places / 2 + 3) << f);
    let negative = driver.random.bool();
    driver.word(negative, log)
}

fn index_bits(conversion: &Conversion) -> u32 {
    conversion.table.map_or(0, |(curve, _)| curve.input_bits())
}

/// Plays the word or sample nearest to each sign of 2^`place` × (1 + `offset` / 2^`bits`) units, roughly.
fn play_near(
    conversion: &Conversion,
    fixed: Fixed,
    driver: &mut StimulusDriver,
    place: i64,
    offset: i64,
    bits: u32,
) -> Played {
    [false, true].into_iter().try_for_each(|negative| {
        let x = if conversion.from == Type::Word {
            driver.word(negative, ((place + fixed.lsb()) << bits) + offset)
        } else {
            let magnitude = i128::from((1 << place.max(0)) + (offset << place.max(0) >> bits));
            fixed.bits_of(if negative { -magnitude } else { magnitude }) as u32
        };
        driver.play(&[x])
    })
}

/// Each fraction once, and then each exponent.
fn sweep_words(float: Float, driver: &mut StimulusDriver) -> Played {
    let design = driver.design();
    let f = design.base().precision();
    let (lowest, highest) = (design.min() >> f, design.max() >> f);
    let in_both = |reach: i64| (-reach).clamp(lowest, highest)..=reach.clamp(lowest, highest);
    for fraction in 0..1 << f {
        let negative = driver.random.bool();
        let octave = driver.random.i64(in_both(float.bias() - 1));
        driver.play(&[driver.word(negative, octave << f | fraction)])?;
    }
    for octave in in_both(1 << 16) {
        for fraction in [0, 1, driver.random.i64(0..1 << f), (1 << f) - 1] {
            driver.play(&[driver.word(octave % 3 == 0, octave << f | fraction)])?;
        }
    }
    Ok(())
}

/// Each fraction once. The corners have every exponent.
fn sweep_floats(float: Float, driver: &mut StimulusDriver) -> Played {
    (0..1 << float.fraction_bits()).try_for_each(|fraction| {
        let top = driver.random.u32(..2 << float.exponent_bits());
        let is_normal = (top + 1) & ((1 << float.exponent_bits()) - 1) > 1;
        let top = if is_normal { top } else { float.bias() as u32 };
        driver.play(&[top << float.fraction_bits() | fraction])
    })
}
