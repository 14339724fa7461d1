//! `lns synth --board` and `lns sim --port`, with a Verilated board on a pseudo-terminal.

use crate::support::*;
use serialport::{SerialPort, TTYPort};
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::Duration;

const TOP: &str = "lns_alu_board";

struct VirtualBoard {
    process: Child,
    port: String,
    led: bool,
}

impl VirtualBoard {
    /// A board with a 12 MHz clock, which loses the `lost`-th byte each way.
    fn start(scratch: &Scratch, program: &str, lost: u32) -> Self {
        let mut process = scratch
            .command(&format!("{program} 104 {lost}"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let (port, led) = line.trim().split_once(' ').unwrap();
        Self { process, port: port.into(), led: led == "1" }
    }
}

impl Drop for VirtualBoard {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Builds into `out`, and checks that the loaded file has the family's `mark`.
fn build(scratch: &Scratch, board: &str, clock_mhz: f64, mark: &[u8]) {
    let report = scratch.run(&format!("lns synth --f 10 --board {board} -o out --json")).json(0);
    assert!(report["mhz"].as_f64().unwrap() >= clock_mhz);
    let file = report["file"].as_str().unwrap();
    assert_has(report["load"].as_str().unwrap(), file);
    let bitstream = std::fs::read(scratch.path(file)).unwrap();
    assert!(bitstream.len() > 100_000 && bitstream.windows(mark.len()).any(|bytes| bytes == mark));
    scratch.lint(&format!("out/{TOP}.v"));
}

const ICE40_PREAMBLE: [u8; 4] = [0x7e, 0xaa, 0x99, 0x7e];

#[test]
#[ignore = "slow"]
fn a_board_is_checked_through_its_serial_port() {
    let scratch = Scratch::new();
    build(&scratch, "hx8k-breakout", 12.0, &ICE40_PREAMBLE);
    let program = scratch.verilate("pty_board.cpp", TOP, &format!("out/{TOP}.v"));

    let board = VirtualBoard::start(&scratch, &program, 100);
    assert!(board.led);
    let report =
        scratch.run(&format!("lns sim --f 10 --port {} --cycles 200 --json", board.port)).json(0);
    assert!(report["operations"].as_u64().unwrap() > 1000);
    assert!(report["repeats"].as_u64().unwrap() >= 2, "both lost bytes cost a repeat");

    let board = VirtualBoard::start(&scratch, &program, 0);
    assert_has(
        &scratch.run(&format!("lns sim --f 9 --port {}", board.port)).faults(),
        "the result differs",
    );

    let wrong = planted(
        &scratch.read(&format!("out/{TOP}.v")),
        "assign result = word",
        "assign result = ~word",
    );
    scratch.write("wrong.v", wrong);
    let program = scratch.verilate("pty_board.cpp", TOP, "wrong.v");
    assert!(!VirtualBoard::start(&scratch, &program, 0).led, "the self-test fails");
}

#[test]
#[ignore = "slow"]
fn the_synthesised_netlist_passes_its_self_test_and_speaks_the_protocol() {
    let scratch = Scratch::new();
    build(&scratch, "icebreaker", 12.0, &ICE40_PREAMBLE);
    let yosys = which::which("yosys").unwrap().canonicalize().unwrap();
    let cells = word(yosys.parent().unwrap().join("../share/yosys/ice40/cells_sim.v"));
    let sources = format!("-DNO_ICE40_DEFAULT_ASSIGNMENTS {cells} out/{TOP}_netlist.v");
    let board = VirtualBoard::start(&scratch, &scratch.verilate("pty_board.cpp", TOP, &sources), 0);
    assert!(!board.led, "this board's LED lights when low");

    // The example in docs/synthesis.md, after a frame with a bad check and half of another.
    let mut port =
        serialport::new(&board.port, 115_200).timeout(Duration::from_secs(30)).open().unwrap();
    port.write_all(&[0xa1, 0, 0, 0, 0, 0, 0x22, 0xa2, 0, 0]).unwrap();
    port.write_all(&[0xa5, 0x00, 0x08, 0x00, 0x20, 0x00, 0x4d]).unwrap();
    let mut reply = [0; 5];
    port.read_exact(&mut reply).unwrap();
    assert_eq!(reply, [0x85, 0x00, 0x10, 0x00, 0x15]);
}

/// Loses a byte each way, so that a request is repeated, which must not move the state twice.
fn check_unit(flags: &str) {
    let scratch = Scratch::new();
    scratch.run(&format!("lns synth {flags} --board hx8k-breakout -o out")).ok();
    scratch.lint(&format!("out/{TOP}.v"));
    let program = scratch.verilate("pty_board.cpp", TOP, &format!("out/{TOP}.v"));
    let board = VirtualBoard::start(&scratch, &program, 100);
    assert!(board.led);
    let report =
        scratch.run(&format!("lns sim {flags} --port {} --cycles 200 --json", board.port)).json(0);
    assert!(
        report["operations"].as_u64().unwrap() > 50 && report["repeats"].as_u64().unwrap() >= 2
    );
    scratch
        .run(&format!("lns sim {} --port {}", flags.replace("--f 2", "--f 1"), board.port))
        .faults();
}

#[test]
fn a_kernel_with_state_is_checked_on_a_board() {
    check_unit(
        "--format signed --f 2 --expr 'in x: s6/0; n: s12/0 = prev(n) + x; out total: s20/0 = sum(n); out third = x/3'",
    );
}

#[test]
#[ignore = "slow"]
fn so_are_a_dot_unit_and_a_converter() {
    check_unit("--format signed --f 2 --unit dot --lanes 2 --max-terms 64");
    check_unit("--f 2 --unit from-fixed --fixed s8/4");
}

/// The rows are ten of scikit-learn's digits, the UCI data of Alpaydin and Kaynak, and show 0 to 9.
#[test]
#[ignore = "slow"]
fn a_whole_network_classifies_real_images_on_a_board() {
    let [kernel, images] = ["examples/kernels/digits.lns", "testbench/data/digits.csv"]
        .map(|path| word(in_project(path)));
    let (scratch, design) =
        (Scratch::new(), format!("--format signed --f 6 --width 12 --expr-file {kernel}"));
    let labels = scratch.run(&format!("lns eval {design} --data {images} --json")).json(0);
    assert!((0..10).all(|digit| labels["outputs"]["label"]["bits"][digit] == digit), "{labels}");
    scratch.run(&format!("lns synth {design} --interval 2600 --board hx8k-breakout -o out")).ok();
    let program = scratch.verilate("pty_board.cpp", TOP, &format!("out/{TOP}.v"));
    let board = VirtualBoard::start(&scratch, &program, 0);
    assert!(board.led);
    let line =
        format!("lns sim {design} --interval 2600 --port {} --data {images} --json", board.port);
    assert_eq!(scratch.run(&line).json(0)["operations"], 10);
}

#[test]
#[ignore = "slow"]
fn the_ulx3s_gets_a_bitstream() {
    build(&Scratch::new(), "ulx3s-85f", 25.0, b"LFE5U-85F");
}

#[test]
fn the_arty_gets_a_netlist_and_its_pins() {
    let scratch = Scratch::new();
    let report =
        scratch.run("lns synth --f 4 --name mine --board arty-a7 -o 'new/a b' --json").json(0);
    assert_has(&scratch.read("new/a b/mine_board.edif"), "(design mine_board");
    assert_has(&scratch.read("new/a b/mine_board.xdc"), "create_clock");
    scratch.lint("'new/a b/mine_board.v'");

    // The printed command loads a bitstream only if it meets timing, and never an earlier one.
    let vivado = word(in_project("testbench/drivers/vivado.tcl"));
    scratch.write_tool("openFPGALoader", "test -f \"$3\" && echo loaded");
    for (slacks, is_loaded) in
        [("1.2 0.1", true), ("-0.3 0.1", false), ("1.2 -0.1", false), ("'' 0", false)]
    {
        scratch.write_tool("vivado", &format!("tclsh {vivado} \"$4\" {slacks}"));
        let ran = Ran::of(scratch.with_tools("sh -c").arg(report["load"].as_str().unwrap()));
        assert_eq!(ran.stdout == "loaded\n", is_loaded, "{}", ran.stderr);
        assert_eq!(scratch.path("new/a b/mine_board.bit").exists(), is_loaded);
        assert_eq!(ran.stderr.contains("no bitstream was written"), !is_loaded);
    }
}

#[test]
fn a_silent_port_times_out() {
    let (_board, host) = TTYPort::pair().unwrap();
    assert_has(&lns(&format!("sim --f 10 --port {}", host.name().unwrap())).refuses(), "timed out");
}
