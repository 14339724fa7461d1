//! A graph in the normal form that the passes work on, with each node's rounding beside it.
//!
//! The normal form has no subtraction, division, square root or `min`. They become negation, powers
//! and `max`, so that each pass has few rules. Every type is a real number there. A conversion is a
//! product with 1, which may round, and a sum with noise as large as its last place.

use super::limits::Limits;
use crate::bounds::saturation::Saturation;
use crate::bounds::{Assumptions, Tolerance};
use crate::design::{Design, Rounding, Type};
use crate::exact::{Direction, Interval};
use crate::graph::function::Calculus;
use crate::graph::{ConditionOp, Graph, Input, NodeId, NodeMap, Operation, WordOp};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use std::collections::BTreeMap;

/// An input or a constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub truth: Interval,
    /// Its true values, its words before they are clipped, and all between.
    pub reach: Interval,
}

/// An operation of the normal form, with its operands.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// The input that is this side of a box.
    Input(usize),
    Constant(Leaf),
    Negate(NodeId),
    Abs(NodeId),
    Add(NodeId, NodeId),
    Multiply(NodeId, NodeId),
    Max(NodeId, NodeId),
    Call(Calculus, NodeId),
    /// Its operands are y and then x.
    Atan2(NodeId, NodeId),
    Condition(ConditionOp, NodeId, NodeId),
    /// A condition, the value if that holds, and the value if not.
    Select(NodeId, NodeId, NodeId),
    /// Which of the tape's tables it reads, and the index.
    Table(usize, NodeId),
}

impl Form {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let operands = match self {
            Self::Input(_) | Self::Constant(_) => [None; 3],
            Self::Negate(x) | Self::Abs(x) | Self::Call(_, x) | Self::Table(_, x) => {
                [Some(x), None, None]
            }
            Self::Add(x, y)
            | Self::Multiply(x, y)
            | Self::Max(x, y)
            | Self::Atan2(x, y)
            | Self::Condition(_, x, y) => [Some(x), Some(y), None],
            Self::Select(condition, a, b) => [condition, a, b].map(Some),
        };
        operands.into_iter().flatten()
    }
}

/// One operation, and how it rounds.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub form: Form,
    /// Rounding multiplies the value by e to some member of this.
    pub error: Interval,
    /// The hull of those factors and 1.
    pub factor: Interval,
    /// Whether hardware checks its range.
    pub is_clipped: bool,
    /// Set where a type that is not a word ends the range.
    pub limits: Option<Saturation>,
    /// In the hardware's run it is a multiple of this, if that is not zero.
    pub quantum: f64,
    /// Whether its true value is such a multiple too, and is the hardware's.
    pub is_on_grid: bool,
    /// Whether the hardware's value has the true sign, underflow apart.
    pub keeps_sign: bool,
    /// The step of the program that it is part of.
    pub step: NodeId,
}

#[derive(Clone)]
pub(super) struct Tape<'a> {
    pub design: &'a Design,
    pub limits: Limits,
    pub entries: NodeMap<Entry>,
    pub result: NodeId,
    /// The variables that have more than one value.
    pub inputs: Vec<(String, Leaf)>,
    /// For each of those that is fixed point, its last place.
    pub grids: Vec<Option<f64>>,
    /// The true values of the entries of each table.
    pub tables: Vec<Vec<Option<Interval>>>,
    pub has_branches: bool,
    /// What is known of the terms of each sum, by its step.
    pub terms: Terms,
    pub(super) assumptions: &'a Assumptions,
    pub(super) step: NodeId,
}

/// For each sum: the true values of a term, and the bound on its error.
pub(super) type Terms = BTreeMap<NodeId, (Interval, f64)>;

impl<'a> Tape<'a> {
    /// `None` unless there is a base, and a range for each variable.
    pub fn new(assumptions: &'a Assumptions, source: &Graph, terms: Terms) -> Option<Self> {
        let design = assumptions.design.as_ref()?;
        source.inputs.iter().try_for_each(|input| assumptions.range_of(input).map(drop))?;
        let (entries, inputs, grids) = Default::default();
        let (result, step) = (source.result(), source.result());
        let has_branches = source.nodes().any(|(_, node)| node.operation == Operation::Select);
        let mut tape = Self {
            design,
            limits: Limits::of(design),
            entries,
            result,
            inputs,
            grids,
            tables: Vec::new(),
            has_branches,
            terms,
            assumptions,
            step,
        };
        let is_needed = source.needed_outside_sums(result);
        let mut copies = source.map_to(result);
        for id in source.nodes().map(|(id, _)| id).filter(|&id| is_needed[id]) {
            copies[id] = tape.translate_in(source, id, &copies);
        }
        Some(Self { result: copies[result], ..tape })
    }

    /// Whether a node is an input or a constant, whose reach has its rounding in it already.
    pub fn is_leaf(&self, id: NodeId) -> bool {
        matches!(self.entries[id].form, Form::Input(_) | Form::Constant(_))
    }

    /// The entries that an index in `range` may round to.
    pub fn reached_entries(&self, table: usize, range: Interval) -> &[Option<Interval>] {
        let entries = &self.tables[table];
        let first = ((range.low + 0.5).next_down().floor() as usize).min(entries.len());
        let first = first + usize::from(first < entries.len() && first as f64 + 0.5 <= range.low);
        let end = ((range.high + 1.5).floor() as usize).min(entries.len());
        &entries[first..end.max(first)]
    }

    /// The hull of those entries.
    pub fn table_values(&self, table: usize, range: Interval) -> Interval {
        let entries = self.reached_entries(table, range).iter().flatten();
        entries.copied().reduce(Interval::hull).unwrap_or(Interval::ALL)
    }

    /// ln(word / true value), for a word with this tolerance.
    fn error_of(&self, tolerance: Tolerance) -> Interval {
        let (low, high) = tolerance.fine();
        let end = |ulps: f64| if ulps == 0.0 { Interval::ZERO } else { Interval::near(ulps) };
        -end(low).hull(end(high)) * Interval::near(self.design.base().ln())
    }

    /// A form with a `rounding` gives a word, whose range the hardware checks.
    pub fn push(&mut self, form: Form, rounding: Option<Tolerance>) -> NodeId {
        let error = self.error_of(rounding.unwrap_or(Tolerance::EXACT));
        self.entries.push(Entry {
            form,
            error,
            factor: error.hull(Interval::ZERO).exp(),
            is_clipped: rounding.is_some(),
            limits: None,
            quantum: 0.0,
            is_on_grid: false,
            keeps_sign: match form {
                Form::Add(..)
                | Form::Select(..)
                | Form::Call(..)
                | Form::Atan2(..)
                | Form::Table(..) => false,
                _ => form.operands().all(|operand| self.entries[operand].keeps_sign),
            },
            step: self.step,
        })
    }

    /// Conversion keeps the order of numbers, so the ends' words hold all others between them.
    fn converted(&self, low: &BigRational, high: &BigRational) -> Leaf {
        let is_cut = self.design.rounding() == Rounding::Truncate;
        let direction = if is_cut { Direction::Down } else { Direction::Nearest };
        let word = |value: &BigRational| {
            if value.is_zero() {
                return Interval::ZERO;
            }
            let base = self.design.base();
            let size = Interval::power_of(base, base.rounded_log(&value.abs(), direction) as f64);
            if value.is_negative() { -size } else { size }
        };
        let truth = Interval::of_ratio(low).hull(Interval::of_ratio(high));
        Leaf { truth, reach: truth.hull(word(low)).hull(word(high)) }
    }

    /// `x` with a relative error, and no range check.
    pub fn rounded(&mut self, x: NodeId, error: Tolerance) -> NodeId {
        let one = self.constant(&BigRational::one());
        let product = self.push(Form::Multiply(x, one), Some(error));
        [one, product].into_iter().for_each(|id| self.entries[id].is_clipped = false);
        product
    }

    pub fn lesser(&mut self, x: NodeId, y: NodeId) -> NodeId {
        let [x, y] = [x, y].map(|side| self.push(Form::Negate(side), None));
        let greater = self.push(Form::Max(x, y), None);
        self.push(Form::Negate(greater), None)
    }

    fn is_zero(&self, id: NodeId) -> bool {
        matches!(self.entries[id].form, Form::Constant(leaf) if leaf.truth == Interval::ZERO)
    }

    fn sum(&mut self, x: NodeId, y: NodeId, is_difference: bool) -> NodeId {
        // With no signs, the operation itself says whether the magnitudes are added.
        let own = match self.design.is_signed() {
            _ if self.is_zero(x) || self.is_zero(y) => Tolerance::EXACT,
            true => self.assumptions.result_error(&WordOp::Add),
            false => self.assumptions.sum_error(is_difference),
        };
        let y = if is_difference { self.push(Form::Negate(y), None) } else { y };
        if self.design.is_signed() || !is_difference {
            return self.push(Form::Add(x, y), Some(own));
        }
        let difference = self.push(Form::Add(x, y), None);
        self.push(Form::Abs(difference), Some(own))
    }

    pub fn constant(&mut self, value: &BigRational) -> NodeId {
        let own = self.assumptions.constant_error(value);
        self.push(Form::Constant(self.converted(value, value)), Some(own))
    }

    pub fn variable(&mut self, input: &Input) -> NodeId {
        if let Some(&envelope) = self.assumptions.states.get(&input.name) {
            return self.state(&input.name, envelope, input.ty.fixed());
        }
        let name = &input.name;
        let (low, high) = &self.assumptions.range_of(input).expect("each input has a range");
        if input.ty != Type::Word {
            return self.exact_input(
                name,
                Interval::of_ratio(low).hull(Interval::of_ratio(high)),
                input.ty.fixed(),
            );
        }
        let mut leaf = self.converted(low, high);
        let own = match input.find_in(&self.assumptions.tolerances) {
            None if low == high => return self.constant(low),
            None => self.assumptions.encoding_error(),
            Some(&stated) => {
                leaf.reach = leaf.truth.hull(leaf.truth * self.error_of(stated).exp());
                stated
            }
        };
        self.inputs.push((name.clone(), leaf));
        self.grids.push(None);
        self.push(Form::Input(self.inputs.len() - 1), Some(own))
    }

    /// An operation on the words `x` and `y`. With one operand, `y` is `x`.
    pub fn on_words(&mut self, op: &WordOp, x: NodeId, y: NodeId) -> NodeId {
        let own = Some(self.assumptions.result_error(op));
        match op {
            WordOp::Atan2 => self.push(Form::Atan2(x, y), own),
            WordOp::Negate => self.push(Form::Negate(x), None),
            WordOp::Abs => self.push(Form::Abs(x), None),
            WordOp::Max => self.push(Form::Max(x, y), None),
            WordOp::Min => self.lesser(x, y),
            WordOp::Multiply => self.push(Form::Multiply(x, y), own),
            WordOp::Divide => {
                let inverse = self.push(Form::Call(Calculus::Reciprocal, y), None);
                self.push(Form::Multiply(x, inverse), own)
            }
            WordOp::Add | WordOp::Subtract => self.sum(x, y, *op == WordOp::Subtract),
            WordOp::Sqrt => self.push(Form::Call(Calculus::Power(Interval::point(0.5)), x), own),
            WordOp::Call(function) => {
                let moved = Assumptions::operand_error(function.description().method);
                let operand = moved.map_or(x, |error| self.rounded(x, error));
                self.push(Form::Call(function.calculus(), operand), own)
            }
        }
    }
}
