//! The arithmetic as netlists, with no pipeline registers in them. Nothing here knows of text or tools.

mod alu;
mod chains;
mod condition;
mod conversion;
mod dot;
mod evaluator;
mod exact;
mod expression;
mod fixed;
mod flags;
mod float;
mod function;
mod lane;
mod line_pairs;
mod linear;
mod lookup;
mod network;
mod operators;
mod pieces;
mod preconditions;
mod running;
mod scheduled;
mod word;

pub(crate) use alu::alu;
pub(crate) use chains::{Chain, MAX_SOURCE_BITS};
pub(crate) use conversion::converter;
pub(crate) use dot::dot;
pub(crate) use evaluator::gauss;
pub(crate) use expression::expression;
pub(crate) use network::Network;
pub(crate) use operators::Contents;
pub(crate) use scheduled::{Circuit, MAX_INTERVAL, Shell, scheduled};
pub(crate) use word::Results;
