//! `lns synth --target`. Placement is seeded, so the figures repeat for given tool versions.

use crate::support::*;
use serde_json::Value;

const FAITHFUL_SINGLE: &str = "--format signed --f 23 --round faithful --max-error 0.72";

fn figures(flags: &str) -> Value {
    lns(&format!("synth {flags} --json")).json(0)
}

/// The clock rate is the median of three seeds, unless `flags` ask for more.
pub fn assert_meets(flags: &str, cells: u64, block_rams: u64, mhz: f64) -> Value {
    let seeds = if flags.contains("--seeds") { "" } else { "--seeds 3" };
    let found = figures(&format!("{flags} --target ice40 {seeds}"));
    assert!((100..=cells).contains(&found["cells"].as_u64().unwrap()), "{found}");
    assert!((1..=block_rams).contains(&found["block_rams"].as_u64().unwrap()), "{found}");
    assert!(found["mhz"].as_f64().unwrap() >= mhz, "{found}");
    found
}

#[test]
fn the_papers_alu_meets_its_targets() {
    assert_meets("--f 10", 360, 3, 160.0);
}

#[test]
#[ignore = "slow"]
fn the_signed_alus_meet_their_targets() {
    assert_meets("--format signed --f 10", 489, 8, 160.0);
    assert_meets("--format xlns --f 7", 410, 2, 150.0);
    let half = assert_meets("--format signed --f 10 --round faithful", 500, 2, 160.0);
    assert!(half["latency"].as_u64().unwrap() <= 12);
    let single = assert_meets(FAITHFUL_SINGLE, 2500, 16, 100.0);
    assert!(single["latency"].as_u64().unwrap() <= 24);
    assert!(single["table_bits"].as_u64().unwrap() <= 65_536);
}

#[test]
#[ignore = "slow"]
fn single_precision_meets_its_targets_on_an_ecp5() {
    for (flags, dsps, mhz) in [(FAITHFUL_SINGLE, 8, 130.0), ("--format signed --f 23", 20, 110.0)] {
        let found = figures(&format!("{flags} --tune ecp5 --target ecp5"));
        assert!((1..=dsps).contains(&found["dsps"].as_u64().unwrap()), "{found}");
        assert!(found["mhz"].as_f64().unwrap() >= mhz, "{found}");
    }
}

#[test]
#[ignore = "slow"]
fn multipliers_map_to_dsp_blocks() {
    for target in ["ecp5", "xc7"] {
        let found = figures(&format!(
            "--f 16 --round faithful --ops add --tune {target} --target {target}"
        ));
        assert!(found["dsps"].as_u64().unwrap() > 0, "{found}");
        assert_eq!(found["mhz"].is_null(), target == "xc7");
    }
}

#[test]
#[ignore = "slow"]
fn a_design_that_does_not_fit_says_what_ran_out() {
    let refusal = lns("synth --f 10 --round nearest --ops mul --width 32 --latency 300").refuses();
    assert_has(&refusal, "logic cells and there are 7680");
    assert_has(&refusal, "--latency");
}

#[test]
fn an_output_may_have_any_name_that_the_wrapper_uses() {
    let source =
        "in x: u4/0; out dut: u5/0 = x + 1; out pins: u5/0 = x + 2; out pins_q: u5/0 = x + 3";
    let found = lns(&format!("synth --f 3 --expr '{source}' --json")).json(0);
    assert!(found["cells"].as_u64().unwrap() > 15 && found["mhz"].is_number(), "{found}");
}
