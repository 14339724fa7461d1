//! The uses of operators in one run, indexed by their operands, so that a step finds its own at once.

use super::operator::{Operators, port_names};
use crate::check::prove::engine::{Bit, Call, Word};
use crate::graph::{Operation, Operator, WordOp};
use std::collections::{BTreeSet, HashMap};

/// The ports that may take an operand.
const DATA_PORTS: [&str; 3] = ["condition", "x", "y"];

pub(super) struct CallIndex<'a> {
    pub all: Vec<Call<'a>>,
    word_width: usize,
    by_operands: HashMap<(&'a str, Vec<Word>), Vec<usize>>,
    modules: BTreeSet<&'a str>,
    /// The modules that may do each operator's job.
    suited: HashMap<Operator, Vec<&'a str>>,
}

impl<'a> CallIndex<'a> {
    pub fn new(all: Vec<Call<'a>>, operators: &Operators, word_width: u32) -> Self {
        let (by_operands, modules, suited) = Default::default();
        let mut index = Self { all, word_width: word_width as usize, by_operands, modules, suited };
        for (place, call) in
            index.all.iter().enumerate().filter(|call| operators.has(call.1.module))
        {
            let key = index.key(operators, call.module, |port| call.ports.get(port));
            index.by_operands.entry((call.module, key)).or_default().push(place);
            index.modules.insert(call.module);
        }
        index
    }

    /// What `module` sees of its operands. A negation may be written in more than one way, so the signs
    /// of words are left out, for the solver to compare.
    fn key<'b>(
        &self,
        operators: &Operators,
        module: &str,
        operand: impl Fn(&str) -> Option<&'b Word>,
    ) -> Vec<Word> {
        let seen = |port| {
            let mut word = operators.seen_by(module, port, operand(port)?)?;
            if word.len() == self.word_width {
                word.pop();
            }
            Some(word)
        };
        DATA_PORTS.into_iter().filter_map(seen).collect()
    }

    /// The calls that seem to do the operator's job on these operands.
    pub fn candidates(
        &mut self,
        operators: &Operators,
        operator: &Operator,
        operands: &[Word],
    ) -> Vec<Call<'a>> {
        let is_suited = |module: &&str| {
            is_named_for(module, &operator.operation) && operators.has_ports_for(module, operator)
        };
        let suited = || self.modules.iter().copied().filter(is_suited).collect();
        let modules: Vec<&str> = self.suited.entry(operator.clone()).or_insert_with(suited).clone();
        let operand =
            |port: &str| Some(&operands[port_names(operator).iter().position(|own| *own == port)?]);
        let places = modules.into_iter().filter_map(|module| {
            self.by_operands.get(&(module, self.key(operators, module, operand)))
        });
        let subtracts = [Bit::from(operator.operation.is(WordOp::Subtract))];
        let calls = places.flatten().map(|&place| &self.all[place]);
        calls
            .filter(|call| call.ports.get("subtract").is_none_or(|given| *given == subtracts))
            .cloned()
            .collect()
    }
}

/// It only spares the checks of modules that are for something else.
fn is_named_for(module: &str, operation: &Operation) -> bool {
    let is_number = |suffix: &str| suffix.bytes().all(|digit| digit.is_ascii_digit());
    let stem =
        module.rsplit_once('_').filter(|parts| is_number(parts.1)).map_or(module, |parts| parts.0);
    stem.ends_with(operation.name())
        || operation.is(WordOp::Add) && stem.ends_with("add_sub")
        || operation.is(WordOp::Multiply) && stem.ends_with("square")
        || *operation == Operation::Convert && stem.contains("convert_to_")
}
