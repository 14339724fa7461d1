//! The units that can be built. Each is one module here, which implements the traits in
//! `interfaces`, and one line of `registry::UNITS`. Streams, testbenches, manifests, simulation and
//! synthesis then work for it.

mod alu;
mod converter;
mod dot;
mod driver;
mod expression;
mod fitted_tables;
mod handle;
mod interfaces;
mod model;
mod outputs;
mod registry;
mod signature;
mod spec;
mod stated;

pub(crate) use driver::{EVERY_INPUT, Played, StimulusDriver, Stopped};
pub use expression::{Column, FlagCause, Kernel, KernelRun, Samples, Trace};
pub(crate) use fitted_tables::{FittedTables, TableNeeds};
pub use handle::Unit;
use interfaces::{Behaviour, Checker, Description, Hardware, Stimulus, UnitKind};
pub(crate) use interfaces::{BoundVerdict, Obligation};
pub use model::UnitModel;
pub use outputs::Outputs;
pub use signature::Port;
pub(crate) use signature::{Role, Signature};
use spec::UnitSpec;
pub(crate) use stated::StatedHeader;
