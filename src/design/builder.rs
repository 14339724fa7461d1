//! Fills in the defaults of a design and checks it.

use super::{Design, Format, Op, RomStyle, Rounding, TableStyle, Tune};
use crate::exact::Base;
use crate::support::error::{Result, quoted, refuse};
use crate::support::identifier::{FIXED_PORTS, is_identifier, is_keyword};

pub(crate) const MAX_LATENCY: u32 = 1 << 17;
const MAX_NAME_LENGTH: usize = 64;

/// The settings of a [`Design`] before they are checked. Each has the default of its flag.
#[derive(Clone, Debug)]
#[must_use]
pub struct DesignBuilder {
    base: Base,
    format: Format,
    width: Option<u32>,
    min: Option<i64>,
    max: Option<i64>,
    rounding: Option<Rounding>,
    max_error: Option<f64>,
    ops: Option<Vec<Op>>,
    table: TableStyle,
    tune: Tune,
    rom: Option<RomStyle>,
    max_block_rams: Option<u32>,
    latency: Option<u32>,
    name: String,
}

impl DesignBuilder {
    pub(super) fn new(base: Base) -> Self {
        Self {
            base,
            format: Format::Level2,
            width: None,
            min: None,
            max: None,
            rounding: None,
            max_error: None,
            ops: None,
            table: TableStyle::Auto,
            tune: Tune::Ice40,
            rom: None,
            max_block_rams: None,
            latency: None,
            name: super::DEFAULT_NAME.into(),
        }
    }

    /// `--format`.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// `--width`: bits in a word.
    pub fn width(self, width: u32) -> Self {
        Self { width: Some(width), ..self }
    }

    /// `--min`: MIN_LEVEL_2.
    pub fn min(self, min: i64) -> Self {
        Self { min: Some(min), ..self }
    }

    /// `--max`: MAX_LEVEL_2.
    pub fn max(self, max: i64) -> Self {
        Self { max: Some(max), ..self }
    }

    /// `--round`.
    pub fn rounding(self, rounding: Rounding) -> Self {
        Self { rounding: Some(rounding), ..self }
    }

    /// `--max-error`, in ulps.
    pub fn max_error(self, max_error: f64) -> Self {
        Self { max_error: Some(max_error), ..self }
    }

    /// `--ops`.
    pub fn ops(self, ops: impl IntoIterator<Item = Op>) -> Self {
        Self { ops: Some(ops.into_iter().collect()), ..self }
    }

    /// `--table`.
    pub fn table(self, table: TableStyle) -> Self {
        Self { table, ..self }
    }

    /// `--tune`.
    pub fn tune(self, tune: Tune) -> Self {
        Self { tune, ..self }
    }

    /// `--rom`.
    pub fn rom(self, rom: RomStyle) -> Self {
        Self { rom: Some(rom), ..self }
    }

    /// `--max-block-rams`: the other ROMs go in logic.
    pub fn max_block_rams(self, count: u32) -> Self {
        Self { max_block_rams: Some(count), ..self }
    }

    /// `--latency`, in cycles.
    pub fn latency(self, latency: u32) -> Self {
        Self { latency: Some(latency), ..self }
    }

    /// `--name`: the top module, and the prefix of the others.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Checks the settings against each other.
    pub fn build(self) -> Result<Design> {
        let width = self.checked_width()?;
        let (min, max) = self.checked_range(width)?;
        let rounding = self.rounding.unwrap_or(self.format.default_rounding());
        let max_error = checked_max_error(rounding, self.max_error)?;
        let mut ops = self.ops.unwrap_or_else(|| self.format.default_ops().to_vec());
        ops.sort();
        ops.dedup();
        if ops.is_empty() {
            refuse!("--ops is empty: list some of mul,div,add,sub,sqrt");
        }
        if let Some(latency) = self.latency.filter(|&latency| latency > MAX_LATENCY) {
            refuse!("--latency {latency} is too long: the maximum is {MAX_LATENCY}");
        }
        check_name(&self.name)?;
        let Self { base, format, table, tune, rom, max_block_rams, latency, name, .. } = self;
        Ok(Design {
            base,
            format,
            width,
            min,
            max,
            rounding,
            max_error,
            ops,
            table,
            tune,
            rom,
            max_block_rams,
            latency,
            name,
        })
    }

    fn checked_width(&self) -> Result<u32> {
        let f = self.base.precision();
        let least = Design::least_width(self.base);
        match self.width {
            None => Ok((f + 6).next_power_of_two()),
            Some(width) if width < least => {
                refuse!(
                    "--width {width} is too narrow for precision F = {f}: use {least} to 32 bits"
                )
            }
            Some(width) if width > 32 => {
                refuse!("--width {width} is too wide: use {least} to 32 bits")
            }
            Some(width) => Ok(width),
        }
    }

    fn checked_range(&self, width: u32) -> Result<(i64, i64)> {
        let (lowest, highest) = self.format.widest_range(width);
        if self.format != Format::Level2 && (self.min.is_some() || self.max.is_some()) {
            refuse!(
                "--min and --max are for --format level2 only: drop them, and set the range with --width"
            );
        }
        let (min, max) = (self.min.unwrap_or(lowest), self.max.unwrap_or(highest));
        if min < lowest {
            refuse!(
                "--min {min} does not fit {width} bits: use at least {lowest}, or a larger --width"
            );
        }
        if max > highest {
            refuse!(
                "--max {max} leaves no room for the signal MAX + 1 in {width} bits: use at most \
                 {highest}, or a larger --width"
            );
        }
        if min >= max {
            refuse!("MIN = {min} is not below MAX = {max}: lower --min or raise --max");
        }
        Ok((min, max))
    }
}

/// The error bound of a sum under `rounding`, in ulps.
pub(crate) fn checked_max_error(rounding: Rounding, asked: Option<f64>) -> Result<f64> {
    match (rounding, asked) {
        (Rounding::Nearest, None) => Ok(0.5),
        (_, None) => Ok(1.0),
        (Rounding::Faithful, Some(error)) if error > 0.5 && error <= 1.0 => Ok(error),
        (Rounding::Faithful, Some(error)) if error <= 0.5 => refuse!(
            "--max-error {error} cannot be met, as rounding to an integer alone costs up to 0.5 \
             ulp: use a value above 0.5, or --round nearest"
        ),
        (Rounding::Faithful, Some(error)) => {
            refuse!("--max-error {error} is out of range: use a value above 0.5 and at most 1")
        }
        (_, Some(_)) => {
            refuse!("--max-error is for faithful rounding only: add --round faithful, or drop it")
        }
    }
}

fn check_name(name: &str) -> Result<()> {
    let shown = quoted(name);
    if !is_identifier(name) || name.len() > MAX_NAME_LENGTH {
        refuse!(
            "--name {shown} is not a usable Verilog identifier: use up to {MAX_NAME_LENGTH} \
             letters, digits and underscores, and no digit first"
        );
    }
    if is_keyword(name) {
        refuse!(
            "--name {shown} is a Verilog or SystemVerilog keyword: choose another, such as {name}_alu"
        );
    }
    let is_stream_port = ["s_axis_t", "m_axis_t"].iter().any(|prefix| name.starts_with(prefix));
    if FIXED_PORTS.contains(&name) || ["op", "x", "y"].contains(&name) || is_stream_port {
        refuse!(
            "--name {shown} is also a port, which Verilator rejects: choose another, such as lns_{name}"
        );
    }
    Ok(())
}
