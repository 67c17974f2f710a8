//! Threads, clocks and sampling. Nothing here is generic over the subject.

mod record;
mod script;
mod shift;
mod signal;
#[cfg(reclaim_sim)]
pub mod simulated;
#[cfg(test)]
mod tests;
mod trial;

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};

pub use script::{ScriptArgs, run_scripts, serve_script};
pub use trial::{Trial, Watch};

use crate::case::Case;
use crate::heap;
use crate::workloads::ledger::{Event, Ledger};
use crate::workloads::{Built, Container, Domain, Garbage, Job, Tally};

/// How many flushes in a row may drop nothing before the missing values count as leaked.
const FRUITLESS_FLUSHES: u32 = 2000;

/// A filled container, with the books of all the trials that have run on it.
pub struct Fixture {
    case: Case,
    job: Box<dyn Job>,
    domain: Box<dyn Domain>,
    ledger: Ledger,
    total: Tally,
    /// The id of the latest worker.
    workers: u64,
}

impl Fixture {
    /// Runs `build` on a thread that exits.
    pub fn new(case: Case, build: &(dyn Fn() -> Built + Sync)) -> Result<Self> {
        let ledger = Ledger::default();
        let (Container::Filled((job, total)), domain) = ledger.run(build)? else {
            bail!("{case} is not a workload for timed trials");
        };
        Ok(Self { case, job, domain, ledger, total, workers: 0 })
    }

    /// The retired objects that are not yet destroyed, if anyone counts them.
    fn garbage(&self) -> Option<u64> {
        match self.domain.garbage() {
            Garbage::Known(count) => Some(count),
            Garbage::InLedger => Some(ledger_garbage(&self.ledger)),
            Garbage::Unknown => None,
        }
    }

    /// Destroys all the garbage that the subject gives up, and returns how long that took.
    fn destroy_garbage(&self) -> Result<Duration> {
        self.ledger
            .run(|| flush_while_fruitful(&*self.domain, || self.garbage().filter(|&left| left > 0)))
    }

    /// Checks the container's contents, drops it, and checks that every value was dropped once.
    pub fn check(self) -> Result<()> {
        let Self { job, domain, ledger, total, .. } = self;
        let contents = ledger.run(|| {
            let contents = job.verify(&total);
            drop(job);
            contents
        })?;
        let drops = check_drops(&ledger, domain, total.created);
        heap::tidy();
        contents.and(drops)
    }
}

fn ledger_garbage(ledger: &Ledger) -> u64 {
    let retired = ledger.count(Event::Retired);
    retired.saturating_sub(ledger.count(Event::Destroyed))
}

/// Flushes until `progress` is `None` or stops changing, and returns the time up to its last
/// change. A peer's process-wide domain gives up its garbage a few batches at a time.
fn flush_while_fruitful(domain: &dyn Domain, progress: impl Fn() -> Option<u64>) -> Duration {
    let (start, mut time) = (Instant::now(), Duration::ZERO);
    let (mut seen, mut fruitless) = (progress(), 0);
    while seen.is_some() && fruitless < FRUITLESS_FLUSHES {
        domain.flush();
        let now = progress();
        fruitless += 1;
        if now != seen {
            (seen, fruitless, time) = (now, 0, start.elapsed());
        }
    }
    time
}

/// Ends `domain`, whose containers are gone, and expects `created` values to have been dropped.
fn check_drops(ledger: &Ledger, domain: Box<dyn Domain>, created: u64) -> Result<()> {
    let reported = ledger.run(|| {
        let progress = || ledger.count(Event::Dropped) + ledger.count(Event::Destroyed);
        flush_while_fruitful(&*domain, || Some(progress()));
        let reported = domain.garbage();
        drop(domain);
        reported
    })?;
    let dropped = ledger.count(Event::Dropped);
    ensure!(dropped == created, "{created} values were made, but {dropped} were dropped");
    let left = match reported {
        Garbage::Known(count) => count,
        Garbage::InLedger | Garbage::Unknown => ledger_garbage(ledger),
    };
    ensure!(left == 0, "{left} retired nodes were never destroyed");
    Ok(())
}
