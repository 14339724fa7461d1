//! Arrays of a constant shape, with numpy's rules. They exist only while a program is expanded.

use super::typing::{Term, Typed};
use crate::support::shape::{element_count, in_words, offsets, strides};
use std::rc::Rc;

pub(super) const MAX_ELEMENTS: usize = 1_000_000;
const MAX_AXES: usize = 32;

/// The value of any expression. A scalar is an array with no axes.
#[derive(Clone)]
pub(super) struct Array {
    pub shape: Vec<usize>,
    /// They lie in row-major order.
    pub elements: Rc<[Term]>,
}

impl From<Term> for Array {
    fn from(term: Term) -> Self {
        Self { shape: Vec::new(), elements: [term].into() }
    }
}

/// The number of elements in an array of this shape, unless that is past the limits.
pub(super) fn checked_count(shape: &[usize]) -> Typed<usize> {
    // An axis of length zero must not hide a huge one, which a later step would walk along.
    let extent = element_count(&Vec::from_iter(shape.iter().map(|&length| length.max(1))));
    if extent > MAX_ELEMENTS || shape.len() > MAX_AXES {
        return Err(format!(
            "this array would have {}, and the maximum is {MAX_ELEMENTS} elements on {MAX_AXES} \
             axes: make it smaller",
            in_words(shape)
        ));
    }
    Ok(element_count(shape))
}

/// The shape that arrays of all these shapes broadcast to.
pub(super) fn broadcast_shape(shapes: &[&[usize]]) -> Typed<Vec<usize>> {
    let mut common = vec![1; shapes.iter().map(|shape| shape.len()).max().unwrap_or(0)];
    for shape in shapes {
        for (common, &length) in common.iter_mut().rev().zip(shape.iter().rev()) {
            if *common == 1 {
                *common = length;
            } else if length != 1 && length != *common {
                let arrays = shapes.iter().filter(|shape| !shape.is_empty());
                return Err(format!(
                    "the shapes {} do not match: counting from the last axis, lengths must be \
                     equal or 1",
                    Vec::from_iter(arrays.map(|shape| format!("{shape:?}"))).join(" and ")
                ));
            }
        }
    }
    checked_count(&common).map(|_| common)
}

/// For each element of the shape `to`, the offset of the one in `from` that is broadcast to it.
pub(super) fn broadcast_offsets(from: &[usize], to: &[usize]) -> Vec<usize> {
    let own = from.iter().zip(strides(from));
    let own = own.map(|(&length, stride)| if length == 1 { 0 } else { stride });
    offsets(to, &Vec::from_iter(std::iter::repeat_n(0, to.len() - from.len()).chain(own)))
}

/// The place of `index` among `length` things. A negative one counts from the end.
pub(super) fn place_of(index: i64, length: usize) -> Option<usize> {
    let place = if index < 0 { index + length as i64 } else { index };
    usize::try_from(place).ok().filter(|&place| place < length)
}

/// The places that Python's `start:stop:step` takes along an axis. The step must not be zero.
pub(super) fn sliced_places(
    [start, stop]: [Option<i64>; 2],
    step: i64,
    length: usize,
) -> Vec<usize> {
    let length = length as i64;
    let (least, most) = if step > 0 { (0, length) } else { (-1, length - 1) };
    let clamped = |end: i64| if end < 0 { end + length } else { end }.clamp(least, most);
    let (first, last) = if step > 0 { (least, most) } else { (most, least) };
    let (first, last) = (start.map_or(first, clamped), stop.map_or(last, clamped));
    let places = std::iter::successors(Some(first), |place| place.checked_add(step));
    let is_inside = |&place: &i64| if step > 0 { place < last } else { place > last };
    places.take_while(is_inside).map(|place| place as usize).collect()
}

impl Array {
    pub fn new(shape: Vec<usize>, elements: Vec<Term>) -> Self {
        debug_assert_eq!(element_count(&shape), elements.len());
        Self { shape, elements: elements.into() }
    }

    pub fn scalar(&self) -> Option<&Term> {
        self.elements.first().filter(|_| self.shape.is_empty())
    }

    fn gathered(&self, shape: Vec<usize>, offsets: impl IntoIterator<Item = usize>) -> Self {
        Self::new(shape, offsets.into_iter().map(|at| self.elements[at].clone()).collect())
    }

    /// The array at `index` along the first axis.
    pub fn row(&self, index: usize) -> Self {
        let length = element_count(&self.shape[1..]);
        self.gathered(self.shape[1..].into(), index * length..(index + 1) * length)
    }

    /// The same elements, with the axes in this order.
    pub fn permuted(&self, axes: &[usize]) -> Self {
        let strides = strides(&self.shape);
        let (shape, strides): (Vec<_>, Vec<_>) =
            axes.iter().map(|&axis| (self.shape[axis], strides[axis])).unzip();
        let offsets = offsets(&shape, &strides);
        self.gathered(shape, offsets)
    }

    /// The runs of elements along `axis`, and the shape of the other axes.
    pub fn lanes(&self, axis: usize) -> (Vec<usize>, Vec<Vec<Term>>) {
        let (mut shape, mut strides) = (self.shape.clone(), strides(&self.shape));
        let (length, stride) = (shape.remove(axis), strides.remove(axis));
        let lane = |start: usize| {
            (0..length).map(|at| self.elements[start + at * stride].clone()).collect()
        };
        let lanes = offsets(&shape, &strides).into_iter().map(lane).collect();
        (shape, lanes)
    }

    /// Arrays of one shape, along a new first axis.
    pub fn stacked(rows: &[Self]) -> Typed<Self> {
        let row_shape = rows.first().map_or(&[][..], |first| &first.shape);
        if let Some(other) = rows.iter().position(|row| row.shape != row_shape) {
            return Err(format!(
                "this array is ragged: element 0 has {}, and element {other} has {}. Give them one \
                 shape, or join them with concat",
                in_words(row_shape),
                in_words(&rows[other].shape)
            )
            .replace("has a scalar", "is a scalar"));
        }
        let shape = [&[rows.len()], row_shape].concat();
        checked_count(&shape)?;
        Ok(Self::new(shape, rows.iter().flat_map(|row| row.elements.iter().cloned()).collect()))
    }

    /// Arrays end to end along `axis`, which the first must have.
    pub fn concatenated(parts: &[Self], axis: usize) -> Typed<Self> {
        let mut shape = parts[0].shape.clone();
        let fits = |part: &&Self| {
            let is_same = |at: usize| at == axis || part.shape[at] == shape[at];
            part.shape.len() == shape.len() && (0..shape.len()).all(is_same)
        };
        if let Some(other) = parts.iter().find(|part| !fits(part)) {
            return Err(format!(
                "concat cannot join {} and {}: they may differ only along axis {axis}",
                in_words(&shape),
                in_words(&other.shape)
            ));
        }
        shape[axis] = parts.iter().map(|part| part.shape[axis]).sum();
        let mut elements = Vec::with_capacity(checked_count(&shape)?);
        for outer in 0..element_count(&shape[..axis]) {
            for part in parts {
                let length = element_count(&part.shape[axis..]);
                elements.extend_from_slice(&part.elements[outer * length..][..length]);
            }
        }
        Ok(Self::new(shape, elements))
    }
}
