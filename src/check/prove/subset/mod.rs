//! The Verilog that a proof accepts: plain synchronous logic, which simulators, synthesisers and the
//! solver all read alike. Whatever this grammar does not name is refused. docs/proof.md lists it.

#[cfg(test)]
mod differential;
mod expression;
mod items;
mod lexer;
mod nets;
mod ram;
#[cfg(test)]
mod random;

use nets::{Direction, Module};
use std::collections::{BTreeMap, BTreeSet};

/// Why a file is outside the subset. It names the line.
type Parsed<T> = Result<T, String>;

fn at_line<T>(line: usize, what: impl std::fmt::Display) -> Parsed<T> {
    Err(format!("line {line}: {what}"))
}

/// The names of the file's modules, if all of it is in the subset.
pub(super) fn modules(verilog: &str) -> Parsed<BTreeSet<String>> {
    let verilog = &ram::without_rams(verilog);
    let mut modules = items::Parser::new(verilog)?.file()?;
    let names: Vec<&str> = modules.keys().copied().collect();
    for name in &names {
        let driven = connect(&modules[name], &modules)?;
        let module = modules.get_mut(name).expect("the name is a key");
        driven.iter().try_for_each(|(slice, line)| module.drive_wire(slice, *line))?;
        module.check_drivers()?;
    }
    check_hierarchy(&modules)?;
    Ok(names.into_iter().map(String::from).collect())
}

/// Holds each instance in `parent` to its module's ports. Gives what their outputs drive.
fn connect<'a>(
    parent: &Module<'a>,
    modules: &BTreeMap<&str, Module>,
) -> Parsed<Vec<(nets::Slice<'a>, usize)>> {
    let mut driven = Vec::new();
    for instance in &parent.instances {
        let (name, line) = (instance.name, instance.line);
        let Some(child) = modules.get(instance.module) else {
            return at_line(line, format!("the file has no module `{}`", instance.module));
        };
        if let Some(port) = child.ports().find(|port| !instance.connections.contains_key(port)) {
            return at_line(line, format!("port `{port}` of `{name}` is not connected"));
        }
        for (port, (operand, line)) in &instance.connections {
            let Some((direction, width)) = child.port(port) else {
                return at_line(*line, format!("`{}` has no port `{port}`", instance.module));
            };
            if operand.width != width {
                let given = operand.width;
                return at_line(*line, format!("port `{port}` has {width} bits, and gets {given}"));
            }
            if direction == Direction::Output {
                let Some(slices) = &operand.slices else {
                    return at_line(*line, format!("the output `{port}` must go to wires"));
                };
                driven.extend(slices.iter().map(|slice| (*slice, *line)));
            }
        }
    }
    Ok(driven)
}

fn check_hierarchy(modules: &BTreeMap<&str, Module>) -> Parsed<()> {
    let mut unresolved: BTreeSet<&str> = modules.keys().copied().collect();
    while let Some(&first) = unresolved.first() {
        let before = unresolved.clone();
        unresolved.retain(|name| {
            modules[name].instances.iter().any(|instance| before.contains(instance.module))
        });
        if unresolved.len() == before.len() {
            return at_line(modules[first].line, format!("the instances in `{first}` never end"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::modules;

    const CHILD: &str = "module child (input wire clk, input wire [1:0] a, output reg [1:0] q);
        always @(posedge clk) q <= a; endmodule";

    fn verdict(body: &str) -> Result<(), String> {
        let top = "module top (input wire clk, input wire [1:0] a, output wire [1:0] z);";
        modules(&format!("{top}\n{body}\nendmodule\n{CHILD}")).map(drop)
    }

    #[test]
    fn plain_synchronous_logic_is_accepted() {
        for body in [
            "assign z = a[0] ? {a[0], ~a[1]} : $unsigned($signed(a) * $signed(2'd1)) << 1;",
            "assign {z[0], z[1]} = {2{&a}}; // verilator lint_off WIDTH",
            "child u (.clk(clk), .a(a + 2'b0_1), .q({z[0], z[1]}));",
            "reg [3:2] r = 0, s; assign z = r ^ s;\r\nalways @(posedge clk) if (a == 0) r <= a; \
             else begin r[3] <= 1'b1; s <= r; end",
            "reg [1:0] r; assign z = r; always @(*) case (a) 2'd1: r = 2'h3; default: r = 2'd0; endcase",
            "reg [1:0] r; reg [1:0] m[0:1]; wire i = a[0]; assign z = r; \
             always @(posedge clk) r <= m[i]; initial begin m[0] = 2'd1; m[1] = {1'b1, 1'b0}; end",
        ] {
            assert_eq!(verdict(body), Ok(()), "{body}");
        }
    }

    #[test]
    fn all_else_is_refused_with_its_line_and_net() {
        let register = |process: &str| format!("reg [1:0] r; assign z = r; {process}");
        let rom = |rest: &str| register(&format!("reg [1:0] m[0:1]; wire i = a[0]; {rest}"));
        let read = "always @(posedge clk) r <= m[i];";
        let deep = format!("assign z = {}a;", "(".repeat(100_000));
        for (body, reason) in [
            ("assign z = a; assign a = 2'd0;".into(), "`a` is an input"),
            ("assign z = a; assign z[1] = a[0];".into(), "`z[1]` has a second driver"),
            ("assign z = a; wire [1:0] w; assign w[0] = a[0];".into(), "nothing drives `w[1]`"),
            ("assign z = {clk, a[0]};".into(), "`clk` may only clock"),
            ("assign z = 2'bx0;".into(), "`2'bx0` is not a number"),
            ("assign z = 2'd4;".into(), "does not fit"),
            ("assign z = {1, a[0]};".into(), "needs a width"),
            ("assign z = a[2:1];".into(), "`a` has no bit 2"),
            ("assign z = a[a];".into(), "found `a`"),
            ("assign z = a / a;".into(), "`/`"),
            ("assign z = a === a;".into(), "found `=`"),
            ("assign #1 z = a;".into(), "`#`"),
            ("assign z = w; wire [1:0] w = a;".into(), "`w` is not declared"),
            ("assign z = a; wire a = 1'b0;".into(), "`a` is declared twice"),
            ("assign z = top.a;".into(), "`top` is not declared"),
            ("assign z = $random;".into(), "`$random`"),
            ("wand [1:0] w;".into(), "found `wand`"),
            ("(* keep *) wire w;".into(), "attribute"),
            ("`ifdef SYNTHESIS".into(), "directive"),
            ("// xilinx translate_off".into(), "an order to a tool"),
            ("/* verilator public */".into(), "an order to a tool"),
            ("// hidden\rassign z = a;".into(), "control character"),
            ("// joined \\".into(), "backslash"),
            ("child u (.a(a), .q(z));".into(), "port `clk` of `u` is not connected"),
            ("child u (.clk(a[0]), .a(a), .q(z));".into(), "expected `clk`"),
            ("child u (.clk(clk), .a(), .q(z));".into(), "found `)`"),
            ("child u (.clk(clk), .a(a[0]), .q(z));".into(), "has 2 bits, and gets 1"),
            ("child u (.clk(clk), .a(a), .q(~z));".into(), "must go to wires"),
            ("child u (.clk(clk), .a(z), .q(a));".into(), "`a` is an input"),
            ("child u (clk, a, z);".into(), "expected `.`"),
            ("other u (.a(a));".into(), "no module `other`"),
            (register("always @(a) r = a;"), "`always @(posedge clk)`"),
            (register("always @(negedge clk) r <= a;"), "`always @(posedge clk)`"),
            (register("always @(posedge clk or posedge a) r <= a;"), "found `or`"),
            (register("always @(posedge clk) r = a;"), "`r` has a blocking assignment"),
            (register("always @(posedge clk) z <= a;"), "`z` is a wire"),
            (register("assign r = a;"), "`r` is a reg"),
            (register("always @(posedge clk) r <= a; always @(posedge clk) r <= a;"), "second"),
            (register("always @* r = a;"), "a `case` of constants"),
            (register("always @* case (a) 2'd0: r = 2'd1; endcase"), "`default`"),
            (register("always @* case (a) default: r = a; endcase"), "found `a`"),
            (
                register("always @* case (a) 2'd0: r = 2'h1; default: r = 2'b01; endcase"),
                "one value",
            ),
            (register("initial r = 2'd0;"), "`r` is not a ROM"),
            (rom(&format!("{read} initial m[0] = 2'd1;")), "word 1 of `m` is never set"),
            (rom("initial begin m[0] = 2'd1; m[0] = 2'd2; end"), "set twice"),
            (rom("initial m[0] = {1'b1};"), "expected `,`"),
            (rom("initial m[0] = {1'b1, 2'd1};"), "a constant of 1 bits"),
            (rom("initial m[0] = {1'b1, a[0]};"), "found `a`"),
            (
                register("always @* case (a) 2'd0: r = 2'h1; default: r = {1'b0, 1'b1}; endcase"),
                "one value",
            ),
            (rom("always @(posedge clk) r <= m[a];"), "1-bit address"),
            (rom("always @(posedge clk) m[0] <= a;"), "`m` is a ROM"),
            (rom("wire [1:0] w = m[i];"), "`m` is a ROM"),
            ("assign z = a << -1;".into(), "a number with no width"),
            ("assign z = a << 32'hffffffff;".into(), "amount has over 17 bits"),
            ("assign z = (1073741824 * 4) >> 32;".into(), "a number with no width"),
            ("assign z = ((a - a) >> 1) + 1;".into(), "a number with no width"),
            ("assign z = a - 1 == 0;".into(), "a number with no width"),
            (register("always @(posedge clk) {r, r[0]} <= a;"), "bits of `r` twice"),
            ("wire [31:0] w = ~(|a);".into(), "one bit that is widened"),
            ("assign z = a--a;".into(), "found `--`"),
            ("assign z = ~ ~a;".into(), "found `~`"),
            ("assign z = 1'b1?a:a;".into(), "is not a number"),
            (deep, "nests deeper"),
        ] {
            let refusal = verdict(&body).expect_err(&body);
            assert!(refusal.starts_with("line 2: ") && refusal.contains(reason), "{refusal}");
        }
        let endless = verdict("top u (.clk(clk), .a(a), .z(z));").unwrap_err();
        assert!(endless.contains("never end"), "{endless}");
    }
}
