//! What a node does. Operations are grouped by domain, so a pass matches on the domain first, and
//! then sees only the operations of that domain.

use super::ConstantTable;
use super::function::Function;
use crate::design::Op;
use crate::exact::ratio_to_decimal;
use num_rational::BigRational;
use num_traits::Signed;
use std::cmp::Ordering;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// The input with this index.
    Input(usize),
    /// A number, rounded to the node's type. It is behind a pointer, which halves the size of a node.
    Constant(Arc<BigRational>),
    Word(WordOp),
    Exact(ExactOp),
    /// Fixed point times 2 to this power. The bits stay as they are.
    Scale(i32),
    Condition(ConditionOp),
    /// Its operands are a condition, the value if that holds, and the value if not.
    Select,
    /// Its operand, rounded to the node's type.
    Convert,
    /// The entry that its operand addresses.
    Table(Arc<ConstantTable>),
    /// The total of its operand over the operations up to one with `in_last`.
    Accumulate,
    /// What the delay with this index gives.
    Previous(usize),
    /// The operation's channel, which counts from 0 to one less than this, and round again.
    Channel(u32),
}

/// Arithmetic from words to a word.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WordOp {
    Negate,
    Abs,
    Add,
    Subtract,
    Multiply,
    Divide,
    Sqrt,
    Min,
    Max,
    /// Its operands are y and then x.
    Atan2,
    Call(Function),
}

/// Arithmetic in fixed point, into a type that holds every result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ExactOp {
    Negate,
    Abs,
    Add,
    Subtract,
    Min,
    Max,
}

/// An operation that gives a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ConditionOp {
    /// Its operands are two words, or two values in fixed point.
    Compare(Relation),
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
}

impl Relation {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Equal => "==",
            Self::Unequal => "!=",
        }
    }
}

/// What the front end, the listings and the verifier know of an operation on words.
pub(crate) struct Syntax {
    /// What a program, a listing and an operator's module call it.
    pub name: &'static str,
    /// Set if it is written as an operator, and not as a call.
    pub symbol: Option<&'static str>,
    pub operands: usize,
}

impl WordOp {
    /// The operations that a program calls by name, with a fixed number of operands.
    pub fn named() -> impl Iterator<Item = Self> {
        [Self::Sqrt, Self::Abs, Self::Atan2].into_iter().chain(Function::NAMED.map(Self::Call))
    }

    pub fn syntax(&self) -> Syntax {
        let (name, symbol, operands) = match self {
            Self::Negate => ("negate", Some("-"), 1),
            Self::Abs => ("abs", None, 1),
            Self::Add => ("add", Some("+"), 2),
            Self::Subtract => ("sub", Some("-"), 2),
            Self::Multiply => ("mul", Some("*"), 2),
            Self::Divide => ("div", Some("/"), 2),
            Self::Sqrt => ("sqrt", None, 1),
            Self::Min => ("min", None, 2),
            Self::Max => ("max", None, 2),
            Self::Atan2 => ("atan2", None, 2),
            Self::Call(function) => (function.description().name, None, 1),
        };
        Syntax { name, symbol, operands }
    }

    /// The ALU operation that does the same, if there is one.
    pub fn alu_op(&self) -> Option<Op> {
        Some(match self {
            Self::Add => Op::Add,
            Self::Subtract => Op::Sub,
            Self::Multiply => Op::Mul,
            Self::Divide => Op::Div,
            Self::Sqrt => Op::Sqrt,
            Self::Min => Op::Min,
            Self::Max => Op::Max,
            _ => return None,
        })
    }

    /// Whether its result has the magnitude of an operand, and so can neither round nor leave the range.
    pub fn keeps_an_operand(&self) -> bool {
        matches!(self, Self::Negate | Self::Abs | Self::Min | Self::Max)
    }

    /// Whether it crosses between logs and plain numbers, which needs a root of two as the base.
    pub fn needs_root_of_two(&self) -> bool {
        matches!(self, Self::Call(function) if function.needs_root_of_two()) || *self == Self::Atan2
    }
}

impl ExactOp {
    pub const ALL: [Self; 6] =
        [Self::Negate, Self::Abs, Self::Add, Self::Subtract, Self::Min, Self::Max];

    /// The operation on words that is written in the same way, and means the same on real numbers.
    pub fn on_words(self) -> &'static WordOp {
        match self {
            Self::Negate => &WordOp::Negate,
            Self::Abs => &WordOp::Abs,
            Self::Add => &WordOp::Add,
            Self::Subtract => &WordOp::Subtract,
            Self::Min => &WordOp::Min,
            Self::Max => &WordOp::Max,
        }
    }

    /// The least and greatest result, for operands from `a` to `b` and from `c` to `d`. This one rule
    /// gives the front end its types, the range analysis its ranges, and the model its values.
    pub fn range<T: Signed + Ord + Clone>(self, [a, b]: [T; 2], [c, d]: [T; 2]) -> [T; 2] {
        match self {
            Self::Negate => [-b, -a],
            Self::Abs => [a.clone().max(-b.clone()).max(T::zero()), b.max(-a)],
            Self::Add => [a + c, b + d],
            Self::Subtract => [a - d, b - c],
            Self::Min => [a.min(c), b.min(d)],
            Self::Max => [a.max(c), b.max(d)],
        }
    }
}

impl From<WordOp> for Operation {
    fn from(op: WordOp) -> Self {
        Self::Word(op)
    }
}

impl From<Relation> for Operation {
    fn from(relation: Relation) -> Self {
        Self::Condition(ConditionOp::Compare(relation))
    }
}

impl From<Function> for Operation {
    fn from(function: Function) -> Self {
        Self::Word(WordOp::Call(function))
    }
}

impl Operation {
    pub fn constant(value: BigRational) -> Self {
        Self::Constant(Arc::new(value))
    }

    /// Whether it is that operation on words.
    pub fn is(&self, op: WordOp) -> bool {
        *self == Self::Word(op)
    }

    /// The arithmetic that it does, be that on words or in fixed point.
    pub fn arithmetic(&self) -> Option<&WordOp> {
        match self {
            Self::Word(op) => Some(op),
            Self::Exact(op) => Some(op.on_words()),
            _ => None,
        }
    }

    /// The ALU operation that it needs, if there is one.
    pub fn alu_op(&self) -> Option<Op> {
        if let Self::Word(op) = self { op.alu_op() } else { None }
    }

    pub fn is_commutative(&self) -> bool {
        use WordOp::{Add, Max, Min, Multiply};
        matches!(self.arithmetic(), Some(Add | Multiply | Min | Max))
    }

    /// Whether its value may differ from one operation to the next, though its operands do not.
    pub fn varies(&self) -> bool {
        matches!(self, Self::Input(_) | Self::Previous(_) | Self::Channel(_) | Self::Accumulate)
    }

    /// What a listing and an operator's module call it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Input(_) => "input",
            Self::Constant(_) => "constant",
            Self::Word(op) => op.syntax().name,
            Self::Exact(op) => op.on_words().syntax().name,
            Self::Scale(_) => "scale",
            Self::Condition(ConditionOp::Compare(Relation::Less)) => "less",
            Self::Condition(ConditionOp::Compare(Relation::AtMost)) => "at_most",
            Self::Condition(ConditionOp::Compare(Relation::Equal)) => "equal",
            Self::Condition(ConditionOp::Compare(Relation::Unequal)) => "unequal",
            Self::Condition(ConditionOp::And) => "and",
            Self::Condition(ConditionOp::Or) => "or",
            Self::Select => "select",
            Self::Convert => "convert",
            Self::Table(_) => "lookup",
            Self::Accumulate => "sum",
            Self::Previous(_) => "prev",
            Self::Channel(_) => "channel",
        }
    }

    /// How it is written between or before its operands, unless it is written as a call.
    pub fn symbol(&self) -> Option<&'static str> {
        match self {
            Self::Condition(ConditionOp::Compare(relation)) => Some(relation.symbol()),
            Self::Condition(_) => Some(self.name()),
            _ => self.arithmetic()?.syntax().symbol,
        }
    }

    /// What it has besides its name and its operands.
    pub fn parameter(&self) -> Option<String> {
        match self {
            Self::Constant(value) | Self::Word(WordOp::Call(Function::Power(value))) => {
                Some(ratio_to_decimal(value, 12))
            }
            Self::Scale(exponent) => Some(format!("2^{exponent}")),
            _ => None,
        }
    }
}
