//! The Verilog printer: the one place where text is made of a netlist.

mod body;
mod hierarchy;
mod microcode;
mod nets;
mod ram;
mod rom;
pub(crate) mod testbench;
pub(crate) mod wrappers;

pub(crate) use hierarchy::modules;
pub(crate) use ram::{ram, ram_delay};
pub(crate) use rom::ATTRIBUTES;

use crate::support::identifier::is_directive;

const COLUMNS: usize = 100;

/// A whole file: the header, then `modules` with implicit nets turned off.
pub(crate) fn file(header: &str, modules: &str) -> String {
    format!("{}\n{}", comment(header), enclosed(modules))
}

/// `modules`, with settings that hold for them alone. A timescale of their own would upset
/// Verilator beside files that have none.
pub(crate) fn enclosed(modules: &str) -> String {
    format!(
        "// There are no delays here, so any timescale will do, or none.\n// verilator lint_save\n\
         // verilator lint_off TIMESCALEMOD\n`default_nettype none\n{modules}\n\
         `default_nettype wire\n// verilator lint_restore\n"
    )
}

/// `text` as line comments. What precedes a double space hangs, and an indented line is not wrapped.
fn comment(text: &str) -> String {
    let mut out = String::new();
    for line in text.lines() {
        let label = line.find("  ").map_or(0, |gap| line.len() - line[gap..].trim_start().len());
        let hanging = format!("// {}", " ".repeat(label));
        if line.is_empty() {
            out += "//\n";
        }
        let filled = if line.starts_with(' ') {
            format!("// {line}")
        } else {
            wrapped(line, "// ", &hanging)
        };
        for line in filled.lines() {
            // A user's name at the start of a comment must not read as an order to a tool.
            let words = line.trim_start_matches(['/', ' ']);
            let guard = if is_directive(words) { ". " } else { "" };
            out += format!("{}{guard}{words}", &line[..line.len() - words.len()]).trim_end();
            out.push('\n');
        }
    }
    out
}

fn indented_comment(text: &str) -> String {
    if text.is_empty() { String::new() } else { wrapped(text, "  // ", "  // ") + "\n" }
}

/// One statement of a module's body, broken at spaces to fit the page.
fn statement(text: &str) -> String {
    wrapped(text, "  ", "      ") + "\n"
}

fn wrapped(text: &str, first: &str, rest: &str) -> String {
    let options = textwrap::Options::new(COLUMNS)
        .initial_indent(first)
        .subsequent_indent(rest)
        .break_words(false)
        .word_separator(textwrap::WordSeparator::AsciiSpace)
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit);
    textwrap::fill(text, options)
}

/// `[7:0] `, or nothing for one bit.
fn range(width: u32) -> String {
    if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) }
}

/// A port: its direction and kind, name and width.
type Port = (&'static str, String, u32);

const INPUT: &str = "input  wire";
const OUTPUT: &str = "output wire";

fn port(kind: &'static str, name: &str, width: u32) -> Port {
    (kind, name.into(), width)
}

fn module_head(name: &str, purpose: &str, ports: &[Port]) -> String {
    let pad = ports.iter().map(|port| range(port.2).len()).max().unwrap_or(0);
    let lines: Vec<String> = ports
        .iter()
        .map(|(kind, name, width)| format!("    {kind} {:pad$}{name}", range(*width)))
        .collect();
    format!("\n{}module {name} (\n{}\n);\n", comment(purpose), lines.join(",\n"))
}

/// An instance with named connections.
fn instance(module: &str, name: &str, connections: &[(String, String)]) -> String {
    let line = |(port, signal): &(String, String)| {
        wrapped(&format!(".{port}({signal})"), "      ", "          ")
    };
    format!(
        "  {module} {name} (\n{}\n  );\n",
        connections.iter().map(line).collect::<Vec<_>>().join(",\n")
    )
}

/// Ports as names and widths.
pub(crate) type Ports = Vec<(String, u32)>;
