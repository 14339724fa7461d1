//! The range rules for fixed point, floats, narrow words and conditions.

use super::ValueRange;
use crate::design::{Fixed, Type};
use crate::graph::{ConditionOp, ConstantTable, ExactOp, Operator};
use crate::model::conversion::{rescaled, saturated};
use crate::model::operators::{UNORDERED, common_format};
use crate::model::{Conversion, Flag, Flagged, Model, Value};

impl ValueRange {
    /// A range of fixed point that raises no flag.
    pub fn of_raw_range(least: i128, greatest: i128) -> Self {
        Self {
            raw_range: (least <= greatest).then_some((least, greatest)),
            may_raise_none: true,
            ..Self::default()
        }
    }

    /// Whether a condition may come out so.
    pub fn may_be(&self, holds: bool) -> bool {
        self.raw_range.is_some_and(|(low, high)| (low..=high).contains(&holds.into()))
    }

    fn widen_count(&mut self, count: i128) {
        let (low, high) = self.raw_range.get_or_insert((count, count));
        (*low, *high) = (count.min(*low), count.max(*high));
    }
}

/// The raw range of the fixed-point operand at `position`, in the units of `common`.
fn aligned_range(
    operator: &Operator,
    x: &[&ValueRange],
    position: usize,
    common: Fixed,
) -> Option<[i128; 2]> {
    let (own, (low, high)) = (operator.operands[position].fixed()?, x[position].raw_range?);
    Some([low, high].map(|count| rescaled(count, own, common)))
}

pub(super) fn exact_range(op: ExactOp, operator: &Operator, x: &[&ValueRange]) -> ValueRange {
    let operand = |position| aligned_range(operator, x, position, operator.ty.fixed()?);
    let ends = operand(0).zip(operand(x.len() - 1)).map(|(first, last)| op.range(first, last));
    ends.map_or_else(ValueRange::default, |[least, greatest]| {
        ValueRange::of_raw_range(least, greatest)
    })
}

pub(super) fn condition_range(
    op: ConditionOp,
    operator: &Operator,
    x: &[&ValueRange],
) -> ValueRange {
    let invalid = x[0].invalid || x[1].invalid;
    let mut range = ValueRange { invalid, may_raise_none: true, ..ValueRange::default() };
    let both = x[0].raw_range.zip(x[1].raw_range);
    match op {
        ConditionOp::And => range.raw_range = both.map(|((a, b), (c, d))| (a & c, b & d)),
        ConditionOp::Or => range.raw_range = both.map(|((a, b), (c, d))| (a | c, b | d)),
        ConditionOp::Compare(relation) => {
            let [left, right] = [0, 1].map(|position| ordered_parts(operator, x, position));
            for ([a, b], [c, d]) in left.iter().flat_map(|x| right.iter().map(move |y| (x, y))) {
                let overlap = (a <= d && c <= b).then_some(std::cmp::Ordering::Equal);
                for order in [a.cmp(d), b.cmp(c)].into_iter().chain(overlap) {
                    range.widen_count(relation.holds(order).into());
                }
            }
        }
    }
    range
}

/// The two ends of each part of an operand's range, as keys that sort in the order of the values.
fn ordered_parts(operator: &Operator, x: &[&ValueRange], position: usize) -> Vec<[(i8, i128); 2]> {
    if let Some(common) = common_format(operator) {
        let ends = aligned_range(operator, x, position, common);
        return Vec::from_iter(ends.map(|ends| ends.map(|count| (0, count))));
    }
    let key = |value: Value| value.rank().map(|(sign, log)| (sign, i128::from(log)));
    x[position]
        .parts()
        .filter_map(|[a, b]| Some([key(a).min(key(b))?, key(a).max(key(b))?]))
        .collect()
}

impl Model {
    pub(crate) fn every_value(&self, ty: Type) -> ValueRange {
        match ty {
            Type::Word => self.every_word(),
            Type::NarrowWord(width) => self.narrowed(width).every_word(),
            Type::Fixed(fixed) => ValueRange::of_raw_range(fixed.range().0, fixed.range().1),
            // A float's range is that of its bits.
            Type::Float(float) => ValueRange::of_raw_range(0, (1 << float.width()) - 1),
            Type::Boolean => ValueRange { invalid: true, ..ValueRange::of_raw_range(0, 1) },
        }
    }

    pub(crate) fn range_of_value(&self, ty: Type, value: Flagged) -> ValueRange {
        let mut range = ValueRange::default();
        self.note_value(&mut range, ty, value);
        range
    }

    pub(crate) fn is_in_range(&self, range: &ValueRange, ty: Type, bits: u128) -> bool {
        let one = self.range_of_value(ty, Flagged { bits, flag: None });
        let has_count =
            |(count, _)| range.raw_range.is_some_and(|(low, high)| (low..=high).contains(&count));
        one.raw_range.is_none_or(has_count) && one.parts().all(|[value, _]| range.holds(value))
    }

    fn note_value(&self, range: &mut ValueRange, ty: Type, Flagged { bits, flag }: Flagged) {
        let outcome = crate::model::Outcome { word: bits as u32, flag };
        match ty {
            Type::Word => return self.note(range, outcome),
            Type::NarrowWord(width) => return self.narrowed(width).note(range, outcome),
            Type::Fixed(fixed) => range.widen_count(fixed.count(bits)),
            Type::Boolean if bits == UNORDERED => range.invalid = true,
            Type::Float(_) | Type::Boolean => range.widen_count(bits as i128),
        }
        range.flags |= Flag::bits(flag);
        range.may_raise_none |= flag.is_none();
    }

    /// The hull of the entries that the operand can address.
    pub(super) fn table_range(
        &self,
        table: &ConstantTable,
        operator: &Operator,
        x: &ValueRange,
    ) -> ValueRange {
        let (from, mut range) = (operator.operands[0], ValueRange::default());
        let addresses = match (from, x.raw_range) {
            (Type::Fixed(fixed), Some((least, greatest))) => {
                Vec::from_iter((least..=greatest).map(|count| fixed.bits_of(count)))
            }
            _ => (0..1 << from.width(&self.design))
                .filter(|&at| self.is_in_range(x, from, at))
                .collect(),
        };
        for address in addresses {
            let entry = self.table_entry(table, operator.ty, address as usize);
            self.note_value(&mut range, operator.ty, entry);
        }
        range
    }

    pub(super) fn selected_range(&self, operator: &Operator, x: &[&ValueRange]) -> ValueRange {
        let (ty, mut range) = (operator.ty, ValueRange::default());
        for arm in [1, 2].into_iter().filter(|&arm| x[0].may_be(arm == 1)) {
            match ty {
                Type::Fixed(fixed) => {
                    for count in aligned_range(operator, x, arm, fixed).into_iter().flatten() {
                        self.note_value(&mut range, ty, saturated(fixed, count));
                    }
                }
                _ => x[arm].parts().for_each(|ends| self.clip_into(&mut range, &ends)),
            }
        }
        if x[0].invalid {
            self.note_value(&mut range, ty, self.invalid(ty));
        }
        range
    }

    /// A conversion is monotone within a sign, for the least entries of its table and for the greatest.
    pub(super) fn converted_range(&self, conversion: Conversion, x: &ValueRange) -> ValueRange {
        let (mut range, Conversion { from, to, .. }) = (ValueRange::default(), conversion);
        let model_of =
            |ty| if let Type::NarrowWord(width) = ty { self.narrowed(width) } else { self.clone() };
        let counts = x.raw_range.unwrap_or((1, 0));
        let sides: Vec<[u128; 2]> = match from {
            Type::Fixed(fixed) => {
                let sides = [
                    (counts.0, counts.1.min(-1)),
                    (counts.0.max(0), counts.1.min(0)),
                    (counts.0.max(1), counts.1),
                ];
                sides
                    .into_iter()
                    .filter(|side| side.0 <= side.1)
                    .map(|(low, high)| [low, high].map(|count| fixed.bits_of(count)))
                    .collect()
            }
            Type::Float(_) if counts.0 == counts.1 => vec![[counts.0 as u128; 2]],
            Type::Float(float) => {
                let (infinity, sign) = (u128::from(float.infinity()), 1 << (float.width() - 1));
                vec![[0; 2], [1, infinity], [sign | 1, sign | infinity], [infinity + 1; 2]]
            }
            _ => {
                let model = model_of(from);
                x.parts().map(|ends| ends.map(|value| model.clip(value).word.into())).collect()
            }
        };
        for [first, last] in sides {
            let ends =
                [conversion.admissible(self, first), conversion.admissible(self, last)].concat();
            if let Type::Word | Type::NarrowWord(_) = to {
                // A flag stands for a log past that end of the range.
                let model = model_of(to);
                let is_negative = ends.iter().any(|end| {
                    matches!(model.decode(end.bits as u32), Value::Finite { negative: true, .. })
                });
                let unclipped = |end: &Flagged| match end.flag {
                    Some(Flag::Invalid) => Value::Invalid,
                    Some(flag) => Value::Finite {
                        negative: is_negative,
                        log: if flag == Flag::Overflow { i64::MAX } else { i64::MIN },
                    },
                    None => model.decode(end.bits as u32),
                };
                model.clip_into(&mut range, &Vec::from_iter(ends.iter().map(unclipped)));
                continue;
            }
            ends.iter().for_each(|&end| self.note_value(&mut range, to, end));
            // Results between two different flags have none.
            range.may_raise_none |= ends.iter().any(|end| *end != ends[0]);
        }
        range
    }
}
