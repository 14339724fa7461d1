//! Pipelined Verilog for arithmetic in the logarithmic number system (LNS), with a bit-exact golden
//! model and certified error bounds. It follows Arnold, Bailey and Cowles, *Towards Automated
//! Verification of Logarithmic Arithmetic*.
//!
//! - A [`Design`] fixes the base, the format and the rounding.
//! - [`generate`] makes the Verilog of its ALU, and a [`Unit`] that of anything else.
//! - [`Simulation`], [`Proof`] and [`Synthesis`] run the outside tools on the resulting [`Core`].
//! - [`Model`] gives the same bits in software, for words, slices and [`Lns`] numbers.
//! - [`UnitModel`] gives those of a whole unit, with its state.
//! - [`Kernel`] runs a program with typed ports on rows of numbers.
//! - [`Import`] makes such a program of a Bayesian network or a sum-product network.
//! - [`Level1`] and [`Base`] are the paper's unbounded arithmetic, decided exactly.
//! - [`Assumptions`] bounds the error of a whole [`Program`], and [`Fit`] finds a design for a bound.
//!
//! ```
//! use lns_alu::{Base, Design, Op, generate};
//!
//! let core = generate(&Design::builder(Base::root_of_two(10)?).build()?)?;
//! assert!(core.verilog().contains("module lns_alu ("));
//!
//! let model = core.model();
//! let one = model.encode(1.0).word;
//! assert_eq!(model.to_f64(model.apply(Op::Add, one, one).word), 2.0);
//! # Ok::<(), lns_alu::Error>(())
//! ```

// The command reaches the library by this name, and so only through what is public.
#[cfg(feature = "cli")]
extern crate self as lns_alu;

mod bounds;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod data;
mod design;
mod exact;
mod fit;
mod flags;
mod flow;
mod graph;
mod hardware;
mod hls;
mod import;
mod lang;
mod model;
mod netlist;
mod operators;
#[cfg(feature = "rust-hdl")]
mod rust_hdl;
mod support;
mod synthesis;
mod tables;
mod truth;
mod unit;

pub use bounds::{
    AbsoluteError, Analysis, Assumptions, CertainFlag, Growth, Proviso, RangeCheck, StepShare,
    Tolerance,
};
pub use check::{Mismatch, Proof, ProofReport, Simulation, SimulationReport, Vectors, generate};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{run as run_command_line, run_with as run_command};
pub use data::Delimiter;
pub use design::{
    Design, DesignBuilder, Dot, DotOutput, Fixed, Float, Format, Op, RomStyle, Rounding,
    TableStyle, Tune,
};
pub use exact::{Base, Number};
pub use fit::{Candidate, Fit, FitReport};
pub use flags::{FlagSpec, Flags};
pub use flow::device::Target;
pub use flow::synthesis::Figures;
pub use graph::PortShape;
pub use hardware::{Core, Cost, StoredVerilog};
pub use import::Import;
pub use lang::{Constants, Program, Sign};
pub use model::{
    Accumulators, BrokenAxiom, DotEvaluation, DotModel, DotSum, Evaluation, Flag, Level1, Lns,
    Model, NumberFile, Outcome, ScaledMatrix, Scaling, TableRow, Value, Words,
};
pub use num_bigint::{BigInt, BigUint};
pub use num_rational::BigRational;
#[cfg(feature = "rust-hdl")]
pub use rust_hdl::LnsAlu;
pub use support::cleanup::abandon_work;
pub use support::error::{Error, Result};
pub use support::files::{check_outputs, write_whole};
pub use support::progress::{Progress, on_progress};
pub use synthesis::{BoardFiles, Synthesis};
pub use unit::{
    Column, FlagCause, Kernel, KernelRun, Outputs, Port, Samples, Trace, Unit, UnitModel,
};
