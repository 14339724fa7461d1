//! Prints a ROM as a module of its own.

use super::{COLUMNS, INPUT, OUTPUT, Port, module_head, port, range, statement};
use crate::design::RomStyle;
use crate::design::technology::Costs;
use num_bigint::BigUint;
use std::fmt::Write;

/// Yosys reads an `initial` block in time that grows as the square of its length.
pub(super) const WORDS_PER_INITIAL: usize = 96;

/// For Vivado and Yosys. Quartus's values name one family's blocks, and it picks those unasked.
pub(super) const IN_BLOCK_RAM: &str = "(* rom_style = \"block\" *)";
/// Vivado and Quartus read these on the variable.
pub(super) const WORD_IN_LOGIC: &str = "(* rom_style = \"distributed\", romstyle = \"logic\" *)";
/// Yosys reads this on the `case`, ahead of any `rom_style`. To it, `distributed` is LUT RAM.
pub(super) const CASE_IN_LOGIC: &str = "(* ram_style = \"registers\" *)";
/// All that any release writes.
pub(crate) const ATTRIBUTES: [&str; 4] =
    [IN_BLOCK_RAM, WORD_IN_LOGIC, CASE_IN_LOGIC, "(* rom_style = \"logic\" *)"];

pub(super) struct Rom<'a> {
    pub name: &'a str,
    pub address_bits: u32,
    pub width: u32,
    pub words: &'a [u64],
}

impl Rom<'_> {
    fn head(&self, place: &str, controls: &[&str], output: Port) -> String {
        let inputs = controls.iter().map(|name| port(INPUT, name, 1));
        let ports =
            Vec::from_iter(inputs.chain([port(INPUT, "address", self.address_bits), output]));
        let purpose = format!("{} words of {} bits, for {place}.", self.words.len(), self.width);
        module_head(self.name, &purpose, &ports)
    }

    fn literal(&self, word: u64) -> String {
        format!("{}'h{word:01$x}", self.width, self.width.div_ceil(4) as usize)
    }

    fn index_digits(&self) -> usize {
        (self.words.len() - 1).to_string().len()
    }

    pub fn in_block_ram(&self, stallable: bool, style: RomStyle, costs: &Costs) -> String {
        let controls = &["clk", "enable"][..1 + usize::from(stallable)];
        let clock = format!("always @(posedge clk){}", if stallable { " if (enable)" } else { "" });
        let (kind, body) = match style {
            RomStyle::Initial => ("output reg ", self.array(&clock)),
            RomStyle::Case => (OUTPUT, self.clocked_case(&clock, costs)),
        };
        self.head("block RAM", controls, port(kind, "word", self.width)) + &body + "endmodule\n"
    }

    fn array(&self, clock: &str) -> String {
        let digits = self.index_digits();
        let entry = |(index, &word): (usize, &u64)| {
            format!("words[{index:digits$}] = {};", self.literal(word))
        };
        let block = |(first, words): (usize, &[u64])| {
            format!("  initial begin\n{}  end\n", rows((first..).zip(words).map(entry), "    "))
        };
        let starts = (0..).step_by(WORDS_PER_INITIAL);
        format!(
            "  {IN_BLOCK_RAM} reg {}words[0:{}];\n  {clock} word <= words[address];\n{}",
            range(self.width),
            self.words.len() - 1,
            starts.zip(self.words.chunks(WORDS_PER_INITIAL)).map(block).collect::<String>()
        )
    }

    /// A `case` takes a power of two of words in block RAM. Where that would waste a block, the words
    /// are folded into fewer rows, as a synthesiser does with an array.
    fn clocked_case(&self, clock: &str, costs: &Costs) -> String {
        let (count, width) = (self.words.len(), self.width);
        let blocks = |depth: usize| {
            let row_width = count.div_ceil(depth) as u32 * width;
            costs
                .block_ram_shapes
                .iter()
                .map(|&(most, bits)| depth.div_ceil(most) * (row_width as usize).div_ceil(bits))
                .min()
        };
        let least = costs.block_rams(count, width).map(|found| found.0);
        let row_bits = (1..=self.address_bits)
            .rfind(|bits| blocks(1 << bits) <= least)
            .unwrap_or(self.address_bits);
        let parts = count.div_ceil(1 << row_bits) as u32;
        let (row_width, digits) = (parts * width, self.index_digits());
        let assignment = |index: usize| {
            let words = self.words[index..].iter().step_by(1 << row_bits);
            let row = words.rfold(BigUint::ZERO, |row, &word| row << width | BigUint::from(word));
            format!("row <= {row_width}'h{row:00$x};", row_width.div_ceil(4) as usize)
        };
        let entry = |index: usize| format!("{row_bits}'d{index:<digits$}: {}", assignment(index));
        // Yosys drops a default that no address reaches, and the row then seems to hold its value.
        let last = count.min(1 << row_bits) - 1;
        let selector =
            if parts == 1 { "address".into() } else { format!("address[{}:0]", row_bits - 1) };
        let mut text = format!(
            "  {IN_BLOCK_RAM} reg {}row;\n  {clock}\n    {IN_BLOCK_RAM}\n    case ({selector})\n{}      \
             default: {}\n    endcase\n",
            range(row_width),
            rows((0..last).map(entry), "      "),
            assignment(last)
        );
        if parts == 1 {
            return text + "  assign word = row;\n";
        }
        let (top, part_bits) = (self.address_bits - 1, self.address_bits - row_bits);
        text += &format!(
            "  // A row holds {parts} words, and the high bits of the address pick one.\n  \
             reg [{}:0] part;\n  {clock} part <= address[{top}:{row_bits}];\n",
            part_bits - 1
        );
        let words =
            (0..parts).map(|part| format!("row[{}:{}]", (part + 1) * width - 1, part * width));
        text + &statement(&format!("assign word = {};", picked(&Vec::from_iter(words))))
    }

    /// `follows_register` says that the address comes straight from one.
    pub fn in_logic(&self, follows_register: bool) -> String {
        let Self { address_bits, width, words, .. } = *self;
        // Yosys drops a default that no address reaches, and leaves an X in its place.
        let is_full = words.len() == 1 << address_bits && !words.contains(&0);
        let default = if is_full { words[words.len() - 1] } else { 0 };
        let (selector, flip, inverter) = match follows_register {
            true => (
                "inverted",
                (1 << address_bits) - 1,
                format!(
                    "  // The inverter keeps Yosys from moving the address's register to the wider word.\n  \
                     wire {}inverted = ~address;\n",
                    range(address_bits)
                ),
            ),
            false => ("address", 0, String::new()),
        };
        let digits = self.index_digits().max(flip.to_string().len());
        let entries =
            words.iter().enumerate().filter(|(_, word)| **word != default).map(|(index, &word)| {
                format!("{address_bits}'d{:<digits$}: word = {};", index ^ flip, self.literal(word))
            });
        let head = self.head("logic", &[], port("output reg ", "word", width));
        format!(
            "{}{inverter}  always @* begin\n    {CASE_IN_LOGIC}\n    case ({selector})\n{}      \
             default: word = {width}'h{default:x};\n    endcase\n  end\nendmodule\n",
            head.replace("    output", &format!("    {WORD_IN_LOGIC}\n    output")),
            rows(entries, "      ")
        )
    }
}

/// A tree of choices among `words`, by the bits of `part`.
fn picked(words: &[String]) -> String {
    let [_, _, ..] = words else { return words[0].clone() };
    let bit = (words.len() - 1).ilog2();
    let (clear, set) = words.split_at(1 << bit);
    format!("(part[{bit}] ? {} : {})", picked(set), picked(clear))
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
