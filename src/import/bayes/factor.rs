//! Factors, whose entries are nodes of a circuit, and variable elimination on them.

use super::network::Network;
use crate::import::circuit::{Circuit, Id};
use crate::import::printer::codes_in_words;
use crate::lang::MAX_STEPS;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

/// Zeros, constants and repeated entries cost no steps, so more entries than steps are worth visiting.
pub(super) const MAX_ENTRIES: usize = 5 * MAX_STEPS;
/// Some operations turn out to be unused, or to be inside a lookup.
const MAX_OPERATIONS: usize = 2 * MAX_STEPS;

#[derive(Clone)]
pub(super) struct Factor {
    /// These rise, and the last one's state changes fastest along the entries.
    pub scope: Vec<usize>,
    pub entries: Rc<[Id]>,
    /// The variable whose conditional distribution it is. Summed over that one, it is 1.
    pub child: Option<usize>,
}

/// The work has passed its limit.
pub(super) struct TooLarge;

pub(super) struct Eliminator<'a> {
    pub network: &'a Network,
    pub circuit: Circuit,
    /// How many entries have been visited.
    pub work: usize,
    /// How often each variable has been summed over. A pass down the tree does so again.
    passes: HashMap<usize, usize>,
}

impl Network {
    /// The number of joint states of `scope`.
    pub fn size_of(&self, scope: &[usize]) -> usize {
        scope.iter().map(|&variable| self.state_count(variable)).fold(1, usize::saturating_mul)
    }

    /// The state of each variable of `scope` at one of its entries.
    pub fn states_at(&self, scope: &[usize], mut entry: usize) -> Vec<usize> {
        let mut states = vec![0; scope.len()];
        for (state, &variable) in states.iter_mut().zip(scope).rev() {
            (entry, *state) =
                (entry / self.state_count(variable), entry % self.state_count(variable));
        }
        states
    }

    /// For each entry over `scope`, where the same states lie in a table over `own`. A variable that
    /// `scope` lacks is taken in its first state.
    pub fn offsets(&self, scope: &[usize], own: &[usize]) -> Vec<usize> {
        scope.iter().fold(vec![0], |offsets, &variable| {
            let place = own.iter().position(|&other| other == variable);
            let stride = place.map_or(0, |place| self.size_of(&own[place + 1..]));
            let states = 0..self.state_count(variable);
            offsets
                .iter()
                .flat_map(|at| states.clone().map(move |state| at + state * stride))
                .collect()
        })
    }
}

fn joint_scope<'a>(factors: impl IntoIterator<Item = &'a Factor>) -> Vec<usize> {
    Vec::from_iter(BTreeSet::from_iter(factors.into_iter().flat_map(|own| &own.scope).copied()))
}

impl<'a> Eliminator<'a> {
    pub fn new(network: &'a Network, circuit: Circuit) -> Self {
        Self { network, circuit, work: 0, passes: HashMap::new() }
    }
    pub fn charge(&mut self, entries: usize) -> Result<(), TooLarge> {
        self.work = self.work.saturating_add(entries);
        let is_within = self.work <= 3 * MAX_ENTRIES && self.circuit.operations <= MAX_OPERATIONS;
        if is_within { Ok(()) } else { Err(TooLarge) }
    }

    /// Names each entry by its states, under a comment that says whose those are.
    pub fn name_entries(&mut self, factor: &Factor, stem: &str, mut comment: String) {
        let network = self.network;
        if !factor.scope.is_empty() {
            let names =
                Vec::from_iter(factor.scope.iter().map(|&own| &network.variables[own].name[..]));
            comment += &format!(" Each name ends with the state of {}.", names.join(", then of "));
        }
        self.circuit.section(comment);
        for (entry, &id) in factor.entries.iter().enumerate() {
            self.circuit.name(id, || {
                let states = network.states_at(&factor.scope, entry);
                states.iter().fold(stem.to_owned(), |name, state| format!("{name}_{state}"))
            });
        }
    }

    /// Sums out all but `kept`. As in lazy propagation, factors are multiplied only where a sum needs that.
    pub fn marginal(
        &mut self,
        mut factors: Vec<Factor>,
        kept: &[usize],
    ) -> Result<Vec<Factor>, TooLarge> {
        loop {
            let holders =
                |variable: usize| factors.iter().filter(move |own| own.scope.contains(&variable));
            let is_barren = |variable| holders(variable).all(|own| own.child == Some(variable));
            let cost = |&variable: &usize| match is_barren(variable) {
                true => 0,
                false => self.network.size_of(&joint_scope(holders(variable))),
            };
            let left =
                joint_scope(&factors).into_iter().filter(|variable| !kept.contains(variable));
            let Some(variable) = left.min_by_key(cost) else { return Ok(factors) };
            let is_barren = is_barren(variable);
            let own = Vec::from_iter(factors.extract_if(.., |own| own.scope.contains(&variable)));
            if !is_barren {
                let product = self.product(own)?;
                factors.push(self.summed_over(&product, variable)?);
            }
        }
    }

    /// Multiplies those with one scope first, and then always the two that give the fewest operations.
    pub fn product(&mut self, factors: Vec<Factor>) -> Result<Factor, TooLarge> {
        let is_constant = |circuit: &Circuit, own: &Factor| {
            own.entries.iter().all(|&id| circuit.value(id).is_some())
        };
        let mut alike = BTreeMap::<_, Vec<Factor>>::new();
        for factor in factors {
            alike
                .entry((is_constant(&self.circuit, &factor), factor.scope.clone()))
                .or_default()
                .push(factor);
        }
        let joined =
            |((is_constant, _), all): (_, Vec<_>)| Ok((is_constant, self.multiplied(&all)?));
        let mut left = alike.into_iter().map(joined).collect::<Result<Vec<(bool, Factor)>, _>>()?;
        while left.len() > 1 {
            self.charge(left.len() * left.len())?;
            let pairs =
                (1..left.len()).flat_map(|later| (0..later).map(move |first| (first, later)));
            let cost = |&(first, later): &(usize, usize)| {
                let ((a, x), (b, y)) = (&left[first], &left[later]);
                (!(*a && *b), self.network.size_of(&joint_scope([x, y])))
            };
            let (first, later) = pairs.min_by_key(cost).expect("there are two");
            let ((b, y), (a, x)) = (left.remove(later), left.remove(first));
            left.push((a && b, self.multiplied(&[x, y])?));
        }
        left.pop().map_or_else(|| self.multiplied(&[]), |(_, product)| Ok(product))
    }

    fn multiplied(&mut self, factors: &[Factor]) -> Result<Factor, TooLarge> {
        if let [only] = factors {
            return Ok(only.clone());
        }
        let scope = joint_scope(factors);
        let size = self.network.size_of(&scope);
        self.charge(size.saturating_mul(factors.len() / 2))?;
        let offsets =
            Vec::from_iter(factors.iter().map(|own| self.network.offsets(&scope, &own.scope)));
        let entry = |at: usize| {
            let operands =
                factors.iter().zip(&offsets).map(|(own, offsets)| own.entries[offsets[at]]);
            let id = self.circuit.product(&Vec::from_iter(operands));
            self.charge(0).map(|()| id)
        };
        Ok(Factor { entries: (0..size).map(entry).collect::<Result<_, _>>()?, scope, child: None })
    }

    fn summed_over(&mut self, factor: &Factor, variable: usize) -> Result<Factor, TooLarge> {
        self.charge(factor.entries.len())?;
        let scope = Vec::from_iter(factor.scope.iter().copied().filter(|&own| own != variable));
        let terms = self.network.offsets(&[variable], &factor.scope);
        let firsts = self.network.offsets(&scope, &factor.scope);
        let entry = |first: usize| {
            let id = self
                .circuit
                .sum(&Vec::from_iter(terms.iter().map(|at| factor.entries[first + at])));
            self.charge(0).map(|()| id)
        };
        let sum = Factor {
            entries: firsts.into_iter().map(entry).collect::<Result<_, _>>()?,
            scope,
            child: None,
        };
        let own = &self.network.variables[variable];
        let comment = format!("Sums over {} ({}).", own.name, codes_in_words(&own.states));
        let stem = match *self.passes.entry(variable).and_modify(|count| *count += 1).or_insert(1) {
            1 => format!("over_{}", own.name),
            pass => format!("over{pass}_{}", own.name),
        };
        self.name_entries(&sum, &stem, comment);
        Ok(sum)
    }
}
