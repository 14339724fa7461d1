//! Cuts a program's text into tokens, and points at a place in it.

use super::hints;
use crate::support::error::{Error, Result};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TokenKind {
    Number,
    Name,
    /// Text between two single or two double quotes, with those.
    Text,
    /// One of `+ - * / ^ @ ( ) [ ] { } = , ; : < >`. A line break that ends a statement is a `;` too.
    Symbol(char),
    /// One of [`PAIRS`].
    Pair(&'static str),
    End,
}

const PAIRS: [&str; 5] = ["<=", ">=", "==", "!=", ".."];

impl TokenKind {
    pub fn ends_operand(self) -> bool {
        matches!(self, Self::Number | Self::Name | Self::Text | Self::Symbol(')' | ']' | '}'))
    }

    /// What it adds to the number of open parentheses and brackets.
    pub fn nesting(self) -> isize {
        match self {
            Self::Symbol('(' | '[') => 1,
            Self::Symbol(')' | ']') => -1,
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub span: Range<usize>,
}

/// An error that shows the line and column of byte `at`.
pub(super) fn error_at(source: &str, at: usize, message: &str) -> Error {
    const CONTEXT: usize = 36;
    let is_break = |letter: char| matches!(letter, '\n' | '\r');
    let line_start = source[..at].rfind(is_break).map_or(0, |found| found + 1);
    let before: Vec<char> = source[line_start..at].chars().collect();
    let shown = &before[before.len().saturating_sub(CONTEXT)..];
    let after = source[at..].chars().take_while(|&letter| !is_break(letter)).take(CONTEXT);
    let line: String =
        shown.iter().copied().chain(after).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let column = before.len() + 1;
    let place = if source.contains(is_break) {
        format!("line {}, column {column}", line_number(source, at))
    } else {
        format!("column {column}")
    };
    Error::Input(format!("{place}: {message}\n  {line}\n  {}^", " ".repeat(shown.len())))
}

pub(super) fn line_number(source: &str, at: usize) -> usize {
    1 + source[..at].replace("\r\n", "\n").matches(['\n', '\r']).count()
}

pub(super) fn tokens(source: &str) -> Result<Vec<Token>> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut open_parentheses = 0usize;
    let (mut line_break, mut statement) = (None, 0);
    let mut at = 0;
    while let Some(letter) = source[at..].chars().next() {
        let rest = &source[at..];
        let run =
            |belongs: fn(char) -> bool| rest.find(|letter| !belongs(letter)).unwrap_or(rest.len());
        if !letter.is_ascii_alphanumeric()
            && !letter.is_whitespace()
            && let Some(hint) = hints::for_spelling(source, at)
        {
            return Err(error_at(source, at, &hint));
        }
        let pair = PAIRS.into_iter().find(|pair| rest.starts_with(pair));
        let (kind, length) = match letter {
            _ if pair.is_some() => (pair.map(TokenKind::Pair), 2),
            '#' => (None, run(|letter| !matches!(letter, '\n' | '\r'))),
            '\n' | '\r' => {
                line_break = line_break.or(Some(at));
                (None, 1)
            }
            _ if letter.is_whitespace() || letter == '\u{feff}' => (None, letter.len_utf8()),
            '0'..='9' | '.' => (Some(TokenKind::Number), number_length(rest)),
            'a'..='z' | 'A'..='Z' | '_' => (
                Some(TokenKind::Name),
                run(|letter| letter.is_ascii_alphanumeric() || letter == '_'),
            ),
            '*' if rest.starts_with("**") => (Some(TokenKind::Symbol('^')), 2),
            '\u{2212}' => (Some(TokenKind::Symbol('-')), letter.len_utf8()),
            '"' | '\'' => {
                let end = rest[1..].find([letter, '\n', '\r']);
                let Some(end) = end.filter(|&end| rest[1 + end..].starts_with(letter)) else {
                    return Err(error_at(source, at, hints::OPEN_QUOTE));
                };
                (Some(TokenKind::Text), end + 2)
            }
            _ if "+-*/^@()[]{}=,;:<>".contains(letter) => (Some(TokenKind::Symbol(letter)), 1),
            _ => {
                let message = format!(
                    "{letter:?} has no meaning here: use names, numbers like 0.5, + - * / ^ ( ) and functions like sqrt"
                );
                return Err(error_at(source, at, &message));
            }
        };
        if let Some(kind) = kind {
            // A statement goes on past a line break that is inside parentheses or beside an operator.
            let ends_operand = tokens.last().is_some_and(|last| last.kind.ends_operand());
            let is_declaration =
                tokens[statement..].first_chunk().is_some_and(|[first, second]| {
                    source[first.span.clone()] == *"in" && second.kind == TokenKind::Name
                });
            let starts_operand =
                matches!(kind, TokenKind::Number | TokenKind::Name | TokenKind::Symbol('(' | '['))
                    || is_declaration && matches!(kind, TokenKind::Symbol('+' | '-'));
            if let Some(found) = line_break
                .take()
                .filter(|_| open_parentheses == 0 && ends_operand && starts_operand)
            {
                tokens.push(Token { kind: TokenKind::Symbol(';'), span: found..found + 1 });
                statement = tokens.len();
            }
            if kind == TokenKind::Symbol(';') {
                statement = tokens.len() + 1;
            }
            open_parentheses = open_parentheses.saturating_add_signed(kind.nesting());
            tokens.push(Token { kind, span: at..at + length });
        }
        at += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: TokenKind::End, span: end..end });
    Ok(tokens)
}

/// The length of a decimal, or of two with `//` between them.
fn number_length(text: &str) -> usize {
    let top = decimal_length(text);
    match text.as_bytes()[top..] {
        [b'/', b'/', b'0'..=b'9', ..] => top + 2 + decimal_length(&text[top + 2..]),
        _ => top,
    }
}

fn decimal_length(text: &str) -> usize {
    let digits = |from: usize| {
        let length =
            text[from..].bytes().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
        // Three dots could be read in two ways, so they stay in the number, which is then refused.
        let run = &text[from..from + length];
        from + run.find("..").filter(|_| !run.contains("...")).unwrap_or(length)
    };
    let significand = digits(0);
    match text.as_bytes()[significand..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(significand + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(significand + 2),
        _ => significand,
    }
}

/// A file's name with nothing in it that a shell or a comment would act on. Encoding it again changes nothing.
pub(super) fn percent_encoded(name: &str) -> String {
    let encoded = |byte: u8| match byte.is_ascii_alphanumeric() || b"._-/%".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    name.bytes().map(encoded).collect()
}

/// The tokens of a valid program as plain ASCII, with one space wherever there was any.
pub(crate) fn one_line(source: &str) -> String {
    let mut line = String::new();
    let mut end = 0;
    for Token { kind, span } in tokens(source).unwrap_or_default() {
        if !line.is_empty()
            && (span.start > end || line.ends_with(';'))
            && kind != TokenKind::Symbol(';')
        {
            line.push(' ');
        }
        end = span.end;
        match kind {
            TokenKind::Symbol(symbol) => line.push(symbol),
            TokenKind::Text => {
                line += &format!("\"{}\"", percent_encoded(&source[span.start + 1..span.end - 1]))
            }
            _ => line += &source[span],
        }
    }
    line.trim_end().to_owned()
}
