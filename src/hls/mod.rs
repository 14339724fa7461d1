//! High-level synthesis: the one back end, from a kernel's graph to its circuit.
//!
//! 1. `annotated` adds each node's range, and `lookups` turns cones of steps into tables.
//! 2. `operations` folds constants, and gives every other step an operator module from `library`.
//!    `shared_roms` puts several tables in one, and `rings` several delays.
//! 3. `planner` pipelines the operators, and `schedule` gives each operation a cycle.
//! 4. `binding` gives each operation an instance of its operator.
//! 5. `circuit` connects those, with `storage` for what waits, `flags`, and a `sequencer` for control.
//!
//! `exploration` takes steps 2 to 5 in several ways, and keeps the smallest circuit.

mod annotated;
mod binding;
mod circuit;
mod cone;
mod exploration;
mod flags;
mod interface;
mod library;
mod limits;
mod lookups;
mod operations;
mod planner;
mod rings;
mod schedule;
mod sequencer;
mod shared_roms;
mod storage;

pub(crate) use annotated::AnnotatedGraph;
pub(crate) use exploration::synthesise;
pub(crate) use interface::{Built, Circuit, ModuleInterface};
pub(crate) use library::RomData;
pub(crate) use limits::{MAX_INTERVAL, MAX_OPERATORS};
pub(crate) use lookups::MAX_SOURCE_BITS;
