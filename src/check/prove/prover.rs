//! What every step of a proof works with, and how a step fails.

use super::engine::{Bit, Circuit, Cuts, Logic, Netlist, Roms, Run, Solver, Witness, Word};
use super::shift_registers::{DelaySizes, as_shift_registers};
use super::spec::Spec;
use super::{refusal, subset};
use crate::check::Vectors;
use crate::check::vectors::Beat;
use crate::design::{Design, Type};
use crate::exact::{Accuracy, Curve};
use crate::hardware::{Core, Origin};
use crate::netlist::StreamPorts;
use crate::netlist::verilog::Ports;
use crate::support::error::{Error, Result};
use crate::support::identifier::part_name;
use crate::unit::Port;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The outputs of an operator, and of a unit with one result.
pub(super) const ANSWER: [&str; 2] = ["result", "flags"];

pub(super) struct Prover<'a> {
    pub core: &'a Core,
    pub netlist: Netlist,
    pub spec: Spec,
    pub solver: Solver,
    /// The module with valid bits: the top one, or the one inside a stream.
    pub pipeline: String,
    /// The specifications of the narrower words in use, by their widths.
    pub narrow_specs: BTreeMap<u32, Spec>,
    /// The header's bound on the error of the tables.
    pub table_error: Option<f64>,
    /// The delays in block RAM, which are shift registers in `netlist`.
    pub ram_delays: DelaySizes,
}

/// A claim that failed, with cycles that may show a fault.
#[derive(Clone)]
pub(super) struct FailedObligation {
    pub reason: String,
    pub candidates: Vectors,
}

pub(super) enum ProofError {
    Failed(FailedObligation),
    Error(Error),
}

pub(super) type ProofResult<T> = std::result::Result<T, ProofError>;

impl From<Error> for ProofError {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) fn failed<T>(reason: impl Into<String>, candidates: Vectors) -> ProofResult<T> {
    Err(ProofError::Failed(FailedObligation { reason: reason.into(), candidates }))
}

pub(super) fn ports<const N: usize>(list: [(&str, u32); N]) -> Ports {
    list.map(|(name, width)| (name.to_owned(), width)).into()
}

/// Starts a run in which nothing is reset or stalled, but on the cycles that are set otherwise.
pub(super) fn free_running<'a>(g: &'a Logic, circuit: &'a Circuit, roms: Roms) -> Run<'a> {
    let mut run = Run::new(g, circuit, roms);
    run.hold("rst", vec![Bit::ZERO]);
    run.hold("enable", vec![Bit::ONE]);
    run.assume(&circuit.invariant);
    run
}

impl<'a> Prover<'a> {
    /// Refuses a file that is outside the subset, has a loop, or lacks the unit's ports.
    pub fn new(core: &'a Core, solver: Solver) -> Result<Self> {
        let top = core.design().name();
        let (verilog, ram_delays) = as_shift_registers(core.verilog());
        if !subset::modules(&verilog).map_err(refusal)?.contains(top) {
            return Err(refusal(format!("the file has no module `{top}`")));
        }
        if core.origin == Origin::FirstRelease && core.stream.is_some() {
            return Err(refusal("a stream from 0.1.0 loses a beat that is offered during rst"));
        }
        let netlist = Netlist::read(&verilog, &format!("hierarchy -check -top {top}"), solver)?;
        let netlist = netlist.map_err(refusal)?;
        // Release 0.1.1 put a `$` in the names of inner modules.
        let released = Some(format!("{top}$core")).filter(|name| netlist.ports(name).is_some());
        let inner = released.unwrap_or_else(|| part_name(top, "core"));
        let narrow_widths = core.signature.inputs.iter().chain(&core.signature.outputs).filter_map(
            |port| match port.ty()? {
                Type::NarrowWord(width) => Some(width),
                _ => None,
            },
        );
        let narrow_spec = |width| Ok((width, Spec::new(&core.design().narrowed(width), solver)?));
        let prover = Self {
            core,
            netlist,
            spec: Spec::new(core.design(), solver)?,
            narrow_specs: narrow_widths
                .collect::<BTreeSet<_>>()
                .into_iter()
                .map(narrow_spec)
                .collect::<Result<_>>()?,
            solver,
            table_error: None,
            ram_delays,
            pipeline: if core.stream.is_some() { inner } else { top.into() },
        };
        prover.circuit(top, &Cuts::new())?;
        prover.require_ports(top, &core.pinout.inputs, &core.pinout.outputs)?;
        if let Some(stream) = &core.stream {
            let [tag_in, tag_out] = StreamPorts::TAG.map(|tag| (tag, stream.user_width + 1));
            let operands =
                core.signature.inputs.iter().map(|port| (port.name.clone(), port.bits()));
            let controls = ports([("rst", 1), ("enable", 1), ("in_valid", 1), tag_in]);
            let mut outputs =
                [ports([("out_valid", 1), tag_out]), core.signature.outputs_and_flags()].concat();
            outputs.extend((core.interval() > 1).then(|| ("in_ready".into(), 1)));
            prover.require_ports(
                &prover.pipeline,
                &operands.chain(controls).collect(),
                &outputs,
            )?;
        }
        Ok(prover)
    }

    pub fn design(&self) -> &'a Design {
        self.core.design()
    }

    /// The pipeline's ports that hold what an operation gives.
    pub fn answer(&self) -> Vec<&'a str> {
        self.core.signature.outputs.iter().map(Port::name).chain(["flags"]).collect()
    }

    /// That of a word or of a narrower one.
    pub fn spec_of(&self, ty: Type) -> &Spec {
        if let Type::NarrowWord(width) = ty { &self.narrow_specs[&width] } else { &self.spec }
    }

    /// What a table is held to, if the design asks for `accuracy`.
    pub fn accuracy(&self, accuracy: Accuracy) -> Accuracy {
        match (accuracy, self.table_error) {
            (Accuracy::Within(error), Some(stated)) => Accuracy::Within(error.min(stated)),
            _ => accuracy,
        }
    }

    /// The least and greatest entry that a table may have at each index.
    pub fn admissible(&self, curve: Curve, accuracy: Accuracy) -> ProofResult<Vec<[u32; 2]>> {
        let accuracy = self.accuracy(accuracy);
        let ends = |index| {
            let (least, greatest) = curve.admissible(index, accuracy);
            (least <= greatest).then_some([least as u32, greatest as u32])
        };
        let entries: Option<_> =
            (0..1u64 << curve.input_bits()).into_par_iter().map(ends).collect();
        entries.map_or_else(|| failed("no table is that accurate", Vectors::default()), Ok)
    }

    /// Apart from `clk`.
    pub fn require_ports(&self, module: &str, inputs: &Ports, outputs: &Ports) -> Result<()> {
        let mut wanted = [inputs.clone(), outputs.clone()];
        wanted.iter_mut().for_each(|ports| ports.sort());
        match self.netlist.ports(module) {
            Some(found) if found == wanted => Ok(()),
            Some(_) => Err(refusal(format!("module `{module}` does not have this design's ports"))),
            None => Err(refusal(format!("the file has no module `{module}` in use"))),
        }
    }

    pub fn circuit(&self, module: &str, cuts: &Cuts) -> Result<Circuit<'_>> {
        Circuit::new(&self.netlist, module, cuts).map_err(refusal)
    }

    /// Values that break `claim`, if there are any.
    pub fn refute(&self, g: &Logic, claim: Bit) -> Result<Option<Witness>> {
        self.solver.satisfy(g, !claim)
    }

    /// Looks for a counterexample among the cases that meet `premise`. Some must, or the claim would say nothing.
    pub fn refute_given(&self, g: &Logic, premise: Bit, claim: Bit) -> Result<Option<Witness>> {
        self.refute_by_cases(g, premise, &[], claim)
    }

    /// Looks for a counterexample, with the solver led through `cases` first. They need not cover everything.
    pub fn refute_by_cases(
        &self,
        g: &Logic,
        premise: Bit,
        cases: &[Bit],
        claim: Bit,
    ) -> Result<Option<Witness>> {
        let claims =
            Word::from_iter(cases.iter().map(|&case| g.implies(case, claim)).chain([claim]));
        self.refute_in_turn(g, premise, &claims)
    }

    /// Looks for a counterexample to any of `claims`, each of which helps with the next.
    pub fn refute_in_turn(
        &self,
        g: &Logic,
        premise: Bit,
        claims: &[Bit],
    ) -> Result<Option<Witness>> {
        match self.solver.satisfy(g, premise)? {
            Some(_) => self.solver.refute(g, premise, claims, &[]),
            None => Err(refusal("no run meets a claim's premise, so that claim says nothing")),
        }
    }

    /// Shows `claim`, or gives `fault` with no candidate counterexamples.
    pub fn require(&self, g: &Logic, claim: Bit, fault: &str) -> ProofResult<()> {
        self.refute(g, claim)?.map_or(Ok(()), |_| failed(fault, Vectors::default()))
    }

    /// Shows that `what` has no X where `premise` holds.
    pub fn require_known(
        &self,
        g: &Logic,
        premise: Bit,
        is_known: Bit,
        what: &str,
    ) -> ProofResult<()> {
        let fault = format!(
            "{what} may be X in a four-valued simulator, from a register that no reset or input sets, \
             or from a read past a ROM"
        );
        self.require(g, g.implies(premise, is_known), &fault)
    }

    /// Rules out X in the result and flags of an operation in the pipeline `circuit`, where `premise` holds of its run.
    pub fn require_known_answer(
        &self,
        circuit: &Circuit,
        premise: impl Fn(&Logic, &mut Run) -> Bit,
    ) -> ProofResult<()> {
        let g = &Logic::new();
        let mut run = free_running(g, circuit, Roms::Real);
        run.set("in_valid", 0, vec![Bit::ONE]);
        self.require_known(
            g,
            premise(g, &mut run),
            run.is_known(&self.answer(), self.core.latency()),
            "the result",
        )
    }

    /// Shows `claim` of a run of the pipeline, or offers the run's first `cycles` as candidate counterexamples.
    pub fn require_of_run(
        &self,
        g: &Logic,
        claim: Bit,
        run: &mut Run,
        cycles: u32,
        fault: &str,
    ) -> ProofResult<()> {
        self.refute(g, claim)?
            .map_or(Ok(()), |witness| failed(fault, self.vectors(run, &witness, cycles)))
    }

    /// The operands that a run of the pipeline takes on one cycle, lane by lane.
    pub fn operands(&self, run: &mut Run, cycle: u32) -> Vec<Word> {
        let lanes = |port: &Port| {
            Vec::from_iter(run.read(&port.name, cycle).chunks(port.width as usize).map(Word::from))
        };
        self.core.signature.inputs.iter().flat_map(lanes).collect()
    }

    pub fn vectors(&self, run: &mut Run, witness: &Witness, cycles: u32) -> Vectors {
        let mut vectors = Vectors::default();
        for cycle in (0..cycles).step_by(self.core.interval() as usize) {
            let [reset, valid] =
                ["rst", "in_valid"].map(|port| witness.is_set(run.read(port, cycle)[0]));
            let operands = Vec::from_iter(
                self.operands(run, cycle)
                    .iter()
                    .flat_map(|lane| lane.chunks(32))
                    .map(|limb| witness.value(limb)),
            );
            vectors.push(Beat { reset, valid, operands: &operands });
        }
        vectors
    }
}

/// One operation, as candidate counterexamples.
pub(super) fn operation(operands: &[u32]) -> Vectors {
    [Beat { reset: false, valid: true, operands }].into_iter().collect()
}
