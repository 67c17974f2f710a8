//! The number of entries, counted without making writers contend.
//!
//! Writers share one tally until two collide on it, and from then on spread over padded stripes. An
//! insertion is counted before it takes effect and a removal after, and both counts only rise. So
//! reading all removals and then all insertions never gives less than the size in between, and
//! reading them the other way round is not inflated by what happens meanwhile.

use crossbeam_utils::CachePadded;
use reclaim_core::const_thread_local;
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicUsize, MODEL, OnceBox, Serial, rarely};
use std::cell::Cell;
use std::{array, iter};

const STRIPES: usize = if MODEL { 1 } else { 32 };
/// A stripe's insertions between two looks at the total.
const GROWTH_CHECK_PERIOD: usize = if MODEL { 1 } else { 64 };

/// The counts wrap, which their difference does not mind.
#[derive(Default)]
struct Tally {
    inserted: AtomicUsize,
    removed: AtomicUsize,
}

#[derive(Default)]
pub(crate) struct Count {
    shared: Tally,
    stripes: OnceBox<[CachePadded<Tally>; STRIPES]>,
}

/// Deals the stripes out to threads in turn.
#[inline]
#[cfg_attr(any(reclaim_loom, reclaim_shuttle), allow(clippy::modulo_one))]
fn own_stripe() -> usize {
    static THREADS: Serial = Serial::new();
    const_thread_local! {
        static NUMBER: Cell<Option<usize>> = Cell::new(None);
    }
    let number = NUMBER.with(Cell::get).unwrap_or_else(|| {
        let number = THREADS.draw();
        NUMBER.with(|own| own.set(Some(number)));
        number
    });
    number % STRIPES
}

impl Count {
    /// Increments one count. If the total is due for a look, returns the increments since the last.
    #[inline(always)]
    fn increment(&self, which: impl Fn(&Tally) -> &AtomicUsize) -> Option<usize> {
        // Both increments pair with `sum`: who sees a removal also sees its entry's insertion.
        let stripes = match self.stripes.get() {
            Some(stripes) => stripes,
            None => {
                let count = which(&self.shared);
                let seen = count.load(Relaxed);
                if count.compare_exchange(seen, seen.wrapping_add(1), Release, Relaxed).is_ok() {
                    return Some(1);
                }
                rarely(|| self.stripes.get_or_init(|| Box::new(array::from_fn(|_| Default::default()))))
            }
        };
        let before = which(&stripes[own_stripe()]).fetch_add(1, Release);
        (before % GROWTH_CHECK_PERIOD == 0).then_some(GROWTH_CHECK_PERIOD)
    }

    /// Counts an insertion that is about to be tried, Now and then, returns a number of insertions
    /// whose share of the growing the caller should do.
    #[inline]
    pub(crate) fn insert(&self) -> Option<usize> {
        self.increment(|tally| &tally.inserted)
    }

    /// Counts a removal, or an insertion that failed.
    #[inline]
    pub(crate) fn remove(&self) {
        self.increment(|tally| &tally.removed);
    }

    #[inline]
    fn sum(&self, which: impl Fn(&Tally) -> &AtomicUsize) -> usize {
        let stripes = self.stripes.get().into_iter().flatten().map(|stripe| &**stripe);
        // Pairs with `increment`.
        iter::once(&self.shared)
            .chain(stripes)
            .fold(0, |sum, tally| sum.wrapping_add(which(tally).load(Acquire)))
    }

    /// At least the size at some moment during the call.
    pub(crate) fn at_most(&self) -> usize {
        let once = || {
            let removed = self.sum(|tally| &tally.removed);
            self.sum(|tally| &tally.inserted).wrapping_sub(removed)
        };
        // A thread that is suspended in one reading overshoots by all that was inserted meanwhile.
        once().min(once())
    }

    /// At most the size at some moment during the call, plus the insertions then in progress.
    #[inline]
    pub(super) fn at_least(&self) -> usize {
        let inserted = self.sum(|tally| &tally.inserted);
        (inserted.wrapping_sub(self.sum(|tally| &tally.removed)) as isize).max(0) as usize
    }
}
