//! `--expr`: whole expressions as datapaths.

use crate::support::*;
use lns_alu::{Format, Program};

fn example(name: &str) -> String {
    format!("--expr-file {}", word(in_project(&format!("examples/expressions/{name}.lns"))))
}

#[test]
#[ignore = "slow"]
fn the_series_keeps_within_its_bound_for_every_input_word() {
    let flags = format!("--f 10 {}", example("exp"));
    let stated = &manifest(&flags)["tolerance"];
    let [low, high] = ["low", "high"].map(|end| stated[end].as_f64().unwrap());
    assert_eq!((low, high), (-1.0, 4.0));
    assert_has(&lns(&format!("gen {flags}")).ok(), "// tolerance  (-1, 4) ulp");

    let model = model(design("10", Format::Level2));
    let program: Program = project_file("examples/expressions/exp.lns").parse().unwrap();
    let mut vectors = String::new();
    for x in 0..1 << 16 {
        let outcome = model.run(&program, &[x]).unwrap();
        if outcome.flag.is_none() {
            // The word stands for anything from b^k to b^(k + 1), and the series rises.
            for end in [0, 1] {
                let x = ((log_of(&model, x) + end) as f64 / 1024.0).exp2();
                let exact = (x * x * x / 6.0 + x * x / 2.0 + x + 1.0).log2() * 1024.0;
                assert!(
                    (low..=high).contains(&(exact - log_of(&model, outcome.word) as f64)),
                    "{x}"
                );
            }
            vectors += &format!("{x:x} {:x}\n", outcome.word);
        }
    }
    assert!(vectors.lines().count() > 20_000);
    let scratch = Scratch::new();
    scratch.write("results.txt", vectors);
    assert_has(
        &scratch.run(&format!("lns sim {flags} --vectors results.txt")).ok(),
        "swept every input",
    );
}

#[test]
#[ignore = "slow"]
fn the_other_examples_pass() {
    for name in ["fir", "norm"] {
        Scratch::new().check(&format!("--format signed --f 8 --round faithful {}", example(name)));
    }
}

#[test]
#[ignore = "slow"]
fn expressions_with_little_or_no_arithmetic_pass() {
    for expression in ["2 + 3", "-x", "x*0 + x^0 + 1/0"] {
        Scratch::new().check(&format!("--format signed --f 4 --expr '{expression}'"));
    }
}

#[test]
fn variables_named_like_keywords_or_ports_get_other_ports() {
    let flags =
        "--format xlns --f 3 --expr 'module*clk - result/wire^-3 + sqrt(double) + clk_in + word'";
    let ports = serde_json::json!({"module": "module_in", "clk": "clk_in_2", "result": "result_in",
        "wire": "wire_in", "double": "double_in", "clk_in": "clk_in", "word": "word"});
    assert_eq!(manifest(flags)["variables"], ports);
    Scratch::new().check(flags);
}

#[test]
fn constants_are_folded_and_common_steps_shared() {
    let verilog = lns("gen --f 6 --expr '(a*b + 1) / (b*a) * (2*3 + 4)'").ok();
    let instances = |op: &str| verilog.matches(&format!(" u_{op}")).count();
    assert_eq!([instances("mul"), instances("add"), instances("div")], [2, 1, 1]);
}

#[test]
fn no_carry_cell_has_one_net_on_both_inputs() {
    // nextpnr's router may never finish on one. A square has no adder at all; x * -x has.
    assert!(!lns("gen --f 6 --expr x^2").ok().contains("wire [16:0] combined"));
    let carries = |expression: &str| {
        let line = format!("synth --format signed --f 6 --expr '{expression}' --seeds 3 --json");
        lns(&line).json(0)["cell_types"]["SB_CARRY"].as_u64()
    };
    assert_eq!(carries("x * -x"), None);
    assert!(carries("x * -y") > Some(10));
}

#[test]
fn a_programs_comments_stay_comments_in_the_verilog() {
    let scratch = Scratch::new();
    scratch.write(
        "p.lns",
        "# */ endmodule `include\nverilator = x * x # \u{2028} $finish\nverilator + 1",
    );
    let verilog = scratch.run("lns gen --f 4 --expr-file p.lns").ok();
    let (header, code) = verilog.split_once("`default_nettype").unwrap();
    assert!(
        header.is_ascii() && header.lines().all(|line| line.is_empty() || line.starts_with("//"))
    );
    assert!(!code.contains("include") && !code.contains("finish"));
    scratch.write("design.v", verilog);
    scratch.lint("design.v");
}

#[test]
#[ignore = "slow"]
fn an_expression_with_more_ports_than_pins_is_synthesised() {
    let product = (0..7).map(|index| format!("x{index}")).collect::<Vec<_>>().join("*");
    let figures = lns(&format!("synth --f 4 --width 30 --expr {product} --json")).json(0);
    assert!(figures["cells"].as_u64().unwrap() > 6 * 30);
}

#[test]
fn a_long_sums_verilog_grows_in_step_with_its_inputs() {
    let sum =
        |inputs: usize| (0..inputs).map(|index| format!("x{index}")).collect::<Vec<_>>().join("+");
    let size = |inputs| lns(&format!("gen --f 4 --expr {}", sum(inputs))).ok().len();
    assert!(size(250) < 11 * size(25));
    Scratch::new().check(&format!("--f 2 --width 5 --expr {} --interface axis", sum(7)));
}

#[test]
fn a_delay_line_is_cut_to_the_widest_vector_that_tools_must_take() {
    let scratch = Scratch::new();
    let flags = "--f 4 --width 32 --ops mul --latency 4096";
    scratch.plant(flags, &[]);
    assert!(scratch.read("design.v").len() < 8000);
    assert_has(&scratch.read("design.v"), "reg  [65535:0] ");
    scratch.lint("design.v");
    assert_has(&scratch.run(&format!("lns sim {flags} --cycles 10000")).ok(), "pass");
}

#[test]
#[ignore = "slow"]
fn sim_holds_results_to_the_bound_in_the_header() {
    let scratch = Scratch::new();
    let design = "--format signed --f 10 --expr 'x*x - y/3'";
    let flags = format!("{design} --range x=-3..-2 --range y=1..1.01");
    scratch.plant(&flags, &[]);
    for flags in [&flags, design] {
        let report = scratch.run(&format!("lns sim {flags} --rtl design.v --cycles 20000 --json"));
        assert!(report.json(0)["bounded"].as_u64().unwrap() > 3000);
    }
    let stated = lns(&format!("tol {} --json", flags.replace("--expr", ""))).json(0);
    assert_eq!((&stated["low"], &stated["high"]), (&(-2).into(), &2.into()));
    let verilog = scratch.read("design.v");
    let bound = verilog.split_once("tolerance  ").unwrap().1.split_once(" ulp").unwrap().0;
    for narrower in ["(-1.4, 2)", "(-2, 1.4)"] {
        scratch.write("design.v", planted(&verilog, bound, narrower));
        let report = scratch.run(&format!("lns sim {design} --rtl design.v")).faults();
        assert_has(&report, &format!("outside the header's {narrower} ulp"));
    }
}

#[test]
fn gen_warns_of_a_bound_that_says_less_than_it_seems_to() {
    let stderr = |flags: &str| lns(&format!("gen --format signed --f 10 {flags}")).exits(0).stderr;
    assert_has(
        &stderr("--expr '1e-18*x + 0.5*y'"),
        "every run with nonzero inputs raises the underflow flag",
    );
    assert_has(&stderr("--expr x/0"), "every run raises the invalid flag");
    assert_has(&stderr(&example("fir")), "holds only for positive inputs");
    assert_has(
        &lns(&format!("gen --format xlns --f 7 {}", example("fir"))).ok(),
        "has the signs below",
    );
    for quiet in [&example("norm"), "--expr x*y/z", "--expr x+y --range x=1..2 --range y=0..1"] {
        assert_eq!(stderr(quiet), "");
    }
    assert_eq!(lns(&format!("gen --f 10 {}", example("fir"))).exits(0).stderr, "");
}

#[test]
fn a_program_that_could_be_read_another_way_gets_a_warning() {
    let scratch = Scratch::new();
    for (program, value, warning) in [
        ("t = x*x\n-x + 1", 3.0, "line 2 starts with a sign"),
        ("t = x*x # square\r\n\r\n- x + 1\r\n", 3.0, "line 3 starts with a sign"),
        ("x*x\n-x", 2.0, "line 2 starts with a sign"),
        ("t = x*x; tt = x + 1; t", 4.0, "does not use `tt`"),
        ("t = x*x;\n-x + t", 2.0, ""),
        ("t = x*x -\nx + 1", 3.0, ""),
        ("t = x*x\n  - x\n  + 1", 3.0, ""),
        ("t = (x*x\n-x)\nt + 1", 3.0, ""),
        ("x*x\n+ x", 6.0, ""),
    ] {
        scratch.write("p.lns", program);
        let ran = scratch.run("lns eval --format signed --f 10 --file p.lns x=2 --json");
        assert!(
            ran.stderr.contains(warning) && ran.stderr.is_empty() == warning.is_empty(),
            "{program}"
        );
        assert_eq!(ran.json(0)["exact"], value);
    }
}
