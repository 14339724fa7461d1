//! Proves an operator's module once for many steps, on the hull of their ranges.

use super::operator::Contract;
use crate::graph::Operator;
use std::collections::{BTreeMap, HashMap};

/// A module is held to this many contracts one by one. Having met those, it is taken to be the right
/// module for the steps that it is wired to, and the rest of its contracts wait.
const MAX_EAGER_CONTRACTS: usize = 4;

#[derive(Default)]
pub(super) struct Backlog<'a> {
    /// For each module and operator, how many contracts it has met, and its place in `waiting`.
    met: HashMap<(&'a str, Operator), (usize, usize)>,
    waiting: BTreeMap<usize, (&'a str, Vec<Contract>)>,
}

impl<'a> Backlog<'a> {
    pub fn note_met(&mut self, module: &'a str, contract: &Contract) {
        let place = self.met.len();
        self.met.entry((module, contract.operator.clone())).or_insert((0, place)).0 += 1;
    }

    /// Whether the contract is put off.
    pub fn defers(&mut self, module: &'a str, contract: &Contract) -> bool {
        let met = self.met.get(&(module, contract.operator.clone()));
        let Some(&(MAX_EAGER_CONTRACTS.., place)) = met else { return false };
        self.waiting.entry(place).or_insert((module, Vec::new())).1.push(contract.clone());
        true
    }

    pub fn take(&mut self) -> Vec<(&'a str, Vec<Contract>)> {
        std::mem::take(&mut self.waiting).into_values().collect()
    }
}

impl Contract {
    /// A contract that takes in the operands and results of all of `contracts`, which have one operator.
    pub fn hull(contracts: &[Self]) -> Self {
        contracts.iter().fold(contracts[0].clone(), |all, own| Self {
            operands: all.operands.iter().zip(&own.operands).map(|(a, b)| a.hull(b)).collect(),
            result: all.result.hull(&own.result),
            operator: all.operator,
        })
    }
}
