//! The normal form of conversions, exact steps, selections and sums.

use super::tape::{Form, Leaf, Tape};
use crate::bounds::Tolerance;
use crate::bounds::envelope::Envelope;
use crate::bounds::roundings::ConversionError;
use crate::bounds::saturation::Saturation;
use crate::design::{Fixed, Type};
use crate::exact::Interval;
use crate::graph::{ConditionOp, ExactOp, Graph, NodeId, NodeMap, Operation, Relation, WordOp};
use crate::model::Model;
use num_rational::BigRational;

/// Arms are copied while the tape has fewer entries than this many times the graph's nodes, and some more.
const MAX_GROWTH: usize = 4;
const SPARE_ENTRIES: usize = 1000;

fn power_of_two(exponent: i64) -> f64 {
    libm::scalbn(1.0, exponent as i32)
}

impl Tape<'_> {
    /// A leaf that no rounding touches.
    fn exact_constant(&mut self, value: Interval) -> NodeId {
        self.push(Form::Constant(Leaf { truth: value, reach: value }), None)
    }

    pub fn exact_input(&mut self, name: &str, range: Interval, fixed: Option<Fixed>) -> NodeId {
        self.inputs.push((name.into(), Leaf { truth: range, reach: range }));
        self.grids.push(fixed.map(|fixed| power_of_two(fixed.lsb())));
        let id = self.push(Form::Input(self.inputs.len() - 1), None);
        self.on_grid(id, fixed, true)
    }

    /// A value from an earlier operation.
    pub fn state(
        &mut self,
        name: &str,
        Envelope { truth, results, error }: Envelope,
        fixed: Option<Fixed>,
    ) -> NodeId {
        let value = self.exact_input(name, truth, fixed.filter(|_| error == 0.0));
        if error == 0.0 {
            return value;
        }
        let mut value = self.noisy(value, error);
        // A mean square is not negative in any run, and a root or a divisor may need that to be known.
        let least = truth.low.min(results.low);
        if least >= 0.0 && truth.low - error <= 0.0 {
            let least = self.exact_constant(Interval::point(least));
            value = self.push(Form::Max(value, least), None);
        }
        self.on_grid(value, fixed, false)
    }

    fn on_grid(&mut self, id: NodeId, fixed: Option<Fixed>, is_exact: bool) -> NodeId {
        if let Some(fixed) = fixed {
            let entry = &mut self.entries[id];
            (entry.quantum, entry.is_on_grid) = (power_of_two(fixed.lsb()), is_exact);
            entry.keeps_sign |= is_exact;
        }
        id
    }

    /// `x` with an absolute error of up to `size`. That is a leaf whose true value is zero, and whose
    /// whole value is error.
    fn noisy(&mut self, x: NodeId, size: f64) -> NodeId {
        let leaf = Leaf { truth: Interval::ZERO, reach: Interval::within(size) };
        let noise = self.push(Form::Constant(leaf), None);
        let entry = &mut self.entries[noise];
        (entry.error, entry.factor) = (Interval::within(1.0), Interval::new(0.0, 2.0));
        self.push(Form::Add(x, noise), None)
    }

    /// Checks these `limits` at a new entry.
    fn limited(&mut self, x: NodeId, limits: Saturation) -> NodeId {
        let id = self.rounded(x, Tolerance::EXACT);
        self.entries[id].limits = Some(limits);
        id
    }

    /// Adds the node `id` of `source`, whose operands are at `x`.
    fn translate(&mut self, source: &Graph, id: NodeId, x: &[NodeId]) -> NodeId {
        self.step = source.step_of(id);
        let (ty, are_exact) = (source[id].ty, x.iter().all(|&x| self.entries[x].is_on_grid));
        let (value, is_exact) = match (&source[id].operation, ty) {
            (&Operation::Input(index), _) => return self.variable(&source.inputs[index]),
            (Operation::Constant(value), Type::Fixed(fixed)) => self.fixed_constant(value, fixed),
            (Operation::Constant(value), _) => return self.constant(value),
            (Operation::Word(op), _) => return self.on_words(op, x[0], x[x.len() - 1]),
            (&Operation::Exact(op), _) => (self.exact(op, x[0], x[x.len() - 1]), are_exact),
            (&Operation::Scale(exponent), _) => {
                let factor = self.exact_constant(Interval::point(power_of_two(exponent.into())));
                (self.push(Form::Multiply(x[0], factor), None), are_exact)
            }
            (&Operation::Condition(op), _) => {
                return self.push(Form::Condition(op, x[0], x[1]), None);
            }
            (Operation::Select, _) => (self.push(Form::Select(x[0], x[1], x[2]), None), false),
            (Operation::Convert, _) => {
                let from = source[source[id].operands[0]].ty;
                let formats = from.fixed().zip(ty.fixed());
                let keeps_bits =
                    formats.is_some_and(|(from, to)| from.fraction_bits <= to.fraction_bits);
                (self.conversion(x[0], from, ty), are_exact && keeps_bits)
            }
            (Operation::Table(table), _) => {
                let (entry, holds_all) = self.table(table.numbers(), ty, x[0]);
                (entry, are_exact && holds_all)
            }
            (Operation::Accumulate, _) => {
                (self.total(&source.text(id), self.terms[&id], ty), false)
            }
            // The loop analysis puts an input with an envelope in the place of each delay.
            (Operation::Previous(_) | Operation::Channel(_), _) => {
                let any = self.exact_constant(Interval::ALL);
                (self.noisy(any, f64::INFINITY), false)
            }
        };
        self.on_grid(value, ty.fixed(), is_exact)
    }

    /// Also says whether the type holds the constant exactly.
    fn fixed_constant(&mut self, value: &BigRational, fixed: Fixed) -> (NodeId, bool) {
        let ty = Type::Fixed(fixed);
        let rounded = Model::without_fitted_sums(self.design).encode_as(ty, value.clone().into());
        let error = Interval::of_ratio(&(fixed.value(fixed.count(rounded.bits)) - value)).size();
        let exact = self.exact_constant(Interval::of_ratio(value));
        if error == 0.0 {
            (exact, true)
        } else if rounded.flag.is_none() {
            (self.noisy(exact, error), false)
        } else {
            let noisy = self.noisy(exact, power_of_two(fixed.lsb()));
            (self.limited(noisy, Saturation::of(self.design, ty, 0.0)), false)
        }
    }

    fn exact(&mut self, op: ExactOp, x: NodeId, y: NodeId) -> NodeId {
        let y = if op == ExactOp::Subtract { self.push(Form::Negate(y), None) } else { y };
        match op {
            ExactOp::Add | ExactOp::Subtract => self.push(Form::Add(x, y), None),
            // These do not round on words either.
            _ => self.on_words(op.on_words(), x, y),
        }
    }

    /// The true entry, and then the rounding that any of the entries may have had. Also says whether
    /// the type holds every entry exactly.
    fn table(
        &mut self,
        numbers: &[Option<BigRational>],
        ty: Type,
        index: NodeId,
    ) -> (NodeId, bool) {
        self.tables
            .push(numbers.iter().map(|entry| entry.as_ref().map(Interval::of_ratio)).collect());
        let form = Form::Table(self.tables.len() - 1, index);
        let is_word = matches!(ty, Type::Word | Type::NarrowWord(_));
        let entry = self.push(form, is_word.then(|| self.assumptions.encoding_error()));
        let Type::Fixed(fixed) = ty else {
            return (
                if ty == Type::Word { entry } else { self.conversion(entry, Type::Word, ty) },
                false,
            );
        };
        let holds_all = numbers.iter().flatten().all(|number| fixed.in_units(number).is_integer());
        let rounded = match holds_all {
            true => entry,
            false => self.noisy(entry, ConversionError::of_rounding_to(fixed).absolute),
        };
        (self.limited(rounded, Saturation::of(self.design, ty, 0.99)), holds_all)
    }

    /// The total of terms that have these true values and this error, as one more input.
    fn total(&mut self, name: &str, (values, error): (Interval, f64), ty: Type) -> NodeId {
        let count = self.assumptions.term_limit() as f64;
        let total = self.exact_input(name, values * Interval::new(1.0, count), None);
        let total = self.noisy(total, (Interval::point(error) * Interval::point(count)).high);
        // Unsigned terms are never negative, whatever their errors.
        let is_signed = ty.fixed().is_some_and(|fixed| fixed.is_signed);
        let limits = Saturation::of(self.design, ty, if is_signed { 0.99 } else { 1e100 });
        self.limited(total, Saturation { ends: None, ..limits })
    }

    fn conversion(&mut self, x: NodeId, from: Type, to: Type) -> NodeId {
        let error = self.assumptions.conversion_error(from, to);
        if to == Type::Word {
            let word = self.rounded(x, error.of_table());
            self.entries[word].is_clipped = true;
            return word;
        }
        let ulps =
            error.ulps - libm::log1p(-error.relative) / self.design.base().ln() * (1.0 + 1e-9);
        let factor = Tolerance::around(-ulps, ulps).expect("it is small");
        let value = if ulps == 0.0 { x } else { self.rounded(x, factor) };
        let noise = error.absolute + error.flushed;
        let value = if noise == 0.0 { value } else { self.noisy(value, noise) };
        self.limited(value, Saturation::of_conversion(self.design, from, to))
    }

    /// A node of `source`, whose operands are at `copies`. An arm is taken only where its condition
    /// holds, so it is built on values that are clamped to there. That changes no run.
    pub fn translate_in(&mut self, source: &Graph, id: NodeId, copies: &NodeMap<NodeId>) -> NodeId {
        let node = &source[id];
        let mut operands = Vec::from_iter(copies.of(&node.operands).iter().copied());
        if node.operation == Operation::Accumulate {
            operands.clear();
        }
        for position in (1..=2).filter(|_| node.operation == Operation::Select) {
            if self.entries.len() < MAX_GROWTH * source.len() + SPARE_ENTRIES {
                operands[position] = self.refined_arm(source, id, position, copies);
            }
        }
        self.translate(source, id, &operands)
    }

    fn refined_arm(
        &mut self,
        source: &Graph,
        select: NodeId,
        position: usize,
        copies: &NodeMap<NodeId>,
    ) -> NodeId {
        let arm = source[select].operands[position];
        let limits = limits(source, source[select].operands[0], position == 1);
        let is_needed = source.needed_outside_sums(arm);
        let mut is_moved = source.map_to(false);
        for (id, node) in source.nodes().filter(|(id, _)| is_needed[*id]) {
            let follows = node.operation != Operation::Accumulate
                && node.operands.iter().any(|&operand| is_moved[operand]);
            is_moved[id] = follows || limits.iter().any(|limit| limit.value == id);
        }
        // Only a step with a pole, or with an end to its domain, gains by it.
        let gains = |(id, node): (NodeId, &crate::graph::Node)| {
            let may_fail = matches!(
                node.operation,
                Operation::Word(WordOp::Divide | WordOp::Sqrt | WordOp::Call(_))
            );
            may_fail && is_moved[id] && is_moved[node.operands[node.operands.len() - 1]]
        };
        if !source.nodes().any(gains) {
            return copies[arm];
        }
        let mut refined = copies.clone();
        for id in source.nodes().map(|(id, _)| id).filter(|&id| is_moved[id]) {
            let own = Vec::from_iter(limits.iter().filter(|limit| limit.value == id));
            if own.is_empty() {
                refined[id] = self.translate_in(source, id, &refined);
            }
            for limit in own {
                let (value, mut end) = (refined[id], copies[limit.end]);
                let [entry, end_entry] = [value, end].map(|id| self.entries[id].clone());
                self.step = source.step_of(id);
                if limit.is_strict && entry.is_on_grid && end_entry.is_on_grid {
                    let step = entry.quantum.min(end_entry.quantum)
                        * if limit.is_low { 1.0 } else { -1.0 };
                    let step = self.exact_constant(Interval::point(step));
                    end = self.push(Form::Add(end, step), None);
                }
                refined[id] = if limit.is_low {
                    self.push(Form::Max(value, end), None)
                } else {
                    self.lesser(value, end)
                };
            }
        }
        refined[arm]
    }
}

/// That a value is above or below a constant.
struct Limit {
    value: NodeId,
    end: NodeId,
    is_low: bool,
    is_strict: bool,
}

/// What follows if `condition` comes out as `holds`.
fn limits(graph: &Graph, condition: NodeId, holds: bool) -> Vec<Limit> {
    let is_constant = |id: NodeId| {
        let inner = if graph[id].operation.arithmetic() == Some(&WordOp::Negate) {
            graph[id].operands[0]
        } else {
            id
        };
        matches!(graph[inner].operation, Operation::Constant(_))
    };
    let joining = if holds {
        Operation::Condition(ConditionOp::And)
    } else {
        Operation::Condition(ConditionOp::Or)
    };
    let is_part = graph.reached_from([condition], |node| {
        if node.operation == joining { &node.operands } else { &[] }
    });
    let limit = |(_, node): (NodeId, &crate::graph::Node)| {
        let Operation::Condition(ConditionOp::Compare(
            relation @ (Relation::Less | Relation::AtMost),
        )) = node.operation
        else {
            return None;
        };
        let [low, high] = [!holds, holds].map(|is_second| node.operands[usize::from(is_second)]);
        let (value, end, is_low) =
            if is_constant(low) { (high, low, true) } else { (low, high, false) };
        (is_constant(end) && !is_constant(value)).then_some(Limit {
            value,
            end,
            is_low,
            is_strict: (relation == Relation::Less) == holds,
        })
    };
    graph.nodes().filter(|(id, _)| is_part[*id]).filter_map(limit).collect()
}
