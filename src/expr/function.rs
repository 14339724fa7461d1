//! The functions of one value that have no op code.

use crate::design::Op;
use num_rational::BigRational;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Abs,
    /// e^x if it is natural, else 2^x.
    Exp {
        is_natural: bool,
    },
    Log {
        is_natural: bool,
    },
    /// To an exponent that is not whole.
    Power(BigRational),
}

impl Function {
    pub const NAMED: [Self; 5] = [
        Self::Abs,
        Self::Exp { is_natural: true },
        Self::Exp { is_natural: false },
        Self::Log { is_natural: true },
        Self::Log { is_natural: false },
    ];

    pub fn name(&self) -> &'static str {
        match self {
            Self::Abs => "abs",
            Self::Exp { is_natural: true } => "exp",
            Self::Exp { is_natural: false } => "exp2",
            Self::Log { is_natural: true } => "log",
            Self::Log { is_natural: false } => "log2",
            Self::Power(_) => "power",
        }
    }

    /// Whether it crosses between logs and plain numbers, which needs a root of two as the base.
    pub fn needs_root_of_two(&self) -> bool {
        matches!(self, Self::Exp { .. } | Self::Log { .. })
    }
}

/// What an operator does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Job {
    Op(Op),
    Call(Function),
}

impl Job {
    pub fn name(&self) -> String {
        match self {
            Self::Op(op) => op.to_string(),
            Self::Call(function) => function.name().into(),
        }
    }
}
