//! A kernel, run on flat columns.

use crate::steps::Made;
use crate::threads::released;
use crate::{Settings, flags};
use lns_alu::{Column, Flag, FlagCause, PortShape};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

/// Steps times rows, between two looks for Ctrl-C.
const WORK: usize = 1 << 21;

#[derive(FromPyObject)]
enum Given<'py> {
    Doubles(PyReadonlyArray1<'py, f64>),
    Integers(PyReadonlyArray1<'py, i64>),
    Bits(PyReadonlyArray1<'py, u64>),
}

/// A cause's bit of the flags port, its step, its count, its first row from 0, and its fix.
type Cause = (u8, String, u64, u64, String);

/// A port's name and shape.
type Shaped = (String, Vec<usize>);

fn shaped(ports: Vec<PortShape>) -> Vec<Shaped> {
    ports.into_iter().map(|port| (port.name, port.shape)).collect()
}

/// The values and bits of each element of each output, the flags, their causes, and any warnings.
type Ran<'py> = (Vec<(Made<'py, f64>, Made<'py, u64>)>, Made<'py, u8>, Vec<Cause>, Vec<String>);

#[pyclass(frozen, module = "lns_alu._core")]
pub struct Kernel {
    kernel: lns_alu::Kernel,
    #[pyo3(get)]
    inputs: Vec<Shaped>,
    #[pyo3(get)]
    input_types: Vec<String>,
    #[pyo3(get)]
    outputs: Vec<Shaped>,
    /// Its text with the numbers that it has loaded, if it has loaded any.
    #[pyo3(get)]
    loaded_source: Option<String>,
    output_elements: usize,
    #[pyo3(get)]
    has_sums: bool,
    #[pyo3(get)]
    warnings: Vec<String>,
    rows_at_once: usize,
}

#[pymethods]
impl Kernel {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        released(py, || {
            let flags = flags(&settings);
            let (program, kernel) = flags.kernel()?;
            let constants = program.constant_warnings(&flags.design_with(&program.ops())?);
            Ok(Self {
                has_sums: kernel.has_sums(),
                input_types: kernel.inputs().iter().filter_map(lns_alu::Port::type_name).collect(),
                kernel,
                inputs: shaped(program.input_shapes()),
                outputs: shaped(program.output_shapes()),
                loaded_source: (!program.files().is_empty()).then(|| program.source().into()),
                output_elements: program.outputs().len(),
                warnings: [program.warnings(), &constants].concat(),
                rows_at_once: (WORK / (program.step_count() + 16)).max(1),
            })
        })
    }

    /// Runs `count` series of `length` rows, each from a reset. There is a column for each element of each
    /// input, and `ends` is `in_last` for one series.
    fn run<'py>(
        &self,
        py: Python<'py>,
        columns: Vec<Given<'py>>,
        count: usize,
        length: usize,
        ends: Option<PyReadonlyArray1<'py, bool>>,
    ) -> PyResult<Ran<'py>> {
        let columns = columns.iter().map(|given| match given {
            Given::Doubles(values) => values.as_slice().map(Column::Doubles),
            Given::Integers(values) => values.as_slice().map(Column::Integers),
            Given::Bits(values) => values.as_slice().map(Column::Bits),
        });
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let ends = ends.as_ref().map(|ends| ends.as_slice()).transpose()?;
        let (mut kernel, mut outputs, mut flags) =
            (self.kernel.clone(), vec![(Vec::new(), Vec::new()); self.output_elements], Vec::new());
        let mut row = 0;
        while row < count * length {
            py.check_signals()?;
            let limit = (row + self.rows_at_once).min(count * length);
            released(py, || {
                while row < limit {
                    let (first, rows) = (row % length, (limit - row).min(length - row % length));
                    if first == 0 {
                        kernel.reset();
                    }
                    let part =
                        Vec::from_iter(columns.iter().map(|column| column.rows(row..row + rows)));
                    let run = kernel.run(
                        &kernel.samples(&part, ends.map(|ends| &ends[first..first + rows]))?,
                    )?;
                    for ((values, bits), trace) in outputs.iter_mut().zip(run.outputs) {
                        values.extend(trace.values);
                        bits.extend(trace.bits);
                    }
                    flags.extend(run.flags);
                    row += rows;
                }
                Ok(())
            })?;
        }
        let arrays = outputs.into_iter().map(|(values, bits): (Vec<f64>, Vec<u64>)| {
            (values.into_pyarray(py), bits.into_pyarray(py))
        });
        let cause = |FlagCause { flag, step, rows, first_row, fix, .. }| {
            (Flag::bits(Some(flag)), step, rows, first_row - 1, fix)
        };
        let causes = kernel.flag_causes().into_iter().map(cause).collect();
        Ok((arrays.collect(), flags.into_pyarray(py), causes, kernel.input_warnings()))
    }
}
