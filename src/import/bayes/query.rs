//! What is asked of a network, and the factors that the answer depends on.

use super::factor::{Eliminator, Factor, TooLarge};
use super::network::{Network, Variable, repeated};
use crate::graph::MAX_ADDRESS_BITS;
use crate::import::Import;
use crate::import::circuit::{Id, Index};
use crate::import::variable::ObservedVariable;
use crate::support::error::{Result, quoted, refuse};
use bigdecimal::BigDecimal;
use std::collections::HashMap;
use std::rc::Rc;

pub(super) struct Query<'a> {
    pub network: &'a Network,
    pub targets: Vec<usize>,
    pub inputs: Rc<[ObservedVariable]>,
    /// The input of each observed variable.
    input_of: HashMap<usize, usize>,
    /// The targets, the evidence and their ancestors. The rest are barren: they sum to 1.
    relevant: Vec<usize>,
    /// Whether each variable indexes tables. One that may be missing does so only if no other needs it.
    is_index: Vec<bool>,
}

impl<'a> Query<'a> {
    pub fn new(network: &'a Network, options: &Import) -> Result<Self> {
        let find = |flag, names: &[String]| {
            if let Some(name) = repeated(names) {
                refuse!("{flag} names {} twice: drop one", quoted(name));
            }
            names.iter().map(|name| network.find(flag, name)).collect::<Result<Vec<_>>>()
        };
        let (targets, count) = (find("--query", &options.queries)?, network.variables.len());
        let evidence = match &options.evidence {
            Some(names) => find("--evidence", names)?,
            None => (0..count).filter(|variable| !targets.contains(variable)).collect(),
        };
        if let Some(&both) = targets.iter().find(|target| evidence.contains(target)) {
            refuse!(
                "{} is in both --query and --evidence: drop it from one",
                network.listed(&[both])
            );
        }

        let (mut is_relevant, mut is_parent) = (vec![false; count], vec![false; count]);
        let mut pending = [&targets[..], &evidence].concat();
        while let Some(variable) = pending.pop() {
            if !std::mem::replace(&mut is_relevant[variable], true) {
                let parents = &network.variables[variable].parents;
                parents.iter().for_each(|&parent| is_parent[parent] = true);
                pending.extend(parents);
            }
        }
        let (mut is_index, may_be_missing) = (vec![false; count], options.may_be_missing);
        evidence.iter().for_each(|&own| is_index[own] = !(may_be_missing && is_parent[own]));
        let input = |&own: &usize| {
            let Variable { name, states, .. } = &network.variables[own];
            let codes = 0..states.len() as u32;
            ObservedVariable { name: name.clone(), codes, states: states.clone(), may_be_missing }
        };
        let query = Self {
            network,
            targets,
            inputs: evidence.iter().map(input).collect(),
            input_of: evidence.into_iter().zip(0..).collect(),
            relevant: (0..count).filter(|&variable| is_relevant[variable]).collect(),
            is_index,
        };
        query.relevant.iter().try_for_each(|&child| query.check_address(child))?;
        Ok(query)
    }

    /// A variable's parents and then itself, as the axes of its table.
    fn family(&self, child: usize) -> Vec<usize> {
        self.network.variables[child].parents.iter().copied().chain([child]).collect()
    }

    /// The members of a family that index its tables, in the order of their inputs, and the others.
    fn indexes_and_scope(&self, child: usize) -> (Vec<usize>, Vec<usize>) {
        let (mut indexes, mut scope): (Vec<usize>, Vec<usize>) =
            self.family(child).into_iter().partition(|&variable| self.is_index[variable]);
        indexes.sort_by_key(|variable| self.input_of[variable]);
        scope.sort();
        (indexes, scope)
    }

    fn check_address(&self, child: usize) -> Result<()> {
        let (indexes, _) = self.indexes_and_scope(child);
        let bits: u32 = indexes.iter().map(|own| self.inputs[self.input_of[own]].bits()).sum();
        if bits > MAX_ADDRESS_BITS {
            refuse!(
                "the table of {} needs an address of {bits} bits, and the maximum is \
                 {MAX_ADDRESS_BITS}: leave some of {} out of --evidence",
                self.network.listed(&[child]),
                self.network.listed(&indexes)
            );
        }
        Ok(())
    }

    pub fn scopes(&self) -> Vec<Vec<usize>> {
        self.relevant.iter().map(|&child| self.indexes_and_scope(child).1).collect()
    }

    /// One for each relevant variable's table, and one for each input that is summed over if missing.
    pub fn factors(
        &self,
        eliminator: &mut Eliminator,
    ) -> std::result::Result<Vec<Factor>, TooLarge> {
        let mut factors = Vec::new();
        for &child in &self.relevant {
            eliminator.charge(self.network.size_of(&self.family(child)))?;
            factors.push(self.conditional(eliminator, child));
            if self.input_of.contains_key(&child) && !self.is_index[child] {
                eliminator.charge(self.network.size_of(&[child, child]))?;
                factors.push(self.indicators(eliminator, child));
            }
        }
        Ok(factors)
    }

    fn conditional(&self, eliminator: &mut Eliminator, child: usize) -> Factor {
        let (network, family) = (self.network, self.family(child));
        let (indexes, scope) = self.indexes_and_scope(child);
        let Variable { name, states, parents, rows } = &network.variables[child];
        let offsets = network.offsets(&indexes, &family);
        let entry = |first: usize| {
            let number =
                |at: &usize| rows[(first + at) / states.len()][(first + at) % states.len()].clone();
            self.table(eliminator, child, indexes.clone(), offsets.iter().map(number).collect())
        };
        let entries = network.offsets(&scope, &family).into_iter().map(entry).collect();
        let factor =
            Factor { scope, entries, child: Some(child).filter(|_| !self.is_index[child]) };
        let parents = Vec::from_iter(parents.iter().map(|&own| &network.variables[own].name[..]));
        let given =
            if parents.is_empty() { String::new() } else { format!(" | {}", parents.join(", ")) };
        eliminator.name_entries(&factor, &format!("p_{name}"), format!("P({name}{given})."));
        factor
    }

    /// Leaves out each parent that makes no difference. Its own table finds any unused code.
    fn table(
        &self,
        eliminator: &mut Eliminator,
        child: usize,
        mut indexes: Vec<usize>,
        mut numbers: Vec<BigDecimal>,
    ) -> Id {
        for parent in indexes.clone().into_iter().filter(|&own| own != child) {
            let others = Vec::from_iter(indexes.iter().copied().filter(|&own| own != parent));
            let [firsts, steps] =
                [&others[..], &[parent]].map(|own| self.network.offsets(own, &indexes));
            if firsts.iter().all(|&at| steps.iter().all(|step| numbers[at + step] == numbers[at])) {
                (indexes, numbers) =
                    (others, firsts.iter().map(|&at| numbers[at].clone()).collect());
            }
        }
        let index = |variable| Index { input: self.input_of[variable], bins: None };
        eliminator.circuit.table(indexes.iter().map(index).collect(), numbers)
    }

    /// Darwiche's evidence indicators: 1 for each state that the input allows, and else 0.
    fn indicators(&self, eliminator: &mut Eliminator, variable: usize) -> Factor {
        let Variable { name, states, .. } = &self.network.variables[variable];
        let indicator = |state: usize| {
            let numbers = (0..states.len()).map(|code| u8::from(code == state).into()).collect();
            self.table(eliminator, variable, vec![variable], numbers)
        };
        let entries = (0..states.len()).map(indicator).collect();
        let factor = Factor { scope: vec![variable], entries, child: None };
        let comment = format!("1 for each state that {name} may be in.");
        eliminator.name_entries(&factor, &format!("{name}_may_be"), comment);
        factor
    }
}
