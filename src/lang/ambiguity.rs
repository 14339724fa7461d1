//! Text that has one meaning here, yet that a reader could take another way.

use super::lexer::{Token, TokenKind};

/// A warning for each line that starts with a sign and goes on with the statement before, where it
/// looks like a statement of its own.
pub(super) fn continued_lines(source: &str, tokens: &[Token]) -> Vec<String> {
    const MOST: usize = 8;
    let indent = |token: &Token| {
        source[..token.span.start]
            .chars()
            .rev()
            .take_while(|&letter| !matches!(letter, '\n' | '\r'))
            .count()
    };
    let mut warnings = Vec::new();
    let is_end =
        |token: &Token| matches!(token.kind, TokenKind::Symbol(';' | '{' | '}') | TokenKind::End);
    let mut statements = tokens.split(is_end).filter(|tokens| !tokens.is_empty()).peekable();
    while let Some(statement) = statements.next() {
        // Only a named last statement could be followed by a result with a sign.
        let could_end = statements.peek().is_none()
            && statement.get(1).is_some_and(|token| token.kind == TokenKind::Symbol('='));
        let (mut depth, mut margin) = (0, None);
        for near in statement.windows(3) {
            let [before, sign, after] = near else { continue };
            depth += before.kind.nesting();
            let is_continued = depth == 0
                && matches!(sign.kind, TokenKind::Symbol('+' | '-'))
                && before.kind.ends_operand()
                && source[before.span.end..sign.span.start].contains(['\n', '\r']);
            if !is_continued || warnings.len() == MOST {
                continue;
            }
            let is_flush = indent(sign) <= *margin.get_or_insert_with(|| indent(&statement[0]));
            let looks_unary = sign.span.end == after.span.start;
            if u8::from(could_end) + u8::from(is_flush) + u8::from(looks_unary) >= 2 {
                warnings.push(format!(
                    "line {} starts with a sign, and so goes on with the statement before it: if that \
                     is meant, move the sign up a line; if not, end that statement with `;`",
                    super::lexer::line_number(source, sign.span.start)
                ));
            }
        }
    }
    warnings
}
