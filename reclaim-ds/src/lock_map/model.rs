//! A stand-in for the lock, on the model checker's atomics. A thread that waits for it yields.

use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicUsize, let_others_run};

const WRITER: usize = usize::MAX;

/// The number of readers, or [`WRITER`]. Locking pairs with unlocking.
#[derive(Default)]
pub(super) struct RawRwLock(AtomicUsize);

impl RawRwLock {
    pub(super) fn try_lock_exclusive(&self) -> bool {
        self.0.compare_exchange(0, WRITER, Acquire, Relaxed).is_ok()
    }

    pub(super) fn try_lock_shared(&self) -> bool {
        self.0.fetch_update(Acquire, Relaxed, |readers| readers.checked_add(1)).is_ok()
    }

    pub(super) fn lock_exclusive(&self) {
        while !self.try_lock_exclusive() {
            let_others_run();
        }
    }

    pub(super) fn lock_shared(&self) {
        while !self.try_lock_shared() {
            let_others_run();
        }
    }

    pub(super) unsafe fn unlock_exclusive(&self) {
        self.0.swap(0, Release);
    }

    pub(super) unsafe fn downgrade(&self) {
        self.0.swap(1, Release);
    }

    pub(super) unsafe fn unlock_shared(&self) {
        self.0.fetch_sub(1, Release);
    }
}
