//! Threads, clocks and sampling. Nothing here is generic over the subject.

mod growth;
#[cfg(test)]
mod tests;
mod trial;

use anyhow::{Result, bail, ensure};
use reclaim_stampit::Iterations;

pub use growth::{GrowthArgs, measure_growth, serve_growth};
pub use trial::{SAMPLES, Trial, Watch};

use crate::case::Case;
use crate::costs::Cost;
use crate::subjects::{Built, Container};
use crate::workloads::ledger::{Event, Ledger};
use crate::workloads::{Job, Tally, Tracked};

/// How many flushes in a row may drop nothing before the missing values count as leaked.
const FRUITLESS_FLUSHES: u32 = 2000;

/// Where the number of retired objects that are not yet destroyed comes from.
#[derive(Clone, Copy, Debug)]
pub enum Garbage {
    /// The scheme reports it.
    Known(u64),
    /// The nodes count themselves in the ledger.
    InLedger,
    /// Nobody counts.
    Unknown,
}

/// What the harness needs from a subject besides its container.
pub trait Domain: Send + Sync {
    /// Destroys what can be destroyed, or makes progress towards that.
    fn flush(&self);

    fn garbage(&self) -> Garbage {
        Garbage::Unknown
    }

    /// Declares that the calling thread is about to sleep.
    fn offline(&self) {}

    /// Puts `value` in a node, and holds a guard on that node while `meanwhile` runs.
    fn hold_guard(&self, _value: Tracked, meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }

    /// Pays `cost` so many times. A container library has no such calls, and does nothing.
    fn repeat(&self, _cost: Cost, _times: u64) {}

    /// Stamp-it's counters, if they are on.
    fn iterations(&self) -> Option<Iterations> {
        None
    }
}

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

    /// Checks the container's contents, drops it, and checks that every value was dropped once.
    pub fn check(self) -> Result<()> {
        let Self { job, domain, ledger, total, .. } = self;
        let contents = ledger.run(|| {
            let contents = job.verify(&total);
            drop(job);
            contents
        })?;
        let drops = check_drops(&ledger, domain, total.created);
        tidy_heap();
        contents.and(drops)
    }
}

/// glibc merges freed nodes only when a later allocation needs it, which would charge one subject's
/// garbage to the next subject's trial.
fn tidy_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn ledger_garbage(ledger: &Ledger) -> u64 {
    let retired = ledger.count(Event::Retired);
    retired.saturating_sub(ledger.count(Event::Destroyed))
}

/// Ends `domain`, whose containers are gone, and expects `created` values to have been dropped.
fn check_drops(ledger: &Ledger, domain: Box<dyn Domain>, created: u64) -> Result<()> {
    let reported = ledger.run(|| {
        // A peer's process-wide domain gives up its garbage a few batches at a time.
        let progress = || ledger.count(Event::Dropped) + ledger.count(Event::Destroyed);
        let (mut seen, mut fruitless) = (progress(), 0);
        while fruitless < FRUITLESS_FLUSHES {
            domain.flush();
            let now = progress();
            fruitless = if now == seen { fruitless + 1 } else { 0 };
            seen = now;
        }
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
