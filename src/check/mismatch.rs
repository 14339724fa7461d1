//! A fault that a check found, told in words and values.

use crate::bounds::Run;
use crate::design::Op;
use crate::hardware::{Core, Origin};
use crate::model::{Flag, State};
use crate::support::error::hex;
use crate::unit::{BoundVerdict, Outputs, Port, Role};
use num_bigint::BigUint;
use serde::Serialize;

/// Of a longer operation, only the last beats are shown.
const MAX_SHOWN_WORDS: usize = 48;

/// The first fault that a check found. It prints as the command reports it.
#[derive(Clone, Debug, Serialize)]
pub struct Mismatch {
    /// Counted from the first reset.
    pub cycle: u64,
    /// What is wrong.
    pub what: String,
    /// Each operand of the operation at fault, if there is one.
    operands: Vec<Shown>,
    /// The output that `expected` and `actual` are of, if there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<String>,
    expected: Option<Shown>,
    actual: Option<Shown>,
}

#[derive(Clone, Debug, Serialize)]
struct Shown {
    name: String,
    word: String,
    value: String,
}

/// Counts of the results that were checked.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    pub operations: u64,
    pub differing: u64,
    pub bounded: u64,
}

/// A result as the ports give it, where any flags may be set.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Observed {
    pub values: Vec<BigUint>,
    pub flags: u8,
}

/// An operation's limbs, and what the model gave for it.
pub(super) struct Modelled {
    limbs: Vec<u32>,
    pub outputs: Outputs,
    /// For a unit with memory, which must give the model's bits: whether those keep its bounds.
    bound_in_run: Option<BoundVerdict>,
}

impl Modelled {
    pub fn new(core: &Core, state: &mut State, limbs: Vec<u32>) -> Self {
        Self {
            outputs: core.unit().kind.run(&core.fitted, state, &limbs),
            limbs,
            bound_in_run: None,
        }
    }

    /// Holds it to the bounds, as the next operation of `runs`.
    pub fn follow(&mut self, core: &Core, runs: &mut Vec<Run>) {
        let kind = &core.unit().kind;
        self.bound_in_run = kind.keeps_bound_in_run(&core.fitted, runs, &self.limbs, &self.outputs);
    }
}

impl Mismatch {
    /// A fault in the handshake, with the operation that was due if there is one.
    pub(super) fn of_timing(
        core: &Core,
        cycle: u64,
        what: impl Into<String>,
        due: Option<&Modelled>,
    ) -> Box<Self> {
        let (signature, mut what) = (&core.signature, what.into());
        let beats = Vec::from_iter(due.iter().flat_map(|due| signature.beats(&due.limbs)));
        let hidden =
            beats.len().saturating_sub((MAX_SHOWN_WORDS / signature.beat_length().max(1)).max(1));
        if hidden > 0 {
            what += &format!(" (the first {hidden} of its {} beats are not shown)", beats.len());
        }
        let mut limbs = beats[hidden..].iter().copied().flatten().copied();
        let mut operands = Vec::new();
        for port in beats[hidden..].iter().flat_map(|_| &signature.inputs) {
            for lane in 0..port.lanes {
                let name = port.lane_name(lane);
                let bits = BigUint::new(limbs.by_ref().take(port.limbs_of_lane()).collect());
                operands.push(Shown::new(core, &name, port, &bits, 0));
            }
        }
        let expected = due.map(|Modelled { outputs, .. }| {
            let port = &signature.outputs[0];
            let first = port.lane_of(&outputs.values[0], 0);
            Shown::new(core, "expected", port, &first, Flag::bits(outputs.flag))
        });
        Box::new(Self { cycle, what, operands, output: None, expected, actual: None })
    }

    /// Holds one result against the model, the exact value, and what a vector file states on a line.
    pub(super) fn check_result(
        core: &Core,
        cycle: u64,
        operation: &Modelled,
        actual: Observed,
        stated: Option<(&[BigUint], usize)>,
        counts: &mut Counts,
    ) -> Result<(), Box<Self>> {
        let (kind, fitted, Modelled { limbs, outputs: modelled, bound_in_run }) =
            (&core.unit().kind, &core.fitted, operation);
        let flag = Flag::ALL.into_iter().find(|flag| flag.is_in(actual.flags));
        let has_one_flag = Flag::bits(flag) == actual.flags;
        let outputs = Outputs { values: actual.values, flag };
        let is_modelled = has_one_flag && outputs == *modelled;
        let is_fitted = kind.bits_depend_on_fitted_table(core.design());
        let bound = bound_in_run.clone().or_else(|| kind.keeps_bound(fitted, limbs, &outputs));
        counts.operations += 1;
        counts.bounded += u64::from(bound.is_some());
        let mut expected = (&modelled.values[..], modelled.flag);
        let what = match (bound, stated) {
            _ if !is_modelled && (!is_fitted || !has_one_flag || core.origin == Origin::Fresh) => {
                "the result differs from the model's".into()
            }
            _ if is_fitted && !kind.is_admissible(fitted, limbs, &outputs) => {
                "the result differs from the exact value by more than its bound".into()
            }
            (Some(Err(bound)), _) => {
                format!("the true value is outside the header's {bound} of the result")
            }
            (_, Some((values, line))) if values != outputs.values => {
                expected = (values, flag);
                format!("the result is right, but line {line} of the vectors states another")
            }
            _ => {
                counts.differing += u64::from(!is_modelled);
                return Ok(());
            }
        };
        let ports = &core.signature.outputs;
        let index = expected.0.iter().zip(&outputs.values).position(|(a, b)| a != b).unwrap_or(0);
        let port = &ports[index];
        let differs = |&lane: &u32| {
            port.lane_of(&expected.0[index], lane) != port.lane_of(&outputs.values[index], lane)
        };
        let lane = (0..port.lanes).find(differs).unwrap_or(0);
        let shown = |name, values: &[BigUint], flags| {
            Some(Shown::new(core, name, port, &port.lane_of(&values[index], lane), flags))
        };
        Err(Box::new(Self {
            output: (ports.len() > 1 || port.lanes > 1).then(|| port.lane_name(lane)),
            expected: shown("expected", expected.0, Flag::bits(expected.1)),
            actual: shown("actual", &outputs.values, actual.flags),
            ..*Self::of_timing(core, cycle, what, Some(operation))
        }))
    }
}

impl Shown {
    /// One lane of `port`, with any flags after its value.
    fn new(core: &Core, name: &str, port: &Port, bits: &BigUint, flags: u8) -> Self {
        let mut value = match port.role {
            Role::Data(ty) => core.fitted.show(ty, bits),
            Role::Selector => u8::try_from(bits)
                .ok()
                .and_then(Op::from_code)
                .map_or("unassigned".into(), |op| op.to_string()),
            Role::Last => if bits.bit(0) { "the sum ends" } else { "the sum goes on" }.into(),
        };
        value.extend(
            Flag::ALL.into_iter().filter(|flag| flag.is_in(flags)).map(|flag| format!(", {flag}")),
        );
        Self { name: name.into(), word: hex(bits.clone(), port.width), value }
    }
}

impl std::fmt::Display for Mismatch {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "mismatch at cycle {}: {}", self.cycle, self.what)?;
        self.output.iter().try_for_each(|name| write!(out, ", on {name}"))?;
        for shown in self.operands.iter().chain(&self.expected).chain(&self.actual) {
            write!(out, "\n  {:<9} {} = {}", shown.name, shown.word, shown.value)?;
        }
        Ok(())
    }
}
