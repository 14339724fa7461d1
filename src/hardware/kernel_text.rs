//! The kernel in a file's header, with its lines and comments as they were written.
//!
//! The header's command reads the kernel from standard input, and the kernel follows behind a margin.

use crate::lang::one_line;
use crate::support::comment_text::{escaped, unescaped};

/// The flags that stand for the kernel in the command.
pub(super) const FLAGS: [&str; 2] = ["--expr-file", "-"];
/// Each line of the kernel starts with the first mark. The rest of a long one follows the second.
pub(super) const MARGIN: &str = "|";
const CONTINUATION: &str = "|>";
/// Only a line that a script wrote is likely to be longer.
const COLUMNS: usize = 160;

/// The lines for `source`, unless the command can show it as it is.
pub(super) fn quoted(source: &str) -> Option<Vec<String>> {
    let source = source.trim();
    if !source.contains('#') && escaped(source) == source {
        return None;
    }
    let mut lines = Vec::new();
    for line in source.lines().map(|line| escaped(line.trim_end())) {
        let (mut rest, mut mark) = (&line[..], MARGIN);
        while rest.len() > COLUMNS {
            // A space at the break goes to the next line, where no editor trims it.
            let head = rest[..COLUMNS].rsplit_once(' ').map_or("", |parts| parts.0.trim_end());
            let (head, tail) = rest.split_at(if head.is_empty() { COLUMNS } else { head.len() });
            lines.push(format!("{mark} {head}"));
            (rest, mark) = (tail, CONTINUATION);
        }
        lines.push(format!("{mark} {rest}"));
    }
    Some(lines)
}

/// `command` with the kernel in `lines` given by `--expr`.
pub(super) fn in_command(command: &str, lines: &[&str]) -> String {
    let mut source = String::new();
    for line in lines {
        let continued = line.strip_prefix(CONTINUATION);
        source += if continued.is_some() { "" } else { "\n" };
        let text = continued.unwrap_or(&line[MARGIN.len()..]);
        source += text.strip_prefix(' ').unwrap_or(text);
    }
    // Text that is no program gives no line, and then no flags that can be used.
    let expression = format!("--expr '{}'", one_line(unescaped(&source).trim_start()));
    command.replacen(&FLAGS.join(" "), &expression, 1)
}
