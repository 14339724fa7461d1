//! The units that can be built. Each is one module here, which implements [`Kind`], and one line of
//! [`RECIPES`]. Streams, testbenches, manifests, simulation and synthesis then work for it.

mod alu;
mod dot;
mod expression;
mod feed;
mod fixed;
mod float;
mod kind;
mod parts;
mod signature;

pub(crate) use feed::{Feed, Flow, Halt};
pub(crate) use kind::{Answer, Conversion, Duty, Kind, Stated};
pub(crate) use parts::Parts;
pub(crate) use signature::{Operand, Role, Signature};

use crate::design::Design;
use crate::error::{Result, not_one_of, quoted, refuse};
use crate::flags::{FlagSpec, Flags};
use std::sync::{Arc, LazyLock};

const RECIPES: &[Recipe] = &[
    alu::RECIPE,
    float::FROM_FLOAT,
    float::TO_FLOAT,
    fixed::FROM_FIXED,
    fixed::TO_FIXED,
    expression::RECIPE,
    dot::RECIPE,
];

/// How flags ask for a unit.
struct Recipe {
    /// The value of `--unit`, and its help.
    choice: (&'static str, &'static str),
    /// Flags that ask for it with no `--unit`.
    implied_by: &'static [&'static str],
    /// The flags that it takes, besides those that every unit does.
    flags: &'static [&'static [FlagSpec]],
    read: fn(&Flags) -> Result<Unit>,
}

impl Recipe {
    fn takes(&self, name: &str) -> bool {
        self.flags.iter().copied().flatten().any(|flag| flag.name == name)
    }

    /// What to add to a command line to get it.
    fn request(&self) -> String {
        self.implied_by
            .first()
            .map_or_else(|| format!("--unit {}", self.choice.0), |flag| format!("--{flag}"))
    }
}

const DEFAULT_USER_WIDTH: u32 = 8;
const INTERFACES: &[(&str, &str)] = &[
    ("plain", "Valid bits, and no backpressure"),
    ("axis", "AXI4-Stream, with backpressure, tlast and tuser"),
];

/// What to build, checked and not yet generated.
///
/// ```
/// use lns_alu::{Base, Design, Float, Format, Unit};
///
/// let design = Design::builder(Base::root_of_two(10)?).format(Format::Signed).name("to_lns").build()?;
/// let core = Unit::from_float(&design, Float::Binary16)?.stream(8)?.generate()?;
/// assert!(core.verilog().contains("s_axis_tdata"));
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Unit {
    design: Design,
    pub(crate) kind: Arc<dyn Kind>,
    /// Set for AXI4-Stream ports.
    pub(crate) user_width: Option<u32>,
}

impl Unit {
    fn new(design: &Design, kind: impl Kind + 'static) -> Self {
        Self { design: design.clone(), kind: Arc::new(kind), user_width: None }
    }

    /// The same with AXI4-Stream ports, and a `tuser` of 1 to 32 bits.
    pub fn stream(self, user_width: u32) -> Result<Self> {
        if !(1..=32).contains(&user_width) {
            refuse!("--user-width is out of range: use 1 to 32 bits");
        }
        Ok(Self { user_width: Some(user_width), ..self })
    }

    /// Its number format and hardware options.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// What the manifest calls it, such as `alu`.
    pub fn name(&self) -> &'static str {
        self.kind.name()
    }

    /// What one who builds it should be told, such as that its error bound needs positive inputs.
    pub fn warnings(&self) -> Vec<String> {
        self.kind.warnings()
    }

    /// The `lns` command line that runs `subcommand` on this unit.
    pub fn command(&self, subcommand: &str) -> String {
        let mut words = [self.design.flags(), self.kind.flags()].concat();
        if let Some(width) = self.user_width {
            words.extend(["--interface".into(), "axis".into()]);
            words.extend(
                ["--user-width".into(), width.to_string()]
                    .into_iter()
                    .filter(|_| width != DEFAULT_USER_WIDTH),
            );
        }
        let is_plain = |word: &str| {
            word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.,/=".contains(letter))
        };
        // No flag holds a quote: an expression is printed from its tokens.
        let words: Vec<String> = words
            .into_iter()
            .map(|word| if is_plain(&word) { word } else { format!("'{word}'") })
            .collect();
        format!("lns {subcommand} {}", words.join(" "))
    }

    pub(crate) fn signature(&self) -> Signature {
        self.kind.signature(&self.design)
    }

    /// Refuses anything but the ALU with plain ports, on behalf of `feature`.
    pub(crate) fn require_plain_alu(&self, feature: &str) -> Result<()> {
        if self.name() != alu::RECIPE.choice.0 || self.user_width.is_some() {
            refuse!(
                "{feature} is for the ALU with plain ports: drop --unit, --expr and --interface"
            );
        }
        Ok(())
    }
}

impl Flags {
    /// The flags that choose a unit and its ports, apart from [`Self::DESIGN`] and [`Self::INPUTS`].
    pub fn unit_specs() -> &'static [FlagSpec] {
        static CHOICES: LazyLock<Vec<(&str, &str)>> =
            LazyLock::new(|| RECIPES.iter().map(|recipe| recipe.choice).collect());
        static SPECS: LazyLock<Vec<FlagSpec>> = LazyLock::new(|| {
            let mut specs =
                vec![FlagSpec::new("unit", "UNIT", "What to build [default: alu]").of(&CHOICES)];
            for spec in RECIPES.iter().flat_map(|recipe| recipe.flags).copied().flatten() {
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
        let recipe = match self.get::<String>("unit")? {
            Some(name) => RECIPES
                .iter()
                .find(|recipe| recipe.choice.0 == name)
                .ok_or_else(|| not_one_of(&name, RECIPES.iter().map(|recipe| recipe.choice.0)))?,
            None => RECIPES
                .iter()
                .find(|recipe| recipe.implied_by.iter().any(|flag| self.has(flag)))
                .unwrap_or(&RECIPES[0]),
        };
        for name in self.names().filter(|name| !recipe.takes(name)) {
            Self::spec(name)?;
            let owners: Vec<String> =
                RECIPES.iter().filter(|recipe| recipe.takes(name)).map(Recipe::request).collect();
            if !owners.is_empty() {
                refuse!(
                    "--{name} is not for the {} unit: drop it, or use {}",
                    recipe.choice.0,
                    owners.join(" or ")
                );
            }
        }
        let unit = (recipe.read)(self)?;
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
