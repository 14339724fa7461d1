//! What each operator of a graph gives, for operands of any type.

use super::conversion::{rescaled, saturated};
use super::functions::ANGLES;
use super::{Conversion, Flag, Flagged, Model, Outcome, Value};
use crate::design::{Fixed, Op, Type};
use crate::exact::quarter_turn;
use crate::graph::{ConditionOp, ConstantTable, Operation, Operator, WordOp};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// The bits of a condition that compares an invalid word. It does not hold.
pub(crate) const UNORDERED: u128 = 2;

impl Model {
    /// What an operator gives for the operands `x`. An input or a delay has the value that arrives
    /// as its operand, and an accumulator gives the total of one term. `entry` gives the values of a
    /// conversion's table.
    pub(crate) fn compute(
        &self,
        operator: &Operator,
        x: &[u128],
        entry: impl Fn(u64) -> i64,
    ) -> Flagged {
        let plain = |bits| Flagged { bits, flag: None };
        let joined = |bits| plain(if (x[0] | x[1]) & UNORDERED == 0 { bits } else { UNORDERED });
        let count = |position: usize, common: Fixed| {
            let own = operator.operands[position].fixed().expect("both are fixed point");
            rescaled(own.count(x[position]), own, common)
        };
        match (&operator.operation, operator.ty) {
            (Operation::Convert, to) => {
                Conversion::new(&self.design, operator.operands[0], to).apply(self, x[0], entry)
            }
            (Operation::Input(_) | Operation::Previous(_), Type::Word) => {
                self.checked(x[0] as u32).into()
            }
            (
                Operation::Input(_)
                | Operation::Previous(_)
                | Operation::Channel(_)
                | Operation::Accumulate
                | Operation::Scale(_),
                _,
            ) => plain(x[0]),
            (Operation::Table(table), ty) => self.table_entry(table, ty, x[0] as usize),
            (Operation::Condition(ConditionOp::And), _) => joined(x[0] & x[1]),
            (Operation::Condition(ConditionOp::Or), _) => joined(x[0] | x[1]),
            (Operation::Condition(ConditionOp::Compare(relation)), _) => {
                let order = match common_format(operator) {
                    Some(common) => Some(count(0, common).cmp(&count(1, common))),
                    None => self.compare(x[0] as u32, x[1] as u32),
                };
                plain(order.map_or(UNORDERED, |order| relation.holds(order).into()))
            }
            (Operation::Select, ty) if x[0] & UNORDERED != 0 => self.invalid(ty),
            (Operation::Select, Type::Fixed(fixed)) => {
                plain(fixed.bits_of(count(2 - x[0] as usize, fixed)))
            }
            (Operation::Select, _) => self.checked(x[2 - x[0] as usize] as u32).into(),
            (Operation::Constant(value), Type::Fixed(fixed)) => nearest_count(fixed, value),
            (Operation::Constant(value), _) => self.encode((**value).clone()).into(),
            (Operation::Exact(op), ty) => {
                let fixed = ty.fixed().expect("an exact step gives fixed point");
                let [value, _] = op.range([count(0, fixed); 2], [count(x.len() - 1, fixed); 2]);
                plain(fixed.bits_of(value))
            }
            (Operation::Word(op), _) => self.operate(op, |position| x[position] as u32).into(),
        }
    }

    pub(crate) fn table_entry(&self, table: &ConstantTable, ty: Type, address: usize) -> Flagged {
        match table {
            _ if address >= table.len() => self.invalid(ty),
            ConstantTable::Numbers(numbers) => match &numbers[address] {
                Some(number) => self.encode_as(ty, number.clone().into()),
                None => self.invalid(ty),
            },
            ConstantTable::Results(results) => {
                Flagged { bits: results[address].0, flag: self.highest_flag(results[address].1) }
            }
        }
    }

    /// What stands for no number in a type, with the invalid flag.
    pub(crate) fn invalid(&self, ty: Type) -> Flagged {
        let bits = match ty {
            Type::Word => self.clip(Value::Invalid).word.into(),
            Type::NarrowWord(width) => self.narrowed(width).clip(Value::Invalid).word.into(),
            Type::Float(float) => float.quiet_nan().into(),
            Type::Fixed(_) => 0,
            Type::Boolean => UNORDERED,
        };
        Flagged { bits, flag: Some(Flag::Invalid) }
    }

    /// A word from outside, which raises the invalid flag if it is no number.
    pub(super) fn checked(&self, word: u32) -> Outcome {
        let flag = (self.decode(word) == Value::Invalid).then_some(Flag::Invalid);
        Outcome { word: word & self.design.word_mask(), flag }
    }

    /// One operation from words to a word. `operand` gives the word at each position.
    pub(crate) fn operate(&self, op: &WordOp, operand: impl Fn(usize) -> u32) -> Outcome {
        let value = |position| self.decode(operand(position));
        match op {
            WordOp::Negate => Outcome { word: self.negate(operand(0)), flag: None },
            WordOp::Abs => self.clip(value(0).abs()),
            WordOp::Call(function) => self.clip(self.unclipped_call(function, value(0))),
            WordOp::Atan2 => self.clip(self.angle(value(0), value(1))),
            WordOp::Sqrt => self.apply(Op::Sqrt, operand(0), 0),
            _ => self.step(op.alu_op().expect("the ALU does the rest"), operand(0), operand(1)),
        }
    }

    /// As [`Self::apply`], but `min` and `max` need not be among the design's operations.
    pub(super) fn step(&self, op: Op, x: u32, y: u32) -> Outcome {
        match op {
            Op::Min | Op::Max => {
                self.clip(self.unclipped(op, self.decode(x), self.decode(y), |_, _| 0))
            }
            _ => self.apply(op, x, y),
        }
    }

    /// atan2. The quotient's log is exact, and has no range to leave.
    pub(super) fn angle(&self, y: Value, x: Value) -> Value {
        let f = self.design.base().precision();
        match (y, x) {
            (Value::Invalid, _) | (_, Value::Invalid) => Value::Invalid,
            (Value::Zero, Value::Finite { negative: true, .. }) => {
                Value::Finite { negative: false, log: quarter_turn(f) + (1 << f) }
            }
            (Value::Zero, _) => Value::Zero,
            (Value::Finite { negative, .. }, Value::Zero) => {
                Value::Finite { negative, log: quarter_turn(f) }
            }
            (Value::Finite { negative, log: y }, Value::Finite { negative: is_obtuse, log: x }) => {
                let piece = ANGLES[usize::from(is_obtuse)][usize::from(y >= x)];
                Value::Finite { negative, log: self.on_piece(piece, y - x) }
            }
        }
    }
}

/// A format with the fraction bits of the finest operand, if they are fixed point.
pub(super) fn common_format(operator: &Operator) -> Option<Fixed> {
    operator.operands.iter().filter_map(|ty| ty.fixed()).max_by_key(|fixed| fixed.fraction_bits)
}

/// Rounds a number to the nearest count, with ties up.
pub(crate) fn nearest_count(fixed: Fixed, value: &BigRational) -> Flagged {
    let count = (fixed.in_units(value) + BigRational::new(1.into(), 2.into())).floor();
    saturated(
        fixed,
        count.to_i128().unwrap_or(if count.is_negative() { i128::MIN } else { i128::MAX }),
    )
}
