//! Lists every kind of unit, and picks one by its flags.

use super::handle::{DEFAULT_USER_WIDTH, Unit};
use super::spec::UnitSpec;
use super::{alu, converter, dot, expression};
use crate::flags::{FlagSpec, Flags};
use crate::support::error::{Result, not_one_of, quoted, refuse};
use std::sync::LazyLock;

const UNITS: &[UnitSpec] = &[
    alu::SPEC,
    converter::FROM_FLOAT,
    converter::TO_FLOAT,
    converter::FROM_FIXED,
    converter::TO_FIXED,
    expression::SPEC,
    dot::SPEC,
];

const INTERFACES: &[(&str, &str)] = &[
    ("plain", "Valid bits, and no backpressure"),
    ("axis", "AXI4-Stream, with backpressure, tlast and tuser"),
];

impl Flags {
    /// The flags that choose a unit and its ports, apart from [`Self::DESIGN`] and [`Self::INPUTS`].
    pub fn unit_specs() -> &'static [FlagSpec] {
        static CHOICES: LazyLock<Vec<(&str, &str)>> =
            LazyLock::new(|| UNITS.iter().map(|kind| kind.choice).collect());
        static SPECS: LazyLock<Vec<FlagSpec>> = LazyLock::new(|| {
            let mut specs =
                vec![FlagSpec::new("unit", "UNIT", "What to build [default: alu]").of(&CHOICES)];
            for spec in UNITS.iter().flat_map(|kind| kind.flags).copied().flatten() {
                if !specs.iter().chain(Flags::INPUTS).any(|known| known.name == spec.name) {
                    specs.push(*spec);
                }
            }
            specs.push(
                FlagSpec::new("interface", "INTERFACE", "The ports [default: plain]")
                    .of(INTERFACES),
            );
            specs.push(FlagSpec::new(
                "user-width",
                "BITS",
                "axis only: bits of tuser, 1 to 32 [default: 8]",
            ));
            specs
        });
        &SPECS
    }

    fn spec(name: &str) -> Result<&'static FlagSpec> {
        let mut specs = [Self::DESIGN, Self::INPUTS, Self::unit_specs()].into_iter().flatten();
        match specs.find(|spec| spec.name == name) {
            Some(spec) => Ok(spec),
            None => refuse!(
                "{} is not a flag of a design or a unit: see `lns gen --help`",
                quoted(name)
            ),
        }
    }

    /// Reads the words of a command line, such as `--f`, `10` and `--name=alu`.
    pub fn parse(words: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let (mut flags, mut words) = (Self::new(), words.into_iter());
        while let Some(word) = words.next() {
            let word = word.as_ref();
            let flag = word.strip_prefix("--").unwrap_or(word);
            let (name, value) = flag
                .split_once('=')
                .map_or((flag, None), |(name, value)| (name, Some(value.to_owned())));
            let is_switch = Self::spec(name)?.value.is_none();
            let next = || {
                if is_switch {
                    Some(String::new())
                } else {
                    words.next().map(|word| word.as_ref().into())
                }
            };
            let Some(value) = value.or_else(next) else {
                refuse!("--{name} has no value: add one")
            };
            flags = flags.with(name, value);
        }
        Ok(flags)
    }

    /// The unit that the flags give.
    pub fn unit(&self) -> Result<Unit> {
        let kind = match self.get::<String>("unit")? {
            Some(name) => UNITS
                .iter()
                .find(|kind| kind.choice.0 == name)
                .ok_or_else(|| not_one_of(&name, UNITS.iter().map(|kind| kind.choice.0)))?,
            None => UNITS
                .iter()
                .find(|kind| kind.implied_by.iter().any(|flag| self.has(flag)))
                .unwrap_or(&UNITS[0]),
        };
        for name in self.names().filter(|name| !kind.takes(name)) {
            Self::spec(name)?;
            let owners: Vec<String> =
                UNITS.iter().filter(|kind| kind.takes(name)).map(UnitSpec::request).collect();
            if !owners.is_empty() {
                refuse!(
                    "--{name} is not for the {} unit: drop it, or use {}",
                    kind.choice.0,
                    owners.join(" or ")
                );
            }
        }
        let unit = (kind.read)(self)?;
        match (self.get::<String>("interface")?.as_deref(), self.get("user-width")?) {
            (Some("axis"), width) => unit.stream(width.unwrap_or(DEFAULT_USER_WIDTH)),
            (None | Some("plain"), None) => Ok(unit),
            (None | Some("plain"), Some(_)) => {
                refuse!("--user-width is for streams: add --interface axis")
            }
            (Some(other), _) => Err(not_one_of(other, INTERFACES.iter().map(|choice| choice.0))),
        }
    }
}
