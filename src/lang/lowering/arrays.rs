//! What makes and rearranges arrays: lists, comprehensions, `range`, `len`, `transpose` and `concat`.

use super::Scope;
use crate::lang::array::{Array, checked_count, place_of};
use crate::lang::syntax::{Clause, Expr, ExprKind};
use crate::lang::typing::{Term, Typed};
use crate::support::error::Result;
use crate::support::shape::in_words;
use num_traits::{Signed, ToPrimitive};

/// The value of a constant that must be whole, for `what` it is. A huge one is cut to a large one.
pub(super) fn whole_value(term: &Term, what: &str) -> Typed<i64> {
    const LARGE: i64 = 1 << 60;
    match term.constant.as_deref() {
        Some(value) if value.is_integer() => {
            let beyond = if value.is_negative() { -LARGE } else { LARGE };
            Ok(value.numer().to_i64().map_or(beyond, |value| value.clamp(-LARGE, LARGE)))
        }
        Some(value) => {
            let shown = crate::exact::ratio_to_decimal(value, 6);
            Err(format!("{what} is a whole number, and this is {shown}: round it with floor"))
        }
        None => Err(format!(
            "{what} is a constant: write it with numbers, named constants, + - * / ^, floor and mod"
        )),
    }
}

impl<'a> Scope<'a> {
    pub(super) fn whole(&mut self, expr: &'a Expr, what: &str) -> Result<i64> {
        let value = self.lower(expr)?;
        let term = value.scalar().ok_or_else(|| {
            format!("{what} is one number, and this has {}: pick one", in_words(&value.shape))
        });
        self.placed(expr.span.start, term.and_then(|term| whole_value(term, what)))
    }

    pub(super) fn list(&mut self, items: &'a [Expr], whole: &Expr) -> Result<Array> {
        let rows = self.lower_all(items)?;
        self.stacked(&rows, whole)
    }

    fn stacked(&mut self, rows: &[Array], whole: &Expr) -> Result<Array> {
        self.has_arrays = true;
        self.rearranged(whole, Array::stacked(rows))
    }

    /// Copying an element is far quicker than making a step, so it counts for less.
    pub(super) fn rearranged(&mut self, whole: &Expr, array: Typed<Array>) -> Result<Array> {
        let array = self.placed(whole.span.start, array)?;
        self.charge(whole.span.start, array.elements.len() / 4).map(|()| array)
    }

    pub(super) fn comprehension(
        &mut self,
        item: &'a Expr,
        clauses: &'a [Clause],
        whole: &Expr,
    ) -> Result<Array> {
        let mut rows = Vec::new();
        self.comprehensions += 1;
        self.each_item(item, clauses, &mut rows)?;
        self.comprehensions -= 1;
        self.stacked(&rows, whole)
    }

    fn each_item(
        &mut self,
        item: &'a Expr,
        clauses: &'a [Clause],
        rows: &mut Vec<Array>,
    ) -> Result<()> {
        match clauses.split_first() {
            None => {
                let row = self.lower(item)?;
                let shape = [&[rows.len() + 1], &row.shape[..]].concat();
                self.placed(item.span.start, checked_count(&shape))?;
                rows.push(row);
            }
            Some((Clause::If(condition), inner)) => {
                let value = self.lower(condition)?;
                match value.scalar().and_then(|term| self.builder.decision(term)) {
                    Some(true) => self.each_item(item, inner, rows)?,
                    Some(false) => {}
                    None => {
                        let message = "a comprehension's `if` compares constants, since a shape \
                             cannot vary: for a value that does, write if(c, a, b)";
                        return Err(self.error(condition.span.start, message));
                    }
                }
            }
            Some((Clause::For(name, array), inner)) => {
                let values = self.array_operand(array, "`for`")?;
                for index in 0..values.shape[0] {
                    let row = self.rearranged(array, Ok(values.row(index)))?;
                    self.frame().variables.push((name.text, row));
                    self.each_item(item, inner, rows)?;
                    self.frame().variables.pop();
                }
            }
        }
        Ok(())
    }

    /// The value of an operand that `user` takes only as an array.
    pub(super) fn array_operand(&mut self, expr: &'a Expr, user: &str) -> Result<Array> {
        let value = self.lower(expr)?;
        if value.shape.is_empty() {
            let message =
                format!("{user} takes an array, and this is a scalar: {}", self.array_hint(expr));
            return Err(self.error(expr.span.start, &message));
        }
        Ok(value)
    }

    /// How to make an array of a scalar.
    pub(super) fn array_hint(&self, expr: &Expr) -> String {
        let is_input = |name| self.builder.graph.inputs.iter().any(|input| input.name == name);
        match expr.kind {
            ExprKind::Name(name) if self.frames[0].types.contains_key(name) && is_input(name) => {
                format!("`{name}` is defined later, so move that up, or read prev({name})")
            }
            ExprKind::Name(name) if is_input(name) => {
                format!("declare an array input, as in in {name}: word[8]")
            }
            _ => match self.delays.assumed_scalar() {
                Some(name) => {
                    format!("if `{name}` is an array, declare it, as in {name}: word[8] = ...")
                }
                None => "write [x] for an array of one".into(),
            },
        }
    }

    pub(super) fn range(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let whole = |expr| self.whole(expr, "an argument of range");
        let (start, stop, step) = match arguments.iter().map(whole).collect::<Result<Vec<_>>>()?[..]
        {
            [stop] => (0, stop, 1),
            [start, stop] => (start, stop, 1),
            [_, _, 0] => return Err(self.error(call.span.start, "a range's step is 0: change it")),
            [start, stop, step] => (start, stop, step),
            _ => return Err(self.miscounted(call, "range", "1 to 3 values")),
        };
        if [start, stop, step].iter().any(|value| value.unsigned_abs() >> 53 != 0) {
            return Err(self.error(call.span.start, "this range passes 2^53: make it smaller"));
        }
        let count =
            ((stop - start) * step.signum()).max(0).unsigned_abs().div_ceil(step.unsigned_abs());
        self.array_of(&call.span, vec![count as usize], |builder, index| {
            Ok(builder.whole_number(start + index as i64 * step))
        })
    }

    pub(super) fn length(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let [array] = arguments else { return Err(self.miscounted(call, "len", "1 value")) };
        let length = self.array_operand(array, "`len`")?.shape[0];
        self.build(&call.span, |builder| Ok(builder.whole_number(length as i64).into()))
    }

    pub(super) fn transpose(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let array = self.arguments("transpose", 1, arguments, call)?.remove(0);
        self.rearranged(call, Ok(array.permuted(&Vec::from_iter((0..array.shape.len()).rev()))))
    }

    pub(super) fn concat(&mut self, arguments: &'a [Expr], call: &Expr) -> Result<Array> {
        let (arguments, axis) = split_axis(arguments);
        let mut part = |expr| self.array_operand(expr, "`concat`");
        // numpy takes its parts as one list.
        let parts = match arguments {
            [Expr { kind: ExprKind::List(items), .. }] => items.iter().map(part).collect(),
            [only] => part(only).map(|all| Vec::from_iter((0..all.shape[0]).map(|at| all.row(at)))),
            _ => arguments.iter().map(part).collect(),
        }?;
        if parts.first().is_none_or(|first| first.shape.is_empty()) {
            return Err(self.miscounted(call, "concat", "2 arrays or more"));
        }
        let axis = self.axis(axis, &parts[0])?.unwrap_or(0);
        self.rearranged(call, Array::concatenated(&parts, axis))
    }

    /// The axis of `array` that `axis=N` gives.
    pub(super) fn axis(&mut self, axis: Option<&'a Expr>, array: &Array) -> Result<Option<usize>> {
        let Some(expr) = axis else { return Ok(None) };
        let (axis, last) = (self.whole(expr, "an axis")?, array.shape.len() - 1);
        place_of(axis, array.shape.len()).map(Some).ok_or_else(|| {
            let shape = in_words(&array.shape);
            self.error(expr.span.start, &format!("{shape} has no axis {axis}: use 0 to {last}"))
        })
    }
}

/// The arguments before a last one of `axis=N`, and that N.
pub(super) fn split_axis<'a>(arguments: &'a [Expr<'a>]) -> (&'a [Expr<'a>], Option<&'a Expr<'a>>) {
    match arguments {
        [before @ .., Expr { kind: ExprKind::Keyword("axis", axis), .. }] => (before, Some(axis)),
        _ => (arguments, None),
    }
}
