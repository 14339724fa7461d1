//! Runs `lns` and the outside tools in scratch folders.

use fastrand::Rng;
use lns_alu::{
    Assumptions, Base, BigRational, Column, Design, DesignBuilder, Flags, Format, Kernel,
    KernelRun, Model, Program, Rounding, Value,
};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const LNS: &str = env!("CARGO_BIN_EXE_lns");
pub const FORMATS: [Format; 3] = [Format::Level2, Format::Signed, Format::Xlns];
pub const ROUNDINGS: [Rounding; 3] = [Rounding::Truncate, Rounding::Nearest, Rounding::Faithful];
pub const TUNES: [&str; 4] = ["ice40", "ecp5", "xc7", "asic"];

/// A path in the checkout.
pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn project_file(path: &str) -> String {
    std::fs::read_to_string(in_project(path)).unwrap()
}

/// The path as one word of a command line.
pub fn word(path: impl AsRef<Path>) -> String {
    shlex::try_quote(path.as_ref().to_str().unwrap()).unwrap().into_owned()
}

/// The rows of a file in testbench/data.
pub fn data_rows(name: &str) -> Vec<Vec<String>> {
    let text = project_file(&format!("testbench/data/{name}"));
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split(',').map(String::from).collect()).collect()
}

#[must_use]
pub struct Ran {
    command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.stdin(Stdio::null()).output().unwrap_or_else(|error| {
            panic!("cannot run {command:?} ({error}): testbench/run installs the tools")
        });
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            command: format!("{command:?}"),
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        let Self { command, stdout, stderr, .. } = &self;
        assert_eq!(self.status, Some(status), "{command}\n{stdout:.4000}\n{stderr:.4000}");
        self
    }

    /// Stdout, after success.
    #[track_caller]
    pub fn ok(self) -> String {
        self.exits(0).stdout
    }

    /// Stdout, after a check found a fault.
    #[track_caller]
    pub fn faults(self) -> String {
        self.exits(1).stdout
    }

    /// Stderr, after bad input.
    #[track_caller]
    pub fn refuses(self) -> String {
        assert_eq!(self.stdout, "", "{}", self.command);
        self.exits(2).stderr
    }

    #[track_caller]
    pub fn json(self, status: i32) -> serde_json::Value {
        serde_json::from_str(&self.exits(status).stdout).unwrap()
    }
}

/// A folder that commands run in. They are given as a shell would split them.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let mut command = Command::new(if words[0] == "lns" { LNS } else { &words[0] });
        command.args(&words[1..]).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    /// Makes `name` a shell script, in the folder `tools`.
    pub fn write_tool(&self, name: &str, script: &str) {
        std::fs::create_dir_all(self.path("tools")).unwrap();
        self.write("script", format!("#!/bin/sh\n{script}\n"));
        // A file that this process had open for writing may be busy when it is run.
        self.run(&format!("install script tools/{name}")).ok();
    }

    /// The command, with the scripts from [`Self::write_tool`] in place of the real tools.
    pub fn with_tools(&self, line: &str) -> Command {
        let mut command = self.command(line);
        command.env("PATH", path_with(&self.path("tools")));
        command
    }

    /// Writes design.v, with each `from` in it changed to `to`.
    pub fn plant(&self, flags: &str, changes: &[(&str, &str)]) {
        let fresh = self.run(&format!("lns gen {flags}")).ok();
        let change = |text: String, (from, to): &(&str, &str)| planted(&text, from, to);
        self.write("design.v", changes.iter().fold(fresh, change));
    }

    #[track_caller]
    pub fn lint(&self, arguments: &str) {
        let line = format!("verilator --lint-only -Wall -Wno-DECLFILENAME {arguments}");
        assert_eq!(self.run(&line).exits(0).stderr, "");
    }

    /// Runs `files` under Icarus Verilog.
    pub fn icarus(&self, files: &str) -> Ran {
        self.run(&format!("iverilog -g2005 -o icarus.vvp {files}")).ok();
        self.run("vvp -n icarus.vvp")
    }

    /// Builds `sources` with a C++ file in testbench/drivers, and gives the program's path.
    pub fn verilate(&self, driver: &str, top: &str, sources: &str) -> String {
        self.write("driver.cpp", project_file(&format!("testbench/drivers/{driver}")));
        self.run(&format!(
            "verilator --cc --exe --build --prefix Vtop --no-timing -Wno-fatal \
             -MAKEFLAGS 'OPT_FAST=-O1 OPT_GLOBAL=-O0' --top-module {top} {sources} driver.cpp"
        ))
        .ok();
        word(self.path("obj_dir/Vtop"))
    }

    /// Lints the design, runs its own testbench under Icarus, which sees any X, and co-simulates
    /// it under Verilator. Gives what was swept.
    pub fn check(&self, flags: &str) -> String {
        self.run(&format!("lns gen {flags} -o design.v --testbench bench.v")).ok();
        self.lint("design.v");
        assert_has(&self.icarus("design.v bench.v").ok(), "PASS");
        let report =
            self.run(&format!("lns sim {flags} --rtl design.v --cycles 50000 --json")).json(0);
        assert!(report["operations"].as_u64().unwrap() > 30_000, "{flags}");
        report["swept"].as_str().unwrap().into()
    }
}

/// Runs `lns` where it writes no files.
pub fn lns(arguments: &str) -> Ran {
    Scratch::new().run(&format!("lns {arguments}"))
}

pub fn manifest(flags: &str) -> serde_json::Value {
    lns(&format!("gen {flags} -o design.v --manifest -")).json(0)
}

#[track_caller]
pub fn planted(text: &str, from: &str, to: &str) -> String {
    assert_has(text, from);
    text.replace(from, to)
}

/// The Verilog with one bit of its first ROM's word 17 flipped.
pub fn with_wrong_rom_bit(verilog: &str) -> String {
    let entry = verilog.find("17] = ").unwrap();
    let last = entry + verilog[entry..].find(';').unwrap() - 1;
    let digit = u8::from_str_radix(&verilog[last..=last], 16).unwrap() ^ 1;
    format!("{}{digit:x}{}", &verilog[..last], &verilog[last + 1..])
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text:.4000}");
}

pub fn ratio(top: i64, bottom: i64) -> BigRational {
    BigRational::new(top.into(), bottom.into())
}

/// F, or P/Q.
pub fn base(text: &str) -> Base {
    text.parse().map_or_else(|_| text.parse(), Base::root_of_two).unwrap()
}

pub fn base_flag(base: Base) -> String {
    match base.ratio() {
        Some(_) => format!("--base {base}"),
        None => format!("--f {}", base.precision()),
    }
}

/// A root of two or a fraction, with a precision up to `most`.
pub fn random_base(random: &mut Rng, most: u32) -> Base {
    let f = random.u32(1..=most);
    let q = random.u64(2..=1 << f);
    let p = q + if random.bool() { 1 } else { random.u64(1..q) };
    if random.bool() { Base::root_of_two(f) } else { Base::rational(p, q) }.unwrap()
}

pub fn design(base_text: &str, format: Format) -> DesignBuilder {
    Design::builder(base(base_text)).format(format)
}

pub fn model(design: DesignBuilder) -> Model {
    Model::new(&design.build().unwrap()).unwrap()
}

/// The word for ±b^log, which must be in range.
pub fn finite(model: &Model, negative: bool, log: i64) -> u32 {
    let outcome = model.clip(Value::Finite { negative, log });
    assert_eq!(outcome.flag, None);
    outcome.word
}

pub fn log_of(model: &Model, word: u32) -> i64 {
    let Value::Finite { log, .. } = model.decode(word) else { panic!("{word:#x} has no log") };
    log
}

/// `PATH`, with `folder` first.
pub fn path_with(folder: &Path) -> std::ffi::OsString {
    let rest = std::env::var_os("PATH").unwrap();
    std::env::join_paths([folder.to_owned()].into_iter().chain(std::env::split_paths(&rest)))
        .unwrap()
}

/// A program of the slow suite's environment, as one word of a command line.
pub fn current_tool(name: &str) -> String {
    word(in_project("target/venv-slow/bin").join(name))
}

/// A program in x, y and z. `exp` and `log` need a root of two.
pub fn random_expression(random: &mut Rng, depth: u32, has_functions: bool) -> String {
    if depth == 0 || random.u8(..8) == 0 {
        return random.choice(["x", "y", "z", "x", "y", "0.3", "1", "7"]).unwrap().into();
    }
    let [a, b] = [(); 2].map(|()| random_expression(random, depth - 1, has_functions));
    match random.u8(..if has_functions { 16 } else { 14 }) {
        0..=1 => format!("({a} + {b})"),
        2..=4 => format!("({a} - {b})"),
        5..=6 => format!("({a} * {b})"),
        7 => format!("({a} / {b})"),
        8 => format!("({a} / (1 + {b}^2))"),
        9 => format!("sqrt(abs({a}))"),
        10 => format!("({a}^{})", random.choice(["2", "3", "-1", "1.5", "(1/3)", "-0.3"]).unwrap()),
        11 => format!("{}({a}, {b})", random.choice(["min", "max"]).unwrap()),
        12 => format!("sqrt({a})"),
        13 => format!("abs({a})"),
        14 => format!("{}({a})", random.choice(["exp", "exp2"]).unwrap()),
        _ => format!("{}({a})", random.choice(["log", "log2"]).unwrap()),
    }
}

/// Runs a kernel on rows of codes, one for each input.
pub fn run_codes(design: &Design, program: &Program, rows: &[Vec<i64>]) -> KernelRun {
    let mut kernel = Kernel::new(design, program, &Assumptions::for_design(design)).unwrap();
    let column = |input: usize| Vec::from_iter(rows.iter().map(|row| row[input]));
    let columns = Vec::from_iter((0..program.variables().len()).map(column));
    let columns = Vec::from_iter(columns.iter().map(|codes| Column::Integers(codes)));
    kernel.run(&kernel.samples(&columns, None).unwrap()).unwrap()
}

/// The design that these flags give.
pub fn design_of(flags: &str) -> Design {
    Flags::parse(flags.split(' ')).unwrap().design().unwrap()
}
