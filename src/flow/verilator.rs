//! Builds the driver in sim/ around a design, and trades batches of cycles with it.

use super::tool::{COMPILER, VERILATOR, Workspace};
use crate::error::{Error, Result, refuse};
use crate::netlist::verilog::Ports;
use crate::netlist::verilog::wrappers::{self, WRAPPER};
use crate::progress;
use rayon::prelude::*;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

const DRIVER: &str = include_str!("../../sim/driver.cpp");

/// A module to simulate.
pub(crate) struct Subject<'a> {
    pub verilog: &'a str,
    pub top: &'a str,
    pub inputs: &'a Ports,
    pub outputs: &'a Ports,
    pub clocked: bool,
    pub traced: bool,
}

pub(crate) struct Simulator {
    workspace: Workspace,
    traced: bool,
    pub stimulus_words: usize,
    pub response_words: usize,
}

impl Simulator {
    pub fn check_tools() -> Result<()> {
        VERILATOR.find().and(COMPILER.find()).map(drop)
    }

    pub fn build(subject: &Subject) -> Result<Self> {
        let _spinner = progress::spinner("building with Verilator");
        let (stimulus_words, response_words) =
            (wrappers::words(subject.inputs), wrappers::words(subject.outputs));
        let simulator = Self {
            workspace: Workspace::new()?,
            traced: subject.traced,
            stimulus_words,
            response_words,
        };
        simulator.verilate(subject)?;
        simulator.compile()?;
        Ok(simulator)
    }

    fn verilate(&self, subject: &Subject) -> Result<()> {
        let work = &self.workspace;
        work.write("design.v", subject.verilog)?;
        work.write(
            "harness.v",
            wrappers::harness(subject.top, subject.inputs, subject.outputs, subject.clocked),
        )?;
        let options = "--cc --prefix Vtop --Mdir . -O3 --x-assign unique --x-initial unique -Wno-fatal --no-timing \
                       --output-split-cfuncs 2000 harness.v design.v --top-module";
        let mut arguments: Vec<&str> = options.split_whitespace().chain([WRAPPER]).collect();
        arguments.extend(subject.traced.then_some("--trace"));
        let run = work.run(VERILATOR, &arguments)?;
        let misfit = run.log.lines().find(|line| {
            line.contains(" harness.v:")
                && ["%Error", "%Warning-WIDTH", "%Warning-PINMISSING"]
                    .iter()
                    .any(|kind| line.starts_with(kind))
        });
        if let Some(line) = misfit {
            refuse!(
                "the Verilog has no module `{}` with this design's ports: give the flags that made it\n  {line}",
                subject.top
            );
        }
        run.checked().map(drop)
    }

    /// Calls the compiler itself: Verilator's makefile refuses paths with spaces, and rebuilds its
    /// runtime for every design.
    fn compile(&self) -> Result<()> {
        let work = &self.workspace;
        let root = work.run(VERILATOR, &["--getenv", "VERILATOR_ROOT"])?.checked()?;
        let include = Path::new(root.trim()).join("include");
        let mut sources: Vec<String> = std::fs::read_dir(work.folder())
            .map_err(Error::file("list", work.folder()))?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .filter(|name| name.ends_with(".cpp"))
            .collect();
        sources.sort();
        let (slow, fast): (Vec<String>, Vec<String>) =
            sources.into_iter().partition(|name| name.ends_with("__Slow.cpp"));
        let including = |names: &[String]| {
            names.iter().map(|name| format!("#include \"{name}\"\n")).collect::<String>()
        };
        let mut runtime = vec!["verilated.cpp".to_owned(), "verilated_threads.cpp".to_owned()];
        runtime.extend(self.traced.then(|| "verilated_vcd_c.cpp".to_owned()));
        work.write("fast.cpp", including(&fast) + DRIVER)?;
        work.write("slow.cpp", including(&slow))?;
        work.write("runtime.cpp", including(&runtime))?;

        let cached = self.cached_runtime()?;
        let is_cached =
            cached.as_ref().is_some_and(|path| std::fs::copy(path, work.path("runtime.o")).is_ok());
        let units = [("runtime", "-O1"), ("fast", "-O1"), ("slow", "-O0")];
        units[usize::from(is_cached)..].par_iter().try_for_each(|(unit, level)| {
            let arguments = [
                "-std=gnu++17".into(),
                "-w".into(),
                level.to_string(),
                format!("-DVM_TRACE={}", u8::from(self.traced)),
                format!("-DLNS_STIMULUS_WORDS={}", self.stimulus_words),
                format!("-DLNS_RESPONSE_WORDS={}", self.response_words),
                format!("-I{}", include.display()),
                format!("-I{}", include.join("vltstd").display()),
                "-c".into(),
                format!("{unit}.cpp"),
            ];
            work.run(COMPILER, &arguments)?.checked().map(drop)
        })?;
        work.run(COMPILER, &["fast.o", "slow.o", "runtime.o", "-pthread", "-o", "driver"])?
            .checked()?;
        if let Some(path) = cached.filter(|_| !is_cached) {
            // The cache only saves time, so failing to fill it is no fault.
            let _ = store(&work.read("runtime.o")?, &path);
        }
        Ok(())
    }

    /// Where the runtime for these versions of Verilator and the compiler is kept.
    fn cached_runtime(&self) -> Result<Option<PathBuf>> {
        let mut key =
            format!("{} {} {}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH, self.traced);
        for tool in [VERILATOR, COMPILER] {
            key += &self.workspace.run(tool, &["--version"])?.checked()?;
        }
        let variable =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let cache = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
        Ok(cache.map(|cache| {
            cache
                .join("lns-alu")
                .join(format!("verilated-{}.o", &super::sha256(key.as_bytes())[..16]))
        }))
    }

    /// Starts a run. A `patience` above 0 makes the driver hold each row until a stream takes it.
    pub fn start(&self, seed: u64, patience: u32) -> Result<Run> {
        let driver = self.workspace.path("driver");
        let mut command = Command::new(&driver);
        command
            .args([(1 + seed % 0x7fff_fffe).to_string(), patience.to_string()])
            .args(self.traced.then_some("trace.vcd"));
        let child = command
            .current_dir(self.workspace.folder())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        Ok(Run {
            child: child.map_err(Error::file("run", &driver))?,
            stimulus_words: self.stimulus_words,
            response_words: self.response_words,
            bytes: Vec::new(),
        })
    }

    /// Where a traced run leaves its waveform.
    pub fn trace_path(&self) -> PathBuf {
        self.workspace.path("trace.vcd")
    }
}

fn store(bytes: &[u8], path: &Path) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.persist(path).map(drop).map_err(Into::into)
}

/// A running driver. Each `send` must be followed by one `receive` before the next.
pub(crate) struct Run {
    child: Child,
    stimulus_words: usize,
    response_words: usize,
    bytes: Vec<u8>,
}

impl Run {
    pub fn send(&mut self, rows: &[u32]) -> Result<()> {
        self.bytes.clear();
        self.bytes.extend(((rows.len() / self.stimulus_words) as u32).to_ne_bytes());
        self.bytes.extend(rows.iter().flat_map(|word| word.to_ne_bytes()));
        self.child.stdin.as_mut().expect("stdin is piped").write_all(&self.bytes).map_err(stopped)
    }

    pub fn receive(&mut self) -> Result<Vec<u32>> {
        let stdout = self.child.stdout.as_mut().expect("stdout is piped");
        let mut count = [0; 4];
        stdout.read_exact(&mut count).map_err(stopped)?;
        self.bytes.resize(u32::from_ne_bytes(count) as usize * self.response_words * 4, 0);
        stdout.read_exact(&mut self.bytes).map_err(stopped)?;
        Ok(self.bytes.as_chunks().0.iter().map(|word| u32::from_ne_bytes(*word)).collect())
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn stopped(error: std::io::Error) -> Error {
    Error::Tool(format!(
        "the simulation stopped early ({error}): look for a $finish or a combinational loop in the Verilog"
    ))
}
