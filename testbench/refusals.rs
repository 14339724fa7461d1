//! Bad input: status 2, nothing on stdout, and a message with the cause and the fix.

use crate::support::*;

const BAD_COMMANDS: &str = "gen
    gen --f 0
    gen --f 24
    gen --f 10 --base 3/2
    gen --base 2/1
    gen --base 5/2
    gen --base 1.5
    gen --base 100000001/100000000
    gen --f 10 --width 11
    gen --f 10 --width 33
    gen --f 10 --min 5 --max 5
    gen --f 10 --max 32767
    gen --f 10 --format signed --min 0
    gen --f 10 --name module
    gen --f 10 --name logic
    gen --f 10 --name 'a; b'
    gen --f 10 --name clk
    gen --f 10 --ops mul,pow
    gen --f 23 --table direct
    gen --f 10 --table direct --latency 1
    gen --f 10 --latency 200000
    gen --f 10 --max-error 0.7
    gen --f 10 --round faithful --max-error 0.5
    gen --f 10 --round faithful --max-error nan
    gen --f 10 --unit to-float
    gen --base 3/2 --unit to-float --float binary16
    gen --f 10 --interface axis --user-width 0
    gen --f 10 --expr x+y --ops mul
    gen --f 10 --expr -x
    gen --f ten
    gen --f 10 --float binary16
    gen --f 10 --range x=1..2
    gen --f 10 --unit alu --expr x
    gen --f 10 --unit dot
    gen --base 3/2 --format signed --unit dot
    gen --f 10 --format signed --unit dot --window=4..4
    gen --f 10 --format signed --unit dot --window=4..-4
    gen --f 10 --format signed --unit dot --window=0.5..4
    gen --f 10 --format signed --unit dot --window=-9223372036854775808..0
    gen --f 10 --format signed --unit dot --width 32
    gen --f 10 --format signed --unit dot --lanes 257
    gen --f 10 --format signed --unit dot --product-bits 15
    gen --f 10 --format signed --unit dot --max-terms 0
    gen --f 10 --format signed --unit dot --output fixd
    gen --f 10 --lanes 2
    gen --f 10 -o a.v --output b.v
    gen --f 10 -o missing/alu.v
    sim --f 10 --rtl missing.v
    sim --f 10 --vectors short.txt
    sim --f 10 --vectors wide.txt
    sim --f 10 --vectors letters.txt
    sim --f 10 --vectors gap.txt
    sim --f 10 --vectors error.txt
    sim --f 10 --port missing
    synth --f 10 --board de10 -o out
    synth --f 10 --board icebreaker
    synth --f 12 --table direct --board icebreaker -o out
    eval --f 10 x+y x=1
    eval --f 10 x x=1 y=2
    eval --f 10 x x=-1
    eval --f 10 x x=1e99999
    tol 'x + * y'
    tol '(x + y'
    tol 'sin(x)'
    tol x^1025
    tol x^y
    tol 'x^(1/0)'
    tol 'max(x)'
    tol 'exp(x)'
    eval --base 3/2 'log2(x)' x=2
    gen --f 10 --unit to-fixed
    gen --f 10 --unit to-fixed --fixed q1.15
    gen --f 10 --unit from-fixed --fixed s33/0
    tol '(((x^1000)^1000)^1000)^1024'
    tol --file deep.lns
    tol x --range x=2..1
    tol x --exact y";

#[test]
fn messages_name_the_cause_and_the_fix() {
    let scratch = Scratch::new();
    scratch.write("short.txt", "0 1 2\n\n0 1\n");
    scratch.write("wide.txt", "0 10000 2\n");
    scratch.write("letters.txt", "# mine\nadd 1 2\n");
    scratch.write("gap.txt", "2,,5,400\n");
    scratch.write("error.txt", "2 0 0 #N/A\n");
    scratch.write("deep.lns", "(".repeat(100_000));
    let transcript = |line: &str| {
        let line = format!("lns {}", line.trim());
        format!("$ {line}\n{}", scratch.run(&line).refuses())
    };
    insta::assert_snapshot!(BAD_COMMANDS.lines().map(transcript).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    for (command, package) in [("sim", "verilator"), ("synth", "yosys"), ("prove", "yosys")] {
        let ran = Ran::of(Scratch::new().command(&format!("lns {command} --f 23")).env("PATH", ""));
        assert_has(&ran.refuses(), &format!("install the Debian package {package}"));
    }
}
