//! Measures every reclamation scheme of the workspace beside its peers, and draws the report.
//!
//! A *cell* is a *case* (a workload with its parameters) on a *subject* (a scheme, a peer or a
//! container library). Each module imports only from those above it:
//!
//! | module | job |
//! | --- | --- |
//! | `metric`, `heap` | the numbers that a trial can yield; the memory of the process |
//! | `case` | each workload's facts, in one table, and its parameters |
//! | `workloads` | the loops and scripts, their checks, and what they need from a subject |
//! | `peers` | our list and queue on the reclamation libraries that have none |
//! | `subjects`, `costs` | the list of subjects, each of which builds its containers |
//! | `plan` | turns the flags into groups of cells |
//! | `results`, `analysis`, `report` | write and read the files, compare, and draw |
//! | `harness` | the threads and the clock of one trial |
//! | `interrupt`, `session`, `cli` | run a group in rounds, one trial of each cell per round |
//!
//! Only the loops in `workloads` are generic over the subject. The harness calls them through
//! `dyn`, once per batch of operations.
//!
//! Under `--cfg reclaim_sim` this is the program behind `cargo xtask simulate`. It then has no peers,
//! and the files named `simulated.rs` plan, run and present its trials.

// What only the peers or real threads use.
#![cfg_attr(reclaim_sim, allow(dead_code))]

mod analysis;
mod case;
pub mod cli;
pub mod costs;
mod harness;
mod heap;
mod interrupt;
mod metric;
#[cfg(not(reclaim_sim))]
pub mod peers;
mod plan;
mod report;
mod results;
mod session;
mod subjects;
pub mod workloads;
