//! The arithmetic as netlists, with no pipeline registers in them. Nothing here knows of text or tools.

pub(crate) mod alu;
pub(crate) mod condition;
pub(crate) mod conversion;
mod dot;
pub(crate) mod evaluator;
pub(crate) mod exact;
mod fixed;
mod float;
pub(crate) mod function;
mod lane;
mod line_pairs;
pub(crate) mod linear;
mod lookup;
pub(crate) mod narrowing;
pub(crate) mod pieces;
pub(crate) mod preconditions;
pub(crate) mod running;
pub(crate) mod table;
pub(crate) mod word;

pub(crate) use alu::alu;
pub(crate) use conversion::converter;
pub(crate) use dot::dot;
pub(crate) use evaluator::gauss;
pub(crate) use word::Results;
