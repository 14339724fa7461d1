//! Dot units in other number formats. Each is an LNS unit with its lanes replaced, so the tree, the
//! accumulator, the flags and the latency are the same.

use crate::measure::run;
use crate::rival_words::Words;
use crate::{Result, Table, plots, row};
use lns_alu::{Core, Figures, Flags, StoredVerilog, Synthesis, Target};
use std::path::Path;

const LANES: usize = 16;
const SOURCES: [&str; 3] = [
    include_str!("../rivals/delay.v"),
    include_str!("../rivals/float_lane.v"),
    include_str!("../rivals/integer_lane.v"),
];
const BYTE: &str = "--f 3 --width 8";
const FINER_BYTE: &str = "--f 4 --width 8";

struct Entry {
    words: Words,
    /// Of the LNS unit, or of the one that is its host.
    flags: &'static str,
    window: (i64, i64),
}

const ENTRIES: [Entry; 10] = [
    Entry { words: Words::Integer(7), flags: BYTE, window: (0, 13) },
    Entry { words: Words::Integer(8), flags: BYTE, window: (0, 15) },
    Entry { words: Words::E4M3, flags: BYTE, window: (-10, 6) },
    Entry { words: Words::Lns(3), flags: BYTE, window: (-10, 6) },
    Entry { words: Words::E3M4, flags: FINER_BYTE, window: (-8, 8) },
    Entry { words: Words::Lns(4), flags: FINER_BYTE, window: (-8, 8) },
    Entry { words: Words::E4M3, flags: BYTE, window: (-18, 18) },
    Entry { words: Words::Lns(3), flags: BYTE, window: (-20, 16) },
    Entry { words: Words::BINARY16, flags: "--f 10", window: (-24, 11) },
    Entry { words: Words::Lns(10), flags: "--f 10", window: (-24, 11) },
];

pub fn compare(liberty: &Path) -> Result<Table> {
    let mut table = vec![row([
        "words",
        "window",
        "1 lane: cells",
        "16 lanes: cells",
        "block RAMs",
        "MHz",
        "sky130, µm²",
        "sky130, MHz",
        "error, normal",
        "error, heavy tails",
    ])];
    let mut points = Vec::new();
    for entry in &ENTRIES {
        let (name, (lsb, msb)) = (entry.words.name(), entry.window);
        let on_fpga =
            |lanes, seeds| match Synthesis::new().seeds(seeds).run(&entry.core(lanes, "")?) {
                Ok(Figures { cells, block_rams, mhz, .. }) => Result::Ok(
                    [cells, block_rams, mhz.unwrap_or(0.0) as u64].map(|figure| figure.to_string()),
                ),
                Err(error) if error.to_string().contains("does not fit") => {
                    Ok(["does not fit", "", ""].map(String::from))
                }
                Err(error) => Err(error.into()),
            };
        let in_cells = Synthesis::new().target(Target::Asic).liberty(liberty);
        let in_cells = in_cells.run(&entry.core(LANES, "--tune asic --latency 4")?)?;
        let (area, mhz) = in_cells.area.zip(in_cells.mhz).ok_or("install OpenSTA")?;
        let errors = entry.words.errors(&entry.settings(LANES, "")?, entry.window)?;
        let [normal, heavy] = errors.map(|error| format!("{:.3}%", 100.0 * error));
        let (window, [one_lane, ..], [cells, block_rams, rate]) =
            (format!("{lsb}..{msb}"), on_fpga(1, 1)?, on_fpga(LANES, 3)?);
        table.push(row([
            &name,
            &window,
            &one_lane,
            &cells,
            &block_rams,
            &rate,
            &format!("{area:.0}"),
            &format!("{mhz:.0}"),
            &normal,
            &heavy,
        ]));
        let is_lns = matches!(entry.words, Words::Lns(_));
        points.push(plots::DotPoint { label: format!("{name} {window}"), is_lns, area, errors });
    }
    plots::error_against_area(&points)?;
    Ok(table)
}

impl Entry {
    fn settings(&self, lanes: usize, more: &str) -> Result<Flags> {
        let (own, (lsb, msb)) = (self.flags, self.window);
        let flags = format!(
            "--format signed --unit dot --output fixed --max-terms 128 --lanes {lanes} \
             --window={lsb}..{msb} {own} {more}"
        );
        Ok(Flags::parse(flags.split_whitespace())?)
    }

    fn core(&self, lanes: usize, more: &str) -> Result<Core> {
        eprintln!("{}, {lanes} lanes {more}", self.words.name());
        let host = self.settings(lanes, more)?.unit()?.generate()?;
        if matches!(self.words, Words::Lns(_)) {
            return Ok(host);
        }
        let mut verilog = SOURCES.concat();
        for module in host.verilog().split_inclusive("endmodule\n") {
            let lane = ["lns_alu__first_lane", "lns_alu__lane"]
                .into_iter()
                .find(|name| module.contains(&format!("module {name} (")));
            verilog += &match lane {
                Some(name) => self.lane(module, stages_of(name, host.verilog())?)?,
                None => module.into(),
            };
        }
        self.check(&verilog, lanes, has_carries(host.verilog()))?;
        Ok(StoredVerilog::new(verilog).as_core(host.unit())?)
    }

    /// A lane's module, with the rival inside it.
    fn lane(&self, module: &str, stages: u32) -> Result<String> {
        let (head, _) = module.split_once("\n);\n").ok_or("a lane has no ports")?;
        let (by_carry, (lsb, msb)) = (has_carries(head), self.window);
        let clock = if stages == 0 { "1'b0" } else { "clk" };
        let body = match self.words {
            Words::Float { exponent, fraction, has_infinity } => format!(
                "float_lane #({exponent}, {fraction}, {}, {lsb}, {msb}, {stages}, {}) \
                 u ({clock}, x, y, term, is_nan, is_large, {});",
                u8::from(has_infinity),
                u8::from(by_carry),
                if by_carry { "carry" } else { "" }
            ),
            Words::Integer(bits) => format!(
                "integer_lane #({bits}, {stages}) u ({clock}, x[{top}:0], y[{top}:0], term); \
                 assign {{is_nan, is_large{}}} = 0;",
                if by_carry { ", carry" } else { "" },
                top = bits - 1
            ),
            Words::Lns(_) => return Ok(module.into()),
        };
        Ok(format!("{head}\n);\n{body}\nendmodule\n"))
    }

    /// A rival that gave wrong sums would make its figures worthless.
    fn check(&self, verilog: &str, lanes: usize, has_carries: bool) -> Result<()> {
        const BEATS: usize = 600;
        let (mut random, bits) = (fastrand::Rng::with_seed(1), self.words.bits());
        let largest = self.words.largest(self.window);
        let mut word = || {
            let scale =
                0.5f64.powi(random.i32(0..3 * bits as i32).min(random.i32(0..3 * bits as i32)));
            self.words.encode(largest * scale * (2.0 * random.f64() - 1.0))
        };
        let (mut beats, mut expected, mut sum) = (String::new(), String::new(), 0);
        for beat in 0..BEATS {
            let pairs: Vec<[u32; 2]> = (0..lanes).map(|_| [word(), word()]).collect();
            let term = |(lane, pair): (usize, &[u32; 2])| {
                self.words.term(*pair, self.window.0, has_carries && lane > 0)
            };
            sum += pairs.iter().enumerate().map(term).sum::<i64>();
            let port = |side: usize| {
                pairs.iter().rev().map(move |pair| format!("{:01$x}", pair[side], bits / 4))
            };
            let is_last = beat % 3 == 2;
            beats +=
                &format!("{}{}\n", u8::from(is_last), port(0).chain(port(1)).collect::<String>());
            if is_last {
                expected += &format!("{} 0\n", std::mem::take(&mut sum));
            }
        }
        let folder = tempfile::TempDir::new_in("target")?;
        let folder = format!("target/{}", folder.path().file_name().unwrap_or_default().display());
        let bench = include_str!("../rivals/sums.v").replace("beats.hex", &format!("{folder}/hex"));
        std::fs::write(format!("{folder}/hex"), beats)?;
        std::fs::write(format!("{folder}/all.v"), bench + verilog)?;
        let (port, result) = (lanes * bits, self.window.1 - self.window.0 + 8);
        let sizes = format!("-Psums.PORT={port} -Psums.RESULT={result} -Psums.BEATS={BEATS}");
        run(&format!("iverilog -s sums {sizes} -o {folder}/run {folder}/all.v"))?.checked()?;
        match run(&format!("vvp -n {folder}/run"))?.checked()?.stdout == expected {
            true => Ok(()),
            false => Err(format!("the {} unit gives wrong sums", self.words.name()).into()),
        }
    }
}

fn has_carries(verilog: &str) -> bool {
    verilog.lines().any(|line| line.contains("output wire") && line.ends_with(" carry"))
}

/// The registers on the way through the first instance of `module`.
fn stages_of(module: &str, verilog: &str) -> Result<u32> {
    let (before, _) = verilog.split_once(&format!("\n  {module} u_")).ok_or("a lane is unused")?;
    let number = |text: &str, label: &str| {
        text.rsplit_once(label)?.1.split_whitespace().next()?.parse::<u32>().ok()
    };
    let start = number(before, "// Stage ").ok_or("a lane has no stage")?;
    let mut declarations = before.lines().rev().take_while(|line| line.starts_with("  wire "));
    let ready = declarations.find_map(|line| number(line, "ready in stage "));
    Ok(ready.map_or(0, |ready| ready - start))
}
