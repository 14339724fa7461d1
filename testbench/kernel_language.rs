//! What a kernel's text means, and how a mistake in it is refused.

use crate::support::*;
use lns_alu::Program;

fn listing(source: &str) -> String {
    source.parse::<Program>().unwrap().listing()
}

#[test]
fn exact_steps_stay_in_fixed_point_and_the_rest_become_words() {
    for (value, expected) in [
        ("x + y", "s14/4 = add"),
        ("x - 0.625", "s9/4 = sub"),
        ("x + 0.1", "word = add"),
        ("-y", "s9/0 = negate"),
        ("abs(x)", "u8/4 = abs"),
        ("max(x, 0, -y)", "u7/4 = max"),
        ("y / 512", "u8/9 = scale"),
        ("2^3 * y", "u8/-3 = scale"),
        ("y * -(1/2)", "s9/1 = negate"),
        ("y * 3", "word = mul"),
        ("if(x < y, x, 3)", "s8/4 = select"),
        ("y + y + y + y", "u10/0 = add"),
        ("y^(1 + 1/2)", "word = power"),
    ] {
        assert_has(
            &listing(&format!("in x: s8/4; in y: u8/0; t = {value}; t*t")),
            &format!("t: {expected}"),
        );
    }
}

#[test]
fn no_new_word_is_reserved() {
    let program: Program =
        "in = out*if\nsum = prev + in\nand = or\nsum/pi - and - in_last - in_ready"
            .parse()
            .unwrap();
    assert_eq!(program.variables(), ["out", "if", "prev", "or", "pi", "in_last", "in_ready"]);
    assert_has(&program.warnings()[0], "write pi() for the constant");
    let ports = |source: &str| manifest(&format!("--f 4 --expr '{source}'"))["variables"].clone();
    assert_eq!(ports("in_last*2")["in_last"], "in_last");
    assert_eq!(ports("t: u8/0 = sum(in_last)")["in_last"], "in_last_in");
}

#[test]
fn a_kernel_on_one_line_is_the_same_kernel() {
    for name in ["gravity", "luma", "normalise", "requantise"] {
        let program = Program::read(in_project(&format!("examples/kernels/{name}.lns"))).unwrap();
        assert_eq!(listing(&program.to_string()), program.listing());
        assert!(program.warnings().is_empty());
    }
    assert_eq!(listing("in x: s8/4\n-x"), listing("in x: s8/4; -x"));
}

#[test]
fn ports_come_in_the_order_of_their_statements() {
    let ports = manifest(
        "--format signed --f 4 --expr 'out wire: u8/0 = c*a; in spare, a: s9/1; out z = wire'",
    );
    let listed = |side: &str| {
        let port = |port: &serde_json::Value| {
            Some(format!("{} {}", port["name"].as_str()?, port["type"].as_str()?))
        };
        Vec::from_iter(ports[side].as_array().unwrap().iter().filter_map(port)).join(", ")
    };
    assert_eq!(listed("inputs"), "spare s9/1, a s9/1, c word");
    assert_eq!(listed("outputs"), "wire_out u8/0, z word");
}

#[test]
fn the_edges_are_as_documented() {
    for (source, values, decimal, flag) in [
        ("in x: s8/4; y: s8/0 = x", "x=2.5", "3", ""),
        ("in x: s8/4; y: s8/0 = x", "x=-2.5", "-2", ""),
        ("y: s8/0 = x", "x=-0.5", "-1", ""),
        ("y: s8/0 = x", "x=128", "127", "overflow"),
        ("y: s8/0 = x", "x=-128", "-128", ""),
        ("y: u8/0 = x", "x=-1", "0", "overflow"),
        ("y: u8/0 = x", "x=-0.25", "0", ""),
        ("y: s8/0 = x", "x=nan", "0", "invalid"),
        ("y: u16/0 = 12345", "", "12345", ""),
        ("y: u16/0 = if(x > 0, 12345, 7)", "x=1", "12345", ""),
        ("in x: s64/0; y: s64/0 = x - 1", "x=-4611686018427387905", "-4.61168601843e18", ""),
        ("in x: u8/0; y: u8/0 = x", "x=300", "255", "overflow"),
        ("y: binary16 = x*x", "x=nan", "nan", "invalid"),
        ("y: word12 = x", "x=1/4", "0", "underflow"),
        ("if(x > 0, 1/x, 4)", "x=0", "4", ""),
        ("if(x > 0, 1, 1/x)", "x=0", "nan", "invalid"),
        ("if(1 < 2 or x > 0, 1, 2)", "x=nan", "nan", "invalid"),
        ("small = x < 1; if(small and x != 0 or x == 4, 1, 2)", "x=4", "1", ""),
        ("x^y", "x=4 y=-2", "0.0625", ""),
        ("pow(x, y)", "x=0 y=2", "0", ""),
        ("x^y", "x=0 y=0", "nan", "invalid"),
        ("x^y", "x=-2 y=2", "nan", "invalid"),
        ("n = 1 + 1; x^n", "x=-2", "4", ""),
        ("2^x", "x=-4", "0.0625", ""),
        ("atan2(y, x)", "y=0 x=0", "0", ""),
        ("atan2(y, x) / pi()", "y=0 x=-1", "1", ""),
        (
            "twice(x) = x + x; k = 4; scaled(v) = k*twice(v); scaled(x) * scaled(1)",
            "x=2",
            "128",
            "",
        ),
        ("tanh(v) = 2*v; tanh(x)", "x=4", "8", ""),
    ] {
        let report =
            lns(&format!("eval --format signed --f 10 '{source}' {values} --json")).json(0);
        let found = (report["decimal"].as_str().unwrap(), report["flag"].as_str().unwrap_or(""));
        assert_eq!(found, (decimal, flag), "{source} at {values}");
    }
}

#[test]
fn eval_gives_each_output_beside_its_true_value() {
    let source = "in x: s16/15; out a: s64/60 = x/4; out b = atan2(sin(x), tanh(x)) + log10(sigmoid(x)*cos(x))";
    let report = lns(&format!("eval --format signed --f 10 '{source}' x=-0.5 --json")).json(0);
    assert_eq!(report["outputs"]["a"]["word"], 0xfe00_0000_0000_0000u64);
    let x = -0.5f64;
    let exact = x.sin().atan2(x.tanh()) + (x.cos() / (1.0 + (-x).exp())).log10();
    assert!((report["outputs"]["b"]["exact"].as_f64().unwrap() - exact).abs() < 1e-14);
    assert!(report["outputs"]["b"]["error_ulp"].as_f64().unwrap().abs() < 3.0);
}

#[test]
fn a_mistake_gets_its_place_and_its_fix() {
    let doubling: String =
        (1..40).map(|n| format!("f{n}(x) = f{0}(x + 1) * f{0}(x*3); ", n - 1)).collect();
    let deep: String = (1..400).map(|n| format!("f{n}(x) = f{}(x); ", n - 1)).collect();
    for (source, reason) in [
        ("in x: s16\nx", "line 1, column 7: `s16` is not a type"),
        ("in x: s65/0; x", "column 7: use up to 64 bits"),
        ("in x: 2..1; x", "column 7: this range runs backward"),
        ("in x: 1...2; x", "column 7"),
        ("in x: u8/0, y: s8/0; x", "column 11: expected a range"),
        ("in x y", "column 6: expected `,` and a name"),
        ("in x, x; x", "column 7: `x` already has a meaning"),
        ("in x; out x = 1", "column 11: `x` already has a meaning"),
        ("in x", "expected a number, a name or `(`, found the end"),
        ("out y\nx", "line 1, column 6: expected `=` and a value, found the end of the line"),
        ("out y = x\nx*x", "line 2, column 1: this value is lost"),
        ("t: binary16 = x; t*t", "column 1: binary16 is a type for ports only"),
        ("t = sum(x); t", "column 5: `sum` of a scalar adds it up over operations"),
        ("a: s8/0 = sum(x); b: s8/0 = sum(a*x)", "column 33: a term cannot use a total"),
        ("if(x, 1, 2)", "column 1: this needs a condition"),
        ("if(0 < x < 1, 1, 2)", "column 10: comparisons do not chain"),
        ("if(x < 1, 1)", "`if` takes 3 values"),
        ("x < 1", "a condition is not a number"),
        ("max(x)", "`max` takes 2 values or more"),
        ("f(x) = g(x); g(x) = f(x); f(y)", "column 21: `f` calls itself"),
        ("f(a, a) = a; f(x, x)", "column 6: `a` already has a meaning"),
        ("f(a) = a; f(x, x)", "`f` takes 1 value"),
        ("in x: s64/0; in y: s64/64; x + y", "column 28: this exact step needs s128/64"),
        ("in x: u8/0; x/2^300", "up to 256 fraction bits"),
        (&format!("f0(x) = x; {doubling} f39(x)"), "expand to more than 200000 steps"),
        (&format!("f0(x) = x; {deep} f399(x)"), "nest deeper than 256"),
    ] {
        assert_has(&source.parse::<Program>().unwrap_err().to_string(), reason);
    }
}

#[test]
fn a_flag_that_does_not_suit_a_kernel_is_refused() {
    for (command, reason) in [
        ("gen --base 3/2 --expr 'in x: u8/0; x'", "use --f in place of --base"),
        ("gen --f 10 --expr 'in x: word8; x'", "word12 to word16"),
        ("gen --f 10 --expr 'if(x > 0, 1, 2)'", "level2 has no zero"),
        ("gen --f 10 --expr 'out y = a + b + c' --reorder", "--reorder is for an expression"),
        ("gen --f 10 --expr x --max-terms 9", "--max-terms is for a kernel with a sum"),
        (
            "gen --f 10 --expr 'in x: 1..2; t: u9/0 = sum(x)' --narrow",
            "--narrow is for a kernel with no sum",
        ),
        ("gen --f 10 --expr 'in x: u8/0; x' --exact x", "its true value is that of its bits"),
        ("gen --f 10 --expr 'in x: u8/0; x' --range x=0.2..0.8", "holds no value of u8/0"),
        ("gen --f 10 --diagram alu.svg", "--diagram draws an expression"),
        ("tol 'in x: u8/0; x*x'", "add --f F"),
        ("eval --f 10 x x=1 --column 2", "add --data FILE"),
    ] {
        assert_has(&lns(command).refuses(), reason);
    }
}

#[test]
fn a_diagram_has_each_name_type_and_share() {
    let (scratch, source) =
        (Scratch::new(), "in x: u8/0; root = sqrt(x + 1); out y: u8/4 = if(x < 9, root, 0)");
    scratch
        .run(&format!(
            "lns gen --format signed --f 6 --expr '{source}' -o design.v --diagram graph.svg"
        ))
        .ok();
    scratch
        .run("python3 -c 'import xml.etree.ElementTree as tree; tree.parse(\"graph.svg\")'")
        .ok();
    for text in
        ["in x: u8/0", "root: word", ">a + 1<", "a &lt; 9<", "out y: u8/4", "% of the error"]
    {
        assert_has(&scratch.read("graph.svg"), text);
    }
}
