//! Robison's `concurrent_ptr`.

use crate::MarkedPtr;
use crate::sync::{AtomicPtr, Ordering};
use std::fmt;
use std::marker::PhantomData;

/// A [`MarkedPtr`] that threads share: one word that links to a node of scheme `R`.
///
/// It does not own the node: dropping it frees nothing. To read through it, use
/// [`Guard::acquire`](crate::Guard::acquire). Store a node with `Release` or stronger, so that the
/// guard sees its contents. The methods take orderings as those of
/// [`AtomicPtr`](std::sync::atomic::AtomicPtr) do, and panic on the same invalid ones.
///
/// ```
/// use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
/// use reclaim_epoch::Epoch;
/// use std::sync::atomic::Ordering::{Relaxed, Release};
///
/// let domain = Epoch::isolated();
/// let link: Atomic<u32, Epoch, 1> = Atomic::null();
/// let node = domain.alloc(7).into_ptr();
/// link.compare_exchange(MarkedPtr::null(), node.with_mark(1), Release, Relaxed).unwrap();
/// assert_eq!(link.load(Relaxed).mark(), 1);
///
/// // SAFETY: no other thread has seen the node, and `link` is not used again.
/// assert_eq!(unsafe { domain.take_back(node) }.into_inner(), 7);
/// ```
#[repr(transparent)]
pub struct Atomic<T, R, const BITS: u32 = 0> {
    word: AtomicPtr<T>,
    value: PhantomData<*mut T>,
    scheme: PhantomData<fn() -> R>,
}

// SAFETY: the link lets other threads read the `T` and drop it, which these bounds allow.
unsafe impl<T: Send + Sync, R, const BITS: u32> Send for Atomic<T, R, BITS> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync, R, const BITS: u32> Sync for Atomic<T, R, BITS> {}

/// Defines a `const fn`, except under loom, whose atomics are made at run time.
macro_rules! const_unless_loom {
    ($(#[$attr:meta])* pub fn $($rest:tt)*) => {
        #[cfg(not(loom))]
        $(#[$attr])* pub const fn $($rest)*
        #[cfg(loom)]
        $(#[$attr])* pub fn $($rest)*
    };
}

impl<T, R, const BITS: u32> Atomic<T, R, BITS> {
    const_unless_loom! {
        /// A link that holds `ptr`.
        #[inline]
        pub fn new(ptr: MarkedPtr<T, BITS>) -> Self {
            Self { word: AtomicPtr::new(ptr.into_raw()), value: PhantomData, scheme: PhantomData }
        }
    }

    const_unless_loom! {
        /// A link to nothing. All its bits are zero.
        #[inline]
        pub fn null() -> Self {
            Self::new(MarkedPtr::null())
        }
    }

    /// Reads the link without protecting its node.
    #[inline]
    pub fn load(&self, order: Ordering) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_raw(self.word.load(order))
    }

    /// Overwrites the link.
    #[inline]
    pub fn store(&self, new: MarkedPtr<T, BITS>, order: Ordering) {
        self.word.store(new.into_raw(), order);
    }

    /// Overwrites the link and returns what it held.
    #[inline]
    pub fn swap(&self, new: MarkedPtr<T, BITS>, order: Ordering) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_raw(self.word.swap(new.into_raw(), order))
    }

    /// Stores `new` if the link holds `current`, mark included, and returns what it held.
    ///
    /// Guard the node of `current` meanwhile, or it may be freed and its address reused.
    ///
    /// # Errors
    ///
    /// Returns what the link holds, if that is not `current`.
    #[inline]
    pub fn compare_exchange(
        &self,
        current: MarkedPtr<T, BITS>,
        new: MarkedPtr<T, BITS>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, MarkedPtr<T, BITS>> {
        self.word
            .compare_exchange(current.into_raw(), new.into_raw(), success, failure)
            .map(MarkedPtr::from_raw)
            .map_err(MarkedPtr::from_raw)
    }

    /// As [`compare_exchange`](Self::compare_exchange), for use in a loop.
    ///
    /// # Errors
    ///
    /// Returns what the link holds, and may do so even if that is `current`.
    #[inline]
    pub fn compare_exchange_weak(
        &self,
        current: MarkedPtr<T, BITS>,
        new: MarkedPtr<T, BITS>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, MarkedPtr<T, BITS>> {
        self.word
            .compare_exchange_weak(current.into_raw(), new.into_raw(), success, failure)
            .map(MarkedPtr::from_raw)
            .map_err(MarkedPtr::from_raw)
    }
}

impl<T, R, const BITS: u32> Default for Atomic<T, R, BITS> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T, R, const BITS: u32> From<MarkedPtr<T, BITS>> for Atomic<T, R, BITS> {
    fn from(ptr: MarkedPtr<T, BITS>) -> Self {
        Self::new(ptr)
    }
}

impl<T, R, const BITS: u32> fmt::Debug for Atomic<T, R, BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Atomic").field(&self.load(Ordering::Relaxed)).finish()
    }
}
