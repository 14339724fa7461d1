//! Settings by name, as the command's flags, a file's header or another language's keywords give them.

mod specs;

pub use specs::FlagSpec;

use crate::bounds::{Analysis, Assumptions, Tolerance};
use crate::design::{Design, Dot, Format, Op, RomStyle, Rounding, TableStyle, Tune};
use crate::exact::{Base, Number};
use crate::lang::{Constants, Program};
use crate::support::error::{Error, Result, quoted, refuse};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::collections::HashSet;
use std::path::PathBuf;
use std::str::FromStr;

/// Flags and their values, as text. Each is checked when it is used.
///
/// ```
/// use lns_alu::Flags;
///
/// let flags = Flags::new().with("format", "signed").with("f", 10);
/// assert_eq!(flags.design()?.width(), 16);
/// assert_eq!(flags.with("expr", "a*b + c").unit()?.name(), "expression");
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Flags {
    given: Vec<(String, String)>,
    /// Whether they come from a file's header, and so must not have another file opened.
    is_sealed: bool,
}

impl Flags {
    /// No flags.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `--name value`. A switch takes any value.
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.given.push((name.into(), value.to_string()));
        self
    }

    /// Makes `load` refuse to open a file.
    pub(crate) fn sealed(self) -> Self {
        Self { is_sealed: true, ..self }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    /// Whether `--name` is given.
    pub fn has(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    /// The value of `--name`, if it is given.
    pub fn get<T: FromStr<Err: std::fmt::Display>>(&self, name: &str) -> Result<Option<T>> {
        match self.all(name).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [text] => parsed(name, text).map(Some),
            _ => refuse!("--{name} is given twice: keep one"),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.given.iter().map(|flag| &flag.0[..])
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.given.iter().filter(move |flag| flag.0 == name).map(|flag| &flag.1[..])
    }

    fn listed(&self, name: &str) -> impl Iterator<Item = &str> {
        self.all(name).flat_map(|list| list.split(','))
    }

    /// The design that the flags give.
    pub fn design(&self) -> Result<Design> {
        self.design_with(&[])
    }

    /// The design that the flags give. Without `--ops` it has the `needed` operations besides the usual ones.
    pub fn design_with(&self, needed: &[Op]) -> Result<Design> {
        let base = match (self.get("f")?, self.get::<String>("base")?) {
            (Some(_), Some(_)) => refuse!("--f and --base each give the base: keep one"),
            (Some(f), _) => Base::root_of_two(f)?,
            (_, Some(text)) => text.parse()?,
            _ => refuse!("no base is given: add --f F, such as --f 10, or --base P/Q"),
        };
        let format = self.format()?;
        let ops = match self.has("ops") {
            true => self.listed("ops").map(|op| parsed("ops", op)).collect::<Result<_>>()?,
            false => [format.default_ops(), needed].concat(),
        };
        let mut builder = Design::builder(base).format(format).ops(ops);
        macro_rules! set_if_given {
            ($($flag:literal => $setter:ident($kind:ty)),*) => {$(
                if let Some(value) = self.get::<$kind>($flag)? {
                    builder = builder.$setter(value);
                }
            )*};
        }
        set_if_given!(
            "width" => width(u32), "min" => min(i64), "max" => max(i64), "round" => rounding(Rounding),
            "max-error" => max_error(f64), "table" => table(TableStyle), "tune" => tune(Tune),
            "rom" => rom(RomStyle), "max-block-rams" => max_block_rams(u32),
            "latency" => latency(u32), "name" => name(String)
        );
        builder.build()
    }

    /// The settings of a dot unit that the flags give.
    pub fn dot(&self) -> Result<Dot> {
        let dot = self.get("lanes")?.into_iter().fold(Dot::new(), Dot::lanes);
        let dot = self.get("product-bits")?.into_iter().fold(dot, Dot::product_bits);
        let dot = self.get("max-terms")?.into_iter().fold(dot, Dot::max_terms);
        let dot = self.get("output")?.into_iter().fold(dot, Dot::output);
        let Some(window) = self.get::<String>("window")? else { return Ok(dot) };
        match window.split_once("..").map(|(lsb, msb)| (lsb.trim().parse(), msb.trim().parse())) {
            Some((Ok(lsb), Ok(msb))) => Ok(dot.window(lsb, msb)),
            _ => refuse!(
                "--window cannot be {}: give two whole exponents of two, as in --window=-20..8",
                quoted(&window)
            ),
        }
    }

    fn format(&self) -> Result<Format> {
        Ok(self.get("format")?.unwrap_or(Format::Level2))
    }

    /// The program that `--expr` gives, or `--expr-file` with any `--core`.
    pub fn program(&self) -> Result<Program> {
        self.program_with(&Constants::new())
    }

    /// That program, in which `constants` give some names their values.
    pub fn program_with(&self, constants: &Constants) -> Result<Program> {
        let core = self.get::<String>("core")?;
        match (self.get::<String>("expr")?, self.get::<PathBuf>("expr-file")?, core) {
            (Some(text), None, None) if self.is_sealed => Program::expanded(&text, constants, None),
            (Some(text), None, None) => Program::parse_with(&text, constants),
            (None, Some(path), None) => Program::read_with(path, constants),
            (None, Some(_), Some(_)) if !constants.is_empty() => {
                refuse!("FPCore takes no constants: drop them")
            }
            (None, Some(path), Some(core)) => Program::read_core(path, &core),
            (_, None, Some(_)) => {
                refuse!("--core picks from an FPCore file: add --expr-file FILE.fpcore")
            }
            _ => refuse!("an expression comes from one of --expr and --expr-file: give just one"),
        }
    }

    /// What the flags say of the arithmetic, with or without a base, and of the inputs of `program`.
    pub fn assumptions(&self, program: &Program) -> Result<Assumptions> {
        if self.has("f") || self.has("base") {
            return self
                .describe_inputs(Assumptions::for_design(&self.design_with(&program.ops())?));
        }
        if ["width", "min", "max"].iter().any(|name| self.has(name)) {
            refuse!("--width, --min and --max need a base: add --f F or --base P/Q");
        }
        let rounding = self.get("round")?.unwrap_or(self.format()?.default_rounding());
        self.describe_inputs(Assumptions::for_any_base(rounding).max_error(self.get("max-error")?)?)
    }

    /// The program, regrouped if `--reorder` is given, and its error bound. With the switch
    /// `--absolute`, that includes its absolute error.
    pub fn analyse(&self, program: &Program) -> Result<(Program, Analysis)> {
        let assumptions = self.assumptions(program)?;
        let program =
            if self.has("reorder") { assumptions.reorder(program)? } else { program.clone() };
        let analyse =
            if self.has("absolute") { Assumptions::analyse_absolute } else { Assumptions::analyse };
        analyse(&assumptions, &program).map(|analysis| (program, analysis))
    }

    pub(crate) fn describe_inputs(&self, mut assumptions: Assumptions) -> Result<Assumptions> {
        let (mut with_tolerance, mut with_range) = (HashSet::new(), HashSet::new());
        let once = |seen: &mut HashSet<String>, name: &str| match seen.insert(name.into()) {
            true => Ok(()),
            false => Err(Error::Input(format!("{} is described twice: keep one", quoted(name)))),
        };
        for name in self.listed("exact") {
            once(&mut with_tolerance, name)?;
            assumptions = assumptions.input(name, Tolerance::EXACT);
        }
        for text in self.all("input") {
            let (name, low, high) = interval(text)?;
            once(&mut with_tolerance, name)?;
            let ends = low.to_f64().zip(high.to_f64());
            let Some(tolerance) = ends.and_then(|(low, high)| Tolerance::around(low, high)) else {
                refuse!(
                    "--input {} is not usable: write LOW..HIGH in order, within ±10^12 ulps",
                    quoted(text)
                );
            };
            assumptions = assumptions.input(name, tolerance);
        }
        for text in self.all("range") {
            let (names, low, high) = interval(text)?;
            for name in names.split(',').map(str::trim) {
                once(&mut with_range, name)?;
                assumptions = assumptions.range(name, low.clone(), high.clone());
            }
        }
        for text in self.all("sign") {
            let Some((names, sign)) = text.split_once('=') else {
                refuse!("--sign {} is not NAME=SIGN: write it like x=any", quoted(text));
            };
            for name in names.split(',').map(str::trim) {
                once(&mut with_range, name)?;
                assumptions = assumptions.sign(name, parsed("sign", sign.trim())?);
            }
        }
        assumptions = self.get("max-terms")?.into_iter().fold(assumptions, Assumptions::max_terms);
        Ok(if self.has("narrow") { assumptions.narrow() } else { assumptions })
    }
}

fn parsed<T: FromStr<Err: std::fmt::Display>>(name: &str, text: &str) -> Result<T> {
    text.parse()
        .map_err(|error| Error::Input(format!("--{name} cannot be {}: {error}", quoted(text))))
}

/// Reads `NAME=LOW..HIGH`, or `NAME=VALUE` for both ends.
fn interval(text: &str) -> Result<(&str, BigRational, BigRational)> {
    let Some((name, ends)) = text.split_once('=').filter(|(_, ends)| !ends.contains("...")) else {
        refuse!("{} is not NAME=LOW..HIGH: write it like x=0.01..1", quoted(text));
    };
    let finite = |end: &str| match end.parse()? {
        Number::Finite(value) => Ok(value),
        _ => refuse!("{} has an end that is not finite: give two numbers", quoted(text)),
    };
    let (low, high) = ends.split_once("..").unwrap_or((ends, ends));
    Ok((name.trim(), finite(low)?, finite(high)?))
}
