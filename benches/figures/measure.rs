//! Runs one command, and takes its time and memory.

use crate::Result;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use wait4::Wait4;

pub const LNS: &str = env!("CARGO_BIN_EXE_lns");

pub struct Measured {
    pub succeeded: bool,
    pub stdout: String,
    pub stderr: String,
    pub seconds: f64,
    pub megabytes: f64,
}

impl Measured {
    pub fn checked(self) -> Result<Self> {
        if self.succeeded { Ok(self) } else { Err(self.stderr.into()) }
    }

    pub fn json(self) -> Result<serde_json::Value> {
        Ok(serde_json::from_str(&self.checked()?.stdout)?)
    }

    pub fn time_and_memory(&self) -> String {
        let decimals = if self.seconds < 1.0 { 3 } else { 1 };
        format!("{:.decimals$} s, {:.0} MB", self.seconds, self.megabytes)
    }
}

/// The path as one word of a command line.
pub fn word(path: impl AsRef<Path>) -> Result<String> {
    Ok(shlex::try_quote(&path.as_ref().to_string_lossy())?.into_owned())
}

/// `line` is split as a shell would.
pub fn run(line: &str) -> Result<Measured> {
    eprintln!("{line}");
    let words = shlex::split(line).ok_or("a quote is not closed")?;
    let program = if words[0] == "lns" { LNS } else { &words[0] };
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let start = Instant::now();
    let usage = Command::new(program)
        .args(&words[1..])
        .stdout(stdout.try_clone()?)
        .stderr(stderr.try_clone()?)
        .spawn()?
        .wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    let text = |mut file: std::fs::File| {
        let mut text = String::new();
        file.rewind().and_then(|()| file.read_to_string(&mut text)).map(|_| text)
    };
    Ok(Measured {
        succeeded: usage.status.success(),
        stdout: text(stdout)?,
        stderr: text(stderr)?,
        seconds,
        megabytes: usage.rusage.maxrss as f64 / 1e6,
    })
}

/// The median of five runs.
pub fn typical(line: &str) -> Result<Measured> {
    let mut runs = (0..5).map(|_| run(line)?.checked()).collect::<Result<Vec<_>>>()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(runs.swap_remove(2))
}
