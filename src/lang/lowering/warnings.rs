//! Names that are likely to be slips: those that nothing uses, and inputs that nobody declared.

use super::Scope;
use crate::graph::Operation;
use crate::lang::syntax::Syntax;
use crate::lang::typing::Term;
use crate::support::error::quoted;

/// Past this many, undeclared inputs are only counted.
const MAX_NAMED: usize = 8;

impl Scope<'_> {
    pub(super) fn warnings(&self, syntax: &Syntax, has_outputs: bool) -> Vec<String> {
        let graph = &self.builder.graph;
        let tabulated = self.builder.tabulated.iter().copied();
        let is_needed = graph.ever_needed_by(graph.output_nodes().chain(tabulated));
        // A constant that is folded into an exponent, a table or a fixed-point step leaves no node of
        // its own. Nor does a table that is given a type.
        let is_folded = |term: &Term| {
            term.constant.is_some()
                || matches!(
                    graph[term.node].operation,
                    Operation::Constant(_) | Operation::Table(_)
                )
                || self.builder.decision(term).is_some()
        };
        let is_used = |name: &str| {
            let is_read = self.read.contains(name);
            self.frames[0].values.get(name).is_some_and(|value| {
                is_read && value.elements.is_empty()
                    || value.elements.iter().any(|x| is_needed[x.node] || is_read && is_folded(x))
            })
        };
        let values = syntax.assignments.iter().filter_map(|assignment| assignment.name);
        let values = syntax.inputs.iter().flat_map(|input| input.names.clone()).chain(values);
        let values = Vec::from_iter(values.map(|name| name.text));
        let mut functions = syntax.functions.iter().map(|function| function.name.text);
        let unused = values
            .iter()
            .copied()
            .find(|name| !is_used(name))
            .or_else(|| functions.find(|name| !self.called.contains(name)));
        let users = if has_outputs { "no output uses" } else { "the result does not use" };
        let unused =
            unused.map(|name| format!("{users} {}: check its spelling, or drop it", quoted(name)));

        let undeclared = graph.inputs.iter().map(|input| input.port_name());
        let undeclared = undeclared.filter(|name| !self.ports.declarations.contains_key(name));
        let pi = undeclared.clone().any(|name| name == "pi").then(|| {
            "`pi` is an input here: write pi() for the constant, or declare `in pi`".into()
        });
        // An expression declares nothing, so all its inputs are meant.
        let is_suspect = |name: &&str| !syntax.inputs.is_empty() && *name != "pi" && is_used(name);
        let undeclared = Vec::from_iter(undeclared.filter(is_suspect));
        let named = undeclared.iter().take(MAX_NAMED).map(|name| undeclared_input(name, &values));
        let count = undeclared.len();
        let rest = (count > MAX_NAMED).then(|| format!("in all, {count} inputs are not declared"));
        named.chain(rest).chain(unused).chain(pi).collect()
    }
}

fn undeclared_input(name: &str, known: &[&str]) -> String {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let nearest = known.iter().min_by_key(|other| distance(other));
    let guess = nearest
        .filter(|other| distance(other) <= name.len().max(other.len()).div_ceil(2))
        .map(|other| format!("write `{other}` if that is meant, or "));
    format!(
        "`{name}` is not declared, and so becomes one more input port: {}declare it with `in {name}`",
        guess.unwrap_or_default()
    )
}
