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
    /// What stands between quotes.
    Text(&'a str),
    Name(&'a str),
    /// A value in parentheses, or after signs that cancel.
    Group(Box<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    /// Operators of one precedence, from the left. It is a list so that a long sum is not deep.
    Chain(Box<Expr<'a>>, Vec<(Infix, Expr<'a>)>),
    Power(Box<[Expr<'a>; 2]>),
    /// With whether the operands are written the other way round, as for `>`.
    Compare(Relation, bool, Box<[Expr<'a>; 2]>),
    Call(&'a str, Vec<Expr<'a>>),
    /// An argument with a name, as in `init=1`.
    Keyword(&'a str, Box<Expr<'a>>),
    List(Vec<Expr<'a>>),
    Comprehension(Box<Expr<'a>>, Vec<Clause<'a>>),
    /// A value, and what stands in each pair of brackets after it.
    Index(Box<Expr<'a>>, Vec<Vec<Subscript<'a>>>),
}

#[derive(Clone)]
pub(super) enum Infix {
    Elementwise(Operation),
    MatrixProduct,
}

pub(super) enum Clause<'a> {
    For(Name<'a>, Expr<'a>),
    If(Expr<'a>),
}

pub(super) enum Subscript<'a> {
    At(Expr<'a>),
    /// Its start, stop and step.
    Slice(Box<[Option<Expr<'a>>; 3]>),
}

/// A type as it is written. A scalar's shape is empty.
pub(super) struct DeclaredType<'a> {
    pub element: Type,
    pub shape: Vec<Expr<'a>>,
}

/// An `in` statement.
pub(super) struct Declaration<'a> {
    pub names: Vec<Name<'a>>,
    pub ty: DeclaredType<'a>,
    pub range: Option<(BigRational, BigRational)>,
}

pub(super) struct Definition<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Name<'a>>,
    /// The last statement is the result.
    pub body: Vec<Assignment<'a>>,
    /// How deep its parentheses go.
    pub nesting: usize,
}

/// A statement with a value.
pub(super) struct Assignment<'a> {
    pub name: Option<Name<'a>>,
    pub ty: Option<DeclaredType<'a>>,
    pub is_output: bool,
    pub value: Expr<'a>,
}

/// A statement `load("file") = [...]`, whose numbers stand in for the file.
pub(super) struct Embedded<'a> {
    pub call: Expr<'a>,
    pub value: Expr<'a>,
}

#[derive(Default)]
pub(super) struct Syntax<'a> {
    pub inputs: Vec<Declaration<'a>>,
    pub functions: Vec<Definition<'a>>,
    pub assignments: Vec<Assignment<'a>>,
    pub embedded: Vec<Embedded<'a>>,
    pub channels: Option<u32>,
}

impl<'a> Expr<'a> {
    /// The expressions directly inside it.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Name(_) => Vec::new(),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Keyword(_, inner) => {
                vec![inner]
            }
            ExprKind::Chain(first, rest) => {
                rest.iter().map(|link| &link.1).chain([&**first]).collect()
            }
            ExprKind::Power(operands) | ExprKind::Compare(.., operands) => {
                operands.iter().collect()
            }
            ExprKind::Call(_, items) | ExprKind::List(items) => items.iter().collect(),
            ExprKind::Comprehension(item, clauses) => {
                clauses.iter().map(Clause::expr).chain([&**item]).collect()
            }
            ExprKind::Index(base, brackets) => {
                brackets.iter().flatten().flat_map(Subscript::exprs).chain([&**base]).collect()
            }
        }
    }
}

impl<'a> Clause<'a> {
    fn expr(&self) -> &Expr<'a> {
        let (Self::For(_, expr) | Self::If(expr)) = self;
        expr
    }
}

impl<'a> Subscript<'a> {
    fn exprs(&self) -> Vec<&Expr<'a>> {
        match self {
            Self::At(index) => vec![index],
            Self::Slice(parts) => parts.iter().flatten().collect(),
        }
    }
}
