//! The hardware converters, against the model and against floats decoded here.

use crate::support::*;
use lns_alu::{Format, Value};

/// Each format's name and fraction bits.
const HALVES: [(&str, i32); 2] = [("binary16", 10), ("bfloat16", 7)];

fn half_value(bits: u32, fraction_bits: i32) -> f64 {
    let (field, fraction) =
        ((bits as i32 & 0x7fff) >> fraction_bits, bits & ((1 << fraction_bits) - 1));
    let (top, bias) = (0x7fff >> fraction_bits, 0x3fff >> fraction_bits);
    let significand = f64::from(fraction) + if field > 0 { 2f64.powi(fraction_bits) } else { 0.0 };
    let magnitude = match (field == top, fraction) {
        (true, 0) => f64::INFINITY,
        (true, _) => f64::NAN,
        _ => significand * 2f64.powi(field.max(1) - bias - fraction_bits),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// The Verilog's result and flags for each 16-bit input, under Icarus.
fn all_results(flags: &str) -> Vec<(u32, u32)> {
    let scratch = Scratch::new();
    scratch.plant(flags, &[]);
    let sweep = word(in_project("testbench/drivers/sweep.v"));
    let hex = |text| u32::from_str_radix(text, 16).unwrap();
    let printed = scratch.icarus(&format!("design.v {sweep}")).ok();
    let results: Vec<_> = printed.lines().map(|line| (hex(&line[..4]), hex(&line[5..]))).collect();
    assert_eq!(results.len(), 1 << 16);
    results
}

#[test]
fn words_from_floats_are_within_one_ulp() {
    for (float, fraction_bits) in HALVES {
        let flags =
            format!("--format signed --f {fraction_bits} --unit from-float --float {float}");
        let model = model(design(&fraction_bits.to_string(), Format::Signed));
        for (bits, (word, flags)) in (0..).zip(all_results(&flags)) {
            let value = half_value(bits, fraction_bits);
            let exact = value.abs().log2() * 2f64.powi(fraction_bits);
            let is_right = match (model.decode(word), flags) {
                (Value::Invalid, 4) => value.is_nan(),
                (Value::Zero, 0) => value == 0.0,
                (Value::Zero, 1) => value != 0.0 && exact < -16383.0,
                (Value::Finite { negative, log: 16383 }, 2) => {
                    exact > 16383.0 && negative == (value < 0.0)
                }
                (Value::Finite { negative, log }, 0) => {
                    (log as f64 - exact).abs() < 1.0 && negative == (value < 0.0)
                }
                _ => false,
            };
            assert!(is_right, "{float} {bits:#x} gave {word:#x} with flags {flags}");
        }
    }
}

#[test]
fn floats_from_words_are_within_one_ulp() {
    for (float, fraction_bits) in HALVES {
        let flags = format!("--format signed --f 9 --unit to-float --float {float}");
        let model = model(design("9", Format::Signed));
        let size = |bits: u32| half_value(bits & 0x7fff, fraction_bits);
        for (word, (bits, flags)) in (0..).zip(all_results(&flags)) {
            let is_right = match model.decode(word) {
                Value::Finite { negative, log } => {
                    let exact = (log as f64 / 512.0).exp2();
                    let (is_zero, is_infinite) = (size(bits) == 0.0, size(bits).is_infinite());
                    // Strictly between its neighbours, so also exact wherever it can be.
                    (is_zero || size(bits - 1) < exact)
                        && (is_infinite || exact < size(bits + 1))
                        && negative == (bits >> 15 == 1)
                        && flags == u32::from(is_zero) + 2 * u32::from(is_infinite)
                }
                Value::Zero => (bits, flags) == (0, 0),
                _ => size(bits).is_nan() && flags == 4,
            };
            assert!(is_right, "{float}: {word:#x} gave {bits:#x} with flags {flags}");
        }
    }
}

#[test]
fn sixteen_bit_converters_match_the_model_on_every_input() {
    for flags in [
        "--format signed --f 10 --unit from-float --float binary16",
        "--format signed --f 10 --unit to-float --float binary16",
        "--f 3 --unit from-float --float bfloat16",
        "--format xlns --f 7 --unit to-float --float binary32",
    ] {
        assert_eq!(Scratch::new().check(flags), "every input");
    }
}

#[test]
fn a_wrong_converter_is_found() {
    let (scratch, flags) = (Scratch::new(), "--f 7 --unit to-float --float bfloat16");
    scratch.plant(flags, &[("assign result = ", "assign result = 16'd1 | ")]);
    assert_has(
        &scratch.run(&format!("lns sim {flags} --rtl design.v")).faults(),
        "the result differs",
    );
}

#[test]
#[ignore = "slow"]
fn single_precision_converters_match_the_model() {
    for unit in ["from-float", "to-float"] {
        let flags = format!("--format signed --f 23 --unit {unit} --float binary32");
        assert_eq!(Scratch::new().check(&flags), "every fraction and every exponent");
    }
}

#[test]
fn every_sample_converts_within_one_unit_each_way() {
    let model = model(design("10", Format::Signed));
    let results =
        |unit| all_results(&format!("--format signed --f 10 --unit {unit} --fixed s16/15"));
    for (sample, (word, flags)) in (0..=u16::MAX).zip(results("from-fixed")) {
        let (value, found) = (f64::from(sample as i16) / 32768.0, model.to_f64(word));
        let is_exact = value == 0.0 || value.abs().log2().fract() == 0.0;
        assert!(
            flags == 0
                && (found == value || !is_exact && (found / value).log2().abs() < 1.0 / 1024.0),
            "{sample}"
        );
    }
    for (word, (sample, flags)) in (0..).zip(results("to-fixed")) {
        let (count, found) = (model.to_f64(word) * 32768.0, f64::from(sample as i16));
        let is_right = match flags {
            0 => (found - count).abs() < 1.0,
            2 => found == count.clamp(-32768.0, 32767.0) && found != count,
            _ => (flags, sample) == (4, 0) && count.is_nan(),
        };
        assert!(is_right, "{word:#x} gave {sample:#x} with flags {flags}");
    }
}

#[test]
#[ignore = "slow"]
fn a_spread_of_fixed_point_converters_pass() {
    for (design, fixed) in [
        ("--f 4 --width 9 --min -200 --max -30", "s8/2"),
        ("--format xlns --f 12 --width 20", "u8/0"),
        ("--format signed --f 9 --width 24 --interface axis", "s32/20"),
        ("--format signed --f 1 --width 5", "u1/1"),
    ] {
        for unit in ["from-fixed", "to-fixed"] {
            Scratch::new().check(&format!("{design} --unit {unit} --fixed {fixed}"));
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_widest_fixed_point_converters_pass() {
    for unit in ["from-fixed", "to-fixed"] {
        Scratch::new().check(&format!("--format xlns --f 23 --unit {unit} --fixed u32/0"));
    }
}
