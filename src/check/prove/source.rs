//! A proof reads a file twice, with Yosys and with Verilator. This refuses whatever could make the
//! two readings differ, or bring in text that the file's hash does not cover.

use crate::identifier::is_directive;

/// Why the text cannot be followed, if it cannot.
pub(super) fn objection(verilog: &str) -> Option<String> {
    let mut rest = verilog;
    while let Some(at) = rest.find(['/', '`', '$', '(', '"', '\\']) {
        let (is_in_name, here) = (rest[..at].ends_with(is_name_letter), &rest[at..]);
        let word =
            &here[..1 + here[1..].find(|letter| !is_name_letter(letter)).unwrap_or(here.len() - 1)];
        let until = |end: &str| {
            here.get(2..)
                .and_then(|tail| tail.find(end))
                .map_or(here, |found| &here[..2 + found + end.len()])
        };
        let (token, is_allowed) = match here.as_bytes() {
            [b'/', opener @ (b'/' | b'*'), ..] => {
                let comment = until(if *opener == b'/' { "\n" } else { "*/" });
                let text = comment[2..].trim_start();
                (comment, !is_directive(text) || text.starts_with("verilator lint_"))
            }
            [b'(', b'*', b')', ..] => ("(*)", true),
            [b'(', b'*', ..] => (
                until("*)"),
                ["(* rom_style = \"block\" *)", "(* rom_style = \"logic\" *)"]
                    .contains(&until("*)")),
            ),
            [b'`', ..] => (word, ["`default_nettype", "`timescale"].contains(&word)),
            [b'$', ..] => (word, is_in_name || ["$signed", "$unsigned", "$clog2"].contains(&word)),
            [b'"' | b'\\', ..] => (word, false),
            _ => (&here[..1], true),
        };
        if !is_allowed {
            let line = 1 + verilog[..verilog.len() - here.len()].matches('\n').count();
            return Some(format!(
                "line {line} has {}, which tools may read in different ways",
                crate::error::quoted(token.trim_end())
            ));
        }
        rest = &here[token.len()..];
    }
    None
}

fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}
