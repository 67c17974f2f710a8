//! What the virtual threads have done.

use crate::coherence::Transfer;
use crate::time::Ticks;
use reclaim_core::sync::simulated::Site;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ptr;
use std::time::Duration;

/// What one thread has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// Its calls of [`count_operation`](crate::count_operation).
    pub operations: u64,
    /// The time that it has slept, or set out to.
    pub asleep: Duration,
}

/// What all threads have done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Moves of a cache line that one core has written and another uses.
    pub transfers: u64,
    /// Compare-and-swaps that found another value.
    pub failed_exchanges: u64,
    /// Process-wide barriers.
    pub barriers: u64,
    /// The causes of all transfers, the longest waited for first.
    pub contention: Vec<Contention>,
}

/// The transfers that one line of source has caused, by writing a cache line that others use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contention {
    /// The file, from the root of the workspace.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// The transfers to the writer, and from it to the readers.
    pub transfers: u64,
    /// The time that threads have waited for them.
    pub waited: Duration,
}

/// [`Counts`] in the making.
#[derive(Debug)]
pub struct Counter {
    pub failed_exchanges: u64,
    pub barriers: u64,
    /// By the address of the site, which is quick to hash but may be one of several.
    causes: HashMap<usize, (Site, u64, Ticks), foldhash::fast::FixedState>,
}

impl Default for Counter {
    /// With room for all sites, so that counting takes nothing from a virtual thread's heap.
    fn default() -> Self {
        let causes = HashMap::with_capacity_and_hasher(1000, Default::default());
        Self { failed_exchanges: 0, barriers: 0, causes }
    }
}

impl Counter {
    #[inline]
    pub fn count(&mut self, Transfer { arrival, cause }: Transfer, requested: Ticks) {
        let entry = self.causes.entry(ptr::from_ref(cause).addr());
        let (_, transfers, waited) = entry.or_insert((cause, 0, Ticks(0)));
        *transfers += 1;
        *waited += arrival - requested;
    }

    pub fn finish(self) -> Counts {
        let mut by_line = BTreeMap::<_, (u64, Ticks)>::new();
        for (site, transfers, waited) in self.causes.into_values() {
            let sum = by_line.entry((site.file(), site.line())).or_default();
            *sum = (sum.0 + transfers, sum.1 + waited);
        }
        let mut contention =
            Vec::from_iter(by_line.into_iter().map(|((file, line), (transfers, waited))| {
                Contention { file, line, transfers, waited: waited.into() }
            }));
        contention.sort_by_key(|cause| Reverse(cause.waited));
        Counts {
            transfers: contention.iter().map(|cause| cause.transfers).sum(),
            failed_exchanges: self.failed_exchanges,
            barriers: self.barriers,
            contention,
        }
    }
}
