//! `table(EXPR)`: the true value of an expression, at each value of the few bits that it depends on.

use super::address::counts_at;
use super::{Builder, Term, Typed};
use crate::design::{Fixed, Type};
use crate::exact::elementary;
use crate::graph::{ConstantTable, Graph, Input, Label, Node, NodeId, Operation, Output, WordOp};
use crate::lang::pi;
use crate::support::progress;
use crate::truth::tabulated;
use num_bigint::BigInt;
use num_rational::BigRational;
use std::collections::{BTreeSet, HashMap};

const MAX_SOURCE_BITS: u32 = 12;
/// The most entries times steps, over all of a program's tables. Each is worked out in bignums.
const MAX_TABULATED_STEPS: usize = 1 << 22;
/// A function such as `exp` takes about as long as this many plain steps.
const STEPS_IN_A_FUNCTION: usize = 32;

impl Builder {
    /// Notes that a statement has given a value its type, which lets it be part of an address.
    pub fn note_typed(&mut self, term: &Term) {
        if self.ty(term).fixed().is_some() {
            self.typed_names.insert(term.node);
        }
    }

    /// The true value of `term`, rounded once: to `ty`, or else to a word.
    pub fn tabulated(&mut self, term: &Term, ty: Option<Type>) -> Typed {
        if self.ty(term) == Type::Boolean {
            return self.word(term).map(Term::from);
        }
        let (cone, sources) = self.cone_from_sources(term.node)?;
        self.tabulated.push(term.node);
        let mut counts = Vec::new();
        for &(source, fixed) in &sources {
            let scale = self.number(fixed.value(1).recip());
            counts.push(self.apply(WordOp::Multiply.into(), &[source.into(), scale])?);
        }
        let fields = Vec::from_iter(counts.iter().map(|count| self.field_of(count)));
        let (address, length) = self.address(&counts)?;
        let is_function = |(_, node): &(_, &Node)| {
            matches!(node.operation, Operation::Word(WordOp::Call(_) | WordOp::Atan2))
        };
        let functions = cone.nodes().filter(is_function).count();
        self.tabulated_steps += length * (cone.len() + functions * STEPS_IN_A_FUNCTION);
        if self.tabulated_steps > MAX_TABULATED_STEPS {
            return Err(format!(
                "the tables' entries times their steps come to more than {MAX_TABULATED_STEPS}: \
                 use fewer bits of address, or work the entries out elsewhere and load them"
            ));
        }
        let point = |address| {
            let counts = counts_at(&fields, address).into_iter().zip(&sources);
            counts.map(|(count, (_, fixed))| fixed.value(count.into())).collect()
        };
        let _spinner = (length > 1).then(|| progress::spinner("working out a table"));
        let mut entries = tabulated(&cone, &Vec::from_iter((0..length).map(point)));
        if entries.iter().all(Option::is_none) {
            return Err(
                "this has no value to put in a table: check its divisors, roots and logs".into()
            );
        }
        // Only a table can round a number straight to a float.
        if sources.is_empty() && !matches!(ty, Some(Type::Float(_))) {
            return Ok(self.number(entries.swap_remove(0).expect("it has a value")));
        }
        self.steps += 1;
        let table = Operation::Table(ConstantTable::Numbers(entries).into());
        Ok(self.push(table, &[address], ty.unwrap_or(Type::Word)).into())
    }

    /// The steps to `end` as a graph, whose inputs are the ports and typed names that they start from.
    fn cone_from_sources(&mut self, end: NodeId) -> Typed<(Graph, Vec<(NodeId, Fixed)>)> {
        let is_source = |id: NodeId| {
            let node = &self.graph[id];
            let is_constant = matches!(node.operation, Operation::Constant(_));
            node.operation.varies() || self.typed_names.contains(&id) && !is_constant
        };
        let (mut inside, mut pending) = (BTreeSet::new(), vec![end]);
        while let Some(id) = pending.pop() {
            if inside.insert(id) && !is_source(id) {
                pending.extend(&self.graph[id].operands);
            }
        }
        let (mut cone, mut sources, mut copies) = (Graph::default(), Vec::new(), HashMap::new());
        for &id in &inside {
            let node = &self.graph[id];
            let copy = if is_source(id) {
                sources.push((id, self.source_type(id)?));
                cone.inputs.push(Input { ty: node.ty, ..Input::word("") });
                Node::new(Operation::Input(sources.len() - 1), &[], node.ty)
            } else if let Operation::Constant(value) = &node.operation {
                Node::new(Operation::constant(self.true_constant(id, value)), &[], node.ty)
            } else {
                Node { operands: node.operands.iter().map(|x| copies[x]).collect(), ..node.clone() }
            };
            copies.insert(id, cone.push(copy, Label::default()));
        }
        cone.outputs.push(Output::result(copies[&end]));
        let bits: u32 = sources.iter().map(|source| source.1.bits).sum();
        if bits > MAX_SOURCE_BITS {
            let names = sources.iter().take(8).map(|&(id, _)| format!("`{}`", self.called(id)));
            return Err(format!(
                "this table depends on {bits} bits, of {}, and the maximum is {MAX_SOURCE_BITS}: \
                 name a narrower value first, as in t: u10/8 = ..., and make it a table of that",
                Vec::from_iter(names).join(" and ")
            ));
        }
        self.work += inside.len();
        Ok((cone, sources))
    }

    fn called(&self, id: NodeId) -> String {
        self.graph.name(id).map_or_else(|| self.graph.text(id), String::from)
    }

    fn source_type(&self, id: NodeId) -> Typed<Fixed> {
        self.graph[id].ty.fixed().ok_or_else(|| {
            format!(
                "a table depends only on fixed point, and `{}` is a {}: give it a type of up to \
                 {MAX_SOURCE_BITS} bits, as in t: u10/8 = ...",
                self.called(id),
                self.graph[id].ty
            )
        })
    }

    /// `pi()` stands for π itself, so that the cosine of a quarter turn is zero. A typed name has
    /// the value of its bits, as it would in an address.
    fn true_constant(&self, id: NodeId, value: &BigRational) -> BigRational {
        match self.graph[id].ty.fixed().filter(|_| self.typed_names.contains(&id)) {
            Some(fixed) => {
                let half = BigRational::new(1.into(), 2.into());
                let (least, greatest) = fixed.range();
                let count = (fixed.in_units(value) + half).floor().to_integer();
                fixed.value(1) * count.clamp(BigInt::from(least), BigInt::from(greatest))
            }
            None if value == pi() => elementary::pi(),
            None => value.clone(),
        }
    }
}
