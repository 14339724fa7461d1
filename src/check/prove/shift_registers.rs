//! Rewrites each delay in block RAM as the shift register that it acts as. `ram_delay` proves that it does.

use crate::netlist::verilog::ram_delay;
use std::collections::BTreeSet;

/// No block RAM is deeper.
const MAX_DEPTH: u32 = 512;
const MAX_WIDTH: u32 = 128;

/// The depth and width of each kind of delay in a file.
pub(super) type DelaySizes = BTreeSet<(u32, u32)>;

/// `verilog` with a shift register for each module that is a delay word for word. No line moves.
pub(super) fn as_shift_registers(verilog: &str) -> (String, DelaySizes) {
    let (mut plain, mut sizes, mut copied) = (String::new(), DelaySizes::new(), 0);
    for (start, _) in verilog.match_indices("\nmodule ") {
        let module = &verilog[start + 1..];
        let Some((name, depth, width)) = guessed(module) else { continue };
        let text = ram_delay(name, depth, width);
        let text = &text[text.find("\nmodule ").expect("it is a module") + 1..];
        let mut spellings = ["\n", "\r\n"].into_iter().map(|line_end| text.replace('\n', line_end));
        let Some(text) = spellings.find(|text| module.starts_with(text)) else { continue };
        let body = text.find("  (*").expect("the array has an attribute");
        let line_ends = "\n".repeat(text[body..].lines().count() - 1);
        plain += &verilog[copied..start + 1 + body];
        plain += &(shift_register(depth, width) + &line_ends + "endmodule\n");
        copied = start + 1 + text.len();
        sizes.insert((depth, width));
    }
    (plain + &verilog[copied..], sizes)
}

/// The name, depth and width that the module at the start of `text` has if it is a delay.
fn guessed(text: &str) -> Option<(&str, u32, u32)> {
    let lines = Vec::from_iter(text.lines().take(11));
    let number = |text: &str| text.parse::<u32>().ok()?.checked_add(1);
    let width = match lines.get(3)?.split_once('[') {
        Some((_, range)) => number(range.split_once(':')?.0)?,
        None => 1,
    };
    let depth = number(lines.get(10)?.rsplit_once("'d")?.1.strip_suffix(';')?)?;
    let name = lines[0].split(' ').nth(1)?;
    ((2..=MAX_DEPTH).contains(&depth) && width <= MAX_WIDTH).then_some((name, depth, width))
}

fn shift_register(depth: u32, width: u32) -> String {
    let top = (depth - 1) * width - 1;
    format!(
        "reg [{top}:0] line; always @(posedge clk) if (enable) {{delayed, line}} <= {{line, x}};"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_exact_module_is_replaced() {
        let right = ram_delay("a", 9, 1) + &ram_delay("b", 5, 16).replace('\n', "\r\n");
        let (plain, sizes) = as_shift_registers(&right);
        assert_eq!(
            (sizes, plain.lines().count()),
            (DelaySizes::from([(9, 1), (5, 16)]), right.lines().count())
        );
        let edited = right.replace("<= x", "<= ~x");
        assert_eq!(as_shift_registers(&edited), (edited.clone(), DelaySizes::new()));
    }
}
