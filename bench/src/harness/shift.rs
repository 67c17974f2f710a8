//! What one thread does during a trial.

use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use hdrhistogram::Histogram;

use super::Fixture;
use super::signal::{Phase, Signal};
use crate::case::Method;
use crate::workloads::{Tally, Worker};

/// The untimed operations with which a pool's worker starts. They earn it a bias on `BiasedEras`,
/// which short bursts alone would not within a trial.
const FIRST_BURST: u32 = 10_000;

/// A thread's part in a trial.
#[derive(Clone, Copy)]
pub enum Role<'a> {
    /// Runs the workload in batches.
    Steady,
    /// Runs the workload, and times each operation.
    TimingEach,
    /// Runs a burst whenever it has the `turn`, and then sleeps. With one burst at a time the pool
    /// needs one core, and no burst is slowed by waiting for one.
    Bursts { turn: &'a Mutex<()>, sleep: Duration },
    /// Writes: at intervals, or else without a break.
    Writer { every: Option<Duration> },
}

/// What one thread did while it was timed.
pub struct Shift {
    pub operations: u64,
    pub start: Instant,
    pub end: Instant,
    /// The time that it worked, if it also slept.
    awake: Option<Duration>,
    pub latencies: Option<Histogram<u64>>,
    pub tally: Tally,
}

impl Shift {
    fn begin(latencies: Option<Histogram<u64>>) -> Self {
        let (start, tally) = (Instant::now(), Tally::default());
        Self { operations: 0, start, end: start, awake: None, latencies, tally }
    }

    pub fn slept(&self) -> bool {
        self.awake.is_some()
    }

    pub fn ns_per_operation(&self) -> f64 {
        self.awake.unwrap_or(self.end - self.start).as_nanos() as f64 / self.operations as f64
    }

    fn count_as_awake(&mut self, work: impl FnOnce()) {
        let start = Instant::now();
        work();
        *self.awake.get_or_insert_default() += start.elapsed();
    }
}

impl Fixture {
    /// Plays `role` through the phases of a trial.
    pub(super) fn work(
        &self,
        mut worker: Worker,
        role: Role<'_>,
        signal: &Signal,
    ) -> Result<Shift> {
        // A thread that is done, or has panicked, ends the trial for all.
        let _end = signal.end_on_drop();
        let quota = match self.case.facts().method {
            Method::Quota(operations) => operations.into(),
            _ => u64::MAX,
        };
        let latencies = matches!(role, Role::TimingEach)
            .then(|| Histogram::new_with_max(3_600_000_000_000, 2))
            .transpose()?;
        while signal.is(Phase::Waiting) {
            thread::yield_now();
        }
        if let Role::Bursts { .. } = role {
            self.job.run(&mut worker, FIRST_BURST);
            self.domain.before_sleep();
        }
        let mut warm_up = Shift::begin(None);
        while signal.is(Phase::WarmingUp) {
            self.step(&mut worker, role, &mut warm_up);
        }
        let mut shift = Shift::begin(latencies);
        loop {
            shift.operations += u64::from(self.step(&mut worker, role, &mut shift));
            if shift.operations >= quota || signal.is(Phase::Over) {
                return Ok(Shift { end: Instant::now(), tally: worker.tally, ..shift });
            }
        }
    }

    /// Works until the next look at the signal, and returns the number of operations.
    fn step(&self, worker: &mut Worker, role: Role<'_>, shift: &mut Shift) -> u32 {
        let batch = self.case.batch();
        match (role, &mut shift.latencies) {
            (Role::TimingEach, Some(latencies)) => {
                for _ in 0..batch {
                    let before = Instant::now();
                    self.job.run(worker, 1);
                    latencies.saturating_record(before.elapsed().as_nanos() as u64);
                }
            }
            (Role::Steady | Role::TimingEach, _) => self.job.run(worker, batch),
            (Role::Writer { every: None }, _) => self.job.write(worker, batch),
            (Role::Writer { every: Some(period) }, _) => {
                shift.count_as_awake(|| self.job.write(worker, 1));
                self.domain.before_sleep();
                // A sleep that overruns shortens the next, so that the rate holds.
                let late = shift.start.elapsed().as_nanos() % period.as_nanos();
                thread::sleep(period - Duration::from_nanos(late as u64));
                return 1;
            }
            (Role::Bursts { turn, sleep }, _) => {
                let turn = turn.lock().unwrap_or_else(PoisonError::into_inner);
                shift.count_as_awake(|| self.job.run(worker, self.case.elements));
                self.domain.before_sleep();
                drop(turn);
                thread::sleep(sleep);
                return self.case.elements;
            }
        }
        batch
    }
}
