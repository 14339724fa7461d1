//! Adds typed steps to a graph: keeps in fixed point what is exact there, and converts the rest to words.

mod address;
mod conditions;
mod indexed;
mod tabulation;

pub(super) use indexed::Axis;

use super::MAX_EXPONENT;
use super::folding::{folded, folded_power};
use super::power::expanded_power;
use crate::design::{Fixed, Type};
use crate::graph::function::Function;
use crate::graph::{
    ConditionOp, ExactOp, Graph, Interner, Label, Node, NodeId, NodeMap, Operation, WordOp,
};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

/// The limits on an exact step. The model's integers have room for a few more.
const MAX_FIXED_BITS: u32 = 120;
const MAX_FRACTION_BITS: u32 = 256;
/// A constant with more is not fixed point.
const MAX_CONSTANT_FRACTION_BITS: u64 = 64;

/// The error is a message, which the caller gives a place.
pub(super) type Typed<T = Term> = Result<T, String>;

#[derive(Clone)]
pub(super) struct Term {
    pub node: NodeId,
    /// Its exact value, if it is plain arithmetic on constants and has been given no type.
    pub constant: Option<Rc<BigRational>>,
}

impl From<NodeId> for Term {
    fn from(node: NodeId) -> Self {
        Self { node, constant: None }
    }
}

/// The least and greatest count.
type RawRange = [BigInt; 2];

#[derive(Default)]
pub(super) struct Builder {
    pub graph: Graph,
    /// The text of the steps that are added next.
    pub span: Range<usize>,
    interner: Interner,
    powers: HashMap<(NodeId, i32), NodeId>,
    /// The raw range of each exact step. These keep a long sum from growing by a bit at every term.
    raw_ranges: HashMap<NodeId, RawRange>,
    /// The arms of each selection between two constants.
    constant_arms: HashMap<NodeId, [Term; 2]>,
    /// The conditions that were decided at expansion.
    decisions: HashMap<NodeId, bool>,
    roms: indexed::Roms,
    /// The ROMs whose entries have no type of their own, and are words until one is asked for.
    untyped_tables: HashSet<NodeId>,
    typed_names: HashSet<NodeId>,
    /// Filled as far as an address has needed it.
    on_grid: NodeMap<bool>,
    /// The values that `table` has put into ROMs.
    pub tabulated: Vec<NodeId>,
    tabulated_steps: usize,
    /// The steps so far that are not on constants alone.
    pub steps: usize,
    /// The elements and expressions that have been visited, which the time taken follows.
    pub work: usize,
}

impl Builder {
    pub fn new(source: &str) -> Self {
        Self { graph: Graph::new(source), ..Self::default() }
    }

    pub fn push(&mut self, operation: Operation, operands: &[NodeId], ty: Type) -> NodeId {
        self.interner.intern(
            &mut self.graph,
            Node::new(operation, operands, ty),
            Label::at(self.span.clone()),
        )
    }

    pub fn ty(&self, term: &Term) -> Type {
        self.graph[term.node].ty
    }

    pub fn constant(&mut self, value: BigRational) -> Term {
        Term {
            node: self.push(Operation::constant(value.clone()), &[], Type::Word),
            constant: Some(value.into()),
        }
    }

    /// A constant of either sign, as it would be written.
    pub fn number(&mut self, value: BigRational) -> Term {
        if !value.is_negative() {
            return self.constant(value);
        }
        let size = self.push(Operation::constant(-&value), &[], Type::Word);
        Term {
            node: self.push(WordOp::Negate.into(), &[size], Type::Word),
            constant: Some(value.into()),
        }
    }

    /// A conversion has the text of its operand.
    fn conversion(&mut self, node: NodeId, ty: Type) -> NodeId {
        let label = Label::at(self.graph.labels[node].span.clone());
        self.interner.intern(&mut self.graph, Node::new(Operation::Convert, &[node], ty), label)
    }

    fn word(&mut self, term: &Term) -> Typed<NodeId> {
        match self.ty(term) {
            Type::Word => Ok(term.node),
            Type::Boolean => Err("a condition is not a number: write if(CONDITION, 1, 0)".into()),
            _ => Ok(self.conversion(term.node, Type::Word)),
        }
    }

    fn words(&mut self, terms: &[Term]) -> Typed<Vec<NodeId>> {
        terms.iter().map(|term| self.word(term)).collect()
    }

    fn condition(&self, term: &Term) -> Typed<NodeId> {
        match self.ty(term) {
            Type::Boolean => Ok(term.node),
            _ => Err("this needs a condition, and has a number: compare it, as in x > 0".into()),
        }
    }

    pub fn converted(&mut self, term: &Term, ty: Type) -> Typed<NodeId> {
        let (from, arms) = (self.ty(term), self.constant_arms.get(&term.node).cloned());
        Ok(match (ty, &term.constant, arms) {
            _ if from == ty => term.node,
            // A constant is rounded once, and not on its way through a word.
            (Type::Fixed(_), Some(value), _) => {
                self.push(Operation::constant((**value).clone()), &[], ty)
            }
            (Type::Fixed(_), ..) if self.untyped_tables.contains(&term.node) => {
                let Node { operation, operands, .. } = self.graph[term.node].clone();
                self.push(operation, &operands, ty)
            }
            (Type::Fixed(_), _, Some([a, b])) => {
                let operands = [
                    self.graph[term.node].operands[0],
                    self.converted(&a, ty)?,
                    self.converted(&b, ty)?,
                ];
                self.push(Operation::Select, &operands, ty)
            }
            (Type::Fixed(_), ..) if from.fixed().is_some() => self.conversion(term.node, ty),
            (Type::Word, ..) => self.word(term)?,
            _ => {
                let word = self.word(term)?;
                self.conversion(word, ty)
            }
        })
    }

    /// The operands' nodes and their common fraction bits, if one is fixed point and the rest count as that.
    fn fixed_operands(&mut self, terms: &[Term]) -> Typed<Option<(Vec<NodeId>, i32)>> {
        let fraction_bits = |term: &Term| match (self.ty(term), &term.constant) {
            (Type::Fixed(fixed), _) => Some(fixed.fraction_bits),
            (_, Some(value)) => {
                let bits =
                    Some(value.denom().bits() - 1).filter(|_| is_power_of_two(value.denom()));
                bits.filter(|&bits| bits <= MAX_CONSTANT_FRACTION_BITS).map(|bits| bits as i32)
            }
            _ => None,
        };
        let each: Option<Vec<i32>> = terms.iter().map(fraction_bits).collect();
        let Some(each) = each.filter(|_| terms.iter().any(|term| self.ty(term).fixed().is_some()))
        else {
            return Ok(None);
        };
        let node = |(term, &bits): (&Term, &i32)| match &term.constant {
            None => Ok(term.node),
            Some(value) => self.exact(
                Operation::constant((**value).clone()),
                &[],
                [0, 1].map(|_| value.numer().clone()),
                bits,
            ),
        };
        let nodes = terms.iter().zip(&each).map(node).collect::<Typed<_>>()?;
        Ok(Some((nodes, each.into_iter().max().unwrap_or(0))))
    }

    /// The raw range of a fixed-point node, with at least its own fraction bits.
    fn raw_range_of(&self, node: NodeId, fraction_bits: i32) -> RawRange {
        let fixed = self.graph[node].ty.fixed().expect("it is fixed point");
        let of_type = || <[i128; 2]>::from(fixed.range()).map(BigInt::from);
        let range = self.raw_ranges.get(&node).cloned().unwrap_or_else(of_type);
        range.map(|count| count << (fraction_bits - fixed.fraction_bits))
    }

    fn exact(
        &mut self,
        operation: Operation,
        operands: &[NodeId],
        range: RawRange,
        fraction_bits: i32,
    ) -> Typed<NodeId> {
        let node =
            self.push(operation, operands, Type::Fixed(checked_format(&range, fraction_bits)?));
        self.raw_ranges.insert(node, range);
        Ok(node)
    }

    /// Any operation but a power.
    pub fn apply(&mut self, operation: Operation, terms: &[Term]) -> Typed {
        let values: Option<Vec<&BigRational>> =
            terms.iter().map(|term| term.constant.as_deref()).collect();
        let constant = values.and_then(|values| folded(&operation, &values)).map(Rc::new);
        let known = self.graph.len();
        let node = match (&operation, terms) {
            (Operation::Condition(ConditionOp::And | ConditionOp::Or), [a, b]) => {
                self.push(operation, &[self.condition(a)?, self.condition(b)?], Type::Boolean)
            }
            (Operation::Select, [condition, a, b]) => {
                self.select(self.condition(condition)?, [a.clone(), b.clone()])?
            }
            _ => match self.in_fixed_point(&operation, terms)? {
                Some(node) => node,
                None => {
                    let ty = if let Operation::Condition(_) = operation {
                        Type::Boolean
                    } else {
                        Type::Word
                    };
                    let operands = self.words(terms)?;
                    self.push(operation, &operands, ty)
                }
            },
        };
        self.steps += usize::from(constant.is_none() && node.index() >= known);
        Ok(Term { node, constant })
    }

    fn select(&mut self, condition: NodeId, arms: [Term; 2]) -> Typed<NodeId> {
        if let Some((nodes, bits)) = self.fixed_operands(&arms)? {
            let range = hull(self.raw_range_of(nodes[0], bits), self.raw_range_of(nodes[1], bits));
            return self.exact(Operation::Select, &[condition, nodes[0], nodes[1]], range, bits);
        }
        let words = self.words(&arms)?;
        let node = self.push(Operation::Select, &[condition, words[0], words[1]], Type::Word);
        if arms.iter().all(|arm| arm.constant.is_some()) {
            self.constant_arms.insert(node, arms);
        }
        Ok(node)
    }

    /// The step, if it is exact in fixed point.
    fn in_fixed_point(&mut self, operation: &Operation, terms: &[Term]) -> Typed<Option<NodeId>> {
        let exact =
            ExactOp::ALL.into_iter().find(|op| operation.arithmetic() == Some(op.on_words()));
        match (operation.arithmetic(), terms) {
            (Some(WordOp::Multiply), [x, y]) if x.constant.is_some() => {
                return self.scaled(y, x, 1);
            }
            (Some(WordOp::Multiply), [x, y]) => return self.scaled(x, y, 1),
            (Some(WordOp::Divide), [x, y]) => return self.scaled(x, y, -1),
            (Some(_), _) if exact.is_none() => return Ok(None),
            _ => {}
        }
        let Some((nodes, bits)) = self.fixed_operands(terms)? else { return Ok(None) };
        let [x, y] = [nodes[0], nodes[nodes.len() - 1]].map(|node| self.raw_range_of(node, bits));
        // The operands are lined up in a format that holds both.
        checked_format(&hull(x.clone(), y.clone()), bits)?;
        let Some(op) = exact else {
            return Ok(Some(self.push(operation.clone(), &nodes, Type::Boolean)));
        };
        let mut range = op.range(x, y);
        // Types choose the tables of conversions, and so are part of a kernel's bits. In every
        // release, the type of an absolute value reaches down to zero.
        if op == ExactOp::Abs {
            range[0] = BigInt::zero();
        }
        self.exact(Operation::Exact(op), &nodes, range, bits).map(Some)
    }

    /// `x` times `factor` to the `power`, if `x` is fixed point and `factor` a power of two of either sign.
    fn scaled(&mut self, x: &Term, factor: &Term, power: i32) -> Typed<Option<NodeId>> {
        let (Type::Fixed(fixed), Some(factor)) = (self.ty(x), &factor.constant) else {
            return Ok(None);
        };
        if !is_power_of_two(factor.numer()) || !is_power_of_two(factor.denom()) {
            return Ok(None);
        }
        let exponent = power * (factor.numer().bits() as i32 - factor.denom().bits() as i32);
        let range = self.raw_range_of(x.node, fixed.fraction_bits);
        let fraction_bits = fixed.fraction_bits - exponent;
        checked_format(&range, fraction_bits)?;
        let mut node = x.node;
        if exponent != 0 {
            node = self.push(
                Operation::Scale(exponent),
                &[node],
                Type::Fixed(Fixed { fraction_bits, ..fixed }),
            );
            self.raw_ranges.insert(node, range);
        }
        if factor.is_negative() {
            self.in_fixed_point(&WordOp::Negate.into(), &[node.into()])
        } else {
            Ok(Some(node))
        }
    }

    pub fn constant_power(&mut self, base: &Term, exponent: BigRational) -> Typed {
        if exponent.abs() > BigRational::from_integer(MAX_EXPONENT.into()) {
            return Err(format!("this exponent is too large: keep it within ±{MAX_EXPONENT}"));
        }
        self.steps += usize::from(base.constant.is_none());
        let x = self.word(base)?;
        let Some(whole) = exponent.to_i32().filter(|_| exponent.is_integer()) else {
            return Ok(self.push(Function::Power(exponent.into()).into(), &[x], Type::Word).into());
        };
        let node = *self
            .powers
            .entry((x, whole))
            .or_insert_with(|| self.graph.push_power(x, whole, self.span.clone()));
        Ok(Term {
            node,
            constant: base
                .constant
                .as_ref()
                .and_then(|base| folded_power(base, &exponent))
                .map(Rc::new),
        })
    }

    pub fn variable_power(&mut self, base: &Term, exponent: &Term) -> Typed {
        self.steps += 1;
        let operands = [self.word(base)?, self.word(exponent)?];
        let push = &mut |operation, operands: &[NodeId], ty| self.push(operation, operands, ty);
        Ok(expanded_power(operands, base.constant.as_deref(), push).into())
    }
}

fn is_power_of_two(value: &BigInt) -> bool {
    value.magnitude().count_ones().is_one()
}

fn hull([a, b]: RawRange, [c, d]: RawRange) -> RawRange {
    [a.min(c), b.max(d)]
}

fn checked_format([least, greatest]: &RawRange, fraction_bits: i32) -> Typed<Fixed> {
    let fixed = Fixed::holding(least, greatest, fraction_bits);
    if fixed.bits > MAX_FIXED_BITS || fraction_bits.unsigned_abs() > MAX_FRACTION_BITS {
        return Err(format!(
            "this exact step needs {fixed}, and the maximum is {MAX_FIXED_BITS} bits, with up to \
             {MAX_FRACTION_BITS} fraction bits: give an operand a narrower type, or the type word"
        ));
    }
    Ok(fixed)
}
