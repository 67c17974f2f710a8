//! Measures every reclamation scheme of the workspace beside its peers, and draws the report.
//!
//! A *cell* is a case on a subject, both of which are in `bench-subjects`. Each module imports only from
//! that crate and from those above it:
//!
//! | module | job |
//! | --- | --- |
//! | `plan` | turns the flags into groups of cells |
//! | `results`, `analysis`, `report` | write and read the files, compare, and draw |
//! | `harness` | the threads and the clock of one trial |
//! | `interrupt`, `session`, `cli` | run a group in rounds, one trial of each cell per round |
//!
//! Under `--cfg reclaim_sim` this is the program behind `cargo xtask simulate`. It then has no peers,
//! and the files named `simulated.rs` plan, run and present its trials.

// What only the peers or real threads use.
#![cfg_attr(reclaim_sim, allow(dead_code))]

mod analysis;
pub mod cli;
mod harness;
mod interrupt;
mod plan;
mod report;
mod results;
mod session;

use bench_subjects::{case, heap, metric, subjects, workloads};
