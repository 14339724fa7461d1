//! Numbers into words and back, in the library.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{BigRational, Flag, Format, Number, Rounding};

#[test]
fn special_floats_have_their_words() {
    let model = model(design("10", Format::Signed));
    let encoded = |value: f32| (model.encode(value).word, model.encode(value).flag);
    assert_eq!(encoded(0.0), (0x4000, None));
    assert_eq!(encoded(-0.0), (0x4000, None));
    assert_eq!(encoded(f32::INFINITY), (0x3fff, Some(Flag::Overflow)));
    assert_eq!(encoded(f32::NEG_INFINITY), (0xbfff, Some(Flag::Overflow)));
    assert_eq!(encoded(-f32::from_bits(1)), (0x4000, Some(Flag::Underflow)));
    for nan in [0x7f80_0001, 0x7fc0_0000, 0xffff_ffff, 0xff80_1234] {
        assert_eq!(encoded(f32::from_bits(nan)), (0xc000, Some(Flag::Invalid)));
    }
    assert!(model.to_f64(0xc000).is_nan() && model.to_f32(0xc000).is_nan());
    assert_eq!(model.to_f64(0x4000).to_bits(), 0);
}

#[test]
fn level2_has_no_zero_and_no_negatives() {
    let model = model(design("10", Format::Level2));
    assert_eq!(model.encode(0.0).flag, Some(Flag::Underflow));
    assert_eq!(model.encode(-1.0).flag, Some(Flag::Invalid));
    assert_eq!(model.encode(-1.0).word, 0x7fff);
}

#[test]
fn subnormals_convert_both_ways() {
    let model = model(design("4", Format::Signed).width(32));
    let word = |log| finite(&model, false, log);
    assert_eq!(model.encode(f64::from_bits(1)).word, word(-1074 * 16));
    assert_eq!(model.encode(f32::from_bits(1)).word, word(-149 * 16));
    assert_eq!(model.to_f64(word(-1074 * 16)).to_bits(), 1);
    // Half of the least subnormal is a tie, and goes to the even zero.
    assert_eq!(model.to_f32(word(-150 * 16)).to_bits(), 0);
    assert_eq!(model.to_f32(word(-150 * 16 + 1)).to_bits(), 1);
    assert_eq!(model.to_f32(word(128 * 16)), f32::INFINITY);
    assert!(model.to_f32(word(128 * 16 - 1)).is_finite());
}

#[test]
fn text_is_rounded_once_however_close_to_a_boundary() {
    // The square root of two is 1.41421356237309504880168872...
    let model = model(design("1", Format::Level2));
    let encoded = |text: &str| model.encode(text.parse::<Number>().unwrap()).word;
    assert_eq!(encoded("1.41421356237309504880168"), 0);
    assert_eq!(encoded("1.41421356237309504880169"), 1);
    assert_eq!(model.to_decimal(1, 24), "1.41421356237309504880169");
    assert_eq!(model.to_f64(1), std::f64::consts::SQRT_2);
    assert_eq!(model.to_f32(1), std::f32::consts::SQRT_2);
}

#[test]
fn a_tie_between_logs_goes_to_even() {
    // 4/3 is the square root of this base.
    let model = model(design("16/9", Format::Signed));
    assert_eq!(log_of(&model, model.encode(ratio(4, 3)).word), 0);
    assert_eq!(log_of(&model, model.encode(ratio(64, 27)).word), 2);
}

#[test]
fn a_word_becomes_the_nearest_double_and_comes_back() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let (base, format) = (random_base(&mut random, 23), random.choice(FORMATS).unwrap());
        let model =
            model(lns_alu::Design::builder(base).format(format).rounding(Rounding::Nearest));
        let log = random.i64(-12 << base.precision()..12 << base.precision());
        let word = finite(&model, format != Format::Level2 && random.bool(), log);
        let value = model.to_f64(word);
        assert_eq!(model.encode(value).word, word);
        assert_eq!(model.to_rational(word, 53), BigRational::from_float(value));
        let exact = |value| BigRational::from_float(value).unwrap();
        let midway = |other| (exact(value.abs()) + exact(other)) / ratio(2, 1);
        assert!(base.compare(&midway(value.abs().next_down()), log).is_le());
        assert!(base.compare(&midway(value.abs().next_up()), log).is_ge());
    }
}
