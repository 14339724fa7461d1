//! `lns convert`.

use super::Verdict;
use super::arguments::LayoutFlags;
use super::flags::DesignFlags;
use super::output::{or_stdout, remark};
use lns_alu::{Design, Error, Flag, Format, NumberFile, Result, check_outputs, write_whole};
use std::fmt::Display;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::PathBuf;
use tempfile::SpooledTempFile;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Target {
    /// From a column of numbers to a $readmemh file
    #[value(alias = "hex")]
    Words,
    /// From a $readmemh file to a column of numbers
    #[value(alias = "decimal")]
    Numbers,
}

/// Turn a column of numbers into a $readmemh file, or back
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns convert --format signed --f 10 taps.csv -o taps.hex
  lns convert --format signed --f 10 --to numbers results.hex")]
pub(super) struct Command {
    /// The file to read, or - for stdin
    #[arg(value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Which way to convert
    #[arg(long, default_value = "words")]
    to: Target,
    /// Write here, not to stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write JSON: the words or numbers, and the counts
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    layout: LayoutFlags,
    #[command(flatten)]
    design: DesignFlags,
}

/// The counts that the JSON starts with, and a sentence about them.
type Summary = (Vec<(&'static str, u64)>, String);

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let design = self.design.0.design()?;
        check_outputs(self.output.as_deref(), [self.input.as_path()])?;
        let (file, mut spool) = (self.layout.file(&self.input), Spool::new(self.json));
        let has_commas = self.layout.decimal_comma && !self.json;
        let (list, (counts, summary)) = match self.to {
            Target::Words => ("words", to_words(&design, &file, &mut spool)?),
            Target::Numbers => ("numbers", to_numbers(&design, &file, has_commas, &mut spool)?),
        };
        let (opening, closing) = if self.json {
            let counts: String =
                counts.iter().map(|(key, count)| format!("  \"{key}\": {count},\n")).collect();
            (format!("{{\n{counts}  \"{list}\": ["), "\n  ]\n}\n")
        } else {
            Default::default()
        };
        let output = opening.as_bytes().chain(spool.finish()?).chain(closing.as_bytes());
        write_whole([(or_stdout(self.output.as_deref()), output)])?;
        remark(&summary);
        Ok(Verdict::Done)
    }
}

fn to_words(design: &Design, file: &NumberFile, spool: &mut Spool) -> Result<Summary> {
    let digits = design.width().div_ceil(4) as usize;
    let mut raised = [0; 8];
    let mut notes = file.encode(design, |outcome| {
        raised[usize::from(Flag::bits(outcome.flag))] += 1;
        spool.push(format_args!("{:0digits$x}", outcome.word))
    })?;
    let [invalid, overflow, underflow] = [Flag::Invalid, Flag::Overflow, Flag::Underflow]
        .map(|flag| raised[usize::from(Flag::bits(Some(flag)))]);
    let (values, clipped) = (spool.count, overflow + underflow);
    notes.insert(
        0,
        format!(
            "{values} values: {clipped} clipped ({overflow} overflow, {underflow} underflow), \
             {invalid} invalid"
        ),
    );
    if invalid > 0 && design.format() == Format::Level2 {
        notes.push("for negative numbers, use --format signed".into());
    }
    let counts = [
        ("values", values),
        ("clipped", clipped),
        ("overflow", overflow),
        ("underflow", underflow),
        ("invalid", invalid),
    ];
    Ok((counts.into(), notes.join("; ")))
}

fn to_numbers(
    design: &Design,
    file: &NumberFile,
    has_commas: bool,
    spool: &mut Spool,
) -> Result<Summary> {
    let mut notes = file.decode(design, |_, number| {
        spool.push(if has_commas { number.replace('.', ",") } else { number })
    })?;
    notes.insert(0, format!("{} values", spool.count));
    Ok((vec![("values", spool.count)], notes.join("; ")))
}

/// Holds the output, on disk if it is long, until the whole input is known to be good.
struct Spool {
    file: BufWriter<SpooledTempFile>,
    is_json: bool,
    count: u64,
}

impl Spool {
    fn new(is_json: bool) -> Self {
        Self {
            file: BufWriter::with_capacity(1 << 16, SpooledTempFile::new(1 << 20)),
            is_json,
            count: 0,
        }
    }

    fn push(&mut self, value: impl Display) -> Result<()> {
        self.count += 1;
        match (self.is_json, self.count) {
            (false, _) => writeln!(self.file, "{value}"),
            (true, 1) => write!(self.file, "\n    \"{value}\""),
            (true, _) => write!(self.file, ",\n    \"{value}\""),
        }
        .map_err(Self::failed)
    }

    fn finish(self) -> Result<impl Read> {
        let mut file =
            self.file.into_inner().map_err(|failure| Self::failed(failure.into_error()))?;
        file.rewind().map(|()| file).map_err(Self::failed)
    }

    fn failed(error: std::io::Error) -> Error {
        Error::Tool(format!(
            "cannot write a scratch file in {}: {error}",
            std::env::temp_dir().display()
        ))
    }
}
