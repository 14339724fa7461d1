//! The number formats that the dot units are compared in, and the error of long sums in each.

use crate::Result;
use fastrand::Rng;
use lns_alu::{DotModel, Flags};
use num_traits::ToPrimitive;

const SUMS: usize = 400;
const TERMS: usize = 1536;

#[derive(Clone, Copy)]
pub enum Words {
    /// With this many bits, at the low end of a byte.
    Integer(u32),
    Float {
        exponent: i32,
        fraction: i32,
        has_infinity: bool,
    },
    /// With this F.
    Lns(u32),
}

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

/// Student's t, with three degrees of freedom.
fn heavy_tailed(random: &mut Rng) -> f64 {
    normal(random) / ((0..3).map(|_| normal(random).powi(2)).sum::<f64>() / 3.0).sqrt()
}

impl Words {
    pub const E4M3: Self = Self::Float { exponent: 4, fraction: 3, has_infinity: false };
    pub const E3M4: Self = Self::Float { exponent: 3, fraction: 4, has_infinity: true };
    pub const BINARY16: Self = Self::Float { exponent: 5, fraction: 10, has_infinity: true };

    pub fn name(self) -> String {
        match self {
            Self::Integer(bits) => format!("int{bits}"),
            Self::Float { fraction: 10, .. } => "binary16".into(),
            Self::Float { exponent, fraction, .. } => format!("FP8 E{exponent}M{fraction}"),
            Self::Lns(f) => format!("LNS{} F={f}", self.bits()),
        }
    }

    pub fn bits(self) -> usize {
        match self {
            Self::Float { fraction: 10, .. } | Self::Lns(10) => 16,
            _ => 8,
        }
    }

    /// Data are scaled up to this, whose square stays in the window however it is rounded.
    pub fn largest(self, (_, msb): (i64, i64)) -> f64 {
        match self {
            Self::Integer(bits) => f64::from((1 << (bits - 1)) - 1),
            _ => 0.875 * (msb as f64 / 2.0).exp2(),
        }
    }

    /// The nearest word of a rival, for a value in its range.
    pub fn encode(self, value: f64) -> u32 {
        let Self::Float { exponent, fraction, .. } = self else {
            return value.round_ties_even() as i8 as u8 as u32;
        };
        let least = 2 - (1 << (exponent - 1));
        let octave = (value.abs().log2().floor() as i32).max(least);
        let significand = (value.abs() * 2f64.powi(fraction - octave)).round_ties_even() as i32;
        u32::from(value < 0.0) << (exponent + fraction)
            | (((octave - least) << fraction) + significand) as u32
    }

    fn value(self, word: u32) -> f64 {
        let Self::Float { exponent, fraction, .. } = self else { return f64::from(word as i8) };
        let magnitude = word as i32 & ((1 << (exponent + fraction)) - 1);
        let steps = ((magnitude >> fraction) - 1).max(0);
        let sign = if magnitude == word as i32 { 1.0 } else { -1.0 };
        let last_place = steps + 2 - (1 << (exponent - 1)) - fraction;
        sign * f64::from(magnitude - (steps << fraction)) * 2f64.powi(last_place)
    }

    /// A rival's product as a count of 2^`lsb`.
    pub fn term(self, [x, y]: [u32; 2], lsb: i64, is_cut_toward_zero: bool) -> i64 {
        let count = self.value(x) * self.value(y) * 2f64.powi(-lsb as i32);
        (if is_cut_toward_zero { count } else { count.floor() }) as i64
    }

    /// On normal and on heavy-tailed data: the RMS error of the sums, over the RMS of the true ones.
    pub fn errors(self, flags: &Flags, window: (i64, i64)) -> Result<[f64; 2]> {
        let lns = DotModel::new(&flags.design()?, &flags.dot()?)?;
        let count = |x: &[f64], y: &[f64]| -> Result<f64> {
            if matches!(self, Self::Lns(_)) {
                let [x, y] = [x, y].map(|values| lns.model().encode_slice(values).words);
                let sum = lns.sum(&x, &y)?;
                return Ok(sum.fixed.to_f64().filter(|_| sum.flag.is_none()).ok_or("overflow")?);
            }
            let term = |(&x, &y)| self.term([self.encode(x), self.encode(y)], window.0, true);
            Ok(x.iter().zip(y).map(term).sum::<i64>() as f64)
        };
        let error = |draw: fn(&mut Rng) -> f64| -> Result<f64> {
            let mut random = Rng::with_seed(1);
            let [x, y] = [(); 2].map(|()| {
                let values: Vec<f64> = (0..SUMS * TERMS).map(|_| draw(&mut random)).collect();
                let most = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
                Vec::from_iter(values.iter().map(|value| value * self.largest(window) / most))
            });
            let (mut errors, mut sums) = (0.0, 0.0);
            for (x, y) in x.chunks(TERMS).zip(y.chunks(TERMS)) {
                let exact: f64 = x.iter().zip(y).map(|(x, y)| x * y).sum();
                errors += (count(x, y)? * 2f64.powi(window.0 as i32) - exact).powi(2);
                sums += exact * exact;
            }
            Ok((errors / sums).sqrt())
        };
        Ok([error(normal)?, error(heavy_tailed)?])
    }
}
