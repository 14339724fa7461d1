//! What a name means: a comprehension's variable, a local name, one of the program's, or an input.

use super::Scope;
use crate::design::Type;
use crate::graph::{Input, Operation, PortShape};
use crate::lang::array::{Array, checked_count};
use crate::lang::syntax::{Assignment, Declaration, DeclaredType, Definition, Name, Syntax};
use crate::support::error::{Error, Result, quoted};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

/// A shape may need another one, through `len`, up to this deep.
const MAX_OPEN_SHAPES: usize = 4;

/// The names of the program, or of one call of a function.
pub(super) struct Frame<'a> {
    /// No other frame has had it.
    pub id: usize,
    pub function: Option<&'a Definition<'a>>,
    pub statements: &'a [Assignment<'a>],
    /// The declared type of each name that one of those defines.
    pub types: HashMap<&'a str, Option<&'a DeclaredType<'a>>>,
    /// The parameters, and each name that has been defined so far.
    pub values: HashMap<&'a str, Array>,
    /// The variables of the comprehensions that are being expanded, the innermost last.
    pub variables: Vec<(&'a str, Array)>,
}

impl<'a> Frame<'a> {
    pub fn new(id: usize, function: Option<&'a Definition>, statements: &'a [Assignment]) -> Self {
        let types = statements.iter().filter_map(|each| Some((each.name?.text, each.ty.as_ref())));
        let (values, variables) = Default::default();
        Self { id, function, statements, types: types.collect(), values, variables }
    }

    fn value(&self, name: &str) -> Option<&Array> {
        let variable = self.variables.iter().rfind(|variable| variable.0 == name);
        variable.map(|variable| &variable.1).or_else(|| self.values.get(name))
    }
}

#[derive(Default)]
pub(super) struct Ports<'a> {
    pub declarations: HashMap<&'a str, &'a Declaration<'a>>,
    /// The shape of each input that has been needed so far, and its elements among the graph's inputs.
    made: HashMap<&'a str, (Vec<usize>, Range<usize>)>,
}

impl<'a> Scope<'a> {
    pub(super) fn frame(&mut self) -> &mut Frame<'a> {
        self.frames.last_mut().expect("the program has a frame")
    }

    pub(super) fn taken(&self, name: Name, what: &str) -> Error {
        self.error(
            name.at,
            &format!("{} already has a meaning: give this {what} a new name", quoted(name.text)),
        )
    }

    pub(super) fn declare(&mut self, syntax: &'a Syntax) -> Result<()> {
        for declaration in &syntax.inputs {
            for &name in &declaration.names {
                let earlier = self.ports.declarations.insert(name.text, declaration);
                if name.text == "sqrt" || earlier.is_some() {
                    return Err(self.taken(name, "input"));
                }
            }
        }
        for function in &syntax.functions {
            let is_keyword = ["sqrt", "if", "sum", "prev"].contains(&function.name.text);
            if is_keyword || self.functions.insert(function.name.text, function).is_some() {
                return Err(self.taken(function.name, "function"));
            }
            let mut seen = HashSet::from(["sqrt"]);
            if let Some(&twice) = function.parameters.iter().find(|name| !seen.insert(name.text)) {
                return Err(self.taken(twice, "parameter"));
            }
        }
        Ok(())
    }

    /// The frame with a later statement that defines `name`, unless the name has a value already.
    pub(super) fn frame_to_define(&self, name: &str) -> Option<usize> {
        let inner = self.frames.len() - 1;
        let level = [inner, 0].into_iter().find(|&level| {
            let frame = &self.frames[level];
            let value = if level == inner { frame.value(name) } else { frame.values.get(name) };
            value.is_some() || frame.types.contains_key(name)
        })?;
        let frame = &self.frames[level];
        let has_value = frame.values.contains_key(name)
            || level == inner && frame.value(name).is_some()
            || level == 0 && self.ports.declarations.contains_key(name);
        (!has_value).then_some(level)
    }

    pub(super) fn named(&mut self, name: &'a str, span: &Range<usize>) -> Result<Array> {
        let (inner, is_in_function) = (&self.frames[self.frames.len() - 1], self.frames.len() > 1);
        let is_own = is_in_function || inner.variables.iter().any(|variable| variable.0 == name);
        if let Some(value) = inner.value(name).filter(|_| is_own) {
            return Ok(value.clone());
        }
        if is_in_function && inner.types.contains_key(name) {
            let message = format!(
                "`{name}` is read before this function defines it: move that statement up, or read \
                 prev({name}) for the last operation's value"
            );
            return Err(self.error(span.start, &message));
        }
        self.read.insert(name);
        if let Some(value) = self.frames[0].values.get(name) {
            return Ok(value.clone());
        }
        let (shape, indexes) = self.input(name)?;
        self.builder.span = span.clone();
        let node = |index: usize| {
            let ty = self.builder.graph.inputs[index].ty;
            self.builder.push(Operation::Input(index), &[], ty).into()
        };
        let value = Array::new(shape, indexes.map(node).collect());
        Ok(self.frames[0].values.entry(name).or_insert(value).clone())
    }

    /// An input is made when it is first needed, since its shape may use named constants.
    fn input(&mut self, name: &'a str) -> Result<(Vec<usize>, Range<usize>)> {
        if let Some(made) = self.ports.made.get(name) {
            return Ok(made.clone());
        }
        let declaration = self.ports.declarations.get(name).copied();
        let shape = declaration.map_or(Ok(Vec::new()), |own| self.declared_shape(&own.ty, 0))?;
        let port = Arc::new(PortShape::new(name, &shape));
        if let Some(size) = declaration.and_then(|own| own.ty.shape.first()) {
            self.charge(size.span.start, 2 * port.element_count())?;
        }
        let inputs = &mut self.builder.graph.inputs;
        let first = inputs.len();
        inputs.extend(port.element_names().map(|name| Input {
            name,
            ty: declaration.map_or(Type::Word, |own| own.ty.element),
            range: declaration.and_then(|own| own.range.clone()).map(Box::new),
            array: (!shape.is_empty()).then(|| port.clone()),
        }));
        Ok(self.ports.made.entry(name).or_insert((shape, first..inputs.len())).clone())
    }

    /// The index of each declared input, in the order of the ports.
    pub(super) fn declared_inputs(&mut self, syntax: &'a Syntax) -> Result<Vec<usize>> {
        let mut indexes = Vec::new();
        for name in syntax.inputs.iter().flat_map(|declaration| &declaration.names) {
            indexes.extend(self.input(name.text)?.1);
        }
        Ok(indexes)
    }

    /// The shape of a type that a statement of the frame at `level` declares. It sees only the names
    /// that its statement does.
    pub(super) fn declared_shape(
        &mut self,
        ty: &'a DeclaredType,
        level: usize,
    ) -> Result<Vec<usize>> {
        let Some(first) = ty.shape.first() else { return Ok(Vec::new()) };
        if self.open_shapes == MAX_OPEN_SHAPES {
            let message =
                "this shape depends on itself, or on a long chain of others: give a number";
            return Err(self.error(first.span.start, message));
        }
        let inner = self.frames.split_off(level + 1);
        let variables = std::mem::take(&mut self.frame().variables);
        self.open_shapes += 1;
        let mut shape = Vec::new();
        for size in &ty.shape {
            let length = usize::try_from(self.whole(size, "a length")?).unwrap_or(0);
            if length == 0 {
                return Err(self.error(size.span.start, "a length is 1 or more: change it"));
            }
            shape.push(length);
        }
        self.open_shapes -= 1;
        self.frame().variables = variables;
        self.frames.extend(inner);
        self.placed(first.span.start, checked_count(&shape)).map(|_| shape)
    }
}
