//! Statements: named values, their declared types, outputs and sums over operations.

use super::Scope;
use super::previous::instant_loop;
use crate::design::Type;
use crate::graph::{ArrayStatement, Operation, Output, PortShape};
use crate::lang::array::Array;
use crate::lang::syntax::{Assignment, Expr, ExprKind, Name};
use crate::lang::typing::Term;
use crate::support::error::{Error, Result};
use crate::support::shape::{element_name, in_words, suffix};
use std::sync::Arc;

impl<'a> Scope<'a> {
    pub(super) fn top_level_statement(
        &mut self,
        assignment: &'a Assignment,
        is_result: bool,
        has_outputs: bool,
    ) -> Result<()> {
        let (known, span) = (self.builder.graph.len(), &assignment.value.span);
        let is_port = assignment.is_output || is_result;
        self.has_arrays = false;
        let value = self.statement(assignment, is_port)?;
        let name = assignment.name.map_or("result", |name| name.text);
        if is_port {
            self.add_outputs(if is_result { "result" } else { name }, &value, span.start)?;
        } else if assignment.name.is_none() {
            let message = match has_outputs {
                true => "this value is lost: name it, as in t = x*x, or write `out y =` before it",
                false => LOST,
            };
            return Err(self.error(span.start, message));
        }
        if self.has_arrays {
            let (name, shape, span) = (name.into(), value.shape, span.clone());
            let statement = Some(Arc::new(ArrayStatement { name, shape, span }));
            let graph = &mut self.builder.graph;
            let steps = graph
                .nodes_after(known)
                .filter(|(_, node)| !matches!(node.operation, Operation::Input(_)));
            for id in Vec::from_iter(steps.map(|(id, _)| id)) {
                graph.labels[id].statement.clone_from(&statement);
            }
        }
        Ok(())
    }

    /// The value of the last of a function's statements.
    pub(super) fn body(&mut self, statements: &'a [Assignment]) -> Result<Array> {
        let (last, others) = statements.split_last().expect("a body has a statement");
        for statement in others {
            self.statement(statement, false)?;
            if statement.name.is_none() {
                return Err(self.error(statement.value.span.start, LOST));
            }
        }
        self.statement(last, false)
    }

    fn add_outputs(&mut self, name: &str, value: &Array, at: usize) -> Result<()> {
        if value.elements.is_empty() {
            let message = format!(
                "this output has {}, and so no elements: check its slices and ranges",
                in_words(&value.shape)
            );
            return Err(self.error(at, &message));
        }
        let port = Arc::new(PortShape::new(name, &value.shape));
        let array = (!value.shape.is_empty()).then(|| port.clone());
        let output =
            |(name, term): (String, &Term)| Output { name, node: term.node, array: array.clone() };
        self.builder.graph.outputs.extend(port.element_names().zip(&*value.elements).map(output));
        Ok(())
    }

    fn statement(&mut self, assignment: &'a Assignment, is_port: bool) -> Result<Array> {
        let Assignment { name, ty, value: expr, .. } = assignment;
        let (element, at) = (ty.as_ref().map(|ty| ty.element), expr.span.start);
        let mut value = self.right_side(expr, element)?;
        if let (Some(ty @ (Type::Float(_) | Type::NarrowWord(_))), false) = (element, is_port) {
            let message = format!(
                "{ty} is a type for ports only: use word or fixed point, or write `out` first"
            );
            return Err(self.error(name.map_or(at, |name| name.at), &message));
        }
        if let Some(ty) = ty {
            let shape = self.declared_shape(ty, self.frames.len() - 1)?;
            if shape != value.shape {
                let message = format!(
                    "this is declared with {}, and its value has {}: declare it as {}{}, or change \
                     the value",
                    in_words(&shape),
                    in_words(&value.shape),
                    ty.element,
                    suffix(&value.shape)
                );
                let message = message.replace("with a scalar", "as a scalar");
                return Err(self.error(at, &message.replace("has a scalar", "is a scalar")));
            }
        }
        let frame = self.frame().id;
        let is_fed_back = name.is_some_and(|name| self.delays.waits_for(frame, name.text));
        if let Some(to) = element.or((is_port || is_fed_back).then_some(Type::Word)) {
            value = self.map(&expr.span, &[value], |builder, terms| {
                let term = builder.converted(&terms[0], to)?.into();
                builder.note_typed(&term);
                Ok(term)
            })?;
        }
        name.map_or(Ok(()), |name| self.define(name, &value, expr)).map(|()| value)
    }

    /// `sum` and `table` have their own meanings as the whole right side of a typed name.
    fn right_side(&mut self, expr: &'a Expr, ty: Option<Type>) -> Result<Array> {
        match (&expr.kind, ty) {
            (ExprKind::Call("sum", arguments), Some(ty @ Type::Fixed(_)))
                if arguments.len() == 1 =>
            {
                let operand = self.lower(&arguments[0])?;
                match operand.scalar() {
                    Some(term) => self.total(expr, &arguments[0], term, ty).map(Array::from),
                    None => self.reduced("sum", &operand, None, expr),
                }
            }
            (ExprKind::Call("table", arguments), Some(_))
                if !self.functions.contains_key("table") =>
            {
                self.table(arguments, ty, expr)
            }
            _ => self.lower(expr),
        }
    }

    fn total(&mut self, call: &Expr, argument: &Expr, term: &Term, ty: Type) -> Result<Term> {
        let term = self.build(&argument.span, |builder| builder.converted(term, ty))?;
        let graph = &self.builder.graph;
        let is_needed = graph.has_accumulators().then(|| graph.needed_by([term]));
        if is_needed.is_some_and(|is_needed| graph.accumulators().any(|sum| is_needed[sum])) {
            return Err(self.error(
                argument.span.start,
                "a term cannot use a total, which is known only at the end: move that step \
                 after the sum",
            ));
        }
        self.charge(call.span.start, if self.is_expanding() { graph.len() / 16 } else { 0 })?;
        self.build(&call.span, |builder| {
            Ok(builder.push(Operation::Accumulate, &[term], ty).into())
        })
    }

    fn define(&mut self, name: Name<'a>, value: &Array, expr: &Expr) -> Result<()> {
        self.charge(name.at, if value.shape.is_empty() { 0 } else { value.elements.len() / 4 })?;
        self.label(name.text, value);
        let is_input = self.frames.len() == 1 && self.ports.declarations.contains_key(name.text);
        let is_taken = name.text == "sqrt" || is_input;
        if is_taken || self.frame().values.insert(name.text, value.clone()).is_some() {
            return Err(self.redefined(name, is_taken));
        }
        let frame = self.frame().id;
        self.builder.span = expr.span.clone();
        let closed = self.delays.define(&mut self.builder, (frame, name.text), value);
        self.placed(expr.span.start, closed)
    }

    /// A value keeps its first name, but one of the program's own replaces a local one.
    fn label(&mut self, name: &str, value: &Array) {
        let function = self.frame().function;
        let name =
            function.map_or(name.into(), |function| format!("{}.{name}", function.name.text));
        for (offset, term) in value.elements.iter().enumerate() {
            let label = &mut self.builder.graph.labels[term.node];
            let is_free =
                label.name.as_ref().is_none_or(|old| function.is_none() && old.contains('.'));
            if is_free && (value.shape.is_empty() || term.constant.is_none()) {
                label.name = Some(element_name(&name, &value.shape, offset));
            }
        }
    }

    /// A name that was read before its definition has been taken for an input, and may close a loop.
    fn redefined(&self, name: Name, is_declared: bool) -> Error {
        let is_read = self.builder.graph.inputs.iter().any(|input| input.name == name.text);
        let may_loop = !is_declared && is_read && self.frames.len() == 1;
        let names = instant_loop(self.frames[0].statements, name.text).filter(|_| may_loop);
        let Some(names) = names else { return self.taken(name, "value") };
        let names = Vec::from_iter(names.iter().rev().take(12).map(|name| format!("`{name}`")));
        let message = format!(
            "the loop through {} has no prev in it: read prev({}) for the last operation's \
             value, or use a new name",
            names.join(", "),
            name.text
        );
        self.error(name.at, &message)
    }
}

const LOST: &str =
    "this value is lost, as only the last statement is the result: name it, as in t = x*x";
