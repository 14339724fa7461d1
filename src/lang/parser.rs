//! From tokens to a syntax tree, by recursive descent with a limit on how deep it goes.

use super::lexer::{Token, TokenKind, error_at};
use super::syntax::{Assignment, Declaration, Definition, Expr, ExprKind, Name, Syntax};
use super::{MAX_NAME_LENGTH, MAX_NESTING, hints};
use crate::design::Type;
use crate::exact::Number;
use crate::graph::{ConditionOp, Operation, Relation, WordOp};
use crate::support::error::{Error, Result, quoted, refuse};
use num_rational::BigRational;
use num_traits::Zero;

const TYPES: &str = "word, fixed point such as s16/15 or u8/0, binary16, bfloat16, binary32, \
     or a narrower word such as word8";

pub(super) fn parse<'a>(source: &'a str, tokens: &[Token]) -> Result<Syntax<'a>> {
    let mut parser = Parser { source, tokens, next: 0, depth: 0, deepest: 0 };
    let mut syntax = Syntax::default();
    loop {
        while parser.take(';') {}
        if parser.peek() == TokenKind::End {
            return require_result(source, &syntax).map(|()| syntax);
        }
        parser.statement(&mut syntax)?;
        if parser.peek() != TokenKind::End && !parser.take(';') {
            return Err(parser.expected("an operator such as * or +"));
        }
    }
}

fn require_result(source: &str, syntax: &Syntax) -> Result<()> {
    match (&syntax.assignments[..], syntax.functions.last(), &syntax.inputs[..]) {
        ([_, ..], ..) => Ok(()),
        (_, Some(Definition { name, parameters, .. }), _) => {
            let mut message = format!(
                "this defines a function, and the program has no result: add out y = {}(...)",
                name.text
            );
            if let [Name { text: "n" | "k" | "i" | "t", .. }] = parameters[..] {
                message +=
                    &format!(". If it is a recurrence, {}", hints::time_index(name.text, None));
            }
            Err(error_at(source, name.at, &message))
        }
        (.., [_, ..]) => {
            let message = "expected a number, a name or `(`, found the end: the program has inputs \
                 and no result, so add one, as in out y = x*x";
            Err(error_at(source, source.trim_end().len(), message))
        }
        _ => refuse!("the program is empty: write a formula, such as x*x + 1"),
    }
}

struct Parser<'a, 't> {
    source: &'a str,
    tokens: &'t [Token],
    next: usize,
    /// The parentheses that are open, and the most that have been in this statement.
    depth: usize,
    deepest: usize,
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> TokenKind {
        self.ahead(0)
    }

    fn ahead(&self, count: usize) -> TokenKind {
        self.tokens.get(self.next + count).map_or(TokenKind::End, |token| token.kind)
    }

    fn here(&self) -> usize {
        self.tokens[self.next].span.start
    }

    fn text(&self) -> &'a str {
        &self.source[self.tokens[self.next].span.clone()]
    }

    fn take_if(&mut self, is_wanted: bool) -> bool {
        self.next += usize::from(is_wanted);
        is_wanted
    }

    fn take(&mut self, symbol: char) -> bool {
        self.take_if(self.peek() == TokenKind::Symbol(symbol))
    }

    fn require(&mut self, kind: TokenKind, what: &str) -> Result<()> {
        if self.take_if(self.peek() == kind) { Ok(()) } else { Err(self.expected(what)) }
    }

    /// No word is reserved: it is a keyword only before another name.
    fn take_keyword(&mut self, word: &str) -> bool {
        self.take_if(self.text() == word && self.ahead(1) == TokenKind::Name)
    }

    fn error(&self, message: &str) -> Error {
        error_at(self.source, self.here(), message)
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.peek() {
            TokenKind::End => "the end".into(),
            _ if self.text().trim().is_empty() => "the end of the line".into(),
            _ => quoted(self.text()),
        };
        let hint = self.hint().map(|hint| format!(": {hint}")).unwrap_or_default();
        self.error(&format!("expected {what}, found {found}{hint}"))
    }

    /// What to write, if the tokens at an error are an idiom of another language.
    fn hint(&self) -> Option<String> {
        let text_before = |count: usize| {
            let token = self.next.checked_sub(count).map(|index| &self.tokens[index]);
            token.map_or("", |token| &self.source[token.span.clone()])
        };
        match (self.peek(), self.text()) {
            (TokenKind::Symbol('='), _) if self.depth > 0 => Some("write == to compare".into()),
            (TokenKind::Symbol('='), _) if text_before(1) == ")" => {
                Some(format!("only a name is given a value, and {}", hints::time_index("y", None)))
            }
            (TokenKind::Name, word @ ("if" | "then" | "else")) => {
                hints::for_keyword(word).map(String::from)
            }
            (TokenKind::Name | TokenKind::Number, _) => {
                hints::for_keyword(text_before(1)).map(String::from)
            }
            _ => None,
        }
    }

    /// An expression whose text runs from `start` to the last token taken.
    fn since(&self, start: usize, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: start..self.tokens[self.next - 1].span.end }
    }

    fn name(&mut self) -> Result<Name<'a>> {
        let name = Name { text: self.text(), at: self.here() };
        if name.text.len() > MAX_NAME_LENGTH {
            return Err(self.error(&format!(
                "this name is too long: use at most {MAX_NAME_LENGTH} characters"
            )));
        }
        self.require(TokenKind::Name, "a name").map(|()| name)
    }

    fn names(&mut self) -> Result<Vec<Name<'a>>> {
        let mut names = vec![self.name()?];
        while self.take(',') {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn statement(&mut self, syntax: &mut Syntax<'a>) -> Result<()> {
        self.deepest = 0;
        if self.take_keyword("in") {
            syntax.inputs.extend(self.declarations()?);
        } else if self.is_at_definition() {
            let name = self.name()?;
            self.next += 1;
            let parameters =
                if self.peek() == TokenKind::Name { self.names()? } else { Vec::new() };
            self.require(TokenKind::Symbol(')'), "`,` or `)`")?;
            self.next += 1;
            let body = self.either()?;
            syntax.functions.push(Definition { name, parameters, body, nesting: self.deepest });
        } else {
            syntax.assignments.push(self.assignment()?);
        }
        Ok(())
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
            ty = self.take(':').then(|| self.type_name()).transpose()?;
            self.require(TokenKind::Symbol('='), "`=` and a value")?;
        }
        Ok(Assignment { name, ty, is_output, value: self.either()? })
    }

    fn declarations(&mut self) -> Result<Vec<Declaration<'a>>> {
        let (names, mut ty, mut range) = (self.names()?, Type::Word, None);
        let is_at_end =
            |parser: &Self| matches!(parser.peek(), TokenKind::End | TokenKind::Symbol(';'));
        if !is_at_end(self) {
            self.require(TokenKind::Symbol(':'), "`,` and a name, or `:` and a type or a range")?;
            let has_type = self.peek() == TokenKind::Name;
            if has_type {
                ty = self.type_name()?;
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
        Ok(names.into_iter().map(|name| Declaration { name, ty, range: range.clone() }).collect())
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

    fn either(&mut self) -> Result<Expr<'a>> {
        self.chain(&[("or", Operation::Condition(ConditionOp::Or))], Self::both)
    }

    fn both(&mut self) -> Result<Expr<'a>> {
        self.chain(&[("and", Operation::Condition(ConditionOp::And))], Self::comparison)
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
                ("+", WordOp::Add.into()),
                ("-", WordOp::Subtract.into()),
                ("\u{2212}", WordOp::Subtract.into()),
            ],
            Self::product,
        )
    }

    fn product(&mut self) -> Result<Expr<'a>> {
        self.chain(&[("*", WordOp::Multiply.into()), ("/", WordOp::Divide.into())], Self::signed)
    }

    fn chain(
        &mut self,
        operators: &[(&str, Operation)],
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
    fn signs(&mut self) -> bool {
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
        let (start, base) = (self.here(), self.primary()?);
        if !self.take('^') {
            return Ok(base);
        }
        let exponent = self.with_signs(Self::primary)?;
        if self.peek() == TokenKind::Symbol('^') {
            return Err(self.error("a power of a power needs parentheses, as in (x^2)^3"));
        }
        Ok(self.since(start, ExprKind::Power([base, exponent].into())))
    }

    fn number(&mut self, expected: &str) -> Result<BigRational> {
        if self.peek() != TokenKind::Number {
            return Err(self.expected(expected));
        }
        let text = self.text().replace("//", "/");
        let number = text.parse().map_err(|error: Error| self.error(&error.to_string()))?;
        let Number::Finite(value) = number else { unreachable!("digits are finite") };
        self.next += 1;
        Ok(value)
    }

    /// The names of functions other than sqrt are free, except before a parenthesis.
    fn primary(&mut self) -> Result<Expr<'a>> {
        let (text, start) = (self.text(), self.here());
        let kind = match self.peek() {
            TokenKind::Symbol('(') => ExprKind::Group(self.parenthesised(false)?.remove(0).into()),
            TokenKind::Number => ExprKind::Number(self.number("a number")?),
            TokenKind::Name if text == "sqrt" || self.ahead(1) == TokenKind::Symbol('(') => {
                self.next += 1;
                ExprKind::Call(text, self.parenthesised(true)?)
            }
            TokenKind::Name => ExprKind::Name(self.name()?.text),
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        Ok(self.since(start, kind))
    }

    /// One value or, if `is_list`, any number.
    fn parenthesised(&mut self, is_list: bool) -> Result<Vec<Expr<'a>>> {
        if self.depth == MAX_NESTING {
            return Err(self.error(&format!(
                "parentheses nest deeper than {MAX_NESTING}: name some inner values, as in t = ..."
            )));
        }
        self.require(TokenKind::Symbol('('), "`(`")?;
        if is_list && self.take(')') {
            return Ok(Vec::new());
        }
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        let mut values = vec![self.either()?];
        while is_list && self.take(',') {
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
        self.require(TokenKind::Symbol(')'), "an operator or `)`")?;
        self.depth -= 1;
        Ok(values)
    }
}
