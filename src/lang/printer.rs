//! Writes a graph back as text, with the fewest parentheses that keep their grouping.

use crate::exact::{Number, ratio_to_decimal};
use crate::graph::function::Function;
use crate::graph::{Graph, NodeId, Operation, WordOp};
use num_rational::BigRational;
use std::collections::HashSet;

/// Deeper values get a name, which keeps the text within the parser's limit.
const MAX_NESTING: usize = 64;

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Negation,
    Power,
    #[default]
    Atom,
}

#[derive(Clone, Default)]
struct Text {
    text: String,
    binding: Binding,
    nesting: usize,
}

impl Text {
    fn atom(text: String) -> Self {
        Self { text, ..Self::default() }
    }

    fn call(name: impl std::fmt::Display, arguments: &[Self]) -> Self {
        let texts: Vec<&str> = arguments.iter().map(|argument| &argument.text[..]).collect();
        let nesting = 1 + arguments.iter().map(|argument| argument.nesting).max().unwrap_or(0);
        Self { nesting, ..Self::atom(format!("{name}({})", texts.join(", "))) }
    }

    fn at_least(self, binding: Binding) -> Self {
        if self.binding >= binding {
            return self;
        }
        Self { text: format!("({})", self.text), binding: Binding::Atom, nesting: self.nesting + 1 }
    }
}

/// A finite decimal has fewer digits than it has bits.
pub(super) fn constant(value: &BigRational) -> String {
    let decimal = ratio_to_decimal(value, (value.numer().bits() + value.denom().bits()) as u32);
    let is_exact = decimal.parse().is_ok_and(|read: Number| read == value.clone().into());
    if is_exact { decimal } else { format!("{}//{}", value.numer(), value.denom()) }
}

/// The graph must have only words and conditions. A node that is used more than once gets a new name.
pub(super) fn print(graph: &Graph) -> String {
    let mut uses = graph.map_to(0);
    graph.steps().flat_map(|id| graph.written_operands(id)).for_each(|&operand| uses[operand] += 1);
    let taken: HashSet<&String> = graph.inputs.iter().map(|input| &input.name).collect();
    let mut fresh_names =
        (1..).map(|number| format!("t{number}")).filter(|name| !taken.contains(name));
    let (mut statements, mut texts) = (String::new(), graph.map_to(Text::default()));
    for id in graph.steps() {
        // Moving a text that is used once keeps a long sum linear.
        let operand = |&x: &NodeId| {
            if uses[x] == 1 { std::mem::take(&mut texts[x]) } else { texts[x].clone() }
        };
        let operands = Vec::from_iter(graph.written_operands(id).iter().map(operand));
        let is_leaf = operands.is_empty();
        let mut text = step(graph, id, operands);
        if !is_leaf && (uses[id] > 1 || text.nesting >= MAX_NESTING) {
            let name = fresh_names.next().expect("the numbers do not run out");
            statements += &format!("{name} = {}; ", text.text);
            text = Text::atom(name);
        }
        texts[id] = text;
    }
    statements + &texts[graph.result()].text
}

fn step(graph: &Graph, id: NodeId, mut operands: Vec<Text>) -> Text {
    let mut next = |binding| operands.remove(0).at_least(binding);
    let power = |x: Text, exponent| Text {
        text: format!("{}^{exponent}", x.text),
        binding: Binding::Power,
        ..x
    };
    if let Some((_, exponent)) = graph.labels[id].power {
        return power(next(Binding::Atom), exponent.to_string());
    }
    let operation = &graph[id].operation;
    let (binding, tighter) = match (operation, operation.symbol()) {
        (Operation::Constant(value), _) => return Text::atom(constant(value)),
        (&Operation::Input(index), _) => return Text::atom(graph.inputs[index].name.clone()),
        (Operation::Word(WordOp::Negate), _) => {
            let x = next(Binding::Power);
            return Text { text: format!("-{}", x.text), binding: Binding::Negation, ..x };
        }
        (Operation::Word(WordOp::Call(Function::Power(exponent))), _) => {
            return power(next(Binding::Atom), format!("({exponent})"));
        }
        (Operation::Select, _) => return Text::call("if", &operands),
        (_, None) => return Text::call(operation.name(), &operands),
        (_, Some("or")) => (Binding::Or, Binding::And),
        (_, Some("and")) => (Binding::And, Binding::Comparison),
        (_, Some("+" | "-")) => (Binding::Sum, Binding::Product),
        (_, Some("*" | "/")) => (Binding::Product, Binding::Negation),
        (_, Some(_)) => (Binding::Comparison, Binding::Sum),
    };
    let space = if binding == Binding::Product { "" } else { " " };
    let symbol = format!("{space}{}{space}", operation.symbol().unwrap_or_default());
    let (x, y) = (next(binding), next(tighter));
    Text { text: x.text + &symbol + &y.text, binding, nesting: x.nesting.max(y.nesting) }
}
