//! `$readmemh` files whose addresses, if they have any, leave no gaps.

use super::cells::{cleaned, hex_value, trimmed, without_any_comment};
use super::{Entry, Sink, Text, on_line};
use crate::support::error::{Result, quoted, refuse};

pub(super) fn read(text: &Text, sink: &mut Sink) -> Result<Vec<String>> {
    let (mut count, mut open_comment, mut table_rows) = (0, None, 0);
    let mut lines = text.lines();
    while let Some((line, mut rest)) = lines.next()? {
        while !rest.is_empty() {
            if open_comment.is_some() {
                let Some((_, after)) = rest.split_once("*/") else { break };
                rest = after;
            }
            let block = rest.find("/*");
            let code = without_any_comment(&rest[..block.unwrap_or(rest.len())]);
            let is_block = block == Some(code.len());
            // A list of words ends each line but the last with its comma. A table's rows do not.
            table_rows +=
                usize::from(code.contains([',', ';']) && !trimmed(code).ends_with([',', ';']));
            if table_rows > 1 {
                refuse!(
                    "line {line} has several columns: pick one with --column, or part the words by spaces"
                );
            }
            read_words(code, &mut count, sink).map_err(on_line(line))?;
            rest = if is_block { &rest[code.len() + 2..] } else { "" };
            open_comment = is_block.then_some(line);
        }
    }
    if let Some(line) = open_comment {
        refuse!("line {line}: this comment never ends: add */");
    }
    Ok(Vec::new())
}

fn read_words(code: &str, count: &mut u64, sink: &mut Sink) -> Result<()> {
    let cells = trimmed(code).trim_matches([',', ';']).split([',', ';']);
    if cells.clone().nth(1).is_some() && cells.clone().any(|cell| trimmed(cell).is_empty())
        || code.contains("\"\"")
    {
        refuse!("a word is missing: fill it in");
    }
    for token in
        cells.flat_map(str::split_whitespace).map(cleaned).filter(|token| !token.is_empty())
    {
        match token.strip_prefix('@') {
            Some(address) if hex_value(address) == Some(*count) => {}
            Some(_) => {
                refuse!("the address {} skips or repeats words: list them in order", quoted(token))
            }
            None => {
                sink(Entry::Text(token))?;
                *count += 1;
            }
        }
    }
    Ok(())
}
