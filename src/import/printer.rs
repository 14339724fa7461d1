//! Writes a circuit as a kernel.

use super::circuit::{Circuit, Id, Index, Node};
use super::mapping::Mapping;
use super::variable::ObservedVariable;
use super::{Compiled, Posterior, names};
use crate::lang::MAX_NAME_LENGTH;
use crate::support::error::quoted;
use crate::support::identifier::{Names, is_identifier};
use bigdecimal::BigDecimal;
use std::collections::HashMap;

const LINE_LENGTH: usize = 100;
/// A space at which a statement must not be broken. A line that starts with an operator looks like a slip.
const TIE: char = '\u{a0}';
/// More operands than this are a reduction, which is a balanced tree and not a chain.
const MAX_CHAIN: usize = 3;

struct Printer<'a> {
    circuit: &'a Circuit,
    mapping: &'a Mapping,
    taken: Names,
    inputs: Vec<String>,
    /// The nodes, and the bins of histograms, that have a statement of their own.
    names: HashMap<Id, String>,
    bins: HashMap<&'a Index, String>,
    text: String,
}

/// The kernel's text, and a warning for each port that is renamed or unused.
pub(super) fn kernel(title: &str, model: &Compiled) -> (String, Vec<String>) {
    let Compiled { circuit, mapping, probability, posteriors } = model;
    let wanted = circuit.inputs.iter().map(|input| &input.name[..]);
    let wanted = Vec::from_iter(wanted.chain(posteriors.iter().map(|own| &own.name[..])));
    let mut taken = names::of_kernel();
    let (mut inputs, mut warnings) = port_names(&wanted, &mut taken);
    let unused = mapping.unread_inputs(circuit).into_iter().map(|input| &inputs[input]);
    warnings
        .extend(unused.map(|name| format!("no answer depends on `{name}`, so its port is unused")));
    let outputs = inputs.split_off(circuit.inputs.len());
    let (names, bins, text) = Default::default();
    let mut printer = Printer { circuit, mapping, taken, inputs, names, bins, text };

    printer.comment(title);
    printer.text.push('\n');
    (0..circuit.inputs.len()).for_each(|input| printer.declare(input));
    printer.named_nodes();
    printer.text.push('\n');
    printer.comment("The probability of what was observed.");
    printer.statement("out p", &printer.operand(*probability));
    for (posterior, name) in posteriors.iter().zip(outputs) {
        printer.posterior(posterior, &name);
    }
    (printer.text, warnings)
}

/// The names that the language takes are claimed first, so that a new one never displaces them.
fn port_names(wanted: &[&str], taken: &mut Names) -> (Vec<String>, Vec<String>) {
    let is_kept =
        |name: &&str| is_identifier(name) && name.len() <= MAX_NAME_LENGTH && taken.claim(name);
    let (are_kept, mut warnings) = (Vec::from_iter(wanted.iter().map(is_kept)), Vec::new());
    let port = |(&name, is_kept): (&&str, bool)| {
        if is_kept {
            return name.to_owned();
        }
        let port = taken.fresh(&names::stem(name));
        warnings.push(format!("a port cannot be called {}, so it is `{port}`", quoted(name)));
        port
    };
    (wanted.iter().zip(are_kept).map(port).collect(), warnings)
}

/// A model's text, with nothing in it that could end a comment.
fn printable(text: &str) -> String {
    let is_plain =
        |letter: char| !letter.is_control() && (letter == ' ' || !letter.is_whitespace());
    let shown =
        |letter| if is_plain(letter) { letter.into() } else { letter.escape_default().to_string() };
    text.chars().map(shown).collect()
}

fn number(value: &BigDecimal) -> String {
    let leading_zeros = value.fractional_digit_count() - value.digits() as i64;
    let is_plain = leading_zeros < 6 && value.fractional_digit_count() > -6;
    if is_plain { value.to_plain_string() } else { value.to_scientific_notation() }
}

fn list(elements: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(elements).join(", "))
}

/// Entries in row-major order, as an array with these lengths and one more axis before them.
fn array(entries: &[BigDecimal], inner_lengths: &[usize]) -> String {
    match inner_lengths {
        [] => list(entries.iter().map(number)),
        [_, rest @ ..] => {
            list(entries.chunks(inner_lengths.iter().product()).map(|row| array(row, rest)))
        }
    }
}

/// What a variable's codes stand for.
pub(super) fn codes_in_words(states: &[String]) -> String {
    let code = |(code, state)| format!("{code} = {state}");
    Vec::from_iter(states.iter().enumerate().map(code)).join(", ")
}

impl<'a> Printer<'a> {
    fn wrapped(&mut self, text: &str, [first, later]: [&str; 2]) {
        let options = textwrap::Options::new(LINE_LENGTH)
            .initial_indent(first)
            .subsequent_indent(later)
            .word_splitter(textwrap::WordSplitter::NoHyphenation)
            .break_words(false);
        self.text += &textwrap::fill(text, options).replace(TIE, " ");
        self.text.push('\n');
    }

    fn comment(&mut self, text: &str) {
        self.wrapped(&printable(text), ["# "; 2]);
    }

    fn statement(&mut self, target: &str, value: &str) {
        let target = target.replace(' ', &TIE.to_string());
        self.wrapped(&format!("{target}{TIE}={TIE}{value}"), ["", "  "]);
    }

    fn declare(&mut self, input: usize) {
        let variable @ ObservedVariable { name, codes, states, .. } = &self.circuit.inputs[input];
        let (first, last) = (codes.start, codes.end - 1);
        let mut meaning = match states.is_empty() {
            true => format!("a whole number from {first} to {last}"),
            false => codes_in_words(states),
        };
        meaning.extend(variable.missing_code().map(|code| format!(", {code} = not observed")));
        self.comment(&format!("{name}: {meaning}"));
        let has_range = variable.has_unused_codes() && !variable.may_be_missing;
        let range = if has_range { format!(" {first}..{last}") } else { String::new() };
        self.text += &format!("in {}: u{}/0{range}\n", self.inputs[input], variable.bits());
    }

    /// A statement for each node that has a name or several readers.
    fn named_nodes(&mut self) {
        let (circuit, mut section) = (self.circuit, None);
        for (id, node) in circuit.nodes.iter().enumerate() {
            let (label, readers) = (circuit.labels.get(&id), self.mapping.readers[id]);
            if readers == 0 || circuit.value(id).is_some() {
                continue;
            }
            if let Some(label) = label.filter(|label| section != Some(label.section)) {
                section = Some(label.section);
                self.text.push('\n');
                self.comment(&circuit.sections[label.section]);
            }
            if let Node::Table(indexes, _) = &**node {
                indexes.iter().for_each(|index| self.name_bins(index));
            }
            if label.is_some() || readers > 1 {
                let name = self.taken.fresh(&names::stem(label.map_or("shared", |own| &own.name)));
                self.statement(&name, &self.operand(id));
                self.names.insert(id, name);
            }
        }
    }

    fn name_bins(&mut self, index: &'a Index) {
        if let Some(bins) = index.bins.as_ref().filter(|_| !self.bins.contains_key(index)) {
            let name = self.taken.fresh(&names::stem(&format!("{}_bin", self.inputs[index.input])));
            let bins = list(bins.iter().map(u32::to_string));
            self.statement(&name, &format!("{bins}[{}]", self.code(index.input)));
            self.bins.insert(index, name);
        }
    }

    fn posterior(&mut self, Posterior { name, states, nodes }: &Posterior, port: &str) {
        self.text.push('\n');
        self.comment(&format!("The posterior of {name}: {}", codes_in_words(states)));
        let elements = list(nodes.iter().map(|&id| self.operand(id)));
        self.statement(&format!("out {port}: word[{}]", nodes.len()), &elements);
    }

    /// An input's code, counted from its first.
    fn code(&self, input: usize) -> String {
        match self.circuit.inputs[input].codes.start {
            0 => self.inputs[input].clone(),
            first => format!("{}{TIE}-{TIE}{first}", self.inputs[input]),
        }
    }

    /// A node's name, or else its expression.
    fn operand(&self, id: Id) -> String {
        if let Some(name) = self.names.get(&id) {
            return name.clone();
        }
        let (text, is_one_step) = match &*self.circuit.nodes[id] {
            Node::Constant(value) => (number(value), true),
            Node::Table(indexes, entries) => self.table(indexes, entries),
            Node::Product(factors) => (self.joined(factors, '*', "prod"), false),
            Node::Sum(terms) => (self.joined(terms, '+', "sum"), false),
            Node::Quotient(operands) => {
                let [dividend, divisor] = operands.map(|id| self.bracketed(id, '/'));
                (format!("{dividend}{TIE}/ {divisor}"), false)
            }
        };
        if self.is_tabulated(id) && !is_one_step { format!("table({text})") } else { text }
    }

    fn is_tabulated(&self, id: Id) -> bool {
        self.mapping.is_built[id] && self.mapping.is_lookup[id]
    }

    /// An operand of `operator`, in brackets where it would otherwise be regrouped.
    fn bracketed(&self, id: Id, operator: char) -> String {
        let node = &*self.circuit.nodes[id];
        let is_whole = self.names.contains_key(&id)
            || self.is_tabulated(id)
            || node.operands().is_empty()
            || operator == '+' && !matches!(node, Node::Sum(_));
        if is_whole { self.operand(id) } else { format!("({})", self.operand(id)) }
    }

    /// Lookups and constants are ready first, so they are joined before the operands that are computed.
    fn joined(&self, operands: &[Id], operator: char, reduction: &str) -> String {
        let is_early =
            |&&id: &&Id| self.mapping.is_lookup[id] || self.circuit.nodes[id].operands().is_empty();
        let (mut early, late): (Vec<Id>, Vec<Id>) = operands.iter().partition(is_early);
        early.sort_by_key(|&id| self.circuit.value(id).is_none());
        let parts = |operands: &[Id]| match operands.len() {
            ..=MAX_CHAIN => Vec::from_iter(operands.iter().map(|&id| self.bracketed(id, operator))),
            _ => {
                vec![format!("{reduction}({})", list(operands.iter().map(|&id| self.operand(id))))]
            }
        };
        let parts = match early.len().max(late.len()) {
            ..=MAX_CHAIN if late.len() > 1 => parts(&[early, late].concat()),
            _ => [parts(&early), parts(&late)].concat(),
        };
        parts.join(&format!("{TIE}{operator} "))
    }

    /// A table's expression, and whether that is one ROM as it stands.
    fn table(&self, indexes: &[Index], entries: &[BigDecimal]) -> (String, bool) {
        let variable = |index: &Index| &self.circuit.inputs[index.input];
        let lengths = Vec::from_iter(indexes[1..].iter().map(|index| variable(index).codes.len()));
        let picks =
            |index: &Index| self.bins.get(index).cloned().unwrap_or_else(|| self.code(index.input));
        let address = list(indexes.iter().map(picks));
        let (first, name) = (variable(&indexes[0]), &self.inputs[indexes[0].input]);
        let is_direct = indexes[0].bins.is_none() && first.codes.start == 0;
        match first.missing_code() {
            None => (array(entries, &lengths) + &address, is_direct),
            Some(_) if is_direct && !first.has_unused_codes() => {
                (array(&[entries, &[1.into()]].concat(), &[]) + &address, true)
            }
            Some(code) => {
                let entry = array(entries, &[]) + &address;
                (format!("if({name}{TIE}=={TIE}{code}, 1, {entry})"), false)
            }
        }
    }
}
