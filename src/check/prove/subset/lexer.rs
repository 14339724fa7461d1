//! Cuts Verilog into the subset's tokens, and vets its comments, attributes and directives.

use super::{Parsed, at_line};
use crate::netlist::MAX_VECTOR_BITS;
use crate::netlist::verilog::ATTRIBUTES;
use crate::support::error::quoted;
use crate::support::identifier::{PRAGMAS, is_directive, is_keyword};
use num_bigint::BigUint;

/// The longer come first. No rule takes `&&&` or `--`, which some tools read as one token.
const SYMBOLS: [&str; 38] = [
    "(*)", "&&&", "--", "~&", "~|", "~^", "^~", "<=", ">=", "==", "!=", "&&", "||", "<<", ">>",
    "(", ")", "[", "]", "{", "}", ",", ";", ":", ".", "@", "=", "?", "~", "!", "&", "|", "^", "+",
    "-", "*", "<", ">",
];
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TokenKind {
    Name,
    /// A keyword or a symbol.
    Fixed,
    /// `value` is `None` past 32 bits, and `width` is `None` for a bare decimal.
    Number {
        value: Option<u32>,
        width: Option<u32>,
    },
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub line: usize,
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(verilog: &'a str) -> Self {
        Self { rest: verilog, line: 1 }
    }

    pub fn next(&mut self) -> Parsed<Token<'a>> {
        loop {
            let (kind, length) = self.scan().or_else(|what| at_line(self.line, what))?;
            let (text, rest) = self.rest.split_at(length);
            let line = self.line;
            (self.rest, self.line) = (rest, line + text.matches('\n').count());
            if let Some(kind) = kind {
                return Ok(Token { kind, text, line });
            }
        }
    }

    /// The next token's kind and length. Text that means nothing to the logic has no kind.
    fn scan(&self) -> Result<(Option<TokenKind>, usize), String> {
        let rest = self.rest;
        let run = |belongs: fn(char) -> bool| {
            &rest[..rest.find(|letter| !belongs(letter)).unwrap_or(rest.len())]
        };
        let line = || rest.lines().next().unwrap_or_default();
        let outside = |text: &str| format!("{} is outside the subset", quoted(text));
        Ok(match rest.as_bytes() {
            [] => (Some(TokenKind::End), 0),
            [b' ' | b'\t' | b'\n', ..] | [b'\r', b'\n', ..] => (None, 1),
            [b'/', b'/', ..] => (None, check_comment(&line()[2..])? + 2),
            [b'/', b'*', ..] => {
                let (text, _) = rest[2..].split_once("*/").ok_or("this comment never ends")?;
                (None, check_comment(text)? + 4)
            }
            [b'(', b'*', next, ..] if *next != b')' => {
                let known = ATTRIBUTES.iter().find(|known| rest.starts_with(**known));
                (None, known.ok_or_else(|| format!("the attribute {}", outside(line())))?.len())
            }
            [b'`', ..] => {
                let text = line().split("//").next().unwrap_or_default();
                let refusal = || format!("the directive {}", outside(text));
                (None, is_harmless_directive(text).then_some(text.len()).ok_or_else(refusal)?)
            }
            [b'0'..=b'9', ..] => {
                // After a digit, `?` is another digit: Z.
                let text = run(|letter| is_name_letter(letter) || matches!(letter, '\'' | '?'));
                (Some(number(text)?), text.len())
            }
            [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => match run(is_name_letter) {
                text @ ("$signed" | "$unsigned") => (Some(TokenKind::Fixed), text.len()),
                text if text.starts_with('$') => return Err(outside(text)),
                text => (
                    Some(if is_keyword(text) { TokenKind::Fixed } else { TokenKind::Name }),
                    text.len(),
                ),
            },
            _ => {
                let first = || outside(&rest.chars().take(1).collect::<String>());
                let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
                (Some(TokenKind::Fixed), symbol.ok_or_else(first)?.len())
            }
        })
    }
}

fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || letter == '$'
}

/// The length of a comment that every tool skips, and ends at the same place.
fn check_comment(text: &str) -> Result<usize, String> {
    let words = text.trim();
    let is_pragma = PRAGMAS.iter().any(|pragma| words.to_ascii_lowercase().contains(pragma));
    if is_pragma || is_directive(words) && !words.starts_with("verilator lint_") {
        return Err(format!("the comment {} is an order to a tool", quoted(words)));
    }
    if text.lines().flat_map(str::chars).any(|letter| letter.is_control() && letter != '\t') {
        return Err("a comment has a control character, which may end it".into());
    }
    if words.ends_with('\\') {
        return Err("a comment ends in a backslash, which may take in the next line".into());
    }
    Ok(text.len())
}

fn is_harmless_directive(line: &str) -> bool {
    let is_time = |text: &str| {
        let unit = text.trim().strip_prefix('1').map(|rest| rest.trim_start_matches(['0', ' ']));
        unit.is_some_and(|unit| ["s", "ms", "us", "ns", "ps", "fs"].contains(&unit))
    };
    match line.split_once(' ') {
        Some(("`default_nettype", kind)) => matches!(kind.trim(), "none" | "wire"),
        Some(("`timescale", times)) => {
            times.split_once('/').is_some_and(|(unit, step)| is_time(unit) && is_time(step))
        }
        _ => false,
    }
}

/// A bare decimal, or a sized unsigned literal with no X or Z that fits its size.
fn number(text: &str) -> Result<TokenKind, String> {
    let malformed = || format!("{} is not a number like 7 or 8'h3f, with no X or Z", quoted(text));
    let Some((width, _)) = text.split_once('\'') else {
        let value = text.parse::<i32>().map_err(|_| malformed())?;
        return Ok(TokenKind::Number { value: Some(value as u32), width: None });
    };
    let width = width.parse().ok().filter(|width| (1..=MAX_VECTOR_BITS).contains(width));
    let (width, value) = width.zip(literal_value(text)).ok_or_else(malformed)?;
    if value.bits() > u64::from(width) {
        return Err(format!("{} does not fit its width", quoted(text)));
    }
    Ok(TokenKind::Number { value: value.try_into().ok(), width: Some(width) })
}

/// The value of a sized literal.
pub(super) fn literal_value(text: &str) -> Option<BigUint> {
    let (base, digits) = text.split_once('\'')?.1.as_bytes().split_first()?;
    let radix = match base.to_ascii_lowercase() {
        b'b' => 2,
        b'o' => 8,
        b'd' => 10,
        b'h' => 16,
        _ => return None,
    };
    BigUint::parse_bytes(Some(digits).filter(|_| digits.len() <= MAX_VECTOR_BITS as usize)?, radix)
}
