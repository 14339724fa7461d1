//! Range analysis: abstract interpretation over intervals of logs, with any correction that the
//! rounding allows. It reads no table, so it says what any hardware of the design can give, and what it must.

mod admissible;
mod typed;

use super::functions::{RangeReduction, SIGMOID};
use super::{Conversion, Flag, Model, Outcome, Value};
use crate::design::Op;
use crate::exact::Curve;
use crate::graph::function::{Function, Method, Monotonicity};
use crate::graph::{Graph, NodeMap, Operation, Operator, WordOp};

/// The least and greatest log.
type Logs = (i64, i64);

/// The values that a step may give, and how it may come by them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ValueRange {
    /// The logs of the positive words, and then those of the negative ones.
    logs: [Option<Logs>; 2],
    /// The raw integers of fixed point. For a condition, 0 and 1 stand for false and true.
    raw_range: Option<(i128, i128)>,
    zero: bool,
    is_zero_unflagged: bool,
    invalid: bool,
    /// The flags that this step may raise, as on the port.
    flags: u8,
    may_raise_none: bool,
}

impl ValueRange {
    /// The flag that this step raises whatever its operands, if there is one.
    pub fn certain_flag(&self) -> Option<Flag> {
        Flag::ALL.into_iter().find(|flag| !self.may_raise_none && flag.is_in(self.flags))
    }

    /// Adds whatever flags `other` may raise or hold.
    pub fn with_flags_of(self, other: &Self) -> Self {
        Self {
            flags: self.flags | other.flags | Flag::bits(other.invalid.then_some(Flag::Invalid)),
            ..self
        }
    }

    pub fn may_raise(&self, flag: Flag) -> bool {
        flag.is_in(self.flags)
    }

    pub fn allows(&self, value: Value, flag: Option<Flag>) -> bool {
        self.holds(value) && flag.is_none_or(|flag| self.may_raise(flag))
    }

    /// The least and greatest count, if it is fixed point and has any value.
    pub fn raw_range(&self) -> Option<(i128, i128)> {
        self.raw_range
    }

    pub fn may_be_zero(&self) -> bool {
        self.zero
    }

    pub fn may_be_invalid(&self) -> bool {
        self.invalid
    }

    /// For each sign that it may have: whether that is negative, and the logs.
    pub fn finite_parts(&self) -> impl Iterator<Item = (bool, Logs)> + use<> {
        [false, true]
            .into_iter()
            .zip(self.logs)
            .filter_map(|(negative, logs)| Some((negative, logs?)))
    }

    pub fn holds(&self, value: Value) -> bool {
        match value {
            Value::Finite { negative, log } => self.logs[usize::from(negative)]
                .is_some_and(|(low, high)| (low..=high).contains(&log)),
            Value::Zero => self.zero,
            Value::Invalid => self.invalid,
        }
    }

    /// One that takes in both.
    pub fn hull(&self, other: &Self) -> Self {
        fn both<T: Ord + Copy>(a: Option<(T, T)>, b: Option<(T, T)>) -> Option<(T, T)> {
            a.into_iter().chain(b).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        }
        Self {
            logs: [0, 1].map(|side| both(self.logs[side], other.logs[side])),
            raw_range: both(self.raw_range, other.raw_range),
            zero: self.zero || other.zero,
            is_zero_unflagged: self.is_zero_unflagged || other.is_zero_unflagged,
            invalid: self.invalid || other.invalid,
            flags: self.flags | other.flags,
            may_raise_none: self.may_raise_none || other.may_raise_none,
        }
    }

    /// What is left of it in a run that has raised no flag.
    pub fn unflagged(self) -> Self {
        Self { zero: self.is_zero_unflagged, invalid: false, ..self }
    }

    fn widen(&mut self, value: Value) {
        match value {
            Value::Finite { negative, log } => {
                let (low, high) = self.logs[usize::from(negative)].get_or_insert((log, log));
                (*low, *high) = (log.min(*low), log.max(*high));
            }
            Value::Zero => self.zero = true,
            Value::Invalid => self.invalid = true,
        }
    }

    /// The two ends of each part of one kind.
    fn parts(&self) -> impl Iterator<Item = [Value; 2]> {
        self.finite_parts()
            .map(|(negative, (low, high))| [low, high].map(|log| Value::Finite { negative, log }))
            .chain(self.zero.then_some([Value::Zero; 2]))
            .chain(self.invalid.then_some([Value::Invalid; 2]))
    }
}

impl Model {
    pub(crate) fn range_of_word(&self, word: u32) -> ValueRange {
        let mut range = ValueRange { may_raise_none: true, ..ValueRange::default() };
        range.widen(self.decode(word));
        range
    }

    pub(crate) fn every_word(&self) -> ValueRange {
        let (design, is_signed) = (&self.design, self.design.is_signed());
        let logs = Some((design.min(), design.max()));
        let range = self.range_of_word(self.clip(Value::Invalid).word);
        ValueRange { logs: [logs, logs.filter(|_| is_signed)], zero: is_signed, ..range }
    }

    /// The valid words for all of each sign's values between the least and greatest of `values`.
    pub(crate) fn valid_words_between(&self, values: &[Value]) -> ValueRange {
        let ValueRange { logs, zero, .. } = self.range_between(values);
        ValueRange { logs, zero, may_raise_none: true, ..ValueRange::default() }
    }

    /// The words for all of each sign's results between the least and greatest of `values`.
    pub(crate) fn range_between(&self, values: &[Value]) -> ValueRange {
        let mut range = ValueRange::default();
        self.clip_into(&mut range, values);
        range
    }

    fn clip_into(&self, range: &mut ValueRange, values: &[Value]) {
        let mut unclipped = ValueRange::default();
        values.iter().for_each(|&value| unclipped.widen(value));
        for [low, high] in unclipped.parts() {
            let mut ends = [low, high, low, high];
            if let (Value::Finite { negative, log: low }, Value::Finite { log: high, .. }) =
                (low, high)
            {
                let limit = |log: i64| Value::Finite { negative, log: log.clamp(low, high) };
                (ends[2], ends[3]) = (limit(self.design.min()), limit(self.design.max()));
            }
            ends.into_iter().for_each(|end| self.note(range, self.clip(end)));
        }
    }

    fn note(&self, range: &mut ValueRange, outcome: Outcome) {
        range.widen(self.decode(outcome.word));
        range.flags |= Flag::bits(outcome.flag);
        range.may_raise_none |= outcome.flag.is_none();
        range.is_zero_unflagged |=
            outcome.flag.is_none() && self.decode(outcome.word) == Value::Zero;
    }

    /// Each operation is monotone while its operands keep their signs, so the corners settle it.
    /// With no `y`, x is the only operand, or serves as both.
    fn apply_to_ranges(&self, op: Op, x: &ValueRange, y: Option<&ValueRange>) -> ValueRange {
        let admissible = |subtract, difference| {
            Curve::gaussian(self.design.base(), subtract)
                .admissible(difference, self.design.accuracy())
        };
        let is_one_word = y.is_none();
        let mut range = ValueRange::default();
        for xs in x.parts() {
            for ys in y.map_or(vec![xs], |y| y.parts().collect()) {
                let corners = [(0, 0), (1, 1), (0, 1), (1, 0)];
                let mut values = Vec::new();
                for &(i, j) in &corners[..if is_one_word { 2 } else { 4 }] {
                    values.push(self.unclipped(op, xs[i], ys[j], |s, d| admissible(s, d).0));
                    values.push(self.unclipped(op, xs[i], ys[j], |s, d| admissible(s, d).1));
                }
                if !is_one_word {
                    values.extend(self.near_cancellation(op, xs, ys));
                }
                self.clip_into(&mut range, &values);
            }
        }
        range
    }

    /// Where the operands of a difference overlap: zero, and the least results on either side.
    fn near_cancellation(&self, op: Op, xs: [Value; 2], ys: [Value; 2]) -> Vec<Value> {
        use Value::Finite;
        let (
            [Finite { negative, log: x_low }, Finite { log: x_high, .. }],
            [Finite { negative: y_negative, log: y_low }, Finite { log: y_high, .. }],
        ) = (xs, ys)
        else {
            return Vec::new();
        };
        let is_difference =
            matches!((op, negative == y_negative), (Op::Sub, true) | (Op::Add, false));
        if !is_difference || x_low.max(y_low) > x_high.min(y_high) {
            return Vec::new();
        }
        let least =
            |negative| Finite { negative: negative && self.design.is_signed(), log: i64::MIN };
        let sides =
            [(x_high > y_low).then(|| least(negative)), (y_high > x_low).then(|| least(!negative))];
        sides.into_iter().flatten().chain([Value::Zero]).collect()
    }

    /// Whether some table within the design's bound gives this result of one operation.
    pub(crate) fn is_admissible(&self, op: Op, x: u32, y: u32, result: Outcome) -> bool {
        self.admissible(op, x, y).contains(&result)
    }

    /// The results with the least and the greatest correction that such a table may hold.
    pub(crate) fn admissible(&self, op: Op, x: u32, y: u32) -> [Outcome; 2] {
        let curve = |subtract| Curve::gaussian(self.design.base(), subtract);
        let ends: [fn((i64, i64)) -> i64; 2] = [|ends| ends.0, |ends| ends.1];
        ends.map(|end| {
            let correction =
                |subtract, d| end(curve(subtract).admissible(d, self.design.accuracy()));
            self.clip(self.unclipped(op, self.decode(x), self.decode(y), correction))
        })
    }

    /// The range of each node, given that of each input.
    pub(crate) fn ranges(&self, graph: &Graph, inputs: &[ValueRange]) -> NodeMap<ValueRange> {
        let mut ranges = NodeMap::with_capacity(graph.len());
        for (id, node) in graph.nodes() {
            ranges.push(self.range_of(
                &graph.operator(id),
                &Vec::from_iter(ranges.of(&node.operands).iter()),
                inputs,
            ));
        }
        ranges
    }

    /// The range of an operator's result, given those of its operands `x` and of the graph's inputs.
    pub(crate) fn range_of(
        &self,
        operator: &Operator,
        x: &[&ValueRange],
        inputs: &[ValueRange],
    ) -> ValueRange {
        let ty = operator.ty;
        match &operator.operation {
            Operation::Input(index) => inputs[*index].clone(),
            Operation::Constant(_) => self.range_of_value(ty, self.compute(operator, &[], |_| 0)),
            Operation::Word(op) => self.word_range(op, x, operator.has_equal_operands),
            Operation::Exact(op) => typed::exact_range(*op, operator, x),
            Operation::Scale(_) => ValueRange { flags: 0, may_raise_none: true, ..*x[0] },
            Operation::Condition(op) => typed::condition_range(*op, operator, x),
            Operation::Select => self.selected_range(operator, x),
            Operation::Convert => {
                self.converted_range(Conversion::new(&self.design, operator.operands[0], ty), x[0])
            }
            Operation::Accumulate => {
                ValueRange { flags: Flag::bits(Some(Flag::Overflow)), ..self.every_value(ty) }
            }
            Operation::Table(table) => self.table_range(table, operator, x[0]),
            Operation::Previous(_) => self.every_value(ty),
            Operation::Channel(count) => ValueRange::of_raw_range(0, i128::from(*count) - 1),
        }
    }

    fn word_range(&self, op: &WordOp, x: &[&ValueRange], has_equal_operands: bool) -> ValueRange {
        let mut range = ValueRange::default();
        match op {
            WordOp::Atan2 => {
                for (y, x) in x[0].parts().flat_map(|y| x[1].parts().map(move |x| (y, x))) {
                    // Within a quadrant, the angle is monotone in each operand.
                    let corners = [(0, 1), (1, 0)].map(|(i, j)| self.angle(y[i], x[j]));
                    self.clip_into(&mut range, &corners);
                }
            }
            WordOp::Negate => {
                let logs = [x[0].logs[1], x[0].logs[0]];
                range = ValueRange { logs, flags: 0, may_raise_none: true, ..*x[0] };
            }
            WordOp::Abs => {
                x[0].parts().for_each(|ends| self.clip_into(&mut range, &ends.map(Value::abs)))
            }
            WordOp::Call(function) => {
                x[0].parts().for_each(|ends| self.call_into(&mut range, function, ends))
            }
            _ => {
                let y = x.get(1).copied().filter(|_| !has_equal_operands);
                range = self.apply_to_ranges(op.alu_op().expect("the ALU does the rest"), x[0], y);
            }
        }
        range
    }

    /// Adds the results of `function` for the operands between two ends of one sign.
    fn call_into(&self, range: &mut ValueRange, function: &Function, ends: [Value; 2]) {
        let mut operands = ends.to_vec();
        match (function.description().monotonicity, ends) {
            (
                Monotonicity::MonotoneBetween(turns),
                [Value::Finite { negative, log: low }, Value::Finite { log: high, .. }],
            ) => {
                // Where one method gives way to another, the results may step back.
                let seam = matches!(function.description().method, Method::Sigmoid)
                    .then(|| SIGMOID[0].origin(self.design.base().precision()));
                let turns =
                    turns.iter().copied().chain(seam.into_iter().flat_map(|seam| [seam - 1, seam]));
                let inside = turns.filter(|log| (low..=high).contains(log));
                operands.extend(inside.map(|log| Value::Finite { negative, log }));
            }
            (Monotonicity::Periodic, [Value::Finite { log: low, .. }, _]) if ends[0] != ends[1] => {
                // A phase other than zero is at least its last place.
                let least = low.min(
                    -(i64::from(RangeReduction::new(&self.design).fraction_bits)
                        << self.design.base().precision()),
                );
                let side = |negative| [least, 0].map(|log| Value::Finite { negative, log });
                return self
                    .clip_into(range, &[&side(false)[..], &side(true), &[Value::Zero]].concat());
            }
            (Monotonicity::Periodic, _) => {}
            (_, [Value::Zero | Value::Invalid, _] | [_, Value::Zero | Value::Invalid]) => {}
        }
        let values = Vec::from_iter(operands.into_iter().map(|x| self.unclipped_call(function, x)));
        self.clip_into(range, &values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::{Design, Format, Rounding};
    use crate::exact::Base;

    #[test]
    fn a_span_holds_every_result_of_its_operands_and_knows_when_all_raise_a_flag() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut certain = 0;
        for format in [Format::Level2, Format::Signed, Format::Xlns] {
            let design = Design::builder(Base::root_of_two(3).unwrap()).format(format).width(6);
            let design = design.rounding(Rounding::Faithful).ops(Op::ALL).build().unwrap();
            let model = Model::new(&design).unwrap();
            let words = |range: &ValueRange| {
                (0..64).filter(|&word| range.holds(model.decode(word))).collect::<Vec<_>>()
            };
            for _ in 0..2000 {
                let [x, y] = [(); 2].map(|()| {
                    let first = random.u32(..64);
                    let mut range = model.range_of_word(first);
                    range.widen(model.decode(first + random.u32(..4).pow(3)));
                    range
                });
                let op = random.choice(Op::ALL).filter(|&op| op != Op::Less).unwrap_or(Op::Add);
                let range = model.apply_to_ranges(op, &x, Some(&y).filter(|_| op != Op::Sqrt));
                certain += usize::from(range.certain_flag().is_some());
                for (x, y) in
                    words(&x).into_iter().flat_map(|x| words(&y).into_iter().map(move |y| (x, y)))
                {
                    let outcome = model.apply(op, x, y);
                    assert!(range.holds(model.decode(outcome.word)), "{format} {op} {x} {y}");
                    assert!(
                        outcome.flag.map_or(range.may_raise_none, |flag| flag.is_in(range.flags))
                    );
                    assert!(model.is_admissible(op, x, y, outcome));
                    assert!(
                        !model.is_admissible(
                            op,
                            x,
                            y,
                            Outcome { word: outcome.word ^ 16, ..outcome }
                        ) || op == Op::Add
                            || op == Op::Sub
                    );
                }
            }
        }
        assert!(certain > 300);
    }
}
