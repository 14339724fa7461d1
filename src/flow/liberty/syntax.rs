//! Liberty's statements: `name : value;`, `name (arguments);` and `name (arguments) { ... }`.

use crate::support::error::{Error, Result};
use std::collections::HashSet;
use std::ops::Range;

const MAX_NESTING: usize = 64;

#[derive(Debug)]
pub(super) struct Statement<'a> {
    pub name: &'a str,
    /// The value or the arguments, without any quotes around the whole.
    pub value: &'a str,
    pub body: Vec<Self>,
    is_group: bool,
    /// All of it as written, or for a group, what precedes its body.
    text: &'a str,
    /// The byte at which that starts.
    start: usize,
}

impl Statement<'_> {
    pub fn children(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.body.iter().filter(move |child| child.name == name)
    }

    /// Appends its text, with `suffix` after each name of a template that is in `renamed`.
    pub fn write(&self, out: &mut String, renamed: &HashSet<&str>, suffix: &str) {
        if !self.is_group {
            return out.extend([self.text, ";\n"]);
        }
        match renamed.contains(self.value) && !["cell", "pin"].contains(&self.name) {
            true => out.extend([self.name, " (", self.value, suffix, ") {\n"]),
            false => out.extend([self.text, " {\n"]),
        }
        self.body.iter().for_each(|child| child.write(out, renamed, suffix));
        out.push_str("}\n");
    }
}

/// A unit's number and name, however they are spelt: `1.0, "pf"` and `1pF` are the same.
pub(super) fn unit(text: &str) -> (Option<f64>, String) {
    let (number, name) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim_matches(|letter: char| !letter.is_ascii_digit() && letter != '.');
    (number.parse().ok(), name.trim_matches(|letter: char| !letter.is_alphabetic()).to_lowercase())
}

/// The statements of a file. Text that is plainly no Liberty has none.
pub(super) fn parse(source: &str) -> Result<Vec<Statement<'_>>> {
    if !source.contains("library") || !source.contains('{') {
        return Ok(Vec::new());
    }
    all_statements(source)
}

/// The bytes of each `include_file` statement, in order, and the file that it names.
pub(super) fn includes(source: &str) -> Result<Vec<(Range<usize>, &str)>> {
    const INCLUDE: &str = "include_file";
    let mut pending = if source.contains(INCLUDE) { all_statements(source)? } else { Vec::new() };
    let mut found = Vec::new();
    while let Some(Statement { name, value, body, start, text, .. }) = pending.pop() {
        found.extend((name == INCLUDE).then(|| (start..start + text.len(), value)));
        pending.extend(body);
    }
    found.sort_by_key(|(bytes, _)| bytes.start);
    Ok(found)
}

fn all_statements(source: &str) -> Result<Vec<Statement<'_>>> {
    let mut parser = Parser { source, rest: source };
    let statements = parser.statements(0)?;
    if parser.rest.is_empty() {
        Ok(statements)
    } else {
        Err(parser.error("this `}` closes nothing"))
    }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn error(&self, what: &str) -> Error {
        let line = 1 + self.source[..self.source.len() - self.rest.len()].matches('\n').count();
        Error::Input(format!("line {line}: {what}: check that this is a whole Liberty file"))
    }

    /// It also skips comments, and the marks that end or continue a line.
    fn skip_space(&mut self) {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\r', '\n', '\\', ';']);
            let end = match self.rest.as_bytes() {
                [b'/', b'*', ..] => "*/",
                [b'/', b'/', ..] => "\n",
                _ => return,
            };
            self.rest = self.rest[2..].split_once(end).map_or("", |(_, rest)| rest);
        }
    }

    /// Passes the text before the first of `ends` that is outside quotes and comments.
    fn until(&mut self, ends: &[u8]) -> Result<&'a str> {
        let (bytes, mut at) = (self.rest.as_bytes(), 0);
        let past = |at: usize, end: &str| Some(at + self.rest[at..].find(end)? + end.len());
        loop {
            let next = match &bytes[at.min(bytes.len())..] {
                [] => None,
                [b'"', ..] => past(at + 1, "\""),
                [b'/', b'*', ..] => past(at + 2, "*/"),
                [b'\\', b'\n', ..] => Some(at + 2),
                [b'\\', b'\r', b'\n', ..] => Some(at + 3),
                [byte, ..] if ends.contains(byte) => break,
                _ => Some(at + 1),
            };
            at = next.ok_or_else(|| self.error("this statement never ends"))?;
        }
        let (text, rest) = self.rest.split_at(at);
        self.rest = rest;
        Ok(text)
    }

    fn statements(&mut self, depth: usize) -> Result<Vec<Statement<'a>>> {
        let mut statements = Vec::new();
        loop {
            self.skip_space();
            if self.rest.is_empty() || self.rest.starts_with('}') {
                return Ok(statements);
            }
            statements.push(self.statement(depth)?);
        }
    }

    fn statement(&mut self, depth: usize) -> Result<Statement<'a>> {
        let (start, name) = (self.rest, self.until(b":({};")?.trim());
        let (mark, rest) = self.rest.split_at(1);
        if depth > MAX_NESTING || !matches!(mark, ":" | "(") {
            return Err(self.error("expected `name : value` or `name (...)`, at most 64 deep"));
        }
        self.rest = rest.trim_start();
        let value = self.until(if mark == ":" { b";\n}" } else { b")" })?;
        self.rest = &self.rest[usize::from(mark == "(")..];
        let text = start[..start.len() - self.rest.len()].trim_end();
        let value = value.split("/*").next().unwrap_or_default().trim().trim_matches('"');
        let start = self.source.len() - start.len();
        let mut statement =
            Statement { name, value, text, start, body: Vec::new(), is_group: false };
        self.skip_space();
        if let Some(rest) = self.rest.strip_prefix('{') {
            self.rest = rest;
            (statement.body, statement.is_group) = (self.statements(depth + 1)?, true);
            self.rest =
                self.rest.strip_prefix('}').ok_or_else(|| self.error("a `}` is missing"))?;
        }
        Ok(statement)
    }
}
