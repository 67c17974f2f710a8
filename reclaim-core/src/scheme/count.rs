//! The count of a node's owners.

use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// How many owners a node has, in a word that a scheme can share: see
/// [`Scheme::REF_COUNT`](super::Scheme::REF_COUNT). A new one counts one owner.
///
/// ```
/// use reclaim_core::scheme::RefCount;
///
/// let birth_era = 7;
/// assert_eq!(RefCount::with_spare_bits(birth_era).spare_bits(), birth_era);
/// ```
#[derive(Debug, Default)]
pub struct RefCount(AtomicU64);

/// The word's high bits count the owners beyond the first.
const ONE: u64 = 1 << RefCount::SPARE_BITS;
/// It leaves room for the threads that pass it at the same time.
const LIMIT: u64 = 15 << 60;

impl RefCount {
    /// How many bits of the word are the scheme's.
    pub const SPARE_BITS: u32 = 40;

    /// A new count, beside the low [`SPARE_BITS`](Self::SPARE_BITS) of `bits`.
    #[inline]
    pub fn with_spare_bits(bits: u64) -> Self {
        Self(AtomicU64::new(bits % ONE))
    }

    /// The bits that the count was made with.
    #[inline]
    pub fn spare_bits(&self) -> u64 {
        self.0.load(Relaxed) % ONE
    }

    /// Makes this a new count, for a node that is used again.
    #[inline]
    pub fn reset(&self) {
        self.0.store(self.spare_bits(), Relaxed);
    }

    /// Adds an owner. Some owner stays for the length of this call.
    #[inline]
    pub(crate) fn add(&self) {
        if self.0.fetch_add(ONE, Relaxed) >= LIMIT {
            self.refuse();
        }
    }

    #[cold]
    fn refuse(&self) -> ! {
        self.0.fetch_sub(ONE, Relaxed);
        panic!("too many owned references to one value");
    }

    /// Whether the caller, an owner, is the only one.
    #[inline]
    pub(crate) fn is_sole(&self) -> bool {
        // Pairs with `leave`.
        self.0.load(Acquire) < ONE
    }

    /// Takes the caller off the count and returns true, unless it is the only owner.
    #[inline]
    pub(crate) fn leave(&self) -> bool {
        // Pairs with itself and `is_sole`: every owner's reads happen before the destructor.
        let before = self.0.fetch_sub(ONE, AcqRel);
        if before < ONE {
            self.0.store(before, Relaxed);
        }
        before >= ONE
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::{AtomicU64, LIMIT, ONE, RefCount};

    #[test]
    fn the_last_owner_stays_on_the_count_and_the_spare_bits_never_change() {
        let count = RefCount::with_spare_bits(u64::MAX);
        count.add();
        assert!(!count.is_sole() && count.leave());
        assert!(!count.leave() && count.is_sole());
        assert_eq!(count.spare_bits(), ONE - 1);
    }

    #[test]
    fn a_full_count_panics_and_stays_right() {
        let count = RefCount(AtomicU64::new(LIMIT));
        assert!(std::panic::catch_unwind(|| count.add()).is_err());
        assert!(count.leave());
        count.add();
    }
}
