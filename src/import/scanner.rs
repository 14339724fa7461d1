//! Reads a model's text, and says on which line a fault lies.

use crate::support::error::{Error, Result, quoted};
use bigdecimal::BigDecimal;
use num_traits::{One, Signed};

/// A number with more digits, or a larger exponent, would be slow to compute with.
const MAX_DIGITS: usize = 400;
const MAX_EXPONENT: i64 = 1000;

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// Whether `//` and `/* */` are comments. Otherwise the text has none.
    has_comments: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, has_comments: bool) -> Self {
        Self { text, at: 0, has_comments }
    }

    /// The rest of the text, from its next character that is no space and no comment.
    pub fn rest(&mut self) -> &'a str {
        loop {
            let rest = self.text[self.at..].trim_start();
            self.at = self.text.len() - rest.len();
            let comment = match rest.get(..2).filter(|_| self.has_comments) {
                Some("//") => Some(rest.find('\n').unwrap_or(rest.len())),
                Some("/*") => rest[2..].find("*/").map(|end| end + 4),
                _ => None,
            };
            let Some(length) = comment else { return rest };
            self.at += length;
        }
    }

    /// A copy that stays at the next item, for a message about that.
    pub fn mark(&mut self) -> Self {
        self.rest();
        *self
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::Input(self.on_its_line(message))
    }

    pub fn on_its_line(&self, message: impl std::fmt::Display) -> String {
        let end = self.at.min(self.text.trim_end().len());
        format!("line {}: {message}", 1 + self.text[..end].matches('\n').count())
    }

    /// The error for an item that is not `wanted`.
    pub fn expected(&mut self, wanted: &str) -> Error {
        let rest = self.rest();
        self.error(match rest.split_whitespace().next() {
            Some(_) if self.has_comments && rest.starts_with("/*") => {
                "this comment never ends: add `*/`, or see if the file is cut off".into()
            }
            Some(found) => format!("expected {wanted}, and found {}", quoted(found)),
            None => format!("the file ends where {wanted} is due: see if it is cut off"),
        })
    }

    pub fn advance(&mut self, bytes: usize) -> &'a str {
        self.at += bytes;
        &self.text[self.at - bytes..self.at]
    }

    /// Passes `symbol`, if that is next.
    pub fn takes(&mut self, symbol: &str) -> bool {
        self.rest().starts_with(symbol) && !self.advance(symbol.len()).is_empty()
    }

    pub fn require(&mut self, symbol: &str) -> Result<()> {
        if self.takes(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// The next characters for which `belongs` holds, up to any comment. There may be none.
    pub fn run_of(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        let rest = self.rest();
        let is_comment = |at: usize| matches!(rest.get(at..at + 2), Some("//" | "/*"));
        let end = rest
            .char_indices()
            .find(|&(at, letter)| self.has_comments && is_comment(at) || !belongs(letter));
        self.advance(end.map_or(rest.len(), |(at, _)| at))
    }

    pub fn identifier(&mut self) -> &'a str {
        self.run_of(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    }

    pub fn is_at_number(&mut self) -> bool {
        self.rest().starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
    }

    /// A decimal, read exactly.
    pub fn number(&mut self) -> Result<BigDecimal> {
        let mut start = self.mark();
        let text = self.run_of(|letter| letter.is_ascii_alphanumeric() || "+-.".contains(letter));
        let is_decimal = text.parse::<f64>().is_ok() && text.contains(|c: char| c.is_ascii_digit());
        if !is_decimal {
            return Err(start.expected("a number"));
        }
        let value = Some(text).filter(|text| text.len() <= MAX_DIGITS);
        let value = value.and_then(|text| text.parse::<BigDecimal>().ok());
        let limits = -MAX_EXPONENT..=MAX_EXPONENT;
        let value = value.filter(|value| limits.contains(&value.fractional_digit_count()));
        value.map(|value| value.normalized()).ok_or_else(|| {
            start.error(format!(
                "{} has over {MAX_DIGITS} digits, or an exponent past {MAX_EXPONENT}: round it",
                quoted(text)
            ))
        })
    }

    /// Refuses `values` unless they are a distribution. Files hold rounded numbers, so a sum that is
    /// a little off is taken as it is, and one that is off by enough to matter gives a warning.
    pub fn check_distribution(&self, what: &str, values: &[BigDecimal]) -> Result<Option<String>> {
        if let Some(value) = values.iter().find(|value| value.is_negative()) {
            return Err(self.error(format!("{what} has {value}, which is negative: correct it")));
        }
        let total = values.iter().sum::<BigDecimal>().normalized();
        let is_off_by = |digits| (&total - BigDecimal::one()).abs() > BigDecimal::from((1, digits));
        let fault = || format!("{what} sums to {}, and not to 1", total.with_prec(12).normalized());
        match is_off_by(3) {
            true => Err(self.error(format!("{}: correct its numbers", fault()))),
            false => Ok(is_off_by(5).then(|| format!("{}: it is taken as it is", fault()))),
        }
    }
}

/// Keeps the first warning of a kind that a large file may have thousands of.
#[derive(Default)]
pub(super) struct FirstWarning {
    first: Option<String>,
    count: usize,
}

impl FirstWarning {
    pub fn note(&mut self, place: Scanner, warning: Option<String>) {
        if let Some(warning) = warning {
            self.first.get_or_insert_with(|| place.on_its_line(warning));
            self.count += 1;
        }
    }

    pub fn into_text(self) -> Option<String> {
        self.first.map(|first| match self.count {
            1 => first,
            count => format!("{first} (the first of {count})"),
        })
    }
}
