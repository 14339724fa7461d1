//! The front end: from a program's text, or from FPCore, to its graph.

mod ambiguity;
mod array;
mod constants;
mod file;
mod folding;
mod fpcore;
mod hints;
mod lexer;
mod lowering;
mod parser;
mod power;
mod printer;
mod syntax;
mod typing;

use crate::design::{Design, Op, Type, choices};
use crate::exact::{Direction, Number, ratio_to_decimal};
use crate::graph::{Graph, Node, NodeId, Operation, PortShape, WordOp};
use crate::support::error::{Error, Result, refuse};
use num_rational::BigRational;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

pub use constants::Constants;
pub(crate) use lexer::one_line;
pub(crate) use lowering::MAX_STEPS;

/// This takes in the numbers that a program loads, since its Verilog carries them.
const MAX_BYTES: usize = 16 << 20;
const MAX_EXPONENT: u32 = 1024;
pub(crate) const MAX_NAME_LENGTH: usize = 64;
const MAX_NESTING: usize = 256;
const PI: &str = "3.141592653589793238462643383280";

fn pi() -> &'static BigRational {
    static VALUE: LazyLock<BigRational> = LazyLock::new(|| match PI.parse() {
        Ok(Number::Finite(pi)) => pi,
        _ => unreachable!("it is a decimal"),
    });
    &VALUE
}

/// Each variable's least and greatest value.
pub(crate) type Ranges = BTreeMap<String, (BigRational, BigRational)>;

choices! {
    /// The sign of an input that has no range. Each allows zero.
    Sign {
        Positive = "positive": "Not below zero",
        Negative = "negative": "Not above zero",
        Any = "any": "Either sign",
    }
}

/// An expression, with any named intermediate values before it.
///
/// It has `+ - * / ^`, parentheses, variables, decimal constants, `if`, and functions such as `sqrt`.
/// Statements such as `t = x*x` end at `;` or a line break, `#` starts a comment, and the last
/// statement is the result. A kernel also declares typed ports with `in` and `out`: see docs/kernels.md.
///
/// ```
/// let program: lns_alu::Program = "s = x*x + y*y; sqrt(s)".parse()?;
/// assert_eq!(program.variables(), ["x", "y"]);
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Program {
    /// Equal subexpressions share a node, and every node feeds an output.
    pub(crate) graph: Arc<Graph>,
    variables: Vec<String>,
    /// Its text, with statements for its constants and for the files that it loads.
    source: Arc<str>,
    files: Vec<PathBuf>,
    /// The ranges that an FPCore's precondition gives.
    pub(crate) ranges: Ranges,
    /// The sign of each other argument of an FPCore.
    pub(crate) signs: BTreeMap<String, Sign>,
    warnings: Vec<String>,
    /// Whether it has an `in` statement, and an `out` statement or an array as its result.
    has_declared_inputs: bool,
    pub(crate) has_named_outputs: bool,
}

fn check_length(source: &str) -> Result<()> {
    if source.len() > MAX_BYTES {
        refuse!(
            "the program has {} bytes with any numbers that it loads, and the maximum is {MAX_BYTES}: split it",
            source.len()
        );
    }
    Ok(())
}

impl Program {
    /// Reads a program in which `constants` give some names their values.
    pub fn parse_with(source: &str, constants: &Constants) -> Result<Self> {
        Self::expanded(source, constants, Some(Path::new("")))
    }

    /// `load` reads relative to `folder`. With none, it opens no file.
    pub(crate) fn expanded(
        written: &str,
        constants: &Constants,
        folder: Option<&Path>,
    ) -> Result<Self> {
        // The constants are parsed last, so that lines keep their numbers, and are defined first.
        let given = &constants.statements;
        let parsed = given.iter().fold(written.to_owned(), |all, more| all + "\n;" + more);
        check_length(&parsed)?;
        let tokens = lexer::tokens(&parsed)?;
        let mut syntax = parser::parse(&parsed, &tokens)?;
        if syntax.assignments.len() <= given.len() {
            refuse!("the program has no result: add one, as in out y = x*x");
        }
        syntax.assignments.rotate_right(given.len());
        let mut files =
            lowering::Files { folder: folder.map(Path::to_owned), ..Default::default() };
        let (graph, unused) = lowering::lower(&parsed, &syntax, &mut files)?;
        let before = given.iter().map(|statement| format!("{statement};\n"));
        let after = files.statements.iter().map(|statement| format!("\n{statement}"));
        let source: String = before.chain([written.to_owned()]).chain(after).collect();
        check_length(&source)?;
        Ok(Self {
            variables: graph.inputs.iter().map(|input| input.name.clone()).collect(),
            source: source.into(),
            files: files.paths,
            ranges: Ranges::new(),
            signs: BTreeMap::new(),
            warnings: [ambiguity::continued_lines(&parsed, &tokens), files.notes, unused].concat(),
            has_declared_inputs: !syntax.inputs.is_empty(),
            has_named_outputs: syntax.assignments.iter().any(|assignment| assignment.is_output)
                || graph.outputs[0].array.is_some(),
            graph: graph.into(),
        })
    }

    /// Its text as it was written, with statements for its constants and for the numbers that it
    /// loads. So that text needs no other file.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The files that it has loaded.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The name and shape of each input. Their elements are the [`Self::variables`].
    pub fn input_shapes(&self) -> Vec<PortShape> {
        self.graph.input_ports().into_iter().map(|port| port.0).collect()
    }

    /// The name and shape of each output. Their elements are the [`Self::outputs`].
    pub fn output_shapes(&self) -> Vec<PortShape> {
        self.graph.output_ports().into_iter().map(|port| port.0).collect()
    }

    /// The inputs: those that are declared, and then the rest as they first appear. An array has
    /// one for each element, such as `m[1][2]`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The names of its `out` statements, or else `result`. An array has one for each element.
    pub fn outputs(&self) -> Vec<&str> {
        self.graph.outputs.iter().map(|output| &output.name[..]).collect()
    }

    /// Whether it has only words, and one result.
    pub(crate) fn is_plain(&self) -> bool {
        !self.has_named_outputs && self.graph.is_function_of_words()
    }

    /// The greatest F at which its narrower words hold an octave on each side of 1.
    pub(crate) fn max_precision(&self) -> u32 {
        let limit =
            |ty| if let Type::NarrowWord(width) = ty { width.saturating_sub(2) } else { u32::MAX };
        self.types().map(limit).min().unwrap_or(u32::MAX)
    }

    fn types(&self) -> impl Iterator<Item = Type> {
        let inputs = self.graph.inputs.iter().map(|input| input.ty);
        inputs.chain(self.graph.nodes().map(|(_, node)| node.ty))
    }

    /// Where the text may not mean what its writer meant: a line that continues a statement and
    /// looks like a new one, a named value that the result does not use, a precondition that is
    /// no plain range, or a step that FPCore defines otherwise.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Puts `warnings` in the place of its own, for a program that no person wrote.
    pub(crate) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// How many steps it has after expansion, apart from those on constants alone.
    pub fn step_count(&self) -> usize {
        let (graph, is_constant) = (&self.graph, self.graph.constants());
        graph.steps().filter(|&id| !is_constant[id] && !graph[id].operands.is_empty()).count()
    }

    /// Its dataflow graph, with one node to a line.
    ///
    /// ```
    /// let program: lns_alu::Program = "t = x + 1; t*t".parse()?;
    /// assert_eq!(
    ///     program.listing(),
    ///     "x: word = input\n%1: word = constant 1\nt: word = add x, %1\n%3: word = mul t, t\nout result = %3\n"
    /// );
    /// # Ok::<(), lns_alu::Error>(())
    /// ```
    pub fn listing(&self) -> String {
        self.graph.to_string()
    }

    /// The operations that the steps need of a design. `min` and `max` work in any.
    pub fn ops(&self) -> Vec<Op> {
        let is_needed = |&op: &Op| {
            !Op::ORDERING.contains(&op)
                && self.graph.nodes().any(|(_, node)| node.alu_op() == Some(op))
        };
        Op::ALL.into_iter().filter(is_needed).collect()
    }

    pub(crate) fn has_adders(&self) -> bool {
        self.ops().iter().any(|op| op.is_sum())
    }

    pub(crate) fn check_input_count(&self, count: usize) -> Result<()> {
        if count != self.variables.len() {
            refuse!("the expression has {} variables: give a value for each", self.variables.len());
        }
        Ok(())
    }

    pub(crate) fn check_ops(&self, design: &Design) -> Result<()> {
        if let Some(op) = self.ops().into_iter().find(|&op| !design.has(op)) {
            refuse!(
                "the expression needs {op}, which --ops leaves out: add it there, or drop --ops"
            );
        }
        self.check_format(design)
    }

    /// Refuses a step that the design's format or base cannot do.
    pub(crate) fn check_format(&self, design: &Design) -> Result<()> {
        let negates = |(_, node): (_, &Node)| node.operation.is(WordOp::Negate);
        if !design.is_signed() && self.graph.nodes().any(negates) {
            refuse!("level2 holds only positive numbers, so it cannot negate: use --format signed");
        }
        let is_zero = |&x: &NodeId| {
            self.graph[x] == Node::word(Operation::constant(BigRational::default()), &[])
        };
        let tests_zero =
            |(_, node): (_, &Node)| node.ty == Type::Boolean && node.operands.iter().any(is_zero);
        if !design.is_signed() && self.graph.nodes().any(tests_zero) {
            refuse!(
                "level2 has no zero, which a comparison with 0 and a variable exponent need: use --format signed"
            );
        }
        for delay in
            self.graph.delays.iter().filter(|delay| self.graph[delay.node].ty == Type::Word)
        {
            let held = match delay.initial.cmp(&BigRational::default()) {
                std::cmp::Ordering::Greater => true,
                _ => design.is_signed(),
            };
            let size = num_traits::Signed::abs(&delay.initial);
            let direction = if design.rounding() == crate::design::Rounding::Truncate {
                Direction::Down
            } else {
                Direction::Nearest
            };
            if !held
                || size != BigRational::default()
                    && !(design.min()..=design.max())
                        .contains(&design.base().rounded_log(&size, direction))
            {
                refuse!(
                    "`{}` starts at {}, which this format cannot hold: give it another init=, or change --format or --width",
                    self.graph.text(delay.node),
                    ratio_to_decimal(&delay.initial, 6)
                );
            }
        }
        let least = Design::least_width(design.base());
        for ty in self.types() {
            match ty {
                Type::Fixed(_) | Type::Float(_) => {
                    design.require_root_of_two(&format!("the type {ty}"))?
                }
                Type::NarrowWord(width) if !(least..=design.width()).contains(&width) => refuse!(
                    "{ty} is no narrower word of this design, which has word{least} to word{}: change it, or --f or --width",
                    design.width()
                ),
                Type::Word | Type::NarrowWord(_) | Type::Boolean => {}
            }
        }
        let ops = self.graph.nodes().filter_map(|(_, node)| node.operation.arithmetic());
        ops.filter(|op| op.needs_root_of_two())
            .try_for_each(|op| design.require_root_of_two(op.syntax().name))
    }

    /// Refuses a program whose text could not be written back from its graph.
    pub(crate) fn require_expression(&self, what: &str) -> Result<()> {
        if self.has_declared_inputs || !self.is_plain() {
            refuse!("{what} is for an expression with no `in`, `out`, types or `prev`: drop it");
        }
        Ok(())
    }

    /// This program with the text of `graph`, which has the same inputs.
    pub(crate) fn rewritten(&self, graph: &Graph) -> Result<Self> {
        Ok(Self {
            warnings: self.warnings.clone(),
            ranges: self.ranges.clone(),
            signs: self.signs.clone(),
            ..printer::print(graph).parse()?
        })
    }
}

impl std::str::FromStr for Program {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self> {
        Self::parse_with(source, &Constants::new())
    }
}

/// The program on one line, with no comments. It parses back to the same steps.
impl std::fmt::Display for Program {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&lexer::one_line(&self.source))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(text: &str) -> String {
        let program: Program = text.parse().unwrap();
        program.rewritten(&program.graph).unwrap().to_string()
    }

    #[test]
    fn precedence_and_grouping_are_the_usual_ones() {
        for (text, expected) in [
            ("(a+b)+c", "a + b + c"),
            ("a+(b+c)", "a + (b + c)"),
            ("a-(b*c)/d", "a - b*c/d"),
            ("-x**2", "-x^2"),
            ("(-x)^(-2)", "(-x)^-2"),
            ("x^-1.5 * x^(2/6) * x^2.0 * x^1/3", "x^(-3/2)*x^(1/3)*x^2*x/3"),
            ("max(exp, -abs(log2(x)))^2 + exp(max)", "max(exp, -abs(log2(x)))^2 + exp(max)"),
            ("a / (b / 0.250)", "a/(b/0.25)"),
            ("a / 10//6 + 1//8", "a/5//3 + 0.125"),
            ("t = a + b # sum\nt * t\n", "t1 = a + b; t1*t1"),
            ("a +\n b", "a + b"),
            ("a\n + b", "a + b"),
        ] {
            assert_eq!(canonical(text), expected);
        }
    }

    #[test]
    fn equal_subexpressions_share_a_step_and_unused_ones_go() {
        let program: Program = "unused = z * z; (x*y) / (y*x)".parse().unwrap();
        assert_eq!(program.variables(), ["x", "y"]);
        assert_eq!(program.graph.len(), 4);
    }
}
