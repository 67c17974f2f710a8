//! Robison's `concurrent_ptr`.

use crate::sync::{AtomicPtr, Ordering, bits};
use crate::{MarkedPtr, NodeValue, Owned, Reclaimer};
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

/// A [`MarkedPtr`] that threads share: one word that links to a node of scheme `R`.
///
/// It does not own the node: dropping it frees nothing. To read through it, use
/// [`Guard::acquire`](crate::Guard::acquire). Publish a new node with
/// [`compare_exchange_owned`](Self::compare_exchange_owned) and `Release` or stronger, so that the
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
pub struct Atomic<T: ?Sized, R, const BITS: u32 = 0> {
    word: AtomicPtr<()>,
    value: PhantomData<*mut T>,
    scheme: PhantomData<fn() -> R>,
}

// SAFETY: the link lets other threads read the `T` and drop it, which these bounds allow.
unsafe impl<T: Send + Sync + ?Sized, R, const BITS: u32> Send for Atomic<T, R, BITS> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync + ?Sized, R, const BITS: u32> Sync for Atomic<T, R, BITS> {}

/// Defines a `const fn`, except under loom, whose atomics are made at run time.
macro_rules! const_unless_loom {
    ($(#[$attr:meta])* pub fn $($rest:tt)*) => {
        #[cfg(not(reclaim_loom))]
        $(#[$attr])* pub const fn $($rest)*
        #[cfg(reclaim_loom)]
        $(#[$attr])* pub fn $($rest)*
    };
}

pub(crate) use const_unless_loom;

impl<T: NodeValue + ?Sized, R, const BITS: u32> Atomic<T, R, BITS> {
    const_unless_loom! {
        /// A link that holds `ptr`.
        #[inline]
        pub fn new(ptr: MarkedPtr<T, BITS>) -> Self {
            Self { word: AtomicPtr::new(ptr.into_word()), value: PhantomData, scheme: PhantomData }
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
        MarkedPtr::from_word(self.word.load(order))
    }

    /// Overwrites the link.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn store(&self, new: MarkedPtr<T, BITS>, order: Ordering) {
        self.word.store(new.into_word(), order);
    }

    /// Overwrites the link and returns what it held.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn swap(&self, new: MarkedPtr<T, BITS>, order: Ordering) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_word(self.word.swap(new.into_word(), order))
    }

    /// Stores `new` if the link holds `current`, mark included, and returns what it held.
    ///
    /// Guard the node of `current` meanwhile, or it may be freed and its address reused.
    ///
    /// # Errors
    ///
    /// Returns what the link holds, if that is not `current`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn compare_exchange(
        &self,
        current: MarkedPtr<T, BITS>,
        new: MarkedPtr<T, BITS>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, MarkedPtr<T, BITS>> {
        self.word
            .compare_exchange(current.into_word(), new.into_word(), success, failure)
            .map(MarkedPtr::from_word)
            .map_err(MarkedPtr::from_word)
    }

    /// As [`compare_exchange`](Self::compare_exchange), for use in a loop.
    ///
    /// # Errors
    ///
    /// Returns what the link holds, and may do so even if that is `current`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn compare_exchange_weak(
        &self,
        current: MarkedPtr<T, BITS>,
        new: MarkedPtr<T, BITS>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, MarkedPtr<T, BITS>> {
        self.word
            .compare_exchange_weak(current.into_word(), new.into_word(), success, failure)
            .map(MarkedPtr::from_word)
            .map_err(MarkedPtr::from_word)
    }

    /// Sets the bits of `mark` in the link's mark, and returns what the link held.
    ///
    /// ```
    /// # use reclaim_core::Atomic;
    /// use std::sync::atomic::Ordering::Relaxed;
    ///
    /// let link: Atomic<u32, reclaim_epoch::Epoch, 2> = Atomic::null();
    /// assert_eq!(link.fetch_or(0b11, Relaxed).mark(), 0);
    /// assert_eq!(link.fetch_and(0b10, Relaxed).mark(), 0b11);
    /// assert_eq!(link.load(Relaxed).mark(), 0b10);
    /// ```
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_or(&self, mark: usize, order: Ordering) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_word(bits::set(&self.word, mark & MarkedPtr::<T, BITS>::MASK, order))
    }

    /// Keeps only the bits of `mark` in the link's mark, and returns what the link held.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_and(&self, mark: usize, order: Ordering) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_word(bits::keep(&self.word, mark | !MarkedPtr::<T, BITS>::MASK, order))
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer, const BITS: u32> Atomic<T, R, BITS> {
    /// Publishes `new` if the link holds `current`, and returns the pointer that it stored.
    ///
    /// The node stops being owned in the same step, since another thread may retire it straight
    /// away. To go on reading it, aim a guard at it beforehand.
    ///
    /// ```
    /// use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
    /// use std::sync::atomic::Ordering::{Relaxed, Release};
    ///
    /// let (domain, link) = (reclaim_epoch::Epoch::isolated(), Atomic::<u32, _>::null());
    /// let null = MarkedPtr::null();
    /// let first = link.compare_exchange_owned(null, domain.alloc(1), Release, Relaxed).unwrap();
    ///
    /// let refused = link.compare_exchange_owned(null, domain.alloc(2), Release, Relaxed).unwrap_err();
    /// assert_eq!((refused.current, *refused.new), (first, 2));
    /// # drop(unsafe { domain.take_back(first) });
    /// ```
    ///
    /// # Errors
    ///
    /// Gives the node back, with what the link holds, if that is not `current`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn compare_exchange_owned<'d>(
        &self,
        current: MarkedPtr<T, BITS>,
        new: Owned<'d, T, R>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, Refused<'d, T, R, BITS>> {
        self.compare_exchange_owned_marked(current, new, 0, success, failure)
    }

    /// As [`compare_exchange_owned`](Self::compare_exchange_owned), and stores `mark` with the node.
    ///
    /// # Errors
    ///
    /// Gives the node back, with what the link holds, if that is not `current`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn compare_exchange_owned_marked<'d>(
        &self,
        current: MarkedPtr<T, BITS>,
        new: Owned<'d, T, R>,
        mark: usize,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T, BITS>, Refused<'d, T, R, BITS>> {
        let new = ManuallyDrop::new(new);
        let published = new.as_ptr().with_mark(mark);
        match self.compare_exchange(current, published, success, failure) {
            Ok(_) => Ok(published),
            Err(current) => Err(Refused { current, new: ManuallyDrop::into_inner(new) }),
        }
    }
}

/// The link held something else. From [`Atomic::compare_exchange_owned`].
pub struct Refused<'d, T: NodeValue + ?Sized, R: Reclaimer, const BITS: u32 = 0> {
    /// What the link held.
    pub current: MarkedPtr<T, BITS>,
    /// The node that was not published.
    pub new: Owned<'d, T, R>,
}

impl<T: NodeValue + ?Sized, R: Reclaimer, const BITS: u32> fmt::Debug for Refused<'_, T, R, BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refused").field("current", &self.current).finish_non_exhaustive()
    }
}

impl<T: NodeValue + ?Sized, R, const BITS: u32> Default for Atomic<T, R, BITS> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T: NodeValue + ?Sized, R, const BITS: u32> From<MarkedPtr<T, BITS>> for Atomic<T, R, BITS> {
    fn from(ptr: MarkedPtr<T, BITS>) -> Self {
        Self::new(ptr)
    }
}

impl<T: NodeValue + ?Sized, R, const BITS: u32> fmt::Debug for Atomic<T, R, BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Atomic").field(&self.load(Ordering::Relaxed)).finish()
    }
}
