//! Compiles a sum-product network. Each weight is carried down to a leaf, whose table then holds it.

mod syntax;
mod variables;

use super::circuit::{Circuit, Id, Index};
use super::{Compiled, Import};
use crate::support::error::{Result, refuse};
use bigdecimal::BigDecimal;
use num_traits::Zero;
use std::collections::HashMap;
use syntax::{Kind, Leaf, Tree};
use variables::{Variables, check_decomposable};

pub(super) fn compile(
    text: &str,
    options: &Import,
    warnings: &mut Vec<String>,
) -> Result<Compiled> {
    let network = syntax::parse(text, warnings)?;
    if !options.queries.is_empty() || options.evidence.is_some() {
        refuse!(
            "--query and --evidence are for a Bayesian network, and each variable of a sum-product \
             network is an input: drop them, and use --missing to sum variables out"
        );
    }
    let Variables { inputs, by_name } = Variables::of(&network, options.may_be_missing)?;
    if options.may_be_missing {
        check_decomposable(&network.root)?;
    }
    let mut circuit = Circuit::new(inputs.into());
    circuit.section(
        "Each node, with the weight of the edge above it where a leaf can hold that.".into(),
    );
    let root = Compiler { circuit: &mut circuit, by_name }.node(&network.root, None);
    Ok(Compiled::new(circuit, root, Vec::new()))
}

struct Compiler<'a> {
    circuit: &'a mut Circuit,
    by_name: HashMap<&'a str, usize>,
}

impl Compiler<'_> {
    /// The node's value, times any `weight`.
    fn node(&mut self, tree: &Tree, weight: Option<Id>) -> Id {
        let (id, class) = match &tree.kind {
            Kind::Leaf(leaf) => {
                let table = self.leaf(leaf);
                self.circuit.name(table, || {
                    tree.name.map_or(format!("{}_leaf", leaf.variable), String::from)
                });
                return self.circuit.product(&Vec::from_iter(weight.into_iter().chain([table])));
            }
            Kind::Product(factors) => (self.product(factors, weight), "product"),
            Kind::Sum(terms) => {
                let term = |(own, term): &(BigDecimal, Tree)| {
                    let own = self.circuit.constant(own.clone());
                    let both =
                        self.circuit.product(&Vec::from_iter(weight.into_iter().chain([own])));
                    self.node(term, Some(both))
                };
                let terms = Vec::from_iter(terms.iter().map(term));
                (self.circuit.sum(&terms), "mixture")
            }
        };
        self.circuit.name(id, || tree.name.unwrap_or(class).into());
        id
    }

    /// With no leaf to hold the weight, the first factor takes it further down.
    fn product(&mut self, factors: &[Tree], mut weight: Option<Id>) -> Id {
        let has_leaf = factors.iter().any(|factor| matches!(factor.kind, Kind::Leaf(_)));
        let factor = |factor| self.node(factor, weight.take_if(|_| !has_leaf));
        let mut factors = Vec::from_iter(factors.iter().map(factor));
        factors.extend(weight);
        self.circuit.product(&factors)
    }

    /// A code that only the variable's other leaves have gives 0.
    fn leaf(&mut self, Leaf { variable, edges, values }: &Leaf) -> Id {
        let (input, mut entries) = (self.by_name[variable], values.clone());
        let bin = |code: u32| match edges.partition_point(|&edge| edge <= code) {
            0 => values.len() as u32,
            past => past as u32 - 1,
        };
        let bins = Vec::from_iter(self.circuit.inputs[input].codes.clone().map(bin));
        entries.extend(bins.contains(&(values.len() as u32)).then(BigDecimal::zero));
        if bins.len() == entries.len() {
            let entries = bins.iter().map(|&bin| entries[bin as usize].clone()).collect();
            return self.circuit.table(vec![Index { input, bins: None }], entries);
        }
        self.circuit.table(vec![Index { input, bins: Some(bins.into()) }], entries)
    }
}
