//! Differential testing of the subset: on whatever it accepts, the proof's gate graph, Yosys's
//! optimiser, Verilator and four-valued Icarus must agree.

use super::random::{self, INPUTS, OUTPUT_BITS};
use crate::check::prove::engine::{
    Bit, Circuit, Cuts, Logic, Netlist, Roms, Run, Solver, constant,
};
use crate::flow::verilator::{Simulator, Subject};
use crate::netlist::verilog::Ports;
use fastrand::Rng;
use rayon::prelude::*;
use std::process::Command;

const CYCLES: usize = 24;

/// The value of each input, on each cycle.
type Stimulus = Vec<[u64; INPUTS.len()]>;
/// On each cycle, the outputs of all modules end to end, lowest bit first. `None` is X.
type Trace = Vec<Vec<Option<bool>>>;

/// The modules `m0`, `m1` and so on, side by side in `top`.
fn file(modules: &[String]) -> String {
    let inputs = INPUTS.map(|(name, width)| format!("input wire [{}:0] {name}, ", width - 1));
    let connections = INPUTS.map(|(name, _)| format!(".{name}({name}), ")).concat();
    let instance = |index: u32| {
        let (low, high) = (index * OUTPUT_BITS, (index + 1) * OUTPUT_BITS - 1);
        format!("m{index} u{index} (.clk(clk), {connections}.y(y[{high}:{low}]));\n")
    };
    let count = modules.len() as u32;
    format!(
        "module top (input wire clk, {}output wire [{}:0] y);\n{}endmodule\n{}",
        inputs.concat(),
        count * OUTPUT_BITS - 1,
        (0..count).map(instance).collect::<String>(),
        modules.concat()
    )
}

/// `passes` are Yosys's, besides those of a proof.
fn gate_graph(verilog: &str, passes: &str, stimulus: &Stimulus) -> Trace {
    let solver = Solver { time_limit: std::time::Duration::from_secs(600) };
    let setup = format!("hierarchy -check -top top\n{passes}");
    let netlist = Netlist::read(verilog, &setup, solver).unwrap().unwrap();
    let (g, circuit) = (Logic::new(), Circuit::new(&netlist, "top", &Cuts::new()).unwrap());
    let mut run = Run::new(&g, &circuit, Roms::Real).at_power_up();
    let y = circuit.named("y").unwrap();
    let cycle = |(cycle, values): (u32, &[u64; INPUTS.len()])| {
        for ((port, width), &value) in INPUTS.into_iter().zip(values) {
            run.set(port, cycle, constant(value as i64, width as usize));
        }
        let bits = run.read_nets(y, cycle).into_iter().zip(run.x_mask(y, cycle));
        bits.map(|(bit, is_x)| bit.value().filter(|_| is_x == Bit::ZERO)).collect()
    };
    (0..).zip(stimulus).map(cycle).collect()
}

fn verilator(verilog: &str, bits: u32, stimulus: &Stimulus) -> Trace {
    let inputs: &Ports = &INPUTS.map(|(name, width)| (name.into(), width)).into();
    let (top, outputs, handshake) = ("top", &vec![("y".into(), bits)], None);
    let subject =
        Subject { verilog, top, inputs, outputs, clocked: true, traced: false, handshake };
    let simulator = Simulator::build(&subject).unwrap();
    let mut run = simulator.start(1).unwrap();
    let cycle = |values: &[u64; INPUTS.len()]| {
        let words = |((_, width), &value): ((&str, u32), &u64)| {
            (0..width.div_ceil(32)).map(move |word| (value >> (32 * word)) as u32)
        };
        run.send(&Vec::from_iter(INPUTS.into_iter().zip(values).flat_map(words))).unwrap();
        let words = run.receive().unwrap();
        (0..bits).map(|bit| Some(words[bit as usize / 32] >> (bit % 32) & 1 == 1)).collect()
    };
    stimulus.iter().map(cycle).collect()
}

fn icarus(verilog: &str, bits: u32, stimulus: &Stimulus) -> Trace {
    let cycle = |values: &[u64; INPUTS.len()]| {
        let set = |((port, width), value): ((&str, u32), _)| format!("{port} = {width}'d{value}; ");
        let inputs: String = INPUTS.into_iter().zip(values).map(set).collect();
        format!("#1 clk = 0; {inputs}#1 $display(\"%b\", y); clk = 1;\n")
    };
    let bench = format!(
        "module bench; reg clk = 0; {} wire [{}:0] y;\ntop dut (clk, {}y);\ninitial begin\n{}end endmodule\n",
        INPUTS.map(|(name, width)| format!("reg [{}:0] {name};", width - 1)).concat(),
        bits - 1,
        INPUTS.map(|(name, _)| format!("{name}, ")).concat(),
        stimulus.iter().map(cycle).collect::<String>()
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.v"), bench + verilog).unwrap();
    let run = |tool: &str, arguments: &[&str]| {
        let done = Command::new(tool).args(arguments).current_dir(&folder).output().unwrap();
        assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).unwrap()
    };
    run("iverilog", &["-g2005", "-o", "all.vvp", "all.v"]);
    let bit = |digit: char| digit.to_digit(2).map(|digit| digit == 1);
    run("vvp", &["-n", "all.vvp"])
        .lines()
        .map(|line| line.chars().rev().map(bit).collect())
        .collect()
}

/// For each module, the tools that differ from the gate graph on a bit that it takes as known. Then
/// the share of such bits.
fn disagreements(modules: &[String], random: &mut Rng) -> (Vec<Vec<&'static str>>, f64) {
    let value = |random: &mut Rng, width: u32| {
        let values =
            [0, u64::MAX, 1 << (width - 1), random.u64(..), random.u64(..), random.u64(..)];
        values[random.usize(..values.len())] & (u64::MAX >> (64 - width))
    };
    let stimulus =
        Stimulus::from_iter((0..CYCLES).map(|_| INPUTS.map(|port| value(random, port.1))));
    let (verilog, bits) = (file(modules), modules.len() as u32 * OUTPUT_BITS);
    let ours = gate_graph(&verilog, "", &stimulus);
    let theirs = [
        (
            "Yosys",
            gate_graph(&verilog, "proc -norom; opt_expr -keepdc; wreduce -keepdc", &stimulus),
        ),
        ("Verilator", verilator(&verilog, bits, &stimulus)),
        ("Icarus", icarus(&verilog, bits, &stimulus)),
    ];
    let mut found = vec![Vec::new(); modules.len()];
    for (tool, trace) in theirs {
        assert_eq!(trace.concat().len(), ours.concat().len(), "{tool}");
        for (index, (our, their)) in ours.concat().into_iter().zip(trace.concat()).enumerate() {
            let tools = &mut found[index % bits as usize / OUTPUT_BITS as usize];
            // An optimiser may lose track of an X, yet must not change a value.
            let differs = our.is_some() && our != their && (their.is_some() || tool != "Yosys");
            if differs && !tools.contains(&tool) {
                tools.push(tool);
            }
        }
    }
    let known = ours.iter().flatten().flatten().count();
    (found, known as f64 / (CYCLES * bits as usize) as f64)
}

fn assert_tools_agree(seeds: std::ops::Range<u64>) {
    const MODULES: usize = 150;
    let round = |seed| {
        let (mut random, mut modules) = (Rng::with_seed(seed), Vec::new());
        while modules.len() < MODULES {
            let module = random::module(&mut random, &format!("m{}", modules.len()));
            modules.extend(super::modules(&module).is_ok().then_some(module));
        }
        let (found, known_share) = disagreements(&modules, &mut random);
        assert!(known_share > 0.7, "only {known_share} of the bits were compared");
        let failures = found.into_iter().zip(modules).filter(|(tools, _)| !tools.is_empty());
        failures
            .map(|(tools, module)| format!("seed {seed}, {tools:?}:\n{module}"))
            .collect::<String>()
    };
    let failures: String = seeds.into_par_iter().map(round).collect();
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn the_tools_agree_on_random_modules() {
    assert_tools_agree(0..1);
}

#[test]
#[ignore = "slow"]
fn the_tools_agree_on_many_more() {
    assert_tools_agree(1..40);
}

/// Verilator 5.006 reads this bit of `n`, which is zero, from the operand of the reduction.
#[test]
fn a_widened_reduction_is_zero_above_its_lowest_bit() {
    let body = "wire [11:0] n = (|d[31:27]); assign y = {a, n[2]} ? 2'd1 : 2'd2;";
    let (found, _) = disagreements(&[random::module_around("m0", body)], &mut Rng::with_seed(1));
    assert_eq!(found, [Vec::<&str>::new()]);
}

#[test]
fn they_disagree_on_what_the_subset_refuses() {
    let cases = [
        ("assign y = {a, 1'b0} << -1;", "Yosys"),
        (
            "reg [7:0] r; reg t; assign y = r; always @(posedge clk) {r, t, r} <= {a, c, ~a};",
            "Icarus",
        ),
        ("assign y = ((1073741824 * 4) >> 32) != 0;", "Icarus"),
    ];
    let module = |index: usize| random::module_around(&format!("m{index}"), cases[index].0);
    let modules = Vec::from_iter((0..cases.len()).map(module));
    let (found, _) = disagreements(&modules, &mut Rng::with_seed(1));
    for ((module, tools), (_, tool)) in modules.iter().zip(found).zip(cases) {
        assert!(super::modules(module).is_err() && tools.contains(&tool), "{module}{tools:?}");
    }
}

/// Verilator 5.006 folds this comparison to 1, and then takes the whole word for it.
#[test]
fn a_wide_comparison_that_always_holds_keeps_the_bits_beside_it() {
    let body = "wire [30:0] n = a; wire t = ~{62'd0, a} != {62'd0, a}; assign y = {b[4], n, t};";
    let (found, _) = disagreements(&[random::module_around("m0", body)], &mut Rng::with_seed(1));
    assert!(found[0].is_empty(), "{found:?}");
}
