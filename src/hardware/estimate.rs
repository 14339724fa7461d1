//! What a unit is likely to take, without fitting its tables or running a tool.

use crate::design::Tune;
use crate::support::error::Result;
use crate::unit::{FittedTables, Unit};
use serde::Serialize;

/// An estimate of what `lns synth` would report, on the kind of chip that the design is tuned for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Logic and registers, in `unit`s.
    pub logic: u64,
    /// Block RAMs.
    pub block_rams: u64,
    /// Multiplier blocks.
    pub dsps: u64,
    /// All three in `unit`s, with each block at what it is taken to be worth.
    pub total: u64,
    /// `cells`, or `square microns of sky130`.
    pub unit: &'static str,
}

/// The share of a whole job's logic that is left once synthesis has merged gates across its cells, as
/// measured on the examples. Chained operators merge with each other, and scheduled ones cannot.
const LEFT_IF_CHAINED: f64 = 0.9;
const LEFT_IF_SCHEDULED: f64 = 0.97;

/// A cost, and the interval that it is for.
pub(crate) struct PacedCost {
    pub cost: Cost,
    pub interval: u32,
    /// The least that keeps the usual clock rate.
    pub usual_interval: u32,
}

impl Unit {
    /// Its likely size, as `lns fit` reports that. It takes no tool, and fits no table.
    pub fn estimate(&self) -> Result<Cost> {
        self.paced_cost().map(|paced| paced.cost)
    }

    pub(crate) fn paced_cost(&self) -> Result<PacedCost> {
        let (_, circuit) = self.fitted_circuit(FittedTables::sketch, None)?;
        let (costs, mut size) = (&self.design().technology().costs, circuit.size);
        if self.design().tune() != Tune::Asic {
            size.logic += f64::from(self.signature().input_bits()) * costs.register;
        }
        if self.design().tune() == Tune::Ice40 && self.kind.is_whole_job(self.design()) {
            let is_chained = circuit.interval == 1 && !self.kind.has_memory();
            size.logic *= if is_chained { LEFT_IF_CHAINED } else { LEFT_IF_SCHEDULED };
        }
        let cost = Cost {
            logic: size.logic as u64,
            block_rams: size.block_rams as u64,
            dsps: size.dsps as u64,
            total: size.total(costs) as u64,
            unit: costs.unit,
        };
        Ok(PacedCost { cost, interval: circuit.interval, usual_interval: circuit.usual_interval })
    }
}
