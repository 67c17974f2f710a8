//! The name of a domain, which also picks its slot in every thread's cache of records.

// These order nothing, and outlive a model's executions.
use std::hash::Hasher;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// So many domains can be alive at once before two share a slot.
pub(super) const CACHE_SLOTS: usize = 64;

/// The live domains in each slot.
static TENANTS: [AtomicUsize; CACHE_SLOTS] = [const { AtomicUsize::new(0) }; CACHE_SLOTS];

/// Names a domain. Never reused, so an entry for a domain that has ended is merely dead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct DomainId(u64);

impl DomainId {
    pub(super) const NONE: Self = Self(0);

    /// The size of a cache entry, so that a mask turns an id into an offset.
    const STEP: u64 = 16;

    /// A new name, in the slot that the fewest live domains have.
    pub(super) fn new() -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let slot = loop {
            let counts = TENANTS.iter().map(|tenants| tenants.load(Relaxed));
            let (fewest, slot) = counts.zip(0..).min().expect("there are slots");
            if TENANTS[slot].compare_exchange(fewest, fewest + 1, Relaxed, Relaxed).is_ok() {
                break slot;
            }
        };
        Self((SERIAL.fetch_add(1, Relaxed) * CACHE_SLOTS as u64 + slot as u64) * Self::STEP)
    }

    /// The domain has ended.
    pub(super) fn release_slot(self) {
        TENANTS[self.slot()].fetch_sub(1, Relaxed);
    }

    pub(super) fn get(self) -> u64 {
        self.0
    }

    /// The cache's key for a record that is offline. It makes entering miss, so that the fast path
    /// needs no test of its own for that.
    #[inline]
    pub(super) fn offline(self) -> Self {
        Self(self.0 | 1)
    }

    #[inline]
    pub(super) fn slot(self) -> usize {
        (self.0 / Self::STEP) as usize % CACHE_SLOTS
    }
}

/// Hashes a [`DomainId`] with one multiplication.
#[derive(Default)]
pub(super) struct IdHasher(u64);

impl Hasher for IdHasher {
    fn write(&mut self, _: &[u8]) {
        unreachable!("an id is one word");
    }

    #[inline]
    fn write_u64(&mut self, id: u64) {
        let serial = id / (DomainId::STEP * CACHE_SLOTS as u64);
        self.0 = serial.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::DomainId;

    #[test]
    fn live_domains_share_no_slot_however_many_came_between_them() {
        let first = DomainId::new();
        for _ in 0..300 {
            let later = DomainId::new();
            assert_ne!(later.slot(), first.slot());
            later.release_slot();
        }
    }
}
