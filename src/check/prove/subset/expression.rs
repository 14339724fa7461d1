//! The subset's expressions, and their widths. Each is a total function of declared nets.
//!
//! Tools give a bare decimal 32 bits, or as many as the arithmetic around it needs. So one may stand
//! only where the bits past its operands' cannot matter.

use super::items::Parser;
use super::lexer::{Token, TokenKind};
use super::nets::{NetKind, Operand, Slice, Storage};
use super::{Parsed, at_line};
use crate::netlist::MAX_VECTOR_BITS;

/// Yosys reads a constant shift of 2^31 or more as a shift the other way.
const MAX_SHIFT_AMOUNT_BITS: u32 = 17;

#[derive(Clone, Copy)]
enum Class {
    Logical,
    Comparison,
    /// The low bits of its result depend only on those of its operands.
    Modular,
    Shift,
}

const REDUCTIONS: [&str; 8] = ["!", "&", "|", "^", "~&", "~|", "~^", "^~"];
/// The loosest come first.
const BINARY: [(&[&str], Class); 10] = [
    (&["||"], Class::Logical),
    (&["&&"], Class::Logical),
    (&["|"], Class::Modular),
    (&["^", "~^", "^~"], Class::Modular),
    (&["&"], Class::Modular),
    (&["==", "!="], Class::Comparison),
    (&["<", "<=", ">", ">="], Class::Comparison),
    (&["<<", ">>"], Class::Shift),
    (&["+", "-"], Class::Modular),
    (&["*"], Class::Modular),
];

fn needs_width<T>(line: usize) -> Parsed<T> {
    at_line(line, "tools differ on a number with no width here: give it one, as in 8'd1")
}

impl Operand<'_> {
    pub fn self_determined(width: u32) -> Self {
        let form = NetKind::SelfDetermined;
        Self {
            width,
            slices: None,
            form,
            is_sized: true,
            has_right_shift: false,
            negates_bit: false,
        }
    }

    /// A function of this operand, of the same width.
    fn computed(&self) -> Self {
        Self { slices: None, form: NetKind::Computed, ..*self }
    }

    /// A function of this operand and `other`, as wide as the wider.
    fn with(&self, other: &Self, line: usize) -> Parsed<Self> {
        let is_sized = self.is_sized && other.is_sized;
        let has_right_shift = self.has_right_shift || other.has_right_shift;
        if has_right_shift && !is_sized {
            return needs_width(line);
        }
        let width = self.width.max(other.width);
        let negates_bit = self.negates_bit || other.negates_bit;
        let both = Self { width, is_sized, has_right_shift, negates_bit, ..self.computed() };
        both.require_context(width, line).map(|()| both)
    }

    /// Verilator 5.006 takes a widened comparison as a signed C++ `int`, and so shifts ones into it.
    pub fn require_context(&self, width: u32, line: usize) -> Parsed<()> {
        match self.negates_bit && width >= 32 {
            true => at_line(
                line,
                "tools differ on `~` or `-` of one bit that is widened to 32: put it in braces",
            ),
            false => Ok(()),
        }
    }

    /// An operand of which every bit counts must have a width.
    pub fn require_width(&self, line: usize) -> Parsed<()> {
        if self.is_sized { Ok(()) } else { needs_width(line) }
    }

    fn compared(&self, other: &Self, line: usize) -> Parsed<Self> {
        if self.form == NetKind::Computed || other.form == NetKind::Computed {
            self.require_width(line).and(other.require_width(line))?;
        }
        self.require_context(other.width, line).and(other.require_context(self.width, line))?;
        Ok(Self::self_determined(1))
    }

    fn shifted(&self, amount: &Self, is_right: bool, line: usize) -> Parsed<Self> {
        let amount_bits = match amount.form {
            NetKind::Decimal(amount) => u32::BITS - amount.leading_zeros(),
            _ => amount.require_width(line).map(|()| amount.width)?,
        };
        if amount_bits > MAX_SHIFT_AMOUNT_BITS {
            return at_line(
                line,
                format!("a shift's amount has over {MAX_SHIFT_AMOUNT_BITS} bits"),
            );
        }
        self.with(&Self { has_right_shift: is_right, ..Self::self_determined(1) }, line)
    }
}

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Parsed<Operand<'a>> {
        self.nested(|parser| {
            let condition = parser.binary(0)?;
            let line = parser.token.line;
            if !parser.take("?")? {
                return Ok(condition);
            }
            condition.require_width(line)?;
            let set = parser.expression()?;
            parser.expect(":")?;
            set.with(&parser.expression()?, line)
        })
    }

    /// The expression that is assigned to `target`.
    pub fn value_for(&mut self, target: &[Slice]) -> Parsed<()> {
        let width = target.iter().fold(0, |sum, slice| slice.width().saturating_add(sum));
        let line = self.token.line;
        self.expression()?.require_context(width, line)
    }

    /// An expression of which every bit counts.
    pub fn sized_expression(&mut self) -> Parsed<Operand<'a>> {
        let (line, operand) = (self.token.line, self.expression()?);
        operand.require_width(line).map(|()| operand)
    }

    fn binary(&mut self, loosest: usize) -> Parsed<Operand<'a>> {
        let mut left = self.unary()?;
        while let Some(level) =
            (loosest..BINARY.len()).find(|&level| BINARY[level].0.contains(&self.token.text))
        {
            let operator = self.advance()?;
            let (line, right) = (operator.line, self.binary(level + 1)?);
            left = match BINARY[level].1 {
                Class::Logical => {
                    left.require_width(line).and(right.require_width(line))?;
                    Operand::self_determined(1)
                }
                Class::Comparison => left.compared(&right, line)?,
                Class::Modular => {
                    let both = left.with(&right, line)?;
                    let negates_bit = both.width == 1 && matches!(operator.text, "-" | "~^" | "^~");
                    Operand { negates_bit: both.negates_bit || negates_bit, ..both }
                }
                Class::Shift => left.shifted(&right, operator.text == ">>", line)?,
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Operand<'a>> {
        let Token { text, line, .. } = self.token;
        if matches!(text, "~" | "-") {
            self.advance()?;
            let operand = self.primary()?;
            Ok(Operand {
                negates_bit: operand.negates_bit || operand.width == 1,
                ..operand.computed()
            })
        } else if REDUCTIONS.contains(&text) {
            self.advance()?;
            self.primary()?.require_width(line).map(|()| Operand::self_determined(1))
        } else {
            self.primary()
        }
    }

    fn primary(&mut self) -> Parsed<Operand<'a>> {
        let token = self.token;
        match (token.kind, token.text) {
            (TokenKind::Number { value, width }, _) => {
                self.advance()?;
                let decimal = NetKind::Decimal(value.unwrap_or(u32::MAX));
                Ok(width.map_or(
                    Operand { form: decimal, is_sized: false, ..Operand::self_determined(32) },
                    Operand::self_determined,
                ))
            }
            (_, "(") => {
                self.advance()?;
                let operand = self.expression()?;
                self.expect(")").map(|_| Operand { slices: None, ..operand })
            }
            (_, "$signed" | "$unsigned") => {
                self.advance()?;
                self.expect("(")?;
                let width = self.sized_expression()?.width;
                self.expect(")").map(|_| Operand::self_determined(width).computed())
            }
            (_, "{") => self.concatenation(),
            _ => self.slice().map(|slice| Operand {
                slices: Some(vec![slice]),
                ..Operand::self_determined(slice.width())
            }),
        }
    }

    fn concatenation(&mut self) -> Parsed<Operand<'a>> {
        let line = self.expect("{")?.line;
        let first = self.token.kind;
        let mut parts = vec![self.expression()?];
        let whole = match first {
            TokenKind::Number { value: Some(count @ 1..), width: None }
                if self.token.text == "{" =>
            {
                Operand::self_determined(
                    self.nested(Self::concatenation)?.width.saturating_mul(count),
                )
            }
            _ => {
                while self.take(",")? {
                    parts.push(self.expression()?);
                }
                if parts.iter().any(|part| !part.is_sized) {
                    return at_line(line, "each number in a concatenation needs a width");
                }
                let width = parts.iter().fold(0, |sum, part| part.width.saturating_add(sum));
                let slices: Option<Vec<_>> = parts.into_iter().map(|part| part.slices).collect();
                Operand {
                    slices: slices.map(|slices| slices.concat()),
                    ..Operand::self_determined(width)
                }
            }
        };
        self.expect("}")?;
        if whole.width > 2 * MAX_VECTOR_BITS {
            return at_line(line, format!("a concatenation has over {} bits", 2 * MAX_VECTOR_BITS));
        }
        Ok(whole)
    }

    /// What an assignment drives.
    pub fn target(&mut self) -> Parsed<Vec<Slice<'a>>> {
        let line = self.token.line;
        let Some(mut slices) = self.primary()?.slices else {
            return at_line(line, "only nets can be assigned");
        };
        // Tools differ on which of the two assignments wins.
        slices.sort_by_key(|slice| (slice.net, slice.low));
        match slices
            .windows(2)
            .find(|pair| pair[0].net == pair[1].net && pair[1].low <= pair[0].high)
        {
            Some(pair) => at_line(line, format!("this target has bits of `{}` twice", pair[0].net)),
            None => Ok(slices),
        }
    }

    /// A net, whole or with a constant select that lies inside it.
    pub fn slice(&mut self) -> Parsed<Slice<'a>> {
        let line = self.token.line;
        let name = self.name()?;
        let net = match self.module.nets.get(name) {
            None => return at_line(line, format!("`{name}` is not declared before this use")),
            Some(_) if name == "clk" => {
                return at_line(line, "`clk` may only clock registers, or go to a port `clk`");
            }
            Some(net) if matches!(net.storage, Storage::Rom(..)) => {
                let only_use = format!("`word <= {name}[address];`");
                return at_line(line, format!("`{name}` is a ROM, whose only use is {only_use}"));
            }
            Some(net) => net.low..=net.high,
        };
        if !self.take("[")? {
            return Ok(Slice { net: name, low: *net.start(), high: *net.end() });
        }
        let high = self.integer()?;
        let low = if self.take(":")? { self.integer()? } else { high };
        self.expect("]")?;
        match [high, low].into_iter().find(|bit| !net.contains(bit)) {
            Some(bit) => at_line(line, format!("`{name}` has no bit {bit}")),
            None if low > high => at_line(line, format!("the select of `{name}` runs backward")),
            None => Ok(Slice { net: name, low, high }),
        }
    }
}
