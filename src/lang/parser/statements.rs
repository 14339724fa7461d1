//! Statements, and the types and ranges in them.

use super::Parser;
use crate::design::Type;
use crate::graph::MAX_DELAY;
use crate::lang::hints;
use crate::lang::lexer::{TokenKind, error_at};
use crate::lang::syntax::{
    Assignment, Declaration, DeclaredType, Definition, Embedded, Expr, ExprKind, Name, Subscript,
    Syntax,
};
use crate::support::error::{Error, Result, quoted};
use num_rational::BigRational;
use num_traits::Zero;

const TYPES: &str = "word, fixed point such as s16/15 or u8/0, binary16, bfloat16, binary32, \
     or a narrower word such as word8";

impl<'a> Parser<'a, '_> {
    pub(super) fn statement(&mut self, syntax: &mut Syntax<'a>) -> Result<()> {
        self.deepest = 0;
        if self.take_keyword("in") {
            syntax.inputs.push(self.declaration()?);
        } else if self.is_at_channels() {
            if syntax.channels.is_some() {
                return Err(self.error("the channels are declared already: drop one statement"));
            }
            syntax.channels = Some(self.channels()?);
        } else if self.is_at_definition() {
            let name = self.name()?;
            self.next += 1;
            let parameters =
                if self.peek() == TokenKind::Name { self.names()? } else { Vec::new() };
            self.require(TokenKind::Symbol(')'), "`,` or `)`")?;
            self.next += 1;
            let body = self.body()?;
            syntax.functions.push(Definition { name, parameters, body, nesting: self.deepest });
        } else {
            let assignment = self.assignment()?;
            if matches!(assignment.value.kind, ExprKind::Call("load", _))
                && assignment.name.is_none()
                && self.take('=')
            {
                syntax.embedded.push(Embedded { call: assignment.value, value: self.either()? });
            } else {
                syntax.assignments.push(assignment);
            }
        }
        Ok(())
    }

    fn is_at_channels(&self) -> bool {
        self.text() == "channels" && matches!(self.ahead(1), TokenKind::Number | TokenKind::Name)
    }

    fn channels(&mut self) -> Result<u32> {
        self.next += 1;
        let count = self.text().parse().ok().filter(|count| (1..=MAX_DELAY).contains(count));
        match count.filter(|_| matches!(self.ahead(1), TokenKind::End | TokenKind::Symbol(';'))) {
            Some(count) => {
                self.next += 1;
                Ok(count)
            }
            None => Err(self.error(&format!(
                "`channels` takes one whole number from 1 to {MAX_DELAY}, as in channels 8"
            ))),
        }
    }

    /// One expression, or statements between braces.
    fn body(&mut self) -> Result<Vec<Assignment<'a>>> {
        if !self.take('{') {
            let value = self.either()?;
            return Ok(vec![Assignment { name: None, ty: None, is_output: false, value }]);
        }
        let mut body = Vec::new();
        loop {
            while self.take(';') {}
            if !body.is_empty() && self.take('}') {
                return Ok(body);
            }
            let is_port = ["in", "out"].contains(&self.text()) && self.ahead(1) == TokenKind::Name;
            if is_port || self.is_at_channels() || self.is_at_definition() {
                return Err(self.error(
                    "a function's body has only values: move ports, channels and functions outside it, or \
                     close it with `}`",
                ));
            }
            body.push(self.assignment()?);
            if !matches!(self.peek(), TokenKind::Symbol(';' | '}')) {
                return Err(self.expected("an operator, or `}`"));
            }
        }
    }

    /// Whether `NAME(NAMES) =` comes next.
    fn is_at_definition(&self) -> bool {
        let is_in_list =
            |&count: &usize| matches!(self.ahead(count), TokenKind::Name | TokenKind::Symbol(','));
        let end = 2 + (2..).take_while(is_in_list).count();
        [0, 1, end, end + 1].map(|count| self.ahead(count))
            == [
                TokenKind::Name,
                TokenKind::Symbol('('),
                TokenKind::Symbol(')'),
                TokenKind::Symbol('='),
            ]
    }

    fn assignment(&mut self) -> Result<Assignment<'a>> {
        let is_output = self.take_keyword("out");
        let is_named =
            self.peek() == TokenKind::Name && matches!(self.ahead(1), TokenKind::Symbol('=' | ':'));
        let (mut name, mut ty) = (None, None);
        if is_named || is_output {
            name = Some(Name { text: self.text(), at: self.here() });
            if is_output {
                self.name()?;
            } else {
                self.next += 1;
            }
            if self.peek() == TokenKind::Symbol('[') {
                return Err(self.error(hints::ELEMENT_ASSIGNMENT));
            }
            ty = self.take(':').then(|| self.declared_type()).transpose()?;
            self.require(TokenKind::Symbol('='), "`=` and a value")?;
        }
        let value = self.either()?;
        if let (ExprKind::Index(array, brackets), TokenKind::Symbol('=')) =
            (&value.kind, self.peek())
        {
            let time = match (&array.kind, &brackets[0][..]) {
                (ExprKind::Name(name), [Subscript::At(index)]) => hints::for_time(name, index),
                _ => None,
            };
            let message = time.unwrap_or(hints::ELEMENT_ASSIGNMENT.into());
            return Err(error_at(self.source, array.span.end, &message));
        }
        Ok(Assignment { name, ty, is_output, value })
    }

    fn declaration(&mut self) -> Result<Declaration<'a>> {
        let (names, mut range) = (self.names()?, None);
        let mut ty = DeclaredType { element: Type::Word, shape: Vec::new() };
        let is_at_end =
            |parser: &Self| matches!(parser.peek(), TokenKind::End | TokenKind::Symbol(';'));
        if self.peek() == TokenKind::Symbol('[') {
            return Err(self.error("a shape goes after the type, as in in x: word[8]"));
        }
        if !is_at_end(self) {
            self.require(TokenKind::Symbol(':'), "`,` and a name, or `:` and a type or a range")?;
            let has_type = self.peek() == TokenKind::Name;
            if has_type {
                ty = self.declared_type()?;
            }
            if !has_type || !is_at_end(self) {
                range = Some(self.range()?);
            }
            if !is_at_end(self) {
                return Err(self.expected(
                    "the end of the declaration, as each type needs an `in` of its own",
                ));
            }
        }
        Ok(Declaration { names, ty, range })
    }

    fn declared_type(&mut self) -> Result<DeclaredType<'a>> {
        let (element, mut shape) = (self.type_name()?, Vec::<Expr>::new());
        while self.peek() == TokenKind::Symbol('[') {
            shape.extend(self.enclosed('[', ']', |parser| parser.separated(Self::either))?);
        }
        Ok(DeclaredType { element, shape })
    }

    fn range(&mut self) -> Result<(BigRational, BigRational)> {
        const RANGE: &str = "a range, such as -1..1";
        let end = |parser: &mut Self| {
            let (is_negative, mut size) = (parser.signs(), parser.number(RANGE)?);
            if parser.take('/') {
                let error = parser.error("this divides by zero: fix it");
                size /= Some(parser.number(RANGE)?)
                    .filter(|divisor| !divisor.is_zero())
                    .ok_or(error)?;
            }
            Ok::<_, Error>(if is_negative { -size } else { size })
        };
        let (backward, low) = (self.error("this range runs backward: write LOW..HIGH"), end(self)?);
        self.require(TokenKind::Pair(".."), "`..` and the range's high end")?;
        let high = end(self)?;
        if low <= high { Ok((low, high)) } else { Err(backward) }
    }

    fn type_name(&mut self) -> Result<Type> {
        let (name, at) = (self.text(), self.here());
        self.require(TokenKind::Name, &format!("a type ({TYPES})"))?;
        let error = |parser: &Self, message: String| error_at(parser.source, at, &message);
        if self.take('/') {
            let text = format!("{name}/{}", self.text());
            self.require(TokenKind::Number, "the fraction bits, as in s16/15")?;
            return text
                .parse()
                .map(Type::Fixed)
                .map_err(|cause: Error| error(self, cause.to_string()));
        }
        let narrow = name
            .strip_prefix("word")
            .and_then(|width| width.parse().ok())
            .filter(|&width| width <= 32);
        let word = (name == "word").then_some(Type::Word).or(narrow.map(Type::NarrowWord));
        word.or(name.parse().ok().map(Type::Float)).ok_or_else(|| {
            // The lexer cuts `Q1.15` at its point.
            let is_in_type = |letter: char| letter.is_ascii_alphanumeric() || "_.".contains(letter);
            let text = self.source[at..].split(|letter| !is_in_type(letter)).next().unwrap_or(name);
            let fix = hints::for_type(text).unwrap_or(format!("write {TYPES}"));
            error(self, format!("{} is not a type: {fix}", quoted(text)))
        })
    }
}
