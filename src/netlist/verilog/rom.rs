//! Prints a ROM as a module of its own.

use super::{COLUMNS, INPUT, module_head, port, range};
use std::fmt::Write;

/// Yosys reads an `initial` block in time that grows as the square of its length.
const WORDS_PER_INITIAL: usize = 96;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    BlockRam { stallable: bool },
    Logic { follows_register: bool },
}

pub(super) fn module(
    name: &str,
    address_bits: u32,
    width: u32,
    words: &[u64],
    place: Place,
) -> String {
    let (in_block_ram, stallable) = match place {
        Place::BlockRam { stallable } => (true, stallable),
        Place::Logic { .. } => (false, false),
    };
    let mut ports = Vec::new();
    ports.extend(in_block_ram.then(|| port(INPUT, "clk", 1)));
    ports.extend((in_block_ram && stallable).then(|| port(INPUT, "enable", 1)));
    ports.extend([port(INPUT, "address", address_bits), port("output reg ", "word", width)]);
    let kind = if in_block_ram { "block RAM" } else { "logic" };
    let head =
        module_head(name, &format!("{} words of {width} bits, for {kind}.", words.len()), &ports);

    let digits = width.div_ceil(4) as usize;
    let index_digits = (words.len() - 1).to_string().len();
    if in_block_ram {
        let entry = |(index, word): (usize, &u64)| {
            format!("words[{index:index_digits$}] = {width}'h{word:0digits$x};")
        };
        let block = |(first, words): (usize, &[u64])| {
            format!("  initial begin\n{}  end\n", rows((first..).zip(words).map(entry), "    "))
        };
        let starts = (0..).step_by(WORDS_PER_INITIAL);
        format!(
            "{head}  (* rom_style = \"block\" *) reg {}words[0:{}];\n  always @(posedge clk){} word <= words[address];\n{}endmodule\n",
            range(width),
            words.len() - 1,
            if stallable { " if (enable)" } else { "" },
            starts.zip(words.chunks(WORDS_PER_INITIAL)).map(block).collect::<String>()
        )
    } else {
        // Yosys drops a default that no address reaches, and leaves an X in its place.
        let is_full = words.len() == 1 << address_bits && !words.contains(&0);
        let default = if is_full { words[words.len() - 1] } else { 0 };
        let (selector, flip, inverter) = match place {
            Place::Logic { follows_register: true } => (
                "inverted",
                (1 << address_bits) - 1,
                format!(
                    "  // The inverter keeps Yosys from moving the address's register to the wider word.\n  \
                     wire {}inverted = ~address;\n",
                    range(address_bits)
                ),
            ),
            _ => ("address", 0, String::new()),
        };
        let index_digits = index_digits.max(flip.to_string().len());
        let entries =
            words.iter().enumerate().filter(|(_, word)| **word != default).map(|(index, word)| {
                let index = index ^ flip;
                format!("{address_bits}'d{index:<index_digits$}: word = {width}'h{word:0digits$x};")
            });
        format!(
            "{head}{inverter}  always @* begin\n    (* rom_style = \"logic\" *)\n    case ({selector})\n{}      \
             default: word = {width}'h{default:x};\n    endcase\n  end\nendmodule\n",
            rows(entries, "      ")
        )
    }
}

/// Entries of equal length, as many to a line as fit.
fn rows(entries: impl Iterator<Item = String>, indent: &str) -> String {
    let mut text = String::new();
    let mut column = COLUMNS;
    for entry in entries {
        let fits = column + 2 + entry.len() <= COLUMNS;
        let gap = if fits { "  " } else { indent };
        let line_break = if fits || text.is_empty() { "" } else { "\n" };
        column = if fits { column } else { 0 } + gap.len() + entry.len();
        write!(text, "{line_break}{gap}{entry}").expect("a string takes any text");
    }
    text + "\n"
}
