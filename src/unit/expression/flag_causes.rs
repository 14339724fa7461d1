//! Which steps raised the flags of a run, and what is likely to stop each.

use crate::design::{Design, Fixed, Type};
use crate::graph::function::Method;
use crate::graph::{Graph, NodeId, Operation, Shown, WordOp};
use crate::model::{Flag, Model, Value};
use crate::support::error::{counted, short};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// One flag, and the step that raised it. A step that only passes on an invalid operand is no cause.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FlagCause {
    /// The flag.
    pub flag: Flag,
    /// The step's text, shortened if long.
    pub step: String,
    /// How many rows of inputs raised it there.
    pub rows: u64,
    /// The first of those, counting from 1.
    pub first_row: u64,
    /// What is likely to stop it.
    pub fix: String,
}

impl std::fmt::Display for FlagCause {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { flag, step, rows, first_row, fix } = self;
        write!(out, "{flag} in `{step}`, in {} from row {first_row}: {fix}", counted(*rows, "row"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Culprit {
    /// The input with this index, outside the range that `--narrow` builds for.
    NarrowedInput(usize),
    /// A step or, in an array statement, the first of the steps that have one text.
    Step(NodeId),
}

#[derive(Clone, Debug)]
struct Tally {
    flag: Flag,
    rows: u64,
    first_row: u64,
    last_row: u64,
    /// The least and greatest finite true value in those rows, and the least size that is not zero.
    lowest: f64,
    highest: f64,
    smallest: f64,
}

/// The tallies, by the culprit and the flag's place on the port.
#[derive(Clone, Debug, Default)]
pub(super) struct FlagTallies {
    by_culprit: BTreeMap<(Culprit, u32), Tally>,
    /// The step that stands for each text in an array statement.
    by_text: HashMap<(Range<usize>, Type), NodeId>,
}

impl FlagTallies {
    /// The elements of an array are blamed as one.
    pub fn culprit(&mut self, graph: &Graph, id: NodeId) -> Culprit {
        let label = &graph.labels[id];
        Culprit::Step(match graph.shown(id) {
            Shown::Step(_) => id,
            _ => *self.by_text.entry((label.span.clone(), graph[id].ty)).or_insert(id),
        })
    }

    /// `truth` is the culprit's true value in that row.
    pub fn add(&mut self, culprit: Culprit, flag: Flag, row: u64, truth: f64) {
        let tally = self.by_culprit.entry((culprit, flag.place())).or_insert(Tally {
            flag,
            rows: 0,
            first_row: row,
            last_row: 0,
            lowest: f64::NAN,
            highest: f64::NAN,
            smallest: f64::NAN,
        });
        tally.rows += u64::from(std::mem::replace(&mut tally.last_row, row) != row);
        if truth.is_finite() {
            (tally.lowest, tally.highest) = (tally.lowest.min(truth), tally.highest.max(truth));
            tally.smallest = tally.smallest.min(if truth == 0.0 { f64::NAN } else { truth.abs() });
        }
    }

    /// The gravest flag comes first, and then the earliest row.
    pub fn causes(&self, model: &Model, graph: &Graph) -> Vec<FlagCause> {
        let cause = |(&(culprit, _), tally): (&(Culprit, u32), &Tally)| {
            let (step, fix) = match culprit {
                Culprit::NarrowedInput(index) => (
                    graph.inputs[index].name.clone(),
                    "it is outside the range that --narrow builds for: widen that range".into(),
                ),
                Culprit::Step(id) => (graph.text(id), tally.fix(model, graph, id)),
            };
            FlagCause { flag: tally.flag, step, rows: tally.rows, first_row: tally.first_row, fix }
        };
        let mut causes = Vec::from_iter(self.by_culprit.iter().map(cause));
        let gravity = |flag| model.flag_priority().iter().position(|&each| each == flag);
        causes.sort_by_key(|cause| (gravity(cause.flag), cause.first_row));
        causes
    }
}

impl Tally {
    fn fix(&self, model: &Model, graph: &Graph, id: NodeId) -> String {
        let design = model.design();
        match (self.flag, graph[id].ty) {
            (Flag::Invalid, _) => fix_for_invalid(design, graph, id).into(),
            (_, Type::Fixed(fixed)) => self.fix_for_saturation(fixed),
            (_, ty @ Type::Float(_)) => {
                format!("{ty} cannot hold it: rescale it, or change the type")
            }
            (Flag::Underflow, _) if !design.is_signed() && self.smallest.is_nan() => {
                "level2 has no zero: use --format signed".into()
            }
            (_, Type::NarrowWord(width)) => {
                let narrow = model.narrowed(width);
                let wider =
                    self.width_for(narrow.design()).map(|width| format!(", or use word{width}"));
                format!("{}: rescale it{}", self.limit_in_words(&narrow), wider.unwrap_or_default())
            }
            _ => {
                let remedy = match self.width_for(design) {
                    Some(width) => design.advice_to_widen(width),
                    None => "rescale it, as no --width holds them all".into(),
                };
                format!("{}: {remedy}", self.limit_in_words(model))
            }
        }
    }

    fn limit_in_words(&self, model: &Model) -> String {
        let design = model.design();
        let size =
            |log| short(model.to_f64(model.clip(Value::Finite { negative: false, log }).word));
        match (self.flag, design.is_signed()) {
            (Flag::Overflow, true) => format!("sizes above {} saturate", size(design.max())),
            (Flag::Overflow, false) => format!("sizes above {} signal", size(design.max())),
            (_, true) => {
                format!("sizes below {} become zero. If those matter", size(design.min()))
            }
            (_, false) => format!("sizes below {} signal", size(design.min())),
        }
    }

    /// The least width that holds all the true values. Where only rounding has left the range, it is
    /// one more bit.
    fn width_for(&self, design: &Design) -> Option<u32> {
        let size = match self.flag {
            Flag::Overflow => self.highest.max(-self.lowest),
            _ => self.smallest,
        };
        let log = if size > 0.0 { libm::log(size) / design.base().ln() } else { 0.0 };
        design.wider_designs().find_map(|wider| {
            (wider.min() as f64 <= log && log <= wider.max() as f64).then_some(wider.width())
        })
    }

    fn fix_for_saturation(&self, fixed: Fixed) -> String {
        let is_signed = fixed.is_signed || self.lowest < 0.0;
        let holds = |wider: &Fixed| {
            let end = |count: i128| libm::scalbn(count as f64, -wider.fraction_bits);
            *wider != fixed
                && end(wider.range().0) <= self.lowest
                && self.highest <= end(wider.range().1)
        };
        let least_bits = fixed.magnitude_bits() + u32::from(is_signed);
        let mut wider = (least_bits..=64).map(|bits| Fixed { is_signed, bits, ..fixed });
        match wider.find(holds) {
            Some(wider) => format!("it does not fit {fixed}: rescale it, or use {wider}"),
            None => {
                format!("it does not fit {fixed}: rescale it, or give the type more whole bits")
            }
        }
    }
}

fn fix_for_invalid(design: &Design, graph: &Graph, id: NodeId) -> &'static str {
    match &graph[id].operation {
        Operation::Previous(_) => {
            "it holds an earlier row's NaN, and a loop keeps one until a reset: fix the step that \
             made it"
        }
        Operation::Input(_) | Operation::Convert | Operation::Constant(_)
            if !design.is_signed() =>
        {
            "it is negative or no number, and level2 holds neither: use --format signed, or fix \
             the data"
        }
        Operation::Input(_) | Operation::Convert => "it is no number: fix the data",
        Operation::Table(_) => {
            "its index is outside the array, or the table has no value there: fix the data, or \
             limit the index with min and max"
        }
        Operation::Word(WordOp::Divide) => {
            "its divisor is zero, or has underflowed to zero: guard it, as in if(d == 0, 0, n/d)"
        }
        Operation::Word(WordOp::Call(function))
            if matches!(function.description().method, Method::Log(_)) =>
        {
            "its operand is zero or negative: guard it with if, or with max and a small constant"
        }
        Operation::Word(WordOp::Sqrt | WordOp::Call(_)) => {
            "its operand is negative, or is zero under a negative power: guard it with if, abs or max"
        }
        _ => "it has no value for these operands: guard it with if",
    }
}
