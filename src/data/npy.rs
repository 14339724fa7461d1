//! numpy's .npy files of plain floats or integers.

use super::python_literal::{self, Literal};
use super::whole::Arrangement;
use super::{ColumnSink, Entry, Layout, Source, unsigned_of};
use crate::support::error::{Error, Result, quoted, refuse};
use crate::support::shape::{offsets, strides};

const MAGIC: &[u8] = b"\x93NUMPY";
/// Each kind and size in bytes, then the other names that numpy gives it on every platform.
const DTYPES: [&str; 11] = [
    "f2 e float16",
    "f4 f float32",
    "f8 d float64",
    "i1 b int8",
    "i2 h int16",
    "i4 i int32",
    "i8 q int64",
    "u1 B uint8",
    "u2 H uint16",
    "u4 I uint32",
    "u8 Q uint64",
];

pub(super) fn is_npy(source: &Source) -> Result<bool> {
    Ok(source.bytes(0, MAGIC.len())? == MAGIC)
}

struct Header {
    /// Such as `<f8`.
    dtype: String,
    is_column_major: bool,
    shape: Vec<u64>,
    data_start: u64,
}

impl Header {
    fn read(source: &Source) -> Result<Option<Self>> {
        let (start, length) = match source.bytes(MAGIC.len() as u64, 6)?[..] {
            [1, _, a, b, ..] => (10, u32::from_le_bytes([a, b, 0, 0])),
            [2 | 3, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d])),
            _ => return Ok(None),
        };
        let bytes = source.bytes(start, length as usize)?;
        Ok(Self::parse(&String::from_utf8_lossy(&bytes), start + u64::from(length)))
    }

    fn parse(text: &str, data_start: u64) -> Option<Self> {
        let Literal::Dict(items) = python_literal::parse(text)? else { return None };
        // As in Python, the last of two equal keys counts.
        let field = |key| Some(&items.chunks(2).rfind(|pair| pair[0] == Literal::Text(key))?[1]);
        let (&Literal::Boolean(is_column_major), Literal::Tuple(sizes)) =
            (field("fortran_order")?, field("shape")?)
        else {
            return None;
        };
        let size =
            |size: &Literal| if let &Literal::Integer(size) = size { Some(size) } else { None };
        let dtype = if let Literal::Text(dtype) = field("descr")? { dtype } else { "[...]" };
        let shape = sizes.iter().map(size).collect::<Option<_>>()?;
        Some(Self { dtype: dtype.into(), is_column_major, shape, data_start })
    }

    /// Whether an element is big-endian, its kind, and its bytes. With no order, it is this machine's.
    fn element(&self) -> Option<(bool, u8, u64)> {
        let name = self.dtype.strip_prefix(['<', '>', '=', '|']).unwrap_or(&self.dtype);
        let is_native = !self.dtype.starts_with(['<', '>']);
        let is_big_endian =
            if is_native { cfg!(target_endian = "big") } else { self.dtype.starts_with('>') };
        let code =
            DTYPES.iter().find(|names| names.split(' ').any(|alias| alias == name))?.as_bytes();
        Some((is_big_endian, code[0], u64::from(code[1] - b'0')))
    }
}

fn damaged() -> Error {
    Error::Input("it is a damaged .npy file: save it again with numpy.save".into())
}

pub(super) fn arrangement(source: &Source) -> Result<Arrangement> {
    let shape = Header::read(source)?.ok_or_else(damaged)?.shape;
    Ok(Arrangement {
        row_shape: shape.iter().skip(1).map(|&length| length as usize).collect(),
        is_scalar: shape.is_empty(),
        has_stated_shape: true,
        heading: None,
    })
}

pub(super) fn read(source: &Source, layout: &Layout, sink: &mut ColumnSink) -> Result<Vec<String>> {
    const CHUNK: u64 = 1 << 16;
    let header = Header::read(source)?.ok_or_else(damaged)?;
    let Some((is_big_endian, kind, size)) = header.element() else {
        refuse!(
            "its dtype {} is not a plain float or integer: save it with astype(float)",
            quoted(&header.dtype)
        );
    };
    let count = header.shape.iter().try_fold(1u64, |count, &size| count.checked_mul(size));
    let expected = count.and_then(|count| count.checked_mul(size)?.checked_add(header.data_start));
    let count = count.filter(|_| expected == Some(source.length)).ok_or_else(damaged)?;

    let is_vector = header.shape.iter().filter(|&&size| size != 1).count() <= 1;
    if layout.is_whole && header.is_column_major && !is_vector && count > 0 {
        let bytes = source.bytes(header.data_start, (count * size) as usize)?;
        let shape = Vec::from_iter(header.shape.iter().map(|&length| length as usize));
        let mut strides = strides(&Vec::from_iter(shape.iter().rev().copied()));
        strides.reverse();
        for offset in offsets(&shape, &strides) {
            let bytes = &bytes[offset * size as usize..][..size as usize];
            sink(0, entry(kind, size, unsigned_of(bytes, is_big_endian)))?;
        }
        return Ok(Vec::new());
    }
    let picked = layout.column_indexes().unwrap_or(vec![usize::MAX]);
    let last = picked.iter().max().map_or(0, |&last| last as u64);
    let (rows, columns) = match (&header.shape[..], &layout.columns[..]) {
        (&[rows, columns], [_, ..]) if last < columns => (rows, columns),
        _ if layout.is_whole || is_vector && last == 0 => (count, 1),
        (&[_, columns], ..) => {
            refuse!("it has {columns} columns: give --column a number from 1 to {columns}")
        }
        _ if is_vector => refuse!("it has no columns: drop --column"),
        (shape, ..) => refuse!("it has {} dimensions: save it with ravel()", shape.len()),
    };
    // For each of the file's columns up to the last that is picked: who asked for it.
    let mut takers = vec![Vec::new(); if count == 0 { 0 } else { last as usize + 1 }];
    for (taker, &column) in picked.iter().enumerate().filter(|_| count > 0) {
        takers[column].push(taker);
    }
    for first in (0..count).step_by(CHUNK as usize) {
        let bytes = source.bytes(header.data_start + first * size, (CHUNK * size) as usize)?;
        for (index, bytes) in (first..).zip(bytes.chunks(size as usize)) {
            let column = if header.is_column_major { index / rows } else { index % columns };
            for &taker in takers.get(column as usize).into_iter().flatten() {
                sink(taker, entry(kind, size, unsigned_of(bytes, is_big_endian)))?;
            }
        }
    }
    Ok(Vec::new())
}

fn entry(kind: u8, size: u64, bits: u64) -> Entry<'static> {
    let unused = 64 - 8 * size;
    match (kind, size) {
        (b'u', _) => Entry::Integer(bits.into()),
        (b'i', _) => Entry::Integer(((bits << unused) as i64 >> unused).into()),
        (_, 2) => Entry::Float(crate::design::Float::Binary16.value(bits as u32).into()),
        (_, 4) => Entry::Float(f32::from_bits(bits as u32).into()),
        _ => Entry::Float(f64::from_bits(bits)),
    }
}
