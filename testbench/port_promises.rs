//! Each promise that the docs make of a port, broken on purpose. `sim` and `prove` must both object.

use crate::support::*;
use rayon::prelude::*;

const KERNEL: &str = "--f 3 --expr 'in x: s8/0; out y: s10/0 = x + prev(x)' --interval 4";
const STREAM: &str = "--f 3 --expr 'in x: s8/0; out y: s10/0 = x + prev(x)' --interval 4 \
    --interface axis";

struct Breach {
    flags: &'static str,
    edits: &'static [(&'static str, &'static str)],
    /// What `sim` says of it.
    symptom: &'static str,
}

const OUTPUTS_MOVE: Breach = Breach {
    flags: KERNEL,
    edits: &[("if (valid_at2) begin\n    y_q", "begin\n    y_q")],
    symptom: "an output changed while out_valid was low",
};

const EARLY_COPY: &str = "  reg  [7:0] y_q;
  reg  [7:0] early;
  reg  was_waiting;
  always @(posedge clk) early <= x;
  always @(posedge clk) was_waiting <= ~at_phase0 & ~rst;";

const OTHERS: [Breach; 10] = [
    Breach {
        edits: &[("if (valid_at2) begin\n    y_q", "if (at_phase2) begin\n    y_q")],
        ..OUTPUTS_MOVE
    },
    Breach {
        edits: &[("flags = flags_q;", "flags = flags_q | {3{~out_valid_q & at_phase0}};")],
        ..OUTPUTS_MOVE
    },
    Breach {
        flags: KERNEL,
        edits: &[("at_phase0 & ~rst;", "(at_phase0 | at_phase2 & ~in_valid) & ~rst;")],
        symptom: "just once in each interval",
    },
    Breach {
        flags: KERNEL,
        edits: &[("rst ? 2'd3 : phase;", "rst ? 2'd0 : phase;")],
        symptom: "on the cycle after rst",
    },
    Breach {
        flags: KERNEL,
        edits: &[("at_phase0 & ~rst;", "at_phase0;")],
        symptom: "in_ready is high during rst",
    },
    // The input is taken a cycle early, which a source that holds it would never show.
    Breach {
        flags: "--f 3 --expr 'in x: s8/0; out y: s8/0 = x' --interval 4",
        edits: &[
            ("  reg  [7:0] y_q;", EARLY_COPY),
            ("y_q <= x;", "y_q <= was_waiting ? early : x;"),
        ],
        symptom: "the result differs",
    },
    Breach {
        flags: KERNEL,
        edits: &[(
            "else out_valid_q <= valid_at2;",
            "else out_valid_q <= valid_at2 | out_valid_q & ~at_phase0;",
        )],
        symptom: "no result is due",
    },
    Breach {
        flags: KERNEL,
        edits: &[("if (rst) out_valid_q <= 1'd0;\n    else out_valid_q", "out_valid_q")],
        symptom: "no result is due",
    },
    Breach {
        flags: STREAM,
        edits: &[("m_axis_tdata = {5'd0,", "m_axis_tdata = {5'd4,")],
        symptom: "padding",
    },
    Breach {
        flags: "--f 3 --width 6 --interface axis",
        edits: &[(".x(s_axis_tdata[5:0])", ".x(s_axis_tdata[5:0] ^ {5'd0, s_axis_tdata[7]})")],
        symptom: "the result differs",
    },
];

fn is_caught(Breach { flags, edits, symptom }: &Breach) {
    let scratch = Scratch::new();
    scratch.plant(flags, edits);
    assert_has(&scratch.run("lns sim --rtl design.v --cycles 20000").faults(), symptom);
    // Status 2 would mean that only the cross-check by simulation had found it.
    assert_has(&scratch.run("lns prove --rtl design.v").faults(), "mismatch");
}

#[test]
fn outputs_must_hold_still_between_results() {
    is_caught(&OUTPUTS_MOVE);
    let scratch = Scratch::new();
    scratch.run(&format!("lns gen {KERNEL} -o design.v --testbench bench.v")).ok();
    assert_has(&scratch.icarus("design.v bench.v").ok(), "PASS");
    scratch.plant(KERNEL, OUTPUTS_MOVE.edits);
    assert_has(&scratch.icarus("design.v bench.v").faults(), "FAIL");
}

#[test]
#[ignore = "slow"]
fn every_other_promise_is_checked_too() {
    OTHERS.par_iter().for_each(is_caught);
}
