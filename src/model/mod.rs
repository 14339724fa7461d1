//! The golden model: the paper's Levels 1 and 2, and the signed formats. It knows nothing of netlists.

mod constants;
mod conversion;
mod dot;
mod evaluation;
mod float;
pub(crate) mod functions;
mod gaps;
mod interpreter;
mod kernels;
mod level1;
mod linear;
mod listing;
mod lns;
mod number_file;
mod numbers;
mod operators;
mod port_values;
mod ranges;
mod screen;
mod slices;
mod word;

pub(crate) use conversion::{Conversion, Flagged};
pub use dot::{Accumulators, DotEvaluation, DotModel, DotSum, ScaledMatrix, Scaling};
pub(crate) use dot::{DotRules, Pair, Total};
pub use evaluation::Evaluation;
pub(crate) use gaps::{CodeSets, Gaps};
pub(crate) use interpreter::{Answer, Interpreter, State, ValueWithFlags};
pub use level1::{BrokenAxiom, Level1};
pub use listing::TableRow;
pub use lns::Lns;
pub use number_file::NumberFile;
pub(crate) use operators::nearest_count;
pub(crate) use ranges::ValueRange;
pub(crate) use screen::Screen;
pub use slices::Words;
pub use word::{Flag, Outcome, Value};

use crate::design::{Design, Op, Rounding};
use crate::exact::{Curve, Powers};
use crate::support::error::Result;
use crate::tables::{Request, Table};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// What a design's hardware must give, bit for bit.
///
/// Under `truncate` and `nearest` every result is decided exactly, and no hardware table is read.
/// Under `faithful` the table is the design, so the model fits the same one.
///
/// ```
/// use lns_alu::{Base, Design, Format, Model, Op};
///
/// let model = Model::new(&Design::builder(Base::root_of_two(10)?).format(Format::Signed).build()?)?;
/// let (x, y) = (model.encode(1.5).word, model.encode(-4.0).word);
/// assert_eq!(model.to_decimal(model.apply(Op::Add, x, y).word, 4), "-2.501");
/// # Ok::<(), lns_alu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    design: Design,
    /// Set if, and only if, the design has faithful sums.
    fitted: Option<Arc<Table>>,
    caches: Arc<Caches>,
}

/// Each is filled when it is first worth having.
#[derive(Debug, Default)]
struct Caches {
    /// For floats, then for decimals. They depend only on the base, so narrower words share them.
    powers: Arc<[OnceLock<Powers>; 2]>,
    /// For each difference, the signed step of a sum and then that of a subtraction.
    corrections: OnceLock<Vec<i32>>,
    /// Each word's double.
    values: OnceLock<Vec<f64>>,
    /// The fitted tables of conversions.
    conversions: ConversionTables,
}

/// Tables that designs with one tuning and table style may share, whatever their F and width.
#[derive(Clone, Debug, Default)]
pub(crate) struct ConversionTables(Arc<Mutex<Vec<Arc<Table>>>>);

impl Model {
    /// The model of `design`. A faithful design at F = 23 takes some seconds to fit.
    pub fn new(design: &Design) -> Result<Self> {
        let is_faithful = design.rounding() == Rounding::Faithful;
        let fitted = if is_faithful { Table::for_design(design)?.map(Arc::new) } else { None };
        Ok(Self { design: design.clone(), fitted, caches: Arc::default() })
    }

    /// The model of all in `design` that needs no fit: under `faithful`, of a design with no sums.
    pub(crate) fn without_fitted_sums(design: &Design) -> Self {
        let is_faithful = design.rounding() == Rounding::Faithful;
        let design = if is_faithful { design.without_sums() } else { design.clone() };
        Self { design, fitted: None, caches: Arc::default() }
    }

    /// The model of a narrower word.
    pub(crate) fn narrowed(&self, width: u32) -> Self {
        let caches = Caches { powers: self.caches.powers.clone(), ..Caches::default() };
        Self { design: self.design.narrowed(width), fitted: None, caches: caches.into() }
    }

    /// Makes the model find its conversions' tables in `tables`, and leave them there.
    pub(crate) fn with_conversions(self, tables: &ConversionTables) -> Self {
        Self { caches: Caches { conversions: tables.clone(), ..Caches::default() }.into(), ..self }
    }

    /// The fitted table for a conversion's request. Each is built once.
    pub(crate) fn conversion_table(&self, request: &Request) -> Result<Arc<Table>> {
        let tables = || self.caches.conversions.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found =
            tables().iter().find(|table| table.request.is_for_same_values(request)).cloned();
        if let Some(table) = found {
            return Ok(table);
        }
        let table = Arc::new(Table::build(request.clone(), self.design.table())?);
        tables().push(table.clone());
        Ok(table)
    }

    /// The design that is modelled.
    pub fn design(&self) -> &Design {
        &self.design
    }

    pub(crate) fn fitted_table(&self) -> Option<&Table> {
        self.fitted.as_deref()
    }

    /// One operation. `sqrt` ignores `y`, and an operation that is not built is invalid.
    pub fn apply(&self, op: Op, x: u32, y: u32) -> Outcome {
        if !self.design.has(op) {
            return self.clip(Value::Invalid);
        }
        if let Some(order) = (op == Op::Less).then(|| self.compare(x, y)).flatten() {
            return Outcome { word: order.is_lt().into(), flag: None };
        }
        let correction = |subtract, difference| self.correction(subtract, difference);
        self.clip(self.unclipped(op, self.decode(x), self.decode(y), correction))
    }

    /// The result before its range is checked, with `correction` as the Gaussian logs.
    fn unclipped(
        &self,
        op: Op,
        x: Value,
        y: Value,
        correction: impl Fn(bool, u64) -> i64,
    ) -> Value {
        use Value::{Finite, Invalid, Zero};
        match (op, x, if op == Op::Sqrt { x } else { y }) {
            (_, Invalid, _) | (_, _, Invalid) | (Op::Div, _, Zero) => Invalid,
            (Op::Min, x, y) => std::cmp::min_by_key(x, y, |value| value.rank()),
            (Op::Max, x, y) => std::cmp::max_by_key(x, y, |value| value.rank()),
            (Op::Less, ..) => unreachable!("an integer has no value as a word"),
            (Op::Mul | Op::Div | Op::Sqrt, Zero, _) | (Op::Mul, _, Zero) => Zero,
            (Op::Add | Op::Sub, x, Zero) => x,
            (Op::Add | Op::Sub, Zero, Finite { negative, log }) => {
                Finite { negative: negative ^ (op == Op::Sub), log }
            }
            (Op::Sqrt, Finite { negative: true, .. }, _) => Invalid,
            (Op::Sqrt, Finite { log, .. }, _) => Finite { negative: false, log: self.halve(log) },
            (Op::Mul, Finite { negative: a, log: x }, Finite { negative: b, log: y }) => {
                Finite { negative: a ^ b, log: x + y }
            }
            (Op::Div, Finite { negative: a, log: x }, Finite { negative: b, log: y }) => {
                Finite { negative: a ^ b, log: x - y }
            }
            (Op::Add | Op::Sub, Finite { negative: a, log: x }, Finite { negative: b, log: y }) => {
                self.sum((a, x), (b ^ (op == Op::Sub), y), correction)
            }
        }
    }

    /// Does what [`Self::apply`] does, for any value of the `op` port.
    pub fn apply_code(&self, code: u8, x: u32, y: u32) -> Outcome {
        Op::from_code(code).map_or_else(|| self.clip(Value::Invalid), |op| self.apply(op, x, y))
    }

    fn halve(&self, log: i64) -> i64 {
        let floor = log.div_euclid(2);
        let tie_goes_up =
            self.design.rounding() != Rounding::Truncate && log % 2 != 0 && floor % 2 != 0;
        floor + i64::from(tie_goes_up)
    }

    /// Each operand is its sign and its log.
    fn sum(&self, x: (bool, i64), y: (bool, i64), correction: impl Fn(bool, u64) -> i64) -> Value {
        let (subtract, difference) = (x.0 != y.0, x.1.abs_diff(y.1));
        if subtract && difference == 0 {
            return Value::Zero;
        }
        let (negative, log) = if x.1 >= y.1 { x } else { y };
        let correction = correction(subtract, difference);
        Value::Finite {
            negative: negative && self.design.is_signed(),
            log: if subtract { log - correction } else { log + correction },
        }
    }

    /// The size of the step from the larger operand's log to the result's.
    pub(crate) fn correction(&self, subtract: bool, difference: u64) -> i64 {
        match &self.fitted {
            Some(table) => {
                table.value(usize::from(subtract && table.request.curves.len() == 2), difference)
            }
            None => Curve::gaussian(self.design.base(), subtract)
                .rounded(difference, self.design.accuracy()),
        }
    }
}
