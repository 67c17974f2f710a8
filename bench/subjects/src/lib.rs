//! What the benchmark measures. It is a crate of its own because it is slow to compile, and the benchmark's
//! tests would otherwise compile it a second time.
//!
//! A *case* is a workload with its parameters, and a *subject* is a scheme, a peer or a container library.
//! Each module imports only from those above it:
//!
//! | module | job |
//! | --- | --- |
//! | `metric`, `heap` | the numbers that a trial can yield; the memory of the process |
//! | `case` | each workload's facts, in one table, and its parameters |
//! | `workloads` | the loops and scripts, their checks, and what they need from a subject |
//! | `peers` | our list and queue on the reclamation libraries that have none |
//! | `subjects`, `costs` | the list of subjects, each of which builds its containers |
//!
//! Only the loops in `workloads` are generic over the subject. The harness calls them through
//! `dyn`, once per batch of operations.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only the benchmark sees these items"
)]
// A simulation has no peers, and the unit tests are all of the workloads.
#![cfg_attr(any(reclaim_sim, test), allow(dead_code))]

pub mod case;
#[cfg(not(test))]
pub mod costs;
pub mod heap;
pub mod metric;
#[cfg(not(any(reclaim_sim, test)))]
pub mod peers;
#[cfg(not(test))]
pub mod subjects;
pub mod workloads;
