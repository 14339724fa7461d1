//! A kernel's outputs over a run, as CSV, WAV or numpy's `.npy`.

use super::output::{refuse, warn};
use lns_alu::{Error, KernelRun, Result};
use std::io::{Cursor, Write};
use std::path::Path;

const MAX_WAV_CHANNELS: usize = 64;
/// Endings under which CSV is no surprise.
const TEXT_ENDINGS: [&str; 5] = ["", "csv", "txt", "dat", "out"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileKind {
    Csv,
    Wav,
    Npy,
}

impl FileKind {
    /// The ending of a file's name gives its format.
    pub fn of(path: &Path) -> Self {
        match &path.extension().unwrap_or_default().to_string_lossy().to_lowercase()[..] {
            "wav" => Self::Wav,
            "npy" => Self::Npy,
            ending if TEXT_ENDINGS.contains(&ending) => Self::Csv,
            _ => {
                let path = path.display();
                warn(&[format!("{path} gets CSV: the other formats are .npy and .wav")]);
                Self::Csv
            }
        }
    }

    /// `rate` is that of a WAV file.
    pub fn contents(self, run: &KernelRun, rate: u32) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let written = match self {
            Self::Csv => write_csv(run, &mut bytes).map_err(|error| error.to_string()),
            Self::Wav if run.outputs.len() > MAX_WAV_CHANNELS => {
                refuse!("a WAV file takes up to {MAX_WAV_CHANNELS} outputs: write .npy or .csv")
            }
            Self::Wav => write_wav(run, rate, &mut bytes).map_err(|error| error.to_string()),
            Self::Npy => return Ok(npy(run)),
        };
        written
            .map(|()| bytes)
            .map_err(|why| Error::Input(format!("cannot write the outputs: {why}")))
    }
}

pub(super) fn write_csv(run: &KernelRun, out: &mut dyn Write) -> std::io::Result<()> {
    // The last column is headed `flags`, so an output of that name needs another.
    let is_free = |name: &String| run.outputs.iter().all(|trace| trace.name != *name);
    let numbered = (2..).map(|number| format!("flags_out_{number}"));
    let spare = std::iter::once("flags_out".into()).chain(numbered).find(is_free);
    for trace in &run.outputs {
        write!(
            out,
            "{},",
            spare.as_ref().filter(|_| trace.name == "flags").unwrap_or(&trace.name)
        )?;
    }
    writeln!(out, "flags")?;
    run.flags.iter().enumerate().try_for_each(|(row, flags)| {
        run.outputs.iter().try_for_each(|trace| write!(out, "{},", trace.text(row)))?;
        writeln!(out, "{flags}")
    })
}

fn values_by_row(run: &KernelRun) -> impl Iterator<Item = f64> {
    (0..run.flags.len()).flat_map(|row| run.outputs.iter().map(move |trace| trace.values[row]))
}

fn write_wav(run: &KernelRun, sample_rate: u32, out: &mut Vec<u8>) -> hound::Result<()> {
    let spec = hound::WavSpec {
        channels: run.outputs.len() as u16,
        sample_rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    // The header holds the bytes a second in 32 bits.
    sample_rate.checked_mul(4 * u32::from(spec.channels)).ok_or(hound::Error::Unsupported)?;
    let mut writer = hound::WavWriter::new(Cursor::new(out), spec)?;
    values_by_row(run).try_for_each(|value| writer.write_sample(value as f32))?;
    writer.finalize()
}

/// Doubles in version 1.0 of the format: a vector for one output, and else a column for each.
fn npy(run: &KernelRun) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let rows = run.flags.len();
    for trace in run.outputs.iter().filter(|trace| !(0..rows).all(|row| trace.is_exact(row))) {
        warn(&[format!("doubles lose the low bits of `{}`: CSV and --json keep them", trace.name)]);
    }
    let shape = match run.outputs.len() {
        1 => format!("({rows},)"),
        columns => format!("({rows}, {columns})"),
    };
    let fields = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}");
    // Spaces and a line break pad the header, so that the data start on a multiple of 64 bytes.
    let before = MAGIC.len() + 2;
    let length = (before + fields.len() + 1).next_multiple_of(64) - before;
    let header = format!("{fields:0$}\n", length - 1);
    let mut bytes = [MAGIC, &(length as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.extend(values_by_row(run).flat_map(f64::to_le_bytes));
    bytes
}
