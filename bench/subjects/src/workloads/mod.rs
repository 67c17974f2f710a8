//! The timed loops, and the checks of what they leave behind.
//!
//! Each workload is a small trait that a container implements, and a `Job` that is generic over
//! it. A job keeps its books in a `Tally` that lives in registers during a batch. Afterwards the
//! container has to agree with the sum of all tallies, and every value has to be dropped once.

pub mod backlog;
pub mod cell;
pub mod cost;
pub mod counters;
pub mod growth;
pub mod large;
pub mod ledger;
pub mod map;
mod mixes;
pub mod queue;
pub mod references;
pub mod script;
pub mod set;
pub mod simulation;
pub mod strings;
mod subject;

use anyhow::{Result, ensure};

use crate::case::Case;
pub use cell::{Load, Store};
pub use cost::Cost;
pub use ledger::Tracked;
pub use set::Set;
pub use subject::{Built, Container, Domain, Garbage, Order};

/// A container whose operations can share one entry into its reclamation scheme.
pub trait Regions: Send + Sync + 'static {
    /// Whether the region is only what a thread keeps between operations, such as a cache. Then
    /// one is open around each batch of a case that has no regions.
    const ALWAYS_OPEN: bool = false;

    /// Keeps the region open.
    type Region<'a>;

    /// Opens a region.
    fn region(&self) -> Self::Region<'_>;
}

/// A workload on a filled container.
pub trait Job: Send + Sync {
    /// Runs `operations` operations, a multiple of the case's region size.
    fn run(&self, worker: &mut Worker, operations: u32);

    /// Runs `operations` operations of the writer, in a workload that has one.
    fn write(&self, _worker: &mut Worker, _operations: u32) {
        unreachable!("this workload has no writer");
    }

    /// Empties the container, and compares what it held with what all threads did to it.
    fn verify(&self, total: &Tally) -> Result<()>;
}

/// A job, and the tally of filling its container.
pub type Filled = (Box<dyn Job>, Tally);

/// The state of one thread.
#[derive(Clone, Debug)]
pub struct Worker {
    /// Differs among all workers that ever use one container. Zero is the filling thread.
    pub id: u64,
    pub rng: fastrand::Rng,
    pub tally: Tally,
    /// The numbers of its own keys that are in the map, in a workload that keeps making new ones.
    own_keys: (u64, u64),
}

impl Worker {
    pub fn new(id: u64, rng: fastrand::Rng) -> Self {
        Self { id, rng, tally: Tally::default(), own_keys: (0, 0) }
    }
}

/// What a thread has done to a container.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// [`Tracked`] values made.
    pub created: u64,
    /// Elements added minus elements taken, wrapping.
    size: u64,
    /// Keys added minus keys taken, wrapping.
    checksum: u64,
    /// Reads that gave a value that nobody wrote.
    wrong_reads: u64,
}

impl Tally {
    /// Makes a value whose drop will be expected.
    #[inline(always)]
    fn track(&mut self, value: u64) -> Tracked {
        self.created += 1;
        Tracked(value)
    }

    /// Books `key` as added if `happened`. There is no branch for the processor to mispredict.
    #[inline(always)]
    fn add(&mut self, key: u64, happened: bool) {
        self.size = self.size.wrapping_add(u64::from(happened));
        self.checksum = self.checksum.wrapping_add(key * u64::from(happened));
    }

    /// Books `key` as taken if `happened`.
    #[inline(always)]
    fn take(&mut self, key: u64, happened: bool) {
        self.size = self.size.wrapping_sub(u64::from(happened));
        self.checksum = self.checksum.wrapping_sub(key * u64::from(happened));
    }

    /// Adds another thread's tally.
    pub fn merge(&mut self, other: &Self) {
        self.created += other.created;
        self.size = self.size.wrapping_add(other.size);
        self.checksum = self.checksum.wrapping_add(other.checksum);
        self.wrong_reads += other.wrong_reads;
    }

    /// Fails if a read that this tally or `found` has seen went wrong.
    fn expect_right_reads(&self, found: &Self) -> Result<()> {
        let wrong_reads = self.wrong_reads + found.wrong_reads;
        ensure!(wrong_reads == 0, "{wrong_reads} reads gave a value that was never written");
        Ok(())
    }

    /// Fails unless `found`, the tally of the container's contents, is what this tally predicts.
    fn expect(&self, found: &Self) -> Result<()> {
        self.expect_right_reads(found)?;
        ensure!(
            found.size == self.size,
            "the container holds {} elements, but its operations add up to {}",
            found.size,
            self.size.cast_signed()
        );
        ensure!(
            found.checksum == self.checksum,
            "the container holds other elements than its operations put there"
        );
        Ok(())
    }
}

/// Ends an operation. A simulated trial is too short to be counted in whole batches.
#[inline(always)]
fn count_if_simulated() {
    #[cfg(reclaim_sim)]
    simulator::count_operation();
}

/// Runs `operation` in regions of `region` operations, or outside any if that is zero.
#[inline(always)]
fn drive<'a, C: Regions>(
    container: &'a C,
    region: u32,
    shared: &mut Worker,
    operations: u32,
    operation: impl Fn(&mut Worker, Option<&C::Region<'a>>),
) {
    // A copy that no pointer leads to stays in registers across the container's atomics.
    let mut worker = shared.clone();
    let span = if region == 0 { operations.max(1) } else { region };
    for _ in 0..operations / span {
        let open = (region != 0 || C::ALWAYS_OPEN).then(|| container.region());
        for _ in 0..span {
            operation(&mut worker, open.as_ref());
            count_if_simulated();
        }
    }
    *shared = worker;
}

/// What an operation on a keyed container does.
enum Action {
    Read,
    Insert,
    Remove,
}

/// Draws actions and keys with one random word and no division.
#[derive(Clone, Copy, Debug)]
struct Mix {
    /// Twice the initial size, so that inserts and removes keep the size where it is.
    keys: u64,
    /// The share of updates, out of 2³².
    updates: u64,
}

impl Mix {
    fn new(case: &Case) -> Self {
        Self {
            keys: (2 * u64::from(case.keys())).max(1),
            updates: (u64::from(case.updates) << 32) / 100,
        }
    }

    fn only_updates(self) -> Self {
        Self { updates: 1 << 32, ..self }
    }

    /// The keys at the start, largest first, so that each goes to the front of a sorted list.
    fn initial_keys(self) -> impl Iterator<Item = u64> {
        (0..self.keys / 2).rev().map(|half| 2 * half)
    }

    #[inline(always)]
    fn draw(self, rng: &mut fastrand::Rng) -> (Action, u64) {
        let word = rng.u64(..);
        let action = if word & 0xffff_ffff >= self.updates {
            Action::Read
        } else if word & 1 == 0 {
            Action::Insert
        } else {
            Action::Remove
        };
        (action, ((word >> 32) * self.keys) >> 32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mix_has_the_requested_odds_and_covers_twice_the_size() {
        let mix = Mix::new(&Case::list(20));
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut actions, mut keys) = ([0_u32; 3], [0_u32; 20]);
        for _ in 0..100_000 {
            let (action, key) = mix.draw(&mut rng);
            actions[action as usize] += 1;
            keys[key as usize] += 1;
        }
        for (drawn, expected) in actions.into_iter().zip([80_000, 10_000, 10_000]) {
            assert!(drawn.abs_diff(expected) < 500, "{actions:?}");
        }
        assert!(keys.iter().all(|drawn| drawn.abs_diff(5000) < 300), "{keys:?}");
    }
}
