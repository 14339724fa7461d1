//! Storage for values that wait: registers, register files, and the delay lines behind `prev`.
//!
//! A result is live over an arc of phases. Arcs are allocated by first fit, and only values from one
//! source share a register or a file, so that none needs a multiplexer to be written.

mod allocation;
mod channel;
mod delay;
mod register_file;
mod registers;
mod ring;

pub(super) use channel::channel_counter;
pub(super) use delay::DelayModules;
pub(super) use register_file::{Access, RegisterFile};
pub(super) use registers::{LiveRange, Registers};
pub(super) use ring::{RING_LATENCY, RingModules};
