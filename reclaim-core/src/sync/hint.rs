//! Relaxed loads for which a stale value is no case of its own: the first guess of a loop of exchanges,
//! or an answer that was true a moment earlier.
//!
//! loom is given only the latest value of these, by an exchange that fails. The stale ones would multiply
//! its work by hundreds.

use super::Ordering::Relaxed;
use super::{AtomicPtr, AtomicU64};
use std::ptr;

#[inline]
pub(crate) fn pointer<T>(place: &AtomicPtr<T>) -> *mut T {
    if cfg!(reclaim_loom) {
        let never = ptr::dangling_mut();
        return place.compare_exchange(never, never, Relaxed, Relaxed).unwrap_or_else(|seen| seen);
    }
    place.load(Relaxed)
}

#[inline]
pub(super) fn word(place: &AtomicU64) -> u64 {
    if cfg!(reclaim_loom) {
        let never = u64::MAX;
        return place.compare_exchange(never, never, Relaxed, Relaxed).unwrap_or_else(|seen| seen);
    }
    place.load(Relaxed)
}
