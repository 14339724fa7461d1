//! Settings, checked once: a [`Design`] that exists can be asked anything.

mod builder;
mod choices;
mod dot;
mod fixed;
mod float;
pub(crate) mod technology;
mod types;

pub use builder::DesignBuilder;
pub(crate) use builder::{MAX_LATENCY, checked_max_error};
pub(crate) use choices::choices;
pub use choices::{DotOutput, Format, Op, RomStyle, Rounding, TableStyle, Tune};
pub use dot::Dot;
pub(crate) use dot::{DEFAULT_MAX_TERMS, DotShape, MAX_TERMS};
pub use fixed::Fixed;
pub use float::Float;
pub(crate) use types::Type;

use crate::design::technology::Technology;
use crate::exact::{Accuracy, Base, Curve};
use crate::support::error::{Result, refuse};
use crate::support::identifier::PART_SEPARATOR;

pub(crate) const DEFAULT_NAME: &str = "lns_alu";

/// A number format, a rounding, and the hardware options that go with them.
///
/// ```
/// use lns_alu::{Base, Design, Format, Rounding};
///
/// let design = Design::builder(Base::root_of_two(10)?).format(Format::Signed).build()?;
/// assert_eq!((design.width(), design.rounding()), (16, Rounding::Nearest));
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    base: Base,
    format: Format,
    width: u32,
    min: i64,
    max: i64,
    rounding: Rounding,
    max_error: f64,
    ops: Vec<Op>,
    table: TableStyle,
    tune: Tune,
    rom: Option<RomStyle>,
    max_block_rams: Option<u32>,
    latency: Option<u32>,
    name: String,
}

impl Design {
    /// Starts from the defaults for this base.
    pub fn builder(base: Base) -> DesignBuilder {
        DesignBuilder::new(base)
    }

    /// The base of the logarithms.
    pub fn base(&self) -> Base {
        self.base
    }

    /// How a word holds a number.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Bits in a word.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The least log in range.
    pub fn min(&self) -> i64 {
        self.min
    }

    /// The greatest log in range.
    pub fn max(&self) -> i64 {
        self.max
    }

    /// How logs become integers.
    pub fn rounding(&self) -> Rounding {
        self.rounding
    }

    /// The error of add and sub stays below this many ulps.
    pub fn max_error(&self) -> f64 {
        self.max_error
    }

    /// The operations that are built, in op code order.
    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// How the Gaussian logs are stored.
    pub fn table(&self) -> TableStyle {
        self.table
    }

    /// The kind of chip that it is tuned for.
    pub fn tune(&self) -> Tune {
        self.tune
    }

    /// How a ROM for block RAM is written.
    pub fn rom(&self) -> RomStyle {
        self.rom.unwrap_or(RomStyle::Initial)
    }

    /// The most block RAMs that the hardware may use, if there is a limit.
    pub fn max_block_rams(&self) -> Option<u32> {
        self.max_block_rams
    }

    /// The latency that was asked for, if any.
    pub fn latency(&self) -> Option<u32> {
        self.latency
    }

    /// The top module's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[cfg(feature = "rust-hdl")]
    pub(crate) fn with_name_suffix(&self, suffix: &str) -> Self {
        Self { name: format!("{}_{suffix}", self.name), ..self.clone() }
    }

    pub(crate) fn technology(&self) -> &'static Technology {
        self.technologies()[usize::from(self.max_block_rams == Some(0))]
    }

    /// The chip as it is, and with no block RAM.
    pub(crate) fn technologies(&self) -> [&'static Technology; 2] {
        match self.tune {
            Tune::Ice40 => [&Technology::ICE40, &const { Technology::ICE40.without_block_ram() }],
            Tune::Ecp5 => [&Technology::ECP5, &const { Technology::ECP5.without_block_ram() }],
            Tune::Xc7 => [&Technology::XC7, &const { Technology::XC7.without_block_ram() }],
            Tune::Asic => [&Technology::ASIC; 2],
        }
    }

    /// Gives this design with no add or sub.
    pub(crate) fn without_sums(&self) -> Self {
        let ops = self.ops.iter().copied().filter(|op| !op.is_sum()).collect();
        Self { ops, ..self.clone() }
    }

    /// The design of a word of `width` bits, with all the range that those give.
    pub(crate) fn narrowed(&self, width: u32) -> Self {
        let (min, max) = self.format.widest_range(width);
        Self { width, min, max, ..self.without_sums() }
    }

    /// Gives this format with ever more range: without `--min` and `--max`, and then with more bits.
    pub(crate) fn wider_designs(&self) -> impl Iterator<Item = Self> {
        let designs = (self.width..=32).map(|width| self.narrowed(width));
        designs.filter(|wider| (wider.min, wider.max) != (self.min, self.max))
    }

    /// What to change in the flags, for one of [`Self::wider_designs`].
    pub(crate) fn advice_to_widen(&self, width: u32) -> String {
        let is_limited = (self.min, self.max) != self.format.widest_range(self.width);
        format!("use --width {width}{}", if is_limited { ", with no --min or --max" } else { "" })
    }

    /// The narrowest word that holds a whole octave on each side of 1.
    pub(crate) fn least_width(base: Base) -> u32 {
        (base.precision() + 2).max(4)
    }

    /// Refuses a rational base, on behalf of `what`.
    pub(crate) fn require_root_of_two(&self, what: &str) -> Result<()> {
        if self.base.ratio().is_some() {
            refuse!(
                "{what} needs a base that holds the powers of two exactly: use --f in place of --base"
            );
        }
        Ok(())
    }

    pub(crate) fn has(&self, op: Op) -> bool {
        self.ops.contains(&op)
    }

    pub(crate) fn is_signed(&self) -> bool {
        self.format != Format::Level2
    }

    /// In `xlns` an invalid result is an ordinary number.
    pub(crate) fn has_invalid_word(&self) -> bool {
        self.format != Format::Xlns
    }

    /// Bits of a word that hold the log.
    pub(crate) fn log_bits(&self) -> u32 {
        self.width - u32::from(self.is_signed())
    }

    /// Bits that hold the distance between two logs in range.
    pub(crate) fn difference_bits(&self) -> u32 {
        (self.max - self.min).ilog2() + 1
    }

    pub(crate) fn word_mask(&self) -> u32 {
        u32::MAX >> (32 - self.width)
    }

    /// What the correction of a sum must meet.
    pub(crate) fn accuracy(&self) -> Accuracy {
        match self.rounding {
            Rounding::Truncate => Accuracy::Floor,
            Rounding::Nearest => Accuracy::Nearest,
            Rounding::Faithful => Accuracy::Within(self.max_error),
        }
    }

    /// The Gaussian logs that the operations need: the sum's first, then the difference's.
    pub(crate) fn gaussians(&self) -> Vec<Curve> {
        let either = self.is_signed() && (self.has(Op::Add) || self.has(Op::Sub));
        let needed = [Op::Add, Op::Sub].into_iter().filter(|&op| either || self.has(op));
        needed.map(|op| Curve::gaussian(self.base, op == Op::Sub)).collect()
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let clash = self.name.split_once(PART_SEPARATOR).filter(|(top, _)| !top.is_empty());
        let clash = clash.map(|(top, _)| {
            format!(
                "--name {} may clash with a module inside a design called `{top}`: use single \
                 underscores",
                self.name
            )
        });
        let has_no_block_ram = self.technology().costs.block_ram_shapes.is_empty();
        let unused = (has_no_block_ram && self.rom == Some(RomStyle::Initial)).then(|| {
            "--rom initial has no effect, as this design has no block RAM: drop it".into()
        });
        clash.into_iter().chain(unused).collect()
    }

    /// The flags that give this design, without those at their defaults.
    pub(crate) fn flags(&self) -> Vec<String> {
        let (lowest, highest) = self.format.widest_range(self.width);
        let usual_width = Self::builder(self.base).build().map(|usual| usual.width).ok();
        let ops: Vec<String> = self.ops.iter().map(Op::to_string).collect();
        let is_faithful = self.rounding == Rounding::Faithful;
        [
            (self.is_signed(), "format", self.format.to_string()),
            (self.base.ratio().is_none(), "f", self.base.precision().to_string()),
            (self.base.ratio().is_some(), "base", self.base.to_string()),
            (Some(self.width) != usual_width, "width", self.width.to_string()),
            (self.min != lowest, "min", self.min.to_string()),
            (self.max != highest, "max", self.max.to_string()),
            (self.rounding != self.format.default_rounding(), "round", self.rounding.to_string()),
            (is_faithful && self.max_error < 1.0, "max-error", self.max_error.to_string()),
            (self.ops != self.format.default_ops(), "ops", ops.join(",")),
            (self.table != TableStyle::Auto, "table", self.table.to_string()),
            (self.tune != Tune::Ice40, "tune", self.tune.to_string()),
            (self.rom() != RomStyle::Initial, "rom", self.rom().to_string()),
            (
                self.max_block_rams.is_some(),
                "max-block-rams",
                self.max_block_rams.unwrap_or(0).to_string(),
            ),
            (self.latency.is_some(), "latency", self.latency.unwrap_or(0).to_string()),
            (self.name != DEFAULT_NAME, "name", self.name.clone()),
        ]
        .into_iter()
        .filter(|(shown, ..)| *shown)
        .flat_map(|(_, flag, value)| [format!("--{flag}"), value])
        .collect()
    }
}

impl Format {
    pub(crate) fn default_rounding(self) -> Rounding {
        if self == Self::Level2 { Rounding::Truncate } else { Rounding::Nearest }
    }

    pub(crate) fn default_ops(self) -> &'static [Op] {
        if self == Self::Level2 { &Op::ALL[..3] } else { &Op::ALL[..5] }
    }

    fn widest_range(self, width: u32) -> (i64, i64) {
        let half = 1i64 << (width - 1);
        if self == Self::Level2 { (-half, half - 2) } else { (1 - half / 2, half / 2 - 1) }
    }
}
