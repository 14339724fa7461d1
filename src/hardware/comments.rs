//! Finds the headers in Verilog, and every comment that starts with one of their labels.

use super::header::{LABELS, OPENING};
use super::kernel_text;
use crate::flags::Flags;
use crate::support::identifier::is_directive;

/// The indent of a wrapped line, after its slashes.
const HANGING_INDENT: usize = 12;

/// A comment that starts with a label, with its wrapped lines joined again.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Labelled {
    pub label: &'static str,
    /// Its text has single spaces, and no final full stop.
    pub text: String,
    pub line: usize,
}

/// The labelled comments of one header, or those outside every header.
#[derive(Debug, Default)]
pub(super) struct Section {
    /// The release that a header names.
    pub release: Option<String>,
    pub lines: Vec<Labelled>,
}

/// One line of a comment, without its marks.
struct Comment<'a> {
    text: &'a str,
    line: usize,
    /// Whether it is a `//` comment with a line to itself.
    is_whole_line: bool,
}

/// The first section has what lies outside the headers.
pub(super) fn sections(verilog: &str) -> Vec<Section> {
    let mut sections = vec![Section::default()];
    let (mut current, mut last_line, mut may_wrap) = (0, 0, false);
    let mut comments = comments(verilog).into_iter().peekable();
    while let Some(Comment { text, line, is_whole_line }) = comments.next() {
        if !is_whole_line || line != last_line + 1 {
            (current, may_wrap) = (0, false);
        }
        last_line = line;
        if let Some(rest) = text.trim().strip_prefix(OPENING).filter(|_| is_whole_line) {
            let release = rest.split(',').next().map(|release| release.trim().into());
            (current, may_wrap) = (sections.len(), false);
            sections.push(Section { release, lines: Vec::new() });
            continue;
        }
        let (lines, found) = (&mut sections[current].lines, split_label(text));
        let indent = text.len() - text.trim_start().len();
        let is_wrapped = may_wrap && (indent == HANGING_INDENT || indent > 1 && found.is_none());
        match (lines.last_mut(), found) {
            (Some(last), _) if may_wrap && last.label == "command" && is_of_kernel(text) => {
                let mut kernel = vec![text.trim_start()];
                while let Some(next) =
                    comments.next_if(|next| next.line == last_line + 1 && is_of_kernel(next.text))
                {
                    kernel.push(next.text.trim_start());
                    last_line = next.line;
                }
                last.text = kernel_text::in_command(&normalised(&last.text), &kernel);
            }
            (Some(last), _) if is_wrapped => {
                let unguarded = text.trim().strip_prefix(". ").filter(|rest| is_directive(rest));
                last.text.extend([" ", unguarded.unwrap_or(text)]);
            }
            (_, Some((label, text))) => lines.push(Labelled { label, text: text.into(), line }),
            _ => {}
        }
        may_wrap = is_wrapped || found.is_some();
    }
    let lines = sections.iter_mut().flat_map(|section| &mut section.lines);
    lines.for_each(|line| line.text = normalised(&line.text));
    sections
}

fn is_of_kernel(comment: &str) -> bool {
    comment.trim_start().starts_with(kernel_text::MARGIN)
}

/// The flags of a header's command, if this release knows them all.
pub(super) fn command_flags(command: &str) -> Option<Flags> {
    let words = shlex::split(command.strip_prefix("lns gen ")?)?;
    // A header must not make its reader open another file.
    Flags::parse(&words).ok().filter(|flags| !flags.has("expr-file")).map(Flags::sealed)
}

pub(super) fn normalised(text: &str) -> String {
    let text = text.trim();
    Vec::from_iter(text.strip_suffix('.').unwrap_or(text).split_whitespace()).join(" ")
}

/// The label that a comment starts with, in any case, and the text after it.
fn split_label(comment: &str) -> Option<(&'static str, &str)> {
    let comment = comment.trim_start_matches(|letter: char| !letter.is_alphanumeric());
    LABELS.into_iter().find_map(|label| {
        let rest = label.split(' ').try_fold(comment, |text, word| {
            let (start, rest) = text.trim_start().split_at_checked(word.len())?;
            start.eq_ignore_ascii_case(word).then_some(rest)
        })?;
        let ends_word = |letter: char| letter.is_whitespace() || ":=(".contains(letter);
        let text = rest.trim_start().trim_start_matches(':').trim_start();
        // A licence's line may start with "terms of".
        let is_prose = label == "terms" && !text.starts_with(|letter: char| letter.is_numeric());
        (rest.chars().next().is_none_or(ends_word) && !is_prose).then_some((label, text))
    })
}

fn comments(verilog: &str) -> Vec<Comment<'_>> {
    let (mut found, mut is_in_block) = (Vec::new(), false);
    for (whole, line) in verilog.lines().zip(1..) {
        let whole = whole.trim_start_matches('\u{feff}').trim_start();
        let mut rest = whole;
        loop {
            if is_in_block {
                let (text, after) =
                    rest.split_once("*/").map_or((rest, None), |(a, b)| (a, Some(b)));
                found.push(Comment { text, line, is_whole_line: false });
                let Some(after) = after else { break };
                (rest, is_in_block) = (after, false);
            }
            let Some(at) = ["//", "/*"].iter().filter_map(|mark| rest.find(mark)).min() else {
                break;
            };
            let (is_whole_line, text) = (rest.len() - at == whole.len(), &rest[at + 2..]);
            if rest[at..].starts_with("//") {
                found.push(Comment { text, line, is_whole_line });
                break;
            }
            (rest, is_in_block) = (text, true);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labelled(verilog: &str) -> Vec<String> {
        let lines = sections(verilog).into_iter().flat_map(|section| section.lines);
        lines.map(|line| format!("{} {}: {}", line.line, line.label, line.text)).collect()
    }

    #[test]
    fn a_label_is_found_in_any_form_of_comment() {
        for comment in [
            "// tolerance (0, 1)",
            "//tolerance(0, 1).",
            "\u{feff}/// Tolerance:\t(0,  1)\r",
            "wire a; // - TOLERANCE (0, 1)",
            "/* a */ wire a; /** tolerance (0, 1) */",
            "/* tolerance (0, 1)\n * and more */",
        ] {
            assert_eq!(labelled(comment), ["1 tolerance: (0, 1)"], "{comment}");
        }
    }

    #[test]
    fn prose_has_no_label() {
        let licence =
            "// terms of the licence\n// SPECIAL, EXEMPLARY\n// errors\n// the result\nwire sum ;";
        assert_eq!(labelled(licence), [""; 0]);
    }

    #[test]
    fn only_a_hanging_line_may_start_with_a_label_and_still_be_wrapped() {
        let verilog = "// command    a\n//            sum b\n//  c\n//  error d";
        assert_eq!(labelled(verilog), ["1 command: a sum b c", "4 error: d"]);
    }
}
