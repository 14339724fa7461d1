//! The box that holds all inputs which a `:pre` allows.

use super::sexp::Item;
use super::terms::Terms;
use crate::graph::{NodeId, Operation, WordOp};
use crate::lang::Sign;
use num_rational::BigRational;
use num_traits::Signed;
use std::collections::BTreeMap;

/// The limits that have been found for one argument.
#[derive(Clone, Default)]
pub(super) struct Limits {
    pub low: Option<BigRational>,
    pub high: Option<BigRational>,
}

impl Limits {
    pub fn sign(&self) -> Sign {
        match self {
            Self { low: Some(low), .. } if !low.is_negative() => Sign::Positive,
            Self { high: Some(high), .. } if !high.is_positive() => Sign::Negative,
            _ => Sign::Any,
        }
    }

    fn intersect(&mut self, other: Self) {
        self.low = self.low.take().into_iter().chain(other.low).max();
        self.high = self.high.take().into_iter().chain(other.high).min();
    }

    fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.zip(other.low).map(|(a, b)| a.min(b)),
            high: self.high.zip(other.high).map(|(a, b)| a.max(b)),
        }
    }
}

#[derive(Default)]
pub(super) struct Precondition {
    /// The limits on each argument, by its number.
    pub limits: BTreeMap<usize, Limits>,
    /// Where each condition starts that the box does not express.
    pub left_out: Vec<usize>,
}

impl Precondition {
    /// Adds that `item` has the truth value `holds`. To leave a condition out only widens the box, so
    /// none is refused.
    pub fn add<'a>(&mut self, terms: &mut Terms<'a>, item: &Item<'a>, holds: bool) {
        let is_whole = match (item.call(), holds) {
            (Some(("not", [condition])), _) => return self.add(terms, condition, !holds),
            (Some(("and", conditions)), true) | (Some(("or", conditions)), false) => {
                conditions.iter().for_each(|condition| self.add(terms, condition, holds));
                true
            }
            (Some(("and" | "or", conditions)), _) => {
                self.add_hull(terms, conditions, holds);
                false
            }
            (Some(("let" | "let*", _)), _) => {
                let read = |terms: &mut Terms<'a>, body: &Item<'a>| {
                    self.add(terms, body, holds);
                    Ok(())
                };
                terms.with_bindings(item, read).is_ok()
            }
            (Some((relation @ ("<" | "<=" | ">" | ">=" | "=="), operands)), true)
            | (Some((relation @ ("<" | "<=" | ">" | ">="), operands @ [_, _])), false) => {
                let mut chain: Vec<Option<NodeId>> =
                    operands.iter().map(|operand| terms.step(operand).ok()).collect();
                let mut is_whole = true;
                for direction in if holds { ['<', '>'] } else { ['>', '<'] } {
                    if relation.starts_with([direction, '=']) {
                        is_whole &= self.add_rising(terms, &chain);
                    }
                    chain.reverse();
                }
                is_whole
            }
            _ => item.word() == Some(if holds { "TRUE" } else { "FALSE" }),
        };
        self.left_out.extend((!is_whole).then_some(item.at));
    }

    /// Adds that at least one of `conditions` has the truth value `holds`.
    fn add_hull<'a>(&mut self, terms: &mut Terms<'a>, conditions: &[Item<'a>], holds: bool) {
        let boxes = conditions.iter().map(|condition| {
            let mut alone = Self::default();
            alone.add(terms, condition, holds);
            alone.limits
        });
        let hull = boxes.reduce(|a, mut b| {
            let both =
                |(index, limits): (usize, Limits)| Some((index, limits.hull(b.remove(&index)?)));
            a.into_iter().filter_map(both).collect()
        });
        for (index, limits) in hull.unwrap_or_default() {
            self.limits.entry(index).or_default().intersect(limits);
        }
    }

    /// Takes a chain in which each is at most the next. Says whether the box expresses all of it.
    fn add_rising(&mut self, terms: &Terms, chain: &[Option<NodeId>]) -> bool {
        let constant = |step: &Option<NodeId>| terms.constants[(*step)?].clone();
        let argument = |step: NodeId| match terms.graph[step].operation {
            Operation::Input(index) => Some(index),
            _ => None,
        };
        let (mut is_whole, mut below) = (true, None);
        for run in chain.split_inclusive(|step| constant(step).is_some()) {
            let above = run.last().and_then(constant);
            let between = &run[..run.len() - usize::from(above.is_some())];
            is_whole &= between.len() <= 1;
            for step in between {
                let (index, low) = match step.map(|step| (argument(step), &terms.graph[step])) {
                    Some((None, node)) if node.operation.is(WordOp::Abs) => {
                        is_whole &= below.is_none();
                        (argument(node.operands[0]), above.as_ref().map(|high| -high))
                    }
                    found => (found.and_then(|found| found.0), below.clone()),
                };
                is_whole &= index.is_some();
                if let Some(index) = index {
                    self.limits
                        .entry(index)
                        .or_default()
                        .intersect(Limits { low, high: above.clone() });
                }
            }
            below = above;
        }
        is_whole
    }
}
