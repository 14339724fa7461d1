//! Expressions, from the loosest operator to the tightest.

use super::Parser;
use crate::exact::Number;
use crate::graph::{ConditionOp, Operation, Relation, WordOp};
use crate::lang::MAX_NESTING;
use crate::lang::lexer::TokenKind;
use crate::lang::syntax::{Clause, Expr, ExprKind, Infix, Subscript};
use crate::support::error::{Error, Result};
use num_rational::BigRational;

fn elementwise(operation: impl Into<Operation>) -> Infix {
    Infix::Elementwise(operation.into())
}

impl<'a> Parser<'a, '_> {
    pub(super) fn either(&mut self) -> Result<Expr<'a>> {
        self.chain(&[("or", elementwise(Operation::Condition(ConditionOp::Or)))], Self::both)
    }

    fn both(&mut self) -> Result<Expr<'a>> {
        self.chain(
            &[("and", elementwise(Operation::Condition(ConditionOp::And)))],
            Self::comparison,
        )
    }

    fn relation(&self) -> Option<(Relation, bool)> {
        Some(match self.text() {
            "<" | ">" => (Relation::Less, self.text() == ">"),
            "<=" | ">=" => (Relation::AtMost, self.text() == ">="),
            "==" => (Relation::Equal, false),
            "!=" => (Relation::Unequal, false),
            _ => return None,
        })
    }

    fn comparison(&mut self) -> Result<Expr<'a>> {
        let (start, left) = (self.here(), self.sum()?);
        let Some((relation, is_turned)) = self.relation() else { return Ok(left) };
        self.next += 1;
        let right = self.sum()?;
        if self.relation().is_some() {
            return Err(self.error("comparisons do not chain: write a < b and b < c"));
        }
        Ok(self.since(start, ExprKind::Compare(relation, is_turned, [left, right].into())))
    }

    fn sum(&mut self) -> Result<Expr<'a>> {
        self.chain(
            &[
                ("+", elementwise(WordOp::Add)),
                ("-", elementwise(WordOp::Subtract)),
                ("\u{2212}", elementwise(WordOp::Subtract)),
            ],
            Self::product,
        )
    }

    fn product(&mut self) -> Result<Expr<'a>> {
        self.chain(
            &[
                ("*", elementwise(WordOp::Multiply)),
                ("/", elementwise(WordOp::Divide)),
                ("@", Infix::MatrixProduct),
            ],
            Self::signed,
        )
    }

    fn chain(
        &mut self,
        operators: &[(&str, Infix)],
        operand: fn(&mut Self) -> Result<Expr<'a>>,
    ) -> Result<Expr<'a>> {
        let (start, first, mut rest) = (self.here(), operand(self)?, Vec::new());
        while let Some((_, operation)) =
            operators.iter().find(|(text, _)| self.take_if(self.text() == *text))
        {
            rest.push((operation.clone(), operand(self)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            self.since(start, ExprKind::Chain(first.into(), rest))
        })
    }

    fn signed(&mut self) -> Result<Expr<'a>> {
        self.with_signs(Self::power)
    }

    fn with_signs(&mut self, operand: fn(&mut Self) -> Result<Expr<'a>>) -> Result<Expr<'a>> {
        let (start, is_negative, value) = (self.here(), self.signs(), operand(self)?);
        Ok(match is_negative {
            true => self.since(start, ExprKind::Negate(value.into())),
            false if value.span.start == start => value,
            false => self.since(start, ExprKind::Group(value.into())),
        })
    }

    /// Takes a run of signs, and says whether they make a minus.
    pub(super) fn signs(&mut self) -> bool {
        let mut negative = false;
        loop {
            if self.take('-') {
                negative = !negative;
            } else if !self.take('+') {
                return negative;
            }
        }
    }

    fn power(&mut self) -> Result<Expr<'a>> {
        let (start, base) = (self.here(), self.indexed()?);
        if !self.take('^') {
            return Ok(base);
        }
        let exponent = self.with_signs(Self::indexed)?;
        if self.peek() == TokenKind::Symbol('^') {
            return Err(self.error("a power of a power needs parentheses, as in (x^2)^3"));
        }
        Ok(self.since(start, ExprKind::Power([base, exponent].into())))
    }

    pub(super) fn number(&mut self, expected: &str) -> Result<BigRational> {
        if self.peek() != TokenKind::Number {
            return Err(self.expected(expected));
        }
        let text = self.text().replace("//", "/");
        let number = text.parse().map_err(|error: Error| self.error(&error.to_string()))?;
        let Number::Finite(value) = number else { unreachable!("digits are finite") };
        self.next += 1;
        Ok(value)
    }

    fn indexed(&mut self) -> Result<Expr<'a>> {
        let (start, value, mut brackets) = (self.here(), self.primary()?, Vec::new());
        while self.peek() == TokenKind::Symbol('[') {
            brackets.push(self.enclosed('[', ']', |parser| parser.separated(Self::subscript))?);
        }
        Ok(match brackets.is_empty() {
            true => value,
            false => self.since(start, ExprKind::Index(value.into(), brackets)),
        })
    }

    fn subscript(&mut self) -> Result<Subscript<'a>> {
        let part = |parser: &mut Self| {
            let is_left_out = matches!(parser.peek(), TokenKind::Symbol(':' | ',' | ']'));
            (!is_left_out).then(|| parser.either()).transpose()
        };
        let start = part(self)?;
        if !self.take(':') {
            return start.map(Subscript::At).ok_or_else(|| self.expected("an index or a slice"));
        }
        let stop = part(self)?;
        let step = if self.take(':') { part(self)? } else { None };
        Ok(Subscript::Slice([start, stop, step].into()))
    }

    /// The names of functions other than sqrt are free, except before a parenthesis.
    fn primary(&mut self) -> Result<Expr<'a>> {
        let (text, start) = (self.text(), self.here());
        let kind = match self.peek() {
            TokenKind::Symbol('(') => {
                ExprKind::Group(self.enclosed('(', ')', Self::either)?.into())
            }
            TokenKind::Symbol('[') => self.enclosed('[', ']', Self::array)?,
            TokenKind::Number => ExprKind::Number(self.number("a number")?),
            TokenKind::Text => {
                self.next += 1;
                ExprKind::Text(&text[1..text.len() - 1])
            }
            TokenKind::Name if text == "sqrt" || self.ahead(1) == TokenKind::Symbol('(') => {
                self.next += 1;
                ExprKind::Call(text, self.enclosed('(', ')', Self::arguments)?)
            }
            TokenKind::Name => ExprKind::Name(self.name()?.text),
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        Ok(self.since(start, kind))
    }

    /// What `inside` reads between two brackets.
    pub(super) fn enclosed<T>(
        &mut self,
        opener: char,
        closer: char,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.descend()?;
        if !self.take(opener) {
            return Err(self.expected(&format!("`{opener}`")));
        }
        let (depth, value) = (self.depth, inside(self)?);
        if !self.take(closer) {
            let comma = if closer == ']' { ", a comma" } else { "" };
            return Err(self.expected(&format!("an operator{comma} or `{closer}`")));
        }
        self.depth = depth - 1;
        Ok(value)
    }

    fn descend(&mut self) -> Result<()> {
        if self.depth == MAX_NESTING {
            return Err(self.error(&format!(
                "parentheses nest deeper than {MAX_NESTING}: name some inner values, as in t = ..."
            )));
        }
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        Ok(())
    }

    /// One item or more, with commas between them.
    pub(super) fn separated<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(',') {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn arguments(&mut self) -> Result<Vec<Expr<'a>>> {
        if self.peek() == TokenKind::Symbol(')') {
            return Ok(Vec::new());
        }
        let start = self.here();
        let mut values = vec![self.either()?];
        // As in Python, a comprehension that is the only argument needs no brackets.
        if self.text() == "for" {
            let comprehension = self.comprehension(values.remove(0))?;
            return Ok(vec![self.since(start, comprehension)]);
        }
        while self.take(',') {
            let (name, start) = (self.text(), self.here());
            let is_keyword =
                self.peek() == TokenKind::Name && self.ahead(1) == TokenKind::Symbol('=');
            self.next += 2 * usize::from(is_keyword);
            let value = self.either()?;
            values.push(if is_keyword {
                self.since(start, ExprKind::Keyword(name, value.into()))
            } else {
                value
            });
        }
        Ok(values)
    }

    /// The inside of a list or a comprehension.
    fn array(&mut self) -> Result<ExprKind<'a>> {
        let mut items = Vec::new();
        while self.peek() != TokenKind::Symbol(']') {
            let item = self.either()?;
            if items.is_empty() && self.text() == "for" {
                return self.comprehension(item);
            }
            items.push(item);
            if !self.take(',') {
                break;
            }
        }
        Ok(ExprKind::List(items))
    }

    /// Each clause is expanded inside the one before, and so counts as a level of nesting.
    fn comprehension(&mut self, item: Expr<'a>) -> Result<ExprKind<'a>> {
        let mut clauses = Vec::new();
        loop {
            let clause = if self.take_if(self.text() == "for") {
                let name = self.name()?;
                if !self.take_if(self.text() == "in") {
                    return Err(self.expected("`in` and an array, as in for k in range(8)"));
                }
                Clause::For(name, self.either()?)
            } else if self.take_if(self.text() == "if") {
                Clause::If(self.either()?)
            } else {
                return Ok(ExprKind::Comprehension(item.into(), clauses));
            };
            clauses.push(clause);
            self.descend()?;
        }
    }
}
