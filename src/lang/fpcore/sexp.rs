//! FPCore's S-expressions, with the place of each.

use crate::lang::lexer::error_at;
use crate::support::error::Result;

const MAX_NESTING: usize = 1000;

#[derive(Debug)]
pub(super) struct Item<'a> {
    /// The byte at which it starts.
    pub at: usize,
    pub kind: SexpKind<'a>,
}

#[derive(Debug)]
pub(super) enum SexpKind<'a> {
    /// A symbol or a number.
    Word(&'a str),
    Text(String),
    List(Vec<Item<'a>>),
}

impl<'a> Item<'a> {
    pub fn word(&self) -> Option<&'a str> {
        if let SexpKind::Word(word) = self.kind { Some(word) } else { None }
    }

    pub fn list(&self) -> Option<&[Self]> {
        if let SexpKind::List(items) = &self.kind { Some(items) } else { None }
    }

    /// The word that a list starts with, and the rest.
    pub fn call(&self) -> Option<(&'a str, &[Self])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.word()?, rest))
    }
}

pub(super) fn parse(source: &str) -> Result<Vec<Item<'_>>> {
    // Each open list: where it starts, and the items before it.
    let mut open: Vec<(usize, Vec<Item>)> = Vec::new();
    let (mut items, mut at) = (Vec::new(), 0);
    let is_space = |letter: char| letter.is_whitespace() || letter == '\u{feff}';
    while let Some(letter) = source[at..].chars().next() {
        let (rest, refused) = (&source[at..], |message: &str| Err(error_at(source, at, message)));
        let mut length = letter.len_utf8();
        match letter {
            _ if is_space(letter) => {}
            ';' => length = rest.find(['\n', '\r']).unwrap_or(rest.len()),
            '(' | '[' if open.len() == MAX_NESTING => {
                return refused(&format!(
                    "brackets nest deeper than {MAX_NESTING}: name some inner values with let*"
                ));
            }
            '(' | '[' => open.push((at, std::mem::take(&mut items))),
            ')' | ']' => match open.pop() {
                Some((start, outer)) if source[start..].starts_with('(') == (letter == ')') => {
                    let kind = SexpKind::List(std::mem::replace(&mut items, outer));
                    items.push(Item { at: start, kind });
                }
                _ => return refused("this bracket closes none of its kind: match the brackets"),
            },
            '"' => {
                let Some((text, taken)) = string(rest) else {
                    return refused("this string has no end: close it with \"");
                };
                length = taken;
                items.push(Item { at, kind: SexpKind::Text(text) });
            }
            _ => {
                length = rest.find(|c| is_space(c) || "()[]\";".contains(c)).unwrap_or(rest.len());
                items.push(Item { at, kind: SexpKind::Word(&rest[..length]) });
            }
        }
        at += length;
    }
    match open.pop() {
        Some((start, _)) => Err(error_at(source, start, "this bracket is never closed: close it")),
        None => Ok(items),
    }
}

/// The string that `rest` starts with, and the bytes that it takes.
fn string(rest: &str) -> Option<(String, usize)> {
    let (mut text, mut letters) = (String::new(), rest.char_indices().skip(1));
    loop {
        match letters.next()? {
            (end, '"') => return Some((text, end + 1)),
            (_, '\\') => text.push(letters.next()?.1),
            (_, letter) => text.push(letter),
        }
    }
}
