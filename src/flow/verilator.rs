//! Builds the driver in sim/ around a design, and trades batches of cycles with it.

use super::compiler::compile;
use super::tool::{COMPILER, VERILATOR, Workspace};
use crate::netlist::verilog::Ports;
use crate::netlist::verilog::wrappers::{self, WRAPPER};
use crate::support::cleanup::CleanupGuard;
use crate::support::error::{Error, Result, refuse};
use crate::support::progress;
use std::io::{Read, Write};
use std::path::PathBuf;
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
    /// Set for a stream or a kernel with an interval, whose rows the driver holds until they are taken.
    pub handshake: Option<Handshake>,
}

/// Which words of a row, and of a response, hold the handshake.
#[derive(Clone, Copy)]
pub(crate) struct Handshake {
    pub reset: usize,
    pub source_valid: usize,
    /// Only a stream has one.
    pub sink_ready: Option<usize>,
    pub source_ready: usize,
    pub interval: u32,
}

pub(crate) struct Simulator {
    workspace: Workspace,
    traced: bool,
    pub stimulus_words: usize,
    pub response_words: usize,
}

impl Simulator {
    pub fn check_tools() -> Result<()> {
        VERILATOR.check().and(COMPILER.check())
    }

    pub fn build(subject: &Subject) -> Result<Self> {
        let _spinner = progress::spinner("building with Verilator");
        let stimulus_words = wrappers::words(subject.inputs);
        let response_words = wrappers::words(subject.outputs);
        let simulator = Self {
            workspace: Workspace::new()?,
            traced: subject.traced,
            stimulus_words,
            response_words,
        };
        simulator.verilate(subject)?;
        let mut settings =
            vec![("STIMULUS_WORDS", stimulus_words), ("RESPONSE_WORDS", response_words)];
        if let Some(Handshake { reset, source_valid, sink_ready, source_ready, interval }) =
            subject.handshake
        {
            settings.extend([
                ("RESET", reset),
                ("SOURCE_VALID", source_valid),
                ("INTERVAL", interval as usize),
                ("SOURCE_READY", source_ready),
            ]);
            settings.extend(sink_ready.map(|word| ("SINK_READY", word)));
        }
        let settings: String =
            settings.iter().map(|(name, value)| format!("#define LNS_{name} {value}\n")).collect();
        compile(&simulator.workspace, &(settings + DRIVER), "driver", subject.traced)?;
        Ok(simulator)
    }

    fn verilate(&self, subject: &Subject) -> Result<()> {
        let work = &self.workspace;
        work.write("design.v", subject.verilog)?;
        work.write(
            "harness.v",
            wrappers::harness(subject.top, subject.inputs, subject.outputs, subject.clocked),
        )?;
        // Verilator 5.006 gets some bits wrong as it merges trees of one-bit gates.
        // With constants substituted, 5.006 drops the bits beside a wide `!=` that is always true.
        let options = "--cc --prefix Vtop --Mdir . -O3 --x-assign unique --x-initial unique -Wno-fatal --no-timing \
                       -fno-const-bit-op-tree -fno-subst-const --output-split-cfuncs 2000 harness.v design.v --top-module";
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

    pub fn start(&self, seed: u64) -> Result<Run> {
        let driver = self.workspace.path("driver");
        let mut command = Command::new(&driver);
        command.arg((1 + seed % 0x7fff_fffe).to_string()).args(self.traced.then_some("trace.vcd"));
        let child = command
            .current_dir(self.workspace.folder())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(Error::file("run", &driver))?;
        Ok(Run {
            _cleanup: CleanupGuard::process(child.id()),
            child,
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

/// A running driver. Each `send` must be followed by one `receive` before the next.
pub(crate) struct Run {
    child: Child,
    _cleanup: CleanupGuard,
    stimulus_words: usize,
    response_words: usize,
    bytes: Vec<u8>,
}

impl Run {
    pub fn send(&mut self, rows: &[u32]) -> Result<()> {
        self.bytes.clear();
        self.bytes.extend(((rows.len() / self.stimulus_words) as u32).to_ne_bytes());
        self.bytes.resize(4 + 4 * rows.len(), 0);
        let places = self.bytes[4..].as_chunks_mut().0.iter_mut();
        places.zip(rows).for_each(|(place, word)| *place = word.to_ne_bytes());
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
