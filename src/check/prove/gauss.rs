//! A Gaussian unit: swept against exact values as far as its table goes, and shown to give zero
//! from there on.

use super::engine::{Bit, Call, Logic, Roms, constant, extended};
use super::findings::Findings;
use super::findings::SweepSummary;
use super::prover::{ProofResult, Prover, failed, free_running, ports};
use super::refusal;
use super::spec::{LOG_BITS, Specified};
use super::submodule::Submodule;
use crate::check::Vectors;
use crate::exact::Curve;
use crate::support::error::{Result, counted};
use crate::tables::{Request, bits_for};

/// A table is cut into at most 2^this equal zones, and ends with one.
const MAX_ZONE_BITS: u32 = 5;

pub(super) struct Gauss<'a> {
    pub part: Submodule<'a>,
    /// Whether it is relied on for sums, and for differences.
    pub lanes: [bool; 2],
}

impl<'a> Gauss<'a> {
    /// The Gaussian unit in `parent`, if there is one. It is not yet relied on.
    pub fn inside(prover: &'a Prover, parent: &str) -> Result<Option<Self>> {
        let Some(module) = prover.netlist.children_with(parent, "correction").pop_first() else {
            return Ok(None);
        };
        let found = prover.netlist.ports(module).expect("it is in use").concat();
        let port = |name| (name, found.iter().find(|port| port.0 == name).map_or(0, |port| port.1));
        let [difference, correction] = ["difference", "correction"].map(port);
        if difference.1.max(correction.1) > 32 {
            return Err(refusal(format!("module `{module}` has a port of over 32 bits")));
        }
        let inputs = ports([difference, ("subtract", 1), ("bypass", 1)]);
        Ok(Some(Self {
            part: Submodule::new(prover, module, inputs, ports([correction]))?,
            lanes: [false; 2],
        }))
    }

    pub fn correction_bits(&self) -> usize {
        self.part.outputs[0].1 as usize
    }

    /// All that is known of its `calls`: zero for a bypass, and `correction` for what `specified` asks.
    pub fn facts(
        &self,
        g: &Logic,
        calls: &[Call],
        specified: &Specified,
        correction: &[Bit],
    ) -> Bit {
        let is_relied_on = g.pick(specified.subtract, self.lanes[1].into(), self.lanes[0].into());
        g.all(calls.iter().map(|Call { ports, .. }| {
            let (bypass, given) = (ports["bypass"][0], &ports["correction"]);
            let is_asked = g.all([
                is_relied_on,
                g.equal(&extended(&ports["difference"], LOG_BITS, false), &specified.difference),
                g.equal(&ports["subtract"], &[specified.subtract]),
            ]);
            g.pick(bypass, g.is_zero(given), g.implies(is_asked, g.equal(given, correction)))
        }))
    }

    /// `candidates` has operations that ask it about a difference, and whether that is subtracted.
    pub fn prove(
        &self,
        candidates: &dyn Fn(u64, bool) -> Vectors,
        findings: &mut Findings,
    ) -> ProofResult<()> {
        let (design, name) = (self.part.prover.design(), self.part.module);
        let sweeper = self.part.sweeper(&|inputs| candidates(inputs[0].into(), inputs[1] == 1))?;
        let mut count = 0;
        for subtract in [false, true].into_iter().filter(|&lane| self.lanes[usize::from(lane)]) {
            let curve = Curve::gaussian(design.base(), subtract);
            let differences = u64::from(subtract)..self.end(curve, candidates)?;
            // The error of the zeros past the table is greatest at the first.
            let (accuracy, end) = (self.part.prover.accuracy(design.accuracy()), differences.end);
            if end >> self.part.inputs[0].1 == 0 && !curve.is_admissible(end, accuracy, 0) {
                return failed(format!("`{name}` gives zero too soon"), candidates(end, subtract));
            }
            let check = |first: u64, outputs: &[Vec<u32>]| {
                let entries = &outputs[0];
                let worst = curve.audit(first, entries, accuracy)?;
                Ok(SweepSummary::of(first, entries, worst))
            };
            let (op, high) = if subtract { ("sub", &["subtract"][..]) } else { ("add", &[][..]) };
            let swept = match sweeper.sweep(&[differences], high, check)? {
                Ok(fitted) => {
                    fitted.into_iter().fold(SweepSummary::empty(op), SweepSummary::merged)
                }
                Err(at) => {
                    return failed(
                        format!("`{name}` is wrong for {op} at difference {at}"),
                        candidates(at, subtract),
                    );
                }
            };
            count += swept.differences;
            findings.gaussian.push(swept);
        }
        findings.claims.extend([
            format!(
                "The output of the Gaussian unit `{name}` depends only on its input {} before (no \
                 other path leads to it).",
                counted(self.part.latency, "cycle")
            ),
            format!(
                "It meets `{}` rounding on all {count} differences up to the essential zero \
                 (Verilator, against exact values).",
                design.rounding()
            ),
            "It gives zero past those and for a bypass, and never reads past a ROM (SAT).".into(),
        ]);
        self.require_bypass()
    }

    fn require_bypass(&self) -> ProofResult<()> {
        let g = &Logic::new();
        let mut run = free_running(g, &self.part.circuit, Roms::Uninterpreted);
        run.set("bypass", 0, vec![Bit::ONE]);
        let is_zero = g.is_zero(&run.read("correction", self.part.latency));
        let fault = format!("`{}` may give a correction for a bypass", self.part.module);
        self.part.prover.require(g, is_zero, &fault)
    }

    /// A difference from which the unit gives zero, whatever its ROMs hold, and zero is right. The
    /// solver lengthens a guess until that is so.
    fn end(&self, curve: Curve, candidates: &dyn Fn(u64, bool) -> Vectors) -> ProofResult<u64> {
        let (g, prover, input_bits) = (&Logic::new(), self.part.prover, self.part.inputs[0].1);
        let request =
            Request { curves: vec![curve], input_bits, ..Request::gaussians(prover.design()) };
        let whole = Request::gaussians(prover.design()).lossless();
        let longest =
            whole.lasts().into_iter().chain(request.lossless().lasts()).max().unwrap_or(0);
        let mut run = free_running(g, &self.part.circuit, Roms::Uninterpreted);
        run.set("subtract", 0, vec![curve.is_singular().into()]);
        let is_zero = g.is_zero(&run.read("correction", self.part.latency));
        let (difference, last) = (run.read("difference", 0), request.lasts()[0]);
        let mut end = zone_end(last, last);
        while let Some(witness) = prover
            .refute(g, g.or(g.less(&difference, &constant(end as i64, 40), false), is_zero))?
        {
            let stray = witness.value(&difference).into();
            if bits_for(stray) > bits_for(longest) {
                let reason =
                    format!("`{}` may give a correction where none is due", self.part.module);
                return failed(reason, candidates(stray, curve.is_singular()));
            }
            end = zone_end(stray, longest);
        }
        Ok(end.min(1 << input_bits))
    }
}

/// The first end of a zone past `difference`, in a table whose last nonzero value is at `last`.
fn zone_end(difference: u64, last: u64) -> u64 {
    (difference + 1).next_multiple_of(1 << bits_for(last).saturating_sub(MAX_ZONE_BITS))
}
