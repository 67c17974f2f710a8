//! The workloads that are one series of steps on a new container, and not a timed loop.

use std::time::Instant;

use anyhow::{Result, bail};

use super::ledger::Ledger;
use super::{Container, Domain, backlog, growth, large};
use crate::case::Script;
use crate::metric::{Measured, Metric};

/// What a script works with besides its container.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    /// The case's `elements`.
    pub size: u64,
    /// It has started the calling thread, and starts any other.
    pub ledger: &'a Ledger,
    pub domain: &'a dyn Domain,
}

/// What a script yields.
pub struct Findings {
    pub measured: Measured,
    /// The tracked values that it made, all of which have to be dropped in the end.
    pub created: u64,
}

/// Runs `script`, which ends by dropping the container.
pub fn run(script: Script, container: Container, stage: Stage<'_>) -> Result<Findings> {
    match (script, container) {
        (Script::Stages, Container::Empty(map)) => growth::time_each_stage(map, stage),
        (Script::SlowestInsert, Container::Empty(map)) => Ok(growth::slowest_insert(&*map, stage)),
        (Script::Shrink, Container::Empty(map)) => growth::shrink(&*map, stage),
        (Script::Backlog, Container::Held(cell)) => backlog::run(&*cell, stage),
        (Script::LargeValues, Container::Large(store)) => Ok(large::run(&*store, stage)),
        (_, Container::Keeper(run)) => run(script, stage.size),
        _ => bail!("the subject built a container that the script {script:?} cannot use"),
    }
}

/// The time since `start`, in nanoseconds for each of `count` steps.
pub(super) fn ns_each(start: Instant, count: u64) -> f64 {
    start.elapsed().as_nanos() as f64 / count.max(1) as f64
}

/// The figures that every row has, for `count` operations that began at `start` and just ended.
pub(super) fn timed(start: Instant, count: u64) -> Measured {
    let mut measured = Measured::default();
    // A coarse clock may not have moved, and a row's time is never zero.
    measured.set(Metric::NsPerOp, ns_each(start, count).max(0.001));
    measured.set(Metric::Operations, count as f64);
    measured
}
