//! Puts a user's text in a Verilog comment so that it stays text, and gets it back unchanged.
//!
//! A character that a tool might act on is written as a numeric character reference, such as `&#92;`.

use super::identifier::PRAGMAS;

/// One line of plain ASCII, with no backslash and no pragma.
pub(crate) fn escaped(text: &str) -> String {
    let lower = text.to_ascii_lowercase();
    let escape = |(at, letter): (usize, char)| {
        let starts_order =
            PRAGMAS.iter().chain(&["&#", "\\"]).any(|order| lower[at..].starts_with(order));
        let is_plain = letter.is_ascii_graphic() || letter == ' ' || letter == '\t';
        if is_plain && !starts_order {
            letter.to_string()
        } else {
            format!("&#{};", u32::from(letter))
        }
    };
    text.char_indices().map(escape).collect()
}

pub(crate) fn unescaped(text: &str) -> String {
    let mut pieces = text.split("&#");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |all, piece| {
        let reference = piece
            .split_once(';')
            .and_then(|(code, rest)| Some((char::from_u32(code.parse().ok()?)?, rest)));
        all + &reference.map_or(format!("&#{piece}"), |(letter, rest)| format!("{letter}{rest}"))
    })
}
