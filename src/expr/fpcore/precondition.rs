//! The box that holds all inputs which a `:pre` allows.

use super::sexp::Item;
use super::terms::Terms;
use crate::expr::{Function, Node};
use num_rational::BigRational;

/// The limits that have been found for one argument.
#[derive(Clone, Default)]
pub(super) struct Limits {
    pub low: Option<BigRational>,
    pub high: Option<BigRational>,
}

pub(super) struct Precondition {
    pub limits: Vec<Limits>,
    /// Where each condition starts that the box does not express.
    pub left_out: Vec<usize>,
}

impl Precondition {
    pub fn new(arguments: usize) -> Self {
        Self { limits: vec![Limits::default(); arguments], left_out: Vec::new() }
    }

    /// To leave a condition out only widens the box, so none is refused.
    pub fn add<'a>(&mut self, terms: &mut Terms<'a>, item: &Item<'a>) {
        let is_whole = match item.call() {
            Some(("and", conditions)) => {
                conditions.iter().for_each(|condition| self.add(terms, condition));
                true
            }
            Some(("let" | "let*", _)) => {
                let read = |terms: &mut Terms<'a>, body: &Item<'a>| {
                    self.add(terms, body);
                    Ok(())
                };
                terms.with_bindings(item, read).is_ok()
            }
            Some((relation @ ("<" | "<=" | ">" | ">=" | "=="), operands)) => {
                let mut chain: Vec<Option<usize>> =
                    operands.iter().map(|operand| terms.step(operand).ok()).collect();
                let mut is_whole = true;
                for direction in ['<', '>'] {
                    if relation.starts_with([direction, '=']) {
                        is_whole &= self.add_rising(terms, &chain);
                    }
                    chain.reverse();
                }
                is_whole
            }
            _ => item.word() == Some("TRUE"),
        };
        self.left_out.extend((!is_whole).then_some(item.at));
    }

    /// Takes a chain in which each is at most the next. Says whether the box expresses all of it.
    fn add_rising(&mut self, terms: &Terms, chain: &[Option<usize>]) -> bool {
        let constant = |step: &Option<usize>| terms.constants[(*step)?].clone();
        let argument = |step: usize| match terms.nodes[step] {
            Node::Variable(index) => Some(index),
            _ => None,
        };
        let (mut is_whole, mut below) = (true, None);
        for run in chain.split_inclusive(|step| constant(step).is_some()) {
            let above = run.last().and_then(constant);
            let between = &run[..run.len() - usize::from(above.is_some())];
            is_whole &= between.len() <= 1;
            for step in between {
                let (index, low) = match step.map(|step| (argument(step), &terms.nodes[step])) {
                    Some((None, &Node::Call(Function::Abs, x))) => {
                        is_whole &= below.is_none();
                        (argument(x), above.as_ref().map(|high| -high))
                    }
                    found => (found.and_then(|found| found.0), below.clone()),
                };
                is_whole &= index.is_some();
                if let Some(limits) = index.map(|index| &mut self.limits[index]) {
                    limits.low = limits.low.take().into_iter().chain(low).max();
                    limits.high = limits.high.take().into_iter().chain(above.clone()).min();
                }
            }
            below = above;
        }
        is_whole
    }
}
