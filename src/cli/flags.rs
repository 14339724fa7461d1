//! The arguments that several commands share.

use super::output::{refuse, warn};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use lns_alu::{Core, Delimiter, FlagSpec, Flags, NumberFile, Program, Result, StoredVerilog, Unit};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Those of the library's flags that a command offers, besides the design's. Then any paths that
/// were given with `--output`.
#[derive(Debug)]
pub(super) struct LibraryFlags<const GROUPS: u8>(pub Flags, Vec<PathBuf>);

const INPUTS: u8 = 1;
const UNIT: u8 = 2;
const DOT: u8 = 4;
/// The command writes to a path, and so `--output` has two meanings.
const WRITES: u8 = 8;
/// The command finds the design, and so takes no design flags.
const FIT: u8 = 16;

pub(super) type DesignFlags = LibraryFlags<0>;
pub(super) type AnalysisFlags = LibraryFlags<INPUTS>;
pub(super) type FitFlags = LibraryFlags<{ INPUTS | FIT }>;
pub(super) type DotFlags = LibraryFlags<DOT>;
pub(super) type UnitFlags = LibraryFlags<{ INPUTS | UNIT }>;
pub(super) type WrittenUnitFlags = LibraryFlags<{ INPUTS | UNIT | WRITES }>;

impl<const GROUPS: u8> LibraryFlags<GROUPS> {
    /// Each flag, and its heading in the help.
    fn specs() -> impl Iterator<Item = (&'static FlagSpec, &'static str)> {
        let groups = [
            (UNIT, Flags::unit_specs(), "Unit"),
            (DOT, Flags::DOT, "Unit"),
            (0, if GROUPS & FIT == 0 { Flags::DESIGN } else { Flags::FIT }, "Design"),
            (INPUTS, Flags::INPUTS, "Inputs of an expression"),
        ];
        let offered = groups.into_iter().filter(|group| GROUPS & group.0 == group.0);
        offered.flat_map(|(_, specs, heading)| specs.iter().map(move |spec| (spec, heading)))
    }

    fn may_be_path(spec: &FlagSpec) -> bool {
        GROUPS & WRITES != 0 && spec.name == "output"
    }

    fn argument(spec: &FlagSpec) -> Arg {
        if !Self::may_be_path(spec) {
            return argument(spec);
        }
        Arg::new(spec.name)
            .long(spec.name)
            .value_name("word|fixed|PATH")
            .help("dot: the sum as a word, or as a count of 2^LSB [default: word]. A path is as for -o")
            .action(ArgAction::Append)
            .value_parser(clap::value_parser!(PathBuf))
    }
}

impl WrittenUnitFlags {
    /// The path given with `--output`, or else `short`, which is that of `-o`.
    pub fn output_path(&self, short: &Option<PathBuf>) -> Result<Option<PathBuf>> {
        match short.iter().chain(&self.1).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [path] => Ok(Some(path.clone())),
            _ => refuse!("-o and --output give two paths: keep one"),
        }
    }
}

fn argument(spec: &FlagSpec) -> Arg {
    let argument = Arg::new(spec.name).long(spec.name).help(spec.help);
    let Some(value) = spec.value else {
        return argument.action(ArgAction::Set).num_args(0).default_missing_value("");
    };
    let argument = argument
        .value_name(value)
        .action(if spec.repeats { ArgAction::Append } else { ArgAction::Set })
        .value_delimiter(spec.is_list.then_some(','))
        .value_hint(if value == "FILE" {
            clap::ValueHint::AnyPath
        } else {
            clap::ValueHint::Unknown
        });
    match spec.choices {
        [] => argument.allow_hyphen_values(true),
        choices => {
            let choices = choices.iter().map(|(word, help)| PossibleValue::new(word).help(help));
            argument.value_parser(PossibleValuesParser::new(choices))
        }
    }
}

impl<const GROUPS: u8> Args for LibraryFlags<GROUPS> {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
            .args(Self::specs().map(|(spec, heading)| Self::argument(spec).help_heading(heading)))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl<const GROUPS: u8> FromArgMatches for LibraryFlags<GROUPS> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let (mut flags, mut paths) = (Flags::new(), Vec::new());
        for (spec, _) in Self::specs() {
            for value in matches.get_raw(spec.name).into_iter().flatten() {
                // For the dot unit a bare word is never a path, or a slip in `fixed` would pass unseen.
                let is_dot =
                    || flags.get::<String>("unit").is_ok_and(|unit| unit.as_deref() == Some("dot"));
                let is_word = || value.as_encoded_bytes().iter().all(u8::is_ascii_alphabetic);
                if Self::may_be_path(spec) && !(is_dot() && is_word()) {
                    paths.push(value.into());
                } else {
                    flags = flags.with(spec.name, value.to_string_lossy());
                }
            }
        }
        Ok(Self(flags, paths))
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// A unit, and the file that stands for its Verilog if there is one. Generating may take a while, so
/// commands check all else first.
pub(super) struct Subject {
    pub unit: Unit,
    stored: Option<StoredVerilog>,
}

impl Subject {
    pub fn core(&self) -> Result<Core> {
        self.stored
            .as_ref()
            .map_or_else(|| self.unit.generate(), |stored| stored.as_core(&self.unit))
    }
}

impl<const GROUPS: u8> LibraryFlags<GROUPS> {
    /// The unit that the flags give or, if there are none, the heading of the file `rtl`.
    pub fn subject(&self, rtl: Option<&Path>) -> Result<Subject> {
        let stored = rtl.map(StoredVerilog::read).transpose()?;
        let unit = match &stored {
            Some(stored) if self.0.is_empty() => stored.unit()?,
            _ => self.0.unit()?,
        };
        warn(&unit.warnings());
        Ok(Subject { unit, stored })
    }

    /// Refuses `outputs` that cannot be written, or would overwrite a file that is read.
    pub fn check_outputs(
        &self,
        outputs: &[&Option<PathBuf>],
        inputs: &[&Option<PathBuf>],
    ) -> Result<()> {
        let program: Option<PathBuf> = self.0.get("expr-file")?;
        let inputs = inputs.iter().copied().chain([&program]);
        lns_alu::check_outputs(
            outputs.iter().flat_map(|path| path.as_deref()),
            inputs.flat_map(Option::as_deref),
        )
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "The file's shape, where it could be read in two ways")]
pub(super) struct LayoutFlags {
    /// The column to read, by number from 1 or by heading, if there are several
    #[arg(long, value_name = "N|HEADING")]
    column: Option<String>,
    /// Commas in numbers are decimal marks, as in 0,5
    #[arg(long)]
    pub decimal_comma: bool,
    /// What parts the cells: comma, semicolon, tab or space
    #[arg(long, value_name = "NAME")]
    delimiter: Option<Delimiter>,
    /// This many lines come before the first value
    #[arg(long, value_name = "N")]
    heading_lines: Option<usize>,
    /// A .coe file's binary or hex values are two's complement of this many bits
    #[arg(long, value_name = "N")]
    coe_bits: Option<u32>,
}

impl LayoutFlags {
    pub fn file(&self, path: &Path) -> NumberFile {
        let file = self.column.iter().fold(NumberFile::new(path), NumberFile::column);
        let file = self.delimiter.into_iter().fold(file, NumberFile::delimiter);
        let file = self.heading_lines.into_iter().fold(file, NumberFile::heading_lines);
        let file = self.coe_bits.into_iter().fold(file, NumberFile::coe_bits);
        if self.decimal_comma { file.decimal_comma() } else { file }
    }
}

pub(super) fn time_limit(seconds: f64) -> Result<Duration> {
    if !(seconds > 0.0 && seconds <= 1e7) {
        refuse!("--timeout {seconds} is out of range: give seconds above 0 and up to 10000000");
    }
    Ok(Duration::from_secs_f64(seconds))
}

/// An expression as the first argument or in a file, and `NAME=VALUE` arguments after it.
#[derive(Args, Debug)]
pub(super) struct ExpressionArguments {
    /// The expression, such as 'x*x/2 + 1'
    #[arg(value_name = "EXPR", required_unless_present = "expr_file", allow_hyphen_values = true)]
    expr: Option<String>,
    /// Values of variables, such as x=1/3
    #[arg(value_name = "NAME=VALUE")]
    values: Vec<String>,
    /// Read the expression from a file, which may be FPCore, or from stdin for -
    #[arg(long, visible_alias = "file", value_name = "FILE")]
    expr_file: Option<PathBuf>,
    /// The core of an FPCore file that has several
    #[arg(long, value_name = "NAME", requires = "expr_file")]
    core: Option<String>,
}

impl ExpressionArguments {
    pub fn read(&self) -> Result<(Program, Vec<String>)> {
        // An expression may start with a minus, so a mistyped flag lands here.
        if let Some(flag) = self.expr.as_ref().filter(|text| text.starts_with("--")) {
            refuse!(
                "`{:.40}` is not a flag of this command: see --help",
                flag.escape_debug().to_string()
            );
        }
        let (program, values) = match &self.expr_file {
            Some(path) => {
                let core = self.core.as_ref();
                let program =
                    core.map_or_else(|| Program::read(path), |name| Program::read_core(path, name));
                (program?, self.expr.iter().chain(&self.values).cloned().collect())
            }
            None => (self.expr.as_deref().unwrap_or_default().parse()?, self.values.clone()),
        };
        warn(program.warnings());
        Ok((program, values))
    }
}
