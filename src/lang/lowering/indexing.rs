//! Indexes and slices, by numpy's rules. An index may be an array, and may vary at run time.

use super::Scope;
use super::arrays::whole_value;
use crate::lang::array::{
    Array, broadcast_offsets, broadcast_shape, checked_count, place_of, sliced_places,
};
use crate::lang::hints;
use crate::lang::syntax::{Expr, ExprKind, Subscript};
use crate::lang::typing::{Axis, Builder, Term, Typed};
use crate::support::error::{Result, counted};
use crate::support::shape::{element_count, in_words, strides};

/// What is taken along one axis.
enum Selection {
    Slice(Vec<usize>),
    /// The shape of the index, and each of its elements.
    At(Vec<usize>, Vec<Place>),
}

#[derive(Clone)]
enum Place {
    Constant(usize),
    Varying(Term),
}

impl Selection {
    fn is_scalar(&self) -> bool {
        matches!(self, Self::At(shape, _) if shape.is_empty())
    }

    fn is_array(&self) -> bool {
        matches!(self, Self::At(shape, _) if !shape.is_empty())
    }
}

fn place(builder: &mut Builder, index: &Term, array: &Array, axis: usize) -> Typed<Place> {
    let length = array.shape[axis];
    if index.constant.is_some() {
        let index = whole_value(index, "an index")?;
        return place_of(index, length).map(Place::Constant).ok_or_else(|| {
            let fix = match length {
                0 => "it has no elements".into(),
                _ => format!("use 0 to {}, or -{length} to -1 from the end", length - 1),
            };
            format!("the index {index} is outside axis {axis} of {}: {fix}", in_words(&array.shape))
        });
    }
    match builder.index(index)? {
        Some(_) if length == 0 => {
            Err("this array has no elements to pick from: check its slices".into())
        }
        Some(index) => Ok(Place::Varying(index)),
        None => Err(format!(
            "an index that varies is fixed point with no fraction bits, and this is a {}: give it \
             a type first, as in i: u4/0 = ...",
            builder.ty(index)
        )),
    }
}

impl<'a> Scope<'a> {
    pub(super) fn index(
        &mut self,
        base: &'a Expr,
        brackets: &'a [Vec<Subscript>],
        whole: &Expr,
    ) -> Result<Array> {
        let array = self.lower(base)?;
        self.indexed(array, base, brackets, whole)
    }

    /// Applies `brackets` to `array`, which is the value of `base`.
    pub(super) fn indexed(
        &mut self,
        mut array: Array,
        base: &Expr,
        brackets: &'a [Vec<Subscript>],
        whole: &Expr,
    ) -> Result<Array> {
        // `m[i][j]` is taken as `m[i, j]`, which reads one ROM and not a whole row of them.
        let mut selections: Vec<Selection> = Vec::new();
        for subscripts in brackets {
            if !selections.iter().all(Selection::is_scalar) {
                array = self.selected(&array, &std::mem::take(&mut selections), whole)?;
            }
            let before = selections.len();
            if before + subscripts.len() > array.shape.len() {
                return Err(self.too_many_indexes(&array.shape[before..], base, subscripts));
            }
            for subscript in subscripts {
                selections.push(self.selection(subscript, &array, selections.len(), base)?);
            }
            if before > 0 && selections.iter().any(Selection::is_array) {
                let later = selections.split_off(before);
                array = self.selected(&array, &std::mem::replace(&mut selections, later), whole)?;
            }
        }
        self.selected(&array, &selections, whole)
    }

    fn too_many_indexes(
        &self,
        shape: &[usize],
        base: &Expr,
        subscripts: &[Subscript],
    ) -> crate::Error {
        let time = match (&base.kind, subscripts) {
            (ExprKind::Name(name), [Subscript::At(index)]) if shape.is_empty() => {
                hints::for_time(name, index)
            }
            _ => None,
        };
        let message = time.unwrap_or_else(|| match shape.len() as u64 {
            0 => format!("a scalar has no elements to index: {}", self.array_hint(base)),
            axes => format!(
                "{} takes up to {}, and has {} here: drop some",
                in_words(shape),
                counted(axes, "subscript"),
                subscripts.len()
            ),
        });
        self.error(base.span.end, &message)
    }

    fn selection(
        &mut self,
        subscript: &'a Subscript,
        array: &Array,
        axis: usize,
        base: &Expr,
    ) -> Result<Selection> {
        match subscript {
            Subscript::Slice(parts) => {
                let mut values = [None; 3];
                for (value, part) in values.iter_mut().zip(&**parts) {
                    *value = part
                        .as_ref()
                        .map(|part| self.whole(part, "a slice's end or step"))
                        .transpose()?;
                }
                if let (Some(0), Some(step)) = (values[2], &parts[2]) {
                    return Err(self.error(step.span.start, "a slice's step is 0: change it"));
                }
                let (ends, step) = ([values[0], values[1]], values[2].unwrap_or(1));
                Ok(Selection::Slice(sliced_places(ends, step, array.shape[axis])))
            }
            Subscript::At(expr) => {
                let (inputs, index) = (self.builder.graph.inputs.len(), self.lower(expr)?);
                let has_new_input = self.builder.graph.inputs[inputs..]
                    .iter()
                    .any(|input| !self.ports.declarations.contains_key(input.port_name()));
                if let (ExprKind::Name(name), true) = (&base.kind, has_new_input)
                    && let Some(hint) = hints::for_time(name, expr)
                {
                    let message = format!("{hint}. For each element in turn, {}", hints::LOOPS);
                    return Err(self.error(expr.span.start, &message));
                }
                self.charge(expr.span.start, index.elements.len() / 4)?;
                let place =
                    |term| self.build(&expr.span, |builder| place(builder, term, array, axis));
                let places = index.elements.iter().map(place).collect::<Result<_>>()?;
                Ok(Selection::At(index.shape, places))
            }
        }
    }

    /// The indexes are broadcast together. Their axes stand where they do if they are side by side,
    /// and else come first.
    fn selected(&mut self, array: &Array, selections: &[Selection], whole: &Expr) -> Result<Array> {
        let (strides, at) = (strides(&array.shape), whole.span.start);
        let (mut slices, mut indexes) = (Vec::new(), Vec::new());
        for axis in 0..array.shape.len() {
            match selections.get(axis) {
                Some(Selection::At(shape, places)) => indexes.push((axis, &shape[..], places)),
                Some(Selection::Slice(places)) => slices.push((axis, places.clone())),
                None => slices.push((axis, (0..array.shape[axis]).collect())),
            }
        }
        let common =
            self.placed(at, broadcast_shape(&Vec::from_iter(indexes.iter().map(|x| x.1))))?;
        let are_adjacent = indexes.windows(2).all(|pair| pair[0].0 + 1 == pair[1].0);
        let position = indexes.first().filter(|_| are_adjacent).map_or(0, |first| first.0);
        let mut shape = Vec::from_iter(slices.iter().map(|slice| slice.1.len()));
        let after = element_count(&shape[position..]);
        shape.splice(position..position, common.iter().copied());
        let count = self.placed(at, checked_count(&shape))?;
        let spread = Vec::from_iter(indexes.iter().map(|own| broadcast_offsets(own.1, &common)));
        let picks = element_count(&common);

        // Gives an element's offset as far as that is constant, and the axes that vary.
        let locate = |index: usize| {
            let (pick, mut rest) =
                (index / after % picks, index / after / picks * after + index % after);
            let (mut start, mut varying) = (0, Vec::new());
            for (axis, places) in slices.iter().rev() {
                start += places[rest % places.len()] * strides[*axis];
                rest /= places.len();
            }
            for (&(axis, _, places), spread) in indexes.iter().zip(&spread) {
                let (length, stride) = (array.shape[axis], strides[axis]);
                match places[spread[pick]].clone() {
                    Place::Constant(place) => start += place * stride,
                    Place::Varying(index) => varying.push(Axis { index, length, stride }),
                }
            }
            (start, varying)
        };
        let mut places = indexes.iter().flat_map(|own| own.2);
        if places.all(|place| matches!(place, Place::Constant(_))) {
            let elements = (0..count).map(|index| array.elements[locate(index).0].clone());
            return self.rearranged(whole, Ok(Array::new(shape, elements.collect())));
        }
        self.array_of(&whole.span, shape, |builder, index| match locate(index) {
            (start, varying) if varying.is_empty() => Ok(array.elements[start].clone()),
            (start, varying) => builder.indexed(&array.elements, start, &varying),
        })
    }
}
