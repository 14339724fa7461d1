//! The shapes of arrays, whose elements lie in row-major order. A scalar has the empty shape.

/// How many elements an array has. It saturates, so that a limit can be checked on it.
pub(crate) fn element_count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count, &length| count.saturating_mul(length))
}

/// How far apart neighbours lie along each axis.
pub(crate) fn strides(shape: &[usize]) -> Vec<usize> {
    (0..shape.len()).map(|axis| element_count(&shape[axis + 1..])).collect()
}

/// The offset of each element of a view, in row-major order, given its stride along each axis.
pub(crate) fn offsets(shape: &[usize], strides: &[usize]) -> Vec<usize> {
    if shape.contains(&0) {
        return Vec::new();
    }
    shape.iter().zip(strides).fold(vec![0], |outer, (&length, &stride)| {
        outer.iter().flat_map(|start| (0..length).map(move |at| start + at * stride)).collect()
    })
}

/// The name of the element at `offset`, such as `m[1][2]`.
pub(crate) fn element_name(name: &str, shape: &[usize], mut offset: usize) -> String {
    let mut indexes = String::new();
    for &length in shape.iter().rev() {
        indexes = format!("[{}]{indexes}", offset % length);
        offset /= length;
    }
    format!("{name}{indexes}")
}

/// A shape as a type has it, such as `[3, 3]`. A scalar's is empty.
pub(crate) fn suffix(shape: &[usize]) -> String {
    if shape.is_empty() { String::new() } else { format!("{shape:?}") }
}

/// A shape for a message: "a scalar", or "the shape [3, 3]".
pub(crate) fn in_words(shape: &[usize]) -> String {
    if shape.is_empty() { "a scalar".into() } else { format!("the shape {shape:?}") }
}
