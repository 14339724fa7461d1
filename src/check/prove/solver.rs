//! The questions that go to Yosys's SAT solver, about the modules in hdl/.

use super::GaussUnit;
use super::structure::Netlist;
use crate::check::Vector;
use crate::design::{Format, Rounding};
use crate::error::{Error, Result};
use crate::flow::tool::{Workspace, YOSYS};
use crate::hardware::Core;
use serde::Deserialize;
use std::collections::HashMap;
use std::time::Duration;

const SOURCES: [(&str, &str); 4] = [
    ("spec.v", include_str!("../../../hdl/lns_spec.v")),
    ("alu.v", include_str!("../../../hdl/lns_proof_alu.v")),
    ("zero.v", include_str!("../../../hdl/lns_proof_zero.v")),
    ("rom.techmap", include_str!("../../../hdl/lns_proof_rom.techmap")),
];

/// The names that the proof gives to the user's modules.
pub(super) const ALU: &str = "lns_proof_dut";
pub(super) const UNIT: &str = "lns_proof_gauss";

/// The value of each shown signal on each step of a counterexample.
type Trace = HashMap<String, Vec<u64>>;

/// What stands in for the Gaussian unit when a counterexample is sought.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum UnitModel {
    Unknown,
    Real,
}

pub(super) struct Solver<'a> {
    work: Workspace,
    core: &'a Core,
    unit: Option<&'a GaussUnit<'a>>,
    time_limit: Duration,
}

impl<'a> Solver<'a> {
    pub fn new(
        core: &'a Core,
        unit: Option<&'a GaussUnit>,
        verilog: &str,
        time_limit: Duration,
    ) -> Result<Self> {
        let work = Workspace::new()?;
        SOURCES
            .into_iter()
            .chain([("design.v", verilog)])
            .try_for_each(|(name, text)| work.write(name, text))?;
        Ok(Self { work, core, unit, time_limit })
    }

    /// Flattens the design into at most the two modules [`ALU`] and [`UNIT`], or says why it cannot.
    pub fn elaborate(&self) -> Result<std::result::Result<Netlist, String>> {
        let (keep, rename) = self.unit.map_or_else(Default::default, |unit| {
            let name = &unit.name;
            (
                format!("setattr -mod -set keep_hierarchy 1 {name};"),
                format!("rename {name} {UNIT}; chtype -map {name} {UNIT};"),
            )
        });
        let top = self.core.design().name();
        let script = format!(
            "read_verilog design.v; hierarchy -check -top {top}; proc -norom; {keep} flatten; hierarchy -top {top}; \
             check -assert; memory_collect; opt_clean; rename -top {ALU}; {rename} \
             setattr -mod -unset keep_hierarchy -unset top; write_json design.json; write_rtlil design.il"
        );
        let run = self.yosys(&script)?;
        Ok(if run.succeeded {
            Ok(self.work.read_json("design.json")?)
        } else {
            Err(format!("Yosys objects:\n{}", run.complaint()))
        })
    }

    /// Whether all but the unit meets the specification, from any state.
    pub fn rest_is_right(&self) -> Result<bool> {
        Ok(self.refute_alu(0, UnitModel::Unknown)?.is_none())
    }

    /// Cycles that break the specification `history` cycles after a reset, if there are any.
    pub fn faulty_sequence(&self, history: u32, model: UnitModel) -> Result<Option<Vec<Vector>>> {
        let vectors = |trace: Trace| {
            let cycle = |step: usize| Vector {
                reset: trace["rst"][step] == 1,
                valid: trace["in_valid"][step] == 1,
                operands: ["op", "x", "y"].map(|name| trace[name][step] as u32).into(),
                stated: None,
            };
            (0..trace["rst"].len()).map(cycle).collect()
        };
        Ok(self.refute_alu(history, model)?.map(vectors))
    }

    fn refute_alu(&self, history: u32, model: UnitModel) -> Result<Option<Trace>> {
        let design = self.core.design();
        let (difference_bits, correction_bits) = self.widths();
        let integer = |value: i64| format!("36'h{:x}", value & ((1 << 36) - 1));
        let format = [Format::Level2, Format::Signed, Format::Xlns]
            .iter()
            .position(|&format| format == design.format());
        let timing = self.unit.map_or((0, 0), |unit| (unit.timing.entry, unit.timing.latency));
        let parameters = [
            ("W", design.width().to_string()),
            ("FORMAT", format.expect("each format is listed").to_string()),
            ("MIN", integer(design.min())),
            ("MAX", integer(design.max())),
            ("OPS", design.ops().iter().map(|op| 1 << op.code()).sum::<u32>().to_string()),
            ("TRUNCATE", u8::from(design.rounding() == Rounding::Truncate).to_string()),
            ("D", difference_bits.to_string()),
            ("C", correction_bits.to_string()),
            ("LATENCY", self.core.latency().to_string()),
            ("ENTRY", timing.0.to_string()),
            ("UNIT_LATENCY", timing.1.to_string()),
            ("HISTORY", history.to_string()),
            ("REAL_UNIT", u8::from(model == UnitModel::Real).to_string()),
        ];
        let cut = match self.unit {
            Some(_) => format!(
                "cd {ALU}; rename -hide t:{UNIT}; rename -enumerate -pattern lns_unit% t:{UNIT}; expose -evert -sep _ t:{UNIT}; cd .."
            ),
            None => format!(
                "cd {ALU}; add -output lns_unit0_difference {difference_bits}; add -output lns_unit0_subtract 1; \
                 add -output lns_unit0_bypass 1; add -input lns_unit0_correction {correction_bits}; cd .."
            ),
        };
        // A proof forgets the registers' initial values. A replay needs some, and takes zeros.
        let start = if history == 0 { "setattr -unset init w:*" } else { "setundef -zero -init" };
        let prepare = format!("memory_map; {start}; {cut}; read_verilog spec.v alu.v");
        self.refute(
            "lns_proof_alu",
            &prepare,
            &parameters,
            (0, history + self.core.latency()),
            "rst,in_valid,op,x,y",
        )
    }

    /// A difference, `subtract` and `bypass` for which the unit should give zero and may not, or may
    /// read past a ROM. Its ROMs are taken to hold anything.
    pub fn stray_query(&self, unit: &GaussUnit) -> Result<Option<(u64, bool, bool)>> {
        let (difference_bits, correction_bits) = self.widths();
        let end = |subtract: bool| {
            let lane =
                unit.table.request.curves.iter().position(|curve| curve.is_singular() == subtract);
            format!("33'd{}", lane.map_or(1 << difference_bits, |lane| unit.sweep_end(lane)))
        };
        let parameters = [
            ("D", difference_bits.to_string()),
            ("C", correction_bits.to_string()),
            ("SUM_END", end(false)),
            ("DIFFERENCE_END", end(true)),
        ];
        let prepare = format!(
            "delete {ALU}; setattr -unset init w:*; techmap -map rom.techmap; cutpoint t:$mul; read_verilog zero.v"
        );
        let steps = (unit.timing.latency, unit.timing.latency);
        let trace = self.refute(
            "lns_proof_zero",
            &prepare,
            &parameters,
            steps,
            "difference,subtract,bypass",
        )?;
        Ok(trace.map(|trace| {
            (trace["difference"][0], trace["subtract"][0] == 1, trace["bypass"][0] == 1)
        }))
    }

    fn widths(&self) -> (u32, u32) {
        (
            self.core.design().difference_bits(),
            self.unit.map_or(1, |unit| unit.table.request.output_bits()),
        )
    }

    /// Tries to make `ok` of module `top` low, or an assertion fail, on a step from `first` to `last`.
    fn refute(
        &self,
        top: &str,
        prepare: &str,
        parameters: &[(&str, String)],
        (first, last): (u32, u32),
        shown: &str,
    ) -> Result<Option<Trace>> {
        let settings: String =
            parameters.iter().map(|(name, value)| format!(" -chparam {name} {value}")).collect();
        let clock = if self.unit.is_some_and(|unit| unit.timing.latency == 0) {
            format!("add -input clk 1 {UNIT};")
        } else {
            String::new()
        };
        let each = |prefix: &str| {
            shown.split(',').map(|signal| format!(" {prefix}{signal}")).collect::<String>()
        };
        // A signal that the design ignores must outlive the clean-up, to be shown.
        let (kept, shows) = (each("w:"), each("-show "));
        let script = format!(
            "read_rtlil design.il; {clock} {prepare}; hierarchy -check -top {top}{settings}; proc -norom; flatten; \
             setundef -undriven -anyseq; setattr -set keep 1{kept}; opt_clean; tee -o {top}.log \
             sat -seq {} -prove-skip {first} -prove ok 1 -prove-asserts{shows} -dump_json {top}.json",
            last + 1
        );
        self.yosys(&script)?.checked()?;
        let log = String::from_utf8_lossy(&self.work.read(&format!("{top}.log"))?).into_owned();
        if log.contains("SAT proof finished - no model found: SUCCESS!") {
            return Ok(None);
        }
        let waves: Waves = self.work.read_json(&format!("{top}.json"))?;
        let trace: Trace = waves
            .signal
            .into_iter()
            .map(|wave| (wave.name.clone(), wave.last_values(last as usize + 1)))
            .collect();
        let is_whole = shown.split(',').all(|signal| trace.contains_key(signal));
        is_whole
            .then_some(Some(trace))
            .ok_or_else(|| Error::Tool("Yosys gave neither a proof nor a counterexample".into()))
    }

    fn yosys(&self, script: &str) -> Result<crate::flow::tool::Finished> {
        let run = self.work.run_for(YOSYS, &["-q", "-p", script], Some(self.time_limit))?;
        if run.timed_out {
            let limit = self.time_limit.as_secs_f64();
            return Err(Error::Tool(format!(
                "not proved: the solver ran out of time after {limit} s: raise --timeout"
            )));
        }
        Ok(run)
    }
}

/// A counterexample in WaveJSON.
#[derive(Deserialize)]
struct Waves {
    signal: Vec<Wave>,
}

#[derive(Deserialize)]
struct Wave {
    name: String,
    wave: String,
    #[serde(default)]
    data: Vec<String>,
}

impl Wave {
    /// The last `steps` values. The initial state may come before them.
    fn last_values(&self, steps: usize) -> Vec<u64> {
        let mut data = self.data.iter().filter(|bits| !bits.is_empty());
        let mut values = vec![0; steps];
        for symbol in self.wave.chars() {
            values.push(match symbol {
                '.' => values[values.len() - 1],
                '=' => data.next().and_then(|bits| u64::from_str_radix(bits, 2).ok()).unwrap_or(0),
                symbol => u64::from(symbol == '1'),
            });
        }
        values.split_off(values.len() - steps)
    }
}
