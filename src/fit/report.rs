//! What a search for a design found.

use crate::bounds::{Budget, Proviso};
use crate::hardware::Cost;
use crate::unit::Unit;
use serde_json::{Value, json};

/// A design, with its certified error and its likely cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The program in that design, ready to generate.
    pub unit: Unit,
    /// Absolute or relative, as the budget is. For a measured one, the noise over the signal, as amplitudes.
    pub error: f64,
    /// An estimate.
    pub cost: Cost,
    /// The cycles from one operation to the next, which that estimate is for.
    pub interval: u32,
    /// The flagged operations that a certified absolute error leaves out, if there may be any.
    pub proviso: Option<Proviso>,
}

/// The outcome of a [`Fit`](super::Fit).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitReport {
    /// The cheapest design that meets the budget, if any does.
    pub best: Option<Candidate>,
    /// The cheapest with each other rounding; then any that cost less, with up to three fraction bits fewer.
    pub runners_up: Vec<Candidate>,
    /// Why no design will do.
    pub obstacle: Option<String>,
    /// As [`Analysis::format_warnings`](crate::Analysis::format_warnings), with any notes on the data.
    pub format_warnings: Vec<String>,
    /// For a measured budget: each output, and how many rows have a true value.
    pub(super) measured_rows: Vec<(String, usize)>,
    pub(super) budget: Budget,
}

impl Candidate {
    /// Its design flags, as `lns` takes them.
    pub fn flags(&self) -> Vec<String> {
        self.unit.design().flags()
    }
}

impl FitReport {
    /// Whether `candidate` is within the budget.
    pub fn is_met_by(&self, candidate: &Candidate) -> bool {
        candidate.error <= self.budget.limit()
    }

    /// The report of `lns fit --json`.
    pub fn report(&self) -> Value {
        let fields = |candidate: Option<&Candidate>| {
            json!({
                "flags": candidate.map(Candidate::flags),
                self.budget.name(): candidate.map(|candidate| self.budget.shown(candidate.error)),
                "meets_budget": candidate.is_some_and(|candidate| self.is_met_by(candidate)),
                "cost": candidate.map(|candidate| candidate.cost.total),
                "interval": candidate.map(|candidate| candidate.interval),
                "proviso": candidate.and_then(|candidate| candidate.proviso.as_ref()),
                "estimate": candidate.map(|candidate| candidate.cost),
                "command": candidate.map(|candidate| candidate.unit.command("gen")),
            })
        };
        let mut report = fields(self.best.as_ref());
        report["certified"] = json!(!matches!(self.budget, Budget::Snr(_)));
        if !self.measured_rows.is_empty() {
            report["measured_rows"] = self.measured_rows.iter().cloned().collect();
        }
        report["obstacle"] = json!(self.obstacle);
        report["runners_up"] = self.runners_up.iter().map(Some).map(fields).collect();
        report
    }
}
