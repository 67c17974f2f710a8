//! Runs the shipped schemes and containers on many virtual cores. `docs/simulation.md` describes the
//! model, and how far to trust it.
//!
//! The crate exists only under `--cfg reclaim_sim`, where the libraries' atomics report each access.
//! A program makes `Allocator` its global allocator, and calls `simulate`.
//!
//! | module | job |
//! | --- | --- |
//! | `model`, `time` | the parameters, and virtual time |
//! | `arena` | memory whose addresses are the same in every run |
//! | `cache`, `coherence` | who holds which line, and what it costs to get it |
//! | `counts` | what happened, and where in the source |
//! | `processor` | the cores' clocks, and what each access does to them |
//! | `scheduler` | the coroutines, of which the earliest runs |

#![cfg(reclaim_sim)]

mod arena;
mod cache;
mod coherence;
mod counts;
mod model;
mod processor;
mod scheduler;
mod time;

pub use arena::Allocator;
pub use counts::{Contention, Counts, Work};
pub use model::Model;
pub use processor::{count_operation, is_over, park, sleep};
pub use scheduler::{Limit, Simulation, ThreadId, Threads, simulate};
