//! Holds hardware against the model: by simulation, on a board, and by proof.

mod mismatch;
mod prove;
mod result_checker;
mod rows;
mod scoreboard;
mod self_check;
mod sim;
mod stimulus;
mod testbench;
mod vectors;

pub use mismatch::Mismatch;
pub use prove::{Proof, ProofReport};
pub use self_check::generate;
pub use sim::{Simulation, SimulationReport};
pub use vectors::Vectors;
