//! The decisions of a collection. Nothing here knows of threads, domains or nodes: a thread's record
//! holds one of each type, tells them what it has done, and acts on their answers.
//!
//! | type | decides |
//! | --- | --- |
//! | [`Schedule`] | when to collect |
//! | [`Batch`] | how many retires to wait for, by the [`clock`] |
//! | [`Budget`] | how many destructors a call may run |
//!
//! [`cascade`] bounds the stack where destructors lead from one domain into another.

mod batch;
mod budget;
pub(crate) mod cascade;
pub mod clock;
mod schedule;

pub(crate) use batch::{Batch, FEW_THREADS};
pub(crate) use budget::{Budget, MAX_DESTRUCTORS};
pub(crate) use schedule::Schedule;

/// How much a thread has done in a domain so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// How often it has entered from outside.
    pub(crate) stays: u64,
    pub(crate) retires: u64,
}
