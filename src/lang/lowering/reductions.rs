//! Reductions and matrix products. Each is a balanced tree, whose grouping is part of a kernel's bits.

use super::Scope;
use super::arrays::split_axis;
use crate::graph::Operation;
use crate::graph::{Relation, WordOp};
use crate::lang::array::{Array, broadcast_offsets, broadcast_shape, checked_count};
use crate::lang::syntax::Expr;
use crate::lang::typing::{Builder, Term, Typed};
use crate::support::error::Result;
use crate::support::shape::in_words;
use num_traits::Zero;
use std::ops::Range;

/// Pairs items 0 and 1, then 2 and 3, and so on. An odd one goes on to the next round.
fn tree<T: Clone>(mut items: Vec<T>, mut join: impl FnMut(&T, &T) -> Typed<T>) -> Typed<Option<T>> {
    while items.len() > 1 {
        let joined = |pair: &[T]| if let [x, y] = pair { join(x, y) } else { Ok(pair[0].clone()) };
        items = items.chunks(2).map(joined).collect::<Typed<_>>()?;
    }
    Ok(items.pop())
}

fn tree_of(builder: &mut Builder, op: WordOp, terms: Vec<Term>) -> Typed<Option<Term>> {
    tree(terms, |x, y| builder.apply(op.clone().into(), &[x.clone(), y.clone()]))
}

/// A tournament in which the later of two wins only if it is strictly better.
fn index_of_extreme(builder: &mut Builder, op: WordOp, terms: Vec<Term>) -> Typed<Option<Term>> {
    let length = terms.len() as i64;
    let entrant = |(index, value)| Ok((value, builder.index_constant(index, length)?));
    let entrants = (0..).zip(terms).map(entrant).collect::<Typed<Vec<_>>>()?;
    let winner = tree(entrants, |(x, first), (y, second)| {
        let mut values = [x.clone(), y.clone()];
        let best = builder.apply(op.clone().into(), &values)?;
        values.rotate_left(usize::from(op == WordOp::Min));
        let is_better = builder.apply_deciding(Relation::Less.into(), &values)?;
        let arms = [is_better, second.clone(), first.clone()];
        Ok((best, builder.apply_deciding(Operation::Select, &arms)?))
    });
    Ok(winner?.map(|(_, index)| index))
}

fn reduce(builder: &mut Builder, name: &str, terms: Vec<Term>) -> Typed {
    let count = terms.len() as i64;
    let value = match name {
        "sum" | "mean" => tree_of(builder, WordOp::Add, terms),
        "prod" => tree_of(builder, WordOp::Multiply, terms),
        "min" => tree_of(builder, WordOp::Min, terms),
        "max" => tree_of(builder, WordOp::Max, terms),
        "argmin" => index_of_extreme(builder, WordOp::Min, terms),
        _ => index_of_extreme(builder, WordOp::Max, terms),
    };
    match (name, value?) {
        ("mean", Some(total)) if count > 1 => {
            let count = builder.whole_number(count);
            builder.apply(WordOp::Divide.into(), &[total, count])
        }
        (_, Some(value)) => Ok(value),
        ("sum" | "prod", None) => Ok(builder.whole_number((name == "prod").into())),
        (_, None) => {
            Err(format!("`{name}` of no elements has no value: check the slices and ranges"))
        }
    }
}

impl<'a> Scope<'a> {
    /// `min` and `max`: of several values element by element, or over one array.
    pub(super) fn extreme(
        &mut self,
        name: &str,
        arguments: &'a [Expr],
        call: &Expr,
    ) -> Result<Array> {
        if split_axis(arguments).0.len() < 2 {
            return self.reduction(name, arguments, call);
        }
        let operation = Operation::from(if name == "min" { WordOp::Min } else { WordOp::Max });
        let mut operands = self.lower_all(arguments)?.into_iter();
        let first = operands.next().expect("there are two or more");
        operands.try_fold(first, |x, y| self.apply(&call.span, &operation, &[x, y]))
    }

    pub(super) fn reduction(
        &mut self,
        name: &str,
        arguments: &'a [Expr],
        call: &Expr,
    ) -> Result<Array> {
        let is_extreme = matches!(name, "min" | "max");
        let wanted = match is_extreme {
            true => "2 values or more, or 1 array",
            false => "1 value, and for an array any axis=N",
        };
        let ([operand], axis) = split_axis(arguments) else {
            return Err(self.miscounted(call, name, wanted));
        };
        let array = match is_extreme || name == "sum" {
            true => self.lower(operand)?,
            false => self.array_operand(operand, &format!("`{name}`"))?,
        };
        if array.shape.is_empty() && is_extreme {
            return Err(self.miscounted(call, name, wanted));
        } else if array.shape.is_empty() {
            let message = format!(
                "`sum` of a scalar adds it up over operations, and is a whole right side with a \
                 fixed-point type: write total: s48/24 = sum(...). For a sum over an array, {}",
                self.array_hint(operand)
            );
            return Err(self.error(call.span.start, &message));
        }
        let axis = self.axis(axis, &array)?;
        self.reduced(name, &array, axis, call)
    }

    /// Over all elements, or along `axis`.
    pub(super) fn reduced(
        &mut self,
        name: &str,
        array: &Array,
        axis: Option<usize>,
        call: &Expr,
    ) -> Result<Array> {
        self.has_arrays = true;
        self.charge(call.span.start, array.elements.len())?;
        let (shape, mut lanes) = axis
            .map_or_else(|| (Vec::new(), vec![array.elements.to_vec()]), |axis| array.lanes(axis));
        if axis.is_some_and(|axis| array.shape[axis] == 0) {
            // numpy refuses an empty axis even where the result would be empty too.
            self.build(&call.span, |builder| reduce(builder, name, Vec::new()))?;
        }
        self.array_of(&call.span, shape, |builder, index| {
            reduce(builder, name, std::mem::take(&mut lanes[index]))
        })
    }

    /// numpy's `matmul`, with each term that has a constant zero left out.
    pub(super) fn matrix_product(
        &mut self,
        span: &Range<usize>,
        a: &Array,
        b: &Array,
    ) -> Result<Array> {
        let inner = b.shape.len().saturating_sub(2);
        let length = a.shape.last().filter(|&length| Some(length) == b.shape.get(inner));
        let Some(&length) = length else {
            let fix = match self.delays.assumed_scalar() {
                _ if !a.shape.is_empty() && !b.shape.is_empty() => {
                    "a row of the first must be as long as a column of the second. Check for a \
                     missing transpose"
                        .into()
                }
                Some(name) => {
                    format!("if `{name}` is an array, declare it, as in {name}: word[8] = ...")
                }
                None => {
                    "write * for a scalar, or declare an array input, as in in x: word[8]".into()
                }
            };
            let message = format!(
                "@ cannot multiply {} by {}: {fix}",
                in_words(&a.shape),
                in_words(&b.shape)
            );
            return Err(self.error(span.start, &message));
        };
        // The last axis of each is that of its rows or columns, unless it is a vector.
        let ((mut left, rows), (mut right, columns)) = (a.lanes(a.shape.len() - 1), b.lanes(inner));
        let (height, width) = (left.pop(), right.pop());
        let stack = self.placed(span.start, broadcast_shape(&[&left, &right]))?;
        let shape = Vec::from_iter(stack.iter().copied().chain(height).chain(width));
        let count = self.placed(span.start, checked_count(&shape))?;
        self.charge(span.start, count.saturating_mul(length))?;
        let [left, right] = [left, right].map(|own| broadcast_offsets(&own, &stack));
        let (height, width) = (height.unwrap_or(1), width.unwrap_or(1));
        self.has_arrays = true;
        self.array_of(span, shape, |builder, index| {
            let (matrix, row, column) =
                (index / width / height, index / width % height, index % width);
            let (row, column) =
                (&rows[left[matrix] * height + row], &columns[right[matrix] * width + column]);
            let is_zero = |term: &Term| term.constant.as_deref().is_some_and(Zero::is_zero);
            let pairs = row.iter().zip(column).filter(|(x, y)| !is_zero(x) && !is_zero(y));
            let product = |(x, y): (&Term, &Term)| {
                builder.apply(WordOp::Multiply.into(), &[x.clone(), y.clone()])
            };
            let products = pairs.map(product).collect::<Typed<_>>()?;
            reduce(builder, "sum", products)
        })
    }
}
