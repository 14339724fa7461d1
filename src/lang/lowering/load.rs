//! `load`: a constant array from a file, or from the numbers that the text gives in its place.

use super::Scope;
use crate::data::{Layout, Source};
use crate::lang::array::{Array, MAX_ELEMENTS};
use crate::lang::constants::{Literal, array_text};
use crate::lang::lexer::one_line;
use crate::lang::syntax::{Embedded, Expr, ExprKind};
use crate::support::error::{Error, Result, in_file, quoted, refuse};
use crate::support::shape::{element_count, element_name};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::path::PathBuf;

const USAGE: &str = "`load` takes a file's name in quotes, and then any of column=\"gain\", \
     delimiter=\"comma\", heading_lines=1, decimal_comma=1 and coe_bits=16";

/// Where `load` may read, and what it has.
#[derive(Default)]
pub(in crate::lang) struct Files {
    /// `None` for text that must not make its reader open a file.
    pub folder: Option<PathBuf>,
    pub paths: Vec<PathBuf>,
    /// For each file, the statement that can stand in for it.
    pub statements: Vec<String>,
    pub notes: Vec<String>,
}

type Numbers = (Vec<usize>, Vec<BigRational>);

impl<'a> Scope<'a> {
    /// Calls that differ only in spaces and in the kind of quotes are one.
    fn key_of(&self, call: &Expr) -> String {
        one_line(&self.source[call.span.clone()]).replace(' ', "")
    }

    pub(super) fn embed(&mut self, statements: &'a [Embedded]) -> Result<()> {
        for Embedded { call, value } in statements {
            if self.embedded.insert(self.key_of(call), value).is_some() {
                return Err(self.error(call.span.start, "this file is given twice: keep one"));
            }
        }
        Ok(())
    }

    pub(super) fn load(&mut self, arguments: &[Expr], call: &Expr) -> Result<Array> {
        self.charge(call.span.start, call.span.len())?;
        let key = self.key_of(call);
        if let Some(array) = self.loaded.get(&key) {
            return Ok(array.clone());
        }
        let (shape, numbers) = match self.embedded.get(&key) {
            Some(value) => self.written_numbers(value)?,
            None => self.read_file(arguments, call).map_err(|error| {
                let message = error.to_string();
                let flags = if message.contains(" --") { FLAGS_IN_LOAD } else { "" };
                self.error(call.span.start, &format!("{message}{flags}"))
            })?,
        };
        let mut numbers = numbers.into_iter();
        let array = self.array_of(&call.span, shape, |builder, _| {
            Ok(builder.number(numbers.next().expect("there is one for each element")))
        })?;
        Ok(self.loaded.entry(key).or_insert(array).clone())
    }

    fn written_numbers(&self, expr: &Expr) -> Result<Numbers> {
        let fault = "a file is stood in for by rows of plain numbers, all of one length: fix this";
        match &expr.kind {
            ExprKind::Number(value) => Ok((Vec::new(), vec![value.clone()])),
            ExprKind::Group(inner) => self.written_numbers(inner),
            ExprKind::Negate(inner) => {
                let (shape, numbers) = self.written_numbers(inner)?;
                Ok((shape, numbers.into_iter().map(|number| -number).collect()))
            }
            ExprKind::List(items) if !items.is_empty() => {
                let (row_shape, mut numbers) = self.written_numbers(&items[0])?;
                for item in &items[1..] {
                    let (shape, more) = self.written_numbers(item)?;
                    if shape != row_shape {
                        return Err(self.error(item.span.start, fault));
                    }
                    numbers.extend(more);
                }
                Ok(([&[items.len()], &row_shape[..]].concat(), numbers))
            }
            _ => Err(self.error(expr.span.start, fault)),
        }
    }

    fn read_file(&mut self, arguments: &[Expr], call: &Expr) -> Result<Numbers> {
        let [Expr { kind: ExprKind::Text(name), .. }, options @ ..] = arguments else {
            refuse!("{USAGE}");
        };
        let Some(folder) = &self.files.folder else {
            refuse!(
                "a header must carry the numbers of {}, and this one does not: generate the file again",
                quoted(name)
            );
        };
        // A bare `-` would be standard input.
        let path = folder.join(if *name == "-" { "./-" } else { name });
        let (layout, source) = (layout_of(options)?, Source::open(&path)?);
        let (shape, literals, notes) = read_array(&layout, &source).map_err(in_file(&path))?;
        let call = one_line(&self.source[call.span.clone()]);
        self.files.statements.push(format!("{call} = {}", array_text(&shape, &literals)));
        self.files.notes.extend(notes.iter().map(|note| format!("{}: {note}", path.display())));
        self.files.paths.push(path);
        Ok((shape, literals.into_iter().map(|literal| literal.value).collect()))
    }
}

const FLAGS_IN_LOAD: &str =
    ". In `load` a flag is a named argument, as in delimiter=\"comma\" or heading_lines=1";

/// The named arguments are the flags with which `lns convert` settles a file's shape.
fn layout_of(options: &[Expr]) -> Result<Layout> {
    let (mut layout, mut seen) = (Layout::default(), Vec::new());
    for option in options {
        let ExprKind::Keyword(name, value) = &option.kind else { refuse!("{USAGE}") };
        let count = match &value.kind {
            ExprKind::Number(number) => number.to_u32().filter(|_| number.is_integer()),
            _ => None,
        };
        match (*name, &value.kind, count) {
            _ if seen.contains(name) => refuse!("`{name}` is given twice: keep one"),
            ("column", ExprKind::Text(heading), _) => layout.columns = vec![(*heading).into()],
            ("column", _, Some(number @ 1..)) => layout.columns = vec![number.to_string()],
            ("delimiter", ExprKind::Text(text), _) => layout.delimiter = Some(text.parse()?),
            ("heading_lines", _, Some(lines)) => layout.heading_lines = Some(lines as usize),
            ("decimal_comma", _, Some(flag @ (0 | 1))) => layout.decimal_comma = flag == 1,
            ("coe_bits", _, Some(bits)) => layout.coe_bits = Some(bits),
            _ => refuse!("{USAGE}"),
        }
        seen.push(name);
    }
    Ok(layout)
}

/// Gives the shape, the elements, and notes on what was passed over.
fn read_array(layout: &Layout, source: &Source) -> Result<(Vec<usize>, Vec<Literal>, Vec<String>)> {
    let (arrangement, mut literals) = (layout.arrangement(source)?, Vec::new());
    let row_length = element_count(&arrangement.row_shape);
    let too_many = || {
        Error::Input(format!(
            "it has more than {MAX_ELEMENTS} numbers, which is the most for an array"
        ))
    };
    // Counting takes no memory, and is far quicker than reading each number exactly.
    let mut count = 0;
    layout.read_whole(source, &mut |_| {
        count += 1;
        if count > MAX_ELEMENTS { Err(too_many()) } else { Ok(()) }
    })?;
    let mut shape = [&[count / row_length], &arrangement.row_shape[..]].concat();
    if arrangement.is_scalar {
        shape.clear();
    } else if !arrangement.has_stated_shape && shape.contains(&1) {
        shape = vec![count];
    }
    let notes = layout.read_whole(source, &mut |entry| match Literal::of(entry)? {
        Some(literal) => {
            literals.push(literal);
            Ok(())
        }
        None => refuse!(
            "{} is NaN or infinite, which a constant cannot be: give it a value",
            element_name("element ", &shape, literals.len())
        ),
    })?;
    Ok((shape, literals, notes))
}
