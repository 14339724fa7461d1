//! Prints a controller's program, with a line for each cycle and a column for each field.

use super::rom::{CASE_IN_LOGIC, IN_BLOCK_RAM, WORD_IN_LOGIC, WORDS_PER_INITIAL};
use super::{INPUT, OUTPUT, module_head, port, range};
use crate::design::RomStyle;
use crate::netlist::{Field, Microcode, Module};

pub(super) fn module(module: &Module, program: &Microcode, style: RomStyle) -> String {
    let (inputs, width) = (module.inputs(), module.outputs()[0].1);
    let (rows, address_bits) = (program.comments.len(), inputs[inputs.len() - 1].1);
    let clock =
        format!("always @(posedge clk){}", if inputs.len() > 1 { " if (enable)" } else { "" });
    let digits = (rows - 1).to_string().len();
    let line = |row: usize, indent: &str, target: String| {
        let code = format!("{indent}{target} {};", word(&program.fields, row));
        let margin = format!("\n{:1$}  // ", "", code.len().min(MAX_COMMENT_COLUMN));
        format!("{code}  // {}\n", program.comments[row].join(&margin))
    };
    // Yosys drops a default that no address reaches, so the last row is the default.
    let case = |attribute: &str, assignment: &str| {
        let arm = |row: usize| {
            let label =
                if row + 1 < rows { format!("{address_bits}'d{row}:") } else { "default:".into() };
            line(row, "      ", format!("{label:<9} {assignment}"))
        };
        format!(
            "    {attribute}\n    case (address)\n{}    endcase\n",
            (0..rows).map(arm).collect::<String>()
        )
    };
    let initial = |first: usize| {
        let entry = |row| line(row, "    ", format!("words[{row:digits$}] ="));
        format!(
            "  initial begin\n{}  end\n",
            (first..rows.min(first + WORDS_PER_INITIAL)).map(entry).collect::<String>()
        )
    };
    let (output, body) = match (program.in_block_ram, style) {
        (false, _) => {
            ("output reg ", format!("  always @* begin\n{}  end\n", case(CASE_IN_LOGIC, "word =")))
        }
        (true, RomStyle::Case) => {
            let (row, case) =
                (format!("{IN_BLOCK_RAM} reg {}row", range(width)), case(IN_BLOCK_RAM, "row <="));
            (OUTPUT, format!("  {row};\n  {clock}\n{case}  assign word = row;\n"))
        }
        (true, RomStyle::Initial) => {
            let array = format!("{IN_BLOCK_RAM} reg {}words[0:{}]", range(width), rows - 1);
            let words: String = (0..rows).step_by(WORDS_PER_INITIAL).map(initial).collect();
            ("output reg ", format!("  {array};\n  {clock} word <= words[address];\n{words}"))
        }
    };
    let mut ports = Vec::from_iter(program.in_block_ram.then(|| port(INPUT, "clk", 1)));
    ports.extend(inputs.into_iter().map(|(name, width)| (INPUT, name, width)));
    ports.push(port(output, "word", width));
    let mut head = module_head(&module.name, &legend(program), &ports);
    if !program.in_block_ram {
        head = head.replace("    output", &format!("    {WORD_IN_LOGIC}\n    output"));
    }
    head + &body + "endmodule\n"
}

/// The further comments on a wide row start no further to the right than this.
const MAX_COMMENT_COLUMN: usize = 80;

/// The module's comment, which names the fields.
fn legend(program: &Microcode) -> String {
    let width: u32 = program.fields.iter().map(|field| field.width).sum();
    let rows = program.comments.len();
    let place = if program.in_block_ram { "block RAM" } else { "logic" };
    let mut text = format!(
        "The {}: {rows} words of {width} bits, for {place}. These are its fields, from the left.\n\n",
        program.title
    );
    let mut end = width;
    for Field { names, width, .. } in program.fields.iter().rev() {
        let bits = if *width == 1 {
            format!("bit {}", end - 1)
        } else {
            format!("bits {}:{}", end - 1, end - width)
        };
        text += &format!("{bits:<12}  {}\n", names.join(", "));
        end -= width;
    }
    text
}

/// One row, with the highest field first. Neighbouring fields of one bit make one binary number.
fn word(fields: &[Field], row: usize) -> String {
    let literal = |fields: &[Field]| match fields {
        [Field { width: width @ 2.., values, .. }] => {
            format!("{width}'h{:01$x}", values[row], width.div_ceil(4) as usize)
        }
        _ => {
            let bits: String =
                fields.iter().rev().map(|field| field.values[row].to_string()).collect();
            format!("{}'b{bits}", fields.len())
        }
    };
    let groups = fields.chunk_by(|a, b| a.width == 1 && b.width == 1).rev();
    format!("{{{}}}", Vec::from_iter(groups.map(literal)).join(", "))
}
