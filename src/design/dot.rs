//! The settings of a dot-product unit.

use super::{Design, DotOutput, Rounding};
use crate::exact::{Accuracy, Curve};
use crate::support::error::{Result, refuse};

const MAX_LANES: u32 = 256;
pub(crate) const DEFAULT_MAX_TERMS: u64 = 4096;
pub(crate) const MAX_TERMS: u64 = 1 << 32;
const MAX_ACCUMULATOR_BITS: i64 = 1024;
/// Past the products of any format.
const FARTHEST_EDGE: i64 = 1 << 31;

/// The settings of a sum of products that is accumulated exactly and rounded once. They are checked
/// against a design by [`Unit::dot`](crate::Unit::dot) and [`DotModel::new`](crate::DotModel::new).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Dot {
    lanes: u32,
    product_bits: Option<u32>,
    window: Option<(i64, i64)>,
    max_terms: u64,
    output: DotOutput,
}

impl Default for Dot {
    fn default() -> Self {
        Self {
            lanes: 1,
            product_bits: None,
            window: None,
            max_terms: DEFAULT_MAX_TERMS,
            output: DotOutput::Word,
        }
    }
}

impl Dot {
    /// The defaults of `--unit dot`.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--lanes`: the products taken each cycle, 1 to 256.
    pub fn lanes(self, lanes: u32) -> Self {
        Self { lanes, ..self }
    }

    /// `--product-bits`: the fraction bits of a product's linear mantissa, 1 to F + 4.
    pub fn product_bits(self, bits: u32) -> Self {
        Self { product_bits: Some(bits), ..self }
    }

    /// `--window`: terms are multiples of 2^`lsb`, and smaller in magnitude than 2^`msb`.
    pub fn window(self, lsb: i64, msb: i64) -> Self {
        Self { window: Some((lsb, msb)), ..self }
    }

    /// `--max-terms`: this many terms cannot overflow the accumulator.
    pub fn max_terms(self, max_terms: u64) -> Self {
        Self { max_terms, ..self }
    }

    /// `--output`.
    pub fn output(self, output: DotOutput) -> Self {
        Self { output, ..self }
    }

    /// The settings that are not the defaults, as flags.
    pub(crate) fn flags(&self) -> Vec<String> {
        let usual = Self::default();
        let flags = [
            (self.lanes != usual.lanes).then(|| format!("--lanes {}", self.lanes)),
            self.product_bits.map(|bits| format!("--product-bits {bits}")),
            self.window.map(|(lsb, msb)| format!("--window={lsb}..{msb}")),
            (self.max_terms != usual.max_terms).then(|| format!("--max-terms {}", self.max_terms)),
            (self.output != usual.output).then(|| format!("--output {}", self.output)),
        ];
        flags.iter().flatten().flat_map(|flag| flag.split(' ')).map(String::from).collect()
    }

    pub(crate) fn shape(&self, design: &Design) -> Result<DotShape> {
        design.require_root_of_two("the dot unit")?;
        if !design.is_signed() {
            refuse!(
                "the dot unit needs zero and signs, which level2 lacks: use --format signed or xlns"
            );
        }
        let Self { lanes, max_terms, output, .. } = *self;
        if !(1..=MAX_LANES).contains(&lanes) {
            refuse!("--lanes {lanes} is out of range: use 1 to {MAX_LANES}");
        }
        if !(1..=MAX_TERMS).contains(&max_terms) {
            refuse!("--max-terms {max_terms} is out of range: use 1 to {MAX_TERMS}");
        }
        let f = design.base().precision();
        let product_bits = self.product_bits.unwrap_or(f + 2);
        if !(1..=f + 4).contains(&product_bits) {
            refuse!(
                "--product-bits {product_bits} is out of range: use 1 to F + 4, which is {}",
                f + 4
            );
        }
        let is_faithful = design.rounding() == Rounding::Faithful;
        let mut shape = DotShape {
            f,
            lanes,
            product_bits,
            lsb: 0,
            msb: 0,
            max_terms,
            output,
            is_faithful,
            cuts_terms: false,
        };
        let whole = shape.whole_window(design);
        let (lsb, msb) = self.window.unwrap_or(whole);
        if lsb.unsigned_abs().max(msb.unsigned_abs()) > FARTHEST_EDGE as u64 {
            refuse!(
                "--window={lsb}..{msb} is out of range: give exponents of two, within ±{FARTHEST_EDGE}"
            );
        }
        if lsb == msb {
            refuse!(
                "--window={lsb}..{msb} is empty: MSB must be above LSB, as in --window={lsb}..{}",
                msb + 16
            );
        }
        if lsb > msb {
            refuse!(
                "--window={lsb}..{msb} is reversed: write LSB..MSB, as in --window={msb}..{lsb}"
            );
        }
        let bits = msb - lsb + i64::from(shape.growth_bits()) + 1;
        if bits > MAX_ACCUMULATOR_BITS {
            refuse!(
                "the window {lsb}..{msb} needs an accumulator of {bits} bits, and the maximum is \
                 {MAX_ACCUMULATOR_BITS}: give a narrower one, such as --window={}..{}",
                whole.0.max(-64),
                whole.1.min(64)
            );
        }
        (shape.lsb, shape.msb, shape.cuts_terms) = (lsb, msb, lsb > whole.0);
        Ok(shape)
    }
}

/// A [`Dot`] that is checked, with its defaults filled in.
#[derive(Clone, Debug)]
pub(crate) struct DotShape {
    pub f: u32,
    pub lanes: u32,
    pub product_bits: u32,
    pub lsb: i64,
    pub msb: i64,
    pub max_terms: u64,
    pub output: DotOutput,
    pub is_faithful: bool,
    /// Whether some product has bits below the window.
    pub cuts_terms: bool,
}

impl DotShape {
    /// The bits of a term's magnitude.
    pub fn window_bits(&self) -> u32 {
        (self.msb - self.lsb) as u32
    }

    fn growth_bits(&self) -> u32 {
        self.max_terms.next_power_of_two().ilog2()
    }

    pub fn accumulator_bits(&self) -> u32 {
        self.window_bits() + self.growth_bits() + 1
    }

    /// A mantissa less its leading one, and how near that must be.
    pub fn mantissa_curve(&self) -> (Curve, Accuracy) {
        let accuracy = if self.is_faithful { Accuracy::Within(1.0) } else { Accuracy::Nearest };
        (Curve::Exp { f: self.f, fraction: self.product_bits }, accuracy)
    }

    /// The input of the mantissa's curve for a product's log.
    pub fn mantissa_input(&self, log: i64) -> u64 {
        !log as u64 & ((1 << self.f) - 1)
    }

    /// The least and greatest mantissa that a product may have.
    pub fn mantissas(&self, log: i64) -> [u64; 2] {
        let (curve, accuracy) = self.mantissa_curve();
        <[i64; 2]>::from(curve.admissible(self.mantissa_input(log), accuracy))
            .map(|fraction| (1 << self.product_bits) + fraction as u64)
    }

    /// The exponent of the last place of a product's mantissa.
    pub fn last_place(&self, log: i64) -> i64 {
        (log >> self.f) - i64::from(self.product_bits)
    }

    /// The least window that holds a product whole.
    pub fn window_of(&self, log: i64) -> (i64, i64) {
        let [least, most] = self.mantissas(log);
        let zeros = (least | most).trailing_zeros();
        (
            self.last_place(log) + i64::from(zeros),
            self.last_place(log) + i64::from(most.ilog2() + 1),
        )
    }

    fn whole_window(&self, design: &Design) -> (i64, i64) {
        let mut lsb = i64::MAX;
        for log in 2 * design.min()..=2 * design.max() {
            if self.last_place(log) >= lsb {
                break;
            }
            lsb = lsb.min(self.window_of(log).0);
        }
        (lsb, self.window_of(2 * design.max()).1)
    }

    /// How far the log of a sum's leading bits lies below the next octave.
    pub fn sum_curve(&self) -> (Curve, Accuracy) {
        Curve::log_of_leading_bits(self.f, None, self.is_faithful)
    }
}
