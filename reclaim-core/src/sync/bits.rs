//! Changes the bits of an atomic pointer in place, and returns the old pointer.
//!
//! Only the standard library's own operations, from Rust 1.91 on, keep the provenance of the pointer
//! that they find. The loop that stands in for them stores that of the pointer it has loaded, whose
//! node may since have been freed and replaced by another at the same address. The two compile to the
//! same instructions, but Miri tells them apart.

use super::{AtomicPtr, Ordering};

cfg_if::cfg_if! {
    if #[cfg(all(pointer_bit_ops, not(any(reclaim_loom, reclaim_shuttle, reclaim_sim))))] {
        #[inline]
        #[clippy::msrv = "1.91"]
        pub(crate) fn set(word: &AtomicPtr<()>, bits: usize, order: Ordering) -> *mut () {
            word.fetch_or(bits, order)
        }

        #[inline]
        #[clippy::msrv = "1.91"]
        pub(crate) fn keep(word: &AtomicPtr<()>, bits: usize, order: Ordering) -> *mut () {
            word.fetch_and(bits, order)
        }
    } else {
        #[inline]
        #[cfg_attr(reclaim_sim, track_caller)]
        pub(crate) fn set(word: &AtomicPtr<()>, bits: usize, order: Ordering) -> *mut () {
            change(word, order, |old| old | bits)
        }

        #[inline]
        #[cfg_attr(reclaim_sim, track_caller)]
        pub(crate) fn keep(word: &AtomicPtr<()>, bits: usize, order: Ordering) -> *mut () {
            change(word, order, |old| old & bits)
        }

        #[inline]
        #[cfg_attr(reclaim_sim, track_caller)]
        fn change(word: &AtomicPtr<()>, order: Ordering, new: impl Fn(usize) -> usize) -> *mut () {
            let mut seen = word.load(Ordering::Relaxed);
            loop {
                match word.compare_exchange(seen, seen.map_addr(&new), order, Ordering::Relaxed) {
                    Ok(old) => return old,
                    Err(now) => seen = now,
                }
            }
        }
    }
}
