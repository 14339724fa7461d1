//! A module whose outputs are a function of its inputs some cycles before. It can be cut out of the
//! logic around it, and tried on every input.

use super::engine::{Bit, Circuit, Cuts, Logic, Roms, Run, Word};
use super::findings::Findings;
use super::prover::{ProofResult, Prover, failed, free_running};
use crate::check::Vectors;
use crate::flow::verilator::{Simulator, Subject};
use crate::hardware::Field;
use crate::model::{Flag, Outcome};
use crate::netlist::verilog::Ports;
use crate::support::error::{Result, hex};
use crate::support::progress;
use rayon::prelude::*;
use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const CHUNK: u64 = 1 << 14;

pub(super) struct Submodule<'a> {
    pub prover: &'a Prover<'a>,
    pub module: &'a str,
    /// A sweep varies the first.
    pub inputs: Ports,
    pub outputs: Ports,
    pub latency: u32,
    /// For each bit of each input, whether the outputs depend on it.
    pub matters: Vec<Vec<bool>>,
    /// Its circuit, with nothing cut out.
    pub circuit: Circuit<'a>,
}

/// The modules of `parts`, to be cut out.
pub(super) fn cuts<'a, 'b: 'a>(parts: impl IntoIterator<Item = &'a Submodule<'b>>) -> Cuts<'b> {
    parts.into_iter().map(|part| (part.module, part.latency)).collect()
}

impl<'a> Submodule<'a> {
    /// A module that must have just these ports, besides any `clk` and `enable`. Its latency is read
    /// from its logic, which only steers the proof: [`Self::require_function`] is what counts.
    pub fn new(prover: &'a Prover, module: &'a str, inputs: Ports, outputs: Ports) -> Result<Self> {
        let enable = prover.netlist.has_port(module, "enable").then(|| ("enable".into(), 1));
        prover.require_ports(module, &inputs.iter().cloned().chain(enable).collect(), &outputs)?;
        let circuit = prover.circuit(module, &Cuts::new())?;
        let part =
            Self { prover, module, inputs, outputs, latency: 0, matters: Vec::new(), circuit };
        let (g, end) = (&Logic::new(), prover.core.latency());
        let mut run = free_running(g, &part.circuit, Roms::Uninterpreted);
        let support = g.support(&read(&mut run, &part.outputs, end));
        let matters = |&ago: &u32| {
            read(&mut run, &part.inputs, end - ago).iter().any(|bit| support.contains(bit))
        };
        let latency = (0..=end).find(matters).unwrap_or(0);
        let of_port = |port: &(String, u32)| {
            run.read(&port.0, end - latency).iter().map(|bit| support.contains(bit)).collect()
        };
        let matters = part.inputs.iter().map(of_port).collect();
        Ok(Self { latency, matters, ..part })
    }

    /// Whatever its registers start with, X included, and whatever else goes in.
    pub fn require_function(&self) -> ProofResult<()> {
        let g = &Logic::new();
        let mut run = self.with_x_inputs(g, 1..=self.latency);
        let support = g.support(&read(&mut run, &self.outputs, self.latency));
        if !support.is_subset(&HashSet::from_iter(read(&mut run, &self.inputs, 0))) {
            let reason = format!("`{}` may remember more than one cycle's operands", self.module);
            return failed(reason, Vectors::default());
        }
        let what = format!("an output of `{}`", self.module);
        self.prover.require_known(g, Bit::ONE, self.has_known_outputs(&mut run), &what)
    }

    /// Whether its outputs are not X even when all its inputs are, as those of a constant are not.
    pub fn ignores_its_inputs(&self) -> bool {
        let g = &Logic::new();
        self.has_known_outputs(&mut self.with_x_inputs(g, 0..=self.latency)) == Bit::ONE
    }

    fn with_x_inputs<'g>(&'g self, g: &'g Logic, cycles: RangeInclusive<u32>) -> Run<'g> {
        let mut run = free_running(g, &self.circuit, Roms::Uninterpreted);
        for cycle in cycles {
            self.inputs.iter().for_each(|port| run.set_x(&port.0, cycle));
        }
        run
    }

    fn has_known_outputs(&self, run: &mut Run) -> Bit {
        run.is_known(&Vec::from_iter(self.outputs.iter().map(|port| &port.0[..])), self.latency)
    }

    /// Each of its inputs in a run, as its name and its value.
    pub fn in_words(&self, values: &[impl std::fmt::LowerHex + Copy]) -> String {
        let each = self
            .inputs
            .iter()
            .zip(values)
            .map(|((name, width), &value)| format!("{name} = {}", hex(value, *width)));
        each.collect::<Vec<_>>().join(", ")
    }

    /// Builds it with Verilator, having shown that the sweep stands for every run of any tool.
    /// `candidates` has operations that give the part these inputs.
    pub fn sweeper(&self, candidates: &dyn Fn(&[u32]) -> Vectors) -> ProofResult<Sweeper<'_>> {
        let (g, prover) = (&Logic::new(), self.prover);
        let mut run = free_running(g, &self.circuit, Roms::Uninterpreted);
        read(&mut run, &self.outputs, self.latency);
        if let Some(witness) = prover.refute(g, g.all(run.reads_inside.clone()))? {
            let values =
                Vec::from_iter(self.inputs.iter().map(|port| witness.value(&run.read(&port.0, 0))));
            let reason =
                format!("`{}` may read past a ROM for {}", self.module, self.in_words(&values));
            return failed(reason, candidates(&values));
        }
        self.require_function()?;
        let [inputs, outputs] = prover.netlist.ports(self.module).expect("the part was read");
        let simulator = Simulator::build(&Subject {
            verilog: prover.core.verilog(),
            top: self.module,
            inputs: &inputs,
            outputs: &outputs,
            clocked: prover.netlist.has_port(self.module, "clk"),
            traced: false,
            handshake: None,
        })?;
        Ok(Sweeper { part: self, simulator, inputs, outputs })
    }

    /// Sweeps a part whose outputs are a word and flags, and gives an operand for which they are not right.
    pub fn first_wrong_outcome(
        &self,
        operands: &[Range<u64>],
        candidates: &dyn Fn(&[u32]) -> Vectors,
        is_right: impl Fn(u32, Outcome) -> bool + Sync,
    ) -> ProofResult<Option<u32>> {
        let is_wrong = |&(x, (&word, &flags)): &(u64, (&u32, &u32))| {
            let flag = Flag::ALL.into_iter().find(|flag| flag.is_in(flags as u8));
            Flag::bits(flag) != flags as u8 || !is_right(x as u32, Outcome { word, flag })
        };
        let check = |first: u64, outputs: &[Vec<u32>]| {
            let wrong = (first..).zip(outputs[0].iter().zip(&outputs[1])).find(is_wrong);
            wrong.map_or(Ok(()), |(x, _)| Err(x))
        };
        Ok(self.sweeper(candidates)?.sweep(operands, &[], check)?.err().map(|x| x as u32))
    }

    /// Sweeps a table. `audit` gets an index, and the entries from there on. `entries` says what they must be.
    pub fn prove_table(
        &self,
        entries: &str,
        audit: impl Fn(u64, &[u32]) -> Checked<()> + Sync,
        findings: &mut Findings,
    ) -> ProofResult<()> {
        let (module, every) = (self.module, 0..1u64 << self.inputs[0].1);
        let (sweeper, count) = (self.sweeper(&|_| Vectors::default())?, every.end);
        if let Err(index) =
            sweeper.sweep(&[every], &[], |first, outputs| audit(first, &outputs[0]))?
        {
            return failed(format!("`{module}` is wrong at index {index}"), Vectors::default());
        }
        findings.claims.push(format!(
            "The table `{module}` is a function of its index, and is {entries} at all {count} \
             (Verilator, against exact values)."
        ));
        Ok(())
    }
}

/// End to end.
pub(super) fn read(run: &mut Run, ports: &Ports, cycle: u32) -> Word {
    ports.iter().flat_map(|port| run.read(&port.0, cycle)).collect()
}

pub(super) struct Sweeper<'a> {
    part: &'a Submodule<'a>,
    simulator: Simulator,
    /// All of the module's.
    inputs: Ports,
    outputs: Ports,
}

/// What a check makes of some values, or the first that is wrong.
pub(super) type Checked<T> = std::result::Result<T, u64>;

impl Sweeper<'_> {
    /// Gives the part's first input each value in `ranges`, on all cores. The inputs in `high` are 1,
    /// and the rest 0. `check` gets a value, and each output for it and the values that follow.
    pub fn sweep<T: Send>(
        &self,
        ranges: &[Range<u64>],
        high: &[&str],
        check: impl Fn(u64, &[Vec<u32>]) -> Checked<T> + Sync,
    ) -> Result<Checked<Vec<T>>> {
        let (simulator, latency) = (&self.simulator, self.part.latency as usize);
        let mut row = vec![0; simulator.stimulus_words];
        for (name, _) in
            self.inputs.iter().filter(|port| port.0 == "enable" || high.contains(&&port.0[..]))
        {
            Field::of(&self.inputs, name).set(&mut row, true);
        }
        let varied = Field::of(&self.inputs, &self.part.inputs[0].0).word();
        let outputs =
            Vec::from_iter(self.part.outputs.iter().map(|port| Field::of(&self.outputs, &port.0)));
        let count = ranges.iter().map(|range| range.end - range.start).sum();
        let bar = progress::bar(&format!("sweeping {}", self.part.module), count);
        let (workers, fault) = (rayon::current_num_threads(), AtomicU64::new(u64::MAX));
        let worker = |index: usize| {
            let (mut run, mut verdicts) = (simulator.start(index as u64)?, Vec::new());
            let chunks = ranges.iter().flat_map(|range| {
                range
                    .clone()
                    .step_by(CHUNK as usize)
                    .map(|first| first..range.end.min(first + CHUNK))
            });
            for chunk in chunks
                .skip(index)
                .step_by(workers)
                .filter(|chunk| chunk.start < fault.load(Relaxed))
            {
                let mut rows = row.repeat((chunk.end - chunk.start) as usize + latency);
                rows.chunks_mut(row.len())
                    .zip(chunk.clone())
                    .for_each(|(row, value)| row[varied] = value as u32);
                run.send(&rows)?;
                let responses = run.receive()?;
                let column = |field: &Field| {
                    responses
                        .chunks(simulator.response_words)
                        .skip(latency)
                        .map(|row| field.get(row))
                        .collect()
                };
                match check(chunk.start, &Vec::from_iter(outputs.iter().map(column))) {
                    Ok(verdict) => verdicts.push(verdict),
                    Err(value) => drop(fault.fetch_min(value, Relaxed)),
                }
                bar.advance(chunk.end - chunk.start);
            }
            Ok(verdicts)
        };
        let verdicts: Vec<Vec<T>> =
            (0..workers).into_par_iter().map(worker).collect::<Result<_>>()?;
        Ok(match fault.into_inner() {
            u64::MAX => Ok(verdicts.into_iter().flatten().collect()),
            value => Err(value),
        })
    }
}
