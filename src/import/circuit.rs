//! An arithmetic circuit over tables of the inputs. It is simplified as it is built: equal nodes are one
//! node, constants are folded, zeros and ones drop out, and common factors leave a sum.

use super::variable::ObservedVariable;
use bigdecimal::BigDecimal;
use num_traits::{One, Zero};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// A folded constant is exact up to this many digits, which is far more than any word holds.
const KEPT_DIGITS: u64 = 40;
/// Factors, and terms, are put side by side while they read no more bits of input than this, so that
/// they can become one lookup.
const GROUPED_FACTOR_BITS: u32 = 4;
pub(super) const GROUPED_TERM_BITS: u32 = 8;

/// Operands always come before their readers.
pub(super) type Id = usize;

/// What picks a table's entry along one axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Index {
    pub input: usize,
    /// The entry for each of the input's codes, unless each has its own.
    pub bins: Option<Rc<[u32]>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant(BigDecimal),
    /// The entries are in row-major order. It gives 1 for an input that is missing.
    Table(Vec<Index>, Vec<BigDecimal>),
    Product(Vec<Id>),
    Sum(Vec<Id>),
    Quotient([Id; 2]),
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Constant(_) | Self::Table(..) => &[],
            Self::Product(operands) | Self::Sum(operands) => operands,
            Self::Quotient(operands) => operands,
        }
    }
}

/// A node's name, and the index of the comment that it stands under.
#[derive(Clone)]
pub(super) struct Label {
    pub name: String,
    pub section: usize,
}

pub(super) struct Circuit {
    pub inputs: Rc<[ObservedVariable]>,
    pub nodes: Vec<Rc<Node>>,
    pub labels: HashMap<Id, Label>,
    pub sections: Vec<String>,
    ids: HashMap<Rc<Node>, Id>,
    /// The inputs that each node reads, if that is one, or so few that one lookup could take them.
    scopes: Vec<Option<Vec<usize>>>,
    /// Whether each node may be zero or invalid.
    may_fail: Vec<bool>,
    /// The operations so far, with those that no output will need.
    pub operations: usize,
}

impl Circuit {
    pub fn new(inputs: Rc<[ObservedVariable]>) -> Self {
        let (nodes, labels, sections, ids, scopes, may_fail, operations) = Default::default();
        Self { inputs, nodes, labels, sections, ids, scopes, may_fail, operations }
    }

    /// Starts a new comment, under which the next names stand.
    pub fn section(&mut self, comment: String) {
        self.sections.push(comment);
    }

    /// A node keeps the first name that it is given.
    pub fn name(&mut self, id: Id, name: impl FnOnce() -> String) {
        if self.value(id).is_none() {
            let section = self.sections.len() - 1;
            self.labels.entry(id).or_insert_with(|| Label { name: name(), section });
        }
    }

    pub fn value(&self, id: Id) -> Option<&BigDecimal> {
        if let Node::Constant(value) = &*self.nodes[id] { Some(value) } else { None }
    }

    pub fn may_fail(&self, id: Id) -> bool {
        self.may_fail[id]
    }

    /// The bits of input that a node reads, if one lookup could take them.
    pub fn address_bits(&self, id: Id) -> Option<u32> {
        self.scopes[id].as_deref().map(|scope| self.bits_of(scope))
    }

    /// Whether a node is an operation on more than one input.
    pub fn joins_inputs(&self, id: Id) -> bool {
        !self.nodes[id].operands().is_empty()
            && self.scopes[id].as_ref().is_none_or(|own| own.len() > 1)
    }

    fn bits_of(&self, scope: &[usize]) -> u32 {
        scope.iter().map(|&input| self.inputs[input].bits()).sum()
    }

    fn joined<'a>(&self, scopes: impl Iterator<Item = &'a usize>) -> Option<Vec<usize>> {
        let mut scope = Vec::from_iter(scopes.copied());
        scope.sort();
        scope.dedup();
        (scope.len() < 2 || self.bits_of(&scope) <= GROUPED_TERM_BITS).then_some(scope)
    }

    fn node(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let mut operands = node.operands().iter();
        let (scope, may_fail) = match &node {
            Node::Constant(value) => (Some(Vec::new()), value.is_zero()),
            Node::Table(indexes, entries) => (
                self.joined(indexes.iter().map(|index| &index.input)),
                entries.iter().any(Zero::is_zero)
                    || indexes.iter().any(|index| self.inputs[index.input].has_unused_codes()),
            ),
            _ => {
                let scopes: Option<Vec<_>> =
                    operands.clone().map(|&id| self.scopes[id].as_ref()).collect();
                let scope = scopes.and_then(|scopes| self.joined(scopes.into_iter().flatten()));
                (scope, operands.any(|&id| self.may_fail[id]))
            }
        };
        self.operations += node.operands().len().saturating_sub(1);
        self.scopes.push(scope);
        self.may_fail.push(may_fail);
        let (id, node) = (self.nodes.len(), Rc::new(node));
        self.nodes.push(node.clone());
        self.ids.insert(node, id);
        id
    }

    pub fn constant(&mut self, value: BigDecimal) -> Id {
        let is_long = value.digits() > KEPT_DIGITS;
        let value = if is_long { value.with_prec(KEPT_DIGITS) } else { value };
        self.node(Node::Constant(value.normalized()))
    }

    /// A table whose entries are all equal is a constant, unless it is what finds an unused code.
    pub fn table(&mut self, indexes: Vec<Index>, entries: Vec<BigDecimal>) -> Id {
        let is_plain = |index: &Index| {
            let input = &self.inputs[index.input];
            !input.may_be_missing && (entries[0].is_zero() || !input.has_unused_codes())
        };
        match entries.iter().all(|entry| *entry == entries[0]) && indexes.iter().all(is_plain) {
            true => self.constant(entries[0].clone()),
            false => self.node(Node::Table(indexes, entries)),
        }
    }

    pub fn product(&mut self, factors: &[Id]) -> Id {
        let (mut scale, mut rest) = (BigDecimal::one(), Vec::new());
        for &factor in factors {
            match self.value(factor) {
                Some(value) => scale *= value,
                None => rest.push(factor),
            }
        }
        if rest.is_empty() || scale.is_zero() {
            return self.constant(scale);
        }
        // A constant times a constant times x takes one multiplier.
        for factor in &mut rest {
            if let Node::Product(inner) = &*self.nodes[*factor]
                && let &[a, b] = &inner[..]
                && !scale.is_one()
                && let Some((value, x)) =
                    [(a, b), (b, a)].into_iter().find_map(|(a, b)| Some((self.value(a)?, b)))
            {
                (scale, *factor) = (scale * value, x);
            }
        }
        rest.extend((!scale.is_one()).then(|| self.constant(scale)));
        self.grouped(rest, GROUPED_FACTOR_BITS, Node::Product)
    }

    pub fn sum(&mut self, terms: &[Id]) -> Id {
        let (mut offset, mut rest) = (BigDecimal::zero(), Vec::new());
        for &term in terms {
            match self.value(term) {
                Some(value) => offset += value,
                None => rest.push(term),
            }
        }
        let mut terms = self.factored(rest);
        terms.extend((terms.is_empty() || !offset.is_zero()).then(|| self.constant(offset)));
        self.grouped(terms, GROUPED_TERM_BITS, Node::Sum)
    }

    pub fn quotient(&mut self, dividend: Id, divisor: Id) -> Id {
        match (self.value(dividend), self.value(divisor)) {
            (Some(a), Some(b)) if !b.is_zero() => self.constant(a / b),
            (_, Some(b)) if b.is_one() => dividend,
            _ => self.node(Node::Quotient([dividend, divisor])),
        }
    }

    /// Greedy factoring: the factor that the most terms have is taken out of them first.
    fn factored(&mut self, terms: Vec<Id>) -> Vec<Id> {
        let factors_of = |&term: &Id| match &*self.nodes[term] {
            Node::Product(factors) => factors.clone(),
            _ => vec![term],
        };
        let factors = Vec::from_iter(terms.iter().map(factors_of));
        let mut holders = BTreeMap::<Id, Vec<usize>>::new();
        for (term, own) in factors.iter().enumerate() {
            for equal in own.chunk_by(|a, b| a == b) {
                holders.entry(equal[0]).or_default().push(term);
            }
        }
        let mut holders = Vec::from_iter(holders.into_values().filter(|all| all.len() > 1));
        holders.sort_by_key(|all| Reverse(all.len()));
        let (mut is_left, mut factored) = (vec![true; terms.len()], Vec::new());
        for mut group in holders {
            group.retain(|&term| is_left[term]);
            if group.len() > 1 {
                group.iter().for_each(|&term| is_left[term] = false);
                let group = group.into_iter().map(|term| factors[term].clone()).collect();
                factored.push(self.with_common_factors_out(group));
            }
        }
        let left = terms.into_iter().zip(is_left).filter(|term| term.1).map(|term| term.0);
        factored.into_iter().chain(left).collect()
    }

    /// The sum of these products, each of which is sorted.
    fn with_common_factors_out(&mut self, mut products: Vec<Vec<Id>>) -> Id {
        let mut common = Vec::new();
        for factor in products[0].clone() {
            let places: Option<Vec<usize>> =
                products.iter().map(|own| own.binary_search(&factor).ok()).collect();
            if let Some(places) = places {
                products.iter_mut().zip(places).for_each(|(own, place)| _ = own.remove(place));
                common.push(factor);
            }
        }
        let rests = Vec::from_iter(products.iter().map(|rest| self.product(rest)));
        common.push(self.sum(&rests));
        self.product(&common)
    }

    /// Joins `operands`, after joining those that read up to `most_bits` between them, or no more than
    /// one of them does. That is bin packing, by best fit in decreasing order.
    fn grouped(&mut self, mut operands: Vec<Id>, most_bits: u32, join: fn(Vec<Id>) -> Node) -> Id {
        /// Only the latest groups are tried, which keeps the time linear.
        const OPEN_GROUPS: usize = 64;
        operands.sort_by_key(|&id| (Reverse(self.address_bits(id)), id));
        let (mut groups, mut wide) = (Vec::<(Vec<usize>, Vec<Id>)>::new(), Vec::new());
        for id in operands {
            let Some(scope) = &self.scopes[id] else {
                wide.push(id);
                continue;
            };
            let fit = |place: usize| {
                let joined = self.joined(groups[place].0.iter().chain(scope))?;
                let [before, after] = [&groups[place].0, &joined].map(|own| self.bits_of(own));
                (after <= before.max(most_bits)).then_some((after - before, place, joined))
            };
            match (groups.len().saturating_sub(OPEN_GROUPS)..groups.len()).filter_map(fit).min() {
                Some((_, place, joined)) => {
                    groups[place].0 = joined;
                    groups[place].1.push(id);
                }
                None => groups.push((scope.clone(), vec![id])),
            }
        }
        let mut joined = |mut operands: Vec<Id>| {
            operands.sort();
            if let [only] = operands[..] { only } else { self.node(join(operands)) }
        };
        wide.extend(groups.into_iter().map(|(_, members)| joined(members)));
        joined(wide)
    }
}
