//! A search from the flags of `lns fit`.

use super::{Fit, FitReport};
use crate::bounds::Assumptions;
use crate::design::{Format, Rounding, Tune};
use crate::flags::{FlagSpec, Flags};
use crate::lang::Program;
use crate::model::NumberFile;
use crate::support::error::{Result, refuse};

impl Flags {
    /// The flags that make a [`Fit`], besides [`Self::INPUTS`].
    pub const FIT: &[FlagSpec] = &[
        FlagSpec::new("absolute", "E", "The most that |result - true| may be"),
        FlagSpec::new("relative", "E", "The most that it may be as a fraction of the value"),
        FlagSpec::new(
            "snr",
            "DB",
            "The least signal-to-noise ratio on --data, which is measured and not certified",
        ),
        FlagSpec::new("data", "FILE", "With --snr: a table or WAV file, as eval --data reads it"),
        FlagSpec::new(
            "column",
            "N|HEADING",
            "With --data: each input's column, by number from 1 or by heading",
        ),
        FlagSpec::switch(
            "decimal-comma",
            "With --data: commas in numbers are decimal marks, as in 0,5",
        ),
        FlagSpec::new(
            "delimiter",
            "NAME",
            "With --data: what parts the cells: comma, semicolon, tab or space",
        ),
        FlagSpec::new(
            "heading-lines",
            "N",
            "With --data: this many lines come before the first value",
        ),
        FlagSpec::new(
            "coe-bits",
            "N",
            "With --data: a .coe file's values are two's complement of this many bits",
        ),
        FlagSpec::new("format", "FORMAT", "How a word holds a number [default: signed]")
            .of(Format::CHOICES),
        FlagSpec::new("tune", "CHIP", "The kind of chip that costs are for [default: ice40]")
            .of(Tune::CHOICES),
        FlagSpec::new("round", "ROUND", "Try only this rounding").of(Rounding::CHOICES),
        Self::NARROW,
        Self::INTERVAL,
        FlagSpec::new(
            "max-cells",
            "N",
            "Pick the shortest interval whose estimate has at most N cells",
        ),
        FlagSpec::new(
            "max-block-rams",
            "N",
            "Pick the shortest interval whose estimate has at most N block RAMs",
        ),
    ];

    /// What `lns fit` finds for `program` with these flags.
    pub fn fit(&self, program: &Program) -> Result<FitReport> {
        let fit = match (
            self.get("absolute")?,
            self.get("relative")?,
            self.get("snr")?,
            self.data_file()?,
        ) {
            (Some(error), None, None, None) => Fit::absolute(error),
            (None, Some(error), None, None) => Fit::relative(error),
            (None, None, Some(decibels), Some(file)) => Fit::snr(decibels, file),
            (None, None, Some(_), None) => {
                refuse!("--snr is measured on your data: add --data FILE")
            }
            (.., None, Some(_)) => {
                refuse!("--data is for a measured budget: give --snr DB, and no other")
            }
            _ => refuse!(
                "fit needs one error budget: give either --absolute E or --relative E, or --snr DB with --data"
            ),
        };
        let fit = self.get("interval")?.into_iter().fold(fit, Fit::interval);
        let fit = self.get("max-cells")?.into_iter().fold(fit, Fit::max_cells);
        let fit = self.get("max-block-rams")?.into_iter().fold(fit, Fit::max_block_rams);
        let fit = self.get("format")?.into_iter().fold(fit, Fit::format);
        let fit = self.get("tune")?.into_iter().fold(fit, Fit::tune);
        let fit = self.get("round")?.into_iter().fold(fit, Fit::rounding);
        // The best grouping hardly depends on the design.
        let usual =
            Flags::new().with("format", fit.format).with("f", 16).design_with(&program.ops())?;
        let inputs = self.describe_inputs(Assumptions::for_design(&usual))?;
        let program = if self.has("reorder") { &inputs.reorder(program)? } else { program };
        fit.run(program, &inputs)
    }

    /// `--data`, with what the flags say of its shape.
    fn data_file(&self) -> Result<Option<NumberFile>> {
        let Some(path) = self.get::<String>("data")? else {
            let shape = ["column", "decimal-comma", "delimiter", "heading-lines", "coe-bits"];
            if let Some(flag) = shape.into_iter().find(|flag| self.has(flag)) {
                refuse!("--{flag} is for a file: add --data FILE with --snr DB, or drop it");
            }
            return Ok(None);
        };
        let file =
            self.get::<String>("column")?.iter().fold(NumberFile::new(path), NumberFile::column);
        let file = self.get("delimiter")?.into_iter().fold(file, NumberFile::delimiter);
        let file = self.get("heading-lines")?.into_iter().fold(file, NumberFile::heading_lines);
        let file = self.get("coe-bits")?.into_iter().fold(file, NumberFile::coe_bits);
        Ok(Some(if self.has("decimal-comma") { file.decimal_comma() } else { file }))
    }
}
