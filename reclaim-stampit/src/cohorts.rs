//! A partial order of entries, in place of the thread-order list.
//!
//! The threads that enter between two retire batches form a *cohort* and share a stamp. One word,
//! the *gate*, holds the open cohort's stamp and counts its entries. Each cohort has a *tally*,
//! which counts its exits down. Ending a batch closes the cohort: it resets the gate to the next
//! stamp and adds the old count of entries to the tally. A closed cohort with a tally of zero is
//! empty for good, and the lowest stamp moves past it.
//!
//! A batch is stamped with a read-modify-write on the gate, and gets the stamp after the open one.
//! Entries are read-modify-writes on the same word, so each comes either before it, and is counted
//! in a cohort below the batch's stamp, or after it, and acquires the unlinking of the batch. That
//! is why entering needs no fence.
//!
//! There are only a few tallies, used in turn. While all are taken, the open cohort stays open and
//! further batches share a stamp. That delays nothing that the oldest cohort is not delaying anyway.

use crate::retire_lists::LowestStamp;
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicWord, MODEL};
use std::array;

const TALLIES: u64 = if MODEL { 2 } else { 4 };

/// The low bits of a stamp, below a count of threads.
///
/// The count wraps harmlessly: only the difference of entries and exits matters, and fewer than
/// 2^24 threads are inside at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ticket(u64);

reclaim_core::impl_word!(Ticket);

impl Ticket {
    const ONE_THREAD: Self = Self(1 << 40);
    const STAMP_MASK: u64 = Self::ONE_THREAD.0 - 1;

    /// `stamp`, with a count of zero.
    #[inline]
    fn of(stamp: Stamp) -> Self {
        Self(stamp.get() & Self::STAMP_MASK)
    }

    #[inline]
    fn without_count(self) -> Self {
        Self(self.0 & Self::STAMP_MASK)
    }

    /// The tally of this cohort once it is closed and empty: the stamp of its next user.
    #[inline]
    fn emptied(self) -> Self {
        Self(self.0.wrapping_add(TALLIES)).without_count()
    }

    /// What closes the tally of the cohort that had this gate, when added to it.
    fn closing(self) -> Self {
        let count = self.0 & !Self::STAMP_MASK;
        Self(count.wrapping_add(self.emptied().0).wrapping_sub(self.without_count().0))
    }

    /// How far this cohort is ahead of `lowest`, unless it is behind.
    fn lead_over(self, lowest: Stamp) -> Option<u64> {
        Some(self.0.wrapping_sub(lowest.get()) & Self::STAMP_MASK).filter(|&lead| lead < TALLIES)
    }
}

/// The gate, the tallies and the lowest stamp, which fit in one cache line.
#[derive(Debug)]
pub struct Cohorts {
    gate: AtomicWord<Ticket>,
    tallies: [AtomicWord<Ticket>; TALLIES as usize],
    lowest: AtomicWord<Stamp>,
}

impl Default for Cohorts {
    fn default() -> Self {
        Self::starting_at(Stamp::ZERO)
    }
}

impl Cohorts {
    /// `first` is a multiple of the number of tallies.
    fn starting_at(first: Stamp) -> Self {
        let tally = |index| AtomicWord::new(Ticket::of(Stamp::new(first.get() + index as u64)));
        Self { gate: tally(0), tallies: array::from_fn(tally), lowest: AtomicWord::new(first) }
    }

    #[inline]
    fn tally(&self, cohort: Ticket) -> &AtomicWord<Ticket> {
        &self.tallies[(cohort.0 % TALLIES) as usize]
    }

    /// Joins the open cohort.
    #[inline]
    pub fn enter(&self) -> Ticket {
        // Pairs with `end_batch`: this thread sees the nodes of all earlier batches unlinked.
        self.gate.fetch_add(Ticket::ONE_THREAD, Acquire)
    }

    /// Leaves the cohort that `enter` joined, and says whether that emptied a closed one.
    #[inline]
    pub fn leave(&self, ticket: Ticket) -> bool {
        // Pairs with `lowest_stamp`: this thread's reads happen before its cohort is seen empty.
        let tally = self.tally(ticket).fetch_sub(Ticket::ONE_THREAD, Release);
        tally.0 == ticket.emptied().0 + Ticket::ONE_THREAD.0
    }

    /// Returns a stamp for the nodes that the caller has unlinked, and closes the open cohort if a
    /// tally is free for the next.
    pub fn end_batch(&self) -> Stamp {
        // Release pairs with `enter`. Acquire pairs with `close`, so that the lowest stamp read next
        // is at least the one that let this cohort open.
        let gate = self.gate.fetch_add(Ticket::default(), AcqRel);
        let lowest = self.lowest_stamp();
        // If others have closed and emptied the cohort meanwhile, the nodes may go at once.
        let Some(lead) = gate.lead_over(lowest) else { return lowest };
        let next = Stamp::new(lowest.get() + lead).next();
        if lead + 1 < TALLIES {
            self.close(gate, next);
        }
        next
    }

    fn close(&self, mut gate: Ticket, next: Stamp) {
        let cohort = gate.without_count();
        // Release pairs with `end_batch` and `enter`: the next cohort's tally is seen free.
        while let Err(seen) = self.gate.compare_exchange(gate, Ticket::of(next), Release, Relaxed) {
            if seen.without_count() != cohort {
                return;
            }
            gate = seen;
        }
        self.tally(gate).fetch_add(gate.closing(), Relaxed);
    }

    /// Moves the lowest stamp past the empty cohorts at the old end, and returns it.
    pub fn lowest_stamp(&self) -> Stamp {
        // The accesses of `lowest` pair with each other, and pass on what the load of a tally
        // acquires from `leave`.
        let mut lowest = self.lowest.load(Acquire);
        loop {
            let oldest = Ticket::of(lowest);
            if self.tally(oldest).load(Acquire) != oldest.emptied() {
                return lowest;
            }
            let raised = self.lowest.compare_exchange(lowest, lowest.next(), AcqRel, Acquire);
            lowest = raised.map_or_else(|seen| seen, Stamp::next);
        }
    }
}

// SAFETY: by the argument at the top of this file, for nodes stamped by `end_batch`.
unsafe impl LowestStamp for Cohorts {
    fn lowest(&self) -> Stamp {
        self.lowest_stamp()
    }
}

#[cfg(all(test, not(any(loom, shuttle))))]
mod tests {
    use super::{Cohorts, Stamp, TALLIES, Ticket};

    #[test]
    fn a_batch_waits_for_earlier_entries_only_also_as_the_stamp_bits_wrap() {
        let cohorts = Cohorts::starting_at(Stamp::new(Ticket::ONE_THREAD.0 - 2 * TALLIES));
        for _ in 0..4 * TALLIES {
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
    fn a_stalled_thread_is_not_passed_when_the_tallies_run_out() {
        let cohorts = Cohorts::default();
        let stalled = cohorts.enter();
        let last = (0..3 * TALLIES).map(|_| cohorts.end_batch()).max().unwrap();
        assert_eq!(cohorts.lowest_stamp(), Stamp::ZERO);
        assert!(cohorts.leave(stalled));
        cohorts.end_batch();
        assert!(cohorts.lowest_stamp() >= last);
    }

    #[test]
    fn the_count_of_entries_may_wrap() {
        let cohorts = Cohorts::default();
        let stalled = cohorts.enter();
        for _ in 0..(1 << 24) - 1 {
            cohorts.leave(cohorts.enter());
        }
        let batch = cohorts.end_batch();
        assert!(cohorts.lowest_stamp() < batch);
        assert!(cohorts.leave(stalled));
        assert_eq!(cohorts.lowest_stamp(), batch);
    }
}
