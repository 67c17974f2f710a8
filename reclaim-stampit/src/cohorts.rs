//! A partial order of entries, in place of the thread-order list.
//!
//! The threads that enter between two retire batches form a *cohort* and share a stamp. A *tally* is
//! one word that holds a cohort's stamp and counts its threads that are inside. The *gate* says which
//! tally new threads join. Ending a batch moves the clock on, gives its reading to an empty tally,
//! and points the gate there. The lowest stamp is the clock's, or that of the oldest occupied tally.
//!
//! Two invariants make that safe, and neither needs a fence.
//!
//! 1. *A thread has acquired the unlinking of every batch up to its tally's stamp.* A tally gets a
//!    stamp only while it is empty, from a thread that has acquired the clock at that reading.
//! 2. *A thread that is not counted when the lowest stamp is computed has acquired every batch up to
//!    that stamp.* The computation acquires the clock, and then reads each tally with
//!    a read-modify-write. An entry is one too, so it either comes before, and is counted, or after.
//!
//! The gate is only advice: joining any tally is safe. So a thread that is suspended anywhere outside
//! a region holds up nobody, and whoever ends the next batch does what it has left undone. The one limit
//! is a tally's short stamp: no thread may stand between the two instructions of `enter` for 2^39 batches.
//!
//! While every tally is occupied, a batch cannot open a cohort, and later threads join an older one.
//! The first thread to empty a tally makes that up.

use crate::retire_lists::LowestStamp;
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicUsize, AtomicWord, MODEL, rarely};
use std::array;

const TALLIES: usize = if MODEL { 2 } else { 6 };

/// The clock stands still while a cohort is this far behind, so that a tally's bits can tell how far.
const MAX_LAG: u64 = 1 << (Tally::STAMP_BITS - 2);

/// The low bits of a cohort's stamp, below the count of its threads. Fewer than 2^24 fit in a domain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Tally(u64);

reclaim_core::impl_word!(Tally);

impl Tally {
    const STAMP_BITS: u32 = 40;
    const ONE_THREAD: Self = Self(1 << Self::STAMP_BITS);

    #[inline]
    fn empty(stamp: Stamp) -> Self {
        Self(stamp.get() % Self::ONE_THREAD.0)
    }

    #[inline]
    fn threads(self) -> u64 {
        self.0 >> Self::STAMP_BITS
    }

    #[inline]
    fn is_of(self, stamp: Stamp) -> bool {
        (self.0 ^ stamp.get()) << (u64::BITS - Self::STAMP_BITS) == 0
    }

    /// How far the cohort is behind `clock`, which is zero if it is ahead.
    #[inline]
    fn lag(self, clock: Stamp) -> u64 {
        let lag = clock.get().wrapping_sub(self.0) % Self::ONE_THREAD.0;
        if lag < 2 * MAX_LAG { lag } else { 0 }
    }
}

/// Which tally a thread is counted in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ticket(usize);

/// The clock, the gate and the tallies, which fit in one cache line.
#[derive(Debug)]
pub struct Cohorts {
    clock: AtomicWord<Stamp>,
    gate: AtomicUsize,
    tallies: [AtomicWord<Tally>; TALLIES],
}

impl Default for Cohorts {
    fn default() -> Self {
        Self::starting_at(Stamp::ZERO)
    }
}

impl Cohorts {
    fn starting_at(first: Stamp) -> Self {
        let tallies = array::from_fn(|_| AtomicWord::new(Tally::empty(first)));
        Self { clock: AtomicWord::new(first), gate: AtomicUsize::new(0), tallies }
    }

    #[inline]
    fn tally(&self, ticket: Ticket) -> &AtomicWord<Tally> {
        // SAFETY: a ticket is zero or a value of the gate, which only ever holds a tally's index.
        unsafe { self.tallies.get_unchecked(ticket.0) }
    }

    /// Joins the open cohort.
    #[inline]
    pub fn enter(&self) -> Ticket {
        let open = self.gate.load(Relaxed);
        // Pairs with `open_cohort` and `lowest_stamp`, for the two invariants.
        self.tally(Ticket(open)).fetch_add(Tally::ONE_THREAD, Acquire);
        Ticket(open)
    }

    /// Leaves the cohort that `enter` joined, and says whether that emptied one which a batch may be
    /// waiting for.
    #[inline]
    pub fn leave(&self, ticket: Ticket) -> bool {
        // Pairs with `lowest_stamp`: this thread's reads happen before its cohort is seen empty.
        let tally = self.tally(ticket).fetch_sub(Tally::ONE_THREAD, Release);
        tally.threads() == 1
            && !tally.is_of(self.clock.load(Relaxed))
            && rarely(move || self.make_up(tally))
    }

    /// If the `emptied` tally has lagged, opens the cohort that an earlier batch could not, and says so.
    fn make_up(&self, emptied: Tally) -> bool {
        // Pairs with `end_batch`.
        let clock = self.clock.load(Acquire);
        let has_lagged = emptied.lag(clock) > 0;
        if has_lagged {
            self.open_cohort(clock);
        }
        has_lagged
    }

    /// Returns a stamp for the nodes that the caller has unlinked, and opens a cohort with it if a
    /// tally is empty.
    pub fn end_batch(&self) -> Stamp {
        let must_stand = !MODEL && self.lags_too_far();
        // Pairs with every acquiring read of the clock: a reading covers all batches up to it.
        let before = self.clock.fetch_add(Stamp::new((!must_stand).into()), AcqRel);
        if !must_stand {
            self.open_cohort(before.next());
        }
        before.next()
    }

    fn lags_too_far(&self) -> bool {
        let clock = self.clock.load(Relaxed);
        let mut tallies = self.tallies.iter().map(|tally| tally.load(Relaxed));
        tallies.any(|tally| tally.threads() > 0 && tally.lag(clock) >= MAX_LAG)
    }

    /// Sees to it that new threads join a cohort of `stamp` or later, if a tally is free for that.
    /// The caller has acquired the clock at `stamp`.
    fn open_cohort(&self, stamp: Stamp) {
        let open = self.gate.load(Relaxed);
        for index in (open..TALLIES).chain(0..open) {
            let (tally, fresh) = (&self.tallies[index], Tally::empty(stamp));
            let seen = tally.hint();
            let is_recent = seen == fresh || (seen.threads() > 0 && seen.lag(stamp) == 0);
            // Pairs with `enter`.
            let claim = || tally.compare_exchange(seen, fresh, Release, Relaxed).is_ok();
            if is_recent || (seen.threads() == 0 && claim()) {
                if index != open {
                    self.gate.store(index, Relaxed);
                }
                return;
            }
        }
    }

    /// The stamp of the oldest cohort that has a thread inside, or else the clock's.
    pub fn lowest_stamp(&self) -> Stamp {
        // Pairs with `end_batch`.
        let clock = self.clock.load(Acquire);
        let lag_of = |tally: &AtomicWord<Tally>| {
            // Acquire pairs with `leave`, and Release with `enter`.
            let seen = tally.fetch_add(Tally::default(), AcqRel);
            if seen.threads() > 0 { seen.lag(clock) } else { 0 }
        };
        let lag = self.tallies.iter().map(lag_of).max().unwrap_or(0);
        Stamp::new(clock.get().saturating_sub(lag))
    }
}

// SAFETY: by the argument at the top of this file, for nodes stamped by `end_batch`.
unsafe impl LowestStamp for Cohorts {
    fn lowest(&self) -> Stamp {
        self.lowest_stamp()
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::{Cohorts, MAX_LAG, Relaxed, Stamp, TALLIES, Tally};

    #[test]
    fn a_batch_waits_for_earlier_entries_only_also_as_the_stamp_bits_wrap() {
        let cohorts = Cohorts::starting_at(Stamp::new(Tally::ONE_THREAD.0 - 10));
        for _ in 0..20 {
            let (first, second) = (cohorts.enter(), cohorts.enter());
            let batch = cohorts.end_batch();
            let later = cohorts.enter();
            assert!(!cohorts.leave(second));
            assert!(cohorts.lowest_stamp() < batch);
            assert!(cohorts.leave(first));
            assert_eq!(cohorts.lowest_stamp(), batch);
            assert!(!cohorts.leave(later));
        }
    }

    #[test]
    fn a_stalled_thread_is_not_passed_and_makes_no_later_one_lag() {
        let cohorts = Cohorts::default();
        let stalled = cohorts.enter();
        let last = (0..3 * TALLIES).map(|_| cohorts.end_batch()).max().unwrap();
        let _later = cohorts.enter();
        assert_eq!(cohorts.lowest_stamp(), Stamp::ZERO);
        assert!(cohorts.leave(stalled));
        assert_eq!(cohorts.lowest_stamp(), last);
    }

    #[test]
    fn whoever_empties_a_tally_opens_the_cohort_that_was_refused() {
        for first_to_leave in 0..TALLIES {
            let cohorts = Cohorts::default();
            let mut inside =
                Vec::from_iter((0..TALLIES).map(|_| (cohorts.enter(), cohorts.end_batch())));
            let refused = inside[TALLIES - 1].1;
            assert!(cohorts.leave(inside.remove(first_to_leave).0));
            let _later = cohorts.enter();
            assert!(inside.into_iter().all(|(ticket, _)| cohorts.leave(ticket)));
            assert_eq!(cohorts.lowest_stamp(), refused);
        }
    }

    #[test]
    fn a_thread_suspended_in_the_end_of_a_batch_holds_up_nobody() {
        let cohorts = Cohorts::default();
        // It has moved the clock and claimed a tally, and has yet to turn the gate.
        cohorts.clock.fetch_add(Stamp::ONE, Relaxed);
        cohorts.tallies[1].store(Tally::empty(Stamp::ONE), Relaxed);
        for _ in 0..3 * TALLIES {
            let (reader, batch) = (cohorts.enter(), cohorts.end_batch());
            cohorts.leave(reader);
            assert_eq!(cohorts.lowest_stamp(), batch);
        }
    }

    #[test]
    fn the_clock_stands_before_a_stalled_cohort_looks_recent() {
        let cohorts = Cohorts::default();
        let stalled = cohorts.enter();
        cohorts.clock.store(Stamp::new(MAX_LAG), Relaxed);
        let batch = cohorts.end_batch();
        assert_eq!((cohorts.end_batch(), cohorts.lowest_stamp()), (batch, Stamp::ZERO));
        cohorts.leave(stalled);
        cohorts.end_batch();
        assert_eq!(cohorts.lowest_stamp(), batch);
    }
}
