//! The range rules for fixed point, floats, narrow words and conditions.

use super::ValueRange;
use crate::design::{Fixed, Type};
use crate::graph::{Operation, Operator};
use crate::model::conversion::{rescaled, saturated};
use crate::model::operators::{UNORDERED, common_format};
use crate::model::{Conversion, Flag, Flagged, Model, Value};

impl ValueRange {
    /// With no flag.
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

    pub(super) fn typed_range(&self, operator: &Operator, x: &[&ValueRange]) -> ValueRange {
        let (ty, mut range) = (operator.ty, ValueRange::default());
        let counts = |position: usize, common: Fixed| {
            let (own, (low, high)) = (operator.operands[position].fixed()?, x[position].raw_range?);
            Some([low, high].map(|count| rescaled(count, own, common)))
        };
        match (&operator.operation, ty) {
            (Operation::Convert, _) => {
                return self.converted_range(
                    Conversion::new(&self.design, operator.operands[0], ty),
                    x[0],
                );
            }
            (Operation::Constant(_), _) => {
                self.note_value(&mut range, ty, self.compute(operator, &[], |_| 0))
            }
            (Operation::Scale(_), _) => {
                range = ValueRange { flags: 0, may_raise_none: true, ..*x[0] }
            }
            (Operation::Accumulate, _) => {
                range =
                    ValueRange { flags: Flag::bits(Some(Flag::Overflow)), ..self.every_value(ty) }
            }
            (Operation::Compare(relation), _) => {
                // Keys in the order of the values, for the two ends of each part.
                let ends = |position: usize| match common_format(operator) {
                    Some(common) => Vec::from_iter(
                        counts(position, common).map(|ends| ends.map(|count| (0, count))),
                    ),
                    None => {
                        let key =
                            |value: Value| value.rank().map(|(sign, log)| (sign, i128::from(log)));
                        x[position]
                            .parts()
                            .filter_map(|[a, b]| Some([key(a).min(key(b))?, key(a).max(key(b))?]))
                            .collect()
                    }
                };
                for ([a, b], [c, d]) in
                    ends(0).into_iter().flat_map(|x| ends(1).into_iter().map(move |y| (x, y)))
                {
                    let overlap = (a <= d && c <= b).then_some(std::cmp::Ordering::Equal);
                    for order in [a.cmp(&d), b.cmp(&c)].into_iter().chain(overlap) {
                        range.widen_count(relation.holds(order).into());
                    }
                }
                (range.invalid, range.may_raise_none) = (x[0].invalid || x[1].invalid, true);
            }
            (Operation::And | Operation::Or, _) => {
                if let (Some((a, b)), Some((c, d))) = (x[0].raw_range, x[1].raw_range) {
                    range.raw_range = Some(if operator.operation == Operation::And {
                        (a & c, b & d)
                    } else {
                        (a | c, b | d)
                    });
                }
                (range.invalid, range.may_raise_none) = (x[0].invalid || x[1].invalid, true);
            }
            (Operation::Select, _) => {
                for arm in [1, 2].into_iter().filter(|&arm| x[0].may_be(arm == 1)) {
                    match ty {
                        Type::Fixed(fixed) => {
                            counts(arm, fixed).into_iter().flatten().for_each(|count| {
                                self.note_value(&mut range, ty, saturated(fixed, count));
                            })
                        }
                        _ => x[arm].parts().for_each(|ends| self.clip_into(&mut range, &ends)),
                    }
                }
                if x[0].invalid {
                    self.note_value(&mut range, ty, self.invalid(ty));
                }
            }
            (operation, ty) => {
                let fixed = ty.fixed().expect("the rest is exact arithmetic");
                let (Some([a, b]), Some([c, d])) = (counts(0, fixed), counts(x.len() - 1, fixed))
                else {
                    return range;
                };
                let (least, greatest) = match operation {
                    Operation::Negate => (-b, -a),
                    Operation::Abs => (a.max(-b).max(0), b.max(-a)),
                    Operation::Add => (a + c, b + d),
                    Operation::Subtract => (a - d, b - c),
                    Operation::Min => (a.min(c), b.min(d)),
                    Operation::Max => (a.max(c), b.max(d)),
                    _ => unreachable!("{operation:?} is not exact in fixed point"),
                };
                range = ValueRange::of_raw_range(least, greatest);
            }
        }
        range
    }

    /// A conversion is monotone within a sign, for the least entries of its table and for the greatest.
    fn converted_range(&self, conversion: Conversion, x: &ValueRange) -> ValueRange {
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
