//! The variables of a sum-product network: their order, their codes, and which nodes read them.

use super::syntax::{Kind, Leaf, Network, Tree};
use crate::import::variable::ObservedVariable;
use crate::support::error::{Result, quoted, refuse};
use std::collections::{BTreeSet, HashMap};

/// A short histogram can span many codes. The language would refuse this many, and only after much work.
const MAX_ENTRIES: u64 = 1 << 22;

pub(super) struct Variables<'a> {
    pub inputs: Vec<ObservedVariable>,
    /// The input for each name that a leaf has.
    pub by_name: HashMap<&'a str, usize>,
}

/// SPFlow calls the variable of column n `Vn`, unless it is given names.
fn column(name: &str) -> Option<usize> {
    let number: usize = name.strip_prefix('V')?.parse().ok()?;
    (name[1..] == number.to_string()).then_some(number)
}

fn leaves<'t, 'a>(tree: &'t Tree<'a>, found: &mut Vec<(&'t Tree<'a>, &'t Leaf<'a>)>) {
    match &tree.kind {
        Kind::Sum(terms) => terms.iter().for_each(|(_, term)| leaves(term, found)),
        Kind::Product(factors) => factors.iter().for_each(|factor| leaves(factor, found)),
        Kind::Leaf(leaf) => found.push((tree, leaf)),
    }
}

impl<'a> Variables<'a> {
    pub fn of(network: &Network<'a>, may_be_missing: bool) -> Result<Self> {
        let mut all = Vec::new();
        leaves(&network.root, &mut all);
        let mut seen = BTreeSet::new();
        let mut used = Vec::from_iter(all.iter().map(|(_, leaf)| leaf.variable));
        used.retain(|name| seen.insert(*name));
        let are_columns = used.iter().all(|name| column(name).is_some());
        if are_columns {
            used.sort_by_key(|name| column(name));
        }

        let (order, mut by_name) = (network.order.as_ref().unwrap_or(&used), HashMap::new());
        for (place, &name) in order.iter().enumerate() {
            if by_name.insert(name, place).is_some() {
                refuse!(
                    "the last line names {} twice: give each variable its own name",
                    quoted(name)
                );
            }
        }
        // A last line with other names than the leaves' gives the columns theirs.
        if are_columns && order.len() > 1 && !used.iter().any(|name| by_name.contains_key(name)) {
            let place = |&name| Some((name, column(name).filter(|&at| at < order.len())?));
            by_name = used.iter().filter_map(place).collect();
        }

        let mut codes = vec![None; order.len()];
        for &(tree, Leaf { variable, edges, .. }) in &all {
            let Some(&input) = by_name.get(variable) else {
                return Err(tree.place.error(format!(
                    "{} is not among the variables of the last line: add it there, with `;` between names",
                    quoted(variable)
                )));
            };
            let (first, end) = codes[input].unwrap_or((u32::MAX, 0));
            codes[input] = Some((first.min(edges[0]), end.max(edges[edges.len() - 1])));
        }
        let span =
            |leaf: &Leaf| codes[by_name[leaf.variable]].map_or(0, |(first, end)| end - first);
        let entries: u64 = all.iter().map(|(_, leaf)| u64::from(span(leaf))).sum();
        if entries > MAX_ENTRIES {
            refuse!(
                "with an entry for each code, its leaves' tables take {entries} entries, and the \
                 maximum is {MAX_ENTRIES}: use fewer leaves, or scale its variables down"
            );
        }
        let input = |(&name, codes): (&&str, Option<(u32, u32)>)| {
            let (first, end) = codes.unwrap_or((0, 2 - u32::from(may_be_missing)));
            ObservedVariable {
                name: name.into(),
                codes: first..end,
                states: Vec::new(),
                may_be_missing,
            }
        };
        Ok(Self { inputs: order.iter().zip(codes).map(input).collect(), by_name })
    }
}

/// The variables below `tree`. A leaf of 1 sums its variable out only if every product is decomposable.
pub(super) fn check_decomposable<'a>(tree: &Tree<'a>) -> Result<BTreeSet<&'a str>> {
    let fault = |name: &str, what: &str| {
        Err(tree.place.error(format!(
            "{} is in {what}, so it cannot be summed out: correct the network, or drop --missing",
            quoted(name)
        )))
    };
    match &tree.kind {
        Kind::Leaf(leaf) => Ok([leaf.variable].into()),
        Kind::Product(factors) => {
            let mut scope = BTreeSet::new();
            for factor in factors {
                if let Some(name) =
                    check_decomposable(factor)?.into_iter().find(|name| !scope.insert(*name))
                {
                    return fault(name, "two factors of this product");
                }
            }
            Ok(scope)
        }
        Kind::Sum(terms) => {
            let scope = check_decomposable(&terms[0].1)?;
            for (_, term) in &terms[1..] {
                if let Some(name) = check_decomposable(term)?.symmetric_difference(&scope).next() {
                    return fault(name, "only some terms of this sum");
                }
            }
            Ok(scope)
        }
    }
}
