//! Counts of retired and destroyed objects.

use crate::sync::{Ordering::Relaxed, UncheckedU64};

/// What a domain has done so far, from [`Reclaimer::stats`](crate::Reclaimer::stats).
///
/// The counts are kept per thread and summed on request. They are exact while no thread is working
/// in the domain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stats {
    /// Objects retired.
    pub retired: u64,
    /// Retired objects whose destructor or deleter has run.
    pub destroyed: u64,
}

impl Stats {
    /// Objects that are retired and still wait: the garbage.
    pub fn pending(&self) -> u64 {
        self.retired.saturating_sub(self.destroyed)
    }
}

/// A count with one writer at a time and any number of readers.
#[derive(Default)]
pub(crate) struct Counter(UncheckedU64);

impl Counter {
    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// Adds `amount` and returns the new count.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub(crate) fn add(&self, amount: u64) -> u64 {
        let count = self.get() + amount;
        self.0.store(count, Relaxed);
        count
    }
}
