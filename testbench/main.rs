//! The integration tests. `testbench/run` installs their tools and runs them; those marked
//! `#[ignore]` are the slow suite.

mod absolute;
mod array_hardware;
mod array_language;
mod bayesian_networks;
mod bif_files;
mod boards;
mod channels;
// The command compiles here only if it uses nothing but the public API.
#[allow(dead_code)]
#[path = "../src/cli/mod.rs"]
mod cli;
mod commands;
mod constant_tables;
mod conversions;
mod converters;
mod cosimulation;
mod dot_model;
mod dot_unit;
mod ecosystem;
mod expressions;
mod first_tries;
mod fit;
mod formats;
mod fpcore;
mod functions;
mod generation;
mod headers;
mod kernel_bounds;
mod kernel_data;
mod kernel_hardware;
mod kernel_language;
mod large_kernels;
mod library;
mod loaded_files;
mod loop_bounds;
mod manual;
mod measured_errors;
mod model_flows;
mod mutants;
mod numbers;
mod optimised;
mod ordering;
mod paper;
mod port_promises;
mod processors;
mod proofs;
mod python;
mod random_kernels;
mod random_loops;
mod readable_verilog;
mod refusals;
mod roms;
#[cfg(feature = "rust-hdl")]
mod rust_hdl_block;
mod schedules;
mod screens;
mod small_inputs;
mod specialised;
mod state;
mod stored;
mod streams;
mod sum_product_networks;
mod support;
mod synthesis;
mod tables;
mod theorems;
mod tolerances;
mod tools;
mod tunings;
mod unit_proofs;
mod wav_files;
