//! Arrays in the language. Python's tests hold random programs against numpy.

use crate::support::*;
use lns_alu::{Assumptions, Column, Constants, Flags, Kernel, Program};

/// The bits of each output, over a few operations on fixed inputs.
pub fn bits(source: &str) -> Vec<Vec<u64>> {
    let program: Program = source.parse().unwrap();
    let design = Flags::parse(["--format=signed", "--f=5"]).unwrap().design().unwrap();
    let mut kernel = Kernel::new(&design, &program, &Assumptions::for_design(&design)).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let column = |_| Vec::from_iter((0..40).map(|_| 7.0 * random.f64() - 3.0));
    let columns = Vec::from_iter(program.variables().iter().map(column));
    let columns = Vec::from_iter(columns.iter().map(|values| Column::Doubles(values)));
    let run = kernel.run(&kernel.samples(&columns, None).unwrap()).unwrap();
    run.outputs.into_iter().map(|trace| trace.bits).collect()
}

fn error_of(source: &str) -> String {
    source.parse::<Program>().expect_err(source).to_string()
}

#[test]
fn an_array_kernel_has_the_bits_of_its_scalar_twin() {
    for (arrays, scalars) in [
        ("in x: word[5]; sum(x)", "in a, b, c, d, e; ((a + b) + (c + d)) + e"),
        ("in x: s8/4[3]; mean(x)", "in a, b, c: s8/4; (a + b + c)/3"),
        ("in x: word[4]; [2, 0, -0.3, 5] @ x", "in a, b, c, d; (2*a + -0.3*c) + 5*d"),
        (
            "in x: s8/4[2]; t: s20/4 = sum(sum(x)); out y = t",
            "in a, b: s8/4; t: s20/4 = sum(a + b); out y = t",
        ),
        (
            "in x; sum([prev(x, k)/(k + 1) for k in range(3)])",
            "in x; x/(0 + 1) + prev(x)/(1 + 1) + prev(x, 2)/(2 + 1)",
        ),
        (
            "in x: word[2]; out y: word[2] = x + prev(y, [1, 2], init=[3, 4])[::-1]",
            "in a, b; out p = a + prev(q, 2, init=4); out q = b + prev(p, init=3)",
        ),
        (
            "in x; f(x) = { y = x + 0.5*prev(y); y*y }; f(f(x))",
            "in x; y = x + 0.5*prev(y); z = y*y + 0.5*prev(z); z*z",
        ),
        (
            "in x: word[3]; out y: word[3] = [x[0], prev(y[0]), prev(y[1])]",
            "in a, b, c; out p = a; out q = prev(a); out r = prev(a, 2)",
        ),
        (
            "in x: word[3]; out i: u2/0 = argmin(x)",
            "in a, b, c; out i: u2/0 = if(c < min(a, b), 2, if(b < a, 1, 0))",
        ),
        ("n = 2^2 - 1; in x: word[n]; x[floor(n/2)] * x[mod(-1, len(x))]", "in a, b, c; b*c"),
        // Words at F = 5 cannot tell 100 from 101.
        ("in x; sum([if(k == 100, x, 0) for k in range(99, 102)])", "in x; x"),
        ("in x: word[3]; prod(x[k] for k in range(3) if k != 1)", "in a, b, c; a*c"),
    ] {
        assert_eq!(bits(arrays), bits(scalars), "{arrays}");
    }
}

#[test]
fn no_new_word_is_reserved() {
    let program: Program =
        "len = for + range; load = table*channel; prod(channels) = channels*len; prod(load) + mean"
            .parse()
            .unwrap();
    assert_eq!(program.variables(), ["for", "range", "table", "channel", "mean"]);
    assert_eq!(bits("range(n) = [n]; sum([for*2 for for in range(x)])"), bits("x*2"));
}

#[test]
fn a_programs_text_reads_back_to_the_same_steps() {
    for name in ["hmm", "softmax", "biquads", "fft"] {
        let program = Program::read(in_project(&format!("examples/kernels/{name}.lns"))).unwrap();
        assert_eq!(program.warnings(), [""; 0], "{name}");
        for text in [program.to_string(), program.source().into()] {
            let again: Program = text.parse().unwrap();
            assert_eq!((again.listing(), again.files()), (program.listing(), &[][..]), "{name}");
        }
    }
}

#[test]
fn constants_come_first_and_leave_the_lines_their_numbers() {
    let constants = Constants::new().with("w", &[2, 2], &[0.1, -2.0, 0.0, 1e-9]).unwrap();
    let program = Program::parse_with("in x: word[len(w)]\n-(w @ x)", &constants).unwrap();
    assert_eq!(bits(program.source()), bits("in x: word[2]; -([[0.1, -2], [0, 1e-9]] @ x)"));
    let error = Program::parse_with("in x: word[3]\nw @ x", &constants).unwrap_err();
    assert_has(
        &error.to_string(),
        "line 2, column 1: @ cannot multiply the shape [2, 2] by the shape [3]",
    );
    for (name, value, why) in [("a; b", 1.0, "cannot name"), ("w", f64::NAN, "`w[0]` is NaN")] {
        assert_has(&Constants::new().with(name, &[1], &[value]).unwrap_err().to_string(), why);
    }
}

#[test]
fn messages_point_at_the_text_and_name_the_fix() {
    let sources = [
        "in x: word[3]; in y: word[4]; x + y",
        "in x: word[3]; x[3]",
        "in x: word[3]; x[0.5]",
        "in x: word[3]; x[0, 1]",
        "in x: word[3]; x[::0]",
        "in x: word[3]; in i; x[i]",
        "in x: word[3]; x[n-1]",
        "in x: word[3]; x(1)",
        "y = x + 0.9*y[n-1]",
        "y[n] = x",
        "y[3] = x",
        "in x[3]; sum(x)",
        "sum(x)",
        "mean(x)",
        "[[1, 2], [3]]",
        "[1, 2; 3, 4]",
        "in x: word[3]; out y: word[2] = x",
        "in x: word[3]; out y: s8/4 = x",
        "in x: word[3]; out y = x + prev(y)",
        "in x: word[2]; out y = prev(y) @ [[1, 2], [3, 4]] + x",
        "in x: word[3]; out y = x[3:]",
        "in x: word[3]; max(x[3:])",
        "in x: word[3]; sum(x, axis=1)",
        "in x: word[3]; concat(x, 1)",
        "in x: word[len(x)]; x",
        "out y = x + prev(y, 0)",
        "f(x) = { y = z + x; z = 1; y }; f(a)",
        "f(x) = { out y = x }; f(a)",
        "f(x) = { y = x; y\nout z = f(a)",
        "for k in range(3): x",
        "[x for k in range(3) if x > 0]",
        "floor(x)",
        "m.T",
        "dot(a, b)",
        "load(taps)",
        "load(\"taps.csv)",
        "table(exp(x))",
        "in a, b: u8/0; table(a + b)",
        "table(log(0))",
        "in i, j: u9/0; (range(300) + [[0] for k in range(300)])[i, j]",
    ];
    insta::assert_snapshot!(sources.map(error_of).join("\n"));
}

/// Each would take gigabytes, or hours, if it were expanded first.
#[test]
fn an_expansion_past_a_limit_is_refused() {
    for (source, limit) in [
        ("in x: word[1e12]; sum(x)", "1000000 elements"),
        ("sum(range(1e15)*x)", "1000000 elements"),
        ("in x: word[100000]; [x for k in range(100000)]", "1000000 elements"),
        ("in x: word[9999, 1]; x*transpose(x)", "1000000 elements"),
        ("in x: word[900, 900]; x @ x", "3000000 values"),
        ("in x: word[60, 60]; x @ x", "200000 steps"),
        (
            "in x: word[3]; [sum([x[0] for j in range(9999) if j < 0]) for k in range(99999)]",
            "3000000 values",
        ),
        (&format!("{}x{}", "[".repeat(300), "]".repeat(300)), "deeper than 256"),
        (&format!("[x {}]", "for k in [1] ".repeat(300)), "deeper than 256"),
    ] {
        assert_has(&error_of(source), limit);
    }
}

#[test]
fn the_largest_kernel_is_expanded_and_run() {
    let program: Program = "in x: word[100000]; x @ x".parse().unwrap();
    assert_eq!(program.step_count(), 199_999);
    let deepest = format!("in x: word[1]; {}0{}", "x[0*len([".repeat(85), "])]".repeat(85));
    assert_eq!(bits(&deepest), bits("x"));
}

#[test]
fn reports_speak_of_whole_arrays() {
    let (scratch, flags) = (Scratch::new(), "--format signed --f 8");
    scratch.write("k.lns", "in x: word[20] 1..2\nsquares = x*x\nout y = squares/sum(squares)\n");
    let text = scratch.run(&format!("lns tol {flags} --expr-file k.lns --range 'x[3]=4..5'")).ok();
    insta::assert_snapshot!(text);
    scratch.run(&format!("lns gen {flags} --expr-file k.lns -o k.v --diagram k.svg")).ok();
    assert_eq!(scratch.read("k.svg").matches("<rect x").count(), 3);
    assert_has(&scratch.read("k.svg"), "out y: word[20]");
    assert_eq!(scratch.read("k.v").matches("// cycle ").count(), 2);

    let line = format!("lns eval {flags} 'in m: u4/0[2, 2]; out t: u4/0[2, 2] = transpose(m)'");
    assert_has(&scratch.run(&format!("{line} m=1,2,3,4")).ok(), "values  1, 3, 2, 4");
    assert_has(
        &scratch.run(&format!("{line} m=1,2,3")).refuses(),
        "has 4 elements, and is given 3",
    );
    for table in ["m[1][1],m[0][0],m[0][1],m[1][0]\n4,1,2,3\n8,5,6,7\n", "1 2 3 4\n5 6 7 8\n"] {
        scratch.write("m.csv", table);
        let rows = scratch.run(&format!("{line} --data m.csv")).ok();
        assert_eq!(rows, "t[0][0],t[0][1],t[1][0],t[1][1],flags\n1,3,2,4,0\n5,7,6,8,0\n");
        let report = scratch.run(&format!("{line} --data m.csv --json")).json(0);
        assert_eq!(
            report["outputs"]["t"]["bits"],
            serde_json::json!([[[1, 3], [2, 4]], [[5, 7], [6, 8]]])
        );
    }
    for (table, why) in
        [("1 2 3\n4 5 6\n", "3 columns"), ("a b c d\n1 2 3 4\n", "no column is headed")]
    {
        scratch.write("m.csv", table);
        assert_has(&scratch.run(&format!("{line} --data m.csv")).refuses(), why);
    }
}
