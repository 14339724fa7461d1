//! FPBench's FPCore: cores with no loop become programs, and their preconditions ranges.

mod conditions;
mod literal;
mod precondition;
mod sexp;
mod terms;

use super::lexer::{error_at, line_number};
use super::{MAX_NAME_LENGTH, Program, printer};
use crate::graph::{Input, Output};
use crate::support::error::{Result, quoted, refuse};
use precondition::{Limits, Precondition};
use sexp::{Item, SexpKind};
use std::collections::HashSet;
use terms::{Terms, properties};

/// One `(FPCore ...)` of a file.
struct Core<'i, 'a> {
    /// Its `:name`, or else its identifier, or else its number from 1.
    name: String,
    identifier: Option<&'a str>,
    arguments: &'i [Item<'a>],
    properties: &'i [Item<'a>],
    body: &'i Item<'a>,
}

/// Whether the text starts as FPCore does. No valid program can.
pub(super) fn is_fpcore(source: &str) -> bool {
    let lines = source.trim_start_matches('\u{feff}').split(['\n', '\r']);
    let mut code =
        lines.map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with(';'));
    let opening =
        code.next().and_then(|line| line.strip_prefix('(')?.trim_start().strip_prefix("FPCore"));
    opening.is_some() && source.parse::<Program>().is_err()
}

pub(super) fn names(source: &str) -> Result<Vec<String>> {
    Ok(cores(source, &sexp::parse(source)?)?.into_iter().map(|core| core.name).collect())
}

/// The core called `wanted`, or the only one.
pub(super) fn read(source: &str, wanted: Option<&str>) -> Result<Program> {
    let items = sexp::parse(source)?;
    let cores = cores(source, &items)?;
    let named =
        |core: &&Core| wanted.is_none_or(|name| core.name == name || core.identifier == Some(name));
    let numbered = || cores.get(wanted?.parse::<usize>().ok()?.checked_sub(1)?);
    let trouble = match (&cores.iter().filter(named).collect::<Vec<_>>()[..], wanted) {
        ([core], _) => return core.program(source),
        ([], Some(name)) => match numbered() {
            Some(core) => return core.program(source),
            None => format!("no core is called {}", quoted(name)),
        },
        (several, Some(name)) => format!("{} cores are called {}", several.len(), quoted(name)),
        (several, None) => format!("it has {} cores", several.len()),
    };
    let line = |(core, number): (&Core, usize)| {
        let printable = core.name.replace(char::is_control, " ");
        format!("\n{number:4}  {printable:.200}")
    };
    let list: String = cores.iter().zip(1..).map(line).collect();
    refuse!("{trouble}: pick one of these with --core NAME, or by its number{list}")
}

fn cores<'i, 'a>(source: &str, items: &'i [Item<'a>]) -> Result<Vec<Core<'i, 'a>>> {
    let core = |(item, number): (&'i Item<'a>, usize)| {
        let (_, rest) = item.call().filter(|call| call.0 == "FPCore")?;
        let identifier = rest.first()?.word();
        let (arguments, rest) = rest[usize::from(identifier.is_some())..].split_first()?;
        let (properties, [body]) = properties(rest) else { return None };
        let stated = property(properties, ":name").find_map(|name| match &name.kind {
            SexpKind::Text(text) => Some(text.clone()),
            _ => name.word().map(String::from),
        });
        let name = stated.or(identifier.map(String::from)).unwrap_or(number.to_string());
        Some(Core { name, identifier, arguments: arguments.list()?, properties, body })
    };
    if items.is_empty() {
        refuse!("it has no core: write one as (FPCore (x) :pre (<= 0 x 1) (* x x))");
    }
    let misshapen = |item: &Item| {
        error_at(source, item.at, "expected (FPCore (ARGUMENTS) :name value ... EXPR)")
    };
    items.iter().zip(1..).map(|entry| core(entry).ok_or_else(|| misshapen(entry.0))).collect()
}

fn property<'i, 'a>(pairs: &'i [Item<'a>], name: &str) -> impl Iterator<Item = &'i Item<'a>> {
    pairs.chunks(2).filter(move |pair| pair[0].word() == Some(name)).map(|pair| &pair[1])
}

impl<'a> Core<'_, 'a> {
    fn argument_names(&self, source: &str) -> Result<Vec<&'a str>> {
        let mut seen = HashSet::new();
        let name = |argument: &Item<'a>| {
            let name = match argument.call() {
                Some(("!", rest)) if properties(rest).1.len() == 1 => rest[rest.len() - 1].word(),
                _ => argument.word(),
            };
            let message = match name.filter(|name| literal::number(name).is_none()) {
                Some(name) if seen.insert(name) => return Ok(name),
                Some(_) => "two arguments have this name: rename one",
                None => "an argument must be a plain name: write an array's elements one by one",
            };
            Err(error_at(source, argument.at, message))
        };
        self.arguments.iter().map(name).collect()
    }

    fn program(&self, source: &'a str) -> Result<Program> {
        let arguments = self.argument_names(source)?;
        let mut terms = Terms::new(source, &arguments);
        let result = terms.step(self.body)?;
        let variables = variable_names(&arguments);
        terms.graph.inputs = variables.iter().map(|name| Input::word(name)).collect();
        terms.graph.outputs.push(Output::result(result));
        let mut program: Program = printer::print(&terms.graph.pruned()).parse()?;

        let mut precondition = Precondition::default();
        property(self.properties, ":pre").for_each(|pre| precondition.add(&mut terms, pre, true));
        if let Some(&at) = precondition.left_out.first() {
            program.warnings.push(format!(
                "line {}: :pre relates several inputs, or is otherwise no plain range, so the box \
                 around it is used: a bound may be wider than need be, or be missed",
                line_number(source, at)
            ));
        }
        let limits: Vec<Limits> = (0..arguments.len())
            .map(|index| precondition.limits.remove(&index).unwrap_or_default())
            .collect();
        let is_limited =
            Vec::from_iter(limits.iter().map(|ends| ends.low.is_some() || ends.high.is_some()));
        let differences =
            terms.differences(result, &is_limited).into_iter().chain(self.integer_steps());
        let warning = |(at, what)| format!("line {}: {what}", line_number(source, at));
        program.warnings.extend(differences.map(warning));
        let used: HashSet<String> = program.variables.iter().cloned().collect();
        let described = arguments.into_iter().zip(variables).zip(limits);
        for ((argument, name), limits) in described.filter(|((_, name), _)| used.contains(name)) {
            if argument != name {
                program
                    .warnings
                    .push(format!("the argument {} is called `{name}` here", quoted(argument)));
            }
            match limits {
                Limits { low: Some(low), high: Some(high) } if low > high => {
                    refuse!(":pre allows no value of {}: fix its range", quoted(argument))
                }
                Limits { low: Some(low), high: Some(high) } => {
                    _ = program.ranges.insert(name, (low, high))
                }
                _ => _ = program.signs.insert(name, limits.sign()),
            }
        }
        Ok(program)
    }

    /// Where a step is first rounded to an integer. No other precision changes what a core means.
    fn integer_steps(&self) -> Option<(usize, &'static str)> {
        let mut pending = vec![self.properties, std::slice::from_ref(self.body)];
        while let Some(items) = pending.pop() {
            let is_integer = |pair: &&[Item]| {
                [pair[0].word(), pair[1].word()] == [Some(":precision"), Some("integer")]
            };
            if let Some(pair) = items.windows(2).find(is_integer) {
                return Some((
                    pair[0].at,
                    "`:precision integer` is not followed: no step is rounded to an integer",
                ));
            }
            pending.extend(items.iter().filter_map(Item::list));
        }
        None
    }
}

/// Each argument's own name where a program allows it, and else one like it.
fn variable_names(arguments: &[&str]) -> Vec<String> {
    let plain = |name: &str| {
        let name: String =
            name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        if name == "sqrt" { name + "_" } else { name }
    };
    let is_usable = |name: &str| name.len() <= MAX_NAME_LENGTH && plain(name) == name;
    let mut taken: HashSet<String> = arguments.iter().map(|&name| name.into()).collect();
    let name = |(&argument, number): (&&str, usize)| {
        if is_usable(argument) {
            return argument.into();
        }
        let stem = format!("{:.40}", plain(argument));
        let numbered = (number..).map(|number| format!("{stem}{number}"));
        let mut names = std::iter::once(stem.clone()).chain(numbered);
        names.find(|name| taken.insert(name.clone())).expect("the numbers do not run out")
    };
    arguments.iter().zip(1..).map(name).collect()
}
