//! The library's flags, as a command's arguments.

use super::output::refuse;
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use lns_alu::{FlagSpec, Flags, Result};
use std::path::PathBuf;

/// The library's flags that a command offers, besides the design's. Then any paths that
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
