//! Turns FPCore's expressions into a graph.

use super::literal;
use super::sexp::Item;
use crate::design::Type;
use crate::graph::function::{Domain, Function};
use crate::graph::{Graph, Label, Node, NodeId, NodeMap, Operation, Relation, WordOp};
use crate::lang::MAX_EXPONENT;
use crate::lang::folding::folded;
use crate::lang::lexer::error_at;
use crate::lang::power::expanded_power;
use crate::support::error::{Error, Result, quoted};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::collections::HashMap;

pub(super) const CONDITIONS: [&str; 9] = ["<", ">", "<=", ">=", "==", "!=", "and", "or", "not"];
const OPERATIONS: &str = "+ - * / sqrt cbrt hypot fma fabs fmin fmax exp exp2 log log2 log10 \
     pow sin cos tan asin acos atan atan2 tanh, and if";

pub(super) struct Terms<'a> {
    source: &'a str,
    pub graph: Graph,
    /// The exact value of each step that is plain arithmetic on constants.
    pub constants: NodeMap<Option<BigRational>>,
    /// Each name's steps, the innermost last.
    scope: HashMap<&'a str, Vec<NodeId>>,
    /// Each step that has a value in FPCore even where one of these operands is NaN, and where it stands.
    nan_ignorers: Vec<(NodeId, Vec<NodeId>, usize)>,
}

/// A list's `:name value` pairs, and what follows them.
pub(super) fn properties<'i, 'a>(items: &'i [Item<'a>]) -> (&'i [Item<'a>], &'i [Item<'a>]) {
    let is_property = |pair: &&[Item]| pair[0].word().is_some_and(|word| word.starts_with(':'));
    items.split_at(2 * items.chunks_exact(2).take_while(is_property).count())
}

impl<'a> Terms<'a> {
    /// The first steps are the `arguments`.
    pub fn new(source: &'a str, arguments: &[&'a str]) -> Self {
        let mut terms = Self {
            source,
            graph: Graph::default(),
            constants: NodeMap::default(),
            scope: HashMap::new(),
            nan_ignorers: Vec::new(),
        };
        for (index, name) in arguments.iter().enumerate() {
            let step = terms.push(Operation::Input(index), &[]);
            terms.scope.insert(name, vec![step]);
        }
        terms
    }

    /// Where the step `result` may first differ from FPCore's, as a NaN may reach a step that ignores it.
    /// `is_limited` says whether an argument has a limit, which NaN fails as it fails every comparison.
    pub fn differences(
        &self,
        result: NodeId,
        is_limited: &[bool],
    ) -> Option<(usize, &'static str)> {
        let mut constants = self.constants.values();
        let may_be_nan = self.graph.evaluate::<bool>(|node, operands| match &node.operation {
            _ if constants.next().is_some_and(Option::is_some) => false,
            Operation::Input(index) => !is_limited[*index],
            Operation::Word(WordOp::Divide) => {
                operands[0] || self.constants[node.operands[1]].as_ref().is_none_or(Zero::is_zero)
            }
            Operation::Word(WordOp::Sqrt) => true,
            Operation::Word(WordOp::Call(function))
                if function.description().domain != Domain::All =>
            {
                true
            }
            _ => operands.iter().any(|&operand| operand),
        });
        let is_needed = self.graph.needed_by([result]);
        let differs = |(step, operands, _): &&(NodeId, Vec<NodeId>, usize)| {
            is_needed[*step] && operands.iter().any(|&operand| may_be_nan[operand])
        };
        let what = "FPCore's `fmin`, `fmax`, comparisons and `(pow x 0)` ignore a NaN, and here one makes the result \
                    invalid: check that no NaN can reach this step";
        self.nan_ignorers.iter().find(differs).map(|&(.., at)| (at, what))
    }

    pub fn error(&self, item: &Item, message: &str) -> Error {
        error_at(self.source, item.at, message)
    }

    pub fn push(&mut self, operation: impl Into<Operation>, operands: &[NodeId]) -> NodeId {
        let operation = operation.into();
        let known =
            || self.constants.of(operands).iter().map(Option::as_ref).collect::<Option<Vec<_>>>();
        let value = known().and_then(|known| folded(&operation, &known));
        self.constants.push(value);
        let ty = if let Operation::Condition(_) = operation { Type::Boolean } else { Type::Word };
        self.graph.push(Node::new(operation, operands, ty), Label::default())
    }

    fn whole_power(&mut self, base: NodeId, exponent: i32) -> NodeId {
        let power = self.graph.push_power(base, exponent, 0..0);
        while self.constants.len() < self.graph.len() {
            self.constants.push(None);
        }
        power
    }

    pub fn constant(&mut self, value: BigRational) -> NodeId {
        let size = self.push(Operation::constant(value.abs()), &[]);
        if value.is_negative() { self.push(WordOp::Negate, &[size]) } else { size }
    }

    pub fn step(&mut self, item: &Item<'a>) -> Result<NodeId> {
        match (item.word(), item.call()) {
            (Some(word), _) => self.word(item, word),
            (_, Some(("let" | "let*", _))) => self.with_bindings(item, Self::step),
            (_, Some(("!", rest))) => match properties(rest).1 {
                [annotated] => self.step(annotated),
                _ => Err(self.error(item, "write an annotation as (! :name value ... EXPR)")),
            },
            (_, Some(("if", [condition, a, b]))) => {
                let operands = [self.condition(condition, true)?, self.step(a)?, self.step(b)?];
                self.nan_ignorers.push((operands[0], vec![operands[0]], item.at));
                Ok(self.push(Operation::Select, &operands))
            }
            (_, Some((name, operands))) if CONDITIONS.contains(&name) && !operands.is_empty() => {
                self.condition(item, true)
            }
            (_, Some((name, operands))) => {
                self.check_name(item, name, operands.len())?;
                let operands = operands.iter().map(|operand| self.step(operand));
                let operands = operands.collect::<Result<Vec<_>>>()?;
                self.operation(item, name, &operands)
            }
            _ => {
                Err(self.error(item, "expected a number, a name, or an operation such as (+ x 1)"))
            }
        }
    }

    fn word(&mut self, item: &Item, word: &str) -> Result<NodeId> {
        if let Some(&step) = self.scope.get(word).and_then(|steps| steps.last()) {
            return Ok(step);
        }
        match literal::number(word).or_else(|| literal::named(word).map(Ok)) {
            Some(Ok(value)) => Ok(self.constant(value)),
            Some(Err(error)) => Err(self.error(item, &error.to_string())),
            None => Err(self.error(
                item,
                &format!(
                    "{} is no argument, bound name or finite constant: check its spelling",
                    quoted(word)
                ),
            )),
        }
    }

    /// Gives `read` the body of a `let` or `let*`, with its names in scope.
    pub fn with_bindings<T>(
        &mut self,
        item: &Item<'a>,
        read: impl FnOnce(&mut Self, &Item<'a>) -> Result<T>,
    ) -> Result<T> {
        let misshapen =
            |terms: &Self| terms.error(item, "write a let as (let ([NAME EXPR] ...) EXPR)");
        let Some((keyword, [bindings, body])) = item.call() else { return Err(misshapen(self)) };
        let (mut bound, mut visible) = (Vec::new(), 0);
        let bind = || {
            for binding in bindings.list().ok_or_else(|| misshapen(self))? {
                let Some((name, [value])) =
                    binding.call().filter(|call| literal::number(call.0).is_none())
                else {
                    return Err(misshapen(self));
                };
                bound.push((name, self.step(value)?));
                if keyword == "let*" {
                    self.scope.entry(name).or_default().push(bound[visible].1);
                    visible += 1;
                }
            }
            let mut names: Vec<&str> = bound[visible..].iter().map(|binding| binding.0).collect();
            names.sort_unstable();
            if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
                let message =
                    format!("this let binds {} twice: rename one, or use let*", quoted(pair[0]));
                return Err(self.error(item, &message));
            }
            bound[visible..]
                .iter()
                .for_each(|&(name, step)| self.scope.entry(name).or_default().push(step));
            visible = bound.len();
            read(self, body)
        };
        let outcome = { bind }();
        for (name, _) in &bound[..visible] {
            self.scope.get_mut(name).and_then(Vec::pop);
        }
        outcome
    }

    fn check_name(&self, item: &Item, name: &str, count: usize) -> Result<()> {
        let refused = |message: String| Err(self.error(item, &message));
        let counts = match name {
            "+" | "*" => 2..=usize::MAX,
            "-" => 1..=2,
            "/" | "fmin" | "fmax" | "pow" | "hypot" | "atan2" => 2..=2,
            "sqrt" | "cbrt" | "fabs" | "cast" | "tan" | "asin" | "acos" => 1..=1,
            "digits" | "fma" | "if" => 3..=3,
            "while" | "while*" | "for" | "for*" | "tensor" | "tensor*" => {
                return refused(format!(
                    "`{name}` is a loop, which a datapath cannot have: unroll it with let*"
                ));
            }
            _ if Function::named(name).is_some() && name != "sigmoid" => 1..=1,
            _ => return Err(self.unknown(item, name)),
        };
        if counts.contains(&count) {
            return Ok(());
        }
        refused(format!("`{name}` cannot take {count} operands: check the brackets"))
    }

    fn operation(&mut self, item: &Item, name: &str, operands: &[NodeId]) -> Result<NodeId> {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let operation = match name {
            "cast" => return Ok(x),
            "digits" => return self.digits(item, operands),
            "pow" => return self.power(item, x, y),
            "fma" | "hypot" | "cbrt" | "tan" | "asin" | "acos" => {
                return Ok(self.derived(name, operands));
            }
            "atan2" => return Ok(self.push(WordOp::Atan2, operands)),
            "-" if operands.len() == 1 => WordOp::Negate,
            "+" => WordOp::Add,
            "-" => WordOp::Subtract,
            "*" => WordOp::Multiply,
            "/" => WordOp::Divide,
            "sqrt" => WordOp::Sqrt,
            "fabs" => WordOp::Abs,
            "fmin" => WordOp::Min,
            "fmax" => WordOp::Max,
            _ => WordOp::Call(Function::named(name).ok_or_else(|| self.unknown(item, name))?),
        };
        if operands.len() == 1 {
            return Ok(self.push(operation, operands));
        }
        let step = operands[1..]
            .iter()
            .fold(x, |left, &right| self.push(operation.clone(), &[left, right]));
        if matches!(operation, WordOp::Min | WordOp::Max) {
            self.nan_ignorers.push((step, vec![x, y], item.at));
        }
        Ok(step)
    }

    fn unknown(&self, item: &Item, name: &str) -> Error {
        self.error(item, &format!("{} is not a function here: use only {OPERATIONS}", quoted(name)))
    }

    fn power(&mut self, item: &Item, base: NodeId, exponent: NodeId) -> Result<NodeId> {
        let limit = BigRational::from_integer(MAX_EXPONENT.into());
        match self.constants[exponent].clone() {
            Some(exponent) if exponent.abs() > limit => Err(self.error(
                item,
                &format!("this exponent is too large: keep it within ±{MAX_EXPONENT}"),
            )),
            // x^0 is x/x, which is invalid at zero. This is 1 there too, and keeps the input's port.
            Some(exponent) if exponent.is_zero() => {
                let size = self.push(WordOp::Abs, &[base]);
                let one = self.constant(BigRational::one());
                let nonzero = self.push(WordOp::Max, &[size, one]);
                self.nan_ignorers.push((nonzero, vec![base], item.at));
                Ok(self.whole_power(nonzero, 0))
            }
            Some(exponent) => Ok(match exponent.to_i32().filter(|_| exponent.is_integer()) {
                Some(whole) => self.whole_power(base, whole),
                None => self.push(Function::Power(exponent.into()), &[base]),
            }),
            None => {
                let constant = self.constants[base].clone();
                Ok(expanded_power(
                    [base, exponent],
                    constant.as_ref(),
                    &mut |operation, operands, _| self.push(operation, operands),
                ))
            }
        }
    }

    /// A function that has no step of its own, by its usual formula.
    fn derived(&mut self, name: &str, x: &[NodeId]) -> NodeId {
        match name {
            "fma" => {
                let product = self.push(WordOp::Multiply, &[x[0], x[1]]);
                self.push(WordOp::Add, &[product, x[2]])
            }
            "hypot" => {
                let squares = [x[0], x[1]].map(|side| self.whole_power(side, 2));
                let sum = self.push(WordOp::Add, &squares);
                self.push(WordOp::Sqrt, &[sum])
            }
            "cbrt" => {
                let (size, zero) = (self.push(WordOp::Abs, x), self.constant(BigRational::zero()));
                let root = self
                    .push(Function::Power(BigRational::new(1.into(), 3.into()).into()), &[size]);
                let operands = [
                    self.push(Relation::Less, &[x[0], zero]),
                    self.push(WordOp::Negate, &[root]),
                    root,
                ];
                self.push(Operation::Select, &operands)
            }
            "tan" => {
                let operands =
                    [Function::Sin, Function::Cos].map(|function| self.push(function, x));
                self.push(WordOp::Divide, &operands)
            }
            _ => {
                let one = self.constant(BigRational::one());
                let factors = [WordOp::Subtract, WordOp::Add]
                    .map(|operation| self.push(operation, &[one, x[0]]));
                let square = self.push(WordOp::Multiply, &factors);
                let side = self.push(WordOp::Sqrt, &[square]);
                self.push(WordOp::Atan2, &if name == "asin" { [x[0], side] } else { [side, x[0]] })
            }
        }
    }

    fn digits(&mut self, item: &Item, operands: &[NodeId]) -> Result<NodeId> {
        let whole = |index: usize| {
            self.constants[operands[index]]
                .as_ref()
                .filter(|value| value.is_integer())
                .map(BigRational::to_integer)
        };
        let parts = (whole(0), whole(1).and_then(|exponent| exponent.to_i64()), whole(2));
        let (Some(significand), Some(exponent), Some(radix)) = parts else {
            return Err(
                self.error(item, "`digits` takes three whole numbers, as in (digits 3 -2 10)")
            );
        };
        match literal::scaled(significand, exponent, radix) {
            Ok(value) => Ok(self.constant(value)),
            Err(error) => Err(self.error(item, &error.to_string())),
        }
    }
}
