//! Bucket tree elimination. One pass up the tree gives the probability of the evidence, and passes
//! down to the queries reuse its messages, so the queries share their work.

use super::factor::{Eliminator, Factor, TooLarge};
use super::order::Order;
use super::query::Query;
use crate::import::Posterior;
use crate::import::circuit::{Circuit, Id};
use std::collections::{BTreeMap, HashMap};

/// The buckets are numbered in the order of elimination, so a parent comes after its children.
struct BucketTree<'a> {
    order: &'a Order,
    bucket_of: HashMap<usize, usize>,
    parents: Vec<Option<usize>>,
    children: Vec<Vec<usize>>,
    /// The network's own factors in each bucket, and the messages to and from its parent.
    own: Vec<Vec<Factor>>,
    upward: Vec<Vec<Factor>>,
    downward: HashMap<usize, Vec<Factor>>,
}

/// The probability of the evidence, and each target's posterior.
pub(super) fn answers(
    eliminator: &mut Eliminator,
    query: &Query,
    order: &Order,
) -> Result<(Id, Vec<Posterior>), TooLarge> {
    let (observed, factors): (Vec<Factor>, Vec<Factor>) =
        query.factors(eliminator)?.into_iter().partition(|factor| factor.scope.is_empty());
    let mut tree = BucketTree::new(order, factors);
    for (index, bucket) in order.buckets.iter().enumerate() {
        tree.upward.push(eliminator.marginal(tree.incoming(index, None), &bucket.separator)?);
    }

    // The evidence cuts the network into parts, each with a tree and a probability of its own.
    let (mut parts, mut joints) = (BTreeMap::new(), Vec::new());
    for &target in &query.targets {
        let (root, joint) = tree.joint(eliminator, target)?;
        let name = &query.network.variables[target].name;
        let comment =
            format!("The probability of {name} together with the evidence that bears on it.");
        eliminator.name_entries(&joint, &format!("joint_{name}"), comment);
        let circuit = &mut eliminator.circuit;
        let total = *parts.entry(root).or_insert_with(|| circuit.sum(&joint.entries));
        circuit.name(total, || "evidence".into());
        joints.push((joint, total));
    }
    let roots = (0..order.buckets.len()).filter(|&bucket| tree.parents[bucket].is_none());
    let unqueried =
        roots.filter(|root| !parts.contains_key(root)).flat_map(|root| &tree.upward[root]);
    let scalars = unqueried.chain(&observed).map(|factor| factor.entries[0]);
    let all_parts = Vec::from_iter(scalars.chain(parts.values().copied()));

    let circuit = &mut eliminator.circuit;
    let probability = circuit.product(&all_parts);
    circuit.section(
        "All the evidence. Its quotient by itself is 1, or invalid if it is impossible.".into(),
    );
    let fallible = Vec::from_iter(all_parts.into_iter().filter(|&part| circuit.may_fail(part)));
    let posterior = |(&target, (joint, total)): (&usize, (Factor, Id))| {
        let guard = fallible.iter().any(|&part| part != total).then(|| {
            circuit.name(probability, || "all_evidence".into());
            let guard = circuit.quotient(probability, probability);
            circuit.name(guard, || "is_possible".into());
            guard
        });
        let variable = &query.network.variables[target];
        let nodes =
            joint.entries.iter().map(|&own| normalised(circuit, own, total, guard)).collect();
        Posterior { name: variable.name.clone(), states: variable.states.clone(), nodes }
    };
    Ok((probability, query.targets.iter().zip(joints).map(posterior).collect()))
}

/// Other parts of the network cancel out of a posterior, so they add nothing to its error. `guard` still
/// makes it invalid if their evidence is impossible. It stays outside a quotient that could be a lookup.
fn normalised(circuit: &mut Circuit, joint: Id, total: Id, guard: Option<Id>) -> Id {
    if circuit.address_bits(total).is_some() {
        // A product with the guard would be folded away where the quotient is a constant 0.
        let quotient = circuit.quotient(joint, total);
        return guard.map_or(quotient, |guard| circuit.quotient(quotient, guard));
    }
    let divisor = guard.map_or(total, |guard| circuit.product(&[total, guard]));
    circuit.name(divisor, || "divisor".into());
    circuit.quotient(joint, divisor)
}

impl<'a> BucketTree<'a> {
    fn new(order: &'a Order, factors: Vec<Factor>) -> Self {
        let (buckets, count) = (order.buckets.iter(), order.buckets.len());
        let bucket_of = HashMap::from_iter(buckets.clone().map(|own| own.variable).zip(0..));
        let first = |scope: &[usize]| scope.iter().map(|variable| bucket_of[variable]).min();
        let parents = Vec::from_iter(buckets.map(|bucket| first(&bucket.separator)));
        let (mut children, mut own) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (child, parent) in parents.iter().enumerate() {
            parent.iter().for_each(|&parent: &usize| children[parent].push(child));
        }
        for factor in factors {
            own[first(&factor.scope).expect("it has a variable")].push(factor);
        }
        Self {
            order,
            bucket_of,
            parents,
            children,
            own,
            upward: Vec::new(),
            downward: HashMap::new(),
        }
    }

    /// A bucket's own factors and its messages so far, but for that of one child.
    fn incoming(&self, bucket: usize, left_out: Option<usize>) -> Vec<Factor> {
        let children = self.children[bucket].iter().filter(|&&child| Some(child) != left_out);
        let messages = children.map(|&child| &self.upward[child]).chain(self.downward.get(&bucket));
        self.own[bucket].iter().chain(messages.flatten()).cloned().collect()
    }

    /// The root of a variable's tree, and its joint probability with the evidence in that tree.
    fn joint(
        &mut self,
        eliminator: &mut Eliminator,
        variable: usize,
    ) -> Result<(usize, Factor), TooLarge> {
        let own = self.bucket_of[&variable];
        let path = Vec::from_iter(std::iter::successors(Some(own), |&bucket| self.parents[bucket]));
        for edge in path.windows(2).rev() {
            let (child, parent) = (edge[0], edge[1]);
            if !self.downward.contains_key(&child) {
                let separator = &self.order.buckets[child].separator;
                let message = eliminator.marginal(self.incoming(parent, Some(child)), separator)?;
                self.downward.insert(child, message);
            }
        }
        let factors = eliminator.marginal(self.incoming(own, None), &[variable])?;
        Ok((path[path.len() - 1], eliminator.product(factors)?))
    }
}
