//! Measures every reclamation scheme of the workspace beside its peers, and draws the report.
//!
//! A run flows through the modules in this order:
//!
//! 1. `cli` reads the flags, and `plan` turns them into groups of cells. A *cell* is a *case* (a
//!    workload with its parameters) on a *subject* (a scheme, a peer or a container library).
//! 2. `subjects` lists the subjects and builds a cell's container. `peers` holds the list and the
//!    queue for the reclamation libraries that have none of ours.
//! 3. `session` runs a group in rounds, one trial of each cell per round. `harness` owns the
//!    threads and the clock, and `workloads` the timed loops and the checks that follow them.
//! 4. `results` writes and reads the files, `analysis` compares, and `report` draws.
//!
//! Only the loops in `workloads` are generic over the subject. The harness calls them through
//! `dyn`, once per batch of operations.

mod analysis;
mod case;
pub mod cli;
pub mod costs;
mod harness;
pub mod peers;
mod plan;
mod report;
mod results;
mod session;
mod subjects;
pub mod workloads;
