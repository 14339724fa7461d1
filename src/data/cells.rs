//! One line of a table: its comment, its cells, and what a cell looks like.

use super::Content;
use crate::exact::{Decimal, Number};
use crate::support::error::{Error, Result, quoted, refuse};

/// The delimiter between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delimiter {
    /// `;`
    Semicolon,
    /// One tab.
    Tab,
    /// `,`
    Comma,
    /// Any run of spaces and tabs.
    Space,
}

impl Delimiter {
    /// A row that has several is taken to be parted by the first.
    pub(super) const ALL: [Self; 4] = [Self::Semicolon, Self::Tab, Self::Comma, Self::Space];

    pub(super) fn is(self, byte: u8) -> bool {
        match self {
            Self::Semicolon => byte == b';',
            Self::Tab => byte == b'\t',
            Self::Comma => byte == b',',
            Self::Space => byte == b' ' || byte == b'\t',
        }
    }
}

impl std::str::FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text {
            ";" | "semicolon" => Self::Semicolon,
            "\t" | "\\t" | "tab" => Self::Tab,
            "," | "comma" => Self::Comma,
            " " | "space" => Self::Space,
            _ => refuse!("{} is not a delimiter: use comma, semicolon, tab or space", quoted(text)),
        })
    }
}

/// The place and value of each byte outside double quotes, and of each quote that opens or closes.
/// A quote opens only at the start of a cell, as `5"` is no quotation.
pub(super) fn unquoted(line: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut is_inside, mut before) = (false, b',');
    line.bytes().enumerate().filter(move |&(_, byte)| {
        let may_open = b",;\t \"".contains(&std::mem::replace(&mut before, byte));
        if byte == b'"' && (is_inside || may_open) {
            is_inside = !is_inside;
            return true;
        }
        !is_inside && byte != b'"'
    })
}

/// Whether a quoted cell goes on in the next line.
pub(super) fn has_open_quote(line: &str) -> bool {
    line.contains('"')
        && unquoted(without_comment(line)).filter(|(_, byte)| *byte == b'"').count() % 2 == 1
}

/// The line up to a `#` or `//` comment, in a file of numbers.
pub(super) fn without_comment(line: &str) -> &str {
    before_comment(line, is_error_mark)
}

/// Drops the comment from a line in a file of words, where `####` and `#NOTE` have always been comments.
pub(crate) fn without_any_comment(line: &str) -> &str {
    before_comment(line, |text| {
        let mark = text.split([' ', '\t', ',', ';']).next().unwrap_or_default();
        ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#SPILL!", "#CALC!"]
            .contains(&mark)
    })
}

fn before_comment(line: &str, is_value: fn(&str) -> bool) -> &str {
    let starts_comment = |&(at, byte): &(usize, u8)| match byte {
        b'#' => !line[..at].ends_with('#') && !is_value(&line[at..]),
        b'/' => line[at..].starts_with("//"),
        _ => false,
    };
    &line[..unquoted(line).find(starts_comment).map_or(line.len(), |found| found.0)]
}

/// Whether `text`, from its `#`, is what a program puts for a value that it lacks, in any language:
/// `#N/A`, `#SPILL!`, `#WERT!`, `####`, the end of `1.#INF`. Dropping it would shift later values.
fn is_error_mark(text: &str) -> bool {
    const LONGEST: usize = 40;
    let cell: String =
        text[1..].chars().take_while(|letter| !",;\t\"".contains(*letter)).take(LONGEST).collect();
    let mark = cell.split(' ').next().unwrap_or_default();
    let is_alone = mark == cell.trim_end()
        || cell[mark.len()..].trim_start().starts_with(|letter: char| !letter.is_alphabetic());
    let is_shouted = !mark.contains(char::is_lowercase)
        || mark.ends_with(['!', '?'])
        || mark.eq_ignore_ascii_case("error");
    let is_word = mark.starts_with(|letter: char| letter.is_alphabetic() || "¡¿".contains(letter));
    let is_too_wide = mark.len() >= 2 && mark.bytes().all(|byte| byte == b'#');
    is_alone && (is_word && is_shouted || is_too_wide)
}

#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    /// Without spaces, invisible marks, and the quotes that make it text in a spreadsheet.
    pub text: &'a str,
    pub is_quoted: bool,
    /// Its place in the line, in bytes.
    pub start: usize,
    pub end: usize,
}

#[derive(Clone)]
pub(crate) struct Cells<'a> {
    line: &'a str,
    delimiter: Delimiter,
    start: usize,
}

impl<'a> Cells<'a> {
    pub fn new(line: &'a str, delimiter: Delimiter) -> Self {
        Self { line, delimiter, start: 0 }
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cell<'a>;

    fn next(&mut self) -> Option<Cell<'a>> {
        loop {
            let (start, rest) = (self.start, self.line.get(self.start..)?);
            let length = unquoted(rest)
                .find(|(_, byte)| self.delimiter.is(*byte))
                .map_or(rest.len(), |found| found.0);
            self.start += length + 1;
            let raw = trimmed(&rest[..length]);
            if !(raw.is_empty() && self.delimiter == Delimiter::Space) {
                return Some(Cell {
                    text: cleaned(raw),
                    is_quoted: raw.starts_with('"'),
                    start,
                    end: start + length,
                });
            }
        }
    }
}

pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
    })
}

pub(super) fn cleaned(text: &str) -> &str {
    trimmed(text.trim_start_matches('\'').trim_matches('"'))
}

/// Hex digits, with any underscores and `0x`.
pub(super) fn hex_value(text: &str) -> Option<u64> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
    let mut digits = digits.chars().filter(|&letter| letter != '_').peekable();
    digits.peek()?;
    digits.try_fold(0u64, |value, digit| {
        Some(value.checked_mul(16)? + u64::from(digit.to_digit(16)?))
    })
}

impl Content {
    /// Whether a cell is meant as a value, even a mistyped one, and so must not pass for a heading.
    pub(super) fn is_like(self, cell: &str) -> bool {
        let from_digits = cell.trim_start_matches(|letter: char| !letter.is_alphanumeric());
        from_digits.starts_with(char::is_numeric)
            || cell.starts_with('#') && is_error_mark(cell)
            || match self {
                Self::Numbers => ["nan", "inf", "infinity"]
                    .iter()
                    .any(|name| from_digits.eq_ignore_ascii_case(name)),
                Self::Words(_) => hex_value(cell).is_some(),
            }
    }
}

/// Whether `text` is one number whose commas are a decimal mark or thousands marks.
pub(super) fn is_number_with_commas(text: &str) -> bool {
    let Some((whole, fraction)) = text.split_once(',') else { return false };
    let is_decimal = (is_digits(unsigned(whole)) || is_grouped(whole, '.'))
        && fraction.starts_with(|letter: char| letter.is_ascii_digit())
        && Decimal::parse(fraction).is_some_and(|_| !fraction.contains('.'));
    is_decimal
        || is_grouped(text.split('.').next().unwrap_or_default(), ',')
            && text.replace(',', "").parse::<Number>().is_ok()
}

/// Whether `text` is one number with spaces as thousands marks.
pub(super) fn is_number_with_spaces(text: &str) -> bool {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    is_grouped(whole, ' ') && is_digits(fraction)
}

/// As in 1,234,567, or India's 12,34,567.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = unsigned(text).split(mark);
    let (Some(first), Some(last)) = (groups.next(), groups.next_back()) else { return false };
    let has = |group: &str, lengths: &[usize]| is_digits(group) && lengths.contains(&group.len());
    has(first, &[1, 2, 3])
        && !first.starts_with('0')
        && has(last, &[3])
        && groups.all(|group| has(group, &[2, 3]))
}

pub(super) fn unsigned(text: &str) -> &str {
    text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text)
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
