//! A node's reference count and claim bit.
//!
//! The count is the number of guards, plus one until the node is retired. A reader that loaded a
//! link long ago may raise it at any time, even on a free list, and lowers it again when its check
//! of the link fails. So the count can reach zero many times in one life of the node. The first
//! thread to bring it there sets the claim bit in the same step, and only that thread frees the
//! node. For the same reason the count is never overwritten, only adjusted.

use reclaim_core::sync::AtomicWord;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// The references, above the claim bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct RefCount(u64);

reclaim_core::impl_word!(RefCount);

impl RefCount {
    const CLAIM: Self = Self(1);
    const ONE: Self = Self(2);

    #[inline]
    fn decremented(self) -> Self {
        if self == Self::ONE { Self::CLAIM } else { Self(self.0 - Self::ONE.0) }
    }
}

#[derive(Debug)]
pub(crate) struct Count(AtomicWord<RefCount>);

impl Default for Count {
    /// The count of a new node: unclaimed, with the reference for "not yet retired".
    fn default() -> Self {
        Self(AtomicWord::new(RefCount::ONE))
    }
}

impl Count {
    #[inline]
    pub(crate) fn increment(&self) {
        // Pairs with `decrement`. If this comes before the retiring decrement, it keeps the node.
        // If it comes after, the caller's next load sees the node unlinked.
        self.0.fetch_add(RefCount::ONE, Acquire);
    }

    /// Drops a reference, and says whether the caller has claimed the node.
    #[inline]
    pub(crate) fn decrement(&self) -> bool {
        let mut count = self.0.load(Relaxed);
        loop {
            // Pairs with `increment` and itself: all reads of the value happen before the claim.
            match self.0.compare_exchange(count, count.decremented(), AcqRel, Relaxed) {
                Ok(_) => return count == RefCount::ONE,
                Err(seen) => count = seen,
            }
        }
    }

    /// Clears the claim of a node that the caller has taken from a free list. The reference that
    /// the caller holds becomes the one for "not yet retired".
    #[inline]
    pub(crate) fn unclaim(&self) {
        self.0.fetch_sub(RefCount::CLAIM, Relaxed);
    }

    /// [`increment`](Self::increment) and [`unclaim`](Self::unclaim) in one step.
    #[inline]
    pub(crate) fn revive(&self) {
        self.0.fetch_add(RefCount(RefCount::ONE.0 - RefCount::CLAIM.0), Relaxed);
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::Count;

    #[test]
    fn a_late_reader_does_not_claim_a_free_node_again() {
        let count = Count::default();
        assert!(count.decrement());
        count.increment();
        assert!(!count.decrement());
    }

    #[test]
    fn a_late_reader_is_still_counted_when_the_node_is_reused() {
        let count = Count::default();
        assert!(count.decrement());
        count.increment();
        count.revive();
        assert!(!count.decrement());
        assert!(count.decrement());
    }
}
