//! The paper's figures, misprints and theorems, against the golden model.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Base, BigInt, BigRational, Flag, Format, Level1, Op, Tolerance};

const FRACTIONS: [&str; 7] = ["3/2", "4/3", "5/3", "7/4", "9/8", "17/13", "33/32"];

fn power(base: Base, exponent: i64) -> BigRational {
    let (p, q) = base.ratio().unwrap();
    ratio(p as i64, q as i64).pow(exponent as i32)
}

/// FLOOR_LOG as the paper defines it: one power after another. For the root of two it searches
/// the powers of 2 for value^(2^F).
fn slow_floor_log(base: Base, value: &BigRational) -> i64 {
    let (step, value) = match base.ratio() {
        Some(_) => (power(base, 1), value.clone()),
        None => (ratio(2, 1), value.pow(1 << base.precision())),
    };
    let (mut log, mut reached) = (0, ratio(1, 1));
    while reached > value {
        (log, reached) = (log - 1, reached / &step);
    }
    while &reached * &step <= value {
        (log, reached) = (log + 1, reached * &step);
    }
    log
}

fn int(value: impl Into<BigInt>) -> i64 {
    value.into().try_into().unwrap()
}

/// Runs `property` on seeded random bases, each with a random generator.
fn for_random_bases(cases: usize, mut property: impl FnMut(Level1, &mut Rng)) {
    let mut random = Rng::with_seed(1);
    for _ in 0..cases {
        let fraction = random.choice(FRACTIONS).unwrap();
        property(Level1::new(base(fraction)), &mut random);
    }
}

fn random_value(random: &mut Rng) -> BigRational {
    ratio(random.i64(1..200), random.i64(1..200))
}

#[test]
fn the_fast_logs_agree_with_the_slow_search() {
    let mut random = Rng::with_seed(2);
    for base in FRACTIONS.into_iter().chain(["1", "2", "4"]).map(base) {
        let mut values: Vec<_> = (0..30).map(|_| random_value(&mut random)).collect();
        let nudge = ratio(10, 1).pow(-30);
        for exact in [-16, -1, 0, 1, 16].into_iter().filter_map(|k| base.exact_power(k)) {
            values.extend([&exact - &nudge, &exact + &nudge, exact]);
        }
        for value in values {
            assert_eq!(
                base.floor_log(&value).unwrap(),
                slow_floor_log(base, &value),
                "{base} {value}"
            );
            let ceiling = -slow_floor_log(base, &value.recip());
            assert_eq!(base.ceiling_log(&value).unwrap(), ceiling, "{base} {value}");
        }
    }
}

#[test]
fn the_single_precision_base_has_the_corrected_figures() {
    let base = base("12500001/12500000");
    assert_eq!(base.precision(), 23);
    assert_eq!(base.floor_log(&ratio(2, 1)).unwrap(), 8_664_340);
    assert_eq!(Level1::new(base).sez(), 204_265_498);
}

#[test]
fn the_root_of_two_is_not_a_fraction_near_it() {
    assert_eq!(base("10").floor_log(&ratio(1, 2)).unwrap(), -1024);
    assert_eq!(base("1478/1477").floor_log(&ratio(1, 2)).unwrap(), -1025);
    assert_eq!(base("1478/1477").precision(), 10);
}

#[test]
fn the_essential_zero_is_at_least_one() {
    for (text, sez) in [("5/3", 1), ("7/4", 1), ("3/2", 1), ("9/8", 17), ("10", 10_780)] {
        assert_eq!(Level1::new(base(text)).sez(), sez, "{text}");
    }
}

#[test]
fn the_axioms_hold_for_the_tables_and_fail_for_any_other() {
    for level1 in FRACTIONS.into_iter().chain(["1", "4"]).map(base).map(Level1::new) {
        let indexes = 0..=level1.sez() as u32;
        let st: Vec<i64> = indexes.clone().map(|z| level1.st(z)).collect();
        let dt: Vec<i64> = indexes.map(|z| level1.dt(z + 1).unwrap()).collect();
        assert_eq!((level1.check_st(&st), level1.check_dt(&dt)), (Ok(()), Ok(())));
        for (index, fault) in (0..st.len()).flat_map(|index| [(index, -1), (index, 1)]) {
            let (mut st, mut dt) = (st.clone(), dt.clone());
            st[index] += fault;
            dt[index] += fault;
            assert_eq!(level1.check_st(&st).unwrap_err().z, index as i64);
            assert_eq!(level1.check_dt(&dt).unwrap_err().z, index as i64 + 1);
        }
        let axiom = if st.len() == 2 { 2 } else { 3 };
        assert_eq!(level1.check_st(&st[..st.len() - 1]).unwrap_err().axiom, axiom);
        assert_eq!(level1.check_dt(&dt[..dt.len() - 1]).unwrap_err().axiom, axiom);
    }
    assert_eq!(Level1::new(base("3/2")).check_st(&[0, 2]).unwrap_err().axiom, 4);
}

#[test]
fn s_is_the_table_itself_up_to_the_essential_zero() {
    let level1 = Level1::new(base("9/8"));
    // The paper prints Z + ST(Z).
    assert_eq!((int(level1.s(&5.into())), level1.st(5)), (8, 8));
}

#[test]
fn sums_and_differences_are_the_logs_of_the_exact_ones() {
    for_random_bases(200, |level1, random| {
        let (base, reach) = (level1.base(), level1.sez() / 2 + 3);
        let [x, y] = [(); 2].map(|()| random.i64(-reach..=reach));
        let (larger, smaller) = (power(base, x.max(y)), power(base, x.min(y)));
        let sum = slow_floor_log(base, &(&larger + &smaller));
        assert_eq!(int(level1.add(&x.into(), &y.into())), sum, "{base} {x} {y}");
        let difference = (x != y).then(|| -slow_floor_log(base, &(larger - smaller).recip()));
        assert_eq!(level1.sub(&x.into(), &y.into()).map(int), difference, "{base} {x} {y}");
        assert!(
            level1.exact_rep(
                int(level1.mult(&x.into(), &y.into())),
                &(power(base, x) * power(base, y))
            )
        );
        assert!(
            level1.exact_rep(
                int(level1.div(&x.into(), &y.into())),
                &(power(base, x) / power(base, y))
            )
        );
    });
}

#[test]
fn logs_are_unbounded() {
    let (level1, huge) = (Level1::new(base("3/2")), BigInt::from(10).pow(40));
    assert_eq!(level1.add(&huge, &huge), &huge + 1);
    assert_eq!(level1.add(&-&huge, &huge), huge);
}

#[test]
fn first_differences_have_the_sign_of_delta() {
    for_random_bases(2000, |level1, random| {
        let reach = level1.sez() + 5;
        let [z, delta] = [(); 2].map(|()| random.i64(-reach..=reach));
        let step = int(level1.s(&(z + delta).into()) - level1.s(&z.into()));
        assert!((delta.min(0)..=delta.max(0)).contains(&step));
    });
}

#[test]
fn the_comparisons_agree_with_fractions() {
    for_random_bases(500, |level1, random| {
        let exponent = random.i64(-9..9);
        let exact = power(level1.base(), exponent);
        let value = if random.bool() { exact.clone() } else { random_value(random) };
        assert_eq!(level1.l_lessp(&value, exponent), value < exact);
        assert_eq!(level1.l_geq(&value, exponent), value >= exact);
        assert_eq!(level1.r_lessp(exponent, &value), exact < value);
        assert_eq!(level1.r_geq(exponent, &value), exact >= value);
        // Both ends of TOL are inclusive.
        assert_eq!(level1.tol(0, 0, exponent, &value), exact == value);
    });
}

#[test]
fn the_tolerance_rules_hold() {
    for_random_bases(1000, |level1, random| {
        let mut operand = || {
            let (value, offset) = (random_value(random), random.i64(-3..=3));
            let log = level1.base().floor_log(&value).unwrap() - offset;
            (value, log, Tolerance::new(offset - random.i64(0..2), offset + random.i64(1..3)))
        };
        let ((x, x_log, x_error), (y, y_log, y_error)) = (operand(), operand());
        let holds = |rule: Tolerance, log, value| level1.tol(rule.low(), rule.high(), log, &value);
        assert!(holds(x_error.product(y_error), x_log + y_log, &x * &y));
        assert!(holds(x_error.quotient(y_error), x_log - y_log, &x / &y));
        assert!(holds(y_error.reciprocal(), -y_log, y.recip()));
        let sum = int(level1.add(&x_log.into(), &y_log.into()));
        let (simple, tight) =
            (x_error.sum(y_error), x_error.sum_of_known(x_log, y_error, y_log, &level1));
        assert!(holds(tight, sum, x + y));
        assert!(simple.low() <= tight.low() && tight.high() <= simple.high());
    });
}

#[test]
fn the_misprinted_rule_for_sums_fails() {
    let (level1, sum) = (Level1::new(base("3/2")), ratio(226, 100));
    assert!(level1.tol(0, 1, 0, &ratio(126, 100)));
    assert_eq!(int(level1.add(&0.into(), &0.into())), 1);
    assert!(!level1.tol(0, 1, 1, &sum), "the printed max(THX, THY + 1) is 1");
    assert_eq!(Tolerance::new(0, 1).sum(Tolerance::EXACT), Tolerance::new(0, 2));
    assert!(level1.tol(0, 2, 1, &sum));
}

#[test]
fn level_2_is_level_1_unless_it_signals() {
    let level1 = Level1::new(base("9/8"));
    let model = model(design("9/8", Format::Level2).min(-20).max(30));
    type Rule = fn(&Level1, &BigInt, &BigInt) -> BigInt;
    let rules: [(Op, Rule); 3] =
        [(Op::Mul, Level1::mult), (Op::Div, Level1::div), (Op::Add, Level1::add)];
    for (op, rule) in rules {
        for (x, y) in (-24..35).flat_map(|x| (-24..35).map(move |y| (x, y))) {
            let log = int(rule(&level1, &x.into(), &y.into()));
            let expected = match log {
                _ if !model.in_range(x) || !model.in_range(y) => (31, Some(Flag::Invalid)),
                31.. => (31, Some(Flag::Overflow)),
                ..-20 => (31, Some(Flag::Underflow)),
                _ => (log as u8 as u32, None),
            };
            let outcome = model.apply(op, x as u8 as u32, y as u8 as u32);
            assert_eq!((outcome.word, outcome.flag), expected, "{op} {x} {y}");
        }
    }
}
