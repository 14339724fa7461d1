//! One design's arithmetic.

use crate::steps::{Flagged, Made, Piece, Products, in_runs};
use crate::threads::released;
use crate::{Settings, flags};
use lns_alu::{
    Accumulators, Dot, DotModel, Error, Flag, Flags, Model, Number, Outcome, Program, Result,
    ScaledMatrix, Value, Words,
};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::OnceLock;

/// The least number of elements that is worth a thread.
const CHUNK: usize = 1 << 13;
/// The elements between two looks for Ctrl-C.
const STEP: usize = 1 << 20;

type Flat<'py, T> = PyReadonlyArray1<'py, T>;
/// The rows of each matrix on the left, those on the right, and their length.
type Shape = (usize, usize, usize);

fn words(made: Words) -> (Vec<u32>, Vec<u8>) {
    (made.words, made.flags)
}

fn doubles(made: Accumulators) -> (Vec<f64>, Vec<u8>) {
    (made.values, made.flags)
}

/// A lone word serves every element.
fn run_of(words: &[u32], run: Range<usize>) -> &[u32] {
    if words.len() == 1 { words } else { &words[run] }
}

fn common_length(slices: &[&[u32]]) -> usize {
    slices.iter().map(|slice| slice.len()).find(|&length| length != 1).unwrap_or(1)
}

fn rows_of(words: &[u32], rows: Range<usize>, length: usize) -> &[u32] {
    &words[rows.start * length..rows.end * length]
}

/// An operand of an emulated product.
#[pyclass(frozen, module = "lns_alu._core")]
pub struct Scaled(ScaledMatrix);

#[pymethods]
impl Scaled {
    /// The values that were flushed to zero, and those that were clipped.
    fn losses(&self) -> (usize, usize) {
        (self.0.flushed(), self.0.clipped())
    }
}

#[pyclass(frozen, module = "lns_alu._core")]
pub struct Engine {
    flags: Flags,
    model: Model,
    dot: Dot,
    /// Made when it is first needed, since many designs have no dot unit.
    dot_model: OnceLock<DotModel>,
}

impl Engine {
    fn dot_model(&self) -> Result<&DotModel> {
        if self.dot_model.get().is_none() {
            let _ = self.dot_model.set(DotModel::new(self.model.design(), &self.dot)?);
        }
        Ok(self.dot_model.get().expect("it was just set"))
    }

    /// The terms that a thread adds in a fraction of a second, by the slowest way.
    fn tile_terms(&self) -> usize {
        if self.model.design().base().precision() <= 16 { 1 << 26 } else { 1 << 21 }
    }

    fn products<'py, T: numpy::Element + Copy>(
        &self,
        picks: Flat<'py, usize>,
        shape: Shape,
        piece: impl Fn(&DotModel, Range<usize>, Range<usize>) -> Piece<T> + Sync,
    ) -> Flagged<'py, T> {
        let dot = released(picks.py(), || self.dot_model())?;
        let products = Products { picks: picks.as_slice()?, shape, tile_terms: self.tile_terms() };
        products.in_tiles(picks.py(), |x, y| piece(dot, x, y))
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        released(py, || {
            let flags = flags(&settings);
            let (design, dot) = (flags.design()?, flags.dot()?);
            if dot != Dot::new() {
                let _ = lns_alu::Unit::dot(&design, &dot)?;
            }
            Ok(Self { flags, model: Model::new(&design)?, dot, dot_model: OnceLock::new() })
        })
    }

    fn is_same(&self, other: &Self) -> bool {
        self.model.design() == other.model.design() && self.dot == other.dot
    }

    /// The format, F and the width.
    fn summary(&self) -> (String, u32, u32) {
        let design = self.model.design();
        (design.format().to_string(), design.base().precision(), design.width())
    }

    fn max_terms(&self, py: Python<'_>) -> PyResult<u64> {
        released(py, || Ok(self.dot_model()?.max_terms()))
    }

    fn encode<'py>(&self, values: Flat<'py, f64>) -> Flagged<'py, u32> {
        let (py, values) = (values.py(), values.as_slice()?);
        in_runs(py, values.len(), STEP, |run| Ok(words(self.model.encode_slice(&values[run]))))
    }

    /// For numbers that a double cannot hold.
    fn encode_texts<'py>(&self, py: Python<'py>, texts: Vec<String>) -> Flagged<'py, u32> {
        let encode = |text: &String| {
            let Outcome { word, flag, .. } = self.model.encode(text.parse::<Number>()?);
            Ok((word, Flag::bits(flag)))
        };
        in_runs(py, texts.len(), CHUNK, |run| texts[run].par_iter().map(encode).collect())
    }

    fn convert<'py>(&self, source: &Self, given: Flat<'py, u32>) -> Flagged<'py, u32> {
        let (py, given) = (given.py(), given.as_slice()?);
        in_runs(py, given.len(), STEP, |run| {
            Ok(words(self.model.convert_slice(&source.model, &given[run])))
        })
    }

    fn decode<'py>(&self, words: Flat<'py, u32>) -> PyResult<Made<'py, f64>> {
        let (py, words) = (words.py(), words.as_slice()?);
        let piece = |run| Ok((self.model.to_f64_slice(&words[run]), Vec::new()));
        Ok(in_runs(py, words.len(), STEP, piece)?.0)
    }

    /// Doubles that are in the order of the words' values and have their signs, at any range.
    fn ranks<'py>(&self, words: Flat<'py, u32>) -> PyResult<Made<'py, f64>> {
        let (py, words, below_least) =
            (words.py(), words.as_slice()?, self.model.design().min() - 1);
        let rank = |&word: &u32| match self.model.decode(word) {
            Value::Finite { negative, log } => {
                (if negative { below_least - log } else { log - below_least }) as f64
            }
            Value::Zero => 0.0,
            _ => f64::NAN,
        };
        let piece = |run: Range<usize>| {
            Ok((words[run].par_iter().with_min_len(CHUNK).map(rank).collect(), Vec::new()))
        };
        Ok(in_runs(py, words.len(), STEP, piece)?.0)
    }

    fn apply<'py>(&self, op: &str, x: Flat<'py, u32>, y: Flat<'py, u32>) -> Flagged<'py, u32> {
        let (py, x, y) = (x.py(), x.as_slice()?, y.as_slice()?);
        in_runs(py, common_length(&[x, y]), STEP, |run| {
            let op = op.parse()?;
            if !self.model.design().ops().contains(&op) {
                return Err(Error::Input(format!(
                    "this design has no {op}: list it in ops, or use format=\"signed\" with no ops"
                )));
            }
            self.model.apply_slices(op, run_of(x, run.clone()), run_of(y, run)).map(words)
        })
    }

    /// The variables of an expression, and any warnings.
    fn variables(&self, py: Python<'_>, expression: &str) -> PyResult<(Vec<String>, Vec<String>)> {
        released(py, || {
            let program: Program = expression.parse()?;
            let constants = program.constant_warnings(self.model.design());
            Ok((program.variables().into(), [program.warnings(), &constants].concat()))
        })
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        expression: &str,
        inputs: Vec<Flat<'py, u32>>,
    ) -> Flagged<'py, u32> {
        let inputs = inputs
            .iter()
            .map(|input| input.as_slice())
            .collect::<std::result::Result<Vec<_>, _>>()?;
        let (program, model) = released(py, || {
            // As in `lns gen --expr`, the design gains the operations that the expression needs.
            let program: Program = expression.parse()?;
            Ok(match self.flags.design_with(&program.ops())? {
                design if design == *self.model.design() => (program, self.model.clone()),
                design => (program, Model::new(&design)?),
            })
        })?;
        // A longer text has more steps.
        let step = (8 * STEP / expression.len().max(8)).max(CHUNK);
        in_runs(py, common_length(&inputs), step, |run| {
            let inputs = Vec::from_iter(inputs.iter().map(|input| run_of(input, run.clone())));
            model.run_slices(&program, &inputs).map(words)
        })
    }

    /// The words for the products of two stacks of matrices, as [`Products`] pairs them.
    fn word_products<'py>(
        &self,
        x: Flat<'py, u32>,
        y: Flat<'py, u32>,
        picks: Flat<'py, usize>,
        shape: Shape,
    ) -> Flagged<'py, u32> {
        let (x, y, length) = (x.as_slice()?, y.as_slice()?, shape.2);
        self.products(picks, shape, |dot, rows, columns| {
            let (x, y) = (rows_of(x, rows, length), rows_of(y, columns, length));
            dot.matrix_product(x, y, length).map(words)
        })
    }

    /// Their accumulators.
    fn fixed_products<'py>(
        &self,
        x: Flat<'py, u32>,
        y: Flat<'py, u32>,
        picks: Flat<'py, usize>,
        shape: Shape,
    ) -> Flagged<'py, f64> {
        let (x, y, length) = (x.as_slice()?, y.as_slice()?, shape.2);
        self.products(picks, shape, |dot, rows, columns| {
            let (x, y) = (rows_of(x, rows, length), rows_of(y, columns, length));
            dot.matrix_accumulators(x, y, length).map(doubles)
        })
    }

    /// Their accumulators over their scales.
    fn scaled_products<'py>(
        &self,
        x: &Scaled,
        y: &Scaled,
        picks: Flat<'py, usize>,
        shape: Shape,
    ) -> Flagged<'py, f64> {
        self.products(picks, shape, |dot, rows, columns| {
            dot.scaled_product(&x.0, rows, &y.0, columns).map(doubles)
        })
    }

    fn scale_rows(&self, values: Flat<'_, f64>, length: usize, scaling: &str) -> PyResult<Scaled> {
        let (py, values) = (values.py(), values.as_slice()?);
        released(py, || self.dot_model()?.scale_rows(values, length, scaling.parse()?).map(Scaled))
    }

    /// The scale for each value alone.
    fn scales<'py>(&self, values: Flat<'py, f64>) -> PyResult<Made<'py, f64>> {
        let (py, values) = (values.py(), values.as_slice()?);
        let piece = |run: Range<usize>| {
            let dot = self.dot_model()?;
            let scales =
                values[run].par_iter().with_min_len(CHUNK).map(|&value| dot.scale(&[value]));
            Ok((scales.collect::<Result<_>>()?, Vec::new()))
        };
        Ok(in_runs(py, values.len(), STEP, piece)?.0)
    }

    /// For each row of `length` words: its `mean`, `mean square` or `root mean square`.
    fn means<'py>(
        &self,
        kind: &str,
        x: Flat<'py, u32>,
        length: usize,
        count: f64,
    ) -> Flagged<'py, u32> {
        let (py, x) = (x.py(), x.as_slice()?);
        let mean = match kind {
            "mean" => DotModel::means,
            "mean square" => DotModel::mean_squares,
            _ => DotModel::root_mean_squares,
        };
        in_runs(py, x.len() / length, (self.tile_terms() / 8).div_ceil(length), |rows| {
            mean(self.dot_model()?, rows_of(x, rows, length), length, count).map(words)
        })
    }
}
