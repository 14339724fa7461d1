//! From tokens to a syntax tree, by recursive descent with a limit on how deep it goes.

mod expressions;
mod statements;

use super::lexer::{Token, TokenKind, error_at};
use super::syntax::{Definition, Expr, ExprKind, Name, Syntax};
use super::{MAX_NAME_LENGTH, hints};
use crate::support::error::{Error, Result, quoted, refuse};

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
            (TokenKind::Symbol('{'), _) => Some(hints::BLOCKS.into()),
            (TokenKind::Symbol(';'), ";") if self.depth > 0 => {
                Some("write a matrix as a list of rows, as in [[a, b], [c, d]]".into())
            }
            (TokenKind::Name, "for") => Some(hints::LOOPS.into()),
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
}
