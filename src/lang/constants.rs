//! Constant arrays from outside a program's text, and how they are written into it.

use super::lexer::{TokenKind, tokens};
use super::printer;
use crate::data::Entry;
use crate::exact::Number;
use crate::support::error::{Result, quoted, refuse};
use crate::support::shape::{element_count, element_name};
use num_rational::BigRational;
use num_traits::Signed;

/// A double with no more significant bits than this is read exactly.
const MAX_EXACT_BITS: u32 = 16;

/// A finite number, and text that the parser reads as just that.
pub(super) struct Literal {
    pub value: BigRational,
    text: String,
}

impl Literal {
    /// A double stands for the shortest decimal that gives it back, so an array and the text that
    /// Python prints for it give the same hardware. A power of two stays one.
    pub fn of(entry: Entry) -> Result<Option<Self>> {
        let (number, text) = match entry {
            Entry::Text(text) => (text.parse()?, text.trim().into()),
            Entry::Integer(value) => {
                (BigRational::from_integer(value.into()).into(), value.to_string())
            }
            Entry::Float(value) if value.to_bits().trailing_zeros() + MAX_EXACT_BITS >= 53 => {
                (Number::from(value), String::new())
            }
            Entry::Float(value) => {
                let text = format!("{value:?}");
                (text.parse()?, text)
            }
        };
        let Number::Finite(value) = number else { return Ok(None) };
        let is_plain = |byte: u8| byte.is_ascii_digit() || b"+-.eE".contains(&byte);
        if !text.is_empty() && text.bytes().all(is_plain) {
            return Ok(Some(Self { value, text }));
        }
        let sign = if value.is_negative() { "-" } else { "" };
        Ok(Some(Self { text: format!("{sign}{}", printer::constant(&value.abs())), value }))
    }
}

/// An array in brackets, with a line for each innermost row.
pub(super) fn array_text(shape: &[usize], elements: &[Literal]) -> String {
    match shape {
        [] => elements[0].text.clone(),
        [_] => format!("[{}]", Vec::from_iter(elements.iter().map(|x| &x.text[..])).join(", ")),
        [_, inner @ ..] => {
            let rows = elements.chunks(element_count(inner)).map(|row| array_text(inner, row));
            format!("[\n  {}]", Vec::from_iter(rows).join(",\n  "))
        }
    }
}

/// Values for names that a program reads and does not define.
///
/// ```
/// use lns_alu::{Constants, Program};
///
/// let constants = Constants::new().with("taps", &[3], &[0.25, 0.5, 0.25])?;
/// let program = Program::parse_with("in x: word[3]; taps @ x", &constants)?;
/// assert_eq!(program.variables(), ["x[0]", "x[1]", "x[2]"]);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Constants {
    /// One that defines each name.
    pub(super) statements: Vec<String>,
}

impl Constants {
    /// No constants.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// Gives `name` an array of this shape, in row-major order. A scalar has the empty shape.
    pub fn with(mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<Self> {
        let is_name = |tokens: Vec<super::lexer::Token>| {
            tokens[0].kind == TokenKind::Name && tokens[0].span.len() == name.len()
        };
        if !tokens(name).is_ok_and(is_name) {
            refuse!("{} cannot name a constant: use letters, digits and _", quoted(name));
        }
        if values.is_empty() || values.len() != element_count(shape) {
            refuse!(
                "the constant `{name}` has {} values for the shape {shape:?}: give one or more, \
                 and one for each element",
                values.len()
            );
        }
        if let Err(why) = super::array::checked_count(shape) {
            refuse!("in the constant `{name}`, {why}");
        }
        let literal = |(offset, &value): (usize, &f64)| match Literal::of(Entry::Float(value))? {
            Some(literal) => Ok(literal),
            None => refuse!(
                "the constant `{}` is {value}: give it a finite value",
                element_name(name, shape, offset)
            ),
        };
        let literals = values.iter().enumerate().map(literal).collect::<Result<Vec<_>>>()?;
        self.statements.push(format!("{name} = {}", array_text(shape, &literals)));
        Ok(self)
    }
}
