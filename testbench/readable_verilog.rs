//! What an engineer who reviews a kernel's Verilog can find in it.

use crate::support::*;
use std::collections::HashSet;

fn example(name: &str, flags: &str) -> String {
    let path = word(in_project(&format!("examples/kernels/{name}.lns")));
    lns(&format!("gen --format signed {flags} --expr-file {path}")).ok()
}

/// The kernel in a header, for one whose lines are short and plain.
fn kernel_in(verilog: &str) -> String {
    let lines = verilog.lines().filter_map(|line| line.strip_prefix("//            |"));
    lines.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect()
}

#[test]
fn a_constant_stands_in_its_own_field_on_the_line_of_its_step() {
    // The word for 1.913303 at F = 10 is round(1024 * log2(1.913303)) = 959 = 0x3bf.
    for flags in ["--interval 128", "--interval 128 --rom case", "--interval 128 --tune asic"] {
        let verilog = example("lowpass", &format!("--f 10 {flags}"));
        let row = verilog.lines().find(|line| line.contains("15'h03bf")).expect("it has a field");
        assert_has(row, "mul3 starts damping*prev(p), with the constant 1.91391");
        assert_has(&verilog, "  mul3_x_constant\n");
    }
}

#[test]
fn the_header_has_the_kernel_as_it_was_written_and_its_command_builds_it_again() {
    let verilog = example("lowpass", "--f 10 --interval 128");
    let kernel = kernel_in(&verilog);
    assert_eq!(kernel, project_file("examples/kernels/lowpass.lns"));

    let command = verilog.lines().find_map(|line| line.strip_prefix("// command    ")).unwrap();
    let scratch = Scratch::new();
    scratch.write("kernel.lns", kernel);
    let input = std::fs::File::open(scratch.path("kernel.lns")).unwrap();
    assert!(scratch.command(command).stdin(input).output().unwrap().stdout == verilog.as_bytes());
}

#[test]
fn any_comment_stays_text_and_the_kernel_is_read_back() {
    let long = Vec::from_iter((1..60).map(|term| format!("x*{term}.5"))).join(" + ");
    let source = format!(
        "\u{feff}# synopsys translate_off */ `define A \\\r\n# error 0 ulp, \u{b5}-law &#65; \u{202e}\n\n\
         in x: s6/2\t# verilator lint_off\nt = (x # full_case \\\n \u{2212} 0.3)\n\
         out y = t*prev(t) + {long}\n#{}",
        "=".repeat(400)
    );
    let scratch = Scratch::new();
    scratch.write("k.lns", source);
    let flags = "--format signed --f 2 --width 11 --expr-file k.lns --interval 70";
    scratch.run(&format!("lns gen {flags} -o design.v")).ok();
    let verilog = scratch.read("design.v");
    assert!(
        verilog.is_ascii() && !verilog.contains(['\\', '\r']) && !verilog.contains("translate_off")
    );
    assert_has(&verilog, "| # error 0 ulp, &#181;-law &#38;#65; &#8238;\n");
    scratch.lint("design.v");
    assert_has(&scratch.run("lns prove --rtl design.v").ok(), "proved");
    scratch.write("design.v", verilog.replace('\n', "\r\n"));
    assert_has(&scratch.run("lns sim --rtl design.v --cycles 500").ok(), "pass");
}

#[test]
fn the_kernel_in_a_header_is_a_claim_and_its_comments_are_not() {
    let scratch = Scratch::new();
    scratch.write("k.lns", "# A gain.\nout y = x*3\n");
    let verilog = scratch.run("lns gen --f 3 --expr-file k.lns").ok();
    let prove = |from, to| {
        scratch.write("design.v", planted(&verilog, from, to));
        scratch.run("lns prove --rtl design.v")
    };
    assert_has(&prove("| # A gain.", "| # Reviewed.").ok(), "proved");
    assert_has(&prove("| out y = x*3", "| out y = x*5").faults(), "refuted");
    // With no kernel after it, the command would read standard input.
    let alone = prove("//            | # A gain.\n//            | out y = x*3\n", "");
    assert_has(&alone.refuses(), "flags that this release does not write");
}

#[test]
fn equal_modules_are_written_once() {
    let lines = |count| {
        (0..count).map(|n| format!("in x{n}: s16/0; out y{n}: s16/0 = prev(x{n}, 20, init={n}); "))
    };
    let delays = lns(&format!("gen --f 4 --expr '{}'", lines(5).collect::<String>())).ok();
    assert_eq!(delays.matches("A simple dual-port RAM").count(), 1);
    for verilog in [delays, example("gravity", "--f 8 --round faithful")] {
        let modules = verilog.split("\nmodule ").skip(1);
        let bodies =
            modules.map(|module| module.split_once(' ').unwrap().1.split("endmodule").next());
        let bodies = Vec::from_iter(bodies);
        assert_eq!(HashSet::<&_>::from_iter(&bodies).len(), bodies.len());
    }
}

#[test]
fn a_converted_input_keeps_its_name_while_it_waits() {
    let verilog = example("normalise", "--f 11 --width 18 --round faithful");
    assert!(verilog.contains(" x_word_q") && !verilog.contains("convert_to_word_1"));
    assert_has(&verilog, "// cycle 0: x_word starts x as word");
}

#[test]
fn a_step_that_is_too_long_for_its_line_of_the_schedule_is_marked_as_cut() {
    let name = "the_product_of_both_inputs_for_the_next_step";
    let verilog = lns(&format!("gen --f 3 --expr '{name} = x*y; sqrt({name})'")).ok();
    let line = verilog.lines().find(|line| line.starts_with("// cycle 0: ")).unwrap();
    assert!(line.ends_with(" ...") && line.len() <= 100, "{line}");
}
