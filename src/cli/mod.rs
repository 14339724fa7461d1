//! The `lns` command: it parses, calls the library and prints, with a file for each subcommand. It
//! uses only the public API, under the crate's own name, and the tests compile it from outside.

mod arguments;
mod convert;
mod dot;
mod eval;
mod eval_data;
mod fit;
mod flags;
mod generate;
mod import;
mod output;
mod prove;
mod run_files;
mod sim;
mod subject;
mod synth;
mod table;
mod terminal;
mod tol;

use clap::{CommandFactory, Parser, Subcommand};
use lns_alu::Result;
use std::process::ExitCode;

/// Pipelined Verilog for logarithmic number system (LNS) arithmetic
#[derive(Parser, Debug)]
#[command(
    name = "lns",
    version,
    max_term_width = 100,
    after_help = "Examples:
  lns gen --f 10 > lns_alu.v
  lns sim --format signed --f 10
  lns synth --f 10 --target ice40
  lns tol 'x*x/2 + x + 1'
  lns fit 'x - x^3/6' --range x=-1..1 --absolute 1e-3

Exit status: 0 done, 1 a check found a fault, 2 bad input or a missing tool."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand, Debug)]
enum Command {
    Gen(generate::Command),
    Sim(sim::Command),
    Synth(synth::Command),
    Prove(prove::Command),
    Eval(eval::Command),
    Dot(dot::Command),
    Tol(tol::Command),
    Fit(fit::Command),
    Import(import::Command),
    Table(table::Command),
    Convert(convert::Command),
    /// Print a shell's completion script
    #[command(after_help = "Examples:\n  source <(lns completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// How a command that ran to its end came out.
enum Verdict {
    Done,
    Fault,
}

impl Verdict {
    fn of(passed: bool) -> Self {
        if passed { Self::Done } else { Self::Fault }
    }
}

/// Runs the `lns` command on the process's arguments.
pub fn run() -> ExitCode {
    run_with(std::env::args_os()).into()
}

/// Runs the `lns` command on `arguments`, of which the first is its name, and gives its exit status.
/// It is for a process that does nothing else: it takes over Ctrl-C, and exits on a usage error.
pub fn run_with(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    terminal::attach();
    let outcome = match Arguments::parse_from(arguments).command {
        Command::Gen(command) => command.run(),
        Command::Sim(command) => command.run(),
        Command::Synth(command) => command.run(),
        Command::Prove(command) => command.run(),
        Command::Eval(command) => command.run(),
        Command::Dot(command) => command.run(),
        Command::Tol(command) => command.run(),
        Command::Fit(command) => command.run(),
        Command::Import(command) => command.run(),
        Command::Table(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(Verdict::Done) => 0,
        Ok(Verdict::Fault) => 1,
        Err(error) => {
            output::remark(&format!("error: {error}"));
            2
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lns", &mut script);
    output::stream(|out| out.write_all(&script)).map(|()| Verdict::Done)
}
