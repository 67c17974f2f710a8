//! The number of entries, counted without making writers contend.
//!
//! The first writer has a tally to itself, and others share a second. Once two are seen to write at the
//! same time, each gets a padded stripe. A tally that has one writer needs no read-modify-write. An
//! insertion is counted before it takes effect and a removal after, and both counts only rise. So
//! reading all removals and then all insertions never gives less than the size in between, and
//! reading them the other way round is not inflated by what happens meanwhile.

use crossbeam_utils::CachePadded;
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicUsize, MODEL, OnceBox, rarely};
use reclaim_core::{Guard, NodeValue, Reclaimer};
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
struct Stripe {
    /// For the one thread that has this stripe to itself.
    own: Tally,
    /// For all others that come to it.
    shared: Tally,
}

/// A thread of the container's domain.
#[derive(Clone, Copy)]
pub(crate) struct Writer(usize);

impl Writer {
    #[inline(always)]
    pub(crate) fn of<T: NodeValue + ?Sized, R: Reclaimer>(guard: &Guard<'_, T, R>) -> Self {
        Self(guard.thread_number())
    }
}

#[derive(Default)]
pub(crate) struct Count {
    first: Stripe,
    /// One more than the number of the writer that has `first.own`, or zero.
    first_writer: AtomicUsize,
    stripes: OnceBox<[CachePadded<Stripe>; STRIPES]>,
}

/// Adds one to a count that no other thread writes, and returns its old value.
#[inline(always)]
fn increment_own(count: &AtomicUsize) -> usize {
    let before = count.load(Relaxed);
    // All increments pair with `sum`: who sees a removal also sees its entry's insertion.
    count.store(before.wrapping_add(1), Release);
    before
}

impl Count {
    /// Increments one count. If the total is due for a look, returns the increments since the last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn increment(&self, writer: Writer, which: impl Fn(&Tally) -> &AtomicUsize) -> Option<usize> {
        let Some(stripes) = self.stripes.get() else {
            if self.first_writer.load(Relaxed) == writer.0 + 1 {
                increment_own(which(&self.first.own));
            } else {
                rarely(move || self.increment_as_another(writer, which));
            }
            return Some(1);
        };
        let before = match stripes.get(writer.0) {
            Some(stripe) => increment_own(which(&stripe.own)),
            // Pairs with `sum`.
            None => which(&stripes[writer.0 % STRIPES].shared).fetch_add(1, Release),
        };
        (before % GROWTH_CHECK_PERIOD == 0).then_some(GROWTH_CHECK_PERIOD)
    }

    fn increment_as_another(&self, writer: Writer, which: impl Fn(&Tally) -> &AtomicUsize) {
        let (own, shared) = (which(&self.first.own), which(&self.first.shared));
        if self.first_writer.load(Relaxed) == 0 {
            let _ = self.first_writer.compare_exchange(0, writer.0 + 1, Relaxed, Relaxed);
        }
        let seen = (shared.load(Relaxed), own.load(Relaxed));
        // Pairs with `sum`.
        if (shared.fetch_add(1, Release), own.load(Relaxed)) != seen {
            self.stripes.get_or_init(|| Box::new(array::from_fn(|_| CachePadded::default())));
        }
    }

    /// Counts an insertion that is about to be tried. Now and then, returns a number of insertions
    /// whose share of the growing the caller should do.
    #[inline(always)]
    pub(crate) fn insert(&self, writer: Writer) -> Option<usize> {
        self.increment(writer, |tally| &tally.inserted)
    }

    /// Counts a removal, or an insertion that failed.
    #[inline(always)]
    pub(crate) fn remove(&self, writer: Writer) {
        self.increment(writer, |tally| &tally.removed);
    }

    #[inline]
    fn sum(&self, which: impl Fn(&Tally) -> &AtomicUsize) -> usize {
        let stripes = self.stripes.get().into_iter().flatten().map(|stripe| &**stripe);
        let tallies = iter::once(&self.first).chain(stripes).flat_map(|it| [&it.own, &it.shared]);
        // Pairs with the increments.
        tallies.fold(0, |sum, tally| sum.wrapping_add(which(tally).load(Acquire)))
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
    pub(crate) fn at_least(&self) -> usize {
        let inserted = self.sum(|tally| &tally.inserted);
        (inserted.wrapping_sub(self.sum(|tally| &tally.removed)) as isize).max(0) as usize
    }
}
