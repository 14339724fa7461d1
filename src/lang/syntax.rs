//! The syntax tree of a program.

use crate::design::Type;
use crate::graph::{Operation, Relation};
use num_rational::BigRational;
use std::ops::Range;

/// A name, and the byte at which it stands.
#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub at: usize,
}

pub(super) struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Range<usize>,
}

pub(super) enum ExprKind<'a> {
    Number(BigRational),
    Name(&'a str),
    /// A value in parentheses, or after signs that cancel.
    Group(Box<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    /// Operators of one precedence, from the left. It is a list so that a long sum is not deep.
    Chain(Box<Expr<'a>>, Vec<(Operation, Expr<'a>)>),
    Power(Box<[Expr<'a>; 2]>),
    /// With whether the operands are written the other way round, as for `>`.
    Compare(Relation, bool, Box<[Expr<'a>; 2]>),
    Call(&'a str, Vec<Expr<'a>>),
    /// An argument with a name, as in `init=1`.
    Keyword(&'a str, Box<Expr<'a>>),
}

/// An input that an `in` statement declares.
pub(super) struct Declaration<'a> {
    pub name: Name<'a>,
    pub ty: Type,
    pub range: Option<(BigRational, BigRational)>,
}

pub(super) struct Definition<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Name<'a>>,
    pub body: Expr<'a>,
    /// How deep its parentheses go.
    pub nesting: usize,
}

/// A statement with a value.
pub(super) struct Assignment<'a> {
    pub name: Option<Name<'a>>,
    pub ty: Option<Type>,
    pub is_output: bool,
    pub value: Expr<'a>,
}

#[derive(Default)]
pub(super) struct Syntax<'a> {
    pub inputs: Vec<Declaration<'a>>,
    pub functions: Vec<Definition<'a>>,
    pub assignments: Vec<Assignment<'a>>,
}
