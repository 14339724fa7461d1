//! Codes that are refused at their ports, so that no operator has to carry an invalid word.

use crate::bayesian_networks::Network;
use crate::processors::assert_not_proved;
use crate::support::*;
use fastrand::Rng;
use lns_alu::{Flags, Simulation};

const SMALL: &str = "--format signed --f 4 --width 10";
const GAPS: &str = "in a, b: u2/0; t = [[0.1, 0.2, 0.7], [0.6, 0.3, 0.1], [0.2, 0.2, 0.6]][a, b]";

fn verilog(flags: &str, source: &str) -> String {
    let unit = Flags::parse(flags.split(' ')).unwrap().with("expr", source).unit().unwrap();
    let report = Simulation::sample_circuit(&unit, 200, 1).unwrap();
    assert!(report.passed, "{flags} {source}: {}", report.mismatch.unwrap());
    unit.generate().unwrap().verilog().into()
}

#[test]
fn a_code_is_refused_only_if_it_spoils_every_output() {
    for (flags, rest, is_screened) in [
        (SMALL, "in w; out y = t*w + 0.5", true),
        (SMALL, "in w; out y = max(-t, w); out z = [1, 2, 3][a] / [3, 2, 1][b]", true),
        ("--format signed --f 4 --width 10 --interval 3", "in w; out y = t*w + t/w", true),
        ("--f 4 --width 10", "out y = t + [1, 2, 3, 4][b]", true),
        // In level2 an overflow outranks the invalid flag, and xlns has no invalid word.
        ("--f 4 --width 10", "in w; out y = t + w*w", false),
        ("--format xlns --f 4 --width 10", "in w; out y = t*w", false),
        (SMALL, "in w; out y = t*w; out z = w*w", false),
        (SMALL, "in w; out y = t*w; out z = [1, 2, 3, 4][a] * w", false),
        (SMALL, "in w; out y = if(w > 1, t, w)", false),
        (SMALL, "in w; out y: u8/4 = t*w", false),
        (SMALL, "out y = t + prev(t)", false),
    ] {
        let text = verilog(flags, &format!("{GAPS}; {rest}"));
        assert_eq!(text.contains("_is_refused"), is_screened, "{flags} {rest}");
    }
    let text = verilog(SMALL, &format!("{GAPS}; in c: u3/0; out y = t * [1, 2, 3, 4, 5][c] + 0.5"));
    assert!(!text.contains("_nan") && !text.contains("_zero"), "{text}");
}

#[test]
fn the_hardware_of_seeded_networks_has_the_models_bits() {
    for seed in 0..3 {
        let network = Network::random(&mut Rng::with_seed(seed), 14, 4, 5);
        let kernel = network.kernel(&[3, 7], &[0, 2, 5, 9, 10, 12, 13], seed % 2 == 0);
        let more = ["", " --interval 40", " --tune asic --latency 1"][seed as usize % 3];
        verilog(&format!("--format signed --f 4 --width 12{more}"), kernel.source());
    }
}

#[test]
#[ignore = "slow"]
fn a_screen_is_proved_and_one_wrong_code_is_found() {
    let source = format!(
        "{GAPS}; in c: u3/0; out y = t * table(if(c == 7, 1, [0.1, 0.2, 0.3, 0.4, 0.5][c])) + 0.5"
    );
    for flags in [
        SMALL,
        "--f 4 --width 10",
        "--format signed --f 4 --width 10 --interval 2 --interface axis",
    ] {
        let scratch = Scratch::new();
        scratch.write("design.v", verilog(flags, &source));
        assert_has(&scratch.run("lns prove --rtl design.v").ok(), "refused at its port");
    }
    let text = verilog(SMALL, &source);
    for wrong in ["(c == 3'd4) |", "(c != 3'd6) &"] {
        let (start, rest) = text.split_once("wire c_is_refused0 = ").unwrap();
        let (test, rest) = rest.split_once(';').unwrap();
        assert_not_proved(wrong, &format!("{start}wire c_is_refused0 = {wrong} ({test});{rest}"));
    }
}
