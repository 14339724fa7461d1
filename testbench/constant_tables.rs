//! Tables that are indexed at run time, and `table()`.

use crate::support::*;
use lns_alu::{Assumptions, Column, Design, Evaluation, Flag, Flags, Kernel, KernelRun, Program};

const TENTHS: &str = "t = [0.3, 1.7, -2.5, 0, 0.9, 3.1]";

fn small() -> Design {
    Flags::parse(["--format=signed", "--f=4", "--width=12"]).unwrap().design().unwrap()
}

fn run(design: &Design, program: &Program, columns: &[&[i64]]) -> KernelRun {
    let mut kernel = Kernel::new(design, program, &Assumptions::for_design(design)).unwrap();
    let columns = Vec::from_iter(columns.iter().map(|values| Column::Integers(values)));
    kernel.run(&kernel.samples(&columns, None).unwrap()).unwrap()
}

#[test]
fn the_model_rounds_each_entry_once_and_the_true_value_does_not() {
    let program = format!("{TENTHS}; in i: s4/0; out y: s8/3 = t[i]").parse().unwrap();
    let ran = run(&small(), &program, &[&[0, 1, 2, 5, 6, -1]]);
    assert_eq!(ran.outputs[0].values, [0.25, 1.75, -2.5, 3.125, 0.0, 0.0]);
    assert_eq!(ran.outputs[0].truths[..4], [0.3, 1.7, -2.5, 3.1]);
    assert_eq!(ran.flags, [0, 0, 0, 0, 4, 4]);
    let exact =
        |index: f64| Evaluation::new(&small(), &program, &[index.into()]).unwrap().exact_fraction;
    assert_eq!([exact(1.0), exact(7.0)], [Some("17/10".into()), None]);
}

#[test]
fn an_index_outside_any_axis_raises_invalid_in_a_rom_and_in_a_multiplexer() {
    let (is, js): (Vec<i64>, Vec<i64>) = (-9..9).flat_map(|i| (0..70).map(move |j| (i, j))).unzip();
    for zero in ["0", "(j - j)"] {
        let source = format!(
            "in i: s20/0; in j: u7/0; m = [[10*a + b for b in range(5)] for a in range(3)]; out y: u8/0 = (m + {zero})[i][j]"
        );
        let program: Program = source.parse().unwrap();
        assert_eq!(program.listing().contains("select"), zero != "0");
        let ran = run(&small(), &program, &[&is, &js]);
        for (row, (&i, &j)) in is.iter().zip(&js).enumerate() {
            let entry = ((0..3).contains(&i) && j < 5).then_some((10 * i + j) as f64);
            let (value, truth) = (ran.outputs[0].values[row], ran.outputs[0].truths[row]);
            assert_eq!(
                (value, ran.flags[row]),
                entry.map_or((0.0, 4), |entry| (entry, 0)),
                "{i} {j}"
            );
            assert_eq!(Some(truth).filter(|truth| !truth.is_nan()), entry);
        }
    }
}

#[test]
fn each_index_is_rounded_alone_in_the_true_value() {
    let source =
        "in x, y: u8/4; i: u2/0 = x; j: u2/0 = y; out z = [[1, 2, 3, 4], [5, 6, 7, 8]][i, j]";
    let (design, program) = (small(), source.parse().unwrap());
    let evaluation = Evaluation::new(&design, &program, &[0.375.into(), 1.25.into()]).unwrap();
    assert_eq!((evaluation.value, evaluation.exact), (2.0, Some(2.0)));
}

#[test]
fn the_bound_counts_the_entries_roundings_and_an_index_that_may_move() {
    let assumptions = Assumptions::for_design(&small());
    let error = |source| {
        // With an input this wide, the bound comes from the analysis and not from trying every input.
        let program = format!("{TENTHS}; in unused: u20/0; {source}").parse().unwrap();
        assumptions.analyse_absolute(&program).unwrap().absolute.unwrap()
    };
    let bound = |source| error(source).bound.unwrap();
    // Half an ulp of the greatest entry is 3.1 * (2^(1/32) - 1) = 0.068.
    assert!((0.067..0.072).contains(&bound("in i: u3/0 0..5; out y = t[i]")));
    assert!((0.05..0.063).contains(&bound("in i: u3/0 0..5; out y: s8/3 = t[i]")));
    assert!((0.05..0.063).contains(&bound("in i: u2/0; out y: s8/3 = t[[5, 0, 2, 2][i]]")));
    assert!(bound("in i: u3/0 0..5; in x: 1..2; out y = (t*x)[i]") < 0.3);
    // Neighbouring entries differ by up to 4.2.
    assert!((4.2..5.8).contains(&bound("in x: 1..4; i: u3/0 = x; out y = t[i]")));
    for source in [
        "in i: u3/0; out y = t[i]",
        "in i: u3/0; in x: 1..2; out y = (t*x)[i]",
        "in i: u3/0; out y = table(log(i))",
    ] {
        assert_has(&error(source).obstacle.unwrap(), "outside its table");
    }
}

#[test]
fn the_pq_curve_is_right_to_half_a_unit_on_every_code() {
    let program = Program::read(in_project("examples/kernels/pq.lns")).unwrap();
    let ran = run(&small(), &program, &[&Vec::from_iter(0..1024)]);
    for (code, nits) in (0..).map(f64::from).zip(&ran.outputs[0].values) {
        let p = (code / 1023.0).powf(32.0 / 2523.0);
        let ratio = (p - 107.0 / 128.0).max(0.0) / (2413.0 / 128.0 - 2392.0 / 128.0 * p);
        assert!((nits - 1e4 * ratio.powf(8192.0 / 1305.0)).abs() * 65536.0 < 0.501, "{code}");
    }
    assert!(ran.flags.iter().all(|&flags| flags == 0));
}

#[test]
fn a_true_value_that_is_a_word_or_zero_is_just_that() {
    let design =
        Flags::parse(["--format=signed", "--f=4", "--round=truncate"]).unwrap().design().unwrap();
    for (angle, log) in
        [("pi()/2", None), ("pi()/3", Some(-16)), ("pi()/4", Some(-8)), ("5*pi()", Some(0))]
    {
        let program = format!("table(cos({angle}))").parse().unwrap();
        let evaluation = Evaluation::new(&design, &program, &[]).unwrap();
        assert_eq!((evaluation.log, evaluation.flag), (log, None), "{angle}");
    }
    let program =
        "in x: s3/1; in y: u2/2; out f: binary32 = table(x/y); out p: binary32 = table(pi())";
    let ran = run(&design, &program.parse().unwrap(), &[&[-2, 1], &[0, 0]]);
    assert_eq!(ran.flags, [Flag::bits(Some(Flag::Invalid)); 2]);
    assert_eq!(ran.outputs[1].values[0], f64::from(std::f32::consts::PI));
}

#[test]
fn an_entry_that_the_format_cannot_hold_gets_a_warning() {
    let program: Program = "in i: u1/0; [1, 1e60][i]".parse().unwrap();
    assert_has(&program.constant_warnings(&small())[0], "an entry of `[1, 1e60][i]` is outside");
}

#[test]
fn tables_at_one_address_share_a_rom_side_by_side_or_as_pages() {
    let kernel = "in i: u4/0; in x: word[6]; out y = x*table([exp(i/k) for k in range(2, 8)])";
    for (interval, purpose) in
        [(1, "6 tables side by side"), (3, "6 tables side by side"), (6, "page picks one")]
    {
        let flags =
            format!("--format signed --f 4 --width 12 --interval {interval} --expr '{kernel}'");
        assert_eq!(manifest(&flags)["operators"]["lookup"], 1);
        assert_has(&lns(&format!("gen {flags}")).ok(), purpose);
    }
}

#[test]
fn a_rom_is_proved_against_its_source() {
    let (scratch, kernel) =
        (Scratch::new(), "in i: u5/0; in x: word[2]; out y = x*table([exp(i/9), 1/(i + 1)])");
    let verilog = lns(&format!("gen --format signed --f 3 --interval 2 --expr '{kernel}'")).ok();
    scratch.write("right.v", &verilog);
    assert_has(&scratch.run("lns prove --rtl right.v").ok(), "Each lookup holds");
    scratch.write("wrong.v", with_wrong_rom_bit(&verilog[..]));
    assert_has(&scratch.run("lns prove --rtl wrong.v").faults(), "on y[");
}

#[test]
#[ignore = "slow"]
fn tables_of_every_kind_are_simulated_and_proved_at_any_interval() {
    let kernel = "in i: s3/0; in j: u2/0; in x: word[3]; in wide: u12/0; m = [[1, 2, 3], [4, -5, 0.6], [7, 8, 9]]
        s: u2/0 = [[0, 1, 2, 1], [2, 2, 0, 0], [1, 0, 0, 2]][prev(s), j]
        out a = m[i]*x; out b = m[i, j] + x[j] - m[j, 0]; out c = m[s][[2, 0, 1][j]]*exp(j + 1)
        out d: u64/60 = table(sqrt(j)); out e: binary16 = table(wide/7); out f: word8 = table(i^3)
        out g = if(j < 3, m[j], 0); out h = range(300)[wide] + range(4)[j]*j";
    for flags in [
        "",
        "--interval 2",
        "--interval 12 --interface axis",
        "--interval 5 --tune asic --rom case",
    ] {
        let flags = format!("--format signed --f 4 --width 12 {flags} --expr '{kernel}'");
        let scratch = Scratch::new();
        scratch.run(&format!("lns gen {flags} -o design.v")).ok();
        scratch.lint("design.v");
        assert_has(&scratch.run("lns prove --rtl design.v").ok(), "proved");
    }
}
