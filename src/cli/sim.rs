//! `lns sim`.

use super::Verdict;
use super::arguments::LayoutFlags;
use super::flags::UnitFlags;
use super::output::{print, print_json, refuse, remark};
use lns_alu::{Error, Result, Simulation, SimulationReport, Vectors};
use serialport::{ClearBuffer, SerialPort};
use std::path::PathBuf;
use std::time::Duration;

/// Check the Verilog against the golden model under Verilator, cycle by cycle
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  lns sim --f 10
  lns sim --f 10 --rtl lns_alu.v --vectors mine.txt --trace wave.vcd
  lns sim --rtl hmm.v --data symbols.csv
  lns sim --f 10 --port /dev/ttyUSB1")]
pub(super) struct Command {
    /// Check this file in place of fresh output; with no design flags, as its header describes it
    #[arg(long, value_name = "FILE")]
    rtl: Option<PathBuf>,
    /// First run these lines of `op x y [result]` in hex
    #[arg(long, value_name = "FILE")]
    vectors: Option<PathBuf>,
    /// Play only this table or WAV file, as eval --data reads it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vectors", "cycles", "exhaustive"])]
    data: Option<PathBuf>,
    /// The seed of the random traffic
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Cycles of random traffic [default: 1000000, fewer with --lanes, or 2000 with --trace or --port]
    #[arg(long, value_name = "N")]
    cycles: Option<u64>,
    /// Sweep every difference, however many there are, and even with --trace or --port
    #[arg(long)]
    exhaustive: bool,
    /// Write a VCD waveform of a shorter run
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Check a loaded board on this serial port, in place of Verilator
    #[arg(long, value_name = "DEVICE", conflicts_with_all = ["rtl", "trace"])]
    port: Option<String>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: UnitFlags,
    #[command(flatten)]
    layout: LayoutFlags,
}

impl Command {
    pub fn run(self) -> Result<Verdict> {
        let subject = self.flags.subject(self.rtl.as_deref())?;
        let vectors =
            self.vectors.as_ref().map(|path| Vectors::read(path, &subject.unit)).transpose()?;
        self.flags.check_outputs(
            &subject.unit,
            &[&self.trace],
            &[&self.rtl, &self.vectors, &self.data],
        )?;
        let simulation = match &self.data {
            Some(path) => {
                let (rows, notes) = Vectors::of_data(&self.layout.file(path), &subject.unit)?;
                notes.iter().for_each(|note| remark(&format!("note: {note}")));
                Simulation::replay(rows)
            }
            None if self.layout.is_given() => {
                refuse!("the flags for a file's shape need a file: add --data FILE")
            }
            None => Simulation::new().vectors(vectors.unwrap_or_default()),
        };
        let simulation = simulation.seed(self.seed);
        let simulation = self.cycles.into_iter().fold(simulation, Simulation::cycles);
        let simulation = self.trace.iter().fold(simulation, Simulation::trace);
        let simulation = if self.exhaustive { simulation.exhaustive() } else { simulation };

        let report = if let Some(device) = &self.port {
            Simulation::check_board(&subject.unit)?;
            let port = open(device)?;
            simulation.run_on_board(&subject.core()?, port, device)?
        } else {
            Simulation::check_tools()?;
            simulation.run(&subject.core()?)?
        };
        report.notes.iter().for_each(|note| remark(&format!("note: {note}")));
        self.print(&report)?;
        Ok(Verdict::of(report.passed))
    }

    fn print(&self, report: &SimulationReport) -> Result<()> {
        let mut arguments: Vec<String> =
            std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
        if !arguments.iter().any(|word| word.starts_with("--seed")) {
            arguments.extend(["--seed".into(), self.seed.to_string()]);
        }
        let command = format!(
            "lns {}",
            shlex::try_join(arguments.iter().map(String::as_str)).unwrap_or_default()
        );
        if self.json {
            let mut json = serde_json::json!(report);
            json["command"] = command.into();
            return print_json(&json);
        }
        let SimulationReport { operations, differing, bounded, cycles, swept, seed, .. } = report;
        let played = match &self.data {
            Some(path) => format!("the rows of {}", path.display()),
            None => format!("swept {swept}"),
        };
        let bound = match bounded {
            0 => String::new(),
            _ => format!("{bounded} results were also held to the header's error bound\n"),
        };
        print(&match (&report.mismatch, report.repeats) {
            (Some(mismatch), _) => format!("{mismatch}\nto repeat: {command}\n"),
            (None, Some(repeats)) => format!(
                "pass: the board matches the model on {operations} operations ({repeats} sent again, seed {seed})\n"
            ),
            (None, None) if *differing > 0 => format!(
                "pass: {operations} operations in {cycles} cycles are within the error bound ({played}; seed {seed})\n\
                 note: the file has another fitted table, so {differing} results are not this release's model's\n{bound}"
            ),
            (None, None) => format!(
                "pass: {operations} operations in {cycles} cycles match the model ({played}; seed {seed})\n{bound}"
            ),
        })
    }
}

fn open(device: &str) -> Result<Box<dyn SerialPort>> {
    let open = || {
        let port = serialport::new(device, Simulation::BOARD_BAUD)
            .timeout(Duration::from_millis(100))
            .open()?;
        port.clear(ClearBuffer::Input).map(|()| port)
    };
    open().map_err(|error| {
        Error::Input(format!(
            "cannot open the serial port {device} ({error}): check that the board is plugged in, and that you \
             may use the port"
        ))
    })
}
