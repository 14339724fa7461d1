//! Calls: of the built-in functions, and of the program's own, which are expanded in place.

use super::Scope;
use super::names::Frame;
use crate::design::Type;
use crate::graph::{Operation, WordOp};
use crate::lang::array::Array;
use crate::lang::syntax::{Definition, Expr};
use crate::lang::{MAX_NESTING, hints, pi};
use crate::support::error::{Error, Result, counted, quoted};
use num_rational::BigRational;
use num_traits::Zero;

/// The built-in functions that are not one operation on words.
const OTHER_FUNCTIONS: &str = "min, max, pow, pi, if, sum, prev, channel, table, load, range, len, prod, mean, \
     argmin, argmax, transpose, concat, floor and mod";

impl<'a> Scope<'a> {
    pub(super) fn call(&mut self, name: &str, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        if let Some(function) = self.functions.get(name) {
            return self.expand(function, arguments, call);
        }
        match (name, arguments) {
            ("prev", _) => self.previous(arguments, call),
            ("pow", [base, exponent]) => self.power(base, exponent, call),
            ("pow", _) => Err(self.miscounted(call, name, "2 values")),
            ("pi", []) => {
                self.build(&call.span, |builder| Ok(builder.constant(pi().clone()).into()))
            }
            ("channel", []) => self.build(&call.span, |builder| builder.channel().map(Array::from)),
            ("pi" | "channel", _) => Err(self.miscounted(call, name, "no value")),
            ("min" | "max", _) => self.extreme(name, arguments, call),
            ("sum" | "prod" | "mean" | "argmin" | "argmax", _) => {
                self.reduction(name, arguments, call)
            }
            ("table", _) => self.table(arguments, None, call),
            ("load", _) => self.load(arguments, call),
            ("range", _) => self.range(arguments, call),
            ("len", _) => self.length(arguments, call),
            ("transpose", _) => self.transpose(arguments, call),
            ("concat", _) => self.concat(arguments, call),
            ("floor" | "mod", _) => self.whole_part(name, arguments, call),
            ("if", _) => {
                let operands = self.arguments(name, 3, arguments, call)?;
                self.apply(&call.span, &Operation::Select, &operands)
            }
            _ => match WordOp::named().find(|op| op.syntax().name == name) {
                Some(op) => {
                    let operands = self.arguments(name, op.syntax().operands, arguments, call)?;
                    self.apply(&call.span, &op.into(), &operands)
                }
                None => Err(self.unknown_function(name, arguments, call.span.start)),
            },
        }
    }

    /// The values of the arguments, of which there must be `count`.
    pub(super) fn arguments(
        &mut self,
        name: &str,
        count: usize,
        arguments: &'a [Expr],
        call: &Expr,
    ) -> Result<Vec<Array>> {
        if arguments.len() != count {
            return Err(self.miscounted(call, name, &counted(count as u64, "value")));
        }
        self.lower_all(arguments)
    }

    pub(super) fn miscounted(&self, call: &Expr, name: &str, wanted: &str) -> Error {
        self.error(
            call.span.start,
            &format!("`{name}` takes {wanted}: check the commas and parentheses"),
        )
    }

    fn unknown_function(&self, name: &str, arguments: &[Expr], at: usize) -> Error {
        let names = Vec::from_iter(WordOp::named().map(|op| op.syntax().name)).join(", ");
        let is_array = self.frames[0].values.get(name).is_some_and(|value| !value.shape.is_empty())
            || self.ports.declarations.get(name).is_some_and(|own| !own.ty.shape.is_empty());
        let fix = is_array
            .then(|| format!("write {name}[0] for its first element"))
            .or_else(|| hints::for_indexed_call(name, arguments))
            .or_else(|| hints::for_function(name).map(String::from))
            .unwrap_or(format!("they are {names}, {OTHER_FUNCTIONS}; for a product, write *"));
        self.error(at, &format!("{} is not a function: {fix}", quoted(name)))
    }

    /// `ty` is the declared type, if the call is a whole right side.
    pub(super) fn table(
        &mut self,
        arguments: &'a [Expr],
        ty: Option<Type>,
        call: &Expr,
    ) -> Result<Array> {
        let operands = self.arguments("table", 1, arguments, call)?;
        self.map(&call.span, &operands, |builder, terms| builder.tabulated(&terms[0], ty))
    }

    /// `floor` and `mod`, which are Python's, and are worked out at expansion.
    fn whole_part(&mut self, name: &str, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let operands = self.arguments(name, if name == "mod" { 2 } else { 1 }, arguments, call)?;
        self.map(&call.span, &operands, |builder, terms| {
            let values: Option<Vec<&BigRational>> =
                terms.iter().map(|term| term.constant.as_deref()).collect();
            match values.as_deref() {
                Some([x]) => Ok(builder.number(x.floor())),
                Some([_, y]) if y.is_zero() => Err("this divides by zero: fix it".into()),
                Some(&[x, y]) => Ok(builder.number(x - (x / y).floor() * y)),
                _ => Err(format!(
                    "`{name}` is only for constants: to round a value to a whole number, give it a \
                     type, as in n: s8/0 = x"
                )),
            }
        })
    }

    fn expand(
        &mut self,
        function: &'a Definition,
        arguments: &'a [Expr],
        call: &Expr,
    ) -> Result<Array> {
        let name = function.name.text;
        let values = self.arguments(name, function.parameters.len(), arguments, call)?;
        // Calls with the same arguments have the same state too, so they may be one call.
        let identity = |value: &Array| value.scalar().map(|x| (x.node, x.constant.is_some()));
        let identities: Option<_> = values.iter().map(identity).collect();
        let key = identities.map(|identities| (name, identities, self.comprehensions > 0));
        if let Some(value) = key.as_ref().and_then(|key| self.calls.get(key)) {
            return Ok(value.clone());
        }
        self.check_depth(function, arguments, call)?;
        self.called.insert(name);
        let mut frame = Frame::new(self.frames_so_far, Some(function), &function.body);
        frame.values.extend(function.parameters.iter().map(|name| name.text).zip(values));
        self.frames.push(frame);
        self.frames_so_far += 1;
        let known = self.builder.graph.len();
        let value = self.body(&function.body)?;
        self.frames.pop();
        self.charge(call.span.start, value.elements.len() / 16)?;
        for term in value.elements.iter().filter(|term| term.node.index() >= known) {
            if !self.builder.graph[term.node].operands.is_empty() {
                self.builder.graph.labels[term.node].span = call.span.clone();
            }
        }
        self.calls.extend(key.map(|key| (key, value.clone())));
        Ok(value)
    }

    fn check_depth(&self, function: &Definition, arguments: &[Expr], call: &Expr) -> Result<()> {
        let (name, callers) =
            (function.name.text, self.frames.iter().filter_map(|own| own.function));
        let message = if callers.clone().any(|caller| caller.name.text == name) {
            let fix =
                hints::for_indexed_call(name, arguments).unwrap_or("write the steps out".into());
            format!("`{name}` calls itself, which hardware cannot: {fix}")
        } else if callers.chain([function]).map(|own| own.nesting.max(1)).sum::<usize>()
            > MAX_NESTING
        {
            format!(
                "calls and parentheses nest deeper than {MAX_NESTING}: name some inner values, as in t = ..."
            )
        } else {
            return Ok(());
        };
        Err(self.error(call.span.start, &message))
    }
}
