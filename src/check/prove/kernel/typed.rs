//! The specification of the operators that are not arithmetic on words. It shares nothing with their hardware.

use crate::check::prove::engine::{Bit, Call, Logic, Word, constant, extended, wide_constant};
use crate::check::prove::prover::Prover;
use crate::check::prove::spec::{LOG_BITS, Number};
use crate::check::prove::table::Table;
use crate::design::{Fixed, Float, Type};
use crate::graph::{ConditionOp, ExactOp, Operation, Operator, Relation};
use crate::model::{Conversion, Flag, ValueRange};

#[derive(Clone, Copy)]
pub(super) struct TypedSpec<'a> {
    pub prover: &'a Prover<'a>,
    pub g: &'a Logic,
}

/// The results and flags of which an operator must give one, and what is known of its table.
pub(super) struct Converted {
    pub answers: Vec<Word>,
    pub facts: Bit,
    /// Conditions for the solver to take one at a time.
    pub cases: Word,
}

fn with_flag(result: &[Bit], flag: Flag, is_raised: Bit) -> Word {
    let mut flags = constant(0, 3);
    flags[flag.place() as usize] = is_raised;
    [result, &flags].concat()
}

fn unflagged(result: &[Bit]) -> Word {
    [result, &constant(0, 3)].concat()
}

/// A count with more fraction bits, in two's complement.
fn scaled(count: &[Bit], own: Fixed, fraction_bits: i32, width: usize) -> Word {
    extended(
        &[&constant(0, (fraction_bits - own.fraction_bits) as usize)[..], count].concat(),
        width,
        own.is_signed,
    )
}

impl TypedSpec<'_> {
    pub fn is_in(&self, ty: Type, value: &[Bit], range: &ValueRange) -> Bit {
        let g = self.g;
        match (ty, range.raw_range()) {
            (Type::Word | Type::NarrowWord(_), _) => {
                self.prover.spec_of(ty).decode(g, value).is_in(g, range)
            }
            (Type::Float(_), _) => Bit::ONE,
            (Type::Fixed(_), None) => Bit::ZERO,
            (Type::Fixed(fixed), Some((low, high))) => {
                let [count, low, high] = [
                    extended(value, 128, fixed.is_signed),
                    wide_constant(low, 128),
                    wide_constant(high, 128),
                ];
                !g.or(g.less(&count, &low, true), g.less(&high, &count, true))
            }
            (Type::Boolean, _) => {
                let allowed = [range.may_be(false), range.may_be(true), range.may_be_invalid()];
                g.any(
                    (0..)
                        .zip(allowed)
                        .map(|(bits, may)| g.and(may.into(), g.equal(value, &constant(bits, 2)))),
                )
            }
        }
    }

    /// What stands for no number in a type, with its flag.
    pub fn invalid(&self, ty: Type) -> Word {
        let bits = self.prover.core.model().invalid(ty).bits;
        with_flag(
            &wide_constant(bits as i128, ty.width(self.prover.design()) as usize),
            Flag::Invalid,
            Bit::ONE,
        )
    }

    /// The operands, with those in fixed point lined up in one format that has room for the result.
    fn lined_up(operator: &Operator, x: &[Word]) -> Vec<Word> {
        let formats = || operator.operands.iter().chain([&operator.ty]).filter_map(|ty| ty.fixed());
        let fraction_bits = formats().map(|fixed| fixed.fraction_bits).max().unwrap_or(0);
        let width = formats()
            .map(|fixed| (fixed.bits as i32 + fraction_bits - fixed.fraction_bits) as usize + 2)
            .max()
            .unwrap_or(0);
        let operand = |(ty, value): (&Type, &Word)| match *ty {
            Type::Fixed(own) => scaled(value, own, fraction_bits, width),
            _ => value.clone(),
        };
        operator.operands.iter().zip(x).map(operand).collect()
    }

    /// The result and flags of a comparison or a selection. `None` for any other operator.
    pub fn control(&self, operator: &Operator, x: &[Word]) -> Option<Word> {
        let (g, x) = (self.g, Self::lined_up(operator, x));
        let (holds, is_unordered) = match operator.operation {
            Operation::Select => return Some(self.selected(operator.ty, &x)),
            Operation::Condition(ConditionOp::And) => {
                (g.and(x[0][0], x[1][0]), g.or(x[0][1], x[1][1]))
            }
            Operation::Condition(ConditionOp::Or) => {
                (g.or(x[0][0], x[1][0]), g.or(x[0][1], x[1][1]))
            }
            Operation::Condition(ConditionOp::Compare(relation)) => {
                let [(a, a_is_bad), (b, b_is_bad)] =
                    [0, 1].map(|side| match operator.operands[0] {
                        Type::Word => self.rank(&x[side]),
                        _ => (x[side].clone(), Bit::ZERO),
                    });
                let holds = match relation {
                    Relation::Less => g.less(&a, &b, true),
                    Relation::AtMost => !g.less(&b, &a, true),
                    Relation::Equal => g.equal(&a, &b),
                    Relation::Unequal => !g.equal(&a, &b),
                };
                (holds, g.or(a_is_bad, b_is_bad))
            }
            _ => return None,
        };
        Some(unflagged(&[g.and(holds, !is_unordered), is_unordered]))
    }

    fn selected(&self, ty: Type, x: &[Word]) -> Word {
        let (g, width) = (self.g, ty.width(self.prover.design()) as usize);
        let picked = &g.choose(x[0][0], &x[1], &x[2])[..width];
        let is_bad =
            if ty == Type::Word { self.prover.spec.decode(g, picked).bad } else { Bit::ZERO };
        g.choose(x[0][1], &self.invalid(ty), &with_flag(picked, Flag::Invalid, is_bad))
    }

    /// The result and flags of an exact step.
    pub fn exact(&self, op: ExactOp, operator: &Operator, x: &[Word]) -> Word {
        let (g, x) = (self.g, Self::lined_up(operator, x));
        let (a, b) = (&x[0], &x[x.len() - 1]);
        let count = match op {
            ExactOp::Negate => g.negated_if(Bit::ONE, a),
            ExactOp::Abs => g.negated_if(a[a.len() - 1], a),
            ExactOp::Add => g.add(a, b),
            ExactOp::Subtract => g.subtract(a, b),
            ExactOp::Min => g.choose(g.less(a, b, true), a, b),
            ExactOp::Max => g.choose(g.less(a, b, true), b, a),
        };
        unflagged(&count[..operator.ty.width(self.prover.design()) as usize])
    }

    /// An integer in the order of the words' values, and whether the word is bad.
    fn rank(&self, word: &[Bit]) -> (Word, Bit) {
        let (g, width) = (self.g, LOG_BITS + 2);
        let number = self.prover.spec.decode(g, word);
        let size = g.add(&extended(&number.log, width, true), &constant(1 << LOG_BITS, width));
        (
            g.choose(number.zero, &constant(0, width), &g.negated_if(number.negative, &size)),
            number.bad,
        )
    }

    /// A count of any width, or the nearer end of `fixed` with the overflow flag.
    fn saturated(&self, count: &[Bit], fixed: Fixed) -> Word {
        let (g, (least, greatest)) = (self.g, fixed.range());
        let [least, greatest] = [least, greatest]
            .map(|end| wide_constant(end, count.len().max(fixed.bits as usize + 1)));
        let (is_low, is_high) = (g.less(count, &least, true), g.less(&greatest, count, true));
        let count = g.choose(
            is_low,
            &least,
            &g.choose(is_high, &greatest, &extended(count, least.len(), true)),
        );
        with_flag(&count[..fixed.bits as usize], Flag::Overflow, g.or(is_low, is_high))
    }

    /// `value` times 2 to the `exponent`, to nearest with ties up. It is signed, and the result has `width` bits.
    fn rounded(&self, value: &[Bit], exponent: i64, width: usize) -> Word {
        let lost = (-exponent).max(0) as usize;
        let whole = extended(
            &[&constant(0, exponent.max(0) as usize)[..], value].concat(),
            lost + width,
            true,
        );
        let half = extended(&whole[lost.saturating_sub(1)..lost], width, false);
        self.g.add(&whole[lost..], &half)
    }

    pub fn converted(
        &self,
        conversion: &Conversion,
        x: &[Bit],
        table: Option<&Table>,
        calls: &[Call],
    ) -> Converted {
        let (g, prover, table) = (self.g, self.prover, || table.expect("it has a table"));
        let only =
            |answer| Converted { answers: vec![answer], facts: Bit::ONE, cases: Word::new() };
        let (number, magnitude, exponent) = match (conversion.from, conversion.to) {
            (Type::Fixed(from), Type::Fixed(to)) => {
                let gained = i64::from(to.fraction_bits - from.fraction_bits);
                let count = extended(x, x.len() + 1, from.is_signed);
                return only(self.saturated(
                    &self.rounded(&count, gained, count.len() + gained.max(0) as usize + 1),
                    to,
                ));
            }
            (Type::Fixed(fixed), _) => {
                let negative = g.and(fixed.is_signed.into(), x[x.len() - 1]);
                let number =
                    Number { bad: Bit::ZERO, zero: g.is_zero(x), negative, log: Word::new() };
                (number, g.negated_if(negative, x), constant(fixed.lsb(), 64))
            }
            (Type::Float(float), _) => self.unpacked(float, x),
            (_, Type::Fixed(_) | Type::Float(_)) => {
                return self.linear(conversion, x, table(), calls);
            }
            (from, to) => {
                return only(prover.spec_of(to).clip(g, &prover.spec_of(from).decode(g, x)));
            }
        };
        // A format with no sign has no word for a negative number.
        let has_no_word =
            g.all([number.negative, !number.zero, (!prover.design().is_signed()).into()]);
        let number = Number { bad: g.or(number.bad, has_no_word), ..number };
        let (logs, facts) = table().logs_of(g, &magnitude, &exponent, calls);
        let answers = logs
            .into_iter()
            .map(|log| prover.spec.clip(g, &Number { log, ..number.clone() }))
            .collect();
        // One case for each place of the leading one.
        let cases = (0..magnitude.len()).map(|place| g.is_zero(&magnitude[place..])).collect();
        Converted { answers, facts, cases }
    }

    /// A float but for its log, and then its significand and exponent.
    fn unpacked(&self, float: Float, x: &[Bit]) -> (Number, Word, Word) {
        let (g, places) = (self.g, float.fraction_bits() as usize);
        let (fraction, field) = (&x[..places], &x[places..x.len() - 1]);
        let (is_normal, is_special) = (!g.is_zero(field), g.all(field.iter().copied()));
        let field = g.choose(is_normal, &extended(field, 64, false), &constant(1, 64));
        let exponent = g.subtract(&field, &constant(float.bias() + places as i64, 64));
        let (bad, zero) = (g.and(is_special, !g.is_zero(fraction)), g.is_zero(&x[..x.len() - 1]));
        let number = Number { bad, zero, negative: x[x.len() - 1], log: Word::new() };
        // An infinity is past any range.
        (
            number,
            [fraction, &[is_normal]].concat(),
            g.choose(is_special, &constant(1 << 40, 64), &exponent),
        )
    }

    fn linear(
        &self,
        conversion: &Conversion,
        x: &[Bit],
        table: &Table,
        calls: &[Call],
    ) -> Converted {
        let (g, f) = (self.g, self.prover.design().base().precision() as usize);
        let number = self.prover.spec.decode(g, x);
        let kept = conversion.table.map_or(0, |table| table.0.significand_bits()) as usize;
        let index = Word::from_iter(number.log[..f].iter().map(|&bit| !bit));
        let octave = &number.log[f..];
        let (entries, facts) = table.entries(g, &index, calls, kept + 3);
        let is_at = |place: i64| g.is_between(octave, place, place);
        let answer = |entry: &Word| {
            let significand = g.add(entry, &constant(1 << kept, kept + 3));
            let (finite, zero) = match conversion.to {
                Type::Float(float) => (
                    self.packed(float, &number, &significand),
                    constant(0, float.width() as usize + 3),
                ),
                ty => {
                    let fixed = ty.fixed().expect("it is that or a float");
                    (
                        self.saturated(&self.count(fixed, &number, &significand), fixed),
                        constant(0, fixed.bits as usize + 3),
                    )
                }
            };
            g.choose(
                number.bad,
                &self.invalid(conversion.to),
                &g.choose(number.zero, &zero, &finite),
            )
        };
        let places = match conversion.to {
            Type::Float(float) => -float.bias() - kept as i64 - 2..1 - float.bias(),
            ty => ty
                .fixed()
                .map_or(0..0, |fixed| fixed.lsb() - 1..fixed.lsb() + i64::from(fixed.bits) + 1),
        };
        Converted {
            answers: entries.iter().map(answer).collect(),
            facts,
            cases: places.map(is_at).collect(),
        }
    }

    /// A finite word's count before it is saturated. A half goes away from zero.
    fn count(&self, fixed: Fixed, number: &Number, significand: &[Bit]) -> Word {
        let (g, f) = (self.g, self.prover.design().base().precision());
        let (top, width) = (i64::from(fixed.magnitude_bits()), fixed.bits as usize + 3);
        let (octave, limit) = (&number.log[f as usize..], (fixed.lsb() + top) << f);
        let beyond = g.choose(
            g.is_between(&number.log, limit, limit),
            &wide_constant(1 << top, width),
            &wide_constant(2 << top, width),
        );
        let mut magnitude = g.choose(
            g.less(octave, &constant(fixed.lsb(), 64), true),
            &constant(0, width),
            &beyond,
        );
        for place in -1..top {
            let count = self.rounded(significand, place + 3 - significand.len() as i64, width);
            magnitude = g.choose(
                g.is_between(octave, fixed.lsb() + place, fixed.lsb() + place),
                &count,
                &magnitude,
            );
        }
        g.negated_if(number.negative, &magnitude)
    }

    /// A finite word as a float, with its flags.
    fn packed(&self, float: Float, number: &Number, significand: &[Bit]) -> Word {
        let g = self.g;
        let f = self.prover.design().base().precision() as usize;
        let places = float.fraction_bits() as usize;
        let field = g.add(&extended(&number.log[f..], 40, true), &constant(float.bias() - 1, 40));
        let normal = g.add(
            &[&constant(0, places)[..], &field].concat(),
            &extended(significand, places + 40, false),
        );
        let mut magnitude = g.choose(field[39], &constant(0, normal.len()), &normal);
        for shift in 1..places as i64 + 3 {
            magnitude = g.choose(
                g.is_between(&field, -shift, -shift),
                &self.rounded(significand, -shift, normal.len()),
                &magnitude,
            );
        }
        let infinity = constant(float.infinity().into(), magnitude.len());
        let (overflow, underflow) = (!g.less(&magnitude, &infinity, false), g.is_zero(&magnitude));
        let magnitude = g.choose(overflow, &infinity, &magnitude);
        [
            &magnitude[..float.width() as usize - 1],
            &[number.negative, underflow, overflow, Bit::ZERO],
        ]
        .concat()
    }
}
