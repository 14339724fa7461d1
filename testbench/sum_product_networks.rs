//! `lns import` on sum-product networks: those that SPFlow wrote, and large seeded ones.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Assumptions, Fit, Import, Program, RangeCheck, Rounding};

fn written_by_spflow(form: &str) -> String {
    project_file(&format!("testbench/data/spflow/{form}.spn"))
}

#[test]
fn both_of_spflows_forms_give_its_likelihoods() {
    let (design, table) =
        (design_of("--format=signed --f=10 --width=18"), data_rows("spflow/likelihoods.csv"));
    let named = written_by_spflow("equation") + "\n# alarm; colour; count\n";
    for (text, names) in [
        (written_by_spflow("graph"), ["alarm", "colour", "count"]),
        (written_by_spflow("equation"), ["V0", "V1", "V2"]),
        (named, ["alarm", "colour", "count"]),
    ] {
        for import in [Import::new(), Import::new().missing()] {
            let kernel = import.parse(&text).unwrap();
            let may_be_missing = kernel.source().contains("not observed");
            assert_eq!(
                (kernel.variables(), kernel.warnings()),
                (&names.map(String::from)[..], &[][..])
            );
            let known = Vec::from_iter(
                table.iter().filter(|row| may_be_missing || !row.contains(&String::new())),
            );
            let codes = |row: &&Vec<String>| {
                [0, 1, 2].map(|at| row[at].parse().unwrap_or([3, 3, 7][at])).into()
            };
            let mut rows = Vec::from_iter(known.iter().map(codes));
            rows.extend([
                vec![0, 0, 0],
                if may_be_missing { vec![2, 0, 1] } else { vec![0, 3, 1] },
            ]);
            let ran = run_codes(&design, &kernel, &rows);
            for (row, truth) in known.iter().zip(&ran.outputs[0].truths) {
                // SPFlow takes a Bernoulli's probability as a density, which costs it some digits.
                assert!(
                    (truth / row[3].parse::<f64>().unwrap() - 1.0).abs() < 1e-6,
                    "{row:?}: {truth}"
                );
            }
            assert_eq!(ran.flags, [vec![0; known.len()], vec![4; 2]].concat());
        }
    }
}

#[test]
fn each_fault_is_refused_with_its_line() {
    let graph = written_by_spflow("graph");
    for (from, to, reason) in [
        (
            "Bernoulli(alarm|p=0.2)",
            "Gaussian(alarm|mean=0.0;stdev=1.0)",
            "line 3: a `Gaussian` leaf is not read",
        ),
        (
            "0.25*ProductNode_12",
            "0.35*ProductNode_12",
            "line 4: this node's list of weights sums to 1.1",
        ),
        (
            "0.25*ProductNode_12",
            "0.25*ProductNode_99",
            "line 4: `ProductNode_99` is not in the braces",
        ),
        ("(CategoricalNode_14, ", "(", "line 6: its parent does not list `CategoricalNode_14`"),
        ("p=0.95", "p=1.5", "line 16: p is 1.5"),
        ("[0.5, 0.3, 0.2]", "[0.5, 0.3]", "line 6: this leaf sums to 0.8"),
        ("[0.5, 0.3, 0.2]", "[0.5, ..., 0.2]", "line 6: numpy has left out"),
        ("[1,2,7]", "[1,7,2]", "line 11: this histogram has breaks that do not rise"),
        ("[1,2,7]", "[1,7]", "line 11: this histogram needs one break more"),
        ("[1,2,7]", "[0.1,0.2,0.7]", "line 11: this histogram bins no whole number"),
        ("[1,2,7]", "[1,2,7e30]", "line 11: `count` has values past 65534"),
        (";count\n", "\n", "line 7: `count` is not among the variables of the last line"),
        (";count\n", ";count;alarm\n", "names `alarm` twice"),
    ] {
        assert_has(
            &Import::new().parse(&planted(&graph, from, to)).unwrap_err().to_string(),
            reason,
        );
    }
    for form in ["graph", "equation"].map(written_by_spflow) {
        for end in 1..form.rfind([')', '}']).unwrap() {
            assert_has(&Import::new().parse(&form[..end]).unwrap_err().to_string(), "line ");
        }
    }
    let refusal = |import: Import, text: &str| import.parse(text).unwrap_err().to_string();
    assert_has(&refusal(Import::new(), &"(".repeat(100_000)), "nested over 256 deep");
    let wide = format!("({})", vec!["Histogram(x|[0,65000];[1e-5])"; 100].join(" * "));
    assert_has(&refusal(Import::new(), &wide), "take 6500000 entries");
    assert_has(&refusal(Import::new().query(["alarm"]), &graph), "are for a Bayesian network");
    let repeated =
        planted(&graph, "Categorical(colour|p=[0.2, 0.2, 0.6])", "Bernoulli(alarm|p=0.5)");
    assert_has(&refusal(Import::new().missing(), &repeated), "line 20: `alarm` is in two factors");
}

#[test]
fn a_code_that_only_another_leaf_bins_has_no_probability_in_this_one() {
    let text = "(0.5*Histogram(x|[2,4];[0.5]) + 0.5*Histogram(x|[3,4,6];[0.2,0.4]))";
    let rows = Vec::from_iter((0..8).map(|code| vec![code]));
    let ran =
        run_codes(&design_of("--format=signed --f=10"), &Import::new().parse(text).unwrap(), &rows);
    assert_eq!(ran.outputs[0].truths[2..6], [0.25, 0.35, 0.2, 0.2]);
    assert_eq!(ran.flags, [4, 4, 0, 0, 0, 0, 4, 4]);
}

/// A network's text, and its value for each of `rows`. Each variable is from 0 to 11.
fn random_network(
    random: &mut Rng,
    variables: &[usize],
    rows: &[Vec<i64>],
    sums: u32,
) -> (String, Vec<f64>) {
    if let &[only] = variables {
        let (edge, densities) =
            (random.i64(1..12), [(); 2].map(|()| f64::from(random.u8(1..)) / 1000.0));
        let values = rows.iter().map(|row| densities[usize::from(row[only] >= edge)]);
        return (format!("Histogram(V{only}|[0,{edge},12];{densities:?})"), values.collect());
    }
    let (first, second) = variables.split_at(random.usize(1..variables.len()));
    let is_sum = sums > 0 && random.u8(..3) > 0;
    let parts = if is_sum { [variables; 2] } else { [first, second] };
    let [a, b] = parts.map(|part| random_network(random, part, rows, sums - u32::from(is_sum)));
    let both = a.1.iter().zip(&b.1);
    match is_sum {
        true => (
            format!("(0.3*({}) + 0.7*({}))", a.0, b.0),
            both.map(|(a, b)| 0.3 * a + 0.7 * b).collect(),
        ),
        false => (format!("({} * {})", a.0, b.0), both.map(|(a, b)| a * b).collect()),
    }
}

#[test]
fn a_large_network_is_fitted_with_no_ranges_and_keeps_its_bound() {
    let random = &mut Rng::with_seed(1);
    let rows = Vec::from_iter((0..50).map(|_| Vec::from_iter((0..40).map(|_| random.i64(0..12)))));
    let (text, due) = random_network(random, &Vec::from_iter(0..40), &rows, 3);
    let kernel: Program = Import::new().parse(&text).unwrap();
    let fit = Fit::relative(0.2).rounding(Rounding::Nearest);
    let best =
        fit.run(&kernel, &Assumptions::for_any_base(Rounding::Nearest)).unwrap().best.unwrap();
    let design = best.unit.design();
    let ran = run_codes(design, &kernel, &rows);
    assert!(kernel.step_count() > 200 && ran.flags == [0; 50]);
    for (value, due) in ran.outputs[0].values.iter().zip(due) {
        assert!((value / due - 1.0).abs() <= best.error);
    }
    let narrower = design_of(&format!(
        "--format=signed --f={} --width={}",
        design.base().precision(),
        design.width() - 1
    ));
    assert!(matches!(
        Assumptions::for_design(&narrower).analyse(&kernel).unwrap().range,
        RangeCheck::MayLeave(_)
    ));
}
